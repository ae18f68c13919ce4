//! Builds one pattern for the texts that a lexer reads as a sequence of matches.
//!
//! Each match is the longest one, so a sequence has fewer texts than the concatenation of its
//! patterns. With the rules `a`, `ab` and `bc`, the text `abc` is not read as `a` and `bc`. So the
//! automaton keeps running each earlier match, and drops a segmentation if one of them could have
//! been longer.

use super::determinize::{determinize, Machine, State};
use super::lexicon::Lexicon;
use super::sets::{with_joined_classes, Alphabet, Texts};
use crate::diagnostic::{Checked, Diagnostic};
use crate::limits::{Limit, Limits};
use crate::source::Span;
use indexmap::IndexSet;
use regex_syntax::hir::Hir;
use std::collections::BTreeSet;

/// A rule, and what can follow its match. If nothing can, the rule only takes texts away from the
/// others.
pub struct Link {
    pub pattern: Hir,
    pub may_end: bool,
    /// The positions of the stages in which the sequence can continue.
    pub next: Vec<usize>,
}

/// The rules that compete at one point of a sequence, in order of priority.
pub type Stage = Vec<Link>;

/// A match under way: a stage, and a state of that stage's automaton.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Thread {
    stage: usize,
    state: u32,
}

/// One way to cut the text so far into matches.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Segmentation {
    current: Thread,
    /// The earlier matches. If one of them matches a longer text, this segmentation is wrong.
    earlier: BTreeSet<Thread>,
}

/// A state of the automaton for whole sequences.
#[derive(Default, PartialEq, Eq, Hash)]
struct Segmentations {
    all: BTreeSet<Segmentation>,
    may_end: bool,
}

struct Builder<'a> {
    stages: &'a [Stage],
    machines: Vec<Machine>,
}

/// The pattern for the sequences that begin in one of the first `beginnings` stages.
pub fn texts(stages: &[Stage], beginnings: usize, span: Span, limits: Limits) -> Checked<Hir> {
    let too_large = |limit: Limit| {
        Diagnostic::error("the lexer's modes are too large once they are written as patterns")
            .at(span)
            .past(limit)
    };
    let joined = |stage: &Stage| {
        stage
            .iter()
            .map(|link| with_joined_classes(&link.pattern))
            .collect()
    };
    let patterns: Vec<Vec<Hir>> = stages.iter().map(joined).collect();
    let alphabet = Alphabet::of(&patterns.concat()).ok_or_else(|| too_large(Limit::LexerStates))?;
    let machine = |own: &Vec<Hir>| {
        let encoded = own.iter().map(|hir| alphabet.encoded(hir));
        determinize(&Lexicon::of_patterns(encoded, false, span, limits), &[])
    };
    let builder = Builder {
        stages,
        machines: patterns.iter().map(machine).collect::<Checked<_>>()?,
    };
    let first = Segmentations {
        all: (0..beginnings)
            .map(|stage| builder.begin(stage, BTreeSet::new()))
            .collect(),
        may_end: false,
    };
    let letters = alphabet.letters.len();
    let mut found = IndexSet::from([Segmentations::default(), first]);
    let mut states = Vec::new();
    while let Some(segmentations) = found.get_index(states.len()) {
        if found.len() > limits[Limit::LexerStates] {
            return Err(too_large(Limit::LexerStates).into());
        }
        let accepts = Vec::from_iter(segmentations.may_end.then_some(0));
        let successors: Vec<Segmentations> = (0..letters)
            .map(|letter| builder.after(segmentations, letter))
            .collect();
        let next = successors
            .into_iter()
            .map(|each| found.insert_full(each).0 as u32);
        // The last class has the bytes that stand for no letter of the alphabet.
        states.push(State {
            names_return: false,
            next: next.chain([0]).collect(),
            accepts,
        });
    }
    let machine = Machine {
        classes: std::array::from_fn(|byte| byte.min(letters) as u8),
        states,
        starts: vec![1],
    };
    let texts = Texts {
        alphabet,
        machine,
        limits,
    };
    let hir = texts.expression(|matched| !matched.is_empty());
    Ok(hir.ok_or_else(|| too_large(Limit::PatternSize))?)
}

impl Builder<'_> {
    fn begin(&self, stage: usize, earlier: BTreeSet<Thread>) -> Segmentation {
        let state = self.machines[stage].starts[0];
        Segmentation {
            current: Thread { stage, state },
            earlier,
        }
    }

    fn advance(&self, thread: Thread, letter: usize) -> Option<Thread> {
        let machine = &self.machines[thread.stage];
        let state =
            machine.states[thread.state as usize].next[usize::from(machine.classes[letter])];
        (state != 0).then_some(Thread { state, ..thread })
    }

    fn matched(&self, thread: Thread) -> Option<&Link> {
        let state = &self.machines[thread.stage].states[thread.state as usize];
        Some(&self.stages[thread.stage][*state.accepts.first()?])
    }

    fn after(&self, segmentations: &Segmentations, letter: usize) -> Segmentations {
        let mut next = Segmentations::default();
        for segmentation in &segmentations.all {
            let Some(current) = self.advance(segmentation.current, letter) else {
                continue;
            };
            let earlier = segmentation
                .earlier
                .iter()
                .filter_map(|&each| self.advance(each, letter));
            let earlier: BTreeSet<Thread> = earlier.collect();
            if earlier.iter().any(|&each| self.matched(each).is_some()) {
                continue;
            }
            if let Some(link) = self.matched(current) {
                next.may_end |= link.may_end;
                for &stage in &link.next {
                    next.all.insert(
                        self.begin(stage, earlier.iter().copied().chain([current]).collect()),
                    );
                }
            }
            next.all.insert(Segmentation { current, earlier });
        }
        next
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::automata::lexer::patterns::matches;

    #[test]
    fn a_longer_match_rules_out_a_chain() {
        let link = |regex: &str, may_end: bool, next: &[usize]| Link {
            pattern: regex_syntax::parse(regex).unwrap(),
            may_end,
            next: next.to_vec(),
        };
        let stage = vec![
            link("a", false, &[0]),
            link("abc", false, &[]),
            link("b[cd]", true, &[]),
        ];
        let hir = texts(&[stage], 1, Span::default(), Limits::default()).unwrap();
        let verdicts =
            ["bc", "abd", "aabd", "abc", "aabc", "a"].map(|text| matches(&hir, text, false));
        assert_eq!(verdicts, [true, true, true, false, false, false]);
    }
}
