//! The canonical LR(1) automaton (Knuth, 1965): a copy of a state for each set of lookaheads.

use super::automaton::Automaton;
use super::flow::{Flow, StateCopy};
use crate::ir::cfg::Cfg;
use rustc_hash::FxHashMap;

/// Splits the states of `lalr` by their lookaheads, unless that takes more than `limit` states.
pub fn split(lalr: &Automaton, cfg: &Cfg, limit: usize) -> Option<Automaton> {
    let flow = Flow::new(lalr, cfg);
    let mut copies = flow.initial();
    let mut numbers = FxHashMap::default();
    let mut current = 0;
    while current < copies.len() {
        for (_, core) in lalr.states[copies[current].core].transitions() {
            let lookaheads = flow.carried(&copies[current], core);
            let target = *numbers
                .entry((core, lookaheads.clone()))
                .or_insert_with(|| {
                    copies.push(StateCopy {
                        core,
                        lookaheads,
                        targets: Vec::new(),
                    });
                    copies.len() - 1
                });
            copies[current].targets.push(target);
        }
        if copies.len() > limit {
            return None;
        }
        current += 1;
    }
    Some(flow.automaton(&copies))
}
