//! Tokens from the user's own lexer.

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

    fn kind(&self) -> u32;
}

/// What a lexer's iterator may yield: a token, `(token, range)` or `(start, token, end)`, any of
/// them in a `Result`, or `(Result<token, _>, range)` as logos does. A token with no range has its
/// number for a position.
pub trait Spanned<T> {
    /// The token or the lexer's complaint, and its place if it has one.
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
    complaints: Vec<(usize, String)>,
    token: core::marker::PhantomData<T>,
}

impl<I: Iterator, T> TokenSource<I, T> {
    pub fn new(tokens: I) -> Self {
        TokenSource {
            tokens,
            end: 0,
            complaints: Vec::new(),
            token: core::marker::PhantomData,
        }
    }
}

impl<I: Iterator<Item: Spanned<T>>, T: Kinded> TokenInput for TokenSource<I, T> {
    type Payload = Option<T>;
    const IS_LAZY: bool = T::HAS_FEEDBACK;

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
        match token {
            Ok(token) => Lexeme {
                kind: token.kind(),
                gap: ANY_GAP,
                start,
                end,
                payload: Some(token),
            },
            Err(complaint) => {
                self.complaints.push((start, complaint));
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

    fn complaint(&self, start: usize) -> Option<String> {
        let (_, complaint) = self.complaints.get(
            self.complaints
                .partition_point(|complaint| complaint.0 < start),
        )?;
        Some(complaint.clone()).filter(|complaint| complaint != "()")
    }
}
