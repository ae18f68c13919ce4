//! What the parser of all configurations does to the runtime's graph-structured stack between the
//! rounds of reductions.
//!
//! It keeps the stacks few where a conditional ends, so that a list of conditional items takes linear
//! time. A stack first makes the reductions on which all its possible next tokens agree. Then stacks
//! with the same top state become one, with a choice for each symbol in which they differ (after
//! Gazzillo and Grimm, "SuperC", 2012).

use super::forest::choice;
use super::scopes::{ScopeId, Scopes, SHARED};
use crate::preprocess::bdd::{Bdd, Cond, ALWAYS, NEVER};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use yard_runtime::forest::sppf::NodeId;
use yard_runtime::glr::gss::{Edge, EdgeId, Gss, VertexId, ALIAS};
use yard_runtime::tables::{operand, tag, Tables, REDUCE};

// Bounds on the work for one stack. Past them it is left as it is, which is just as exact.
const MOST_PATHS: usize = 16;
const MOST_MERGED: usize = 200;
const MOST_SEARCHED: usize = 64;
const MOST_CHANGED: usize = 256;

/// The plain stack under the graph, which has just the initial state.
pub const BOTTOM: &[u32] = &[0];

/// The top of a stack in some configurations.
#[derive(Clone, Copy)]
pub struct Head {
    pub vertex: VertexId,
    pub cond: Cond,
    pub scope: ScopeId,
}

pub struct Stacks<'a> {
    pub tables: &'a Tables<'a>,
    pub bdd: &'a mut Bdd,
    pub gss: Gss<Cond>,
    pub scopes: Scopes,
    /// Whether a forest is built. If not, every label is 0.
    pub derives: bool,
    labels: Vec<NodeId>,
}

impl<'a> Stacks<'a> {
    pub fn new(tables: &'a Tables<'a>, bdd: &'a mut Bdd, derives: bool) -> Self {
        let mut gss = Gss::default();
        gss.begin(tables, BOTTOM);
        Stacks {
            tables,
            bdd,
            gss,
            scopes: Scopes::new(),
            derives,
            labels: Vec::new(),
        }
    }

    #[inline]
    pub fn state(&self, vertex: VertexId) -> u32 {
        self.gss.vertices[vertex].state
    }

    pub fn restricted(&mut self, heads: &[Head], cond: Cond) -> Vec<Head> {
        let parts = heads.iter().map(|&head| Head {
            cond: self.bdd.and(head.cond, cond),
            ..head
        });
        parts.filter(|head| head.cond != NEVER).collect()
    }

    /// Puts a symbol on one stack, and returns the new top.
    #[inline]
    pub fn push(&mut self, below: VertexId, state: u32, label: NodeId) -> VertexId {
        let above = self.gss.add_vertex(state, 0, false);
        self.gss.add_edge(above, below, label);
        above
    }

    /// The top after a reduction whose symbols stand on `below`. `labels` has the last one first.
    #[inline]
    fn reduced(
        &mut self,
        production: u32,
        below: Head,
        labels: &mut [NodeId],
        position: u32,
    ) -> VertexId {
        let rule = self.tables.rule(production);
        if let Some(event) = labels
            .is_empty()
            .then(|| self.scopes.event(rule, self.tables))
            .flatten()
        {
            self.scopes.apply(event, below.cond, self.bdd);
        }
        labels.reverse();
        let label = match self.derives {
            true => self
                .gss
                .forest
                .add_derived(rule, production, labels, position),
            false => NodeId::default(),
        };
        self.push(
            below.vertex,
            self.tables.goto(self.state(below.vertex), rule),
            label,
        )
    }

    /// Makes a reduction on the only stack of some configurations, unless that forks within it.
    #[inline]
    pub fn reduce_plainly(
        &mut self,
        head: Head,
        production: u32,
        position: u32,
    ) -> Option<VertexId> {
        let mut vertex = head.vertex;
        self.labels.clear();
        for _ in 0..self.tables.length(production) {
            let edge = self.gss.edges[self.gss.vertices[vertex].newest_edge.index()];
            if edge.older != EdgeId::NONE || edge.label == ALIAS {
                return None;
            }
            self.labels.push(edge.label);
            vertex = edge.below;
        }
        let mut labels = std::mem::take(&mut self.labels);
        let top = self.reduced(production, Head { vertex, ..head }, &mut labels, position);
        self.labels = labels;
        Some(top)
    }

    /// The heads that the only stack of some configurations becomes by the reductions that each of
    /// `kinds` asks for, as far as those begin at or after the position `from`.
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
                from == 0 || self.derives && labels.last().is_some_and(begins_inside)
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

    /// The ends and the labels of the paths of this length, if each configuration has just one.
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
                    let below = Head {
                        vertex: edge.below,
                        cond: edge.cond,
                        ..head
                    };
                    paths.push((below, [&labels[..], &[edge.label]].concat()));
                }
            }
        }
        Some(paths)
    }

    /// The edges of a head's vertex, each with the head's configurations that have it.
    pub fn edges_under(&mut self, head: Head) -> Vec<Edge<Cond>> {
        let mut edges: Vec<Edge<Cond>> = self.gss.edges_of(head.vertex).collect();
        if let [only] = &mut edges[..] {
            only.cond = ALWAYS;
        }
        edges.retain_mut(|edge| {
            edge.cond = self.bdd.and(edge.cond, head.cond);
            edge.cond != NEVER
        });
        edges
    }

    /// Merges the heads that have the same state and no configuration in common. In the
    /// configurations `forked`, there are other stacks too.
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
                self.derives && other.vertex != head.vertex && self.bdd.overlap(both, forked);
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
        if self.derives && self.bdd.repeated(edges.iter().map(|edge| edge.cond)) != NEVER {
            return None;
        }
        // In a right recursion one stack holds the other, and pairing their symbols would go all
        // the way down.
        let is_nested = self.holds(a.vertex.max(b.vertex), a.vertex.min(b.vertex));
        if is_nested || *budget < edges.len() || edges.iter().any(|edge| edge.label == ALIAS) {
            return Some(self.aliased(a, b));
        }
        *budget -= edges.len();
        let mut joined: Vec<(Head, Vec<(NodeId, Cond)>)> = Vec::new();
        for edge in edges {
            let below = Head {
                vertex: edge.below,
                cond: edge.cond,
                ..a
            };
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
    fn holds(&self, upper: VertexId, lower: VertexId) -> bool {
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

    /// The vertices that these lead to, from the top down. The edges of at most `most` are followed.
    fn reachable(&self, tops: impl Iterator<Item = VertexId>, most: usize) -> Vec<VertexId> {
        let mut found: IndexSet<VertexId, FxBuildHasher> = tops.collect();
        for next in 0..most {
            let Some(&vertex) = found.get_index(next) else {
                break;
            };
            found.extend(self.gss.edges_of(vertex).map(|edge| edge.below));
        }
        found.into_iter().collect()
    }

    /// Replaces the conditions of the forks near these tops.
    pub fn change_forks(
        &mut self,
        tops: &[VertexId],
        mut change: impl FnMut(&mut Bdd, Cond) -> Cond,
    ) {
        for vertex in self.reachable(tops.iter().copied(), MOST_CHANGED) {
            if self.gss.edges_of(vertex).nth(1).is_none() {
                continue;
            }
            let mut next = self.gss.vertices[vertex].newest_edge;
            while let Some(edge) = self.gss.edges.get_mut(next.index()) {
                edge.cond = change(self.bdd, edge.cond);
                next = edge.older;
            }
        }
    }

    /// Drops the vertices that no top leads to, and renumbers the others in their order.
    pub fn compact(&mut self, tops: Vec<&mut VertexId>) {
        let mut kept = self.reachable(
            tops.iter().map(|top| **top).chain([VertexId::default()]),
            usize::MAX,
        );
        kept.sort_unstable();
        let renumbered = |old: VertexId| VertexId::new(kept.partition_point(|&each| each < old));
        let with_edges = |&old: &VertexId| (self.state(old), self.gss.edges_of(old).collect());
        let old: Vec<(u32, Vec<Edge<Cond>>)> = kept[1..].iter().map(with_edges).collect();
        self.gss.begin(self.tables, BOTTOM);
        for (state, edges) in old {
            let vertex = self.gss.add_vertex(state, 0, false);
            for edge in edges.into_iter().rev() {
                self.gss
                    .add_edge_if(edge.cond, vertex, renumbered(edge.below), edge.label);
            }
        }
        for top in tops {
            *top = renumbered(*top);
        }
    }
}
