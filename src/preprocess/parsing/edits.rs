//! The changes to the tokens that error recovery has decided on, for the parser to make.

use crate::preprocess::bdd::{Bdd, Cond, NEVER};
use crate::ParseError;
use std::ops::Range;
use yard_runtime::recovery::Repair;

/// A repair for some configurations. Its places are in the preprocessor's output.
#[derive(Clone)]
pub struct Edit {
    pub error: ParseError,
    pub repair: Repair,
    pub cond: Cond,
    /// The kinds of the tokens that it inserts.
    pub inserted: Vec<u32>,
    /// The token before which it inserts them.
    pub next: Range<usize>,
}

#[derive(Default)]
pub struct Edits(pub Vec<Edit>);

impl Edits {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn insertions_before(&self, token: &Range<usize>) -> impl Iterator<Item = (&[u32], Cond)> {
        let token = token.clone();
        let here = self.0.iter().filter(move |edit| edit.next == token);
        here.map(|edit| (&edit.inserted[..], edit.cond))
    }

    /// The conditions under which a token is deleted.
    pub fn deletions_of(&self, token: &Range<usize>) -> impl Iterator<Item = Cond> + '_ {
        let token = token.clone();
        let deletes = move |edit: &&Edit| {
            let Repair { span, deleted, .. } = &edit.repair;
            !deleted.is_empty()
                && span.start <= token.start
                && token.end <= span.end
                && token != edit.next
        };
        self.0.iter().filter(deletes).map(|edit| edit.cond)
    }

    /// Whether any edit concerns a token.
    pub fn touch(&self, token: &Range<usize>) -> bool {
        self.insertions_before(token).next().is_some() || self.deletions_of(token).next().is_some()
    }

    /// Gives the configurations of `cond` some new edits in place of those that `is_replaced` picks.
    pub fn replace(
        &mut self,
        is_replaced: impl Fn(&Edit) -> bool,
        new: &[Edit],
        cond: Cond,
        bdd: &mut Bdd,
    ) {
        for edit in self.0.iter_mut().filter(|edit| is_replaced(edit)) {
            edit.cond = bdd.and(edit.cond, !cond);
        }
        self.0.retain(|edit| edit.cond != NEVER);
        self.0.extend(new.iter().map(|edit| Edit {
            cond,
            ..edit.clone()
        }));
    }
}
