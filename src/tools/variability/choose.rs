//! From the forest of all configurations to one tree, with a derivation for each.

use super::bdd::{Bdd, Cond, ALWAYS, NEVER};
use super::stacks::{Forest, CHOICE};
use super::tree::{Child, VariedTree};
use crate::runtime::graph::Way;
use crate::runtime::tables::{Tables, NONE};
use rustc_hash::FxHashMap;
use std::collections::BinaryHeap;

/// How far apart two copies of a child may stand and still be joined.
const JOINING_DISTANCE: usize = 8;
/// More ways than this become a chain of `#else`. Side by side, each condition might have to deny
/// all the earlier ones.
const MOST_SIDE_BY_SIDE: usize = 8;

/// One derivation for each configuration of `cond`: the earlier alternative, then the longer left
/// part.
pub fn tree<'t>(
    mut forest: Forest,
    root: u32,
    cond: Cond,
    tables: &Tables<'t>,
    bdd: &mut Bdd,
) -> VariedTree<'t> {
    forest.conds.resize(forest.graph.ways.len(), ALWAYS);
    let order = forest.graph.postorder(&[root]).0;
    let count = forest.graph.nodes.len();
    let mut builder = Builder {
        forest,
        tables,
        bdd,
        ranks: vec![0; count],
        reach: vec![NEVER; count],
        owners: vec![NONE; count],
        made: vec![None; count],
        emptiness: vec![Empty::Never; count],
        gathered: vec![NEVER; count],
        inner: Vec::new(),
        tree: VariedTree::default(),
        known: FxHashMap::default(),
    };
    for (rank, &node) in order.iter().enumerate() {
        builder.ranks[node as usize] = rank as u32;
        builder.emptiness[node as usize] = builder.emptiness_of(node);
    }
    builder.reach[root as usize] = cond;
    builder.owners[root as usize] = root;
    for &node in order.iter().rev() {
        builder.choose(node);
    }
    for node in order {
        if builder.forest.graph.is_leaf(node) {
            builder.made[node as usize] = Some(Child::Word(builder.forest.graph.node(node).newest));
        } else if builder.owners[node as usize] == node {
            builder.build(node);
        }
    }
    let mut tree = builder.tree;
    tree.add(
        None,
        &Vec::from_iter(builder.made[root as usize].map(|root| (root, cond))),
    );
    tree
}

/// Whether a node has no token in some configuration.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Empty {
    Never,
    /// It then adds nothing to the tree, as an empty list does.
    Unseen,
    /// The tree has it even then. Positions do not tell the order of such nodes.
    Seen,
}

/// A name and children. Nodes with the same ones are made once.
type Content<'t> = (Option<&'t str>, Vec<(Child, Cond)>);

struct Builder<'a, 't> {
    /// Once a node is chosen for, the conditions of its ways are those in which the tree uses them.
    forest: Forest,
    tables: &'a Tables<'t>,
    bdd: &'a mut Bdd,
    /// For each node: its place in an order that has parts first, the configurations whose tree has
    /// it, and the node among whose children its own are listed. That is itself if it has a name,
    /// is used by several, or has a part that is [`Empty::Seen`].
    ranks: Vec<u32>,
    reach: Vec<Cond>,
    owners: Vec<u32>,
    made: Vec<Option<Child>>,
    emptiness: Vec<Empty>,
    /// Scratch space of `gather`: conditions by node, and the nodes that it went through, each
    /// before its parts.
    gathered: Vec<Cond>,
    inner: Vec<u32>,
    tree: VariedTree<'t>,
    known: FxHashMap<Content<'t>, Child>,
}

impl<'t> Builder<'_, 't> {
    fn name(&self, node: u32) -> Option<&'t str> {
        Some(self.forest.graph.node(node).symbol)
            .filter(|&symbol| symbol < CHOICE)
            .and_then(|rule| self.tables.rule_name(rule))
    }

    fn emptiness_of(&self, node: u32) -> Empty {
        let least = if self.name(node).is_some() {
            Empty::Seen
        } else {
            Empty::Unseen
        };
        let of_way = |(_, way): (usize, Way)| {
            let mut parts = way.parts().map(|part| self.emptiness[part as usize]);
            parts.try_fold(least, |most, part| {
                (part != Empty::Never).then_some(most.max(part))
            })
        };
        self.forest
            .ways(node)
            .filter_map(of_way)
            .max()
            .unwrap_or(Empty::Never)
    }

    fn choose(&mut self, node: u32) {
        let mut left = self.reach[node as usize];
        let has_empty_part = self
            .forest
            .ways(node)
            .flat_map(|(_, way)| way.parts())
            .any(|part| self.emptiness[part as usize] == Empty::Seen);
        if left != NEVER && (self.name(node).is_some() || has_empty_part) {
            self.owners[node as usize] = node;
        }
        let mut ways: Vec<_> = self.forest.ways(node).collect();
        // Of a list, the last item is what a way adds; the others are left as few as they can be.
        let preference = |way: &Way| {
            let end = way
                .parts()
                .next()
                .map_or(0, |first| i64::from(self.forest.graph.node(first).end));
            (
                way.production,
                if self.forest.graph.node(node).symbol < CHOICE
                    && self.tables.continues(way.production)
                {
                    end
                } else {
                    -end
                },
            )
        };
        ways.sort_by_key(|(at, way)| (preference(way), *at));
        for (at, way) in ways {
            let used = self.bdd.and(left, self.forest.conds[at]);
            self.forest.conds[at] = used;
            left = self.bdd.and(left, !used);
            for part in way
                .parts()
                .filter(|_| used != NEVER)
                .map(|part| part as usize)
            {
                self.reach[part] = self.bdd.or(self.reach[part], used);
                let owner = self.owners[node as usize];
                self.owners[part] = if [NONE, owner].contains(&self.owners[part]) {
                    owner
                } else {
                    part as u32
                };
            }
        }
    }

    /// The tokens and the owners that lie below `owner` with no other owner between, less the empty
    /// ones.
    fn gather(&mut self, owner: u32) -> Vec<(u32, Child, Cond)> {
        let mut found = Vec::new();
        let mut todo = BinaryHeap::from([(self.ranks[owner as usize], owner)]);
        self.gathered[owner as usize] = self.reach[owner as usize];
        self.inner.clear();
        while let Some((_, node)) = todo.pop() {
            let cond = std::mem::replace(&mut self.gathered[node as usize], NEVER);
            if let Some(child) = self.made[node as usize] {
                let is_placed =
                    self.emptiness[node as usize] != Empty::Seen && !self.tree.is_blank(child);
                if is_placed {
                    found.push((node, child, cond));
                }
                continue;
            }
            self.inner.push(node);
            for (at, way) in self.forest.ways(node) {
                let used = self.bdd.and(cond, self.forest.conds[at]);
                for part in way.parts().filter(|_| used != NEVER) {
                    let gathered = &mut self.gathered[part as usize];
                    if *gathered == NEVER {
                        todo.push((self.ranks[part as usize], part));
                    }
                    *gathered = self.bdd.or(*gathered, used);
                }
            }
        }
        found
    }

    /// Whether these children, sorted by their ends, are surely in order. A choice ends with its
    /// last option, so what follows an earlier option may have come before it.
    fn is_in_order(&mut self, found: &[(u32, Child, Cond)]) -> bool {
        let graph = &self.forest.graph;
        found.iter().enumerate().all(|(at, &(node, _, cond))| {
            let mut inside = found[..at]
                .iter()
                .rev()
                .take_while(|other| graph.node(other.0).end > graph.node(node).start);
            graph.node(node).symbol != CHOICE
                || inside.all(|other| !self.bdd.overlap(other.2, cond))
        })
    }

    /// The empty nodes that are the first part of the owner's ways, or the second and last.
    fn empty_parts(&self, owner: u32, side: usize) -> impl Iterator<Item = (Child, Cond)> + '_ {
        self.used_ways(owner).filter_map(move |(way, cond)| {
            let part = way
                .parts()
                .nth(side)
                .filter(|&part| self.emptiness[part as usize] == Empty::Seen)?;
            Some((self.made[part as usize]?, cond))
        })
    }

    fn used_ways(&self, node: u32) -> impl Iterator<Item = (Way, Cond)> + '_ {
        self.forest
            .ways(node)
            .map(|(at, way)| (way, self.forest.conds[at]))
            .filter(|each| each.1 != NEVER)
    }

    fn build(&mut self, owner: u32) {
        let mut found = self.gather(owner);
        found.sort_unstable_by_key(|each| (self.forest.graph.node(each.0).end, each.0));
        if self.used_ways(owner).count() <= MOST_SIDE_BY_SIDE && self.is_in_order(&found) {
            let placed = found.into_iter().map(|(_, child, cond)| (child, cond));
            let children = self
                .empty_parts(owner, 0)
                .chain(placed)
                .chain(self.empty_parts(owner, 1))
                .collect();
            self.made[owner as usize] =
                Some(self.make(self.name(owner), children, self.reach[owner as usize]));
            return;
        }
        // The nodes between stay, with no name.
        while let Some(node) = self.inner.pop() {
            let children = self.way_by_way(node);
            self.made[node as usize] =
                Some(self.make(self.name(node), children, self.reach[node as usize]));
        }
    }

    /// The children of a node whose parts are all made.
    fn way_by_way(&mut self, node: u32) -> Vec<(Child, Cond)> {
        let mut ways: Vec<(Way, Cond)> = self.used_ways(node).collect();
        ways.sort_by_key(|(way, _)| {
            way.parts()
                .next()
                .map_or(u32::MAX, |first| self.forest.graph.node(first).start)
        });
        let mut children = Vec::new();
        let mut reach = NEVER;
        for &(way, cond) in ways.iter().rev() {
            if ways.len() > MOST_SIDE_BY_SIDE && !children.is_empty() {
                children = vec![(self.make(None, children, reach), reach)];
            }
            children.splice(
                0..0,
                way.parts()
                    .filter_map(|part| Some((self.made[part as usize]?, cond))),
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
        let key = (name, self.tree.opened(children));
        match (name, &key.1[..]) {
            (None, &[(only, ALWAYS)]) => only,
            _ => *self
                .known
                .entry(key)
                .or_insert_with_key(|(name, children)| self.tree.add(*name, children)),
        }
    }
}
