//! Widens the lookaheads of a grammar that declares names.
//!
//! A name has its kind when it is shifted. A reduction before that sees the kind that the name has
//! so far, and a mark in between may change it. In `s : "type" NAME %declare(TYPE) TYPE ;` the mark
//! is followed by a `TYPE`, but for `type t t` it must be reduced before a `NAME`. So a reduction
//! that may be followed by such a mark and a name takes names of every kind.

use super::automaton::{Automaton, State};
use super::lookahead::{propagate, restrict_tests};
use crate::grammar::{Guard, Mark, RuleId};
use crate::ir::cfg::Cfg;
use fixedbitset::FixedBitSet;

// The bits of the sets that are propagated in the place of lookaheads.
const BEFORE_NAME: usize = 0;
const BEFORE_MARK: usize = 1;

pub fn widen_lookaheads(automaton: &mut Automaton, cfg: &Cfg) {
    let declarable = cfg.grammar.lexing.declarable.iter();
    let names: FixedBitSet = declarable
        .map(|(token, _)| cfg.vocabulary.id(token).index())
        .collect();
    if names.is_clear() {
        return;
    }
    let changes_kinds = |rule: RuleId| matches!(cfg.guard(rule), Some(Guard::Mark(mark)) if !matches!(mark, Mark::Enter | Mark::Hold));
    let readable = |state: &State| {
        let mut set = FixedBitSet::with_capacity(2);
        set.set(
            BEFORE_NAME,
            state
                .shifts
                .iter()
                .any(|shift| names.contains(shift.0.index())),
        );
        set.set(
            BEFORE_MARK,
            state.gotos.iter().any(|goto| changes_kinds(goto.0)),
        );
        set
    };
    let mut followed = automaton.clone();
    for reduction in followed
        .states
        .iter_mut()
        .flat_map(|state| &mut state.reductions)
    {
        reduction.lookahead.clear();
    }
    propagate(&mut followed, cfg, readable);
    for (state, followed) in automaton.states.iter_mut().zip(&followed.states) {
        for (reduction, followed) in state.reductions.iter_mut().zip(&followed.reductions) {
            let is_mark = changes_kinds(cfg.productions[reduction.production].rule);
            if followed.lookahead[BEFORE_NAME] && (is_mark || followed.lookahead[BEFORE_MARK]) {
                reduction.lookahead.union_with(&names);
            }
        }
    }
    restrict_tests(automaton, cfg);
}
