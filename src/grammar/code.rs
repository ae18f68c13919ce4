//! Just enough of each action language to find where code ends and which names it uses.

use std::ops::Range;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Language {
    Rust,
    C,
    #[default]
    OCaml,
    FSharp,
    Erlang,
    Java,
}

impl Language {
    pub const ALL: [Language; 6] =
        [Language::Rust, Language::C, Language::OCaml, Language::FSharp, Language::Erlang, Language::Java];

    /// The word after `%language`.
    pub fn keyword(self) -> &'static str {
        match self {
            Language::Rust => "rust",
            Language::C => "c",
            Language::OCaml => "ocaml",
            Language::FSharp => "fsharp",
            Language::Erlang => "erlang",
            Language::Java => "java",
        }
    }

    pub fn from_keyword(word: &str) -> Option<Language> {
        Language::ALL.into_iter().find(|language| language.keyword().eq_ignore_ascii_case(word))
    }

    pub fn title(self) -> &'static str {
        match self {
            Language::Rust => "Rust",
            Language::C => "C",
            Language::OCaml => "OCaml",
            Language::FSharp => "F#",
            Language::Erlang => "Erlang",
            Language::Java => "Java",
        }
    }

    /// Whether arguments are separated by spaces.
    pub fn is_ml(self) -> bool {
        matches!(self, Language::OCaml | Language::FSharp)
    }
}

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
    /// How the piece changes the depth of brackets.
    pub fn nesting(&self) -> isize {
        match self.text {
            "(" | "[" | "{" => 1,
            ")" | "]" | "}" => -1,
            _ => 0,
        }
    }
}

pub fn is_identifier(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_') && text.chars().all(is_word_character)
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
        Some(Piece { kind, start, text: &code[start..at] })
    })
}

/// The pieces that are neither space nor comment.
pub fn significant(code: &str, language: Language) -> Vec<Piece<'_>> {
    pieces(code, language).filter(|piece| !matches!(piece.kind, Kind::Space | Kind::Comment)).collect()
}

fn first_piece(rest: &str, language: Language) -> Option<(Kind, usize)> {
    let first = rest.chars().next()?;
    let run =
        |from: usize, keep: &dyn Fn(char) -> bool| rest[from..].find(|c| !keep(c)).map_or(rest.len(), |n| from + n);
    if let Some(length) = comment(rest, language) {
        return Some((Kind::Comment, length));
    }
    if let Some(length) = raw_string(rest, language).or_else(|| quoted(rest, language)) {
        return Some((Kind::Quoted, length));
    }
    Some(match first {
        '\'' if rest[1..].starts_with(is_word_character) => (Kind::Tick, run(1, &is_word_character)),
        _ if first.is_whitespace() => (Kind::Space, run(0, &char::is_whitespace)),
        _ if first.is_ascii_digit() => (Kind::Other, run(0, &is_word_character)),
        _ if is_word_character(first) => {
            (Kind::Word, run(0, &|c| is_word_character(c) || c == '\'' && language.is_ml()))
        }
        _ if ["::", "->", "..", "=>"].iter().any(|pair| rest.starts_with(pair)) => (Kind::Other, 2),
        _ => (Kind::Other, first.len_utf8()),
    })
}

fn through(rest: &str, from: usize, end: &str) -> usize {
    rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len())
}

fn comment(rest: &str, language: Language) -> Option<usize> {
    if language == Language::Erlang {
        return rest.starts_with('%').then(|| rest.find('\n').unwrap_or(rest.len()));
    }
    match (rest.get(..2)?, language) {
        ("//", Language::Rust | Language::C | Language::FSharp | Language::Java) => {
            Some(rest.find('\n').unwrap_or(rest.len()))
        }
        ("/*", Language::C | Language::Java) => Some(through(rest, 2, "*/")),
        ("/*", Language::Rust) => Some(nested_comment(rest, "/*", "*/", |_| None).unwrap_or(rest.len())),
        ("(*", Language::FSharp) if rest.starts_with("(*)") => None,
        ("(*", Language::OCaml | Language::FSharp) => {
            Some(nested_comment(rest, "(*", "*)", |inner| quoted(inner, language)).unwrap_or(rest.len()))
        }
        _ => None,
    }
}

/// The length of the comment that opens `rest`, if it closes. `opaque` measures text in which delimiters do not count.
pub fn nested_comment(rest: &str, open: &str, close: &str, opaque: impl Fn(&str) -> Option<usize>) -> Option<usize> {
    let (mut at, mut depth) = (open.len(), 1);
    while depth > 0 {
        let inner = &rest[at..];
        if inner.starts_with(open) {
            (at, depth) = (at + open.len(), depth + 1);
        } else if inner.starts_with(close) {
            (at, depth) = (at + close.len(), depth - 1);
        } else {
            at += opaque(inner).or(inner.chars().next().map(char::len_utf8))?;
        }
    }
    Some(at)
}

fn raw_string(rest: &str, language: Language) -> Option<usize> {
    let (opening, closing) = match language {
        Language::Rust => {
            let after = ["r", "br", "cr"].iter().find_map(|prefix| rest.strip_prefix(prefix))?;
            let quote = after.trim_start_matches('#');
            (rest.len() - quote.strip_prefix('"')?.len(), format!("\"{}", &after[..after.len() - quote.len()]))
        }
        Language::C => {
            let (tag, _) = rest.strip_prefix("R\"")?.split_once('(')?;
            (tag.len() + 3, format!("){tag}\""))
        }
        Language::OCaml => {
            let bar = rest.strip_prefix('{')?.trim_start_matches(|c: char| c.is_ascii_lowercase() || c == '_');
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
        return Some(delimited(rest).unwrap_or(rest.len()));
    }
    match (language, rest.chars().next()?) {
        // `$}` is a character.
        (Language::Erlang, '$') => {
            return rest.char_indices().nth(if rest[1..].starts_with('\\') { 3 } else { 2 }).map(|(end, _)| end)
        }
        // Atoms, and the strings of ANTLR's other target languages.
        (Language::Erlang | Language::Java, '\'') => {
            return delimited(rest).filter(|&length| !rest[..length].contains('\n'))
        }
        _ => {}
    }
    let mut inside = rest.strip_prefix('\'')?.chars();
    let one_character = inside.next()? == '\\' || inside.next()? == '\'';
    let window = rest.char_indices().take(16).find(|&(_, c)| c == '\n').map_or(rest, |(at, _)| &rest[..at]);
    (one_character || language == Language::C).then(|| delimited(window)).flatten().filter(|&length| length <= 16)
}

/// The length of the text that opens with a delimiter and ends with the same one; a backslash escapes.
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
    let (open, close) = if code.starts_with('{') { ("{", "}") } else { ("[", "]") };
    let mut depth = 1;
    let last = pieces(&code[1..], language).find(|piece| {
        depth += isize::from(piece.text == open) - isize::from(piece.text == close);
        depth == 0
    });
    last.map(|piece| piece.start + 1)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Separator {
    Space,
    Comma,
    /// A comma outside `<…>`, for lists that hold types.
    CommaAmongTypes,
}

/// The parts of a list, without the space around them.
pub fn split(code: &str, language: Language, separator: Separator) -> Vec<Range<usize>> {
    let mut parts: Vec<Range<usize>> = Vec::new();
    let (mut depth, mut angles, mut open, mut previous) = (0, 0, false, "");
    for piece in pieces(code, language) {
        let blank = matches!(piece.kind, Kind::Space | Kind::Comment);
        if depth == 0 && angles == 0 && if separator == Separator::Space { blank } else { piece.text == "," } {
            open = false;
        } else if !blank {
            depth += piece.nesting();
            let generic =
                separator == Separator::CommaAmongTypes || angles > 0 || previous == "::" && !language.is_ml();
            angles += isize::from(piece.text == "<" && generic) - isize::from(piece.text == ">" && angles > 0);
            let end = piece.start + piece.text.len();
            match parts.last_mut() {
                Some(part) if open => part.end = end,
                _ => parts.push(piece.start..end),
            }
            (open, previous) = (true, piece.text);
        }
    }
    parts
}

/// Where the `:` of `pattern: type` stands.
pub fn annotation_colon(code: &str, language: Language) -> Option<usize> {
    let mut depth = 0;
    let colon = pieces(code, language).find(|piece| {
        depth += piece.nesting();
        depth == 0 && piece.text == ":"
    });
    colon.map(|piece| piece.start)
}

/// The variables that code may read. Shadowing inside the code is not seen, so there may be too many.
pub fn mentioned_names(code: &str, language: Language) -> Vec<&str> {
    let pieces = significant(code, language);
    let mut names = Vec::new();
    for (at, piece) in pieces.iter().enumerate() {
        let before = at.checked_sub(1).map(|at| pieces[at]);
        let is_member = before.is_some_and(|before| match (before.text, language) {
            // In OCaml a dot also ends `+.` and `1.`.
            (".", Language::OCaml) => at >= 2 && (pieces[at - 2].kind == Kind::Word || pieces[at - 2].text == ")"),
            (".", _) | ("->" | "$" | "@", Language::C) | ("::", Language::Rust) => true,
            _ => false,
        });
        match piece.kind {
            Kind::Word if !is_member => names.push(piece.text),
            // A format string reads variables: "{name}" and "{name:?}".
            Kind::Quoted if language == Language::Rust => {
                let holes = piece.text.split('{').skip(1).filter_map(|hole| hole.split(['}', ':']).next());
                names.extend(holes.filter(|hole| is_identifier(hole)));
            }
            _ => {}
        }
    }
    names
}

/// The variables that a pattern introduces.
pub fn bound_names(pattern: &str, language: Language) -> Vec<&str> {
    const KEYWORDS: [&str; 7] = ["_", "mut", "ref", "as", "true", "false", "lazy"];
    if is_identifier(pattern) && pattern != "_" {
        return vec![pattern];
    }
    let pieces = significant(pattern, language);
    let (mut names, mut depth, mut type_depth) = (Vec::new(), 0, None);
    for (at, piece) in pieces.iter().enumerate() {
        depth += piece.nesting();
        type_depth = type_depth.filter(|&inside| depth >= inside);
        let next = pieces.get(at + 1).map_or("", |next| next.text);
        let is_label = if language.is_ml() { next == "=" } else { next == "::" || next == ":" && depth > 0 };
        if piece.text == ":" && (language.is_ml() || depth == 0) {
            type_depth = type_depth.or(Some(depth));
        } else if piece.kind == Kind::Word && type_depth.is_none() && !is_label {
            names.extend(
                Some(piece.text).filter(|word| !word.starts_with(char::is_uppercase) && !KEYWORDS.contains(word)),
            );
        }
    }
    names
}

/// Replaces whole words, and leaves strings and comments alone.
pub fn replace_words(code: &str, language: Language, mut replacement: impl FnMut(&str) -> Option<String>) -> String {
    let replace = |piece: Piece| {
        (piece.kind == Kind::Word).then(|| replacement(piece.text)).flatten().unwrap_or(piece.text.into())
    };
    pieces(code, language).map(replace).collect()
}

#[cfg(test)]
mod tests {
    use super::Language::*;
    use super::*;

    #[test]
    fn finds_the_closing_brace_in_each_language() {
        for (language, action) in [
            (Rust, "{ f::<'a>('}', \"}\", r#\"\"}\"#, b'\\'') /* /* } */ } */ }"),
            (Rust, "{ 'outer: loop { break 'outer } // }\n }"),
            (C, "{ (*p) = '}'; /* } */ puts(\"\\\"}\"); }"),
            (C, "{\n#error don't\n }"),
            (OCaml, "{ ( *. ) (* } \"*)\" *) '}' x' {|}|} { a = 1 } }"),
            (FSharp, "{ (*) 1 (x : 'a) @\"\\\" // }\n }"),
        ] {
            assert_eq!(closing_bracket(&format!("{action} x }}"), language), Some(action.len() - 1), "{action}");
        }
        assert_eq!(closing_bracket("{ \"}", C), None);
    }

    #[test]
    fn splits_arguments() {
        let parts = |code: &'static str, language, separator| -> Vec<&str> {
            split(code, language, separator).into_iter().map(|range| &code[range]).collect()
        };
        assert_eq!(parts(" a (l :: m) [ ] ", OCaml, Separator::Space), ["a", "(l :: m)", "[ ]"]);
        assert_eq!(
            parts("a < b, M::<K, V>::new(), c > d", Rust, Separator::Comma),
            ["a < b", "M::<K, V>::new()", "c > d"]
        );
        assert_eq!(
            parts("e: &M<K, V>, f: fn() -> u8", Rust, Separator::CommaAmongTypes),
            ["e: &M<K, V>", "f: fn() -> u8"]
        );
    }

    #[test]
    fn finds_names() {
        assert_eq!(mentioned_names("a.b + format!(\"{c}\") + 0..d", Rust), ["a", "format", "c", "d"]);
        assert_eq!(mentioned_names("a +. b *. M.c", OCaml), ["a", "b", "M"]);
        assert_eq!(bound_names("(mut a, Some(b), P { x: c, d })", Rust), ["a", "b", "c", "d"]);
        assert_eq!(bound_names("((a : int list), { f = b })", OCaml), ["a", "b"]);
    }
}
