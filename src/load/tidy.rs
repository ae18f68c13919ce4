//! Recovers EBNF from a grammar in BNF: rules that only spell out a list or an option become `*`,
//! `+`, `?` and `%sep`.

use crate::automata::lr::automaton::Automaton;
use crate::automata::lr::conflicts;
use crate::diagnostic::{counted, Checked, Diagnostic, Severity};
use crate::grammar::shape::{shape, Shape};
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Alternative, Expr, ExprKind, Grammar, Item, Origin, Repeat, Rule, RuleId};
use crate::ir::cfg::Cfg;
use crate::lower::{lower, Pass};
use crate::source::Span;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// An option with more items than this reads better under its name.
const LONGEST_OPTION: usize = 2;

/// Rewrites what it can without changing the language or losing an action, and says what it left.
pub fn tidy(grammar: &mut Grammar) -> Checked<Option<Diagnostic>> {
    drop_markers(grammar)?;
    let is_short = |shape: &Shape| !matches!(shape, Shape::Repeat(Expr { kind: ExprKind::Group { alternatives, .. }, .. }, Repeat::Optional) if alternatives[0].items.len() > LONGEST_OPTION);
    let inner = grammar
        .rules
        .indices()
        .filter(|id| !grammar.start.contains(id));
    let found: Vec<(RuleId, Shape)> = inner
        .filter_map(|id| Some((id, shape(id, grammar).filter(is_short)?)))
        .collect();
    // Without actions a rule yields its items, and a list would be another value; in Bison's
    // notation it has a tag.
    let may_have_value = grammar.bison.is_none() && grammar.computes_values();
    let has_code = |rule: &Rule| {
        may_have_value
            || rule.result_type.is_some()
            || rule
                .all_alternatives()
                .iter()
                .any(|each| each.code().is_some() || each.bison.is_some())
    };
    let mut shapes: IndexMap<RuleId, Shape> = found
        .iter()
        .filter(|(id, _)| !has_code(&grammar.rules[*id]))
        .cloned()
        .collect();
    let with_code = found.len() - shapes.len();
    drop_cycles(&mut shapes, grammar);
    let before = shapes.len();
    if grammar.disambiguation.is_leftmost() {
        // Under ANTLR's disambiguation, a loop chooses differently from the equivalent recursive
        // rule.
        shapes.clear();
    }
    let tidied = if grammar.disambiguation.narrows_rules() {
        keeping_conflicts(grammar, &mut shapes)?
    } else {
        rewritten(grammar, &shapes)
    };
    *grammar = tidied;
    let reasons = [
        (with_code, "actions depend on; `--no-actions` frees those"),
        (before - shapes.len(), "conflicts depend on"),
    ];
    let left: Vec<String> = reasons
        .iter()
        .filter(|each| each.0 > 0)
        .map(|(count, reason)| format!("{} that {reason}", counted(*count, "rule")))
        .collect();
    Ok((!left.is_empty()).then(|| {
        Diagnostic::new(
            Severity::Note,
            format!(
                "`--tidy` rewrote {}, and left {}",
                counted(shapes.len(), "rule"),
                left.join("; and ")
            ),
        )
    }))
}

/// Rules that lead back to themselves through other lists cannot all be written out, and long
/// chains read badly.
fn drop_cycles(shapes: &mut IndexMap<RuleId, Shape>, grammar: &Grammar) {
    let mut references = grammar.references();
    for (rule, targets) in references.iter_mut().enumerate() {
        targets.retain(|&target| target != rule && shapes.contains_key(&RuleId::new(target)));
    }
    let mut depths = vec![0; references.len()];
    let recursive = crate::graph::on_cycle(&references);
    for rule in crate::graph::components(&references).into_iter().flatten() {
        depths[rule] = references[rule]
            .iter()
            .map(|&target| depths[target] + 1)
            .max()
            .unwrap_or(0);
        if recursive[rule] || depths[rule] > 2 {
            shapes.shift_remove(&RuleId::new(rule));
            depths[rule] = 0;
        }
    }
}

fn rewritten(grammar: &Grammar, shapes: &IndexMap<RuleId, Shape>) -> Grammar {
    fn replace(expr: &mut Expr, shapes: &IndexMap<RuleId, Shape>) {
        let Some(shape) = expr.rule().and_then(|rule| shapes.get(&rule)) else {
            return;
        };
        let span = expr.span;
        *expr = match shape.clone() {
            Shape::Repeat(item, repeat) => item.repeated(repeat, span),
            Shape::Separated { item, separator } => {
                let kind = ExprKind::Separated {
                    item: Box::new(item),
                    separator: Box::new(separator),
                    may_be_empty: false,
                };
                Expr { kind, span }
            }
        };
        expr.each_mut(&mut |inner| replace(inner, shapes));
    }
    let mut tidied = grammar.clone();
    let kept = tidied.hand_on_comments(|id, _| shapes.contains_key(&id));
    for &id in &kept {
        tidied.rules[id].each_expr_mut(&mut |expr| {
            let is_replaced = expr.rule().is_some_and(|rule| shapes.contains_key(&rule));
            replace(expr, shapes);
            if is_replaced {
                expr.each_mut(&mut join_option_and_list);
            }
        });
    }
    tidied.reorder(&kept);
    tidied
}

/// `( item+ %sep "," )?` becomes `item* %sep ","`.
fn join_option_and_list(expr: &mut Expr) {
    let ExprKind::Repeat(list, Repeat::Optional) = &mut expr.kind else {
        return;
    };
    if let ExprKind::Separated {
        may_be_empty: may_be_empty @ false,
        ..
    } = &mut list.kind
    {
        *may_be_empty = true;
        expr.kind = list.take().kind;
    }
}

/// Whether the item is what a dropped mid-rule action leaves: `( )`.
fn is_marker(item: &Item) -> bool {
    let ExprKind::Group {
        alternatives,
        result_type: None,
    } = &item.expr.kind
    else {
        return false;
    };
    let is_empty = |only: &Alternative| {
        only.items.is_empty() && only.action.is_none() && only.precedence.is_none()
    };
    matches!(&alternatives[..], [only] if is_empty(only)) && item.predicate.is_none()
}

/// Takes out the markers that no conflict depends on.
fn drop_markers(grammar: &mut Grammar) -> Checked<()> {
    let alternatives = grammar.rules.iter().flat_map(Rule::all_alternatives);
    let items = alternatives.flat_map(|alternative| &alternative.items);
    let mut markers: Vec<Span> = items
        .filter(|item| is_marker(item))
        .map(|item| item.expr.span)
        .collect();
    // An action may count the items, or yield them.
    if markers.is_empty() || grammar.computes_values() || grammar.bison.is_some() {
        return Ok(());
    }
    let before = grammar
        .disambiguation
        .narrows_rules()
        .then(|| conflicts_with_uses(grammar))
        .transpose()?;
    let blamed: FxHashSet<Span> = before
        .iter()
        .flat_map(|each| each.values().flatten())
        .copied()
        .collect();
    markers.retain(|span| !blamed.contains(span));
    // If dropping a set of markers changes the conflicts, the set is halved, until the markers that
    // matter are isolated.
    let mut todo = vec![&markers[..]];
    while let Some(chosen) = todo.pop() {
        let mut tried = grammar.clone();
        for rule in &mut tried.rules {
            rule.each_alternative_mut(&mut |alternative| {
                alternative
                    .items
                    .retain(|item| !is_marker(item) || !chosen.contains(&item.expr.span));
            });
        }
        match &before {
            Some(before) if !are_alike(before, &conflicts_with_uses(&tried)?) => {
                if chosen.len() > 1 {
                    todo.extend(chosen.chunks(chosen.len().div_ceil(2)));
                }
            }
            _ => *grammar = tried,
        }
    }
    Ok(())
}

fn are_alike<T>(before: &FxHashMap<ConflictKey, T>, after: &FxHashMap<ConflictKey, T>) -> bool {
    after.len() == before.len() && after.keys().all(|contest| before.contains_key(contest))
}

/// A token, whether it can be shifted, and the rules and alternatives that can be reduced.
type ConflictKey = (String, bool, Vec<(String, Option<usize>)>);

/// Each distinct conflict before precedence, with the places where the rules that compete in it are
/// used.
fn conflicts_with_uses(grammar: &Grammar) -> Checked<FxHashMap<ConflictKey, FxHashSet<Span>>> {
    let cfg = Cfg::new(lower(grammar.clone(), Pass::BNF)?, Vocabulary::of(grammar))?;
    let automaton = Automaton::lalr(&cfg)?;
    let mut uses: FxHashMap<RuleId, Vec<Span>> = FxHashMap::default();
    for item in cfg
        .grammar
        .rules
        .iter()
        .flat_map(|rule| &rule.alternatives)
        .flat_map(|alternative| &alternative.items)
    {
        if let Some(rule) = item.expr.rule() {
            uses.entry(rule).or_default().push(item.expr.span);
        }
    }
    let mut found: FxHashMap<ConflictKey, FxHashSet<Span>> = FxHashMap::default();
    for conflict in conflicts::find(&automaton, &cfg) {
        let rule_of = |production: crate::ir::cfg::ProductionId| {
            &cfg.grammar.rules[cfg.productions[production].rule]
        };
        // A mid-rule action's helper is known by its place, since its name depends on the other
        // helpers.
        let identity = |&production: &_| {
            let rule = rule_of(production);
            (
                if rule.origin == Origin::Written {
                    rule.name.text.clone()
                } else {
                    format!("{:?}", rule.name.span)
                },
                cfg.productions[production].alternative,
            )
        };
        let key = (
            cfg.vocabulary.display(conflict.terminal),
            conflict.can_shift,
            conflict.reductions.iter().map(identity).collect(),
        );
        let shifting = automaton.states[conflict.state]
            .next(crate::ir::cfg::Symbol::Terminal(conflict.terminal));
        let shifted = shifting
            .iter()
            .flat_map(|&state| &automaton.states[state].kernel)
            .map(|item| item.production);
        let competing = conflict
            .reductions
            .iter()
            .copied()
            .chain(shifted)
            .filter_map(|production| uses.get(&cfg.productions[production].rule));
        found.entry(key).or_default().extend(competing.flatten());
    }
    Ok(found)
}

/// Where conflicts are resolved in the tables, the form of a rule affects the language. So this
/// makes only the rewrites that leave the conflicts exactly as they were.
fn keeping_conflicts(grammar: &Grammar, shapes: &mut IndexMap<RuleId, Shape>) -> Checked<Grammar> {
    let mut used_at: FxHashMap<Span, RuleId> = FxHashMap::default();
    for rule in grammar.rules.iter() {
        rule.each_expr(&mut |expr| used_at.extend(expr.rule().map(|rule| (expr.span, rule))));
    }
    let before = conflicts_with_uses(grammar)?;
    let mut blamed: Vec<Span> = before.values().flatten().copied().collect();
    for round in 0.. {
        let suspects: FxHashSet<RuleId> = blamed
            .iter()
            .filter_map(|span| used_at.get(span).copied())
            .collect();
        let count = shapes.len();
        shapes.retain(|rule, _| !suspects.contains(rule));
        if round > 0 && shapes.len() == count {
            break;
        }
        let tidied = rewritten(grammar, shapes);
        let after = conflicts_with_uses(&tidied)?;
        if are_alike(&before, &after) {
            return Ok(tidied);
        }
        blamed = after
            .into_iter()
            .filter(|(contest, _)| !before.contains_key(contest))
            .flat_map(|(_, spans)| spans)
            .collect();
    }
    shapes.clear();
    Ok(grammar.clone())
}
