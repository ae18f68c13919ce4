//! Recognises conflicts that are a dangling else, for which preferring the shift keeps the
//! language.
//!
//! Suppose that a token follows a nonterminal only as the start of an optional ending, such as
//! `else stmt`, and that all those endings are the same. Wherever a production without its ending
//! stands just before that token, the ending can then be moved to that production. So every
//! sentence has a derivation in which the parser shifts.

use super::automaton::Conflict;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::RuleId;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

pub fn explains_all(cfg: &Cfg, conflicts: &[Conflict]) -> bool {
    let mut known: FxHashMap<TerminalId, Option<Vec<ProductionId>>> = FxHashMap::default();
    conflicts.iter().all(|conflict| {
        let short = known
            .entry(conflict.terminal)
            .or_insert_with(|| short_forms(cfg, conflict.terminal));
        let is_short = |production| {
            short
                .as_ref()
                .is_some_and(|short| short.contains(production))
        };
        conflict.can_shift && matches!(&conflict.reductions[..], [only] if is_short(only))
    })
}

/// Whether yard's default disambiguation also attaches such endings to the nearest rule. The outer
/// rule chooses first, so its alternative without the ending must be the earlier one. If the ending
/// is written with `?`, the preference for the longer left part attaches it to the nearest.
pub fn prefers_nearest(cfg: &Cfg, conflicts: &[Conflict]) -> bool {
    let mut shorts = conflicts.iter().flat_map(|conflict| {
        conflict
            .reductions
            .iter()
            .map(move |&short| (short, conflict.terminal))
    });
    shorts.all(|(short, token)| {
        let beginning = &cfg.productions[short].symbols;
        let begins_ending = |symbol: Symbol| match symbol {
            Symbol::Terminal(own) => own == token,
            Symbol::Rule(rule) => is_ending(cfg, rule, token),
        };
        let is_long = |id: &ProductionId| {
            let rest = cfg.productions[*id].symbols.strip_prefix(&beginning[..]);
            rest.and_then(|rest| rest.first())
                .is_some_and(|&next| begins_ending(next))
        };
        let mut earlier = cfg.productions_of[cfg.productions[short].rule]
            .iter()
            .take_while(|&&id| id != short);
        beginning.is_empty() || !earlier.any(is_long)
    })
}

fn is_ending(cfg: &Cfg, rule: RuleId, token: TerminalId) -> bool {
    cfg.productions_of[rule]
        .iter()
        .all(|&id| cfg.productions[id].symbols.first() == Some(&Symbol::Terminal(token)))
}

/// The productions that can be continued by the ending that starts with `token`. Returns `None` if
/// the token also follows a nonterminal in some other way.
fn short_forms(cfg: &Cfg, token: TerminalId) -> Option<Vec<ProductionId>> {
    let is_ending = |rule: RuleId| is_ending(cfg, rule, token);
    let token = Symbol::Terminal(token);
    let symbols = |id: &ProductionId| &cfg.productions[*id].symbols[..];

    let mut endings: FxHashMap<ProductionId, BTreeSet<Vec<Symbol>>> = FxHashMap::default();
    for production in cfg.written() {
        for (at, &symbol) in production.symbols.iter().enumerate() {
            let follows_token = at > 0 && production.symbols[at - 1].rule().is_none();
            let beginnings: Vec<&[Symbol]> = match symbol.rule() {
                Some(rule) if is_ending(rule) => {
                    cfg.productions_of[rule].iter().map(symbols).collect()
                }
                None if symbol == token => vec![&production.symbols[at..=at]],
                _ => continue,
            };
            let short = cfg.productions_of[production.rule]
                .iter()
                .find(|id| *symbols(id) == production.symbols[..at]);
            match short {
                Some(&short) => {
                    let whole =
                        |beginning: &[Symbol]| [beginning, &production.symbols[at + 1..]].concat();
                    endings
                        .entry(short)
                        .or_default()
                        .extend(beginnings.into_iter().map(whole));
                }
                None if follows_token || at == 0 && is_ending(production.rule) => {}
                None => return None,
            }
        }
    }
    let first = endings.values().next()?;
    endings
        .values()
        .all(|other| other == first)
        .then(|| endings.keys().copied().collect())
}
