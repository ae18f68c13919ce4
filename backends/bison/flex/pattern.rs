//! Patterns in flex's notation. flex reads bytes, so a character beyond ASCII becomes its UTF-8.

use crate::automata::lexer::lexicon::LexRule;
use crate::backends::shared::lexer::patterns::{utf8, Branch};
use indexmap::IndexMap;
use regex_syntax::hir::{Hir, HirKind};

/// A class with a longer text gets a name.
const LONGEST_UNNAMED: usize = 60;
/// flex refuses a definition of 2,048 bytes.
const LONGEST_DEFINITION: usize = 1000;
/// Without `-Ca`, flex refuses an NFA with more states than this.
const MOST_STATES: usize = 31_000;

/// Writes the patterns of one scanner.
#[derive(Default)]
pub struct Patterns {
    /// The name of each definition, by its text.
    definitions: IndexMap<String, String>,
    /// An upper bound on the NFA states that flex makes of the patterns so far.
    states: usize,
}

fn byte(byte: u8, special: &str) -> String {
    match char::from(byte) {
        '\n' => "\\n".to_owned(),
        '\t' => "\\t".to_owned(),
        plain if special.contains(plain) => format!("\\{plain}"),
        plain if plain.is_ascii_graphic() => plain.to_string(),
        _ => format!("\\{byte:03o}"),
    }
}

fn set(ranges: &[(u8, u8)]) -> String {
    let member = |value| byte(value, "\\[]^-");
    let range = |&(low, high): &(u8, u8)| {
        if low == high {
            member(low)
        } else {
            format!("{}-{}", member(low), member(high))
        }
    };
    match ranges {
        &[(low, high)] if low == high && !low.is_ascii() => member(low),
        _ => format!("[{}]", ranges.iter().map(range).collect::<String>()),
    }
}

fn either(mut choices: Vec<String>) -> String {
    match choices.len() {
        0 => "[^\\000-\\377]".to_owned(),
        1 => choices.remove(0),
        _ => format!("({})", choices.join("|")),
    }
}

/// A set takes a state, and a choice at most two more.
fn states_of_branches(branches: &[Branch]) -> usize {
    let inner: usize = branches
        .iter()
        .map(|branch| 1 + states_of_branches(&branch.rest))
        .sum();
    inner + 2 * branches.len().saturating_sub(1)
}

fn states(hir: &Hir) -> usize {
    let parts = || {
        hir.kind()
            .subs()
            .iter()
            .map(states)
            .fold(0, usize::saturating_add)
    };
    match hir.kind() {
        HirKind::Literal(literal) => literal.0.len() + 1,
        HirKind::Class(class) => states_of_branches(&utf8(class)),
        HirKind::Repetition(repetition) => {
            let copies = repetition.max.unwrap_or(repetition.min.saturating_add(1));
            let copies = if repetition.min > 1 || repetition.max.is_some() {
                copies
            } else {
                1
            };
            parts().saturating_add(4).saturating_mul(copies as usize)
        }
        HirKind::Alternation(choices) => parts().saturating_add(2 * choices.len()),
        _ => parts().saturating_add(1),
    }
}

impl Patterns {
    /// The lines that name the long classes.
    pub fn definitions(&self) -> Vec<String> {
        self.definitions
            .iter()
            .map(|(text, name)| format!("{name} {text}"))
            .collect()
    }

    /// The command that builds the scanner.
    pub fn command(&self) -> &'static str {
        if self.states > MOST_STATES {
            "flex -Ca"
        } else {
            "flex"
        }
    }

    /// The pattern `hir`, with the rule's anchor and its trailing context.
    pub fn of_rule(&mut self, rule: &LexRule, hir: &Hir) -> String {
        if rule.is_end() {
            return "<<EOF>>".to_owned();
        }
        // `check` lets no other guard through.
        let anchor = if rule.conditions.is_empty() { "" } else { "^" };
        let trailing = rule
            .trailing
            .as_ref()
            .map_or(String::new(), |hir| format!("/{}", self.whole(hir)));
        format!("{anchor}{}{trailing}", self.whole(hir))
    }

    pub fn whole(&mut self, hir: &Hir) -> String {
        self.states = self.states.saturating_add(states(hir)).saturating_add(4);
        self.part(hir)
    }

    fn named(&mut self, text: String) -> String {
        let name = format!("YARD_SET_{}", self.definitions.len() + 1);
        format!("{{{}}}", self.definitions.entry(text).or_insert(name))
    }

    fn branches(&mut self, branches: &[Branch]) -> String {
        let mut choices: Vec<String> = Vec::new();
        let mut named = Vec::new();
        for branch in branches {
            if choices.iter().map(String::len).sum::<usize>() > LONGEST_DEFINITION / 2 {
                named.push(self.named(either(std::mem::take(&mut choices))));
            }
            let rest = if branch.rest.is_empty() {
                String::new()
            } else {
                self.branches(&branch.rest)
            };
            choices.push(set(&branch.bytes) + &rest);
        }
        named.append(&mut choices);
        match either(named) {
            text if text.len() > LONGEST_DEFINITION / 2 => self.named(text),
            text => text,
        }
    }

    fn part(&mut self, hir: &Hir) -> String {
        match hir.kind() {
            HirKind::Empty | HirKind::Look(_) => "\"\"".to_owned(),
            HirKind::Literal(literal) => {
                let bytes: String = literal.0.iter().map(|&each| byte(each, "\\\"")).collect();
                format!("\"{bytes}\"")
            }
            HirKind::Class(class) => match self.branches(&utf8(class)) {
                text if text.len() > LONGEST_UNNAMED => self.named(text),
                text => text,
            },
            HirKind::Capture(capture) => self.part(&capture.sub),
            HirKind::Concat(parts) => parts.iter().map(|part| self.part(part)).collect(),
            HirKind::Alternation(parts) => {
                either(parts.iter().map(|part| self.part(part)).collect())
            }
            HirKind::Repetition(repetition) => {
                let item = self.part(&repetition.sub);
                let is_atom = match repetition.sub.kind() {
                    HirKind::Class(class) => {
                        !matches!(&utf8(class)[..], [only] if !only.rest.is_empty())
                    }
                    HirKind::Alternation(_) => true,
                    _ => false,
                };
                let item = if is_atom { item } else { format!("({item})") };
                match (repetition.min, repetition.max) {
                    (0, None) => format!("{item}*"),
                    (1, None) => format!("{item}+"),
                    (0, Some(1)) => format!("{item}?"),
                    (min, None) => format!("{item}{{{min},}}"),
                    (min, Some(max)) => format!("{item}{{{min},{max}}}"),
                }
            }
        }
    }
}
