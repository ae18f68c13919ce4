//! Finds the derivations of a node that the predicates allow, in order of preference.
//!
//! Generated code makes the attempts: it asks for each child's derivation, computes the values that
//! predicates read, and gives up where one is false. This file decides what to attempt next. It
//! returns to an earlier child only if a predicate depends on that child's value, or if more
//! derivations are wanted.

use crate::disambiguate::{same_span_rules, Chooser, Expansion, Step, Tape};
use crate::error::Outcome;
use crate::eval::walk::Walk;
use crate::prelude::*;
use std::collections::HashMap;

/// Which derivation of a node is asked for.
#[derive(Clone, Copy)]
pub struct Wanted {
    /// Its position among those that the predicates allow.
    pub number: usize,
    /// If not, a part that is sure to have a derivation is left as it is. It is searched when its
    /// turn comes, after the actions to its left.
    pub is_whole: bool,
}

impl Wanted {
    /// Enough of the preferred derivation to go on evaluating.
    pub const NEXT: Wanted = Wanted {
        number: 0,
        is_whole: false,
    };

    pub const fn whole(number: usize) -> Wanted {
        Wanted {
            number,
            is_whole: true,
        }
    }

    pub fn can_wait<P>(self, walk: &Walk<P>, node: u32) -> bool {
        !self.is_whole && self.number == 0 && walk.is_sure(node)
    }
}

#[derive(Default)]
pub struct Search {
    node: u32,
    is_whole: bool,
    banned: Vec<u32>,
    /// Whether the results hold wherever the node is met, so that they can be kept.
    is_general: bool,
    found: Vec<u32>,
    is_over: bool,
    tape: Tape,
    steps: Vec<Step>,
    /// For each child of `steps`, the number of the derivation to try.
    numbers: Vec<usize>,
    /// The current attempt: its next step, and each child's derivation with whether another could
    /// change the outcome.
    next: usize,
    chosen: Vec<(u32, bool)>,
    /// How many children have kept their derivations since the last success.
    fruitful: usize,
}

#[derive(Default)]
pub struct Searches {
    /// By the node, and by whether the search is for whole derivations.
    kept: HashMap<(u32, bool), Search>,
    /// For nodes with no predicate below them: the derivations made so far, and where the walk
    /// through them stands.
    plain: HashMap<u32, (Vec<u32>, Option<Chooser>)>,
    open: Vec<u32>,
}

/// Makes the nodes for steps whose children have one derivation each.
fn build<P>(walk: &mut Walk<P>, node: u32, steps: impl Iterator<Item = Step>) -> u32 {
    let tables = walk.parsed.tables;
    let graph = &mut walk.parsed.graph;
    let mut stack = Vec::new();
    let mut position = graph.node(node).start;
    for step in steps {
        let made = match step {
            Step::Node(child) => child,
            Step::Reduce(production) => {
                let children = stack.split_off(stack.len() - tables.length(production));
                graph.add_derived(tables.rule(production), production, &children, position)
            }
        };
        position = graph.node(made).end;
        stack.push(made);
    }
    stack[0]
}

impl Searches {
    /// Forgets the nodes of the last forest.
    pub fn clear(&mut self) {
        if !self.kept.is_empty() || !self.plain.is_empty() {
            *self = Searches::default();
        }
    }

    /// Chooses the derivation of the whole forest. Only a walk from the root can keep clear of
    /// cycles.
    pub fn avoid_cycles<P>(&mut self, walk: &mut Walk<P>) {
        let root = walk.parsed.root;
        walk.parsed.root = self.plain(walk, root, 0).unwrap_or(root);
    }

    /// A derivation of a node that has no predicate below it.
    pub fn plain<P>(&mut self, walk: &mut Walk<P>, node: u32, number: usize) -> Option<u32> {
        if number == 0 && !walk.parsed.tables.cyclic || walk.parsed.graph.is_leaf(node) {
            return Some(node).filter(|_| number == 0);
        }
        let (found, walker) = self
            .plain
            .entry(node)
            .or_insert_with(|| (Vec::new(), Some(Chooser::default())));
        while found.len() <= number {
            let chooser = walker.as_mut()?;
            chooser.resume(node);
            let steps: Vec<Step> =
                core::iter::from_fn(|| chooser.next(walk.parsed.tables, &walk.parsed.graph))
                    .collect();
            found.push(build(walk, node, steps.into_iter()));
            walker.take_if(|chooser| !chooser.tape.advance());
        }
        Some(found[number])
    }

    /// `is_general` says that the node's predicates read no inherited attribute.
    pub fn begin<P, E>(
        &mut self,
        walk: &Walk<P>,
        node: u32,
        is_general: bool,
        wanted: Wanted,
    ) -> Outcome<Box<Search>, E> {
        walk.check_depth(node)?;
        self.open.push(node);
        let banned = if walk.parsed.tables.cyclic {
            same_span_rules(&walk.parsed.graph, self.open.iter().copied())
        } else {
            Vec::new()
        };
        let is_general = is_general && banned.len() <= 1;
        let is_whole = wanted.is_whole;
        let kept = if is_general {
            self.kept.remove(&(node, is_whole))
        } else {
            None
        };
        Ok(Box::new(kept.unwrap_or(Search {
            node,
            is_whole,
            banned,
            is_general,
            ..Search::default()
        })))
    }

    // The box keeps the frames of the recursive callers small.
    #[allow(clippy::boxed_local)]
    pub fn end(&mut self, search: Box<Search>, number: usize) -> Option<u32> {
        self.open.pop();
        let found = search.found.get(number).copied();
        if search.is_general {
            self.kept.insert((search.node, search.is_whole), *search);
        }
        found
    }
}

impl Search {
    /// Prepares the next attempt, unless derivation `number` is found or there is nothing left to
    /// try.
    pub fn attempt<P>(&mut self, walk: &Walk<P>, number: usize) -> bool {
        if self.is_over || number < self.found.len() {
            return false;
        }
        let has_more = |position: usize| self.chosen[position].1 || position < self.fruitful;
        let children = self.steps.iter().filter_map(|step| {
            if let Step::Node(child) = step {
                Some(*child)
            } else {
                None
            }
        });
        match children
            .take(self.chosen.len())
            .enumerate()
            .filter(|&(position, child)| walk.is_ambiguous(child) && has_more(position))
            .last()
        {
            Some((position, _)) => {
                self.numbers.truncate(position + 1);
                self.numbers[position] += 1;
                self.fruitful = self.fruitful.min(position);
            }
            None if self.steps.is_empty() || self.tape.advance() => self.expand(walk),
            None => self.is_over = true,
        }
        self.next = 0;
        self.chosen.clear();
        !self.is_over
    }

    /// Takes the steps that the tape is at, with a list's whole length, so that a long one needs no
    /// recursion.
    fn expand<P>(&mut self, walk: &Walk<P>) {
        let tables = walk.parsed.tables;
        let forest = &walk.parsed.graph;
        let mut node = self.node;
        let mut later = Vec::new();
        while let Some(way) = forest
            .only_packed(node)
            .filter(|way| tables.continues(way.production))
        {
            later.push(Step::Reduce(way.production));
            later.extend(way.parts().skip(1).map(Step::Node));
            node = way.first;
        }
        self.steps.clear();
        Expansion {
            tables,
            forest,
            node,
            banned: &self.banned,
        }
        .steps(&mut self.tape, &mut self.steps);
        self.steps.extend(later.into_iter().rev());
        self.numbers.clear();
        self.fruitful = 0;
    }

    /// Moves to the attempt's next production. After the last, the attempt has succeeded.
    pub fn turn<P>(&mut self, walk: &mut Walk<P>) -> Option<u32> {
        let production = self.steps[self.next..].iter().find_map(|step| {
            if let Step::Reduce(production) = step {
                Some(*production)
            } else {
                None
            }
        });
        if production.is_none() {
            let mut chosen = self.chosen.iter();
            let settle = |&step: &Step| {
                if let Step::Node(child) = step {
                    Step::Node(chosen.next().map_or(child, |each| each.0))
                } else {
                    step
                }
            };
            self.found
                .push(build(walk, self.node, self.steps.iter().map(settle)));
            self.fruitful = self.chosen.len();
        }
        production
    }

    /// The production's next child, and its derivation to try. `is_read` says that a predicate
    /// depends on its value.
    pub fn child(&mut self, is_read: bool) -> (u32, Wanted) {
        let (Step::Node(child) | Step::Reduce(child)) = self.steps[self.next];
        self.numbers
            .resize(self.numbers.len().max(self.chosen.len() + 1), 0);
        (
            child,
            Wanted {
                number: self.numbers[self.chosen.len()],
                is_whole: self.is_whole || is_read,
            },
        )
    }

    /// Takes a derivation for the child. `is_read` says that a predicate depends on its value.
    pub fn take(&mut self, derivation: u32, is_read: bool) {
        self.chosen.push((derivation, is_read));
        self.next += 1;
    }

    /// Ends the production, all of whose predicates held.
    pub fn reduce(&mut self) {
        self.next += 1;
    }
}
