//! The graph-structured stack (Tomita, "An efficient augmented-context-free parsing algorithm",
//! 1987).
//!
//! A reduction walks down one edge at a time, and walks that meet are merged, as in BRNGLR. A walk
//! that passes a vertex of the current token waits there for later edges, as an Earley item does.
//! That makes empty rules, hidden left recursion and cycles come out right on unchanged LALR(1)
//! tables.
//!
//! The graph stands on the plain stack of the deterministic parser (McPeak and Necula, "Elkhound",
//! 2004), whose entries become vertices only when a reduction reaches them.

use crate::forest::sppf::{Sppf, FINISHED, PARTIAL};
use crate::prelude::*;
use crate::tables::{operand, tag, Tables, NONE, REDUCE};
use core::ops::Range;

#[derive(Clone, Copy)]
pub struct Vertex {
    pub state: u32,
    /// Counted in tokens, where each entry of the plain stack counts as one.
    pub position: u32,
    pub newest_edge: u32,
    /// `walks` and `waiting` hold only in this round.
    round: u32,
    walks: u32,
    waiting: u32,
    pub on_plain_stack: bool,
    /// Known to have more than one path down.
    forked: bool,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub below: u32,
    /// The symbol's node in the forest.
    pub label: u32,
    pub older: u32,
}

/// A reduction with `left` symbols still to pop. `rest` is the node of those it has popped.
#[derive(Clone, Copy)]
struct PendingReduction {
    production: u32,
    left: u32,
    rest: u32,
}

/// The vertices that a token's shift made.
pub type Frontier = Range<u32>;

/// Where `FOREST` is false, the methods only recognise.
#[derive(Clone, Default)]
pub struct Gss {
    /// The gap before the token that [`Gss::reduce`] is given next; 0 lets every guard hold.
    pub gap: u8,
    /// Whether a guard has asked for a gap.
    pub has_used_gap: bool,
    pub forest: Sppf,
    pub vertices: Vec<Vertex>,
    /// The entries of the plain stack that have become vertices, from its top down. There is at
    /// least one.
    plain: Vec<u32>,
    /// The lowest vertex when the round began: the only older one that may gain an edge in it.
    lowest_at_start: u32,
    pub edges: Vec<Edge>,
    round: u32,
    /// Vertices from here on were made in this round and may still gain edges.
    pub first_open: u32,
    first_open_edge: usize,
    by_state: Vec<u32>,
    /// The entries of the vertices' lists, which hold for one round.
    walks: Vec<Arrival>,
    waiting: Vec<Waiter>,
    todo: Vec<Task>,
    /// The stacks that can take the token.
    pub shifts: Vec<Shift>,
    /// Whether a stack stops at a mark for declared names. Otherwise a mark is just an empty rule.
    pub stops_at_marks: bool,
    /// The stacks that have stopped at a mark: each one's top vertex, and the mark's production.
    pub at_marks: Vec<(u32, u32)>,
}

/// A state of the graph and its forest that [`Gss::roll_back`] returns to.
pub struct Checkpoint {
    vertices: usize,
    plain: usize,
    edges: usize,
    nodes: usize,
    packed_nodes: usize,
}

/// Something that has reached a vertex in this round, in a list from the newest to the oldest.
#[derive(Clone, Copy)]
struct Arrival {
    /// See [`rule_key`] and [`partial_key`].
    key: u32,
    node: u32,
    older: u32,
}

/// A walk that has passed a vertex, and must go down its later edges too.
#[derive(Clone, Copy)]
struct Waiter {
    walk: PendingReduction,
    older: u32,
}

/// A walk that is yet to be taken down from a vertex.
#[derive(Clone, Copy)]
struct Task {
    walk: PendingReduction,
    vertex: u32,
    /// The one edge to take, or `NONE` for all.
    only_edge: u32,
}

#[derive(Clone, Copy)]
pub struct Shift {
    pub vertex: u32,
    /// The state after the token.
    pub state: u32,
}

/// A symbol on a stack: the state after it, and its node in the forest.
#[derive(Clone, Copy)]
pub struct PathEntry {
    pub state: u32,
    pub node: u32,
}

/// The key of a whole rule.
fn rule_key(rule: u32) -> u32 {
    2 * rule + 1
}

/// The key of a production's symbols from a place in `Tables::symbols` to its end.
fn partial_key(place: u32) -> u32 {
    2 * place
}

impl Gss {
    pub fn size(&self) -> usize {
        self.edges
            .len()
            .max(self.forest.nodes.len() + self.forest.ways.len())
    }

    /// Starts afresh on top of a plain stack.
    pub fn begin(&mut self, tables: &Tables, stack: &[u32]) -> Frontier {
        self.vertices.clear();
        self.plain.clear();
        self.edges.clear();
        self.by_state.resize(tables.states.len(), 0);
        self.add_plain(stack, stack.len() - 1);
        0..1
    }

    #[inline(always)]
    fn add_vertex(&mut self, state: u32, position: u32, on_plain_stack: bool) -> u32 {
        self.vertices.push(Vertex {
            state,
            position,
            newest_edge: NONE,
            round: 0,
            walks: NONE,
            waiting: NONE,
            on_plain_stack,
            forked: false,
        });
        self.vertices.len() as u32 - 1
    }

    fn add_plain(&mut self, stack: &[u32], depth: usize) -> u32 {
        let vertex = self.add_vertex(stack[depth], depth as u32, true);
        self.plain.push(vertex);
        vertex
    }

    /// The depth of the lowest entry of the plain stack that has become a vertex.
    #[inline(always)]
    pub fn lowest(&self) -> usize {
        self.vertices[0].position as usize + 1 - self.plain.len()
    }

    /// The node of `rule`, if this round has completed it right above the entry of the plain stack
    /// at `depth`.
    pub fn completed(&self, depth: usize, rule: u32) -> Option<u32> {
        let vertex =
            self.vertices[*self.plain.get(self.vertices[0].position as usize - depth)? as usize];
        if vertex.round != self.round {
            return None;
        }
        self.arrived(vertex.walks, rule_key(rule))
    }
    /// The node for `key` in the list that begins with `entry`.
    #[inline(always)]
    fn arrived(&self, mut entry: u32, key: u32) -> Option<u32> {
        while let Some(arrival) = self.walks.get(entry as usize) {
            if arrival.key == key {
                return Some(arrival.node);
            }
            entry = arrival.older;
        }
        None
    }

    #[inline(always)]
    pub fn add_edge(&mut self, above: u32, below: u32, label: u32) -> u32 {
        let edge = self.edges.len() as u32;
        let older = core::mem::replace(&mut self.vertices[above as usize].newest_edge, edge);
        self.edges.push(Edge {
            below,
            label,
            older,
        });
        edge
    }

    /// The vertex of `state` among those from `first` on, and whether it is new.
    #[inline(always)]
    fn vertex_for(&mut self, state: u32, first: u32, position: u32) -> (u32, bool) {
        let known = self.by_state[state as usize];
        if known >= first
            && self
                .vertices
                .get(known as usize)
                .is_some_and(|vertex| vertex.state == state && !vertex.on_plain_stack)
        {
            return (known, false);
        }
        let vertex = self.add_vertex(state, position, false);
        self.by_state[state as usize] = vertex;
        (vertex, true)
    }

    #[inline(always)]
    fn current(&mut self, vertex: u32) -> &mut Vertex {
        let vertex = &mut self.vertices[vertex as usize];
        if vertex.round != self.round {
            vertex.round = self.round;
            vertex.walks = NONE;
            vertex.waiting = NONE;
        }
        vertex
    }

    #[inline(always)]
    fn act(&mut self, tables: &Tables, vertex: u32, kind: u32) {
        for action in tables.actions(self.vertices[vertex as usize].state, kind) {
            if tag(action) == REDUCE {
                let production = operand(action);
                if !tables.gap_guards.is_empty() && !self.allows(tables, production) {
                    continue;
                }
                if self.stops_at_marks && tables.mark_number(production).is_some() {
                    self.at_marks.push((vertex, production));
                    continue;
                }
                let walk = PendingReduction {
                    production,
                    left: tables.length(production) as u32,
                    rest: NONE,
                };
                self.todo.push(Task {
                    walk,
                    vertex,
                    only_edge: NONE,
                });
            } else {
                self.shifts.push(Shift {
                    vertex,
                    state: operand(action),
                });
            }
        }
    }

    fn allows(&mut self, tables: &Tables, production: u32) -> bool {
        let Some(&(_, gaps)) = tables.gap_guards.iter().find(|guard| guard.0 == production) else {
            return true;
        };
        self.has_used_gap = true;
        self.gap == 0 || self.gap & gaps != 0
    }

    /// Makes every reduction that a token of this kind allows, and says whether any stack can then
    /// take it. The frontier itself is not changed, so another kind can be tried on it.
    pub fn reduce<const FOREST: bool>(
        &mut self,
        tables: &Tables,
        stack: &[u32],
        frontier: Frontier,
        kind: u32,
    ) -> bool {
        self.round = self.round.wrapping_add(1).max(1);
        self.first_open = self.vertices.len() as u32;
        self.first_open_edge = self.edges.len();
        self.lowest_at_start = self.plain[self.plain.len() - 1];
        self.walks.clear();
        self.waiting.clear();
        self.shifts.clear();
        self.at_marks.clear();
        let position = self.vertices[frontier.start as usize].position;
        for vertex in frontier {
            self.act(tables, vertex, kind);
        }
        while let Some(Task {
            walk,
            vertex,
            only_edge,
        }) = self.todo.pop()
        {
            if walk.left == 0 {
                self.complete::<FOREST>(
                    tables,
                    PendingReduction { rest: NONE, ..walk },
                    vertex,
                    walk.rest,
                    position,
                    kind,
                );
                continue;
            }
            let mut next = if only_edge == NONE {
                self.arrive::<FOREST>(stack, walk, vertex)
            } else {
                only_edge
            };
            while let Some(&edge) = self.edges.get(next as usize) {
                if walk.left == 1 {
                    self.complete::<FOREST>(tables, walk, edge.below, edge.label, position, kind);
                } else {
                    self.descend::<FOREST>(tables, walk, edge, position);
                }
                next = if only_edge == NONE { edge.older } else { NONE };
            }
        }
        !self.shifts.is_empty()
    }

    /// The newest edge of a vertex that a walk has reached.
    #[inline(always)]
    fn arrive<const FOREST: bool>(
        &mut self,
        stack: &[u32],
        walk: PendingReduction,
        vertex: u32,
    ) -> u32 {
        let Vertex {
            on_plain_stack,
            position,
            newest_edge,
            ..
        } = self.vertices[vertex as usize];
        if on_plain_stack && newest_edge == NONE {
            let below = self.add_plain(stack, position as usize - 1);
            let label = if FOREST {
                self.forest.add_node(FINISHED, position - 1, position, NONE)
            } else {
                0
            };
            return self.add_edge(vertex, below, label);
        }
        if vertex >= self.first_open && !on_plain_stack {
            let entry = self.waiting.len() as u32;
            let older = core::mem::replace(&mut self.current(vertex).waiting, entry);
            self.waiting.push(Waiter { walk, older });
        }
        newest_edge
    }

    /// The node for what `key` names from `vertex` to `end`, and whether it is new.
    #[inline(always)]
    fn node_for<const FOREST: bool>(
        &mut self,
        vertex: u32,
        key: u32,
        symbol: u32,
        end: u32,
    ) -> (u32, bool) {
        let Vertex {
            walks: newest,
            position,
            ..
        } = *self.current(vertex);
        if let Some(node) = self.arrived(newest, key) {
            return (node, false);
        }
        let node = if FOREST {
            self.forest.add_node(symbol, position, end, NONE)
        } else {
            0
        };
        self.vertices[vertex as usize].walks = self.walks.len() as u32;
        self.walks.push(Arrival {
            key,
            node,
            older: newest,
        });
        (node, true)
    }

    #[inline(always)]
    fn descend<const FOREST: bool>(
        &mut self,
        tables: &Tables,
        walk: PendingReduction,
        edge: Edge,
        end: u32,
    ) {
        let mut rest = edge.label;
        if walk.rest != NONE {
            let place = tables.productions[walk.production as usize].start + walk.left - 1;
            let (node, is_new) =
                self.node_for::<FOREST>(edge.below, partial_key(place), PARTIAL, end);
            if FOREST {
                self.forest
                    .add_packed(node, walk.production, edge.label, walk.rest);
            }
            if !is_new {
                return;
            }
            rest = node;
        }
        let walk = PendingReduction {
            left: walk.left - 1,
            rest,
            ..walk
        };
        self.todo.push(Task {
            walk,
            vertex: edge.below,
            only_edge: NONE,
        });
    }

    #[inline(always)]
    fn complete<const FOREST: bool>(
        &mut self,
        tables: &Tables,
        walk: PendingReduction,
        below: u32,
        first: u32,
        end: u32,
        kind: u32,
    ) {
        let rule = tables.rule(walk.production);
        let (node, is_new) = self.node_for::<FOREST>(below, rule_key(rule), rule, end);
        if FOREST {
            self.forest
                .add_packed(node, walk.production, first, walk.rest);
        }
        if !is_new {
            return;
        }
        let state = tables.goto(self.vertices[below as usize].state, rule);
        let action = tables.action(state, kind);
        // A state that can only reduce again needs no vertex.
        if tag(action) == REDUCE && tables.length(operand(action)) > 0 {
            let production = operand(action);
            let walk = PendingReduction {
                production,
                left: tables.length(production) as u32 - 1,
                rest: node,
            };
            return self.todo.push(Task {
                walk,
                vertex: below,
                only_edge: NONE,
            });
        }
        let (above, is_new) = self.vertex_for(state, self.first_open, end);
        let edge = self.add_edge(above, below, node);
        if is_new {
            return self.act(tables, above, kind);
        }
        let mut entry = self.current(above).waiting;
        while let Some(&Waiter { walk, older }) = self.waiting.get(entry as usize) {
            self.todo.push(Task {
                walk,
                vertex: above,
                only_edge: edge,
            });
            entry = older;
        }
    }

    /// Pushes a symbol on each of some stacks, from any rounds. Each comes with its symbol's node.
    /// The symbols cover `tokens` tokens: one, or none for marks.
    #[inline]
    pub fn shift(&mut self, shifts: impl Iterator<Item = (Shift, u32)>, tokens: u32) -> Frontier {
        let first = self.vertices.len() as u32;
        for (Shift { vertex, state }, label) in shifts {
            let position = self.vertices[vertex as usize].position + tokens;
            let (above, _) = self.vertex_for(state, first, position);
            self.add_edge(above, vertex, label);
        }
        first..self.vertices.len() as u32
    }

    /// Ends a round. If it made many edges, those of each vertex are put side by side, since on a
    /// very ambiguous input every later round reads them.
    #[inline(always)]
    pub fn end_round(&mut self) {
        if self.edges.len() > self.first_open_edge + 32 {
            self.gather_edges();
        }
    }

    #[inline(never)]
    fn gather_edges(&mut self) {
        let scattered = self.edges.split_off(self.first_open_edge);
        let first = self.first_open_edge as u32;
        let mut own = Vec::new();
        for vertex in
            (self.first_open as usize..self.vertices.len()).chain([self.lowest_at_start as usize])
        {
            let newest = self.vertices[vertex].newest_edge;
            let edge_at = |index: u32| scattered.get(index.checked_sub(first)? as usize).copied();
            own.extend(core::iter::successors(edge_at(newest), |edge| {
                edge_at(edge.older)
            }));
            self.vertices[vertex].newest_edge = if own.is_empty() { newest } else { NONE };
            for edge in own.drain(..).rev() {
                self.add_edge(vertex as u32, edge.below, edge.label);
            }
        }
    }

    /// If there is one path down from `top`: fills `path` with its states and nodes from the bottom
    /// up, and gives the depth at which it meets the plain stack.
    pub fn single_path(&mut self, top: u32, path: &mut Vec<PathEntry>) -> Option<usize> {
        path.clear();
        let mut at = top;
        loop {
            let vertex = self.vertices[at as usize];
            if vertex.on_plain_stack {
                path.reverse();
                return Some(vertex.position as usize);
            }
            let edge = self.edges[vertex.newest_edge as usize];
            if vertex.forked || edge.older != NONE {
                break;
            }
            path.push(PathEntry {
                state: vertex.state,
                node: edge.label,
            });
            at = edge.below;
        }
        // Marking the way here keeps a fork deep in the stack from being searched for at every
        // token.
        let mut above = top;
        while above != at {
            self.vertices[above as usize].forked = true;
            above = self.edges[self.vertices[above as usize].newest_edge as usize].below;
        }
        None
    }

    /// From the newest to the oldest.
    pub fn edges_of(&self, vertex: u32) -> impl Iterator<Item = Edge> + '_ {
        let newest = self
            .edges
            .get(self.vertices[vertex as usize].newest_edge as usize);
        core::iter::successors(newest, |edge| self.edges.get(edge.older as usize)).copied()
    }

    fn oldest_edge(&self, vertex: u32) -> Option<Edge> {
        self.edges_of(vertex).last()
    }

    /// One path down from `top`, along the oldest edges, which lead to older vertices.
    pub fn some_path(&self, top: u32) -> impl Iterator<Item = u32> + '_ {
        core::iter::successors(Some(top), |&vertex| Some(self.oldest_edge(vertex)?.below))
    }

    /// The labels along that path, from the bottom up, as far as it was made since the checkpoint.
    pub fn labels_since(&self, top: u32, checkpoint: &Checkpoint) -> Vec<u32> {
        let new = self.path_since(top, checkpoint);
        let mut labels: Vec<u32> = new
            .filter_map(|vertex| Some(self.oldest_edge(vertex)?.label))
            .collect();
        labels.reverse();
        labels
    }

    /// Whether there is one path down from `top` to the vertices of the checkpoint.
    pub fn is_single_since(&mut self, top: u32, checkpoint: &Checkpoint) -> bool {
        let is_fork = |vertex: u32| {
            self.vertices[vertex as usize].forked || self.edges_of(vertex).nth(1).is_some()
        };
        let is_single = !self.path_since(top, checkpoint).any(is_fork);
        self.vertices[top as usize].forked |= !is_single;
        is_single
    }

    fn path_since(&self, top: u32, checkpoint: &Checkpoint) -> impl Iterator<Item = u32> + '_ {
        let first_new = checkpoint.vertices as u32;
        self.some_path(top)
            .take_while(move |&vertex| vertex >= first_new)
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            vertices: self.vertices.len(),
            plain: self.plain.len(),
            edges: self.edges.len(),
            nodes: self.forest.nodes.len(),
            packed_nodes: self.forest.ways.len(),
        }
    }

    /// Forgets all that was added since the checkpoint.
    pub fn roll_back(&mut self, checkpoint: &Checkpoint) {
        self.vertices.truncate(checkpoint.vertices);
        self.plain.truncate(checkpoint.plain);
        self.edges.truncate(checkpoint.edges);
        self.forest
            .truncate(checkpoint.nodes, checkpoint.packed_nodes);
        // Of the older vertices, only the lowest can have gained an edge.
        self.vertices[self.plain[checkpoint.plain - 1] as usize].newest_edge = NONE;
    }
}
