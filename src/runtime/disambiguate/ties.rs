//! Orders packed nodes that the usual preference cannot tell apart.
//!
//! Derivations that declare different names lie in different nodes, even where they have one symbol
//! and one span. Two packed nodes may then have the same production and the same first child's end.
//! This compares them in depth, and lists the preferred one first, where a stable sort leaves it.

use crate::forest::sppf::{NodeId, PackedId, PackedNode, Sppf, PARTIAL};
use crate::prelude::*;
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
            all.sort_by(|&one, &other| compare(tables, forest, [(node, one), (node, other)]));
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
type Derivation = (NodeId, PackedNode);

fn preferred(forest: &Sppf, node: NodeId) -> Option<Derivation> {
    Some((node, forest.packed_nodes(node).next()?))
}

/// The shorter list that a packed node adds an item to.
fn prefix(tables: &Tables, forest: &Sppf, packed: PackedNode) -> Option<Derivation> {
    tables
        .continues(packed.production)
        .then(|| preferred(forest, packed.first))?
}

/// Compares two derivations of one span, whose children have their preferred packed nodes first.
fn compare(tables: &Tables, forest: &Sppf, mut sides: [Derivation; 2]) -> Ordering {
    let end = |node: NodeId| forest.node(node).end;
    'descent: loop {
        // A list is compared item by item, from where the two part.
        let mut items = sides.map(|side| vec![side]);
        loop {
            let last = |side: usize| items[side][items[side].len() - 1].1;
            let shorter = [0, 1].map(|side| prefix(tables, forest, last(side)));
            let side = match shorter {
                [None, None] => break,
                [Some(one), Some(other)] if one.0 == other.0 => break,
                [one, other] => usize::from(one.map(|it| end(it.0)) < other.map(|it| end(it.0))),
            };
            items[side].extend(shorter[side]);
        }
        let key = |&(node, packed): &Derivation| (Reverse(end(node)), packed.production);
        let [one, other] = items.each_ref().map(|items| items.iter().rev());
        let order = one.clone().map(key).cmp(other.clone().map(key));
        if order != Ordering::Equal {
            return order;
        }
        for (one, other) in one.zip(other) {
            let [one, other] = [one.1, other.1].map(|packed| children(tables, forest, packed));
            let length = |&child: &NodeId| Reverse(end(child));
            let order = one.iter().map(length).cmp(other.iter().map(length));
            if order != Ordering::Equal {
                return order;
            }
            for (&one, &other) in one.iter().zip(&other).filter(|(one, other)| one != other) {
                if let [Some(one), Some(other)] = [one, other].map(|node| preferred(forest, node)) {
                    sides = [one, other];
                    continue 'descent;
                }
            }
        }
        return Ordering::Equal;
    }
}

/// The children in the preferred derivation, without the list that it continues.
fn children(tables: &Tables, forest: &Sppf, mut packed: PackedNode) -> Vec<NodeId> {
    let skipped = usize::from(prefix(tables, forest, packed).is_some());
    let mut children = Vec::new();
    while packed.rest != NodeId::NONE && forest.node(packed.rest).symbol == PARTIAL {
        children.push(packed.first);
        packed = forest.packed_nodes[forest.node(packed.rest).newest.index()];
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
                |packed: PackedNode| preferred(&forest, packed.first).unwrap().1.production;
            assert_eq!(
                forest.packed_nodes(root).map(of_child).collect::<Vec<_>>(),
                [1, 2]
            );
        }
    }
}
