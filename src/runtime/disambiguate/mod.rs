//! Takes derivations out of a forest in order of preference: the earlier alternative, then the
//! longer left part, and never a cycle.

#[cfg(feature = "leftmost")]
pub mod comparison;
#[cfg(feature = "leftmost")]
pub mod leftmost;
pub mod ties;
pub mod token_rank;

use crate::forest::sppf::{NodeId, PackedNode, SharedForest, Sppf, PARTIAL};
use crate::prelude::*;
use crate::presence::Presence;
use crate::tables::Tables;
use alloc::collections::{BTreeMap, BTreeSet};
use core::cmp::Reverse;

/// Of the packed nodes of one node, the one with the least key is preferred.
pub fn preference<C: Presence>(
    forest: &SharedForest<C>,
    packed: &PackedNode<C>,
) -> (u32, Reverse<Option<u32>>) {
    let end_of_first = packed.parts().next().map(|first| forest.node(first).end);
    (packed.production, Reverse(end_of_first))
}

/// The same for the packed nodes that add an item to one prefix of a list. `list` is the longer list.
pub fn list_preference<C: Presence>(
    forest: &SharedForest<C>,
    list: NodeId,
    packed: &PackedNode<C>,
) -> (Reverse<u32>, u32) {
    (Reverse(forest.node(list).end), packed.production)
}

#[derive(Clone, Copy)]
pub enum Step {
    Node(NodeId),
    Reduce(u32),
}

/// The choices that make one derivation. Advanced like an odometer, it goes through all of them.
#[derive(Default)]
pub struct Tape {
    /// The option taken, and the number of options.
    choices: Vec<(usize, usize)>,
    at: usize,
}

impl Tape {
    fn choose(&mut self, options: usize) -> usize {
        if options == 1 {
            return 0;
        }
        if self.at == self.choices.len() {
            self.choices.push((0, options));
        }
        self.at += 1;
        self.choices[self.at - 1].0
    }

    /// Whether the derivation so far is one of several.
    pub fn has_choices(&self) -> bool {
        !self.choices.is_empty()
    }

    /// Moves to the next derivation, if there is one.
    pub fn advance(&mut self) -> bool {
        self.at = 0;
        while let Some((taken, options)) = self.choices.pop() {
            if taken + 1 < options {
                self.choices.push((taken + 1, options));
                return true;
            }
        }
        false
    }
}

/// The derivation of one node from its children.
pub struct Expansion<'a> {
    pub tables: &'a Tables<'a>,
    pub forest: &'a Sppf,
    pub node: NodeId,
    /// The rules of this node and of its ancestors with the same span; using one again there would
    /// be a cycle.
    pub banned: &'a [u32],
}

impl Expansion<'_> {
    /// Appends the children and the reduction. An ambiguous list is taken whole: each item, then
    /// its reduction.
    #[inline]
    pub fn steps(&self, tape: &mut Tape, out: &mut Vec<Step>) {
        let mut packed = match self.forest.only_packed(self.node) {
            Some(only) => only,
            None if self.list(tape, out).is_some() => return,
            None => self.select(self.node, tape),
        };
        while packed.rest != NodeId::NONE && self.forest.node(packed.rest).symbol == PARTIAL {
            out.push(Step::Node(packed.first));
            packed = self
                .forest
                .only_packed(packed.rest)
                .unwrap_or_else(|| self.select(packed.rest, tape));
        }
        out.extend(packed.parts().map(Step::Node));
        out.push(Step::Reduce(packed.production));
    }

    fn select(&self, node: NodeId, tape: &mut Tape) -> PackedNode {
        let options = self.options(node);
        options[tape.choose(options.len())]
    }

    /// The packed nodes of this node, or of one of its partial nodes, in the order of preference.
    pub fn options(&self, node: NodeId) -> Vec<PackedNode> {
        let mut options: Vec<PackedNode> = self
            .forest
            .packed_nodes(node)
            .filter(|packed| self.is_free_of_cycles(packed))
            .collect();
        if options.is_empty() {
            options.extend(self.forest.packed_nodes(node).last());
        }
        options.sort_by_key(|packed| preference(self.forest, packed));
        options
    }

    /// A list recurses on the left, but its first item is its left part: choose from the front, the
    /// longest item first.
    fn list(&self, tape: &mut Tape, out: &mut Vec<Step>) -> Option<()> {
        let forest = self.forest;
        forest
            .packed_nodes(self.node)
            .find(|packed| self.tables.continues(packed.production))?;
        // From each beginning of the list (`NONE` is the empty one), the ways to make it longer.
        let mut longer: BTreeMap<NodeId, Vec<(NodeId, PackedNode)>> = BTreeMap::new();
        let mut todo = vec![self.node];
        while let Some(list) = todo.pop() {
            for packed in forest
                .packed_nodes(list)
                .filter(|packed| self.is_free_of_cycles(packed))
            {
                let from =
                    if self.tables.continues(packed.production) && !forest.is_leaf(packed.first) {
                        packed.first
                    } else {
                        NodeId::NONE
                    };
                if from != list {
                    if from != NodeId::NONE && !longer.contains_key(&from) {
                        todo.push(from);
                    }
                    longer.entry(from).or_default().push((list, packed));
                }
            }
        }
        longer.get(&NodeId::NONE)?;
        // Where options tie, the one on the path of first packed nodes is preferred; see `ties`.
        let mut on_first_path = BTreeMap::new();
        let mut list = self.node;
        while let Some(first) = forest
            .packed_nodes(list)
            .next()
            .filter(|_| !self.tables.marks.is_empty())
        {
            let is_new = on_first_path
                .insert(list, (first.first, first.rest))
                .is_none();
            if !is_new || !self.tables.continues(first.production) {
                break;
            }
            list = first.first;
        }
        let mut at = NodeId::NONE;
        while at != self.node {
            let options = longer
                .get_mut(&at)
                .expect("every beginning was reached from the whole list");
            options.sort_by_key(|(list, it)| on_first_path.get(list) != Some(&(it.first, it.rest)));
            options.sort_by_key(|(list, packed)| list_preference(forest, *list, packed));
            let (list, packed) = options[tape.choose(options.len())];
            out.extend(
                packed
                    .parts()
                    .skip(usize::from(at != NodeId::NONE))
                    .map(Step::Node),
            );
            out.push(Step::Reduce(packed.production));
            at = list;
        }
        Some(())
    }

    fn has_same_span(&self, node: NodeId) -> bool {
        let node = self.forest.node(node);
        let whole = self.forest.node(self.node);
        (node.start, node.end) == (whole.start, whole.end)
    }

    /// Whether the way's parts can be derived without a banned rule over the same span.
    fn is_free_of_cycles(&self, packed: &PackedNode) -> bool {
        if !self.tables.cyclic {
            return true;
        }
        let is_suspect = |&node: &NodeId| self.has_same_span(node) && !self.forest.is_leaf(node);
        let mut suspects = BTreeSet::new();
        let mut todo = packed.parts().filter(is_suspect).collect::<Vec<NodeId>>();
        while let Some(node) = todo.pop() {
            if suspects.insert(node) {
                todo.extend(
                    self.forest
                        .packed_nodes(node)
                        .flat_map(|packed| packed.parts())
                        .filter(is_suspect),
                );
            }
        }
        loop {
            let is_clear =
                |packed: &PackedNode| packed.parts().all(|part| !suspects.contains(&part));
            let is_cleared = |node: &NodeId| {
                !self.banned.contains(&self.forest.node(*node).symbol)
                    && self
                        .forest
                        .packed_nodes(*node)
                        .any(|packed| is_clear(&packed))
            };
            let cleared: Vec<NodeId> = suspects.iter().copied().filter(is_cleared).collect();
            if cleared.is_empty() {
                return is_clear(packed);
            }
            suspects.retain(|node| cleared.binary_search(node).is_err());
        }
    }
}

/// Walks one derivation bottom-up, without recursion.
#[derive(Default)]
pub struct Chooser {
    pub tape: Tape,
    todo: Vec<Step>,
    /// In a cyclic grammar: the nodes being walked, each with the length of `todo` below its steps.
    ancestors: Vec<(NodeId, usize)>,
}

impl Chooser {
    /// Begins the preferred derivation of `root`.
    pub fn begin(&mut self, root: NodeId) {
        self.tape.choices.clear();
        self.tape.at = 0;
        self.resume(root);
    }

    /// Begins the derivation that the tape is at.
    pub fn resume(&mut self, root: NodeId) {
        self.ancestors.clear();
        self.todo.push(Step::Node(root));
    }

    /// The next leaf or reduction.
    #[inline]
    pub fn next(&mut self, tables: &Tables, forest: &Sppf) -> Option<Step> {
        loop {
            let node = match self.todo.pop()? {
                Step::Node(node) if !forest.is_leaf(node) => node,
                step => return Some(step),
            };
            let below = self.todo.len();
            let mut banned = Vec::new();
            if tables.cyclic {
                self.ancestors.truncate(
                    self.ancestors
                        .partition_point(|ancestor| ancestor.1 < below),
                );
                self.ancestors.push((node, below));
                banned = same_span_rules(forest, self.ancestors.iter().map(|ancestor| ancestor.0));
            }
            Expansion {
                tables,
                forest,
                node,
                banned: &banned,
            }
            .steps(&mut self.tape, &mut self.todo);
            self.todo[below..].reverse();
        }
    }
}

/// The rules of those nodes at the end of a path from the root that have the span of the last.
pub fn same_span_rules(forest: &Sppf, path: impl DoubleEndedIterator<Item = NodeId>) -> Vec<u32> {
    let mut nodes = path.rev().map(|node| forest.node(node)).peekable();
    let span = nodes.peek().map(|last| (last.start, last.end));
    nodes
        .take_while(|node| Some((node.start, node.end)) == span)
        .map(|node| node.symbol)
        .collect()
}
