//! Runs the runtime on tables in memory, with no compile step.

use crate::automata::lexer::lexicon::Lexicon;
use crate::automata::lexer::OwnedDfa;
use crate::automata::lr::conflicts::Settled;
use crate::automata::lr::tables::OwnedTables;
use crate::diagnostic::Checked;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::Grammar;
use crate::ir::cfg::Cfg;
use crate::lower::{lower, Pass};
use crate::runtime::declared::{declared, Declared};
use crate::runtime::error::{finish, Error, Outcome};
use crate::runtime::expand::expanded;
use crate::runtime::forest::Parsed;
use crate::runtime::lexer::Lexer;
use crate::runtime::scanner::Dfa;
use crate::runtime::tables::Tables;
use crate::runtime::token::Source;
use crate::runtime::tree::{parse_tree, Tree};
use crate::tools::expand::{self, Compiled};
use std::convert::Infallible;

/// A parser for a [`Grammar`](crate::Grammar), from its first entry point.
pub struct Parser {
    pub(crate) vocabulary: Vocabulary,
    pub(crate) tables: OwnedTables,
    pub(crate) dfa: OwnedDfa,
    pub(crate) macros: Option<Compiled>,
    pub(crate) limits: crate::limits::Limits,
}

impl Parser {
    pub(crate) fn new(grammar: &Grammar) -> Checked<Parser> {
        let cfg = Cfg::new(lower(grammar.clone(), Pass::BNF)?, Vocabulary::of(grammar))?;
        Parser::with_cfg(grammar, &cfg)
    }

    /// `cfg` is `grammar`, lowered. The parser numbers its productions alike.
    pub(crate) fn with_cfg(grammar: &Grammar, cfg: &Cfg) -> Checked<Parser> {
        let settled = Settled::new(cfg)?;
        let dfa = OwnedDfa::new(
            &Lexicon::new(grammar, &cfg.vocabulary)?,
            cfg.vocabulary.terminals.len(),
        )?;
        let tables = OwnedTables::with_choices(cfg, &settled, &dfa.choices);
        Ok(Parser {
            macros: expand::compile(cfg)?,
            vocabulary: cfg.vocabulary.clone(),
            tables,
            dfa,
            limits: grammar.limits,
        })
    }

    fn tree(&self, source: impl Source<Payload = ()>, text: &str) -> Outcome<Tree<'_>, Infallible> {
        match &self.macros {
            Some(compiled) => expanded_tree(
                compiled,
                &Parsed::new(&self.tables.borrowed(), source, 0)?,
                text,
            ),
            None => parse_tree(&self.tables.borrowed(), source, 0),
        }
    }

    /// The tree of the text's chosen derivation, with its syntax macros expanded.
    pub fn parse(&self, text: &str) -> Result<Tree<'_>, Error> {
        let tables = self.tables.borrowed();
        let tree = if tables.declarable.is_empty() {
            self.tree(Lexer::new(self.dfa.borrowed(), text), text)
        } else {
            self.tree(declared_in(&tables, &self.dfa, text), text)
        };
        finish(tree, Some(text))
    }
}

/// The tokens of a text, for a grammar that declares names.
pub fn declared_in<'a>(
    tables: &'a Tables<'a>,
    dfa: &'a OwnedDfa,
    text: &'a str,
) -> Declared<'a, Lexer<'a, Dfa<'a>>> {
    declared(tables, Lexer::new(dfa.borrowed(), text), Some(text), 0)
}

/// Advice for a syntax error that may be for want of a declaration. `found` is the kind and the text
/// of the wrong token, and `before` of the one before it.
pub fn undeclared_name(
    tables: &Tables,
    before: Option<(u32, &str)>,
    found: (u32, &str),
    expected: &[String],
) -> Option<String> {
    let &[plain, declared, ..] = tables.declarable else {
        return None;
    };
    let declared = tables.display_name(declared);
    let would_fit = found.0 == plain && expected.iter().any(|name| name == declared);
    let (_, name) = match would_fit {
        true => found,
        false => before.filter(|before| before.0 == plain)?,
    };
    Some(format!(
        "if `{name}` is meant as a {declared}, nothing declares it so here"
    ))
}

pub fn expanded_tree<'t>(
    compiled: &'t Compiled,
    parsed: &Parsed<()>,
    text: &str,
) -> Outcome<Tree<'t>, Infallible> {
    let core = compiled.core_tables.borrowed();
    let plain = expanded(&compiled.macros.borrowed(), &core, parsed, text, |()| ())?;
    Ok(plain.tree_in(&core, &mut Default::default(), plain.root))
}

impl std::fmt::Debug for Parser {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Parser").finish_non_exhaustive()
    }
}
