//! Rewritings of a lowered grammar that only some targets need.

pub mod action_order;
pub mod acyclic;
pub mod conflict_resolution;
pub mod yecc_precedence;
