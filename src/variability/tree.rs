//! One tree for all configurations, in which each child has a condition. What several parents have in common is shared.

use super::bdd::{Bdd, Cond, ALWAYS, NEVER};
use super::stacks::{Forest, CHOICE};
use crate::runtime::tables::{Tables, NONE};
use crate::runtime::tree::rule_of;
use crate::{Tree, Visit};
use rustc_hash::FxHashMap;
use std::collections::BinaryHeap;
use std::ops::Range;

/// How far apart two copies of a child may stand and still be joined.
const JOINING_DISTANCE: usize = 8;
/// Sharing this few children gains nothing, and would keep equal subtrees apart.
const FEW_CHILDREN: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Child {
    /// A position in the stream.
    Word(u32),
    Node(u32),
}

pub struct Node<'t> {
    /// Missing for children that are only shared.
    pub name: Option<&'t str>,
    children: Range<usize>,
    /// Its size if nothing were shared.
    pub size: usize,
}

/// The root is the last node, and has no name.
#[derive(Default)]
pub struct VariedTree<'t> {
    pub nodes: Vec<Node<'t>>,
    /// A condition need only be right in the configurations that have the parent.
    children: Vec<(Child, Cond)>,
}

impl<'t> VariedTree<'t> {
    pub fn children(&self, node: u32) -> &[(Child, Cond)] {
        &self.children[self.nodes[node as usize].children.clone()]
    }

    fn add(&mut self, name: Option<&'t str>, children: &[(Child, Cond)]) -> Child {
        let size =
            |child: &(Child, Cond)| if let Child::Node(node) = child.0 { self.nodes[node as usize].size } else { 1 };
        let size = children.iter().map(size).fold(1, usize::saturating_add);
        self.nodes.push(Node { name, children: self.children.len()..self.children.len() + children.len(), size });
        self.children.extend(children);
        Child::Node(self.nodes.len() as u32 - 1)
    }

    fn is_blank(&self, child: Child) -> bool {
        matches!(child, Child::Node(node) if self.nodes[node as usize].name.is_none() && self.children(node).is_empty())
    }

    /// The children, with those of each small node that has neither a name nor a choice in its place.
    fn opened(&self, children: Vec<(Child, Cond)>) -> Vec<(Child, Cond)> {
        let is_trivial = |node: u32| {
            let inside = self.children(node);
            self.nodes[node as usize].name.is_none()
                && inside.len() <= FEW_CHILDREN
                && inside.iter().all(|each| each.1 == ALWAYS)
        };
        let mut opened = Vec::with_capacity(children.len());
        for (child, cond) in children {
            match child {
                Child::Node(node) if is_trivial(node) => {
                    opened.extend(self.children(node).iter().map(|each| (each.0, cond)))
                }
                _ => opened.push((child, cond)),
            }
        }
        opened
    }

    /// From the ordinary tree of a stream with no conditions.
    pub fn plain(tree: &Tree, tables: &Tables<'t>) -> VariedTree<'t> {
        let (mut varied, mut pending, mut starts, mut words) = (VariedTree::default(), Vec::new(), Vec::new(), 0);
        for visit in tree.root().walk() {
            match visit {
                Visit::Enter(_) => starts.push(pending.len()),
                Visit::Token(_) => {
                    pending.push((Child::Word(words), ALWAYS));
                    words += 1;
                }
                Visit::Leave(node) => {
                    let start = starts.pop().unwrap_or(0);
                    let made = varied.add(tables.rule_name(rule_of(node)), &pending[start..]);
                    pending.splice(start.., [(made, ALWAYS)]);
                }
            }
        }
        varied.add(None, &pending);
        varied
    }

    /// One derivation for each configuration of `cond`: the earlier alternative, then the longer left part.
    pub fn chosen(mut forest: Forest, root: u32, cond: Cond, tables: &Tables<'t>, bdd: &mut Bdd) -> VariedTree<'t> {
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
            gathered: vec![NEVER; count],
            inner: Vec::new(),
            tree: VariedTree::default(),
            known: FxHashMap::default(),
        };
        order.iter().enumerate().for_each(|(rank, &node)| builder.ranks[node as usize] = rank as u32);
        (builder.reach[root as usize], builder.owners[root as usize]) = (cond, root);
        order.iter().rev().for_each(|&node| builder.choose(node));
        for node in order {
            if builder.forest.graph.is_leaf(node) {
                builder.made[node as usize] = Some(Child::Word(builder.forest.graph.node(node).newest));
            } else if builder.owners[node as usize] == node {
                builder.build(node);
            }
        }
        let mut tree = builder.tree;
        tree.add(None, &Vec::from_iter(builder.made[root as usize].map(|root| (root, cond))));
        tree
    }
}

struct Builder<'a, 't> {
    /// Once a node is chosen for, the conditions of its ways are those in which the tree uses them.
    forest: Forest,
    tables: &'a Tables<'t>,
    bdd: &'a mut Bdd,
    /// For each node: its place in an order that has parts first, the configurations whose tree has it, and the node
    /// among whose children its own are listed. That is itself if it has a name, or is used by several.
    ranks: Vec<u32>,
    reach: Vec<Cond>,
    owners: Vec<u32>,
    made: Vec<Option<Child>>,
    /// Scratch space of `gather`: conditions by node, and the nodes that it went through, each before its parts.
    gathered: Vec<Cond>,
    inner: Vec<u32>,
    tree: VariedTree<'t>,
    known: FxHashMap<(Option<&'t str>, Vec<(Child, Cond)>), Child>,
}

impl<'t> Builder<'_, 't> {
    fn name(&self, node: u32) -> Option<&'t str> {
        Some(self.forest.graph.node(node).symbol)
            .filter(|&symbol| symbol < CHOICE)
            .and_then(|rule| self.tables.rule_name(rule))
    }

    fn choose(&mut self, node: u32) {
        let mut left = self.reach[node as usize];
        if left != NEVER && self.name(node).is_some() {
            self.owners[node as usize] = node;
        }
        let mut ways: Vec<_> = self.forest.ways(node).collect();
        // Of a list, the last item is what a way adds; the others are left as few as they can be.
        let preference = |way: &crate::runtime::graph::Way| {
            let end = way.parts().next().map_or(0, |first| i64::from(self.forest.graph.node(first).end));
            (
                way.production,
                if self.forest.graph.node(node).symbol < CHOICE && self.tables.continues(way.production) {
                    end
                } else {
                    -end
                },
            )
        };
        ways.sort_by_key(|(at, way)| (preference(way), *at));
        for (at, way) in ways {
            let used = self.bdd.and(left, self.forest.conds[at]);
            (self.forest.conds[at], left) = (used, self.bdd.and(left, !used));
            for part in way.parts().filter(|_| used != NEVER).map(|part| part as usize) {
                self.reach[part] = self.bdd.or(self.reach[part], used);
                let owner = self.owners[node as usize];
                self.owners[part] = if [NONE, owner].contains(&self.owners[part]) { owner } else { part as u32 };
            }
        }
    }

    /// The tokens and the owners that lie below `owner` with no other owner between.
    fn gather(&mut self, owner: u32) -> Vec<(u32, Child, Cond)> {
        let (mut found, mut todo) = (Vec::new(), BinaryHeap::from([(self.ranks[owner as usize], owner)]));
        self.gathered[owner as usize] = self.reach[owner as usize];
        self.inner.clear();
        while let Some((_, node)) = todo.pop() {
            let cond = std::mem::replace(&mut self.gathered[node as usize], NEVER);
            if let Some(child) = self.made[node as usize] {
                found.extend((!self.tree.is_blank(child)).then_some((node, child, cond)));
                continue;
            }
            self.inner.push(node);
            for (at, way) in self.forest.ways(node) {
                let used = self.bdd.and(cond, self.forest.conds[at]);
                for part in way.parts().filter(|_| used != NEVER) {
                    let gathered = &mut self.gathered[part as usize];
                    todo.extend((*gathered == NEVER).then_some((self.ranks[part as usize], part)));
                    *gathered = self.bdd.or(*gathered, used);
                }
            }
        }
        found
    }

    /// Whether a node's end tells its place among its siblings. Empty nodes may share one, and the options of a choice
    /// lie in different branches of a conditional.
    fn has_place(&self, node: u32) -> bool {
        let node = self.forest.graph.node(node);
        node.start < node.end && node.symbol != CHOICE
    }

    fn build(&mut self, owner: u32) {
        let mut found = self.gather(owner);
        if found.iter().all(|each| self.has_place(each.0)) {
            found.sort_unstable_by_key(|each| (self.forest.graph.node(each.0).end, each.0));
            return self.make(owner, found.into_iter().map(|(_, child, cond)| (child, cond)).collect());
        }
        // Only the ways tell the order, so the nodes between stay, with no name.
        while let Some(node) = self.inner.pop() {
            let mut children = Vec::new();
            for (at, way) in self.forest.ways(node).filter(|(at, _)| self.forest.conds[*at] != NEVER) {
                let parts = way.parts().filter_map(|part| self.made[part as usize]);
                children.extend(parts.map(|child| (child, self.forest.conds[at])));
            }
            self.make(node, self.tree.opened(children));
        }
    }

    /// Makes a node of children that are in order, and joins the copies that different configurations have of one.
    fn make(&mut self, node: u32, found: Vec<(Child, Cond)>) {
        let mut children: Vec<(Child, Cond)> = Vec::with_capacity(found.len());
        for (child, cond) in found {
            let apart =
                children.iter_mut().rev().take(JOINING_DISTANCE).take_while(|other| !self.bdd.overlap(other.1, cond));
            match apart.into_iter().find(|other| other.0 == child) {
                Some(copy) => copy.1 = self.bdd.or(copy.1, cond),
                None => children.push((child, cond)),
            }
        }
        children.iter_mut().for_each(|child| child.1 = self.bdd.within(child.1, self.reach[node as usize]));
        let key = (self.name(node), self.tree.opened(children));
        self.made[node as usize] =
            Some(*self.known.entry(key).or_insert_with_key(|(name, children)| self.tree.add(*name, children)));
    }
}
