//! The machines that are made from a grammar.

pub mod descent;
pub mod lexer;
pub mod lr;
pub mod macros;
