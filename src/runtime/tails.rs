//! Reductions that a tree need not store one by one.
//!
//! Most of an LR parser's steps wrap the symbol on top of its stack, or make an empty symbol. After
//! the `NAME` of `sum : term rest ; rest : ; term : NAME ;` come three such steps. They are the
//! token's *tail*. The same few tails recur all through an input, so each is kept once here, and
//! the tree only names it.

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
}

/// A trie of tails. Invariant: no step takes a symbol from below the one that its tail follows.
#[derive(Default)]
pub struct Tails {
    /// Trees share it. Unless it is empty, its first entry stands for `BASE`.
    pub steps: Arc<Vec<TailStep>>,
    numbers: HashMap<(u32, u32), u32>,
}

impl Tails {
    /// The tail that is `before`, and then the reduction of a production of `length` symbols.
    pub fn extended(&mut self, before: u32, production: u32, length: usize) -> u32 {
        *self.numbers.entry((before, production)).or_insert_with(|| {
            let steps = Arc::make_mut(&mut self.steps);
            if steps.is_empty() {
                steps.push(TailStep::default());
            }
            let mut outside = before;
            for _ in 0..length {
                outside = match outside {
                    BASE => HOLDS_BASE,
                    step => steps[step as usize].outside,
                };
            }
            steps.push(TailStep {
                production,
                before,
                outside,
            });
            steps.len() as u32 - 1
        })
    }
}
