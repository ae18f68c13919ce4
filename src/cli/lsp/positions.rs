//! Converts between the protocol's URIs and positions, and yard's paths and byte offsets.
//!
//! The protocol counts lines and columns from 0, and columns in UTF-16 code units.

use crate::source::{LineIndex, SourceFile};
use lsp_types::{Position, Range, Uri};
use percent_encoding::{percent_decode_str, utf8_percent_encode, AsciiSet, NON_ALPHANUMERIC};
use std::path::{Path, PathBuf};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_')
    .remove(b'~');

/// A URI that names no file, such as `untitled:1`, serves as its own path. By RFC 8089 a local file may
/// be written `file:/path`, `file:///path` or `file://localhost/path`.
pub fn path_of(uri: &Uri) -> PathBuf {
    let uri = uri.as_str();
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

/// Returns `None` for a relative path, such as that of a shipped grammar.
pub fn uri_of(path: &Path) -> Option<Uri> {
    let text = path.to_str().filter(|_| path.is_absolute())?;
    let text = text
        .trim_start_matches(r"\\?\")
        .replace(std::path::MAIN_SEPARATOR, "/");
    let escaped = utf8_percent_encode(text.trim_start_matches('/'), ESCAPED);
    format!("file:///{escaped}").parse().ok()
}

/// A position past the end of its line means the end of that line, and one past the last line means
/// the end of the text.
pub fn offset_of(text: &str, lines: &LineIndex, position: Position) -> usize {
    let Some(start) = lines.start_of_line((position.line as usize).saturating_add(1)) else {
        return text.len();
    };
    let mut units = 0;
    let is_there = |c: char| {
        units += c.len_utf16();
        c == '\n' || c == '\r' || units > position.character as usize
    };
    text[start..]
        .find(is_there)
        .map_or(text.len(), |length| start + length)
}

pub fn position_of(text: &str, lines: &LineIndex, offset: usize) -> Position {
    let is_boundary = |&at: &usize| text.is_char_boundary(at);
    let offset = (0..=offset.min(text.len())).rfind(is_boundary).unwrap_or(0);
    let column = text[lines.line_start(offset)..offset]
        .encode_utf16()
        .count();
    Position::new(lines.line(offset) as u32 - 1, column as u32)
}

pub fn range_of(file: &SourceFile, range: std::ops::Range<usize>) -> Range {
    let position = |offset| position_of(&file.text, &file.lines, offset);
    Range::new(position(range.start), position(range.end))
}
