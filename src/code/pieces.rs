//! Cuts code into words, strings, comments and punctuation. That is enough to find where it ends.

use super::Language;
use pest::unicode::{XID_CONTINUE, XID_START};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    /// `'a`: a lifetime, a label or a type variable.
    Tick,
    /// A string or a character.
    Quoted,
    Comment,
    Space,
    Other,
}

#[derive(Clone, Copy, Debug)]
pub struct Piece<'a> {
    pub kind: Kind,
    pub start: usize,
    pub text: &'a str,
}

impl Piece<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn is_blank(&self) -> bool {
        matches!(self.kind, Kind::Space | Kind::Comment)
    }

    /// How the piece changes the depth of brackets.
    pub fn nesting(&self) -> isize {
        match self.text {
            "(" | "[" | "{" => 1,
            ")" | "]" | "}" => -1,
            _ => 0,
        }
    }
}

/// Whether YARD and Rust take it as a name. Unicode bars some letters and digits, such as `²`.
pub fn is_identifier(text: &str) -> bool {
    text.starts_with(|c: char| XID_START(c) && c.is_alphabetic() || c == '_')
        && text
            .chars()
            .all(|c| XID_CONTINUE(c) && is_word_character(c))
}

pub fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Cuts code into pieces that cover it. A string or comment that never closes runs to the end.
pub fn pieces(code: &str, language: Language) -> impl Iterator<Item = Piece<'_>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let (kind, length) = first_piece(&code[at..], language)?;
        let start = at;
        at += length;
        Some(Piece {
            kind,
            start,
            text: &code[start..at],
        })
    })
}

/// The pieces that are neither space nor comment.
pub fn significant(code: &str, language: Language) -> Vec<Piece<'_>> {
    pieces(code, language)
        .filter(|piece| !piece.is_blank())
        .collect()
}

/// A shortcut for the commonest pieces, which are the same in every language. It gives `None` if it
/// is not sure. Each Rust parser costs one pass over the runtime's source, so this is written to be
/// quick in a debug build too.
fn plain_piece(rest: &[u8]) -> Option<(Kind, usize)> {
    let mut after = rest;
    let kind = match rest {
        [b')' | b'[' | b']' | b'}' | b',' | b';' | b'&' | b'<' | b'>', ..] => {
            return Some((Kind::Other, 1))
        }
        [b' ' | b'\n', ..] => {
            while let [b' ' | b'\n', more @ ..] = after {
                after = more;
            }
            Kind::Space
        }
        [b'a'..=b'z' | b'A'..=b'Z', ..] => {
            while let [b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_', more @ ..] = after {
                after = more;
            }
            Kind::Word
        }
        _ => return None,
    };
    match (kind, after) {
        (_, [0..=31 | 128.., ..]) | (Kind::Word, [b'"' | b'#' | b'\'', ..]) => None,
        _ => Some((kind, rest.len() - after.len())),
    }
}

fn first_piece(rest: &str, language: Language) -> Option<(Kind, usize)> {
    if let Some(piece) = plain_piece(rest.as_bytes()) {
        return Some(piece);
    }
    let first = rest.chars().next()?;
    let run = |from: usize, keep: &dyn Fn(char) -> bool| {
        rest[from..]
            .find(|c| !keep(c))
            .map_or(rest.len(), |n| from + n)
    };
    if let Some(length) = comment(rest, language) {
        return Some((Kind::Comment, length));
    }
    if let Some(length) = raw_string(rest, language).or_else(|| quoted(rest, language)) {
        return Some((Kind::Quoted, length));
    }
    Some(match first {
        '\'' if rest[1..].starts_with(is_word_character) => {
            (Kind::Tick, run(1, &is_word_character))
        }
        _ if first.is_whitespace() => (Kind::Space, run(0, &char::is_whitespace)),
        _ if first.is_ascii_digit() => (Kind::Other, run(0, &is_word_character)),
        _ if is_word_character(first) => (
            Kind::Word,
            run(0, &|c| {
                is_word_character(c) || c == '\'' && language.is_ml()
            }),
        ),
        _ if ["::", "->", "..", "=>"]
            .iter()
            .any(|pair| rest.starts_with(pair)) =>
        {
            (Kind::Other, 2)
        }
        _ => (Kind::Other, first.len_utf8()),
    })
}

fn through(rest: &str, from: usize, end: &str) -> usize {
    rest[from..]
        .find(end)
        .map_or(rest.len(), |at| from + at + end.len())
}

fn comment(rest: &str, language: Language) -> Option<usize> {
    if language == Language::Erlang {
        return rest
            .starts_with('%')
            .then(|| rest.find('\n').unwrap_or(rest.len()));
    }
    if language.is_c() {
        return c_comment(rest);
    }
    match (rest.get(..2)?, language) {
        ("//", Language::Rust | Language::FSharp | Language::Java) => {
            Some(rest.find('\n').unwrap_or(rest.len()))
        }
        ("/*", Language::Java) => Some(through(rest, 2, "*/")),
        ("/*", Language::Rust) => {
            Some(nested_comment(rest, "/*", "*/", |_| None).unwrap_or(rest.len()))
        }
        ("(*", Language::FSharp) if rest.starts_with("(*)") => None,
        ("(*", Language::OCaml | Language::FSharp) => Some(
            nested_comment(rest, "(*", "*)", |inner| quoted(inner, language)).unwrap_or(rest.len()),
        ),
        _ => None,
    }
}

/// The characters that C reads, each with the place where it ends. A backslash at the end of a line
/// joins the line with the next, before anything else is read.
fn spliced(code: &str) -> impl Iterator<Item = (char, usize)> + '_ {
    let mut rest = code;
    std::iter::from_fn(move || {
        while let Some(next) = rest.strip_prefix("\\\n").or(rest.strip_prefix("\\\r\n")) {
            rest = next;
        }
        let c = rest.chars().next()?;
        rest = &rest[c.len_utf8()..];
        Some((c, code.len() - rest.len()))
    })
}

fn c_comment(rest: &str) -> Option<usize> {
    let mut characters = spliced(rest.strip_prefix('/')?).map(|(c, end)| (c, end + 1));
    let end = match characters.next()?.0 {
        '/' => characters.find(|(c, _)| *c == '\n').map(|(_, end)| end - 1),
        '*' => {
            let mut previous = ' ';
            let closes =
                |&(c, _): &(char, usize)| std::mem::replace(&mut previous, c) == '*' && c == '/';
            characters.find(closes).map(|(_, end)| end)
        }
        _ => return None,
    };
    Some(end.unwrap_or(rest.len()))
}

fn c_string(rest: &str) -> Option<usize> {
    let mut characters = spliced(rest).skip(1);
    while let Some((c, end)) = characters.next() {
        if c == '"' {
            return Some(end);
        } else if c == '\\' {
            characters.next();
        }
    }
    None
}

/// The length of the comment that opens `rest`, if it closes. `opaque` measures text in which
/// delimiters do not count.
pub fn nested_comment(
    rest: &str,
    open: &str,
    close: &str,
    opaque: impl Fn(&str) -> Option<usize>,
) -> Option<usize> {
    let mut at = open.len();
    let mut depth = 1;
    while depth > 0 {
        let inner = &rest[at..];
        if inner.starts_with(open) {
            at += open.len();
            depth += 1;
        } else if inner.starts_with(close) {
            at += close.len();
            depth -= 1;
        } else {
            at += opaque(inner).or(inner.chars().next().map(char::len_utf8))?;
        }
    }
    Some(at)
}

fn raw_string(rest: &str, language: Language) -> Option<usize> {
    let (opening, closing) = match language {
        Language::Rust => {
            let after = ["r", "br", "cr"]
                .iter()
                .find_map(|prefix| rest.strip_prefix(prefix))?;
            let quote = after.trim_start_matches('#');
            (
                rest.len() - quote.strip_prefix('"')?.len(),
                format!("\"{}", &after[..after.len() - quote.len()]),
            )
        }
        Language::C | Language::Cpp => {
            let (tag, _) = rest.strip_prefix("R\"")?.split_once('(')?;
            (tag.len() + 3, format!("){tag}\""))
        }
        Language::OCaml => {
            let bar = rest
                .strip_prefix('{')?
                .trim_start_matches(|c: char| c.is_ascii_lowercase() || c == '_');
            let opening = rest.len() - bar.strip_prefix('|')?.len();
            (opening, format!("|{}}}", &rest[1..opening - 1]))
        }
        Language::Erlang | Language::Java => return None,
        Language::FSharp if rest.starts_with("\"\"\"") => (3, "\"\"\"".to_owned()),
        Language::FSharp => (rest.starts_with("@\"").then_some(2)?, "\"".to_owned()),
    };
    Some(through(rest, opening, &closing))
}

fn quoted(rest: &str, language: Language) -> Option<usize> {
    if rest.starts_with('"') {
        let length = if language.is_c() {
            c_string(rest)
        } else {
            delimited(rest)
        };
        return Some(length.unwrap_or(rest.len()));
    }
    match (language, rest.chars().next()?) {
        // `$}` is a character.
        (Language::Erlang, '$') => {
            return rest
                .char_indices()
                .nth(if rest[1..].starts_with('\\') { 3 } else { 2 })
                .map(|(end, _)| end)
        }
        // Atoms, and the strings of ANTLR's other target languages.
        (Language::Erlang | Language::Java, '\'') => {
            return delimited(rest).filter(|&length| !rest[..length].contains('\n'))
        }
        _ => {}
    }
    let mut inside = rest.strip_prefix('\'')?.chars();
    let one_character = inside.next()? == '\\' || inside.next()? == '\'';
    let window = rest
        .char_indices()
        .take(16)
        .find(|&(_, c)| c == '\n')
        .map_or(rest, |(at, _)| &rest[..at]);
    (one_character || language.is_c())
        .then(|| delimited(window))
        .flatten()
        .filter(|&length| length <= 16)
}

/// The length of the text that opens with a delimiter and ends with the same one; a backslash
/// escapes.
pub fn delimited(rest: &str) -> Option<usize> {
    let mut characters = rest.char_indices();
    let (_, delimiter) = characters.next()?;
    while let Some((at, c)) = characters.next() {
        if c == delimiter {
            return Some(at + 1);
        } else if c == '\\' {
            characters.next();
        }
    }
    None
}

/// Where the bracket that opens `code` closes.
pub fn closing_bracket(code: &str, language: Language) -> Option<usize> {
    let (open, close) = if code.starts_with('{') {
        ("{", "}")
    } else {
        ("[", "]")
    };
    let mut depth = 1;
    for piece in pieces(&code[1..], language) {
        if piece.text == open {
            depth += 1;
        } else if piece.text == close {
            depth -= 1;
        }
        if depth == 0 {
            return Some(piece.start + 1);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::Language::*;

    #[test]
    fn finds_the_closing_brace_in_each_language() {
        for (language, action) in [
            (
                Rust,
                "{ f::<'a>('}', \"}\", r#\"\"}\"#, b'\\'') /* /* } */ } */ }",
            ),
            (Rust, "{ 'outer: loop { break 'outer } // }\n }"),
            (C, "{ (*p) = '}'; /* } */ puts(\"\\\"}\"); }"),
            (C, "{\n#error don't\n }"),
            (C, "{ /\\\n* } *\\\n/ // \\\n }\n \"\\\\\n\" }\" }"),
            (OCaml, "{ ( *. ) (* } \"*)\" *) '}' x' {|}|} { a = 1 } }"),
            (FSharp, "{ (*) 1 (x : 'a) @\"\\\" // }\n }"),
        ] {
            assert_eq!(
                closing_bracket(&format!("{action} x }}"), language),
                Some(action.len() - 1),
                "{action}"
            );
        }
        assert_eq!(closing_bracket("{ \"}", C), None);
    }
}
