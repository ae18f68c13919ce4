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
//!
//! For preprocessed source, each edge has a [presence condition](crate::presence). Seen from any one
//! configuration, the graph is then that of the ordinary parser. A walk carries the configurations
//! in which its path exists, and goes on from a vertex only with those that are new there.

use crate::forest::sppf::{NodeId, SharedForest, FINISHED, FORWARD, PARTIAL};
use crate::index::index_type;
use crate::prelude::*;
use crate::presence::Presence;
use crate::tables::{operand, tag, Tables, NONE, REDUCE};
use alloc::collections::BinaryHeap;

index_type!(pub struct VertexId for Vertex);
index_type!(pub struct EdgeId for Edge<C>);

/// The label of an edge that stands for no symbol. It joins stacks of different configurations that
/// have the same state.
pub const ALIAS: NodeId = NodeId::NONE;
/// As the edge of a task, this means that its node is complete and only has to be pushed.
const COMPLETE: EdgeId = EdgeId(NONE - 1);

#[derive(Clone, Copy)]
pub struct Vertex {
    pub state: u32,
    /// Counted in tokens, where each entry of the plain stack counts as one.
    pub position: u32,
    pub newest_edge: EdgeId,
    /// `walks` and `waiting` hold only in this round.
    round: u32,
    walks: u32,
    waiting: u32,
    pub on_plain_stack: bool,
    /// Known to have more than one path down.
    forked: bool,
}

#[derive(Clone, Copy)]
pub struct Edge<C = ()> {
    pub below: VertexId,
    /// The symbol's node in the forest.
    pub label: NodeId,
    pub older: EdgeId,
    /// Of the configurations that reach the edge's vertex, those that have the edge. It is ignored
    /// for the only edge of a vertex whose round is over.
    pub cond: C,
}

/// A reduction with `left` symbols still to pop. `rest` is the node of those it has popped.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PendingReduction {
    production: u32,
    left: u32,
    rest: NodeId,
}

/// The vertices that a token's shift made.
#[derive(Clone, Copy)]
pub struct Frontier {
    pub first: VertexId,
    end: VertexId,
}

impl Frontier {
    pub fn only(first: VertexId) -> Frontier {
        let end = VertexId(first.0 + 1);
        Frontier { first, end }
    }

    #[inline(always)]
    pub fn is_single(self) -> bool {
        self.first.0 + 1 == self.end.0
    }

    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = VertexId> {
        self.first.up_to(self.end)
    }
}

/// Where `FOREST` is false, the methods only recognise.
#[derive(Clone, Default)]
pub struct Gss<C = ()> {
    /// The gap before the token that [`Gss::reduce`] is given next; 0 lets every guard hold.
    pub gap: u8,
    /// Whether a guard has asked for a gap.
    pub has_used_gap: bool,
    pub forest: SharedForest<C>,
    pub vertices: Vec<Vertex>,
    /// The entries of the plain stack that have become vertices, from its top down. There is at
    /// least one.
    plain: Vec<VertexId>,
    /// The lowest vertex when the round began: the only older one that may gain an edge in it.
    lowest_at_start: VertexId,
    pub edges: Vec<Edge<C>>,
    round: u32,
    /// Vertices from here on were made in this round and may still gain edges.
    pub first_open: VertexId,
    first_open_edge: usize,
    by_state: Vec<VertexId>,
    /// The entries of the vertices' lists, which hold for one round.
    walks: Vec<Arrival<C>>,
    waiting: Vec<Waiter<C>>,
    todo: Vec<Task<C>>,
    /// This takes the place of `todo` where there are several configurations. The highest vertex goes
    /// first, so that all configurations that reach a lower one go on from it together.
    ordered: BinaryHeap<Task<C>>,
    /// The configurations that have reached each vertex of this round, where there are several.
    reached: Vec<C>,
    /// The stacks that can take the token.
    pub shifts: Vec<Shift<C>>,
    /// Whether a stack stops at a mark for declared names. Otherwise a mark is just an empty rule.
    pub stops_at_marks: bool,
    /// The stacks that have stopped at a mark: each one's top vertex, the mark's production, and
    /// its configurations.
    pub at_marks: Vec<(VertexId, u32, C)>,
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
struct Arrival<C> {
    /// See [`rule_key`] and [`partial_key`].
    key: u32,
    node: NodeId,
    older: u32,
    cond: C,
}

/// A walk that has passed a vertex, and must go down its later edges too.
#[derive(Clone, Copy)]
struct Waiter<C> {
    walk: PendingReduction,
    older: u32,
    cond: C,
}

/// A walk that is yet to be taken down from a vertex.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Task<C> {
    vertex: VertexId,
    walk: PendingReduction,
    /// The one edge to take, or `NONE` for all, or `COMPLETE`.
    only_edge: EdgeId,
    cond: C,
}

/// What all reductions of a round have in common.
struct Round<'a, C: Presence> {
    tables: &'a Tables<'a>,
    logic: &'a mut C::Logic,
    /// The kind of the next token, and its position.
    kind: u32,
    position: u32,
}

#[derive(Clone, Copy)]
pub struct Shift<C = ()> {
    pub vertex: VertexId,
    /// The state after the token.
    pub state: u32,
    pub cond: C,
}

/// A symbol on a stack: the state after it, and its node in the forest.
#[derive(Clone, Copy)]
pub struct PathEntry {
    pub state: u32,
    pub node: NodeId,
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
    /// Makes every reduction that a token of this kind allows, and says whether any stack can then
    /// take it. The frontier itself is not changed, so another kind can be tried on it.
    #[inline(never)]
    pub fn reduce<const FOREST: bool>(
        &mut self,
        tables: &Tables,
        stack: &[u32],
        frontier: Frontier,
        kind: u32,
    ) -> bool {
        let position = self.vertices[frontier.first].position;
        let tops = frontier.iter().map(|vertex| (vertex, ()));
        self.reduce_if::<FOREST>(&mut (), tables, stack, tops, kind, position)
    }
}

impl<C: Presence> Gss<C> {
    pub fn size(&self) -> usize {
        self.edges
            .len()
            .max(self.forest.nodes.len() + self.forest.packed_nodes.len())
    }

    /// Starts afresh on top of a plain stack.
    pub fn begin(&mut self, tables: &Tables, stack: &[u32]) -> Frontier {
        self.vertices.clear();
        self.plain.clear();
        self.edges.clear();
        self.by_state
            .resize(tables.states.len(), VertexId::default());
        Frontier::only(self.add_plain(stack, stack.len() - 1))
    }

    #[inline(always)]
    pub fn next_vertex(&self) -> VertexId {
        VertexId::new(self.vertices.len())
    }

    #[inline(always)]
    pub fn add_vertex(&mut self, state: u32, position: u32, on_plain_stack: bool) -> VertexId {
        let vertex = Vertex {
            state,
            position,
            newest_edge: EdgeId::NONE,
            round: 0,
            walks: NONE,
            waiting: NONE,
            on_plain_stack,
            forked: false,
        };
        VertexId::push(&mut self.vertices, vertex)
    }

    fn add_plain(&mut self, stack: &[u32], depth: usize) -> VertexId {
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
    pub fn completed(&self, depth: usize, rule: u32) -> Option<NodeId> {
        let vertex = self.vertices[*self.plain.get(self.vertices[0].position as usize - depth)?];
        if vertex.round != self.round {
            return None;
        }
        Some(self.walks[self.arrived(vertex.walks, rule_key(rule))?].node)
    }

    /// The position of the arrival with `key` in the list that begins with `entry`.
    #[inline(always)]
    fn arrived(&self, mut entry: u32, key: u32) -> Option<usize> {
        while let Some(arrival) = self.walks.get(entry as usize) {
            if arrival.key == key {
                return Some(entry as usize);
            }
            entry = arrival.older;
        }
        None
    }

    #[inline(always)]
    pub fn add_edge(&mut self, above: VertexId, below: VertexId, label: NodeId) -> EdgeId {
        self.add_edge_if(C::default(), above, below, label)
    }

    #[inline(always)]
    pub fn add_edge_if(
        &mut self,
        cond: C,
        above: VertexId,
        below: VertexId,
        label: NodeId,
    ) -> EdgeId {
        let edge = EdgeId::new(self.edges.len());
        let older = core::mem::replace(&mut self.vertices[above].newest_edge, edge);
        self.edges.push(Edge {
            below,
            label,
            older,
            cond,
        });
        edge
    }

    /// The vertex of `state` among those from `first` on, and whether it is new.
    #[inline(always)]
    fn vertex_for(&mut self, state: u32, first: VertexId, position: u32) -> (VertexId, bool) {
        let known = self.by_state[state as usize];
        if known >= first
            && self
                .vertices
                .get(known.index())
                .is_some_and(|vertex| vertex.state == state && !vertex.on_plain_stack)
        {
            return (known, false);
        }
        let vertex = self.add_vertex(state, position, false);
        self.by_state[state as usize] = vertex;
        (vertex, true)
    }

    #[inline(always)]
    fn current(&mut self, vertex: VertexId) -> &mut Vertex {
        let vertex = &mut self.vertices[vertex];
        if vertex.round != self.round {
            vertex.round = self.round;
            vertex.walks = NONE;
            vertex.waiting = NONE;
        }
        vertex
    }

    #[inline(always)]
    fn add_task(&mut self, vertex: VertexId, walk: PendingReduction, only_edge: EdgeId, cond: C) {
        let task = Task {
            vertex,
            walk,
            only_edge,
            cond,
        };
        match C::VARIES {
            true => self.ordered.push(task),
            false => self.todo.push(task),
        }
    }

    /// The next task, with the configurations of all that differ from it in nothing else.
    #[inline(always)]
    fn next_task(&mut self, logic: &mut C::Logic) -> Option<Task<C>> {
        if !C::VARIES {
            return self.todo.pop();
        }
        let mut task = self.ordered.pop()?;
        while let Some(&next) = self.ordered.peek().filter(|next| {
            Task {
                cond: next.cond,
                ..task
            } == **next
        }) {
            task.cond.add(next.cond, logic);
            self.ordered.pop();
        }
        Some(task)
    }

    /// Takes the actions of a vertex in the configurations `cond`. The reductions that pop a symbol
    /// set out in the configurations `popping`.
    #[inline(always)]
    fn act(&mut self, round: &Round<C>, vertex: VertexId, cond: C, popping: Option<C>) {
        let tables = round.tables;
        for action in tables.actions(self.vertices[vertex].state, round.kind) {
            if tag(action) != REDUCE {
                self.shifts.push(Shift {
                    vertex,
                    state: operand(action),
                    cond,
                });
                continue;
            }
            let production = operand(action);
            if !tables.gap_guards.is_empty() && !self.allows(tables, production) {
                continue;
            }
            if self.stops_at_marks && tables.mark_number(production).is_some() {
                self.at_marks.push((vertex, production, cond));
                continue;
            }
            let left = tables.length(production) as u32;
            if let Some(cond) = if left == 0 { Some(cond) } else { popping } {
                self.add_task(
                    vertex,
                    PendingReduction {
                        production,
                        left,
                        rest: NodeId::NONE,
                    },
                    EdgeId::NONE,
                    cond,
                );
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

    /// The same as [`Gss::reduce`], for stacks that each exist in some configurations. The new nodes
    /// end at `position`.
    #[inline(always)]
    pub fn reduce_if<const FOREST: bool>(
        &mut self,
        logic: &mut C::Logic,
        tables: &Tables,
        stack: &[u32],
        tops: impl Iterator<Item = (VertexId, C)>,
        kind: u32,
        position: u32,
    ) -> bool {
        self.round = self.round.wrapping_add(1).max(1);
        self.first_open = self.next_vertex();
        self.first_open_edge = self.edges.len();
        self.lowest_at_start = self.plain[self.plain.len() - 1];
        self.walks.clear();
        self.waiting.clear();
        self.shifts.clear();
        self.at_marks.clear();
        if C::VARIES {
            self.reached.clear();
        }
        let round = &mut Round {
            tables,
            logic,
            kind,
            position,
        };
        for (vertex, cond) in tops {
            self.act(round, vertex, cond, Some(cond));
        }
        while let Some(Task {
            vertex,
            walk,
            only_edge,
            cond,
        }) = self.next_task(round.logic)
        {
            if C::VARIES && only_edge == COMPLETE {
                self.push_rule(round, vertex, walk.production, walk.rest, cond);
                continue;
            } else if walk.left == 0 {
                self.complete::<FOREST>(
                    round,
                    PendingReduction {
                        rest: NodeId::NONE,
                        ..walk
                    },
                    vertex,
                    walk.rest,
                    cond,
                );
                continue;
            }
            let mut next = match only_edge {
                EdgeId::NONE => self.arrive::<FOREST>(stack, walk, vertex, cond),
                only => only,
            };
            let is_certain =
                C::VARIES && vertex < self.first_open && self.edges_of(vertex).nth(1).is_none();
            while let Some(&edge) = self.edges.get(next.index()) {
                match if is_certain {
                    Some(cond)
                } else {
                    cond.and(edge.cond, round.logic)
                } {
                    Some(cond) if walk.left == 1 && !(C::VARIES && edge.label == ALIAS) => {
                        self.complete::<FOREST>(round, walk, edge.below, edge.label, cond)
                    }
                    Some(cond) => self.descend::<FOREST>(round, walk, edge, cond),
                    None => {}
                }
                next = if only_edge == EdgeId::NONE {
                    edge.older
                } else {
                    EdgeId::NONE
                };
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
        vertex: VertexId,
        cond: C,
    ) -> EdgeId {
        let Vertex {
            on_plain_stack,
            position,
            newest_edge,
            ..
        } = self.vertices[vertex];
        if on_plain_stack && newest_edge == EdgeId::NONE {
            let below = self.add_plain(stack, position as usize - 1);
            let label = if FOREST {
                self.forest.add_node(FINISHED, position - 1, position)
            } else {
                NodeId::default()
            };
            return self.add_edge(vertex, below, label);
        }
        if vertex >= self.first_open && !on_plain_stack {
            let entry = self.waiting.len() as u32;
            let older = core::mem::replace(&mut self.current(vertex).waiting, entry);
            self.waiting.push(Waiter { walk, older, cond });
        }
        newest_edge
    }

    /// Adds a packed node, which is a production and two parts, to the node for what `key` names from
    /// `vertex` on. It returns that node with the configurations that had not reached it yet.
    #[inline(always)]
    fn derive<const FOREST: bool>(
        &mut self,
        round: &mut Round<C>,
        vertex: VertexId,
        (key, symbol): (u32, u32),
        (production, first, rest): (u32, NodeId, NodeId),
        cond: C,
    ) -> Option<(NodeId, C)> {
        let Vertex {
            walks: newest,
            position,
            ..
        } = *self.current(vertex);
        let (node, new) = match self.arrived(newest, key) {
            Some(known) => (
                self.walks[known].node,
                self.walks[known].cond.add(cond, round.logic),
            ),
            None => {
                let start = if C::VARIES { round.position } else { position };
                let node = if FOREST {
                    self.forest.add_node(symbol, start, round.position)
                } else {
                    NodeId::default()
                };
                self.vertices[vertex].walks = self.walks.len() as u32;
                self.walks.push(Arrival {
                    key,
                    node,
                    older: newest,
                    cond,
                });
                (node, Some(cond))
            }
        };
        if FOREST {
            self.forest
                .add_packed_if(cond, node, production, first, rest);
        }
        // A vertex has another position in each configuration, so a node starts with its earliest part.
        for part in [first, rest]
            .into_iter()
            .filter(|&part| FOREST && C::VARIES && part != NodeId::NONE)
        {
            let start = self
                .forest
                .node(part)
                .start
                .min(self.forest.node(node).start);
            self.forest.nodes[node].start = start;
        }
        Some((node, new?))
    }

    /// Takes a walk down an edge that is not its last.
    #[inline(always)]
    fn descend<const FOREST: bool>(
        &mut self,
        round: &mut Round<C>,
        walk: PendingReduction,
        edge: Edge<C>,
        cond: C,
    ) {
        let is_alias = C::VARIES && edge.label == ALIAS;
        let left = walk.left - u32::from(!is_alias);
        let packed = match walk.rest {
            rest if is_alias => (FORWARD, rest, NodeId::NONE),
            NodeId::NONE => (FORWARD, edge.label, NodeId::NONE),
            rest => (walk.production, edge.label, rest),
        };
        let mut popped = Some((packed.1, cond));
        // One symbol needs no node of its own, unless it is another one in other configurations.
        if walk.rest != NodeId::NONE || C::VARIES && !is_alias {
            let place = round.tables.productions[walk.production as usize].start + left;
            popped = self.derive::<FOREST>(
                round,
                edge.below,
                (partial_key(place), PARTIAL),
                packed,
                cond,
            );
        }
        if let Some((rest, cond)) = popped {
            self.add_task(
                edge.below,
                PendingReduction { left, rest, ..walk },
                EdgeId::NONE,
                cond,
            );
        }
    }

    /// Ends a walk whose first symbol stands on `below`.
    #[inline(always)]
    fn complete<const FOREST: bool>(
        &mut self,
        round: &mut Round<C>,
        walk: PendingReduction,
        below: VertexId,
        first: NodeId,
        cond: C,
    ) {
        let rule = round.tables.rule(walk.production);
        let packed = (walk.production, first, walk.rest);
        match self.derive::<FOREST>(round, below, (rule_key(rule), rule), packed, cond) {
            // Other configurations may yet complete the same node.
            Some((node, cond)) if C::VARIES => self.add_task(
                below,
                PendingReduction {
                    production: rule,
                    left: 0,
                    rest: node,
                },
                COMPLETE,
                cond,
            ),
            Some((node, cond)) => self.push_rule(round, below, rule, node, cond),
            None => {}
        }
    }

    /// Puts the node of a rule on the stacks whose top is `below`. On an ambiguous input most walks
    /// end at a node that exists, and their loop is faster without this code in it.
    #[inline(never)]
    fn push_rule(
        &mut self,
        round: &mut Round<C>,
        below: VertexId,
        rule: u32,
        node: NodeId,
        cond: C,
    ) {
        let tables = round.tables;
        let state = tables.goto(self.vertices[below].state, rule);
        let action = tables.action(state, round.kind);
        // A state that can only reduce again needs no vertex.
        if tag(action) == REDUCE && tables.length(operand(action)) > 0 {
            let production = operand(action);
            let left = tables.length(production) as u32 - 1;
            return self.add_task(
                below,
                PendingReduction {
                    production,
                    left,
                    rest: node,
                },
                EdgeId::NONE,
                cond,
            );
        }
        let (above, is_new) = self.vertex_for(state, self.first_open, round.position);
        let edge = self.add_edge_if(cond, above, below, node);
        if is_new {
            if C::VARIES {
                self.reached.push(cond);
            }
            // The edges say where they hold, so a walk serves the later configurations too.
            return self.act(round, above, cond, Some(C::default()));
        }
        let mut entry = self.current(above).waiting;
        while let Some(&waiter) = self.waiting.get(entry as usize) {
            self.add_task(above, waiter.walk, edge, waiter.cond);
            entry = waiter.older;
        }
        if C::VARIES {
            if let Some(new) =
                self.reached[above.index() - self.first_open.index()].add(cond, round.logic)
            {
                self.act(round, above, new, None);
            }
        }
    }

    /// Pushes a symbol on each of some stacks, from any rounds. Each comes with its symbol's node.
    /// The symbols cover `tokens` tokens: one, or none for marks.
    #[inline]
    pub fn shift(
        &mut self,
        shifts: impl Iterator<Item = (Shift<C>, NodeId)>,
        tokens: u32,
    ) -> Frontier {
        let first = self.next_vertex();
        for (
            Shift {
                vertex,
                state,
                cond,
            },
            label,
        ) in shifts
        {
            let position = self.vertices[vertex].position + tokens;
            let (above, _) = self.vertex_for(state, first, position);
            self.add_edge_if(cond, above, vertex, label);
        }
        let end = self.next_vertex();
        Frontier { first, end }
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
        let first = self.first_open_edge;
        let mut own = Vec::new();
        let open = self.first_open.up_to(self.next_vertex());
        for vertex in open.chain([self.lowest_at_start]) {
            let newest = self.vertices[vertex].newest_edge;
            let edge_at = |id: EdgeId| scattered.get(id.index().checked_sub(first)?).copied();
            own.extend(core::iter::successors(edge_at(newest), |edge| {
                edge_at(edge.older)
            }));
            self.vertices[vertex].newest_edge = if own.is_empty() { newest } else { EdgeId::NONE };
            for edge in own.drain(..).rev() {
                self.add_edge_if(edge.cond, vertex, edge.below, edge.label);
            }
        }
    }

    /// If there is one path down from `top`: fills `path` with its states and nodes from the bottom
    /// up, and gives the depth at which it meets the plain stack.
    pub fn single_path(&mut self, top: VertexId, path: &mut Vec<PathEntry>) -> Option<usize> {
        path.clear();
        let mut at = top;
        loop {
            let vertex = self.vertices[at];
            if vertex.on_plain_stack {
                path.reverse();
                return Some(vertex.position as usize);
            }
            let edge = self.edges[vertex.newest_edge];
            if vertex.forked || edge.older != EdgeId::NONE {
                break;
            }
            path.push(PathEntry {
                state: vertex.state,
                node: edge.label,
            });
            at = edge.below;
        }
        // Marking the path here keeps a fork deep in the stack from being searched for at every
        // token.
        let mut above = top;
        while above != at {
            self.vertices[above].forked = true;
            above = self.edges[self.vertices[above].newest_edge.index()].below;
        }
        None
    }

    /// From the newest to the oldest.
    pub fn edges_of(&self, vertex: VertexId) -> impl Iterator<Item = Edge<C>> + '_ {
        let newest = self.edges.get(self.vertices[vertex].newest_edge.index());
        core::iter::successors(newest, |edge| self.edges.get(edge.older.index())).copied()
    }

    fn oldest_edge(&self, vertex: VertexId) -> Option<Edge<C>> {
        self.edges_of(vertex).last()
    }

    /// One path down from `top`, along the oldest edges, which lead to older vertices.
    pub fn some_path(&self, top: VertexId) -> impl Iterator<Item = VertexId> + '_ {
        core::iter::successors(Some(top), |&vertex| Some(self.oldest_edge(vertex)?.below))
    }

    /// The labels along that path, from the bottom up, as far as it was made since the checkpoint.
    pub fn labels_since(&self, top: VertexId, checkpoint: &Checkpoint) -> Vec<NodeId> {
        let new = self.path_since(top, checkpoint);
        let mut labels: Vec<NodeId> = new
            .filter_map(|vertex| Some(self.oldest_edge(vertex)?.label))
            .collect();
        labels.reverse();
        labels
    }

    /// Whether there is one path down from `top` to the vertices of the checkpoint.
    pub fn is_single_since(&mut self, top: VertexId, checkpoint: &Checkpoint) -> bool {
        let is_fork = |vertex: VertexId| {
            self.vertices[vertex].forked || self.edges_of(vertex).nth(1).is_some()
        };
        let is_single = !self.path_since(top, checkpoint).any(is_fork);
        self.vertices[top].forked |= !is_single;
        is_single
    }

    fn path_since(
        &self,
        top: VertexId,
        checkpoint: &Checkpoint,
    ) -> impl Iterator<Item = VertexId> + '_ {
        let first_new = VertexId::new(checkpoint.vertices);
        self.some_path(top)
            .take_while(move |&vertex| vertex >= first_new)
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            vertices: self.vertices.len(),
            plain: self.plain.len(),
            edges: self.edges.len(),
            nodes: self.forest.nodes.len(),
            packed_nodes: self.forest.packed_nodes.len(),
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
        self.vertices[self.plain[checkpoint.plain - 1].index()].newest_edge = EdgeId::NONE;
    }
}
