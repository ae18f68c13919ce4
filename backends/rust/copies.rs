//! Finds what [`crate::lower::levels`] has split, so that views and owned types keep the shapes that
//! the grammar's author wrote.

use crate::grammar::RuleId;
use crate::ir::cfg::{Cfg, ProductionId};
use indexmap::IndexMap;

/// Groups the productions of a rule, or of all parts of a group, by the alternative that they are
/// copies of. The alternatives keep their order.
pub fn of(cfg: &Cfg, productions: impl Iterator<Item = ProductionId>) -> Vec<Vec<ProductionId>> {
    let source = |id: ProductionId| Some(cfg.alternative(id)?.split_from.as_ref()?.1);
    let mut all: Vec<ProductionId> = productions.collect();
    if all.iter().all(|&id| source(id).is_some()) {
        all.sort_by_key(|&id| source(id));
    }
    let copies = all.chunk_by(|&one, &next| source(one).is_some() && source(one) == source(next));
    copies.map(<[_]>::to_vec).collect()
}

/// The name that a rule had before it was split.
pub fn source_name(cfg: &Cfg, rule: RuleId) -> &str {
    let rule = &cfg.grammar.rules[rule];
    let source = rule
        .alternatives
        .first()
        .and_then(|first| first.split_from.as_ref());
    source.map_or(&rule.name.text, |(name, _)| name)
}

/// For each [`source_name`], the useful rules that have it: one, or the parts of a split group.
pub fn parts(cfg: &Cfg) -> IndexMap<&str, Vec<RuleId>> {
    let mut parts: IndexMap<&str, Vec<RuleId>> = IndexMap::new();
    for rule in cfg.useful_rules() {
        parts.entry(source_name(cfg, rule)).or_default().push(rule);
    }
    parts
}
