//! The limits at which the general parser gives up.

use crate::error::{explained, failure, Error, ErrorKind};
use crate::prelude::*;
use core::ops::Range;

/// The most scopes that the stacks at one place may have.
pub const MOST_SCOPES: usize = 1000;
/// How many marks a stack may pass between two tokens, beyond those that close what it has opened.
pub const MOST_MARKS: usize = 1000;
/// How many places of the token lattice are followed at once. Candidates that change the lexer's
/// mode can double their number at each token, so at first only the cheapest are kept. The search is
/// repeated with the next width if one of the others might have won.
pub const WIDTHS: [usize; 3] = [8, 64, 512];

#[derive(Clone, Copy, PartialEq)]
pub enum Limit {
    /// `Tables::forest_limit`.
    ForestSize,
    Scopes,
    Marks,
    /// The last of [`WIDTHS`].
    LexerStates,
}

impl Limit {
    /// The error for an input that has passed this limit at a token.
    #[cold]
    pub fn error<E>(self, token: Range<usize>) -> Box<Error<E>> {
        let (most, what) = match self {
            Limit::ForestSize => return failure(ErrorKind::TooAmbiguous, token),
            Limit::Scopes => (MOST_SCOPES, "sets of declared names are possible here"),
            Limit::Marks => (MOST_MARKS, "marks can come before this token"),
            Limit::LexerStates => (WIDTHS[2], "states of the lexer are possible from here on"),
        };
        let message = format!("the input is too ambiguous: more than {most} {what}");
        explained(ErrorKind::TooManyStacks, message, token)
    }
}
