//! Writes a pattern in another tool's notation.

use crate::automata::lexer::patterns::callee;
use regex_syntax::hir::{Class, ClassUnicode, Hir, HirKind, Repetition};

pub struct Style {
    /// What stands between the parts of a sequence, and between alternatives.
    pub gap: &'static str,
    pub bar: &'static str,
    pub opening: &'static str,
    /// Whether the notation has counted repetition, such as `{2,5}`.
    pub counts: bool,
    /// The end of the input.
    pub end: &'static str,
    /// Writes a literal text, as the parts of a sequence.
    pub text: fn(&str) -> Vec<String>,
    /// Writes a class of these ranges, or of all other characters if the flag is set. The list may
    /// be empty.
    pub class: fn(&[(char, char)], bool) -> String,
}

pub struct Speller<'a> {
    pub style: &'a Style,
    /// Patterns that are written as their names.
    pub fragments: &'a [(String, Hir)],
    /// The names of the fragments that contain themselves, by their numbers.
    pub called: &'a [String],
}

/// How tightly the outermost operator of a written pattern binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Choice,
    Sequence,
    Atom,
}

impl Speller<'_> {
    pub fn write(&self, hir: &Hir) -> String {
        self.part(hir, Precedence::Choice)
    }

    /// Writes a fragment's definition, in which the whole pattern must not be replaced with its own
    /// name.
    pub fn define(&self, hir: &Hir) -> String {
        self.plain(hir).0
    }

    /// Writes a pattern so that another can follow it.
    pub fn sequence(&self, hir: &Hir) -> String {
        self.part(hir, Precedence::Sequence)
    }

    /// Writes a pattern so that a postfix operator can follow it.
    pub fn atom(&self, hir: &Hir) -> String {
        self.part(hir, Precedence::Atom)
    }

    fn part(&self, hir: &Hir, least: Precedence) -> String {
        if let Some((name, _)) = self.fragments.iter().find(|each| each.1 == *hir) {
            return name.clone();
        }
        match self.plain(hir) {
            (text, binding) if binding < least => format!("{}{text})", self.style.opening),
            (text, _) => text,
        }
    }

    fn joined(&self, parts: Vec<String>) -> (String, Precedence) {
        (
            parts.join(self.style.gap),
            if parts.len() == 1 {
                Precedence::Atom
            } else {
                Precedence::Sequence
            },
        )
    }

    fn plain(&self, hir: &Hir) -> (String, Precedence) {
        let style = self.style;
        match hir.kind() {
            HirKind::Empty => self.joined((style.text)("")),
            HirKind::Literal(bytes) => {
                self.joined((style.text)(&String::from_utf8_lossy(&bytes.0)))
            }
            HirKind::Look(_) => (style.end.to_owned(), Precedence::Atom),
            HirKind::Class(class) => (self.class(class), Precedence::Atom),
            HirKind::Capture(group) => match callee(group) {
                Some(number) => (self.called[number as usize].clone(), Precedence::Atom),
                None if self.fragments.iter().any(|each| each.1 == *group.sub) => {
                    (self.write(&group.sub), Precedence::Atom)
                }
                None => self.plain(&group.sub),
            },
            HirKind::Concat(parts) => (
                parts
                    .iter()
                    .map(|part| self.sequence(part))
                    .collect::<Vec<_>>()
                    .join(style.gap),
                Precedence::Sequence,
            ),
            HirKind::Alternation(parts) => (
                parts
                    .iter()
                    .map(|part| self.write(part))
                    .collect::<Vec<_>>()
                    .join(style.bar),
                Precedence::Choice,
            ),
            HirKind::Repetition(repetition) => (self.repetition(repetition), Precedence::Sequence),
        }
    }

    fn repetition(&self, repetition: &Repetition) -> String {
        let operand = self.atom(&repetition.sub);
        let lazy = if repetition.greedy { "" } else { "?" };
        let (min, max) = (
            repetition.min as usize,
            repetition.max.map(|max| max as usize),
        );
        let operator = match (min, max) {
            (0, Some(1)) => "?".to_owned(),
            (0, None) => "*".to_owned(),
            (1, None) => "+".to_owned(),
            (_, None) if self.style.counts => format!("{{{min},}}"),
            (_, Some(max)) if self.style.counts && max == min => format!("{{{min}}}"),
            (_, Some(max)) if self.style.counts => format!("{{{min},{max}}}"),
            _ => {
                let mut parts = vec![operand.clone(); min];
                parts.extend(max.map_or(vec![format!("{operand}*{lazy}")], |max| {
                    vec![format!("{operand}?{lazy}"); max - min]
                }));
                return parts.join(self.style.gap);
            }
        };
        format!("{operand}{operator}{lazy}")
    }

    fn class(&self, class: &Class) -> String {
        let mut class = match class {
            Class::Unicode(class) => class.clone(),
            Class::Bytes(class) => class.to_unicode_class().unwrap_or_else(ClassUnicode::empty),
        };
        let is_negated = class
            .ranges()
            .last()
            .is_some_and(|last| last.end() == char::MAX);
        if is_negated {
            class.negate();
        }
        let ranges: Vec<(char, char)> = class
            .iter()
            .map(|range| (range.start(), range.end()))
            .collect();
        (self.style.class)(&ranges, is_negated)
    }
}

/// The members of a class, with `-` in each range of more than two.
pub fn members(ranges: &[(char, char)], spell: impl Fn(char) -> String) -> String {
    let range = |&(low, high): &(char, char)| match u32::from(high) - u32::from(low) {
        0 => spell(low),
        1 => spell(low) + &spell(high),
        _ => format!("{}-{}", spell(low), spell(high)),
    };
    ranges.iter().map(range).collect()
}

/// The text, if the pattern matches just that.
pub fn fixed_text(hir: &Hir) -> Option<&str> {
    match hir.kind() {
        HirKind::Literal(bytes) => std::str::from_utf8(&bytes.0).ok(),
        HirKind::Capture(group) if callee(group).is_none() => fixed_text(&group.sub),
        _ => None,
    }
}
