//! The messages about a parse, with their places in the files.

use super::lexing::kinds;
use super::Job;
use crate::diagnostic::Diagnostic;
use crate::interpret::messages::{error_message, repair_note, undeclared_name};
use crate::preprocess::bdd::Cond;
use crate::preprocess::unit::Unit;
use crate::source::Span;
use crate::{ParseError, ParseErrorKind};
use std::ops::Range;
use yard_runtime::recovery::Repair;

/// How many tokens before an error are searched for the one that its configuration has there.
const MOST_SEARCHED: usize = 64;

impl Job<'_, '_> {
    /// Where a part of the output is written. The end of the input is right after the main file's
    /// last token.
    pub fn span(&self, unit: &Unit, span: &Range<usize>) -> Span {
        if span.start < self.output.text.len() {
            return self.output.place(span, &unit.texts).span();
        }
        let end = unit.sources.root().text.trim_end().len();
        Span::new(Default::default(), end..end)
    }

    /// Ends the configurations of each error. The spans of the errors are in the output.
    pub fn report(&self, errors: Vec<(ParseError, Cond)>, unit: &mut Unit) {
        for (error, cond) in errors {
            unit.fail_with(cond, |unit| self.message(unit, &error, cond, None));
        }
    }

    /// The message for an error that the configurations of `cond` have. The spans of the error and
    /// of its repair are in the output.
    pub fn message(
        &self,
        unit: &Unit,
        error: &ParseError,
        cond: Cond,
        repair: Option<&Repair>,
    ) -> Diagnostic {
        let (output, span) = (self.output, &error.span);
        let variable = output.variable_text(span);
        let text = variable.map_or(&output.text[span.clone()], |text| &text.shown);
        let is_words = self.request.dictionary.is_some();
        let mut message = error_message(error, text, self.span(unit, span), is_words);
        match (&error.kind, output.origin(span)) {
            (ParseErrorKind::NotRun, _) => message = message.inexact(),
            // The lexer's own message would count the lines of the output.
            (
                ParseErrorKind::InvalidToken {
                    reason: Some(_), ..
                },
                None,
            ) => message.message = "the input ends inside something that it has opened".to_owned(),
            (
                ParseErrorKind::Unexpected { .. } | ParseErrorKind::InvalidToken { .. },
                Some(origin),
            ) => {
                message = unit.with_call(message, origin);
                // Among many errors, a list of dozens of tokens would hide the conditions.
                message.notes.clear();
                if variable.is_some() {
                    let note = format!("this is `{text}`, which holds the value that `-D` gives");
                    message.notes.push(note);
                } else if message.help.is_none() {
                    message.help = self.declaration_help(unit, error, cond);
                }
            }
            _ => {}
        }
        message
            .notes
            .extend(repair.map(|repair| repair_note(repair, error)));
        message
    }

    /// Advice for a syntax error that may be for want of a declaration.
    fn declaration_help(&self, unit: &Unit, error: &ParseError, cond: Cond) -> Option<String> {
        let tables = &self.tables;
        let &plain = tables.declarable.first()?;
        let kind = match &error.kind {
            ParseErrorKind::Unexpected { found, .. } if found == tables.terminal_name(plain) => {
                plain
            }
            _ => tables.invalid(),
        };
        let found = (kind, &self.output.text[error.span.clone()]);
        let before = self.token_before(unit, error.span.start, cond);
        undeclared_name(tables, before, found, &error.expected_display_names())
    }

    /// The kind and the text of the token before an offset, in one of the configurations of `cond`.
    fn token_before(&self, unit: &Unit, offset: usize, cond: Cond) -> Option<(u32, &str)> {
        let bdd = &unit.conditions.bdd;
        let example = bdd.nearest(cond, &|_| false);
        let mut earlier = self.output.tokens_before(offset).take(MOST_SEARCHED);
        let (_, text) =
            earlier.find(|(token, _)| bdd.holds(token.cond, |each| example.contains(&each)))?;
        Some((*kinds(self.parser.dfa.borrowed(), text).last()?, text))
    }
}
