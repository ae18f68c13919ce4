//! Leads all configurations through a stream of conditional tokens. A stack takes a token in the
//! configurations that have it, and waits in the others.
//!
//! A configuration that has met an error goes on as some other does. Were it dropped, every later
//! condition would have to deny it.
//!
//! Invariant: between segments, every configuration has a head, unless all have failed.

use super::bdd::{Bdd, Cond, ALWAYS, NEVER};
use super::failures::{Sieve, Simplifier};
use super::stacks::{Forest, Head, Stacks, ALIAS};
use super::stream::Stream;
use crate::preprocess::scopes::{Name, Scopes};
use yard_runtime::forest::sppf::TOKEN;
use yard_runtime::tables::{operand, tag, Tables, END, SHIFT};

/// For how many errors the expected tokens are found. Most turn out to follow from earlier ones.
const MOST_EXPLAINED: usize = 2_000;
/// The stacks are compacted when they have grown by this many vertices, and have doubled.
const GARBAGE: usize = 1 << 18;

/// How many segments are looked at for a stack's next tokens, before any that a later one begins
/// with is assumed.
const LOOK_AHEAD: usize = 24;

pub struct SyntaxError {
    /// The position of the word, or their number for the end of the input.
    pub word: usize,
    /// Its kind in some of the configurations.
    pub kind: u32,
    pub cond: Cond,
    /// What could have come in some of those configurations.
    pub expected: Vec<u32>,
}

#[derive(Default)]
pub struct Outcome {
    pub forest: Forest,
    /// The root and its configurations, unless there are none.
    pub root: Option<(u32, Cond)>,
    pub errors: Vec<SyntaxError>,
    /// The word at which a limit was reached.
    pub stopped_at: Option<usize>,
}

struct Parser<'a> {
    stacks: Stacks<'a>,
    stream: &'a Stream,
    /// For each segment, the kinds that can be the first at or after it.
    first_kinds: Vec<Vec<u32>>,
    scopes: Scopes<'a, Bdd>,
    errors: Vec<SyntaxError>,
    /// The conditions of `errors`.
    reported: Vec<Cond>,
    sieve: Sieve,
    simplifier: Simplifier,
    /// The configurations that have failed, and have no head yet.
    failed: Cond,
}

pub fn parse<'a>(
    stream: &'a Stream,
    tables: &'a Tables,
    bdd: &'a mut Bdd,
    derives: bool,
    most_size: usize,
) -> Outcome {
    let mut first_kinds = vec![vec![END]];
    for segment in stream.segments.iter().rev() {
        let mut kinds = if segment.cond == ALWAYS {
            Vec::new()
        } else {
            first_kinds[first_kinds.len() - 1].clone()
        };
        let own = stream.words[segment.words.start].kind;
        if !kinds.contains(&own) {
            kinds.push(own);
        }
        first_kinds.push(kinds);
    }
    first_kinds.reverse();
    let mut parser = Parser {
        stacks: Stacks::new(tables, bdd, derives),
        stream,
        first_kinds,
        scopes: Scopes::new(),
        errors: Vec::new(),
        reported: Vec::new(),
        sieve: Sieve::default(),
        simplifier: Simplifier::default(),
        failed: NEVER,
    };
    let mut most_vertices = GARBAGE;
    let mut heads = vec![Head {
        vertex: 0,
        cond: ALWAYS,
    }];
    for (number, segment) in stream.segments.iter().enumerate() {
        if parser.is_lost(segment.cond) {
            continue;
        }
        let cond = parser
            .simplifier
            .simplified(segment.cond, parser.stacks.bdd);
        let [mut active, mut waiting] = [cond, !cond].map(|side| parser.restricted(&heads, side));
        for position in segment.words.clone() {
            parser.take(&mut active, position);
            parser.adopt_failed(&mut active);
            if parser.stacks.vertices.len() > most_vertices {
                parser.stacks.compact([&mut active, &mut waiting]);
                most_vertices = 2 * parser.stacks.vertices.len() + GARBAGE;
            }
            if parser.stacks.size() > most_size || parser.stacks.bdd.is_full() {
                return Outcome {
                    stopped_at: Some(position),
                    ..Outcome::default()
                };
            }
        }
        // Those that took the segment are merged first, so that a right recursion keeps the waiting
        // stack whole.
        active = parser.reduced_early(active, number);
        parser.apply_marks();
        parser.stacks.merge_heads(&mut active);
        heads = waiting;
        heads.extend(active);
        parser.adopt_failed(&mut heads);
        parser.stacks.merge_heads(&mut heads);
    }
    let root = parser.finish(&heads);
    Outcome {
        forest: parser.stacks.forest,
        root,
        errors: parser.errors,
        stopped_at: None,
    }
}

/// What a token of this kind may turn out to be, once the declarations before it are known.
fn possible_kinds<'t>(kind: &'t u32, tables: &Tables<'t>) -> &'t [u32] {
    match tables.declarable.contains(kind) {
        true => tables.declarable,
        false => std::slice::from_ref(kind),
    }
}

impl<'a> Parser<'a> {
    fn restricted(&mut self, heads: &[Head], cond: Cond) -> Vec<Head> {
        let parts = heads.iter().map(|&head| Head {
            cond: self.stacks.bdd.and(head.cond, cond),
            ..head
        });
        parts.filter(|head| head.cond != NEVER).collect()
    }

    fn leaf(&mut self, position: u32, kind: u32) -> u32 {
        if self.stacks.derives {
            let graph = &mut self.stacks.forest.graph;
            graph.add_node(TOKEN, position, position + 1, kind)
        } else {
            0
        }
    }

    fn name_at(&self, word: usize) -> Option<Name<'a>> {
        let word = &self.stream.words[word];
        let is_name = self.stacks.tables.declarable.contains(&word.kind);
        is_name.then(|| Name {
            text: self.stream.text_of(word),
            kind: word.kind,
        })
    }

    /// Each kind that the word has under `cond`, and where.
    fn kinds(&mut self, word: usize, cond: Cond) -> Vec<(u32, Cond)> {
        let Some(name) = self.name_at(word) else {
            return vec![(self.stream.words[word].kind, cond)];
        };
        let bdd = &mut *self.stacks.bdd;
        let mut parts = Vec::new();
        self.scopes
            .look_up(bdd, name, cond, |kind, part| parts.push((kind, part)));
        parts.sort_unstable();
        let same_kinds = parts.chunk_by(|a, b| a.0 == b.0);
        same_kinds
            .map(|same| (same[0].0, bdd.any(same.iter().map(|part| part.1))))
            .collect()
    }

    /// Says whether there were any.
    fn apply_marks(&mut self) -> bool {
        let has_any = !self.stacks.passed.is_empty();
        for (mark, cond) in self.stacks.passed.drain(..) {
            self.scopes.apply(self.stacks.bdd, mark, cond);
        }
        has_any
    }

    #[inline]
    fn take(&mut self, heads: &mut Vec<Head>, word: usize) {
        match heads[..] {
            [] => return,
            [only] => match self.take_plainly(only, word) {
                Ok(shifted) => heads[0].vertex = shifted,
                Err(vertex) => *heads = self.take_in_graph(heads, &[Head { vertex, ..only }], word),
            },
            _ => *heads = self.take_in_graph(heads, heads, word),
        }
        if let Some(name) = self.name_at(word) {
            let cond = self.stacks.bdd.any(heads.iter().map(|head| head.cond));
            self.scopes.read(name, cond);
        }
    }

    /// The top after the word; or else the top at which one plain stack is not enough.
    #[inline]
    fn take_plainly(&mut self, mut head: Head, word: usize) -> Result<u32, u32> {
        loop {
            let kind = match self.name_at(word) {
                None => self.stream.words[word].kind,
                Some(_) => match self.kinds(word, head.cond)[..] {
                    [(only, _)] => only,
                    _ => return Err(head.vertex),
                },
            };
            let (top, action) = self.stacks.reduce_plainly(head, kind, word as u32);
            head.vertex = top;
            if self.apply_marks() {
                continue;
            } else if tag(action) != SHIFT {
                return Err(top);
            }
            let label = self.leaf(word as u32, kind);
            let shifted = self.stacks.add_vertex(operand(action));
            self.stacks.add_edge(shifted, top, label, ALWAYS);
            return Ok(shifted);
        }
    }

    /// The heads after the word. `reduced` are `heads` after any reductions that it has caused.
    fn take_in_graph(&mut self, heads: &[Head], reduced: &[Head], word: usize) -> Vec<Head> {
        let all = self.stacks.bdd.any(heads.iter().map(|head| head.cond));
        let reduce = |parser: &mut Self, kinds: &[(u32, Cond)]| {
            let mut shifts = Vec::new();
            for &(kind, cond) in kinds {
                let heads = match kinds.len() {
                    1 => reduced.to_vec(),
                    _ => parser.restricted(reduced, cond),
                };
                shifts.push(parser.stacks.reduce(&heads, kind, word as u32));
            }
            shifts
        };
        let mut kinds = self.kinds(word, all);
        let mut shifts = reduce(self, &kinds);
        if self.apply_marks() {
            let now = self.kinds(word, all);
            if now != kinds {
                kinds = now;
                shifts = reduce(self, &kinds);
                self.stacks.passed.clear();
            }
        }
        let mut shifted = Vec::new();
        for ((kind, cond), shifts) in kinds.into_iter().zip(shifts) {
            self.report(heads, cond, &shifts, word, kind);
            let label = self.leaf(word as u32, kind);
            shifted.extend(self.stacks.shift(shifts, label));
        }
        shifted
    }

    fn is_lost(&mut self, cond: Cond) -> bool {
        !self.reported.is_empty() && self.sieve.is_lost(cond, &self.reported, self.stacks.bdd)
    }

    /// Notes an error for the configurations of `cond` that cannot take the word.
    fn report(
        &mut self,
        heads: &[Head],
        cond: Cond,
        shifts: &[(Head, u32)],
        word: usize,
        kind: u32,
    ) {
        let bdd = &mut self.stacks.bdd;
        let going_on = bdd.any(shifts.iter().map(|shift| shift.0.cond));
        let cond = bdd.and(cond, !going_on);
        self.failed = bdd.or(self.failed, cond);
        if cond == NEVER || self.is_lost(cond) {
            return;
        }
        self.reported.push(cond);
        self.simplifier.add(cond, self.stacks.bdd);
        let mut expected = Vec::new();
        if self.errors.len() < MOST_EXPLAINED {
            let heads = self.restricted(heads, cond);
            let derives = std::mem::take(&mut self.stacks.derives);
            expected.extend(self.stacks.tables.kinds());
            expected.retain(|&kind| !self.stacks.reduce(&heads, kind, word as u32).is_empty());
            self.stacks.derives = derives;
            self.stacks.passed.clear();
        }
        self.errors.push(SyntaxError {
            word,
            kind,
            cond,
            expected,
        });
    }

    /// Lets the configurations that have failed go on as one of those of `heads` does.
    #[inline]
    fn adopt_failed(&mut self, heads: &mut [Head]) {
        if self.failed == NEVER || heads.is_empty() {
            return;
        }
        let failed = std::mem::replace(&mut self.failed, NEVER);
        let model = self.stacks.bdd.nearest(heads[0].cond, &|_| false);
        let adopted = |bdd: &mut Bdd, cond: Cond| {
            if bdd.holds(cond, |variable| model.contains(&variable)) {
                bdd.or(cond, failed)
            } else {
                bdd.and(cond, !failed)
            }
        };
        for head in heads.iter_mut() {
            head.cond = adopted(self.stacks.bdd, head.cond);
        }
        self.stacks.change_forks(heads, adopted);
        self.scopes
            .change_conditions(|cond| adopted(self.stacks.bdd, cond));
    }

    /// The kinds that may follow a segment under `cond`, and whether they come from several
    /// segments.
    fn next_kinds(&mut self, mut cond: Cond, after: usize) -> (Vec<u32>, bool) {
        let mut kinds = Vec::new();
        let last = (after + 1 + LOOK_AHEAD).min(self.stream.segments.len());
        for segment in &self.stream.segments[after + 1..last] {
            let rest = self.stacks.bdd.and(cond, !segment.cond);
            if rest != cond {
                kinds.push(self.stream.words[segment.words.start].kind);
            }
            cond = rest;
            // The long chain of conditions would cost more than it tells.
            if cond == NEVER || kinds.len() > 3 {
                break;
            }
        }
        kinds.extend(
            self.first_kinds[if kinds.len() > 3 { after + 1 } else { last }]
                .iter()
                .filter(|_| cond != NEVER),
        );
        let is_uncertain = kinds.len() > 1;
        let all = kinds
            .iter()
            .flat_map(|kind| possible_kinds(kind, self.stacks.tables));
        (all.copied().collect(), is_uncertain)
    }

    fn reduced_early(&mut self, heads: Vec<Head>, number: usize) -> Vec<Head> {
        let words = self.stream.segments[number].words.clone();
        let mut reduced = Vec::new();
        for (at, &head) in heads.iter().enumerate() {
            if heads
                .iter()
                .enumerate()
                .any(|(other, each)| other != at && self.stacks.bdd.overlap(each.cond, head.cond))
            {
                reduced.push(head);
                continue;
            }
            // Where the next token is certain, waiting costs nothing and gives smaller choices in
            // the tree. Only what lies wholly in a conditional segment is finished then.
            let (kinds, is_uncertain) = self.next_kinds(head.cond, number);
            let first = if self.stream.segments[number].cond == ALWAYS {
                words.end
            } else {
                words.start.max(1)
            };
            let from = if is_uncertain { 0 } else { first as u32 };
            reduced.extend(
                self.stacks
                    .reduce_early(head, &kinds, from, words.end as u32),
            );
        }
        reduced
    }

    fn finish(&mut self, heads: &[Head]) -> Option<(u32, Cond)> {
        let end = self.stream.words.len();
        let shifts = self.stacks.reduce(heads, END, end as u32);
        let all = self.stacks.bdd.any(heads.iter().map(|head| head.cond));
        self.report(heads, all, &shifts, end, END);
        let mut roots: Vec<(u32, Cond)> = Vec::new();
        let mut todo: Vec<Head> = shifts.iter().map(|shift| shift.0).collect();
        while let Some(head) = todo.pop() {
            for edge in self.stacks.edges_under(head) {
                match edge.label {
                    ALIAS => todo.push(Head {
                        vertex: edge.below,
                        cond: edge.cond,
                    }),
                    label => roots.push((label, edge.cond)),
                }
            }
        }
        (!roots.is_empty()).then(|| {
            (
                self.stacks.forest.choice(&roots),
                self.stacks.bdd.any(roots.iter().map(|root| root.1)),
            )
        })
    }
}
