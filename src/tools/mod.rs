//! What yard does with a grammar besides translating it.

pub mod check;
#[cfg(feature = "cli")]
pub mod editor;
pub mod expand;
#[cfg(feature = "cli")]
pub mod format;
#[cfg(feature = "cli")]
pub mod in_place;
#[cfg(feature = "cli")]
pub mod reference;
pub mod sample;
#[cfg(feature = "cli")]
pub mod survey;
pub mod tidy;
pub mod usage;
pub mod variability;
#[cfg(feature = "cli")]
pub mod verify;
