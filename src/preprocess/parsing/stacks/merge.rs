//! Keeps the stacks few where a conditional ends, so that a list of conditional items takes linear
//! time.
//!
//! A stack first makes the reductions on which all its possible next tokens agree. Then stacks with
//! the same top state become one, with a choice for each symbol in which they differ (after Gazzillo
//! and Grimm, "SuperC", 2012).

use super::{Head, Stacks};
use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::parsing::forest::choice;
use crate::preprocess::parsing::scopes::SHARED;
use yard_runtime::forest::sppf::NodeId;
use yard_runtime::glr::gss::{VertexId, ALIAS};
use yard_runtime::tables::{operand, tag, REDUCE};

// These bound the work for one stack. Past them it is left as it is, which changes no answer.
const MOST_PATHS: usize = 16;
const MOST_MERGED: usize = 200;
const MOST_SEARCHED: usize = 64;

impl Stacks<'_> {
    /// Makes the reductions that every one of `kinds` asks for, as long as the reduced symbols begin
    /// at or after the position `from`. The configurations of `head` must have no other stack.
    pub fn reduce_early(
        &mut self,
        head: Head,
        kinds: &[u32],
        from: u32,
        position: u32,
    ) -> Vec<Head> {
        let mut done = Vec::new();
        let mut todo = vec![head];
        while let Some(head) = todo.pop() {
            let actions = || {
                kinds
                    .iter()
                    .map(|&kind| self.tables.action(self.state(head.vertex), kind))
            };
            let agreed = actions()
                .next()
                .filter(|&first| tag(first) == REDUCE && actions().all(|action| action == first));
            let paths = agreed
                .filter(|_| done.len() + todo.len() < MOST_PATHS)
                .and_then(|action| self.paths(head, self.tables.length(operand(action))));
            let is_inside = |labels: &[NodeId]| {
                let begins_inside = |&first: &NodeId| self.gss.forest.node(first).start >= from;
                from == 0 || self.builds_forest && labels.last().is_some_and(begins_inside)
            };
            let paths = paths.filter(|paths| paths.iter().all(|path| is_inside(&path.1)));
            let Some((action, paths)) = agreed.zip(paths) else {
                done.push(head);
                continue;
            };
            for (below, mut labels) in paths {
                let vertex = self.reduced(operand(action), below, &mut labels, position);
                todo.push(Head { vertex, ..below });
            }
        }
        done
    }

    /// The paths of this length down from a head, each as its lower end and its labels. It is `None`
    /// if some configuration has several.
    fn paths(&mut self, head: Head, length: usize) -> Option<Vec<(Head, Vec<NodeId>)>> {
        let mut paths = vec![(head, Vec::new())];
        for _ in 0..length {
            let mut taken = NEVER;
            for (head, labels) in std::mem::take(&mut paths) {
                for edge in self.edges_under(head) {
                    if edge.label == ALIAS
                        || self.bdd.overlap(edge.cond, taken)
                        || paths.len() >= MOST_PATHS
                    {
                        return None;
                    }
                    taken = self.bdd.or(taken, edge.cond);
                    let below = head.below(edge);
                    paths.push((below, [&labels[..], &[edge.label]].concat()));
                }
            }
        }
        Some(paths)
    }

    /// Merges the heads that have the same state and no configuration in common. The configurations
    /// of `forked` have more than one stack.
    pub fn merge_heads(&mut self, heads: &mut Vec<Head>, forked: Cond) {
        for head in std::mem::take(heads) {
            let state = self.state(head.vertex);
            let fits = |other: &&mut Head| {
                self.gss.vertices[other.vertex].state == state
                    && (other.scope, head.scope) == (SHARED, SHARED)
                    && !self.bdd.overlap(other.cond, head.cond)
            };
            let Some(other) = heads.iter_mut().find(fits) else {
                heads.push(head);
                continue;
            };
            let both = self.bdd.or(other.cond, head.cond);
            let is_forked =
                self.builds_forest && other.vertex != head.vertex && self.bdd.overlap(both, forked);
            let merged = (!is_forked).then(|| self.merged(*other, head, &mut { MOST_MERGED }));
            *other = merged
                .flatten()
                .unwrap_or_else(|| self.aliased(*other, head));
        }
    }

    /// A vertex that stands for two with the same state and no configuration in common.
    fn aliased(&mut self, a: Head, b: Head) -> Head {
        let vertex = self.gss.add_vertex(self.state(a.vertex), 0, false);
        for head in [a, b] {
            self.gss.add_edge_if(head.cond, vertex, head.vertex, ALIAS);
        }
        Head {
            vertex,
            cond: self.bdd.or(a.cond, b.cond),
            ..a
        }
    }

    /// One stack for two that have the same top state and no configuration in common.
    ///
    /// It is `None` if a configuration has two paths there. A vertex that is copied on just one of
    /// them would give the forest two nodes for one symbol and one span.
    fn merged(&mut self, a: Head, b: Head, budget: &mut usize) -> Option<Head> {
        let cond = self.bdd.or(a.cond, b.cond);
        if a.vertex == b.vertex {
            return Some(Head { cond, ..a });
        }
        let edges = [self.edges_under(a), self.edges_under(b)].concat();
        if self.builds_forest && self.bdd.repeated(edges.iter().map(|edge| edge.cond)) != NEVER {
            return None;
        }
        // In a right recursion one stack contains the other, and pairing their symbols would go all
        // the way down.
        let is_nested = self.is_near_top(a.vertex.max(b.vertex), a.vertex.min(b.vertex));
        if is_nested || *budget < edges.len() || edges.iter().any(|edge| edge.label == ALIAS) {
            return Some(self.aliased(a, b));
        }
        *budget -= edges.len();
        let mut joined: Vec<(Head, Vec<(NodeId, Cond)>)> = Vec::new();
        for edge in edges {
            let below = a.below(edge);
            let state = self.state(below.vertex);
            let fits = |(other, _): &&mut (Head, _)| {
                self.gss.vertices[other.vertex].state == state
                    && !self.bdd.overlap(other.cond, below.cond)
            };
            match joined.iter_mut().find(fits) {
                Some((other, labels)) => {
                    *other = self.merged(*other, below, budget)?;
                    labels.push((edge.label, edge.cond));
                }
                None => joined.push((below, vec![(edge.label, edge.cond)])),
            }
        }
        let vertex = self.gss.add_vertex(self.state(a.vertex), 0, false);
        for (below, labels) in joined {
            let label = choice(&mut self.gss.forest, &labels);
            self.gss
                .add_edge_if(below.cond, vertex, below.vertex, label);
        }
        Some(Head { vertex, cond, ..a })
    }

    /// Whether `lower` is near the top of the stack of `upper`.
    fn is_near_top(&self, upper: VertexId, lower: VertexId) -> bool {
        let mut reached = vec![upper];
        for next in 0..MOST_SEARCHED {
            let Some(&vertex) = reached.get(next) else {
                break;
            };
            let below = self
                .gss
                .edges_of(vertex)
                .take(MOST_SEARCHED)
                .map(|edge| edge.below);
            reached.extend(below.filter(|&below| below >= lower));
        }
        reached.contains(&lower)
    }
}
