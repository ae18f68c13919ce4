//! Annotations, which say how a state's lookaheads affect a conflict in a later state.

use crate::automata::lr::automaton::Conflict;
use crate::automata::lr::automaton::StateId;
use crate::automata::lr::flow::Flow;
use crate::automata::lr::resolve::{Action, ConflictingActions};
use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// If more reductions than this may or may not take part in a conflict, their subsets are not
/// tried, and the lookaheads are assumed to matter.
const MOST_OPEN: usize = 6;

/// The condition under which a reduction takes part in a later conflict.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Presence {
    Always,
    /// It takes part if one of these kernel items has the conflict's token as a lookahead.
    Through(Vec<usize>),
}

/// How the lookaheads of a state bear on a conflict that it leads to.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Annotation {
    /// The position of the conflict among those of the LALR automaton.
    pub conflict: usize,
    /// The condition for each of the conflict's reductions.
    pub presences: Vec<Presence>,
}

/// The annotations of each state. Only those whose outcome depends on the lookaheads are kept.
pub type Annotations = IndexVec<StateId, IndexSet<Annotation, FxBuildHasher>>;

impl Annotation {
    /// What the parser does at the conflict, given which of the open reductions take part.
    /// `takes_part` gets a reduction's position, and the kernel items that would bring it.
    pub fn outcome(
        &self,
        conflict: &Conflict,
        flow: &Flow,
        takes_part: impl Fn(usize, &[usize]) -> bool,
    ) -> Option<Action> {
        let mut actions = ConflictingActions::of(conflict);
        actions.reductions.clear();
        for (position, presence) in self.presences.iter().enumerate() {
            let is_present = match presence {
                Presence::Always => true,
                Presence::Through(items) => takes_part(position, items),
            };
            if is_present {
                actions.reductions.push(conflict.reductions[position]);
            }
        }
        let kernel = &flow.cores[conflict.state];
        actions.apply_precedence(kernel, flow.cfg);
        actions.winner(flow.cfg)
    }

    /// Whether the outcome is the same for any lookaheads.
    pub fn is_invariant(&self, conflict: &Conflict, flow: &Flow) -> bool {
        let is_open = |&position: &usize| matches!(&self.presences[position], Presence::Through(items) if !items.is_empty());
        let open: Vec<usize> = (0..self.presences.len()).filter(is_open).collect();
        if open.len() > MOST_OPEN {
            return false;
        }
        let with = |subset: usize| {
            self.outcome(conflict, flow, |position, _| {
                open.binary_search(&position)
                    .is_ok_and(|bit| subset >> bit & 1 == 1)
            })
        };
        let without = with(0);
        (1..1 << open.len()).all(|subset| with(subset) == without)
    }
}
