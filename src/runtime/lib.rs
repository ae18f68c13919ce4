//! The parser that `yard parse` and the parsers that yard generates run on.

#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

pub mod declared;
pub mod disambiguate;
pub mod error;
pub mod eval;
pub mod forest;
pub mod glr;
pub mod input;
#[cfg(feature = "lexer")]
pub mod lexer;
pub mod lr;
#[cfg(feature = "macros")]
pub mod macros;
pub mod prelude;
pub mod recovery;
pub mod scopes;
#[cfg(feature = "sources")]
pub mod sources;
pub mod tables;
pub mod tree;
