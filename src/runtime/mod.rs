//! The parser. `yard parse` runs this code, and generated parsers embed its text, so it depends on nothing and its
//! files name each other only through `super`.

pub mod choose;
pub mod count;
pub mod driver;
pub mod error;
pub mod forest;
pub mod graph;
pub mod gss;
pub mod lexer;
pub mod recover;
pub mod tables;
pub mod token;
pub mod tree;
pub mod words;

// Only generated parsers call these; they are compiled here so that lints and formatting cover them.
#[allow(dead_code)]
mod ast;
#[allow(dead_code)]
mod evaluate;
#[allow(dead_code)]
mod input;
#[allow(dead_code)]
mod search;
