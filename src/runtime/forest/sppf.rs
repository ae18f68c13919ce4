//! The shared packed parse forest. It is binarised from the right, which keeps it cubic in the
//! input's length (Scott, Johnstone and Economopoulos, "BRNGLR: a cubic Tomita-style GLR parsing
//! algorithm", 2007).

use crate::index::index_type;
use crate::prelude::*;
use crate::presence::Presence;
use crate::tables::NONE;

index_type!(pub struct NodeId for Node);
index_type!(pub struct PackedId for PackedNode<C>);

// What a node is, if it is not a rule.
pub const TOKEN: u32 = NONE;
/// The symbols of a production from some position to its end.
pub const PARTIAL: u32 = NONE - 1;
/// A symbol that was on the plain stack when the parser split.
pub const FINISHED: u32 = NONE - 2;

/// The production of a packed node that derives nothing, and just stands for its first part. Only a
/// forest with presence conditions has such nodes.
pub const FORWARD: u32 = NONE;

#[derive(Clone, Copy)]
pub struct Node {
    pub symbol: u32,
    /// Counted in tokens.
    pub start: u32,
    pub end: u32,
    /// Its newest packed node. A leaf has the number of its token here.
    pub newest: PackedId,
}

impl Node {
    /// The number of a leaf's token.
    #[inline(always)]
    pub fn token(self) -> usize {
        self.newest.index()
    }

    #[inline(always)]
    pub fn set_token(&mut self, number: u32) {
        self.newest = PackedId(number);
    }
}

/// One derivation of a node from its children.
#[derive(Clone, Copy)]
pub struct PackedNode<C = ()> {
    pub production: u32,
    /// The node of the first symbol, and that of the second or of all the rest; `NONE` where there
    /// is none.
    pub first: NodeId,
    pub rest: NodeId,
    /// The next older packed node. The oldest is made of older nodes only, so it never leads into a cycle.
    pub older: PackedId,
    /// Of the configurations that have the node, those in which it is derived so.
    pub cond: C,
}

/// The forest of an input that has one configuration.
pub type Sppf = SharedForest<()>;

#[derive(Clone, Default)]
pub struct SharedForest<C> {
    pub nodes: Vec<Node>,
    pub packed_nodes: Vec<PackedNode<C>>,
    /// Derivations that declare different names may give one token different kinds. Each leaf of
    /// such a token is listed here with its kind, in the order of the nodes.
    pub leaf_kinds: Vec<(NodeId, u32)>,
}

impl<C> PackedNode<C> {
    pub fn parts(self) -> impl Iterator<Item = NodeId> {
        [self.first, self.rest]
            .into_iter()
            .filter(|&part| part != NodeId::NONE)
    }
}

impl<C: Presence> SharedForest<C> {
    pub fn clear(&mut self) {
        self.truncate(0, 0);
    }

    /// Keeps only so many of the oldest nodes and packed nodes.
    pub fn truncate(&mut self, nodes: usize, packed_nodes: usize) {
        self.nodes.truncate(nodes);
        self.packed_nodes.truncate(packed_nodes);
        while self
            .leaf_kinds
            .pop_if(|leaf| leaf.0.index() >= nodes)
            .is_some()
        {}
    }

    /// The kind of a leaf, if its token does not have one kind in all derivations.
    #[inline]
    pub fn leaf_kind(&self, leaf: NodeId) -> Option<u32> {
        let position = self.leaf_kinds.binary_search_by_key(&leaf, |each| each.0);
        Some(self.leaf_kinds[position.ok()?].1)
    }

    #[inline(always)]
    pub fn node(&self, id: NodeId) -> Node {
        self.nodes[id]
    }

    #[inline(always)]
    pub fn next_node(&self) -> NodeId {
        NodeId::new(self.nodes.len())
    }

    /// Adds a node that has no packed node yet.
    #[inline(always)]
    pub fn add_node(&mut self, symbol: u32, start: u32, end: u32) -> NodeId {
        let node = Node {
            symbol,
            start,
            end,
            newest: PackedId::NONE,
        };
        NodeId::push(&mut self.nodes, node)
    }

    /// Adds the leaf of the token that has this position, and this number in the caller's list.
    #[inline(always)]
    pub fn add_token(&mut self, position: u32, number: u32) -> NodeId {
        let leaf = Node {
            symbol: TOKEN,
            start: position,
            end: position + 1,
            newest: PackedId(number),
        };
        NodeId::push(&mut self.nodes, leaf)
    }

    #[inline(always)]
    pub fn add_packed(&mut self, node: NodeId, production: u32, first: NodeId, rest: NodeId) {
        self.add_packed_if(C::default(), node, production, first, rest);
    }

    #[inline(always)]
    pub fn add_packed_if(
        &mut self,
        cond: C,
        node: NodeId,
        production: u32,
        first: NodeId,
        rest: NodeId,
    ) {
        let older = core::mem::replace(
            &mut self.nodes[node].newest,
            PackedId::new(self.packed_nodes.len()),
        );
        self.packed_nodes.push(PackedNode {
            production,
            first,
            rest,
            older,
            cond,
        });
    }

    /// Adds a node with one derivation. An empty one lies at `position`.
    #[inline]
    pub fn add_derived(
        &mut self,
        rule: u32,
        production: u32,
        children: &[NodeId],
        position: u32,
    ) -> NodeId {
        let Some((&last, others)) = children.split_last() else {
            let node = self.add_node(rule, position, position);
            self.add_packed(node, production, NodeId::NONE, NodeId::NONE);
            return node;
        };
        let end = self.node(last).end;
        let mut join = |symbol: u32, first: NodeId, rest: NodeId| {
            let node = self.add_node(symbol, self.node(first).start, end);
            self.add_packed(node, production, first, rest);
            node
        };
        match others {
            [] => join(rule, last, NodeId::NONE),
            [first, middle @ ..] => {
                let rest = middle
                    .iter()
                    .rfold(last, |rest, &child| join(PARTIAL, child, rest));
                join(rule, *first, rest)
            }
        }
    }

    pub fn is_leaf(&self, node: NodeId) -> bool {
        matches!(self.node(node).symbol, TOKEN | FINISHED)
    }

    /// From the newest to the oldest.
    pub fn packed_nodes(&self, node: NodeId) -> impl Iterator<Item = PackedNode<C>> + '_ {
        let newest = if self.is_leaf(node) {
            PackedId::NONE
        } else {
            self.node(node).newest
        };
        core::iter::successors(self.packed_nodes.get(newest.index()).copied(), |packed| {
            self.packed_nodes.get(packed.older.index()).copied()
        })
    }

    /// The packed node of a node that has just one.
    #[inline(always)]
    pub fn only_packed(&self, node: NodeId) -> Option<PackedNode<C>> {
        Some(self.packed_nodes[self.node(node).newest.index()])
            .filter(|packed| packed.older == PackedId::NONE)
    }

    /// The nodes below `roots`, each after its parts, and whether a cycle made that impossible for
    /// some.
    pub fn postorder(&self, roots: &[NodeId]) -> (Vec<NodeId>, bool) {
        const OPEN: u8 = 1;
        const CLOSED: u8 = 2;
        let mut marks = vec![0u8; self.nodes.len()];
        let mut order = Vec::new();
        let mut has_cycle = false;
        let mut todo: Vec<(NodeId, bool)> = roots.iter().rev().map(|&root| (root, false)).collect();
        while let Some((node, returning)) = todo.pop() {
            if returning {
                marks[node.index()] = CLOSED;
                order.push(node);
            } else if marks[node.index()] == 0 {
                marks[node.index()] = OPEN;
                todo.push((node, true));
                for part in self.packed_nodes(node).flat_map(|packed| packed.parts()) {
                    has_cycle |= marks[part.index()] == OPEN;
                    if marks[part.index()] == 0 {
                        todo.push((part, false));
                    }
                }
            }
        }
        (order, has_cycle)
    }
}
