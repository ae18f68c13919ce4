//! An input file as the commands read it, and the messages about its syntax errors.

use super::console::{self, Console};
use crate::diagnostic::{
    doubtful_encoding, pasted_character, syntax_error, Diagnostic, UNMARKED_UTF16,
};
use crate::limits::Limit;
use crate::source::decode::{decode_whole, Decoded, CTRL_Z};
use crate::source::{FileId, Sources, Span};
use crate::{Error, ParseError};
use encoding_rs::Encoding;
use std::path::Path;
use yard_runtime::ErrorKind;

/// Reads and decodes an input, and warns if its text is in doubt.
pub fn read(
    path: &Path,
    encoding: Option<&'static Encoding>,
    console: &Console,
) -> Result<Decoded, Error> {
    let decoded = decode_whole(console::read(path, usize::MAX)?, encoding);
    let warning = doubtful_encoding(console::name(path), &decoded);
    console.report(warning.as_slice(), &Sources::default());
    Ok(decoded)
}

pub fn one_file(path: &Path, text: &str) -> Sources {
    let mut sources = Sources::default();
    sources.add(path, text.to_owned());
    sources
}

/// The error in `text`, which begins at `offset` of its file.
pub fn message(error: &ParseError, text: &str, offset: usize, is_words: bool) -> Diagnostic {
    let written = text[error.span.clone()].escape_debug();
    // The end of the input is shown right after the last token, not on a line of its own.
    let content = text.trim_end_matches(CTRL_Z);
    let range = if error.span.is_empty() && error.span.start >= content.len() {
        content.trim_end().len()..content.trim_end().len()
    } else {
        error.span.clone()
    };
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
            format!("the grammar has no token `{written}`")
        }
        ErrorKind::InvalidToken { .. } => match text[error.span.clone()]
            .chars()
            .next()
            .and_then(pasted_character)
        {
            Some(name) => format!("no token matches {name}"),
            None => format!("no token matches `{written}`"),
        },
        _ => error.message(),
    };
    let message = syntax_error(
        title,
        Span::new(FileId::default(), offset + range.start..offset + range.end),
        &error.expected_display_names(),
    );
    match error.kind {
        ErrorKind::InvalidToken { .. }
            if !is_words && [" ", "\t", "\n", "\r"].contains(&&text[error.span.clone()]) =>
        {
            message.help("if white space only separates tokens, declare `%skip /\\s+/ ;`")
        }
        ErrorKind::InvalidToken { .. } if text[error.span.clone()].contains('\0') => {
            message.help(UNMARKED_UTF16)
        }
        ErrorKind::NotRun => message.help(
            "a dialect can say what that code does, with `%override` or `%means`; `--approximate` goes on without it",
        ),
        ErrorKind::Expansion => message.past(Limit::Expansion),
        ErrorKind::TooAmbiguous => message.past(Limit::ForestSize),
        _ => message,
    }
}
