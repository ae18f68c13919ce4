//! What the parser reads.

pub mod tokens;
#[cfg(feature = "words")]
pub mod words;

use crate::glr::gss::{Frontier, Gss};
use crate::prelude::*;
use crate::tables::Tables;
use crate::tree::text::Text;
use alloc::sync::Arc;

// What lies between a token and the one before it. A set of these is their union.
pub const ADJACENT: u8 = 1;
pub const SPACED: u8 = 2;
pub const NEW_LINE: u8 = 4;
/// For a source that cannot tell.
pub const ANY_GAP: u8 = ADJACENT | SPACED | NEW_LINE;
/// Added to the gap of a token that recovery made up.
pub const MISSING: u8 = 8;

pub struct Lexeme<P> {
    pub kind: u32,
    pub gap: u8,
    pub start: usize,
    pub end: usize,
    /// The user's token; text needs none.
    pub payload: P,
}

impl<P> Lexeme<P> {
    pub fn plain(&self) -> Lexeme<()> {
        Lexeme {
            kind: self.kind,
            gap: self.gap,
            start: self.start,
            end: self.end,
            payload: (),
        }
    }
}

/// Gives tokens, and then the end of the input, after which it is not asked again.
pub trait TokenInput {
    type Payload: Default;

    /// Whether [`TokenInput::upcoming`] may give a choice among tokens, whose kind is past the invalid
    /// one.
    const CHOOSES: bool = false;
    /// Whether [`TokenInput::upcoming`] only gives a stand-in of the undecided kind, so that actions
    /// run before the token is fetched with [`TokenInput::next`].
    const IS_LAZY: bool = false;

    fn next(&mut self) -> Lexeme<Self::Payload>;

    /// The next token for a parser, which can deal with an undecided one.
    #[inline(always)]
    fn upcoming(&mut self) -> Lexeme<Self::Payload> {
        self.next()
    }

    /// Puts the upcoming token in the place of the last, and gives that. A lexer that is not
    /// inlined should write it right there: a copy would have to wait for the stores of its fields.
    #[inline(always)]
    fn advance(&mut self, place: &mut Lexeme<Self::Payload>) -> Lexeme<Self::Payload> {
        core::mem::replace(place, self.upcoming())
    }

    /// As `upcoming`, for the one place in the table-driven loop, where a call would cost more than
    /// a copy of the lexer.
    #[inline(always)]
    fn upcoming_inlined(&mut self) -> Lexeme<Self::Payload> {
        self.upcoming()
    }

    /// The kinds among which the last token is a choice, the preferred first. One that no token has
    /// means that it may be skipped.
    fn candidates(&self, token: &Lexeme<Self::Payload>) -> Vec<u32> {
        vec![token.kind]
    }

    /// Makes the last token one of its candidates. That must happen before another is asked for.
    fn settle(&mut self, _token: &mut Lexeme<Self::Payload>, _kind: u32) {}
    /// The candidate with which the stacks of `frontier` fare best on the rest of the input.
    fn look_ahead(
        &mut self,
        token: &Lexeme<Self::Payload>,
        _tables: &Tables,
        _stack: &[u32],
        _gss: &Gss,
        _frontier: Frontier,
    ) -> u32 {
        token.kind
    }

    /// The other sequences of tokens that cover just the text of the last token, which is a choice.
    fn spellings(&mut self, _token: &Lexeme<Self::Payload>) -> Vec<Vec<Lexeme<()>>> {
        Vec::new()
    }

    /// Asks a source that reads text to note what it skips. It gives the length of that text.
    fn keep_text(&mut self) -> usize {
        0
    }

    /// That text, once it is read.
    fn take_text(&mut self) -> Option<Arc<Text>> {
        None
    }

    /// What the lexer had to say about the invalid token at `start`.
    fn complaint(&self, _start: usize) -> Option<String> {
        None
    }
}

/// Tokens that were read ahead; the last is the end of the input.
pub struct Buffered<P> {
    tokens: alloc::vec::IntoIter<Lexeme<P>>,
    end: usize,
    text: Option<Arc<Text>>,
}

impl<P> Buffered<P> {
    pub fn new(tokens: Vec<Lexeme<P>>, text: Option<Arc<Text>>) -> Self {
        Buffered {
            text,
            end: tokens.last().map_or(0, |last| last.end),
            tokens: tokens.into_iter(),
        }
    }
}

impl<P: Default> TokenInput for Buffered<P> {
    type Payload = P;

    fn next(&mut self) -> Lexeme<P> {
        self.tokens.next().unwrap_or(Lexeme {
            kind: crate::tables::END,
            gap: ANY_GAP,
            start: self.end,
            end: self.end,
            payload: P::default(),
        })
    }

    fn take_text(&mut self) -> Option<Arc<Text>> {
        self.text.take()
    }
}

/// Where each symbol on the parser's stack begins.
#[derive(Default)]
pub struct Spans {
    /// A symbol with no token in it has `usize::MAX`.
    pub starts: Vec<usize>,
    pub end: usize,
}

impl Spans {
    #[inline(always)]
    pub fn shift(&mut self, start: usize, end: usize) {
        self.starts.push(start);
        self.end = end;
    }

    /// Joins the top `length` symbols and gives their span.
    #[inline(always)]
    pub fn reduce(&mut self, length: usize) -> core::ops::Range<usize> {
        let first = self.starts.len() - length;
        let start = self.starts[first..]
            .iter()
            .copied()
            .min()
            .unwrap_or(usize::MAX);
        self.starts.truncate(first);
        self.starts.push(start);
        start.min(self.end)..self.end
    }
}
