//! `yard check`.

use super::arguments::{Check, MessageFormat};
use super::console::Console;
use super::{output, Failure};
use crate::backends::Settings;
use crate::check::{check, Cause, Class, Fit, Report};
use crate::diagnostic::{counted, Checked, Diagnostic, Severity};
use crate::source::{Sources, Span};
use crate::{Error, Grammar};
use serde_json::{json, Value};

const CAUSES_IN_FULL: usize = 3;
const CAUSES_IN_BRIEF: usize = 5;

fn report(grammar: &Grammar) -> Checked<Report> {
    check(&grammar.model, |target, limits| {
        let mut limited = grammar.clone();
        limited.model.limits = limits;
        let error = limited.translate_with(target, Settings::default()).err()?;
        error.diagnostics.into_iter().next()
    })
}

pub fn run(
    grammar: Result<Grammar, Error>,
    options: &Check,
    console: &Console,
) -> Result<(), Failure> {
    let checked = grammar.and_then(|grammar| Ok((grammar.located(report(&grammar))?, grammar)));
    let (report, grammar) = match (checked, options.message_format) {
        (Ok(checked), _) => checked,
        (Err(error), MessageFormat::Human) => return Err(error.into()),
        (Err(error), MessageFormat::Json) => {
            output::write_stdout(&lines(
                error
                    .diagnostics
                    .iter()
                    .map(|each| message(each, &error.sources)),
            ))?;
            return Err(Failure::Rejected);
        }
    };
    let sources = &grammar.sources;
    let lints = [&grammar.warnings[..], &report.lints].concat();
    let all = lints
        .iter()
        .chain(report.causes.iter().map(|cause| &cause.message));
    let warnings = all
        .filter(|each| each.severity == Severity::Warning)
        .count();
    let text = match options.message_format {
        MessageFormat::Human => {
            let (shown, others) = report.causes.split_at(
                options
                    .causes
                    .unwrap_or(CAUSES_IN_FULL)
                    .min(report.causes.len()),
            );
            console.report(&lints, sources);
            for cause in shown.iter() {
                console.report(std::slice::from_ref(&cause.message), sources);
            }
            console.report(in_brief(others, sources).as_slice(), sources);
            summary(&report, warnings)
        }
        MessageFormat::Json => {
            let causes = report
                .causes
                .iter()
                .take(options.causes.unwrap_or(usize::MAX))
                .map(|cause| cause_json(cause, sources));
            lines(
                lints
                    .iter()
                    .map(|each| message(each, sources))
                    .chain(causes)
                    .chain([summary_json(&report, warnings)]),
            )
        }
    };
    output::write_stdout(&text)?;
    if warnings > 0 && options.deny_warnings {
        return Err(Failure::Rejected);
    }
    Ok(())
}

fn in_brief(causes: &[Cause], sources: &Sources) -> Option<Diagnostic> {
    let line = |cause: &Cause| {
        let place = cause.message.place().unwrap_or_default();
        let file = &sources.files[place.file];
        format!(
            "{}:{}: {}",
            file.path.display(),
            file.line(place.start),
            cause.message.message
        )
    };
    let mut lines: Vec<String> = causes.iter().take(CAUSES_IN_BRIEF).map(line).collect();
    if causes.len() > CAUSES_IN_BRIEF {
        lines.push("…".to_owned());
    }
    let note = Diagnostic::new(
        Severity::Note,
        format!("conflicts have {}", counted(causes.len(), "more cause")),
    );
    (!causes.is_empty()).then(|| {
        note.note(lines.join("\n"))
            .help("`--causes N` explains the N commonest")
    })
}

fn summary(report: &Report, warnings: usize) -> String {
    let class = match report.class {
        Class::Lalr => "LALR(1)",
        Class::Lr => "LR(1)",
        Class::Glr => "needs GLR; no ambiguity was found",
        Class::Ambiguous => "ambiguous",
    };
    let is_settled = report.uses_precedence && matches!(report.class, Class::Lalr | Class::Lr);
    let mut text = format!(
        "class:     {class}{}\n",
        if is_settled {
            ", with its precedence"
        } else {
            ""
        }
    );
    text += &match report.counts {
        (0, 0) => "conflicts: none\n".to_owned(),
        (shift, reduce) => format!(
            "conflicts: {shift} shift/reduce, {reduce} reduce/reduce, from {}\n",
            counted(report.causes.len(), "cause")
        ),
    };
    let taken: Vec<&str> = report
        .targets
        .iter()
        .filter(|each| matches!(each.1, Fit::Takes))
        .map(|each| each.0)
        .collect();
    text += &format!(
        "warnings:  {warnings}\ntargets:   {}\n",
        if taken.is_empty() {
            "none".to_owned()
        } else {
            taken.join(", ")
        }
    );
    let actions = report
        .actions
        .as_ref()
        .map(|(language, targets)| match targets[..] {
            [] => format!("actions:   {language}, which every target keeps as comments\n"),
            _ => format!(
                "actions:   {language}, which become comments but in {}\n",
                targets.join(", ")
            ),
        });
    for (name, fit) in &report.targets {
        match fit {
            Fit::Takes => {}
            Fit::Refuses(reason) => text += &format!("  not {name}: {reason}\n"),
            Fit::Unknown => {
                text += &format!("  {name}: too large to tell quickly; try `-gen {name}`\n")
            }
        }
    }
    text + &actions.unwrap_or_default()
}

fn lines(objects: impl Iterator<Item = Value>) -> String {
    objects.map(|object| format!("{object}\n")).collect()
}

pub fn place_json(span: Span, sources: &Sources) -> Value {
    let file = &sources.files[span.file];
    let (line, column) = file.position(span.start);
    let (end_line, end_column) = file.position(span.end);
    json!({"file": file.path.to_string_lossy(), "line": line, "column": column, "end_line": end_line, "end_column": end_column})
}

fn message(diagnostic: &Diagnostic, sources: &Sources) -> Value {
    let label = |(span, text): &(Span, String)| {
        let mut object = place_json(*span, sources);
        object["text"] = json!(text);
        object
    };
    json!({
        "type": "message",
        "severity": format!("{:?}", diagnostic.severity).to_lowercase(),
        "code": diagnostic.code,
        "message": diagnostic.message,
        "labels": diagnostic.labels.iter().map(label).collect::<Vec<_>>(),
        "notes": diagnostic.notes,
        "help": diagnostic.help,
        "rendered": diagnostic.render(sources, false),
    })
}

fn cause_json(cause: &Cause, sources: &Sources) -> Value {
    let mut object = message(&cause.message, sources);
    object["conflicts"] = json!(cause.conflicts);
    object["example"] = json!(cause.example);
    object["ambiguity"] = json!(cause
        .ambiguity
        .as_ref()
        .map(|found| json!({"start": found.start, "input": found.words, "trees": found.trees})));
    object
}

fn summary_json(report: &Report, warnings: usize) -> Value {
    let class = match report.class {
        Class::Lalr => "lalr1",
        Class::Lr => "lr1",
        Class::Glr => "glr",
        Class::Ambiguous => "ambiguous",
    };
    let target = |(name, fit): &(&str, Fit)| match fit {
        Fit::Takes => json!({"name": name, "takes": true}),
        Fit::Refuses(reason) => json!({"name": name, "takes": false, "reason": reason}),
        Fit::Unknown => json!({"name": name, "takes": null}),
    };
    json!({
        "type": "summary",
        "class": class,
        "shift_reduce": report.counts.0,
        "reduce_reduce": report.counts.1,
        "causes": report.causes.len(),
        "warnings": warnings,
        "targets": report.targets.iter().map(target).collect::<Vec<_>>(),
    })
}
