//! Takes out the derivations in which a rule derives itself over the same tokens.
//!
//! Whether a child has all of its parent's tokens depends on the configuration, since its sibling
//! may be empty in some only. So each node is copied for each set of rules that stand above it with
//! the same span, and a copy has no derivation if its own rule is among them.

use super::{Filters, TooLarge};
use crate::preprocess::bdd::{Cond, ALWAYS, NEVER};
use crate::preprocess::parsing::forest::{derivable, present, specialise, Specialised, CHOICE};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::{FxHashMap, FxHashSet};
use yard_runtime::forest::sppf::{NodeId, FORWARD};
use yard_runtime::tables::NONE;

/// Where a node stands.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Context {
    /// The rules that may not derive it, in order.
    banned: Vec<u32>,
    /// Whether it is a prefix of an ambiguous list. The runtime takes such a list whole, so the prefix
    /// does not count as standing above its items.
    is_prefix: bool,
}

impl Filters<'_> {
    /// Returns the root of a forest that has just the derivations without a cycle.
    pub(super) fn without_cycles(&mut self, root: NodeId) -> Result<NodeId, TooLarge> {
        // A configuration that has failed goes on with the stacks of another, but lacks their nodes.
        self.drop_dead_ends(root);
        let order = self.forest.postorder(&[root]);
        let is_empty = derivable(self.forest, &order, false, |_| true, self.bdd);
        let is_empty = |part: NodeId| is_empty.get(part.index()).copied().unwrap_or(ALWAYS);
        let components = self.components(&order.0, is_empty);
        if components.is_empty() {
            return Ok(root);
        }
        let (bdd, tables) = (&mut *self.bdd, self.tables);
        let top = (root, Context::default());
        let copies = specialise(self.forest, top, self.budget, |forest, node, context| {
            let symbol = forest.node(node).symbol;
            let mut banned = context.banned.clone();
            if symbol < CHOICE {
                if banned.contains(&symbol) {
                    return Vec::new();
                }
                let component = components.get(&symbol);
                banned.retain(|rule| components.get(rule) == component);
                banned.extend(component.map(|_| symbol));
                banned.sort_unstable();
            }
            // A part keeps the ban where the other part is empty.
            let cases = |part: NodeId, other: NodeId, is_prefix: bool| {
                let free = Context {
                    banned: Vec::new(),
                    is_prefix,
                };
                let is_item = context.is_prefix && !is_prefix;
                if banned.is_empty() || is_item || part == NodeId::NONE || forest.is_leaf(part) {
                    return vec![(ALWAYS, free)];
                }
                let bound = Context {
                    banned: banned.clone(),
                    is_prefix,
                };
                vec![(is_empty(other), bound), (!is_empty(other), free)]
            };
            let mut copies = Vec::new();
            let is_whole = match context.is_prefix {
                true => ALWAYS,
                false => bdd.repeated(present(forest, node).map(|each| each.1.cond)),
            };
            for (_, packed) in present(forest, node) {
                let has_prefix = match symbol {
                    CHOICE if context.is_prefix => ALWAYS,
                    _ if symbol < CHOICE && tables.continues(packed.production) => is_whole,
                    _ => NEVER,
                };
                let mut firsts = Vec::new();
                for (side, is_prefix) in [(has_prefix, true), (!has_prefix, false)] {
                    let all = cases(packed.first, packed.rest, is_prefix).into_iter();
                    firsts.extend(all.map(|(cond, context)| (bdd.and(cond, side), context)));
                }
                for (of_first, first) in firsts {
                    for (of_rest, rest) in cases(packed.rest, packed.first, false) {
                        let both = bdd.and(of_first, of_rest);
                        let cond = bdd.and(packed.cond, both);
                        let parts = [(packed.first, first.clone()), (packed.rest, rest)];
                        copies.extend((cond != NEVER).then_some(Specialised {
                            production: packed.production,
                            parts,
                            cond,
                        }));
                    }
                }
            }
            copies
        });
        let root = copies.ok_or(TooLarge)?.root;
        self.drop_dead_ends(root);
        Ok(root)
    }

    /// For each rule that may derive itself in this forest, a number that it shares with the other
    /// rules of its cycles.
    fn components(
        &self,
        nodes: &[NodeId],
        is_empty: impl Fn(NodeId) -> Cond,
    ) -> FxHashMap<u32, usize> {
        let mut edges = FxHashSet::default();
        let all = nodes.iter().flat_map(|&node| present(self.forest, node));
        let productions: FxHashSet<u32> = all.map(|(_, packed)| packed.production).collect();
        let empty = nodes.iter().filter(|&&node| is_empty(node) != NEVER);
        let nullable: FxHashSet<u32> = empty.map(|&node| self.forest.node(node).symbol).collect();
        for production in productions.into_iter().filter(|&each| each != FORWARD) {
            let as_rule = |symbol: &u32| if symbol % 2 == 1 { symbol / 2 } else { NONE };
            let rules: Vec<u32> = self
                .tables
                .symbols(production)
                .iter()
                .map(as_rule)
                .collect();
            let solid = rules.iter().filter(|rule| !nullable.contains(rule));
            let whole = match Vec::from_iter(solid.copied()) {
                solid if solid.is_empty() => rules,
                solid if solid.len() == 1 && solid[0] != NONE => solid,
                _ => continue,
            };
            edges.extend(
                whole
                    .into_iter()
                    .map(|rule| (self.tables.rule(production), rule)),
            );
        }
        let mut components = FxHashMap::default();
        for (number, component) in kosaraju_scc(&DiGraph::<(), ()>::from_edges(&edges))
            .into_iter()
            .enumerate()
        {
            let rules = component.iter().map(|rule| rule.index() as u32);
            let cyclic = rules.filter(|&rule| component.len() > 1 || edges.contains(&(rule, rule)));
            components.extend(cyclic.map(|rule| (rule, number)));
        }
        components
    }

    /// Narrows each packed node to the configurations in which its parts have a derivation.
    fn drop_dead_ends(&mut self, root: NodeId) {
        let order = self.forest.postorder(&[root]);
        let derivable = derivable(self.forest, &order, true, |_| true, self.bdd);
        for node in order.0 {
            for (at, packed) in Vec::from_iter(present(self.forest, node)) {
                let parts = packed.parts().map(|part| derivable[part.index()]);
                self.forest.packed_nodes[at].cond =
                    parts.fold(packed.cond, |all, part| self.bdd.and(all, part));
            }
        }
    }
}
