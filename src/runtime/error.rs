//! Why an input has no value.

use std::fmt;
use std::ops::Range;

/// A rejected input. `E` is the type with which the grammar's actions may fail.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error<E = std::convert::Infallible> {
    /// What went wrong.
    pub kind: ErrorKind<E>,
    /// Where: bytes of the text, or the positions that came with the tokens.
    pub span: Range<usize>,
    /// The line and the column of the span's start, both from 1, if the input was text.
    pub position: Option<(usize, usize)>,
}

/// The cause of an [`Error`]. Tokens are written as in the grammar, and the end as `end of input`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind<E> {
    /// A token that cannot come here.
    Unexpected {
        /// The token.
        found: String,
        /// Exactly the tokens that could have come.
        expected: Vec<String>,
    },
    /// Input that is no token.
    InvalidToken {
        /// What the user's lexer said.
        reason: Option<String>,
        /// Exactly the tokens that could have come.
        expected: Vec<String>,
    },
    /// Predicates discarded every derivation.
    Predicate,
    /// Rules with inherited attributes or predicates nest deeper than the stack limit allows.
    TooDeep,
    /// Syntax macros add more than the limit allows, as when their expansion does not end.
    Expansion,
    /// A syntax macro's replacement is not valid with this many items spliced into it.
    Splice,
    /// The input is so ambiguous that its forest is larger than the limit.
    TooAmbiguous,
    /// An action failed.
    Action(E),
}

/// Boxed, so that the results on the parser's hot path stay small.
pub type Outcome<T, E> = Result<T, Box<Error<E>>>;

impl<E> Error<E> {
    /// The tokens that could have come instead, for a syntax error.
    pub fn expected(&self) -> &[String] {
        self.kind.expected()
    }
}

impl<E> ErrorKind<E> {
    fn expected(&self) -> &[String] {
        match self {
            ErrorKind::Unexpected { expected, .. } | ErrorKind::InvalidToken { expected, .. } => {
                expected
            }
            _ => &[],
        }
    }
}

#[cold]
pub fn failure<E>(kind: ErrorKind<E>, span: Range<usize>) -> Box<Error<E>> {
    Box::new(Error {
        kind,
        span,
        position: None,
    })
}

/// The outcome as the user gets it, with the line and the column of an error in `text`.
pub fn finish<T, E>(outcome: Outcome<T, E>, text: Option<&str>) -> Result<T, Error<E>> {
    outcome.map_err(|mut error| {
        locate(std::slice::from_mut(&mut *error), text);
        *error
    })
}

/// Fills in the positions of errors that are in the order of the text.
pub fn locate<E>(errors: &mut [Error<E>], text: Option<&str>) {
    let mut line = 1;
    let mut column = 1;
    let mut at = 0;
    for error in errors {
        let Some(passed) = text.and_then(|text| text.get(at..error.span.start)) else {
            continue;
        };
        for c in passed.chars().filter(|&c| c != '\u{feff}') {
            if c == '\n' {
                line += 1;
                column = 1;
            } else {
                column += 1;
            }
        }
        at = error.span.start;
        error.position = Some((line, column));
    }
}

impl<E: fmt::Debug> fmt::Display for ErrorKind<E> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            ErrorKind::Unexpected { found, .. } => write!(out, "unexpected {found}")?,
            ErrorKind::InvalidToken {
                reason: Some(reason),
                ..
            } => write!(out, "invalid token ({reason})")?,
            ErrorKind::InvalidToken { reason: None, .. } => out.write_str("invalid token")?,
            ErrorKind::Predicate => out.write_str("a predicate rejects this input")?,
            ErrorKind::TooDeep => {
                out.write_str("the input nests too deeply for the parser's stack limit")?
            }
            ErrorKind::Expansion => {
                out.write_str("this macro's expansion does not end within the limit")?
            }
            ErrorKind::Splice => {
                out.write_str("this macro's replacement is not valid with these items")?
            }
            ErrorKind::TooAmbiguous => {
                out.write_str("the input is too ambiguous: its forest is larger than the limit")?
            }
            ErrorKind::Action(error) => write!(out, "{error:?}")?,
        }
        match self.expected() {
            [] => Ok(()),
            [only] => write!(out, "; expected {only}"),
            [most @ .., last] => write!(out, "; expected {} or {last}", most.join(", ")),
        }
    }
}

impl<E: fmt::Debug> fmt::Display for Error<E> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.position {
            Some((line, column)) => write!(out, "{line}:{column}: {}", self.kind),
            None => write!(out, "at {}: {}", self.span.start, self.kind),
        }
    }
}

impl<E: fmt::Debug> std::error::Error for Error<E> {}
