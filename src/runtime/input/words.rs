//! Input as words: a word is a token's name, else a literal's text; a quoted word is always a
//! literal.

use crate::input::{Lexeme, TokenInput, ANY_GAP};
use crate::lr::recognize;
use crate::prelude::*;
use crate::tables::{Tables, END};

// How a word of a dictionary is matched.
pub const NAME: u8 = 0;
pub const LITERAL: u8 = 1;
/// Given in lower case.
pub const ANY_CASE: u8 = 2;

/// Prints the verdict for each line of words on the standard input, and says whether all
/// were accepted.
pub fn print_verdicts(tables: &Tables, dictionary: &Dictionary) -> bool {
    use std::io::{BufRead, Write};
    let mut out = std::io::stdout().lock();
    let mut all_accepted = true;
    for line in std::io::stdin().lock().split(b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line);
        let outcome = recognize::<_, ()>(tables, Words::new(dictionary, &line), 0);
        all_accepted &= outcome.is_ok();
        let verdict = outcome.map_or_else(|error| error.kind.verdict(), |()| "accept");
        if writeln!(out, "{verdict}").is_err() {
            break;
        }
    }
    all_accepted
}

/// A hash table with linear probing; the words are too few and too short to pay for a stronger
/// hash.
pub struct Dictionary<'t> {
    slots: Vec<Option<(&'t str, u8, u32)>>,
    invalid: u32,
}

fn hash(word: &str) -> usize {
    let mixed = word.bytes().fold(0u32, |hash, byte| {
        (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
    });
    (mixed ^ mixed >> 15) as usize
}

impl<'t> Dictionary<'t> {
    /// Each entry is a word, how it is matched, and its token's kind.
    pub fn new(entries: &[(&'t str, u8, u32)], invalid: u32) -> Self {
        let mut slots = vec![None; (4 * entries.len()).next_power_of_two().max(2)];
        let mask = slots.len() - 1;
        // Names go in first, so that a probe meets a name before the literal with the same text.
        for class in [NAME, LITERAL, ANY_CASE] {
            for &entry in entries.iter().filter(|entry| entry.1 == class) {
                let free = (hash(entry.0)..)
                    .find(|slot| slots[slot & mask].is_none())
                    .unwrap_or(0);
                slots[free & mask] = Some(entry);
            }
        }
        Dictionary { slots, invalid }
    }

    #[inline]
    fn probe(&self, word: &str, lowest_class: u8) -> Option<u32> {
        let mut entries =
            (hash(word)..).map_while(|slot| self.slots[slot & (self.slots.len() - 1)]);
        entries
            .find(|entry| {
                entry.1 >= lowest_class
                    && entry.0.len() == word.len()
                    && entry.0.bytes().eq(word.bytes())
            })
            .map(|entry| entry.2)
    }

    #[inline]
    fn kind(&self, word: &str, lowest_class: u8) -> Option<u32> {
        self.probe(word, lowest_class)
            .or_else(|| self.probe(&word.to_lowercase(), ANY_CASE))
    }

    /// The kind and the length of the quoted word that opens `rest`.
    fn quoted(&self, rest: &str) -> Option<(u32, usize)> {
        let quote = rest.as_bytes()[0];
        let mut escaped = false;
        let closing = rest
            .bytes()
            .skip(1)
            .take_while(|&byte| byte != b'\n')
            .position(|byte| {
                let closes = byte == quote && !escaped;
                escaped = byte == b'\\' && !escaped;
                closes
            });
        let (word, after) = rest.split_at(closing? + 2);
        match self.kind(&unquote(word)?, LITERAL) {
            _ if after.starts_with(|c: char| !c.is_ascii_whitespace()) => None,
            Some(kind) => Some((kind, word.len())),
            // Two quote tokens with words between them, or the literal `""`.
            None if word.contains(' ') || word.len() == 2 => None,
            None => Some((self.invalid, word.len())),
        }
    }
}

pub struct Words<'a> {
    dictionary: &'a Dictionary<'a>,
    text: &'a str,
    at: usize,
}

impl<'a> Words<'a> {
    pub fn new(dictionary: &'a Dictionary<'a>, text: &'a str) -> Self {
        Words {
            dictionary,
            text,
            at: if text.starts_with('\u{feff}') { 3 } else { 0 },
        }
    }
}

impl TokenInput for Words<'_> {
    type Payload = ();
    type Cursor = ();

    #[inline]
    fn next(&mut self) -> Lexeme<()> {
        let bytes = self.text.as_bytes();
        let start = self.at
            + bytes[self.at..]
                .iter()
                .take_while(|byte| byte.is_ascii_whitespace())
                .count();
        let rest = &self.text[start..];
        let plain = || {
            let word = &rest[..rest
                .bytes()
                .take_while(|byte| !byte.is_ascii_whitespace())
                .count()];
            (
                self.dictionary
                    .kind(word, NAME)
                    .unwrap_or(self.dictionary.invalid),
                word.len(),
            )
        };
        let (kind, length) = match bytes.get(start) {
            None => (END, 0),
            Some(b'\'' | b'"') => self.dictionary.quoted(rest).unwrap_or_else(plain),
            Some(_) => plain(),
        };
        self.at = start + length;
        Lexeme {
            kind,
            gap: ANY_GAP,
            start,
            end: self.at,
            payload: (),
        }
    }
}

/// The text between a literal's quotes, with the escapes of C and of Rust.
pub fn unquote(quoted: &str) -> Option<String> {
    let mut text = String::new();
    let mut rest = quoted.get(1..quoted.len().checked_sub(1)?)?;
    while let Some((plain, escape)) = rest.split_once('\\') {
        let digits = |from: usize, radix: u32, most: usize| {
            let count = escape[from..]
                .chars()
                .take(most)
                .take_while(|c| c.is_digit(radix))
                .count();
            Some((
                char::from_u32(u32::from_str_radix(&escape[from..from + count], radix).ok()?)?,
                from + count,
            ))
        };
        let (character, length) = match escape.chars().next()? {
            'x' => digits(1, 16, 2)?,
            'u' if escape.starts_with("u{") => digits(2, 16, 6)
                .filter(|&(_, end)| escape[end..].starts_with('}'))
                .map(|(c, end)| (c, end + 1))?,
            'u' => digits(1, 16, 4)?,
            '0'..='7' => digits(0, 8, 3)?,
            other if other.is_ascii_punctuation() || other == ' ' => (other, 1),
            letter => (
                char::from(b"\n\r\t\x07\x08\x0c\x0b"["nrtabfv".find(letter)?]),
                1,
            ),
        };
        text.push_str(plain);
        text.push(character);
        rest = &escape[length..];
    }
    Some(text + rest)
}
