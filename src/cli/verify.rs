//! `yard verify`.

use super::arguments::{Common, Verify};
use super::console::Console;
use super::{output, Failure};
use crate::backends::{Settings, Target};
use crate::diagnostic::{counted, Diagnostic, Severity};
use crate::tools::verify::source::{self, Asked};
use crate::tools::verify::{verify, Plan, Report};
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
    let asked_for = options.target.resolved(&grammar.model);
    let target = match asked_for {
        Target::Flex => Target::Bison,
        Target::Ocamllex => options.parser.unwrap_or(Target::Menhir),
        parser => parser,
    };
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
        is_about_lexer: target != asked_for,
        inputs: &options.inputs,
        against,
        encoding: common.encoding,
        seed: options.seed,
        count: options.count,
    };
    let progress = |step: &str| console.progress(step);
    let is_import_only = target == Target::Yard;
    if is_import_only && against.is_some() {
        return Err(
            crate::Error::plain("`--against` needs another target than yard".to_owned()).into(),
        );
    }
    // The file of `--against` is itself put to its tool.
    let asked = match against {
        None => source::compare(&grammar, &plan, &progress)?,
        Some(_) => Asked::NotImported,
    };
    let mut lines = String::new();
    match asked {
        Asked::Yes { tool, report } => {
            fail_on_difference(&report, &format!("yard and {tool}"), &grammar, console)?;
            lines = format!(
                "{tool} reads the source as yard does, on {}.\n",
                tally(&report)
            );
        }
        Asked::No(mut reason) => {
            reason.message = format!("the source's own tool was not asked: {}", reason.message);
            reason.severity = if is_import_only {
                Severity::Error
            } else {
                Severity::Note
            };
            if is_import_only {
                return Ok(grammar.located(Err(vec![reason]))?);
            }
            console.report(&[reason], &grammar.sources);
        }
        Asked::NotImported if is_import_only => {
            return Err(crate::Error::plain(
                "`-gen yard` tests an import, and this grammar is in YARD".to_owned(),
            )
            .into());
        }
        Asked::NotImported => {}
    }
    if !is_import_only {
        let report = verify(&grammar, &plan, &progress)?;
        fail_on_difference(&report, "the two", &grammar, console)?;
        let tested: String = report
            .tested
            .iter()
            .map(|line| format!("{line}\n"))
            .collect();
        let untested: String = report
            .untested
            .iter()
            .map(|line| format!("Not tested: {line}.\n"))
            .collect();
        let files = match report.files {
            0 => String::new(),
            count => format!(" They include {} of yours.", counted(count, "file")),
        };
        lines = format!(
            "No difference on {}.{files}\n{tested}{lines}{untested}The sentences cover {} of {}. ",
            tally(&report),
            report.covered,
            counted(report.alternatives, "alternative"),
        );
    }
    Ok(output::write_stdout(
        &(lines + "This is testing, not proof.\n"),
    )?)
}

fn fail_on_difference(
    report: &Report,
    sides: &str,
    grammar: &Grammar,
    console: &Console,
) -> Result<(), Failure> {
    let Some((input, how)) = &report.difference else {
        return Ok(());
    };

    let error = Diagnostic::error(format!("{sides} differ on {input}")).note(how);
    console.report(&[error], &grammar.sources);
    Err(Failure::Rejected)
}

fn tally(report: &Report) -> String {
    format!(
        "{} and {} near {}, with {} compared",
        counted(report.sentences, "sentence"),
        report.near_misses,
        if report.near_misses == 1 {
            "miss"
        } else {
            "misses"
        },
        counted(report.trees, "tree"),
    )
}
