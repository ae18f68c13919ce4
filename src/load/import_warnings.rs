//! Warns where a grammar from Menhir, ocamlyacc or yecc behaves differently in its own tool than in
//! yard.

use crate::automata::lr::automaton::State;
use crate::automata::lr::conflicts::{self, ResolvedAutomaton};
use crate::automata::lr::difference;
use crate::diagnostic::{Checked, Diagnostic, KEPT_BY_MENHIR};
use crate::grammar::vocabulary::{TerminalId, Vocabulary, END};
use crate::grammar::{Alternative, Conflicts, Expr, Grammar, Terminal, Text};
use crate::ir::cfg::{Cfg, ProductionId};
use crate::lower::{lower, Pass};
use crate::read::Format;
use crate::source::{Sources, Span};

/// The warnings for a grammar without errors. A grammar that exceeds a limit gets none here; that
/// error is reported later.
pub fn of(grammar: &Grammar, sources: &Sources, may_be_ocamlyacc: bool) -> Vec<Diagnostic> {
    match grammar.disambiguation.conflicts {
        Conflicts::Menhir | Conflicts::Yecc => {
            find(grammar, sources, may_be_ocamlyacc).unwrap_or_default()
        }
        _ => Vec::new(),
    }
}

fn find(grammar: &Grammar, sources: &Sources, may_be_ocamlyacc: bool) -> Checked<Vec<Diagnostic>> {
    let mut cfg = Cfg::new(lower(grammar.clone(), Pass::BNF)?, Vocabulary::of(grammar))?;
    let mut warnings: Vec<Diagnostic> = endless_rule(&cfg)?.into_iter().collect();
    if grammar.disambiguation.conflicts == Conflicts::Yecc {
        return Ok(warnings);
    }
    let resolved = ResolvedAutomaton::new(&cfg)?;
    warnings.extend(end_of_stream(&cfg, &resolved));
    warnings.extend(levels_of_two_files(&cfg, &resolved, sources));
    if may_be_ocamlyacc
        && !(resolved.conflicts.is_empty() && resolved.decided.is_empty() && !resolved.is_split)
    {
        cfg.grammar.disambiguation.set_mode("yacc");
        let other = ResolvedAutomaton::new(&cfg)?;
        if let Some(production) = difference::first(&resolved.automaton, &other.automaton, &cfg) {
            let warning = Diagnostic::warning(
                "a conflict is settled as Menhir does, and ocamlyacc may do otherwise",
            );
            warnings.push(
                warning
                    .label(place(production, &cfg), "the conflict is about this alternative")
                    .help("for ocamlyacc's way, `%include` the file and then write `%conflicts yacc ;`"),
            );
        }
    }
    Ok(warnings)
}

fn place(production: ProductionId, cfg: &Cfg) -> Span {
    cfg.alternative(production)
        .map_or(cfg.grammar.start_name().span, |each| each.span)
}

/// The warning for an unproductive rule that a productive one calls. The grammar's own tool keeps
/// it in the tables, which matters if it causes a conflict there.
fn endless_rule(cfg: &Cfg) -> Checked<Option<Diagnostic>> {
    let whole = Cfg::whole(cfg.grammar.clone(), cfg.vocabulary.clone());
    let alternatives = cfg
        .useful_rules()
        .flat_map(|rule| &cfg.grammar.rules[rule].alternatives);
    let mut called = alternatives
        .flat_map(|each| &each.items)
        .filter_map(|item| item.expr.rule());
    let Some(endless) = called.find(|&rule| whole.shortest[rule].is_none()) else {
        return Ok(None);
    };
    // With an alternative of a token that no input has, such a rule stays in yard's tables too.
    let mut grammar = cfg.grammar.clone();
    for (id, rule) in grammar.rules.iter_mut_enumerated() {
        if whole.shortest[id].is_none() {
            let Text { text, span } = &rule.name;
            let token = Expr::terminal(Terminal::Named(format!("end of {text}")), *span);
            rule.alternatives.push(Alternative::of([token], *span));
        }
    }
    let mut vocabulary = cfg.vocabulary.clone();
    vocabulary.add_used(&grammar);
    let in_state = |cfg: &Cfg| -> Checked<usize> {
        let (automaton, _) = conflicts::unresolved(cfg)?;
        let found = conflicts::find(&automaton, cfg).into_iter();
        Ok(found
            .map(|each| each.reductions.len() + usize::from(each.can_shift))
            .sum())
    };
    let name = cfg.grammar.name(endless);
    let warning = Diagnostic::warning(format!(
        "`{}` matches no input, and yard leaves it out of the tables",
        name.text
    ))
    .help("give it an alternative that ends the recursion, or remove it");
    if in_state(&Cfg::new(grammar, vocabulary)?)? == in_state(cfg)? {
        return Ok(Some(warning.at(name.span)));
    }
    let effect = "in the grammar's own tool it can win a conflict, and so cost sentences";
    Ok(Some(
        warning
            .inexact()
            .code(KEPT_BY_MENHIR)
            .label(name.span, effect),
    ))
}

/// The warning for a conflict that is resolved by comparing precedence levels from two different
/// Menhir files.
fn levels_of_two_files(
    cfg: &Cfg,
    resolved: &ResolvedAutomaton,
    sources: &Sources,
) -> Option<Diagnostic> {
    let declaration = |token: TerminalId| {
        let (rank, _) = cfg.vocabulary.terminals[token].precedence?;
        let place = cfg
            .grammar
            .disambiguation
            .precedence
            .get(rank)?
            .terminals
            .first()?
            .1;
        (Format::of_file(&sources.files[place.file].path) == Some(Format::Menhir)).then_some(place)
    };
    let levels = resolved.decided.iter().filter_map(|&(production, token)| {
        Some([
            declaration(cfg.productions[production].precedence?)?,
            declaration(token)?,
        ])
    });
    let [one, other] = levels.filter(|[one, other]| one.file != other.file).min()?;
    let warning = Diagnostic::warning(
        "yard settles a conflict by the levels of two files, and puts the later file's above",
    );
    Some(
        warning
            .inexact()
            .at(one)
            .at(other)
            .note("Menhir does not compare the levels of two files, and reports a conflict instead")
            .help("declare both levels in one file"),
    )
}

/// Menhir does not see the end of the input, so it never ends a rule there that might go on.
fn end_of_stream(cfg: &Cfg, resolved: &ResolvedAutomaton) -> Option<Diagnostic> {
    let states = resolved.automaton.states.iter();
    let mut reachable = states
        .zip(resolved.automaton.reachable(cfg.entries.len()))
        .filter(|each| each.1);
    let production = reachable.find_map(|(state, _)| unseen_end(state, cfg))?;
    let warning =
        Diagnostic::warning("yard lets the input end here, where Menhir waits for a further token");
    Some(
        warning
            .label(
                place(production, cfg),
                "Menhir calls this an end-of-stream conflict",
            )
            .help("end the start rule with a token such as `EOF`"),
    )
}

/// The production that ends the input in this state, if the state can also read on.
pub fn unseen_end(state: &State, cfg: &Cfg) -> Option<ProductionId> {
    let mut kernel = state.kernel.iter();
    let accepted = kernel.find(|item| cfg.entries.contains(&item.production) && item.dot == 1);
    let ending = state
        .reduced_before(END)
        .next()
        .or(accepted.map(|item| item.production))?;
    let reads_on = state.shifts.iter().any(|shift| shift.0 != END)
        || state
            .reductions
            .iter()
            .any(|each| each.lookahead.maximum() > Some(END.index()));
    reads_on.then_some(ending)
}
