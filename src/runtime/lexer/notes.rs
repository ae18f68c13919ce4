//! Records the matches of rules that had code which is not run, such as the tests in an imported
//! scanner's actions. An answer that rests on such a match has to say so.

use crate::lexer::rules::{Match, Step};
use crate::lexer::scanner::{Dfa, Scanner};
use crate::lexer::Lexer;
use crate::prelude::*;
use core::cell::RefCell;
use core::ops::Range;

/// The first match of a rule that had code which is not run.
pub struct Note {
    /// The number in the rule's `Step::Unrun`.
    pub code: usize,
    /// False if the parser chose a later rule in its place.
    pub is_taken: bool,
    pub span: Range<usize>,
}

pub type Notes = RefCell<Vec<Note>>;

/// A scanner whose lexer adds to a list of notes.
pub struct Noting<'a, S>(S, &'a Notes);

impl<S: Scanner> Scanner for Noting<'_, S> {
    #[inline(always)]
    fn dfa(&self) -> Dfa<'_> {
        self.0.dfa()
    }

    #[inline(always)]
    fn run(&self, mode: u32, text: &[u8], at: usize) -> (u32, usize) {
        self.0.run(mode, text, at)
    }

    fn notes(&self) -> Option<&Notes> {
        Some(self.1)
    }
}

impl<'input, S: Scanner> Lexer<'input, S> {
    /// Makes a lexer that has read nothing yet add to `notes`, which outlive it.
    pub fn noting(self, notes: &Notes) -> Lexer<'input, Noting<'_, S>> {
        Lexer {
            scanner: Noting(self.scanner, notes),
            input: self.input,
            text: self.text,
            cursor: self.cursor,
            trivia: self.trivia,
            matcher: self.matcher,
        }
    }

    fn unrun_code(&self, found: Match) -> impl Iterator<Item = usize> + '_ {
        let rules = self.scanner.dfa().rules;
        let steps = rules.steps(rules.rule(found.entry)).iter();
        steps.filter_map(|step| match *step {
            Step::Unrun(code) => Some(code as usize),
            _ => None,
        })
    }

    /// Notes the match that is taken. If its rule has no such code, the candidates before it are
    /// noted as passed over.
    pub(super) fn note(&self, taken: Match, start: usize) {
        let Some(notes) = self
            .scanner
            .notes()
            .filter(|_| !self.matcher.is_speculating)
        else {
            return;
        };
        let mut notes = notes.borrow_mut();
        let is_plain = self.unrun_code(taken).next().is_none();
        let candidates = self.matcher.candidates.iter();
        let passed = candidates.take_while(|each| is_plain && each.entry != taken.entry);
        for (&each, is_taken) in passed.map(|each| (each, false)).chain([(&taken, true)]) {
            for code in self.unrun_code(each) {
                if notes
                    .iter()
                    .all(|known| (known.code, known.is_taken) != (code, is_taken))
                {
                    let span = start..each.to;
                    notes.push(Note {
                        code,
                        is_taken,
                        span,
                    });
                }
            }
        }
    }
}
