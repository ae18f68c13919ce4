//! From a grammar's patterns and literals to the automaton of its lexer.

mod determinize;
pub mod patterns;

use crate::diagnostic::Checked;
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::Terminal;
use crate::runtime::lexer::{self as runtime, Dfa};
use crate::runtime::words;
use patterns::{Effect, Lexicon, Switch};

/// The arrays of [`Dfa`], which says what they mean.
pub struct OwnedDfa {
    pub classes: [u8; 256],
    pub rows: Vec<u32>,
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
        let width = machine.states[0].next.len() as u32 + 1;
        let row = |state: &determinize::State| {
            let outcome = state.accepts.map_or(0, |rule| outcomes[rule]);
            std::iter::once(outcome).chain(state.next.iter().map(|&next| next * width)).collect::<Vec<u32>>()
        };
        Ok(OwnedDfa {
            classes: machine.classes,
            rows: machine.states.iter().flat_map(row).collect(),
            starts: machine.starts.iter().map(|&start| start * width).collect(),
            effects,
            invalid: terminals as u32,
        })
    }

    pub fn borrowed(&self) -> Dfa<'_> {
        Dfa {
            classes: &self.classes,
            rows: &self.rows,
            starts: &self.starts,
            effects: &self.effects,
            invalid: self.invalid,
        }
    }
}

/// The words of `--tokens`, as the entries of a [`crate::runtime::words::Dictionary`].
pub fn dictionary(vocabulary: &Vocabulary) -> Vec<(String, u8, u32)> {
    let entry = |(terminal, id): (&Terminal, TerminalId)| match terminal {
        Terminal::Named(name) => (name.clone(), words::NAME, id.raw()),
        Terminal::Literal { text, ignore_case } => {
            (text.clone(), if *ignore_case { words::ANY_CASE } else { words::LITERAL }, id.raw())
        }
    };
    vocabulary.spellings().map(entry).collect()
}
