//! From the forest of all configurations to one tree, with a derivation for each.

use super::bdd::{Bdd, Cond, ALWAYS, NEVER};
use super::stacks::{Forest, CHOICE};
use super::tree::{Child, VariedTree};
use crate::preprocess::scopes::Logic;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use yard_runtime::forest::sppf::PackedNode;
use yard_runtime::tables::{Tables, NONE};

/// How far apart two copies of a child may stand and still be joined.
const JOINING_DISTANCE: usize = 8;
/// More ways than this become a chain of `#else`. Side by side, each condition might have to deny
/// all the earlier ones.
const MOST_SIDE_BY_SIDE: usize = 8;

/// The start of a long list is reached only where all the rest parses, which takes ever more nodes
/// to say. Past these, a node counts as always reached. That changes no configuration's tree, and at
/// worst adds branches that none takes.
const LARGEST_REACH: usize = 128;

pub struct Chosen<'t> {
    pub tree: VariedTree<'t>,
    /// Whether some configuration has several derivations.
    pub is_ambiguous: bool,
}

/// One derivation for each configuration of `cond`, with the preferences of `runtime::choose`.
pub fn tree<'t>(
    mut forest: Forest,
    root: u32,
    cond: Cond,
    tables: &Tables<'t>,
    bdd: &mut Bdd,
) -> Chosen<'t> {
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
        has_rivals: vec![false; count],
        divided: FxHashMap::default(),
        is_ambiguous: false,
    };
    for (rank, &node) in order.iter().enumerate() {
        builder.ranks[node as usize] = rank as u32;
        builder.emptiness[node as usize] = builder.emptiness_of(node);
        builder.has_rivals[node as usize] = builder.is_list_with_rivals(node);
    }
    builder.reach[root as usize] = cond;
    builder.owners[root as usize] = root;
    for &node in order.iter().rev() {
        builder.choose(node);
    }
    for node in order {
        if builder.forest.graph.is_leaf(node) {
            let leaf = builder.forest.graph.node(node);
            builder.made[node as usize] = Some(Child::Word {
                position: leaf.start,
                kind: leaf.newest,
            });
        } else if builder.owners[node as usize] == node {
            builder.build(node);
        }
    }
    let mut tree = builder.tree;
    tree.set_root(&Vec::from_iter(
        builder.made[root as usize].map(|root| (root, cond)),
    ));
    Chosen {
        tree,
        is_ambiguous: builder.is_ambiguous,
    }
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

/// A way that makes a list one item longer.
#[derive(Clone, Copy)]
struct Extension {
    preference: (Reverse<u32>, u32),
    way: usize,
    /// The longer list, after its rank.
    list: (u32, u32),
    cond: Cond,
}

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
    /// For each node, whether it is a list that some configuration can divide in several ways.
    has_rivals: Vec<bool>,
    /// For the ways of such lists, by their positions, where [`Builder::divide`] has taken them.
    divided: FxHashMap<usize, Cond>,
    is_ambiguous: bool,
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
        let of_way = |(_, way): (usize, PackedNode)| {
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

    /// Whether the way makes a list longer, which is then its first part.
    fn continues(&self, node: u32, way: &PackedNode) -> bool {
        self.forest.graph.node(node).symbol < CHOICE && self.tables.continues(way.production)
    }

    fn is_list_with_rivals(&mut self, node: u32) -> bool {
        let mut ways = self.forest.ways(node);
        if self.forest.graph.node(node).symbol == CHOICE {
            return ways.any(|(_, way)| self.has_rivals[way.first as usize]);
        }
        let mut seen = NEVER;
        let mut is_list = false;
        let mut overlaps = false;
        for (at, way) in ways {
            let continues = self.continues(node, &way);
            is_list |= continues;
            overlaps |= continues && self.has_rivals[way.first as usize];
            overlaps |= self.bdd.overlap(seen, self.forest.conds[at]);
            seen = self.bdd.or(seen, self.forest.conds[at]);
        }
        is_list && overlaps
    }

    /// The nodes other than choices that `node` stands for under `cond`, each after its rank.
    fn options(&mut self, node: u32, cond: Cond) -> Vec<((u32, u32), Cond)> {
        let mut found = Vec::new();
        let mut todo = BTreeMap::from([((self.ranks[node as usize], node), cond)]);
        while let Some(((rank, node), cond)) = todo.pop_last() {
            if self.forest.graph.node(node).symbol != CHOICE {
                found.push(((rank, node), cond));
                continue;
            }
            for (at, way) in self.forest.ways(node) {
                let part = self.bdd.and(cond, self.forest.conds[at]);
                if part != NEVER {
                    let key = (self.ranks[way.first as usize], way.first);
                    let known = todo.entry(key).or_insert(NEVER);
                    *known = self.bdd.or(*known, part);
                }
            }
        }
        found
    }

    /// Divides a list from its front, the longest item first, where no longer list has done so.
    fn divide(&mut self, whole: u32) {
        let taken = self
            .forest
            .ways(whole)
            .filter_map(|(at, _)| self.divided.get(&at).copied());
        let taken = self.bdd.any(taken);
        let wanted = self.bdd.and(self.reach[whole as usize], !taken);
        if wanted == NEVER {
            return;
        }
        // For each beginning, the ways that make it longer, and where they lead on to the whole.
        let mut longer: BTreeMap<Option<(u32, u32)>, Vec<Extension>> = BTreeMap::new();
        let mut todo = BTreeMap::from([((self.ranks[whole as usize], whole), wanted)]);
        while let Some(((rank, list), leads)) = todo.pop_last() {
            for (at, way) in Vec::from_iter(self.forest.ways(list)) {
                let cond = self.bdd.and(leads, self.forest.conds[at]);
                let extension = Extension {
                    preference: (Reverse(self.forest.graph.node(list).end), way.production),
                    way: at,
                    list: (rank, list),
                    cond,
                };
                if !self.continues(list, &way) {
                    longer.entry(None).or_default().push(extension);
                    continue;
                }
                for (from, cond) in self.options(way.first, cond) {
                    let known = todo.entry(from).or_insert(NEVER);
                    *known = self.bdd.or(*known, cond);
                    let all = longer.entry(Some(from)).or_default();
                    all.push(Extension { cond, ..extension });
                }
            }
        }
        let mut reached = FxHashMap::from_iter([(None, wanted)]);
        for (from, mut extensions) in longer {
            let mut left = reached.get(&from).copied().unwrap_or(NEVER);
            extensions.sort_by_key(|extension| extension.preference);
            for extension in extensions {
                let used = self.bdd.split_off(&mut left, extension.cond);
                let way = self.divided.entry(extension.way).or_insert(NEVER);
                *way = self.bdd.or(*way, used);
                let list = reached.entry(Some(extension.list)).or_insert(NEVER);
                *list = self.bdd.or(*list, used);
            }
        }
    }

    fn choose(&mut self, node: u32) {
        if self
            .bdd
            .size(self.reach[node as usize], LARGEST_REACH)
            .is_none()
        {
            self.reach[node as usize] = ALWAYS;
        }
        let mut left = self.reach[node as usize];
        let has_empty_part = self
            .forest
            .ways(node)
            .flat_map(|(_, way)| way.parts())
            .any(|part| self.emptiness[part as usize] == Empty::Seen);
        if left != NEVER && (self.name(node).is_some() || has_empty_part) {
            self.owners[node as usize] = node;
        }
        let is_divided =
            self.has_rivals[node as usize] && self.forest.graph.node(node).symbol != CHOICE;
        if is_divided {
            self.divide(node);
        }
        let mut ways: Vec<_> = self.forest.ways(node).collect();
        let end_of_first = |way: &PackedNode| {
            way.parts()
                .next()
                .map(|first| self.forest.graph.node(first).end)
        };
        ways.sort_by_key(|(at, way)| (way.production, Reverse(end_of_first(way)), *at));
        for (at, way) in ways {
            let possible = match is_divided {
                true => self.divided.get(&at).copied().unwrap_or(NEVER),
                false => self.forest.conds[at],
            };
            let used = self.bdd.and(left, possible);
            let reached = self
                .bdd
                .and(self.reach[node as usize], self.forest.conds[at]);
            self.is_ambiguous |= used != reached;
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

    fn used_ways(&self, node: u32) -> impl Iterator<Item = (PackedNode, Cond)> + '_ {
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
        let mut ways: Vec<(PackedNode, Cond)> = self.used_ways(node).collect();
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
        let children = self.tree.opened(children);
        match (name, &children[..]) {
            (None, &[(only, ALWAYS)]) => only,
            _ => self.tree.shared(name, children),
        }
    }
}
