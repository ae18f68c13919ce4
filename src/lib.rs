//! A grammar compiler: write a grammar once, and get a Rust GLR parser, a grammar for another
//! generator, or documentation.
//!
//! In a build script, [`build`] is all that is needed. Otherwise load a [`Grammar`], and translate
//! it or parse with it:
//!
//! ```
//! use yard_gen::{Options, Target};
//!
//! let grammar = Options::new().load_text("sum.yrd", r#"sum : "1" ( "+" "1" )* ;"#)?;
//! assert!(grammar.translate(Target::Bison)?.text.contains("%glr-parser"));
//!
//! let parser = grammar.parser()?;
//! let tree = parser.parse("1 + 1")?;
//! assert_eq!(format!("{tree:?}"), r#"(sum "1" "+" "1")"#);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]
// The library alone does not call everything that the command line does.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod analysis;
mod api;
mod automata;
#[path = "../backends/mod.rs"]
mod backends;
mod check;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod code;
#[cfg(feature = "cli")]
mod corpus;
mod diagnostic;
#[cfg(feature = "cli")]
mod expand;
mod grammar;
mod graph;
#[cfg(feature = "cli")]
mod ide;
mod interpret;
mod ir;
mod limits;
mod load;
mod lower;
mod preprocess;
mod read;
#[cfg(feature = "cli")]
mod reference;
mod sample;
mod source;
mod syntax;
mod usage;
#[cfg(feature = "cli")]
mod verify;

pub use api::build_script::build;
pub use api::{Error, Grammar, Options, Translation};
pub use backends::{Runtime, Target};
pub use interpret::unrun::Assumption;
pub use interpret::Parser;
pub use preprocess::{Condition, Location, Part, Preprocessed, Preprocessor, Variants};
pub use read::Format;
pub use yard_runtime::{EditError, Edits, Node, Piece, Skipped, Tree, Visit};
pub use yard_runtime::{Error as ParseError, ErrorKind as ParseErrorKind};
