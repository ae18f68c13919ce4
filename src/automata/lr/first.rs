//! The tokens with which a rule, or a sequence of symbols, can begin.

use crate::graph;
use crate::ir::cfg::{Cfg, Symbol};
use fixedbitset::FixedBitSet;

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
