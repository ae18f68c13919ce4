//! What the variables of presence conditions mean.
//!
//! A configuration leaves each free macro undefined or gives it a value. A variable answers one
//! question about one macro, or says whether a [term](terms) of several macros is true.

mod domains;
mod examples;
mod notation;
pub mod terms;

use super::bdd::{Bdd, Cond, Variable};
use domains::Domain;
pub use domains::{MacroId, Range, TRUE};
use indexmap::{IndexMap, IndexSet};
use terms::{TermId, Terms};

/// A question about the value of a macro. As in `#if`, an undefined one counts as 0.
#[derive(Clone, Copy)]
enum Question {
    Defined,
    Equals(i128),
    AtLeast(i128),
}

impl Question {
    /// `None` stands for an undefined macro.
    fn holds(self, value: Option<i128>) -> bool {
        match self {
            Question::Defined => value.is_some(),
            Question::Equals(wanted) => value.unwrap_or(0) == wanted,
            Question::AtLeast(bound) => value.unwrap_or(0) >= bound,
        }
    }
}

#[derive(Clone, Copy)]
enum Fact {
    Value(MacroId, Question),
    /// The term is true.
    Term(TermId),
}

#[derive(Clone, Copy)]
struct Meaning {
    fact: Fact,
    /// Whether the variable stands for the fact's opposite. Diagrams are smallest where true
    /// variables add to the input.
    is_negated: bool,
    /// The variable's value where no macro is defined.
    unconfigured: bool,
}

pub struct Conditions {
    pub bdd: Bdd,
    /// Whether new variables are met in a test such as `#ifndef`.
    pub in_negation: bool,
    /// Of the variables from 1 on.
    meanings: Vec<Meaning>,
    /// The free macros by their names. A [`MacroId`] is a position here.
    domains: IndexMap<String, Domain>,
    /// The Erlang atoms that macros are compared with. See [`TRUE`].
    atoms: IndexSet<String>,
    pub terms: Terms,
}

impl Conditions {
    /// With `has_atoms`, values are Erlang's, and otherwise C's.
    pub fn new(most_nodes: usize, has_atoms: bool) -> Conditions {
        Conditions {
            bdd: Bdd::new(most_nodes),
            in_negation: false,
            meanings: Vec::new(),
            domains: IndexMap::new(),
            atoms: IndexSet::from(["true".to_owned()]),
            terms: Terms::new(has_atoms),
        }
    }

    fn meaning(&self, variable: Variable) -> Meaning {
        self.meanings[variable as usize - 1]
    }

    /// Makes a variable, and gives the condition that its fact holds.
    fn new_variable(&mut self, fact: Fact) -> Cond {
        // `#if A` adds to the input where `A == 0` fails.
        let is_negated = self.in_negation != matches!(fact, Fact::Value(_, Question::Equals(0)));
        let unconfigured = self.is_true(fact, &|_| None) != is_negated;
        self.meanings.push(Meaning {
            fact,
            is_negated,
            unconfigured,
        });
        let variable = self.bdd.variable(self.meanings.len() as Variable);
        if is_negated {
            !variable
        } else {
            variable
        }
    }

    /// `given` has the value that a configuration gives each macro, if any.
    fn is_true(&self, fact: Fact, given: &dyn Fn(MacroId) -> Option<i128>) -> bool {
        match fact {
            Fact::Value(id, question) => question.holds(given(id).or(self.range(id).built_in)),
            Fact::Term(term) => self.term_is_true(term, given),
        }
    }

    fn holds_with(&self, cond: Cond, given: &dyn Fn(MacroId) -> Option<i128>) -> bool {
        self.bdd.holds(cond, |variable| {
            let meaning = self.meaning(variable);
            self.is_true(meaning.fact, given) != meaning.is_negated
        })
    }

    /// Whether the condition holds where just these macros are defined, each as `NAME` or
    /// `NAME=VALUE`.
    pub fn holds(&self, cond: Cond, definitions: &[&str]) -> bool {
        self.holds_with(cond, &|id| {
            let value = |written: &&str| match written.strip_prefix(self.name(id))? {
                "" => Some(self.plain_value()),
                rest => Some(self.read_value(rest.strip_prefix('=')?)),
            };
            definitions.iter().rev().find_map(value)
        })
    }
}
