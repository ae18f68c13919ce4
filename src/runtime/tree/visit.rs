//! The walk of the generated visitors.
//!
//! A tree stores each node after its children, and a visitor wants it before them. So the walk
//! first links the entries that begin at each leaf, from the outermost in. It then goes through the
//! leaves: at each it enters all that begins there, and leaves what is stored up to the next.
//!
//! The code that calls the `leave_` methods cannot panic or loop for ever, and has no other side
//! effect. So the compiler removes it for a visitor that has no such method.

use crate::lr::elided::{Holder, TailStep, BASE};
use crate::prelude::*;
use crate::tables::Tables;
use crate::tree::node::Node;
use crate::tree::view::Place;
use crate::tree::{Entry, NodeId, NodeKind, Tree};
use core::ops::Range;

/// What a visitor does after it has entered a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    /// Goes on with the node's children.
    Children,
    /// Passes over them, and leaves the node.
    Sibling,
    /// Ends the visit at once.
    Stop,
}

/// Calls the methods of a grammar's visitor. It may be given helper rules too, and ignores them.
///
/// The visitor is not `Self`, since generated code could not implement this trait of another crate
/// for every type that implements its own trait `Visitor`.
pub trait Hooks<'a> {
    type Visitor: ?Sized;

    fn on_enter(visitor: &mut Self::Visitor, place: Place<'a>) -> Next;
    /// It takes no `Place`, since reading a reference out of a struct can keep the compiler from
    /// removing a call that does nothing.
    fn on_leave(visitor: &mut Self::Visitor, tree: &'a Tree<'a>, at: NodeId, production: u32);
    fn on_token(visitor: &mut Self::Visitor, node: Node<'a>);
}

/// Walks from `root` down in the order of the input, without recursion.
#[inline]
pub fn visit<'a, H: Hooks<'a>>(root: Node<'a>, tables: &Tables, visitor: &mut H::Visitor) {
    match root.kind() {
        _ if !crate::tree::view::is_made_with(root, tables) => {}
        NodeKind::Token(_) => H::on_token(visitor, root),
        _ if root.tree.bounds(root.at).is_none() => drop(visit_empty::<H>(root, visitor)),
        _ => drop(visit_root::<H>(root, visitor)),
    }
}

/// The order in which the entries of a subtree are entered. Its numbers count from the first entry.
struct Order {
    /// The entries that have no child, from left to right.
    leaves: Vec<u32>,
    /// For a leaf, the outermost entry that begins with it. For any other entry, its first child.
    links: Vec<u32>,
}

impl Order {
    /// `entries` begin at number `offset` of the tree. The loop has no branch that depends on them,
    /// since it would be mispredicted often.
    #[inline(never)]
    fn of(entries: &[Entry], offset: u32) -> Order {
        let mut leaves = vec![0; entries.len()];
        let mut links = vec![0; entries.len()];
        let mut count = 0;
        for (own, entry) in (0..entries.len()).zip(entries) {
            let first = entry.first(own, offset);
            links[own] = links[first];
            links[first] = own as u32;
            leaves[count] = own as u32;
            count += usize::from(first == own);
        }
        leaves.truncate(count);
        Order { leaves, links }
    }
}

/// Why the walk does not go further down.
enum Halt {
    /// The visitor skips this node's children.
    Skip(NodeId),
    Stop,
}

#[inline(always)]
fn halt_unless_children(next: Next, at: NodeId) -> Result<(), Halt> {
    match next {
        Next::Children => Ok(()),
        Next::Sibling => Err(Halt::Skip(at)),
        Next::Stop => Err(Halt::Stop),
    }
}

/// The tree's arrays, held here to save an indirection. `entries` and `links` cover the subtree of
/// `root`, and begin at entry `offset`.
struct Walk<'a, 'w> {
    root: Node<'a>,
    offset: u32,
    entries: &'a [Entry],
    links: &'w [u32],
    steps: &'a [TailStep],
    holders: &'a [Holder],
}

impl<'a> Walk<'a, '_> {
    /// Enters the nodes that begin at the leaf.
    #[inline(always)]
    fn enter_down_to<H: Hooks<'a>>(&self, leaf: u32, visitor: &mut H::Visitor) -> Result<(), Halt> {
        let tables = &self.root.tree.tables;
        let last = self.entries[leaf as usize];
        let mut position = self.links[leaf as usize];
        while position != leaf {
            let entry = self.entries[position as usize];
            let inner = self.links[position as usize];
            let base = self.enter_tail::<H>(position, entry, visitor)?;
            if tables.is_shown(entry.kind().number()) {
                halt_unless_children(
                    H::on_enter(visitor, Place::alone(base, entry.kind().number())),
                    base.at,
                )?;
            }
            position = inner;
        }
        let base = self.enter_tail::<H>(leaf, last, visitor)?;
        match last.kind() {
            NodeKind::Token(_) => H::on_token(visitor, base),
            NodeKind::Production(production) if !tables.is_shown(production) => {}
            NodeKind::Production(_) => {
                halt_unless_children(enter_empty::<H>(base.tree, base.at, visitor), base.at)?
            }
        }
        Ok(())
    }

    /// Enters the holders of an entry's tail, and gives its base.
    #[inline(always)]
    fn enter_tail<H: Hooks<'a>>(
        &self,
        position: u32,
        entry: Entry,
        visitor: &mut H::Visitor,
    ) -> Result<Node<'a>, Halt> {
        let number = position + self.offset;
        let at_step = |step: u32| {
            self.root.to(NodeId {
                entry: number,
                step,
            })
        };
        if entry.tail != BASE {
            let is_root = position as usize == self.entries.len() - 1;
            let tail = if is_root {
                self.root.at.step
            } else {
                entry.tail
            };
            let mut holders = &self.holders[self.steps[tail as usize].holders()];
            while let Some((holder, inner)) = holders.split_last() {
                let place = Place {
                    node: at_step(holder.step),
                    production: holder.production,
                    inner,
                    base: Some(entry.kind().number()),
                };
                halt_unless_children(H::on_enter(visitor, place), place.node.at)?;
                holders = inner;
            }
        }
        Ok(at_step(BASE))
    }
}

// The functions below give `None` if the visitor has stopped.

#[inline(never)]
fn visit_root<'a, H: Hooks<'a>>(root: Node<'a>, visitor: &mut H::Visitor) -> Option<()> {
    let tree = root.tree;
    let offset = tree.first_entry(root.at.entry);
    let entries = &tree.entries[offset as usize..=root.at.entry as usize];
    let order = Order::of(entries, offset);
    let walk = Walk {
        root,
        offset,
        entries,
        links: &order.links[..entries.len()],
        steps: &tree.tails.steps,
        holders: &tree.tails.holders,
    };
    let has_shown_empty = tree.tails.has_shown_empty;
    let mut leaves = &order.leaves[..];
    while let Some((&leaf, later)) = leaves.split_first() {
        leaves = later;
        let up_to = |leaves: &[u32]| {
            leaves
                .first()
                .map_or(root.at.entry + 1, |leaf| leaf + offset)
        };
        match walk.enter_down_to::<H>(leaf, visitor) {
            Ok(()) if has_shown_empty => {
                leave_slowly::<H>(root, leaf + offset..up_to(leaves), None, visitor)?
            }
            Ok(()) => (leaf + offset..up_to(leaves))
                .for_each(|entry| leave::<H>(tree, top(root, entry), visitor)),
            Err(Halt::Skip(at)) => {
                leaves = &leaves[leaves.partition_point(|leaf| leaf + offset <= at.entry)..];
                leave_slowly::<H>(root, at.entry..up_to(leaves), Some(at.step), visitor)?;
            }
            Err(Halt::Stop) => return None,
        }
    }
    Some(())
}

/// The last step of the entry's tail that belongs to the root.
#[inline(always)]
fn top(root: Node, entry: u32) -> NodeId {
    if entry == root.at.entry {
        return root.at;
    }
    root.tree.top(entry)
}

/// Leaves an entry and its tail, in which no node is empty.
#[inline]
fn leave<'a, H: Hooks<'a>>(tree: &'a Tree<'a>, top: NodeId, visitor: &mut H::Visitor) {
    if let NodeKind::Production(production) = tree.entry(top.entry).kind() {
        H::on_leave(visitor, tree, NodeId { step: BASE, ..top }, production);
    }
    let holders = tree.tails.holders.get(tree.tails.step(top.step).holders());
    for &Holder { step, production } in holders.unwrap_or(&[]) {
        H::on_leave(visitor, tree, NodeId { step, ..top }, production);
    }
}

/// Leaves entries whose tails may have empty nodes. It begins at the step that was passed over, if
/// there is one.
#[inline(never)]
fn leave_slowly<'a, H: Hooks<'a>>(
    root: Node<'a>,
    entries: Range<u32>,
    mut passed: Option<u32>,
    visitor: &mut H::Visitor,
) -> Option<()> {
    for entry in entries {
        let top = top(root, entry);
        match passed.take() {
            None if !root.tree.tails.step(top.step).has_shown_empty => {
                leave::<H>(root.tree, top, visitor)
            }
            lowest => go_up::<H>(lowest.unwrap_or(BASE), root.to(top), visitor)?,
        }
    }
    Some(())
}

/// Goes up a tail. It leaves the steps that hold the base, and visits the empty ones.
fn go_up<'a, H: Hooks<'a>>(lowest: u32, top: Node<'a>, visitor: &mut H::Visitor) -> Option<()> {
    let tree = top.tree;
    // The steps that hold the base, and the outermost empty ones.
    let mut steps = vec![top.at];
    let is_empty = |at: NodeId| tree.outside(at).entry == at.entry;
    while let Some(&at) = steps.last().filter(|at| at.step != lowest) {
        steps.push(if is_empty(at) {
            tree.outside(at)
        } else {
            tree.before(at)
        });
    }
    for node in steps.iter().rev().map(|&at| top.to(at)) {
        if is_empty(node.at) {
            visit_empty::<H>(node, visitor)?;
        } else if !node.is_token() {
            H::on_leave(visitor, node.tree, node.at, node.kind().number());
        }
    }
    Some(())
}

/// Visits a subtree that has no token.
#[inline(never)]
fn visit_empty<'a, H: Hooks<'a>>(top: Node<'a>, visitor: &mut H::Visitor) -> Option<()> {
    let mut todo = vec![(top, false)];
    while let Some((node, is_done)) = todo.pop() {
        if is_done {
            H::on_leave(visitor, node.tree, node.at, node.kind().number());
            continue;
        }
        todo.push((node, true));
        match enter_empty::<H>(node.tree, node.at, visitor) {
            Next::Children => todo.extend(node.children_backwards().map(|child| (child, false))),
            Next::Sibling => {}
            Next::Stop => return None,
        }
    }
    Some(())
}

/// It is not inlined, so that the rare cases share one copy of the hooks.
#[inline(never)]
fn enter_empty<'a, H: Hooks<'a>>(tree: &'a Tree<'a>, at: NodeId, visitor: &mut H::Visitor) -> Next {
    H::on_enter(visitor, Place::of(Node { tree, at }))
}
