//! The subset construction (Rabin and Scott, 1959) over all patterns at once, and Moore's
//! minimisation (1956).
//!
//! A lazy pattern's threads keep their order of priority, so that it stops at its first match,
//! while the longest match still decides between patterns. The automata of `regex-automata` can do
//! only one or the other.

use super::lexicon::Lexicon;
use super::patterns::{compile_nfa, is_lazy, over_bytes, LAZY_MARK};
use crate::diagnostic::{Checked, Diagnostic};
use crate::limits::Limit;
use indexmap::IndexSet;
use regex_automata::nfa::thompson::{self, NFA};
use regex_automata::util::primitives::{PatternID, StateID};
use regex_syntax::hir::Hir;
use rustc_hash::{FxBuildHasher, FxHashMap};
use yard_runtime::lexer::line_ends::UNREMARKABLE;
use yard_runtime::lexer::scanner::AFTER_TEXT;

#[derive(Clone)]
pub struct State {
    /// The next state for each class of bytes. State 0 is the dead state.
    pub next: Vec<u32>,
    /// The patterns that match in this state, in order of priority. The probes are numbered after
    /// the rules.
    pub accepts: Vec<usize>,
    /// Whether some pattern names the carriage return here, as opposed to matching it as part of a
    /// wide class such as `[^a]`.
    pub names_return: bool,
}

pub struct Machine {
    pub classes: [u8; 256],
    pub states: Vec<State>,
    /// The start state of each mode, followed by that of each probe.
    pub starts: Vec<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Thread {
    pattern: u32,
    at: StateID,
    past: Past,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Past {
    Plain,
    /// The thread has entered a marked lazy loop.
    Lazy,
    /// The thread matched just before the end of the text, and now competes with the threads that
    /// match `\z`.
    Carried,
}

/// Which of a pattern's threads are dropped once a thread with higher priority has matched.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cut {
    Nothing,
    All,
    Lazy,
}

struct Builder {
    nfa: NFA,
    cuts: Vec<Cut>,
    sets: IndexSet<Vec<Thread>, FxBuildHasher>,
    /// For each state of the NFA and each [`Past`], the last round that reached it.
    seen: Vec<[usize; 3]>,
    round: usize,
}

/// Builds the DFA of all rules. Each of `probes` is matched by itself, from a start state of its
/// own, and comes with the rule that needs it.
pub fn determinize(lexicon: &Lexicon, probes: &[(Hir, usize)]) -> Checked<Machine> {
    let limits = lexicon.limits;
    let too_large = |pattern: usize| {
        let rule = pattern
            .checked_sub(lexicon.rules.len())
            .map_or(pattern, |probe| probes[probe].1);
        let error = Diagnostic::error(format!(
            "the lexer has more states than the limit of {}",
            limits[Limit::LexerStates]
        ));
        error
            .label(lexicon.rules[rule].span, "reached in this pattern")
            .past(Limit::LexerStates)
            .help("lower its repetition counts, or split it into several tokens")
    };
    let mut hirs = Vec::new();
    let mut cuts = Vec::new();
    for rule in &lexicon.rules {
        let mut hir = match rule.nested {
            Some(first) => lexicon.program.first_bytes(first),
            None => over_bytes(&rule.hir, rule.is_antlr),
        };
        if let Some(trailing) = &rule.trailing {
            hir = Hir::concat(vec![hir, over_bytes(trailing, false)]);
        }
        cuts.push(match is_lazy(&hir) {
            false => Cut::Nothing,
            true if rule.is_antlr => Cut::Lazy,
            true => Cut::All,
        });
        hirs.push(hir);
    }
    hirs.extend(probes.iter().map(|probe| over_bytes(&probe.0, false)));
    cuts.resize(hirs.len(), Cut::Nothing);
    let has_marks = cuts.contains(&Cut::Lazy);
    let nfa = compile_nfa(&hirs, has_marks, limits).ok_or_else(|| {
        let is_too_large =
            |hir| compile_nfa(std::slice::from_ref(hir), has_marks, limits).is_none();
        too_large(hirs.iter().position(is_too_large).unwrap_or(0))
    })?;
    let classes: [u8; 256] = std::array::from_fn(|byte| nfa.byte_classes().get(byte as u8));
    let class_count = usize::from(classes[255]) + 1;
    let mut builder = Builder {
        seen: vec![[0; 3]; nfa.states().len()],
        nfa,
        cuts,
        sets: [Vec::new()].into_iter().collect(),
        round: 0,
    };
    let mut starts = Vec::new();
    for mode in 0..lexicon.modes.len() {
        let rules = 0..lexicon.rules.len();
        starts.push(builder.start(rules.filter(|&rule| lexicon.rules[rule].modes.contains(&mode))));
    }
    for probe in lexicon.rules.len()..hirs.len() {
        starts.push(builder.start(probe..=probe));
    }
    let mut states = Vec::new();
    let mut moves = vec![Vec::new(); class_count];
    while let Some(threads) = builder.sets.get_index(states.len()) {
        if builder.sets.len() > limits[Limit::LexerStates] {
            return Err(
                too_large(threads.last().map_or(0, |thread| thread.pattern as usize)).into(),
            );
        }
        let mut matched = Vec::new();
        for &thread in threads {
            let mut follow = |range: &thompson::Transition| {
                let covered = usize::from(classes[usize::from(range.start)])
                    ..=usize::from(classes[usize::from(range.end)]);
                for threads in &mut moves[covered] {
                    threads.push(Thread {
                        at: range.next,
                        ..thread
                    });
                }
            };
            match builder.nfa.state(thread.at) {
                thompson::State::ByteRange { trans } => follow(trans),
                thompson::State::Sparse(sparse) => sparse.transitions.iter().for_each(follow),
                thompson::State::Match { .. } => matched.push(thread),
                _ => unreachable!("the compiler makes no other state that reads a byte"),
            }
        }
        let at_end = &mut moves[usize::from(classes[usize::from(AFTER_TEXT)])];
        if !at_end.is_empty() {
            at_end.extend(matched.iter().map(|&thread| Thread {
                past: Past::Carried,
                ..thread
            }));
            at_end.sort_by_key(|thread| thread.pattern);
        }
        let mut next: Vec<u32> = Vec::with_capacity(class_count);
        for class in 0..class_count {
            next.push(if class > 0 && moves[class] == moves[class - 1] {
                next[class - 1]
            } else {
                builder.state(&moves[class])
            });
        }
        let [on_return, on_other] =
            [b'\r', UNREMARKABLE].map(|byte| &moves[usize::from(classes[usize::from(byte)])]);
        let names_return =
            on_return != on_other && on_return.iter().any(|each| !on_other.contains(each));
        moves.iter_mut().for_each(Vec::clear);
        states.push(State {
            next,
            accepts: ranked(matched, lexicon),
            names_return,
        });
    }
    Ok(Machine {
        classes,
        states,
        starts,
    })
}

/// The patterns of the threads that have matched, by priority. For a rule from ANTLR, the end of
/// the text makes a match longer.
fn ranked(mut matched: Vec<Thread>, lexicon: &Lexicon) -> Vec<usize> {
    if matched.iter().any(|thread| thread.past == Past::Carried) {
        matched.sort_by_key(|thread| {
            let rule = lexicon.rules.get(thread.pattern as usize);
            thread.past == Past::Carried || !rule.is_some_and(|rule| rule.is_antlr)
        });
    }
    let mut patterns = Vec::new();
    for thread in matched {
        if !patterns.contains(&(thread.pattern as usize)) {
            patterns.push(thread.pattern as usize);
        }
    }
    patterns
}

impl Builder {
    fn start(&mut self, patterns: impl Iterator<Item = usize>) -> u32 {
        let first = |pattern: usize| {
            Some(Thread {
                pattern: pattern as u32,
                at: self.nfa.start_pattern(PatternID::must(pattern))?,
                past: Past::Plain,
            })
        };
        let threads: Vec<Thread> = patterns.filter_map(first).collect();
        self.state(&threads)
    }

    /// The number of the DFA state for the epsilon closure of `threads`.
    fn state(&mut self, threads: &[Thread]) -> u32 {
        self.round += 1;
        let mut closed = Vec::new();
        let mut todo: Vec<Thread> = Vec::new();
        for of_pattern in threads.chunk_by(|a, b| a.pattern == b.pattern) {
            let cut = self.cuts[of_pattern[0].pattern as usize];
            let first = closed.len();
            let mut has_matched = false;
            todo.extend(of_pattern.iter().rev());
            while let Some(thread) = todo.pop() {
                let seen = &mut self.seen[thread.at.as_usize()][thread.past as usize];
                if std::mem::replace(seen, self.round) == self.round {
                    continue;
                }
                let to = |at: &StateID| Thread { at: *at, ..thread };
                let is_cut = has_matched && (cut == Cut::All || thread.past == Past::Lazy);
                match self.nfa.state(thread.at) {
                    thompson::State::Union { alternates } => {
                        todo.extend(alternates.iter().rev().map(to))
                    }
                    thompson::State::BinaryUnion { alt1, alt2 } => {
                        todo.extend([alt2, alt1].map(to))
                    }
                    thompson::State::Capture {
                        next, group_index, ..
                    } if group_index.as_u32() == LAZY_MARK => todo.push(Thread {
                        past: Past::Lazy,
                        ..to(next)
                    }),
                    thompson::State::Capture { next, .. } | thompson::State::Look { next, .. } => {
                        todo.push(to(next))
                    }
                    thompson::State::Fail => {}
                    _ if is_cut => {}
                    state => {
                        has_matched |= matches!(state, thompson::State::Match { .. });
                        closed.push(thread);
                    }
                }
            }
            if cut == Cut::Nothing {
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
    /// Merges equivalent states and equivalent classes of bytes. Two states can be merged only if
    /// their `keys` are equal. Also returns, for each new state, one of the old states that it
    /// stands for.
    pub fn minimized<K: std::hash::Hash + Eq>(self, keys: &[K]) -> (Machine, Vec<usize>) {
        const ROUNDS: usize = 200;
        let (mut blocks, mut count) = number(keys.iter());
        for round in 0.. {
            let mut sizes = vec![0; count];
            for &block in &blocks {
                sizes[block as usize] += 1;
            }
            let signature = |(state, block): (&State, &u32)| {
                // A state that is alone in its block stays so, whatever its successors are.
                let is_alone = sizes[*block as usize] == 1;
                let next = if is_alone { &[] } else { &state.next[..] };
                (
                    *block,
                    next.iter()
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
                let origins = (0..self.states.len()).collect();
                return (self, origins);
            }
        }
        let mut kept: Vec<&State> = Vec::new();
        let mut origins = Vec::new();
        for (number, (state, &block)) in self.states.iter().zip(&blocks).enumerate() {
            if block as usize == kept.len() {
                kept.push(state);
                origins.push(number);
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
                ..State::clone(state)
            }
        };
        let machine = Machine {
            classes: self.classes.map(|class| merged[usize::from(class)] as u8),
            states: kept.iter().map(shrink).collect(),
            starts: self
                .starts
                .iter()
                .map(|&start| blocks[start as usize])
                .collect(),
        };
        (machine, origins)
    }
}
