//! Keeps the stacks few where a conditional ends, so that a list of conditional items takes linear
//! time.
//!
//! A stack first makes the reductions on which all its possible next tokens agree. Then stacks with
//! the same top state become one, with a choice for each symbol in which they differ (after
//! Gazzillo and Grimm, "SuperC", 2012).

use super::bdd::{Cond, NEVER};
use super::stacks::{Edge, Head, Stacks, ALIAS};
use yard_runtime::tables::{operand, tag, REDUCE};

/// Bounds on the work for one stack; past them it is left as it is, which is as exact and only
/// slower.
const MOST_PATHS: usize = 16;
const MOST_MERGED: usize = 200;
const MOST_SEARCHED: usize = 64;

impl Stacks<'_> {
    /// The heads that `head` becomes by the reductions that each of `kinds` asks for, as far as
    /// those begin at or after the token `from`. No other head may share a configuration with it.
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
            let is_inside = |labels: &[u32]| {
                from == 0
                    || self.derives
                        && labels
                            .last()
                            .is_some_and(|&first| self.forest.graph.node(first).start >= from)
            };
            let Some((action, paths)) =
                agreed.zip(paths.filter(|paths| paths.iter().all(|path| is_inside(&path.1))))
            else {
                done.push(head);
                continue;
            };
            for (below, mut labels) in paths {
                todo.push(Head {
                    vertex: self.reduced(operand(action), below, &mut labels, position),
                    ..below
                });
            }
        }
        done
    }

    /// The ends and the labels of the paths of this length, if each configuration has just one.
    fn paths(&mut self, head: Head, length: usize) -> Option<Vec<(Head, Vec<u32>)>> {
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
                    paths.push((
                        Head {
                            vertex: edge.below,
                            cond: edge.cond,
                        },
                        [&labels[..], &[edge.label]].concat(),
                    ));
                }
            }
        }
        Some(paths)
    }

    pub fn edges_under(&mut self, head: Head) -> Vec<Edge> {
        let mut edges: Vec<Edge> = self.edges(head.vertex).collect();
        if let [only] = &mut edges[..] {
            only.cond = head.cond;
        }
        for edge in edges.iter_mut() {
            edge.cond = self.bdd.and(edge.cond, head.cond);
        }
        edges.retain(|edge| edge.cond != NEVER);
        edges
    }

    pub fn merge_heads(&mut self, heads: &mut Vec<Head>) {
        for head in std::mem::take(heads) {
            let state = self.state(head.vertex);
            match heads.iter_mut().find(|other| {
                self.state(other.vertex) == state && !self.bdd.overlap(other.cond, head.cond)
            }) {
                Some(other) => *other = self.merged(*other, head, &mut { MOST_MERGED }),
                None => heads.push(head),
            }
        }
    }

    /// One stack for two that have the same top state and no configuration in common.
    fn merged(&mut self, a: Head, b: Head, budget: &mut usize) -> Head {
        let cond: Cond = self.bdd.or(a.cond, b.cond);
        if a.vertex == b.vertex {
            return Head { cond, ..a };
        }
        let edges = [self.edges_under(a), self.edges_under(b)].concat();
        // In a right recursion one stack holds the other, and pairing their symbols would go all
        // the way down.
        let is_nested = self.holds(a.vertex.max(b.vertex), a.vertex.min(b.vertex));
        if is_nested || *budget < edges.len() || edges.iter().any(|edge| edge.label == ALIAS) {
            let vertex = self.add_vertex(self.state(a.vertex));
            for head in [a, b] {
                self.add_edge(vertex, head.vertex, ALIAS, head.cond);
            }
            return Head { vertex, cond };
        }
        *budget -= edges.len();
        let mut joined: Vec<(Head, Vec<(u32, Cond)>)> = Vec::new();
        for edge in edges {
            let below = Head {
                vertex: edge.below,
                cond: edge.cond,
            };
            let state = self.state(below.vertex);
            match joined.iter_mut().find(|(other, _)| {
                self.state(other.vertex) == state && !self.bdd.overlap(other.cond, below.cond)
            }) {
                Some((other, labels)) => {
                    *other = self.merged(*other, below, budget);
                    labels.push((edge.label, edge.cond));
                }
                None => joined.push((below, vec![(edge.label, edge.cond)])),
            }
        }
        let vertex = self.add_vertex(self.state(a.vertex));
        for (below, labels) in joined {
            let label = self.forest.choice(&labels);
            self.add_edge(vertex, below.vertex, label, below.cond);
        }
        Head { vertex, cond }
    }

    /// Whether `lower` is near the top of the stack of `upper`.
    fn holds(&self, upper: u32, lower: u32) -> bool {
        let mut reached = vec![upper];
        for next in 0..MOST_SEARCHED {
            let Some(&vertex) = reached.get(next) else {
                break;
            };
            reached.extend(
                self.edges(vertex)
                    .take(MOST_SEARCHED)
                    .map(|edge| edge.below)
                    .filter(|&below| below >= lower),
            );
        }
        reached.contains(&lower)
    }
}
