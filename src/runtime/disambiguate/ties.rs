//! Orders packed nodes that the usual preference cannot tell apart.
//!
//! Derivations that declare different names lie in different nodes, even where they have one symbol
//! and one span. Two packed nodes may then have the same production and the same first child's end.
//! This compares them in depth, and lists the preferred one first, where a stable sort leaves it.

use crate::forest::sppf::{Node, NodeId, PackedId, PackedNode, Sppf, PARTIAL};
use crate::prelude::*;
use crate::presence::Presence;
use crate::tables::Tables;
use core::cmp::{Ordering, Reverse};

/// Sorts the packed nodes of each node below `root`. The forest has no cycle, and no node below
/// `root` is older than `first_node`.
pub fn order_ties(tables: &Tables, forest: &mut Sppf, root: NodeId, first_node: usize) {
    let mut is_seen = vec![false; forest.nodes.len() - first_node];
    let mut todo = vec![(root, false)];
    while let Some((node, are_children_sorted)) = todo.pop() {
        if are_children_sorted {
            let mut all: Vec<PackedNode> = forest.packed_nodes(node).collect();
            all.sort_by(|&one, &other| compare(tables, &*forest, [(node, one), (node, other)]));
            forest.nodes[node].newest = PackedId::NONE;
            for packed in all.iter().rev() {
                forest.add_packed(node, packed.production, packed.first, packed.rest);
            }
        } else if !core::mem::replace(&mut is_seen[node.index() - first_node], true) {
            todo.extend(forest.packed_nodes(node).nth(1).map(|_| (node, true)));
            let children = forest.packed_nodes(node).flat_map(|packed| packed.parts());
            todo.extend(children.map(|child| (child, false)));
        }
    }
}

/// A node with one of its packed nodes.
pub type Derivation<C> = (NodeId, PackedNode<C>);

/// A forest in which the preferred packed nodes below some node are known.
pub trait Preferred<C> {
    fn node(&self, node: NodeId) -> Node;

    /// A node's preferred derivation. A leaf has none.
    fn preferred(&self, node: NodeId) -> Option<Derivation<C>>;
}

impl Preferred<()> for Sppf {
    fn node(&self, node: NodeId) -> Node {
        self.nodes[node]
    }

    fn preferred(&self, node: NodeId) -> Option<Derivation<()>> {
        Some((node, self.packed_nodes(node).next()?))
    }
}

/// The shorter list that a packed node adds an item to.
fn prefix<C: Presence>(
    tables: &Tables,
    forest: &impl Preferred<C>,
    (node, packed): Derivation<C>,
) -> Option<Derivation<C>> {
    let is_list = forest.node(node).symbol != PARTIAL && tables.continues(packed.production);
    is_list.then(|| forest.preferred(packed.first))?
}

/// Compares two derivations of one span. The lesser is preferred.
pub fn compare<C: Presence>(
    tables: &Tables,
    forest: &impl Preferred<C>,
    mut sides: [Derivation<C>; 2],
) -> Ordering {
    let end = |node: NodeId| forest.node(node).end;
    'descent: loop {
        // A list is compared item by item, from where the two part.
        let mut items = sides.map(|side| vec![side]);
        loop {
            let last = |side: usize| items[side][items[side].len() - 1];
            let shorter = [0, 1].map(|side| prefix(tables, forest, last(side)));
            let side = match shorter {
                [None, None] => break,
                [Some(one), Some(other)] if one.0 == other.0 => break,
                [one, other] => usize::from(one.map(|it| end(it.0)) < other.map(|it| end(it.0))),
            };
            items[side].extend(shorter[side]);
        }
        let key = |&(node, packed): &Derivation<C>| (Reverse(end(node)), packed.production);
        let [one, other] = items.each_ref().map(|items| items.iter().rev());
        let order = one.clone().map(key).cmp(other.clone().map(key));
        if order != Ordering::Equal {
            return order;
        }
        for (one, other) in one.zip(other) {
            let [one, other] = [one, other].map(|&item| children(tables, forest, item));
            let length = |&child: &NodeId| Reverse(end(child));
            let order = one.iter().map(length).cmp(other.iter().map(length));
            if order != Ordering::Equal {
                return order;
            }
            for (&one, &other) in one.iter().zip(&other).filter(|(one, other)| one != other) {
                if let [Some(one), Some(other)] = [one, other].map(|node| forest.preferred(node)) {
                    sides = [one, other];
                    continue 'descent;
                }
            }
        }
        return Ordering::Equal;
    }
}

/// The children in the preferred derivation, without the list that it continues.
fn children<C: Presence>(
    tables: &Tables,
    forest: &impl Preferred<C>,
    derivation: Derivation<C>,
) -> Vec<NodeId> {
    let skipped = usize::from(prefix(tables, forest, derivation).is_some());
    let is_partial = |&node: &NodeId| node != NodeId::NONE && forest.node(node).symbol == PARTIAL;
    let mut children = Vec::new();
    let mut packed = derivation.1;
    while let Some((_, rest)) = Some(packed.rest)
        .filter(is_partial)
        .and_then(|rest| forest.preferred(rest))
    {
        children.push(packed.first);
        packed = rest;
    }
    children.extend(packed.parts());
    children.split_off(skipped)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tables::Production;

    #[test]
    fn the_earlier_alternative_of_a_child_breaks_a_tie() {
        let tables = Tables {
            productions: &[Production::default(); 3],
            ..Tables::EMPTY
        };
        for productions in [[1, 2], [2, 1]] {
            let mut forest = Sppf::default();
            let token = forest.add_token(0, 0);
            let copies =
                productions.map(|production| forest.add_derived(1, production, &[token], 0));
            let root = forest.add_node(0, 0, 1);
            for copy in copies {
                forest.add_packed(root, 0, copy, NodeId::NONE);
            }
            order_ties(&tables, &mut forest, root, 0);
            let of_child =
                |packed: PackedNode| forest.preferred(packed.first).unwrap().1.production;
            assert_eq!(
                forest.packed_nodes(root).map(of_child).collect::<Vec<_>>(),
                [1, 2]
            );
        }
    }
}
