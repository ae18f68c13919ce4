//! Turns a file's changed text back into bytes, as the file was saved.

use super::input::one_file;
use crate::diagnostic::Diagnostic;
use crate::source::decode::{lines_with_ends, Decoded};
use crate::source::{FileId, Span};
use crate::Error;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use similar::{capture_diff_slices_deadline, Algorithm, DiffTag};
use std::path::Path;
use std::time::{Duration, Instant};

/// After this time the search for what has not changed ends. The rest is encoded anew.
const LONGEST_DIFF: Duration = Duration::from_secs(5);

/// The bytes of the file `name` with the text `new`, which was made from the text `read`. The file
/// now holds `bytes`, which were `decoded`, and `read` is that text with its own line ends or with
/// line feeds. What has not changed keeps its bytes. The rest gets the file's encoding and its
/// commonest line end. It fails if the file is not valid in its encoding, or that lacks a character.
pub fn saved_like(
    new: &str,
    read: &str,
    name: &Path,
    bytes: &[u8],
    decoded: &Decoded,
) -> Result<Vec<u8>, Error> {
    let malformed = decoded.text.find(char::REPLACEMENT_CHARACTER);
    if let Some(at) = malformed.filter(|_| decoded.is_malformed) {
        return Err(not_valid(name, decoded, at));
    }
    let map = match read.len() == decoded.text.len() {
        true => decoded.map(),
        false => decoded.map_of_unix_newlines(),
    };
    let line_end = commonest_line_end(&decoded.text);
    let save = |text: &str| {
        let line = |line: &str| match line.strip_suffix('\n') {
            Some(content) if !content.ends_with('\r') => [content, line_end].concat(),
            _ => line.to_owned(),
        };
        encode(
            &lines_with_ends(text).map(line).collect::<String>(),
            decoded.encoding,
        )
    };
    let body = map.file_span(&(0..read.len()));
    let mut saved = bytes[..body.start].to_vec();
    if save(read).is_ok_and(|again| again == bytes[body.clone()]) {
        saved.extend(save(new)?);
    } else {
        // The file has several kinds of line end, or codes that the encoder would not give.
        let (old_words, new_words) = (words(read), words(new));
        let deadline = Instant::now() + LONGEST_DIFF;
        let mut at = 0;
        for change in capture_diff_slices_deadline(
            Algorithm::Patience,
            &old_words,
            &new_words,
            Some(deadline),
        ) {
            let (tag, from, to) = change.as_tag_tuple();
            let start = at;
            at += old_words[from].iter().map(|word| word.len()).sum::<usize>();
            match tag {
                DiffTag::Equal => saved.extend(&bytes[map.file_span(&(start..at))]),
                _ => saved.extend(save(&new_words[to].concat())?),
            }
        }
    }
    saved.extend(&bytes[body.end..]);
    Ok(saved)
}

fn commonest_line_end(text: &str) -> &'static str {
    let pairs = text.matches("\r\n").count();
    let alone = |end: char| text.matches(end).count() - pairs;
    let counts = [(alone('\r'), "\r"), (pairs, "\r\n"), (alone('\n'), "\n")];
    counts
        .iter()
        .max_by_key(|each| each.0)
        .map_or("\n", |each| each.1)
}

/// The text cut into line ends, runs of ASCII letters and digits, runs of spaces, and single characters.
fn words(text: &str) -> Vec<&str> {
    let belong_together = |a: &u8, b: &u8| {
        a.is_ascii_alphanumeric() && b.is_ascii_alphanumeric()
            || matches!([*a, *b], [b'\r', b'\n'] | [b' ', b' '] | [_, 0x80..=0xBF])
    };
    let mut rest = text;
    let cut = |word: &[u8]| {
        let first;
        (first, rest) = rest.split_at(word.len());
        first
    };
    text.as_bytes().chunk_by(belong_together).map(cut).collect()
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
