//! What parsing with recovery gives. `repairer.rs` finds the repairs.

pub mod bigrams;
mod completion;
mod progress;
pub mod repairer;

use crate::error::{locate, Error, Outcome};
use crate::input::buffered::NameTexts;
use crate::input::{Buffered, Lexeme};
use crate::prelude::*;
use crate::tables::Tables;
use crate::tree::text::Text;
use crate::tree::{parse_tree, Tree};
use alloc::sync::Arc;
use core::fmt;
use core::ops::Range;

/// The result of parsing with recovery.
#[derive(Debug)]
#[non_exhaustive]
pub struct Recovered<'t, T, E = core::convert::Infallible> {
    /// The value of the repaired input, unless it would need the value of an inserted token, or an
    /// action failed.
    pub value: Option<T>,
    /// The tree of the repaired input. It is missing only if precedence rules every repair out.
    pub tree: Option<Tree<'t>>,
    /// The errors, in the order of the input; none for a valid input.
    pub errors: Vec<Error<E>>,
    /// What was done about the syntax errors, in the same order.
    pub repairs: Vec<Repair>,
}

/// A change that recovery made to the input. Tokens have their display names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    /// The part of the input that it drops. If that is nothing, this is empty, where it inserts.
    pub span: Range<usize>,
    /// The tokens that it drops.
    pub deleted: Vec<String>,
    /// The tokens that it makes up. For an `error` production, that is `error`.
    pub inserted: Vec<String>,
}

impl fmt::Display for Repair {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let listed = |tokens: &[String]| match tokens.len() {
            ..=4 => tokens.join(" "),
            count => format!("{count} tokens"),
        };
        match (
            listed(&self.deleted).as_str(),
            listed(&self.inserted).as_str(),
        ) {
            ("", inserted) => write!(out, "insert {inserted}"),
            (deleted, "") => write!(out, "delete {deleted}"),
            (deleted, inserted) => write!(out, "replace {deleted} with {inserted}"),
        }
    }
}

pub struct Repaired<P, E> {
    /// A sentence with its end, if one was found.
    pub tokens: Option<Vec<Lexeme<P>>>,
    pub names: Arc<NameTexts>,
    /// The kinds of the tokens that were made up.
    pub inserted: Vec<u32>,
    pub errors: Vec<Error<E>>,
    pub repairs: Vec<Repair>,
    pub text: Option<Arc<Text>>,
}

impl<P: Default, E> Repaired<P, E> {
    /// The repaired input without the user's tokens, if a repair was found.
    pub fn plain_input(&self) -> Option<Buffered<()>> {
        let tokens = self.tokens.as_ref()?.iter().map(Lexeme::plain).collect();
        Some(Buffered::new(tokens, self.text.clone()).with_names(self.names.clone()))
    }

    /// Takes the repaired input with the user's tokens.
    pub fn take_input(&mut self) -> Option<Buffered<P>> {
        Some(Buffered::new(self.tokens.take()?, self.text.clone()).with_names(self.names.clone()))
    }

    /// Parses the repaired input. `evaluate` gives its value, which it cannot if a token of a
    /// `valued` kind is made up.
    pub fn finish<'t, T>(
        mut self,
        tables: &Tables<'t>,
        entry: u32,
        text: Option<&str>,
        valued: &[u32],
        evaluate: impl FnOnce(Buffered<P>) -> Outcome<T, E>,
    ) -> Recovered<'t, T, E> {
        let plain = self.plain_input();
        let tree = plain.and_then(|plain| parse_tree::<_, ()>(tables, plain, entry).ok());
        let evaluable = self
            .take_input()
            .filter(|_| !self.inserted.iter().any(|kind| valued.contains(kind)));
        let Repaired {
            mut errors,
            repairs,
            ..
        } = self;
        let mut value = None;
        match evaluable.map(evaluate) {
            Some(Ok(computed)) => value = Some(computed),
            Some(Err(error)) => errors.push(*error),
            None => {}
        }
        errors.sort_by_key(|error| error.span.start);
        locate(&mut errors, text);
        Recovered {
            value,
            tree,
            errors,
            repairs,
        }
    }
}
