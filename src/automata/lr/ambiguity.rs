//! Looks for a sentence that has a derivation through each side of a conflict (after Isradisaikul
//! and Myers, "Finding counterexamples from parsing conflicts", 2015).
//!
//! The search runs two parsers, which take the two conflicting actions and then read the same
//! symbols. The states under the conflict's state are chosen only when a reduction pops them. Once
//! the two stacks are equal, any completion of the input is an ambiguous sentence.

use super::automaton::Conflict;
use super::automaton::StateId;
use super::explain::Explainer;
use super::first::first_sets;
use crate::grammar::vocabulary::{TerminalId, END};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The cost of one token of the sentence. One step of a parser costs 1.
const TOKEN: usize = 4;
const LONGEST_SENTENCE: usize = 2000;
/// The number of candidate sentences that are tried, since precedence may rule some out.
const CANDIDATES: usize = 12;
/// How many ways to extend the stacks downwards are tried for one reduction.
const CONTEXTS: usize = 64;
/// A pair counts as one more step for each this many states and symbols in it. Otherwise ever
/// deeper stacks would take quadratic memory.
const SIZE_PER_STEP: usize = 128;

#[derive(Clone)]
struct Pair {
    /// The stacks of the two parsers. Both have the same state at the bottom.
    stacks: [Vec<StateId>; 2],
    /// The symbols read since that state.
    symbols: Vec<Symbol>,
    /// The lookaheads that allow all the reductions made since the last shift.
    allowed: FixedBitSet,
    has_read_token: bool,
    /// Whether the second parser must shift next.
    must_shift: bool,
    cost: usize,
}

impl Pair {
    fn steps(&self) -> usize {
        1 + (self.stacks[0].len() + self.stacks[1].len() + self.symbols.len()) / SIZE_PER_STEP
    }
}

pub struct Finder<'a> {
    explainer: &'a Explainer<'a>,
    cfg: &'a Cfg,
    first: Vec<FixedBitSet>,
    /// The predecessors of each state. Those that a shorter input reaches come first.
    predecessors: Vec<Vec<StateId>>,
}

impl<'a> Finder<'a> {
    pub fn new(explainer: &'a Explainer<'a>) -> Self {
        let mut predecessors = vec![Vec::new(); explainer.automaton.states.len()];
        let mut order: Vec<StateId> = explainer
            .automaton
            .states
            .indices()
            .filter(|id| explainer.distances[id.index()] != usize::MAX)
            .collect();
        order.sort_by_key(|id| explainer.distances[id.index()]);
        for id in order {
            for (_, target) in explainer.automaton.states[id].transitions() {
                predecessors[target.index()].push(id);
            }
        }
        Finder {
            explainer,
            cfg: explainer.cfg,
            first: first_sets(explainer.cfg),
            predecessors,
        }
    }

    /// Passes each candidate sentence and its entry point to `confirm`, and returns the first
    /// result that is not `None`. `steps` is the budget of the search, and is reduced by what it
    /// uses.
    pub fn find<T>(
        &self,
        conflict: &Conflict,
        steps: &mut usize,
        confirm: impl Fn(usize, &[TerminalId]) -> Option<T>,
    ) -> Option<T> {
        let mut allowed = FixedBitSet::with_capacity(self.cfg.vocabulary.terminals.len());
        allowed.insert(conflict.terminal.index());
        let stacks = [vec![conflict.state], vec![conflict.state]];
        let start = Pair {
            stacks,
            symbols: Vec::new(),
            allowed,
            has_read_token: false,
            must_shift: conflict.can_shift,
            cost: 0,
        };
        let mut fresh = self.reduced(&start, 0, conflict.reductions[0]);
        if !conflict.can_shift {
            fresh = fresh
                .iter()
                .flat_map(|pair| self.reduced(pair, 1, conflict.reductions[1]))
                .take(*steps)
                .collect();
        }
        let mut pairs = Vec::new();
        let mut todo = BinaryHeap::new();
        let mut seen = FxHashSet::default();
        let mut tried = 0;
        loop {
            *steps = steps.saturating_sub(fresh.iter().map(Pair::steps).sum::<usize>() + 1);
            for pair in fresh {
                todo.push((Reverse(self.estimate(&pair)), pairs.len()));
                pairs.push(Some(pair));
            }
            let pair: Pair =
                pairs[todo.pop().filter(|_| *steps > 0 && tried < CANDIDATES)?.1].take()?;
            fresh = Vec::new();
            if pair.stacks[0] == pair.stacks[1] && pair.has_read_token {
                tried += 1;
                if let Some(found) = self
                    .sentence(&pair)
                    .and_then(|(entry, tokens)| confirm(entry, &tokens))
                {
                    return Some(found);
                }
            } else if seen.insert((pair.stacks.clone(), pair.has_read_token)) {
                fresh = self.successors(&pair, conflict.terminal);
            }
        }
    }

    fn estimate(&self, pair: &Pair) -> usize {
        let [a, b] = &pair.stacks;
        let shared = a.iter().zip(b).take_while(|(a, b)| a == b).count();
        let unfinished = |stack: &[StateId]| {
            let kernel = &self.explainer.automaton.states[stack[stack.len() - 1]].kernel;
            kernel
                .iter()
                .map(|item| self.cfg.shortest_length(item.rest(self.cfg)))
                .min()
                .unwrap_or(0)
        };
        let tokens =
            self.explainer.distances[a[0].index()].saturating_add(unfinished(a).max(unfinished(b)));
        tokens
            .saturating_mul(TOKEN)
            .saturating_add(pair.cost)
            .saturating_add(TOKEN * (a.len() + b.len() - 2 * shared))
    }

    fn successors(&self, pair: &Pair, token: TerminalId) -> Vec<Pair> {
        let top = |side: usize| {
            &self.explainer.automaton.states[pair.stacks[side][pair.stacks[side].len() - 1]]
        };
        let mut found = Vec::new();
        for side in 0..2 - usize::from(pair.must_shift) {
            for reduction in top(side)
                .reductions
                .iter()
                .filter(|each| !each.lookahead.is_disjoint(&pair.allowed))
            {
                let allowed = &pair.allowed & &reduction.lookahead;
                found.extend(self.reduced(
                    &Pair {
                        allowed,
                        ..pair.clone()
                    },
                    side,
                    reduction.production,
                ));
            }
        }
        let awaited = |side: usize, symbol| {
            top(side)
                .kernel
                .iter()
                .any(|item| item.rest(self.cfg).first() == Some(&symbol))
        };
        // Of the symbols that lead to states with the same shape, such as keywords, a few are
        // enough.
        let mut shapes = FxHashSet::default();
        for (symbol, target) in top(0).transitions() {
            let fits = match symbol {
                _ if !pair.has_read_token => symbol == Symbol::Terminal(token),
                Symbol::Terminal(next) => pair.allowed.contains(next.index()),
                Symbol::Rule(rule) => !self.first[rule.index()].is_disjoint(&pair.allowed),
            };
            let Some(other) = top(1).next(symbol).filter(|_| fits) else {
                continue;
            };
            let is_awaited = awaited(0, symbol) || awaited(1, symbol);
            if !is_awaited
                && pair.has_read_token
                && !shapes.insert([target, other].map(|state| self.shape(state)))
            {
                continue;
            }
            let mut next = pair.clone();
            next.stacks[0].push(target);
            next.stacks[1].push(other);
            next.symbols.push(symbol);
            next.allowed.insert_range(..);
            let length = self
                .cfg
                .shortest_length(&[symbol])
                .saturating_add(if is_awaited { 0 } else { 2 });
            next.cost = next
                .cost
                .saturating_add(length.saturating_mul(TOKEN))
                .saturating_add(1);
            found.push(Pair {
                has_read_token: true,
                must_shift: false,
                ..next
            });
        }
        found
    }

    fn shape(&self, state: StateId) -> Vec<(crate::grammar::RuleId, &[Symbol])> {
        let kernel = &self.explainer.automaton.states[state].kernel;
        kernel
            .iter()
            .map(|item| {
                (
                    self.cfg.productions[item.production].rule,
                    item.rest(self.cfg),
                )
            })
            .collect()
    }

    /// Lets one of the two parsers make a reduction. If that pops more states than its stack has,
    /// there is a result for each choice of the states below.
    fn reduced(&self, pair: &Pair, side: usize, id: ProductionId) -> Vec<Pair> {
        let production = &self.cfg.productions[id];
        let mut pairs = vec![pair.clone()];
        let missing = (production.symbols.len() + 1).saturating_sub(pair.stacks[side].len());
        for (at, &symbol) in production.symbols[..missing].iter().enumerate().rev() {
            let cost = self.cfg.shortest_length(&[symbol]).saturating_mul(TOKEN);
            let extended = |pair: &Pair, below: StateId| {
                let stacks = [0, 1].map(|side| [&[below], &pair.stacks[side][..]].concat());
                Pair {
                    stacks,
                    symbols: [&[symbol], &pair.symbols[..]].concat(),
                    cost: pair.cost.saturating_add(cost),
                    allowed: pair.allowed.clone(),
                    ..*pair
                }
            };
            let all = pairs.iter().flat_map(|pair| {
                self.predecessors[pair.stacks[0][0].index()]
                    .iter()
                    .map(move |&below| (pair, below))
            });
            // If several states have the same goto on the rule, the one with the shortest input is
            // enough.
            let mut targets = FxHashSet::default();
            let is_new = |each: &(&Pair, StateId)| {
                at > 0
                    || targets.insert(
                        self.explainer.automaton.states[each.1].next(Symbol::Rule(production.rule)),
                    )
            };
            pairs = all
                .filter(is_new)
                .take(CONTEXTS)
                .map(|(pair, below)| extended(pair, below))
                .collect();
        }
        pairs.retain_mut(|pair| {
            let stack = &mut pair.stacks[side];
            stack.truncate(stack.len() - production.symbols.len());
            let next = self.explainer.automaton.states[stack[stack.len() - 1]]
                .next(Symbol::Rule(production.rule));
            stack.extend(next);
            pair.cost = pair.cost.saturating_add(1);
            next.is_some()
        });
        pairs
    }

    /// The entry point and a shortest sentence that passes through the pair's stack.
    fn sentence(&self, pair: &Pair) -> Option<(usize, Vec<TerminalId>)> {
        let bottom = pair.stacks[0][0];
        let stack = [&self.explainer.stack(bottom)[..], &pair.stacks[0][1..]].concat();
        let mut todo = BinaryHeap::from([Reverse((
            0usize,
            stack.len() - 1,
            stack[stack.len() - 1],
            Vec::new(),
        ))]);
        let mut seen = FxHashSet::default();
        let ending = loop {
            let Reverse((length, depth, state, symbols)) = todo.pop()?;
            if symbols.last().or(pair.symbols.last()) == Some(&Symbol::Terminal(END)) {
                break symbols;
            }
            for item in self.explainer.automaton.states[state]
                .kernel
                .iter()
                .filter(|_| !seen.contains(&(depth, state)))
            {
                let under = depth - item.dot as usize;
                let rest = item.rest(self.cfg);
                let above = self.explainer.automaton.states[stack[under]]
                    .next(Symbol::Rule(self.cfg.productions[item.production].rule));
                let longer = length.saturating_add(self.cfg.shortest_length(rest));
                todo.extend(above.map(|above| {
                    Reverse((longer, under + 1, above, [&symbols[..], rest].concat()))
                }));
            }
            seen.insert((depth, state));
        };
        let symbols = [self.explainer.path(bottom), pair.symbols.clone(), ending].concat();
        let mut tokens = self.cfg.shortest_sentence(&symbols, LONGEST_SENTENCE);
        (tokens.pop() == Some(END)).then(|| (stack[0].index(), tokens))
    }
}
