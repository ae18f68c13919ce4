//! Writes a condition in C's notation.

use super::{Conditions, Fact, MacroId, Question};
use crate::preprocess::bdd::{Cond, Cube, Variable, ALWAYS, NEVER};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

/// A condition that takes more steps than this to write out is shown by one case of it.
const WRITING_STEPS: usize = 5_000;
/// Factoring takes time quadratic in the number of cubes.
const MOST_FACTORED: usize = 200;
/// Relating the questions about one macro to each other takes time quadratic in their number.
const MOST_RELATED: usize = 256;

impl Conditions {
    /// The assignments to the variables of `cond` that agree with some value of each macro. The
    /// text is free to say anything of the others, such as `A >= 3 && A < 2`, and is shorter so.
    fn feasible(&mut self, cond: Cond) -> Cond {
        let mut support = Vec::from_iter(self.bdd.support(cond));
        support.sort_unstable();
        let mut by_macro: IndexMap<MacroId, Vec<(Variable, Question)>> = IndexMap::new();
        for variable in support {
            if let Fact::Value(id, question) = self.meaning(variable).fact {
                by_macro.entry(id).or_default().push((variable, question));
            }
        }
        by_macro.retain(|_, questions| (2..=MOST_RELATED).contains(&questions.len()));
        let mut feasible = ALWAYS;
        for questions in by_macro.values() {
            let near = |&(_, question): &(Variable, Question)| match question {
                Question::Defined => [None, Some(0), Some(1)],
                Question::Equals(value) | Question::AtLeast(value) => {
                    [value - 1, value, value + 1].map(Some)
                }
            };
            let mut some_value = NEVER;
            for value in questions.iter().flat_map(near) {
                let mut answers = ALWAYS;
                for &(variable, question) in questions {
                    let is_set = question.holds(value) != self.meaning(variable).is_negated;
                    let variable = self.bdd.variable(variable);
                    answers = self
                        .bdd
                        .and(answers, if is_set { variable } else { !variable });
                }
                some_value = self.bdd.or(some_value, answers);
            }
            feasible = self.bdd.and(feasible, some_value);
        }
        feasible
    }

    /// Where a cube gives a macro one value, leaves out the values that it denies.
    fn without_implied(&self, mut cube: Cube) -> Cube {
        let equation = |&(variable, value): &(Variable, bool)| {
            let meaning = self.meaning(variable);
            match meaning.fact {
                Fact::Value(id, Question::Equals(_)) => Some((id, value != meaning.is_negated)),
                _ => None,
            }
        };
        let all = cube.iter().filter_map(equation);
        let fixed: FxHashSet<MacroId> = all.filter(|each| each.1).map(|each| each.0).collect();
        cube.retain(|each| {
            !equation(each).is_some_and(|(id, holds)| !holds && fixed.contains(&id))
        });
        cube
    }

    fn literal(&self, (variable, value): (Variable, bool)) -> String {
        let meaning = self.meaning(variable);
        let pick = |yes: &'static str, no: &'static str| match value != meaning.is_negated {
            true => yes,
            false => no,
        };
        let (name, operator, operand) = match meaning.fact {
            Fact::Term(term) => return format!("{}({})", pick("", "!"), self.terms.text(term)),
            Fact::Value(id, question) => match (self.name(id), question) {
                (name, Question::Defined) => return format!("{}{name}", pick("", "!")),
                (name, Question::Equals(value)) => (name, pick("==", "!="), value),
                (name, Question::AtLeast(bound)) => (name, pick(">=", "<"), bound),
            },
        };
        format!("{name} {operator} {}", self.spelled(operand))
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
                return self
                    .bdd
                    .is_cube(cond)
                    .then(|| vec![self.without_implied(self.bdd.example(cond))]);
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
