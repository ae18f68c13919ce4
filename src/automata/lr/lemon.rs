//! Two things that Lemon's parser does besides resolving conflicts. Both follow from how it packs
//! its tables: a state's commonest reduction becomes its default, and the lookaheads of that
//! reduction are then not listed in the state's table.
//!
//! - A token that is in no table of the state falls back to another, if it has one to fall back to.
//! - An error by `%nonassoc` counts only in a state that has a default, and some other action.
//!
//! ```text
//! stmt : KEY name | name ;  name : ID | %fallback KEY ;
//! ```
//! Here `KEY KEY` is a sentence, and `KEY` alone is not: at the start that token has a use of its
//! own.
//!
//! Invariant: the states are built without the `%fallback` productions. Each of those gets one
//! state afterwards, which follows all the others.

use super::automaton::{Automaton, Item, Reduction, State, StateId};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::RuleId;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use std::borrow::Cow;

/// One `%fallback` alternative.
struct Fallback {
    production: ProductionId,
    rule: RuleId,
    token: TerminalId,
    /// The token of the rule's first alternative.
    stands_for: TerminalId,
}

/// The grammar's `%fallback` alternatives, in the order in which Lemon tries them.
pub struct Fallbacks(Vec<Fallback>);

impl Fallbacks {
    pub fn of(cfg: &Cfg) -> Fallbacks {
        let token = |id: ProductionId| cfg.productions[id].symbols.first()?.terminal();
        let fallback = |production: ProductionId| {
            cfg.alternative(production)
                .filter(|each| each.marks.is_fallback)?;
            let rule = cfg.productions[production].rule;
            Some(Fallback {
                production,
                rule,
                token: token(production)?,
                stands_for: token(cfg.productions_of[rule][0])?,
            })
        };
        Fallbacks(cfg.productions.indices().filter_map(fallback).collect())
    }

    pub fn productions(&self) -> impl Iterator<Item = ProductionId> + '_ {
        self.0.iter().map(|each| each.production)
    }

    /// The token that every other may stand for.
    fn wildcard(&self, cfg: &Cfg) -> Option<TerminalId> {
        let others = cfg.vocabulary.of_input().count().saturating_sub(1);
        let mut rules = self.0.chunk_by(|a, b| a.rule == b.rule).rev();
        Some(rules.find(|members| members.len() >= others)?[0].stands_for)
    }

    /// The tokens, and those that may stand for them.
    pub fn widened<'a>(&self, tokens: &'a FixedBitSet) -> Cow<'a, FixedBitSet> {
        let mut all = Cow::Borrowed(tokens);
        for fallback in &self.0 {
            if tokens.contains(fallback.stands_for.index()) {
                all.to_mut().insert(fallback.token.index());
            }
        }
        all
    }
}

/// A copy of `cfg` in which no rule lists its `%fallback` productions. The productions keep their
/// numbers. Returns `None` if there are none.
pub fn without_fallbacks(cfg: &Cfg) -> Option<Cfg> {
    if !cfg.grammar.has_fallbacks() {
        return None;
    }
    let mut reduced = cfg.clone();
    for fallback in Fallbacks::of(cfg).0 {
        reduced.productions_of[fallback.rule].retain(|&id| id != fallback.production);
    }
    Some(reduced)
}

/// Applies `%nonassoc` and the fallbacks as Lemon does. The automaton must have one action for each
/// token, except that an error may have a reduction beside it.
pub fn finish(automaton: &mut Automaton, cfg: &Cfg) {
    let fallbacks = Fallbacks::of(cfg);
    let wildcard = fallbacks.wildcard(cfg);
    let first_new = automaton.states.next_idx();
    for state in &mut automaton.states {
        // A state that shifts the wildcard has no default.
        let has_wildcard = wildcard.is_some_and(|any| state.next(Symbol::Terminal(any)).is_some());
        let default = default_reduction(state, cfg).filter(|_| !has_wildcard);
        apply_nonassoc(state, default, cfg);
        add_fallbacks(state, default, &fallbacks, first_new);
    }
    let mut lookaheads: FxHashMap<RuleId, FixedBitSet> = FxHashMap::default();
    for reduction in automaton.states.iter().flat_map(|state| &state.reductions) {
        let rule = cfg.productions[reduction.production].rule;
        lookaheads
            .entry(rule)
            .or_default()
            .union_with(&reduction.lookahead);
    }
    for fallback in &fallbacks.0 {
        let mut lookahead = lookaheads.get(&fallback.rule).cloned().unwrap_or_default();
        lookahead.grow(cfg.vocabulary.terminals.len());
        automaton.states.push(State {
            kernel: vec![Item::complete(fallback.production, cfg)],
            reductions: vec![Reduction {
                production: fallback.production,
                lookahead,
            }],
            ..State::default()
        });
    }
}

/// The reduction with the most lookaheads. In a tie, the one with the earliest token wins. A start
/// rule's reduction is never the default.
fn default_reduction(state: &State, cfg: &Cfg) -> Option<ProductionId> {
    let is_start = |id: ProductionId| {
        cfg.entry_rules()
            .any(|rule| rule == cfg.productions[id].rule)
    };
    let candidates = state
        .reductions
        .iter()
        .filter(|each| !is_start(each.production));
    let weight = |each: &&Reduction| {
        (
            each.lookahead.count_ones(..),
            std::cmp::Reverse(each.lookahead.minimum()),
        )
    };
    Some(candidates.max_by_key(weight)?.production)
}

fn apply_nonassoc(state: &mut State, default: Option<ProductionId>, cfg: &Cfg) {
    let is_default =
        |each: &Reduction| Some(each.production) == default || each.lookahead.is_clear();
    // A hidden rule stands for a set of tokens, and is no symbol to Lemon.
    let is_symbol = |symbol: Symbol| {
        symbol
            .rule()
            .is_none_or(|rule| cfg.grammar.rules[rule].shown_name().is_some())
    };
    let has_table = state.transitions().any(|each| is_symbol(each.0))
        || !state.reductions.iter().all(is_default);
    for token in std::mem::take(&mut state.errors) {
        if has_table && default.is_some() {
            state.errors.push(token);
            set_reduction(state, token, None);
        }
    }
}

fn set_reduction(state: &mut State, token: TerminalId, wanted: Option<ProductionId>) {
    for reduction in &mut state.reductions {
        reduction
            .lookahead
            .set(token.index(), Some(reduction.production) == wanted);
    }
}

/// The state of the fallback at position `n` will be `first_new + n`.
fn add_fallbacks(
    state: &mut State,
    default: Option<ProductionId>,
    fallbacks: &Fallbacks,
    first_new: StateId,
) {
    let own = state.clone();
    let shifts = |token: TerminalId| own.next(Symbol::Terminal(token)).is_some();

    let is_listed = |token: TerminalId| {
        shifts(token)
            || own.errors.contains(&token)
            || own.reduced_before(token).any(|each| Some(each) != default)
    };
    let mut is_decided = FixedBitSet::new();
    for (position, fallback) in fallbacks.0.iter().enumerate() {
        let Fallback {
            token, stands_for, ..
        } = *fallback;
        if is_listed(token) || is_decided.contains(token.index()) {
            continue;
        }
        let reduction = own.reduced_before(stands_for).next();
        if is_listed(stands_for) {
            is_decided.grow_and_insert(token.index());
            set_reduction(state, token, reduction);
        } else if reduction.is_some() {
            set_reduction(state, token, reduction);
        }
        if own.errors.contains(&stands_for) {
            state.errors.push(token);
        } else if shifts(stands_for) && own.next(Symbol::Rule(fallback.rule)).is_some() {
            state.shifts.push((token, first_new + position));
        }
    }
    state.shifts.sort_unstable();
    state.errors.sort_unstable();
}
