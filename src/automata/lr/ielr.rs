//! Denny and Malloy, "The IELR(1) algorithm for generating minimal LR(1) parser tables for non-LR(1)
//! grammars with conflict resolution" (2010). The parser does what the canonical one does, and a
//! state is copied only where two ways into it would settle some conflict differently.
//!
//! ```text
//! %left A ;  s : X t A | Y t Y ;  t : A | A A ;
//! ```
//! After `X A`, precedence has `t` end before another `A`. After `Y A` there is no conflict, and LALR
//! would end `t` there too. So the state after `A` gets two copies.

use super::automaton::{Automaton, Item, StateId};
use super::conflicts::{contests, Conflict};
use super::flow::{self, Flow, Lookaheads, StateCopy};
use super::settle::{Action, Rivals};
use crate::graph;
use crate::ir::cfg::Cfg;
use index_vec::{index_vec, IndexVec};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::cell::Cell;
use std::collections::VecDeque;

/// Past so many reductions that may or may not compete, their subsets are not tried one by one.
const MOST_OPEN: usize = 6;
/// Tracing the conflicts counts towards the limit on states, by about the words of memory that it
/// takes: a conflict may have thousands of reductions, and each may come through thousands of items.
const WORDS_PER_STATE: usize = 250;
const WORDS_PER_EDGE: usize = 4;
const WORDS_PER_ANNOTATION: usize = 12;
const WORDS_PER_PRESENCE: usize = 3;

/// When a reduction takes part in a conflict further on.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Presence {
    Always,
    /// If one of these kernel items has the conflict's token as a lookahead.
    Through(Vec<usize>),
}

/// How the lookaheads of a state bear on a conflict that it leads to.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Annotation {
    conflict: usize,
    /// For each of the conflict's reductions.
    presences: Vec<Presence>,
}

type Annotations = IndexVec<StateId, IndexSet<Annotation, FxBuildHasher>>;

/// The copies of one LALR state.
///
/// Two copies that settle a conflict differently can never be joined. Their outcomes stand side by
/// side here, so that a large family is searched without settling any conflict again.
///
/// Invariant: `outcomes` has one row for each member, in order, with an entry for each annotation of
/// the state. The row is that of the member's present lookaheads.
#[derive(Clone, Default)]
struct Family {
    members: Vec<usize>,
    outcomes: Vec<Option<Action>>,
}

impl Family {
    /// The positions of the members that settle no conflict otherwise than `row`, which is not empty.
    fn agreeing<'a>(&'a self, row: &'a [Option<Action>]) -> impl Iterator<Item = usize> + 'a {
        let agree = |(one, other): (&Option<Action>, &Option<Action>)| {
            one == other || one.is_none() || other.is_none()
        };
        let rows = self.outcomes.chunks_exact(row.len()).enumerate();
        rows.filter(move |(_, known)| known.iter().zip(row).all(agree))
            .map(|(position, _)| position)
    }
}

struct Splitter<'a> {
    flow: Flow<'a>,
    /// Those of the LALR automaton, before precedence.
    conflicts: Vec<Conflict>,
    /// Invariant: each could give several outcomes, or one and none.
    annotations: Annotations,
    words_left: Cell<usize>,
}

/// `None` if it takes more than `limit` states.
pub fn split(lalr: &Automaton, cfg: &Cfg, limit: usize) -> Option<Automaton> {
    let all = lalr.states.iter_enumerated();
    let conflicts: Vec<Conflict> = all.flat_map(|(id, state)| contests(id, state)).collect();
    if conflicts.is_empty() {
        return Some(lalr.clone());
    }
    let mut splitter = Splitter {
        flow: Flow::new(lalr, cfg),
        conflicts,
        annotations: IndexVec::new(),
        words_left: Cell::new(limit.saturating_mul(WORDS_PER_STATE)),
    };
    splitter.annotations = splitter.annotate()?;
    let mut automaton = splitter.flow.automaton(&splitter.copies(limit)?);
    if automaton.states.len() == lalr.states.len() {
        return Some(lalr.clone());
    }
    // The copies know only the lookaheads that matter to a conflict.
    automaton.find_lookaheads(cfg);
    Some(automaton)
}

impl Splitter<'_> {
    /// `None` past the limit.
    fn spend(&self, words: usize) -> Option<()> {
        self.words_left
            .set(self.words_left.get().checked_sub(words)?);
        Some(())
    }

    /// The LALR lookaheads of every kernel item.
    fn possible_lookaheads(&self) -> Option<IndexVec<StateId, Lookaheads>> {
        let cores = self.flow.cores;
        let mut sets = Vec::new();
        let mut starts: IndexVec<StateId, usize> = IndexVec::new();
        for core in cores.indices() {
            starts.push(sets.len());
            sets.extend(self.flow.no_lookaheads(core));
        }
        let mut inherits = vec![Vec::new(); sets.len()];
        for (core, state) in cores.iter_enumerated() {
            for (_, target) in state.transitions() {
                for (position, item) in cores[target].kernel.iter().enumerate() {
                    let origin = self.flow.origin(core, item.before());
                    let number = starts[target] + position;
                    sets[number].union_with(&origin.own);
                    self.spend(origin.inherited.count_ones(..) * WORDS_PER_EDGE)?;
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

    /// Follows each conflict backwards, as far as the way taken can change its outcome.
    fn annotate(&self) -> Option<Annotations> {
        let cores = self.flow.cores;
        let possible = self.possible_lookaheads()?;
        let mut predecessors: IndexVec<StateId, Vec<StateId>> = index_vec![Vec::new(); cores.len()];
        for (core, state) in cores.iter_enumerated() {
            for (_, target) in state.transitions() {
                predecessors[target].push(core);
            }
        }
        let flow = &self.flow;
        let presence = |core: StateId, items: &mut dyn Iterator<Item = Item>, token: usize| {
            self.spend(WORDS_PER_PRESENCE)?;
            let mut through = Vec::new();
            for origin in items.map(|item| flow.origin(core, item)) {
                if origin.own.contains(token) {
                    return Some(Presence::Always);
                }
                let known = through.len();
                let inherited = origin.inherited.ones();
                through.extend(inherited.filter(|&at| possible[core][at].contains(token)));
                self.spend(through.len() - known)?;
            }
            through.sort_unstable();
            through.dedup();
            Some(Presence::Through(through))
        };
        let mut found: Annotations = index_vec![IndexSet::default(); cores.len()];
        let mut todo = Vec::new();
        for (number, conflict) in self.conflicts.iter().enumerate() {
            let of_reduction = |&production| {
                let item = Item::complete(production, flow.cfg);
                presence(
                    conflict.state,
                    &mut [item].into_iter(),
                    conflict.terminal.index(),
                )
            };
            let presences = conflict
                .reductions
                .iter()
                .map(of_reduction)
                .collect::<Option<_>>()?;
            todo.push((
                conflict.state,
                Annotation {
                    conflict: number,
                    presences,
                },
            ));
        }
        while let Some((core, annotation)) = todo.pop() {
            if found[core].contains(&annotation) || self.is_settled(&annotation) {
                continue;
            }
            self.spend(WORDS_PER_ANNOTATION)?;
            let token = self.conflicts[annotation.conflict].terminal.index();
            for &earlier in &predecessors[core] {
                let traced = |later: &Presence| match later {
                    Presence::Always => self.spend(WORDS_PER_PRESENCE).map(|()| Presence::Always),
                    Presence::Through(positions) => {
                        let mut items = positions.iter().map(|&at| cores[core].kernel[at].before());
                        presence(earlier, &mut items, token)
                    }
                };
                let presences = annotation
                    .presences
                    .iter()
                    .map(traced)
                    .collect::<Option<_>>()?;
                todo.push((
                    earlier,
                    Annotation {
                        presences,
                        ..annotation
                    },
                ));
            }
            found[core].insert(annotation);
        }
        Some(found)
    }

    /// What the parser does at the conflict, given which of the open reductions take part.
    /// `takes_part` gets a reduction's position, and the kernel items that would bring it.
    fn outcome(
        &self,
        annotation: &Annotation,
        takes_part: impl Fn(usize, &[usize]) -> bool,
    ) -> Option<Action> {
        let conflict = &self.conflicts[annotation.conflict];
        let mut rivals = Rivals::of(conflict);
        rivals.reductions.clear();
        for (position, presence) in annotation.presences.iter().enumerate() {
            let is_present = match presence {
                Presence::Always => true,
                Presence::Through(items) => takes_part(position, items),
            };
            if is_present {
                rivals.reductions.push(conflict.reductions[position]);
            }
        }
        let kernel = &self.flow.cores[conflict.state];
        rivals.apply_precedence(kernel, self.flow.cfg);
        rivals.winner(self.flow.cfg)
    }

    /// Whether the outcome is the same for any lookaheads.
    fn is_settled(&self, annotation: &Annotation) -> bool {
        let is_open = |&position: &usize| matches!(&annotation.presences[position], Presence::Through(items) if !items.is_empty());
        let open: Vec<usize> = (0..annotation.presences.len()).filter(is_open).collect();
        if open.len() > MOST_OPEN {
            return false;
        }
        let with = |subset: usize| {
            self.outcome(annotation, |position, _| {
                open.binary_search(&position)
                    .is_ok_and(|bit| subset >> bit & 1 == 1)
            })
        };
        let without = with(0);
        (1..1 << open.len()).all(|subset| with(subset) == without)
    }

    /// What a state does at the conflict, if it has the lookaheads of all these `sides`.
    fn outcome_with(&self, annotation: &Annotation, sides: &[&Lookaheads]) -> Option<Action> {
        let token = self.conflicts[annotation.conflict].terminal.index();
        self.outcome(annotation, |_, items| {
            let brings = |side: &&Lookaheads| items.iter().any(|&at| side[at].contains(token));
            sides.iter().any(brings)
        })
    }

    /// A row of [`Family::outcomes`].
    fn outcomes(&self, core: StateId, lookaheads: &Lookaheads) -> Vec<Option<Action>> {
        let annotations = self.annotations[core].iter();
        annotations
            .map(|annotation| self.outcome_with(annotation, &[lookaheads]))
            .collect()
    }

    /// Whether joining the two would change nothing that either does.
    fn are_compatible(&self, core: StateId, one: &Lookaheads, other: &Lookaheads) -> bool {
        self.annotations[core].iter().all(|annotation| {
            let joined = self.outcome_with(annotation, &[one, other]);
            [one, other].into_iter().all(|side| {
                let own = self.outcome_with(annotation, &[side]);
                own.is_none() || own == joined
            })
        })
    }

    /// The lookaheads of a state that some annotation asks about.
    fn relevant(&self, core: StateId) -> Lookaheads {
        let mut relevant = self.flow.no_lookaheads(core);
        for annotation in &self.annotations[core] {
            let token = self.conflicts[annotation.conflict].terminal.index();
            for presence in &annotation.presences {
                if let Presence::Through(items) = presence {
                    for &at in items {
                        relevant[at].insert(token);
                    }
                }
            }
        }
        relevant
    }

    fn copies(&self, limit: usize) -> Option<Vec<StateCopy>> {
        let cores = self.flow.cores;
        let relevant: IndexVec<StateId, Lookaheads> =
            cores.indices().map(|core| self.relevant(core)).collect();
        let mut copies = self.flow.initial();
        let mut families: IndexVec<StateId, Family> = index_vec![Family::default(); cores.len()];
        let mut todo: VecDeque<usize> = (0..copies.len()).collect();
        while let Some(current) = todo.pop_front() {
            let mut targets = Vec::new();
            for (_, core) in cores[copies[current].core].transitions() {
                let family = &mut families[core];
                let first = family.members.first().copied();
                if let Some(only) = first.filter(|_| self.annotations[core].is_empty()) {
                    targets.push(only);
                    continue;
                }
                let mut lookaheads = self.flow.carried(&copies[current], core);
                for (set, mask) in lookaheads.iter_mut().zip(&relevant[core]) {
                    set.intersect_with(mask);
                }
                if let Some(same) = first.filter(|&first| copies[first].lookaheads == lookaheads) {
                    targets.push(same);
                    continue;
                }
                let row = self.outcomes(core, &lookaheads);
                let fits = |&position: &usize| {
                    let known = &copies[family.members[position]].lookaheads;
                    *known == lookaheads || self.are_compatible(core, known, &lookaheads)
                };
                if let Some(position) = first.and_then(|_| family.agreeing(&row).find(fits)) {
                    let member = family.members[position];
                    if flow::add(&mut copies[member].lookaheads, &lookaheads) {
                        let grown = self.outcomes(core, &copies[member].lookaheads);
                        family.outcomes[position * row.len()..][..row.len()]
                            .copy_from_slice(&grown);
                        todo.push_back(member);
                    }
                    targets.push(member);
                } else {
                    family.members.push(copies.len());
                    family.outcomes.extend(row);
                    targets.push(copies.len());
                    todo.push_back(copies.len());
                    copies.push(StateCopy {
                        core,
                        lookaheads,
                        targets: Vec::new(),
                    });
                }
            }
            copies[current].targets = targets;
            if copies.len() > limit.max(cores.len()) {
                return None;
            }
        }
        Some(copies)
    }
}
