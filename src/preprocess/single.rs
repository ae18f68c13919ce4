//! Single configurations of an input, for the tools that work on plain text.

use super::bdd::{Cond, ALWAYS, NEVER};
use super::output::Output;
use super::state::preprocess;
use super::token::Place;
use super::{Preprocessor, Variants};
use crate::source::decode::decode;
use crate::source::FileId;
use crate::Parser;
use indexmap::IndexSet;
use std::ops::Range;
use std::path::Path;
use yard_runtime::engine::Engine;
use yard_runtime::input::Lexeme;
use yard_runtime::lexer::Lexer;

/// Conditions are joined into one configuration while that takes at most this many nodes.
const MOST_JOINED: usize = 2_000;

/// What the preprocessor puts out for one configuration.
pub struct Single {
    pub text: String,
    /// One for each token of `text`.
    pub sources: Vec<TokenSource>,
}

/// Where a token is in the main file. Both are `None` for a token of another file.
pub struct TokenSource {
    /// The token, or the outermost macro call that it came from.
    pub whole: Option<Range<usize>>,
    /// The token, if it is written there: by itself, or in an argument of that call.
    pub own: Option<Range<usize>>,
}

impl Preprocessor {
    /// `None` if the preprocessor finds an error where just these macros are defined.
    pub(crate) fn single(
        &self,
        parser: &Parser,
        path: &Path,
        text: &str,
        definitions: &[String],
    ) -> Option<Single> {
        let mut settings = self.settings.clone();
        settings.limits = parser.limits;
        settings.defines.extend_from_slice(definitions);
        settings.undefines.push("*".to_owned());
        // The parse of all configurations has reported what must be assumed.
        settings.approximate = true;
        let (mut unit, tokens) = preprocess(path, decode(text.into(), None), &settings);
        if !unit.failures.conds.is_empty() {
            return None;
        }
        let output = Output::new(tokens, &mut unit, false);
        let projection = output.projection(|_| true);
        let in_main =
            |place: Place| (place.file == FileId::default()).then(|| place.span().range());
        let source = |token: &Lexeme<()>| {
            let span = projection.in_output(&(token.start..token.end));
            let place = output.place(&span, &unit.texts);
            let from_macro = output
                .origin(&span)
                .filter(|origin| unit.call_of(origin).is_some());
            let call = from_macro.map(|origin| unit.written_at(origin));
            let whole = in_main(call.unwrap_or(place));
            let is_inside = |own: &Range<usize>| match (&whole, call) {
                (Some(whole), Some(_)) => whole.start < own.start && own.end < whole.end,
                _ => whole.is_some(),
            };
            TokenSource {
                own: in_main(place).filter(is_inside),
                whole,
            }
        };
        let lexer = Lexer::new(parser.dfa.borrowed(), &projection.text);
        let (tokens, _) = Engine::new(&parser.tables.borrowed(), 0).tokens(lexer);
        Some(Single {
            sources: tokens.iter().map(source).collect(),
            text: projection.text,
        })
    }
}

impl Variants<'_> {
    /// A few accepted configurations, each as its `-D`s. Every token that is written in the main
    /// file is in one of them and missing from another, as far as accepted configurations, and
    /// `most` of them, allow.
    pub(crate) fn covering(&self, most: usize) -> Vec<Vec<String>> {
        let in_main = self
            .located
            .output
            .tokens
            .iter()
            .filter(|token| token.place.file == FileId::default());
        let conds: IndexSet<Cond> = in_main
            .flat_map(|token| [token.cond, !token.cond])
            .chain([ALWAYS])
            .collect();
        let mut left: Vec<Cond> = conds.into_iter().collect();
        let mut conditions = self.conditions.borrow_mut();
        let failed = &self.failures.conds;
        left.retain(|&cond| conditions.example(cond, failed).is_some());
        let mut configurations = Vec::new();
        while let Some(&first) = left.first().filter(|_| configurations.len() < most) {
            let mut joined = first;
            left.retain(|&cond| {
                let both = conditions.bdd.and(joined, cond);
                let fits = both == joined
                    || both != NEVER
                        && conditions.bdd.size(both, MOST_JOINED).is_some()
                        && conditions.example(both, failed).is_some();
                if fits {
                    joined = both;
                }
                !fits
            });
            configurations.extend(conditions.definitions(joined, failed));
        }
        configurations
    }
}
