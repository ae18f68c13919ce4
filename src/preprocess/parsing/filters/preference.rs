//! The default choice among derivations: each configuration takes the first packed node that it has,
//! in the runtime's order of [`preference`]. A list is divided from its front.

use super::Filters;
use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::parsing::forest::{positions, present, widened, Packed, CHOICE};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use yard_runtime::disambiguate::{list_preference, preference};
use yard_runtime::forest::sppf::NodeId;
use yard_runtime::tables::NONE;

/// The position of a node in postorder, and the node. These sort with children first.
type Ordered = (u32, NodeId);

/// A packed node that makes a list one item longer.
#[derive(Clone, Copy)]
struct Extension {
    preference: (Reverse<u32>, u32),
    packed: usize,
    list: Ordered,
    cond: Cond,
}

struct Lists {
    positions: Vec<u32>,
    /// For each node, whether it is a list that some configuration can divide in several ways.
    is_ambiguous: Vec<bool>,
    /// For each packed node of such a list, the configurations whose chosen division uses it.
    divided: FxHashMap<usize, Cond>,
}

impl Filters<'_> {
    /// `order` has the root last. Returns the shortest node that was ambiguous, with its rule.
    /// `was_ambiguous` says where an earlier filter has already chosen at a node.
    pub(super) fn keep_preferred(
        &mut self,
        order: &[NodeId],
        cond: Cond,
        was_ambiguous: &FxHashMap<NodeId, Cond>,
    ) -> Option<(NodeId, u32)> {
        let count = self.forest.nodes.len();
        let mut lists = Lists {
            positions: positions(self.forest, order),
            is_ambiguous: vec![false; count],
            divided: FxHashMap::default(),
        };
        for &node in order {
            lists.is_ambiguous[node.index()] = self.is_ambiguous_list(&lists, node);
        }
        // For each node: the configurations whose derivation has it, and the nearest rule with a name.
        let (mut reach, mut rules) = (vec![NEVER; count], vec![NONE; count]);
        reach[order.last()?.index()] = cond;
        let mut ambiguous = Vec::new();
        for &node in order.iter().rev() {
            let whole = widened(reach[node.index()], self.bdd);
            let symbol = self.forest.node(node).symbol;
            let has_name = symbol < CHOICE && !self.tables.is_helper(symbol);
            let rule = if has_name {
                symbol
            } else {
                rules[node.index()]
            };
            let was_chosen = was_ambiguous
                .get(&node)
                .is_some_and(|&chosen| self.bdd.overlap(chosen, whole));
            if was_chosen && rule != NONE {
                ambiguous.push((node, rule));
            }
            let is_divided = lists.is_ambiguous[node.index()] && symbol != CHOICE;
            if is_divided {
                self.divide(&mut lists, node, whole);
            }
            let mut all: Vec<_> = present(self.forest, node).collect();
            all.sort_by_key(|(_, packed)| preference(self.forest, packed));
            let mut left = whole;
            for (at, packed) in all {
                let possible = match is_divided {
                    true => lists.divided.get(&at).copied().unwrap_or(NEVER),
                    false => packed.cond,
                };
                let used = self.bdd.split_off(&mut left, possible);
                if used != self.bdd.and(whole, packed.cond) && rule != NONE {
                    ambiguous.push((node, rule));
                }
                self.forest.packed_nodes[at].cond = used;
                for part in packed.parts().filter(|_| used != NEVER) {
                    reach[part.index()] = self.bdd.or(reach[part.index()], used);
                    rules[part.index()] = rule;
                }
            }
        }
        let length = |&(node, _): &(NodeId, u32)| {
            let node = self.forest.node(node);
            (node.end.saturating_sub(node.start), node.start)
        };
        ambiguous.into_iter().min_by_key(length)
    }

    /// Whether a packed node makes a list longer, which is then its first part.
    fn continues(&self, node: NodeId, packed: &Packed) -> bool {
        self.forest.node(node).symbol < CHOICE && self.tables.continues(packed.production)
    }

    fn is_ambiguous_list(&mut self, lists: &Lists, node: NodeId) -> bool {
        let is_choice = self.forest.node(node).symbol == CHOICE;
        let all = present(self.forest, node).map(|each| each.1);
        let shorter: Vec<Packed> = all
            .filter(|packed| is_choice || self.continues(node, packed))
            .collect();
        shorter
            .iter()
            .any(|packed| lists.is_ambiguous[packed.first.index()])
            || !shorter.is_empty() && self.is_ambiguous(node)
    }

    /// The nodes other than choices that `node` stands for under `cond`.
    fn options(&mut self, lists: &Lists, node: NodeId, cond: Cond) -> Vec<(Ordered, Cond)> {
        let mut found = Vec::new();
        let mut todo = BTreeMap::from([((lists.positions[node.index()], node), cond)]);
        while let Some(((position, node), cond)) = todo.pop_last() {
            if self.forest.node(node).symbol != CHOICE {
                found.push(((position, node), cond));
                continue;
            }
            for (_, packed) in present(self.forest, node) {
                let part = self.bdd.and(cond, packed.cond);
                self.bdd.add_to(
                    &mut todo,
                    (lists.positions[packed.first.index()], packed.first),
                    part,
                );
            }
        }
        found
    }

    /// Divides a list into items from its front, and prefers the longest item each time. It leaves out
    /// the configurations of `reach` in which the list is a prefix of one that has been divided.
    fn divide(&mut self, lists: &mut Lists, whole: NodeId, reach: Cond) {
        let taken =
            present(self.forest, whole).filter_map(|(at, _)| lists.divided.get(&at).copied());
        let taken = self.bdd.any(taken);
        let wanted = self.bdd.and(reach, !taken);
        // For each prefix, the packed nodes that make it longer, and where they lead on to the whole.
        let mut longer: BTreeMap<Option<Ordered>, Vec<Extension>> = BTreeMap::new();
        let mut todo = BTreeMap::new();
        self.bdd
            .add_to(&mut todo, (lists.positions[whole.index()], whole), wanted);
        while let Some((list, leads_on)) = todo.pop_last() {
            for (at, packed) in Vec::from_iter(present(self.forest, list.1)) {
                let cond = self.bdd.and(leads_on, packed.cond);
                let preference = list_preference(self.forest, list.1, &packed);
                let extension = Extension {
                    preference,
                    packed: at,
                    list,
                    cond,
                };
                if !self.continues(list.1, &packed) {
                    longer.entry(None).or_default().push(extension);
                    continue;
                }
                for (prefix, cond) in self.options(lists, packed.first, cond) {
                    self.bdd.add_to(&mut todo, prefix, cond);
                    longer
                        .entry(Some(prefix))
                        .or_default()
                        .push(Extension { cond, ..extension });
                }
            }
        }
        let mut reached = BTreeMap::from([(None, wanted)]);
        for (prefix, mut extensions) in longer {
            let mut left = reached.get(&prefix).copied().unwrap_or(NEVER);
            extensions.sort_by_key(|extension| extension.preference);
            for extension in extensions {
                let used = self.bdd.split_off(&mut left, extension.cond);
                let taken = lists.divided.entry(extension.packed).or_insert(NEVER);
                *taken = self.bdd.or(*taken, used);
                self.bdd.add_to(&mut reached, Some(extension.list), used);
            }
        }
    }
}
