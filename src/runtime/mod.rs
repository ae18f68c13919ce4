//! The parser. `yard parse` runs this code, and generated parsers embed its text, so it depends on
//! nothing and its files name each other only through `super`. They take only the parts that they
//! can use: `backends/rust/runtime.rs` says how those are marked.

#![allow(
    dead_code,
    reason = "generated parsers call more of this than the command line does"
)]

pub mod ast;
pub mod chains;
pub mod child;
pub mod choose;
pub mod count;
pub mod declared;
pub mod descent;
pub mod direct;
mod dominance;
pub mod driver;
pub mod edits;
pub mod error;
pub mod evaluate;
pub mod expand;
pub mod forest;
pub mod fresh;
pub mod graph;
pub mod gss;
pub mod input;
pub mod layout;
pub mod leftmost;
pub mod lexer;
pub mod line_ends;
pub mod memory;
pub mod nested;
pub mod node;
mod plain;
pub mod plausible;
pub mod probe;
pub mod recover;
pub mod repairer;
pub mod rules;
pub mod scanner;
pub mod scopes;
pub mod search;
pub mod shortcuts;
pub mod split;
pub mod symbols;
pub mod tables;
pub mod tails;
pub mod text;
pub mod token;
pub mod tree;
pub mod trial;
pub mod values;
pub mod view;
pub mod visit;
pub mod words;
