//! OCaml actions.

use super::{significant, Kind, Language};

/// Whether an action uses one of Menhir's keywords, such as `$startpos`.
pub fn has_menhir_keyword(action: &str) -> bool {
    super::pieces(action, super::Language::OCaml).any(|piece| piece.text == "$")
}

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

/// The items of a header that declare one of `names`, with those that they need in turn and every
/// `open`.
pub fn needed_items<'a>(header: &'a str, names: &[&'a str]) -> Vec<&'a str> {
    const OPENERS: [&str; 7] = [
        "let",
        "type",
        "open",
        "module",
        "exception",
        "include",
        "external",
    ];
    let pieces = significant(header, Language::OCaml);
    let mut starts = Vec::new();
    let mut depth = 0;
    // The `let`s that no `in` has closed are items.
    let mut open_lets = Vec::new();
    for (at, piece) in pieces.iter().enumerate() {
        let is_local = at > 0 && pieces[at - 1].text == "let";
        match piece.text {
            "struct" | "sig" | "begin" | "object" => depth += 1,
            "end" => depth -= 1,
            "let" if depth == 0 => open_lets.push(at),
            "in" if depth == 0 => drop(open_lets.pop()),
            word if depth == 0 && !is_local && OPENERS.contains(&word) => starts.push(at),
            _ => depth += piece.nesting(),
        }
    }
    starts.extend(open_lets);
    starts.sort_unstable();
    let mut wanted = names.to_vec();
    let mut needed = Vec::new();
    let mut end = pieces.len();
    for &start in starts.iter().rev() {
        let item = &pieces[start..std::mem::replace(&mut end, start)];
        let is_declared = |at: usize| match item[0].text {
            "let" | "external" => at <= 2 || item[at - 1].text == "and" || item[1].text == "(",
            _ => true,
        };
        let declares = (1..item.len()).any(|at| {
            item[at].kind == Kind::Word && is_declared(at) && wanted.contains(&item[at].text)
        });
        if declares || ["open", "include"].contains(&item[0].text) {
            wanted.extend(
                item.iter()
                    .filter(|piece| piece.kind == Kind::Word)
                    .map(|piece| piece.text),
            );
            needed.push(&header[item[0].start..item[item.len() - 1].end()]);
        }
    }
    needed.reverse();
    needed
}

/// Whether an item of a header may make a value that code can change.
pub fn makes_state(item: &str) -> bool {
    let words: Vec<&str> = significant(item, Language::OCaml)
        .iter()
        .map(|piece| piece.text)
        .collect();
    let is_value = matches!(words[..], ["let", _, "=" | ":", ..] | ["module", ..]);
    is_value
        && words
            .iter()
            .any(|word| ["ref", "create", "make", "mutable", "{", "new"].contains(word))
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
