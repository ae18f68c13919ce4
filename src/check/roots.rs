//! Finds one alternative behind many causes of conflicts.
//!
//! A stray `|` makes `atom` empty, and then every list and every operator that holds an `atom` is in
//! conflict. Those rules are not the mistake. So the likeliest alternatives are taken out, one at a
//! time, to see how many causes go with each.

use super::causes::{grouped, Cause, Key};
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::explain::Explainer;
use crate::diagnostic::{counted, Diagnostic};
use crate::ir::cfg::{Cfg, ProductionId};
use rustc_hash::FxHashSet;
use std::cmp::Reverse;

/// Fewer causes than this are clear enough one by one.
const FEWEST_JOINED: usize = 3;
/// A non-empty alternative may just be part of most examples, as a name is in expressions. So it is
/// blamed only for more causes.
const FEWEST_JOINED_BY_ITEMS: usize = 5;
/// Each attempt builds the automaton again. All attempts together build about this many states.
const ALL_STATES: usize = 60_000;
/// Removing an alternative also removes the helper rules that only it uses. Removing more
/// productions than this would take away a part of the language, and its conflicts with it.
const MOST_LOST: usize = 4;

/// The keys of the causes that remain without the production, unless the grammar needs that.
fn remaining(cfg: &Cfg, id: ProductionId) -> Option<FxHashSet<Key>> {
    let production = &cfg.productions[id];
    let mut grammar = cfg.grammar.clone();
    grammar.rules[production.rule]
        .alternatives
        .remove(production.alternative?);
    let smaller = Cfg::new(grammar, cfg.vocabulary.clone()).ok()?;
    let is_lost = |rule: &crate::grammar::RuleId| smaller.productions_of[*rule].is_empty();
    let mut lost = cfg.useful_rules().filter(is_lost);
    if lost.any(|rule| cfg.grammar.rules[rule].shown_name().is_some())
        || cfg.productions.len() - smaller.productions.len() > 1 + MOST_LOST
    {
        return None;
    }
    let resolved = ResolvedAutomaton::exploring(&smaller).ok()?;
    let explainer = Explainer::new(&smaller, &resolved.automaton);
    let groups = grouped(&explainer, &resolved.conflicts);
    Some(groups.into_iter().map(|group| group.0).collect())
}

/// Merges the causes that all come from a single alternative.
pub fn join(explainer: &Explainer, causes: &mut Vec<Cause>) {
    let cfg = explainer.cfg;
    let mut tries = (ALL_STATES / explainer.automaton.states.len()).max(4);
    let mut roots = Vec::new();
    while causes.len() >= FEWEST_JOINED {
        let mut counts = vec![0usize; cfg.productions.len()];
        for id in causes.iter().flat_map(|cause| &cause.involved) {
            counts[id.index()] += 1;
        }
        let has_siblings =
            |id: &ProductionId| cfg.productions_of[cfg.productions[*id].rule].len() > 1;
        let mut suspects: Vec<ProductionId> =
            cfg.productions.indices().filter(has_siblings).collect();
        suspects.retain(|id| counts[id.index()] > 0);
        // Among equal suspects, an empty or a short alternative is more likely to be the mistake.
        suspects.sort_by_key(|&id| {
            (
                Reverse(counts[id.index()]),
                cfg.productions[id].symbols.len(),
            )
        });
        let mut best: Option<(usize, ProductionId, FxHashSet<Key>)> = None;
        for id in suspects.into_iter().take(tries) {
            let Some(keys) = remaining(cfg, id) else {
                continue;
            };
            tries -= 1;
            let gone = causes
                .iter()
                .filter(|cause| !keys.contains(&cause.key))
                .count();
            let is_empty = cfg.productions[id].symbols.is_empty();
            let fewest = if is_empty {
                FEWEST_JOINED
            } else {
                FEWEST_JOINED_BY_ITEMS
            };
            if gone >= fewest && best.as_ref().is_none_or(|best| gone > best.0) {
                best = Some((gone, id, keys));
            }
            if gone == causes.len() {
                break;
            }
        }
        let Some((_, id, keys)) = best else {
            break;
        };
        let gone = causes
            .extract_if(.., |cause| !keys.contains(&cause.key))
            .collect();
        roots.push(joined(explainer, id, gone));
    }
    causes.extend(roots);
    causes.sort_by_key(|cause| Reverse(cause.conflicts));
}

fn joined(explainer: &Explainer, id: ProductionId, mut causes: Vec<Cause>) -> Cause {
    let cfg = explainer.cfg;
    let place = explainer.place(id);
    let count = causes.len();
    let conflicts = causes.iter().map(|cause| cause.conflicts).sum();
    let severity = causes.iter().map(|cause| cause.message.severity).min();
    // The example is the shortest ambiguous input.
    causes.sort_by_key(|cause| {
        cause
            .ambiguity
            .as_ref()
            .map_or(usize::MAX, |found| found.words.len())
    });
    let shown = causes.swap_remove(0);
    let owner = cfg
        .grammar
        .rule_at(place)
        .and_then(|rule| rule.shown_name());
    let owner = owner.map_or(String::new(), |name| format!(" in `{name}`"));
    let is_built = cfg
        .alternative(id)
        .is_some_and(|each| each.build().is_some());
    let (what, help) = match (cfg.productions[id].symbols.is_empty(), is_built) {
        (true, true) => (
            "being empty here",
            "if it must not be empty, take out the `?`, or write `+` for `*`",
        ),
        (true, false) => ("an empty alternative", "if that is a stray `|`, remove it"),
        (false, _) => (
            "one alternative",
            "if it is a slip, remove it; else give it a token that tells it from the others",
        ),
    };
    let kind = shown.message.code.unwrap_or("conflict");
    let title = format!(
        "{kind}: {what}{owner} brings {}",
        counted(conflicts, "conflict")
    );
    let message = Diagnostic {
        severity: severity.unwrap_or(shown.message.severity),
        notes: shown.message.notes.clone(),
        ..Diagnostic::warning(title)
    };
    let effect = format!("without this, the conflicts in {count} places are gone");
    Cause {
        message: message.code(kind).label(place, effect).help(help),
        conflicts,
        ..shown
    }
}
