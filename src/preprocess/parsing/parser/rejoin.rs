//! Brings the stacks together at the end of a piece. [`Stacks::merge_heads`] says why.
//!
//! [`Stacks::merge_heads`]: crate::preprocess::parsing::stacks::Stacks::merge_heads

use super::Parser;
use crate::preprocess::bdd::{Cond, ALWAYS};
use crate::preprocess::parsing::lexing::CarryId;
use crate::preprocess::parsing::scopes::SHARED;
use crate::preprocess::parsing::stacks::Head;
use std::mem::{replace, swap, take};

impl Parser<'_> {
    /// Merges the stacks that have read a piece with those that have waited. The piece began at the
    /// position `start`.
    pub(super) fn rejoin(&mut self, piece: usize, start: u32) {
        let mut finished = take(&mut self.active.finished);
        let all = finished.values().chain(self.waiting.values()).flatten();
        let forked = self.stacks.bdd.repeated(all.map(|head| head.cond));
        // Those that read the piece are merged first, so that a right recursion keeps the waiting
        // stack whole.
        for (carry, mut heads) in finished.drain(..) {
            if self.position > start {
                heads = self.reduced_early(heads, carry, piece, start, forked);
            }
            self.stacks.merge_heads(&mut heads, forked);
            self.waiting.entry(carry).or_default().extend(heads);
        }
        self.drop_failed_stacks();
        // If every stack that read the piece has failed, those that waited can still adopt them.
        self.active.finished = replace(&mut self.waiting, finished);
        self.adopt_failed();
        swap(&mut self.waiting, &mut self.active.finished);
        for heads in self.waiting.values_mut() {
            self.stacks.merge_heads(heads, forked);
        }
        let mut all = self.waiting.values().flatten();
        if self.stacks.scopes.has_drafts() && all.all(|head| head.scope == SHARED) {
            self.stacks.scopes.forget_drafts();
        }
    }

    /// Makes the reductions on which all the tokens that can follow the piece agree.
    fn reduced_early(
        &mut self,
        heads: Vec<Head>,
        carry: CarryId,
        piece: usize,
        start: u32,
        forked: Cond,
    ) -> Vec<Head> {
        let mut reduced = Vec::new();
        for head in heads {
            let (tables, bdd) = (self.stacks.tables, &mut *self.stacks.bdd);
            let is_alone =
                head.scope == SHARED && self.edits.is_empty() && !bdd.overlap(head.cond, forked);
            let next = is_alone.then(|| self.next_tokens.kinds(carry, piece + 1, head.cond, bdd));
            let Some((mut kinds, is_uncertain)) = next.flatten() else {
                reduced.push(head);
                continue;
            };
            if kinds.iter().any(|&kind| tables.is_name(kind)) {
                kinds.extend(tables.declarable);
            }
            // Where the next token is certain, waiting costs nothing and gives smaller choices in
            // the tree. Then only the rules that lie wholly in a conditional piece are reduced.
            let from = match self.input.output.pieces[piece].cond {
                _ if is_uncertain => 0,
                ALWAYS => self.position,
                _ => start.max(1),
            };
            reduced.extend(self.stacks.reduce_early(head, &kinds, from, self.position));
        }
        reduced
    }
}
