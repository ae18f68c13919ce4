//! What yard does with a grammar besides translating it.

#[cfg(feature = "cli")]
pub mod check;
pub mod expand;
#[cfg(feature = "cli")]
pub mod reference;
pub mod sample;
pub mod tidy;
pub mod variability;
#[cfg(feature = "cli")]
pub mod verify;
