//! The lexer of a grammar whose rules are only patterns: no mode, guard, choice, layout or `\z`.

use super::scanner::{is_skip, Scanner, SKIP};
use super::tables::END;
use super::text::{Marks, Text};
use super::token::{Lexeme, Source, ANY_GAP};
use std::borrow::Cow;
use std::sync::Arc;

pub struct Lexer<'input, S> {
    scanner: S,
    input: &'input str,
    /// What the automaton reads of `input`. It has the same offsets.
    text: Cow<'input, str>,
    at: usize,
    marks: Marks,
}

impl<'input, S: Scanner> Lexer<'input, S> {
    #[inline]
    fn put_upcoming(&mut self, place: &mut Lexeme<()>) {
        *place = self.upcoming_inlined();
    }

    pub fn new(scanner: S, input: &'input str) -> Self {
        let text = scanner.dfa().line_ends.scanned(input);
        Lexer {
            scanner,
            input,
            at: if text.starts_with('\u{feff}') { 3 } else { 0 },
            text,
            marks: Marks::default(),
        }
    }

    /// The longest match, where the automaton has run past it or found none.
    #[cold]
    #[inline(never)]
    fn shorter(&self, start: usize) -> (u32, usize) {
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

impl<S: Scanner> Source for Lexer<'_, S> {
    type Payload = ();

    fn next(&mut self) -> Lexeme<()> {
        self.upcoming()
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
        let mut start = self.at;
        loop {
            let (mut kind, mut end) = self.scanner.run(0, self.text.as_bytes(), start);
            if kind == 0 {
                (kind, end) = self.shorter(start);
            }
            if is_skip(kind) {
                self.marks.add(start, kind - SKIP);
                start = end;
                continue;
            }
            self.at = end;
            return Lexeme {
                kind,
                gap: ANY_GAP,
                start,
                end,
                payload: (),
            };
        }
    }

    fn keep_text(&mut self) -> usize {
        self.marks.begin(self.input)
    }

    fn take_text(&mut self) -> Option<Arc<Text>> {
        self.marks.finish(self.input, self.text.len())
    }
}
