//! Pager, "A practical general method for constructing LR(k) parsers" (1977), as Menhir applies it:
//! two states are joined unless that could make two reductions compete which did not before.
//!
//! Which states meet depends on the order in which they are found, and precedence acts on the joined
//! ones. So the search goes in Menhir's order. grmtools has Pager's own test, which joins more.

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
    /// The token `error`, which only Menhir treats apart when it joins states.
    error: Option<usize>,
    is_for_grmtools: bool,
    /// The lookaheads of each core's copies, in Menhir's order. Invariant: no two of a family are compatible.
    families: IndexVec<StateId, Vec<Lookaheads>>,
    todo: Vec<StateCopy>,
    count: usize,
}

/// `None` if it takes more than `limit` states.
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
        if self.host(core, &lookaheads).is_some() {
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

    /// The member of the family that has all these lookaheads.
    fn host(&self, core: StateId, lookaheads: &Lookaheads) -> Option<usize> {
        let hosts = |member: &Lookaheads| {
            flow::covers(member, lookaheads) && self.agree_on_error(member, lookaheads)
        };
        self.families[core].iter().position(hosts)
    }

    /// Joining must not give a reduction before `error` to a state that had none.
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
        // An item that can only end the input must not come to need a further token.
        let keeps_end = |own: &FixedBitSet, joined: &FixedBitSet| {
            !own.ones().eq([END.index()]) || joined.contains(END.index())
        };
        let keeps_ends = one
            .iter()
            .zip(other)
            .all(|(a, b)| keeps_end(a, b) && keeps_end(b, a));
        // Two items newly share a token if one has it only in this state, and one only in that.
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
                let host = self.host(core, &self.flow.carried(copy, core));
                copy.targets
                    .push(starts[core] + host.expect("every successor was added"));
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

/// Two items may come to share tokens if they shared any in one of the states.
fn are_weakly_compatible(one: &Lookaheads, other: &Lookaheads) -> bool {
    // That holds for two items with the same lookaheads, so one stands for all such.
    let items: FxHashSet<(&FixedBitSet, &FixedBitSet)> = one.iter().zip(other).collect();
    items.iter().all(|first| {
        items.iter().all(|second| {
            first.0.is_disjoint(second.1)
                || !first.0.is_disjoint(second.0)
                || !first.1.is_disjoint(second.1)
        })
    })
}
