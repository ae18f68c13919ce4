//! The sets of automaton nodes that the engine can be in, each made when it is first reached.

use super::automata::{Automata, ExitId, NodeId, Symbol};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub struct State {
    /// The exits by which an automaton ends here.
    pub endings: Vec<ExitId>,
    /// For each symbol: the next state, and the exits that read the symbol, each after the node
    /// that it leads to.
    pub steps: FxHashMap<Symbol, (usize, Vec<(NodeId, ExitId)>)>,
}

#[derive(Default)]
pub struct States {
    kernels: IndexSet<Vec<NodeId>, FxBuildHasher>,
    made: FxHashMap<usize, std::rc::Rc<State>>,
}

impl States {
    pub fn number(&mut self, kernel: Vec<NodeId>) -> usize {
        self.kernels.insert_full(kernel).0
    }

    pub fn get(&mut self, number: usize, automata: &Automata) -> std::rc::Rc<State> {
        if let Some(known) = self.made.get(&number) {
            return known.clone();
        }
        let mut closure: IndexSet<NodeId, FxBuildHasher> =
            self.kernels[number].iter().copied().collect();
        let mut state = State {
            endings: Vec::new(),
            steps: FxHashMap::default(),
        };
        let mut next = 0;
        while let Some(&node) = closure.get_index(next) {
            for &exit in &automata.nodes[node].exits {
                match automata.exits[exit].step {
                    None => state.endings.push(exit),
                    Some((symbol, to)) => {
                        state.steps.entry(symbol).or_default().1.push((to, exit));
                        closure.extend(if let Symbol::Automaton(first) = symbol {
                            Some(first)
                        } else {
                            None
                        });
                    }
                }
            }
            next += 1;
        }
        for (target, exits) in state.steps.values_mut() {
            exits.sort_unstable();
            *target = self.number(
                exits
                    .chunk_by(|a, b| a.0 == b.0)
                    .map(|same| same[0].0)
                    .collect(),
            );
        }
        self.made.entry(number).or_insert(state.into()).clone()
    }
}
