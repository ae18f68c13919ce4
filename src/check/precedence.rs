//! Warns of precedence that resolves no conflict, and says what would make it resolve those in
//! which it is involved.

use crate::automata::lr::automaton::Conflict;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::{TerminalId, END};
use crate::grammar::{Associativity, Grammar, Origin, RuleId};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

const REMOVE: &str = "remove it; the language stays the same";

fn level(cfg: &Cfg, token: TerminalId) -> Option<(usize, Associativity)> {
    cfg.vocabulary.terminals[token].precedence
}

/// The tokens of a rule or a group that is just a choice among tokens.
pub fn operators(cfg: &Cfg, rule: RuleId) -> Option<Vec<TerminalId>> {
    let only = |&id: &ProductionId| match cfg.productions[id].symbols[..] {
        [Symbol::Terminal(token)] => Some(token),
        _ => None,
    };
    cfg.productions_of[rule].iter().map(only).collect()
}

/// The rule that keeps the production from having its operator's precedence.
fn hiding(cfg: &Cfg, id: ProductionId) -> Option<(RuleId, Vec<TerminalId>)> {
    let production = &cfg.productions[id];
    if production
        .precedence
        .is_some_and(|token| level(cfg, token).is_some())
    {
        return None;
    }
    let is_named = |&rule: &RuleId| cfg.grammar.rules[rule].origin != Origin::Helper;
    production.rules().filter(is_named).find_map(|rule| {
        let tokens = operators(cfg, rule)?;
        let has_level = tokens.iter().any(|&token| level(cfg, token).is_some());
        has_level.then_some((rule, tokens))
    })
}

/// For a conflict that involves precedence but is not resolved by it, says what is missing.
pub fn advice(cfg: &Cfg, conflict: &Conflict) -> Option<String> {
    let id = *conflict.reductions.first().filter(|_| conflict.can_shift)?;
    let display = |&token: &TerminalId| cfg.vocabulary.display(token);
    if let Some((rule, _)) = hiding(cfg, id) {
        let reason = "an alternative has the precedence of its own last token only";
        return Some(match cfg.grammar.rules[rule].shown_name() {
            Some(name) => format!("{reason}; write `%inline` before the rule `{name}`"),
            None => format!(
                "{reason}; write `%inline` in the place of `%hidden` before the rule `{}`",
                cfg.grammar.name(rule).text
            ),
        });
    }
    let own = cfg.productions[id].precedence;
    let next = display(&conflict.terminal);
    match (own.and_then(|token| level(cfg, token)), level(cfg, conflict.terminal)) {
        (Some(_), None) if conflict.terminal != END => Some(format!(
            "{next} has no precedence; give it a level before that of {} to end here, or after it to go on",
            display(&own?)
        )),
        (None, Some(_)) => Some(match own.filter(|&token| token != conflict.terminal) {
            Some(token) => format!("{} has no precedence; give it a level, or the alternative a `%prec`", display(&token)),
            None => format!("the alternative has no precedence; give it one, as with `%prec {next}`"),
        }),
        (Some(one), Some(other)) if one == other && one.1 == Associativity::Unspecified => Some(format!(
            "`%precedence` leaves a tie open; declare {next} with `%left`, `%right` or `%nonassoc`"
        )),
        _ => None,
    }
}

pub fn lints(grammar: &Grammar, cfg: &Cfg, resolved: &ResolvedAutomaton) -> Vec<Diagnostic> {
    let pairs = || resolved.decided.iter();
    let mut used: FxHashSet<TerminalId> = pairs()
        .flat_map(|&(id, token)| cfg.productions[id].precedence.into_iter().chain([token]))
        .collect();
    // An alternative that has its level from a group names just one of the group's operators.
    let is_from_group = |id| {
        cfg.alternative(id)
            .is_some_and(|each| each.split_from.is_some())
    };
    let mut todo: Vec<ProductionId> = pairs().map(|pair| pair.0).collect();
    todo.retain(|&id| is_from_group(id));
    let mut seen = FxHashSet::default();
    while let Some(id) = todo.pop() {
        let rules = cfg.productions[id].rules();
        let groups = rules.filter(|&rule| cfg.grammar.rules[rule].origin == Origin::Helper);
        for &inner in groups.flat_map(|group| &cfg.productions_of[group]) {
            used.extend(cfg.productions[inner].precedence);
            todo.extend(seen.insert(inner).then_some(inner));
        }
    }
    // The tokens whose precedence is kept from having an effect, each with the reason.
    let mut ineffective: FxHashMap<TerminalId, String> = FxHashMap::default();
    for conflict in resolved.conflicts.iter().filter(|each| each.can_shift) {
        let id = conflict.reductions[0];
        let hidden = hiding(cfg, id).into_iter().flat_map(|each| each.1);
        for token in hidden
            .chain(cfg.productions[id].precedence)
            .chain([conflict.terminal])
        {
            if level(cfg, token).is_some() && !ineffective.contains_key(&token) {
                ineffective.extend(advice(cfg, conflict).map(|help| (token, help)));
            }
        }
    }
    let mut lints = Vec::new();
    for level in &grammar.disambiguation.precedence {
        let idle = level
            .terminals
            .iter()
            .filter(|(token, _)| !used.contains(&cfg.vocabulary.id(token)));
        let (wanted, needless): (Vec<_>, Vec<_>) =
            idle.partition(|(token, _)| ineffective.contains_key(&cfg.vocabulary.id(token)));
        for tokens in [wanted, needless] {
            let Some((first, _)) = tokens.first() else {
                continue;
            };
            let help = ineffective
                .get(&cfg.vocabulary.id(first))
                .map_or(REMOVE, String::as_str);
            let names: Vec<String> = tokens.iter().map(|(token, _)| token.to_string()).collect();
            let title = format!("the precedence of {} settles nothing", names.join(", "));
            let warning = Diagnostic::warning(title)
                .code("idle-precedence")
                .help(help);
            lints.push(
                tokens
                    .iter()
                    .fold(warning, |warning, (_, span)| warning.at(*span)),
            );
        }
    }
    let mark = |id| cfg.alternative(id)?.precedence.as_ref().map(|each| each.1);
    // In a conflict, `%prec` may be what keeps the last token's precedence from resolving it.
    let contested = resolved
        .conflicts
        .iter()
        .flat_map(|conflict| &conflict.reductions);
    let useful: FxHashSet<_> = pairs()
        .map(|pair| pair.0)
        .chain(contested.copied())
        .filter_map(mark)
        .collect();
    // A `%prec` in a group is repeated in the alternative around it, which may be where it counts.
    let written = cfg.productions.indices().filter(|&id| !is_from_group(id));
    for span in written.filter_map(mark) {
        if !useful.contains(&span) {
            let warning = Diagnostic::warning("this `%prec` settles nothing");
            lints.push(warning.code("idle-precedence").at(span).help(REMOVE));
        }
    }
    lints
}
