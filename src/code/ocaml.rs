//! OCaml actions.

use super::{significant, Language};

/// Whether the code assigns, has statements in sequence, or calls one of the standard functions
/// that change a value.
pub fn may_have_effect(code: &str) -> bool {
    const CHANGING: [&str; 9] = [
        "incr", "decr", "add", "replace", "remove", "push", "pop", "set", "clear",
    ];
    let pieces = significant(code, Language::OCaml);
    let mut open: Vec<&str> = Vec::new();
    for (at, piece) in pieces.iter().enumerate() {
        let next = pieces
            .get(at + 1)
            .filter(|next| next.start == piece.end())
            .map_or("", |next| next.text);
        match (piece.text, next) {
            ("(" | "[" | "{", _) => open.push(piece.text),
            (")" | "]" | "}", _) => open.truncate(open.len().saturating_sub(1)),
            (":", "=") | ("<", "-") => return true,
            // In a list or a record it only separates.
            (";", _) if open.last().is_none_or(|&bracket| bracket == "(") => return true,
            (word, _) if CHANGING.contains(&word) => return true,
            _ => {}
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_no_sequence_of_statements() {
        let actions = [
            "[a; b]",
            "a < -1",
            "f a; b",
            "seen := a",
            "Hashtbl.add known a ()",
        ];
        assert_eq!(
            actions.map(may_have_effect),
            [false, false, true, true, true]
        );
    }
}
