//! What several backends need. A backend imports from here, and never from another backend.

pub mod action_order;
pub mod acyclic;
pub mod advice;
pub mod c;
pub mod deviation;
pub mod examples;
#[cfg(feature = "cli")]
pub mod harness;
pub mod helper_names;
mod levels;
pub mod ocaml;
pub mod outline;
pub mod patterns;
pub mod prepare;
pub mod rust;
mod settling;
pub mod spelling;
pub mod text;
pub mod token_choice;
pub mod unrun;
pub mod winners;
#[cfg(feature = "cli")]
pub mod workshop;
