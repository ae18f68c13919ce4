//! Finds one configuration of a condition.

use super::{Conditions, Fact, MacroId};
use crate::preprocess::bdd::{Cond, Variable, NEVER};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

/// How often values are drawn for the macros of terms, before the search for an example ends.
const DRAWS: usize = 300;

/// One assignment: the variables that are not as they are where no macro is defined.
pub struct Example(FxHashSet<Variable>);

/// The values of some macros. `None` is for one that is undefined, as all others are.
type Values = IndexMap<MacroId, Option<i128>>;

impl Conditions {
    pub fn holds_in(&self, cond: Cond, example: &Example) -> bool {
        self.bdd.holds(cond, |variable| {
            self.meaning(variable).unconfigured != example.0.contains(&variable)
        })
    }

    /// An assignment of `cond` with few macros, which is in none of `avoided`.
    ///
    /// It takes one of those into account only once a candidate has fallen into it, so their union,
    /// which may be vast, is never built.
    pub fn example(&mut self, mut cond: Cond, avoided: &[Cond]) -> Option<Example> {
        while cond != NEVER {
            let example = Example(
                self.bdd
                    .nearest(cond, &|each| self.meaning(each).unconfigured),
            );
            let all = avoided.iter().copied();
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

    /// What `-D` must define for a configuration of `cond` that is in none of `avoided`, each as
    /// `NAME` or `NAME=VALUE`. `None` if there is none, or if no values were found that make the
    /// terms in the condition true.
    pub fn definitions(&mut self, cond: Cond, avoided: &[Cond]) -> Option<Vec<String>> {
        let example = self.example(cond, avoided)?;
        let mut changed = Vec::from_iter(example.0.iter().copied());
        changed.sort_unstable();
        let mut values = Values::new();
        for &variable in &changed {
            if let Fact::Value(id, _) = self.meaning(variable).fact {
                let value = || self.value_where(id, |cell| self.holds_in(cell, &example));
                values.entry(id).or_insert_with(value);
            }
        }
        let fits = |values: &Values| {
            let holds = |&cond: &Cond| self.holds_with(cond, &|id| *values.get(&id)?);
            holds(&cond) && !avoided.iter().any(holds)
        };
        if !fits(&values) {
            changed.extend(self.bdd.support(cond));
            changed.sort_unstable();
            values = self.drawn(values, &changed).find(fits)?;
        }
        values.sort_unstable_keys();
        // Where any value will do, a plain `-D` reads best.
        for at in 0..values.len() {
            if let Some(value) = values[at].filter(|&value| value != self.plain_value()) {
                values[at] = Some(self.plain_value());
                let is_built_in = |(&id, _)| self.range(id).built_in.is_some();
                if values.get_index(at).is_some_and(is_built_in) || !fits(&values) {
                    values[at] = Some(value);
                }
            }
        }
        let written = |(&id, &value): (&MacroId, &Option<i128>)| match value? {
            value if value == self.plain_value() => Some(self.name(id).to_owned()),
            value => Some(format!("{}={}", self.name(id), self.spelled(value))),
        };
        Some(values.iter().filter_map(written).collect())
    }

    /// Copies of `values` with likely values for the macros in the terms of these variables.
    fn drawn(&self, values: Values, variables: &[Variable]) -> impl Iterator<Item = Values> {
        let mut macros = indexmap::IndexSet::<MacroId>::new();
        let mut constants = vec![0, 1, 2];
        for &variable in variables {
            if let Fact::Term(term) = self.meaning(variable).fact {
                macros.extend(self.terms.macros(term));
                self.terms.add_constants(term, &mut constants);
            }
        }
        constants.extend(macros.iter().flat_map(|&id| self.landmarks(id)));
        let mut random = fastrand::Rng::with_seed(0);
        (0..if macros.is_empty() { 0 } else { DRAWS }).map(move |_| {
            let mut values = values.clone();
            for &id in &macros {
                let near = constants[random.usize(..constants.len())] + random.i128(-1..=1);
                if random.u8(..4) > 0 {
                    values.insert(id, Some(near));
                }
            }
            values
        })
    }
}
