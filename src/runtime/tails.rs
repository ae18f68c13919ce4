//! Reductions that a tree need not store one by one.
//!
//! Most of an LR parser's steps wrap the symbol on top of its stack, or make an empty symbol. After
//! the `NAME` of `sum : term rest ; rest : ; term : NAME ;` come three such steps. They are the
//! token's *tail*. The same few tails recur all through an input, so each is kept once here, and
//! the tree only names it.

use super::tables::Tables;
use std::collections::HashMap;
use std::sync::Arc;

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
    /// The last of the tail's steps that hold the base and are nodes for users, or `BASE`; and how
    /// many there are.
    pub shown_holder: u32,
    pub shown_holders: u32,
    /// Whether one of its empty steps is such a node.
    pub has_shown_empty: bool,
}

/// A trie of tails. Invariant: no step takes a symbol from below the one that its tail follows.
#[derive(Default)]
pub struct Tails {
    /// Trees share it. Its first entry stands for `BASE`, and may be missing while there is no
    /// other.
    pub steps: Arc<Vec<TailStep>>,
    numbers: HashMap<(u32, u32), u32>,
}

impl Tails {
    /// The tail that is `before`, and then a reduction.
    pub fn extended(&mut self, tables: &Tables, before: u32, production: u32) -> u32 {
        *self.numbers.entry((before, production)).or_insert_with(|| {
            let steps = Arc::make_mut(&mut self.steps);
            if steps.is_empty() {
                steps.push(TailStep::default());
            }
            let mut outside = before;
            for _ in 0..tables.length(production) {
                outside = match outside {
                    BASE => HOLDS_BASE,
                    step => steps[step as usize].outside,
                };
            }
            let number = steps.len() as u32;
            let mut step = TailStep {
                production,
                before,
                outside,
                ..steps[before as usize]
            };
            if tables.is_shown(production) && outside == HOLDS_BASE {
                step.shown_holder = number;
                step.shown_holders += 1;
            } else if tables.is_shown(production) {
                step.has_shown_empty = true;
            }
            steps.push(step);
            number
        })
    }
}
