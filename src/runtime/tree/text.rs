//! The input of a tree, and what lies between its tokens.

use crate::lines::LineIndex;
use crate::lr::elided::BASE;
use crate::prelude::*;
use crate::tree::node::Node;
use crate::tree::{NodeId, Tree};
use core::ops::Range;

/// Where a piece of skipped text begins. It ends where the next piece or the next token begins.
///
/// ```text
///  63        24    23    22                                 0
/// |    start   | error | a token's kind, or a skip's number  |
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TriviaStart(u64);

const IS_ERROR: u32 = 1 << 23;

impl TriviaStart {
    #[inline(always)]
    fn new(start: usize, number: u32) -> TriviaStart {
        TriviaStart((start as u64) << 24 | u64::from(number))
    }

    /// For a token that recovery has dropped.
    pub fn dropped(start: usize, kind: u32) -> TriviaStart {
        TriviaStart::new(start, kind | IS_ERROR)
    }

    fn start(self) -> usize {
        (self.0 >> 24) as usize
    }
}

/// The input of a tree.
#[derive(Clone)]
pub struct Text {
    whole: Box<str>,
    /// The starts of the pieces of skipped text, in order.
    pub trivia: Vec<TriviaStart>,
    /// It is made when first needed.
    lines: OnceLock<LineIndex>,
}

#[cfg(feature = "macros")]
impl Text {
    pub fn get(&self, span: Range<usize>) -> Option<&str> {
        self.whole.get(span)
    }
}

/// What a lexer has skipped, if a tree wants to know.
#[derive(Default)]
pub struct Trivia(Option<Vec<TriviaStart>>);

impl Trivia {
    /// Starts to record skipped text, and gives the length of the whole text.
    pub fn begin(&mut self, text: &str) -> usize {
        self.0 = Some(Vec::with_capacity(text.len() / 8));
        text.len()
    }

    /// `number` is 0 for a rule with no name, else one more than a position in
    /// `Tables::skip_names`.
    #[inline(always)]
    pub fn add(&mut self, start: usize, number: u32) {
        if let Some(starts) = &mut self.0 {
            starts.push(TriviaStart::new(start, number));
        }
    }

    /// The lexer has read `text` up to `end`. What follows is a final Ctrl-Z, if anything.
    pub fn finish(&mut self, text: &str, end: usize) -> Option<Arc<Text>> {
        if end < text.len() {
            self.add(end, 0);
        }
        let mut starts = self.0.take()?;
        starts.shrink_to_fit();
        Some(Arc::new(Text {
            whole: text.into(),
            trivia: starts,
            lines: OnceLock::new(),
        }))
    }
}

/// Text that is in no token: white space, a comment, or what recovery has dropped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped<'a> {
    /// The name that `%named` gives its rule, as ANTLR's rules have; or that of a dropped token.
    pub name: Option<&'a str>,
    /// The text itself.
    pub text: &'a str,
    /// Its place in the input.
    pub span: Range<usize>,
    /// Whether recovery has dropped it.
    pub is_error: bool,
}

/// One of [`Tree::leaves`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece<'a> {
    /// A token.
    Token(Node<'a>),
    /// One match of a `%skip`, or a dropped token.
    Skipped(Skipped<'a>),
}

impl<'a> Piece<'a> {
    /// Its text.
    pub fn as_str(&self) -> &'a str {
        match self {
            Piece::Token(node) => node.as_str(),
            Piece::Skipped(skipped) => skipped.text,
        }
    }
}

impl Tree<'_> {
    /// The whole input. It is empty if the input was tokens.
    pub fn as_str(&self) -> &str {
        self.text.as_ref().map_or("", |text| &text.whole)
    }

    /// The tokens and all that was skipped, in order. Their texts add up to the input, unless
    /// syntax macros were expanded.
    pub fn leaves(&self) -> impl Iterator<Item = Piece<'_>> {
        let with_following = |entry: u32| {
            let token = Piece::Token(self.root().to(NodeId { entry, step: BASE }));
            core::iter::once(token).chain(self.skipped_after(entry).map(Piece::Skipped))
        };
        let leading = self.skipped_after(0).map(Piece::Skipped);
        leading.chain(self.tokens_after(0).flat_map(with_following))
    }

    /// The skipped text between the token with this entry, or the start for entry 0, and the next.
    fn skipped_after(&self, token: u32) -> impl Iterator<Item = Skipped<'_>> {
        let mut start = self.token_span(token).end;
        let next = self.tokens_after(token).next();
        let gap_end = next.map_or(self.as_str().len(), |next| self.token_span(next).start);
        let starts = self.text.as_ref().map_or(&[][..], |text| &text.trivia);
        let mut starts = &starts[starts.partition_point(|piece| piece.start() < start)..];
        core::iter::from_fn(move || {
            // No start is recorded for a byte order mark. Empty matches share their start with the
            // next piece, so the last one counts.
            let mut word = 0;
            while let Some(piece) = starts.first().filter(|piece| piece.start() == start) {
                word = piece.0 as u32 % (2 * IS_ERROR);
                starts = &starts[1..];
            }
            let end = starts
                .first()
                .map_or(gap_end, |piece| piece.start().min(gap_end));
            let text = self
                .as_str()
                .get(start..end)
                .filter(|text| !text.is_empty())?;
            let name = match word.checked_sub(IS_ERROR) {
                Some(kind) => {
                    (kind < self.tables.invalid()).then(|| self.tables.terminal_name(kind))
                }
                None => self.tables.skip_name(word),
            };
            Some(Skipped {
                name,
                text,
                span: core::mem::replace(&mut start, end)..end,
                is_error: word >= IS_ERROR,
            })
        })
    }

    /// The line and the column of a byte of the input, both from 1. A column counts characters.
    pub fn position(&self, offset: usize) -> Option<(usize, usize)> {
        let Text { whole, lines, .. } = &**self.text.as_ref()?;
        let index = lines.get_or_init(|| LineIndex::new(whole, whole.len()));
        index.position(whole, offset)
    }
}

impl<'a> Node<'a> {
    /// The line and the column at which the node begins, if the input was text.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.tree.position(self.span().start)
    }

    /// What was skipped between the token before this node and the node's first, such as its
    /// comment.
    pub fn skipped_before(&self) -> impl Iterator<Item = Skipped<'a>> + use<'a> {
        let tree = self.tree;
        let previous = tree
            .bounds(self.at)
            .map(|(first, _)| tree.last_token(first - 1));
        previous
            .into_iter()
            .flat_map(|token| tree.skipped_after(token))
    }

    /// What was skipped between the node's last token and the next.
    pub fn skipped_after(&self) -> impl Iterator<Item = Skipped<'a>> + use<'a> {
        let tree = self.tree;
        let bounds = tree.bounds(self.at);
        bounds
            .into_iter()
            .flat_map(|(_, last)| tree.skipped_after(last))
    }
}
