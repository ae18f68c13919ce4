//! Stops the lexer before a match that could depend on the text after a piece.

use std::cell::Cell;
use std::ops::Range;
use yard_runtime::lexer::nested::longest;
use yard_runtime::lexer::rules::Step;
use yard_runtime::lexer::scanner::{Dfa, Scanner, PAUSE};
use yard_runtime::lexer::Notes;

#[derive(Clone, Copy)]
pub struct PausingScanner<'a> {
    pub dfa: &'a Dfa<'a>,
    /// The bytes that may come after the text.
    pub followers: &'a [u8],
    /// Whether some rule looks at more text than its automaton reads.
    pub looks_ahead: bool,
    pub has_paused: &'a Cell<bool>,
    pub notes: &'a Notes,
}

impl PausingScanner<'_> {
    /// Whether an automaton that reads the rest of the text can go on after it.
    fn outlives(&self, state: u32, rest: &[u8]) -> bool {
        let step =
            |state: u32, &byte: &u8| Some(self.dfa.next(state, byte)).filter(|&next| next != 0);
        let last = rest.iter().try_fold(state, step);
        last.is_some_and(|last| self.followers.iter().any(|byte| step(last, byte).is_some()))
    }

    /// Whether a step of a rule whose pattern matches `span` may look past the end of the text.
    fn looks_past(&self, step: Step, text: &[u8], span: Range<usize>) -> bool {
        let rules = self.dfa.rules;
        match step {
            Step::TakeRest => true,
            // Another step may have cut the match short, so the guard is tried from every offset.
            Step::Before(probe) | Step::NotBefore(probe) => {
                let state = rules.probes[probe as usize];
                (span.start..=span.end).any(|at| self.outlives(state, &text[at..]))
            }
            _ => false,
        }
    }

    /// Whether the guards or the nested pattern of a rule that matches here may look past the end.
    fn has_undecided_rule(&self, mode: u32, text: &[u8], span: Range<usize>) -> bool {
        let rules = self.dfa.rules;
        let mut state = self.dfa.starts[mode as usize];
        (span.start..=span.end).any(|end| {
            if end > span.start {
                state = self.dfa.next(state, text[end - 1]);
            }
            rules.list(self.dfa.accepted(state)).iter().any(|&entry| {
                let steps = rules.steps(rules.rule(entry));
                let mut end = end;
                if let [Step::Nested(first), ..] = *steps {
                    let folds_returns = self.dfa.line_ends.folds_returns;
                    match longest(rules.nested, first, text, span.start, folds_returns) {
                        Ok((_, true)) => return true,
                        Ok((found, false)) => end = found.unwrap_or(end),
                        Err(_) => {}
                    }
                }
                steps
                    .iter()
                    .any(|&step| self.looks_past(step, text, span.start..end))
            })
        })
    }
}

impl Scanner for PausingScanner<'_> {
    const PAUSES: bool = true;

    #[inline(always)]
    fn dfa(&self) -> Dfa<'_> {
        *self.dfa
    }

    #[inline]
    fn run(&self, mode: u32, text: &[u8], at: usize) -> (u32, usize) {
        let (outcome, end) = self.dfa.run(mode, text, at);
        let is_undecided = !self.followers.is_empty()
            && (end == text.len()
                && (at == end || self.outlives(self.dfa.starts[mode as usize], &text[at..]))
                || self.looks_ahead && self.has_undecided_rule(mode, text, at..end));
        if is_undecided {
            self.has_paused.set(true);
            return (PAUSE, at);
        }
        (outcome, end)
    }

    fn notes(&self) -> Option<&Notes> {
        Some(self.notes)
    }
}
