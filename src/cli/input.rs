//! An input file as the commands read it, and the messages about its syntax errors.

use super::console::{self, Console};
use crate::diagnostic::{doubtful_encoding, Diagnostic};
use crate::interpret::messages::error_message;
use crate::source::decode::{decode_whole, Decoded, CTRL_Z};
use crate::source::{FileId, Sources, Span};
use crate::{Error, ParseError};
use encoding_rs::Encoding;
use std::path::Path;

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
    // The end of the input is shown right after the last token, not on a line of its own.
    let content = text.trim_end_matches(CTRL_Z);
    let range = if error.span.is_empty() && error.span.start >= content.len() {
        content.trim_end().len()..content.trim_end().len()
    } else {
        error.span.clone()
    };
    let place = Span::new(FileId::default(), offset + range.start..offset + range.end);
    error_message(error, &text[error.span.clone()], place, is_words)
}
