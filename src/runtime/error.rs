//! Why an input has no value.

use crate::lines::{line_break, LineIndex, BYTE_ORDER_MARK};
use crate::prelude::*;
use crate::tables::Tables;
use alloc::collections::BTreeMap;
use core::fmt;
use core::ops::Range;

/// A rejected input. `E` is the type with which the grammar's actions may fail.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error<E = core::convert::Infallible> {
    /// What went wrong.
    pub kind: ErrorKind<E>,
    /// Where: bytes of the text, or the positions that came with the tokens.
    pub span: Range<usize>,
    /// The line and the column of the span's start, both from 1, if the input was text.
    pub position: Option<(usize, usize)>,
    detail: Option<Box<Detail>>,
}

/// What the message of an error needs besides its kind.
#[derive(Clone, PartialEq, Eq)]
enum Detail {
    /// The display name of each token in a syntax error that has one, by the token's own name.
    DisplayNames(BTreeMap<String, String>),
    /// The whole message, such as the `Display` of an action's error.
    Message(String),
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
    /// The parser would have to keep more sets of declared names, or more states of the lexer, apart
    /// than a fixed limit allows.
    TooManyStacks,
    /// The answer rests on code of the grammar, which a parser with no compile step does not run.
    NotRun,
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

    /// What the message calls a token of this error, given its name in the grammar.
    pub fn display_name<'a>(&'a self, token: &'a str) -> &'a str {
        match self.detail.as_deref() {
            Some(Detail::DisplayNames(names)) => names.get(token).map_or(token, String::as_str),
            _ => token,
        }
    }

    /// The expected tokens as the message lists them.
    pub fn expected_display_names(&self) -> Vec<String> {
        let names = self.expected().iter().map(|token| self.display_name(token));
        let mut names: Vec<String> = names.map(str::to_owned).collect();
        names.dedup();
        names
    }
}

impl<E: fmt::Debug> Error<E> {
    /// What went wrong, without the place. Tokens have their display names.
    pub fn message(&self) -> String {
        let heading = match (&self.kind, self.detail.as_deref()) {
            (_, Some(Detail::Message(message))) => return message.clone(),
            (ErrorKind::Unexpected { found, .. }, _) => unexpected(self.display_name(found)),
            (kind, _) => kind.heading(),
        };
        heading + &expectation(&self.expected_display_names())
    }

    /// The message, the place, and the line of `input` with carets under the span. `name` is that
    /// of the input's file.
    pub fn render(&self, name: &str, input: &str) -> String {
        /// How many characters of a long line are shown on each side of the error.
        const REACH: usize = 60;
        let heading = format!("error: {}\n", self.message());
        // The end of the input is shown right after the last token.
        let content = input.trim_end_matches('\u{1a}');
        let start = match self.span.start {
            start if start == content.len() => content.trim_end().len(),
            start => start,
        };
        let Some((line, column)) = LineIndex::new(input, start).position(input, start) else {
            return format!("{heading} --> {name}");
        };
        let line = line.to_string();
        let (before, after) = input.split_at(start);
        let before = before.rsplit(line_break(input)).next().unwrap_or("");
        let before = before.replace(BYTE_ORDER_MARK, "");
        let after = after.split(['\n', '\r']).next().unwrap_or("");
        let left = printable(before.chars().skip(column.saturating_sub(REACH + 1)));
        let right = printable(after.chars().take(REACH));
        let marked = after.get(..self.span.len()).unwrap_or(after);
        let carets = "^".repeat(width(&printable(marked.chars().take(REACH))).max(1));
        let margin = " ".repeat(line.len());
        let indent = " ".repeat(width(&left));
        format!(
            "{heading}{margin}--> {name}:{line}:{column}\n{margin} |\n{line} | {left}{right}\n{margin} | {indent}{carets}"
        )
    }
}

/// The characters, with a stand-in for each that would move a terminal's cursor.
fn printable(characters: impl Iterator<Item = char>) -> String {
    let text: String = characters.collect();
    text.replace('\t', "    ")
        .replace(char::is_control, "\u{fffd}")
}

/// The width in a terminal's cells: East Asian scripts and emoji take two, and combining marks none.
fn width(text: &str) -> usize {
    let cells = |c: char| match u32::from(c) {
        0x300..=0x36F | 0x200B..=0x200F | 0xFE00..=0xFE0F => 0,
        0x1100..=0x115F | 0x2E80..=0xA4CF | 0xAC00..=0xD7A3 | 0xF900..=0xFAFF => 2,
        0xFF00..=0xFF60 | 0x1F300..=0x1FAFF | 0x20000..=0x3FFFD => 2,
        _ => 1,
    };
    text.chars().map(cells).sum()
}

/// Gives the errors of actions the text that `show` makes of them.
pub fn describe<E>(errors: &mut [Error<E>], show: impl Fn(&E) -> Option<String>) {
    for error in errors {
        if let ErrorKind::Action(failure) = &error.kind {
            error.detail = show(failure).map(|text| Box::new(Detail::Message(text)));
        }
    }
}

/// `(&Failure(&value)).shown()` is the value's `Display` if it has one, and otherwise `None`. Method
/// resolution tries [`ByDisplay`] before [`WithoutDisplay`], which needs one more reference.
pub struct Failure<'a, E>(pub &'a E);

pub trait ByDisplay {
    fn shown(&self) -> Option<String>;
}

impl<E: fmt::Display> ByDisplay for Failure<'_, E> {
    fn shown(&self) -> Option<String> {
        Some(self.0.to_string())
    }
}

pub trait WithoutDisplay {
    fn shown(&self) -> Option<String> {
        None
    }
}

impl<E> WithoutDisplay for &Failure<'_, E> {}

impl<E> ErrorKind<E> {
    /// The tokens that could have come instead, for a syntax error.
    pub fn expected(&self) -> &[String] {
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
        detail: None,
    })
}

/// An error with a message of its own.
#[cold]
pub fn explained<E>(kind: ErrorKind<E>, message: String, span: Range<usize>) -> Box<Error<E>> {
    let mut error = failure(kind, span);
    error.detail = Some(Box::new(Detail::Message(message)));
    error
}

/// The error for a token of the kind `found`. If that is the invalid kind, `reason` is what the
/// lexer said of it.
#[cold]
pub fn unexpected_token<E>(
    tables: &Tables,
    found: u32,
    reason: Option<String>,
    expected: &[u32],
    span: Range<usize>,
) -> Box<Error<E>> {
    let mut display_names = BTreeMap::new();
    let mut name = |kind: u32| {
        let (name, display_name) = (tables.terminal_name(kind), tables.display_name(kind));
        if display_name != name {
            display_names.insert(name.to_owned(), display_name.to_owned());
        }
        name.to_owned()
    };
    let expected = expected.iter().map(|&kind| name(kind)).collect();
    let kind = match (found != tables.invalid()).then(|| name(found)) {
        Some(found) => ErrorKind::Unexpected { found, expected },
        None => ErrorKind::InvalidToken { reason, expected },
    };
    let mut error = failure(kind, span);
    error.detail = Some(Box::new(Detail::DisplayNames(display_names)));
    error
}

/// The outcome as the user gets it, with the line and the column of an error in `text`.
pub fn finish<T, E>(outcome: Outcome<T, E>, text: Option<&str>) -> Result<T, Error<E>> {
    outcome.map_err(|mut error| {
        locate(core::slice::from_mut(&mut *error), text);
        *error
    })
}

/// Fills in the lines and columns of errors, if the input was text.
pub fn locate<E>(errors: &mut [Error<E>], text: Option<&str>) {
    let last = errors.iter().map(|error| error.span.start).max();
    if let (Some(text), Some(last)) = (text, last) {
        let index = LineIndex::new(text, last);
        for error in errors {
            error.position = index.position(text, error.span.start);
        }
    }
}

fn unexpected(token: &str) -> String {
    format!("unexpected {token}")
}

/// The end of a message, which lists the expected tokens.
fn expectation(tokens: &[String]) -> String {
    match tokens {
        [] => String::new(),
        [only] => format!("; expected {only}"),
        [most @ .., last] => format!("; expected {} or {last}", most.join(", ")),
    }
}

impl<E> ErrorKind<E> {
    /// Whether the parser stopped at a limit. The input may then be valid or not.
    pub fn is_limit(&self) -> bool {
        matches!(
            self,
            Self::TooDeep | Self::Expansion | Self::TooAmbiguous | Self::TooManyStacks
        )
    }

    /// The word that `yard parse --format verdict` prints for an input with this error.
    #[doc(hidden)]
    pub fn verdict(&self) -> &'static str {
        if self.is_limit() {
            "unknown"
        } else {
            "reject"
        }
    }
}

impl<E: fmt::Debug> ErrorKind<E> {
    /// The message without the expected tokens.
    fn heading(&self) -> String {
        let text = match self {
            Self::Unexpected { found, .. } => return unexpected(found),
            Self::InvalidToken { reason: None, .. } => "invalid token",
            Self::InvalidToken {
                reason: Some(reason),
                ..
            } => return format!("invalid token ({reason})"),
            Self::Predicate => "a predicate rejects this input",
            Self::TooDeep => "the input nests too deeply for the parser's stack limit",
            Self::Expansion => "this macro's expansion does not end within the limit",
            Self::Splice => "this macro's replacement is not valid with these items",
            Self::TooAmbiguous => "the input is too ambiguous: its forest is larger than the limit",
            Self::TooManyStacks => "the input needs more stacks than the parser's limit",
            Self::NotRun => "the answer rests on code that was not run",
            Self::Action(error) => return format!("{error:?}"),
        };
        text.to_owned()
    }
}

impl<E: fmt::Debug> fmt::Display for ErrorKind<E> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}{}", self.heading(), expectation(self.expected()))
    }
}

impl<E: fmt::Debug> fmt::Display for Error<E> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.position {
            Some((line, column)) => write!(out, "{line}:{column}: {}", self.message()),
            None => write!(out, "at {}: {}", self.span.start, self.message()),
        }
    }
}

impl<E: fmt::Debug> fmt::Debug for Error<E> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Error")
            .field("kind", &self.kind)
            .field("span", &self.span)
            .field("position", &self.position)
            .finish()
    }
}

impl<E: fmt::Debug> core::error::Error for Error<E> {}
