//! Runs the runtime on tables in memory, with no compile step.

pub mod analysis;
pub mod messages;
pub mod unrun;

use crate::automata::lexer::lexicon::Lexicon;
use crate::automata::lexer::OwnedDfa;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::tables::OwnedTables;
use crate::automata::macros::{self, Compiled};
use crate::diagnostic::Checked;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::Grammar;
use crate::ir::cfg::Cfg;
use crate::lower::{lower, Pass};
use analysis::{Analyzer, Need};
use std::convert::Infallible;
use unrun::{conjunction, Assumption, Unrun};
use yard_runtime::error::{explained, finish, Error, ErrorKind, Outcome};
use yard_runtime::forest::ParseForest;
use yard_runtime::lexer::{Lexer, Notes};
use yard_runtime::tables::Tables;
use yard_runtime::tree::Tree;

/// A parser for a [`Grammar`](crate::Grammar), from its first entry point.
pub struct Parser {
    pub(crate) vocabulary: Vocabulary,
    pub(crate) tables: OwnedTables,
    pub(crate) dfa: OwnedDfa,
    pub(crate) macros: Option<Compiled>,
    pub(crate) unrun: Unrun,
    pub(crate) limits: crate::limits::Limits,
}

impl Parser {
    pub(crate) fn new(grammar: &Grammar) -> Checked<Parser> {
        let cfg = Cfg::new(lower(grammar.clone(), Pass::BNF)?, Vocabulary::of(grammar))?;
        Parser::with_cfg(grammar, &cfg)
    }

    /// `cfg` is `grammar`, lowered. The parser numbers its productions alike.
    pub(crate) fn with_cfg(grammar: &Grammar, cfg: &Cfg) -> Checked<Parser> {
        let dfa = OwnedDfa::new(
            &Lexicon::new(grammar, &cfg.vocabulary)?,
            cfg.vocabulary.terminals.len(),
        )?;
        let macros = macros::compile(cfg)?;
        let tables = match &macros {
            Some(compiled) => compiled.surface_tables(cfg, &dfa.choices)?,
            None => OwnedTables::with_choices(cfg, &ResolvedAutomaton::new(cfg)?, &dfa.choices),
        };
        // The code that counts is that of an input's expansion.
        let with_code = macros.as_ref().map_or(cfg, |compiled| &compiled.core);
        Ok(Parser {
            unrun: Unrun::new(grammar, with_code, dfa.rules.unrun.clone()),
            macros,
            vocabulary: cfg.vocabulary.clone(),
            tables,
            dfa,
            limits: grammar.limits,
        })
    }

    /// `tables` are this parser's own, and the lexer of `text` adds to `notes`.
    pub(crate) fn analyzer<'a, 't>(
        &'t self,
        tables: &'a Tables<'t>,
        text: &'a str,
        notes: &'a Notes,
    ) -> Analyzer<'a, 't>
    where
        't: 'a,
    {
        Analyzer {
            tables,
            macros: self.macros.as_ref(),
            unrun: &self.unrun,
            text,
            notes,
            checks_code: true,
        }
    }

    /// The tree of the text's chosen derivation, with its syntax macros expanded.
    ///
    /// No code of the grammar is run. If the tree rests on a predicate, or on a test in a scanner's
    /// action, the result is [`NotRun`](crate::ParseErrorKind::NotRun), unless the grammar was loaded
    /// with [`Options::approximate`](crate::Options::approximate).
    pub fn parse(&self, text: &str) -> Result<Tree<'_>, Error> {
        let (tree, assumptions) = self.parse_assuming(text)?;
        match assumptions.first().filter(|_| !self.unrun.approximate) {
            None => Ok(tree),
            Some(first) => {
                let message = format!("the tree holds only if {}", conjunction(&assumptions));
                let error = explained(ErrorKind::NotRun, message, first.span.clone());
                finish(Err(error), Some(text))
            }
        }
    }

    /// As [`Parser::parse`], but the grammar's predicates and its scanner's tests are taken to hold.
    /// Those on which the tree rests come with it.
    pub fn parse_assuming(&self, text: &str) -> Result<(Tree<'_>, Vec<Assumption>), Error> {
        let (tables, notes) = (self.tables.borrowed(), Notes::default());
        let lexer = || Lexer::new(self.dfa.borrowed(), text).noting(&notes);
        let analyzer = self.analyzer(&tables, text, &notes);
        let outcome = analyzer.analyze(Need::Tree, lexer, &mut Default::default());
        let outcome =
            outcome.map(|found| (found.tree.expect("a tree was needed"), found.assumptions));
        let outcome = outcome.map_err(|error| self.unrun.cause_of(error, &notes.borrow()));
        finish(outcome, Some(text))
    }
}

/// The tree of an input with its syntax macros expanded. `assume` gets the expansion's forest, to find
/// the code that the answer rests on.
pub fn expanded_tree<'t>(
    compiled: &'t Compiled,
    parsed: &ParseForest<()>,
    text: &str,
    assume: impl FnOnce(&ParseForest<()>) -> Outcome<Vec<Assumption>, Infallible>,
) -> Outcome<(Tree<'t>, Vec<Assumption>), Infallible> {
    compiled.expand(parsed, text, |_, forest| {
        Ok((compiled.tree(forest), assume(forest)?))
    })
}

impl std::fmt::Debug for Parser {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Parser").finish_non_exhaustive()
    }
}
