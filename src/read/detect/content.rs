//! Tells a file's format where its extension leaves a doubt.

use crate::code::{self, Language};
use crate::read::Format;
use std::path::Path;

/// `named` is the format of the extension. `None` means either spelling of YARD. Each line of the
/// `text` ends in `\n`.
pub fn refined(
    named: Option<Format>,
    path: &Path,
    text: impl FnOnce() -> String,
) -> Option<Format> {
    match named {
        Some(Format::Bison) => Some(of_y_file(&text())),
        Some(Format::Lemon) => named.filter(|_| text().contains("::=")),
        Some(Format::Grmtools) => named.filter(|_| text().contains("\n%%")),
        // A grammar in YARD may be saved under any name, and stays one under these.
        Some(Format::Lalrpop | Format::Elkhound | Format::Ebnf | Format::Abnf) => {
            named.filter(|_| !opens_as_yard(&text()))
        }
        None if path
            .extension()
            .is_some_and(|end| end.eq_ignore_ascii_case("txt")) =>
        {
            let text = text();
            (is_rfc(&text) && !opens_as_yard(&text)).then_some(Format::Abnf)
        }
        _ => named,
    }
}

/// Whether the text has the heading of an RFC or of a draft for one.
pub fn is_rfc(text: &str) -> bool {
    let is_heading = |line: &str| {
        ["Request for Comments:", "Internet-Draft"]
            .iter()
            .any(|head| line.starts_with(head))
    };
    text.lines().take(60).any(is_heading)
}

fn of_y_file(text: &str) -> Format {
    let mut lines = text.lines().map(str::trim_start);
    let has_own_declaration = |line: &str| {
        [
            "%grmtools",
            "%actiontype",
            "%avoid_insert",
            "%epp ",
            "%parse-generics",
        ]
        .iter()
        .any(|own| line.starts_with(own))
    };
    if lines.any(has_own_declaration) {
        return Format::Grmtools;
    }
    let separator = text
        .match_indices("%%")
        .find(|(at, _)| text[..*at].trim_end_matches([' ', '\t']).ends_with('\n') || *at == 0);
    match separator {
        Some((at, _)) if second_word(&text[at + 2..]) == Some("->") => Format::Grmtools,
        None if significant(text)
            .collect::<Vec<_>>()
            .windows(2)
            .any(|pair| pair == ["::", "="]) =>
        {
            Format::Lemon
        }
        _ => Format::Bison,
    }
}

fn significant(text: &str) -> impl Iterator<Item = &str> {
    let pieces = code::pieces(text, Language::C);
    pieces
        .filter(|piece| !piece.is_blank())
        .map(|piece| piece.text)
}

fn second_word(text: &str) -> Option<&str> {
    significant(text).nth(1)
}

/// Whether the text begins with a declaration, a header or a rule of YARD or of YaccConstructor.
fn opens_as_yard(text: &str) -> bool {
    let mut rest = text.trim_start();
    loop {
        let length = match rest.get(..2) {
            Some("(*") => code::nested_comment(rest, "(*", "*)", |_| None),
            Some("/*") => rest.find("*/").map(|end| end + 2),
            Some("//") => rest.find('\n'),
            _ => break,
        };
        rest = rest[length.unwrap_or(rest.len())..].trim_start();
    }
    let words: Vec<&str> = significant(rest).take(3).collect();
    match words[..] {
        ["%" | "{" | "+" | "@", ..] | ["[", "<", _] | ["#", "if" | "ifdef" | "ifndef", _] => true,
        ["module" | "include" | "options" | "tokens", next, _] => !["=", "::", ":"].contains(&next),
        ["verbatim" | "impl_verbatim" | "nonterm" | "grammar", ..] => false,
        [name, ":", after] => code::is_identifier(name) && after != "=",
        [name, "->" | "[", _] | [name, "<", "<"] => code::is_identifier(name),
        _ => false,
    }
}
