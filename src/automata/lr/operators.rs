//! Removes from an automaton the groupings of operators that ANTLR never chooses, so that the
//! parser does not split its stack for them. This only saves time:
//! `yard_runtime::disambiguate::leftmost` filters out any that remain.
//!
//! With `e : e "*" e | e "+" e | N`:
//! ```text
//! after  e "*" e    "+" is too loose for this operand, and is not shifted
//! after  e "+" e    the operand takes "*" itself, so that does not end it
//! ```

use super::automaton::{Automaton, Item};
use super::first::{add_first, first_sets};
use crate::grammar::RuleId;
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

/// Whether the item stands between a left operand and its operator.
pub fn is_operator(item: Item, cfg: &Cfg) -> bool {
    item.dot == 1
        && cfg
            .orders
            .get(item.production)
            .is_some_and(|order| order.level > 0)
}

/// Drops the operators that are too loose for every item that waits for this operand.
pub fn drop_loose(kernel: &mut Vec<Item>, cfg: &Cfg) {
    let wanted = |item: &Item| match item.rest(cfg) {
        [] => cfg.orders[item.production].operand,
        _ => 0,
    };
    let waiting = kernel.iter().filter(|&&item| !is_operator(item, cfg));
    let least = waiting.map(wanted).min().unwrap_or(0);
    kernel.retain(|&item| !is_operator(item, cfg) || cfg.orders[item.production].level >= least);
}

/// Removes a token from the lookaheads of an operand if the token can only start an operator that
/// binds tightly enough to continue that operand.
pub fn make_greedy(automaton: &mut Automaton, cfg: &Cfg) {
    let with_operand = cfg
        .orders
        .iter_enumerated()
        .filter(|(_, order)| order.operand > 0);
    let open: Vec<ProductionId> = with_operand.map(|(id, _)| id).collect();
    if open.is_empty() {
        return;
    }
    let first = first_sets(cfg);
    let mut taken: FxHashMap<ProductionId, FixedBitSet> = FxHashMap::default();
    for group in open.chunk_by(|&a, &b| cfg.productions[a].rule == cfg.productions[b].rule) {
        let rule = cfg.productions[group[0]].rule;
        let outside = follows_otherwise(rule, &first, cfg);
        for &id in group {
            let mut tight = FixedBitSet::with_capacity(outside.len());
            let mut others = outside.clone();
            for &operator in cfg.productions_of[rule]
                .iter()
                .filter(|&&each| cfg.orders[each].level > 0)
            {
                let order = cfg.orders[operator];
                let is_tight = order.level >= cfg.orders[id].operand && !order.is_lazy;
                let set = if is_tight { &mut tight } else { &mut others };
                if add_first(&cfg.productions[operator].symbols[1..], &first, cfg, set) {
                    others.insert_range(..);
                }
            }
            tight.difference_with(&others);
            taken.insert(id, tight);
        }
    }
    for reduction in automaton
        .states
        .iter_mut()
        .flat_map(|state| &mut state.reductions)
    {
        if let Some(tokens) = taken.get(&reduction.production) {
            reduction.lookahead.difference_with(tokens);
        }
    }
}

/// The FOLLOW set of `rule`, without the tokens that follow it only as its own operators.
fn follows_otherwise(rule: RuleId, first: &[FixedBitSet], cfg: &Cfg) -> FixedBitSet {
    let count = first.len();
    // Each rule has two sets. The first `count` sets leave out the operators, and the others are
    // the full FOLLOW sets.
    let mut sets = vec![FixedBitSet::with_capacity(cfg.vocabulary.terminals.len()); 2 * count];
    let mut includes = vec![Vec::new(); 2 * count];
    for (id, production) in cfg.productions.iter_enumerated() {
        let outer = production.rule.index();
        for (position, symbol) in production.symbols.iter().enumerate() {
            let Symbol::Rule(inner) = *symbol else {
                continue;
            };
            let rest = &production.symbols[position + 1..];
            let is_left_operand = position == 0 && inner == rule && cfg.orders[id].level > 0;
            let inner = inner.index();
            if !is_left_operand {
                add_first(rest, first, cfg, &mut sets[inner]);
            }
            if add_first(rest, first, cfg, &mut sets[count + inner])
                && production.alternative.is_some()
            {
                includes[count + inner].push(count + outer);
                // Something empty in between might be a guard, which an operator cannot be moved past.
                includes[inner].push(if rest.is_empty() {
                    outer
                } else {
                    count + outer
                });
            }
        }
    }
    graph::close_sets(&includes, &mut sets);
    sets.swap_remove(rule.index())
}
