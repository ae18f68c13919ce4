//! Leads all configurations through the pieces of the output. A stack reads a piece in the
//! configurations that have it, and waits in the others.
//!
//! Within a piece the lexer's cursors form a lattice, as they do for the ordinary parser. The stacks
//! go through its [`points`] in the order of the text, and are offered the [`tokens`] from each.

mod errors;
mod points;
mod rejoin;
mod tokens;

use super::edits::Edits;
use super::forest::{Forest, Leaves, Root};
use super::lexing::{Lexing, NextTokens, Reader, Window};
use super::scopes::SHARED;
use super::stacks::{Head, Stacks};
use super::unrun::UnrunMatch;
use crate::limits::{Limit, Limits};
use crate::preprocess::bdd::{Bdd, Cond, ALWAYS, NEVER};
use crate::preprocess::failures::{Sieve, Simplifier};
use crate::preprocess::output::Output;
use crate::ParseError;
use points::{tops, Active, ByCarry, Point};
use std::mem::take;
use yard_runtime::glr::gss::VertexId;
use yard_runtime::tables::Tables;

/// The stacks are compacted when they have grown by this many vertices, and have doubled.
const GARBAGE: usize = 1 << 16;
/// The limit `configurations`, divided by this, bounds the states that the lexer is in at once.
const CONFIGURATIONS_PER_CURSOR: usize = 10;

/// What a parse reads.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub output: &'a Output,
    pub lexing: &'a Lexing<'a>,
    pub tables: &'a Tables<'a>,
    pub limits: &'a Limits,
    /// Without this the parser only recognises, and leaves the forest empty.
    pub builds_forest: bool,
}

/// The spans in it are in the output.
#[derive(Default)]
pub struct Outcome {
    pub forest: Forest,
    pub leaves: Leaves,
    pub roots: Vec<Root>,
    /// An error's expected tokens are those of some of its configurations.
    pub errors: Vec<(ParseError, Cond)>,
    pub unrun: Vec<UnrunMatch>,
    /// Whether the stacks of one configuration may have had different scopes.
    pub has_split_scopes: bool,
}

/// The limit that has ended the parse, and the offset in the output at which it did.
pub struct Stopped(pub Limit, pub usize);

struct Parser<'a> {
    input: Input<'a>,
    edits: &'a Edits,
    stacks: Stacks<'a>,
    next_tokens: NextTokens<'a>,
    active: Active,
    /// The stacks of the configurations that do not have the current piece.
    waiting: ByCarry,
    /// A counter that grows with each token. The nodes of the forest begin and end at its values.
    position: u32,
    /// The size past which the stacks are compacted next.
    most_vertices: usize,
    outcome: Outcome,
    /// The conditions of the errors.
    reported: Vec<Cond>,
    sieve: Sieve,
    simplifier: Simplifier,
    /// The configurations that have failed, and have not adopted a stack yet.
    failed: Cond,
}

pub fn parse(input: Input, edits: &Edits, bdd: &mut Bdd) -> Result<Outcome, Stopped> {
    let bottom = Head::new(VertexId::default(), ALWAYS, SHARED);
    let mut parser = Parser {
        input,
        edits,
        stacks: Stacks::new(input.tables, bdd, input.builds_forest),
        next_tokens: NextTokens::new(input.lexing, input.output),
        active: Active::default(),
        waiting: ByCarry::from_iter([(input.lexing.first_carry(), vec![bottom])]),
        position: 0,
        most_vertices: GARBAGE,
        outcome: Outcome::default(),
        reported: Vec::new(),
        sieve: Sieve::default(),
        simplifier: Simplifier::default(),
        failed: NEVER,
    };
    for (number, piece) in input.output.pieces.iter().enumerate() {
        if !parser.is_lost(piece.cond) {
            let cond = parser.simplifier.simplified(piece.cond, parser.stacks.bdd);
            let start = parser.position;
            parser.read(number, cond)?;
            parser.rejoin(number, start);
        }
    }
    parser.read(input.output.pieces.len(), ALWAYS)?;
    Ok(Outcome {
        has_split_scopes: parser.stacks.scopes.has_drafted,
        forest: parser.stacks.gss.forest,
        ..parser.outcome
    })
}

impl Parser<'_> {
    /// Leads the stacks of `cond` through a piece. The index after the last piece stands for the end
    /// of the input.
    fn read(&mut self, piece: usize, cond: Cond) -> Result<(), Stopped> {
        let Input { lexing, output, .. } = self.input;
        let mut windows = Vec::new();
        self.waiting.retain(|&carry, heads| {
            let active = self.stacks.restricted(heads, cond);
            heads.retain_mut(|head| {
                head.cond = self.stacks.bdd.and(head.cond, !cond);
                head.cond != NEVER
            });
            if !active.is_empty() {
                let window = lexing.window(carry, output.pieces.get(piece), output);
                let start = window.start.clone();
                windows.push(window);
                let mut point = Point::new(windows.len() - 1, start, &windows);
                point.heads = active;
                self.active.points.push(point);
            }
            !heads.is_empty()
        });
        let mut readers = Vec::from_iter(windows.iter().map(|window| lexing.reader(window)));
        if readers.len() > 1 && !lexing.has_unrun_code {
            self.active.join_starts(&mut readers, lexing);
        }
        let mut edges = Vec::new();
        while let Some(mut point) = self.active.take_earliest() {
            let reader = &mut readers[point.window];
            if !point.arrivals.is_empty() {
                let (mut arrivals, forked) = (take(&mut point.arrivals), self.forked());
                self.stacks.commit_drafts(&mut arrivals, forked);
                point.heads.extend(self.stacks.shift(arrivals));
            }
            let before = self.run_deterministically(&mut point, reader)?;
            reader.edges(&mut point.cursor, &mut edges);
            if edges.is_empty() {
                self.finish_piece(point, reader);
            } else {
                self.step(point, &before, reader, &windows, &mut edges)?;
            }
            self.adopt_failed();
        }
        Ok(())
    }

    /// The configurations that have a stack at some other point than the current one.
    fn forked(&mut self) -> Cond {
        let accepted = self.outcome.roots.iter().map(|root| root.cond);
        let active = self.active.stacks().map(|(_, cond)| *cond);
        self.stacks.bdd.any(active.chain(accepted))
    }

    fn finish_piece(&mut self, point: Point, reader: &mut Reader) {
        let (skipped, cond) = (reader.take_notes(), self.stacks.cond_of(&point.heads));
        self.outcome
            .unrun
            .extend(UnrunMatch::all(skipped, cond, None));
        let carry = self.input.lexing.carry_on(reader.window, point.cursor);
        let finished = self.active.finished.entry(carry).or_default();
        finished.extend(point.heads);
    }

    /// Compacts the stacks if that is due, and stops the parse if it has passed a limit.
    #[inline]
    fn check_limits(&mut self, point: &mut Point, window: &Window) -> Result<(), Stopped> {
        if self.stacks.gss.vertices.len() > self.most_vertices {
            let waiting = self.waiting.values_mut().flat_map(|heads| tops(heads));
            let active = tops(&mut point.heads).chain(self.active.stacks());
            let all = active.chain(waiting).map(|(top, _)| top);
            self.stacks.compact(all.collect());
            self.most_vertices = 2 * self.stacks.gss.vertices.len() + GARBAGE;
        }
        let limits = self.input.limits;
        let cursors = self.active.points.len() + self.active.finished.len() + self.waiting.len();
        let most_cursors = limits[Limit::Configurations] / CONFIGURATIONS_PER_CURSOR + 8;
        let limit = if self.stacks.gss.size() > limits[Limit::ForestSize] {
            Limit::ForestSize
        } else if self.stacks.bdd.is_full() || cursors > most_cursors {
            Limit::Configurations
        } else {
            return Ok(());
        };
        Err(Stopped(limit, window.offset_in_output(point.cursor.at)))
    }
}
