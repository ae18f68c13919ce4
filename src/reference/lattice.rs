//! The tokens that can stand at each place of the input. So far there is one at each.

use yard_runtime::input::{Lexeme, TokenInput};
use yard_runtime::tables::END;

index_vec::define_index_type! { pub struct EdgeId = u32; }

pub struct Edge {
    pub token: Lexeme<()>,
    /// How many tokens are preferred to this one at its place.
    pub rank: u32,
    /// The number of the token's text, if the input knows that.
    pub text: Option<usize>,
    next: Vec<EdgeId>,
}

pub struct Lattice<I: TokenInput> {
    pub input: I,
    pub edges: index_vec::IndexVec<EdgeId, Edge>,
    pub first: Vec<EdgeId>,
}

impl<I: TokenInput<Payload = ()>> Lattice<I> {
    /// `invalid` is the kind of text that is no token.
    pub fn new(mut input: I, invalid: u32) -> Self {
        input.keep_text();
        let mut lattice = Lattice {
            input,
            edges: Default::default(),
            first: vec![EdgeId::new(0)],
        };
        let mut last = None;
        loop {
            let token = lattice.input.next();
            let is_last = token.kind == END || token.kind >= invalid;
            last = Some(lattice.add(token, 0, last));
            if is_last {
                return lattice;
            }
        }
    }

    pub fn has_choice(&self) -> bool {
        false
    }

    /// Adds a token that follows no other, is followed by none, and keeps its kind.
    pub fn add_trial(&mut self, token: Lexeme<()>) -> EdgeId {
        let edge = self.add(token, 0, None);
        self.edges[edge].text = None;
        edge
    }

    fn add(&mut self, token: Lexeme<()>, rank: u32, before: Option<EdgeId>) -> EdgeId {
        let (text, next) = Default::default();
        let edge = self.edges.push(Edge {
            token,
            rank,
            text,
            next,
        });
        before.inspect(|&before| self.edges[before].next.push(edge));
        edge
    }

    pub fn after(&mut self, edge: EdgeId) -> &[EdgeId] {
        &self.edges[edge].next
    }

    pub fn path_to(&self, edge: EdgeId) -> Vec<EdgeId> {
        (0..=edge.index()).map(EdgeId::new).collect()
    }

    pub fn commit(&mut self, _path: &[EdgeId]) {}
}
