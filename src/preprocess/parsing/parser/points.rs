//! The places in the token lattice of one piece that some stacks have reached.

use crate::preprocess::bdd::Cond;
use crate::preprocess::parsing::lexing::{CarryId, Lexing, Reader, Window};
use crate::preprocess::parsing::stacks::{Arrival, Head};
use indexmap::map::{Entry, IndexMap};
use rustc_hash::FxBuildHasher;
use std::cmp::Reverse;
use yard_runtime::glr::gss::VertexId;
use yard_runtime::input::TokenEdge;
use yard_runtime::lexer::Cursor;
use yard_runtime::tables::END;

/// The stacks between two pieces, grouped by the state of their lexer.
pub type ByCarry = IndexMap<CarryId, Vec<Head>, FxBuildHasher>;

/// A place in the lattice, with the stacks that have reached it.
pub struct Point {
    /// The index of the window that `cursor` is in, and of its reader.
    pub window: usize,
    pub cursor: Cursor,
    /// How many bytes of the window are left.
    remaining: usize,
    /// The result of [`Lexing::identity`], once it has been needed.
    identity: Option<CarryId>,
    pub heads: Vec<Head>,
    /// The stacks that have yet to shift the token that ends here.
    pub arrivals: Vec<Arrival>,
}

impl Point {
    pub fn new(window: usize, cursor: Cursor, windows: &[Window]) -> Point {
        Point {
            window,
            remaining: windows[window].remaining(&cursor),
            cursor,
            identity: None,
            heads: Vec::new(),
            arrivals: Vec::new(),
        }
    }

    fn identity(&mut self, windows: &[Window], lexing: &Lexing) -> CarryId {
        let find = || lexing.identity(&windows[self.window], self.cursor.clone());
        *self.identity.get_or_insert_with(find)
    }
}

/// The top vertex and the condition of each head.
pub fn tops(heads: &mut [Head]) -> impl Iterator<Item = (&mut VertexId, &mut Cond)> {
    let heads = heads.iter_mut();
    heads.map(|head| (&mut head.vertex, &mut head.cond))
}

/// The stacks of the configurations that have the current piece. The point that the parser is at
/// has been taken out.
#[derive(Default)]
pub struct Active {
    pub points: Vec<Point>,
    /// The stacks that have reached the end of the piece.
    pub finished: ByCarry,
}

impl Active {
    /// The top vertex and the condition of each stack.
    pub fn stacks(&mut self) -> impl Iterator<Item = (&mut VertexId, &mut Cond)> {
        let at_points = self.points.iter_mut().flat_map(|point| {
            let shifts = point.arrivals.iter_mut().map(|each| &mut each.shift);
            tops(&mut point.heads).chain(shifts.map(|shift| (&mut shift.vertex, &mut shift.cond)))
        });
        at_points.chain(self.finished.values_mut().flat_map(|heads| tops(heads)))
    }

    pub fn take_earliest(&mut self) -> Option<Point> {
        let earliest = (0..self.points.len()).min_by_key(|&at| Reverse(self.points[at].remaining));
        Some(self.points.remove(earliest?))
    }

    /// The point from which the same tokens follow as from `new`, which is added if there is none.
    pub fn point_at(&mut self, mut new: Point, windows: &[Window], lexing: &Lexing) -> &mut Point {
        let is_same = |point: &mut Point| {
            point.remaining == new.remaining
                && point.identity(windows, lexing) == new.identity(windows, lexing)
        };
        let known = self.points.iter_mut().position(is_same);
        let position = known.unwrap_or(self.points.len());
        self.points.extend(known.is_none().then_some(new));
        &mut self.points[position]
    }

    /// Joins the points at the start of a piece from which the lexer finds the same tokens, although
    /// their carries differ. Their stacks can then share their reductions.
    pub fn join_starts(&mut self, readers: &mut [Reader], lexing: &Lexing) {
        let mut by_edges: IndexMap<_, Point, FxBuildHasher> = IndexMap::default();
        let mut edges = Vec::new();
        for mut point in std::mem::take(&mut self.points) {
            let reader = &mut readers[point.window];
            let window = reader.window;
            reader.edges(&mut point.cursor, &mut edges);
            let describe = |TokenEdge { token, to }: TokenEdge<Cursor>| {
                let after = || (window.remaining(&to), lexing.identity(window, to));
                let after = (token.kind != END).then(after);
                let (span, text) = (window.in_output(&token), window.text(&token));
                (token.kind, token.gap, span, text, after)
            };
            match by_edges.entry(Vec::from_iter(edges.drain(..).map(describe))) {
                entry if entry.key().is_empty() => self.points.push(point),
                Entry::Occupied(known) => known.into_mut().heads.extend(point.heads),
                Entry::Vacant(place) => _ = place.insert(point),
            }
        }
        self.points.extend(by_edges.into_values());
    }
}
