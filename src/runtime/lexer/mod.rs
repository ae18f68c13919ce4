//! The lexer of a grammar. An automaton finds the longest match, which is all that most tokens
//! need. `stateful.rs` has the rest: modes, guards, layout and choices among tokens.

mod defaults;
#[cfg(feature = "lexer-rules")]
pub mod layout;
pub mod line_ends;
#[cfg(feature = "lexer-rules")]
pub mod modes;
#[cfg(feature = "lexer-rules")]
pub mod nested;
#[cfg(feature = "lexer-rules")]
pub mod notes;
#[cfg(feature = "lexer-rules")]
pub mod rules;
pub mod scanner;
#[cfg(feature = "lexer-rules")]
mod stateful;
#[cfg(feature = "lexer-rules")]
pub mod symbols;

#[cfg(feature = "lexer-rules")]
pub use self::notes::{Note, Notes};

#[cfg(feature = "lexer-rules")]
use crate::input::TokenEdge;
use crate::input::{Lexeme, TokenInput, ANY_GAP};
use crate::lexer::scanner::{is_skip, Scanner, SKIP};
#[cfg(feature = "lexer-rules")]
use crate::prelude::*;
use crate::tables::END;
use crate::tree::text::{Text, Trivia};
use alloc::borrow::Cow;
use alloc::sync::Arc;
use core::ops::Range;

/// All that decides the tokens from some place of the text on.
#[derive(Clone, Default, PartialEq)]
pub struct Cursor {
    /// The offset in the text.
    pub at: usize,
    #[cfg(feature = "lexer-rules")]
    pub context: rules::Context,
    #[cfg(feature = "lexer-rules")]
    pub lines: layout::Lines,
    /// Where the last token ends. Only a lexer that reports gaps keeps it.
    #[cfg(feature = "lexer-rules")]
    pub previous_end: usize,
}

pub struct Lexer<'input, S> {
    scanner: S,
    input: &'input str,
    /// What the automaton reads of `input`. It has the same offsets.
    text: Cow<'input, str>,
    cursor: Cursor,
    trivia: Trivia,
    #[cfg(feature = "lexer-rules")]
    matcher: stateful::Matcher,
}

impl<'input, S: Scanner> Lexer<'input, S> {
    pub fn new(scanner: S, input: &'input str) -> Self {
        let text = scanner.dfa().line_ends.scanned(input);
        let at = if text.starts_with('\u{feff}') { 3 } else { 0 };
        Lexer {
            scanner,
            input,
            text,
            cursor: Cursor {
                at,
                #[cfg(feature = "lexer-rules")]
                context: Default::default(),
                #[cfg(feature = "lexer-rules")]
                lines: layout::Lines::new(at),
                #[cfg(feature = "lexer-rules")]
                previous_end: 0,
            },
            trivia: Trivia::default(),
            #[cfg(feature = "lexer-rules")]
            matcher: Default::default(),
        }
    }

    /// Where the lexer is. While its last token is a choice, that is before the token.
    pub fn cursor(&self) -> &Cursor {
        &self.cursor
    }

    /// Goes on from another cursor.
    #[inline]
    pub fn seek(&mut self, cursor: Cursor) {
        self.cursor = cursor;
        #[cfg(feature = "lexer-rules")]
        self.matcher.candidates.clear();
    }

    #[inline]
    fn put_upcoming(&mut self, place: &mut Lexeme<()>) {
        *place = self.upcoming_inlined();
    }

    #[inline(always)]
    fn mode(&self) -> u32 {
        #[cfg(feature = "lexer-rules")]
        if S::HAS_RULES {
            return self.cursor.context.frame.mode;
        }
        0
    }

    /// The longest match of a lexer without rules, where the automaton ran past it or found none.
    #[cold]
    #[inline(never)]
    fn backtrack(&self, start: usize) -> (u32, usize) {
        let dfa = self.scanner.dfa();
        let Some(first) = self.text[start..].chars().next() else {
            return (END, start);
        };
        let mut found = (dfa.invalid, start + first.len_utf8());
        let mut state = dfa.starts[0];
        for (&byte, end) in self.text.as_bytes()[start..].iter().zip(start + 1..) {
            state = dfa.next(state, byte);
            match dfa.rows[state as usize] {
                _ if state == 0 => break,
                0 => {}
                outcome => found = (outcome, end),
            }
        }
        found
    }
}

impl<S: Scanner> TokenInput for Lexer<'_, S> {
    type Payload = ();
    type Cursor = Cursor;
    const CHOOSES: bool = S::CHOOSES;
    const HAS_NAMES: bool = S::HAS_NAMES;

    fn next(&mut self) -> Lexeme<()> {
        let mut token = self.upcoming();
        if S::CHOOSES && token.kind > self.scanner.dfa().invalid {
            let preferred = self.candidates(&token)[0];
            self.commit(&mut token, preferred);
        }
        token
    }

    #[inline]
    fn upcoming(&mut self) -> Lexeme<()> {
        self.upcoming_inlined()
    }

    #[inline(always)]
    fn advance(&mut self, place: &mut Lexeme<()>) -> Lexeme<()> {
        let last = place.plain();
        self.put_upcoming(place);
        last
    }

    #[inline(always)]
    fn upcoming_inlined(&mut self) -> Lexeme<()> {
        let mut start = self.cursor.at;
        // The token is built in one place, from registers, since a copy of one in memory would wait
        // for the stores of its fields.
        let (kind, gap, start, end) = loop {
            let (mut outcome, mut end) = self.scanner.run(self.mode(), self.text.as_bytes(), start);
            if !S::HAS_RULES && outcome == 0 {
                (outcome, end) = self.backtrack(start);
            }
            if is_skip(outcome) {
                self.trivia.add(start, outcome - SKIP);
                start = end;
                continue;
            }
            #[cfg(feature = "lexer-rules")]
            if S::HAS_RULES && (outcome == 0 || outcome > SKIP) {
                let token = self.apply_rules(outcome, start, end);
                break (token.kind, token.gap, token.start, token.end);
            }
            self.cursor.at = end;
            break (outcome, ANY_GAP, start, end);
        };
        Lexeme {
            kind,
            gap,
            start,
            end,
            payload: (),
        }
    }

    #[cfg(feature = "lexer-rules")]
    fn candidates(&self, choice: &Lexeme<()>) -> Vec<u32> {
        self.kinds_of_choice(choice.kind)
    }

    #[cfg(feature = "lexer-rules")]
    #[inline(always)]
    fn commit(&mut self, choice: &mut Lexeme<()>, kind: u32) {
        self.commit_choice(choice, kind);
    }

    #[cfg(feature = "lexer-rules")]
    fn alternatives(&mut self, last: &Lexeme<()>, out: &mut Vec<TokenEdge<Cursor>>) {
        let from = self.cursor.clone();
        self.speculate(from, |lexer| lexer.push_edges(*last, out));
    }

    #[cfg(feature = "lexer-rules")]
    fn edges(&mut self, from: &Cursor, out: &mut Vec<TokenEdge<Cursor>>) {
        self.speculate(from.clone(), |lexer| {
            lexer.matcher.candidates.clear();
            let token = lexer.upcoming();
            lexer.push_edges(token, out);
        });
    }

    fn offset(cursor: &Cursor) -> usize {
        cursor.at
    }

    #[inline(always)]
    fn text(&self, span: Range<usize>) -> Option<&str> {
        self.input.get(span)
    }

    fn keep_text(&mut self) -> usize {
        self.trivia.begin(self.input)
    }

    fn take_text(&mut self) -> Option<Arc<Text>> {
        self.trivia.finish(self.input, self.text.len())
    }

    #[cfg(feature = "lexer-rules")]
    fn lexical_error(&self, start: usize) -> Option<String> {
        let errors = &self.matcher.errors;
        let (at, message) = errors.get(errors.partition_point(|error| error.0 < start))?;
        (*at == start).then(|| message.clone())
    }
}
