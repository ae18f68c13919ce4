//! A parse that evaluates from the bottom up.
//!
//! A small grammar has direct code: a function for each LR state, which keeps no stack of its own.
//! At anything unusual, each function spills its state and its value to the stacks as it returns.
//! The table-driven parser goes on from there. Without direct code, that parser does everything.

use crate::error::{Error, Outcome};
use crate::eval::entry::Entry;
use crate::eval::input::{Opened, Payload, Source};
use crate::eval::{Definition, Values};
use crate::input::{Lexeme, TokenInput};
use crate::lr::{Parser, Sink};
use crate::prelude::*;
use core::ops::Range;

/// The most bytes of stack that the parser uses where it could do without recursion.
pub const SPARE_RECURSION: usize = 1 << 17;

#[inline(always)]
pub fn stack_position() -> usize {
    let marker = 0u8;
    core::ptr::addr_of!(marker) as usize
}

/// Parses an input, and returns the stacks with the start rule's value. `direct_code` calls the
/// function of the initial state, if there is one.
#[inline]
pub fn evaluate<'input, G: Definition<'input>, S: Source<G::Token>>(
    entry: Entry,
    opened: Opened<'input, S>,
    direct_code: impl FnOnce(&mut Direct<'input, G, S>),
) -> Outcome<G, G::Failure> {
    let mut run = Direct::new(entry, opened);
    direct_code(&mut run);
    run.order_stacks();
    match run.failure {
        Some(error) => return Err(error),
        None => run.parser.run(&mut run.values)?,
    }
    Ok(run.values.stacks)
}

/// The same for a grammar with predicates, or with attributes that are passed down unchanged. The
/// `context` holds those, and `reduce` takes the place of [`Definition::reduce`].
///
/// After a failure no code runs, but the input is read to its end, because a syntax error is
/// reported before any other.
#[inline]
pub fn evaluate_in_context<'input, G: Definition<'input>, S: Source<G::Token>, C>(
    entry: Entry,
    opened: Opened<'input, S>,
    mut context: C,
    direct_code: impl FnOnce(&mut Direct<'input, G, S>, &mut C),
    reduce: impl Fn(&mut Values<'input, G>, u32, Range<usize>, &mut C) -> Outcome<(), G::Failure>,
) -> Outcome<G, G::Failure> {
    let mut run = Direct::new(entry, opened);
    direct_code(&mut run, &mut context);
    run.order_stacks();
    let mut sink = InContext {
        values: &mut run.values,
        reduce: |values: &mut _, arm, span| reduce(values, arm, span, &mut context),
        failure: run.failure,
    };
    run.parser.run(&mut sink)?;
    sink.failure.map_or(Ok(run.values.stacks), Err)
}

/// What the functions of direct code share.
pub struct Direct<'input, G: Definition<'input>, S: TokenInput> {
    parser: Parser<'static, S>,
    pub values: Values<'input, G>,
    failure: Option<Box<Error<G::Failure>>>,
    /// The address below which the call stack is too deep.
    lowest: usize,
}

/// Pushes a value, in code that seldom runs.
#[cold]
#[inline(never)]
pub fn spill<T>(stack: &mut Vec<T>, value: T) {
    stack.push(value)
}

impl<'input, G: Definition<'input>, S: TokenInput> Direct<'input, G, S> {
    fn new(entry: Entry, opened: Opened<'input, S>) -> Self {
        let room = SPARE_RECURSION.min(entry.stack_limit.unwrap_or(usize::MAX));
        Direct {
            parser: Parser::new(G::tables(), opened.source, entry.state),
            values: Values::new(opened.text, entry.stack_limit),
            failure: None,
            lowest: stack_position().saturating_sub(room),
        }
    }

    #[inline(always)]
    pub fn is_too_deep(&self) -> bool {
        stack_position() < self.lowest
    }

    /// Reads the next token, if the input is lazy and has only given a stand-in.
    #[inline(always)]
    pub fn fetch(&mut self) {
        self.parser.fetch();
    }

    /// The kind of the next token.
    #[inline(always)]
    pub fn kind(&self) -> u32 {
        self.parser.next.kind
    }

    /// Where the next token begins.
    #[inline(always)]
    pub fn start(&self) -> usize {
        self.parser.next.start
    }

    /// The span from `start` to the end of the last token that was shifted.
    #[inline(always)]
    pub fn span(&self, start: usize) -> Range<usize> {
        start.min(self.values.spans.end)..self.values.spans.end
    }

    /// Takes the next token. The constants say whether any state calls [`Direct::log_reduction`],
    /// and whether any calls [`Direct::note_shiftable`].
    #[inline(always)]
    pub fn advance<const LOGS: bool, const NOTES: bool>(&mut self) -> Lexeme<S::Payload> {
        if LOGS {
            self.parser.undo_log.clear();
        }
        if NOTES {
            self.parser.shiftable_tokens = 0;
        }
        if G::TRACKS_SPANS {
            self.values.spans.end = self.parser.next.end;
        }
        self.parser.input.advance(&mut self.parser.next)
    }

    /// Records a reduction that must be undone to find the expected tokens at a syntax error.
    #[inline(always)]
    pub fn log_reduction(&mut self, production: u32) {
        self.parser.undo_log.push(production);
    }

    /// Records, with a bit for each kind, the tokens that could have been shifted before a reduction.
    #[inline(always)]
    pub fn note_shiftable(&mut self, kinds: u64) {
        self.parser.shiftable_tokens |= kinds;
    }

    /// If the next token is a choice, makes it the candidate of this kind.
    #[inline(always)]
    pub fn commit(&mut self, kind: u32) {
        if S::CHOOSES && self.parser.next.kind != kind {
            self.parser.input.commit(&mut self.parser.next, kind);
        }
    }

    /// Records a symbol that begins at `start`, and the state after it.
    #[cold]
    #[inline(never)]
    pub fn spill(&mut self, state: u32, start: usize) {
        self.parser.stack.push(state);
        self.values.spans.starts.push(start);
    }

    /// Records that the action of the symbol before `state` has failed.
    #[cold]
    #[inline(never)]
    pub fn fail(&mut self, state: u32, error: Box<Error<G::Failure>>) {
        self.spill(state, 0);
        self.failure = Some(error);
    }

    /// Puts the stacks in order once all functions have returned. The innermost one spilled first.
    fn order_stacks(&mut self) {
        self.parser.stack[1..].reverse();
        self.values.spans.starts.reverse();
        self.values.stacks.reverse();
    }
}

struct InContext<'a, 'input, G: Definition<'input>, F> {
    values: &'a mut Values<'input, G>,
    reduce: F,
    failure: Option<Box<Error<G::Failure>>>,
}

impl<'input, G: Definition<'input>, P: Payload<G::Token>, F> Sink<P> for InContext<'_, 'input, G, F>
where
    F: FnMut(&mut Values<'input, G>, u32, Range<usize>) -> Outcome<(), G::Failure>,
{
    type Failure = G::Failure;

    #[inline(always)]
    fn is_silent(production: u32) -> bool {
        <Values<G> as Sink<P>>::is_silent(production)
    }

    #[inline(always)]
    fn shift(&mut self, token: Lexeme<P>) -> Outcome<(), G::Failure> {
        if self.failure.is_none() {
            if let Err(error) = self.values.shift(token) {
                self.failure = Some(error);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn reduce(&mut self, production: u32) -> Outcome<(), G::Failure> {
        if self.failure.is_none() {
            let (arm, span) = self.values.begin_reduction(production);
            if let Err(error) = (self.reduce)(self.values, arm, span) {
                self.failure = Some(error);
            }
        }
        Ok(())
    }
}
