//! From a lowered grammar to LR tables.

pub mod ambiguity;
pub mod automaton;
pub mod canonical;
pub mod conflicts;
pub mod dangling;
pub mod difference;
pub mod explain;
pub mod first;
mod flow;
mod ielr;
pub mod legend;
mod lemon;
mod lookahead;
mod operators;
mod pack;
mod pager;
pub mod precedence_free;
mod settle;
pub mod tables;
mod token_choices;
