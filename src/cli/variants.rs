//! `yard parse --preprocess`.

use super::arguments::{Common, Parse, Preprocess, Shown};
use super::console::{self, Console};
use super::trees::{self, Input};
use super::{check, forest, Failure};
use crate::diagnostic::Diagnostic;
use crate::limits::{Limit, SYNTAX_ERRORS};
use crate::runtime::forest::Parsed;
use crate::source::decode::decode;
use crate::{Parser, Part, Preprocessor, Variants};
use serde_json::{json, Value};
use std::convert::Infallible;
use std::io::{self, BufWriter, Write};

fn preprocessor(language: Preprocess, options: &Parse, common: &Common) -> Preprocessor {
    let mut preprocessor = if language == Preprocess::C { Preprocessor::c() } else { Preprocessor::erlang() };
    let settings = &mut preprocessor.settings;
    let configured =
        options.config.iter().flat_map(|list| list.split(',')).map(str::trim).filter(|name| !name.is_empty());
    settings.defines = common.defines.iter().cloned().chain(configured.map(str::to_owned)).collect();
    settings.undefines =
        options.undefines.iter().cloned().chain(options.config.as_ref().map(|_| "*".to_owned())).collect();
    (settings.folders, settings.encoding) = (options.folders.clone(), common.encoding);
    preprocessor
}

pub fn run(
    parser: &Parser,
    language: Preprocess,
    options: &Parse,
    common: &Common,
    console: &Console,
) -> Result<(), Failure> {
    let (preprocessor, mut out) =
        (preprocessor(language, options, common), BufWriter::with_capacity(1 << 16, io::stdout().lock()));
    let mut all_accepted = true;
    for path in &options.inputs {
        let text = decode(console::read(path, parser.limits[Limit::FileSize])?, common.encoding).text;
        let variants = preprocessor.run(
            parser,
            console::name(path),
            text,
            !matches!(options.format, Shown::Verdict | Shown::Count),
        );
        let accepted = variants.accepted();
        all_accepted &= accepted.is_always();
        match options.format {
            Shown::Verdict if accepted.is_always() => writeln!(out, "accept")?,
            Shown::Verdict if accepted.is_never() => writeln!(out, "reject")?,
            Shown::Verdict => writeln!(out, "accept if {accepted}")?,
            Shown::Count if accepted.is_never() => writeln!(out, "0")?,
            Shown::Json => json(&mut out, &variants)?,
            _ if accepted.is_never() => {}
            Shown::Tree => indented(&mut out, &variants)?,
            Shown::Sexp => sexp(&mut out, &variants)?,
            Shown::Dot if options.config.is_none() => dot(&mut out, &variants)?,
            Shown::Dot | Shown::Count => ordinary_forest(&mut out, parser, &variants, options.format)?,
        }
        out.flush()?;
        let mut messages: Vec<Diagnostic> = variants.messages().map(|each| each.0).take(SYNTAX_ERRORS + 1).collect();
        messages
            .iter_mut()
            .skip(SYNTAX_ERRORS)
            .for_each(|last| *last = Diagnostic::error("there are more errors; `--format json` lists them all"));
        console.report(&messages, &variants.sources);
    }
    all_accepted.then_some(()).ok_or(Failure::Rejected)
}

fn ordinary_forest(out: &mut impl Write, parser: &Parser, variants: &Variants, format: Shown) -> io::Result<()> {
    let tables = parser.tables.borrowed();
    let parsed = Parsed::new::<_, Infallible>(&tables, variants.stream.source(), 0)
        .map_err(|error| io::Error::other(error.to_string()))?;
    let all = crate::runtime::forest::forest(parsed, None);
    match format {
        Shown::Count => writeln!(out, "{}", all.count()),
        _ => forest::dot(out, Some(&all), &Input { text: &variants.stream.text, is_words: false }, false),
    }
}

/// What to print for a part, and whether it has an end.
fn label(part: &Part) -> Option<(String, bool)> {
    Some(match part {
        Part::Rule(name) => ((*name).to_owned(), true),
        Part::If(cond) => (format!("#if {cond}"), true),
        Part::Else(_) => ("#else".to_owned(), true),
        Part::Shared(number) => (format!("#shared {number}"), true),
        Part::Again(number) => (format!("#again {number}"), false),
        Part::Token { name, text, .. } => {
            let shown = trees::shown_text(name, text, false);
            (shown.map_or((*name).to_owned(), |shown| format!("{name} {shown}")), false)
        }
        Part::End => return None,
    })
}

fn indented(out: &mut impl Write, variants: &Variants) -> io::Result<()> {
    let mut depth = 0;
    for part in variants.walk() {
        let Some((text, opens)) = label(&part) else {
            depth -= 1;
            continue;
        };
        trees::indent(out, depth)?;
        writeln!(out, "{text}")?;
        depth += usize::from(opens);
    }
    Ok(())
}

fn sexp(out: &mut impl Write, variants: &Variants) -> io::Result<()> {
    for (position, part) in variants.walk().enumerate() {
        let space = if position == 0 { "" } else { " " };
        match (label(&part), &part) {
            (None, _) => write!(out, ")")?,
            (_, Part::If(cond)) => write!(out, "{space}(#if [{cond}]")?,
            (Some((text, true)), _) => write!(out, "{space}({text}")?,
            (Some((text, _)), Part::Token { name, .. }) if text == *name => write!(out, "{space}{text}")?,
            (Some((text, _)), _) => write!(out, "{space}({text})")?,
        }
    }
    writeln!(out)
}

fn dot(out: &mut impl Write, variants: &Variants) -> io::Result<()> {
    let (mut parents, mut shared) = (Vec::new(), Vec::new());
    writeln!(out, "digraph tree {{\n  ordering=out;")?;
    for (mut number, part) in variants.walk().enumerate() {
        let Some((text, opens)) = label(&part) else {
            parents.pop();
            continue;
        };
        let shape = match part {
            Part::Again(earlier) => (number = shared[earlier - 1], None).1,
            Part::Shared(_) => (shared.push(number), Some("point")).1,
            Part::Rule(_) => Some("ellipse"),
            Part::Token { .. } => Some("box"),
            _ => Some("diamond"),
        };
        shape.iter().try_for_each(|shape| {
            writeln!(out, "  n{number} [label=\"{}\", shape={shape}];", forest::dot_text(&text))
        })?;
        parents.last().iter().try_for_each(|parent| writeln!(out, "  n{parent} -> n{number};"))?;
        parents.extend(opens.then_some(number));
    }
    writeln!(out, "}}")
}

fn json(out: &mut impl Write, variants: &Variants) -> io::Result<()> {
    let error = |(message, cond): (Diagnostic, crate::Condition)| {
        let mut object = message.place().map_or(json!({}), |place| check::place_json(place, &variants.sources));
        (object["message"], object["condition"]) = (json!(message.message), json!(cond.to_string()));
        object
    };
    let (accepted, errors) = (variants.accepted(), Value::from_iter(variants.messages().map(error)));
    write!(
        out,
        r#"{{"accepted":{},"condition":{},"errors":{errors},"tree":"#,
        accepted.is_always(),
        json!(accepted.to_string())
    )?;
    let (mut separator, mut is_empty) = ("", true);
    for part in variants.walk() {
        match &part {
            Part::Rule(name) => write!(out, r#"{separator}{{"rule":{},"children":["#, json!(name))?,
            Part::If(cond) | Part::Else(cond) => {
                write!(out, r#"{separator}{{"if":{},"children":["#, json!(cond.to_string()))?
            }
            Part::Shared(number) => write!(out, r#"{separator}{{"shared":{number},"children":["#)?,
            Part::End => write!(out, "]}}")?,
            Part::Again(number) => write!(out, r#"{separator}{{"again":{number}}}"#)?,
            Part::Token { name, text, file, span, position: (line, column) } => {
                let place = json!({"token": name, "text": text, "file": file.to_string_lossy(), "span": [span.start, span.end], "line": line, "column": column});
                write!(out, "{separator}{place}")?;
            }
        }
        (separator, is_empty) =
            (if matches!(part, Part::End | Part::Again(_) | Part::Token { .. }) { "," } else { "" }, false);
    }
    writeln!(out, "{}}}", if is_empty { "null" } else { "" })
}
