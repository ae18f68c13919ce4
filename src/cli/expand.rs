//! `yard expand`.

use super::arguments::{Common, Expand};
use super::assumptions::Reported;
use super::console::{self, Console};
use super::input::{message, one_file};
use super::preprocessors::Preprocessors;
use super::reencode::saved_like;
use super::{output, Failure};
use crate::diagnostic::{doubtful_encoding, refuse_inexact, Checked, Diagnostic, Severity};
use crate::expand::in_place::Expander;
use crate::expand::rewrite::{rewrite, Expanded};
use crate::interpret::unrun::Question;
use crate::source::decode::{decode, unix_newlines};
use crate::source::Span;
use crate::{Error, Grammar, Parser};
use yard_runtime::engine::Engine;
use yard_runtime::forest::ParseForest;
use yard_runtime::lexer::{Lexer, Notes};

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
        let preprocessor = preprocessors.of(&options.input)?;
        text = unix_newlines(decoded.text.clone());
        let variants = preprocessor.run(&parser, name, text.clone(), false);
        let mut messages = super::variants::messages(&variants, &parser);
        if messages.iter().any(Diagnostic::is_error) || variants.accepted().is_never() {
            outcome = Err(Failure::Rejected);
        } else {
            messages.retain(|message| message.severity == Severity::Warning);
        }
        console.report(&messages, &variants.sources);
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
        let in_file = |diagnostics| Error {
            sources: one_file(name, &text).into(),
            diagnostics,
        };
        let (new, warnings) = plainly(&parser, &text, common.approximate).map_err(in_file)?;
        console.report(&warnings, &one_file(name, &text));
        new
    };
    if new == text {
        output::write_stdout(&bytes)?;
        return outcome;
    }
    output::write_stdout(&saved_like(&new, &text, name, &bytes, &decoded)?)?;
    outcome
}

/// The text without its macros, and the warnings about it.
fn plainly(parser: &Parser, text: &str, approximate: bool) -> Checked<(String, Vec<Diagnostic>)> {
    let (tables, notes) = (parser.tables.borrowed(), Notes::default());
    let lexer = Lexer::new(parser.dfa.borrowed(), text).noting(&notes);
    let assume = |forest: &ParseForest<()>| {
        (parser.unrun).assumptions(Question::Tree, &notes.borrow(), Some(forest))
    };
    let outcome = Engine::new(&tables, 0).forest(lexer).and_then(|parsed| {
        let Some(compiled) = &parser.macros else {
            return Ok((None, assume(&parsed)?));
        };
        compiled.expand(&parsed, text, |expansion, forest| {
            let tokens = &parsed.tokens;
            let expanded = Expanded {
                input: text,
                tokens,
                expansion,
                forest,
            };
            Ok((
                Some(rewrite(compiled, &parser.dfa, &expanded, &[])),
                assume(forest)?,
            ))
        })
    });
    let (rewritten, assumed) = outcome.map_err(|error| {
        message(
            &parser.unrun.cause_of(error, &notes.borrow()),
            text,
            0,
            false,
        )
    })?;
    let mut messages = Reported::default().messages(&assumed, 0, approximate);
    let place = |span| Span::new(Default::default(), span);
    let new = match rewritten {
        None => text.to_owned(),
        Some(Ok(rewritten)) => rewritten
            .with_comments(text, &parser.dfa)
            .unwrap_or_else(|span| {
                let lost = "the comments inside this macro's use cannot stand before its expansion";
                let warning = Diagnostic::warning(lost).at(place(span));
                messages.push(warning.help("move them out of the use").inexact());
                rewritten.text.clone()
            }),
        Some(Err(span)) => {
            let error = Diagnostic::error("as text, this macro's expansion would read differently");
            let help = "the grammar has no brackets that keep it together; write them in the macro's replacement";
            return Err(error.at(place(span)).help(help).into());
        }
    };
    if messages.iter().any(Diagnostic::is_error) {
        return Err(messages);
    } else if !approximate {
        refuse_inexact(&messages)?;
    }
    Ok((new, messages))
}
