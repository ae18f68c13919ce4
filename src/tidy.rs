//! Recovers EBNF from a grammar in BNF: rules that only spell out a list or an option become `*`, `+`, `?` and
//! `list<<item sep>>`.

use crate::diagnostic::{counted, Checked, Diagnostic, Severity};
use crate::grammar::naming::Names;
use crate::grammar::print::Printer;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Alternative, Call, Expr, ExprKind, Grammar, Item, Origin, Repeat, Rule, Text};
use crate::lower::{lower, Pass};
use crate::lr::automaton::Automaton;
use crate::lr::cfg::Cfg;
use crate::lr::conflicts;
use crate::source::Span;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// An option with more items than this reads better under its name.
const LONGEST_OPTION: usize = 2;

/// What a rule spells out.
#[derive(Clone)]
pub enum Shape {
    Repeat(Expr, Repeat),
    Separated { item: Expr, separator: Expr },
}

fn sequence(items: &[Item], span: Span) -> Expr {
    Expr::group(vec![Alternative::of(items.iter().map(|item| item.expr.clone()), span)], span).without_parentheses()
}

/// The list or the option that the rule's syntax amounts to.
pub fn shape(rule: &Rule, printer: Printer) -> Option<Shape> {
    let [first, second] = &rule.alternatives[..] else { return None };
    let is_own = |item: &Item| item.expr.rule_name() == Some(&rule.name.text);
    let uses = |alternative: &Alternative| {
        let mut count = 0;
        alternative.items.iter().for_each(|item| {
            item.expr.each(&mut |expr| count += usize::from(expr.rule_name() == Some(&rule.name.text)))
        });
        count
    };
    let (base, longer) = if (uses(first), first.items.len()) <= (uses(second), second.items.len()) {
        (first, second)
    } else {
        (second, first)
    };
    let is_plain = |alternative: &Alternative| {
        alternative.precedence.is_none() && alternative.items.iter().all(|item| item.predicate.is_none())
    };
    if rule.is_macro() || !rule.attributes.is_empty() || !is_plain(base) || !is_plain(longer) || uses(base) > 0 {
        return None;
    }
    let (span, text) =
        (rule.name.span, |items: &[Item]| items.iter().map(|item| printer.expr(&item.expr)).collect::<Vec<_>>());
    let (added, is_left) = match (uses(longer), &longer.items[..]) {
        (0, items @ [_, ..]) if base.items.is_empty() => {
            return Some(Shape::Repeat(sequence(items, span), Repeat::Optional))
        }
        (1, [own, added @ ..]) if is_own(own) && !added.is_empty() => (added, true),
        (1, [added @ .., own]) if is_own(own) && !added.is_empty() => (added, false),
        _ => return None,
    };
    if base.items.is_empty() {
        return Some(Shape::Repeat(sequence(added, span), Repeat::ZeroOrMore));
    }
    let extra = added.len().checked_sub(base.items.len())?;
    let (separator, item) =
        if is_left { added.split_at(extra) } else { (&added[base.items.len()..], &added[..base.items.len()]) };
    (text(item) == text(&base.items)).then(|| match separator {
        [] => Shape::Repeat(sequence(item, span), Repeat::OneOrMore),
        _ => Shape::Separated { item: sequence(item, span), separator: sequence(separator, span) },
    })
}

/// Rewrites what it can without changing the language or losing an action, and says what it left.
pub fn tidy(grammar: &mut Grammar) -> Checked<Option<Diagnostic>> {
    let printer = Printer::of(grammar);
    let is_short = |shape: &Shape| !matches!(shape, Shape::Repeat(Expr { kind: ExprKind::Group { alternatives, .. }, .. }, Repeat::Optional) if alternatives[0].items.len() > LONGEST_OPTION);
    let is_entry = |rule: &Rule| grammar.start.iter().any(|start| start.text == rule.name.text);
    let found: Vec<(&Rule, Shape)> = grammar
        .rules
        .iter()
        .filter(|rule| !is_entry(rule))
        .filter_map(|rule| Some((rule, shape(rule, printer).filter(is_short)?)))
        .collect();
    // Without actions a rule yields its items, and a list would be another value; in Bison's notation it has a tag.
    let may_have_value = grammar.bison.is_none() && grammar.computes_values();
    let has_code = |rule: &Rule| {
        may_have_value
            || rule.result_type.is_some()
            || rule.all_alternatives().iter().any(|each| each.code().is_some() || each.bison.is_some())
    };
    let mut shapes: IndexMap<String, Shape> = found
        .iter()
        .filter(|(rule, _)| !has_code(rule))
        .map(|(rule, shape)| (rule.name.text.clone(), shape.clone()))
        .collect();
    let with_code = found.len() - shapes.len();
    drop_cycles(&mut shapes, grammar);
    let before = shapes.len();
    let tidied = if grammar.yacc_conflicts || !grammar.precedence.is_empty() {
        keeping_conflicts(grammar, &mut shapes)?
    } else {
        rewritten(grammar, &shapes)
    };
    *grammar = tidied;
    let reasons =
        [(with_code, "actions depend on; `--no-actions` frees those"), (before - shapes.len(), "conflicts depend on")];
    let left: Vec<String> = reasons
        .iter()
        .filter(|each| each.0 > 0)
        .map(|(count, reason)| format!("{} that {reason}", counted(*count, "rule")))
        .collect();
    Ok((!left.is_empty()).then(|| {
        Diagnostic::new(
            Severity::Note,
            format!("`--tidy` rewrote {}, and left {}", counted(shapes.len(), "rule"), left.join("; and ")),
        )
    }))
}

/// Rules that lead back to themselves through other lists cannot all be written out, and long chains read badly.
fn drop_cycles(shapes: &mut IndexMap<String, Shape>, grammar: &Grammar) {
    let mut references = grammar.references();
    for (rule, targets) in references.iter_mut().enumerate() {
        targets.retain(|&target| target != rule && shapes.contains_key(&grammar.rules[target].name.text));
    }
    let (mut depths, recursive) = (vec![0; references.len()], crate::graph::on_cycle(&references));
    for rule in crate::graph::components(&references).into_iter().flatten() {
        depths[rule] = references[rule].iter().map(|&target| depths[target] + 1).max().unwrap_or(0);
        if recursive[rule] || depths[rule] > 2 {
            shapes.shift_remove(&grammar.rules[rule].name.text);
            depths[rule] = 0;
        }
    }
}

fn rewritten(grammar: &Grammar, shapes: &IndexMap<String, Shape>) -> Grammar {
    fn replace(expr: &mut Expr, shapes: &IndexMap<String, Shape>, list: &str) {
        let Some(shape) = expr.rule_name().and_then(|name| shapes.get(name)) else { return };
        *expr = match shape.clone() {
            Shape::Repeat(item, repeat) => item.repeated(repeat, expr.span),
            Shape::Separated { item, separator } => Expr::call(list, vec![item, separator], expr.span),
        };
        expr.each_mut(&mut |inner| replace(inner, shapes, list));
    }
    let (mut tidied, list) = (grammar.clone(), Names::of_rules(grammar).fresh("list"));
    let mut comments = Vec::new();
    for mut rule in std::mem::take(&mut tidied.rules) {
        comments.append(&mut rule.comments);
        if !shapes.contains_key(&rule.name.text) {
            rule.each_expr_mut(&mut |expr| replace(expr, shapes, &list));
            tidied.rules.push(Rule { comments: std::mem::take(&mut comments), ..rule });
        }
    }
    tidied.closing_comments.splice(0..0, comments);
    if shapes.values().any(|shape| matches!(shape, Shape::Separated { .. })) {
        let span = tidied
            .rules
            .iter()
            .flat_map(|rule| &rule.alternatives)
            .map(|alternative| alternative.span)
            .max()
            .unwrap_or_default();
        let [item, separator] = ["item", "sep"].map(|name| Expr::parameter(name, span));
        let longer = [Expr::call(&list, vec![item.clone(), separator.clone()], span), separator, item.clone()];
        let alternatives = vec![Alternative::of([item], span), Alternative::of(longer, span)];
        tidied.rules.push(Rule {
            name: Text::new(list, span),
            parameters: ["item", "sep"].map(|name| Text::new(name, span)).into(),
            alternatives,
            ..Rule::default()
        });
    }
    tidied
}

/// A token, whether it can be shifted, and the rules and alternatives that can be reduced.
type Contest = (String, bool, Vec<(String, Option<usize>)>);

/// Each distinct conflict before precedence, with the places where the rules that compete in it are used.
fn contests(grammar: &Grammar) -> Checked<FxHashMap<Contest, FxHashSet<Span>>> {
    let cfg = Cfg::new(lower(grammar.clone(), Pass::BNF)?, Vocabulary::of(grammar))?;
    let automaton = Automaton::lalr(&cfg)?;
    let mut uses: FxHashMap<&str, Vec<Span>> = FxHashMap::default();
    for item in cfg.grammar.rules.iter().flat_map(|rule| &rule.alternatives).flat_map(|alternative| &alternative.items)
    {
        if let Some(Call { name, .. }) = item.expr.as_call() {
            uses.entry(name).or_default().push(item.expr.span);
        }
    }
    let mut found: FxHashMap<Contest, FxHashSet<Span>> = FxHashMap::default();
    for conflict in conflicts::find(&automaton, &cfg) {
        let rule_of = |production: crate::lr::cfg::ProductionId| &cfg.grammar.rules[cfg.productions[production].rule];
        // A mid-rule action's helper is known by its place, since its name depends on the other helpers.
        let identity = |&production: &_| {
            let rule = rule_of(production);
            (
                if rule.origin == Origin::Written { rule.name.text.clone() } else { format!("{:?}", rule.name.span) },
                cfg.productions[production].alternative,
            )
        };
        let key = (
            cfg.vocabulary.display(conflict.terminal),
            conflict.can_shift,
            conflict.reductions.iter().map(identity).collect(),
        );
        let shifting = automaton.states[conflict.state].next(crate::lr::cfg::Symbol::Terminal(conflict.terminal));
        let shifted = shifting.iter().flat_map(|&state| &automaton.states[state].kernel).map(|item| item.production);
        let competing = conflict
            .reductions
            .iter()
            .copied()
            .chain(shifted)
            .filter_map(|production| uses.get(rule_of(production).name.text.as_str()));
        found.entry(key).or_default().extend(competing.flatten());
    }
    Ok(found)
}

/// Where conflicts are settled, the form of a rule is part of the language. So this rewrites only as much as leaves
/// the conflicts exactly as they were.
fn keeping_conflicts(grammar: &Grammar, shapes: &mut IndexMap<String, Shape>) -> Checked<Grammar> {
    let mut used_at: FxHashMap<Span, &str> = FxHashMap::default();
    grammar
        .rules
        .iter()
        .for_each(|rule| rule.each_expr(&mut |expr| used_at.extend(expr.rule_name().map(|name| (expr.span, name)))));
    let before = contests(grammar)?;
    let mut blamed: Vec<Span> = before.values().flatten().copied().collect();
    for round in 0.. {
        let (names, count): (FxHashSet<&str>, _) =
            (blamed.iter().filter_map(|span| used_at.get(span).copied()).collect(), shapes.len());
        shapes.retain(|name, _| !names.contains(name.as_str()));
        if round > 0 && shapes.len() == count {
            break;
        }
        let tidied = rewritten(grammar, shapes);
        let after = contests(&tidied)?;
        if after.len() == before.len() && after.keys().all(|contest| before.contains_key(contest)) {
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
