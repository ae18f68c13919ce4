//! Groups a grammar's conflicts by their cause, so that one message can explain many.

use super::precedence;
use crate::automata::lr::automaton::Conflict;
use crate::automata::lr::explain::Explainer;
use crate::diagnostic::Diagnostic;
use crate::grammar::RuleId;
use crate::ir::cfg::{ProductionId, Symbol};
use crate::source::Span;
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

pub struct Cause {
    pub message: Diagnostic,
    pub conflicts: usize,
    /// The input up to the conflict.
    pub example: String,
    pub ambiguity: Option<Ambiguity>,
    pub(super) key: Key,
    /// The productions that compete, and those in the derivations of the ambiguous input.
    pub(super) involved: FxHashSet<ProductionId>,
}

pub struct Ambiguity {
    pub start: String,
    /// The ambiguous input, as `yard parse --tokens` reads it.
    pub words: String,
    pub trees: Vec<String>,
    /// Whether the grammar's predicates seem to be meant to choose between the two trees.
    pub(super) predicates_choose: bool,
    pub(super) productions: Vec<ProductionId>,
}

#[derive(PartialEq, Eq, Hash)]
pub enum Key {
    /// The conflict is between two operators of this rule.
    Operators(RuleId),
    Places(bool, Vec<Span>),
}

/// The conflicts by cause, the largest group first.
pub fn grouped<'a>(
    explainer: &Explainer,
    conflicts: &'a [Conflict],
) -> Vec<(Key, Vec<&'a Conflict>)> {
    let mut groups: IndexMap<Key, Vec<&Conflict>> = IndexMap::new();
    for conflict in conflicts {
        let cfg = explainer.cfg;
        let state = &explainer.automaton.states[conflict.state];
        let complete = &cfg.productions[conflict.reductions[0]];
        let own = Symbol::Rule(complete.rule);
        let goes_on = |item: &crate::automata::lr::automaton::Item| {
            item.dot == 1 && cfg.productions[item.production].rule == complete.rule
        };
        let takes_token = |next: &Symbol| match *next {
            Symbol::Terminal(token) => token == conflict.terminal,
            Symbol::Rule(rule) => precedence::operators(cfg, rule)
                .is_some_and(|tokens| tokens.contains(&conflict.terminal)),
        };
        let is_operator = complete.symbols.last() == Some(&own)
            && complete.symbols.len() > 1
            && state
                .kernel
                .iter()
                .any(|item| goes_on(item) && item.rest(cfg).first().is_some_and(takes_token));
        let key = if conflict.can_shift && is_operator {
            Key::Operators(complete.rule)
        } else {
            Key::Places(
                conflict.can_shift,
                conflict
                    .reductions
                    .iter()
                    .map(|&id| explainer.place(id))
                    .collect(),
            )
        };
        groups.entry(key).or_default().push(conflict);
    }
    groups.sort_by(|_, a, _, b| b.len().cmp(&a.len()));
    groups.into_iter().collect()
}
