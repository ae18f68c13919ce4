//! FIRST and LAST sets: the tokens with which a rule, or a sequence of symbols, can begin or end.

use crate::graph;
use crate::ir::cfg::{Cfg, Symbol};
use fixedbitset::FixedBitSet;

/// For each rule, the tokens that can begin it.
pub fn first_sets(cfg: &Cfg) -> Vec<FixedBitSet> {
    at_one_end(cfg, <[Symbol]>::to_vec)
}

/// For each rule, the tokens that can end it.
pub fn last_sets(cfg: &Cfg) -> Vec<FixedBitSet> {
    at_one_end(cfg, |symbols| symbols.iter().rev().copied().collect())
}

/// For each rule, the tokens that can come first when each production is read in the given order.
fn at_one_end(cfg: &Cfg, in_order: fn(&[Symbol]) -> Vec<Symbol>) -> Vec<FixedBitSet> {
    let none = FixedBitSet::with_capacity(cfg.vocabulary.terminals.len());
    let mut sets = vec![none; cfg.grammar.rules.len()];
    let mut includes = vec![Vec::new(); sets.len()];
    for production in cfg.written() {
        let own = production.rule.index();
        for symbol in cfg.leading(&in_order(&production.symbols)) {
            match symbol {
                Symbol::Terminal(token) => sets[own].insert(token.index()),
                Symbol::Rule(rule) => includes[own].push(rule.index()),
            }
        }
    }
    graph::close_sets(&includes, &mut sets);
    sets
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
