//! Warns of rules that can never be used, and of rules that give an input infinitely many
//! derivations.

use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::diagnostic::Diagnostic;
use crate::grammar::{Alternative, Build, Grammar, Origin, Rule, RuleId};
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId};
use rustc_hash::FxHashSet;

/// `whole` is the lowered grammar with its unreachable rules, and `cfg` without them.
pub fn lints(
    grammar: &Grammar,
    whole: &Cfg,
    cfg: &Cfg,
    resolved: &ResolvedAutomaton,
) -> Vec<Diagnostic> {
    [
        unreachable(grammar),
        unproductive(whole),
        empty_repetitions(whole),
        cycles(whole),
        never_completed(cfg, resolved),
    ]
    .concat()
}

fn unreachable(grammar: &Grammar) -> Vec<Diagnostic> {
    let reached = grammar.reachable_rules();
    let unused = grammar
        .rules
        .iter()
        .zip(reached)
        .filter(|(rule, is_reached)| !is_reached && rule.origin == Origin::Written);
    let lint = |rule: &Rule| {
        let name = &rule.name.text;
        let span = rule.name.span;
        let warning = match rule.is_macro() {
            // An included file is a library, and few grammars use all of one.
            true if span.file != 0 => return None,
            true => Diagnostic::warning(format!("macro rule `{name}` is never used"))
                .code("unused-macro")
                .help("use it, or remove it"),
            false => Diagnostic::warning(format!(
                "rule `{name}` cannot be reached from `{}`",
                grammar.start_name().text
            ))
            .code("unreachable-rule")
            .help("use it, name it in `%start`, or remove it"),
        };
        Some(warning.at(span))
    };
    unused.filter_map(|(rule, _)| lint(rule)).collect()
}

fn unproductive(cfg: &Cfg) -> Vec<Diagnostic> {
    let lint =
        |(id, rule): (RuleId, &Rule)| {
            let name = rule.shown_name().filter(|_| cfg.shortest[id].is_none())?;
            let warning = Diagnostic::warning(format!("rule `{name}` matches no input"))
                .code("unproductive-rule")
                .at(rule.name.span);
            Some(warning.help(
                "every alternative leads to a recursion with no way out; add one that ends it",
            ))
        };
    cfg.grammar
        .rules
        .iter_enumerated()
        .filter_map(lint)
        .collect()
}

fn empty_repetitions(cfg: &Cfg) -> Vec<Diagnostic> {
    let lint = |(id, alternative): (ProductionId, &Alternative)| {
        let production = &cfg.productions[id];
        let (what, consequence) = match alternative.build()? {
            Build::Push => ("repeated", "so an input matches it in many ways"),
            Build::Present => ("optional", "so the empty input matches it in two ways"),
            _ => return None,
        };
        production
            .symbols
            .last()
            .filter(|&&item| cfg.is_nullable(item))?;
        let warning = Diagnostic::warning(format!("what is {what} here may be empty"))
            .code("empty-repetition");
        Some(
            warning
                .label(alternative.span, consequence)
                .help("make the inner part match at least one token"),
        )
    };
    cfg.useful_rules()
        .flat_map(|rule| cfg.alternatives(rule))
        .filter_map(lint)
        .collect()
}

fn cycles(cfg: &Cfg) -> Vec<Diagnostic> {
    let derives = cfg.unit_derivations();
    let is_cyclic = graph::on_cycle(&derives);
    let lint = |mut members: Vec<usize>| {
        members.sort_unstable();
        let rules = members
            .into_iter()
            .filter(|&rule| is_cyclic[rule])
            .map(|rule| &cfg.grammar.rules[rule]);
        let mut named = rules.filter_map(|rule| Some((rule.shown_name()?, rule.name.span)));
        let (name, span) = named.next()?;
        let warning = Diagnostic::warning(format!("rule `{name}` can derive just itself"))
            .code("cycle")
            .at(span);
        let warning = named.take(3).fold(warning, |warning, (name, span)| {
            warning.label(span, format!("through `{name}`"))
        });
        Some(
            warning
                .note("what it matches has endlessly many derivations")
                .help("make one step of the cycle match a token"),
        )
    };
    graph::components(&derives)
        .into_iter()
        .filter_map(lint)
        .collect()
}

fn never_completed(cfg: &Cfg, resolved: &ResolvedAutomaton) -> Vec<Diagnostic> {
    let lost: FxHashSet<_> = resolved.never_reduced(cfg).into_iter().collect();
    let all = || {
        cfg.useful_rules()
            .filter(|&rule| !cfg.is_test(rule))
            .flat_map(|rule| cfg.alternatives(rule))
    };
    // An alternative of a macro rule is lost only if it is in every instance.
    let live: FxHashSet<_> = all()
        .filter(|(id, _)| !lost.contains(id))
        .map(|(_, each)| (each.span, each.items.len()))
        .collect();
    let lint = |(_, alternative): (ProductionId, &Alternative)| {
        let is_empty = alternative.items.is_empty();
        let what = if alternative.build().is_some() && is_empty {
            "this is never left out"
        } else {
            "this alternative is never used"
        };
        let warning = Diagnostic::warning(format!("conflicts are settled so that {what}"))
            .code("unused-alternative");
        warning
            .at(alternative.span)
            .help("change the precedence, or remove it")
    };
    all()
        .filter(|(_, each)| !live.contains(&(each.span, each.items.len())))
        .map(lint)
        .collect()
}
