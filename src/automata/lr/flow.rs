//! How lookaheads pass through the states of an LR(0) automaton. The LR(1) constructions share this,
//! and differ in when they make a copy of a state.

use super::automaton::{Automaton, Closure, Item, State, StateId};
use super::first::{add_first, first_sets};
use crate::grammar::RuleId;
use crate::graph;
use crate::ir::cfg::{Cfg, Symbol};
use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// For each item of a state's kernel, the tokens that may follow its rule.
pub type Lookaheads = Vec<FixedBitSet>;

/// Where the lookaheads of an item come from.
pub struct Origin {
    /// The spontaneous lookaheads, which the item has on every path to its state.
    pub own: FixedBitSet,
    /// The positions of the kernel items whose lookaheads propagate to the item.
    pub inherited: FixedBitSet,
}

/// An LR(1) state: a copy of an LR(0) state, its *core*, with lookaheads.
pub struct StateCopy {
    pub core: StateId,
    pub lookaheads: Lookaheads,
    /// The number of the copy that each of the core's transitions leads to.
    pub targets: Vec<usize>,
}

pub struct Flow<'a> {
    pub cores: &'a IndexVec<StateId, State>,
    pub cfg: &'a Cfg,
    /// For each state, the origin of each kernel item, followed by that of each rule in its
    /// closure.
    origins: IndexVec<StateId, Vec<Origin>>,
}

/// The position of an item's origin. The items of a predicted rule share one.
fn slot(core: &State, item: Item, cfg: &Cfg) -> usize {
    let predicted = |_| slot_of_rule(core, cfg.productions[item.production].rule);
    core.kernel.binary_search(&item).unwrap_or_else(predicted)
}

fn slot_of_rule(core: &State, rule: RuleId) -> usize {
    core.kernel.len() + core.gotos.partition_point(|goto| goto.0 < rule)
}

impl<'a> Flow<'a> {
    pub fn new(automaton: &'a Automaton, cfg: &'a Cfg) -> Flow<'a> {
        let first = first_sets(cfg);
        let mut closure = Closure::new(cfg);
        let mut origins = IndexVec::new();
        for core in &automaton.states {
            let count = core.kernel.len() + core.gotos.len();
            let mut own = vec![FixedBitSet::with_capacity(cfg.vocabulary.terminals.len()); count];
            let mut inherited = vec![FixedBitSet::with_capacity(core.kernel.len()); count];
            let mut ends = vec![Vec::new(); count];
            for (position, set) in inherited[..core.kernel.len()].iter_mut().enumerate() {
                set.insert(position);
            }
            for &item in closure.of(&core.kernel, cfg) {
                if let [Symbol::Rule(rule), after @ ..] = item.rest(cfg) {
                    let inner = slot_of_rule(core, *rule);
                    if add_first(after, &first, cfg, &mut own[inner]) {
                        ends[inner].push(slot(core, item, cfg));
                    }
                }
            }
            if !core.gotos.is_empty() {
                graph::close_sets(&ends, &mut own);
                graph::close_sets(&ends, &mut inherited);
            }
            let pairs = own.into_iter().zip(inherited);
            origins.push(
                pairs
                    .map(|(own, inherited)| Origin { own, inherited })
                    .collect(),
            );
        }
        Flow {
            cores: &automaton.states,
            cfg,
            origins,
        }
    }

    pub fn origin(&self, core: StateId, item: Item) -> &Origin {
        &self.origins[core][slot(&self.cores[core], item, self.cfg)]
    }

    pub fn no_lookaheads(&self, core: StateId) -> Lookaheads {
        let nothing = FixedBitSet::with_capacity(self.cfg.vocabulary.terminals.len());
        vec![nothing; self.cores[core].kernel.len()]
    }

    /// A copy of each initial state.
    pub fn initial(&self) -> Vec<StateCopy> {
        let copy = |core| StateCopy {
            core,
            lookaheads: self.no_lookaheads(core),
            targets: Vec::new(),
        };
        (0..self.cfg.entries.len())
            .map(StateId::new)
            .map(copy)
            .collect()
    }

    fn of_item(&self, from: &StateCopy, item: Item) -> FixedBitSet {
        let origin = self.origin(from.core, item);
        let mut tokens = origin.own.clone();
        for position in origin.inherited.ones() {
            tokens.union_with(&from.lookaheads[position]);
        }
        tokens
    }

    /// The lookaheads that a transition from a copy passes to the kernel of `target`.
    pub fn carried(&self, from: &StateCopy, target: StateId) -> Lookaheads {
        let kernel = self.cores[target].kernel.iter();
        kernel
            .map(|item| self.of_item(from, item.before()))
            .collect()
    }

    /// Builds the automaton of the reachable copies. The initial copies must come first in
    /// `copies`.
    pub fn automaton(&self, copies: &[StateCopy]) -> Automaton {
        let mut reached: IndexSet<usize, FxBuildHasher> = (0..self.cfg.entries.len()).collect();
        let mut states = IndexVec::new();
        while let Some(&number) = reached.get_index(states.len()) {
            let copy = &copies[number];
            let mut state = self.cores[copy.core].clone();
            let shifts = state.shifts.iter_mut().map(|shift| &mut shift.1);
            let gotos = state.gotos.iter_mut().map(|goto| &mut goto.1);
            for (place, &target) in shifts.chain(gotos).zip(&copy.targets) {
                *place = StateId::new(reached.insert_full(target).0);
            }
            for reduction in &mut state.reductions {
                reduction.lookahead =
                    self.of_item(copy, Item::complete(reduction.production, self.cfg));
            }
            states.push(state);
        }
        let mut automaton = Automaton { states };
        super::lookahead::restrict_tests(&mut automaton, self.cfg);
        super::operators::make_greedy(&mut automaton, self.cfg);
        automaton
    }
}

/// Adds `more` to `lookaheads`, and says whether they grew.
pub fn add(lookaheads: &mut Lookaheads, more: &Lookaheads) -> bool {
    let grows = !covers(lookaheads, more);
    for (set, other) in lookaheads.iter_mut().zip(more) {
        set.union_with(other);
    }
    grows
}

pub fn covers(whole: &Lookaheads, part: &Lookaheads) -> bool {
    whole
        .iter()
        .zip(part)
        .all(|(whole, part)| part.is_subset(whole))
}
