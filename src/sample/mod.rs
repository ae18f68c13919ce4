//! Generates sentences of a grammar, and near misses that it rejects.

mod sentences;
mod spelling;

use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::tables::OwnedTables;
use crate::diagnostic::Checked;
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::Grammar;
use crate::ir::cfg::{Cfg, ProductionId};
use crate::lower::{lower, Pass};
use std::convert::Infallible;
use yard_runtime::error::Outcome;
use yard_runtime::forest::ParseForest;
use yard_runtime::input::{Buffered, Lexeme, ANY_GAP};
use yard_runtime::lr::{recognize, Parser, Sink};

pub use sentences::{Demands, Sampler};
pub use spelling::{words, Speller};

pub type Sentence = Vec<TerminalId>;

/// yard's own parser, which decides whether a sequence of tokens is a sentence.
pub struct Reference {
    pub cfg: Cfg,
    pub tables: OwnedTables,
}

/// For each token of a sentence, what may lie before it: a union of `ADJACENT`, `SPACED` and
/// `NEW_LINE`. A token past the end of the list may have anything.
pub type Gaps = [u8];

fn gap_at(gaps: &Gaps, at: usize) -> u8 {
    gaps.get(at).copied().unwrap_or(ANY_GAP)
}

pub fn source(tokens: &[TerminalId]) -> Buffered<()> {
    source_with_gaps(tokens, &[])
}

fn source_with_gaps(tokens: &[TerminalId], gaps: &Gaps) -> Buffered<()> {
    let lexeme = |(at, token): (usize, &TerminalId)| Lexeme {
        kind: token.raw(),
        gap: gap_at(gaps, at),
        start: at,
        end: at + 1,
        payload: (),
    };
    Buffered::new(tokens.iter().enumerate().map(lexeme).collect(), None)
}

struct Reductions(Vec<ProductionId>);

impl Sink<()> for Reductions {
    type Failure = Infallible;

    fn shift(&mut self, _: Lexeme<()>) -> Outcome<(), Infallible> {
        Ok(())
    }

    fn reduce(&mut self, production: u32) -> Outcome<(), Infallible> {
        self.0.push(ProductionId::from_raw(production));
        Ok(())
    }
}

impl Reference {
    pub fn of(grammar: &Grammar) -> Checked<Reference> {
        Reference::new(Cfg::new(
            lower(grammar.clone(), Pass::BNF)?,
            Vocabulary::of(grammar),
        )?)
    }

    pub fn new(cfg: Cfg) -> Checked<Reference> {
        Ok(Reference {
            tables: OwnedTables::new(&cfg, &ResolvedAutomaton::new(&cfg)?),
            cfg,
        })
    }

    pub fn accepts(&self, tokens: &[TerminalId]) -> bool {
        recognize::<_, Infallible>(&self.tables.borrowed(), source(tokens), 0).is_ok()
    }

    /// The productions of the chosen derivation, each after its parts.
    pub fn reductions(&self, tokens: &[TerminalId]) -> Option<Vec<ProductionId>> {
        let mut reductions = Reductions(Vec::new());
        Parser::new(&self.tables.borrowed(), source(tokens), 0)
            .run(&mut reductions)
            .ok()?;
        Some(reductions.0)
    }

    /// The productions that any derivation uses, and the number of derivations, which saturates.
    pub fn derivations(&self, tokens: &[TerminalId]) -> Option<(Vec<ProductionId>, u64)> {
        self.derivations_with_gaps(tokens, &[])
    }

    fn derivations_with_gaps(
        &self,
        tokens: &[TerminalId],
        gaps: &Gaps,
    ) -> Option<(Vec<ProductionId>, u64)> {
        let tables = self.tables.borrowed();
        let ParseForest { graph, root, .. } =
            ParseForest::new::<_, Infallible>(&tables, source_with_gaps(tokens, gaps), 0).ok()?;
        let order = graph.postorder(&[root]).0;
        let packed_nodes = order.iter().flat_map(|&node| graph.packed_nodes(node));
        let count = yard_runtime::forest::count::saturating_counts(&graph, &order)[root.index()];
        Some((
            packed_nodes
                .map(|packed| ProductionId::from_raw(packed.production))
                .collect(),
            count,
        ))
    }
}
