//! From a grammar's patterns and literals to the automaton of its lexer.

mod determinize;
pub mod patterns;

use crate::diagnostic::Checked;
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::Terminal;
use crate::runtime::lexer::{self as runtime, Dfa, Run};
use crate::runtime::tables::NONE;
use crate::runtime::words;
use patterns::{Effect, Lexicon, Switch};

/// The arrays of [`Dfa`], which says what they mean.
pub struct OwnedDfa {
    pub classes: [u8; 256],
    pub rows: Vec<u32>,
    pub runs: Vec<Run>,
    pub starts: Vec<u32>,
    pub effects: Vec<u32>,
    pub invalid: u32,
}

impl OwnedDfa {
    /// `terminals` is the size of the vocabulary.
    pub fn new(lexicon: &Lexicon, terminals: usize) -> Checked<OwnedDfa> {
        let mut effects = Vec::new();
        let mut outcome = |rule: &patterns::LexRule| {
            let plain = match rule.effect {
                Effect::Token(terminal) => terminal.raw(),
                Effect::Skip => runtime::SKIP,
                Effect::More => runtime::MORE,
            };
            if rule.switches.is_empty() {
                return plain;
            }
            let at = effects.len() as u32;
            effects.extend([plain, rule.switches.len() as u32]);
            effects.extend(rule.switches.iter().flat_map(|switch| match *switch {
                Switch::Push(mode) => [runtime::PUSH, mode as u32],
                Switch::Replace(mode) => [runtime::REPLACE, mode as u32],
                Switch::Pop => [runtime::POP, 0],
            }));
            runtime::WITH_MODES + at
        };
        let outcomes: Vec<u32> = lexicon.rules.iter().map(&mut outcome).collect();
        let machine = determinize::determinize(lexicon)?.minimized(&outcomes);
        let width = machine.states[0].next.len() as u32 + 2;
        let mut runs = Vec::new();
        let row = |(number, state): (usize, &determinize::State)| {
            let outcome = state.accepts.map_or(0, |rule| outcomes[rule]);
            let run = run(|byte| {
                number > 0
                    && state.next[usize::from(machine.classes[usize::from(byte)])] as usize
                        == number
            });
            runs.extend(run);
            [outcome, run.map_or(NONE, |_| runs.len() as u32 - 1)]
                .into_iter()
                .chain(state.next.iter().map(|&next| next * width))
                .collect::<Vec<u32>>()
        };
        Ok(OwnedDfa {
            classes: machine.classes,
            rows: machine.states.iter().enumerate().flat_map(row).collect(),
            runs,
            starts: machine.starts.iter().map(|&start| start * width).collect(),
            effects,
            invalid: terminals as u32,
        })
    }

    pub fn borrowed(&self) -> Dfa<'_> {
        Dfa {
            classes: &self.classes,
            rows: &self.rows,
            runs: &self.runs,
            starts: &self.starts,
            effects: &self.effects,
            invalid: self.invalid,
        }
    }
}

/// The rules that never give the longest match, each with a rule that wins in its place if it
/// matches anything.
pub fn hidden_rules(lexicon: &Lexicon) -> Checked<Vec<(usize, Option<usize>)>> {
    let winners = determinize::determinize(lexicon)?
        .winners
        .into_iter()
        .enumerate();
    Ok(winners
        .filter(|&(rule, winner)| winner != Some(rule))
        .collect())
}

/// The widest ranges of ASCII for which `stays` holds, if they are enough to make long runs likely.
fn run(stays: impl Fn(u8) -> bool) -> Option<Run> {
    const EVERY_BYTE: u64 = u64::MAX / 255;
    let bytes: Vec<u8> = (0..0x80).filter(|&byte| stays(byte)).collect();
    let mut ranges: Vec<&[u8]> = bytes.chunk_by(|a, b| a + 1 == *b).collect();
    ranges.sort_by_key(|range| std::cmp::Reverse(range.len()));
    let encode = |range: &[u8]| {
        [0x80 - range[0], 0x7F - range[range.len() - 1]].map(|byte| u64::from(byte) * EVERY_BYTE)
    };
    (bytes.len() >= 10)
        .then(|| std::array::from_fn(|position| encode(ranges.get(position).unwrap_or(&ranges[0]))))
}

/// The words of `--tokens`, as the entries of a [`crate::runtime::words::Dictionary`].
pub fn dictionary(vocabulary: &Vocabulary) -> Vec<(String, u8, u32)> {
    let entry = |(terminal, id): (&Terminal, TerminalId)| match terminal {
        Terminal::Named(name) => (name.clone(), words::NAME, id.raw()),
        Terminal::Literal { text, ignore_case } => (
            text.clone(),
            if *ignore_case {
                words::ANY_CASE
            } else {
                words::LITERAL
            },
            id.raw(),
        ),
    };
    vocabulary.spellings().map(entry).collect()
}
