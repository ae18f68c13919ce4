//! ANTLR's choice among derivations. It runs the runtime's [`Comparison`], and forks wherever the
//! child that it asks for depends on the configuration. Forks that come to the same state go on
//! together.

use super::{Filters, TooLarge};
use crate::preprocess::bdd::{Cond, ALWAYS, NEVER};
use crate::preprocess::parsing::forest::{
    positions, present, specialise, Copies, Forest, Packed, Specialised, CHOICE,
};
use std::collections::BTreeMap;
use yard_runtime::disambiguate::comparison::{Comparison, Derivation, Next};
use yard_runtime::forest::sppf::{NodeId, FORWARD, PARTIAL};
use yard_runtime::tables::{Order, NONE};

/// A derivation whose handle is its children in the copied forest.
type Side = Derivation<[NodeId; 2]>;

/// A comparison in which each side may still have to be replaced by the derivation of a node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fork {
    /// For each side, the node whose derivation is needed next, and the original node that stands
    /// for it when the sides are tested for equality.
    wanted: [Option<(NodeId, NodeId)>; 2],
    comparison: Comparison<[NodeId; 2]>,
}

/// A copy of the forest with one node for each precedence level that its place demands of it.
struct Levelled<'a> {
    copies: Copies<u32>,
    orders: &'a [Order],
    /// For each node, its position in postorder.
    positions: Vec<u32>,
}

fn is_left_recursive(forest: &Forest, orders: &[Order], node: NodeId, packed: Packed) -> bool {
    forest.node(node).symbol < CHOICE && orders[packed.production as usize].level > 0
}

impl Levelled<'_> {
    fn original(&self, node: NodeId) -> NodeId {
        self.copies.of(node).map_or(node, |copy| copy.0)
    }

    /// The top of a derivation, as [`Comparison`] needs it. For a token, `packed` is `None`.
    fn side(
        &self,
        forest: &Forest,
        node: NodeId,
        counts_as: NodeId,
        packed: Option<Packed>,
    ) -> Side {
        let children = packed.map_or([NodeId::NONE; 2], |packed| [packed.first, packed.rest]);
        Derivation {
            handle: children,
            node: counts_as,
            end: forest.node(node).end,
            production: packed.map_or(NONE, |packed| packed.production),
            is_left_recursive: packed
                .is_some_and(|packed| is_left_recursive(forest, self.orders, node, packed)),
            children: children.map(|child| self.original(child)),
        }
    }

    /// The priority of a fork. Higher ones are advanced first, so that forks which reach the same
    /// state are merged before they go on.
    fn height(&self, fork: &Fork) -> u64 {
        let of_side = |side: usize| match fork.wanted[side] {
            Some((node, _)) => 2 * u64::from(self.positions[node.index()]) + 2,
            None => {
                let children = fork.comparison.sides[side].handle.into_iter();
                let positions = children.filter_map(|child| self.positions.get(child.index()));
                positions
                    .max()
                    .map_or(0, |&position| 2 * u64::from(position) + 3)
            }
        };
        of_side(0) + of_side(1)
    }
}

impl Filters<'_> {
    /// Returns the root of a forest that has one derivation for each configuration.
    pub(super) fn keep_leftmost(&mut self, root: NodeId) -> Result<NodeId, TooLarge> {
        let orders = self.tables.orders;
        let copies = specialise(
            self.forest,
            (root, 0),
            self.budget,
            |forest, node, &least| {
                let copy = |(_, packed): (usize, Packed)| {
                    let keeps_level = packed.production == FORWARD
                        || is_left_recursive(forest, orders, node, packed);
                    let operand = orders
                        .get(packed.production as usize)
                        .map_or(0, |order| order.operand);
                    let parts = [
                        (packed.first, if keeps_level { least } else { 0 }),
                        (packed.rest, operand),
                    ];
                    Specialised {
                        production: packed.production,
                        parts,
                        cond: packed.cond,
                    }
                };
                present(forest, node).map(copy).collect()
            },
        );
        let copies = copies.ok_or(TooLarge)?;
        let root = copies.root;
        let order = self.forest.postorder(&[root]).0;
        let levelled = Levelled {
            copies,
            orders,
            positions: positions(self.forest, &order),
        };
        // For each node, where its best derivation has an operator that is of too low a precedence for its place.
        let mut invalid = vec![NEVER; self.forest.nodes.len()];
        for node in order {
            let least = levelled.copies.of(node).map_or(0, |copy| copy.1);
            let is_invalid = |this: &mut Self, invalid: &[Cond], packed: Packed| {
                let is_too_low = is_left_recursive(this.forest, orders, node, packed)
                    && orders[packed.production as usize].level < least;
                let parts = packed.parts().map(|part| invalid[part.index()]);
                match is_too_low {
                    true => ALWAYS,
                    false => this.bdd.any(parts),
                }
            };
            self.eliminate_packed(node, |this, pair, both| {
                let pair = pair.map(|at| this.forest.packed_nodes[at]);
                let [one, other] = pair.map(|packed| is_invalid(this, &invalid, packed));
                let [loses, wins] = [this.bdd.and(one, !other), this.bdd.and(other, !one)];
                let is_open = !this.bdd.or(loses, wins);
                let is_open = this.bdd.and(both, is_open);
                let is_earlier = this.is_earlier(&levelled, node, pair, is_open)?;
                let wins = this.bdd.or(wins, is_earlier);
                Ok([this.bdd.and(both, !wins), this.bdd.and(both, wins)])
            })?;
            for (_, packed) in Vec::from_iter(present(self.forest, node)) {
                let own = is_invalid(self, &invalid, packed);
                let own = self.bdd.and(own, packed.cond);
                invalid[node.index()] = self.bdd.or(invalid[node.index()], own);
            }
        }
        Ok(root)
    }

    /// The part of `cond` in which ANTLR would come to the first of two packed nodes before the other.
    fn is_earlier(
        &mut self,
        levelled: &Levelled,
        node: NodeId,
        pair: [Packed; 2],
        cond: Cond,
    ) -> Result<Cond, TooLarge> {
        let as_node = |node: NodeId| Some((node, levelled.original(node)));
        let forwards = |packed: Packed| packed.production == FORWARD;
        let sides = pair.map(|packed| {
            levelled.side(
                self.forest,
                node,
                levelled.original(node),
                Some(packed).filter(|&each| !forwards(each)),
            )
        });
        let wanted = pair.map(|packed| as_node(packed.first).filter(|_| forwards(packed)));
        let mut forks = vec![(
            Fork {
                wanted,
                comparison: Comparison::new(sides),
            },
            cond,
        )];
        let mut todo = BTreeMap::new();
        let mut is_earlier = NEVER;
        loop {
            for (fork, cond) in forks.drain(..) {
                self.bdd
                    .add_to(&mut todo, (levelled.height(&fork), fork), cond);
            }
            let Some(((_, mut fork), cond)) = todo.pop_last() else {
                return Ok(is_earlier);
            };
            self.spend(1)?;
            let wanted = (0..2).filter_map(|side| Some((fork.wanted[side]?, side)));
            if let Some((wanted, side)) =
                wanted.max_by_key(|((node, _), _)| levelled.positions[node.index()])
            {
                self.look_up(levelled, fork, side, wanted, cond, &mut forks);
                continue;
            }
            let children = match fork.comparison.step(levelled.orders) {
                Next::Stop(verdict) if verdict.is_first => {
                    is_earlier = self.bdd.or(is_earlier, cond);
                    continue;
                }
                Next::Stop(_) => continue,
                Next::Shorten(side) => [0, 1].map(|each| (each == side).then_some(0)),
                Next::Descend(child) => [Some(child); 2],
            };
            for (side, child) in children.into_iter().enumerate() {
                if let Some(child) = child {
                    fork.wanted[side] = as_node(fork.comparison.sides[side].handle[child]);
                    fork.comparison.sides[side] =
                        levelled.side(self.forest, node, NodeId::NONE, None);
                }
            }
            forks.push((fork, cond));
        }
    }

    /// Adds a fork for each derivation that a wanted node has under `cond`.
    fn look_up(
        &mut self,
        levelled: &Levelled,
        fork: Fork,
        side: usize,
        (node, counts_as): (NodeId, NodeId),
        cond: Cond,
        forks: &mut Vec<(Fork, Cond)>,
    ) {
        let forest = &*self.forest;
        let token = forest.is_leaf(node).then_some(None);
        for packed in present(forest, node).map(|each| Some(each.1)).chain(token) {
            let mut next = fork;
            next.wanted[side] = match packed.filter(|packed| packed.production == FORWARD) {
                Some(forward) if forest.node(node).symbol == PARTIAL => {
                    Some((forward.first, levelled.original(forward.first)))
                }
                // Other derivations refer to the choice and not to its option, so it keeps its identity.
                Some(forward) => Some((forward.first, counts_as)),
                None => {
                    next.comparison.sides[side] = levelled.side(forest, node, counts_as, packed);
                    None
                }
            };
            let own = packed.map_or(ALWAYS, |packed| packed.cond);
            forks.push((next, self.bdd.and(cond, own)));
        }
    }
}
