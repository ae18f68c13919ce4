//! Evaluation from the bottom up. Generated code keeps a stack for each type, and says what each
//! step does to them.

#[cfg(feature = "attributes")]
pub mod descent;
pub mod direct;
#[cfg(feature = "attributes")]
pub mod search;
#[cfg(feature = "attributes")]
pub mod walk;

use crate::error::{failure, Error, ErrorKind, Outcome};
use crate::input::Spans;
use crate::lr::Sink;
use crate::prelude::*;
use core::ops::Range;

/// The values of the symbols on the parser's stack.
pub trait Values<P>: Sink<P> {
    /// Whether some code asks where its alternative stands. If not, the spans are not kept up.
    const TRACKS_SPANS: bool;

    fn spans(&mut self) -> &mut Spans;

    /// Turns each stack upside down.
    fn reverse(&mut self);
}

#[inline(always)]
pub fn pop<T>(stack: &mut Vec<T>) -> T {
    stack.pop().unwrap()
}

#[inline(always)]
pub fn top<T>(stack: &mut [T]) -> &mut T {
    stack.last_mut().unwrap()
}

/// Runs an action in a function of its own, which its `return` and its `?` leave.
#[inline(always)]
pub fn call<T>(action: impl FnOnce() -> T) -> T {
    action()
}

/// Gives an action's failure its place.
#[inline(always)]
pub fn located<T, E>(result: Result<T, E>, span: Range<usize>) -> Outcome<T, E> {
    result.map_err(|error| failure(ErrorKind::Action(error), span))
}

#[cold]
pub fn rejected<E>(span: Range<usize>) -> Box<Error<E>> {
    failure(ErrorKind::Predicate, span)
}

/// Fails if the symbols that are open would take more than `limit` bytes of the parser's stack.
#[inline(always)]
pub fn check_nesting<E>(spans: &Spans, limit: usize, span: Range<usize>) -> Outcome<(), E> {
    if spans.starts.len() > limit / core::mem::size_of::<u32>() {
        return Err(failure(ErrorKind::TooDeep, span));
    }
    Ok(())
}
