//! Drops stacks that can never give the chosen derivation, which keeps a list of lists linear.
//!
//! Two stacks with the same states have the same future. After three statements of `s : batch* ;
//! batch : statement+`, the open batch may have begun at any of them:
//! ```text
//! batch*[ ]         statement+[a b c]    kept: which is better depends on how this batch ends
//! batch*[(a)]       statement+[b c]      dropped: the next one's first batch is greedier
//! batch*[(a b)]     statement+[c]
//! ```

use crate::disambiguate::leftmost::{Judge, Ranker};
use crate::glr::gss::{Edge, EdgeId, Gss, VertexId};
use crate::prelude::*;
use crate::tables::Tables;

/// How many symbols two stacks may have above the vertex where they meet.
const DEEPEST: usize = 8;
/// How many pairs of edges one comparison may look at.
const MOST_STEPS: usize = 64;

struct Contest<'a> {
    gss: &'a Gss,
    /// Without a forest, any of two such stacks will do.
    judge: Option<Judge<'a>>,
    steps: usize,
}

impl Contest<'_> {
    /// Whether every stack through `loser` has a better one with the same states through `winner`.
    fn beats(&mut self, winner: Edge, loser: Edge, depth: usize) -> bool {
        let gss = self.gss;
        self.steps += 1;
        if winner.below == loser.below {
            return self.judge.as_mut().is_none_or(|judge| {
                let verdict = judge.compare_nodes(winner.label, loser.label);
                verdict.is_some_and(|verdict| verdict.is_first && verdict.is_final)
            });
        }
        let [upper, lower] = [winner, loser].map(|edge| gss.vertices[edge.below]);
        upper.state == lower.state
            && depth < DEEPEST
            && self.steps < MOST_STEPS
            && lower.newest_edge != EdgeId::NONE
            && gss.edges_of(loser.below).all(|lost| {
                gss.edges_of(winner.below)
                    .any(|won| self.beats(won, lost, depth + 1))
            })
            && self
                .judge
                .as_mut()
                .is_none_or(|judge| judge.is_safe(winner.label))
    }
}

impl Gss {
    /// Thins out the edges of the vertices that the last round made. Each keeps at least one.
    pub fn drop_dominated(&mut self, tables: &Tables, mut ranker: Option<&mut Ranker>) {
        for vertex in self.first_open.up_to(self.next_vertex()) {
            if self.edges_of(vertex).nth(1).is_none() {
                continue;
            }
            let mut edges: Vec<Edge> = self.edges_of(vertex).collect();
            let count = edges.len();
            let mut contest = Contest {
                gss: self,
                judge: ranker.as_deref_mut().map(|ranker| Judge {
                    ranker,
                    tables,
                    forest: &self.forest,
                }),
                steps: 0,
            };
            for position in (0..count).rev() {
                let loser = edges[position];
                // An edge that stays within this round may be part of a cycle.
                let is_rival =
                    |edge: &&Edge| edge.below != loser.below && self.is_closed(edge.below);
                let mut rivals = edges.iter().filter(is_rival).take(DEEPEST);
                let is_beaten = rivals.any(|&winner| {
                    contest.steps = 0;
                    contest.beats(winner, loser, 0)
                });
                if is_beaten {
                    edges.remove(position);
                }
            }
            if edges.len() < count {
                // The oldest edge must lead to an older vertex.
                edges.sort_by_key(|edge| self.is_closed(edge.below));
                self.vertices[vertex].newest_edge = EdgeId::NONE;
                for edge in edges.into_iter().rev() {
                    self.add_edge(vertex, edge.below, edge.label);
                }
            }
        }
    }

    fn is_closed(&self, vertex: VertexId) -> bool {
        vertex < self.first_open || self.vertices[vertex].on_plain_stack
    }
}
