//! The part of the token lattice that has been looked at.
//!
//! The input is asked for the edges of a place only once. Two paths that lead to equal cursors meet
//! at one place, so the stacks that follow them can be merged there.

use crate::index::index_type;
use crate::input::{Lexeme, TokenEdge, TokenInput};
use crate::prelude::*;
use alloc::collections::BTreeMap;
use core::ops::Range;

index_type!(pub struct PlaceId for Place);
index_type!(pub struct EdgeId for Edge);

/// A node of the lattice.
pub struct Place {
    pub offset: usize,
    /// A position in `Lattice::cursors`. A place that was added by hand has none.
    cursor: Option<u32>,
    /// Positions in `Lattice::edges`, once the edges are known.
    edges: Option<Range<u32>>,
    /// The next older place with the same offset.
    older: Option<PlaceId>,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub token: Lexeme<()>,
    pub from: PlaceId,
    pub to: PlaceId,
    /// How many edges from the same place are preferred to this one.
    pub rank: u32,
}

pub struct Lattice<C> {
    pub places: Vec<Place>,
    pub edges: Vec<Edge>,
    cursors: Vec<C>,
    /// The newest place with a cursor at each offset.
    by_offset: BTreeMap<usize, PlaceId>,
    scratch: Vec<TokenEdge<C>>,
}

impl<C> Default for Lattice<C> {
    fn default() -> Self {
        Lattice {
            places: Vec::new(),
            edges: Vec::new(),
            cursors: Vec::new(),
            by_offset: BTreeMap::new(),
            scratch: Vec::new(),
        }
    }
}

impl<C: Clone + PartialEq> Lattice<C> {
    pub fn clear(&mut self) {
        self.places.clear();
        self.edges.clear();
        self.cursors.clear();
        self.by_offset.clear();
    }

    /// Adds a place that has no cursor. The caller gives it its edges.
    pub fn add_place(&mut self) -> PlaceId {
        let place = Place {
            offset: 0,
            cursor: None,
            edges: None,
            older: None,
        };
        PlaceId::push(&mut self.places, place)
    }

    /// Gives `from` a single edge, which leads to a new place.
    pub fn add_only_edge(&mut self, from: PlaceId, token: Lexeme<()>) -> PlaceId {
        let to = self.add_place();
        let rank = 0;
        let edge = EdgeId::push(
            &mut self.edges,
            Edge {
                token,
                from,
                to,
                rank,
            },
        );
        self.places[from].edges = Some(edge.0..edge.0 + 1);
        to
    }

    /// Gives `from` an edge for each token that can stand in the place of the input's last one.
    pub fn add_alternatives<I: TokenInput<Cursor = C>>(
        &mut self,
        from: PlaceId,
        input: &mut I,
        last: &Lexeme<()>,
    ) {
        self.places[from].offset = last.start;
        input.alternatives(last, &mut self.scratch);
        self.add_edges::<I>(from);
    }

    /// The edges that leave a place, with the preferred one first.
    pub fn edges_from<I: TokenInput<Cursor = C>>(
        &mut self,
        from: PlaceId,
        input: &mut I,
    ) -> impl ExactSizeIterator<Item = EdgeId> + use<C, I> {
        if let Place {
            edges: None,
            cursor: Some(cursor),
            ..
        } = self.places[from]
        {
            input.edges(&self.cursors[cursor as usize], &mut self.scratch);
            self.add_edges::<I>(from);
        }
        self.places[from].edges.clone().unwrap_or(0..0).map(EdgeId)
    }

    fn add_edges<I: TokenInput<Cursor = C>>(&mut self, from: PlaceId) {
        let first = self.edges.len() as u32;
        let mut found = core::mem::take(&mut self.scratch);
        for (TokenEdge { token, to }, rank) in found.drain(..).zip(0..) {
            let to = self.place_of(I::offset(&to), to);
            self.edges.push(Edge {
                token,
                from,
                to,
                rank,
            });
        }
        self.scratch = found;
        self.places[from].edges = Some(first..self.edges.len() as u32);
    }

    fn place_of(&mut self, offset: usize, cursor: C) -> PlaceId {
        let older = self.by_offset.get(&offset).copied();
        let mut same_offset = core::iter::successors(older, |&place| self.places[place].older);
        let has_cursor = |&place: &PlaceId| {
            let own = self.places[place].cursor;
            own.is_some_and(|own| self.cursors[own as usize] == cursor)
        };
        if let Some(place) = same_offset.find(has_cursor) {
            return place;
        }
        let place = Place {
            offset,
            cursor: Some(self.cursors.len() as u32),
            edges: None,
            older,
        };
        self.cursors.push(cursor);
        let place = PlaceId::push(&mut self.places, place);
        self.by_offset.insert(offset, place);
        place
    }
}
