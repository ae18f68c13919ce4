//! The walk of the generated visitors.
//!
//! A tree stores each node after its children, and a visitor wants it before them. So the walk
//! first links the entries that begin at each leaf, from the outermost in. It then goes through the
//! entries once: at a leaf it enters all that begins there, and at each entry it leaves what ends
//! there.

use super::node::Node;
use super::tables::Tables;
use super::tails::BASE;
use super::tree::{At, What};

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

/// A visitor, as the walk sees it. It is given each rule's node with the rule's number.
pub trait Hooks<'a> {
    fn enter(&mut self, rule: u32, node: Node<'a>) -> Next;
    fn leave(&mut self, rule: u32, node: Node<'a>);
    fn token(&mut self, node: Node<'a>);
}

struct Walk<'a, 'h, H> {
    root: Node<'a>,
    hooks: &'h mut H,
    /// The nodes that are entered and not yet left, with their rules.
    open: Vec<(u32, At)>,
}

/// Walks from `root` down in the order of the input, without recursion.
#[inline]
pub fn visit<'a>(root: Node<'a>, tables: &Tables, hooks: &mut impl Hooks<'a>) {
    let open = Vec::new();
    let mut walk = Walk { root, hooks, open };
    match root.what() {
        _ if !super::view::is_made_with(root, tables) => {}
        What::Token(_) => walk.hooks.token(root),
        _ if root.tree.bounds(root.at).is_none() => drop(walk.visit_empty(root.at)),
        _ => drop(walk.visit_root()),
    }
}

/// Each method gives `None` if the visitor has stopped.
impl<'a, H: Hooks<'a>> Walk<'a, '_, H> {
    /// The last step of the entry's tail that belongs to the root.
    #[inline]
    fn top(&self, entry: u32) -> At {
        if entry == self.root.at.entry {
            return self.root.at;
        }
        self.root.tree.top(entry)
    }

    #[inline]
    fn visit_root(&mut self) -> Option<()> {
        let tree = self.root.tree;
        let last = self.root.at.entry;
        let first = tree.first_entry(last);
        // A leaf's link is the outermost entry that begins with it. Any other's is the next one in.
        let mut links = vec![0; (last - first + 1) as usize];
        for entry in first..last + 1 {
            let leaf = (tree.first_entry(entry) - first) as usize;
            links[(entry - first) as usize] = links[leaf];
            links[leaf] = entry;
        }
        let mut entry = first;
        while entry <= last {
            let mut passed = None;
            if tree.first_entry(entry) == entry {
                passed = self.enter_down_to(entry, |from| links[(from - first) as usize])?;
            }
            let top = self.top(passed.map_or(entry, |at| at.entry));
            let tail = tree.tail(top.step);
            if passed.is_some() || tail.has_shown_empty {
                self.finish_slowly(top, passed)?;
            } else {
                let base = At { step: BASE, ..top };
                let count =
                    tail.shown_holders as usize + usize::from(tree.shown_rule(base).is_some());
                self.leave(count);
            }
            entry = top.entry + 1;
        }
        Some(())
    }

    /// Enters the nodes that begin at the leaf, up to one whose children the visitor passes over.
    #[inline]
    fn enter_down_to(&mut self, leaf: u32, link: impl Fn(u32) -> u32) -> Option<Option<At>> {
        let tree = self.root.tree;
        let mut at = self.top(link(leaf));
        loop {
            at.step = tree.tail(at.step).shown_holder;
            if let Some(rule) = tree.shown_rule(at) {
                self.open.push((rule, at));
                match self.hooks.enter(rule, self.root.to(at)) {
                    Next::Children => {}
                    Next::Sibling => return Some(Some(at)),
                    Next::Stop => return None,
                }
            }
            if at.step != BASE {
                at.step = tree.tail(at.step).before;
            } else if at.entry != leaf {
                at = tree.top(link(at.entry));
            } else {
                break;
            }
        }
        if self.root.to(at).is_token() {
            self.hooks.token(self.root.to(at));
        }
        Some(None)
    }

    #[inline]
    fn leave(&mut self, count: usize) {
        let kept = self.open.len() - count;
        for &(rule, at) in self.open[kept..].iter().rev() {
            self.hooks.leave(rule, self.root.to(at));
        }
        self.open.truncate(kept);
    }

    /// Leaves an entry and its tail, from the node that was passed over if there is one.
    #[inline(never)]
    fn finish_slowly(&mut self, top: At, passed: Option<At>) -> Option<()> {
        let tree = self.root.tree;
        let lowest = passed.unwrap_or(At { step: BASE, ..top });
        // The steps that hold the base, and the outermost empty ones.
        let mut steps = vec![top];
        let is_empty = |at: At| tree.outside(at).entry == at.entry;
        while let Some(&at) = steps.last().filter(|&&at| at != lowest) {
            steps.push(if is_empty(at) {
                tree.outside(at)
            } else {
                tree.before(at)
            });
        }
        for &at in steps.iter().rev() {
            if is_empty(at) {
                self.visit_empty(at)?;
            } else {
                self.leave(usize::from(tree.shown_rule(at).is_some()));
            }
        }
        Some(())
    }

    /// Visits a subtree that has no token.
    #[inline(never)]
    fn visit_empty(&mut self, top: At) -> Option<()> {
        let mut todo = vec![(top, false)];
        while let Some((at, is_done)) = todo.pop() {
            let node = self.root.to(at);
            match node.tree.shown_rule(at) {
                Some(rule) if is_done => {
                    self.hooks.leave(rule, node);
                    continue;
                }
                Some(rule) => {
                    todo.push((at, true));
                    match self.hooks.enter(rule, node) {
                        Next::Children => {}
                        Next::Sibling => continue,
                        Next::Stop => return None,
                    }
                }
                None => {}
            }
            todo.extend(node.children_backwards().map(|child| (child.at, false)));
        }
        Some(())
    }
}
