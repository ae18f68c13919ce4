//! What a state's lookaheads mean for a conflict that lies ahead of it.

use crate::automata::lr::automaton::StateId;
use crate::automata::lr::conflicts::Conflict;
use crate::automata::lr::flow::Flow;
use crate::automata::lr::resolve::{Action, ConflictingActions};
use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// Past so many reductions that may or may not compete, their subsets are not tried one by one.
const MOST_OPEN: usize = 6;

/// When a reduction takes part in a conflict further on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Presence {
    Always,
    /// If one of these kernel items has the conflict's token as a lookahead.
    Through(Vec<usize>),
}

/// How the lookaheads of a state bear on a conflict that it leads to.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Annotation {
    /// Its position among the conflicts of the LALR automaton.
    pub conflict: usize,
    /// For each of the conflict's reductions.
    pub presences: Vec<Presence>,
}

/// Invariant: each could give several outcomes, or one and none.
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
        let mut rivals = ConflictingActions::of(conflict);
        rivals.reductions.clear();
        for (position, presence) in self.presences.iter().enumerate() {
            let is_present = match presence {
                Presence::Always => true,
                Presence::Through(items) => takes_part(position, items),
            };
            if is_present {
                rivals.reductions.push(conflict.reductions[position]);
            }
        }
        let kernel = &flow.cores[conflict.state];
        rivals.apply_precedence(kernel, flow.cfg);
        rivals.winner(flow.cfg)
    }

    /// Whether the outcome is the same for any lookaheads.
    pub fn is_settled(&self, conflict: &Conflict, flow: &Flow) -> bool {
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
