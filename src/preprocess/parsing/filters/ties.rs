//! The default choice among derivations, for a grammar with declared names.
//!
//! Derivations that declare different names lie in different nodes, so it takes the runtime's
//! [comparison in depth](compare) to order them. That runs once for each set of configurations in
//! which it meets the same packed nodes.

use super::{Filters, TooLarge};
use crate::preprocess::bdd::{Bdd, Cond, NEVER};
use crate::preprocess::parsing::forest::{present, Forest, Packed};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};
use yard_runtime::disambiguate::ties::{compare, Derivation, Preferred};
use yard_runtime::forest::sppf::{Node, NodeId, FORWARD};

/// A forest as some configurations see it. Each look at a node keeps those that agree about it.
struct Projection<'a> {
    forest: &'a Forest,
    bdd: RefCell<&'a mut Bdd>,
    cond: Cell<Cond>,
    lookups: Cell<usize>,
}

impl Projection<'_> {
    fn packed_node(&self, node: NodeId) -> Option<Packed> {
        self.lookups.set(self.lookups.get() + 1);
        let mut bdd = self.bdd.borrow_mut();
        let mut all = present(self.forest, node).map(|each| each.1);
        let packed = all.find(|packed| bdd.overlap(self.cond.get(), packed.cond))?;
        self.cond.set(bdd.and(self.cond.get(), packed.cond));
        Some(packed)
    }

    /// The node that `node` stands for, which is itself unless it only forwards to another.
    fn resolved(&self, mut node: NodeId) -> NodeId {
        let forwards = |packed: &Packed| packed.production == FORWARD;
        while node != NodeId::NONE && present(self.forest, node).any(|each| forwards(&each.1)) {
            match self.packed_node(node).filter(forwards) {
                Some(packed) => node = packed.first,
                None => break,
            }
        }
        node
    }

    fn derivation(&self, node: NodeId, packed: Packed) -> Option<Derivation<Cond>> {
        if packed.production == FORWARD {
            return self.preferred(self.resolved(packed.first));
        }
        let [first, rest] = [packed.first, packed.rest].map(|part| self.resolved(part));
        Some((
            node,
            Packed {
                first,
                rest,
                ..packed
            },
        ))
    }
}

impl Preferred<Cond> for Projection<'_> {
    fn node(&self, node: NodeId) -> Node {
        self.forest.node(node)
    }

    fn preferred(&self, node: NodeId) -> Option<Derivation<Cond>> {
        self.derivation(node, self.packed_node(node)?)
    }
}

impl Filters<'_> {
    /// Leaves each node of `order`, which has parts first, with one packed node in each
    /// configuration. It returns the configurations in which each node had several.
    pub(super) fn break_ties(
        &mut self,
        order: &[NodeId],
    ) -> Result<FxHashMap<NodeId, Cond>, TooLarge> {
        let mut was_ambiguous = FxHashMap::default();
        for &node in order {
            if !self.is_ambiguous(node) {
                continue;
            }
            let conds = present(self.forest, node).map(|each| each.1.cond);
            was_ambiguous.insert(node, self.bdd.repeated(conds));
            self.eliminate_packed(node, |this, pair, both| {
                this.losses_in_depth(node, pair, both)
            })?;
        }
        Ok(was_ambiguous)
    }

    /// The parts of `cond` in which each of two packed nodes, given by their positions, loses.
    fn losses_in_depth(
        &mut self,
        node: NodeId,
        pair: [usize; 2],
        mut cond: Cond,
    ) -> Result<[Cond; 2], TooLarge> {
        let mut losses = [NEVER; 2];
        while cond != NEVER && !self.bdd.is_full() {
            let projection = Projection {
                forest: self.forest,
                bdd: RefCell::new(self.bdd),
                cond: Cell::new(cond),
                lookups: Cell::new(1),
            };
            let sides = pair.map(|at| projection.derivation(node, self.forest.packed_nodes[at]));
            let loser = match sides {
                [Some(one), Some(other)] => {
                    usize::from(compare(self.tables, &projection, [one, other]).is_le())
                }
                _ => 1,
            };
            let (agreeing, lookups) = (projection.cond.get(), projection.lookups.get());
            self.spend(lookups)?;
            losses[loser] = self.bdd.or(losses[loser], agreeing);
            cond = self.bdd.and(cond, !agreeing);
        }
        Ok(losses)
    }
}
