//! A parse that evaluates from the bottom up.
//!
//! A small grammar has direct code, a function for each state, which keeps no stack: at anything
//! unusual each function spills its state and its value as it returns. The table-driven parser goes
//! on from there, or does it all.

use crate::error::{Error, Outcome};
use crate::lr::{Parser, Sink};
use crate::prelude::*;

use crate::eval::Values;
use crate::input::{Lexeme, TokenInput};

/// The bytes of stack that the parser uses at most where recursion is only the faster way.
pub const SPARE_RECURSION: usize = 1 << 17;

#[inline(always)]
pub fn stack_position() -> usize {
    let marker = 0u8;
    core::ptr::addr_of!(marker) as usize
}

pub struct Direct<'t, S: TokenInput, V, E> {
    pub parser: Parser<'t, S>,
    pub values: V,
    failure: Option<Box<Error<E>>>,
    /// The address below which the call stack is too deep.
    lowest: usize,
}

#[cold]
#[inline(never)]
pub fn spill<T>(stack: &mut Vec<T>, value: T) {
    stack.push(value)
}

impl<'t, S: TokenInput, V: Values<S::Payload, Failure = E>, E> Direct<'t, S, V, E> {
    pub fn new(parser: Parser<'t, S>, values: V, stack_limit: Option<usize>) -> Self {
        let lowest = stack_position().saturating_sub(
            stack_limit.map_or(SPARE_RECURSION, |limit| limit.min(SPARE_RECURSION)),
        );
        Direct {
            parser,
            values,
            failure: None,
            lowest,
        }
    }

    #[inline(always)]
    pub fn is_too_deep(&self) -> bool {
        stack_position() < self.lowest
    }

    /// The constants say whether any state adds to the parser's `trail`, and to its `passed`.
    #[inline(always)]
    pub fn advance<const TRAIL: bool, const PASSED: bool>(&mut self) -> Lexeme<S::Payload> {
        if TRAIL {
            self.parser.trail.clear();
        }
        if PASSED {
            self.parser.passed = 0;
        }
        if V::TRACKS_SPANS {
            self.values.spans().end = self.parser.next.end;
        }
        self.parser.source.advance(&mut self.parser.next)
    }

    /// Where the next token is a choice, makes it one of this kind.
    #[inline(always)]
    pub fn settle(&mut self, kind: u32) {
        if S::CHOOSES && self.parser.next.kind != kind {
            self.parser.source.settle(&mut self.parser.next, kind);
        }
    }

    /// Notes a symbol that begins at `start`, and the state after it.
    #[cold]
    #[inline(never)]
    pub fn spill(&mut self, state: u32, start: usize) {
        self.parser.stack.push(state);
        self.values.spans().starts.push(start);
    }

    /// Notes that the symbol before `state` has no value.
    #[cold]
    #[inline(never)]
    pub fn fail(&mut self, state: u32, error: Box<Error<E>>) {
        self.spill(state, 0);
        self.failure = Some(error);
    }

    /// Puts the stacks in order once all functions have returned. The innermost spilled first.
    pub fn stop(&mut self) {
        self.parser.stack[1..].reverse();
        self.values.spans().starts.reverse();
        self.values.reverse();
    }

    /// Parses the rest of the input with the tables.
    #[inline]
    pub fn finish(&mut self) -> Outcome<(), E> {
        match self.failure.take() {
            Some(error) => Err(error),
            None => self.parser.run(&mut self.values),
        }
    }
    /// The same for a grammar with attributes or predicates. `reduce` holds the context.
    ///
    /// After a failure no code runs, but the input is read to its end: a syntax error comes before
    /// any other.
    #[inline]
    pub fn finish_in_context(
        &mut self,
        reduce: impl FnMut(&mut V, u32) -> Outcome<(), E>,
    ) -> Outcome<(), E> {
        let mut sink = InContext {
            values: &mut self.values,
            reduce,
            failure: self.failure.take(),
        };
        self.parser.run(&mut sink)?;
        sink.failure.map_or(Ok(()), Err)
    }
}
struct InContext<'a, V, F, E> {
    values: &'a mut V,
    reduce: F,
    failure: Option<Box<Error<E>>>,
}

impl<P, V, F, E> Sink<P> for InContext<'_, V, F, E>
where
    V: Sink<P, Failure = E>,
    F: FnMut(&mut V, u32) -> Outcome<(), E>,
{
    type Failure = E;

    #[inline(always)]
    fn is_silent(production: u32) -> bool {
        V::is_silent(production)
    }

    #[inline(always)]
    fn shift(&mut self, token: Lexeme<P>) -> Outcome<(), E> {
        if self.failure.is_none() {
            if let Err(error) = self.values.shift(token) {
                self.failure = Some(error);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn reduce(&mut self, production: u32) -> Outcome<(), E> {
        if self.failure.is_none() {
            if let Err(error) = (self.reduce)(self.values, production) {
                self.failure = Some(error);
            }
        }
        Ok(())
    }
}
