//! The names in code of any language, as far as its pieces show them.

use super::{is_identifier, pieces, significant, Kind, Language, Piece};

/// The words that may be variables. Shadowing inside the code is not seen, so there may be too
/// many.
pub fn mentioned_names(code: &str, language: Language) -> Vec<&str> {
    let pieces = significant(code, language);
    let mut names = Vec::new();
    for (at, piece) in pieces.iter().enumerate() {
        match piece.kind {
            Kind::Word if !precedes_member(&pieces[..at], language) => names.push(piece.text),
            Kind::Quoted if language == Language::Rust => names.extend(formatted_names(piece.text)),
            _ => {}
        }
    }
    names
}

/// Whether a word after these pieces names a field or the like, and no variable.
fn precedes_member(before: &[Piece], language: Language) -> bool {
    let Some((last, earlier)) = before.split_last() else {
        return false;
    };
    match (last.text, language) {
        // In OCaml a dot also ends `+.` and `1.`.
        (".", Language::OCaml) => earlier
            .last()
            .is_some_and(|owner| owner.kind == Kind::Word || owner.text == ")"),
        (".", _)
        | ("->" | "$" | "@", Language::C | Language::Cpp)
        | ("::", Language::Rust | Language::Cpp) => true,
        _ => false,
    }
}

/// The variables that a Rust format string reads: `a`, `b` and `c` in `"{a:>b$.c$}"`.
pub(super) fn formatted_names(string: &str) -> Vec<&str> {
    let mut names = Vec::new();
    let mut rest = string;
    while let Some((_, after)) = rest.split_once('{') {
        if let Some(after_escape) = after.strip_prefix('{') {
            rest = after_escape;
            continue;
        }
        rest = after;
        let hole = &after[..after.find(['{', '}']).unwrap_or(after.len())];
        let (argument, layout) = hole.split_once(':').unwrap_or((hole, ""));
        names.push(argument.trim());
        for (dollar, _) in layout.match_indices('$') {
            let start = layout[..dollar]
                .trim_end_matches(super::is_word_character)
                .len();
            // In `{:0width$}` the zero is a flag.
            names.push(layout[start..dollar].trim_start_matches('0'));
        }
    }
    names.retain(|name| is_identifier(name));
    names
}

/// The variables that a pattern introduces.
pub fn bound_names(pattern: &str, language: Language) -> Vec<&str> {
    const KEYWORDS: [&str; 7] = ["_", "mut", "ref", "as", "true", "false", "lazy"];
    if is_identifier(pattern) && pattern != "_" {
        return vec![pattern];
    }
    let pieces = significant(pattern, language);
    let mut names = Vec::new();
    let mut depth = 0;
    // The depth of the `:` whose type is being passed over.
    let mut type_depth: Option<isize> = None;
    for (at, piece) in pieces.iter().enumerate() {
        depth += piece.nesting();
        type_depth = type_depth.filter(|&inside| depth >= inside);
        let next = pieces.get(at + 1).map_or("", |next| next.text);
        let is_label = if language.is_ml() {
            next == "="
        } else {
            next == "::" || next == ":" && depth > 0
        };
        let is_variable = piece.kind == Kind::Word
            && !piece.text.starts_with(char::is_uppercase)
            && !KEYWORDS.contains(&piece.text);
        if piece.text == ":" && (language.is_ml() || depth == 0) {
            type_depth = type_depth.or(Some(depth));
        } else if is_variable && type_depth.is_none() && !is_label {
            names.push(piece.text);
        }
    }
    names
}

/// Replaces whole words, and leaves strings and comments alone.
pub fn replace_words(
    code: &str,
    language: Language,
    mut replacement: impl FnMut(&str) -> Option<String>,
) -> String {
    let mut out = String::new();
    for piece in pieces(code, language) {
        let replaced = if piece.kind == Kind::Word {
            replacement(piece.text)
        } else {
            None
        };
        out += replaced.as_deref().unwrap_or(piece.text);
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::Language::*;

    #[test]
    fn format_strings_read_widths_and_precisions() {
        assert_eq!(
            formatted_names("{a:>b$.c$} {{d}} {{{e }}} {:0f$} {0:1$}"),
            ["a", "b", "c", "e", "f"]
        );
    }

    #[test]
    fn finds_names() {
        assert_eq!(
            mentioned_names("a.b + format!(\"{c}\") + 0..d", Rust),
            ["a", "format", "c", "d"]
        );
        assert_eq!(mentioned_names("a +. b *. M.c", OCaml), ["a", "b", "M"]);
        assert_eq!(
            bound_names("(mut a, Some(b), P { x: c, d })", Rust),
            ["a", "b", "c", "d"]
        );
        assert_eq!(
            bound_names("((a : int list), { f = b })", OCaml),
            ["a", "b"]
        );
    }
}
