//! Which productions stand for each alternative that the author wrote.

use crate::grammar::Grammar;
use crate::ir::cfg::{Cfg, ProductionId};
use crate::source::Span;
use std::collections::BTreeMap;

/// An alternative of a rule or of a group. It is used if any of its productions is.
pub struct WrittenAlternative {
    pub rule: String,
    pub span: Span,
    pub productions: Vec<ProductionId>,
}

/// In the order of the files. Those that no accepted input can use are left out: they hold `error`,
/// or no entry point reaches them.
pub fn alternatives(grammar: &Grammar, cfg: &Cfg) -> Vec<WrittenAlternative> {
    let mut by_place: BTreeMap<Span, Vec<ProductionId>> = BTreeMap::new();
    let mut by_item: BTreeMap<Span, Vec<ProductionId>> = BTreeMap::new();
    for &id in cfg.productions_of.iter().flatten() {
        let mut tokens = cfg.productions[id]
            .symbols
            .iter()
            .filter_map(|symbol| symbol.terminal());
        let recovers = tokens.any(|token| cfg.vocabulary.terminals[token].terminal.is_error());
        let Some(alternative) = cfg.alternative(id).filter(|_| !recovers) else {
            continue;
        };
        by_place.entry(alternative.span).or_default().push(id);
        for item in &alternative.items {
            by_item.entry(item.expr.span).or_default().push(id);
        }
    }
    // An inlined alternative has no production of its own, but its items keep their places.
    let holding_items_of = |span: Span| -> Vec<ProductionId> {
        let [first, end] = [span.start, span.end].map(|at| Span::new(span.file, at..at));
        by_item
            .range(first..end)
            .flat_map(|(_, ids)| ids)
            .copied()
            .collect()
    };
    let mut all = Vec::new();
    for rule in &grammar.rules {
        for alternative in rule.all_alternatives() {
            let own = by_place.get(&alternative.span).cloned();
            all.push(WrittenAlternative {
                rule: rule.name.text.clone(),
                span: alternative.span,
                productions: own.unwrap_or_else(|| holding_items_of(alternative.span)),
            });
        }
    }
    all.retain(|each| !each.productions.is_empty());
    all.sort_by_key(|each| each.span);
    all.dedup_by_key(|each| each.span);
    all
}
