//! The walk of the generated visitors.
//!
//! A tree stores each node after its children, and a visitor wants it before them. So the walk
//! first links the entries that begin at each leaf, from the outermost in. It then goes through the
//! leaves: at each it enters all that begins there, and leaves what is stored up to the next.
//!
//! Nothing that leaves can panic or loop for ever. So the compiler drops all of that for a visitor
//! that has no `leave_` method.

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

/// A visitor, as the walk sees it. It may be given helpers too, and passes over them.
pub trait Hooks<'a> {
    fn on_enter(&mut self, place: Place<'a>) -> Next;
    /// It takes no struct, since a reference that is read from one can keep an idle call alive.
    fn on_leave(&mut self, tree: &'a Tree<'a>, at: NodeId, production: u32);
    fn on_token(&mut self, node: Node<'a>);
}

/// Walks from `root` down in the order of the input, without recursion.
#[inline]
pub fn visit<'a, H: Hooks<'a> + ?Sized>(root: Node<'a>, tables: &Tables, hooks: &mut H) {
    match root.what() {
        _ if !crate::tree::view::is_made_with(root, tables) => {}
        NodeKind::Token(_) => hooks.on_token(root),
        _ if root.tree.bounds(root.at).is_none() => drop(visit_empty(root, hooks)),
        _ => drop(visit_root(root, hooks)),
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
    /// `entries` begin at number `offset` of the tree. No branch here depends on them.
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
    /// The visitor passes over this node's children.
    Passed(NodeId),
    Stop,
}

#[inline(always)]
fn heed(next: Next, at: NodeId) -> Result<(), Halt> {
    match next {
        Next::Children => Ok(()),
        Next::Sibling => Err(Halt::Passed(at)),
        Next::Stop => Err(Halt::Stop),
    }
}

/// The tree's arrays, at hand. `entries` and `links` are the root's, and begin at entry `offset`.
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
    fn enter_down_to<H: Hooks<'a> + ?Sized>(&self, leaf: u32, hooks: &mut H) -> Result<(), Halt> {
        let tables = &self.root.tree.tables;
        let last = self.entries[leaf as usize];
        let mut position = self.links[leaf as usize];
        while position != leaf {
            let entry = self.entries[position as usize];
            let inner = self.links[position as usize];
            let base = self.enter_tail(position, entry, hooks)?;
            if tables.is_shown(entry.what().number()) {
                heed(
                    hooks.on_enter(Place::alone(base, entry.what().number())),
                    base.at,
                )?;
            }
            position = inner;
        }
        let base = self.enter_tail(leaf, last, hooks)?;
        match last.what() {
            NodeKind::Token(_) => hooks.on_token(base),
            NodeKind::Production(production) if !tables.is_shown(production) => {}
            NodeKind::Production(_) => heed(enter_empty(base.tree, base.at, hooks), base.at)?,
        }
        Ok(())
    }

    /// Enters the holders of an entry's tail, and gives its base.
    #[inline(always)]
    fn enter_tail<H: Hooks<'a> + ?Sized>(
        &self,
        position: u32,
        entry: Entry,
        hooks: &mut H,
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
                    base: Some(entry.what().number()),
                };
                heed(hooks.on_enter(place), place.node.at)?;
                holders = inner;
            }
        }
        Ok(at_step(BASE))
    }
}

// The functions below give `None` if the visitor has stopped.

#[inline(never)]
fn visit_root<'a, H: Hooks<'a> + ?Sized>(root: Node<'a>, hooks: &mut H) -> Option<()> {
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
        match walk.enter_down_to(leaf, hooks) {
            Ok(()) if has_shown_empty => {
                leave_slowly(root, leaf + offset..up_to(leaves), None, hooks)?
            }
            Ok(()) => (leaf + offset..up_to(leaves))
                .for_each(|entry| leave(tree, top(root, entry), hooks)),
            Err(Halt::Passed(at)) => {
                leaves = &leaves[leaves.partition_point(|leaf| leaf + offset <= at.entry)..];
                leave_slowly(root, at.entry..up_to(leaves), Some(at.step), hooks)?;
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
fn leave<'a, H: Hooks<'a> + ?Sized>(tree: &'a Tree<'a>, top: NodeId, hooks: &mut H) {
    if let NodeKind::Production(production) = tree.entry(top.entry).what() {
        hooks.on_leave(tree, NodeId { step: BASE, ..top }, production);
    }
    let holders = tree.tails.holders.get(tree.tails.step(top.step).holders());
    for &Holder { step, production } in holders.unwrap_or(&[]) {
        hooks.on_leave(tree, NodeId { step, ..top }, production);
    }
}

/// Leaves entries whose tails may have empty nodes. It begins at the step that was passed over, if
/// there is one.
#[inline(never)]
fn leave_slowly<'a, H: Hooks<'a> + ?Sized>(
    root: Node<'a>,
    entries: Range<u32>,
    mut passed: Option<u32>,
    hooks: &mut H,
) -> Option<()> {
    for entry in entries {
        let top = top(root, entry);
        match passed.take() {
            None if !root.tree.tails.step(top.step).has_shown_empty => leave(root.tree, top, hooks),
            lowest => go_up(lowest.unwrap_or(BASE), root.to(top), hooks)?,
        }
    }
    Some(())
}

/// Goes up a tail. It leaves the steps that hold the base, and visits the empty ones.
fn go_up<'a, H: Hooks<'a> + ?Sized>(lowest: u32, top: Node<'a>, hooks: &mut H) -> Option<()> {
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
            visit_empty(node, hooks)?;
        } else if !node.is_token() {
            hooks.on_leave(node.tree, node.at, node.what().number());
        }
    }
    Some(())
}

/// Visits a subtree that has no token.
#[inline(never)]
fn visit_empty<'a, H: Hooks<'a> + ?Sized>(top: Node<'a>, hooks: &mut H) -> Option<()> {
    let mut todo = vec![(top, false)];
    while let Some((node, is_done)) = todo.pop() {
        if is_done {
            hooks.on_leave(node.tree, node.at, node.what().number());
            continue;
        }
        todo.push((node, true));
        match enter_empty(node.tree, node.at, hooks) {
            Next::Children => todo.extend(node.children_backwards().map(|child| (child, false))),
            Next::Sibling => {}
            Next::Stop => return None,
        }
    }
    Some(())
}

/// It is not inlined, so that the rare cases share one copy of the hooks.
#[inline(never)]
fn enter_empty<'a, H: Hooks<'a> + ?Sized>(tree: &'a Tree<'a>, at: NodeId, hooks: &mut H) -> Next {
    hooks.on_enter(Place::of(Node { tree, at }))
}
