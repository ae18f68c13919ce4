//! Chooses among the sequences of tokens that give a sentence, by the rule of the runtime's
//! [`token_rank`](yard_runtime::disambiguate::token_rank): the least sum of ranks wins, and then
//! the sequence that keeps to the preferred tokens for longer.
//!
//! Only the tokens that two derivations do not share count, and they are few. So the sums stay small
//! in a long input with many conditionals.

use super::{Filters, TooLarge};
use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::parsing::forest::{positions, present, Leaves, Root};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use yard_runtime::forest::sppf::NodeId;

struct Ranks<'a> {
    leaves: &'a Leaves,
    /// For each node, its position in postorder.
    positions: Vec<u32>,
    /// For each node, whether it may have a token that is not the preferred one.
    is_costly: Vec<bool>,
}

impl Filters<'_> {
    pub(super) fn keep_least_ranks(
        &mut self,
        roots: &mut [Root],
        leaves: &Leaves,
    ) -> Result<(), TooLarge> {
        let tops: Vec<NodeId> = roots
            .iter()
            .flat_map(|root| [root.node, root.end])
            .filter(|&node| node != NodeId::NONE)
            .collect();
        let order = self.forest.postorder(&tops).0;
        let mut ranks = Ranks {
            leaves,
            positions: positions(self.forest, &order),
            is_costly: vec![false; self.forest.nodes.len()],
        };
        for node in order {
            let is_costly = |part: NodeId| ranks.is_costly[part.index()];
            let has_costly_part =
                present(self.forest, node).any(|(_, packed)| packed.parts().any(is_costly));
            ranks.is_costly[node.index()] = has_costly_part || leaves.ranks.contains_key(&node);
            if has_costly_part {
                self.eliminate_packed(node, |this, pair, both| {
                    let parts = pair.map(|at| {
                        [
                            this.forest.packed_nodes[at].first,
                            this.forest.packed_nodes[at].rest,
                        ]
                    });
                    this.losses_by_rank(&ranks, parts, both)
                })?;
            }
        }
        let mut conds: Vec<Cond> = roots.iter().map(|root| root.cond).collect();
        self.eliminate(&mut conds, |this, pair, both| {
            this.losses_by_rank(&ranks, pair.map(|at| [roots[at].node, roots[at].end]), both)
        })?;
        roots
            .iter_mut()
            .zip(conds)
            .for_each(|(root, cond)| root.cond = cond);
        Ok(())
    }

    /// For each of two derivations of the same text, the configurations in which it has the worse
    /// tokens. A derivation is given by its two children.
    fn losses_by_rank(
        &mut self,
        ranks: &Ranks,
        sides: [[NodeId; 2]; 2],
        both: Cond,
    ) -> Result<[Cond; 2], TooLarge> {
        let mut own = self.unshared_tokens(ranks, sides, both)?;
        own.sort_by_key(|&(leaf, _)| {
            (
                self.forest.node(leaf).start,
                Reverse(ranks.leaves.ranks[&leaf]),
            )
        });
        // For each difference between the first side's sum and the second's, its configurations.
        let mut excesses = BTreeMap::from([(0, both)]);
        let (mut departs_first, mut undecided) = ([NEVER; 2], both);
        for (leaf, conds) in own {
            let rank = i64::from(ranks.leaves.ranks[&leaf]);
            self.spend(excesses.len())?;
            let neither = !self.bdd.any(conds);
            for (excess, cond) in std::mem::take(&mut excesses) {
                for (change, case) in [(rank, conds[0]), (-rank, conds[1]), (0, neither)] {
                    let part = self.bdd.and(cond, case);
                    self.bdd.add_to(&mut excesses, excess + change, part);
                }
            }
            for (departs, cond) in departs_first.iter_mut().zip(conds) {
                let part = self.bdd.split_off(&mut undecided, cond);
                *departs = self.bdd.or(*departs, part);
            }
        }
        let tied = excesses.get(&0).copied().unwrap_or(NEVER);
        let greater = [excesses.range(1..), excesses.range(..0)]
            .map(|all| self.bdd.any(all.map(|each| *each.1)));
        Ok([0, 1].map(|side| {
            let loses_tie = self.bdd.and(tied, departs_first[side]);
            self.bdd.or(greater[side], loses_tie)
        }))
    }

    /// The tokens of the two sides that are not the lexer's first choice. Each comes with the
    /// configurations in which only the first side has it, and those in which only the second has.
    fn unshared_tokens(
        &mut self,
        ranks: &Ranks,
        sides: [[NodeId; 2]; 2],
        both: Cond,
    ) -> Result<Vec<(NodeId, [Cond; 2])>, TooLarge> {
        let mut todo: BTreeMap<(u32, NodeId), [Cond; 2]> = BTreeMap::new();
        let mut reached: Vec<(NodeId, usize, Cond)> = (0..4)
            .map(|at| (sides[at / 2][at % 2], at / 2, both))
            .collect();
        let mut found = Vec::new();
        loop {
            for (node, side, cond) in reached.drain(..) {
                if node != NodeId::NONE && cond != NEVER && ranks.is_costly[node.index()] {
                    let conds = todo
                        .entry((ranks.positions[node.index()], node))
                        .or_insert([NEVER; 2]);
                    conds[side] = self.bdd.or(conds[side], cond);
                }
            }
            let Some(((_, node), [one, other])) = todo.pop_last() else {
                return Ok(found);
            };
            self.spend(1)?;
            let mut conds = [self.bdd.and(one, !other), self.bdd.and(other, !one)];
            if self.forest.is_leaf(node) {
                found.push((node, conds));
            }
            // The derivations that a node has left have the same tokens, so one of them is enough.
            for (_, packed) in present(self.forest, node) {
                for (side, left) in conds.iter_mut().enumerate() {
                    let cond = self.bdd.split_off(left, packed.cond);
                    reached.extend(packed.parts().map(|part| (part, side, cond)));
                }
            }
        }
    }
}
