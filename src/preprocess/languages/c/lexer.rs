//! Cuts C into preprocessing tokens, after trigraphs are replaced and continued lines are joined.

use super::Dialect;
use crate::diagnostic::Diagnostic;
use crate::preprocess::token::{quoted_length, Gap, Kind, Place, Role, Texts, Token};
use crate::source::FileId;
use std::borrow::Cow;

/// A place where the joined text is shorter than the file.
struct Cut {
    /// In the joined text: where the trigraph's character or the next line begins.
    start: usize,
    /// The same, but after that character.
    end: usize,
    /// The bytes that this cut and all earlier ones have removed.
    removed: usize,
}

/// A file's text without trigraphs and continued lines.
struct Joined<'a> {
    text: Cow<'a, str>,
    cuts: Vec<Cut>,
}

impl<'a> Joined<'a> {
    fn new(original: &'a str, has_trigraphs: bool) -> Joined<'a> {
        let (mut text, mut cuts, mut done) = (String::new(), Vec::new(), 0);
        let has_trigraphs = has_trigraphs && original.contains("??");
        let starts: Vec<usize> = match has_trigraphs {
            true => original
                .match_indices(['\\', '?'])
                .map(|found| found.0)
                .collect(),
            false => original.match_indices('\\').map(|found| found.0).collect(),
        };
        for at in starts {
            let (character, length) = match original.as_bytes()[at..] {
                [b'\\', ..] => ('\\', 1),
                [b'?', b'?', third, ..] => {
                    match b"=/'()!<>-".iter().position(|&each| each == third) {
                        Some(number) => (char::from(b"#\\^[]|{}~"[number]), 3),
                        None => continue,
                    }
                }
                _ => continue,
            };
            // Compilers allow blanks between the backslash and the end of its line.
            let after = original[at + length..].trim_start_matches([' ', '\t', '\x0b', '\x0c']);
            let next_line = after.strip_prefix('\n').filter(|_| character == '\\');
            if next_line.is_some() || length == 3 {
                text += &original[done..at];
                let start = text.len();
                text.extend(next_line.is_none().then_some(character));
                done = next_line.map_or(at + length, |rest| original.len() - rest.len());
                let (end, removed) = (text.len(), done - text.len());
                cuts.push(Cut {
                    start,
                    end,
                    removed,
                });
            }
        }
        let text = match done {
            0 => Cow::Borrowed(original),
            _ => Cow::Owned(text + &original[done..]),
        };
        Joined { text, cuts }
    }

    /// The bytes that the first cuts have removed, as long as they pass the test.
    fn removed(&self, is_passed: impl Fn(&Cut) -> bool) -> usize {
        let passed = &self.cuts[..self.cuts.partition_point(is_passed)];
        passed.last().map_or(0, |cut| cut.removed)
    }

    fn place(&self, file: FileId, start: usize, end: usize) -> Place {
        Place {
            file,
            start: (start + self.removed(|cut| cut.end <= start)) as u32,
            end: (end + self.removed(|cut| cut.start < end)) as u32,
        }
    }
}

/// The length of the letter, digit or universal character name that opens `rest`, or 0.
fn letter_length(rest: &[u8], dialect: &Dialect) -> usize {
    let is_name =
        |digits: Option<&[u8]>| digits.is_some_and(|all| all.iter().all(u8::is_ascii_hexdigit));
    match *rest {
        [b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' | b'_', ..] => 1,
        [b'$', ..] if dialect.dollars => 1,
        _ if !dialect.unicode_names => 0,
        [0x80..=0xFF, ..] => 1,
        [b'\\', b'u', ..] if is_name(rest.get(2..6)) => 6,
        [b'\\', b'U', ..] if is_name(rest.get(2..10)) => 10,
        _ => 0,
    }
}

fn word_length(bytes: &[u8], dialect: &Dialect) -> usize {
    let mut length = 0;
    while let step @ 1.. = letter_length(&bytes[length..], dialect) {
        length += step;
    }
    length
}

fn number_length(bytes: &[u8], dialect: &Dialect) -> usize {
    let mut length = 1;
    loop {
        length += match bytes[length - 1..] {
            [b'e' | b'E', b'+' | b'-', ..] | [_, b'.', ..] => 1,
            [b'p' | b'P', b'+' | b'-', ..] if dialect.binary_exponents => 1,
            [_, b'\'', next, ..]
                if dialect.digit_separators && (next.is_ascii_alphanumeric() || next == b'_') =>
            {
                2
            }
            _ => match letter_length(&bytes[length..], dialect) {
                0 => return length,
                step => step,
            },
        };
    }
}

fn punctuation_length(bytes: &[u8], dialect: &Dialect) -> usize {
    match *bytes {
        [b'%', b':', b'%', b':', ..] if dialect.digraphs => 4,
        [b'%', b':' | b'>', ..] | [b'<', b':' | b'%', ..] | [b':', b'>', ..]
            if dialect.digraphs =>
        {
            2
        }
        [b'.', b'.', b'.', ..] | [b'<', b'<', b'=', ..] | [b'>', b'>', b'=', ..] => 3,
        [b'<' | b'>' | b'=' | b'!' | b'*' | b'/' | b'%' | b'+' | b'-' | b'&' | b'^' | b'|', b'=', ..]
        | [b'-', b'>', ..] => 2,
        [first @ (b'+' | b'-' | b'<' | b'>' | b'&' | b'|' | b'#' | b':'), second, ..]
            if first == second =>
        {
            2
        }
        _ => bytes[0].leading_ones().max(1) as usize,
    }
}

fn line_length(rest: &str) -> usize {
    rest.find('\n').unwrap_or(rest.len())
}

fn first_token(rest: &str, dialect: &Dialect) -> (Kind, usize) {
    let bytes = rest.as_bytes();
    if let [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] = bytes {
        return (Kind::Number, number_length(bytes, dialect));
    }
    let word = word_length(bytes, dialect);
    let is_quoted = match (bytes.get(word), &rest[..word]) {
        (Some(b'"' | b'\''), "" | "L") => true,
        (Some(b'"' | b'\''), "u" | "U") | (Some(b'"'), "u8") => dialect.unicode_literals,
        (Some(b'\''), "u8") => dialect.digit_separators,
        _ => false,
    };
    match is_quoted.then(|| quoted_length(&rest[word..], false)) {
        Some(Some(length)) => (Kind::Quoted, word + length),
        // A quote that is not closed takes the rest of its line, which then opens no comment.
        Some(None) => (Kind::Punctuation, line_length(rest)),
        None if word > 0 => (Kind::Word, word),
        None => (Kind::Punctuation, punctuation_length(bytes, dialect)),
    }
}

/// The length of the name of a file that opens `rest`, if the tokens of its `line` call for one.
/// Such a name holds neither comments nor escapes.
fn header_length(rest: &str, line: &[Token], texts: &Texts) -> Option<usize> {
    let closer = match rest.as_bytes()[0] {
        b'<' => '>',
        b'"' => '"',
        _ => return None,
    };
    line.first()
        .filter(|first| matches!(texts.of(first), "#" | "%:"))?;
    let is_wanted = match line {
        [_, keyword] => matches!(
            texts.of(keyword),
            "include" | "include_next" | "import" | "embed"
        ),
        [_, keyword, .., operator, open] => {
            matches!(texts.of(keyword), "if" | "elif")
                && open.role == Role::Parenthesis
                && matches!(
                    texts.of(operator),
                    "__has_include" | "__has_include_next" | "__has_embed"
                )
        }
        _ => false,
    };
    let end = is_wanted.then(|| rest[1..].find([closer, '\n']))??;
    rest[1 + end..].starts_with(closer).then_some(end + 2)
}

/// The length of `DELIMITER(…)DELIMITER"`, which follows the `R"` of a raw string.
fn raw_length(rest: &str) -> Option<usize> {
    let open = rest.bytes().take(17).position(|byte| byte == b'(')?;
    let closer = format!("){}\"", &rest[..open]);
    Some(open + rest[open..].find(&closer)? + closer.len())
}

pub fn tokens(
    original: &str,
    file: FileId,
    texts: &mut Texts,
    dialect: &Dialect,
) -> Result<Vec<Token>, Diagnostic> {
    let joined = Joined::new(original, dialect.trigraphs);
    let mut tokens = Vec::new();
    let (mut at, mut gap, mut line_start) = (0, Gap::Line, 0);
    while at < joined.text.len() {
        let rest = &joined.text[at..];
        let unclosed = |what: &str| {
            let place = joined.place(file, at, at + 2);
            Diagnostic::error(format!("unclosed {what}")).label(place.span(), "opened here")
        };
        let (length, blank) = match rest.as_bytes() {
            [b'\n', ..] => {
                line_start = tokens.len();
                (1, Gap::Line)
            }
            [b' ' | b'\t' | b'\r' | 0 | 0x0B | 0x0C, ..] => (1, Gap::Space),
            [b'/', b'/', ..] if dialect.line_comments => (line_length(rest), Gap::Space),
            [b'/', b'*', ..] => {
                let inside = rest[2..].find("*/").ok_or_else(|| unclosed("comment"))?;
                (inside + 4, Gap::Space)
            }
            _ => {
                let header = header_length(rest, &tokens[line_start..], texts);
                let (mut kind, mut length) = header.map_or_else(
                    || first_token(rest, dialect),
                    |length| (Kind::Quoted, length),
                );
                let mut text = Cow::Borrowed(&rest[..length]);
                if dialect.raw_strings
                    && rest[length..].starts_with('"')
                    && matches!(&*text, "R" | "LR" | "uR" | "UR" | "u8R")
                {
                    // A raw string keeps its trigraphs and its continued lines.
                    let start = joined.place(file, at, at + length + 1).end as usize;
                    let end = start
                        + raw_length(&original[start..]).ok_or_else(|| unclosed("raw string"))?;
                    text = Cow::Owned(format!("{text}\"{}", &original[start..end]));
                    length = end - joined.removed(|cut| cut.end + cut.removed <= end) - at;
                    kind = Kind::Quoted;
                }
                let role = match &*text {
                    "(" => Role::Parenthesis,
                    ")" => Role::Closes,
                    "," => Role::Separates,
                    _ => Role::Plain,
                };
                let name = texts.name(&text);
                if kind == Kind::Word && text.contains('\\') {
                    texts.add_alias(name, &super::constants::with_characters(&text));
                }
                tokens.push(Token::new(
                    name,
                    kind,
                    role,
                    gap,
                    joined.place(file, at, at + length),
                ));
                gap = Gap::None;
                (length, Gap::None)
            }
        };
        at += length;
        gap = gap.max(blank);
    }
    Ok(tokens)
}
