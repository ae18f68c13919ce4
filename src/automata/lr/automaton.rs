//! The data of an LR automaton: its items, states, reductions and conflicts.

use crate::grammar::vocabulary::TerminalId;
use crate::grammar::RuleId;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

index_vec::define_index_type! { pub struct StateId = u32; }

/// An LR(0) item: a production with a position in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Item {
    pub production: ProductionId,
    pub dot: u32,
}

impl Item {
    pub fn rest(self, cfg: &Cfg) -> &[Symbol] {
        &cfg.productions[self.production].symbols[self.dot as usize..]
    }

    pub fn complete(production: ProductionId, cfg: &Cfg) -> Item {
        Item {
            production,
            dot: cfg.productions[production].symbols.len() as u32,
        }
    }

    pub fn before(self) -> Item {
        Item {
            dot: self.dot - 1,
            ..self
        }
    }

    pub fn advanced(self) -> Item {
        Item {
            dot: self.dot + 1,
            ..self
        }
    }
}

#[derive(Clone, Debug)]
pub struct Reduction {
    pub production: ProductionId,
    pub lookahead: FixedBitSet,
}

/// A state of the automaton. All its lists are sorted.
#[derive(Clone, Debug, Default)]
pub struct State {
    pub kernel: Vec<Item>,
    pub shifts: Vec<(TerminalId, StateId)>,
    pub gotos: Vec<(RuleId, StateId)>,
    pub reductions: Vec<Reduction>,
    /// Tokens that `%nonassoc` makes an error here.
    pub errors: Vec<TerminalId>,
}

impl State {
    pub fn next(&self, symbol: Symbol) -> Option<StateId> {
        match symbol {
            Symbol::Terminal(terminal) => self
                .shifts
                .binary_search_by_key(&terminal, |shift| shift.0)
                .ok()
                .map(|at| self.shifts[at].1),
            Symbol::Rule(rule) => self
                .gotos
                .binary_search_by_key(&rule, |goto| goto.0)
                .ok()
                .map(|at| self.gotos[at].1),
        }
    }

    pub fn reduced_before(&self, token: TerminalId) -> impl Iterator<Item = ProductionId> + '_ {
        let reductions = self.reductions.iter();
        reductions
            .filter(move |each| each.lookahead.contains(token.index()))
            .map(|each| each.production)
    }

    pub fn transitions(&self) -> impl Iterator<Item = (Symbol, StateId)> + '_ {
        let shifts = self
            .shifts
            .iter()
            .map(|&(terminal, target)| (Symbol::Terminal(terminal), target));
        shifts.chain(
            self.gotos
                .iter()
                .map(|&(rule, target)| (Symbol::Rule(rule), target)),
        )
    }
}

/// A state and a token with more than one action.
#[derive(Clone, Debug)]
pub struct Conflict {
    pub state: StateId,
    pub terminal: TerminalId,
    pub can_shift: bool,
    pub reductions: Vec<ProductionId>,
}

/// An LR automaton. State `n` is the initial state of entry point `n`.
#[derive(Clone)]
pub struct Automaton {
    pub states: IndexVec<StateId, State>,
}

/// Computes closures, and keeps its scratch space between them.
pub struct Closure {
    pub items: Vec<Item>,
    seen: Vec<usize>,
    round: usize,
}

impl Closure {
    pub fn new(cfg: &Cfg) -> Closure {
        Closure {
            items: Vec::new(),
            seen: vec![0; cfg.grammar.rules.len()],
            round: 0,
        }
    }

    /// The closure of a kernel: its own items, followed by those that it predicts.
    pub fn of(&mut self, kernel: &[Item], cfg: &Cfg) -> &[Item] {
        self.round += 1;
        self.items.clear();
        self.items.extend(kernel);
        let mut next = 0;
        while let Some(item) = self.items.get(next) {
            if let Some(&Symbol::Rule(rule)) = item.rest(cfg).first() {
                if std::mem::replace(&mut self.seen[rule.index()], self.round) != self.round {
                    self.items.extend(
                        cfg.productions_of[rule]
                            .iter()
                            .map(|&production| Item { production, dot: 0 }),
                    );
                }
            }
            next += 1;
        }
        &self.items
    }
}

impl Automaton {
    /// For each state, whether the parser can enter it.
    pub fn reachable(&self, entries: usize) -> Vec<bool> {
        let mut seen = vec![false; self.states.len()];
        let mut todo: Vec<StateId> = (0..entries).map(StateId::new).collect();
        seen[..entries].fill(true);
        while let Some(state) = todo.pop() {
            let targets = self.states[state].transitions().map(|(_, target)| target);
            todo.extend(
                targets.filter(|target| !std::mem::replace(&mut seen[target.index()], true)),
            );
        }
        seen
    }
}

/// The conflicts of one state, in the order of their tokens.
pub fn conflicts_in(id: StateId, state: &State) -> Vec<Conflict> {
    let Some(first) = state.reductions.first() else {
        return Vec::new();
    };
    if state.shifts.is_empty() && state.reductions.len() == 1 {
        return Vec::new();
    }
    let mut claimed = FixedBitSet::with_capacity(first.lookahead.len());
    let mut contested = claimed.clone();
    claimed.extend(state.shifts.iter().map(|shift| shift.0.index()));
    for reduction in &state.reductions {
        contested.union_with(&(&claimed & &reduction.lookahead));
        claimed.union_with(&reduction.lookahead);
    }
    let conflict = |terminal: TerminalId| Conflict {
        state: id,
        terminal,
        can_shift: state.next(Symbol::Terminal(terminal)).is_some(),
        reductions: state.reduced_before(terminal).collect(),
    };
    contested
        .ones()
        .map(TerminalId::new)
        .map(conflict)
        .collect()
}
