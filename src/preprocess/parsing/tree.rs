//! The syntax tree of all configurations, in which each child has a presence condition. A subtree
//! that several choices have is shared, so this is a graph and not an ordinary [`Tree`](crate::Tree).

use super::forest::Leaves;
use crate::preprocess::bdd::{Cond, ALWAYS};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Sharing this few children gains nothing, and would keep equal subtrees apart.
const FEW_CHILDREN: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Child {
    /// A position in [`Leaves::tokens`].
    Token(u32),
    Node(u32),
}

pub struct Node<'t> {
    /// The name of its rule. A node with none only groups children that several parents share.
    pub name: Option<&'t str>,
    children: Range<usize>,
    /// Its size if nothing were shared.
    pub size: usize,
}

/// A name and children.
type Content<'t> = (Option<&'t str>, Vec<(Child, Cond)>);

/// A step of [`ChoiceTree::steps`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step<'t> {
    Enter(&'t str),
    Token(u32),
    Leave,
}

#[derive(Default)]
pub struct ChoiceTree<'t> {
    pub leaves: Leaves,
    pub nodes: Vec<Node<'t>>,
    /// A condition need only be right in the configurations that have the parent.
    children: Vec<(Child, Cond)>,
    /// The root has no name. Its children are the trees among which the configurations choose.
    root: Option<Child>,
    /// The nodes that [`ChoiceTree::shared`] has made.
    known: FxHashMap<Content<'t>, Child>,
}

impl<'t> ChoiceTree<'t> {
    pub fn root(&self) -> Option<Child> {
        self.root
    }

    pub fn set_root(&mut self, children: &[(Child, Cond)]) {
        self.root = Some(self.add(None, children));
    }

    /// As [`ChoiceTree::add`], but nodes with the same name and children are made once.
    pub fn shared(&mut self, name: Option<&'t str>, children: Vec<(Child, Cond)>) -> Child {
        let content = (name, children);
        if let Some(&known) = self.known.get(&content) {
            return known;
        }
        let node = self.add(name, &content.1);
        self.known.insert(content, node);
        node
    }

    /// For each node, how many of the root's descendants have it as a child.
    pub fn uses(&self) -> Vec<u32> {
        let mut uses = vec![0; self.nodes.len()];
        for node in (0..self.nodes.len() as u32).rev() {
            if uses[node as usize] == 0 && self.root != Some(Child::Node(node)) {
                continue;
            }
            for child in self.children(node) {
                if let Child::Node(inner) = child.0 {
                    uses[inner as usize] += 1;
                }
            }
        }
        uses
    }

    /// The ordinary tree of one configuration, from `top` down.
    pub fn steps<'a>(
        &'a self,
        top: Child,
        holds: impl Fn(Cond) -> bool + 'a,
    ) -> impl Iterator<Item = Step<'t>> + 'a {
        // `None` stands for the end of a rule.
        let mut todo = vec![Some(top)];
        std::iter::from_fn(move || loop {
            let node = match todo.pop()? {
                None => return Some(Step::Leave),
                Some(Child::Token(token)) => return Some(Step::Token(token)),
                Some(Child::Node(node)) => node,
            };
            let name = self.nodes[node as usize].name;
            if name.is_some() {
                todo.push(None);
            }
            let present = self.children(node).iter().filter(|child| holds(child.1));
            todo.extend(present.rev().map(|child| Some(child.0)));
            if let Some(name) = name {
                return Some(Step::Enter(name));
            }
        })
    }

    pub fn children(&self, node: u32) -> &[(Child, Cond)] {
        &self.children[self.nodes[node as usize].children.clone()]
    }

    pub fn add(&mut self, name: Option<&'t str>, children: &[(Child, Cond)]) -> Child {
        let size = |child: &(Child, Cond)| {
            if let Child::Node(node) = child.0 {
                self.nodes[node as usize].size
            } else {
                1
            }
        };
        let size = children.iter().map(size).fold(1, usize::saturating_add);
        self.nodes.push(Node {
            name,
            children: self.children.len()..self.children.len() + children.len(),
            size,
        });
        self.children.extend(children);
        Child::Node(self.nodes.len() as u32 - 1)
    }

    pub fn is_blank(&self, child: Child) -> bool {
        matches!(child, Child::Node(node) if self.nodes[node as usize].name.is_none() && self.children(node).is_empty())
    }

    /// The children, with those of each small node that has neither a name nor a choice in its
    /// place.
    pub fn opened(&self, children: Vec<(Child, Cond)>) -> Vec<(Child, Cond)> {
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
}
