//! The messages about a parse, with their places in the files.

use super::lexing::kinds;
use super::parser::SyntaxError;
use super::Job;
use crate::diagnostic::{syntax_error, Diagnostic};
use crate::interpret::undeclared_name;
use crate::limits::Limit;
use crate::preprocess::bdd::Cond;
use crate::preprocess::unit::Unit;
use crate::source::Span;
use crate::{ParseError, ParseErrorKind};
use std::ops::Range;
use yard_runtime::recovery::Repair;
use yard_runtime::tables::END;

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

    pub fn syntax_error(&self, unit: &Unit, error: &SyntaxError) -> Diagnostic {
        let (output, tables) = (self.output, &self.tables);
        let mut expected: Vec<String> = error
            .expected
            .iter()
            .map(|&kind| tables.display_name(kind).to_owned())
            .collect();
        expected.dedup();
        let variable = output.variable_text(&error.span);
        let text = variable.map_or(&output.text[error.span.clone()], |text| &text.shown);
        let title = match &error.reason {
            _ if error.kind == END => format!("unexpected {}", tables.terminal_name(END)),
            _ if error.kind != tables.invalid() => {
                format!("unexpected {}", tables.display_name(error.kind))
            }
            // The lexer's own message counts the lines of the output.
            Some(_) if error.span.start >= output.text.len() => {
                "the input ends inside something that it has opened".to_owned()
            }
            Some(reason) => reason.clone(),
            None if self.request.dictionary.is_some() => {
                format!("the grammar has no token `{}`", text.escape_debug())
            }
            None => format!("no token matches `{}`", text.escape_debug()),
        };
        let message = syntax_error(title, self.span(unit, &error.span), &expected);
        let Some(origin) = output.origin(&error.span) else {
            return message;
        };
        let mut message = unit.with_call(message, origin);
        // Among many errors, a list of dozens of tokens would hide the conditions.
        message.notes.clear();
        if variable.is_some() {
            return message.note(format!(
                "this is `{text}`, which holds the value that `-D` gives"
            ));
        }
        let before = self.token_before(unit, error.span.start, error.cond);
        message.help = undeclared_name(tables, before, (error.kind, text), &expected);
        message
    }

    /// The kind and the text of the token before an offset, in one of the configurations of `cond`.
    fn token_before(&self, unit: &Unit, offset: usize, cond: Cond) -> Option<(u32, &str)> {
        self.tables.declarable.first()?;
        let bdd = &unit.conditions.bdd;
        let example = bdd.nearest(cond, &|_| false);
        let mut earlier = self.output.tokens_before(offset).take(MOST_SEARCHED);
        let (_, text) =
            earlier.find(|(token, _)| bdd.holds(token.cond, |each| example.contains(&each)))?;
        Some((*kinds(self.parser.dfa.borrowed(), text).last()?, text))
    }

    /// The message for an error of the ordinary parser, whose span is in the output.
    pub fn parse_error(
        &self,
        unit: &Unit,
        error: &ParseError,
        cond: Cond,
        repair: Option<&Repair>,
    ) -> Diagnostic {
        let tables = &self.tables;
        let kind_of = |name: &String| {
            tables
                .kinds()
                .find(|&kind| tables.terminal_name(kind) == name)
        };
        let found = match &error.kind {
            ParseErrorKind::Unexpected { found, .. } => {
                Some((kind_of(found).unwrap_or(tables.error_terminal), None))
            }
            ParseErrorKind::InvalidToken { reason, .. } => Some((tables.invalid(), reason.clone())),
            _ => None,
        };
        let message = match found {
            Some((kind, reason)) => {
                let expected = error.expected().iter().filter_map(kind_of).collect();
                self.syntax_error(
                    unit,
                    &SyntaxError {
                        span: error.span.clone(),
                        kind,
                        reason,
                        cond,
                        expected,
                    },
                )
            }
            None => Diagnostic::error(error.message()).at(self.span(unit, &error.span)),
        };
        let mut message = match error.kind {
            ParseErrorKind::NotRun => message.inexact().help(
                "a dialect can say what that code does, with `%override` or `%means`; `--approximate` goes on without it",
            ),
            ParseErrorKind::Expansion => message.past(Limit::Expansion),
            ParseErrorKind::TooAmbiguous => message.past(Limit::ForestSize),
            _ => message,
        };
        message
            .notes
            .extend(repair.map(|repair| format!("to go on, yard chose to {repair}")));
        message
    }
}
