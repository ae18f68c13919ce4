//! The parser that `yard parse` and the parsers that yard generates run on.

#![no_std]

extern crate alloc;
extern crate std;

pub mod declared;
pub mod disambiguate;
pub mod error;
pub mod eval;
pub mod forest;
pub mod glr;
pub mod input;
pub mod lexer;
pub mod lr;
pub mod macros;
mod prelude;
pub mod recovery;
pub mod scopes;
pub mod sources;
pub mod tables;
pub mod tree;
