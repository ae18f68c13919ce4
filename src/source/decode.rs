//! Turns a file as people save it into text.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    DecoderResult, Encoding, IBM866, UTF_16BE, UTF_16LE, UTF_8, WINDOWS_1251, WINDOWS_1252,
};

/// The punctuation and the letters below 0xC0 that text in Windows-1251 or Windows-1252 often has.
const USUAL_IN_WINDOWS: &[u8] =
    b"\x85\x91\x92\x93\x94\x95\x96\x97\xA0\xA7\xA8\xA9\xAB\xB0\xB3\xB8\xB9\xBA\xBB\xBF";
/// How many other such bytes it takes to ask the detector, and how many lines outside ASCII it
/// gets.
const LEAST_EVIDENCE: usize = 2;
const MOST_LINES: usize = 1000;

pub struct Decoded {
    pub text: String,
    pub encoding: &'static Encoding,
    /// The code page that was assumed because the bytes are not Unicode.
    pub guess: Option<&'static str>,
}

/// A byte order mark overrules `stated`, which overrules every guess.
pub fn decode(bytes: Vec<u8>, stated: Option<&'static Encoding>) -> Decoded {
    let marked = Encoding::for_bom(&bytes)
        .map(|(encoding, _)| encoding)
        .or(stated)
        .or_else(|| unmarked_utf16(&bytes));
    let (mut text, encoding, guess) = match marked {
        Some(encoding) => (encoding.decode(&bytes).0.into_owned(), encoding, None),
        None => match String::from_utf8(bytes) {
            Ok(text) => (text, UTF_8, None),
            Err(error) => {
                let page =
                    detected(error.as_bytes()).unwrap_or_else(|| windows_page(error.as_bytes()));
                (
                    page.decode(error.as_bytes()).0.into_owned(),
                    page,
                    Some(page.name()),
                )
            }
        },
    };
    // DOS editors end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    Decoded {
        text,
        encoding,
        guess,
    }
}

/// The text of `bytes` before the first of them that is no character in `encoding`, if there is
/// one. [`decode`] puts U+FFFD in its place, so the file cannot be written back as it was.
pub fn before_malformed(bytes: &[u8], encoding: &'static Encoding) -> Option<String> {
    let mut decoder = encoding.new_decoder();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len())?;
    let mut text = String::with_capacity(room);
    let (outcome, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    matches!(outcome, DecoderResult::Malformed(..)).then_some(text)
}

/// The text saved as `original` was, with its byte order mark and its Ctrl-Z, unless the encoding
/// lacks a character.
pub fn encode_like(text: &str, original: &[u8], encoding: &'static Encoding) -> Option<Vec<u8>> {
    let whole = encoding.decode(original).0;
    let mark = if Encoding::for_bom(original).is_some() {
        "\u{feff}"
    } else {
        ""
    };
    let text = format!(
        "{mark}{text}{}",
        &whole[whole.trim_end_matches('\u{1a}').len()..]
    );
    if encoding == UTF_16LE || encoding == UTF_16BE {
        return Some(
            text.encode_utf16()
                .flat_map(if encoding == UTF_16LE {
                    u16::to_le_bytes
                } else {
                    u16::to_be_bytes
                })
                .collect(),
        );
    }
    let (bytes, _, has_losses) = encoding.encode(&text);
    (!has_losses).then(|| bytes.into_owned())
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

/// Mostly-ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(512)];
    let zeros = |side: usize| {
        head.iter()
            .skip(side)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    match (zeros(0), zeros(1)) {
        _ if !bytes.len().is_multiple_of(2) => None,
        (0, odd) if odd * 4 > head.len() => Some(UTF_16LE),
        (even, 0) if even * 4 > head.len() => Some(UTF_16BE),
        _ => None,
    }
}

/// The detector takes a few Cyrillic words for Chinese, so it decides only where the Windows pages
/// fit badly.
fn detected(bytes: &[u8]) -> Option<&'static Encoding> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let mut evidence = 0;
    for line in bytes
        .split_inclusive(|&byte| byte == b'\n')
        .filter(|line| !line.is_ascii())
        .take(MOST_LINES)
    {
        detector.feed(line, false);
        evidence += line
            .iter()
            .filter(|byte| (0x80..0xC0).contains(*byte) && !USUAL_IN_WINDOWS.contains(byte))
            .count();
    }
    let guess = detector.guess(None, Utf8Detection::Deny);
    let is_distinct = !guess.is_single_byte() || guess == IBM866;
    (is_distinct && evidence >= LEAST_EVIDENCE).then_some(guess)
}

/// Cyrillic words are runs of high bytes; Western accents stand alone among ASCII letters.
fn windows_page(bytes: &[u8]) -> &'static Encoding {
    let is_letter = |byte: &u8| *byte >= 0xC0 || b"\xA8\xB3\xB8".contains(byte);
    let high = bytes.iter().filter(|byte| is_letter(byte)).count();
    let in_runs = bytes
        .windows(2)
        .filter(|pair| pair.iter().all(is_letter))
        .count();
    if in_runs * 2 > high {
        WINDOWS_1251
    } else {
        WINDOWS_1252
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_editors_write() {
        let little: Vec<u8> = "s : A ;"
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        let big: Vec<u8> = "\u{feff}s : A ;"
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect();
        for bytes in [
            little,
            big,
            b"\xEF\xBB\xBFs : A ;".to_vec(),
            b"s : A ;\x1a".to_vec(),
        ] {
            assert_eq!(decode(bytes, None).text, "s : A ;");
        }
        assert_eq!(
            decode(b"// \xEF\xF0\xE0\xE2\xE8\xEB\xEE".to_vec(), None).text,
            "// правило"
        );
        assert_eq!(decode(b"// r\xE8gle".to_vec(), None).text, "// règle");
    }

    #[test]
    fn tells_code_pages_apart() {
        for (name, comment) in [
            ("shift_jis", "加算と減算を表す"),
            ("gbk", "表达式的规则"),
            ("big5", "運算式的規則"),
            ("euc-kr", "수식 규칙"),
            ("cp866", "правило для выражений"),
            ("windows-1251", "если то иначе"),
            ("windows-1251", "ЕСЛИ ТО ИНАЧЕ"),
            ("windows-1251", "«ещё» — № 1"),
            ("windows-1251", "якщо її є"),
            ("latin1", "règle générale: ±5 µm, 2 m²"),
            ("latin1", "Größe für Ausdrücke, ÄÖÜ äöü"),
        ] {
            let text = format!("/* {comment} */\ns : A ;\n");
            assert_eq!(
                decode(encoding(name).unwrap().encode(&text).0.into_owned(), None).text,
                text,
                "{name}"
            );
        }
    }
}
