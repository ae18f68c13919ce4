//! What a dialect does to the lexer of its base, and what it says of the base's code.
//!
//! Changes are made once every file is read, in the order in which they were written.

use super::Loader;
use crate::diagnostic::{closest, Diagnostic};
use crate::source::{FileId, Span};
use crate::syntax::{Fragment, Guard, Pattern, Terminal, TokenRule};
use rustc_hash::FxHashMap;

pub enum Change {
    /// A flex scanner, which can only be read once the grammar's tokens are known.
    Scanner(FileId),
    Replace(Box<TokenRule>),
    Fragment(Fragment),
    Remove(Selector, Span),
}

pub enum Selector {
    /// The rules that give this token, or are `%named` so.
    Name(String),
    /// Those with this pattern, or that give this literal.
    Pattern(Pattern),
}

impl Selector {
    fn of(rule: &TokenRule) -> Option<Selector> {
        match (rule.label.as_ref().or(rule.name()), rule.terminal()) {
            (Some(name), _) => Some(Selector::Name(name.text.clone())),
            (None, Some(literal)) => Some(Selector::Pattern(Pattern::Literal(literal))),
            (None, None) => rule.pattern.clone().map(Selector::Pattern),
        }
    }

    fn selects(&self, rule: &TokenRule) -> bool {
        match (self, &rule.pattern) {
            (_, None) => false,
            (Selector::Name(name), _) => names(rule).any(|own| own == name),
            (Selector::Pattern(Pattern::Regex(wanted)), Some(Pattern::Regex(own))) => {
                wanted.text == own.text
            }
            (Selector::Pattern(Pattern::Literal(wanted)), Some(own)) => {
                matches!(own, Pattern::Literal(own) if own == wanted)
                    || rule.terminal().as_ref() == Some(wanted)
            }
            _ => false,
        }
    }
}

fn names(rule: &TokenRule) -> impl Iterator<Item = &str> {
    rule.label
        .iter()
        .chain(rule.name())
        .map(|name| name.text.as_str())
}

/// What `%means` says that a piece of the base's code does. With neither part, it does nothing.
#[derive(Clone, Default)]
pub struct Meaning {
    /// In a rule of the parser.
    pub guard: Option<Guard>,
    /// Its options and mode changes go to the lexer's rule in which the code stands.
    pub rule: TokenRule,
}

#[derive(Clone, Default)]
pub struct Meanings(FxHashMap<String, Meaning>);

impl Meanings {
    /// White space and a last semicolon do not count.
    fn key(code: &str) -> String {
        code.trim_end()
            .trim_end_matches(';')
            .split_whitespace()
            .collect()
    }

    pub fn insert(&mut self, code: &str, meaning: Meaning) {
        self.0.insert(Meanings::key(code), meaning);
    }

    pub fn of(&self, code: &str) -> Option<&Meaning> {
        self.0.get(&Meanings::key(code))
    }
}

impl Loader<'_> {
    pub(super) fn make_changes(&mut self) {
        for change in std::mem::take(&mut self.changes) {
            match change {
                Change::Scanner(file) if super::grmtools::is_lrlex(self, file) => {
                    super::grmtools::read_scanner(self, file)
                }
                Change::Scanner(file) => super::flex::read(self, file),
                Change::Replace(rule) => self.replace(*rule),
                Change::Remove(selector, span) => {
                    if self.take_out(&selector, span).is_none() {
                        self.not_found(&selector, span);
                    }
                }
                Change::Fragment(fragment) => {
                    let mut known = self.written.fragments.iter_mut();
                    match known.find(|known| known.name.text == fragment.name.text) {
                        Some(known) => *known = fragment,
                        None => {
                            let error = Diagnostic::error(format!(
                                "undefined fragment `{}`",
                                fragment.name.text
                            ));
                            self.error(
                                error
                                    .at(fragment.name.span)
                                    .help("leave out `%override` to define it"),
                            );
                        }
                    }
                }
            }
        }
    }

    /// Removes the selected rules of other files, with the warnings about them. Gives the first,
    /// and where it stood.
    fn take_out(&mut self, selector: &Selector, place: Span) -> Option<(usize, TokenRule)> {
        let is_meant = |rule: &TokenRule| selector.selects(rule) && rule.span.file != place.file;
        let tokens = &mut self.written.tokens;
        let position = tokens.iter().position(is_meant)?;
        let removed: Vec<TokenRule> = tokens.extract_if(.., |rule| is_meant(rule)).collect();
        self.diagnostics.retain(|message| {
            let is_inside = |rule: &TokenRule| {
                message.place().is_some_and(|at| {
                    at.file == rule.span.file && rule.span.range().contains(&at.start)
                })
            };
            message.is_error() || !removed.iter().any(is_inside)
        });
        removed.into_iter().next().map(|first| (position, first))
    }

    /// The first override of a name takes the place of the base's rules. Further ones follow it.
    fn replace(&mut self, mut rule: TokenRule) {
        let Some(selector) = Selector::of(&rule).filter(|_| rule.pattern.is_some()) else {
            let error = Diagnostic::error("an override needs a pattern").at(rule.span);
            return self.error(error.help("to take a token's rules away, write `%remove NAME ;`"));
        };
        let Some((position, old)) = self.take_out(&selector, rule.span) else {
            return match self
                .written
                .tokens
                .iter()
                .rposition(|known| selector.selects(known))
            {
                Some(position) => self.written.tokens.insert(position + 1, rule),
                None => self.not_found(&selector, rule.span),
            };
        };
        if old.terminal() == rule.terminal() {
            // Rules may go on writing the token as the literal that it was.
            let literal = match (old.pattern, rule.terminal()) {
                (Some(Pattern::Literal(literal)), Some(Terminal::Named(_))) => Some(literal),
                _ => None,
            };
            let is_repeated = |literal: &Terminal| matches!(&rule.pattern, Some(Pattern::Literal(own)) if own == literal);
            let literal = literal.filter(|literal| !is_repeated(literal));
            rule.alias = rule.alias.or(old.alias).or(literal);
            rule.number = rule.number.or(old.number);
            rule.value_type = rule.value_type.or(old.value_type);
            rule.action = rule.action.or(old.action);
        }
        self.written.tokens.insert(position, rule);
    }

    fn not_found(&mut self, selector: &Selector, place: Span) {
        let near = match selector {
            Selector::Name(name) => closest(name, self.written.tokens.iter().flat_map(names)),
            Selector::Pattern(_) => None,
        };
        let help = match near {
            Some(near) => format!("did you mean `{near}`?"),
            None => "`yard -gen yard` shows the base's rules, with their names".to_owned(),
        };
        self.error(
            Diagnostic::error("no included file has such a rule of the lexer")
                .at(place)
                .help(help),
        );
    }
}
