//! What the parser reads.

pub struct Lexeme<P> {
    pub kind: u32,
    pub start: usize,
    pub end: usize,
    /// The user's token; text needs none.
    pub payload: P,
}

impl<P> Lexeme<P> {
    pub fn plain(&self) -> Lexeme<()> {
        Lexeme {
            kind: self.kind,
            start: self.start,
            end: self.end,
            payload: (),
        }
    }
}

/// Gives tokens, and then the end of the input, after which it is not asked again.
pub trait Source {
    type Payload: Default;

    fn next(&mut self) -> Lexeme<Self::Payload>;

    /// As `next`, for the one place in the table-driven loop, where a call would cost more than a
    /// copy of the lexer.
    #[inline(always)]
    fn next_inlined(&mut self) -> Lexeme<Self::Payload> {
        self.next()
    }

    /// What the lexer had to say about the invalid token at `start`.
    fn complaint(&self, _start: usize) -> Option<String> {
        None
    }
}

/// Tokens that were read ahead; the last is the end of the input.
pub struct Buffered<P> {
    tokens: std::vec::IntoIter<Lexeme<P>>,
    end: usize,
}

impl<P> Buffered<P> {
    pub fn new(tokens: Vec<Lexeme<P>>) -> Self {
        Buffered {
            end: tokens.last().map_or(0, |last| last.end),
            tokens: tokens.into_iter(),
        }
    }
}

impl<P: Default> Source for Buffered<P> {
    type Payload = P;

    fn next(&mut self) -> Lexeme<P> {
        self.tokens.next().unwrap_or(Lexeme {
            kind: super::tables::END,
            start: self.end,
            end: self.end,
            payload: P::default(),
        })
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
    pub fn reduce(&mut self, length: usize) -> std::ops::Range<usize> {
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
