//! Leads all configurations through a stream of conditional tokens. A stack takes a token in the
//! configurations that have it, and waits in the others.

use super::bdd::{Bdd, Cond, ALWAYS, NEVER};
use super::stacks::{Forest, Head, Stacks, ALIAS};
use super::stream::Stream;
use crate::limits::SYNTAX_ERRORS;
use crate::runtime::graph::TOKEN;
use crate::runtime::tables::{operand, tag, Tables, END, SHIFT};

/// How many segments are looked at for a stack's next tokens, before any that a later one begins
/// with is assumed.
const LOOK_AHEAD: usize = 24;

pub struct SyntaxError {
    /// The position of the word, or their number for the end of the input.
    pub word: usize,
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
    errors: Vec<SyntaxError>,
}

pub fn parse(
    stream: &Stream,
    tables: &Tables,
    bdd: &mut Bdd,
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
        errors: Vec::new(),
    };
    let mut heads = vec![Head {
        vertex: 0,
        cond: ALWAYS,
    }];
    for (number, segment) in stream.segments.iter().enumerate() {
        let [mut active, waiting] =
            [segment.cond, !segment.cond].map(|side| parser.restricted(&heads, side));
        for position in segment.words.clone() {
            parser.take(&mut active, position);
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
        parser.stacks.merge_heads(&mut active);
        heads = waiting;
        heads.extend(active);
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

impl Parser<'_> {
    fn restricted(&mut self, heads: &[Head], cond: Cond) -> Vec<Head> {
        let parts = heads.iter().map(|&head| Head {
            cond: self.stacks.bdd.and(head.cond, cond),
            ..head
        });
        parts.filter(|head| head.cond != NEVER).collect()
    }

    fn leaf(&mut self, position: u32) -> u32 {
        if self.stacks.derives {
            self.stacks
                .forest
                .graph
                .add_node(TOKEN, position, position + 1, position)
        } else {
            0
        }
    }

    #[inline]
    fn take(&mut self, heads: &mut Vec<Head>, word: usize) {
        let kind = self.stream.words[word].kind;
        let position = word as u32;
        let shifts = match &mut heads[..] {
            [] => return,
            [only] => match self.stacks.reduce_plainly(only.vertex, kind, position) {
                (top, action) if tag(action) == SHIFT => {
                    let label = self.leaf(position);
                    only.vertex = self.stacks.add_vertex(operand(action));
                    self.stacks.add_edge(only.vertex, top, label, ALWAYS);
                    return;
                }
                (vertex, _) => self
                    .stacks
                    .reduce(&[Head { vertex, ..*only }], kind, position),
            },
            several => self.stacks.reduce(several, kind, position),
        };
        self.report(heads, &shifts, word);
        let label = self.leaf(position);
        *heads = self.stacks.shift(shifts, label);
    }

    /// Notes an error for the configurations of `heads` that cannot take the word.
    fn report(&mut self, heads: &[Head], shifts: &[(Head, u32)], word: usize) {
        let bdd = &mut self.stacks.bdd;
        let before = bdd.any(heads.iter().map(|head| head.cond));
        let after = bdd.any(shifts.iter().map(|shift| shift.0.cond));
        let cond = bdd.and(before, !after);
        if cond != NEVER {
            let heads = self.restricted(heads, cond);
            let derives = std::mem::take(&mut self.stacks.derives);
            let kinds = self
                .stacks
                .tables
                .kinds()
                .filter(|_| self.errors.len() < SYNTAX_ERRORS);
            let expected = kinds
                .filter(|&kind| !self.stacks.reduce(&heads, kind, word as u32).is_empty())
                .collect();
            self.stacks.derives = derives;
            self.errors.push(SyntaxError {
                word,
                cond,
                expected,
            });
        }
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
        (kinds, is_uncertain)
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
        self.report(heads, &shifts, end);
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
