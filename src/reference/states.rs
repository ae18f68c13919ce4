//! The sets of automaton nodes that the engine can be in, each made when it is first reached.

use super::automata::{Automata, ExitId, StateId, Symbol};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::rc::Rc;

pub struct State {
    /// The exits by which an automaton ends here.
    pub endings: Vec<ExitId>,
    /// For each symbol: the next state, and the exits that read the symbol, each after the node
    /// that it leads to.
    pub steps: FxHashMap<Symbol, (usize, Vec<(StateId, ExitId)>)>,
}

#[derive(Default)]
pub struct States {
    kernels: IndexSet<Vec<StateId>, FxBuildHasher>,
    made: FxHashMap<usize, Rc<State>>,
}

/// The nodes, and the first nodes of all automata that can begin at one of them.
pub fn closure(kernel: &[StateId], automata: &Automata) -> IndexSet<StateId, FxBuildHasher> {
    let mut nodes: IndexSet<StateId, FxBuildHasher> = kernel.iter().copied().collect();
    let mut next = 0;
    while let Some(&node) = nodes.get_index(next) {
        for &exit in &automata.nodes[node].exits {
            if let Some((Symbol::Automaton(first), _)) = automata.exits[exit].step {
                nodes.insert(first);
            }
        }
        next += 1;
    }
    nodes
}

impl States {
    pub fn number(&mut self, kernel: Vec<StateId>) -> usize {
        self.kernels.insert_full(kernel).0
    }

    pub fn get(&mut self, number: usize, automata: &Automata) -> Rc<State> {
        if let Some(known) = self.made.get(&number) {
            return known.clone();
        }
        let mut state = State {
            endings: Vec::new(),
            steps: FxHashMap::default(),
        };
        for node in closure(&self.kernels[number], automata) {
            for &exit in &automata.nodes[node].exits {
                match automata.exits[exit].step {
                    None => state.endings.push(exit),
                    Some((symbol, to)) => state.steps.entry(symbol).or_default().1.push((to, exit)),
                }
            }
        }
        for (target, exits) in state.steps.values_mut() {
            exits.sort_unstable();
            let nodes = exits.chunk_by(|a, b| a.0 == b.0).map(|same| same[0].0);
            *target = self.number(nodes.collect());
        }
        self.made.entry(number).or_insert(state.into()).clone()
    }
}
