//! The protocol's ways to name a file and a place. Lines count from 0, and so do columns, in UTF-16.

use crate::source::SourceFile;
use percent_encoding::{percent_decode_str, utf8_percent_encode, AsciiSet, NON_ALPHANUMERIC};
use serde_json::{json, Value};
use std::ops::Range;
use std::path::{Path, PathBuf};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_')
    .remove(b'~');

/// An address that is no file's, such as `untitled:1`, stands for itself.
pub fn path_of(uri: &str) -> PathBuf {
    let Some(rest) = uri.strip_prefix("file://") else {
        return uri.into();
    };
    let path = percent_decode_str(rest.trim_start_matches("localhost")).decode_utf8_lossy();
    let path = if cfg!(windows) {
        path.trim_start_matches('/')
    } else {
        &path
    };
    crate::source::identity(Path::new(path))
}

/// `None` unless the path is absolute, which that of a shipped grammar is not.
pub fn uri_of(path: &Path) -> Option<String> {
    let text = path.to_str().filter(|_| path.is_absolute())?;
    let text = text
        .trim_start_matches(r"\\?\")
        .replace(std::path::MAIN_SEPARATOR, "/");
    Some(format!(
        "file:///{}",
        utf8_percent_encode(text.trim_start_matches('/'), ESCAPED)
    ))
}

/// A place past the end of a line is that end, and likewise for the text.
pub fn offset_of(text: &str, position: &Value) -> usize {
    let [line, column] =
        ["line", "character"].map(|key| position[key].as_u64().unwrap_or(0) as usize);
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    let mut units = 0;
    let is_there = |c: char| {
        units += c.len_utf16();
        c == '\n' || units > column
    };
    text[start..]
        .find(is_there)
        .map_or(text.len(), |length| start + length)
}

pub fn line_and_column(file: &SourceFile, offset: usize) -> (usize, usize) {
    let is_border = |&at: &usize| file.text.is_char_boundary(at);
    let offset = (0..=offset.min(file.text.len()))
        .rfind(is_border)
        .unwrap_or(0);
    (
        file.line(offset) - 1,
        file.text[file.line_start(offset)..offset]
            .encode_utf16()
            .count(),
    )
}

pub fn range_of(file: &SourceFile, range: Range<usize>) -> Value {
    let [start, end] = [range.start, range.end].map(|offset| {
        let (line, character) = line_and_column(file, offset);
        json!({"line": line, "character": character})
    });
    json!({"start": start, "end": end})
}
