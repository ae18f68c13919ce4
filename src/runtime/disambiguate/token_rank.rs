//! Chooses among the paths through the token lattice that give a sentence.
//!
//! The path with the least sum of ranks wins. Of two with the same sum, the one that keeps to the
//! preferred tokens for longer wins.

use crate::forest::sppf::{NodeId, Sppf, TOKEN};
use crate::input::lattice::{Edge, EdgeId};
use crate::prelude::*;
use core::cmp::Reverse;

/// The two children of a packed node.
type Parts = [NodeId; 2];

/// The cheapest derivation of each node of a forest whose leaves hold the indices of edges.
pub struct TokenRanks<'a> {
    forest: &'a Sppf,
    edges: &'a [Edge],
    /// The nodes before this one were made before there was a choice, and cost nothing.
    first_node: NodeId,
    /// For each later node, its cost and the parts that have this cost.
    cheapest: Vec<Option<(u64, Parts)>>,
}

impl<'a> TokenRanks<'a> {
    pub fn new(forest: &'a Sppf, first_node: NodeId, edges: &'a [Edge]) -> Self {
        let cheapest = vec![None; forest.nodes.len() - first_node.index()];
        let mut ranks = TokenRanks {
            forest,
            edges,
            first_node,
            cheapest,
        };
        // Nodes are made nearly in the order of their dependencies, so a few passes are enough. A
        // node's parts change only for better ones, so they never lead back to it.
        let mut has_changed = true;
        while core::mem::take(&mut has_changed) {
            for node in first_node.up_to(forest.next_node()) {
                has_changed |= ranks.improve(node);
            }
        }
        ranks
    }

    fn edge(&self, node: NodeId) -> Option<EdgeId> {
        let leaf = self.forest.node(node);
        (leaf.symbol == TOKEN).then(|| EdgeId::new(leaf.token()))
    }

    fn known(&self, node: NodeId) -> Option<(u64, Parts)> {
        match node {
            _ if node == NodeId::NONE || node < self.first_node => Some((0, [NodeId::NONE; 2])),
            _ => self.cheapest[node.index() - self.first_node.index()],
        }
    }

    /// The sum of the ranks of a sequence of nodes.
    pub fn cost(&self, nodes: &[NodeId]) -> Option<u64> {
        nodes.iter().map(|&node| Some(self.known(node)?.0)).sum()
    }

    fn improve(&mut self, node: NodeId) -> bool {
        let old = self.known(node);
        let mut best = old;
        if self.forest.is_leaf(node) {
            let rank = self
                .edge(node)
                .map_or(0, |edge| self.edges[edge.index()].rank);
            best = Some((rank.into(), [NodeId::NONE; 2]));
        }
        for packed in self.forest.packed_nodes(node) {
            let parts = [packed.first, packed.rest];
            let Some(cost) = self.cost(&parts) else {
                continue;
            };
            let beats = |(least, rival): (u64, Parts)| match cost == least {
                true => cost > 0 && parts != rival && self.is_better(&parts, &rival),
                false => cost < least,
            };
            if best.is_none_or(beats) {
                best = Some((cost, parts));
            }
        }
        self.cheapest[node.index() - self.first_node.index()] = best;
        best != old
    }

    /// Whether one sequence of nodes is preferred to another that covers the same text.
    pub fn is_better(&self, one: &[NodeId], other: &[NodeId]) -> bool {
        let departure = |edge: EdgeId| {
            let rank = self.edges[edge.index()].rank;
            let preferred = self.edges[edge.index() - rank as usize];
            (Reverse(preferred.token.start), rank)
        };
        let departures = |nodes| self.leaves(nodes, 1).map(departure);
        let [first, second] = [one, other].map(|nodes| self.cost(nodes));
        first < second || first == second && departures(one).lt(departures(other))
    }

    /// The edges of the cheapest derivations of a sequence of nodes, in order.
    pub fn path(&self, nodes: &[NodeId]) -> Vec<EdgeId> {
        self.leaves(nodes, 0).collect()
    }

    /// The same for the edges that cost at least so much.
    fn leaves(&self, nodes: &[NodeId], least: u64) -> impl Iterator<Item = EdgeId> + use<'_, 'a> {
        let mut todo: Vec<NodeId> = nodes.iter().rev().copied().collect();
        core::iter::from_fn(move || loop {
            let node = todo.pop()?;
            let is_new = node != NodeId::NONE && node >= self.first_node;
            match self.known(node).filter(|known| is_new && known.0 >= least) {
                Some(_) if self.edge(node).is_some() => return self.edge(node),
                Some((_, [first, rest])) => todo.extend([rest, first]),
                None => {}
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::lattice::PlaceId;
    use crate::input::{Lexeme, ANY_GAP};

    /// The indices of the chosen edges, where two tokens have three candidates each, and the root
    /// has these pairs of edges for its derivations.
    fn chosen(derivations: &[[u32; 2]]) -> Vec<usize> {
        let edge = |number: usize| {
            let start = number / 3;
            Edge {
                token: Lexeme {
                    kind: 1,
                    gap: ANY_GAP,
                    start,
                    end: start + 1,
                    payload: (),
                },
                from: PlaceId::new(start),
                to: PlaceId::new(start + 1),
                rank: number as u32 % 3,
            }
        };
        let edges: Vec<Edge> = (0..6).map(edge).collect();
        let mut forest = Sppf::default();
        for number in 0..6 {
            forest.add_token(0, number);
        }
        let root = forest.add_node(0, 0, 2);
        for derivation in derivations {
            let [first, rest] = derivation.map(NodeId::from_raw);
            forest.add_packed(root, 0, first, rest);
        }
        let path = TokenRanks::new(&forest, NodeId::new(0), &edges).path(&[root]);
        path.into_iter().map(EdgeId::index).collect()
    }

    #[test]
    fn the_least_sum_wins_and_then_the_later_departure() {
        assert_eq!(chosen(&[[0, 5], [1, 3], [2, 3]]), [1, 3]);
        assert_eq!(chosen(&[[1, 3], [0, 4]]), [0, 4]);
        assert_eq!(chosen(&[[0, 4], [1, 3]]), [0, 4]);
        assert_eq!(chosen(&[[2, 3], [1, 4]]), [1, 4]);
    }
}
