//! The generated lexer: a table-driven automaton that takes the longest match.

use super::tables::END;
use super::token::{Lexeme, Source};

// What a state accepts: nothing (0), a token's kind, or one of these.
pub const SKIP: u32 = 1 << 30;
pub const MORE: u32 = SKIP + 1;
/// Plus a position in `effects`.
pub const WITH_MODES: u32 = SKIP + 2;

/// No UTF-8 has this byte. A pattern matches the end of the text by it.
pub const AFTER_TEXT: u8 = 0xFF;

pub const PUSH: u32 = 0;
pub const REPLACE: u32 = 1;
pub const POP: u32 = 2;

/// Four ranges of ASCII on which a state stays the same, as in a string or a name. Each is `0x80 -
/// low` and `0x7F - high` in every byte of a word.
pub type Run = [[u64; 2]; 4];

/// Passes over a run eight bytes at a time, which spares a mispredicted branch at its end.
#[inline(always)]
pub fn skip(run: &Run, text: &[u8], mut at: usize) -> usize {
    const HIGH: u64 = 0x8080_8080_8080_8080;
    while let Some(&bytes) = text.get(at..).and_then(|rest| rest.first_chunk()) {
        let word = u64::from_le_bytes(bytes);
        let inside = run.iter().fold(0, |inside, [low, high]| {
            inside | ((word & !HIGH) + low) & !((word & !HIGH) + high)
        });
        let outside = (!inside | word) & HIGH;
        if outside != 0 {
            return at + outside.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    at
}

#[derive(Clone, Copy)]
pub struct Dfa<'t> {
    pub classes: &'t [u8; 256],
    /// For each state, what it accepts, its number in `runs` or `NONE`, and its successor for each
    /// class. A state is its row's position; 0 is dead.
    pub rows: &'t [u32],
    pub runs: &'t [Run],
    /// For each mode.
    pub starts: &'t [u32],
    /// What is accepted, a count, and that many pairs of a change and a mode.
    pub effects: &'t [u32],
    /// The kind of a token for text that nothing matches.
    pub invalid: u32,
}

impl Dfa<'_> {
    #[inline(always)]
    pub fn next(&self, state: u32, byte: u8) -> u32 {
        self.rows[state as usize + 2 + self.classes[byte as usize] as usize]
    }
}

/// Finds the match at one place of a text.
pub trait Scanner {
    fn dfa(&self) -> Dfa<'_>;

    /// What the last state accepts when the automaton has run as far as it can, and where that is.
    #[inline(always)]
    fn run(&self, mode: u32, text: &[u8], mut at: usize) -> (u32, usize) {
        let dfa = self.dfa();
        let mut state = dfa.starts[mode as usize];
        let step = |state: u32, at: usize| text.get(at).map_or(0, |&byte| dfa.next(state, byte));
        let mut next = step(state, at);
        if next == 0 {
            return (0, at);
        }
        while next != 0 {
            state = next;
            at += 1;
            if let Some(run) = dfa.runs.get(dfa.rows[state as usize + 1] as usize) {
                at = skip(run, text, at);
            }
            next = step(state, at);
            // While the state stays the same, one byte's look-up need not wait for the last.
            while next == state {
                at += 1;
                next = step(state, at);
            }
        }
        (dfa.rows[state as usize], at)
    }
}

impl Scanner for Dfa<'_> {
    #[inline(always)]
    fn dfa(&self) -> Dfa<'_> {
        *self
    }
}

pub struct Lexer<'input, S> {
    scanner: S,
    text: &'input str,
    at: usize,
    mode: u32,
    outer_modes: Vec<u32>,
}

impl<'input, S: Scanner> Lexer<'input, S> {
    pub fn new(scanner: S, text: &'input str) -> Self {
        let at = if text.starts_with('\u{feff}') { 3 } else { 0 };
        Lexer {
            scanner,
            text,
            at,
            mode: 0,
            outer_modes: Vec::new(),
        }
    }

    /// The longest match, where the automaton ran on past it.
    #[cold]
    fn backtrack(&self, from: usize) -> (u32, usize) {
        let dfa = self.scanner.dfa();
        let mut state = dfa.starts[self.mode as usize];
        let mut found = (0, from);
        for (offset, &byte) in self.text.as_bytes()[from..]
            .iter()
            .chain((from < self.text.len()).then_some(&AFTER_TEXT))
            .enumerate()
        {
            state = dfa.next(state, byte);
            match dfa.rows[state as usize] {
                _ if state == 0 => break,
                0 => {}
                outcome => found = (outcome, self.text.len().min(from + offset + 1)),
            }
        }
        found
    }

    fn change_modes(&mut self, position: usize) -> u32 {
        let effect = &self.scanner.dfa().effects[position..];
        for change in effect[2..2 + 2 * effect[1] as usize].chunks(2) {
            if change[0] == PUSH {
                self.outer_modes.push(self.mode);
            }
            self.mode = if change[0] == POP {
                self.outer_modes.pop().unwrap_or(0)
            } else {
                change[1]
            };
        }
        effect[0]
    }

    /// Everything but a plain token or a plain skip. `outcome` and `self.at` are what ran from
    /// `start`.
    #[inline(never)]
    fn unusual(&mut self, mut outcome: u32, mut start: usize) -> (u32, usize) {
        let mut from = start;
        loop {
            if outcome == 0 {
                (outcome, self.at) = self.backtrack(from);
            }
            if outcome >= WITH_MODES {
                outcome = self.change_modes((outcome - WITH_MODES) as usize);
            }
            match outcome {
                0 if start == self.text.len() => return (END, start),
                0 => {
                    self.at += self.text[self.at..]
                        .chars()
                        .next()
                        .map_or(0, char::len_utf8);
                    return (self.scanner.dfa().invalid, start);
                }
                SKIP => start = self.at,
                MORE => {}
                kind => return (kind, start),
            }
            from = self.at;
            (outcome, self.at) = self.scanner.run(self.mode, self.text.as_bytes(), from);
        }
    }
}

impl<S: Scanner> Source for Lexer<'_, S> {
    type Payload = ();

    #[inline]
    fn next(&mut self) -> Lexeme<()> {
        self.next_inlined()
    }

    #[inline(always)]
    fn next_inlined(&mut self) -> Lexeme<()> {
        let mut start = self.at;
        loop {
            let (outcome, end) = self.scanner.run(self.mode, self.text.as_bytes(), start);
            if outcome == SKIP {
                start = end;
                continue;
            }
            self.at = end;
            let (kind, start) = if outcome != 0 && outcome < SKIP {
                (outcome, start)
            } else {
                self.unusual(outcome, start)
            };
            return Lexeme {
                kind,
                start,
                end: self.at,
                payload: (),
            };
        }
    }
}
