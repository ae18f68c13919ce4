//! One tree for all configurations, in which each child has a condition. What several parents have
//! in common is shared.

use super::bdd::{Cond, ALWAYS};
use crate::runtime::node::rule_of;
use crate::runtime::tables::Tables;
use crate::{Tree, Visit};
use std::ops::Range;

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

    /// From the ordinary tree of a stream with no conditions.
    pub fn plain(tree: &Tree, tables: &Tables<'t>) -> VariedTree<'t> {
        let mut varied = VariedTree::default();
        let mut pending = Vec::new();
        let mut starts = Vec::new();
        let mut words = 0;
        for visit in tree.root().walk() {
            match visit {
                Visit::Enter(_) => starts.push(pending.len()),
                Visit::Token(_) => {
                    pending.push((Child::Word(words), ALWAYS));
                    words += 1;
                }
                Visit::Leave(node) => {
                    let start = starts.pop().unwrap_or(0);
                    let made = varied.add(
                        rule_of(node).and_then(|rule| tables.rule_name(rule)),
                        &pending[start..],
                    );
                    pending.splice(start.., [(made, ALWAYS)]);
                }
            }
        }
        varied.add(None, &pending);
        varied
    }
}
