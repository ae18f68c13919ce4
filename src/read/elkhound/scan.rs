//! The code in an Elkhound grammar: its language, where it stands, and what it returns.

use crate::code::{self, Language};
use crate::read::shared::comments::Comments;
use crate::read::shared::mask;
use crate::read::Loader;
use crate::source::{FileId, Text};

/// Elkhound is told on its command line. C++ actions that make a value have a `return`.
pub fn language(text: &str) -> Language {
    let is_stated = text.contains("lang_OCaml") || text.contains("elkhound -ocaml");
    let has_types = ["nonterm(", "nonterm["]
        .iter()
        .any(|typed| text.contains(typed));
    let has_cpp = ["return", "#include", "(void)", "[void]"]
        .iter()
        .any(|sign| text.contains(sign));
    if is_stated || has_types && !has_cpp {
        Language::OCaml
    } else {
        Language::Cpp
    }
}

/// Which bracket opens code, besides `[`, which always does.
#[derive(Clone, Copy, PartialEq)]
enum Awaited {
    Nothing,
    Brace,
    /// That of a type.
    Parenthesis,
}

pub fn mask(loader: &mut Loader, id: FileId, language: Language) -> (String, Comments) {
    let mut awaited = Awaited::Nothing;
    mask::mask(loader, id, language, |masker, at| {
        let rest = &masker.text[at..];
        let word = &rest[..rest
            .find(|c| !code::is_word_character(c))
            .unwrap_or(rest.len())];
        let opens_code = match rest.as_bytes()[0] {
            b'"' => {
                let length = mask::first_line(&rest[1..]).find('"').map(|end| end + 2);
                return Some(masker.enclosed(at, "string", "\"", length));
            }
            b'[' => true,
            b'{' => awaited == Awaited::Brace,
            b'(' => awaited == Awaited::Parenthesis,
            _ => false,
        };
        if opens_code {
            awaited = Awaited::Nothing;
            return Some(match length(rest, language) {
                Some(length) => masker.bracket(at..at + length),
                None => masker.enclosed(at, "code", "}", None),
            });
        }
        if word == "context_class" && rest[word.len()..].starts_with(|c: char| c.is_ascii()) {
            // The class's head is code too. The byte after the word becomes its bracket.
            let body = rest.find('{')?;
            let end = at + body + length(&rest[body..], language)?;
            let first = at + word.len();
            return Some(word.len() + masker.bracket(first..end));
        }
        awaited = match word {
            "fun" | "verbatim" | "impl_verbatim" => Awaited::Brace,
            "nonterm" | "token" if awaited != Awaited::Brace => Awaited::Parenthesis,
            "" if rest.starts_with("->") => Awaited::Brace,
            "" if rest.starts_with(';') => Awaited::Nothing,
            "" => awaited,
            _ if awaited == Awaited::Parenthesis => Awaited::Nothing,
            _ => awaited,
        };
        Some(word.len()).filter(|&length| length > 0)
    })
}

/// The length of the code in the brackets that open `rest`.
fn length(rest: &str, language: Language) -> Option<usize> {
    let mut depth = 1;
    let closes = |piece: &code::Piece| {
        depth += piece.nesting();
        depth == 0
    };
    Some(code::pieces(&rest[1..], language).find(closes)?.end() + 1)
}

/// The body of a function that returns a `result`, as an expression.
pub fn expression(body: &Text, result: &str, language: Language) -> Text {
    let pieces = code::significant(&body.text, language);
    let count = |word: &str| pieces.iter().filter(|piece| piece.text == word).count();
    let text = match &pieces[..] {
        _ if language != Language::Cpp || count("return") == 0 => return body.clone(),
        [first, .., last] if first.text == "return" && last.text == ";" && count(";") == 1 => {
            format!("{} ", &body.text[first.end()..last.start])
        }
        _ => format!(" [&]() -> {result} {{{}\n}}() ", body.text),
    };
    Text::new(text, body.span)
}
