//! What several backends need. A backend imports from here, and never from another backend.

pub mod acyclic;
#[cfg(feature = "cli")]
pub mod harness;
pub mod ocaml;
pub mod prepare;
pub mod rust;
pub mod text;
#[cfg(feature = "cli")]
pub mod workshop;
