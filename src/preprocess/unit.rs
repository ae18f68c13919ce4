//! A translation unit: the files that were read, the conditions on them, and the errors so far.

use super::bdd::{Cond, ALWAYS, NEVER};
use super::conditions::Conditions;
use super::expansion::history::Expansions;
use super::failures::{Failures, Problem, Sieve};
use super::settings::Settings;
use super::token::{Place, Texts, Token};
use crate::diagnostic::{doubtful_encoding, refuse_inexact, Diagnostic};
use crate::limits::Limit;
use crate::source::decode::{unix_newlines, Decoded};
use crate::source::map::SourceMap;
use crate::source::{FileId, Sources};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::Path;

/// What is known of an input, apart from its tokens.
pub struct Unit {
    pub sources: Sources,
    pub texts: Texts,
    pub conditions: Conditions,
    pub failures: Failures,
    pub warnings: Vec<Diagnostic>,
    /// For each file that is on a disk, the way from its text back to its bytes, if places are needed.
    pub maps: FxHashMap<FileId, SourceMap>,
    pub expansions: Expansions,
    /// The files that are not UTF-8, and whose encoding was guessed.
    pub guessed: Vec<FileId>,
    /// Whether an assumption is a warning, and not an error.
    approximate: bool,
    /// The messages of those warnings.
    assumed: FxHashSet<String>,
}

impl Unit {
    pub fn new(texts: Texts, conditions: Conditions, approximate: bool) -> Unit {
        Unit {
            sources: Sources::default(),
            texts,
            conditions,
            failures: Failures::default(),
            warnings: Vec::new(),
            maps: FxHashMap::default(),
            expansions: Expansions::default(),
            guessed: Vec::new(),
            approximate,
            assumed: FxHashSet::default(),
        }
    }

    /// Where the file calls the macro that the token came from.
    pub fn call_of(&self, token: &Token) -> Option<Place> {
        (token.expansion != 0).then(|| self.expansions[token.expansion].call)
    }

    /// The token's own place, or that of the whole call that it came from.
    pub fn written_at(&self, token: &Token) -> Place {
        self.call_of(token).map_or(token.place, |call| Place {
            end: self.expansions[token.expansion].call_end,
            ..call
        })
    }

    /// The text of the file that is read next.
    pub fn text_of(&mut self, path: &Path, decoded: Decoded, settings: &Settings) -> String {
        self.warnings.extend(doubtful_encoding(path, &decoded));
        if decoded.is_guessed {
            self.guessed.push(self.sources.files.next_idx());
        }
        if settings.needs_places {
            self.maps.insert(
                self.sources.files.next_idx(),
                decoded.map_of_unix_newlines(),
            );
        }
        unix_newlines(decoded.text)
    }

    /// Notes that the answer for these configurations rests on what the warning says. Unless an
    /// approximation is asked for, they end in an error.
    pub fn assume(&mut self, cond: Cond, warning: Diagnostic) {
        if !self.approximate {
            for error in refuse_inexact(&[warning.inexact()])
                .err()
                .into_iter()
                .flatten()
            {
                self.fail(cond, error);
            }
        } else if cond != NEVER && self.assumed.insert(warning.message.clone()) {
            self.warnings.push(warning.inexact());
        }
    }

    /// The same for the configurations that have a token.
    pub fn assume_at(&mut self, warning: Diagnostic, token: &Token) {
        let warning = self.with_call(warning.at(token.place.span()), token);
        self.assume(token.cond, warning);
    }

    pub fn error_at(&self, text: String, token: &Token) -> Diagnostic {
        self.with_call(Diagnostic::error(text).at(token.place.span()), token)
    }

    /// Adds the call that brought a token.
    pub fn with_call(&self, message: Diagnostic, token: &Token) -> Diagnostic {
        let call = self.call_of(token).filter(|&call| call != token.place);
        call.into_iter().fold(message, |message, call| {
            message.label(call.span(), "in this macro call")
        })
    }

    /// Reports an error for those of the configurations that have none yet, since it may follow
    /// from theirs.
    pub fn fail(&mut self, cond: Cond, message: Diagnostic) {
        self.fail_with(cond, |_| message);
    }

    pub fn fail_with(&mut self, cond: Cond, message: impl FnOnce(&Unit) -> Diagnostic) {
        if let Some(cond) = self.failures.unexplained(cond, &mut self.conditions) {
            self.fail_after(self.failures.conds.len(), cond, message(self));
        }
    }

    /// Reports an error for those of the configurations that none of the first `after` failures has
    /// ended.
    pub fn fail_after(&mut self, after: usize, cond: Cond, message: Diagnostic) {
        let problem = Problem {
            after,
            ..Problem::new(message, cond)
        };
        self.failures.add(problem, &mut self.conditions);
    }

    /// Reports an error that cannot follow from another.
    pub fn fail_too(&mut self, cond: Cond, message: Diagnostic) {
        self.fail_after(0, cond, message);
    }

    /// Notes that the input rules these configurations out.
    pub fn exclude(&mut self, cond: Cond, message: Diagnostic) {
        let problem = Problem {
            is_exclusion: true,
            ..Problem::new(message, cond)
        };
        self.failures.add(problem, &mut self.conditions);
    }

    /// Without the tokens that only failed configurations have.
    pub fn surviving(&mut self, mut tokens: Vec<Token>) -> Vec<Token> {
        let mut sieve = Sieve::default();
        let failed = &self.failures.conds;
        if !failed.is_empty() {
            tokens.retain(|token| !sieve.is_lost(token.cond, failed, &mut self.conditions.bdd));
        }
        tokens
    }

    /// Whether all of these configurations have an error.
    pub fn has_failed(&mut self, cond: Cond) -> bool {
        let example = self.conditions.example(cond, &self.failures.conds);
        example.is_none()
    }

    /// Ends all configurations.
    pub fn give_up(&mut self, message: Diagnostic) {
        if self.conditions.bdd.is_full() {
            self.failures = Failures::default();
        }
        self.fail_too(ALWAYS, message);
    }

    pub fn check_conditions(&self, place: Place) -> Result<(), Diagnostic> {
        if self.conditions.bdd.is_full() {
            Err(too_many_configurations(place))
        } else {
            Ok(())
        }
    }
}

pub fn too_intricate() -> Diagnostic {
    let error =
        Diagnostic::error("the configurations here are more intricate than the limit allows");
    error
        .past(Limit::Configurations)
        .help("name the compiler with `--cc`, and fix some macros with `-D` and `-U`, or `--free`")
}

pub fn too_many_configurations(place: Place) -> Diagnostic {
    too_intricate().at(place.span())
}
