//! Checks of a grammar as its author wrote it, and what they find out.

mod arity;
mod declarations;
mod names;
mod overrides;
mod parentheses;
mod start;
pub mod types;

use crate::diagnostic::Diagnostic;
use crate::grammar::{Draft, Grammar};

/// Turns a draft into a grammar. The later stages rely on one for which there was no error: its rule names are
/// unique, every call names a rule or a parameter, and it has a start rule.
pub fn check(mut draft: Draft, start: Option<&str>, errors: &mut Vec<Diagnostic>) -> Grammar {
    names::resolve(&mut draft, start, errors);
    let mut grammar = draft.grammar;
    arity::settle_brackets(&mut grammar);
    arity::check(&grammar, errors);
    arity::check_sizes(&mut grammar, errors);
    parentheses::open(&mut grammar);
    declarations::check(&grammar, errors);
    start::choose(&mut grammar, errors);
    grammar
}

pub use arity::mismatch;
