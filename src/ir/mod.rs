//! A lowered grammar as the automata and the backends read it: numbered productions, their types,
//! and the plan of their evaluation. Nothing here belongs to one target.

pub mod cfg;
pub mod context;
pub mod effects;
pub mod plan;
pub mod predicates;
pub mod types;
