//! Finds the productions that an input uses, with no tree and no forest of the whole.
//!
//! Most real input has one derivation, and then it is enough to note each reduction. Only between a
//! split of the parser and its return to one stack is there a forest, and it is dropped at once.

use crate::ir::cfg::ProductionId;
use fixedbitset::FixedBitSet;
use std::convert::Infallible;
use yard_runtime::error::{failure, ErrorKind, Outcome};
use yard_runtime::forest::sppf::{NodeId, Sppf};
use yard_runtime::input::{Lexeme, TokenInput};
use yard_runtime::lr::elided::BASE;
use yard_runtime::lr::unit_reductions::UnitReductionCache;
use yard_runtime::lr::{NondeterministicRegion, Parser, Sink};
use yard_runtime::tables::Tables;

/// What one input leaves to the next. Invariant: it is used with one grammar's tables only.
#[derive(Default)]
pub struct UsageFinder {
    unit_reductions: UnitReductionCache,
}

impl UsageFinder {
    /// `None` if the input may have several derivations, or an error after such a place. It is read
    /// no further then, and only its whole forest can tell.
    pub fn productions<S: TokenInput<Payload = ()>>(
        &mut self,
        tables: &Tables,
        source: S,
    ) -> Option<Outcome<Vec<ProductionId>, Infallible>> {
        let mut marks = Marks {
            productions: FixedBitSet::with_capacity(tables.productions.len()),
            ..Marks::default()
        };
        let mut parser = Parser::new(tables, source, 0);
        parser.unit_reductions = std::mem::take(&mut self.unit_reductions);
        let outcome = parser.run(&mut marks);
        self.unit_reductions = parser.unit_reductions;
        if marks.has_choice {
            return None;
        }
        for mut tail in marks.tails.ones().map(|tail| tail as u32) {
            while tail != BASE {
                let step = self.unit_reductions.tails.table.step(tail);
                marks.productions.insert(step.production as usize);
                tail = step.before;
            }
        }
        let used = marks.productions.ones().map(ProductionId::from_usize);
        Some(outcome.map(|()| used.collect()))
    }
}

#[derive(Default)]
struct Marks {
    productions: FixedBitSet,
    /// Each stands for [several productions](yard_runtime::lr::elided).
    tails: FixedBitSet,
    /// The forest of the present split. Invariant: it is empty while there is one stack.
    region: Sppf,
    /// Whether a split has left a node with several ways to derive it.
    has_choice: bool,
}

impl Sink<()> for Marks {
    type Failure = Infallible;
    const TAKES_TAILS: bool = true;

    #[inline(always)]
    fn shift(&mut self, token: Lexeme<()>) -> Outcome<(), Infallible> {
        if self.has_choice {
            // It only ends the parse. Nobody sees it.
            return Err(failure(ErrorKind::TooAmbiguous, token.start..token.end));
        }
        Ok(())
    }

    #[inline(always)]
    fn reduce(&mut self, production: u32) -> Outcome<(), Infallible> {
        self.productions.insert(production as usize);
        Ok(())
    }

    #[inline(always)]
    fn tail(&mut self, tail: u32) {
        self.tails.grow_and_insert(tail as usize);
    }

    fn forest(&mut self) -> Option<&mut Sppf> {
        Some(&mut self.region)
    }

    fn absorb(&mut self, region: NondeterministicRegion<()>) {
        let mut todo: Vec<NodeId> = region.path.iter().map(|entry| entry.node).collect();
        while let Some(node) = todo.pop() {
            if self.region.is_leaf(node) {
                continue;
            }
            let Some(packed) = self.region.only_packed(node) else {
                self.has_choice = true;
                break;
            };
            self.productions.insert(packed.production as usize);
            todo.extend(packed.parts());
        }
        self.region.clear();
    }
}
