//! Runs the runtime on tables in memory, with no compile step.

use crate::diagnostic::Checked;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::Grammar;
use crate::lexer::patterns::Lexicon;
use crate::lexer::OwnedDfa;
use crate::lower::{lower, Pass};
use crate::lr::cfg::Cfg;
use crate::lr::conflicts::Settled;
use crate::lr::tables::OwnedTables;
use crate::runtime::error::{locate, Error};
use crate::runtime::lexer::Lexer;
use crate::runtime::tree::{parse_tree, Tree};

/// A parser for a [`Grammar`](crate::Grammar), from its first entry point.
pub struct Parser {
    pub(crate) vocabulary: Vocabulary,
    pub(crate) tables: OwnedTables,
    pub(crate) dfa: OwnedDfa,
    pub(crate) limits: crate::limits::Limits,
}

impl Parser {
    pub(crate) fn new(grammar: &Grammar) -> Checked<Parser> {
        let cfg = Cfg::new(lower(grammar.clone(), Pass::BNF)?, Vocabulary::of(grammar))?;
        let tables = OwnedTables::new(&cfg, &Settled::new(&cfg)?);
        let dfa = OwnedDfa::new(&Lexicon::new(grammar, &cfg.vocabulary)?, cfg.vocabulary.terminals.len())?;
        Ok(Parser { vocabulary: cfg.vocabulary, tables, dfa, limits: grammar.limits })
    }

    /// The tree of the text's chosen derivation.
    pub fn parse(&self, text: &str) -> Result<Tree<'_>, Error> {
        parse_tree(&self.tables.borrowed(), Lexer::new(self.dfa.borrowed(), text), 0).map_err(|mut error| {
            locate(std::slice::from_mut(&mut *error), Some(text));
            *error
        })
    }
}

impl std::fmt::Debug for Parser {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Parser").finish_non_exhaustive()
    }
}
