//! What several backends need. A backend imports from here, and never from another backend.

pub mod acyclic;
#[cfg(feature = "cli")]
pub mod harness;
mod levels;
pub mod ocaml;
pub mod prepare;
pub mod rust;
mod settling;
pub mod text;
#[cfg(feature = "cli")]
pub mod workshop;
