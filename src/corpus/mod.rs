//! `yard test`: what a grammar makes of many inputs.
//!
//! An [`Observation`] is what one accepted input shows, and a [`Summary`] adds up those and the
//! failures. Invariant: a summary's size depends on the grammar, and not on the number of inputs.

mod coverage;
mod interruptible;
mod summary;

use crate::ir::cfg::ProductionId;
use std::collections::BTreeMap;
use std::ops::Range;
use yard_runtime::disambiguate::{Chooser, Step};
use yard_runtime::forest::{parsed, Forest};

pub use coverage::{alternatives, WrittenAlternative};
pub use interruptible::Interruptible;
pub use summary::{Example, Group, Summary};

#[derive(Default)]
pub struct Observation {
    /// The productions of the chosen derivation.
    pub used: Vec<ProductionId>,
    /// For each rule that left a choice, its shortest such place.
    pub ambiguous: BTreeMap<String, Example>,
}

impl Observation {
    /// `example_at` describes a stretch of the forest's text.
    pub fn add(&mut self, forest: &Forest, example_at: impl Fn(Range<usize>) -> Example) {
        let whole = parsed(forest);
        let mut is_used: Vec<bool> = Vec::new();
        let mut chooser = Chooser::default();
        chooser.resume(whole.root);
        while let Some(step) = chooser.next(whole.tables, &whole.graph) {
            let Step::Reduce(production) = step else {
                continue;
            };
            is_used.resize(is_used.len().max(production as usize + 1), false);
            if !std::mem::replace(&mut is_used[production as usize], true) {
                self.used.push(ProductionId::from_raw(production));
            }
        }
        let mut places = forest.ambiguities();
        places.sort_by_key(|place| place.span.len());
        for place in places {
            if !self.ambiguous.contains_key(place.rule) {
                self.ambiguous
                    .insert(place.rule.to_owned(), example_at(place.span));
            }
        }
    }
}
