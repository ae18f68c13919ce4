//! The automaton of the generated lexer, which finds the longest match at one place.

use crate::error::{failure, finish, Error, ErrorKind, Outcome};
use crate::input::{Lexeme, TokenInput};
use crate::prelude::*;
use crate::tables::END;

// A state's outcome is a token's kind, the kind of a choice among tokens, or one of these. It is 0
// where the shorter matches must be looked at.
/// In a row or a list, plus the number of the skipped text's name; see [`crate::tree::text::Trivia::add`].
pub const SKIP: u32 = 1 << 30;
pub const MORE: u32 = SKIP + (1 << 22);
/// Plus the list of the rules that match.
pub const RULED: u32 = MORE + 1;
/// The outcome of a scanner whose text is incomplete, where the match depends on what follows. The
/// lexer then gives an invalid token, which spans what `%more` has matched so far.
pub const PAUSE: u32 = u32::MAX;

#[inline(always)]
pub fn is_skip(outcome: u32) -> bool {
    (SKIP..MORE).contains(&outcome)
}

/// No UTF-8 has this byte. A pattern matches the end of the text by it.
pub const AFTER_TEXT: u8 = 0xFF;

/// How many words of a row stand before the successors.
pub const ROW_HEAD: usize = 3;

/// Four ranges of ASCII on which a state stays the same, as in a string or a name. Each is its
/// first byte and how many follow, repeated for each lane of a vector.
pub type Run = [[[u8; 16]; 2]; 4];

/// From each range's first byte, and how many follow.
pub const fn run([a, b, c, d]: [[u8; 2]; 4]) -> Run {
    const fn lanes([first, further]: [u8; 2]) -> [[u8; 16]; 2] {
        [[first; 16], [further; 16]]
    }
    [lanes(a), lanes(b), lanes(c), lanes(d)]
}

/// Passes over a run 16 bytes at a time, which spares a mispredicted branch at its end. The
/// compiler makes vector instructions of the inner loop, as long as it keeps this form.
#[inline(always)]
pub fn skip(run: &Run, text: &[u8], mut at: usize) -> usize {
    while let Some(bytes) = text.get(at..).and_then(|rest| rest.first_chunk::<16>()) {
        let mut outside = [0u8; 16];
        for place in 0..16 {
            let is_past = |range: usize| {
                bytes[place].wrapping_sub(run[range][0][place]) > run[range][1][place]
            };
            let is_outside = is_past(0) & is_past(1) & is_past(2) & is_past(3);
            outside[place] = if is_outside { 0xFF } else { 0 };
        }
        let outside = u128::from_le_bytes(outside);
        if outside != 0 {
            return at + outside.trailing_zeros() as usize / 8;
        }
        at += 16;
    }
    at
}

#[derive(Clone, Copy)]
pub struct Dfa<'t> {
    pub classes: &'t [u8; 256],
    /// A state is its row's position; 0 is dead.
    ///
    /// ```text
    /// | outcome | number in `runs`, or NONE | list of the rules that match | successor of each class … |
    /// ```
    pub rows: &'t [u32],
    pub runs: &'t [Run],
    /// For each mode.
    pub starts: &'t [u32],
    #[cfg(feature = "lexer-rules")]
    pub rules: crate::lexer::rules::Rules<'t>,
    /// The kind of a token for text that nothing matches.
    pub invalid: u32,
    pub line_ends: crate::lexer::line_ends::LineEnds,
}

impl Dfa<'_> {
    #[inline(always)]
    pub fn next(&self, state: u32, byte: u8) -> u32 {
        self.rows[state as usize + ROW_HEAD + self.classes[byte as usize] as usize]
    }

    #[inline(always)]
    pub fn accepted(&self, state: u32) -> u32 {
        self.rows[state as usize + 2]
    }

    /// The kind of the choice with this position in `Rules::choices`, which has a column in the
    /// parser's tables. A choice that is not listed there has the undecided kind.
    pub fn choice_kind(&self, number: Option<usize>) -> u32 {
        let undecided = self.invalid + 1;
        number.map_or(undecided, |number| undecided + 1 + number as u32)
    }

    /// The inverse of [`Dfa::choice_kind`]. For any other kind it is past the end of the list.
    #[inline(always)]
    pub fn choice_number(&self, kind: u32) -> usize {
        kind.wrapping_sub(self.choice_kind(Some(0))) as usize
    }
}

/// Finds the match at one place of a text.
pub trait Scanner {
    /// False if no token is ever left to the parser's choice.
    const CHOOSES: bool = true;
    /// False if the automaton alone gives every token: there is no mode, guard, choice or layout.
    const HAS_RULES: bool = true;
    /// False if the grammar declares no names.
    const HAS_NAMES: bool = true;
    /// Whether [`Scanner::run`] may give [`PAUSE`].
    const PAUSES: bool = false;

    fn dfa(&self) -> Dfa<'_>;

    /// Where the lexer records the matches of rules whose code is not run.
    #[cfg(feature = "lexer-rules")]
    fn notes(&self) -> Option<&crate::lexer::Notes> {
        None
    }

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
            next = step(state, at);
            // While the state stays the same, one byte's look-up need not wait for the last.
            while next == state {
                at += 1;
                if let Some(run) = dfa.runs.get(dfa.rows[state as usize + 1] as usize) {
                    at = skip(run, text, at);
                }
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

/// The lexer's tokens, for a program that reads or changes them before the parser does.
pub fn stream<'input, T, E>(
    mut lexer: impl TokenInput<Payload = ()> + 'input,
    text: &'input str,
    mut convert: impl FnMut(Lexeme<()>) -> Outcome<Option<T>, E> + 'input,
) -> impl Iterator<Item = Result<(usize, T, usize), Error<E>>> + 'input {
    let next = move || {
        let token = Some(lexer.next()).filter(|token| token.kind != END)?;
        let Lexeme { start, end, .. } = token;
        let invalid = || {
            let kind = ErrorKind::InvalidToken {
                reason: lexer.lexical_error(start),
                expected: Vec::new(),
            };
            Err(failure(kind, start..end))
        };
        let converted = convert(token).transpose().unwrap_or_else(invalid);
        Some(finish(converted, Some(text)).map(|token| (start, token, end)))
    };
    core::iter::from_fn(next).fuse()
}
