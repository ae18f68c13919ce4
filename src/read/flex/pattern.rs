//! flex's patterns as regular expressions.
//!
//! flex reads bytes, and yard characters. A set that has a lead byte of UTF-8 takes the characters
//! that begin with it, and one that has only later bytes takes nothing more.

use crate::diagnostic::{closest, Diagnostic};
use crate::limits::{Limit, Limits};
use crate::read::shared::literal::escaped;
use crate::source::Text;
use indexmap::IndexMap;

#[derive(Default)]
pub struct Translated {
    pub regex: String,
    pub trailing: Option<String>,
    pub is_at_line_start: bool,
}

/// Of the pattern that opens `text`: it ends at white space outside quotes, sets and `(?x:…)`.
pub fn length(text: &str) -> usize {
    let mut at = 0;
    let mut free_depth = 0;
    while let Some(c) = text[at..].chars().next() {
        let rest = &text[at..];
        at += match c {
            '\\' => 1 + rest[1..].chars().next().map_or(0, char::len_utf8),
            '"' | '[' => bracketed_length(rest).unwrap_or(1),
            '(' if free_depth > 0
                || flags(rest).is_some_and(|flags| flags.contains(['x', '#'])) =>
            {
                free_depth += 1;
                1
            }
            ')' if free_depth > 0 => {
                free_depth -= 1;
                1
            }
            _ if c.is_ascii_whitespace() && free_depth == 0 => break,
            _ => c.len_utf8(),
        };
    }
    at
}

/// What stands between `(?` and `:`, or `#` for a comment.
fn flags(rest: &str) -> Option<&str> {
    let after = rest.strip_prefix("(?")?;
    let length = after.find(|c| !"isx-".contains(c))?;
    match after.as_bytes()[length] {
        b':' => Some(&after[..length]),
        b'#' if length == 0 => Some("#"),
        _ => None,
    }
}

/// Of the quoted text or the set that opens `rest`.
fn bracketed_length(rest: &str) -> Option<usize> {
    let is_set = rest.starts_with('[');
    let mut at = ["[^]", "[]"]
        .iter()
        .find(|start| rest.starts_with(**start))
        .map_or(1, |start| start.len());
    loop {
        let c = rest[at..].chars().next().filter(|&c| c != '\n')?;
        at += match c {
            '\\' => 1 + rest[at + 1..].chars().next()?.len_utf8(),
            '[' if is_set => named_class(&rest[at..]).map_or(1, |name| name.len() + 4),
            _ if c == if is_set { ']' } else { '"' } => return Some(at + 1),
            _ => c.len_utf8(),
        };
    }
}

/// `alpha`, for `[:alpha:]`.
fn named_class(rest: &str) -> Option<&str> {
    let after = rest.strip_prefix("[:")?;
    let name = &after[..after.find(|c: char| !c.is_ascii_alphabetic() && c != '^')?];
    after[name.len()..].starts_with(":]").then_some(name)
}

type Bytes = [bool; 256];

#[derive(Clone, Copy)]
struct Mode {
    ignores_case: bool,
    dot_takes_newline: bool,
    skips_space: bool,
}

pub struct Translator<'a> {
    pub definitions: &'a IndexMap<String, Text>,
    pub ignores_case: bool,
    pub limits: Limits,
}

/// A pattern or a definition that is being read.
struct Reading<'a> {
    written: &'a Text,
    rest: &'a str,
    depth: usize,
}

impl Reading<'_> {
    fn eat(&mut self, prefix: &str) -> bool {
        self.rest
            .strip_prefix(prefix)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.written.span)
    }

    /// The bytes of one character, which may be escaped.
    fn character(&mut self) -> Vec<u8> {
        let is_escaped = self.rest.len() > 1 && self.eat("\\");
        let (digits, radix, most) = match self.rest.strip_prefix('x') {
            Some(digits) => (digits, 16, 2),
            None => (self.rest, 8, 3),
        };
        let count = digits
            .chars()
            .take(most)
            .take_while(|c| c.is_digit(radix))
            .count();
        if is_escaped && count > 0 {
            self.rest = &digits[count..];
            return vec![u32::from_str_radix(&digits[..count], radix).unwrap_or(0) as u8];
        }
        let mut characters = self.rest.chars();
        let c = characters.next().unwrap_or('\\');
        self.rest = characters.as_str();
        match "abfnrtv".find(c).filter(|_| is_escaped) {
            Some(position) => vec![b"\x07\x08\x0c\n\r\t\x0b"[position]],
            None => c.to_string().into_bytes(),
        }
    }
}

impl Translator<'_> {
    pub fn rule(&self, written: &Text) -> Result<Translated, Diagnostic> {
        let mode = Mode {
            ignores_case: self.ignores_case,
            dot_takes_newline: false,
            skips_space: false,
        };
        // A pattern that is one definition may have its anchors there.
        let name = written
            .text
            .strip_prefix('{')
            .and_then(|rest| rest.strip_suffix('}'));
        let has_anchor = |inner: &&Text| inner.text.starts_with('^') || inner.text.ends_with('$');
        let written = name
            .and_then(|name| self.definitions.get(name))
            .filter(has_anchor)
            .unwrap_or(written);
        let mut reading = Reading {
            written,
            rest: &written.text,
            depth: 0,
        };
        let mut translated = Translated {
            is_at_line_start: reading.eat("^"),
            ..Translated::default()
        };
        let is_headless = reading.rest.starts_with('/');
        translated.regex = self.choice(&mut reading, mode)?;
        if reading.eat("/") {
            if is_headless || reading.rest.is_empty() {
                let error = reading.error("`/` needs a pattern on each side");
                return Err(error.help("for the character itself, write `\"/\"`"));
            }
            let context = self.choice(&mut reading, mode)?;
            translated.trailing = Some(context).filter(|regex| !regex.is_empty());
        }
        if reading.eat("$") {
            let before = translated
                .trailing
                .map_or(String::new(), |regex| format!("({regex})"));
            translated.trailing = Some(before + r"\n");
        }
        match reading.rest.chars().next() {
            Some(c) => Err(reading.error(format!("unexpected `{c}` in this pattern"))),
            None if translated.regex.is_empty() => Ok(Translated {
                regex: "(?:)".to_owned(),
                ..translated
            }),
            None => Ok(translated),
        }
    }

    fn choice(&self, reading: &mut Reading, mode: Mode) -> Result<String, Diagnostic> {
        if reading.depth > self.limits[Limit::Nesting] {
            let error = reading.error(format!(
                "this nests deeper than the limit of {}",
                self.limits[Limit::Nesting]
            ));
            return Err(error.past(Limit::Nesting));
        }
        let mut regex = String::new();
        loop {
            if mode.skips_space {
                reading.rest = reading.rest.trim_start();
                if let Some((_, after)) = reading
                    .rest
                    .strip_prefix("/*")
                    .and_then(|rest| rest.split_once("*/"))
                {
                    reading.rest = after;
                    continue;
                }
            }
            let is_end = reading.rest == "$" && reading.depth == 0;
            if reading.rest.is_empty() || is_end || reading.rest.starts_with([')', '/']) {
                return Ok(regex);
            } else if reading.eat("|") {
                regex.push('|');
                continue;
            }
            regex += &self.repeated(reading, mode)?;
            if regex.len() > self.limits[Limit::PatternSize] {
                let error = reading.error(format!(
                    "with its definitions, the pattern is over the limit of {} bytes",
                    self.limits[Limit::PatternSize]
                ));
                return Err(error.past(Limit::PatternSize));
            }
        }
    }

    fn repeated(&self, reading: &mut Reading, mode: Mode) -> Result<String, Diagnostic> {
        let (mut regex, mut is_unit) = self.atom(reading, mode)?;
        loop {
            let rest = reading.rest;
            let length = match rest.as_bytes() {
                [b'*' | b'+' | b'?', ..] => 1,
                [b'{', b'0'..=b'9', ..] => {
                    1 + rest
                        .find('}')
                        .ok_or_else(|| reading.error("a count in this pattern is never closed"))?
                }
                _ => return Ok(regex),
            };
            if !is_unit {
                regex = format!("({regex})");
            }
            regex += &rest[..length];
            reading.rest = &rest[length..];
            is_unit = false;
        }
    }

    /// It also says whether an operator can follow with no parentheses.
    fn atom(&self, reading: &mut Reading, mode: Mode) -> Result<(String, bool), Diagnostic> {
        let rest = reading.rest;
        if rest.starts_with('(') {
            return Ok((self.group(reading, mode)?, true));
        } else if rest.starts_with('[') {
            let mut set = self.set(reading, mode)?;
            while let Some(adds) = [("{+}", true), ("{-}", false)]
                .iter()
                .find(|each| reading.eat(each.0))
                .map(|each| each.1)
            {
                let other = self.set(reading, mode)?;
                set = std::array::from_fn(|byte| if other[byte] { adds } else { set[byte] });
            }
            return Ok((class(&set), true));
        } else if reading.eat(".") {
            return Ok((
                (if mode.dot_takes_newline {
                    "(?s:.)"
                } else {
                    "."
                })
                .to_owned(),
                true,
            ));
        } else if let Some((name, after)) =
            rest.strip_prefix('{').and_then(|rest| rest.split_once('}'))
        {
            let written = self.definitions.get(name).ok_or_else(|| {
                let error = reading.error(format!("undefined definition `{name}`"));
                match closest(name, self.definitions.keys().map(String::as_str)) {
                    Some(near) => error.help(format!("did you mean `{{{near}}}`?")),
                    None => error.help("define it before the first `%%`"),
                }
            })?;
            let mut inner = Reading {
                written,
                rest: &written.text,
                depth: reading.depth + 1,
            };
            let regex = self.choice(&mut inner, mode)?;
            if let Some(c) = inner.rest.chars().next() {
                return Err(inner.error(format!("unexpected `{c}` in this definition")));
            }
            reading.rest = after;
            let needs_parentheses = regex.contains('|');
            return Ok((
                if needs_parentheses {
                    format!("({regex})")
                } else {
                    regex
                },
                needs_parentheses,
            ));
        }
        let mut bytes = Vec::new();
        if reading.eat("\"") {
            while !reading.eat("\"") {
                if reading.rest.is_empty() {
                    return Err(reading.error("a quote in this pattern is never closed"));
                }
                bytes.extend(reading.character());
            }
        } else if rest.starts_with(['*', '+', '?']) {
            return Err(reading.error(format!("`{}` follows nothing in this pattern", &rest[..1])));
        } else {
            bytes = reading.character();
            // The escaped bytes of one character belong together.
            while std::str::from_utf8(&bytes).is_err_and(|error| error.error_len().is_none())
                && reading.rest.starts_with('\\')
            {
                bytes.extend(reading.character());
            }
        }
        Ok((literal(&bytes, mode), bytes.len() == 1))
    }

    fn group(&self, reading: &mut Reading, mut mode: Mode) -> Result<String, Diagnostic> {
        let flags = flags(reading.rest);
        if flags == Some("#") {
            reading.rest = reading.rest.split_once(')').map_or("", |parts| parts.1);
            return Ok(String::new());
        }
        reading.rest = &reading.rest[flags.map_or(1, |flags| flags.len() + 3)..];
        let mut is_on = true;
        for flag in flags.unwrap_or("").chars() {
            match flag {
                'i' => mode.ignores_case = is_on,
                's' => mode.dot_takes_newline = is_on,
                'x' => mode.skips_space = is_on,
                _ => is_on = false,
            }
        }
        reading.depth += 1;
        let inside = self.choice(reading, mode)?;
        reading.depth -= 1;
        if !reading.eat(")") {
            return Err(reading.error("a parenthesis in this pattern is never closed"));
        }
        Ok(format!("({inside})"))
    }

    fn set(&self, reading: &mut Reading, mode: Mode) -> Result<Bytes, Diagnostic> {
        let length = bracketed_length(reading.rest).filter(|_| reading.rest.starts_with('['));
        let length =
            length.ok_or_else(|| reading.error("a set in this pattern is never closed"))?;
        let after = &reading.rest[length..];
        reading.rest = &reading.rest[1..length - 1];
        let is_negated = reading.eat("^");
        let mut set = [false; 256];
        while !reading.rest.is_empty() {
            if let Some(name) = named_class(reading.rest) {
                let test = posix_class(name.trim_start_matches('^'))
                    .ok_or_else(|| reading.error(format!("unknown class `[:{name}:]`")))?;
                for byte in (0..=u8::MAX).filter(|byte| test(byte) != name.starts_with('^')) {
                    set[usize::from(byte)] = true;
                }
                reading.rest = &reading.rest[name.len() + 4..];
                continue;
            }
            let bytes = reading.character();
            if reading.rest.len() > 1 && reading.eat("-") {
                let high = reading.character()[0];
                if high < bytes[0] {
                    return Err(reading.error("a range in this pattern runs backwards"));
                }
                set[usize::from(bytes[0])..=usize::from(high)].fill(true);
            }
            for byte in bytes {
                set[usize::from(byte)] = true;
            }
        }
        reading.rest = after;
        let has = |byte: u8| match mode.ignores_case {
            true => {
                set[usize::from(byte.to_ascii_lowercase())]
                    || set[usize::from(byte.to_ascii_uppercase())]
            }
            false => set[usize::from(byte)],
        };
        Ok(std::array::from_fn(|byte| has(byte as u8) != is_negated))
    }
}

fn posix_class(name: &str) -> Option<fn(&u8) -> bool> {
    Some(match name {
        "alnum" => u8::is_ascii_alphanumeric,
        "alpha" => u8::is_ascii_alphabetic,
        "blank" => |byte| b" \t".contains(byte),
        "cntrl" => u8::is_ascii_control,
        "digit" => u8::is_ascii_digit,
        "graph" => u8::is_ascii_graphic,
        "lower" => u8::is_ascii_lowercase,
        "print" => |byte| (b' '..=b'~').contains(byte),
        "punct" => u8::is_ascii_punctuation,
        "space" => |byte| b" \t\n\x0b\x0c\r".contains(byte),
        "upper" => u8::is_ascii_uppercase,
        "xdigit" => u8::is_ascii_hexdigit,
        _ => return None,
    })
}

fn literal(bytes: &[u8], mode: Mode) -> String {
    let mut regex = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            regex += &match mode.ignores_case && c.is_ascii_alphabetic() {
                true => format!("[{}{}]", c.to_ascii_lowercase(), c.to_ascii_uppercase()),
                false => escaped(&c.to_string(), false),
            };
        }
        for &stray in chunk.invalid() {
            regex += &class(&std::array::from_fn(|byte| byte == usize::from(stray)));
        }
    }
    regex
}

/// The characters whose UTF-8 begins with this byte, if any does.
fn characters(lead: u8) -> Option<(u32, u32)> {
    let (shift, mask, least) = match lead {
        0x00..=0x7F => return Some((lead.into(), lead.into())),
        0xC2..=0xDF => (6, 0x1F, 0x80),
        0xE0..=0xEF => (12, 0x0F, 0x800),
        0xF0..=0xF4 => (18, 0x07, 0x1_0000),
        _ => return None,
    };
    let first = u32::from(lead & mask) << shift;
    Some((
        first.max(least),
        (first + (1 << shift) - 1).min(char::MAX.into()),
    ))
}

fn class(set: &Bytes) -> String {
    let members = |wanted: bool| {
        let ranges: Vec<(u32, u32)> = (0..=u8::MAX)
            .filter(|&byte| set[usize::from(byte)] == wanted)
            .filter_map(characters)
            .collect();
        let joined = ranges.chunk_by(|a, b| a.1 + 1 == b.0);
        joined
            .map(|run| crate::read::shared::literal::range(run[0].0, run[run.len() - 1].1))
            .collect::<String>()
    };
    match (members(true), members(false)) {
        (inside, _) if inside.is_empty() && set.contains(&true) => "(?:)".to_owned(),
        (inside, _) if inside.is_empty() => r"[^\s\S]".to_owned(),
        (_, outside) if outside.is_empty() => "(?s:.)".to_owned(),
        (inside, outside) if outside.len() < inside.len() => format!("[^{outside}]"),
        (inside, _) => format!("[{inside}]"),
    }
}
