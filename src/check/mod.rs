//! `yard check`: what is wrong with a grammar that loads, its class, and the targets that can take
//! it.

mod bindings;
mod causes;
mod conflicts;
mod language;
mod merging;
mod precedence;
mod roots;
mod rules;
mod tokens;
mod trees;

use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::backends::{self, Target};
use crate::diagnostic::{counted, Checked, Diagnostic, Severity, PAST_LIMIT};
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Alternative, Build, Grammar};
use crate::ir::cfg::Cfg;
use crate::limits::{Limit, Limits};
use crate::lower::{lower, Pass};
use crate::source::Sources;
pub use causes::Cause;

/// Writing precedence out as rules can take many seconds. For a grammar beyond these sizes, `check`
/// does not say whether the targets that need it will take the grammar.
const QUICK_RULES: usize = 400;
const QUICK_COPIES: usize = 300_000;
/// For the warnings while a parser is generated: the budget of the search for ambiguities, and how
/// many are shown.
const QUICK_STEPS: usize = 30_000;
const CAUSES_UNASKED: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Lalr,
    Lr,
    /// It has conflicts, and no ambiguity was found.
    Glr,
    Ambiguous,
}

pub enum Fit {
    Takes,
    /// The target refuses the grammar, and this is the first reason.
    Refuses(String),
    Unknown,
}

pub struct Report {
    pub lints: Vec<Diagnostic>,
    /// The causes of conflicts, the commonest first.
    pub causes: Vec<Cause>,
    pub class: Class,
    pub uses_precedence: bool,
    /// Shift/reduce and reduce/reduce, as Bison counts them.
    pub counts: (usize, usize),
    pub targets: Vec<(&'static str, Fit)>,
    /// The language of the actions, if there are any, and the targets that run it.
    pub actions: Option<(&'static str, Vec<&'static str>)>,
}

/// `refusal` translates the grammar within the given limits, and returns the first error.
pub fn check(
    grammar: &Grammar,
    refusal: impl Fn(Target, Limits) -> Option<Diagnostic> + Sync,
) -> Checked<Report> {
    let fits = || {
        backends::translators()
            .map(|descriptor| {
                (
                    descriptor.name,
                    fit(grammar, |limits| refusal(descriptor.target, limits)),
                )
            })
            .collect()
    };
    let (report, targets) = side_by_side(
        crate::limits::stack_size(grammar.limits),
        || examine(grammar),
        fits,
    );
    Ok(Report { targets, ..report? })
}

/// Runs `generate`, and in parallel looks for faults that are serious enough to report without
/// `yard check`: an ambiguous input, or a token that the lexer never gives.
pub fn with_warnings<T>(
    grammar: &Grammar,
    sources: &Sources,
    generate: impl FnOnce() -> T,
) -> (T, Vec<Diagnostic>) {
    // A shipped grammar is not the user's to mend.
    if crate::read::shipped::is_named(&sources.root().path) {
        return (generate(), Vec::new());
    }
    // Any error that prevents this search is reported by the generator.
    let warnings = || grave_warnings(grammar).unwrap_or_default();
    side_by_side(
        crate::limits::stack_size(grammar.limits),
        generate,
        warnings,
    )
}

fn grave_warnings(grammar: &Grammar) -> Checked<Vec<Diagnostic>> {
    let cfg = Cfg::new(lower(grammar.clone(), Pass::BNF)?, Vocabulary::of(grammar))?;
    let mut warnings = tokens::unmatchable(grammar, &cfg)?;
    // These grammars state how ambiguities are resolved.
    if grammar.disambiguation.is_leftmost() || !grammar.elkhound.is_empty() {
        return Ok(warnings);
    }
    let resolved = ResolvedAutomaton::new(&cfg)?;
    let mut causes = conflicts::causes(cfg, resolved, Class::Glr, QUICK_STEPS)?;
    causes.retain(|cause| {
        let is_open = cause
            .ambiguity
            .as_ref()
            .is_some_and(|found| !found.predicates_choose);
        is_open && cause.message.severity == Severity::Warning
    });
    let others = causes.len().saturating_sub(CAUSES_UNASKED);
    warnings.extend(
        causes
            .into_iter()
            .take(CAUSES_UNASKED)
            .map(|cause| cause.message),
    );
    if others > 0 {
        let text = format!(
            "ambiguities have {}; `yard check` shows them",
            counted(others, "more cause")
        );
        warnings.push(Diagnostic::new(Severity::Note, text));
    }
    Ok(warnings)
}

/// Runs `other` on a thread with this much stack, or afterwards if there is none to be had. Its
/// panic is passed on.
fn side_by_side<A, B: Send>(
    stack: usize,
    own: impl FnOnce() -> A,
    other: impl Fn() -> B + Sync,
) -> (A, B) {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(stack)
            .spawn_scoped(scope, &other);
        let first = own();
        let second = match thread {
            Ok(thread) => thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => other(),
        };
        (first, second)
    })
}

/// Makes a report without its list of targets.
pub fn examine(grammar: &Grammar) -> Checked<Report> {
    let lowered = lower(grammar.clone(), Pass::BNF)?;
    let vocabulary = Vocabulary::of(grammar);
    let cfg = Cfg::new(lowered.clone(), vocabulary.clone())?;
    let resolved = ResolvedAutomaton::new(&cfg)?;
    let mut lints = rules::lints(grammar, &Cfg::whole(lowered, vocabulary), &cfg, &resolved);
    lints.extend(bindings::lints(grammar));
    lints.extend(tokens::lints(grammar, &cfg)?);
    lints.extend(precedence::lints(grammar, &cfg, &resolved));
    lints.extend(language::lint(grammar));
    lints.extend(merging::lints(grammar, &cfg, &resolved));
    lints.sort_by_key(Diagnostic::place);
    lints.dedup();
    let counts = resolved.counts();
    let uses_precedence = !resolved.decided.is_empty();
    let class = match resolved.is_lr1(&cfg)? {
        true if resolved.conflicts.is_empty() && resolved.is_lalr(&cfg)? => Class::Lalr,
        true => Class::Lr,
        false => Class::Glr,
    };
    let causes = conflicts::causes(cfg, resolved, class, conflicts::ALL_STEPS)?;
    let class = if causes.iter().any(|cause| cause.ambiguity.is_some()) {
        Class::Ambiguous
    } else {
        class
    };
    Ok(Report {
        lints,
        causes,
        class,
        uses_precedence,
        counts,
        targets: Vec::new(),
        actions: grammar.first_code().map(|_| {
            let all = backends::generators();
            let running = all.filter(|(_, each)| each.language_for(grammar) == grammar.language);
            (
                grammar.language.title(),
                running.map(|each| each.0.name).collect(),
            )
        }),
    })
}

/// What the author wrote where a helper rule has this alternative.
fn construct(alternative: &Alternative) -> &'static str {
    match alternative.build() {
        None => "group",
        Some(Build::Present | Build::Absent) => "option",
        Some(build) if build.makes_list() => "list",
        Some(_) => "permutation",
    }
}

fn fit(grammar: &Grammar, translate: impl Fn(Limits) -> Option<Diagnostic>) -> Fit {
    let copies = if grammar.rules.len() > QUICK_RULES {
        1
    } else {
        QUICK_COPIES
    };
    match translate(grammar.limits.capped(Limit::PrecedenceCopies, copies)) {
        None => Fit::Takes,
        Some(error) if error.code == Some(PAST_LIMIT) => Fit::Unknown,
        Some(error) => Fit::Refuses(error.message),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    #[should_panic(expected = "in a backend")]
    fn a_panic_on_the_other_thread_is_passed_on() {
        super::side_by_side(1 << 20, || (), || panic!("in a backend"));
    }
}
