//! Leads all configurations through the pieces of the output. A stack takes a piece in the
//! configurations that have it, and waits in the others.
//!
//! Within a piece the lexer's cursors form a lattice, as they do for the ordinary parser. The stacks
//! go through its places in the order of the text.
//!
//! A configuration that has met an error goes on as some other one does. If it were dropped, every
//! later condition would have to exclude it. So between pieces every configuration has a stack,
//! unless all have failed.

use super::filters::Root;
use super::forest::{Forest, Leaf, LeafText, Leaves};
use super::lexing::{CarryId, Lexing, Reader, Window};
use super::lookahead::NextTokens;
use super::recovery::Edits;
use super::rejoin::{Head, Stacks};
use super::scopes::{Event, SHARED};
use super::step::{Arrival, Lookahead, TooManyScopes};
use crate::limits::{Limit, Limits};
use crate::preprocess::bdd::{Bdd, Cond, ALWAYS, NEVER};
use crate::preprocess::failures::{Sieve, Simplifier};
use crate::preprocess::output::Output;
use indexmap::map::{Entry, IndexMap};
use rustc_hash::FxBuildHasher;
use std::ops::Range;
use yard_runtime::forest::sppf::NodeId;
use yard_runtime::glr::gss::{VertexId, ALIAS};
use yard_runtime::input::{Lexeme, TokenEdge, ANY_GAP};
use yard_runtime::lexer::{Cursor, Note};
use yard_runtime::tables::{Tables, END};

/// For how many errors the expected tokens are found. Most turn out to follow from earlier ones.
const MOST_EXPLAINED: usize = 2_000;
/// The stacks are compacted when they have grown by this many vertices, and have doubled.
const GARBAGE: usize = 1 << 16;
/// The limit `configurations` allows one state of the lexer for every so many.
const CONFIGURATIONS_PER_CURSOR: usize = 10;

pub struct SyntaxError {
    /// The wrong token's place in the output.
    pub span: Range<usize>,
    /// Its kind in some of the configurations.
    pub kind: u32,
    /// The lexer's own message about an invalid token.
    pub reason: Option<String>,
    pub cond: Cond,
    /// What could have come in some of those configurations.
    pub expected: Vec<u32>,
}

/// A match of a lexer's rule that has code which is not run.
pub struct UnrunMatch {
    /// Its span is in the output.
    pub note: Note,
    pub cond: Cond,
    /// The leaf of the token that it leads to, if there is one in its piece.
    pub leaf: Option<NodeId>,
}

#[derive(Default)]
pub struct Outcome {
    pub forest: Forest,
    pub leaves: Leaves,
    pub roots: Vec<Root>,
    pub errors: Vec<SyntaxError>,
    pub unrun: Vec<UnrunMatch>,
    /// Whether the stacks of one configuration may have had different scopes.
    pub has_split_scopes: bool,
}

/// The limit that has ended the parse, and the offset in the output at which it did.
pub struct Stopped(pub Limit, pub usize);

/// The stacks between two pieces, by what their lexer carries.
type Waiting = IndexMap<CarryId, Vec<Head>, FxBuildHasher>;

/// A place in the lattice of a piece, with the stacks that have come there.
struct Point {
    /// The position of the reader whose window `cursor` is in.
    reader: usize,
    cursor: Cursor,
    /// How many bytes of the window are left.
    remaining: usize,
    /// What tells the point from others that are as far on. It is found when first needed.
    identity: Option<CarryId>,
    heads: Vec<Head>,
    /// The stacks that have yet to shift the token that ends here.
    arrivals: Vec<Arrival>,
}

/// The stacks of the configurations that have the present piece, apart from those being stepped.
#[derive(Default)]
struct Active {
    points: Vec<Point>,
    /// Those that have come to the end of the piece.
    finished: Waiting,
}

struct Parser<'a> {
    stacks: Stacks<'a>,
    lexing: &'a Lexing<'a>,
    output: &'a Output,
    edits: &'a Edits,
    limits: &'a Limits,
    next_tokens: NextTokens,
    active: Active,
    waiting: Waiting,
    /// It grows with each token, and orders the nodes of the forest.
    position: u32,
    most_vertices: usize,
    outcome: Outcome,
    /// The conditions of the errors.
    reported: Vec<Cond>,
    sieve: Sieve,
    simplifier: Simplifier,
    /// The configurations that have failed, and have no stack yet.
    failed: Cond,
}

/// What a parse reads.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub output: &'a Output,
    pub lexing: &'a Lexing<'a>,
    pub tables: &'a Tables<'a>,
    pub limits: &'a Limits,
}

/// Without `derives`, the forest is left empty.
pub fn parse(
    input: Input,
    edits: &Edits,
    bdd: &mut Bdd,
    derives: bool,
) -> Result<Outcome, Stopped> {
    let Input {
        output,
        lexing,
        tables,
        limits,
    } = input;
    let bottom = Head {
        vertex: VertexId::default(),
        cond: ALWAYS,
        scope: SHARED,
    };
    let mut parser = Parser {
        stacks: Stacks::new(tables, bdd, derives),
        lexing,
        output,
        edits,
        limits,
        next_tokens: NextTokens::default(),
        active: Active::default(),
        waiting: Waiting::from_iter([(lexing.first_carry(), vec![bottom])]),
        position: 0,
        most_vertices: GARBAGE,
        outcome: Outcome::default(),
        reported: Vec::new(),
        sieve: Sieve::default(),
        simplifier: Simplifier::default(),
        failed: NEVER,
    };
    for (number, piece) in output.pieces.iter().enumerate() {
        if !parser.is_lost(piece.cond) {
            let cond = parser.simplifier.simplified(piece.cond, parser.stacks.bdd);
            let start = parser.position;
            parser.read(number, cond)?;
            parser.rejoin(number, start);
        }
    }
    parser.read(output.pieces.len(), ALWAYS)?;
    Ok(Outcome {
        has_split_scopes: parser.stacks.scopes.has_drafted,
        forest: parser.stacks.gss.forest,
        ..parser.outcome
    })
}

impl Active {
    /// The top vertex and the condition of each stack.
    fn stacks(&mut self) -> impl Iterator<Item = (&mut VertexId, &mut Cond)> {
        let at_points = self.points.iter_mut().flat_map(|point| {
            let arrivals = point
                .arrivals
                .iter_mut()
                .map(|each| (&mut each.shift.vertex, &mut each.shift.cond));
            tops(&mut point.heads).chain(arrivals)
        });
        at_points.chain(self.finished.values_mut().flat_map(|heads| tops(heads)))
    }
}

fn tops(heads: &mut [Head]) -> impl Iterator<Item = (&mut VertexId, &mut Cond)> {
    heads
        .iter_mut()
        .map(|head| (&mut head.vertex, &mut head.cond))
}

impl Parser<'_> {
    fn is_lost(&mut self, cond: Cond) -> bool {
        !self.reported.is_empty() && self.sieve.is_lost(cond, &self.reported, self.stacks.bdd)
    }

    /// Leads the stacks of `cond` through a piece. The number after the last is the end of the input.
    fn read(&mut self, number: usize, cond: Cond) -> Result<(), Stopped> {
        let mut windows = Vec::new();
        for (carry, heads) in std::mem::take(&mut self.waiting) {
            let [active, waiting] = [cond, !cond].map(|side| self.stacks.restricted(&heads, side));
            self.waiting
                .extend((!waiting.is_empty()).then_some((carry, waiting)));
            if !active.is_empty() {
                let window = Window::new(
                    self.lexing,
                    carry,
                    self.output.pieces.get(number),
                    self.output,
                );
                let mut point = Point::new(windows.len(), window.start.clone(), &window);
                point.heads = active;
                self.active.points.push(point);
                windows.push(window);
            }
        }
        let mut readers: Vec<Reader> = windows
            .iter()
            .map(|window| self.lexing.reader(window))
            .collect();
        let mut edges = Vec::new();
        if readers.len() > 1 && !self.lexing.has_unrun_code {
            self.join_beginnings(&mut readers);
        }
        while let Some(mut point) = self.active.take_earliest() {
            let reader = &mut readers[point.reader];
            if !point.arrivals.is_empty() {
                let forked = self.forked();
                self.stacks.commit_drafts(&mut point.arrivals, forked);
                point
                    .heads
                    .extend(self.stacks.shift(std::mem::take(&mut point.arrivals)));
            }
            let before = self.run_plainly(&mut point, reader, &mut edges)?;
            if edges.is_empty() {
                self.finish_piece(point, reader);
            } else {
                self.step(point, &before, reader, &windows, &mut edges)?;
            }
            self.adopt_failed();
        }
        Ok(())
    }

    /// Joins the points at the start of a piece from which the lexer finds the same tokens, although
    /// it has come with different carries. Their stacks can then share their reductions.
    fn join_beginnings(&mut self, readers: &mut [Reader]) {
        let mut by_edges: IndexMap<_, Point, FxBuildHasher> = IndexMap::default();
        let mut edges = Vec::new();
        for mut point in std::mem::take(&mut self.active.points) {
            let reader = &mut readers[point.reader];
            let window = reader.window;
            reader.edges(&mut point.cursor, &mut edges);
            let describe = |TokenEdge { token, to }: TokenEdge<Cursor>| {
                let after = (token.kind != END)
                    .then(|| (window.remaining(&to), self.lexing.identity(window, to)));
                (
                    token.kind,
                    token.gap,
                    window.in_output(&token),
                    window.text(&token),
                    after,
                )
            };
            match by_edges.entry(Vec::from_iter(edges.drain(..).map(describe))) {
                entry if entry.key().is_empty() => self.active.points.push(point),
                Entry::Occupied(known) => known.into_mut().heads.extend(point.heads),
                Entry::Vacant(place) => _ = place.insert(point),
            }
        }
        self.active.points.extend(by_edges.into_values());
    }

    /// The configurations that have an active stack apart from those being stepped.
    fn forked(&mut self) -> Cond {
        let accepted = self.outcome.roots.iter().map(|root| root.cond);
        self.stacks
            .bdd
            .any(self.active.stacks().map(|stack| *stack.1).chain(accepted))
    }

    /// Takes tokens for as long as there is one stack, one token and one action. It leaves the edges
    /// from the point in `edges`, and returns the heads as they were after the last shift.
    #[inline]
    fn run_plainly(
        &mut self,
        point: &mut Point,
        reader: &mut Reader,
        edges: &mut Vec<TokenEdge<Cursor>>,
    ) -> Result<Vec<Head>, Stopped> {
        let is_alone = self.active.points.is_empty()
            && self.active.finished.is_empty()
            && self.outcome.roots.is_empty();
        let is_plain = is_alone && !self.lexing.has_unrun_code;
        loop {
            self.check_limits(point, reader.window)?;
            reader.edges(&mut point.cursor, edges);
            let (&[before @ Head { scope: SHARED, .. }], [edge], true) =
                (&point.heads[..], &mut edges[..], is_plain)
            else {
                return Ok(point.heads.clone());
            };
            if !self.edits.is_empty() && self.edits.touch(&reader.window.in_output(&edge.token)) {
                return Ok(vec![before]);
            }
            let token = self.lookahead(&edge.token, reader.window);
            let head = &mut point.heads[0];
            let Some((kind, state)) = self.stacks.offer_plainly(head, token) else {
                return Ok(vec![before]);
            };
            let label = self.leaf(&Lexeme { kind, ..edge.token }, reader.window);
            head.vertex = self.stacks.push(head.vertex, state, label);
            if let Some(name) = token.name {
                self.stacks
                    .scopes
                    .apply(Event::Read(name), head.cond, self.stacks.bdd);
            }
            self.position += 1;
            std::mem::swap(&mut point.cursor, &mut edge.to);
        }
    }

    #[inline]
    fn check_limits(&mut self, point: &mut Point, window: &Window) -> Result<(), Stopped> {
        if self.stacks.gss.vertices.len() > self.most_vertices {
            let waiting = self.waiting.values_mut().flat_map(|heads| tops(heads));
            let all = tops(&mut point.heads)
                .chain(self.active.stacks())
                .chain(waiting);
            self.stacks.compact(all.map(|stack| stack.0).collect());
            self.most_vertices = 2 * self.stacks.gss.vertices.len() + GARBAGE;
        }
        let cursors = self.active.points.len() + self.active.finished.len() + self.waiting.len();
        let limit = if self.stacks.gss.size() > self.limits[Limit::ForestSize] {
            Limit::ForestSize
        } else if self.stacks.bdd.is_full()
            || cursors > self.limits[Limit::Configurations] / CONFIGURATIONS_PER_CURSOR + 8
        {
            Limit::Configurations
        } else {
            return Ok(());
        };
        Err(Stopped(limit, window.offset_in_output(point.cursor.at)))
    }

    #[inline]
    fn lookahead(&mut self, token: &Lexeme<()>, window: &Window) -> Lookahead {
        let is_name = self.stacks.tables.is_name(token.kind);
        Lookahead {
            kind: token.kind,
            gap: token.gap,
            name: is_name.then(|| self.stacks.scopes.name(window.text(token), token.kind)),
            position: self.position,
        }
    }

    #[inline]
    fn leaf(&mut self, token: &Lexeme<()>, window: &Window) -> NodeId {
        if !self.stacks.derives {
            return NodeId::default();
        }
        let span = window.in_output(token);
        let text = match span.len() == token.end - token.start {
            true => LeafText::AsWritten,
            false => LeafText::Own(
                self.outcome
                    .leaves
                    .texts
                    .insert_full(window.text(token).to_owned())
                    .0 as u32,
            ),
        };
        self.add_leaf(token.kind, span, text)
    }

    fn add_leaf(&mut self, kind: u32, span: Range<usize>, text: LeafText) -> NodeId {
        let leaf = Leaf {
            kind,
            start: span.start as u32,
            end: span.end as u32,
            text,
        };
        let number = self.outcome.leaves.tokens.insert_full(leaf).0 as u32;
        self.stacks.gss.forest.add_token(self.position, number)
    }

    /// Offers the stacks at a point each edge from there. `before` are those stacks as they were
    /// before any reduction for the next token.
    fn step(
        &mut self,
        point: Point,
        before: &[Head],
        reader: &mut Reader,
        windows: &[Window],
        edges: &mut Vec<TokenEdge<Cursor>>,
    ) -> Result<(), Stopped> {
        let window = reader.window;
        let too_many =
            |_: TooManyScopes| Stopped(Limit::ForestSize, window.offset_in_output(point.cursor.at));
        let elsewhere = self.forked();
        let forked = if edges.len() > 1 { ALWAYS } else { elsewhere };
        let preferred = edges[0].token;
        let mut going_on = elsewhere;
        for (rank, TokenEdge { token, to }) in (0..).zip(edges.drain(..)) {
            let (heads, passing) = self
                .edited(&point.heads, window.in_output(&token), forked)
                .map_err(too_many)?;
            let lookahead = self.lookahead(&token, window);
            let mut arrivals = self
                .stacks
                .offer(&heads, lookahead, forked)
                .map_err(too_many)?;
            arrivals.sort_by_key(|each| each.kind);
            for same_kind in arrivals.chunk_by_mut(|a, b| a.kind == b.kind) {
                let label = self.leaf(
                    &Lexeme {
                        kind: same_kind[0].kind,
                        ..token
                    },
                    window,
                );
                same_kind.iter_mut().for_each(|each| each.label = label);
                self.outcome
                    .leaves
                    .ranks
                    .extend((rank > 0 && self.stacks.derives).then_some((label, rank)));
                let cond = self
                    .stacks
                    .bdd
                    .any(same_kind.iter().map(|each| each.shift.cond));
                self.note(reader, &point.cursor, Some((&token, label)), cond);
                going_on = self.stacks.bdd.or(going_on, cond);
            }
            going_on = self
                .stacks
                .bdd
                .any(passing.iter().map(|head| head.cond).chain([going_on]));
            if let Some(name) = lookahead.name {
                self.stacks.record(&mut arrivals, Event::Read(name), forked);
            }
            if token.kind == END {
                self.accept(&arrivals);
            } else if !arrivals.is_empty() || !passing.is_empty() {
                let next = self.active.point_at(
                    Point::new(point.reader, to, window),
                    windows,
                    self.lexing,
                );
                next.arrivals.append(&mut arrivals);
                next.heads.extend(passing);
            }
        }
        let all = self.stacks.bdd.any(before.iter().map(|head| head.cond));
        let failed = self.stacks.bdd.and(all, !going_on);
        if failed != NEVER {
            self.note(reader, &point.cursor, None, failed);
            self.report(before, failed, &preferred, reader);
        }
        self.position += 1;
        Ok(())
    }

    /// Makes recovery's changes at a token. It returns the stacks that are to be offered the token,
    /// and those that pass it by.
    fn edited(
        &mut self,
        heads: &[Head],
        span: Range<usize>,
        forked: Cond,
    ) -> Result<(Vec<Head>, Vec<Head>), TooManyScopes> {
        let mut heads = heads.to_vec();
        for (kinds, cond) in self.edits.insertions_before(&span) {
            let mut own = self.stacks.restricted(&heads, cond);
            heads = self.stacks.restricted(&heads, !cond);
            for &kind in kinds {
                let name = self
                    .stacks
                    .tables
                    .is_name(kind)
                    .then(|| self.stacks.scopes.name("", kind));
                let token = Lookahead {
                    kind,
                    gap: ANY_GAP,
                    name: None,
                    position: self.position,
                };
                let mut arrivals = self.stacks.offer(&own, token, forked)?;
                if self.stacks.derives {
                    let label = self.add_leaf(kind, span.start..span.start, LeafText::Missing);
                    arrivals.iter_mut().for_each(|each| each.label = label);
                }
                if let Some(name) = name {
                    self.stacks.record(&mut arrivals, Event::Read(name), forked);
                }
                own = self.stacks.shift(arrivals);
                self.position += 1;
            }
            heads.extend(own);
        }
        let deleted = self.stacks.bdd.any(self.edits.deletions_of(&span));
        Ok((
            self.stacks.restricted(&heads, !deleted),
            self.stacks.restricted(&heads, deleted),
        ))
    }

    /// Records the code that the lexer has not run on its way from a cursor to a token, or to the
    /// place where it stops.
    fn note(
        &mut self,
        reader: &mut Reader,
        from: &Cursor,
        to: Option<(&Lexeme<()>, NodeId)>,
        cond: Cond,
    ) {
        for note in reader.notes(from, to.map(|to| to.0)) {
            let leaf = to.filter(|to| to.0.kind != END).map(|to| to.1);
            self.outcome.unrun.push(UnrunMatch { note, cond, leaf });
        }
    }

    fn finish_piece(&mut self, point: Point, reader: &mut Reader) {
        let cond = self
            .stacks
            .bdd
            .any(point.heads.iter().map(|head| head.cond));
        let skipped = reader.take_notes().into_iter();
        self.outcome.unrun.extend(skipped.map(|note| UnrunMatch {
            note,
            cond,
            leaf: None,
        }));
        let carry = self.lexing.carry_on(reader.window, point.cursor);
        self.active
            .finished
            .entry(carry)
            .or_default()
            .extend(point.heads);
    }

    /// Records the derivations of the stacks that can take the end of the input.
    fn accept(&mut self, arrivals: &[Arrival]) {
        let top = |each: &Arrival| {
            (
                Head {
                    vertex: each.shift.vertex,
                    cond: each.shift.cond,
                    scope: SHARED,
                },
                each.label,
            )
        };
        let mut todo: Vec<(Head, NodeId)> = arrivals.iter().map(top).collect();
        while let Some((head, end)) = todo.pop() {
            for edge in self.stacks.edges_under(head) {
                match edge.label {
                    ALIAS => todo.push((
                        Head {
                            vertex: edge.below,
                            cond: edge.cond,
                            ..head
                        },
                        end,
                    )),
                    node => self.outcome.roots.push(Root {
                        node,
                        end,
                        cond: edge.cond,
                    }),
                }
            }
        }
    }

    /// Records an error for the configurations of `failed`, which cannot take a token.
    fn report(&mut self, heads: &[Head], failed: Cond, token: &Lexeme<()>, reader: &Reader) {
        self.failed = self.stacks.bdd.or(self.failed, failed);
        let lookahead = self.lookahead(token, reader.window);
        let mut left = failed;
        for head in heads {
            let own = self.stacks.bdd.any(
                heads
                    .iter()
                    .filter(|each| each.scope == head.scope)
                    .map(|each| each.cond),
            );
            let own = self.stacks.bdd.split_off(&mut left, own);
            for (kind, cond) in self.stacks.kinds(lookahead, head.scope, own) {
                if cond == NEVER || self.is_lost(cond) {
                    continue;
                }
                self.reported.push(cond);
                self.simplifier.add(cond, self.stacks.bdd);
                let mut expected = Vec::new();
                if self.outcome.errors.len() < MOST_EXPLAINED {
                    let heads = self.stacks.restricted(heads, cond);
                    expected = self.stacks.expected(&heads, token.gap);
                }
                let (span, reason) = (reader.window.in_output(token), reader.lexical_error(token));
                self.outcome.errors.push(SyntaxError {
                    span,
                    kind,
                    reason,
                    cond,
                    expected,
                });
            }
        }
    }

    /// Lets the configurations that have failed go on as one of the active ones does.
    #[inline]
    fn adopt_failed(&mut self) {
        if self.failed == NEVER {
            return;
        }
        let (tops, conds): (Vec<VertexId>, Vec<&mut Cond>) =
            self.active.stacks().map(|(top, cond)| (*top, cond)).unzip();
        let Some(first) = conds.first() else {
            return;
        };
        let failed = std::mem::replace(&mut self.failed, NEVER);
        let Stacks { bdd, scopes, .. } = &mut self.stacks;
        let model = bdd.nearest(**first, &|_| false);
        let adopted = |bdd: &mut Bdd, cond: Cond| match bdd
            .holds(cond, |variable| model.contains(&variable))
        {
            true => bdd.or(cond, failed),
            false => bdd.and(cond, !failed),
        };
        for cond in conds {
            *cond = adopted(bdd, *cond);
        }
        scopes.change_conditions(|cond| adopted(bdd, cond));
        self.stacks.change_forks(&tops, adopted);
    }

    /// Merges the stacks that have taken a piece with those that have waited. The piece began at the
    /// position `start`.
    fn rejoin(&mut self, number: usize, start: u32) {
        let mut finished = std::mem::take(&mut self.active.finished);
        let all = finished.values().chain(self.waiting.values()).flatten();
        let forked = self.stacks.bdd.repeated(all.map(|head| head.cond));
        // Those that took the piece are merged first, so that a right recursion keeps the waiting
        // stack whole.
        for (carry, mut heads) in finished.drain(..) {
            if self.position > start {
                heads = self.reduced_early(heads, carry, number, start, forked);
            }
            self.stacks.merge_heads(&mut heads, forked);
            self.waiting.entry(carry).or_default().extend(heads);
        }
        self.active.finished = std::mem::replace(&mut self.waiting, finished);
        self.adopt_failed();
        std::mem::swap(&mut self.waiting, &mut self.active.finished);
        for heads in self.waiting.values_mut() {
            self.stacks.merge_heads(heads, forked);
        }
        if self.stacks.scopes.has_drafts()
            && self
                .waiting
                .values()
                .flatten()
                .all(|head| head.scope == SHARED)
        {
            self.stacks.scopes.forget_drafts();
        }
    }

    fn reduced_early(
        &mut self,
        heads: Vec<Head>,
        carry: CarryId,
        number: usize,
        start: u32,
        forked: Cond,
    ) -> Vec<Head> {
        let tables = self.stacks.tables;
        let mut reduced = Vec::new();
        for head in heads {
            let is_alone = head.scope == SHARED
                && self.edits.is_empty()
                && !self.stacks.bdd.overlap(head.cond, forked);
            let next = is_alone.then(|| {
                self.next_tokens.kinds(
                    self.lexing,
                    self.output,
                    carry,
                    number + 1,
                    head.cond,
                    self.stacks.bdd,
                )
            });
            let Some((mut kinds, is_uncertain)) = next.flatten() else {
                reduced.push(head);
                continue;
            };
            if kinds.iter().any(|&kind| tables.is_name(kind)) {
                kinds.extend(tables.declarable);
            }
            // Where the next token is certain, waiting costs nothing and gives smaller choices in
            // the tree. Only what lies wholly in a conditional piece is finished then.
            let from = match self.output.pieces[number].cond {
                _ if is_uncertain => 0,
                ALWAYS => self.position,
                _ => start.max(1),
            };
            reduced.extend(self.stacks.reduce_early(head, &kinds, from, self.position));
        }
        reduced
    }
}

impl Point {
    fn new(reader: usize, cursor: Cursor, window: &Window) -> Point {
        let remaining = window.remaining(&cursor);
        Point {
            reader,
            cursor,
            remaining,
            identity: None,
            heads: Vec::new(),
            arrivals: Vec::new(),
        }
    }

    fn identity(&mut self, windows: &[Window], lexing: &Lexing) -> CarryId {
        *self
            .identity
            .get_or_insert_with(|| lexing.identity(&windows[self.reader], self.cursor.clone()))
    }
}

impl Active {
    fn take_earliest(&mut self) -> Option<Point> {
        let earliest = (0..self.points.len())
            .min_by_key(|&at| std::cmp::Reverse(self.points[at].remaining))?;
        Some(self.points.remove(earliest))
    }

    /// The point from which the same tokens follow as from `new`, which is added if there is none.
    fn point_at(&mut self, mut new: Point, windows: &[Window], lexing: &Lexing) -> &mut Point {
        let is_same = |point: &mut Point| {
            point.remaining == new.remaining
                && point.identity(windows, lexing) == new.identity(windows, lexing)
        };
        let position = self
            .points
            .iter_mut()
            .position(is_same)
            .unwrap_or(self.points.len());
        if position == self.points.len() {
            self.points.push(new);
        }
        &mut self.points[position]
    }
}
