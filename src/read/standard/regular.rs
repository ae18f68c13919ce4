//! Rules as regular expressions, for differences and for `%lexical`.
//!
//! Each rule becomes a fragment. Recursion at one end is a loop:
//! ```text
//! digits : digit | digits digit ;      %fragment digits /({digit})({digit})*/ ;
//! ```

use super::{Part, Pending};
use crate::automata::lexer::patterns::{self, Fragments};
use crate::automata::lexer::sets;
use crate::code;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::limits::Limits;
use crate::read::shared::literal::{escaped, of_hir};
use crate::source::Span;
use crate::syntax::{
    Alternative, Expr, ExprKind, Fragment, Grammar, Item, Pattern, Repeat, Terminal, Text, PREVIOUS,
};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

/// A rule, a token or a difference.
struct Node {
    fragment: Fragment,
    /// The positions of the nodes that it names.
    uses: Vec<usize>,
    /// Of a difference, what is taken away from the fragment.
    excluded: Option<String>,
}

pub struct Regular<'a> {
    grammar: &'a Grammar,
    pending: &'a Pending,
    /// Each rule's alternatives, and then those of each of its overrides.
    versions: FxHashMap<&'a str, Vec<Vec<&'a Alternative>>>,
    /// By name, and by the number of overrides that are left out.
    nodes: IndexMap<(&'a str, usize), Node>,
    names: Names,
    limits: Limits,
}

impl<'a> Regular<'a> {
    pub fn new(grammar: &'a Grammar, pending: &'a Pending, limits: Limits) -> Self {
        let mut versions: FxHashMap<&str, Vec<Vec<&Alternative>>> = FxHashMap::default();
        for rule in &grammar.rules {
            versions
                .entry(&rule.name.text)
                .or_insert_with(|| vec![Vec::new()])[0]
                .extend(&rule.alternatives);
        }
        for change in &grammar.overrides {
            versions
                .entry(&change.rule.name.text)
                .or_default()
                .push(change.rule.alternatives.iter().collect());
        }
        let names = Names::reserving(grammar.fragments.iter().map(|each| each.name.text.as_str()));
        Regular {
            grammar,
            pending,
            versions,
            nodes: IndexMap::new(),
            names,
            limits,
        }
    }

    /// The position of the fragment that matches what `name` does, once [`Regular::finish`] has
    /// run.
    pub fn request(&mut self, name: &'a str, age: usize, place: Span) -> usize {
        if let Some(known) = self.nodes.get_index_of(&(name, age)) {
            return known;
        }
        let wanted = if code::is_identifier(name) {
            name.to_owned()
        } else {
            spelled(name).chars().take(40).collect()
        };
        let fragment = Fragment {
            name: Text::new(self.names.fresh(&wanted), place),
            regex: Text::new("", place),
            comments: Vec::new(),
        };
        self.nodes
            .insert_full(
                (name, age),
                Node {
                    fragment,
                    uses: Vec::new(),
                    excluded: None,
                },
            )
            .0
    }

    /// The fragments, and for each the positions of those that it uses.
    pub fn finish(mut self) -> Checked<(Vec<Fragment>, Vec<Vec<usize>>)> {
        let mut next = 0;
        while next < self.nodes.len() {
            self.define(next)?;
            next += 1;
        }
        let mut uses: Vec<Vec<usize>> = self.nodes.values().map(|node| node.uses.clone()).collect();
        let mut fragments: Vec<Fragment> = self
            .nodes
            .values()
            .map(|node| node.fragment.clone())
            .collect();
        let is_recursive = crate::graph::on_cycle(&uses);
        fragments.extend(self.grammar.fragments.iter().cloned());
        for position in crate::graph::components(&uses).into_iter().flatten() {
            let Some(excluded) = &self.nodes[position].excluded else {
                continue;
            };
            let whole = &fragments[position].regex;
            let span = whole.span;
            let mut expander = Fragments::new(&fragments, self.limits, &mut Vec::new());
            let whole = patterns::parse(&expander.expand(whole)?, span)?;
            let other = patterns::parse(&expander.expand(&Text::new(excluded, span))?, span)?;
            if is_recursive[position] || patterns::is_nested(&whole) || patterns::is_nested(&other)
            {
                return Err(
                    Diagnostic::error("only a difference of regular parts can be parsed")
                        .label(span, "a rule in this contains itself")
                        .help("in a dialect, `%override` the rule that has the difference")
                        .into(),
                );
            }
            fragments[position].regex.text =
                of_hir(&sets::difference(&whole, &[&other], span, self.limits)?);
            uses[position].clear();
        }
        fragments.truncate(uses.len());
        Ok((fragments, uses))
    }

    fn define(&mut self, node: usize) -> Result<(), Diagnostic> {
        let (&(name, age), _) = self.nodes.get_index(node).expect("it was requested");
        let place = self.nodes[node].fragment.name.span;
        let tokens = self
            .grammar
            .tokens
            .iter()
            .filter(|rule| rule.name().is_some_and(|own| own.text == name));
        let patterns: Vec<String> = tokens
            .filter_map(|rule| rule.pattern.as_ref())
            .map(of_pattern)
            .collect();
        let version = self
            .versions
            .get(name)
            .and_then(|all| all.iter().rev().nth(age))
            .cloned();
        let regex = match (version, self.pending.parts.get(name)) {
            _ if !patterns.is_empty() => patterns.join("|"),
            (Some(alternatives), _) => self.rule(&alternatives, node)?,
            (None, Some((Part::Set(class), _))) => class.clone(),
            (None, Some((Part::Difference(parts), span))) => {
                self.nodes[node].fragment.regex.span = *span;
                self.nodes[node].excluded = Some(self.expr(&parts[1], node)?);
                self.expr(&parts[0], node)?
            }
            _ => {
                return Err(Diagnostic::error(format!(
                    "`{name}` has no rule and no pattern, and a token is made of it"
                ))
                .at(place)
                .help(format!(
                    "in a dialect, write `%token {} /…/ ;`",
                    crate::grammar::print::name(name)
                )))
            }
        };
        self.nodes[node].fragment.regex.text = if regex.is_empty() {
            "(?:)".to_owned()
        } else {
            regex
        };
        Ok(())
    }

    fn rule(
        &mut self,
        alternatives: &[&'a Alternative],
        node: usize,
    ) -> Result<String, Diagnostic> {
        let (&(name, age), _) = self.nodes.get_index(node).expect("it was requested");
        let is_own = |item: &Item| age == 0 && item.expr.name() == Some(name);
        let mut before = Vec::new();
        let mut middle = Vec::new();
        let mut after = Vec::new();
        for alternative in alternatives {
            match &alternative.items[..] {
                [first, rest @ ..] if is_own(first) => after.push(self.items(rest, node)?),
                [most @ .., last] if is_own(last) => before.push(self.items(most, node)?),
                all => middle.push(self.items(all, node)?),
            }
        }
        let looped = |turns: &[String]| {
            if turns.is_empty() {
                String::new()
            } else {
                format!("({})*", turns.join("|"))
            }
        };
        Ok(match middle.join("|") {
            _ if middle.is_empty() => r"[^\s\S]".to_owned(),
            plain if before.is_empty() && after.is_empty() => plain,
            core => format!("{}({core}){}", looped(&before), looped(&after)),
        })
    }

    fn items(&mut self, items: &'a [Item], node: usize) -> Result<String, Diagnostic> {
        items
            .iter()
            .map(|item| self.expr(&item.expr, node))
            .collect()
    }

    /// A pattern that needs no parentheses in a sequence.
    fn expr(&mut self, expr: &'a Expr, node: usize) -> Result<String, Diagnostic> {
        let (&own, _) = self.nodes.get_index(node).expect("it was requested");
        Ok(match &expr.kind {
            ExprKind::Terminal(literal @ Terminal::Literal { .. }) => {
                of_pattern(&Pattern::Literal(literal.clone()))
            }
            ExprKind::Reference(reference) if reference.macro_arguments.is_empty() => {
                let (name, age) = if reference.name == PREVIOUS {
                    (own.0, own.1 + 1)
                } else {
                    (reference.name.as_str(), 0)
                };
                let used = match self.pending.parts.get(name) {
                    Some((Part::Set(class), _)) => class.clone(),
                    _ => {
                        let position = self.request(name, age, expr.span);
                        self.nodes[node].uses.push(position);
                        format!("{{{}}}", self.nodes[position].fragment.name.text)
                    }
                };
                reference
                    .bounds
                    .map_or(used.clone(), |bounds| repeated(&used, bounds))
            }
            ExprKind::Group { alternatives, .. } => {
                let choices = alternatives
                    .iter()
                    .map(|each| self.items(&each.items, node));
                format!("({})", choices.collect::<Result<Vec<_>, _>>()?.join("|"))
            }
            ExprKind::Repeat(inner, repeat) => {
                let is_whole =
                    matches!(inner.kind, ExprKind::Group { .. }) || inner.name().is_some();
                let operand = self.expr(inner, node)?;
                repeated(
                    &if is_whole && !operand.ends_with(['*', '+', '?']) {
                        operand
                    } else {
                        format!("({operand})")
                    },
                    *repeat,
                )
            }
            _ => {
                let error = Diagnostic::error("this cannot be part of a token").at(expr.span);
                return Err(error.help("write it with sequences, choices and repetition"));
            }
        })
    }
}

fn repeated(operand: &str, repeat: Repeat) -> String {
    match repeat.greedy() {
        Repeat::Bounded { min, max: None } => format!("{operand}{{{min},}}"),
        Repeat::Bounded {
            min,
            max: Some(max),
        } => format!("{operand}{{{min},{max}}}"),
        operator => format!("{operand}{operator}"),
    }
}

fn of_pattern(pattern: &Pattern) -> String {
    match pattern {
        Pattern::Regex(regex) => format!("({})", regex.text),
        Pattern::Literal(Terminal::Literal {
            text,
            ignore_case: true,
        }) => format!("(?i:{})", escaped(text, false)),
        Pattern::Literal(literal) => escaped(literal.text(), false),
    }
}
