//! What the parser reads: a lattice of tokens.
//!
//! At most places one token comes next, and the parser just takes it. Where the lexer offers
//! several, each is an edge from the lexer's cursor to another one. With `>>` as a contextual token:
//! ```text
//! (0) ---------- ">>" ---------> (2)
//!    \-- ">" --> (1) -- ">" --/
//! ```
//! An input knows nothing of the parser.

pub mod buffered;
pub mod lattice;
pub mod tokens;
#[cfg(feature = "words")]
pub mod words;

pub use self::buffered::Buffered;

use crate::prelude::*;
use crate::tree::text::Text;
use alloc::sync::Arc;
use core::ops::Range;

// A token's gap says what lies between it and the token before. A set of gaps is their union.
pub const ADJACENT: u8 = 1;
pub const SPACED: u8 = 2;
pub const NEW_LINE: u8 = 4;
/// The gap of a token whose input cannot tell.
pub const ANY_GAP: u8 = ADJACENT | SPACED | NEW_LINE;
/// This is added to the gap of a token that recovery has inserted.
pub const MISSING: u8 = 8;

/// From this bit on, the gap of a name whose kind a declaration has changed holds one more than the
/// position of the lexer's kind in `Tables::declarable`.
const LEXED_KIND: u32 = 4;
/// How many positions in `Tables::declarable` those bits can tell apart.
pub const MOST_LEXED_KINDS: usize = 15;

/// A token with its place in the input.
#[derive(Clone, Copy, Debug)]
pub struct Lexeme<P> {
    pub kind: u32,
    pub gap: u8,
    pub start: usize,
    pub end: usize,
    /// The token of the user's own lexer. It is `()` if the input is text.
    pub payload: P,
}

impl<P> Lexeme<P> {
    /// Gives a name the kind that it is declared with.
    #[inline(always)]
    pub fn declare_as(&mut self, kind: u32, declarable: &[u32]) {
        if kind != self.kind && self.gap >> LEXED_KIND == 0 {
            let position = declarable
                .iter()
                .take(MOST_LEXED_KINDS)
                .position(|&each| each == self.kind);
            self.gap |= (position.unwrap_or(0) as u8 + 1) << LEXED_KIND;
        }
        self.kind = kind;
    }

    /// The kind that the lexer gave the token, before any declaration changed it.
    pub fn lexed_kind(&self, declarable: &[u32]) -> u32 {
        let position = usize::from(self.gap >> LEXED_KIND).checked_sub(1);
        position.map_or(self.kind, |position| declarable[position])
    }

    /// The same token without its payload.
    #[inline(always)]
    pub fn plain(&self) -> Lexeme<()> {
        self.with_payload(())
    }

    #[inline(always)]
    pub fn with_payload<Q>(&self, payload: Q) -> Lexeme<Q> {
        Lexeme {
            kind: self.kind,
            gap: self.gap,
            start: self.start,
            end: self.end,
            payload,
        }
    }
}

/// A token that can come next, and the cursor after it. Edges are listed with the preferred one
/// first, and an edge's position in that list is its rank.
#[derive(Clone)]
pub struct TokenEdge<C> {
    pub token: Lexeme<()>,
    pub to: C,
}

/// Gives tokens, and then the end of the input, after which it is not asked again.
///
/// [`TokenInput::upcoming`] may give a *choice*: a stand-in for several candidate tokens, whose kind
/// is above [`Tables::invalid`](crate::tables::Tables::invalid). The caller must
/// [commit](TokenInput::commit) to one of them before it asks for another token. An input that never
/// gives a choice has `()` as its cursor, and needs none of the methods for choices.
pub trait TokenInput {
    type Payload: Default;
    /// All that decides the tokens from some place on.
    type Cursor: Clone + PartialEq;

    /// Whether [`TokenInput::upcoming`] may give a choice.
    const CHOOSES: bool = false;
    /// Whether [`TokenInput::upcoming`] only gives a stand-in of the undecided kind, so that actions
    /// run before the token is fetched with [`TokenInput::next`].
    const IS_LAZY: bool = false;
    /// Whether [`TokenInput::text`] may know the text of a name. If not, the parser leaves out the
    /// code for declared names, and every token keeps its kind.
    const HAS_NAMES: bool = false;

    /// The next token. Of several candidates, it takes the preferred one.
    fn next(&mut self) -> Lexeme<Self::Payload>;

    /// The next token, a choice, or a lazy input's stand-in.
    #[inline(always)]
    fn upcoming(&mut self) -> Lexeme<Self::Payload> {
        self.next()
    }

    /// Puts the upcoming token into `place`, and returns the token that was there. A lexer that is
    /// not inlined writes it there directly, since a copy would wait for the stores of its fields.
    #[inline(always)]
    fn advance(&mut self, place: &mut Lexeme<Self::Payload>) -> Lexeme<Self::Payload> {
        core::mem::replace(place, self.upcoming())
    }

    /// The same as `upcoming`, for the one call in the table-driven loop, where a copy of the
    /// lexer's code costs less than a call.
    #[inline(always)]
    fn upcoming_inlined(&mut self) -> Lexeme<Self::Payload> {
        self.upcoming()
    }

    /// The kinds among which the last token is a choice, with the preferred one first. A kind that
    /// no token has means that the text may be skipped.
    fn candidates(&self, choice: &Lexeme<Self::Payload>) -> Vec<u32> {
        vec![choice.kind]
    }

    /// Makes the last token, which is a choice, the candidate of this kind. If that is skipped, the
    /// upcoming token takes its place.
    fn commit(&mut self, _choice: &mut Lexeme<Self::Payload>, _kind: u32) {}

    /// Appends an edge for each token that can stand in the place of the last one. The input stays
    /// where it is.
    fn alternatives(&mut self, _last: &Lexeme<()>, _out: &mut Vec<TokenEdge<Self::Cursor>>) {}

    /// Appends the edges that leave a cursor. The input stays where it is.
    fn edges(&mut self, _from: &Self::Cursor, _out: &mut Vec<TokenEdge<Self::Cursor>>) {}

    /// How far a cursor has come. No edge leads to a smaller offset.
    fn offset(_cursor: &Self::Cursor) -> usize {
        0
    }

    /// The text of a name that this input has given.
    fn text(&self, _span: Range<usize>) -> Option<&str> {
        None
    }

    /// Asks an input that reads text to record what it skips, and returns the length of the text.
    fn keep_text(&mut self) -> usize {
        0
    }

    /// The text with what was skipped, once all of it is read.
    fn take_text(&mut self) -> Option<Arc<Text>> {
        None
    }

    /// The lexer's message about the invalid token that begins at `start`.
    fn lexical_error(&self, _start: usize) -> Option<String> {
        None
    }
}

/// Commits `choice`, which is the input's last token, to the one of its alternatives that begins
/// where `wanted` does and has its kind. The text before that is skipped.
pub fn commit_to<I: TokenInput>(
    input: &mut I,
    choice: &mut Lexeme<I::Payload>,
    wanted: &Lexeme<()>,
    invalid: u32,
) {
    while I::CHOOSES && choice.kind > invalid {
        let kinds = input.candidates(choice);
        let is_here = choice.start == wanted.start && kinds.contains(&wanted.kind);
        let skip = kinds.iter().copied().find(|&kind| kind > invalid);
        let kind = if is_here { Some(wanted.kind) } else { skip };
        input.commit(choice, kind.unwrap_or(kinds[0]));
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
