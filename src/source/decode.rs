//! Decodes a file into text, and keeps a map back to its bytes.

use super::map::{OffsetMap, SourceMap};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};

/// DOS editors end a file with this character.
pub const CTRL_Z: char = '\u{1a}';

pub struct Decoded {
    /// The text, with the file's own line ends and without a byte order mark.
    pub text: String,
    pub encoding: &'static Encoding,
    /// Whether nothing named the encoding, and the bytes are not UTF-8.
    pub is_guessed: bool,
    /// Whether some bytes are no character in the encoding. The text has U+FFFD in their place.
    pub is_malformed: bool,
    /// The file's bytes, unless they are just those of the text.
    bytes: Option<Vec<u8>>,
}

/// The encoding is that of the byte order mark, else the `stated` one, else UTF-8 if the bytes are
/// that, else a guess. A final Ctrl-Z is dropped.
pub fn decode(bytes: Vec<u8>, stated: Option<&'static Encoding>) -> Decoded {
    let mut decoded = decode_whole(bytes, stated);
    let length = decoded.text.trim_end_matches(CTRL_Z).len();
    decoded.text.truncate(length);
    decoded
}

/// As [`decode`], but a final Ctrl-Z stays, since a grammar's lexer may have a use for it.
pub fn decode_whole(bytes: Vec<u8>, stated: Option<&'static Encoding>) -> Decoded {
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let bytes = match marked.is_none() && stated.is_none_or(|stated| stated == UTF_8) {
        false => bytes,
        true => match String::from_utf8(bytes) {
            Ok(text) => return Decoded::of_utf8(text),
            Err(error) => error.into_bytes(),
        },
    };
    let named = marked.or(stated);
    let (text, encoding, is_malformed) = named.unwrap_or_else(|| guess(&bytes)).decode(&bytes);
    Decoded {
        text: text.into_owned(),
        encoding,
        is_guessed: named.is_none(),
        is_malformed,
        bytes: Some(bytes),
    }
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    detector.guess(None, Utf8Detection::Deny)
}

impl Decoded {
    fn of_utf8(text: String) -> Decoded {
        Decoded {
            text,
            encoding: UTF_8,
            is_guessed: false,
            is_malformed: false,
            bytes: None,
        }
    }

    /// The map from offsets in `text` to the file's bytes. Unless the file is plain UTF-8, making
    /// it costs more than decoding did.
    pub fn map(&self) -> SourceMap {
        let Some(bytes) = &self.bytes else {
            return SourceMap::default();
        };
        let mark = Encoding::for_bom(bytes).map_or(0, |(_, length)| length);
        SourceMap::default().then(OffsetMap::of_decoding(bytes, mark, self.encoding))
    }

    /// The map from offsets in [`unix_newlines`] of `text` to the file's bytes.
    pub fn map_of_unix_newlines(&self) -> SourceMap {
        let mut line_ends = OffsetMap::default();
        for (number, line) in self.text.split("\r\n").enumerate() {
            if number > 0 {
                line_ends.replace(2, 1);
            }
            line_ends.copy(line.len());
        }
        self.map().then(line_ends)
    }

    /// What is wrong with the file, if the text may not be what its author wrote. It follows the
    /// file's name in a message.
    pub fn doubt(&self) -> Option<String> {
        let name = self.encoding.name();
        if self.is_guessed {
            Some(format!(
                "is not UTF-8, and was read as {name}, which is a guess"
            ))
        } else if self.is_malformed {
            Some(format!(
                "is not valid {name}, so some of its bytes were read as U+FFFD"
            ))
        } else {
            None
        }
    }
}

pub fn encoding(name: &str) -> Result<&'static Encoding, String> {
    let known = Encoding::for_label_no_replacement(name.replace("latin-", "latin").as_bytes());
    known.ok_or(format!(
        "`{name}` is no encoding; try utf-8, utf-16le, windows-1251, latin1, koi8-r, cp866 or shift_jis"
    ))
}

pub fn unix_newlines(text: String) -> String {
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text
    }
}

/// The lines of a text, each with its line end, which is LF, CRLF or CR.
pub fn lines_with_ends(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let end = match text.bytes().position(|byte| byte == b'\n' || byte == b'\r') {
            Some(at) if text[at..].starts_with("\r\n") => at + 2,
            Some(at) => at + 1,
            None => text.len(),
        };
        let line;
        (line, text) = text.split_at(end);
        Some(line).filter(|line| !line.is_empty())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mark_comes_before_the_stated_encoding_and_that_before_utf8() {
        let latin = encoding("latin1").ok();
        assert_eq!(decode(b"\xFE\xFF\0\xE9".to_vec(), latin).text, "é");
        assert_eq!(
            decode(b"\xEF\xBB\xBF\xC3\xA9\x1a".to_vec(), latin).text,
            "é"
        );
        assert_eq!(decode(b"\xC3\xA9".to_vec(), latin).text, "Ã©");
        assert_eq!(decode(b"\0b\0c".to_vec(), None).text, "\0b\0c");
    }

    #[test]
    fn a_guess_and_a_loss_are_named() {
        let text = "/* правило для выражений */";
        let bytes = encoding_rs::WINDOWS_1251.encode(text).0.into_owned();
        let guessed = decode(bytes.clone(), None);
        assert_eq!(guessed.text, text);
        assert!(guessed.doubt().unwrap().contains("windows-1251"));
        assert!(decode(bytes, Some(UTF_8))
            .doubt()
            .unwrap()
            .contains("U+FFFD"));
        assert_eq!(decode(text.into(), None).doubt(), None);
    }
}
