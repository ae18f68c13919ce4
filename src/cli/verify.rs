//! `yard verify`.

use super::arguments::{Common, Verify};
use super::console::Console;
use super::{output, Failure};
use crate::backends::{Settings, Target};
use crate::diagnostic::{counted, Diagnostic, Severity};
use crate::verify::source::{self, Asked};
use crate::verify::{verify, Plan, Report};
use crate::Grammar;
use indexmap::IndexSet;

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
    let default_parser = asked_for.descriptor().default_parser;
    let target = default_parser.map_or(asked_for, |default| options.parser.unwrap_or(default));
    let mut messages = grammar.warnings.clone();
    if options.against.is_none() {
        console.progress("translating");
        messages = grammar.translate_with(target, Settings::default())?.1;
    }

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
    // With `--against`, that file is run through its tool anyway, so the source is not.
    let asked = match against {
        None => source::compare(&grammar, &plan, &progress)?,
        Some(_) => Asked::NotImported,
    };
    let mut answer = Answer {
        approximate: grammar.approximate,
        ..Answer::default()
    };
    let mut of_source = String::new();
    match asked {
        Asked::Yes { tool, report } => {
            let verdict = if report.differences.is_empty() {
                "reads the source as yard does,"
            } else {
                "reads the source otherwise than yard, tried"
            };
            of_source = format!("{tool} {verdict} on {}.\n", tally(&report));
            answer.add(&report, &format!("yard and {tool}"));
        }
        Asked::No(mut reason) => {
            if !is_import_only {
                answer.untested.insert(format!(
                    "how the source's own tool reads it: {}",
                    reason.message
                ));
            }
            reason.message = format!("the source's own tool was not asked: {}", reason.message);
            if is_import_only {
                return Ok(grammar.located(Err(vec![reason]))?);
            }
            reason.severity = Severity::Note;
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
    let mut lines = of_source;
    let mut coverage = String::new();
    if !is_import_only {
        // What the source's tool has shown is reported even if the translation cannot be built.
        let report = verify(&grammar, &plan, &progress)
            .inspect_err(|_| console.report(&answer.errors, &grammar.sources))?;
        console.report(&report.warnings, &grammar.sources);
        answer.add(&report, "the two");
        let verdict = match answer.differences {
            0 => "No difference".to_owned(),
            count => counted(count, "difference"),
        };
        let files = match report.files {
            0 => String::new(),
            count => format!(" They include {} of yours.", counted(count, "file")),
        };
        let tested: String = report
            .tested
            .iter()
            .map(|line| format!("{line}\n"))
            .collect();
        lines = format!("{verdict} on {}.{files}\n{tested}{lines}", tally(&report));
        coverage = format!(
            "The sentences cover {} of {}. ",
            report.covered,
            counted(report.alternatives, "alternative"),
        );
    }
    lines.extend(answer.known);
    lines.extend(
        answer
            .untested
            .iter()
            .map(|line| format!("Not tested: {line}.\n")),
    );
    console.report(&answer.errors, &grammar.sources);
    let written = output::write_stdout(&format!("{lines}{coverage}This is testing, not proof.\n"));
    if !answer.errors.is_empty() {
        return Err(Failure::Rejected);
    }
    Ok(written?)
}

/// What the comparisons with the source's tool and with the translation have found.
#[derive(Default)]
struct Answer {
    approximate: bool,
    /// The number of inputs on which two parsers differ.
    differences: usize,
    errors: Vec<Diagnostic>,
    /// A line for each difference that `--approximate` allows.
    known: Vec<String>,
    untested: IndexSet<String>,
}

impl Answer {
    /// `sides` names the two parsers that were compared.
    fn add(&mut self, report: &Report, sides: &str) {
        self.untested.extend(report.untested.iter().cloned());
        for difference in &report.differences {
            self.differences += difference.count;
            let (input, how) = (&difference.input, &difference.how);
            let inputs = counted(difference.count, "input");
            if difference.is_known && self.approximate {
                let how = how.replace('\n', "\n  ");
                self.known.push(format!(
                    "Known difference, on {inputs} such as {input}\n  {how}\n"
                ));
                continue;
            }
            let error = Diagnostic::error(format!("{sides} differ on {input}"))
                .note(how)
                .note(format!("a difference of this kind was seen on {inputs}"));
            self.errors.push(match difference.is_known {
                true => error
                    .note("this kind of difference is known; `--approximate` lists it and goes on"),
                false => error,
            });
        }
    }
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
