//! Splits the variants of a rule into precedence levels, so that each production is in the variants
//! of only one level. A target can then write a level once, with parameters for the differences
//! between its variants.
//!
//! Infix operators that occur in the same variants form a level, and those in the fewest variants
//! bind loosest. The postfix operators come next, and all other productions form the last level.
//!
//! ```text
//! e  : e2 "+" e3 | e4 "*" e5 | "not" e | N ;
//! ```
//! becomes
//! ```text
//! e  : e2 "+" e3 | e3 ;   e3 : e4 "*" e5 | e5 ;   e5 : "not" e | N ;
//! ```

use super::{Form, Variant};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// `whole` has the variants with all their forms, and `nested` has the same variants after
/// [`super::merge::nested`]. The variants of one rule must be adjacent.
pub fn cut(
    whole: &[Variant],
    nested: Vec<Variant>,
    entries: &mut [usize],
    cfg: &Cfg,
) -> Vec<Variant> {
    let mut out: Vec<Variant> = Vec::new();
    // The new number of each old variant.
    let mut places = Vec::new();
    for copies in nested.chunk_by(|a, b| a.rule == b.rule) {
        let first = places.len();
        let rule = &cfg.grammar.rules[copies[0].rule];
        let mut seen = FxHashSet::default();
        let repeats = copies
            .iter()
            .flat_map(|copy| &copy.forms)
            .any(|form| !seen.insert(form.production));
        if repeats
            && rule.attributes.is_empty()
            && rule.alternatives.iter().all(|each| each.build().is_none())
        {
            places.extend(cut_rule(&whole[first..first + copies.len()], &mut out, cfg));
            continue;
        }
        let start = out.len();
        for copy in copies {
            places.push(out.len());
            let includes = copy
                .includes
                .iter()
                .map(|inner| inner - first + start)
                .collect();
            out.push(Variant {
                includes,
                ..copy.clone()
            });
        }
    }
    let parts = out
        .iter_mut()
        .flat_map(|variant| &mut variant.forms)
        .flat_map(|form| &mut form.parts);
    for part in parts.chain(entries) {
        *part = places[*part];
    }
    out
}

/// Adds the levels of one rule's variants to `out`. Returns the loosest level of each variant.
fn cut_rule(copies: &[Variant], out: &mut Vec<Variant>, cfg: &Cfg) -> Vec<usize> {
    let rule = copies[0].rule;
    let mut holders: IndexMap<ProductionId, Vec<usize>> = IndexMap::new();
    for (number, copy) in copies.iter().enumerate() {
        for form in &copy.forms {
            let own = Symbol::Rule(rule);
            if matches!(cfg.productions[form.production].symbols[..], [first, .., Symbol::Rule(_)] if first == own)
            {
                let holders = holders.entry(form.production).or_default();
                holders.push(number);
                holders.dedup();
            }
        }
    }
    let mut levels: Vec<&Vec<usize>> = holders.values().collect();
    levels.sort_by_key(|&holders| (holders.len(), holders));
    levels.dedup();
    let level_of = |form: &Form| {
        let own = holders.get(&form.production);
        let is_postfix =
            cfg.productions[form.production].symbols.first() == Some(&Symbol::Rule(rule));
        let infix = levels.iter().position(|&level| Some(level) == own);
        infix.unwrap_or(levels.len() + usize::from(!is_postfix))
    };

    // A level at which no variant begins is part of the one before it.
    let beginnings: BTreeSet<usize> = copies
        .iter()
        .filter_map(|copy| copy.forms.iter().map(level_of).min())
        .collect();
    let level_of = |form: &Form| {
        beginnings
            .range(..=level_of(form))
            .last()
            .copied()
            .unwrap_or(0)
    };

    let mut known: FxHashMap<(Vec<Form>, Option<usize>), usize> = FxHashMap::default();
    let mut made = Vec::new();
    let mut firsts = Vec::new();
    for copy in copies {
        let mut next = None;
        for level in (0..=levels.len() + 1).rev() {
            let forms: Vec<Form> = copy
                .forms
                .iter()
                .filter(|form| level_of(form) == level)
                .cloned()
                .collect();
            if forms.is_empty() && (level > 0 || next.is_some()) {
                continue;
            }
            next = Some(*known.entry((forms.clone(), next)).or_insert_with(|| {
                made.push(Variant {
                    rule,
                    forms,
                    includes: next.into_iter().collect(),
                    level: Some(level),
                });
                made.len() - 1
            }));
        }
        firsts.extend(next);
    }
    // The loosest level stands first.
    let mut order: Vec<usize> = (0..made.len()).collect();
    order.sort_by_key(|&at| made[at].level);
    let mut places = vec![0; made.len()];
    for (offset, &at) in order.iter().enumerate() {
        places[at] = out.len() + offset;
    }
    for at in order {
        let includes = made[at]
            .includes
            .iter()
            .map(|&inner| places[inner])
            .collect();
        out.push(Variant {
            includes,
            ..made[at].clone()
        });
    }
    firsts.into_iter().map(|at| places[at]).collect()
}
