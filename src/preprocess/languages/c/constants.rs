//! The values of C's integer and character constants in a test.

use super::Dialect;
use crate::preprocess::conditions::terms::{fitted, Value};

/// As gcc does, it keeps the low 64 bits of a number that is too large.
pub fn integer(text: &str) -> Option<Value> {
    let text = text.replace('\'', "");
    let (radix, rest) = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &text[2..]),
        [b'0', b'b' | b'B', ..] => (2, &text[2..]),
        [b'0', ..] => (8, &*text),
        _ => (10, &*text),
    };
    let end = rest.find(|c: char| !c.is_digit(radix));
    let (digits, suffix) = rest.split_at(end.unwrap_or(rest.len()));
    let mut exact = Some(0u64);
    let mut low = 0u64;
    for digit in digits.chars().filter_map(|c| c.to_digit(radix)) {
        exact = exact.and_then(|value| value.checked_mul(radix.into())?.checked_add(digit.into()));
        low = low.wrapping_mul(radix.into()).wrapping_add(digit.into());
    }
    let is_unsigned = is_unsigned_suffix(suffix).filter(|_| !digits.is_empty())?
        || exact.is_some_and(|value| i64::try_from(value).is_err());
    Some(Value::Number {
        value: fitted(low.into(), is_unsigned),
        is_unsigned,
    })
}

/// `None` if that is no suffix of an integer.
pub fn is_unsigned_suffix(suffix: &str) -> Option<bool> {
    let width = (suffix.strip_prefix(['u', 'U'])).or(suffix.strip_suffix(['u', 'U']));
    let widths = ["", "l", "L", "ll", "LL", "wb", "WB"];
    widths
        .contains(&width.unwrap_or(suffix))
        .then_some(width.is_some())
}

enum Element {
    Character(char),
    /// An octal or hexadecimal escape, which gives one code unit.
    Unit(u64),
}

/// Takes one character or escape off the front.
fn element(rest: &mut &str) -> Option<Element> {
    let mut characters = rest.chars();
    let first = characters.next()?;
    let second = if first == '\\' {
        characters.next()?
    } else {
        first
    };
    let (skipped, radix, most) = match (first, second) {
        ('\\', '0'..='7') => (1, 8, 3),
        ('\\', 'x') => (2, 16, usize::MAX),
        ('\\', 'u') => (2, 16, 4),
        ('\\', 'U') => (2, 16, 8),
        _ => {
            *rest = characters.as_str();
            let named = "abeEfnrtv".find(second).filter(|_| first == '\\');
            let named = named.map(|at| char::from(b"\x07\x08\x1b\x1b\x0c\n\r\t\x0b"[at]));
            return Some(Element::Character(named.unwrap_or(second)));
        }
    };
    let digits = rest[skipped..]
        .chars()
        .take(most)
        .map_while(|c| c.to_digit(radix));
    let add = |value: u64, digit: u32| value.wrapping_mul(radix.into()) | u64::from(digit);
    let (count, value) = (digits.clone().count(), digits.fold(0, add));
    *rest = &rest[skipped + count..];
    match second {
        'u' | 'U' => (count == most)
            .then(|| char::from_u32(value as u32).map_or(Element::Unit(value), Element::Character)),
        _ => (count > 0).then_some(Element::Unit(value)),
    }
}

/// A name with the characters that its `\u` and `\U` stand for.
pub fn with_characters(name: &str) -> String {
    let mut rest = name;
    let mut plain = String::new();
    while let Some(Element::Character(character)) = element(&mut rest) {
        plain.push(character);
    }
    plain + rest
}

/// The value of a character constant as gcc and clang compute it, where the execution character set
/// is UTF-8.
pub fn character(text: &str, dialect: &Dialect, char_is_unsigned: bool) -> Option<Value> {
    let (prefix, mut rest) = text.strip_suffix('\'')?.split_once('\'')?;
    let (bits, is_unsigned) = match prefix {
        "" => (8, char_is_unsigned),
        "u8" => (8, true),
        "u" => (16, true),
        "U" => (32, true),
        _ => (dialect.wide_char_bits, dialect.wide_char_is_unsigned),
    };
    let mut units: Vec<u64> = Vec::new();
    while !rest.is_empty() {
        match (element(&mut rest)?, bits) {
            (Element::Unit(unit), _) => units.push(unit & ((1 << bits) - 1)),
            (Element::Character(c), 8) => units.extend(c.to_string().bytes().map(u64::from)),
            (Element::Character(c), 16) => units.extend(
                c.encode_utf16(&mut [0; 2])
                    .iter()
                    .map(|&unit| u64::from(unit)),
            ),
            (Element::Character(c), _) => units.push(c.into()),
        }
    }
    // Several plain characters make an `int`. Of several wide ones, the last counts.
    let (value, bits, is_unsigned) = match units[..] {
        [_, _, ..] if prefix.is_empty() => {
            let value = units.iter().fold(0, |value, unit| value << 8 | unit);
            (value & u64::from(u32::MAX), 32, false)
        }
        _ => (*units.last()?, bits, is_unsigned),
    };
    let is_negative = !is_unsigned && value >> (bits - 1) == 1;
    Some(Value::Number {
        value: i128::from(value) - (i128::from(is_negative) << bits),
        is_unsigned,
    })
}
