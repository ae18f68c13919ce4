//! A graph-structured stack whose edges hold in some configurations only. Seen from any one
//! configuration, it is the stack of the ordinary GLR parser, on the same tables.

use super::bdd::{Bdd, Cond, ALWAYS, NEVER};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BinaryHeap;
use yard_runtime::forest::sppf::{PackedNode, Sppf, FINISHED, PARTIAL};
use yard_runtime::tables::{operand, tag, ScopeAction, Tables, NONE, REDUCE, SPLIT};

/// The symbol of a node that is one node in some configurations and another in others.
pub const CHOICE: u32 = FINISHED - 1;
/// The label of an edge that stands for no symbol: both its ends have the same state.
pub const ALIAS: u32 = NONE;
/// How many vertices [`Stacks::change_forks`] looks at.
const MOST_CHANGED: usize = 256;

/// A forest in which each way holds under a condition. A leaf's `newest` is its token's kind.
#[derive(Default)]
pub struct Forest {
    pub graph: Sppf,
    /// For each way; the list may end early where the rest always hold.
    pub conds: Vec<Cond>,
}

impl Forest {
    pub fn add_packed(&mut self, node: u32, production: u32, parts: [u32; 2], cond: Cond) {
        self.conds.resize(self.graph.ways.len(), ALWAYS);
        self.conds.push(cond);
        self.graph.add_packed(node, production, parts[0], parts[1]);
    }

    /// The node's ways, each with its position.
    pub fn ways(&self, node: u32) -> impl Iterator<Item = (usize, PackedNode)> + '_ {
        let at = |index: u32| Some((index as usize, *self.graph.ways.get(index as usize)?));
        std::iter::successors(
            at(self.graph.node(node).newest).filter(|_| !self.graph.is_leaf(node)),
            move |(_, way)| at(way.older),
        )
    }

    pub fn choice(&mut self, options: &[(u32, Cond)]) -> u32 {
        if options.iter().all(|option| option.0 == options[0].0) {
            return options[0].0;
        }
        let nodes = || options.iter().map(|option| self.graph.node(option.0));
        let start = nodes().map(|node| node.start).min();
        let end = nodes().map(|node| node.end).max();
        let choice = self
            .graph
            .add_node(CHOICE, start.unwrap_or(0), end.unwrap_or(0), NONE);
        for &(option, cond) in options.iter() {
            self.add_packed(choice, 0, [option, NONE], cond);
        }
        choice
    }
}

#[derive(Clone, Copy)]
pub struct Vertex {
    pub state: u32,
    newest_edge: u32,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub below: u32,
    pub label: u32,
    /// Of the configurations that reach the edge's vertex, those that have it.
    pub cond: Cond,
    older: u32,
}

/// The top of a stack in some configurations.
#[derive(Clone, Copy)]
pub struct Head {
    pub vertex: u32,
    pub cond: Cond,
}

/// A reduction that has reached a vertex with `left` symbols still to pop.
#[derive(Clone, Copy)]
struct Walk {
    vertex: u32,
    production: u32,
    left: u32,
    /// The node of what it has popped.
    node: u32,
    reached: Cond,
    /// The part of `reached` that has not gone on yet.
    pending: Cond,
    /// Once nothing is left, the vertex of its goto, and the edge from there.
    above: u32,
    edge: u32,
}

/// The reductions for one token.
#[derive(Default)]
struct Round {
    position: u32,
    walks: Vec<Walk>,
    by_key: FxHashMap<(u32, u32, u32), usize>,
    /// The highest vertex goes first, so that the configurations that reach a lower one go on from
    /// it together.
    todo: BinaryHeap<(u32, usize)>,
    /// The vertices made in this round by state, with their configurations and the walks that wait
    /// for more edges.
    open: FxHashMap<u32, (Head, Vec<usize>)>,
    shifts: Vec<(Head, u32)>,
    /// The configurations that have several stacks, and the marks that those have passed.
    split: Option<Cond>,
    passed_when_split: Vec<(ScopeAction, Cond)>,
}

pub struct Stacks<'a> {
    pub tables: &'a Tables<'a>,
    pub bdd: &'a mut Bdd,
    pub forest: Forest,
    /// Without a forest, every label is 0.
    pub derives: bool,
    pub vertices: Vec<Vertex>,
    edges: Vec<Edge>,
    /// The marks that were passed since the caller last took them.
    pub passed: Vec<(ScopeAction, Cond)>,
    round: Round,
    labels: Vec<u32>,
}

impl<'a> Stacks<'a> {
    /// Vertex 0 is the bottom.
    pub fn new(tables: &'a Tables<'a>, bdd: &'a mut Bdd, derives: bool) -> Self {
        let (forest, edges, passed, round, labels) = Default::default();
        Stacks {
            tables,
            bdd,
            forest,
            derives,
            vertices: vec![Vertex {
                state: 0,
                newest_edge: NONE,
            }],
            edges,
            passed,
            round,
            labels,
        }
    }

    pub fn size(&self) -> usize {
        self.edges
            .len()
            .max(self.forest.graph.nodes.len() + self.forest.graph.ways.len())
    }

    #[inline]
    pub fn state(&self, vertex: u32) -> u32 {
        self.vertices[vertex as usize].state
    }

    #[inline]
    pub fn add_vertex(&mut self, state: u32) -> u32 {
        self.vertices.push(Vertex {
            state,
            newest_edge: NONE,
        });
        self.vertices.len() as u32 - 1
    }

    #[inline]
    pub fn add_edge(&mut self, above: u32, below: u32, label: u32, cond: Cond) -> u32 {
        let older = std::mem::replace(
            &mut self.vertices[above as usize].newest_edge,
            self.edges.len() as u32,
        );
        self.edges.push(Edge {
            below,
            label,
            cond,
            older,
        });
        self.edges.len() as u32 - 1
    }

    pub fn edges(&self, vertex: u32) -> impl Iterator<Item = Edge> + '_ {
        let at = |index: u32| self.edges.get(index as usize).copied();
        std::iter::successors(
            at(self.vertices[vertex as usize].newest_edge),
            move |edge| at(edge.older),
        )
    }

    /// Whether the vertex has one edge. Once its round is over, that edge's condition says nothing.
    #[inline]
    pub fn is_plain(&self, vertex: u32) -> bool {
        self.edges(vertex)
            .next()
            .is_none_or(|edge| edge.older == NONE)
    }

    /// The vertices that the heads lead to, from the top down, but about `most` at most.
    fn reachable(&self, heads: impl Iterator<Item = u32>, most: usize) -> Vec<u32> {
        let mut found: IndexSet<u32, FxBuildHasher> = heads.collect();
        for next in 0..most {
            let Some(&vertex) = found.get_index(next) else {
                break;
            };
            found.extend(self.edges(vertex).map(|edge| edge.below));
        }
        found.into_iter().collect()
    }

    /// Replaces the conditions of the forks near the tops of these stacks.
    pub fn change_forks(&mut self, heads: &[Head], mut change: impl FnMut(&mut Bdd, Cond) -> Cond) {
        for vertex in self.reachable(heads.iter().map(|head| head.vertex), MOST_CHANGED) {
            if self.is_plain(vertex) {
                continue;
            }
            let mut next = self.vertices[vertex as usize].newest_edge;
            while let Some(edge) = self.edges.get_mut(next as usize) {
                edge.cond = change(self.bdd, edge.cond);
                next = edge.older;
            }
        }
    }

    /// Drops the vertices that no head leads to, and renumbers the others in their order.
    pub fn compact(&mut self, mut heads: [&mut Vec<Head>; 2]) {
        let tops = heads
            .iter()
            .flat_map(|all| all.iter().map(|head| head.vertex));
        let mut kept = self.reachable(tops.chain([0]), usize::MAX);
        kept.sort_unstable();
        let renumbered = |old: u32| kept.partition_point(|&each| each < old) as u32;
        let edges_of = |&old: &u32| (self.state(old), self.edges(old).collect());
        let old: Vec<(u32, Vec<Edge>)> = kept.iter().map(edges_of).collect();
        self.vertices.clear();
        self.edges.clear();
        for (state, edges) in old {
            let vertex = self.add_vertex(state);
            for edge in edges.into_iter().rev() {
                self.add_edge(vertex, renumbered(edge.below), edge.label, edge.cond);
            }
        }
        for head in heads.iter_mut().flat_map(|all| all.iter_mut()) {
            head.vertex = renumbered(head.vertex);
        }
    }

    /// The vertex after a reduction whose symbols, from the last to the first, stand on `below`.
    #[inline]
    pub fn reduced(
        &mut self,
        production: u32,
        Head {
            vertex: below,
            cond,
        }: Head,
        labels: &mut [u32],
        position: u32,
    ) -> u32 {
        let rule = self.tables.rule(production);
        if labels.is_empty() {
            self.passed
                .extend(self.tables.mark(rule).map(|mark| (mark, cond)));
        }
        labels.reverse();
        let label = if self.derives {
            self.forest
                .graph
                .add_derived(rule, production, labels, position)
        } else {
            0
        };
        let above = self.add_vertex(self.tables.goto(self.state(below), rule));
        self.add_edge(above, below, label, ALWAYS);
        above
    }

    /// Reduces as a plain LR parser for as long as there is one action and one path, but not past a
    /// mark. Gives the top, and its action.
    #[inline]
    pub fn reduce_plainly(&mut self, head: Head, kind: u32, position: u32) -> (u32, u32) {
        let mut top = head.vertex;
        let mut labels = std::mem::take(&mut self.labels);
        let action = 'reductions: loop {
            let action = self.tables.action(self.state(top), kind);
            let mut below = top;
            if tag(action) != REDUCE || !self.passed.is_empty() {
                break action;
            }
            labels.clear();
            for _ in 0..self.tables.length(operand(action)) {
                let edge = self.edges[self.vertices[below as usize].newest_edge as usize];
                if edge.older != NONE || edge.label == ALIAS {
                    break 'reductions action;
                }
                labels.push(edge.label);
                below = edge.below;
            }
            let below = Head {
                vertex: below,
                ..head
            };
            top = self.reduced(operand(action), below, &mut labels, position);
        };
        self.labels = labels;
        (top, action)
    }

    /// Makes every reduction that a token of this kind allows. Gives the tops that can then take
    /// it, with their next states.
    pub fn reduce(&mut self, heads: &[Head], kind: u32, position: u32) -> Vec<(Head, u32)> {
        self.round.position = position;
        self.round.walks.clear();
        self.round.by_key.clear();
        self.round.open.clear();
        let first_open = self.vertices.len() as u32;
        self.round.split = None;
        self.round.passed_when_split.clear();
        if !self.tables.marks.is_empty() && heads.len() > 1 {
            let mut seen = NEVER;
            for head in heads {
                let again = self.bdd.and(seen, head.cond);
                self.note_split(again);
                seen = self.bdd.or(seen, head.cond);
            }
        }
        for &head in heads.iter() {
            self.act(head, head.cond, kind);
        }
        while let Some((vertex, index)) = self.round.todo.pop() {
            let walk = self.round.walks[index];
            self.round.walks[index].pending = NEVER;
            if walk.left == 0 {
                self.complete(index, walk, kind);
                continue;
            }
            let state = self.state(vertex);
            if let Some((_, waiting)) = self
                .round
                .open
                .get_mut(&state)
                .filter(|open| open.0.vertex == vertex && walk.pending == walk.reached)
            {
                waiting.push(index);
            }
            let mut next = self.vertices[vertex as usize].newest_edge;
            let is_plain = vertex < first_open && self.is_plain(vertex);
            while let Some(&edge) = self.edges.get(next as usize) {
                let cond = if is_plain { ALWAYS } else { edge.cond };
                self.descend(walk, Edge { cond, ..edge }, walk.pending);
                next = edge.older;
            }
        }
        std::mem::take(&mut self.round.shifts)
    }

    fn note_split(&mut self, cond: Cond) {
        if cond != NEVER {
            self.round.split = Some(self.bdd.or(self.round.split.unwrap_or(NEVER), cond));
        }
    }

    /// As in the ordinary parser, a mark that several stacks pass acts once for each token.
    fn pass(&mut self, mark: ScopeAction, mut cond: Cond) {
        if let Some(split) = self.round.split {
            let earlier = self.round.passed_when_split.iter();
            for &(_, passed) in earlier.filter(|each| each.0 == mark) {
                cond = self.bdd.and(cond, !passed);
            }
            let when_split = self.bdd.and(cond, split);
            self.round.passed_when_split.push((mark, when_split));
        }
        if cond != NEVER {
            self.passed.push((mark, cond));
        }
    }

    /// A reduction that pops a symbol sets out in the configurations `popping`.
    fn act(&mut self, head: Head, popping: Cond, kind: u32) {
        let cell = self.tables.action(self.state(head.vertex), kind);
        if tag(cell) == SPLIT && !self.tables.marks.is_empty() {
            self.note_split(head.cond);
        }
        for action in self.tables.actions(self.state(head.vertex), kind) {
            match tag(action) {
                REDUCE => {
                    let length = self.tables.length(operand(action)) as u32;
                    self.arrive(
                        if length == 0 {
                            head
                        } else {
                            Head {
                                cond: popping,
                                ..head
                            }
                        },
                        operand(action),
                        length,
                        [NONE, NONE],
                    );
                }
                _ => self.round.shifts.push((head, operand(action))),
            }
        }
    }

    fn descend(&mut self, walk: Walk, edge: Edge, cond: Cond) {
        let cond = self.bdd.and(cond, edge.cond);
        if cond != NEVER {
            self.arrive(
                Head {
                    vertex: edge.below,
                    cond,
                },
                walk.production,
                walk.left - u32::from(edge.label != ALIAS),
                [edge.label, walk.node],
            );
        }
    }

    fn arrive(&mut self, Head { vertex, cond }: Head, production: u32, left: u32, parts: [u32; 2]) {
        let rule = self.tables.rule(production);
        let Round {
            walks,
            by_key,
            todo,
            position,
            ..
        } = &mut self.round;
        let has_node = self.derives && (left == 0 || parts != [NONE, NONE]);
        let symbol = if left == 0 { rule } else { PARTIAL };
        let index = *by_key
            .entry((vertex, if left == 0 { rule } else { production }, left))
            .or_insert_with(|| {
                let node = if has_node {
                    self.forest
                        .graph
                        .add_node(symbol, *position, *position, NONE)
                } else if left == 0 {
                    0
                } else {
                    NONE
                };
                walks.push(Walk {
                    vertex,
                    production,
                    left,
                    node,
                    reached: NEVER,
                    pending: NEVER,
                    above: NONE,
                    edge: NONE,
                });
                walks.len() - 1
            });
        let walk = &mut walks[index];
        let new = self.bdd.and(cond, !walk.reached);
        // The first derivation in each configuration is never part of a cycle.
        let holds = if self.tables.cyclic { new } else { cond };
        if has_node && holds != NEVER {
            // A node that is in use stays as it is, or the ways of different configurations could
            // close a cycle.
            let earlier = (self.tables.cyclic && walk.pending != walk.reached).then(|| {
                let fresh = self
                    .forest
                    .graph
                    .add_node(symbol, *position, *position, NONE);
                std::mem::replace(&mut walk.node, fresh)
            });
            self.forest.add_packed(walk.node, production, parts, holds);
            let start = parts
                .iter()
                .filter(|&&part| part != NONE)
                .map(|&part| self.forest.graph.node(part).start)
                .min();
            let node = &mut self.forest.graph.nodes[walk.node as usize];
            node.start = node.start.min(start.unwrap_or(node.start));
            if let Some(earlier) = earlier {
                walk.node = self
                    .forest
                    .choice(&[(earlier, walk.reached), (walk.node, new)]);
            }
        }
        if new != NEVER {
            if walk.pending == NEVER {
                todo.push((vertex, index));
            }
            walk.reached = self.bdd.or(walk.reached, new);
            walk.pending = self.bdd.or(walk.pending, new);
        }
    }

    /// Whether a configuration with one stack comes to a state again in this round, as where nested
    /// scopes end together. It must pass that state's marks again, so it cannot share the vertex.
    fn is_second_visit(&mut self, state: u32, cond: Cond) -> bool {
        let open = self.round.open.get(&state);
        let Some(&(above, _)) = open.filter(|_| !self.tables.marks.is_empty()) else {
            return false;
        };
        let unsplit = self.bdd.and(cond, !self.round.split.unwrap_or(NEVER));
        self.bdd.overlap(unsplit, above.cond)
    }

    fn complete(&mut self, index: usize, walk: Walk, kind: u32) {
        let rule = self.tables.rule(walk.production);
        if let Some(mark) = self.tables.mark(rule) {
            self.pass(mark, walk.pending);
        }
        let state = self.tables.goto(self.state(walk.vertex), rule);
        if self.is_second_visit(state, walk.pending) {
            self.round.open.remove(&state);
        }
        let (above, waiting) = match self.round.open.get(&state) {
            Some((above, waiting)) => (*above, waiting.clone()),
            None => (
                Head {
                    vertex: self.add_vertex(state),
                    cond: NEVER,
                },
                Vec::new(),
            ),
        };
        let edge = if walk.above != above.vertex {
            self.add_edge(above.vertex, walk.vertex, walk.node, NEVER)
        } else {
            walk.edge
        };
        self.round.walks[index].above = above.vertex;
        self.round.walks[index].edge = edge;
        self.edges[edge as usize] = Edge {
            label: walk.node,
            cond: self.bdd.or(self.edges[edge as usize].cond, walk.pending),
            ..self.edges[edge as usize]
        };
        for other in waiting {
            let other = self.round.walks[other];
            let cond = self.bdd.and(other.reached, walk.pending);
            self.descend(other, self.edges[edge as usize], cond);
        }
        let new = self.bdd.and(walk.pending, !above.cond);
        let all = self.bdd.or(walk.pending, above.cond);
        self.round
            .open
            .entry(state)
            .or_insert((above, Vec::new()))
            .0
            .cond = all;
        if new != NEVER {
            // This vertex's edges say where they hold, so a walk need not try them all again as it
            // gains configurations.
            self.act(Head { cond: new, ..above }, ALWAYS, kind);
        }
    }

    /// The heads after a token, one for each state.
    pub fn shift(&mut self, mut shifts: Vec<(Head, u32)>, label: u32) -> Vec<Head> {
        shifts.sort_unstable_by_key(|(head, state)| (*state, head.vertex));
        let mut heads = Vec::new();
        for same_state in shifts.chunk_by(|a, b| a.1 == b.1) {
            let vertex = self.add_vertex(same_state[0].1);
            let mut all = NEVER;
            for same in same_state.chunk_by(|a, b| a.0.vertex == b.0.vertex) {
                let cond = self.bdd.any(same.iter().map(|shift| shift.0.cond));
                self.add_edge(vertex, same[0].0.vertex, label, cond);
                all = self.bdd.or(all, cond);
            }
            heads.push(Head { vertex, cond: all });
        }
        heads
    }
}
