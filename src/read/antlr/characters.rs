//! ANTLR's literals and sets of characters.

use crate::read::shared::literal::range;
use crate::syntax::{Terminal, Text};

pub const NOTHING: &str = r"[^\s\S]";

pub enum Member {
    /// Both ends belong to it.
    Range(u32, u32),
    /// As it is written inside a class. ANTLR never ignores its case.
    Class(String),
}

/// The code points of a literal or a set, each with whether it was escaped. `Err` is a property
/// such as `\p{L}`.
fn code_points(text: &str) -> Vec<Result<(u32, bool), &str>> {
    let mut found = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let escape = rest
            .strip_prefix('\\')
            .and_then(|after| after.chars().next());
        let braced = || {
            rest.get(2..)
                .filter(|after| after.starts_with('{'))
                .and_then(|_| rest.find('}'))
        };
        let hex = |digits: Option<&str>| u32::from_str_radix(digits?, 16).ok();
        let (point, length) = match (escape, braced()) {
            (Some('p' | 'P'), Some(end)) => (Err(&rest[..=end]), end + 1),
            (Some('u'), Some(end)) => (Ok((hex(rest.get(3..end)).unwrap_or(0), true)), end + 1),
            (Some('u'), None) if hex(rest.get(2..6)).is_some() => {
                (Ok((hex(rest.get(2..6)).unwrap_or(0), true)), 6)
            }
            (Some(letter), _) => (
                Ok((
                    "nrtbf"
                        .find(letter)
                        .map_or(letter, |at| char::from(b"\n\r\t\x08\x0c"[at]))
                        .into(),
                    true,
                )),
                1 + letter.len_utf8(),
            ),
            (None, _) => (Ok((first.into(), false)), first.len_utf8()),
        };
        found.push(point);
        rest = &rest[length..];
    }
    found
}

/// The text of a quoted literal. A lone surrogate, which no text holds, is left out.
pub fn unquoted(literal: &Text) -> String {
    let points = code_points(&literal.text[1..literal.text.len() - 1])
        .into_iter()
        .flatten()
        .map(|(point, _)| point);
    let units = points.flat_map(|point| {
        char::from_u32(point).map_or(vec![point as u16], |c| c.encode_utf16(&mut [0; 2]).to_vec())
    });
    char::decode_utf16(units).flatten().collect()
}

pub fn literal_token(text: String, ignores_case: bool) -> Terminal {
    Terminal::Literal {
        ignore_case: ignores_case && text.to_lowercase() != text.to_uppercase(),
        text,
    }
}

/// The first code point of a quoted literal.
pub fn first(literal: &Text) -> u32 {
    let mut points = code_points(&literal.text[1..]).into_iter().flatten();
    points.next().map_or(0, |(point, _)| point)
}

/// What stands between the brackets of a set.
pub fn set(text: &str) -> Vec<Member> {
    let points = code_points(text);
    let mut members = Vec::new();
    let mut rest = &points[..];
    while let Some(&point) = rest.first() {
        let (member, length) = match (point, &rest[1..]) {
            (Ok((low, _)), [Ok((0x2D, false)), Ok((high, _)), ..]) => {
                (Member::Range(low, *high), 3)
            }
            (Ok((only, _)), _) => (Member::Range(only, only), 1),
            (Err(escape), _) => (Member::Class(property(escape)), 1),
        };
        members.push(member);
        rest = &rest[length..];
    }
    members
}

/// The range in both cases, if its ends are letters of one case and as far apart in the other.
fn folded(low: u32, high: u32) -> Option<[[u32; 2]; 2]> {
    let cases = |point: u32| {
        let c = char::from_u32(point)?;
        let single = |text: String| text.parse::<char>().map_or(point, u32::from);
        Some([
            single(c.to_lowercase().to_string()),
            single(c.to_uppercase().to_string()),
        ])
    };
    let [lower_low, upper_low] = cases(low)?;
    let [lower_high, upper_high] = cases(high)?;
    let is_mixed = (lower_low == low) != (lower_high == high);
    let is_parallel = lower_high.checked_sub(lower_low) == upper_high.checked_sub(upper_low);
    let has_cases = lower_low != upper_low || lower_high != upper_high;
    (has_cases && is_parallel && !is_mixed)
        .then_some([[lower_low, lower_high], [upper_low, upper_high]])
}

/// The class, for a pattern that has the flag `i` or not. That flag folds more than ANTLR does, so
/// any set but the plainest gets its cases written out.
pub fn written(members: &[Member], is_negated: bool, ignores_case: bool) -> String {
    let is_plain = |member: &Member| match *member {
        Member::Range(low, high @ ..0x80) => {
            folded(low, high).is_some()
                || !(low..=high).any(|point| (point as u8).is_ascii_alphabetic())
        }
        _ => false,
    };
    let is_written_out = ignores_case && !members.iter().all(is_plain);
    let text = |member: &Member| match *member {
        Member::Range(low, high) => match folded(low, high).filter(|_| is_written_out) {
            Some(ranges) => ranges.map(|[low, high]| range(low, high)).concat(),
            None => range(low, high),
        },
        Member::Class(ref class) => class.clone(),
    };
    let class = class(&members.iter().map(text).collect::<String>(), is_negated);
    match is_written_out {
        true => format!("(?-i:{class})"),
        false => class,
    }
}

fn class(members: &str, is_negated: bool) -> String {
    match (members, is_negated) {
        ("", false) => NOTHING.to_owned(),
        ("", true) => "(?s:.)".to_owned(),
        _ => format!("[{}{members}]", if is_negated { "^" } else { "" }),
    }
}

/// An escape such as `\p{InGreek}`, as members of a class. Those that `regex` knows stay as they are.
fn property(escape: &str) -> String {
    let plain = |name: &str| name.to_lowercase().replace([' ', '_', '-'], "");
    let name = plain(&escape[3..escape.len() - 1]);
    let block = |wanted: &str| {
        let blocks = (0..=char::MAX.into())
            .step_by(16)
            .filter_map(char::from_u32);
        let mut blocks = blocks.filter_map(unicode_blocks::find_unicode_block);
        let is_wanted = |name: &str| {
            plain(name) == wanted
                || name == "Greek and Coptic" && wanted == "greek"
                || name == "Basic Latin" && wanted == "ascii"
        };
        blocks
            .find(|block| is_wanted(block.name()))
            .map(|block| range(block.start(), block.end()))
    };
    let members = match name.as_str() {
        _ if regex_syntax::parse(escape).is_ok() => None,
        "emojipresentation=emojidefault" => Some(r"\p{Emoji}&&\p{Emoji_Presentation}".to_owned()),
        "emojipresentation=textdefault" => Some(r"\p{Emoji}--\p{Emoji_Presentation}".to_owned()),
        "emojipresentation=text" => Some(r"\P{Emoji}".to_owned()),
        _ => ["in", "block=", "blk="]
            .iter()
            .find_map(|prefix| block(name.strip_prefix(prefix)?)),
    };
    members.map_or(escape.to_owned(), |members| {
        class(&members, escape.starts_with(r"\P"))
    })
}
