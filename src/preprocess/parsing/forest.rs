//! The parse forest of all configurations: the runtime's forest, with a presence condition on each
//! packed node.
//!
//! Invariant: the packed nodes that hold in one configuration are the forest that the ordinary
//! parser builds for its text, apart from those that only [forward](FORWARD). The `start` and the
//! `end` of a node are not counts of tokens, but they are in the same order as those would be.

use crate::preprocess::bdd::{Bdd, Cond, ALWAYS, NEVER};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::hash::Hash;
use std::ops::Range;
use yard_runtime::forest::sppf::{NodeId, PackedId, PackedNode, SharedForest, FINISHED, FORWARD};

pub type Forest = SharedForest<Cond>;
pub type Packed = PackedNode<Cond>;

/// The symbol of a node that is one node in some configurations and another in others.
pub const CHOICE: u32 = FINISHED - 1;

/// A derivation of the whole input.
#[derive(Clone, Copy)]
pub struct Root {
    pub node: NodeId,
    /// The leaf of the end of the input, which the lexer may offer beside other tokens.
    pub end: NodeId,
    pub cond: Cond,
}

/// One of the grammar's tokens.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Leaf {
    pub kind: u32,
    /// Its bounds in the preprocessor's output.
    pub start: u32,
    pub end: u32,
    pub text: LeafText,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum LeafText {
    /// The text between its bounds.
    AsWritten,
    /// A position in [`Leaves::texts`], as for a token that spans a conditional.
    Own(u32),
    /// Recovery has inserted the token.
    Missing,
}

impl Leaf {
    pub fn span(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The tokens of a forest.
#[derive(Default)]
pub struct Leaves {
    /// A token's node holds its position here.
    pub tokens: IndexSet<Leaf, FxBuildHasher>,
    pub texts: IndexSet<String>,
    /// The rank of each token node that is not the lexer's first choice. A rank counts the candidates
    /// that the lexer prefers.
    pub ranks: FxHashMap<NodeId, u32>,
}

impl Leaves {
    /// Adds a token whose text is a part of the output, and returns its position in `tokens`.
    pub fn add_as_written(&mut self, kind: u32, span: Range<usize>) -> u32 {
        self.add(kind, span, LeafText::AsWritten)
    }

    pub fn add_with_text(&mut self, kind: u32, span: Range<usize>, text: &str) -> u32 {
        let number = self.texts.insert_full(text.to_owned()).0 as u32;
        self.add(kind, span, LeafText::Own(number))
    }

    pub fn add_missing(&mut self, kind: u32, offset: usize) -> u32 {
        self.add(kind, offset..offset, LeafText::Missing)
    }

    #[inline]
    fn add(&mut self, kind: u32, span: Range<usize>, text: LeafText) -> u32 {
        let (start, end) = (span.start as u32, span.end as u32);
        let leaf = Leaf {
            kind,
            start,
            end,
            text,
        };
        self.tokens.insert_full(leaf).0 as u32
    }

    /// The span of a node's first token in some configuration, or else the start of the output.
    pub fn first_token(&self, forest: &Forest, node: NodeId) -> Range<usize> {
        let (mut todo, mut seen) = (vec![node], FxHashSet::default());
        while let Some(node) = todo.pop() {
            if forest.is_leaf(node) {
                return self.tokens[forest.node(node).token()].span();
            } else if seen.insert(node) {
                let waiting = todo.len();
                todo.extend(present(forest, node).flat_map(|(_, packed)| packed.parts()));
                todo[waiting..].reverse();
            }
        }
        0..0
    }
}

/// A node that is each of the options under its condition.
pub fn choice(forest: &mut Forest, options: &[(NodeId, Cond)]) -> NodeId {
    if options.iter().all(|option| option.0 == options[0].0) {
        return options[0].0;
    }
    let nodes = || options.iter().map(|option| forest.node(option.0));
    let start = nodes().map(|node| node.start).min().unwrap_or(0);
    let end = nodes().map(|node| node.end).max().unwrap_or(0);
    let choice = forest.add_node(CHOICE, start, end);
    for &(option, cond) in options {
        forest.add_packed_if(cond, choice, FORWARD, option, NodeId::NONE);
    }
    choice
}

/// The packed nodes of a node that hold in some configuration, each after its position, from the
/// newest to the oldest.
pub fn present(forest: &Forest, node: NodeId) -> impl Iterator<Item = (usize, Packed)> + '_ {
    let at = |id: PackedId| Some((id.index(), *forest.packed_nodes.get(id.index())?));
    let newest = at(forest.node(node).newest).filter(|_| !forest.is_leaf(node));
    let all = std::iter::successors(newest, move |(_, packed)| at(packed.older));
    all.filter(|(_, packed)| packed.cond != NEVER)
}

/// For each node of `order`, the position that it has there.
pub fn positions(forest: &Forest, order: &[NodeId]) -> Vec<u32> {
    let mut positions = vec![0; forest.nodes.len()];
    for (position, &node) in (0..).zip(order) {
        positions[node.index()] = position;
    }
    positions
}

/// For each node, the configurations in which it has a derivation of allowed packed nodes, and
/// with no token unless `allows_tokens`. `order` is the result of [`SharedForest::postorder`].
pub fn derivable(
    forest: &Forest,
    (order, has_cycle): &(Vec<NodeId>, bool),
    allows_tokens: bool,
    allows: impl Fn(Packed) -> bool,
    bdd: &mut Bdd,
) -> Vec<Cond> {
    let mut derivable = vec![NEVER; forest.nodes.len()];
    loop {
        let mut has_changed = false;
        for &node in order {
            let mut any = if allows_tokens && forest.is_leaf(node) {
                ALWAYS
            } else {
                NEVER
            };
            for (_, packed) in present(forest, node).filter(|each| allows(each.1)) {
                let all = packed.parts().fold(packed.cond, |all, part| {
                    bdd.and(all, derivable[part.index()])
                });
                any = bdd.or(any, all);
            }
            has_changed |= std::mem::replace(&mut derivable[node.index()], any) != any;
        }
        if !has_cycle || !has_changed || bdd.is_full() {
            return derivable;
        }
    }
}

/// A packed node of a [copy](specialise), whose parts are given with their contexts.
pub struct Specialised<K> {
    pub production: u32,
    pub parts: [(NodeId, K); 2],
    pub cond: Cond,
}

/// The copies that [`specialise`] has made.
pub struct Copies<K> {
    /// The copy of the root. The others follow it.
    pub root: NodeId,
    originals: IndexSet<(NodeId, K), FxBuildHasher>,
}

impl<K> Copies<K> {
    /// The original and the context of a node, if that is a copy.
    pub fn of(&self, node: NodeId) -> Option<&(NodeId, K)> {
        self.originals
            .get_index(node.index().checked_sub(self.root.index())?)
    }
}

/// Copies the forest below a root, with a copy of a node for each context in which it is used.
/// Tokens are not copied. `expand` gives the packed nodes of a node in a context. The result is
/// `None` if the copy would have more than `most` nodes.
pub fn specialise<K: Clone + Eq + Hash>(
    forest: &mut Forest,
    root: (NodeId, K),
    most: usize,
    mut expand: impl FnMut(&Forest, NodeId, &K) -> Vec<Specialised<K>>,
) -> Option<Copies<K>> {
    let first = forest.nodes.len();
    let mut originals = IndexSet::from_iter([root]);
    while let Some((original, context)) = originals.get_index(forest.nodes.len() - first).cloned() {
        let node = forest.node(original);
        let copy = forest.add_node(node.symbol, node.start, node.end);
        for each in expand(forest, original, &context).into_iter().rev() {
            let parts =
                each.parts.map(
                    |part| match part.0 == NodeId::NONE || forest.is_leaf(part.0) {
                        true => part.0,
                        false => NodeId::new(first + originals.insert_full(part).0),
                    },
                );
            forest.add_packed_if(each.cond, copy, each.production, parts[0], parts[1]);
        }
        if originals.len() > most {
            return None;
        }
    }
    Some(Copies {
        root: NodeId::new(first),
        originals,
    })
}

const LARGEST_REACH: usize = 128;

/// Simplifies the condition under which a node is part of the tree. The start of a long list is so only
/// where all the rest parses, and that condition grows with the list. One with more than
/// [`LARGEST_REACH`] nodes is replaced by "always", which changes no configuration's tree.
pub fn widened(reach: Cond, bdd: &Bdd) -> Cond {
    match reach <= NEVER || bdd.size(reach, LARGEST_REACH).is_some() {
        true => reach,
        false => ALWAYS,
    }
}
