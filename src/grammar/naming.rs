//! Names for things that the source leaves unnamed, and names that are unique in a target.

use super::vocabulary::{TerminalId, TerminalInfo, Vocabulary};
use super::{Grammar, Terminal};
use heck::ToUpperCamelCase;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

/// Hands out each name once.
#[derive(Clone, Default)]
pub struct Names {
    taken: FxHashSet<String>,
    next_suffix: FxHashMap<String, usize>,
}

impl Names {
    pub fn reserving<'a>(words: impl IntoIterator<Item = &'a str>) -> Names {
        Names {
            taken: words.into_iter().map(str::to_owned).collect(),
            ..Names::default()
        }
    }

    /// The names that a new rule must avoid.
    pub fn of_rules(grammar: &Grammar) -> Names {
        let rules = grammar
            .rules
            .iter()
            .flat_map(|rule| rule.parameters.iter().chain([&rule.name]));
        let tokens = grammar.tokens.iter().filter_map(|rule| rule.name());
        Names::reserving(
            rules
                .chain(tokens)
                .map(|name| name.text.as_str())
                .chain([Terminal::ERROR]),
        )
    }

    pub fn is_taken(&self, name: &str) -> bool {
        self.taken.contains(name)
    }

    /// `wanted`, or `wanted_2`, `wanted_3`… if that is taken.
    pub fn fresh(&mut self, wanted: &str) -> String {
        self.fresh_joined(wanted, "_")
    }

    /// As [`Names::fresh`], for CamelCase names.
    pub fn fresh_camel(&mut self, wanted: &str) -> String {
        self.fresh_joined(wanted, "")
    }

    fn fresh_joined(&mut self, wanted: &str, joint: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.taken.insert(name.clone()) {
            let suffix = self.next_suffix.entry(wanted.to_owned()).or_insert(1);
            *suffix += 1;
            name = format!(
                "{}{joint}{suffix}",
                wanted.strip_suffix(joint).unwrap_or(wanted)
            );
        }
        name
    }
}

const PUNCTUATION: &str = "+plus -minus *star /slash %percent ^caret &amp |bar ~tilde !bang ?question =eq <lt >gt \
    (lparen )rparen [lbracket ]rbracket {lbrace }rbrace ,comma .dot :colon ;semicolon @at #hash $dollar \
    \\backslash 'quote \"dquote `backquote";

/// Spells any text as an ASCII identifier: `<=` is `lt_eq`.
pub fn spelled(text: &str) -> String {
    spelled_with(text, character_name)
}

/// Spells a C type as part of an identifier: `node*` is `node_ptr`. The types that yard itself
/// declares lose their prefix, so `yard_list_int` is `list_int`.
pub fn spelled_type(written: &str) -> String {
    let name = |c: char| match c {
        '*' => "ptr".to_owned(),
        _ => character_name(c),
    };
    spelled_with(written.strip_prefix("yard_").unwrap_or(written), name)
}

fn spelled_with(text: &str, character_name: impl Fn(char) -> String) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let mut words: Vec<String> = Vec::new();
    let mut in_word = false;
    for (at, c) in text.char_indices() {
        let joins_words = "-. ".contains(c) && in_word && text[at + 1..].starts_with(is_plain);
        match words.last_mut() {
            Some(word) if in_word && is_plain(c) => word.push(c),
            _ if is_plain(c) => words.push(c.to_string()),
            _ if joins_words => {}
            _ => words.push(character_name(c)),
        }
        in_word = is_plain(c);
    }
    let name = words.join("_");
    match name.trim_start_matches('_').chars().next() {
        Some(first) if first.is_ascii_alphabetic() => name,
        Some(_) => format!("n{name}"),
        None => "underscore".to_owned(),
    }
}

/// The name of a list of such things.
pub fn plural(word: &str) -> String {
    match word
        .strip_suffix('y')
        .filter(|stem| !stem.ends_with(['a', 'e', 'o', 'u']))
    {
        Some(stem) => format!("{stem}ies"),
        None if word.ends_with(['s', 'x']) || word.len() < 3 => format!("{word}_list"),
        None => format!("{word}s"),
    }
}

fn character_name(c: char) -> String {
    match c {
        ' ' => "space".to_owned(),
        '\n' => "newline".to_owned(),
        '\t' => "tab".to_owned(),
        _ => {
            match PUNCTUATION
                .split(' ')
                .find_map(|entry| entry.strip_prefix(c).filter(|_| c.is_ascii_punctuation()))
            {
                Some(name) => name.to_owned(),
                None => format!("u{:x}", u32::from(c)),
            }
        }
    }
}

impl Terminal {
    /// An ASCII identifier for the terminal, in the case that the source used.
    pub fn spelled(&self) -> String {
        spelled(self.text())
    }
}

impl Vocabulary {
    /// Each token's variant of the token type in Rust.
    pub fn variant_names(&self) -> FxHashMap<TerminalId, String> {
        let mut names = Names::reserving(["Self"]);
        let name = |(id, token): (TerminalId, &TerminalInfo)| {
            (
                id,
                names.fresh_camel(&token.terminal.spelled().to_upper_camel_case()),
            )
        };
        self.of_input().map(name).collect()
    }

    /// An identifier for each terminal: a token's own name where `names` allows it, and one in
    /// capitals for a literal.
    pub fn identifiers(&self, names: &mut Names) -> IndexVec<TerminalId, String> {
        let named = |token: &TerminalInfo| {
            token
                .terminal
                .name()
                .map(|name| names.fresh(&spelled(name)))
        };
        let named: Vec<Option<String>> = self.terminals.iter().map(named).collect();
        let literal = |(token, name): (&TerminalInfo, Option<String>)| {
            name.unwrap_or_else(|| names.fresh(&token.terminal.spelled().to_uppercase()))
        };
        self.terminals.iter().zip(named).map(literal).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spells_any_text() {
        let texts = ["<=", "END-IF", "1st", "_", "я", "a'", "\n"];
        assert_eq!(
            texts.map(spelled),
            [
                "lt_eq",
                "END_IF",
                "n1st",
                "underscore",
                "u44f",
                "a_quote",
                "newline"
            ]
        );
    }

    #[test]
    fn only_an_asterisk_is_spelled_as_a_pointer() {
        let types = ["start_t*", "graveyard_t", "yard_list_star"];
        assert_eq!(
            types.map(spelled_type),
            ["start_t_ptr", "graveyard_t", "list_star"]
        );
    }

    #[test]
    fn never_repeats_a_name() {
        let mut names = Names::reserving(["a", "a_2"]);
        assert_eq!(
            ["a", "a", "b_", "b_"].map(|name| names.fresh(name)),
            ["a_3", "a_4", "b_", "b_2"]
        );
    }
}
