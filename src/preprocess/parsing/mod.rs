//! Parses the preprocessor's output.
//!
//! Output with no condition is just a text, which the ordinary parser reads in [`one_text`].
//! Otherwise [`all_texts`] runs these stages:
//!
//! 1. [`lexing`] finds each configuration's tokens in the pieces of the output.
//! 2. [`parser`] offers them to the [`stacks`], which are the runtime's graph-structured stack with a
//!    presence condition on each edge. That builds one [`forest`] for all configurations.
//! 3. [`filters`] leave each configuration the derivation that the ordinary parser would choose.
//! 4. [`macros`] expands the grammar's syntax macros, and [`tree_builder`] makes the [`tree`].

mod all_texts;
mod edits;
mod expected;
mod filters;
pub mod forest;
mod graft;
pub mod lexing;
mod macros;
mod messages;
mod one_text;
mod parser;
mod recovery;
mod scopes;
mod stacks;
pub mod tree;
mod tree_builder;
mod unrun;

use super::bdd::Cond;
use super::output::{Output, Projection};
use super::unit::Unit;
use crate::diagnostic::Diagnostic;
use crate::interpret::unrun::Question;
use crate::{Assumption, Parser, Tree};
use tree::ChoiceTree;
use yard_runtime::input::words::Dictionary;
use yard_runtime::tables::Tables;

/// What is asked of a parse.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub question: Question,
    /// Whether to go on after a syntax error.
    pub recovers: bool,
    /// If the output is to be read as words that name tokens, the words. It must have no conditions.
    pub dictionary: Option<&'a Dictionary<'a>>,
}

impl Request<'_> {
    pub fn new(question: Question) -> Self {
        Request {
            question,
            recovers: false,
            dictionary: None,
        }
    }
}

#[derive(Default)]
pub enum Trees<'t> {
    /// No tree was asked for, or no configuration has one.
    #[default]
    None,
    /// The ordinary tree of output with no conditions. Its spans are in the projection's text.
    One(Box<Tree<'t>>, Projection),
    All(ChoiceTree<'t>),
}

#[derive(Default)]
pub struct Parsed<'t> {
    pub trees: Trees<'t>,
    /// What the answer rests on, and where. The spans are in the output.
    pub assumptions: Vec<(Assumption, Cond)>,
}

/// What all stages of one parse read.
struct Job<'a, 't> {
    parser: &'t Parser,
    tables: Tables<'t>,
    output: &'a Output,
    request: Request<'a>,
}

impl Job<'_, '_> {
    fn wants_tree(&self) -> bool {
        self.request.question != Question::Verdict
    }
}

/// Errors and warnings go to `unit`.
pub fn parse<'t>(
    parser: &'t Parser,
    output: &Output,
    request: Request,
    unit: &mut Unit,
) -> Parsed<'t> {
    let job = Job {
        parser,
        tables: parser.tables.borrowed(),
        output,
        request,
    };
    if unit.failures.is_total() {
        Parsed::default()
    } else if output.is_unconditional() {
        job.parse_one_text(unit)
    } else if request.dictionary.is_some() {
        unit.give_up(needs_one_text("`--tokens`").inexact());
        Parsed::default()
    } else {
        job.parse_all_texts(unit)
    }
}

/// The error for an option that only means something for one configuration.
pub fn needs_one_text(option: &str) -> Diagnostic {
    Diagnostic::error(format!("{option} needs one text, but this input depends on its configuration"))
        .note("`--config` picks one; `--format tree` shows the conditions that are left, and `--approximate` takes defaults for them")
}
