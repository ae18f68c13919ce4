//! Tokens from the user's own lexer.

use crate::input::buffered::NameTexts;
use crate::input::{Lexeme, TokenInput, ANY_GAP};
use crate::prelude::*;
use crate::tables::END;
use core::fmt::Debug;
use core::ops::Range;

/// The grammar's token type.
pub trait Kinded {
    /// The kind of what is no token.
    const INVALID: u32;
    /// Whether an action may change what the lexer gives next.
    const HAS_FEEDBACK: bool;
    /// Whether [`Kinded::name`] may give a text.
    const HAS_NAMES: bool = false;

    fn kind(&self) -> u32;

    /// The text of a token that can be declared, if the token holds its text. The parser may then
    /// shift it with another kind than [`Kinded::kind`] gave.
    fn name(&self) -> Option<&str> {
        None
    }
}

/// What a lexer's iterator may yield: a token, `(token, range)` or `(start, token, end)`, any of
/// them in a `Result`, or `(Result<token, _>, range)` as logos does. A token with no range has its
/// number for a position.
pub trait Spanned<T> {
    /// The token or the lexer's message, and its place if it has one.
    fn split(self) -> (Result<T, String>, Option<Range<usize>>);
}

impl<T: Kinded> Spanned<T> for T {
    #[inline(always)]
    fn split(self) -> (Result<T, String>, Option<Range<usize>>) {
        (Ok(self), None)
    }
}

impl<T: Kinded, S: Spanned<T>> Spanned<T> for (S, Range<usize>) {
    #[inline(always)]
    fn split(self) -> (Result<T, String>, Option<Range<usize>>) {
        (self.0.split().0, Some(self.1))
    }
}

impl<T: Kinded> Spanned<T> for (usize, T, usize) {
    #[inline(always)]
    fn split(self) -> (Result<T, String>, Option<Range<usize>>) {
        (Ok(self.1), Some(self.0..self.2))
    }
}

impl<T: Kinded, S: Spanned<T>, E: Debug> Spanned<T> for Result<S, E> {
    #[inline(always)]
    fn split(self) -> (Result<T, String>, Option<Range<usize>>) {
        self.map_or_else(|error| (Err(format!("{error:?}")), None), S::split)
    }
}

/// An input that comes from the user's own lexer; see [`Spanned`] for what it may yield.
#[derive(Clone, Debug)]
pub struct Tokens<I>(pub I);

pub struct TokenSource<I, T> {
    tokens: I,
    end: usize,
    errors: Vec<(usize, String)>,
    names: NameTexts,
    token: core::marker::PhantomData<T>,
}

impl<I: Iterator, T> TokenSource<I, T> {
    pub fn new(tokens: I) -> Self {
        TokenSource {
            tokens,
            end: 0,
            errors: Vec::new(),
            names: NameTexts::default(),
            token: core::marker::PhantomData,
        }
    }
}

impl<I: Iterator<Item: Spanned<T>>, T: Kinded> TokenInput for TokenSource<I, T> {
    type Payload = Option<T>;
    type Cursor = ();
    const IS_LAZY: bool = T::HAS_FEEDBACK;
    const HAS_NAMES: bool = T::HAS_NAMES;

    #[inline(always)]
    fn upcoming(&mut self) -> Lexeme<Option<T>> {
        if !T::HAS_FEEDBACK {
            return self.next();
        }
        Lexeme {
            kind: T::INVALID + 1,
            gap: ANY_GAP,
            start: self.end,
            end: self.end,
            payload: None,
        }
    }

    #[inline(always)]
    fn next(&mut self) -> Lexeme<Option<T>> {
        let Some((token, span)) = self.tokens.next().map(Spanned::split) else {
            return Lexeme {
                kind: END,
                gap: ANY_GAP,
                start: self.end,
                end: self.end,
                payload: None,
            };
        };
        let Range { start, end } = span.unwrap_or(self.end..self.end + 1);
        self.end = end;
        if let Some(name) = token.as_ref().ok().and_then(T::name) {
            self.names.push(start, name);
        }
        match token {
            Ok(token) => Lexeme {
                kind: token.kind(),
                gap: ANY_GAP,
                start,
                end,
                payload: Some(token),
            },
            Err(error) => {
                self.errors.push((start, error));
                Lexeme {
                    kind: T::INVALID,
                    gap: ANY_GAP,
                    start,
                    end,
                    payload: None,
                }
            }
        }
    }

    fn text(&self, span: Range<usize>) -> Option<&str> {
        self.names.get(span.start)
    }

    fn lexical_error(&self, start: usize) -> Option<String> {
        let (_, error) = self
            .errors
            .get(self.errors.partition_point(|error| error.0 < start))?;
        Some(error.clone()).filter(|error| error != "()")
    }
}
