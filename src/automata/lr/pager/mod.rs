//! Pager, "A practical general method for constructing LR(k) parsers" (1977), as Menhir applies it:
//! two states are merged unless that could add a reduce/reduce conflict.
//!
//! Which states are merged depends on the order in which they are found, and precedence then acts
//! on the merged states. So the search follows Menhir's order. grmtools uses Pager's own test of
//! weak compatibility, which merges more.

mod order;

use super::automaton::{Automaton, StateId};
use super::flow::{self, Flow, Lookaheads, StateCopy};
use crate::grammar::vocabulary::END;
use crate::grammar::{Conflicts, Terminal};
use crate::ir::cfg::Cfg;
use fixedbitset::FixedBitSet;
use index_vec::{index_vec, IndexVec};
use order::Order;
use rustc_hash::FxHashSet;

struct Search<'a> {
    flow: Flow<'a>,
    order: Order<'a>,
    /// The token `error`. Only Menhir gives it special treatment when it merges states.
    error: Option<usize>,
    is_for_grmtools: bool,
    /// The lookaheads of each core's copies, in Menhir's order. Invariant: no two of a family are compatible.
    families: IndexVec<StateId, Vec<Lookaheads>>,
    todo: Vec<StateCopy>,
    count: usize,
}

/// Splits the states of `lalr`. Returns `None` if that takes more than `limit` states.
pub fn split(lalr: &Automaton, cfg: &Cfg, limit: usize) -> Option<Automaton> {
    let flow = Flow::new(lalr, cfg);
    let error = cfg
        .vocabulary
        .find(&Terminal::Named(Terminal::ERROR.to_owned()));
    let is_for_grmtools = cfg.grammar.disambiguation.conflicts == Conflicts::Grmtools;
    let mut search = Search {
        error: error
            .filter(|_| !is_for_grmtools)
            .map(|token| token.index()),
        is_for_grmtools,
        families: index_vec![Vec::new(); lalr.states.len()],
        todo: Vec::new(),
        count: 0,
        order: Order::new(cfg),
        flow,
    };
    for core in search.order.initial_states() {
        search.add(core, search.flow.no_lookaheads(core));
    }
    let successors: IndexVec<StateId, Vec<StateId>> = lalr
        .states
        .iter()
        .map(|state| search.order.successors(state))
        .collect();
    while let Some(copy) = search.todo.pop() {
        for &core in &successors[copy.core] {
            search.add(core, search.flow.carried(&copy, core));
        }
        if search.count > limit {
            return None;
        }
    }
    Some(search.flow.automaton(&search.copies()))
}

impl Search<'_> {
    fn add(&mut self, core: StateId, mut lookaheads: Lookaheads) {
        if self.covering_member(core, &lookaheads).is_some() {
            return;
        }
        while let Some(position) = self.families[core]
            .iter()
            .position(|member| self.are_compatible(member, &lookaheads))
        {
            flow::add(&mut lookaheads, &self.families[core].remove(position));
            self.count -= 1;
        }
        let key = |member: &Lookaheads| self.order.key(&self.flow.cores[core].kernel, member);
        let position = self.families[core].partition_point(|member| key(member) < key(&lookaheads));
        self.families[core].insert(position, lookaheads.clone());
        self.count += 1;
        self.todo.push(StateCopy {
            core,
            lookaheads,
            targets: Vec::new(),
        });
    }

    /// The copy of `core` whose lookaheads include all of these.
    fn covering_member(&self, core: StateId, lookaheads: &Lookaheads) -> Option<usize> {
        let is_covering = |member: &Lookaheads| {
            flow::covers(member, lookaheads) && self.agree_on_error(member, lookaheads)
        };
        self.families[core].iter().position(is_covering)
    }

    /// Menhir does not merge two states if that adds `error` to the lookaheads of an item.
    fn agree_on_error(&self, one: &Lookaheads, other: &Lookaheads) -> bool {
        let agree = |token: usize| {
            one.iter()
                .zip(other)
                .all(|(a, b)| a.contains(token) == b.contains(token))
        };
        self.error.is_none_or(agree)
    }

    fn are_compatible(&self, one: &Lookaheads, other: &Lookaheads) -> bool {
        if self.is_for_grmtools {
            return are_weakly_compatible(one, other);
        }
        // An item whose only lookahead is the end of the input must not gain another.
        let keeps_end = |own: &FixedBitSet, joined: &FixedBitSet| {
            !own.ones().eq([END.index()]) || joined.contains(END.index())
        };
        let keeps_ends = one
            .iter()
            .zip(other)
            .all(|(a, b)| keeps_end(a, b) && keeps_end(b, a));
        // Merging makes two items share a new token if one item has it only in the first state, and
        // the other only in the second.
        keeps_ends
            && self.agree_on_error(one, other)
            && surplus(one, other).is_disjoint(&surplus(other, one))
    }

    fn copies(&self) -> Vec<StateCopy> {
        let mut copies = Vec::new();
        let mut starts: IndexVec<StateId, usize> = IndexVec::new();
        for (core, family) in self.families.iter_enumerated() {
            starts.push(copies.len());
            for lookaheads in family {
                copies.push(StateCopy {
                    core,
                    lookaheads: lookaheads.clone(),
                    targets: Vec::new(),
                });
            }
        }
        for copy in &mut copies {
            for (_, core) in self.flow.cores[copy.core].transitions() {
                let covering_member = self.covering_member(core, &self.flow.carried(copy, core));
                copy.targets
                    .push(starts[core] + covering_member.expect("every successor was added"));
            }
        }
        copies
    }
}

/// The tokens that some item has in `one` and lacks in `other`.
fn surplus(one: &Lookaheads, other: &Lookaheads) -> FixedBitSet {
    let mut tokens = FixedBitSet::new();
    for (own, others) in one.iter().zip(other) {
        tokens.extend(own.difference(others));
    }
    tokens
}

/// Pager's weak compatibility: merging may make two items share lookaheads only if they already
/// share some in one of the states.
fn are_weakly_compatible(one: &Lookaheads, other: &Lookaheads) -> bool {
    // Items with the same lookaheads always pass the test, so one of each kind is enough.
    let items: FxHashSet<(&FixedBitSet, &FixedBitSet)> = one.iter().zip(other).collect();
    items.iter().all(|first| {
        items.iter().all(|second| {
            first.0.is_disjoint(second.1)
                || !first.0.is_disjoint(second.0)
                || !first.1.is_disjoint(second.1)
        })
    })
}
