//! A parse over the token lattice that can go back to any earlier token, and try an edit there.

use crate::glr::choice::best_path;
use crate::glr::limits::{Limit, WIDTHS};
use crate::glr::stacks::{Arrivals, Context, Head, Stacks};
use crate::glr::sweep::Sweep;
use crate::input::lattice::{Edge, EdgeId, Lattice, PlaceId};
use crate::input::{Lexeme, TokenInput, ANY_GAP, MISSING};
use crate::prelude::*;
use crate::scopes::Scope;
use crate::tables::END;
use alloc::collections::BTreeMap;

/// Goes `back` tokens, drops `deleted` tokens from there on, and puts `inserted` in their place.
pub struct Edit {
    pub back: usize,
    pub deleted: usize,
    pub inserted: Vec<u32>,
}

/// A token that the stacks have taken.
pub struct Taken {
    pub token: Lexeme<()>,
    /// An inserted token has no edge.
    pub edge: Option<EdgeId>,
    /// Where the heads after it begin in `Progress::history`.
    first_head: usize,
}

/// Why the parse has stopped.
#[derive(PartialEq)]
pub enum Halt {
    Accepted,
    SyntaxError,
    PastLimit(Limit),
}

/// What [`Progress::reach`] returns for an edit after which the input is a sentence.
pub const ACCEPTS: usize = usize::MAX;

/// A token that recovery inserts.
pub fn missing(kind: u32, start: usize, end: usize) -> Lexeme<()> {
    let gap = ANY_GAP | MISSING;
    Lexeme {
        kind,
        gap,
        start,
        end,
        payload: (),
    }
}

pub struct Progress<'a, I: TokenInput> {
    pub context: Context<'a, I>,
    pub stacks: Stacks,
    pub lattice: Lattice<I::Cursor>,
    pub taken: Vec<Taken>,
    /// The edge that was taken from each place that has several.
    pub chosen: BTreeMap<PlaceId, EdgeId>,
    /// The heads at the start, and after each token of `taken`.
    history: Vec<Head>,
    /// The place after the last token, and the preferred edges from there as far as they were needed.
    place: PlaceId,
    ahead: Vec<EdgeId>,
    sweep: Sweep,
    heads: Vec<Head>,
    arrivals: Arrivals,
}

impl<'a, I: TokenInput> Progress<'a, I> {
    /// Starts at the lattice's first place.
    pub fn new(context: Context<'a, I>, lattice: Lattice<I::Cursor>) -> Self {
        let mut stacks = Stacks::default();
        let history = vec![stacks.begin(context.tables, context.stack, Scope::default())];
        Progress {
            context,
            stacks,
            lattice,
            taken: Vec::new(),
            chosen: BTreeMap::new(),
            history,
            place: PlaceId::default(),
            ahead: Vec::new(),
            sweep: Sweep::default(),
            heads: Vec::new(),
            arrivals: Arrivals::default(),
        }
    }

    /// The heads as they were so many tokens ago.
    pub fn heads(&self, back: usize) -> &[Head] {
        &self.history[self.head_range(back)]
    }

    fn head_range(&self, back: usize) -> core::ops::Range<usize> {
        let count = self.taken.len() - back;
        let start = count
            .checked_sub(1)
            .map_or(0, |last| self.taken[last].first_head);
        start
            ..self
                .taken
                .get(count)
                .map_or(self.history.len(), |next| next.first_head)
    }

    /// The preferred edge so many tokens ahead. It is `None` past the end of the input.
    pub fn ahead(&mut self, distance: usize) -> Option<Edge> {
        while self.ahead.len() <= distance {
            let last = self.ahead.last().map(|&last| self.lattice.edges[last]);
            if last.is_some_and(|last| last.token.kind == END) {
                return None;
            }
            let place = last.map_or(self.place, |last| last.to);
            self.ahead
                .push(self.lattice.edges_from(place, self.context.input).next()?);
        }
        Some(self.lattice.edges[self.ahead[distance]])
    }

    /// The next token, or the end of the input.
    pub fn next(&mut self) -> Lexeme<()> {
        self.ahead(0)
            .expect("every place before the end has an edge")
            .token
    }

    /// The tokens from here up to the end of the input, without that.
    pub fn rest(&mut self) -> impl ExactSizeIterator<Item = Lexeme<()>> + '_ {
        self.ahead(usize::MAX);
        let edges = &self.ahead[..self.ahead.len() - 1];
        edges.iter().map(|&edge| self.lattice.edges[edge].token)
    }

    /// Parses on as far as it can.
    pub fn run(&mut self) -> Halt {
        // The rest of the path through the last choice, with the next edge last.
        let mut planned = Vec::new();
        loop {
            let mut edges = self.lattice.edges_from(self.place, self.context.input);
            let is_choice = edges.len() > 1;
            if is_choice && planned.is_empty() {
                let heads = &self.history[self.head_range(0)];
                let (stacks, sweep) = (&mut self.stacks, &mut self.sweep);
                match best_path(
                    stacks,
                    sweep,
                    &mut self.context,
                    &mut self.lattice,
                    heads,
                    self.place,
                ) {
                    Ok(path) => planned.extend(path.into_iter().rev()),
                    Err(limit) => return Halt::PastLimit(limit),
                }
            }
            let id = planned
                .pop()
                .or(edges.next())
                .expect("every place before the end has an edge");
            let edge = self.lattice.edges[id];
            let fits = self.take(edge.token, Some(id));
            if let Some(limit) = self.stacks.passed_limit {
                return Halt::PastLimit(limit);
            } else if !fits {
                return Halt::SyntaxError;
            }
            if is_choice {
                self.chosen.insert(self.place, id);
            }
            if edge.token.kind == END {
                return Halt::Accepted;
            }
            self.place = edge.to;
            self.ahead.clear();
        }
    }

    fn take(&mut self, token: Lexeme<()>, edge: Option<EdgeId>) -> bool {
        self.heads.clear();
        self.heads
            .extend_from_slice(&self.history[self.head_range(0)]);
        let fits = self.step(&token);
        if fits {
            let first_head = self.history.len();
            self.history.append(&mut self.heads);
            self.taken.push(Taken {
                token,
                edge,
                first_head,
            });
        }
        fits
    }

    /// Moves `heads` past a token, if it fits.
    fn step(&mut self, token: &Lexeme<()>) -> bool {
        let (context, arrivals) = (&mut self.context, &mut self.arrivals);
        let fits = self
            .stacks
            .offer::<false, I>(context, &self.heads, token, arrivals, |_| {});
        if fits {
            self.stacks.shift(arrivals, &mut self.heads);
        }
        fits
    }

    /// The heads after a token, if it fits. The caller rolls the stacks back.
    pub fn after(&mut self, heads: &[Head], token: &Lexeme<()>) -> Option<Vec<Head>> {
        self.heads = heads.to_vec();
        self.step(token).then(|| core::mem::take(&mut self.heads))
    }

    /// The kinds of the tokens that could have come so many tokens ago, after this gap.
    pub fn expected(&mut self, back: usize, gap: u8) -> Vec<u32> {
        let heads = &self.history[self.head_range(back)];
        self.stacks
            .expected(self.context.tables, self.context.stack, heads, gap)
    }

    /// The place at which the input goes on after an edit.
    fn resumption(&mut self, edit: &Edit) -> Option<PlaceId> {
        Some(match edit.deleted.checked_sub(edit.back) {
            Some(distance) => self.ahead(distance)?.from,
            None => {
                let kept = &self.taken[self.taken.len() - edit.back + edit.deleted];
                self.lattice.edges[kept.edge?].from
            }
        })
    }

    /// How many tokens past the error and past an edit the parser would get, up to `limit`; or
    /// [`ACCEPTS`].
    pub fn reach(&mut self, edit: &Edit, limit: usize) -> usize {
        let Some(place) = self.resumption(edit) else {
            return 0;
        };
        let checkpoint = self.stacks.gss.checkpoint();
        let repeated = edit.back.saturating_sub(edit.deleted);
        self.heads.clear();
        self.heads
            .extend_from_slice(&self.history[self.head_range(edit.back)]);
        let mut reach = 0;
        if edit
            .inserted
            .iter()
            .all(|&kind| self.step(&missing(kind, 0, 0)))
        {
            let sweep = &mut self.sweep;
            sweep.begin(&self.heads, place, WIDTHS[0]);
            while reach < limit
                && self.stacks.passed_limit.is_none()
                && sweep.step::<false, I>(&mut self.stacks, &mut self.context, &mut self.lattice)
            {
                reach = sweep.point.tokens.saturating_sub(repeated);
            }
            if !sweep.accepted.stacks.is_empty() {
                reach = ACCEPTS;
            }
        }
        self.stacks.gss.roll_back(&checkpoint);
        match self.stacks.passed_limit.take() {
            Some(_) => 0,
            None => reach,
        }
    }

    /// Takes back the tokens that an edit goes back over, and moves past those that it deletes. It
    /// returns the latter.
    pub fn delete(&mut self, edit: &Edit) -> Vec<Lexeme<()>> {
        let place = self.resumption(edit).expect("the edit was tried");
        let first = self.taken.len() - edit.back;
        self.history.truncate(self.head_range(edit.back).end);
        let undone = self.taken.drain(first..).map(|taken| taken.token);
        let mut deleted: Vec<Lexeme<()>> = undone.take(edit.deleted).collect();
        for &id in &self.ahead[..edit.deleted - deleted.len()] {
            let edge = self.lattice.edges[id];
            self.chosen.remove(&edge.from);
            deleted.push(edge.token);
        }
        self.place = place;
        self.ahead.clear();
        deleted
    }

    /// Takes a token that is not in the input. It must have been tried.
    pub fn insert(&mut self, token: Lexeme<()>) {
        self.take(token, None);
    }
}
