//! Runs the stacks over the token lattice, one place after another in the order of the text.

use crate::glr::stacks::{Arrivals, Context, Head, Stacks};
use crate::input::lattice::{Lattice, PlaceId};
use crate::input::TokenInput;
use crate::prelude::*;
use crate::tables::END;

/// A place that some stacks have reached.
#[derive(Clone, Copy, Default)]
pub struct Point {
    pub place: PlaceId,
    /// The least sum of the ranks of the edges that lead here.
    pub cost: u64,
    /// How many tokens that cheapest path has.
    pub tokens: usize,
}

#[derive(Default)]
pub struct Sweep {
    /// The point that the sweep is at, and the stacks there.
    pub point: Point,
    pub heads: Vec<Head>,
    /// The stacks that can take the end of the input.
    pub accepted: Arrivals,
    /// The cost of the cheapest point that was given up to stay within the width.
    pub least_dropped: Option<u64>,
    /// The later points. There are at most `width` of them.
    pending: Vec<(Point, Arrivals)>,
    width: usize,
    spare: Vec<Arrivals>,
}

impl Sweep {
    pub fn begin(&mut self, heads: &[Head], place: PlaceId, width: usize) {
        self.point = Point {
            place,
            ..Point::default()
        };
        self.heads.clear();
        self.heads.extend_from_slice(heads);
        self.accepted.clear();
        self.least_dropped = None;
        self.width = width;
        self.pending.clear();
    }

    /// Whether the stacks at the present point are all that there are.
    pub fn is_alone(&self) -> bool {
        self.pending.is_empty() && self.accepted.stacks.is_empty() && self.least_dropped.is_none()
    }

    /// Offers the stacks each edge from their place, and moves on to the nearest later point. It
    /// returns false, and stays, if there is none. In the forest, a leaf holds its edge's index.
    pub fn step<const FOREST: bool, I: TokenInput>(
        &mut self,
        stacks: &mut Stacks,
        context: &mut Context<I>,
        lattice: &mut Lattice<I::Cursor>,
    ) -> bool {
        for id in lattice.edges_from(self.point.place, context.input) {
            let edge = lattice.edges[id];
            let point = Point {
                place: edge.to,
                cost: self.point.cost + u64::from(edge.rank),
                tokens: self.point.tokens + 1,
            };
            let known = self.pending.iter().position(|each| each.0.place == edge.to);
            let mut fresh = self.spare.pop().unwrap_or_default();
            let arrivals = match known {
                _ if edge.token.kind == END => &mut self.accepted,
                Some(known) => &mut self.pending[known].1,
                None => &mut fresh,
            };
            let first = arrivals.stacks.len();
            if stacks.offer::<FOREST, I>(context, &self.heads, &edge.token, arrivals, |_| {}) {
                if FOREST {
                    stacks.add_leaves(&mut arrivals.stacks[first..], id.index() as u32);
                }
                let known = known.map(|known| &mut self.pending[known].0);
                if let Some(known) = known.filter(|known| point.cost < known.cost) {
                    *known = point;
                }
            }
            match fresh.stacks.is_empty() {
                true => self.spare.push(fresh),
                false => self.pending.push((point, fresh)),
            }
        }
        self.narrow();
        let offset = |&position: &usize| lattice.places[self.pending[position].0.place].offset;
        let Some(nearest) = (0..self.pending.len()).min_by_key(offset) else {
            return false;
        };
        let mut arrivals;
        (self.point, arrivals) = self.pending.remove(nearest);
        stacks.shift(&mut arrivals, &mut self.heads);
        self.spare.push(arrivals);
        true
    }

    /// Gives up the most costly points until the rest are within the width.
    #[inline]
    fn narrow(&mut self) {
        if self.pending.len() > self.width {
            self.pending.sort_by_key(|each| each.0.cost);
            let cost = self.pending[self.width].0.cost;
            self.least_dropped = Some(self.least_dropped.map_or(cost, |least| least.min(cost)));
            self.pending.truncate(self.width);
        }
    }
}
