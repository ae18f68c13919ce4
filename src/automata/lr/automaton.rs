//! The LR(0) automaton (Knuth, "On the translation of languages from left to right", 1965), with
//! LALR(1) lookaheads.

use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::RuleId;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::limits::Limit;
use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

index_vec::define_index_type! { pub struct StateId = u32; }

/// Large states count as several towards the limit.
const ITEMS_PER_STATE: usize = 25;

/// A production with a position in it.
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

/// All lists are sorted.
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

/// State `n` is the initial state of entry point `n`.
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

    /// The kernel, followed by the items that it predicts.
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
    /// The automaton with every conflict still in it.
    pub fn lalr(cfg: &Cfg) -> Checked<Automaton> {
        let mut automaton = Automaton::lr0(cfg)?;
        automaton.find_lookaheads(cfg);
        Ok(automaton)
    }

    /// Gives each reduction the tokens that can follow it on some way to its state.
    pub fn find_lookaheads(&mut self, cfg: &Cfg) {
        super::lookahead::compute(self, cfg);
        super::operators::make_greedy(self, cfg);
    }

    fn lr0(cfg: &Cfg) -> Checked<Automaton> {
        let initial = |&production| State {
            kernel: vec![Item { production, dot: 0 }],
            ..State::default()
        };
        let mut states: IndexVec<StateId, State> = cfg.entries.iter().map(initial).collect();
        let mut by_kernel: FxHashMap<Vec<Item>, StateId> = FxHashMap::default();
        let terminals = cfg.vocabulary.terminals.len();
        let mut kernels: Vec<Vec<Item>> = vec![Vec::new(); terminals + cfg.grammar.rules.len()];
        let mut closure = Closure::new(cfg);
        let mut present = Vec::new();
        let mut current = StateId::new(0);
        let mut items = 0;
        while current < states.len() {
            let mut state = std::mem::take(&mut states[current]);
            for &item in closure.of(&state.kernel, cfg) {
                let column = match item.rest(cfg).first() {
                    Some(Symbol::Terminal(terminal)) => terminal.index(),
                    Some(Symbol::Rule(rule)) => terminals + rule.index(),
                    None => {
                        state.reductions.push(Reduction {
                            production: item.production,
                            lookahead: FixedBitSet::with_capacity(terminals),
                        });
                        continue;
                    }
                };
                if kernels[column].is_empty() {
                    present.push(column);
                }
                kernels[column].push(item.advanced());
            }
            items += closure.items.len();
            present.sort_unstable();
            for column in present.drain(..) {
                let kernel = &mut kernels[column];
                kernel.sort_unstable();
                if !cfg.orders.is_empty() {
                    super::operators::drop_loose(kernel, cfg);
                }
                let target = by_kernel.get(kernel).copied().unwrap_or_else(|| {
                    by_kernel.insert(kernel.clone(), states.next_idx());
                    states.push(State {
                        kernel: kernel.clone(),
                        ..State::default()
                    })
                });
                kernel.clear();
                match column.checked_sub(terminals) {
                    None => state.shifts.push((TerminalId::new(column), target)),
                    Some(rule) => state.gotos.push((RuleId::new(rule), target)),
                }
            }
            if states.len().max(items / ITEMS_PER_STATE) > cfg.grammar.limits[Limit::ParserStates] {
                let rule = &cfg.grammar.rules[cfg.productions[state.kernel[0].production].rule];
                let error = Diagnostic::error(format!(
                    "the parser has more states than the limit of {}",
                    cfg.grammar.limits[Limit::ParserStates]
                ));
                return Err(error
                    .label(rule.name.span, "reached here")
                    .past(Limit::ParserStates)
                    .help("narrow the widest permutations and repetitions")
                    .into());
            }
            state
                .reductions
                .sort_unstable_by_key(|reduction| reduction.production);
            states[current] = state;
            current += 1;
        }
        Ok(Automaton { states })
    }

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
