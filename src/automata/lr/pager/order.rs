//! The order in which Menhir visits symbols and states. It numbers tokens and rules in descending
//! order of name, and productions in ascending order of their rule's name.

use crate::automata::lr::automaton::{Item, State, StateId};
use crate::automata::lr::flow::Lookaheads;
use crate::grammar::vocabulary::{TerminalId, END};
use crate::grammar::{ExprKind, RuleId};
use crate::ir::cfg::{Cfg, Symbol};
use fixedbitset::FixedBitSet;
use index_vec::{index_vec, IndexVec};
use std::cmp::Reverse;

/// Menhir stores a set of tokens in OCaml's signed integers, which have this many bits.
const WORD: usize = 63;
/// Menhir stores all words of a set with up to this many, the highest first. For a larger set it
/// lists only the words that are not zero.
const MOST_DENSE_WORDS: usize = 4;
/// Only this many bytes of an instance's name are compared.
const LONGEST_NAME: usize = 500;

/// A value that sorts as Menhir sorts the lookaheads of a state.
pub type Key = Vec<Vec<i64>>;

pub struct Order<'a> {
    cfg: &'a Cfg,
    tokens: IndexVec<TerminalId, usize>,
    /// Each rule's position in ascending order of name.
    rules: IndexVec<RuleId, usize>,
}

/// Writes a rule's name as Menhir spells it. For an instance that is `list(item)`.
fn write_name(rule: RuleId, cfg: &Cfg, out: &mut String) {
    let rule = &cfg.grammar.rules[rule];
    *out += rule.shown_name().unwrap_or(&rule.name.text);
    for (position, (_, argument)) in rule.type_arguments.iter().enumerate() {
        if out.len() > LONGEST_NAME {
            return;
        }
        out.push(if position == 0 { '(' } else { ',' });
        match (&argument.kind, argument.rule()) {
            (_, Some(inner)) => write_name(inner, cfg, out),
            (ExprKind::Terminal(token), _) => {
                *out += &cfg.vocabulary.display(cfg.vocabulary.id(token))
            }
            _ => *out += "__anonymous",
        }
    }
    if !rule.type_arguments.is_empty() {
        out.push(')');
    }
}

impl<'a> Order<'a> {
    pub fn new(cfg: &'a Cfg) -> Order<'a> {
        let terminals = &cfg.vocabulary.terminals;
        let mut by_name: Vec<TerminalId> = terminals.indices().collect();
        by_name.retain(|&id| {
            id != END
                && (terminals[id].is_declared || terminals[id].is_used)
                && !terminals[id].terminal.is_error()
        });
        by_name.sort_by_key(|&id| Reverse(terminals[id].terminal.name()));
        // `error` is number 0.
        let mut tokens = index_vec![0; terminals.len()];
        for (position, token) in by_name.into_iter().chain([END]).enumerate() {
            tokens[token] = position + 1;
        }
        let mut by_name: Vec<RuleId> = cfg.grammar.rules.indices().collect();
        by_name.sort_by_cached_key(|&rule| {
            let mut name = String::new();
            write_name(rule, cfg, &mut name);
            name
        });
        let mut rules = index_vec![0; by_name.len()];
        for (position, rule) in by_name.into_iter().enumerate() {
            rules[rule] = position;
        }
        Order { cfg, tokens, rules }
    }

    pub fn initial_states(&self) -> Vec<StateId> {
        let mut states: Vec<StateId> = (0..self.cfg.entries.len()).map(StateId::new).collect();
        states.sort_by_key(|state| self.rules[self.cfg.grammar.start[state.index()]]);
        states
    }

    /// The successors of a state, in descending order of Menhir's numbers for their symbols. Rules
    /// have higher numbers than tokens.
    pub fn successors(&self, state: &State) -> Vec<StateId> {
        let mut transitions: Vec<(Symbol, StateId)> = state.transitions().collect();
        transitions.sort_by_key(|&(symbol, _)| match symbol {
            Symbol::Terminal(token) => (1, self.tokens[END] - self.tokens[token]),
            Symbol::Rule(rule) => (0, self.rules[rule]),
        });
        transitions.into_iter().map(|(_, target)| target).collect()
    }

    pub fn key(&self, kernel: &[Item], lookaheads: &Lookaheads) -> Key {
        let mut sets: Vec<(&Item, &FixedBitSet)> = kernel.iter().zip(lookaheads).collect();
        sets.sort_by_key(|(item, _)| self.rules[self.cfg.productions[item.production].rule]);
        sets.into_iter().map(|(_, set)| self.words(set)).collect()
    }

    fn words(&self, set: &FixedBitSet) -> Vec<i64> {
        let mut words = vec![0i64; self.tokens[END] / WORD + 1];
        for token in set.ones() {
            let number = self.tokens[TerminalId::new(token)];
            // The bits are shifted up by one, so that OCaml's sign bit is the sign bit of an `i64`.
            words[number / WORD] |= 2 << (number % WORD);
        }
        if words.len() <= MOST_DENSE_WORDS {
            words.reverse();
            return words;
        }
        let used = (0..).zip(words).filter(|&(_, word)| word != 0);
        used.flat_map(|(position, word)| [position, word]).collect()
    }
}
