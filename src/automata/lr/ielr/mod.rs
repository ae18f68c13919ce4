//! Denny and Malloy, "The IELR(1) algorithm for generating minimal LR(1) parser tables for
//! non-LR(1) grammars with conflict resolution" (2010). The parser does what the canonical one
//! does, and a state is copied only where two paths into it would resolve some conflict
//! differently.
//!
//! ```text
//! %left A ;  s : X t A | Y t Y ;  t : A | A A ;
//! ```
//! After `X A`, precedence makes the parser reduce `t` before another `A`. After `Y A` there is no
//! conflict, but LALR would reduce `t` there too. So the state after `A` gets two copies.

mod annotation;
mod trace;

use super::automaton::{conflicts_in, Conflict};
use super::automaton::{Automaton, StateId};
use super::flow::{self, Flow, Lookaheads, StateCopy};
use super::resolve::Action;
use crate::ir::cfg::Cfg;
use annotation::{Annotation, Annotations, Presence};
use index_vec::{index_vec, IndexVec};
use std::collections::VecDeque;

/// The copies of one LALR state.
///
/// Two copies that resolve a conflict differently can never be merged. Their outcomes are cached
/// here, so that a large family can be searched without resolving any conflict again.
///
/// Invariant: `outcomes` has one row for each member, in order, with an entry for each annotation of
/// the state. The row is that of the member's present lookaheads.
#[derive(Clone, Default)]
struct Family {
    members: Vec<usize>,
    outcomes: Vec<Option<Action>>,
}

impl Family {
    /// The positions of the members whose outcomes do not contradict `row`. The row must not be
    /// empty.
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
    /// The conflicts of the LALR automaton, before precedence is applied.
    conflicts: Vec<Conflict>,
    annotations: Annotations,
}

/// Splits the states of `lalr`. Returns `None` if that takes more than `limit` states.
pub fn split(lalr: &Automaton, cfg: &Cfg, limit: usize) -> Option<Automaton> {
    let all = lalr.states.iter_enumerated();
    let conflicts: Vec<Conflict> = all
        .flat_map(|(id, state)| conflicts_in(id, state))
        .collect();
    if conflicts.is_empty() {
        return Some(lalr.clone());
    }
    let flow = Flow::new(lalr, cfg);
    let splitter = Splitter {
        annotations: trace::annotations(&flow, &conflicts, limit)?,
        flow,
        conflicts,
    };
    let mut automaton = splitter.flow.automaton(&splitter.copies(limit)?);
    if automaton.states.len() == lalr.states.len() {
        return Some(lalr.clone());
    }
    // The copies know only the lookaheads that matter to a conflict.
    automaton.find_lookaheads(cfg);
    Some(automaton)
}

impl Splitter<'_> {
    /// What a state does at the conflict, if it has the lookaheads of all these `sides`.
    fn outcome_with(&self, annotation: &Annotation, sides: &[&Lookaheads]) -> Option<Action> {
        let conflict = &self.conflicts[annotation.conflict];
        let token = conflict.terminal.index();
        annotation.outcome(conflict, &self.flow, |_, items| {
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

    /// Whether merging the two copies would keep the outcome of every conflict for both.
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
