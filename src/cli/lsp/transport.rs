//! Reads and writes the protocol's messages: a header with a length, and then JSON.
//!
//! A malformed message never ends the session. The reader goes on with the next header.

use percent_encoding::{utf8_percent_encode, AsciiSet, CONTROLS};
use serde_json::{json, Value};
use std::io::{BufRead, Read, Write};

const LENGTH: &str = "content-length:";

/// The body of the next message, or `None` at the end of the stream.
pub fn read_body(input: &mut impl BufRead) -> Option<String> {
    let mut length: Option<u64> = None;
    loop {
        let mut line = Vec::new();
        input
            .read_until(b'\n', &mut line)
            .ok()
            .filter(|&count| count > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        // What is left of a message with a wrong length may stand before the header on its line.
        if let Some((_, digits)) = line.rsplit_once(LENGTH) {
            length = digits.trim().parse().ok();
        } else if let Some(length) = length.filter(|_| line.trim().is_empty()) {
            let mut body = Vec::new();
            input.take(length).read_to_end(&mut body).ok()?;
            return Some(String::from_utf8_lossy(&body).into_owned());
        }
    }
}

/// Parses the body of a message.
///
/// An editor's text may hold half a surrogate pair, which no Rust string can. That becomes U+FFFD,
/// which is one UTF-16 unit too, so all positions stay right.
pub fn parse(body: &str) -> serde_json::Result<Value> {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let mut mended = String::with_capacity(body.len());
    let mut rest = body;
    while let Some(at) = rest.find('\\') {
        mended += &rest[..at];
        rest = &rest[at..];
        let (length, is_whole) = match (unit(rest), rest.get(6..).and_then(unit)) {
            (Some(0xD800..=0xDBFF), Some(0xDC00..=0xDFFF)) => (12, true),
            (Some(0xD800..=0xDFFF), _) => (6, false),
            _ => (if rest.starts_with("\\\\") { 2 } else { 1 }, true),
        };
        mended += if is_whole {
            &rest[..length]
        } else {
            "\u{fffd}"
        };
        rest = &rest[length..];
    }
    let mut message = serde_json::from_str(&(mended + rest))?;
    normalize(&mut message);
    Ok(message)
}

/// Some editors leave characters in a URI that need an escape, or mean "the end" by a number that is
/// too large for a position. This rewrites both into what the protocol's types accept.
fn normalize(value: &mut Value) {
    const NOT_IN_URI: &AsciiSet = &CONTROLS
        .add(b' ')
        .add(b'"')
        .add(b'<')
        .add(b'>')
        .add(b'[')
        .add(b']')
        .add(b'\\')
        .add(b'^')
        .add(b'`')
        .add(b'{')
        .add(b'|')
        .add(b'}');
    match value {
        Value::Array(items) => items.iter_mut().for_each(normalize),
        Value::Object(fields) => {
            for (name, field) in fields {
                match (name.as_str(), &*field) {
                    ("uri" | "rootUri", Value::String(uri)) => {
                        *field = utf8_percent_encode(uri, NOT_IN_URI).to_string().into();
                    }
                    ("line" | "character", number) if number.as_u64() > Some(u32::MAX.into()) => {
                        *field = u32::MAX.into();
                    }
                    _ => normalize(field),
                }
            }
        }
        _ => {}
    }
}

pub fn write(output: &mut impl Write, mut message: Value) -> std::io::Result<()> {
    message["jsonrpc"] = json!("2.0");
    let body = message.to_string();
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_unpaired_surrogates_are_replaced() {
        let text = parse(r#""\ud83d\ude00 \ud83d \ude00\ud83d\n \\ud83d""#).unwrap();
        assert_eq!(text, "😀 \u{fffd} \u{fffd}\u{fffd}\n \\ud83d");
    }

    #[test]
    fn the_reader_finds_the_next_header() {
        let stream = "junk\r\n\r\nContent-Length: x\r\n\r\n{}content-length:2\nOther: 1\n\n[]";
        let mut input = stream.as_bytes();
        assert_eq!(read_body(&mut input).as_deref(), Some("[]"));
        assert_eq!(read_body(&mut input), None);
    }
}
