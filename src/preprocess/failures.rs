//! The errors of an input, and the configurations that they end.
//!
//! A large file has hundreds, each under a small condition. Their union could take exponential room,
//! so it is kept as a list.

use super::bdd::{Bdd, Cond, Variable, ALWAYS, NEVER};
use super::conditions::Conditions;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

/// Conditions of up to this many nodes are joined or simplified.
const SMALL: usize = 64;

/// An error, and the configurations in which it occurs.
pub struct Problem {
    pub message: Diagnostic,
    pub cond: Cond,
    /// It occurs only outside this many of the first of [`Failures::conds`].
    pub after: usize,
    /// Whether the input itself rules these configurations out, as `#error` does.
    pub is_exclusion: bool,
}

impl Problem {
    pub fn new(message: Diagnostic, cond: Cond) -> Problem {
        Problem {
            message,
            cond,
            after: 0,
            is_exclusion: false,
        }
    }
}

#[derive(Default)]
pub struct Failures {
    pub problems: Vec<Problem>,
    /// A configuration has failed if any of these holds. None is `NEVER`.
    pub conds: Vec<Cond>,
    /// The last problem with each title and place.
    by_cause: FxHashMap<(String, Option<Span>), usize>,
}

impl Failures {
    pub fn is_total(&self) -> bool {
        self.conds.contains(&ALWAYS)
    }

    /// What an error under `cond` adds, in a simple form; `None` if all those have failed already.
    pub fn unexplained(&self, cond: Cond, conditions: &mut Conditions) -> Option<Cond> {
        conditions.example(cond, &self.conds)?;
        let bdd = &mut conditions.bdd;
        let support = bdd.support(cond);
        let mut simplest = cond;
        for &earlier in &self.conds {
            let size = |bdd: &Bdd, cond: Cond| bdd.size(cond, 1000).unwrap_or(usize::MAX);
            if size(bdd, earlier) <= SMALL && !bdd.support(earlier).is_disjoint(&support) {
                let simpler = bdd.within(simplest, !earlier);
                // An error that all other configurations meet still names its own.
                if simpler != ALWAYS && size(bdd, simpler) < size(bdd, simplest) {
                    simplest = simpler;
                }
            }
        }
        Some(simplest)
    }

    /// Problems with one cause become one.
    pub fn add(&mut self, problem: Problem, conditions: &mut Conditions) {
        let cond = problem.cond;
        if cond == NEVER {
            return;
        }
        if !self.conds.contains(&cond) {
            self.conds.push(cond);
        }
        let bdd = &mut conditions.bdd;
        let cause = (problem.message.message.clone(), problem.message.place());
        if let Some(same) = self.by_cause.get(&cause).map(|&at| &mut self.problems[at]) {
            if bdd.size(same.cond, SMALL).is_some() {
                same.cond = bdd.or(same.cond, cond);
                return;
            }
        }
        self.by_cause.insert(cause, self.problems.len());
        self.problems.push(problem);
    }
}

/// The configurations in none of `failed`, unless that takes more than `most` nodes.
pub fn accepted(failed: &[Cond], most: usize, bdd: &mut Bdd) -> Option<Cond> {
    let mut accepted = ALWAYS;
    for &cond in failed {
        bdd.size(cond, most)?;
        accepted = bdd.and(accepted, !cond);
        bdd.size(accepted, most)?;
    }
    Some(accepted)
}

/// The same in C's notation, however large it is.
pub fn accepted_text(failed: &[Cond], conditions: &mut Conditions) -> String {
    if let Some(accepted) = accepted(failed, SMALL / 2, &mut conditions.bdd) {
        let text = conditions.text(accepted);
        if !text.ends_with('…') {
            return text;
        }
    }
    let mut factors = Vec::new();
    for (position, &cond) in failed.iter().enumerate() {
        let mut later = failed[position + 1..].iter();
        let example = conditions.example(cond, &[]);
        let covers = |&other: &Cond| {
            let is_near = |example| conditions.holds_in(other, example);
            example.as_ref().is_some_and(is_near) && !conditions.bdd.overlap(cond, !other)
        };
        if !later.any(covers) {
            let text = conditions.text(!cond);
            factors.push(match text.contains("||") {
                true => format!("({text})"),
                false => text,
            });
        }
    }
    factors.join(" && ")
}

/// Tells the conditions that lie wholly inside one that has failed. Text under those need not be
/// read, such as what follows the include of another platform's header.
#[derive(Default)]
pub struct Sieve {
    /// For each condition, how many failures it is known to escape; `None` once it is lost.
    escaped: FxHashMap<Cond, Option<usize>>,
}

impl Sieve {
    /// `failed` may only grow from one call to the next.
    pub fn is_lost(&mut self, cond: Cond, failed: &[Cond], bdd: &mut Bdd) -> bool {
        let known = self.escaped.entry(cond).or_insert(Some(0));
        if let Some(count) = known.filter(|&count| count < failed.len()) {
            let example = bdd.nearest(cond, &|_| false);
            let is_lost = failed[count..].iter().any(|&failure| {
                bdd.holds(failure, |variable| example.contains(&variable))
                    && !bdd.overlap(cond, !failure)
            });
            *known = (!is_lost).then_some(failed.len());
        }
        known.is_none()
    }
}

/// Simplifies conditions by what the configurations that have failed no longer need. Once all that
/// define `API` have failed, text under `!API` is read as if it had no condition, so the stacks need
/// not fork at each use.
#[derive(Default)]
pub struct Simplifier {
    /// The failures with few nodes, each with its variables.
    failures: Vec<(Cond, FxHashSet<Variable>)>,
    /// For each condition, its simpler form and how many of those failures that takes into account.
    known: FxHashMap<Cond, (Cond, usize)>,
}

impl Simplifier {
    pub fn add(&mut self, failure: Cond, bdd: &Bdd) {
        if bdd.size(failure, SMALL / 4).is_some() {
            self.failures.push((failure, bdd.support(failure)));
        }
    }

    /// A condition that is the same in the configurations that have not failed.
    pub fn simplified(&mut self, cond: Cond, bdd: &mut Bdd) -> Cond {
        let (simplest, count) = self.known.entry(cond).or_insert((cond, 0));
        let new = &self.failures[std::mem::replace(count, self.failures.len())..];
        if new.is_empty() || bdd.size(*simplest, SMALL).is_none() {
            return *simplest;
        }
        let mut own = bdd.support(*simplest);
        for (failure, variables) in new {
            if !variables.is_disjoint(&own) {
                let simpler = bdd.within(*simplest, !*failure);
                let left = bdd.support(simpler);
                if left.len() < own.len() {
                    (*simplest, own) = (simpler, left);
                }
            }
        }
        *simplest
    }
}
