//! From a grammar as it was written to one whose names are resolved, with the checks on the way.

mod arity;
mod declarations;
mod names;
mod overrides;
mod parentheses;
mod resolve;
mod start;

pub use arity::{check_sizes, mismatch};

use crate::diagnostic::Diagnostic;
use crate::grammar::Grammar;
use crate::limits::Limits;
use crate::syntax;

/// The later stages rely on a grammar for which there was no error: each call has the arguments
/// that its rule declares, and there is a start rule. `start` overrules the grammar's own.
pub fn check(
    written: syntax::Grammar,
    start: Option<&str>,
    limits: Limits,
    errors: &mut Vec<Diagnostic>,
) -> Grammar {
    let mut grammar = resolve::resolve(written, start, limits, errors);
    arity::check(&grammar, errors);
    arity::check_sizes(&mut grammar, errors);
    parentheses::open(&mut grammar);
    declarations::check(&grammar, errors);
    start::choose(&mut grammar, errors);
    grammar
}
