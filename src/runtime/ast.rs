//! What the generated tree types are made of.

use std::ops::{Deref, DerefMut, Range};

/// A token in a tree: its text or, for a token with a type, its value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Leaf<T> {
    /// The text or the value.
    pub value: T,
    /// The token's place in the input.
    pub span: Range<usize>,
}

/// A box for a node that may contain its own kind. Unlike `Box`, it drops a tree of any depth in
/// bounded stack.
#[derive(Clone, PartialEq, Eq)]
pub struct Child<T: Nested>(Option<Box<T>>);

/// A type that may hold [`Child`] nodes.
#[doc(hidden)]
pub trait Nested {
    /// Moves the nearest `Child` nodes out.
    fn detach<'a>(&mut self, detached: &mut Vec<Box<dyn Nested + 'a>>)
    where
        Self: 'a;
}

impl<T: Nested> Child<T> {
    /// Boxes a node.
    pub fn new(node: T) -> Self {
        Child(Some(Box::new(node)))
    }

    /// Takes the node out of its box.
    pub fn into_inner(mut self) -> T {
        *self.0.take().expect("only dropping empties a child")
    }
}

impl<T: Nested> Deref for Child<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_deref().expect("only dropping empties a child")
    }
}

impl<T: Nested> DerefMut for Child<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0
            .as_deref_mut()
            .expect("only dropping empties a child")
    }
}

impl<T: Nested + std::fmt::Debug> std::fmt::Debug for Child<T> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        T::fmt(self, out)
    }
}

impl<T: Nested> Drop for Child<T> {
    fn drop(&mut self) {
        thread_local!(static DEPTH: std::cell::Cell<u32> = const { std::cell::Cell::new(0) });
        // Plain recursion is faster, and safe while it is shallow.
        let depth = DEPTH.get();
        if depth < 32 {
            DEPTH.set(depth + 1);
            self.0 = None;
            return DEPTH.set(depth);
        }
        let mut detached = Vec::new();
        for node in self.0.iter_mut() {
            node.detach(&mut detached);
        }
        while let Some(mut node) = detached.pop() {
            node.detach(&mut detached);
        }
    }
}

impl<T: Nested> Nested for Child<T> {
    fn detach<'a>(&mut self, detached: &mut Vec<Box<dyn Nested + 'a>>)
    where
        Self: 'a,
    {
        if let Some(node) = self.0.take() {
            detached.push(node);
        }
    }
}

impl<T: Nested> Nested for Vec<T> {
    fn detach<'a>(&mut self, detached: &mut Vec<Box<dyn Nested + 'a>>)
    where
        Self: 'a,
    {
        for item in self.iter_mut() {
            item.detach(detached);
        }
    }
}

impl<T: Nested> Nested for Option<T> {
    fn detach<'a>(&mut self, detached: &mut Vec<Box<dyn Nested + 'a>>)
    where
        Self: 'a,
    {
        for item in self.iter_mut() {
            item.detach(detached);
        }
    }
}
