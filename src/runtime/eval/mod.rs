//! Runs the semantic actions of a generated parser.
//!
//! Generated code is tables, actions and an implementation of [`Definition`]. Its public methods
//! call the functions of [`entry`], which decide how an input becomes a verdict, a value, a tree or
//! a forest. A value is computed by one of four engines, which differ only in speed and memory:
//!
//! | Engine | Module | Actions run |
//! |---|---|---|
//! | Direct code, and the table-driven parser | `direct` | bottom-up, during the parse |
//! | Recursive descent | `descent` | top-down, during the parse |
//! | A walk of the parse forest | `walk`, `run` | after a region or the whole input is parsed |

#[cfg(feature = "attributes")]
pub mod descent;
pub mod direct;
pub mod entry;
pub mod input;
#[cfg(feature = "attributes")]
pub mod keys;
#[cfg(feature = "attributes")]
pub mod predicates;
#[cfg(feature = "attributes")]
pub mod run;
#[cfg(feature = "attributes")]
pub mod search;
#[cfg(feature = "attributes")]
pub mod walk;

use crate::error::{failure, Error, ErrorKind, Outcome};
use crate::eval::input::Payload;
use crate::forest::ParseForest;
use crate::input::tokens::Kinded;
use crate::input::{Lexeme, Spans};
use crate::lr::Sink;
use crate::prelude::*;
use crate::tables::Tables;
use core::ops::Range;

/// What generated code says about its grammar. The implementing type holds the values of the
/// symbols on the parser's stack, in one stack for each type.
pub trait Definition<'input>: Default + 'input {
    /// The token type for the user's own lexer.
    type Token: Kinded + 'input;
    /// The error type of the actions.
    type Failure: 'input;

    /// For each production, the arm of [`Definition::reduce`] that handles it. Arm 0 does nothing.
    const ARMS: &'static [u32];
    /// Whether any code needs the span of its alternative. If not, no spans are computed.
    const TRACKS_SPANS: bool = false;
    /// The kinds of the tokens for which recovery cannot make up a value.
    const VALUED_TOKENS: &'static [u32] = &[];
    const HAS_MACROS: bool = false;

    /// The tables of the derivations that are evaluated.
    fn tables() -> &'static Tables<'static>;

    /// The tables that read the input. They differ from the others if there are syntax macros.
    fn surface_tables() -> &'static Tables<'static> {
        Self::tables()
    }

    /// Expands the syntax macros in a forest that was parsed with the surface tables.
    fn expand<P: Payload<Self::Token>>(
        forest: ParseForest<'static, P>,
        _text: Option<&str>,
    ) -> Outcome<ParseForest<'static, P>, Self::Failure> {
        Ok(forest)
    }

    /// Pushes the token's value, if it has one.
    #[inline(always)]
    fn shift(
        _values: &mut Values<'input, Self>,
        _token: Lexeme<impl Payload<Self::Token>>,
    ) -> Outcome<(), Self::Failure> {
        Ok(())
    }

    /// Replaces the values of a production's symbols with the value of its nonterminal.
    fn reduce(
        values: &mut Values<'input, Self>,
        arm: u32,
        span: Range<usize>,
    ) -> Outcome<(), Self::Failure>;

    /// Turns each stack upside down.
    fn reverse(&mut self) {}

    /// A clone of a token whose value may be needed more than once, by predicates or by macros.
    fn duplicate(_token: &Self::Token) -> Option<Self::Token> {
        None
    }

    /// The text that a token of the user's lexer holds. Only syntax macros ask for it.
    fn token_text(_token: &Self::Token) -> Option<&str> {
        None
    }

    /// An action's error as text, if its type implements `Display`.
    fn describe(_failure: &Self::Failure) -> Option<String> {
        None
    }
}

/// The values and the spans of the symbols on the parser's stack.
pub struct Values<'input, G> {
    pub stacks: G,
    /// The input, or the empty string if the user's own lexer reads it.
    pub text: &'input str,
    pub spans: Spans,
    nesting_limit: usize,
}

impl<'input, G: Definition<'input>> Values<'input, G> {
    pub fn new(text: Option<&'input str>, stack_limit: Option<usize>) -> Self {
        Values {
            stacks: G::default(),
            text: text.unwrap_or(""),
            spans: Spans::default(),
            nesting_limit: stack_limit.unwrap_or(usize::MAX),
        }
    }

    /// Joins the spans of a production's symbols, and returns its arm and its span.
    #[inline(always)]
    pub fn begin_reduction(&mut self, production: u32) -> (u32, Range<usize>) {
        let span = match G::TRACKS_SPANS {
            true => self.spans.reduce(G::tables().length(production)),
            false => 0..0,
        };
        (G::ARMS[production as usize], span)
    }

    /// Fails if the open symbols take more of the parser's stack than the stack limit allows.
    #[inline(always)]
    pub fn check_nesting(&self, span: &Range<usize>) -> Outcome<(), G::Failure> {
        if self.spans.starts.len() > self.nesting_limit / core::mem::size_of::<u32>() {
            return Err(failure(ErrorKind::TooDeep, span.clone()));
        }
        Ok(())
    }
}

impl<'input, G: Definition<'input>, P: Payload<G::Token>> Sink<P> for Values<'input, G> {
    type Failure = G::Failure;

    #[inline(always)]
    fn is_silent(production: u32) -> bool {
        G::ARMS[production as usize] == 0
    }

    #[inline(always)]
    fn shift(&mut self, token: Lexeme<P>) -> Outcome<(), G::Failure> {
        if G::TRACKS_SPANS {
            self.spans.shift(token.start, token.end);
        }
        G::shift(self, token)
    }

    #[inline(always)]
    fn reduce(&mut self, production: u32) -> Outcome<(), G::Failure> {
        let (arm, span) = self.begin_reduction(production);
        G::reduce(self, arm, span)
    }
}

// Generated code calls the functions below in the place of methods, which a trait in the grammar's
// header could take over.

#[inline(always)]
pub fn pop<T>(stack: &mut Vec<T>) -> T {
    stack.pop().unwrap()
}

/// Adds an item to the list on top of a stack.
#[inline(always)]
pub fn extend_top<T>(stack: &mut [Vec<T>], item: T) {
    stack.last_mut().unwrap().push(item)
}

pub fn reverse<T>(stack: &mut [T]) {
    stack.reverse()
}

/// The text of a token. It is empty if the user's own lexer reads the input.
#[inline(always)]
pub fn slice<'a>(text: &'a str, span: &Range<usize>) -> &'a str {
    text.get(span.clone()).unwrap_or("")
}

/// Runs an action in a function of its own, so that its `return` and its `?` leave only the action.
#[inline(always)]
pub fn call<T>(action: impl FnOnce() -> T) -> T {
    action()
}

/// Gives an action's failure its span.
#[inline(always)]
pub fn located<T, E>(result: Result<T, E>, span: Range<usize>) -> Outcome<T, E> {
    result.map_err(|error| failure(ErrorKind::Action(error), span))
}

/// The error for a false predicate.
#[cold]
pub fn rejected<E>(span: Range<usize>) -> Box<Error<E>> {
    failure(ErrorKind::Predicate, span)
}
