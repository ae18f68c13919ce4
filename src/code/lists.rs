//! Splits the lists of arguments and of attributes that stand in brackets.

use super::{pieces, Language};
use std::ops::Range;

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
    let mut brackets = 0;
    let mut angles = 0;
    let mut is_inside_part = false;
    let mut previous = "";
    for piece in pieces(code, language) {
        let separates = match separator {
            Separator::Space => piece.is_blank(),
            Separator::Comma | Separator::CommaAmongTypes => piece.text == ",",
        };
        if separates && brackets == 0 && angles == 0 {
            is_inside_part = false;
            continue;
        }
        if piece.is_blank() {
            continue;
        }
        brackets += piece.nesting();
        // In an expression `<` compares, unless it follows `::`.
        let is_in_type = separator == Separator::CommaAmongTypes
            || angles > 0
            || previous == "::" && !language.is_ml();
        if piece.text == "<" && is_in_type {
            angles += 1;
        } else if piece.text == ">" && angles > 0 {
            angles -= 1;
        }
        match parts.last_mut() {
            Some(part) if is_inside_part => part.end = piece.end(),
            _ => parts.push(piece.start..piece.end()),
        }
        is_inside_part = true;
        previous = piece.text;
    }
    parts
}

/// Where the `:` of `pattern: type` stands.
pub fn annotation_colon(code: &str, language: Language) -> Option<usize> {
    let mut depth = 0;
    for piece in pieces(code, language) {
        depth += piece.nesting();
        if depth == 0 && piece.text == ":" {
            return Some(piece.start);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::Language::*;

    #[test]
    fn splits_arguments() {
        let parts = |code: &'static str, language, separator| -> Vec<&str> {
            split(code, language, separator)
                .into_iter()
                .map(|range| &code[range])
                .collect()
        };
        assert_eq!(
            parts(" a (l :: m) [ ] ", OCaml, Separator::Space),
            ["a", "(l :: m)", "[ ]"]
        );
        assert_eq!(
            parts("a < b, M::<K, V>::new(), c > d", Rust, Separator::Comma),
            ["a < b", "M::<K, V>::new()", "c > d"]
        );
        assert_eq!(
            parts(
                "e: &M<K, V>, f: fn() -> u8",
                Rust,
                Separator::CommaAmongTypes
            ),
            ["e: &M<K, V>", "f: fn() -> u8"]
        );
    }
}
