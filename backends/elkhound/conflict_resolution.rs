//! Changes a grammar so that Elkhound parses it as yard parses the source.
//!
//! Elkhound cannot keep just one side of a conflict. Its levels also decide among reductions, and
//! its `nonassoc` leaves a state's other reductions, where Yacc's overrules them.

use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::difference;
use crate::automata::lr::explain::Explainer;
use crate::backends::shared::prepare::Prepared;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::{Conflicts, States};
use crate::ir::cfg::{Cfg, ProductionId};

pub fn fit(prepared: &mut Prepared, messages: &mut Vec<Diagnostic>) -> Checked<()> {
    let choice = &prepared.cfg.grammar.disambiguation;
    if choice.conflicts == Conflicts::Elkhound && choice.states == States::Lalr {
        return Ok(());
    }
    prepared.resolve_as_yacc("Elkhound", &[States::Lalr], messages)?;
    let cfg = &prepared.cfg;
    if !cfg.grammar.disambiguation.narrows_rules() {
        return Ok(());
    }
    let source = ResolvedAutomaton::new(cfg)?;
    let mut as_elkhound = Cfg::new(cfg.grammar.clone(), cfg.vocabulary.clone())?;
    as_elkhound.grammar.disambiguation.conflicts = Conflicts::Elkhound;
    let theirs = ResolvedAutomaton::new(&as_elkhound)?;
    let Some(production) = difference::first(&source.automaton, &theirs.automaton, cfg) else {
        return Ok(());
    };
    // A `keep` function needs its rule whole. Copies of a rule do not keep the order of its
    // derivations, which decides whose actions run.
    let chooses_values = source.splits && cfg.grammar.computes_values();
    if chooses_values || cfg.grammar.predicates().next().is_some() {
        return Err(refusal(cfg, &source, production).into());
    }
    let place = cfg.grammar.name(cfg.productions[production].rule).span;
    prepared.write_resolutions_out("Elkhound", place, &source, messages)
}

/// The error for a `production` whose conflicts Elkhound would resolve differently.
fn refusal(cfg: &Cfg, source: &ResolvedAutomaton, production: ProductionId) -> Diagnostic {
    let (message, help) = if cfg.grammar.disambiguation.resolves_all_conflicts() {
        (
            "Elkhound cannot settle a conflict as Yacc does in a grammar with predicates",
            "remove `%conflicts yacc` to explore both ways, or say the same with precedence",
        )
    } else {
        (
            "Elkhound would choose otherwise between two competing rules",
            "give both the same `%prec`, and none that is `%nonassoc`; or pass `--no-actions`",
        )
    };
    let error = Diagnostic::error(message).help(help);
    let mut conflicts = source.conflicts.iter();
    match conflicts.find(|conflict| conflict.reductions.contains(&production)) {
        Some(conflict) => Explainer::new(cfg, &source.automaton).describe(conflict, error),
        None => error.at(cfg.grammar.name(cfg.productions[production].rule).span),
    }
}
