//! From a lowered grammar to LR tables.

pub mod ambiguity;
pub mod automaton;
pub mod canonical;
pub mod conflicts;
pub mod dangling;
mod declared_names;
pub mod difference;
pub mod explain;
pub mod first;
mod flow;
mod ielr;
mod lalr;
mod lemon;
mod lookahead;
mod operators;
mod pack;
mod pager;
pub mod precedence_free;
mod resolve;
pub mod symbol_names;
pub mod tables;
mod token_choices;
