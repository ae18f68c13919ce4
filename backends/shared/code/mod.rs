//! Writes semantic values and actions, with a module for each action language.

pub mod c;
pub mod ocaml;
pub mod rust;
