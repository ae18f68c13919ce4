//! Follows each conflict backwards through the automaton, as long as the path taken can change how
//! it is resolved.

use super::annotation::{Annotation, Annotations, Presence};
use crate::automata::lr::automaton::Conflict;
use crate::automata::lr::automaton::{Item, StateId};
use crate::automata::lr::flow::{Flow, Lookaheads};
use crate::graph;
use index_vec::{index_vec, IndexVec};
use indexmap::IndexSet;

/// Tracing the conflicts counts towards the limit on states, by about the words of memory that it
/// takes: a conflict may have thousands of reductions, and each may come through thousands of items.
const WORDS_PER_STATE: usize = 250;
const WORDS_PER_EDGE: usize = 4;
const WORDS_PER_ANNOTATION: usize = 12;
const WORDS_PER_PRESENCE: usize = 3;

struct Budget {
    words_left: usize,
}

impl Budget {
    /// Returns `None` once the budget is used up.
    fn spend(&mut self, words: usize) -> Option<()> {
        self.words_left = self.words_left.checked_sub(words)?;
        Some(())
    }
}

struct Tracer<'a> {
    flow: &'a Flow<'a>,
    /// The LALR lookaheads of every kernel item. No copy of a state has others.
    possible: IndexVec<StateId, Lookaheads>,
    budget: Budget,
}

/// Annotates all states. Returns `None` if that takes more memory than `limit` states would.
pub fn annotations(flow: &Flow, conflicts: &[Conflict], limit: usize) -> Option<Annotations> {
    let mut budget = Budget {
        words_left: limit.saturating_mul(WORDS_PER_STATE),
    };
    let mut tracer = Tracer {
        flow,
        possible: possible_lookaheads(flow, &mut budget)?,
        budget,
    };
    let cores = flow.cores;
    let mut predecessors: IndexVec<StateId, Vec<StateId>> = index_vec![Vec::new(); cores.len()];
    for (core, state) in cores.iter_enumerated() {
        for (_, target) in state.transitions() {
            predecessors[target].push(core);
        }
    }
    let mut todo = Vec::new();
    for (number, conflict) in conflicts.iter().enumerate() {
        todo.push((conflict.state, tracer.at_conflict(number, conflict)?));
    }
    let mut found: Annotations = index_vec![IndexSet::default(); cores.len()];
    while let Some((core, annotation)) = todo.pop() {
        let conflict = &conflicts[annotation.conflict];
        if found[core].contains(&annotation) || annotation.is_invariant(conflict, flow) {
            continue;
        }
        tracer.budget.spend(WORDS_PER_ANNOTATION)?;
        let token = conflict.terminal.index();
        for &earlier in &predecessors[core] {
            todo.push((
                earlier,
                tracer.step_back(&annotation, token, core, earlier)?,
            ));
        }
        found[core].insert(annotation);
    }
    Some(found)
}

fn possible_lookaheads(flow: &Flow, budget: &mut Budget) -> Option<IndexVec<StateId, Lookaheads>> {
    let cores = flow.cores;
    let mut sets = Vec::new();
    let mut starts: IndexVec<StateId, usize> = IndexVec::new();
    for core in cores.indices() {
        starts.push(sets.len());
        sets.extend(flow.no_lookaheads(core));
    }
    let mut inherits = vec![Vec::new(); sets.len()];
    for (core, state) in cores.iter_enumerated() {
        for (_, target) in state.transitions() {
            for (position, item) in cores[target].kernel.iter().enumerate() {
                let origin = flow.origin(core, item.before());
                let number = starts[target] + position;
                sets[number].union_with(&origin.own);
                budget.spend(origin.inherited.count_ones(..) * WORDS_PER_EDGE)?;
                inherits[number].extend(origin.inherited.ones().map(|at| starts[core] + at));
            }
        }
    }
    graph::close_sets(&inherits, &mut sets);
    let mut sets = sets.into_iter();
    let of_states = cores
        .iter()
        .map(|state| sets.by_ref().take(state.kernel.len()).collect());
    Some(of_states.collect())
}

impl Tracer<'_> {
    /// The annotation of the conflict's own state.
    fn at_conflict(&mut self, number: usize, conflict: &Conflict) -> Option<Annotation> {
        let mut presences = Vec::with_capacity(conflict.reductions.len());
        for &production in &conflict.reductions {
            let item = Item::complete(production, self.flow.cfg);
            presences.push(self.presence(conflict.state, [item], conflict.terminal.index())?);
        }
        Some(Annotation {
            conflict: number,
            presences,
        })
    }

    /// Translates an annotation of `core` into one of its predecessor `earlier`.
    fn step_back(
        &mut self,
        annotation: &Annotation,
        token: usize,
        core: StateId,
        earlier: StateId,
    ) -> Option<Annotation> {
        let kernel = &self.flow.cores[core].kernel;
        let mut presences = Vec::with_capacity(annotation.presences.len());
        for later in &annotation.presences {
            presences.push(match later {
                Presence::Always => {
                    self.budget.spend(WORDS_PER_PRESENCE)?;
                    Presence::Always
                }
                Presence::Through(positions) => {
                    let items = positions.iter().map(|&at| kernel[at].before());
                    self.presence(earlier, items, token)?
                }
            });
        }
        Some(Annotation {
            conflict: annotation.conflict,
            presences,
        })
    }

    /// The condition under which one of these items of `core` has the token as a lookahead.
    fn presence(
        &mut self,
        core: StateId,
        items: impl IntoIterator<Item = Item>,
        token: usize,
    ) -> Option<Presence> {
        self.budget.spend(WORDS_PER_PRESENCE)?;
        let mut through = Vec::new();
        for item in items {
            let origin = self.flow.origin(core, item);
            if origin.own.contains(token) {
                return Some(Presence::Always);
            }
            let known = through.len();
            let inherited = origin.inherited.ones();
            through.extend(inherited.filter(|&at| self.possible[core][at].contains(token)));
            self.budget.spend(through.len() - known)?;
        }
        through.sort_unstable();
        through.dedup();
        Some(Presence::Through(through))
    }
}
