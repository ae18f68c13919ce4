//! The messages about the errors of an input, with or without a preprocessor.

use crate::diagnostic::{pasted_character, syntax_error, Diagnostic, UNMARKED_UTF16};
use crate::limits::Limit;
use crate::source::Span;
use yard_runtime::error::{Error, ErrorKind};
use yard_runtime::recovery::Repair;
use yard_runtime::tables::Tables;

/// The message for an error whose text is `written` at `place`. With `is_words`, the input consists
/// of words that name tokens.
pub fn error_message(error: &Error, written: &str, place: Span, is_words: bool) -> Diagnostic {
    let escaped = written.escape_debug();
    let title = match &error.kind {
        ErrorKind::Unexpected { found, .. } => format!("unexpected {}", error.display_name(found)),
        ErrorKind::InvalidToken {
            reason: Some(reason),
            ..
        } => reason.clone(),
        ErrorKind::InvalidToken { .. } if error.span.is_empty() => {
            "the input cannot end here".to_owned()
        }
        ErrorKind::InvalidToken { .. } if is_words => {
            format!("the grammar has no token `{escaped}`")
        }
        ErrorKind::InvalidToken { .. } => match written.chars().next().and_then(pasted_character) {
            Some(name) => format!("no token matches {name}"),
            None => format!("no token matches `{escaped}`"),
        },
        _ => error.message(),
    };
    let message = syntax_error(title, place, &error.expected_display_names());
    match error.kind {
        ErrorKind::InvalidToken { .. } if !is_words && [" ", "\t", "\n", "\r"].contains(&written) => {
            message.help("if white space only separates tokens, declare `%skip /\\s+/ ;`")
        }
        ErrorKind::InvalidToken { .. } if written.contains('\0') => message.help(UNMARKED_UTF16),
        ErrorKind::NotRun => message.help(
            "a dialect can say what that code does, with `%override` or `%means`; `--approximate` goes on without it",
        ),
        ErrorKind::Expansion => message.past(Limit::Expansion),
        ErrorKind::TooAmbiguous => message.past(Limit::ForestSize),
        _ => message,
    }
}

/// The note that says how recovery has gone on after an error.
pub fn repair_note(repair: &Repair, error: &Error) -> String {
    let is_earlier = !repair.span.is_empty() && repair.span.start < error.span.start;
    let place = if is_earlier { " before this" } else { "" };
    format!("to go on, yard chose to {repair}{place}")
}

/// Advice for a syntax error that may be for want of a declaration. `found` is the kind and the text
/// of the wrong token, and `before` of the one before it.
pub fn undeclared_name(
    tables: &Tables,
    before: Option<(u32, &str)>,
    found: (u32, &str),
    expected: &[String],
) -> Option<String> {
    let &[plain, declared, ..] = tables.declarable else {
        return None;
    };
    let declared = tables.display_name(declared);
    let would_fit = found.0 == plain && expected.iter().any(|name| name == declared);
    let (_, name) = match would_fit {
        true => found,
        false => before.filter(|before| before.0 == plain)?,
    };
    Some(format!(
        "if `{name}` is meant as a {declared}, nothing declares it so here"
    ))
}
