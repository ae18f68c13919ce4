//! The protocol's ways to name a file and a place. Lines count from 0, and so do columns, in UTF-16.

use crate::source::decode::lines_with_ends;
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

/// An address that is no file's, such as `untitled:1`, stands for itself. By RFC 8089 a local file may
/// be written `file:/path`, `file:///path` or `file://localhost/path`.
pub fn path_of(uri: &str) -> PathBuf {
    let scheme = uri.split_once(':');
    let Some((_, mut rest)) = scheme.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("file"))
    else {
        return uri.into();
    };
    if let Some(after) = rest.strip_prefix("//") {
        let (host, path) = after.split_at(after.find('/').unwrap_or(after.len()));
        if host.is_empty() || host.eq_ignore_ascii_case("localhost") {
            rest = path;
        }
    }
    let path = percent_decode_str(rest).decode_utf8_lossy();
    let has_drive = cfg!(windows) && path.get(2..3) == Some(":");
    crate::source::identity(Path::new(&path[usize::from(has_drive)..]))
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
    let start: usize = lines_with_ends(text).take(line).map(str::len).sum();
    let mut units = 0;
    let is_there = |c: char| {
        units += c.len_utf16();
        c == '\n' || c == '\r' || units > column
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
