//! Builds the LR(0) automaton (Knuth, "On the translation of languages from left to right", 1965),
//! and gives it LALR(1) lookaheads.

use super::automaton::{Automaton, Closure, Item, Reduction, State, StateId};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::RuleId;
use crate::ir::cfg::{Cfg, Symbol};
use crate::limits::Limit;
use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

/// Large states count as several towards the limit.
const ITEMS_PER_STATE: usize = 25;

impl Automaton {
    /// The automaton with every conflict still in it.
    pub fn lalr(cfg: &Cfg) -> Checked<Automaton> {
        let mut automaton = Automaton::lr0(cfg)?;
        automaton.find_lookaheads(cfg);
        Ok(automaton)
    }

    /// Gives each reduction the tokens that can follow it on some path to its state.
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
}
