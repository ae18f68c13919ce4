//! Makes the tree of all configurations from a forest that has one derivation for each.
//!
//! Helper rules have no nodes in a tree. So the children of a node are gathered through all the
//! helpers below it, each with the condition under which it is reached. That gives each item of a list
//! just its own condition.

use super::forest::{positions, present, widened, Forest, Leaves, Packed, CHOICE};
use super::tree::{Child, ChoiceTree};
use crate::preprocess::bdd::{Bdd, Cond, ALWAYS, NEVER};
use std::collections::BinaryHeap;
use yard_runtime::forest::sppf::{NodeId, PackedId};
use yard_runtime::tables::Tables;

/// Two equal children of different configurations become one if fewer than this many stand between.
const JOINING_DISTANCE: usize = 8;
/// More packed nodes than this become a chain of `#else`. In a flat list, each condition might have to
/// exclude all the earlier ones.
const MOST_SIDE_BY_SIDE: usize = 8;

/// The tree for the configurations of `cond`.
pub fn build<'t>(
    forest: Forest,
    leaves: Leaves,
    root: NodeId,
    cond: Cond,
    tables: &Tables<'t>,
    bdd: &mut Bdd,
) -> ChoiceTree<'t> {
    let order = forest.postorder(&[root]).0;
    let count = forest.nodes.len();
    let mut builder = Builder {
        positions: positions(&forest, &order),
        forest,
        tables,
        bdd,
        reach: vec![NEVER; count],
        owners: vec![NodeId::NONE; count],
        made: vec![None; count],
        emptiness: vec![Empty::Never; count],
        gathered: vec![NEVER; count],
        inner: Vec::new(),
        tree: ChoiceTree::default(),
    };
    for &node in &order {
        builder.emptiness[node.index()] = builder.emptiness_of(node);
    }
    builder.reach[root.index()] = cond;
    builder.owners[root.index()] = root;
    for &node in order.iter().rev() {
        builder.pass_down(node);
    }
    for node in order {
        if builder.forest.is_leaf(node) {
            builder.made[node.index()] =
                Some(Child::Token(builder.forest.node(node).token() as u32));
        } else if builder.owners[node.index()] == node {
            builder.build(node);
        }
    }
    let mut tree = builder.tree;
    tree.leaves = leaves;
    tree.set_root(&Vec::from_iter(
        builder.made[root.index()].map(|root| (root, cond)),
    ));
    tree
}

/// Whether a node has no token in some configuration.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Empty {
    Never,
    /// Where it is empty it adds nothing to the tree, as an empty list does.
    Unseen,
    /// The tree shows it even where it is empty. Positions do not tell the order of such nodes.
    Seen,
}

struct Builder<'a, 't> {
    /// After `pass_down`, the condition of a packed node says where the tree uses it.
    forest: Forest,
    tables: &'a Tables<'t>,
    bdd: &'a mut Bdd,
    /// For each node, its position in postorder.
    positions: Vec<u32>,
    /// For each node, the configurations whose tree has it.
    reach: Vec<Cond>,
    /// For each node, its *owner*: the node of the tree among whose children its own are listed. A node
    /// is its own owner if it has a name, is used by several owners, or has an [`Empty::Seen`] part.
    owners: Vec<NodeId>,
    /// The tree of each token and each owner that has been built.
    made: Vec<Option<Child>>,
    emptiness: Vec<Empty>,
    /// Scratch space of `gather`: conditions by node, and the nodes that it went through, each
    /// before its parts.
    gathered: Vec<Cond>,
    inner: Vec<NodeId>,
    tree: ChoiceTree<'t>,
}

impl<'t> Builder<'_, 't> {
    fn name(&self, node: NodeId) -> Option<&'t str> {
        Some(self.forest.node(node).symbol)
            .filter(|&symbol| symbol < CHOICE)
            .and_then(|rule| self.tables.rule_name(rule))
    }

    fn emptiness_of(&self, node: NodeId) -> Empty {
        let least = if self.name(node).is_some() {
            Empty::Seen
        } else {
            Empty::Unseen
        };
        let of_packed = |(_, packed): (usize, Packed)| {
            let mut parts = packed.parts().map(|part| self.emptiness[part.index()]);
            parts.try_fold(least, |most, part| {
                (part != Empty::Never).then_some(most.max(part))
            })
        };
        present(&self.forest, node)
            .filter_map(of_packed)
            .max()
            .unwrap_or(Empty::Never)
    }

    /// Gives the parts of a node their configurations and their owners.
    fn pass_down(&mut self, node: NodeId) {
        let reach = widened(self.reach[node.index()], self.bdd);
        self.reach[node.index()] = reach;
        let has_empty_part = present(&self.forest, node)
            .flat_map(|(_, packed)| packed.parts())
            .any(|part| self.emptiness[part.index()] == Empty::Seen);
        if reach != NEVER && (self.name(node).is_some() || has_empty_part) {
            self.owners[node.index()] = node;
        }
        let owner = self.owners[node.index()];
        let mut next = if self.forest.is_leaf(node) {
            PackedId::NONE
        } else {
            self.forest.node(node).newest
        };
        while let Some(packed) = self.forest.packed_nodes.get_mut(next.index()) {
            next = packed.older;
            packed.cond = self.bdd.and(reach, packed.cond);
            for part in packed.parts().filter(|_| packed.cond != NEVER) {
                let (reach, own) = (
                    &mut self.reach[part.index()],
                    &mut self.owners[part.index()],
                );
                *reach = self.bdd.or(*reach, packed.cond);
                *own = if [NodeId::NONE, owner].contains(own) {
                    owner
                } else {
                    part
                };
            }
        }
    }

    /// The tokens and the owners that lie below `owner` with no other owner between, less the empty
    /// ones.
    fn gather(&mut self, owner: NodeId) -> Vec<(NodeId, Child, Cond)> {
        let mut found = Vec::new();
        let mut todo = BinaryHeap::from([(self.positions[owner.index()], owner)]);
        self.gathered[owner.index()] = self.reach[owner.index()];
        self.inner.clear();
        while let Some((_, node)) = todo.pop() {
            let cond = std::mem::replace(&mut self.gathered[node.index()], NEVER);
            if let Some(child) = self.made[node.index()] {
                let is_placed =
                    self.emptiness[node.index()] != Empty::Seen && !self.tree.is_blank(child);
                if is_placed {
                    found.push((node, child, cond));
                }
                continue;
            }
            self.inner.push(node);
            for (_, packed) in present(&self.forest, node) {
                let used = self.bdd.and(cond, packed.cond);
                for part in packed.parts().filter(|_| used != NEVER) {
                    let gathered = &mut self.gathered[part.index()];
                    if *gathered == NEVER {
                        todo.push((self.positions[part.index()], part));
                    }
                    *gathered = self.bdd.or(*gathered, used);
                }
            }
        }
        found
    }

    /// Whether sorting by their ends has surely put these children in order. A choice ends with its
    /// last option, so what follows an earlier option may have come before it.
    fn is_in_order(&mut self, found: &[(NodeId, Child, Cond)]) -> bool {
        let graph = &self.forest;
        found.iter().enumerate().all(|(at, &(node, _, cond))| {
            let mut inside = found[..at]
                .iter()
                .rev()
                .take_while(|other| graph.node(other.0).end > graph.node(node).start);
            graph.node(node).symbol != CHOICE
                || inside.all(|other| !self.bdd.overlap(other.2, cond))
        })
    }

    /// The [`Empty::Seen`] nodes among the first parts of the owner's packed nodes, or among the second.
    fn empty_parts(&self, owner: NodeId, side: usize) -> impl Iterator<Item = (Child, Cond)> + '_ {
        self.used(owner).filter_map(move |(packed, cond)| {
            let part = packed
                .parts()
                .nth(side)
                .filter(|&part| self.emptiness[part.index()] == Empty::Seen)?;
            Some((self.made[part.index()]?, cond))
        })
    }

    fn used(&self, node: NodeId) -> impl Iterator<Item = (Packed, Cond)> + '_ {
        present(&self.forest, node).map(|(_, packed)| (packed, packed.cond))
    }

    fn build(&mut self, owner: NodeId) {
        let mut found = self.gather(owner);
        found.sort_unstable_by_key(|each| (self.forest.node(each.0).end, each.0));
        if self.used(owner).count() <= MOST_SIDE_BY_SIDE && self.is_in_order(&found) {
            let placed = found.into_iter().map(|(_, child, cond)| (child, cond));
            let children = self
                .empty_parts(owner, 0)
                .chain(placed)
                .chain(self.empty_parts(owner, 1))
                .collect();
            self.made[owner.index()] =
                Some(self.make(self.name(owner), children, self.reach[owner.index()]));
            return;
        }
        // The children cannot be put into one list, so the helpers stay, as nodes with no name.
        while let Some(node) = self.inner.pop() {
            let children = self.side_by_side(node);
            self.made[node.index()] =
                Some(self.make(self.name(node), children, self.reach[node.index()]));
        }
    }

    /// The children of a node whose parts are all made.
    fn side_by_side(&mut self, node: NodeId) -> Vec<(Child, Cond)> {
        let mut all: Vec<(Packed, Cond)> = self.used(node).collect();
        all.sort_by_key(|(packed, _)| {
            packed
                .parts()
                .next()
                .map_or(u32::MAX, |first| self.forest.node(first).start)
        });
        let mut children = Vec::new();
        let mut reach = NEVER;
        for &(packed, cond) in all.iter().rev() {
            if all.len() > MOST_SIDE_BY_SIDE && !children.is_empty() {
                children = vec![(self.make(None, children, reach), reach)];
            }
            children.splice(
                0..0,
                packed
                    .parts()
                    .filter_map(|part| Some((self.made[part.index()]?, cond))),
            );
            reach = self.bdd.or(reach, cond);
        }
        children
    }

    /// Makes a node of children that are in order, and joins the copies that different
    /// configurations have of one.
    fn make(&mut self, name: Option<&'t str>, found: Vec<(Child, Cond)>, reach: Cond) -> Child {
        let mut children: Vec<(Child, Cond)> = Vec::with_capacity(found.len());
        for (child, cond) in found {
            let apart = children
                .iter_mut()
                .rev()
                .take(JOINING_DISTANCE)
                .take_while(|other| !self.bdd.overlap(other.1, cond));
            match apart.into_iter().find(|other| other.0 == child) {
                Some(copy) => copy.1 = self.bdd.or(copy.1, cond),
                None => children.push((child, cond)),
            }
        }
        for child in children.iter_mut() {
            child.1 = self.bdd.within(child.1, reach);
        }
        let children = self.tree.opened(children);
        match (name, &children[..]) {
            (None, &[(only, ALWAYS)]) => only,
            _ => self.tree.shared(name, children),
        }
    }
}
