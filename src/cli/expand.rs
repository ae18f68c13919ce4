//! `yard expand`.

use super::arguments::{Common, Expand};
use super::assumptions::{self, Reported};
use super::console::{self, Console};
use super::input::{message, one_file};
use super::preprocessors::Preprocessors;
use super::reencode::saved_like;
use super::{output, Failure};
use crate::diagnostic::{doubtful_encoding, refuse_inexact, Diagnostic};
use crate::expand::in_place::Expander;
use crate::expand::rewrite::{self, rewrite};
use crate::source::decode::{decode, unix_newlines};
use crate::source::Span;
use crate::{Error, Grammar, Parser};
use std::path::Path;

pub fn run(
    grammar: &Grammar,
    options: &Expand,
    common: &Common,
    console: &Console,
) -> Result<(), Failure> {
    let parser = grammar.parser()?;
    let bytes = console::read(&options.input, usize::MAX)?;
    console.report(&grammar.warnings, &grammar.sources);
    let decoded = decode(bytes.clone(), common.encoding);
    let name = console::name(&options.input);
    console.report(
        doubtful_encoding(name, &decoded).as_slice(),
        &grammar.sources,
    );
    let mut outcome = Ok(());
    let text;
    let new = if let Some(preprocessors) = Preprocessors::new(&options.directives, common)? {
        let untraced = assumptions::untraced(grammar, true, "`--preprocess`")?;
        console.report(untraced.as_slice(), &grammar.sources);
        let preprocessor = preprocessors.of(&options.input)?;
        text = unix_newlines(decoded.text.clone());
        let variants = preprocessor.run(&parser, name, text.clone(), false);
        let errors = variants.reports().filter(|report| !report.is_exclusion);
        if errors.count() > 0 || variants.accepted().is_never() {
            console.report(&super::variants::messages(&variants), &variants.sources);
            outcome = Err(Failure::Rejected);
        } else {
            console.report(&variants.warnings, &variants.sources);
        }
        match &parser.macros {
            _ if variants.accepted().is_never() => return outcome,
            None => text.clone(),
            Some(compiled) => {
                let expander = Expander {
                    parser: &parser,
                    compiled,
                    preprocessor: &preprocessor,
                    path: name,
                };
                expander.expand(&text, &variants.covering(usize::MAX))?
            }
        }
    } else {
        text = parser.dfa.line_ends.scanned(&decoded.text).into_owned();
        let assumed = (!parser.unrun.is_empty()).then(|| parser.parse_assuming(&text));
        let messages = match assumed {
            None => Vec::new(),
            Some(Ok((_, assumed))) => Reported::default().messages(&assumed, 0, common.approximate),
            Some(Err(error)) => vec![message(&error, &text, 0, false)],
        };
        if !messages.is_empty() {
            console.report(&messages, &one_file(name, &text));
        }
        if messages.iter().any(Diagnostic::is_error) {
            return Err(Failure::Rejected);
        }
        plainly(&parser, &text, name, console).map_err(|error| Error {
            sources: one_file(name, &text).into(),
            diagnostics: vec![error],
        })?
    };
    if new == text {
        output::write_stdout(&bytes)?;
        return outcome;
    }
    output::write_stdout(&saved_like(&new, &text, name, &bytes, &decoded)?)?;
    outcome
}

fn plainly(
    parser: &Parser,
    text: &str,
    name: &Path,
    console: &Console,
) -> Result<String, Diagnostic> {
    let Some(compiled) = &parser.macros else {
        let tree = parser.parse(text);
        return tree
            .map(|_| text.to_owned())
            .map_err(|error| message(&error, text, 0, false));
    };
    let tables = parser.tables.borrowed();
    match rewrite(compiled, &tables, &parser.dfa, text, &Default::default()) {
        Ok(rewritten) => rewritten.with_comments(text, &parser.dfa).or_else(|place| {
            let warning = Diagnostic::warning("the comments inside this macro's use cannot stand before its expansion")
                .at(Span::new(Default::default(), place))
                .help("move them out of the use");
            let warning = [warning.inexact()];
            if !parser.unrun.approximate {
                refuse_inexact(&warning).map_err(|mut errors| errors.remove(0))?;
            }
            console.report(&warning, &one_file(name, text));
            Ok(rewritten.text)
        }),
        Err(rewrite::Failure::Syntax(error)) => Err(message(&error, text, 0, false)),
        Err(rewrite::Failure::Regroups(place)) => Err(
            Diagnostic::error("as text, this macro's expansion would read differently")
                .at(Span::new(Default::default(), place))
                .help("the grammar has no brackets that keep it together; write them in the macro's replacement"),
        ),
    }
}
