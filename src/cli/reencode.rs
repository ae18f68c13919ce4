//! Turns a file's changed text back into bytes, as the file was saved.

use super::input::one_file;
use super::output::line_diff;
use crate::diagnostic::Diagnostic;
use crate::source::decode::{lines_with_ends, unix_newlines, Decoded};
use crate::source::{FileId, Span};
use crate::Error;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use similar::DiffTag;
use std::path::Path;

/// The bytes of the file `name` with the text `new`. The file now holds `bytes`, which were
/// `decoded`. Lines that have not changed keep their bytes. The others get the file's encoding and
/// its commonest line end. It fails if the file is not valid in its encoding, or that lacks a
/// character of `new`.
pub fn saved_like(
    new: String,
    name: &Path,
    bytes: &[u8],
    decoded: &Decoded,
) -> Result<Vec<u8>, Error> {
    let malformed = decoded.text.find(char::REPLACEMENT_CHARACTER);
    if let Some(at) = malformed.filter(|_| decoded.is_malformed) {
        return Err(not_valid(name, decoded, at));
    }
    let map = decoded.map();
    let old_lines: Vec<&str> = lines_with_ends(&decoded.text).collect();
    let mut line_starts = vec![0];
    for line in &old_lines {
        line_starts.push(line_starts[line_starts.len() - 1] + line.len());
    }
    let [feeds, pairs, returns] =
        ["\n", "\r\n", "\r"].map(|end| old_lines.iter().filter(|line| line.ends_with(end)).count());
    let line_ends = [(returns, "\r"), (pairs, "\r\n"), (feeds - pairs, "\n")];
    let line_end = (line_ends.iter().max_by_key(|each| each.0)).map_or("\n", |each| each.1);

    let (old, new) = (unix_newlines(decoded.text.clone()), unix_newlines(new));
    let new_lines: Vec<&str> = lines_with_ends(&new).collect();
    let mut saved = bytes[..map.file_offset(0)].to_vec();
    for change in line_diff(&old, &new).ops() {
        let (tag, from, to) = change.as_tag_tuple();
        let part = line_starts[from.start]..line_starts[from.end];
        if tag == DiffTag::Equal {
            saved.extend(&bytes[map.file_span(&part)]);
            continue;
        }
        let text = new_lines[to].concat().replace('\n', line_end);
        saved.extend(encode(&text, decoded.encoding)?);
    }
    saved.extend(&bytes[map.file_offset(decoded.text.len())..]);
    Ok(saved)
}

fn not_valid(name: &Path, decoded: &Decoded, at: usize) -> Error {
    let end = at + char::REPLACEMENT_CHARACTER.len_utf8();
    let message = format!(
        "{} is not valid {}",
        name.display(),
        decoded.encoding.name()
    );
    let error = Diagnostic::error(message)
        .label(
            Span::new(FileId::default(), at..end),
            "these bytes would be lost",
        )
        .help("name its encoding with `--encoding`, or retype this character");
    Error {
        sources: one_file(name, &decoded.text).into(),
        diagnostics: vec![error],
    }
}

fn encode(text: &str, encoding: &'static Encoding) -> Result<Vec<u8>, Error> {
    // encoding_rs has no encoder for UTF-16.
    if encoding == UTF_16LE {
        return Ok(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
    } else if encoding == UTF_16BE {
        return Ok(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
    }
    let (bytes, _, has_losses) = encoding.encode(text);
    if has_losses {
        let message = format!("the result has a character that {} lacks", encoding.name());
        return Err(Diagnostic::error(message)
            .help("save the input as UTF-8")
            .into());
    }
    Ok(bytes.into_owned())
}
