//! ANTLR's lexer rules as regular expressions.

use super::characters::{first, set, unquoted, written, Member, NOTHING};
use super::syntax::{Atom, Branch, Definitions, Element};
use crate::diagnostic::{closest, Diagnostic};
use crate::limits::{Limit, Limits};
use crate::read::dialect::{Meaning, Meanings};
use crate::read::shared::literal::escaped;
use crate::source::Span;
use indexmap::IndexSet;
use rustc_hash::FxHashSet;

/// Rules that name each other could otherwise make a negated set grow without end.
const MOST_IN_A_SET: usize = 1000;

pub struct Writer<'a> {
    pub definitions: &'a Definitions,
    pub meanings: &'a Meanings,
    /// The rules that the patterns use as fragments.
    pub used: IndexSet<&'a str>,
    pub diagnostics: Vec<Diagnostic>,
    /// What the dialect says of the code that was met, until it is taken.
    pub meant: Vec<&'a Meaning>,
    /// The rules that lead back to themselves.
    recursive: FxHashSet<&'a str>,
    /// Whether some rule has its own `caseInsensitive`, and what the present one has.
    has_mixed_cases: bool,
    ignores_case: bool,
}

fn each_name<'a>(branches: &'a [Branch], visit: &mut impl FnMut(&'a str)) {
    for element in branches.iter().flat_map(|branch| &branch.elements) {
        match &element.atom {
            Atom::Name(name) => visit(name),
            Atom::Block(inner) => each_name(inner, visit),
            _ => {}
        }
    }
}

impl<'a> Writer<'a> {
    pub fn new(definitions: &'a Definitions, meanings: &'a Meanings) -> Self {
        let uses = |rule: &super::syntax::Definition| {
            let mut used = Vec::new();
            each_name(&rule.branches, &mut |name| {
                used.extend(
                    definitions
                        .rules
                        .get_index_of(name)
                        .filter(|_| rule.is_lexical()),
                )
            });
            used
        };
        let graph: Vec<Vec<usize>> = definitions.rules.values().map(uses).collect();
        let is_recursive = crate::graph::on_cycle(&graph);
        let names = definitions
            .rules
            .keys()
            .map(String::as_str)
            .zip(is_recursive);
        Writer {
            definitions,
            meanings,
            used: IndexSet::new(),
            diagnostics: Vec::new(),
            meant: Vec::new(),
            has_mixed_cases: definitions
                .rules
                .values()
                .any(|rule| rule.ignores_case.is_some()),
            ignores_case: false,
            recursive: names.filter(|each| each.1).map(|each| each.0).collect(),
        }
    }

    /// The pattern of some of a rule's alternatives. A fragment takes its user's flags, so it states
    /// its own only where they may differ, or where it is called from within itself.
    pub fn pattern(&mut self, rule: &'a str, is_fragment: bool, branches: &'a [Branch]) -> String {
        let own = self.definitions.rules[rule].ignores_case;
        self.ignores_case = own.unwrap_or(self.definitions.ignores_case);
        let pattern = self.choice(branches);
        let states_flag = !is_fragment || self.has_mixed_cases || self.recursive.contains(rule);
        let flag = match self.ignores_case {
            true if states_flag => "(?i)",
            false if is_fragment && self.has_mixed_cases => "(?-i)",
            _ => "",
        };
        format!(
            "{flag}{}",
            if pattern.is_empty() { "(?:)" } else { &pattern }
        )
    }

    fn choice(&mut self, branches: &'a [Branch]) -> String {
        branches
            .iter()
            .map(|branch| {
                branch
                    .elements
                    .iter()
                    .map(|element| self.element(element))
                    .collect::<String>()
            })
            .collect::<Vec<_>>()
            .join("|")
    }

    fn element(&mut self, element: &'a Element) -> String {
        let span = element.span;
        let atom = match &element.atom {
            Atom::Name(name) if name == "EOF" => r"\z".to_owned(),
            Atom::Name(name) => self.reference(name, span),
            Atom::Literal(literal) => match unquoted(literal) {
                text if text.is_empty() => NOTHING.to_owned(),
                text if text.chars().count() > 1 && !element.suffix.is_empty() => {
                    format!("({})", escaped(&text, false))
                }
                text => escaped(&text, false),
            },
            Atom::Any => "(?s:.)".to_owned(),
            Atom::Block(branches) => format!("({})", self.choice(branches)),
            Atom::Not(inner) => written(
                &self.members(inner, span, 0, &mut 0),
                true,
                self.ignores_case,
            ),
            Atom::Range(..) | Atom::Set(_) => written(
                &self.members(&element.atom, span, 0, &mut 0),
                false,
                self.ignores_case,
            ),
            Atom::Action(code) | Atom::Predicate(code) => {
                self.meant.extend(self.meanings.of(&code.text));
                return String::new();
            }
        };
        atom + &element.suffix
    }

    fn reference(&mut self, name: &'a str, span: Span) -> String {
        if !self
            .definitions
            .rules
            .get(name)
            .is_some_and(|rule| rule.is_lexical())
        {
            let near = closest(name, self.definitions.rules.keys().map(String::as_str));
            let help = near.map_or(
                "a lexer rule can use only other lexer rules".to_owned(),
                |near| format!("did you mean `{near}`?"),
            );
            self.diagnostics.push(
                Diagnostic::error(format!("undefined lexer rule `{name}`"))
                    .at(span)
                    .help(help),
            );
            return NOTHING.to_owned();
        }
        self.used.insert(name);
        format!("{{{name}}}")
    }

    /// The members of a set of characters.
    fn members(
        &mut self,
        atom: &Atom,
        span: Span,
        depth: usize,
        rules_entered: &mut usize,
    ) -> Vec<Member> {
        let branches = match atom {
            Atom::Set(text) => return set(&text.text),
            Atom::Range(low, high) => return vec![Member::Range(first(low), first(high))],
            Atom::Literal(only) => return vec![Member::Range(first(only), first(only))],
            Atom::Not(inner) => {
                let inner = self.members(inner, span, depth, rules_entered);
                return vec![Member::Class(written(&inner, true, false))];
            }
            Atom::Block(branches) => Some(&branches[..]),
            Atom::Name(name)
                if depth < Limits::default()[Limit::Nesting] && *rules_entered < MOST_IN_A_SET =>
            {
                *rules_entered += 1;
                self.definitions
                    .rules
                    .get(name)
                    .map(|rule| &rule.branches[..])
            }
            _ => None,
        };
        match branches.filter(|branches| branches.iter().all(|branch| branch.elements.len() == 1)) {
            Some(branches) => branches
                .iter()
                .flat_map(|branch| {
                    self.members(&branch.elements[0].atom, span, depth + 1, rules_entered)
                })
                .collect(),
            None => {
                self.diagnostics.push(
                    Diagnostic::error("only a set of characters can be negated")
                        .at(span)
                        .help("write `~[…]`"),
                );
                Vec::new()
            }
        }
    }
}
