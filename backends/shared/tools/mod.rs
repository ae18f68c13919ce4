//! Runs a target's real tool on the generated text, for `yard verify`.

pub mod harness;
pub mod runner;
