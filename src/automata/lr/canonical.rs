//! The canonical LR(1) automaton (Knuth, 1965), to tell a real conflict from one that LALR's
//! merging makes.

use super::automaton::{Automaton, Closure, Item, Reduction, State, StateId};
use crate::graph;
use crate::ir::cfg::{Cfg, Symbol};
use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

/// For each rule, the tokens that can begin it.
pub fn first_sets(cfg: &Cfg) -> Vec<FixedBitSet> {
    let mut first =
        vec![FixedBitSet::with_capacity(cfg.vocabulary.terminals.len()); cfg.grammar.rules.len()];
    let mut begins_with = vec![Vec::new(); first.len()];
    for production in cfg
        .productions
        .iter()
        .filter(|production| production.alternative.is_some())
    {
        for symbol in cfg.leading(&production.symbols) {
            match symbol {
                Symbol::Terminal(terminal) => {
                    first[production.rule.index()].insert(terminal.index())
                }
                Symbol::Rule(rule) => begins_with[production.rule.index()].push(rule.index()),
            }
        }
    }
    graph::close_sets(&begins_with, &mut first);
    first
}

/// Adds the tokens that can begin `symbols` to `set`, and says whether `symbols` can be empty.
pub fn add_first(
    symbols: &[Symbol],
    first: &[FixedBitSet],
    cfg: &Cfg,
    set: &mut FixedBitSet,
) -> bool {
    symbols.iter().all(|&symbol| {
        match symbol {
            Symbol::Terminal(terminal) => set.insert(terminal.index()),
            Symbol::Rule(rule) => set.union_with(&first[rule.index()]),
        }
        cfg.is_nullable(symbol)
    })
}

/// Splits the states of `lalr` by their lookaheads, unless that takes more than `limit` states.
pub fn split(lalr: &Automaton, cfg: &Cfg, limit: usize) -> Option<Automaton> {
    let first = first_sets(cfg);
    let mut closure = Closure::new(cfg);
    let nothing = FixedBitSet::with_capacity(cfg.vocabulary.terminals.len());
    let mut keys: Vec<(StateId, Vec<FixedBitSet>)> = (0..cfg.entries.len())
        .map(|entry| (StateId::new(entry), vec![nothing.clone()]))
        .collect();
    let mut numbers = FxHashMap::default();
    let mut states: IndexVec<StateId, State> = IndexVec::new();
    while let Some((core, kernel_sets)) = keys.get(states.len()).cloned() {
        let core = &lalr.states[core];
        let items = closure.of(&core.kernel, cfg);
        // Items that a rule predicts share that rule's lookahead, kept after the kernel's.
        let mut sets = kernel_sets;
        sets.extend(core.gotos.iter().map(|_| nothing.clone()));
        let slot_of_rule =
            |rule| core.kernel.len() + core.gotos.partition_point(|goto| goto.0 < rule);
        let slot = |item: Item| {
            core.kernel
                .binary_search(&item)
                .unwrap_or_else(|_| slot_of_rule(cfg.productions[item.production].rule))
        };
        let mut inherits = vec![Vec::new(); sets.len()];
        for &item in items {
            if let [Symbol::Rule(rule), after @ ..] = item.rest(cfg) {
                if add_first(after, &first, cfg, &mut sets[slot_of_rule(*rule)]) {
                    inherits[slot_of_rule(*rule)].push(slot(item));
                }
            }
        }
        graph::close_sets(&inherits, &mut sets);
        let mut successor = |target: StateId| {
            let before = |item: &Item| {
                sets[slot(Item {
                    dot: item.dot - 1,
                    ..*item
                })]
                .clone()
            };
            let key = (
                target,
                lalr.states[target]
                    .kernel
                    .iter()
                    .map(before)
                    .collect::<Vec<_>>(),
            );
            *numbers.entry(key.clone()).or_insert_with(|| {
                keys.push(key);
                StateId::new(keys.len() - 1)
            })
        };
        let shifts = core
            .shifts
            .iter()
            .map(|&(terminal, target)| (terminal, successor(target)))
            .collect();
        let gotos = core
            .gotos
            .iter()
            .map(|&(rule, target)| (rule, successor(target)))
            .collect();
        let reduction = |each: &Reduction| {
            let item = Item {
                production: each.production,
                dot: cfg.productions[each.production].symbols.len() as u32,
            };
            Reduction {
                production: each.production,
                lookahead: sets[slot(item)].clone(),
            }
        };
        states.push(State {
            kernel: core.kernel.clone(),
            shifts,
            gotos,
            reductions: core.reductions.iter().map(reduction).collect(),
            errors: Vec::new(),
        });
        if keys.len() > limit {
            return None;
        }
    }
    let mut automaton = Automaton { states };
    super::lookahead::restrict_tests(&mut automaton, cfg);
    super::operators::make_greedy(&mut automaton, cfg);
    Some(automaton)
}
