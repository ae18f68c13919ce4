//! Leaves each configuration with the one derivation that the ordinary parser chooses for its text.
//!
//! A filter narrows the conditions of packed nodes. The orders of preference are the runtime's. What
//! these filters add is that one comparison is made for all configurations at once, and gives the
//! condition under which each side wins.

mod cycles;
mod leftmost;
mod preference;
mod ties;
mod token_rank;

use super::forest::{choice, present, Forest, Leaves, Root};
use crate::preprocess::bdd::{Bdd, Cond, NEVER};
use yard_runtime::forest::sppf::{NodeId, FORWARD};
use yard_runtime::tables::Tables;

/// The work or the forest has passed its limit.
pub struct TooLarge;

pub struct Filters<'a> {
    pub forest: &'a mut Forest,
    pub tables: &'a Tables<'a>,
    pub bdd: &'a mut Bdd,
    /// How many more nodes may be copied, and how many more steps the comparisons may take.
    pub budget: usize,
}

impl Filters<'_> {
    /// Keeps the derivations that the ordinary parser's forest would have: those without a cycle, of
    /// each configuration's preferred tokens. Returns their root.
    pub fn keep_preferred_tokens(
        &mut self,
        roots: &[Root],
        leaves: &Leaves,
    ) -> Result<NodeId, TooLarge> {
        let mut roots = roots.to_vec();
        for root in roots.iter_mut().filter(|_| self.tables.cyclic) {
            root.node = self.without_cycles(root.node)?;
        }
        if !leaves.ranks.is_empty() {
            self.keep_least_ranks(&mut roots, leaves)?;
        }
        roots.retain(|root| root.cond != NEVER);
        Ok(self.union(&roots))
    }

    /// Keeps one derivation for each configuration of `cond`. It returns the new root, and the
    /// shortest node at which the grammar itself has no preference, with its rule.
    pub fn keep_one(
        &mut self,
        root: NodeId,
        cond: Cond,
        has_split_scopes: bool,
    ) -> Result<(NodeId, Option<(NodeId, u32)>), TooLarge> {
        let order = self.forest.postorder(&[root]).0;
        if !order.iter().any(|&node| self.is_ambiguous(node)) {
            Ok((root, None))
        } else if self.tables.orders.is_empty() {
            let was_ambiguous = match has_split_scopes && !self.tables.cyclic {
                true => self.break_ties(&order)?,
                false => Default::default(),
            };
            Ok((root, self.keep_preferred(&order, cond, &was_ambiguous)))
        } else {
            Ok((self.keep_leftmost(root)?, None))
        }
    }

    /// Whether some configuration has several of a node's packed nodes.
    fn is_ambiguous(&mut self, node: NodeId) -> bool {
        let conds = present(self.forest, node).map(|(_, packed)| packed.cond);
        present(self.forest, node).nth(1).is_some() && self.bdd.repeated(conds) != NEVER
    }

    /// One node for all the roots. A configuration has several if its stacks end in different scopes.
    fn union(&mut self, roots: &[Root]) -> NodeId {
        let mut options: Vec<(NodeId, Cond)> =
            roots.iter().map(|root| (root.node, root.cond)).collect();
        if self.bdd.repeated(options.iter().map(|option| option.1)) == NEVER {
            return choice(self.forest, &options);
        }
        let first = self.forest.node(options[0].0);
        let union = self.forest.add_node(first.symbol, first.start, first.end);
        while let Some((node, cond)) = options.pop() {
            for (_, packed) in Vec::from_iter(present(self.forest, node)).into_iter().rev() {
                let cond = self.bdd.and(cond, packed.cond);
                if packed.production == FORWARD {
                    options.push((packed.first, cond));
                    continue;
                }
                self.forest.nodes[union].symbol = self.forest.node(node).symbol;
                self.forest.add_packed_if(
                    cond,
                    union,
                    packed.production,
                    packed.first,
                    packed.rest,
                );
            }
        }
        union
    }

    fn spend(&mut self, work: usize) -> Result<(), TooLarge> {
        self.budget = self.budget.checked_sub(work).ok_or(TooLarge)?;
        Ok(())
    }

    /// Compares each pair of derivations in the configurations that have both, and removes from each
    /// one's condition the configurations in which it loses. `losses` is given the indices of a pair,
    /// and returns where the first loses and where the second does.
    fn eliminate(
        &mut self,
        conds: &mut [Cond],
        mut losses: impl FnMut(&mut Self, [usize; 2], Cond) -> Result<[Cond; 2], TooLarge>,
    ) -> Result<(), TooLarge> {
        let mut seen = NEVER;
        for second in 0..conds.len() {
            let rivals = if self.bdd.overlap(seen, conds[second]) {
                second
            } else {
                0
            };
            seen = self.bdd.or(seen, conds[second]);
            for first in 0..rivals {
                let both = self.bdd.and(conds[first], conds[second]);
                if both != NEVER {
                    let lost = losses(self, [first, second], both)?;
                    conds[first] = self.bdd.and(conds[first], !lost[0]);
                    conds[second] = self.bdd.and(conds[second], !lost[1]);
                }
            }
        }
        Ok(())
    }

    /// Applies [`Filters::eliminate`] to the packed nodes of a node.
    fn eliminate_packed(
        &mut self,
        node: NodeId,
        mut losses: impl FnMut(&mut Self, [usize; 2], Cond) -> Result<[Cond; 2], TooLarge>,
    ) -> Result<(), TooLarge> {
        if !self.is_ambiguous(node) {
            return Ok(());
        }
        let all = present(self.forest, node).map(|(at, packed)| (at, packed.cond));
        let (positions, mut conds): (Vec<usize>, Vec<Cond>) = all.unzip();
        self.eliminate(&mut conds, |this, pair, both| {
            losses(this, pair.map(|at| positions[at]), both)
        })?;
        for (at, cond) in positions.into_iter().zip(conds) {
            self.forest.packed_nodes[at].cond = cond;
        }
        Ok(())
    }
}
