//! `yard parse --preprocess`.

use super::arguments::{Parse, Shown};
use super::console::{self, Console};
use super::output::Stdout;
use super::preprocessors::Preprocessors;
use super::trees::{self, Input};
use super::{check, forest, Failure};
use crate::diagnostic::{counted, Diagnostic};
use crate::limits::Limit;
use crate::preprocess::Report;
use crate::{Parser, Variants};
use serde_json::{json, Value};
use std::convert::Infallible;
use std::io::{self, Write};
use yard_runtime::forest::ParseForest;

/// Errors of one file that are shown in full.
const MOST_SHOWN: usize = 20;

pub fn run(
    parser: &Parser,
    preprocessors: &Preprocessors,
    options: &Parse,
    console: &Console,
) -> Result<(), Failure> {
    let mut out = Stdout::buffered();
    let mut all_accepted = true;
    for path in &options.inputs {
        let bytes = console::read(path, parser.limits[Limit::FileSize])?;
        let derives = !matches!(options.format, Shown::Verdict | Shown::Count);
        let variants =
            preprocessors
                .of(path)?
                .run_on_bytes(parser, console::name(path), bytes, derives);
        let is_one = variants
            .stream
            .segments
            .iter()
            .all(|segment| segment.is_unconditional());
        let accepted = variants.accepted();
        all_accepted &= accepted.is_always();
        match options.format {
            Shown::Verdict if accepted.is_always() => writeln!(out, "accept")?,
            Shown::Verdict | Shown::Count if accepted.is_never() && variants.is_undecided() => {
                writeln!(out, "unknown")?
            }
            Shown::Verdict if accepted.is_never() => writeln!(out, "reject")?,
            Shown::Verdict => writeln!(out, "accept if {accepted}")?,
            Shown::Count if accepted.is_never() => writeln!(out, "0")?,
            Shown::Json => json(&mut out, &variants)?,
            _ if accepted.is_never() => {}
            Shown::Tree => trees::indented(&mut out, trees::of_variants(&variants))?,
            Shown::Sexp => trees::sexp(&mut out, trees::of_variants(&variants))?,
            Shown::Dot if options.directives.config.is_none() || !is_one => {
                trees::dot(&mut out, trees::of_variants(&variants))?
            }
            Shown::Count if !is_one => {
                let error = Diagnostic::error("the input depends on more than `--config` settles")
                    .note("`--format tree` shows the conditions, and `--approximate` takes defaults for them");
                return Err(crate::Error::from(error).into());
            }
            Shown::Dot | Shown::Count => {
                ordinary_forest(&mut out, parser, &variants, options.format)?
            }
        }
        out.flush()?;
        console.report(&messages(&variants), &variants.sources);
        all_accepted &= variants.overflow().is_none();
    }
    if !all_accepted {
        return Err(Failure::Rejected);
    }
    Ok(())
}

/// The excluded configurations, and then the errors, as far as a reader can take them in.
pub fn messages(variants: &Variants) -> Vec<Diagnostic> {
    let all = variants.reports().map(|report| report.message);
    let (errors, exclusions): (Vec<_>, Vec<_>) = all.partition(Diagnostic::is_error);
    let mut messages = variants.warnings.clone();
    for (kind, noun) in [(exclusions, "exclusion"), (errors, "error")] {
        messages.extend(kind.iter().take(MOST_SHOWN).cloned());
        if let Some(next) = kind.get(MOST_SHOWN) {
            let rest = counted(kind.len() - MOST_SHOWN, &format!("more {noun}"));
            let text = format!("and {rest}; `--format json` lists them all");
            messages.push(Diagnostic::new(next.severity, text));
        }
    }
    messages.extend(variants.overflow());
    messages
}

fn ordinary_forest(
    out: &mut impl Write,
    parser: &Parser,
    variants: &Variants,
    format: Shown,
) -> io::Result<()> {
    let tables = parser.tables.borrowed();
    let parsed = ParseForest::new::<_, Infallible>(&tables, variants.stream.source(&tables), 0)
        .map_err(|error| io::Error::other(error.to_string()))?;
    let all = yard_runtime::forest::forest(parsed, None);
    match format {
        Shown::Count => writeln!(out, "{}", all.count()),
        _ => forest::dot(out, Some(&all), &Input::plain(&variants.stream.text), false),
    }
}

fn json(out: &mut impl Write, variants: &Variants) -> io::Result<()> {
    let error = |report: Report| {
        let message = report.message;
        let mut object = message.place().map_or(json!({}), |place| {
            check::place_json(place, &variants.sources)
        });
        object["message"] = json!(message.message);
        object["condition"] = json!(report.condition.to_string());
        object["example"] = json!(report.definitions);
        object["excluded"] = json!(report.is_exclusion);
        object
    };
    let accepted = variants.accepted();
    let errors = Value::from_iter(variants.reports().map(error));
    write!(
        out,
        r#"{{"accepted":{},"condition":{},"errors":{errors},"tree":"#,
        accepted.is_always(),
        json!(accepted.to_string())
    )?;
    // JSON has room for one node here.
    let [before, after] = match variants.has_several_roots() {
        true => [r#"{"if":"true","children":["#, "]}"],
        false => ["", ""],
    };
    write!(out, "{before}")?;
    trees::json(out, trees::of_variants(variants))?;
    writeln!(out, "{after}}}")
}
