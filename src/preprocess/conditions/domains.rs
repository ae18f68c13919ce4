//! The values of one free macro, divided as finely as the input's tests ask.
//!
//! The values form cells: "undefined", single values, and what is left of each interval between two
//! bounds. A question that cuts a cell in two gets a new variable, which matters only in that cell.
//!
//! Invariant: every assignment to the variables picks exactly one cell, and no cell is empty. So a
//! contradiction such as `A >= 3 && A < 2` is `NEVER` without any search.

use super::{Conditions, Fact, Question};
use crate::preprocess::bdd::{Cond, ALWAYS, NEVER};
use std::collections::BTreeMap;

pub type MacroId = u32;

/// Erlang's atoms are greater than all numbers, so they are numbered from here on. This is `true`.
pub const TRUE: i128 = 1 << 100;

/// The values that a macro may have.
#[derive(Clone, Copy)]
pub struct Range {
    pub start: i128,
    pub end: i128,
    /// For a macro that the language always defines, its value unless an option gives another.
    pub built_in: Option<i128>,
}

impl Range {
    pub const INTEGERS: Range = Range {
        start: i64::MIN as i128,
        end: i64::MAX as i128 + 1,
        built_in: None,
    };
    pub const INTEGERS_AND_ATOMS: Range = Range {
        start: -TRUE,
        end: 2 * TRUE,
        built_in: None,
    };
}

#[derive(Clone, Copy)]
struct Interval {
    /// Where the value is in this interval or a later one.
    at_least: Cond,
    /// Where it is in this one, and has no cell of its own.
    rest: Cond,
}

pub struct Domain {
    range: Range,
    /// Until a test asks for this, "undefined" is in the cell of 0.
    undefined: Option<Cond>,
    singles: BTreeMap<i128, Cond>,
    /// By their least values.
    intervals: BTreeMap<i128, Interval>,
}

impl Domain {
    /// The interval that holds a value of the range, with its start and its end.
    fn interval(&self, value: i128) -> (i128, i128, Interval) {
        let own = self.intervals.range(..=value).next_back();
        let (&start, &interval) = own.expect("the first interval begins the range");
        let next = self.intervals.range(value + 1..).next();
        (start, next.map_or(self.range.end, |next| *next.0), interval)
    }

    /// Whether at least `count` of the values from `start` to `end` have no cell of their own.
    fn has_left(&self, start: i128, end: i128, count: usize) -> bool {
        let fits = |taken: usize| end - start >= (taken + count) as i128;
        fits(self.singles.len()) || fits(self.singles.range(start..end).count())
    }

    /// The cell of a value in the range.
    fn cell(&mut self, value: i128) -> &mut Cond {
        let (start, ..) = self.interval(value);
        let interval = self.intervals.get_mut(&start).expect("it was just found");
        self.singles.get_mut(&value).unwrap_or(&mut interval.rest)
    }
}

impl Conditions {
    /// Makes a macro free.
    pub fn declare(&mut self, name: &str, range: Range) -> MacroId {
        let whole = Interval {
            at_least: ALWAYS,
            rest: ALWAYS,
        };
        let entry = self.domains.entry(name.to_owned());
        let id = entry.index() as MacroId;
        entry.or_insert(Domain {
            range,
            undefined: range.built_in.map(|_| NEVER),
            singles: BTreeMap::new(),
            intervals: BTreeMap::from([(range.start, whole)]),
        });
        id
    }

    pub fn find(&self, name: &str) -> Option<MacroId> {
        self.domains.get_index_of(name).map(|at| at as MacroId)
    }

    pub fn name(&self, id: MacroId) -> &str {
        let entry = self.domains.get_index(id as usize);
        entry.expect("the macro was declared").0
    }

    pub fn range(&self, id: MacroId) -> Range {
        self.domains[id as usize].range
    }

    /// Cuts the cell of `value` by a new variable. It keeps the part in which the answer is `kept`,
    /// and the other is returned.
    fn cut(&mut self, id: MacroId, value: i128, question: Question, kept: bool) -> Cond {
        let holds = self.new_variable(Fact::Value(id, question));
        let stays = if kept { holds } else { !holds };
        let cell = self.domains[id as usize].cell(value);
        let whole = *cell;
        *cell = self.bdd.and(whole, stays);
        self.bdd.and(whole, !stays)
    }

    /// Where the configuration defines the macro.
    pub fn defined(&mut self, id: MacroId) -> Cond {
        let known = self.domains[id as usize].undefined;
        let undefined = known.unwrap_or_else(|| self.cut(id, 0, Question::Defined, true));
        self.domains[id as usize].undefined = Some(undefined);
        !undefined
    }

    /// Where the macro has this value. An undefined one has 0.
    pub fn equals(&mut self, id: MacroId, value: i128) -> Cond {
        let domain = &mut self.domains[id as usize];
        if !(domain.range.start..domain.range.end).contains(&value) {
            return NEVER;
        }
        let undefined = domain.undefined.filter(|_| value == 0).unwrap_or(NEVER);
        let (start, end, _) = domain.interval(value);
        let single = match domain.singles.get(&value) {
            Some(&known) => known,
            None if !domain.has_left(start, end, 2) => std::mem::replace(domain.cell(value), NEVER),
            None => self.cut(id, value, Question::Equals(value), false),
        };
        self.domains[id as usize].singles.insert(value, single);
        self.bdd.or(single, undefined)
    }

    /// Where the macro's value is `bound` or more. An undefined one has 0.
    pub fn at_least(&mut self, id: MacroId, bound: i128) -> Cond {
        let domain = &self.domains[id as usize];
        if bound <= domain.range.start || bound >= domain.range.end {
            return if bound >= domain.range.end {
                NEVER
            } else {
                ALWAYS
            };
        }
        let (start, end, interval) = domain.interval(bound);
        if start == bound {
            return interval.at_least;
        }
        let mut above = Vec::from_iter(domain.singles.range(bound..end).map(|each| *each.1));
        above.extend(domain.intervals.get(&end).map(|next| next.at_least));
        above.extend(domain.undefined.filter(|_| (bound..end).contains(&0)));
        let upper = match [(start, bound), (bound, end)].map(|(a, b)| domain.has_left(a, b, 1)) {
            [true, true] => self.new_variable(Fact::Value(id, Question::AtLeast(bound))),
            [_, true] => ALWAYS,
            [_, false] => NEVER,
        };
        let [rest, lower] = [upper, !upper].map(|side| self.bdd.and(interval.rest, side));
        let at_least = self.bdd.any(above.into_iter().chain([rest]));
        let lower = Interval {
            rest: lower,
            ..interval
        };
        let both = [(start, lower), (bound, Interval { at_least, rest })];
        self.domains[id as usize].intervals.extend(both);
        at_least
    }

    /// The value that a plain `-D` gives.
    pub fn plain_value(&self) -> i128 {
        if self.terms.has_atoms {
            TRUE
        } else {
            1
        }
    }

    /// The number of an atom.
    pub fn atom(&mut self, text: &str) -> i128 {
        TRUE + self.atoms.insert_full(text.to_owned()).0 as i128
    }

    /// A value as `-D` takes it.
    pub fn spelled(&self, value: i128) -> String {
        match usize::try_from(value - TRUE) {
            Ok(number) => self
                .atoms
                .get_index(number)
                .map_or("other", |atom| atom)
                .to_owned(),
            Err(_) => value.to_string(),
        }
    }

    /// The reverse. In C, a name that is no macro counts as 0.
    pub(super) fn read_value(&self, text: &str) -> i128 {
        let atom = self.atoms.get_index_of(text).unwrap_or(self.atoms.len());
        let otherwise = if self.terms.has_atoms {
            TRUE + atom as i128
        } else {
            0
        };
        text.trim_end_matches(['l', 'L'])
            .parse()
            .unwrap_or(otherwise)
    }

    /// The values that tests have compared the macro with.
    pub fn landmarks(&self, id: MacroId) -> impl Iterator<Item = i128> + '_ {
        let domain = &self.domains[id as usize];
        let bounds = domain.intervals.keys().skip(1);
        domain.singles.keys().chain(bounds).copied()
    }

    /// Whether a test has compared the macro with a negative number, or asked for its sign.
    pub fn tests_sign(&self, id: MacroId) -> bool {
        let has_bound_at_zero = self.domains[id as usize].intervals.contains_key(&0);
        self.range(id).start < 0 && (has_bound_at_zero || self.landmarks(id).any(|value| value < 0))
    }

    /// A value in the cell whose condition `holds`, and as near to 1 as that allows; `None` for an
    /// undefined macro.
    pub(super) fn value_where(&self, id: MacroId, holds: impl Fn(Cond) -> bool) -> Option<i128> {
        let domain = &self.domains[id as usize];
        if domain.undefined.is_some_and(&holds) {
            return None;
        }
        if let Some((&value, _)) = domain.singles.iter().find(|each| holds(*each.1)) {
            return Some(value).filter(|&value| value != 0 || domain.undefined.is_some());
        }
        let (&start, _) = domain.intervals.iter().find(|each| holds(each.1.rest))?;
        let end = domain.interval(start).1;
        let is_left =
            |value: &i128| (start..end).contains(value) && !domain.singles.contains_key(value);
        let preferred = domain.range.built_in.unwrap_or(self.plain_value());
        let middle = 1.clamp(start, end - 1);
        let outward =
            (0..=domain.singles.len() as i128).flat_map(|step| [middle + step, middle - step]);
        std::iter::once(preferred).chain(outward).find(is_left)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn conditions_of_random_questions_are_their_sets_of_values() {
        let values = Vec::from_iter((-5..=5).map(Some).chain([None]));
        for seed in 0..300 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut conditions = Conditions::new(usize::MAX, false);
            let id = conditions.declare("A", Range::INTEGERS);
            let mut both = (ALWAYS, values.clone());
            for _ in 0..12 {
                let value = random.i128(-3..=3);
                let (question, cond) = match random.u8(..5) {
                    0 => (Question::Defined, conditions.defined(id)),
                    1 | 2 => (Question::Equals(value), conditions.equals(id, value)),
                    _ => (Question::AtLeast(value), conditions.at_least(id, value)),
                };
                for &value in &values {
                    assert_eq!(
                        conditions.holds_with(cond, &|_| value),
                        question.holds(value)
                    );
                }
                let wanted = random.bool();
                both.0 = conditions
                    .bdd
                    .and(both.0, if wanted { cond } else { !cond });
                both.1.retain(|&value| question.holds(value) == wanted);
                assert_eq!(both.0 == NEVER, both.1.is_empty(), "seed {seed}");
                if let Some(example) = conditions.definitions(both.0, &[]) {
                    let example = Vec::from_iter(example.iter().map(String::as_str));
                    assert!(conditions.holds(both.0, &example), "seed {seed}");
                } else {
                    assert_eq!(both.0, NEVER);
                    both = (ALWAYS, values.clone());
                }
            }
        }
    }
}
