//! Records syntax errors, and keeps the configurations that have one from slowing the parse down.
//!
//! If such a configuration were dropped, every later condition would have to exclude it. So it
//! adopts the stack of another one, and goes on with that. Between pieces every configuration
//! therefore has a stack, unless all have failed.

use super::Parser;
use crate::preprocess::bdd::{Bdd, Cond, NEVER};
use crate::preprocess::parsing::lexing::Reader;
use crate::preprocess::parsing::stacks::Head;
use yard_runtime::error::unexpected_token;
use yard_runtime::input::Lexeme;

/// The expected tokens are listed for this many errors. Most errors turn out to follow from earlier
/// ones, and are never shown.
const MOST_EXPLAINED: usize = 2_000;

/// A stack of failed configurations is dropped once its condition has more nodes than this.
const LARGEST_FAILED: usize = 32;

impl Parser<'_> {
    /// Whether one earlier error has ended all of these configurations.
    pub(super) fn is_lost(&mut self, cond: Cond) -> bool {
        !self.reported.is_empty() && self.sieve.is_lost(cond, &self.reported, self.stacks.bdd)
    }

    /// Records an error for the configurations of `failed`, whose stacks cannot take a token.
    pub(super) fn report(
        &mut self,
        heads: &[Head],
        failed: Cond,
        token: &Lexeme<()>,
        reader: &Reader,
    ) {
        self.failed = self.stacks.bdd.or(self.failed, failed);
        let lookahead = self.lookahead(token, reader.window);
        let mut left = failed;
        for head in heads {
            let same_scope = heads.iter().filter(|each| each.scope == head.scope);
            let own = self.stacks.cond_of(same_scope);
            let own = self.stacks.bdd.split_off(&mut left, own);
            for (kind, cond) in self.stacks.kinds(lookahead, head.scope, own) {
                if cond == NEVER || self.is_lost(cond) {
                    continue;
                }
                self.reported.push(cond);
                self.simplifier.add(cond, self.stacks.bdd);
                let mut expected = Vec::new();
                if self.reported.len() <= MOST_EXPLAINED {
                    let heads = self.stacks.restricted(heads, cond);
                    expected = self.stacks.expected(&heads, token.gap);
                }
                let (span, reason) = (reader.window.in_output(token), reader.lexical_error(token));
                let error = unexpected_token(self.stacks.tables, kind, reason, &expected, span);
                self.outcome.errors.push((*error, cond));
            }
        }
    }

    /// Drops the waiting stacks that only failed configurations have, if they have become costly.
    ///
    /// A configuration that has adopted a stack may lack the text that closes it, such as a `}`. It
    /// can then stay a level deeper than the others for the rest of the input, without another
    /// error, while each later error makes its condition larger.
    pub(super) fn drop_failed_stacks(&mut self) {
        if self.reported.is_empty() {
            return;
        }
        let bdd = &mut *self.stacks.bdd;
        let mut count: usize = self.waiting.values().map(Vec::len).sum();
        self.waiting.retain(|_, heads| {
            heads.retain(|head| {
                let is_dropped = count > 1
                    && self.sieve.is_lost(head.cond, &self.reported, bdd)
                    && bdd.size(head.cond, LARGEST_FAILED).is_none();
                if is_dropped {
                    (self.failed, count) = (bdd.or(self.failed, head.cond), count - 1);
                }
                !is_dropped
            });
            !heads.is_empty()
        });
    }

    /// Gives the configurations that have just failed the stacks and the scopes of one active
    /// configuration.
    #[inline]
    pub(super) fn adopt_failed(&mut self) {
        if self.failed == NEVER {
            return;
        }
        let stacks = self.active.stacks().map(|(top, cond)| (*top, cond));
        let (tops, conds): (Vec<_>, Vec<&mut Cond>) = stacks.unzip();
        let Some(first) = conds.first() else {
            return;
        };
        let failed = std::mem::replace(&mut self.failed, NEVER);
        let model = self.stacks.bdd.nearest(**first, &|_| false);
        let is_set = |variable| model.contains(&variable);
        let adopted = |bdd: &mut Bdd, cond: Cond| match bdd.holds(cond, is_set) {
            true => bdd.or(cond, failed),
            false => bdd.and(cond, !failed),
        };
        for cond in conds {
            *cond = adopted(self.stacks.bdd, *cond);
        }
        self.stacks.change_conditions(&tops, adopted);
    }
}
