//! Picks the cheapest kind of parse that answers a question. The command, `yard test` and the
//! library all come here, so they cannot differ in when macros are expanded or code is reported.

use super::expanded_tree;
use super::unrun::{Assumption, Question, Unrun};
use crate::automata::macros::Compiled;
use crate::ir::cfg::ProductionId;
use crate::usage::UsageFinder;
use std::convert::Infallible;
use yard_runtime::engine::Engine;
use yard_runtime::error::Outcome;
use yard_runtime::forest::ParseForest;
use yard_runtime::input::TokenInput;
use yard_runtime::lexer::Notes;
use yard_runtime::tables::Tables;
use yard_runtime::tree::Tree;

/// What a caller needs of an input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Verdict,
    /// The verdict, with either the productions of the only derivation or the forest.
    Productions,
    /// The tree of the chosen derivation.
    Tree,
    /// That tree, with the forest if there may be other derivations.
    TreeAndAmbiguity,
    /// That tree and the forest.
    TreeAndForest,
    /// Every derivation.
    Forest,
}

impl Need {
    fn question(self) -> Question {
        match self {
            Need::Verdict | Need::Productions => Question::Verdict,
            Need::Tree | Need::TreeAndAmbiguity | Need::TreeAndForest => Question::Tree,
            Need::Forest => Question::Forest,
        }
    }
}

/// What is known of an accepted input. It has at least what was needed.
#[derive(Default)]
pub struct Analysis<'a, 't> {
    /// The tree has its syntax macros expanded, and the forest has not. For [`Need::Forest`] there is
    /// a tree only if the two differ.
    pub tree: Option<Tree<'t>>,
    pub forest: Option<ParseForest<'a, ()>>,
    pub productions: Vec<ProductionId>,
    /// The code of the grammar that the answer rests on.
    pub assumptions: Vec<Assumption>,
}

/// A parser on tables in memory, at work on one input.
pub struct Analyzer<'a, 't> {
    pub tables: &'a Tables<'t>,
    pub macros: Option<&'t Compiled>,
    pub unrun: &'a Unrun,
    /// The input's text, and what its lexer has met of the code that is not run.
    pub text: &'a str,
    pub notes: &'a Notes,
    /// False for a repaired input, which is rejected whatever its predicates would say.
    pub checks_code: bool,
}

impl<'a, 't> Analyzer<'a, 't> {
    /// `input` gives the tokens. It is called again only if a first pass finds that the answer needs
    /// the forest, or in a grammar with predicates.
    pub fn analyze<I: TokenInput<Payload = ()>>(
        &self,
        need: Need,
        input: impl Fn() -> I,
        usage: &mut UsageFinder,
    ) -> Outcome<Analysis<'a, 't>, Infallible> {
        let engine = Engine::new(self.tables, 0);
        let by_forest = || self.analyze_forest(need, engine.forest(input())?);
        // Even a verdict needs the expansion of syntax macros, which can fail.
        if self.macros.is_some() || matches!(need, Need::TreeAndForest | Need::Forest) {
            return by_forest();
        }
        let mut analysis = Analysis::default();
        let lists_productions = need == Need::Productions || self.unrun.has_checks();
        if lists_productions {
            let is_checked = |id: &ProductionId| self.unrun.has_check_in(id.raw());
            match usage.productions(self.tables, input()).transpose()? {
                Some(used) if !used.iter().any(is_checked) => analysis.productions = used,
                _ => return by_forest(),
            }
        }
        if need.question() == Question::Tree {
            let tree = engine.tree(input())?;
            if need == Need::TreeAndAmbiguity && tree.may_be_one_of_several() {
                analysis.forest = Some(engine.forest(input())?);
            }
            analysis.tree = Some(tree);
        } else if !lists_productions {
            engine.recognize(input())?;
        }
        analysis.assumptions = self.assumptions(need, None)?;
        Ok(analysis)
    }

    /// The same for an input whose forest is built already.
    pub fn analyze_forest(
        &self,
        need: Need,
        forest: ParseForest<'a, ()>,
    ) -> Outcome<Analysis<'a, 't>, Infallible> {
        let assume = |forest: &ParseForest<()>| self.assumptions(need, Some(forest));
        let (tree, assumptions) = match self.macros {
            Some(macros) => {
                let (tree, assumptions) = expanded_tree(macros, &forest, self.text, assume)?;
                (Some(tree), assumptions)
            }
            None => {
                let tree = || forest.tree_in(self.tables, &mut Default::default(), forest.root);
                (
                    (need.question() == Question::Tree).then(tree),
                    assume(&forest)?,
                )
            }
        };
        Ok(Analysis {
            tree,
            forest: Some(forest),
            productions: Vec::new(),
            assumptions,
        })
    }

    fn assumptions(
        &self,
        need: Need,
        forest: Option<&ParseForest<()>>,
    ) -> Outcome<Vec<Assumption>, Infallible> {
        let checked = forest.filter(|_| self.checks_code);
        self.unrun
            .assumptions(need.question(), &self.notes.borrow(), checked)
    }
}
