//! `yard parse --preprocess`.

use super::arguments::{Common, Parse, Preprocess, Shown};
use super::console::{self, Console};
use super::trees::{self, Input};
use super::{check, forest, Failure};
use crate::diagnostic::Diagnostic;
use crate::limits::{Limit, SYNTAX_ERRORS};
use crate::runtime::forest::Parsed;
use crate::source::decode::decode;
use crate::{Parser, Preprocessor, Variants};
use serde_json::{json, Value};
use std::convert::Infallible;
use std::io::{self, BufWriter, Write};

fn preprocessor(language: Preprocess, options: &Parse, common: &Common) -> Preprocessor {
    let mut preprocessor = if language == Preprocess::C {
        Preprocessor::c()
    } else {
        Preprocessor::erlang()
    };
    let settings = &mut preprocessor.settings;
    let configured = options
        .config
        .iter()
        .flat_map(|list| list.split(','))
        .map(str::trim)
        .filter(|name| !name.is_empty());
    settings.defines = common
        .defines
        .iter()
        .cloned()
        .chain(configured.map(str::to_owned))
        .collect();
    settings.undefines = options
        .undefines
        .iter()
        .cloned()
        .chain(options.config.as_ref().map(|_| "*".to_owned()))
        .collect();
    settings.folders = common.folders.clone();
    settings.encoding = common.encoding;
    preprocessor
}

pub fn run(
    parser: &Parser,
    language: Preprocess,
    options: &Parse,
    common: &Common,
    console: &Console,
) -> Result<(), Failure> {
    let preprocessor = preprocessor(language, options, common);
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let mut all_accepted = true;
    for path in &options.inputs {
        let text = decode(
            console::read(path, parser.limits[Limit::FileSize])?,
            common.encoding,
        )
        .text;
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
            Shown::Tree => trees::indented(&mut out, trees::of_variants(&variants))?,
            Shown::Sexp => trees::sexp(&mut out, trees::of_variants(&variants))?,
            Shown::Dot if options.config.is_none() => {
                trees::dot(&mut out, trees::of_variants(&variants))?
            }
            Shown::Dot | Shown::Count => {
                ordinary_forest(&mut out, parser, &variants, options.format)?
            }
        }
        out.flush()?;
        let mut messages: Vec<Diagnostic> = variants
            .messages()
            .map(|each| each.0)
            .take(SYNTAX_ERRORS + 1)
            .collect();
        if let Some(last) = messages.get_mut(SYNTAX_ERRORS) {
            *last = Diagnostic::error("there are more errors; `--format json` lists them all");
        }
        console.report(&messages, &variants.sources);
    }
    if !all_accepted {
        return Err(Failure::Rejected);
    }
    Ok(())
}

fn ordinary_forest(
    out: &mut impl Write,
    parser: &Parser,
    variants: &Variants,
    format: Shown,
) -> io::Result<()> {
    let tables = parser.tables.borrowed();
    let parsed = Parsed::new::<_, Infallible>(&tables, variants.stream.source(), 0)
        .map_err(|error| io::Error::other(error.to_string()))?;
    let all = crate::runtime::forest::forest(parsed, None);
    match format {
        Shown::Count => writeln!(out, "{}", all.count()),
        _ => forest::dot(
            out,
            Some(&all),
            &Input {
                text: &variants.stream.text,
                is_words: false,
                shows_skipped: false,
            },
            false,
        ),
    }
}

fn json(out: &mut impl Write, variants: &Variants) -> io::Result<()> {
    let error = |(message, cond): (Diagnostic, crate::Condition)| {
        let mut object = message.place().map_or(json!({}), |place| {
            check::place_json(place, &variants.sources)
        });
        object["message"] = json!(message.message);
        object["condition"] = json!(cond.to_string());
        object
    };
    let accepted = variants.accepted();
    let errors = Value::from_iter(variants.messages().map(error));
    write!(
        out,
        r#"{{"accepted":{},"condition":{},"errors":{errors},"tree":"#,
        accepted.is_always(),
        json!(accepted.to_string())
    )?;
    trees::json(out, trees::of_variants(variants))?;
    writeln!(out, "}}")
}
