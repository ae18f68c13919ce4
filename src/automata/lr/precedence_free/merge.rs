//! Reduces the number of variants. It removes the unproductive ones, merges the equivalent ones,
//! and lets a variant refer to another whose forms are a subset of its own.

use super::{Form, Variant};
use crate::ir::cfg::Cfg;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::cmp::Reverse;

/// Returns the remaining variants, and the variant of each entry point. The variants of one rule
/// are sorted by their number of forms, the largest first.
pub fn merged(mut variants: Vec<Variant>, cfg: &Cfg) -> (Vec<Variant>, Vec<usize>) {
    drop_unproductive_forms(&mut variants);
    let class = classes(&variants);
    let mut forms = vec![None; variants.len()];
    for (variant, &class_of) in variants.iter().zip(&class) {
        forms[class_of].get_or_insert_with(|| (variant.rule, renumbered(&variant.forms, &class)));
    }
    let mut reached: IndexSet<usize> = class[..cfg.entries.len()].iter().copied().collect();
    let mut next = 0;
    let of = |class: usize| forms[class].as_ref().expect("a class has a member");
    while let Some(&class) = reached.get_index(next) {
        reached.extend(of(class).1.iter().flat_map(|form| &form.parts));
        next += 1;
    }
    reached.sort_by_cached_key(|&class| (of(class).0, Reverse(of(class).1.len())));
    let number: Vec<usize> = (0..forms.len())
        .map(|class| reached.get_index_of(&class).unwrap_or(0))
        .collect();
    let variant = |&class: &usize| Variant {
        rule: of(class).0,
        forms: renumbered(&of(class).1, &number),
        includes: Vec::new(),
        level: None,
    };
    let variants: Vec<Variant> = reached.iter().map(variant).collect();
    (
        variants,
        class[..cfg.entries.len()]
            .iter()
            .map(|&class| number[class])
            .collect(),
    )
}

fn drop_unproductive_forms(variants: &mut [Variant]) {
    let mut is_productive = vec![false; variants.len()];
    let works =
        |form: &Form, is_productive: &[bool]| form.parts.iter().all(|&part| is_productive[part]);
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (at, variant) in variants.iter().enumerate().rev() {
            if !is_productive[at] && variant.forms.iter().any(|form| works(form, &is_productive)) {
                is_productive[at] = true;
                has_changed = true;
            }
        }
    }
    for variant in variants.iter_mut() {
        variant.forms.retain(|form| works(form, &is_productive));
    }
}

fn renumbered(forms: &[Form], number: &[usize]) -> Vec<Form> {
    let form = |form: &Form| Form {
        production: form.production,
        parts: form.parts.iter().map(|&part| number[part]).collect(),
    };
    let mut forms: Vec<Form> = forms.iter().map(form).collect();
    forms.sort_unstable();
    forms.dedup();
    forms
}

/// The coarsest partition in which the members of a class have the same forms (Moore, 1956).
fn classes(variants: &[Variant]) -> Vec<usize> {
    let mut class: Vec<usize> = variants
        .iter()
        .map(|variant| variant.rule.index())
        .collect();
    let mut count = 0;
    loop {
        let mut seen = IndexSet::with_hasher(FxBuildHasher);
        let refine = |(variant, &old): (&Variant, &usize)| {
            seen.insert_full((old, renumbered(&variant.forms, &class)))
                .0
        };
        class = variants.iter().zip(&class).map(refine).collect();
        if std::mem::replace(&mut count, seen.len()) == seen.len() {
            return class;
        }
    }
}

/// Replaces some forms of each variant with a reference to a smaller variant that has just those.
/// The helper rule of a list or an option is left alone, since targets recognise it by its shape.
pub fn nested(mut variants: Vec<Variant>, cfg: &Cfg) -> Vec<Variant> {
    for at in 0..variants.len() {
        let (wide, narrower) = variants[at..].split_first_mut().expect("it is in range");
        if cfg.grammar.rules[wide.rule]
            .alternatives
            .iter()
            .any(|each| each.build().is_some())
        {
            continue;
        }
        let rule = wide.rule;
        for (offset, narrow) in narrower
            .iter()
            .enumerate()
            .take_while(|(_, narrow)| narrow.rule == rule)
        {
            if narrow
                .forms
                .iter()
                .all(|form| wide.forms.binary_search(form).is_ok())
            {
                wide.forms
                    .retain(|form| narrow.forms.binary_search(form).is_err());
                wide.includes.push(at + 1 + offset);
            }
        }
    }
    variants
}
