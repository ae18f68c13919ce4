//! `yard verify`.

use super::arguments::{Common, Verify};
use super::console::Console;
use super::{output, Failure};
use crate::backends::Settings;
use crate::diagnostic::{counted, Diagnostic};
use crate::tools::verify::{verify, Plan};
use crate::Grammar;

pub fn run(
    mut grammar: Grammar,
    options: &Verify,
    common: &Common,
    console: &Console,
) -> Result<(), Failure> {
    if options.no_actions {
        grammar = grammar.without_actions();
    }
    let target = options.target.resolved(&grammar.model);
    let mut messages = grammar.warnings.clone();
    if options.against.is_none() {
        console.progress("translating");
        messages = grammar.translate_with(target, Settings::default())?.1;
    }
    messages.extend(super::unrun_predicates(&grammar, "verify"));
    console.report(&messages, &grammar.sources);
    let against = options.against.as_deref();
    let plan = Plan {
        target,
        against,
        encoding: common.encoding,
        seed: options.seed,
        count: options.count,
    };
    let report = verify(&grammar, &plan, &|step| console.progress(step))?;
    if let Some((input, how)) = report.difference {
        let shown = if input.is_empty() {
            "the empty input".to_owned()
        } else {
            format!("the tokens: {input}")
        };
        console.report(
            &[Diagnostic::error(format!("the two differ on {shown}")).note(how)],
            &grammar.sources,
        );
        return Err(Failure::Rejected);
    }
    let misses = format!(
        "{} near {}",
        report.near_misses,
        if report.near_misses == 1 {
            "miss"
        } else {
            "misses"
        }
    );
    Ok(output::write_stdout(&format!(
        "No difference on {} and {misses}, with {} compared.\nThe sentences cover {} of {}. This is testing, not proof.\n",
        counted(report.sentences, "sentence"),
        counted(report.trees, "tree"),
        report.covered,
        counted(report.alternatives, "alternative"),
    ))?)
}
