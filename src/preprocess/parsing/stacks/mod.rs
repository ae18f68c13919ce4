//! The stacks of all configurations: the runtime's graph-structured stack, with a presence condition
//! on each edge and a scope at each head.
//!
//! [`step`] reduces and shifts, [`drafts`] keeps the scopes of competing stacks apart, and [`merge`]
//! joins the stacks of different configurations.

mod drafts;
mod merge;
mod step;

use super::scopes::{Name, ScopeId, Scopes};
use crate::preprocess::bdd::{Bdd, Cond, ALWAYS, NEVER};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use yard_runtime::forest::sppf::NodeId;
use yard_runtime::glr::gss::{Edge, EdgeId, Gss, Shift, VertexId, ALIAS};
use yard_runtime::tables::Tables;

/// [`Stacks::change_conditions`] looks at this many vertices from the top. Leaving the others as they
/// are costs speed at most.
const MOST_CHANGED: usize = 256;

/// The plain stack under the graph, which has just the initial state.
const BOTTOM: &[u32] = &[0];

/// The top of a stack in some configurations.
#[derive(Clone, Copy)]
pub struct Head {
    pub vertex: VertexId,
    pub cond: Cond,
    pub scope: ScopeId,
}

impl Head {
    pub fn new(vertex: VertexId, cond: Cond, scope: ScopeId) -> Head {
        Head {
            vertex,
            cond,
            scope,
        }
    }

    /// The head that is left when the symbol on an edge is popped.
    fn below(self, edge: Edge<Cond>) -> Head {
        Head::new(edge.below, edge.cond, self.scope)
    }
}

/// A token as the parser sees it.
#[derive(Clone, Copy)]
pub struct Lookahead {
    /// The kind that the lexer gave it.
    pub kind: u32,
    pub gap: u8,
    pub name: Option<Name>,
    pub position: u32,
}

/// A stack that can take a symbol.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub shift: Shift<Cond>,
    pub scope: ScopeId,
    /// The kind of the token in this stack's scope.
    pub kind: u32,
    /// The symbol's node in the forest, if a forest is built.
    pub label: NodeId,
}

/// The marks of a grammar have led to too many scopes.
pub struct TooManyScopes;

impl Arrival {
    /// The same stack in other configurations and another scope.
    fn with(mut self, cond: Cond, scope: ScopeId) -> Arrival {
        (self.shift.cond, self.scope) = (cond, scope);
        self
    }
}

pub struct Stacks<'a> {
    pub tables: &'a Tables<'a>,
    pub bdd: &'a mut Bdd,
    pub gss: Gss<Cond>,
    pub scopes: Scopes,
    /// Whether a forest is built. If not, every edge has the default label.
    builds_forest: bool,
    /// Scratch space for the labels that a reduction pops.
    labels: Vec<NodeId>,
}

impl<'a> Stacks<'a> {
    pub fn new(tables: &'a Tables<'a>, bdd: &'a mut Bdd, builds_forest: bool) -> Self {
        let mut gss = Gss::default();
        gss.begin(tables, BOTTOM);
        Stacks {
            tables,
            bdd,
            gss,
            scopes: Scopes::new(),
            builds_forest,
            labels: Vec::new(),
        }
    }

    #[inline]
    pub fn state(&self, vertex: VertexId) -> u32 {
        self.gss.vertices[vertex].state
    }

    /// The configurations that have any of the heads.
    pub fn cond_of<'h>(&mut self, heads: impl IntoIterator<Item = &'h Head>) -> Cond {
        self.bdd.any(heads.into_iter().map(|head| head.cond))
    }

    pub fn cond_of_arrivals(&mut self, arrivals: &[Arrival]) -> Cond {
        self.bdd.any(arrivals.iter().map(|each| each.shift.cond))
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

    /// Finishes a reduction whose symbols stood on `below`, and returns the new top. `labels` are
    /// those symbols in the order in which they were popped.
    #[inline]
    fn reduced(
        &mut self,
        production: u32,
        below: Head,
        labels: &mut [NodeId],
        position: u32,
    ) -> VertexId {
        let rule = self.tables.rule(production);
        let event = labels
            .is_empty()
            .then(|| self.scopes.event(rule, self.tables));
        if let Some(event) = event.flatten() {
            self.scopes.apply(event, below.cond, self.bdd);
        }
        labels.reverse();
        let label = self.derived(production, labels, position);
        let state = self.tables.goto(self.state(below.vertex), rule);
        self.push(below.vertex, state, label)
    }

    /// Adds the forest's node for a reduction, and returns it as the label of an edge.
    #[inline]
    fn derived(&mut self, production: u32, children: &[NodeId], position: u32) -> NodeId {
        let (rule, forest) = (self.tables.rule(production), &mut self.gss.forest);
        let add = || forest.add_derived(rule, production, children, position);
        self.builds_forest.then(add).unwrap_or_default()
    }

    /// Makes a reduction on the only stack of some configurations, unless the graph forks among the
    /// symbols to pop.
    #[inline]
    pub fn reduce_deterministically(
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

    /// The edges of a head's vertex. Each has the condition under which the head has it.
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

    /// The vertices below `tops`, breadth first. Only the edges of the first `most` are followed.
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

    /// Replaces the conditions of the scopes, and of the forks near these tops.
    pub fn change_conditions(
        &mut self,
        tops: &[VertexId],
        change: impl Fn(&mut Bdd, Cond) -> Cond,
    ) {
        self.scopes.change_conditions(|cond| change(self.bdd, cond));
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
