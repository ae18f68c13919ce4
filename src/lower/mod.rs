//! Passes from grammar to grammar. Each keeps the language, the derivations and the values.

mod attributes;
pub mod characters;
mod ebnf;
mod groups;
mod helpers;
mod inline;
pub mod levels;
mod lifting;
mod locations;
mod macros;
pub mod operators;
mod parameters;
mod permutations;
mod predicates;
mod repetition;

use crate::diagnostic::Checked;
use crate::grammar::Grammar;

pub use lifting::descriptive_name;
pub use locations::beside_nothing;

/// A lowering pass. Each relies on those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pass {
    Permutations,
    Repetition,
    Ebnf,
    Macros,
    Groups,
    Attributes,
    Inline,
    Predicates,
}

type Run = fn(&mut Grammar) -> Checked<()>;

const PASSES: [(Pass, &str, Run); 8] = [
    (Pass::Permutations, "permutations", permutations::run),
    (Pass::Repetition, "repetition", repetition::run),
    (Pass::Ebnf, "ebnf", ebnf::run),
    (Pass::Macros, "macros", macros::run),
    (Pass::Groups, "groups", groups::run),
    (Pass::Attributes, "attributes", attributes::run),
    (Pass::Inline, "inline", inline::run),
    (Pass::Predicates, "predicates", predicates::run),
];

impl Pass {
    /// The last pass that LR tables need. After it, every item is a token or a plain rule.
    pub const BNF: Pass = Pass::Inline;

    pub fn from_name(name: &str) -> Option<Pass> {
        PASSES
            .iter()
            .find(|entry| entry.1 == name)
            .map(|entry| entry.0)
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        PASSES.iter().map(|entry| entry.1)
    }
}

/// Runs the passes up to and including `last`.
pub fn lower(mut grammar: Grammar, last: Pass) -> Checked<Grammar> {
    for (pass, _, run) in PASSES.iter().take_while(|entry| entry.0 <= last) {
        run(&mut grammar)?;
        // The levels of operators in groups are assigned after inlining. If lowering stops before
        // that, they are assigned after the last pass, since a group that is printed as a rule
        // would lose them.
        if *pass == last.min(Pass::Inline) && last >= Pass::Macros {
            levels::run(&mut grammar)?;
        }
    }
    Ok(grammar)
}
