//! The tokens that can stand at each place of the input. Only the lexer's edges come from outside.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use yard_runtime::input::{commit_to, Lexeme, TokenEdge, TokenInput};
use yard_runtime::tables::END;

index_vec::define_index_type! { pub struct EdgeId = u32; }

pub struct Edge {
    pub token: Lexeme<()>,
    /// How many tokens are preferred to this one at its place.
    pub rank: u32,
    /// The number of the token's text, if the input knows that.
    pub text: Option<usize>,
    /// The edge after which this one was first found.
    before: Option<EdgeId>,
    /// The edges that can follow, once they are known.
    next: Option<Vec<EdgeId>>,
}

pub struct Lattice<I: TokenInput> {
    pub input: I,
    pub edges: index_vec::IndexVec<EdgeId, Edge>,
    pub first: Vec<EdgeId>,
    invalid: u32,
    /// The input has been read up to its first choice, if it has one. This is that choice, with the
    /// number of tokens before it.
    choice: Option<(usize, Lexeme<()>)>,
    cursors: FxHashMap<EdgeId, I::Cursor>,
    /// For each offset, the edges into it whose followers are known.
    followed: FxHashMap<usize, Vec<EdgeId>>,
    texts: IndexSet<String>,
}

impl<I: TokenInput<Payload = ()>> Lattice<I> {
    /// `invalid` is the kind of text that is no token.
    pub fn new(mut input: I, invalid: u32) -> Self {
        input.keep_text();
        let (edges, first, choice, cursors, followed, texts) = Default::default();
        let mut lattice = Lattice {
            input,
            edges,
            first,
            invalid,
            choice,
            cursors,
            followed,
            texts,
        };
        let mut last = None;
        loop {
            let token = lattice.input.upcoming();
            let next = if token.kind > invalid {
                lattice.choice = Some((lattice.edges.len(), token));
                let mut found = Vec::new();
                lattice.input.alternatives(&token, &mut found);
                lattice.add_all(found, last)
            } else {
                vec![lattice.add(token, 0, last)]
            };
            match last.replace(next[0]) {
                Some(last) => lattice.edges[last].next = Some(next),
                None => lattice.first = next,
            }
            if token.kind == END || token.kind >= invalid {
                return lattice;
            }
        }
    }

    /// The number that edges have for this text.
    pub fn number_of(&mut self, text: &str) -> usize {
        self.texts.insert_full(text.to_owned()).0
    }

    pub fn has_choice(&self) -> bool {
        self.choice.is_some()
    }

    /// Adds a token that follows no other, is followed by none, and keeps its kind.
    pub fn add_trial(&mut self, token: Lexeme<()>) -> EdgeId {
        let edge = self.add(token, 0, None);
        self.edges[edge].text = None;
        edge
    }

    fn add(&mut self, token: Lexeme<()>, rank: u32, before: Option<EdgeId>) -> EdgeId {
        let text = self.input.text(token.start..token.end);
        self.edges.push(Edge {
            token,
            rank,
            text: text.map(|text| self.texts.insert_full(text.to_owned()).0),
            before,
            next: None,
        })
    }

    fn add_all(&mut self, found: Vec<TokenEdge<I::Cursor>>, before: Option<EdgeId>) -> Vec<EdgeId> {
        let add = |(TokenEdge { token, to }, rank)| {
            let edge = self.add(token, rank, before);
            self.cursors.insert(edge, to);
            edge
        };
        found.into_iter().zip(0..).map(add).collect()
    }

    /// The edges that can follow one. Edges that lead to equal cursors have the same ones.
    pub fn after(&mut self, edge: EdgeId) -> &[EdgeId] {
        if let (None, Some(cursor)) = (&self.edges[edge].next, self.cursors.get(&edge)) {
            let followed = self.followed.entry(I::offset(cursor)).or_default();
            let twin = followed.iter().find(|other| self.cursors[other] == *cursor);
            self.edges[edge].next = match twin {
                Some(&twin) => self.edges[twin].next.clone(),
                None => {
                    followed.push(edge);
                    let mut found = Vec::new();
                    self.input.edges(cursor, &mut found);
                    Some(self.add_all(found, Some(edge)))
                }
            };
        }
        self.edges[edge].next.as_deref().unwrap_or_default()
    }

    /// Some path from the beginning of the input that ends with this edge.
    pub fn path_to(&self, edge: EdgeId) -> Vec<EdgeId> {
        let back = std::iter::successors(Some(edge), |&edge| self.edges[edge].before);
        let mut path: Vec<EdgeId> = back.collect();
        path.reverse();
        path
    }

    /// Makes the input read the tokens of a path, so that it knows the text that they skip.
    pub fn commit(&mut self, path: &[EdgeId]) {
        let Some((read, choice)) = self.choice else {
            return;
        };
        let mut pending = Some(choice);
        for &edge in path.iter().skip(read) {
            let mut token = pending.take().unwrap_or_else(|| self.input.upcoming());
            let wanted = &self.edges[edge].token;
            commit_to(&mut self.input, &mut token, wanted, self.invalid);
        }
    }
}
