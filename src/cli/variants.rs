//! `yard parse --preprocess`.

use super::arguments::{Parse, Shown};
use super::console::{self, Console};
use super::output::Stdout;
use super::preprocessors::Preprocessors;
use super::trees::{self, Input, Step};
use super::{assumptions, check, forest, Failure};
use crate::diagnostic::{counted, Diagnostic};
use crate::interpret::unrun::Question;
use crate::limits::Limit;
use crate::preprocess::{needs_one_text, Report, Request};
use crate::source::decode::decode;
use crate::{Parser, Variants};
use serde_json::{json, Value};
use std::convert::Infallible;
use std::io::{self, Write};
use yard_runtime::engine::Engine;
use yard_runtime::input::words::{Dictionary, Words};
use yard_runtime::input::TokenInput;
use yard_runtime::lexer::Lexer;

/// Errors of one file that are shown in full.
const MOST_SHOWN: usize = 20;

pub fn run(
    mut parser: Parser,
    preprocessors: &Preprocessors,
    options: &Parse,
    console: &Console,
) -> Result<(), Failure> {
    if options.tokens {
        parser.unrun.forget_lexer();
    }
    let words = crate::automata::lexer::dictionary(&parser.vocabulary);
    let words: Vec<_> = words
        .iter()
        .map(|(word, class, kind)| (word.as_str(), *class, *kind))
        .collect();
    let dictionary = options
        .tokens
        .then(|| Dictionary::new(&words, parser.tables.borrowed().invalid()));
    let question = match options.format {
        Shown::Verdict => Question::Verdict,
        Shown::Count => Question::Forest,
        Shown::Dot if options.directives.config.is_some() => Question::Forest,
        _ => Question::Tree,
    };
    let request = Request {
        question,
        recovers: options.recover,
        dictionary: dictionary.as_ref(),
    };
    let mut out = Stdout::buffered();
    let mut all_accepted = true;
    for path in &options.inputs {
        let bytes = console::read(path, parser.limits[Limit::FileSize])?;
        let preprocessor = preprocessors.of(path)?;
        let input = decode(bytes, preprocessor.settings.encoding);
        let variants = preprocessor.run_decoded(&parser, console::name(path), input, request);
        print(&mut out, &parser, &variants, options, request)?;
        out.flush()?;
        console.report(&messages(&variants, &parser), &variants.sources);
        all_accepted &= variants.accepted().is_always() && variants.overflow().is_none();
    }
    if !all_accepted {
        return Err(Failure::Rejected);
    }
    Ok(())
}

fn print(
    out: &mut impl Write,
    parser: &Parser,
    variants: &Variants,
    options: &Parse,
    request: Request,
) -> Result<(), Failure> {
    let accepted = variants.accepted();
    let is_as_written = options.skipped || options.tokens;
    let needs_text = (is_as_written || options.format == Shown::Json)
        && request.question == Question::Tree
        || request.question == Question::Forest;
    let text = needs_text.then(|| variants.only_text()).flatten();
    let input = Input {
        is_words: options.tokens,
        shows_skipped: options.skipped,
        ..Input::plain(text.as_deref().unwrap_or(""))
    };
    let steps = || -> Box<dyn Iterator<Item = Step>> {
        match variants.only_tree().filter(|_| text.is_some()) {
            Some((tree, _)) if is_as_written => {
                Box::new(trees::of_tree(tree, &input).map(|step| trees::in_files(step, variants)))
            }
            Some((tree, _)) => {
                let pairs = trees::of_variants(variants).zip(trees::of_tree(tree, &input));
                Box::new(pairs.map(|(step, ordinary)| step.with_notes_of(ordinary)))
            }
            None => Box::new(trees::of_variants(variants)),
        }
    };
    let has_tree = || variants.walk().next().is_some() && (options.recover || !accepted.is_never());
    let refuse = |option: &str| Err(crate::Error::from(needs_one_text(option)).into());
    match options.format {
        Shown::Verdict if accepted.is_always() => writeln!(out, "accept")?,
        Shown::Verdict | Shown::Count if accepted.is_never() && variants.is_undecided() => {
            writeln!(out, "unknown")?
        }
        Shown::Verdict if accepted.is_never() => writeln!(out, "reject")?,
        Shown::Verdict => writeln!(out, "accept if {accepted}")?,
        Shown::Count if accepted.is_never() => writeln!(out, "0")?,
        Shown::Count if text.is_none() => return refuse("`--format count`"),
        _ if options.skipped && text.is_none() && has_tree() => return refuse("`--skipped`"),
        Shown::Json => json(out, variants, steps())?,
        _ if !has_tree() => {}
        Shown::Tree => trees::indented(out, steps())?,
        Shown::Sexp => trees::sexp(out, steps())?,
        Shown::Dot if request.question == Question::Tree || text.is_none() => {
            trees::dot(out, steps())?
        }
        Shown::Dot | Shown::Count => match request.dictionary {
            Some(dictionary) => print_forest(
                out,
                parser,
                Words::new(dictionary, input.text),
                &input,
                options,
            )?,
            None => print_forest(
                out,
                parser,
                Lexer::new(parser.dfa.borrowed(), input.text),
                &input,
                options,
            )?,
        },
    }
    Ok(())
}

/// The warnings, the assumptions, the excluded configurations and the errors, as far as a reader can take them in.
pub fn messages(variants: &Variants, parser: &Parser) -> Vec<Diagnostic> {
    let all = variants.reports().map(|report| report.message);
    let (errors, exclusions): (Vec<_>, Vec<_>) = all.partition(Diagnostic::is_error);
    let mut messages = variants.warnings.clone();
    for (assumption, place) in variants.placed_assumptions() {
        messages.push(
            assumptions::summary(assumption, parser.unrun.approximate).label(place, "first here"),
        );
    }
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

/// Prints the forest of the one text, or the number of its derivations.
fn print_forest(
    out: &mut impl Write,
    parser: &Parser,
    tokens: impl TokenInput<Payload = ()>,
    input: &Input,
    options: &Parse,
) -> io::Result<()> {
    let tables = parser.tables.borrowed();
    let engine = Engine::new(&tables, 0);
    let parsed = match options.recover {
        true => engine
            .repair::<_, Infallible>(tokens)
            .plain_input()
            .map(|tokens| engine.forest(tokens)),
        false => Some(engine.forest::<_, Infallible>(tokens)),
    };
    let parsed = parsed
        .transpose()
        .map_err(|error| io::Error::other(error.to_string()))?;
    let all = parsed.map(|parsed| yard_runtime::forest::forest(parsed, None));
    match (options.format, all) {
        (Shown::Count, Some(all)) => writeln!(out, "{}", all.count()),
        (_, all) => forest::dot(out, all.as_ref(), input, false),
    }?;
    Ok(())
}

fn json<'a>(
    out: &mut impl Write,
    variants: &Variants,
    steps: impl Iterator<Item = Step<'a>>,
) -> io::Result<()> {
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
    trees::json(out, steps)?;
    writeln!(out, "{after}}}")
}
