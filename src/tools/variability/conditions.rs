//! What the variables of presence conditions mean, and how a condition reads.

use super::bdd::{Bdd, Cond, Cube, Variable, ALWAYS, NEVER};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// A condition that takes more steps than this to write out is shown by one case of it.
const WRITING_STEPS: usize = 5_000;
/// Factoring takes time quadratic in the number of cubes.
const MOST_FACTORED: usize = 200;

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
    /// For each macro that is compared with numbers, where its facts contradict each other. As one
    /// diagram these could take exponential room.
    contradictions: IndexMap<String, Cond>,
}

/// One configuration: the variables that are not as they are where no macro is defined.
pub struct Example(FxHashSet<Variable>);

impl Conditions {
    pub fn new(most_nodes: usize) -> Conditions {
        let (facts, bounds, contradictions) = Default::default();
        Conditions {
            bdd: Bdd::new(most_nodes),
            facts,
            in_negation: false,
            bounds,
            contradictions,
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
            let bounds = self.bounds.entry(name.clone()).or_default();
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
            let all = self.contradictions.entry(name).or_insert(NEVER);
            *all = self.bdd.or(*all, contradiction);
        }
        cond
    }

    /// Whether a test has compared the macro with a number.
    pub fn compares(&self, name: &str) -> bool {
        self.bounds.contains_key(name)
    }

    /// `ALWAYS` or `NEVER` if the condition differs from that only by contradictions, such as `A >=
    /// 2 && A < 1`.
    pub fn settled(&mut self, cond: Cond) -> Cond {
        if !self.is_possible(cond) {
            NEVER
        } else if !self.is_possible(!cond) {
            ALWAYS
        } else {
            cond
        }
    }

    pub fn is_possible(&mut self, cond: Cond) -> bool {
        if cond <= NEVER || self.contradictions.is_empty() {
            return cond != NEVER;
        }
        self.example(cond, &[]).is_some()
    }

    /// The value of a variable where no macro is defined.
    fn unconfigured(&self, variable: Variable) -> bool {
        let (fact, sense) = self.meaning(variable);
        let is_true = match fact {
            Fact::Defined(_) => false,
            Fact::AtLeast(_, bound) => *bound <= 0,
            Fact::Other(_) => sense.by_default,
        };
        is_true != sense.is_negated
    }

    pub fn holds_in(&self, cond: Cond, example: &Example) -> bool {
        self.bdd.holds(cond, |variable| {
            self.unconfigured(variable) != example.0.contains(&variable)
        })
    }

    /// A configuration of `cond` with few macros, which is in none of `avoided`.
    ///
    /// It takes one of those into account only once a candidate has fallen into it, so their union,
    /// which may be vast, is never built.
    pub fn example(&mut self, mut cond: Cond, avoided: &[Cond]) -> Option<Example> {
        while cond != NEVER {
            let nearest = self.bdd.nearest(cond, &|each| self.unconfigured(each));
            let example = Example(nearest);
            let all = self.contradictions.values().chain(avoided).copied();
            let met: Vec<Cond> = all.filter(|&each| self.holds_in(each, &example)).collect();
            let Some(&first) = met.first() else {
                return Some(example);
            };
            if met.iter().any(|&each| !self.bdd.overlap(cond, !each)) {
                return None;
            }
            cond = self.bdd.and(cond, !first);
        }
        None
    }

    /// What `-D` must define for a configuration like [`Conditions::example`]: `NAME`, or else
    /// `NAME=VALUE`.
    pub fn definitions(&mut self, cond: Cond, avoided: &[Cond]) -> Option<Vec<String>> {
        let example = self.example(cond, avoided)?;
        let mut changed: Vec<Variable> = example.0.iter().copied().collect();
        changed.sort_unstable();
        let name = |&variable: &Variable| match self.meaning(variable).0 {
            Fact::Defined(name) => Some(name.as_str()),
            _ => None,
        };
        let names: Vec<&str> = changed.iter().filter_map(name).collect();
        let is_plain = self.holds(cond, &names) && !avoided.iter().any(|&c| self.holds(c, &names));
        let definition = |&name: &&str| {
            let bounds = self.bounds.get(name).filter(|_| !is_plain);
            let mut value = 1;
            for (&bound, &at_least) in bounds.into_iter().flatten() {
                if !self.holds_in(at_least, &example) {
                    value = value.min(bound - 1);
                    break;
                }
                value = value.max(bound);
            }
            match value {
                1 => name.to_owned(),
                _ => format!("{name}={value}"),
            }
        };
        Some(names.iter().map(definition).collect())
    }

    /// Where the facts about the macros that `cond` compares do not contradict each other.
    fn feasible(&mut self, cond: Cond) -> Cond {
        let mut feasible = ALWAYS;
        for variable in self.bdd.support(cond) {
            if let Fact::AtLeast(name, _) = self.meaning(variable).0 {
                let contradiction = self.contradictions[name];
                feasible = self.bdd.and(feasible, !contradiction);
            }
        }
        feasible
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

    /// A sum of the cubes, or the product of their opposites, in which a literal that several have is
    /// written once: `A && (B || C)`. Also whether its outermost operator is the one between cubes.
    fn factored(&self, mut cubes: Vec<Cube>, is_sum: bool) -> (String, bool) {
        let [inner, outer] = if is_sum {
            [" && ", " || "]
        } else {
            [" || ", " && "]
        };
        let literal =
            |&(variable, value): &(Variable, bool)| self.literal((variable, value == is_sum));
        // Each term, and whether it has an operator.
        let mut terms: Vec<(String, bool)> = Vec::new();
        while let Some(first) = cubes.first() {
            let mut counts: IndexMap<(Variable, bool), usize> = IndexMap::new();
            for &each in cubes.iter().flatten() {
                *counts.entry(each).or_default() += 1;
            }
            let commonest = counts.into_iter().rev().max_by_key(|each| each.1);
            let Some((common, 2..)) = commonest else {
                let literals: Vec<String> = first.iter().map(literal).collect();
                terms.push((literals.join(inner), literals.len() > 1));
                cubes.remove(0);
                continue;
            };
            let mut with: Vec<Cube> = cubes
                .extract_if(.., |cube| cube.contains(&common))
                .collect();
            for cube in &mut with {
                cube.retain(|each| *each != common);
            }
            let term = match self.factored(with, is_sum) {
                (rest, true) => format!("{}{inner}({rest})", literal(&common)),
                (rest, false) => format!("{}{inner}{rest}", literal(&common)),
            };
            terms.push((term, true));
        }
        let has_several = terms.len() > 1;
        let enclosed = |(text, is_compound): (String, bool)| match is_compound && has_several {
            true => format!("({text})"),
            false => text,
        };
        let terms: Vec<String> = terms.into_iter().map(enclosed).collect();
        (terms.join(outer), has_several)
    }

    /// The shortest of a sum of products, a product of sums and their factored forms, in C's notation.
    pub fn text(&mut self, cond: Cond) -> String {
        if cond <= NEVER {
            return (cond == ALWAYS).to_string();
        }
        let feasible = self.feasible(cond);
        let is_chain = feasible == ALWAYS && (self.bdd.is_cube(cond) || self.bdd.is_cube(!cond));
        let [sum, product] = [cond, !cond].map(|cond| {
            if is_chain {
                return self.bdd.is_cube(cond).then(|| vec![self.bdd.example(cond)]);
            }
            let lower = self.bdd.and(cond, feasible);
            let upper = self.bdd.or(cond, !feasible);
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
        let mut forms = Vec::new();
        for (cubes, is_sum) in [(sum, true), (product, false)] {
            if let Some(cubes) = cubes {
                forms.push(write(cubes.clone(), is_sum));
                if cubes.len() <= MOST_FACTORED {
                    forms.push(self.factored(cubes, is_sum).0);
                }
            }
        }
        forms
            .into_iter()
            .min_by_key(String::len)
            .unwrap_or_else(|| format!("({}) || …", write(vec![self.bdd.example(cond)], true)))
    }
}
