//! What the generated views are made of. A view is a node under a type that knows its rule.

use crate::lr::elided::{Holder, BASE};
use crate::prelude::*;
use crate::tables::{Tables, NO_FIELD};
use crate::tree::node::Node;
use crate::tree::{NodeId, NodeKind, Tree};

/// A node, seen as one of the grammar's rules or alternatives.
pub trait View<'a>: Copy {
    /// The view of the node, if it is of this kind.
    fn cast(node: Node<'a>) -> Option<Self>;

    /// The node itself. For a variant that holds just a child, it is that child.
    fn node(self) -> Node<'a>;

    /// Every view of this kind from `node` down, in the order of the input.
    fn within(node: Node<'a>) -> impl Iterator<Item = Self> {
        let mut todo = vec![node];
        core::iter::from_fn(move || loop {
            let node = todo.pop()?;
            todo.extend(node.children_backwards());
            if let Some(view) = Self::cast(node) {
                return Some(view);
            }
        })
    }
}

impl<'a> View<'a> for Node<'a> {
    fn cast(node: Node<'a>) -> Option<Self> {
        Some(node)
    }

    fn node(self) -> Node<'a> {
        self
    }
}

/// Which children an accessor gives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Slot {
    /// Those of the field whose name has this number in `Tables::names`.
    Field(u32),
    /// Those of this rule, or this kind of token, that are in no field.
    Rule(u32),
    Token(u32),
    All,
}

/// Whether the node's tree was made with these tables. One of another grammar was not, and neither
/// was one that still has its syntax macros.
#[inline]
pub fn is_made_with(node: Node, tables: &Tables) -> bool {
    core::ptr::eq(node.tree.tables.caches, tables.caches)
}

#[inline]
pub fn production(node: Node, tables: &Tables) -> Option<u32> {
    match node.kind() {
        NodeKind::Production(production) if is_made_with(node, tables) => Some(production),
        _ => None,
    }
}

/// A node with its production, which selects the variant of an enum view. A visitor's walk also
/// knows the productions of the nodes just below, so nested enums are built without the tree.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub node: Node<'a>,
    /// The node's production. It is not used for a token.
    pub production: u32,
    /// The holders of the same tail that lie inside it, and the production of that tail's base.
    /// They are empty and `None` if they are not known, or if the node is the base.
    pub inner: &'a [Holder],
    pub base: Option<u32>,
}

impl<'a> Place<'a> {
    #[inline]
    pub fn of(node: Node<'a>) -> Place<'a> {
        Place::alone(node, node.kind().number())
    }

    #[inline(always)]
    pub fn alone(node: Node<'a>, production: u32) -> Place<'a> {
        Place {
            node,
            production,
            inner: &[],
            base: None,
        }
    }

    #[inline(always)]
    pub fn at(tree: &'a Tree<'a>, at: NodeId, production: u32) -> Place<'a> {
        Place::alone(Node { tree, at }, production)
    }

    /// The only child of a production of one symbol.
    #[inline(always)]
    pub fn sole(self) -> Place<'a> {
        let Place { node, base, .. } = self;
        let at_step = |step: u32| node.to(NodeId { step, ..node.at });
        match (self.inner.split_last(), base) {
            (Some((next, inner)), _) => Place {
                node: at_step(next.step),
                production: next.production,
                inner,
                base,
            },
            (None, Some(production)) => Place::alone(at_step(BASE), production),
            (None, None) => {
                let (at, production) = Place::last_child(node);
                Place::alone(node.to(at), production)
            }
        }
    }

    #[cold]
    #[inline]
    fn last_child(node: Node) -> (NodeId, u32) {
        let at = node.tree.before(node.at);
        (at, node.tree.kind(at).number())
    }
}

fn backwards(node: Node<'_>, slot: Slot) -> impl Iterator<Item = Node<'_>> {
    let slot_of = move |field: u32, child: Node| match child.kind() {
        _ if field != NO_FIELD => Slot::Field(field),
        NodeKind::Token(kind) => Slot::Token(kind),
        NodeKind::Production(production) => Slot::Rule(node.tree.tables.rule(production)),
    };
    node.fields_backwards(true)
        .filter(move |&(field, child)| slot == Slot::All || slot_of(field, child) == slot)
        .map(|(_, child)| child)
}

/// The child in a slot that holds at most one.
pub fn optional<'a, V: View<'a>>(node: Node<'a>, slot: Slot) -> Option<V> {
    fn find(node: Node<'_>, slot: Slot) -> Option<Node<'_>> {
        backwards(node, slot).next()
    }
    V::cast(find(node, slot)?)
}

/// The child in a slot that the grammar always fills. Recovery fills it too.
pub fn one<'a, V: View<'a>>(node: Node<'a>, slot: Slot) -> V {
    optional(node, slot).expect("a tree is a derivation of its grammar")
}

pub fn many<'a, V: View<'a>>(node: Node<'a>, slot: Slot) -> Views<'a, V> {
    fn find(node: Node<'_>, slot: Slot) -> Vec<Node<'_>> {
        backwards(node, slot).collect()
    }
    Views {
        backwards: find(node, slot).into_iter(),
        view: core::marker::PhantomData,
    }
}

/// Some children of a node, from left to right.
#[derive(Clone, Debug)]
pub struct Views<'a, V> {
    backwards: alloc::vec::IntoIter<Node<'a>>,
    view: core::marker::PhantomData<V>,
}

impl<'a, V: View<'a>> Iterator for Views<'a, V> {
    type Item = V;

    fn next(&mut self) -> Option<V> {
        V::cast(self.backwards.next_back()?)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.backwards.size_hint()
    }
}

impl<'a, V: View<'a>> DoubleEndedIterator for Views<'a, V> {
    fn next_back(&mut self) -> Option<V> {
        V::cast(self.backwards.next()?)
    }
}

impl<'a, V: View<'a>> ExactSizeIterator for Views<'a, V> {}
