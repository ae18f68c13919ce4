//! From a lowered grammar to LALR(1) tables.

pub mod ambiguity;
pub mod automaton;
pub mod canonical;
pub mod conflicts;
pub mod dangling;
pub mod explain;
mod lookahead;
mod operators;
mod pack;
pub mod precedence_free;
pub mod tables;
mod token_choices;
