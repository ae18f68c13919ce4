//! Derives short sentences that together use every alternative, after Purdom, "A sentence generator
//! for testing parsers" (1972). The parser checks each, since precedence rules some derivations
//! out.

use super::{Gaps, Reference, Sentence};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{Build, Guard, RuleId};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use fastrand::Rng;
use index_vec::{index_vec, IndexVec};
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use yard_runtime::input::{ADJACENT, ANY_GAP, NEW_LINE, SPACED};

const ATTEMPTS: usize = 40;
/// The longest sentence that is derived. A grammar's shortest sentence can be exponentially long.
const LONGEST: usize = 1_000_000;
const MOST_EMPTY_STEPS: usize = 10_000;

/// A place where a rule is used.
type Use = (ProductionId, usize);

/// What a sentence must satisfy, besides the grammar's rules and its precedence.
#[derive(Default)]
pub struct Demands {
    /// Whether it will be text, in which guards such as `%adjacent` can fail.
    pub has_gaps: bool,
    /// The productions that no derivation of it may use.
    pub avoided: FxHashSet<ProductionId>,
}

pub struct Sampler<'a> {
    reference: &'a Reference,
    demands: Demands,
    random: Rng,
    /// As `Cfg::shortest`, without `error` productions.
    shortest: IndexVec<RuleId, Option<(usize, ProductionId)>>,
    usable: IndexVec<RuleId, Vec<ProductionId>>,
    /// The uses of each reachable rule. The first lies on a shortest path from the start rule.
    uses: IndexVec<RuleId, Vec<Use>>,
    goals: Vec<ProductionId>,
    next_goal: usize,
    is_covered: IndexVec<ProductionId, bool>,
}

impl<'a> Sampler<'a> {
    pub fn new(reference: &'a Reference, seed: u64) -> Self {
        Sampler::demanding(reference, seed, Demands::default())
    }

    pub fn demanding(reference: &'a Reference, seed: u64, demands: Demands) -> Self {
        let cfg = &reference.cfg;
        let has_error = |symbols: &[Symbol]| {
            symbols.iter().any(|symbol| matches!(symbol, Symbol::Terminal(token) if cfg.vocabulary.terminals[*token].terminal.is_error()))
        };
        let is_left_out = |id: ProductionId| {
            has_error(&cfg.productions[id].symbols) || demands.avoided.contains(&id)
        };
        let shortest = cfg.shortest_without(&is_left_out);
        let is_usable = |id: &ProductionId| {
            !is_left_out(*id)
                && cfg.productions[*id]
                    .rules()
                    .all(|rule| shortest[rule].is_some())
        };
        let mut sampler = Sampler {
            reference,
            random: Rng::with_seed(seed),
            usable: cfg
                .productions_of
                .iter()
                .map(|all| all.iter().copied().filter(is_usable).collect())
                .collect(),
            shortest,
            demands,
            uses: index_vec![Vec::new(); cfg.grammar.rules.len()],
            goals: Vec::new(),
            next_goal: 0,
            is_covered: index_vec![false; cfg.productions.len()],
        };
        sampler.find_uses(cfg);
        sampler
    }

    fn length(&self, production: ProductionId) -> usize {
        let length = |symbol: &Symbol| {
            symbol
                .rule()
                .map_or(1, |rule| self.shortest[rule].map_or(LONGEST, |each| each.0))
        };
        self.reference.cfg.productions[production]
            .symbols
            .iter()
            .map(length)
            .fold(0, usize::saturating_add)
    }

    fn find_uses(&mut self, cfg: &Cfg) {
        let mut todo = BinaryHeap::from([Reverse((
            0usize,
            cfg.productions[cfg.entries[0]].rule,
            (cfg.entries[0], 0),
        ))]);
        while let Some(Reverse((around, rule, place))) = todo.pop() {
            self.uses[rule].push(place);
            for &production in self.usable[rule]
                .iter()
                .filter(|_| self.uses[rule].len() == 1)
            {
                let whole = around.saturating_add(self.length(production));
                for (at, symbol) in cfg.productions[production].symbols.iter().enumerate() {
                    let Some((inner, own)) = symbol
                        .rule()
                        .and_then(|inner| Some((inner, self.shortest[inner]?.0)))
                    else {
                        continue;
                    };
                    todo.push(Reverse((
                        whole.saturating_sub(own),
                        inner,
                        (production, at),
                    )));
                }
                // The orders of a permutation and the lengths of a repetition are too many to ask
                // for each.
                let build = cfg
                    .alternative(production)
                    .and_then(|alternative| alternative.build());
                let is_one_of_many = matches!(
                    build,
                    Some(Build::Fill { .. } | Build::Unpack(_) | Build::SameList)
                );
                if !is_one_of_many || self.usable[rule].len() <= 2 {
                    self.goals.push(production);
                }
            }
        }
    }

    /// How many of the alternatives the sentences so far use, and how many there are.
    pub fn coverage(&self) -> (usize, usize) {
        (
            self.goals
                .iter()
                .filter(|&&goal| self.is_covered[goal])
                .count(),
            self.goals.len(),
        )
    }

    /// The next sentence with an alternative that none before it had. `finish` gives its final
    /// form, if it has one.
    pub fn covering<T>(&mut self, mut finish: impl FnMut(&Sentence) -> Option<T>) -> Option<T> {
        self.covering_with_gaps(|sentence, _| finish(sentence))
    }

    /// The productions that the derivations of the sentence use, if it is one that meets the demands.
    fn used(&self, sentence: &Sentence, gaps: &Gaps) -> Option<Vec<ProductionId>> {
        let (used, _) = self.reference.derivations_with_gaps(sentence, gaps)?;
        Some(used).filter(|used| !used.iter().any(|id| self.demands.avoided.contains(id)))
    }

    /// The same, where `finish` is also told what the sentence's guards want before each token.
    pub fn covering_with_gaps<T>(
        &mut self,
        mut finish: impl FnMut(&Sentence, &Gaps) -> Option<T>,
    ) -> Option<T> {
        while let Some(&goal) = self.goals.get(self.next_goal) {
            self.next_goal += 1;
            for attempt in (0..ATTEMPTS).take_while({
                let is_wanted = !self.is_covered[goal];
                move |_| is_wanted
            }) {
                // The first attempts add other new alternatives; later ones are plainer, then vary
                // the context.
                let (sentence, gaps) = self.derive(
                    goal,
                    if attempt % 2 == 0 { 12 } else { attempt / 8 },
                    attempt > 3,
                );
                let Some(used) = self
                    .used(&sentence, &gaps)
                    .filter(|used| used.contains(&goal))
                else {
                    continue;
                };
                if let Some(finished) = finish(&sentence, &gaps) {
                    for production in used.into_iter() {
                        self.is_covered[production] = true;
                    }
                    return Some(finished);
                }
            }
        }
        None
    }

    pub fn any<T>(&mut self, mut finish: impl FnMut(&Sentence) -> Option<T>) -> Option<T> {
        self.any_with_gaps(|sentence, _| finish(sentence))
    }

    pub fn any_with_gaps<T>(
        &mut self,
        mut finish: impl FnMut(&Sentence, &Gaps) -> Option<T>,
    ) -> Option<T> {
        (0..10 * ATTEMPTS).find_map(|_| {
            let (sentence, gaps) = self.derived_with_gaps()?;
            // Building the forest costs more than the verdict alone.
            let is_sentence = match !self.demands.avoided.is_empty() {
                true => self.used(&sentence, &gaps).is_some(),
                false => self.reference.accepts(&sentence),
            };
            is_sentence.then(|| finish(&sentence, &gaps))?
        })
    }

    /// A sentence of the rules, which precedence may yet rule out.
    pub fn derived(&mut self) -> Option<Sentence> {
        Some(self.derived_with_gaps()?.0)
    }

    fn derived_with_gaps(&mut self) -> Option<(Sentence, Vec<u8>)> {
        let goal = *self.random.choice(&self.goals)?;
        let budget = self.random.usize(..16);
        Some(self.derive(goal, budget, true))
    }

    /// The sentence with one token added, dropped, changed or moved, such that the grammar rejects
    /// it.
    pub fn near_miss(&mut self, sentence: &[TerminalId]) -> Option<Sentence> {
        let tokens: Vec<TerminalId> = self
            .reference
            .cfg
            .vocabulary
            .of_input()
            .map(|each| each.0)
            .collect();
        (0..ATTEMPTS).find_map(|_| {
            let mut changed = sentence.to_vec();
            let at = self.random.usize(..=sentence.len());
            let other =
                *self
                    .random
                    .choice(if self.random.clone().bool() && !sentence.is_empty() {
                        sentence
                    } else {
                        &tokens
                    })?;
            match self.random.u8(..4) {
                0 if at < changed.len() => {
                    changed.remove(at);
                }
                1 if at < changed.len() => changed[at] = other,
                2 if at + 1 < changed.len() => changed.swap(at, at + 1),
                _ => changed.insert(at, other),
            }
            Some(changed).filter(|changed| !self.reference.accepts(changed))
        })
    }

    /// A derivation through `goal`, at most `budget` tokens longer than it must be, and the gaps that
    /// its guards allow.
    fn derive(
        &mut self,
        goal: ProductionId,
        mut budget: usize,
        wanders: bool,
    ) -> (Sentence, Vec<u8>) {
        let cfg = &self.reference.cfg;
        let mut before = Vec::new();
        let mut todo = Vec::new();
        let mut rule = cfg.productions[goal].rule;
        let mut detours = if wanders { 3 } else { 0 };
        loop {
            let takes_detour = detours > 0 && self.random.bool();
            detours -= usize::from(takes_detour);
            let (outer, at) = self.uses[rule][if takes_detour {
                self.random.usize(..self.uses[rule].len())
            } else {
                0
            }];
            if outer == cfg.entries[0] {
                break;
            }
            let symbols = &cfg.productions[outer].symbols;
            before.extend(symbols[..at].iter().rev());
            todo.extend(&symbols[at + 1..]);
            rule = cfg.productions[outer].rule;
        }
        todo.reverse();
        todo.extend(cfg.productions[goal].symbols.iter().rev().chain(before));
        let mut sentence = Vec::new();
        let mut gaps = Vec::new();
        let mut empty_steps = if self.demands.has_gaps && !cfg.guards.is_empty() {
            MOST_EMPTY_STEPS
        } else {
            0
        };
        let mut free_choices = 20 * budget;
        while let Some(symbol) = todo.pop().filter(|_| sentence.len() < LONGEST) {
            let rule = match symbol {
                Symbol::Terminal(token) => {
                    sentence.push(token);
                    continue;
                }
                Symbol::Rule(rule) => rule,
            };
            let Some((least, mut chosen)) = self.shortest[rule] else {
                continue;
            };
            if let Some(guard) = cfg.guard(rule).filter(|_| self.demands.has_gaps) {
                gaps.resize(sentence.len() + 1, ANY_GAP);
                gaps[sentence.len()] &= match guard {
                    Guard::Adjacent => ADJACENT,
                    Guard::SameLine => ADJACENT | SPACED,
                    Guard::NewLine => NEW_LINE,
                    _ => ANY_GAP,
                };
            }
            // An empty derivation can be exponentially large, and is followed only for its guards.
            if free_choices == 0 && least == 0 {
                if empty_steps == 0 {
                    continue;
                }
                empty_steps -= 1;
            }
            if free_choices > 0 {
                free_choices -= 1;
                let fits = |id: &ProductionId| self.length(*id) <= least.saturating_add(budget);
                let fitting: Vec<ProductionId> =
                    self.usable[rule].iter().copied().filter(fits).collect();
                let new: Vec<ProductionId> = fitting
                    .iter()
                    .copied()
                    .filter(|&id| !self.is_covered[id])
                    .collect();
                chosen = self
                    .random
                    .choice(if new.is_empty() || wanders {
                        fitting
                    } else {
                        new
                    })
                    .unwrap_or(chosen);
                budget -= self.length(chosen) - least;
            }
            todo.extend(cfg.productions[chosen].symbols.iter().rev());
        }
        (sentence, gaps)
    }
}
