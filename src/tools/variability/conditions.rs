//! What the variables of presence conditions mean, and how a condition reads.

use super::bdd::{Bdd, Cond, Cube, Variable, ALWAYS, NEVER};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// A condition that takes more steps than this to write out is shown by one case of it.
const WRITING_STEPS: usize = 5_000;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Fact {
    Defined(String),
    AtLeast(String, i128),
    /// An expression that depends on the values of free macros in some other way.
    Other(String),
}

#[derive(Clone, Copy)]
struct Sense {
    /// The fact's truth where every defined macro has the value that a plain `-D` gives.
    by_default: bool,
    /// The variable stands for the fact's opposite. Diagrams are smallest where true variables add
    /// to the input.
    is_negated: bool,
}

pub struct Conditions {
    pub bdd: Bdd,
    facts: IndexMap<Fact, Sense>,
    /// Whether new facts are met in a test such as `#ifndef`.
    pub in_negation: bool,
    bounds: FxHashMap<String, BTreeMap<i128, Cond>>,
    /// The configurations in which the facts do not contradict each other.
    pub feasible: Cond,
}

impl Conditions {
    pub fn new(most_steps: usize) -> Conditions {
        let (facts, bounds) = Default::default();
        Conditions {
            bdd: Bdd::new(most_steps),
            facts,
            in_negation: false,
            bounds,
            feasible: ALWAYS,
        }
    }

    pub fn fact(&mut self, fact: Fact, by_default: bool) -> Cond {
        let count = self.facts.len();
        let entry = self.facts.entry(fact.clone());
        let index = entry.index();
        let sense = entry.or_insert(Sense {
            by_default,
            is_negated: self.in_negation,
        });
        let variable = self.bdd.variable(index as Variable + 1);
        let cond = if sense.is_negated {
            !variable
        } else {
            variable
        };
        if let (Fact::AtLeast(name, bound), true) = (fact, index == count) {
            // A macro that is not defined counts as 0.
            let defined = self.fact(Fact::Defined(name.clone()), true);
            let without_value = self.bdd.and(!defined, if bound > 0 { cond } else { !cond });
            let bounds = self.bounds.entry(name).or_default();
            let lower = bounds
                .range(..bound)
                .next_back()
                .map(|(_, &lower)| self.bdd.and(cond, !lower));
            let higher = bounds
                .range(bound..)
                .next()
                .map(|(_, &higher)| self.bdd.and(higher, !cond));
            bounds.insert(bound, cond);
            let contradiction = self
                .bdd
                .any(lower.into_iter().chain(higher).chain([without_value]));
            self.feasible = self.bdd.and(self.feasible, !contradiction);
        }
        cond
    }

    /// `ALWAYS` or `NEVER` if the condition differs from that only by contradictions, such as `A >=
    /// 2 && A < 1`.
    pub fn settled(&mut self, cond: Cond) -> Cond {
        match self.bdd.and(cond, self.feasible) {
            NEVER => NEVER,
            possible if possible == self.feasible => ALWAYS,
            _ => cond,
        }
    }

    /// Whether the condition holds where just these macros are defined.
    pub fn holds(&self, cond: Cond, defined: &[&str]) -> bool {
        self.bdd.holds(cond, |variable| {
            let (fact, sense) = self.meaning(variable);
            let is_true = match fact {
                Fact::Defined(name) => defined.contains(&name.as_str()),
                Fact::AtLeast(name, bound) if !defined.contains(&name.as_str()) => *bound <= 0,
                _ => sense.by_default,
            };
            is_true != sense.is_negated
        })
    }

    fn meaning(&self, variable: Variable) -> (&Fact, &Sense) {
        self.facts
            .get_index(variable as usize - 1)
            .expect("each variable has its fact")
    }

    fn literal(&self, (variable, value): (Variable, bool)) -> String {
        let (fact, sense) = self.meaning(variable);
        let value = value != sense.is_negated;
        match fact {
            Fact::Defined(name) => format!("{}{name}", if value { "" } else { "!" }),
            Fact::AtLeast(name, bound) => {
                format!("{name} {} {bound}", if value { ">=" } else { "<" })
            }
            Fact::Other(text) => format!("{}({text})", if value { "" } else { "!" }),
        }
    }

    /// The shorter of a sum of products and a product of sums, in C's notation.
    pub fn text(&mut self, cond: Cond) -> String {
        if cond <= NEVER {
            return (cond == ALWAYS).to_string();
        }
        let is_chain =
            self.feasible == ALWAYS && (self.bdd.is_cube(cond) || self.bdd.is_cube(!cond));
        let [sum, product] = [cond, !cond].map(|cond| {
            if is_chain {
                return self.bdd.is_cube(cond).then(|| vec![self.bdd.example(cond)]);
            }
            let lower = self.bdd.and(cond, self.feasible);
            let upper = self.bdd.or(cond, !self.feasible);
            self.bdd
                .cover(lower, upper, &mut { WRITING_STEPS })
                .map(|found| found.0)
                .filter(|cubes| !cubes.concat().is_empty())
        });
        let write = |cubes: Vec<Cube>, is_sum: bool| {
            let (inner, outer) = if is_sum {
                (" && ", " || ")
            } else {
                (" || ", " && ")
            };
            let term = |cube: &Cube| {
                let text = cube
                    .iter()
                    .map(|&(variable, value)| self.literal((variable, value == is_sum)))
                    .collect::<Vec<_>>()
                    .join(inner);
                if cube.len() > 1 && cubes.len() > 1 {
                    format!("({text})")
                } else {
                    text
                }
            };
            cubes.iter().map(term).collect::<Vec<_>>().join(outer)
        };
        let forms = sum
            .map(|cubes| write(cubes, true))
            .into_iter()
            .chain(product.map(|cubes| write(cubes, false)));
        forms
            .min_by_key(String::len)
            .unwrap_or_else(|| format!("({}) || …", write(vec![self.bdd.example(cond)], true)))
    }
}
