//! Tests of the `yard` binary and of what it generates. Those that need another tool are ignored by
//! `cargo test`; `cargo xtask test` installs the tools and runs them.

mod support;

mod antlr_lexers;
mod attributes;
mod attributes_random;
mod bison;
mod build_script;
mod check;
mod cli;
mod dialects;
mod docs;
mod elkhound;
mod errors;
mod examples;
mod features;
mod files;
mod findings;
mod flex;
mod html;
mod import;
mod import_antlr;
mod import_random;
mod import_round_trips;
mod import_tables;
mod lalrpop;
mod language;
mod layers;
mod lexer;
mod lexer_random;
mod limits;
mod lowering;
mod macros;
mod menhir;
mod ostap;
mod parse;
mod preprocess;
mod preprocess_grammars;
mod preprocess_peers;
mod recovery;
mod rust;
mod rust_api;
mod streaming;
mod verify;
mod yaccconstructor;
