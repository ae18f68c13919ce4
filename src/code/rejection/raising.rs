//! Finds the actions in OCaml and Erlang that reject the input by raising an exception.
//!
//! The code is not parsed. A raising call is certain if no word that makes code conditional stands
//! before it, in its own brackets or in those around them.

use super::Rejection;
use crate::code::{significant, Kind, Language, Piece};

const RAISING_IN_OCAML: [&str; 3] = ["raise", "failwith", "syntaxerror"];
const RAISING_IN_ERLANG: [&str; 2] = ["return_error", "throw"];
/// What follows one of these may not run.
const CONDITIONAL: [&str; 17] = [
    "if", "match", "function", "fun", "try", "lazy", "while", "for", "assert", "object", "case",
    "catch", "receive", "andalso", "orelse", "&", "|",
];

/// When the code at some place runs.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    Always,
    /// It depends on values, and so is no matter of syntax.
    ByValue,
    ByFlag,
}

pub struct Raising {
    language: Language,
    /// The functions that never return.
    names: Vec<String>,
}

impl Raising {
    /// `language` is OCaml or Erlang. The functions of an OCaml header that always raise count too.
    pub fn new(language: Language, header: &str) -> Raising {
        let own: &[&str] = match language {
            Language::Erlang => &RAISING_IN_ERLANG,
            _ => &RAISING_IN_OCAML,
        };
        let mut raising = Raising {
            language,
            names: own.iter().map(|&name| name.to_owned()).collect(),
        };
        let pieces = significant(header, language);
        // A `let` after one of these is inside an expression.
        let continues = |before: &Piece| {
            ["=", "in", ";", ">", "then", "else", "(", "begin"].contains(&before.text)
        };
        for item in pieces.chunk_by(|before, next| next.text != "let" || continues(before)) {
            let body = item.iter().position(|piece| piece.text == "=");
            if let ([first, name, ..], Some(body @ 3..)) = (item, body) {
                if first.text == "let"
                    && name.text != "rec"
                    && raising.in_pieces(&item[body + 1..]) == Some(Rejection::Always)
                {
                    raising.names.push(name.text.to_owned());
                }
            }
        }
        raising
    }

    pub fn of(&self, action: &str) -> Option<Rejection> {
        if !self.names.iter().any(|name| action.contains(name)) {
            return None;
        }
        self.in_pieces(&significant(action, self.language))
    }

    fn in_pieces(&self, pieces: &[Piece]) -> Option<Rejection> {
        let mut outer: Vec<Reach> = Vec::new();
        let mut reach = Reach::Always;
        let mut found = None;
        for (at, piece) in pieces.iter().enumerate() {
            let after = &pieces[at + 1..];
            if piece.nesting() > 0 || piece.text == "begin" {
                outer.push(reach);
            } else if piece.nesting() < 0 || piece.text == "end" && self.language == Language::OCaml
            {
                reach = outer.pop().unwrap_or(reach);
            } else if CONDITIONAL.contains(&piece.text)
                || piece.text == "let" && defines_function(after)
            {
                let is_test = ["if", "match", "case"].contains(&piece.text);
                reach = match reach == Reach::ByFlag || is_test && self.tests_flag(after) {
                    true => Reach::ByFlag,
                    false => Reach::ByValue,
                };
            } else if self.raises(piece, &pieces[..at], after) {
                match reach {
                    Reach::Always => return Some(Rejection::Always),
                    Reach::ByFlag => found = Some(Rejection::ByFlag),
                    Reach::ByValue => {}
                }
            }
        }
        found
    }

    fn raises(&self, word: &Piece, before: &[Piece], after: &[Piece]) -> bool {
        let follows = |mark: &str| before.last().is_some_and(|last| last.text == mark);
        let is_applied = match self.language {
            Language::Erlang => after.first().is_some_and(|next| next.text == "("),
            _ => after.first().is_some_and(|next| {
                next.kind != Kind::Other || ["(", "@", "["].contains(&next.text)
            }),
        };
        let is_known = word.kind == Kind::Word && self.names.iter().any(|name| name == word.text);
        is_known
            && if word.text == "syntaxerror" {
                follows("$")
            } else {
                is_applied && !follows(".")
            }
    }

    /// Whether the condition that begins these pieces reads a global: a reference in OCaml, or the
    /// process dictionary in Erlang.
    fn tests_flag(&self, pieces: &[Piece]) -> bool {
        let end = pieces
            .iter()
            .position(|piece| ["then", "with", "of"].contains(&piece.text));
        let condition = &pieces[..end.unwrap_or(0)];
        condition.windows(2).any(|pair| match self.language {
            Language::Erlang => pair[0].text == "get" && pair[1].text == "(",
            _ => pair[0].text == "!" && pair[1].kind == Kind::Word,
        })
    }
}

/// Whether what follows `let` is a name with parameters.
fn defines_function(pieces: &[Piece]) -> bool {
    matches!(pieces, [name, next, ..] if name.kind == Kind::Word && !["=", ":", ","].contains(&next.text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_a_rejection_from_the_check_of_a_value() {
        use Language::*;
        use Rejection::*;
        let header = "let strict = ref true let give_up why = prerr_endline why; raise Exit\n\
            let checked n = if n > 9 then failwith \"large\" else n";
        for (language, action, expected) in [
            (OCaml, "$syntaxerror", Some(Always)),
            (
                OCaml,
                "report (if a then 1 else 2); raise Parsing.Parse_error",
                Some(Always),
            ),
            (OCaml, "let x = (give_up \"no\") in x", Some(Always)),
            (
                OCaml,
                "if !strict then failwith \"no\" else 1",
                Some(ByFlag),
            ),
            (OCaml, "if n = 0 then raise Division_by_zero else 1", None),
            (OCaml, "checked n", None),
            (OCaml, "let stop () = raise Exit in stop", None),
            (OCaml, "fun env -> failwith \"later\"", None),
            (OCaml, "Ast.raise e (* raise Exit *)", None),
            (Erlang, "return_error(line('$1'), \"no\")", Some(Always)),
            (
                Erlang,
                "case get(strict) of true -> return_error(1, no); _ -> ok end",
                Some(ByFlag),
            ),
            (
                Erlang,
                "case '$1' of 0 -> return_error(1, no); N -> N end",
                None,
            ),
            (Erlang, "{throw, '$2'}", None),
        ] {
            assert_eq!(
                Raising::new(language, header).of(action),
                expected,
                "{action}"
            );
        }
    }
}
