//! Reductions that a tree need not store one by one.
//!
//! Most of an LR parser's steps wrap the symbol on top of its stack, or make an empty symbol. After
//! the `NAME` of `sum : term rest ; rest : ; term : NAME ;` come three such steps. They are the
//! token's *tail*. The same few tails recur all through an input, so each is kept once here, and
//! the tree only names it.

use crate::prelude::*;
use crate::tables::Tables;
use alloc::sync::Arc;
use core::ops::Range;

/// The tail with no reduction. As a place in a tail, it is the symbol that the tail follows.
pub const BASE: u32 = 0;
/// Says that a step's subtree holds the symbol that the tail follows.
pub const HOLDS_BASE: u32 = u32::MAX;

/// The last reduction of a tail. Its number is that of the tail, and is above that of `before`.
#[derive(Clone, Copy, Default)]
pub struct TailStep {
    pub production: u32,
    /// The tail without this reduction.
    pub before: u32,
    /// The tail without this reduction's whole subtree, which is then empty; or `HOLDS_BASE`.
    pub outside: u32,
    first_holder: u32,
    end_holder: u32,
    /// Whether one of its empty steps is such a node.
    pub has_shown_empty: bool,
}

impl TailStep {
    /// The tail's range in `TailTable::holders`.
    #[inline(always)]
    pub fn holders(&self) -> Range<usize> {
        self.first_holder as usize..self.end_holder as usize
    }
}

/// A step whose subtree holds the base, and that is a node for users.
#[derive(Clone, Copy)]
pub struct Holder {
    pub step: u32,
    pub production: u32,
}

/// What trees need to know of tails.
#[derive(Clone, Default)]
pub struct TailTable {
    /// The first stands for `BASE`, and may be missing while there is no other.
    pub steps: Vec<TailStep>,
    /// Those of each tail lie together, the innermost first.
    pub holders: Vec<Holder>,
    /// Whether any of the steps has.
    pub has_shown_empty: bool,
}

impl TailTable {
    #[inline(always)]
    pub fn step(&self, step: u32) -> TailStep {
        self.steps.get(step as usize).copied().unwrap_or_default()
    }

    fn push(&mut self, tables: &Tables, before: u32, production: u32) -> u32 {
        if self.steps.is_empty() {
            self.steps.push(TailStep::default());
        }
        let mut outside = before;
        for _ in 0..tables.length(production) {
            outside = match outside {
                BASE => HOLDS_BASE,
                step => self.step(step).outside,
            };
        }
        let number = self.steps.len() as u32;
        let mut step = TailStep {
            production,
            before,
            outside,
            ..self.step(before)
        };
        if tables.is_shown(production) && outside == HOLDS_BASE {
            // The holders so far are continued where they lie, if nothing follows them.
            let end = self.holders.len() as u32;
            if step.end_holder != end {
                self.holders.extend_from_within(step.holders());
                step.first_holder = end;
            }
            self.holders.push(Holder {
                step: number,
                production,
            });
            step.end_holder = self.holders.len() as u32;
        } else if tables.is_shown(production) {
            step.has_shown_empty = true;
            self.has_shown_empty = true;
        }
        self.steps.push(step);
        number
    }
}

/// A trie of tails. Invariant: no step takes a symbol from below the one that its tail follows.
#[derive(Default)]
pub struct ElidedReductions {
    /// Trees share it.
    pub table: Arc<TailTable>,
    numbers: Map<(u32, u32), u32>,
}

impl ElidedReductions {
    /// The tail that is `before`, and then a reduction.
    pub fn extended(&mut self, tables: &Tables, before: u32, production: u32) -> u32 {
        let number = self.numbers.entry((before, production));
        *number.or_insert_with(|| Arc::make_mut(&mut self.table).push(tables, before, production))
    }
}
