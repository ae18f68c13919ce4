//! Takes the code out of a grammar for Lemon, and gives each rule an action that writes its tree.
//! It shares nothing with the reader that it helps to test.
//!
//! ```text
//! sum(R) ::= sum(X) PLUS|MINUS N. [PLUS] { R = X + 1; }
//! ```
//! becomes
//! ```text
//! sum(R) ::= sum(V0) PLUS|MINUS(V1) N(V2). [PLUS] { R = node("sum", 3, V0, V1, V2); }
//! ```

use crate::code::{self, Kind, Language, Piece};

/// The declarations that say something of the language.
const KEPT: [&str; 7] = [
    "left",
    "right",
    "nonassoc",
    "token",
    "fallback",
    "wildcard",
    "token_class",
];

/// The words and marks outside code, and each condition as one word. Code is the word `{`, and so is
/// a string, which Lemon takes for code too.
fn words(text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    let mut depth = 0;
    let mut skipped_until = 0;
    for Piece {
        kind,
        start,
        text: word,
    } in code::pieces(text, Language::C)
    {
        let rest = &text[start..];
        let is_conditional = ["%if", "%else", "%endif"]
            .iter()
            .any(|opening| rest.starts_with(opening));
        match word {
            _ if start < skipped_until || matches!(kind, Kind::Space | Kind::Comment) => {}
            _ if depth == 0 && (word == "{" || kind == Kind::Quoted) => words.push("{"),
            "%" if depth == 0 && is_conditional => {
                skipped_until = start + rest.find('\n').unwrap_or(rest.len());
                let is_of_condition =
                    |c: char| c.is_ascii_alphanumeric() || "_ \t!&|()".contains(c);
                words.push(
                    &rest[..rest.len() - rest[1..].trim_start_matches(is_of_condition).len()],
                );
            }
            _ if depth == 0 => words.push(word),
            _ => {}
        }
        depth += i32::from(word == "{") - i32::from(word == "}");
    }
    words
}

pub fn showing_trees(source: &str) -> String {
    let words = words(source);
    let mut rest = &words[..];
    let mut out = String::new();
    while let Some(&first) = rest.first() {
        let through_dot = rest
            .iter()
            .position(|&word| word == ".")
            .map_or(rest.len(), |dot| dot + 1);
        let (line, length) = match rest {
            _ if first.starts_with('%') && first.len() > 1 => (first.to_owned(), 1),
            ["%", "start_symbol", name, ..] => (format!("%start_symbol {name}"), 3),
            ["%", keyword, ..] if KEPT.contains(keyword) => {
                let listed = rest[1..through_dot]
                    .iter()
                    .filter(|word| !["%", "{"].contains(word));
                let spaced = |word: &&str| {
                    format!("{word}{}", if word.starts_with('%') { "\n" } else { " " })
                };
                (
                    format!("%{}", listed.map(spaced).collect::<String>()),
                    through_dot,
                )
            }
            ["%", "type" | "destructor", ..] => (String::new(), 4),
            ["%", ..] => (String::new(), 3),
            ["{", ..] => (String::new(), 1),
            _ => {
                let has_mark = rest.get(through_dot) == Some(&"[");
                let mark = rest
                    .get(through_dot..through_dot + 3)
                    .filter(|_| has_mark)
                    .unwrap_or_default();
                (
                    rule(&rest[..through_dot], &mark.concat()),
                    through_dot + mark.len(),
                )
            }
        };
        // A conditional must begin its line, inside a list too.
        out += &line
            .replace(" | ", "|")
            .replace(" / ", "|")
            .replace(" %", "\n%");
        out.push('\n');
        rest = rest.get(length..).unwrap_or_default();
    }
    out
}

fn rule(words: &[&str], mark: &str) -> String {
    let mut symbols: Vec<String> = Vec::new();
    let mut previous = "";
    for &word in words.iter().skip_while(|&&word| word != "=") {
        match symbols.last_mut() {
            _ if !code::is_identifier(word) || ["(", "@"].contains(&previous) => {}
            Some(last) if ["|", "/"].contains(&previous) => *last += &format!("|{word}"),
            _ => symbols.push(word.to_owned()),
        }
        previous = word;
    }
    let labelled: String = symbols
        .iter()
        .enumerate()
        .map(|(at, symbol)| format!(" {symbol}(V{at})"))
        .collect();
    let values: String = (0..symbols.len()).map(|at| format!(", V{at}")).collect();
    let (head, count) = (words[0], symbols.len());
    format!("{head}(R) ::={labelled}. {mark} {{ R = node(\"{head}\", {count}{values}); }}")
}
