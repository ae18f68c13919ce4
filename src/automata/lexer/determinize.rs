//! The subset construction (Rabin and Scott, 1959) over all patterns at once, and Moore's
//! minimisation (1956).
//!
//! A lazy pattern's threads keep their order of priority, so that it stops at its first match,
//! while the longest match still decides between patterns. The automata of `regex-automata` can do
//! only one or the other.

use super::patterns::Lexicon;
use crate::diagnostic::{Checked, Diagnostic};
use crate::limits::Limit;
use indexmap::IndexSet;
use regex_automata::nfa::thompson::{self, WhichCaptures, NFA};
use regex_automata::util::primitives::{PatternID, StateID};
use rustc_hash::{FxBuildHasher, FxHashMap};

pub struct State {
    /// For each class of bytes. State 0 is the dead one.
    pub next: Vec<u32>,
    /// The rule that matches here.
    pub accepts: Option<usize>,
}

pub struct Machine {
    pub classes: [u8; 256],
    pub states: Vec<State>,
    /// For each mode.
    pub starts: Vec<u32>,
    /// For each rule: itself if it wins on some text, else one that wins where it matches.
    pub winners: Vec<Option<usize>>,
}

/// A place in the NFA, with the rule that it belongs to.
type Thread = (u32, StateID);

struct Builder {
    nfa: NFA,
    lazy: Vec<bool>,
    sets: IndexSet<Vec<Thread>, FxBuildHasher>,
    seen: Vec<usize>,
    round: usize,
}

pub fn determinize(lexicon: &Lexicon) -> Checked<Machine> {
    let too_large = |rule: usize| {
        let error = Diagnostic::error(format!(
            "the lexer has more states than the limit of {}",
            lexicon.limits[Limit::LexerStates]
        ));
        error
            .label(lexicon.rules[rule].span, "reached in this pattern")
            .past(Limit::LexerStates)
            .help("lower its repetition counts, or split it into several tokens")
    };
    let config = thompson::Config::new()
        .utf8(false)
        .which_captures(WhichCaptures::None)
        .nfa_size_limit(Some(lexicon.limits[Limit::LexerStates].max(60_000) * 1100));
    let compile = |hirs: &[regex_syntax::hir::Hir]| {
        thompson::Compiler::new()
            .configure(config.clone())
            .build_many_from_hir(hirs)
            .ok()
    };
    let hirs: Vec<_> = lexicon.rules.iter().map(|rule| rule.over_bytes()).collect();
    let nfa = compile(&hirs).ok_or_else(|| {
        too_large(
            hirs.iter()
                .position(|hir| compile(std::slice::from_ref(hir)).is_none())
                .unwrap_or(0),
        )
    })?;
    let classes: [u8; 256] = std::array::from_fn(|byte| nfa.byte_classes().get(byte as u8));
    let class_count = usize::from(classes[255]) + 1;
    let lazy = lexicon.rules.iter().map(|rule| rule.is_lazy()).collect();
    let mut builder = Builder {
        seen: vec![0; nfa.states().len()],
        nfa,
        lazy,
        sets: [Vec::new()].into_iter().collect(),
        round: 0,
    };
    let mut start = |mode: usize| {
        let rules = lexicon
            .rules
            .iter()
            .enumerate()
            .filter(|(_, rule)| rule.modes.contains(&mode));
        let threads: Vec<Thread> = rules
            .filter_map(|(rule, _)| {
                Some((
                    rule as u32,
                    builder.nfa.start_pattern(PatternID::must(rule))?,
                ))
            })
            .collect();
        builder.state(&threads)
    };
    let starts: Vec<u32> = (0..lexicon.modes.len()).map(&mut start).collect();
    let mut winners = vec![None; lexicon.rules.len()];
    let mut states = Vec::new();
    let mut moves = vec![Vec::new(); class_count];
    while let Some(threads) = builder.sets.get_index(states.len()) {
        if builder.sets.len() > lexicon.limits[Limit::LexerStates] {
            return Err(too_large(threads.last().map_or(0, |thread| thread.0 as usize)).into());
        }
        let mut accepts = None;
        for &(rule, at) in threads {
            let mut follow = |range: &thompson::Transition| {
                let covered = usize::from(classes[usize::from(range.start)])
                    ..=usize::from(classes[usize::from(range.end)]);
                for threads in moves[covered].iter_mut() {
                    threads.push((rule, range.next));
                }
            };
            match builder.nfa.state(at) {
                thompson::State::ByteRange { trans } => follow(trans),
                thompson::State::Sparse(sparse) => sparse.transitions.iter().for_each(follow),
                thompson::State::Match { .. } => {
                    accepts = accepts.or(Some(rule as usize));
                    winners[rule as usize] = winners[rule as usize].max(accepts);
                }
                _ => unreachable!("the compiler makes no other state that reads a byte"),
            }
        }
        let mut next: Vec<u32> = Vec::with_capacity(class_count);
        for class in 0..class_count {
            next.push(if class > 0 && moves[class] == moves[class - 1] {
                next[class - 1]
            } else {
                builder.state(&moves[class])
            });
        }
        moves.iter_mut().for_each(Vec::clear);
        states.push(State { next, accepts });
    }
    Ok(Machine {
        classes,
        states,
        starts,
        winners,
    })
}

impl Builder {
    /// The number of the state that holds everything `threads` reach without reading.
    fn state(&mut self, threads: &[Thread]) -> u32 {
        self.round += 1;
        let mut closed = Vec::new();
        for of_rule in threads.chunk_by(|a, b| a.0 == b.0) {
            let rule = of_rule[0].0;
            let first = closed.len();
            let mut todo: Vec<StateID> = of_rule.iter().rev().map(|thread| thread.1).collect();
            while let Some(at) = todo.pop() {
                if std::mem::replace(&mut self.seen[at.as_usize()], self.round) == self.round {
                    continue;
                }
                match self.nfa.state(at) {
                    thompson::State::Union { alternates } => todo.extend(alternates.iter().rev()),
                    thompson::State::BinaryUnion { alt1, alt2 } => todo.extend([alt2, alt1]),
                    thompson::State::Capture { next, .. } | thompson::State::Look { next, .. } => {
                        todo.push(*next)
                    }
                    thompson::State::Fail => {}
                    thompson::State::Match { .. } if self.lazy[rule as usize] => {
                        closed.push((rule, at));
                        break;
                    }
                    _ => closed.push((rule, at)),
                }
            }
            if !self.lazy[rule as usize] {
                closed[first..].sort_unstable();
            }
        }
        self.sets.insert_full(closed).0 as u32
    }
}

/// Numbers equal keys alike, in order of first appearance.
fn number<K: std::hash::Hash + Eq>(keys: impl Iterator<Item = K>) -> (Vec<u32>, usize) {
    let mut numbers = FxHashMap::default();
    let assigned = keys.map(|key| {
        let next = numbers.len() as u32;
        *numbers.entry(key).or_insert(next)
    });
    (assigned.collect(), numbers.len())
}

impl Machine {
    /// Merges the states and the classes that behave alike. Rules with equal `outcomes` are
    /// interchangeable.
    pub fn minimized(self, outcomes: &[u32]) -> Machine {
        const ROUNDS: usize = 200;
        let (mut blocks, mut count) = number(
            self.states
                .iter()
                .map(|state| state.accepts.map(|rule| outcomes[rule])),
        );
        for round in 0.. {
            let signature = |(state, block): (&State, &u32)| {
                (
                    *block,
                    state
                        .next
                        .iter()
                        .map(|&next| blocks[next as usize])
                        .collect::<Vec<u32>>(),
                )
            };
            let (finer, finer_count) = number(self.states.iter().zip(&blocks).map(signature));
            if finer_count == count {
                break;
            }
            blocks = finer;
            count = finer_count;
            // A long chain takes a round for each of its states, and gains nothing.
            if round == ROUNDS {
                return self;
            }
        }
        let mut kept: Vec<&State> = Vec::new();
        for (state, &block) in self.states.iter().zip(&blocks) {
            if block as usize == kept.len() {
                kept.push(state);
            }
        }
        let column = |class: usize| {
            kept.iter()
                .map(|state| blocks[state.next[class] as usize])
                .collect::<Vec<u32>>()
        };
        let (merged, class_count) = number((0..self.states[0].next.len()).map(column));
        let shrink = |state: &&State| {
            let mut next = vec![0; class_count];
            for (&class, &target) in merged.iter().zip(&state.next) {
                next[class as usize] = blocks[target as usize];
            }
            State {
                next,
                accepts: state.accepts,
            }
        };
        Machine {
            classes: self.classes.map(|class| merged[usize::from(class)] as u8),
            states: kept.iter().map(shrink).collect(),
            starts: self
                .starts
                .iter()
                .map(|&start| blocks[start as usize])
                .collect(),
            winners: self.winners,
        }
    }
}
