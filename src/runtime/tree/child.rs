//! The box of the generated tree types.
//!
//! Dropping, cloning, comparing and printing recurse while the tree is shallow, which is fastest.
//! Below that they work on one node at a time, with a list of the boxes that are left. For the last
//! three, the node's derived method runs in a mode in which each `Child` in it is only a placeholder.
//!
//! The depth and the mode are thread-local variables. Without `std` there are none, so dropping
//! always uses the list, and the other three always recurse.

use crate::prelude::*;
#[cfg(feature = "std")]
use core::cell::Cell;
use core::fmt::{self, Debug, Write};
use core::ops::{Deref, DerefMut};

/// The depth at which recursion gives way to a list.
const DEEPEST: u32 = 32;
/// The value of `DEPTH` that selects the mode in which each `Child` is a placeholder.
const PLACEHOLDERS: u32 = u32::MAX;

#[cfg(feature = "std")]
std::thread_local! {
    static DEPTH: Cell<u32> = const { Cell::new(0) };
    /// Whether the text that is being written marks a placeholder.
    static IS_AT_PLACEHOLDER: Cell<bool> = const { Cell::new(false) };
}

#[cfg(not(feature = "std"))]
use self::constant::{DEPTH, IS_AT_PLACEHOLDER};

/// Stand-ins for the thread-local variables, which keep their first values.
#[cfg(not(feature = "std"))]
mod constant {
    pub const DEPTH: Constant<u32> = Constant(0);
    pub const IS_AT_PLACEHOLDER: Constant<bool> = Constant(false);

    pub struct Constant<T>(T);

    impl<T> Constant<T> {
        pub fn get(self) -> T {
            self.0
        }

        pub fn set(self, _: T) {}
    }
}

#[inline]
fn at_depth<T>(depth: u32, work: impl FnOnce() -> T) -> T {
    struct Restore(u32);
    impl Drop for Restore {
        #[inline]
        fn drop(&mut self) {
            DEPTH.set(self.0);
        }
    }
    let _restore = Restore(DEPTH.get());
    DEPTH.set(depth);
    work()
}

/// A box for a node that may contain its own kind. Unlike `Box`, it drops, clones, compares and
/// prints a tree of any depth in bounded stack. Without the feature `std`, that holds only for
/// dropping.
pub struct Child<T: Nested>(Option<Box<T>>);

/// A type that may hold [`Child`] nodes.
#[doc(hidden)]
pub trait Nested {
    /// Moves the nearest `Child` nodes out.
    fn detach<'a>(&mut self, detached: &mut Vec<Box<dyn Nested + 'a>>)
    where
        Self: 'a;
}

/// A type whose nearest `Child` nodes can be printed. It is apart from [`Nested`], so that a
/// program that prints no tree compiles no code for that.
#[doc(hidden)]
pub trait Listed: Debug {
    /// Lists the nearest `Child` nodes, in the order of the fields.
    fn list<'a>(&'a self, listed: &mut Vec<&'a dyn Listed>);
}

/// Work on a pair of nodes, which may add more. It gives false if they differ.
pub struct Job<'a>(Box<Work<'a>>);

type Work<'a> = dyn FnOnce(&mut Vec<Job<'a>>) -> bool + 'a;

/// A type whose nearest `Child` nodes can be paired with those of a value of the same shape.
#[doc(hidden)]
pub trait Paired: Clone + PartialEq {
    fn fill<'a>(&'a self, placeholder: &'a mut Self, jobs: &mut Vec<Job<'a>>);

    fn compare<'a>(&'a self, other: &'a Self, jobs: &mut Vec<Job<'a>>);
}

fn run(mut jobs: Vec<Job>) -> bool {
    at_depth(PLACEHOLDERS, || {
        while let Some(Job(job)) = jobs.pop() {
            if !job(&mut jobs) {
                return false;
            }
        }
        true
    })
}

impl<T: Nested> Child<T> {
    /// Boxes a node.
    pub fn new(node: T) -> Self {
        Child(Some(Box::new(node)))
    }

    /// Takes the node out of its box.
    pub fn into_inner(mut self) -> T {
        *self.0.take().expect("users see no placeholder")
    }
}

impl<T: Nested> Deref for Child<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_deref().expect("users see no placeholder")
    }
}

impl<T: Nested> DerefMut for Child<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_deref_mut().expect("users see no placeholder")
    }
}

impl<T: Nested + Paired> Clone for Child<T> {
    fn clone(&self) -> Self {
        let mut copy = Child(None);
        match DEPTH.get() {
            PLACEHOLDERS => {}
            DEEPEST.. => {
                let mut jobs = Vec::new();
                self.fill(&mut copy, &mut jobs);
                run(jobs);
            }
            depth => copy.0 = at_depth(depth + 1, || self.0.clone()),
        }
        copy
    }
}

impl<T: Nested + Paired> PartialEq for Child<T> {
    fn eq(&self, other: &Self) -> bool {
        match DEPTH.get() {
            PLACEHOLDERS => true,
            DEEPEST.. => {
                let mut jobs = Vec::new();
                self.compare(other, &mut jobs);
                run(jobs)
            }
            depth => at_depth(depth + 1, || self.0 == other.0),
        }
    }
}

impl<T: Nested + Listed> Debug for Child<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match DEPTH.get() {
            PLACEHOLDERS => {
                IS_AT_PLACEHOLDER.set(true);
                let written = out.write_str("\0");
                IS_AT_PLACEHOLDER.set(false);
                written
            }
            DEEPEST.. => at_depth(PLACEHOLDERS, || write_deep(&**self, out)),
            depth => at_depth(depth + 1, || T::fmt(self, out)),
        }
    }
}

/// A node's text, cut at its placeholders.
struct Parts(Vec<String>);

impl Write for Parts {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        match self.0.last_mut() {
            Some(last) if text != "\0" || !IS_AT_PLACEHOLDER.get() => *last += text,
            _ => self.0.push(String::new()),
        }
        Ok(())
    }
}

/// With `{:#?}`, the lines of each node are indented as the line on which it begins.
fn write_deep(root: &dyn Listed, out: &mut fmt::Formatter) -> fmt::Result {
    let mut todo = vec![(String::new(), 0, Some(root))];
    let mut line_indent = 0;
    while let Some((text, indent, then)) = todo.pop() {
        for (number, line) in text.split('\n').enumerate() {
            if number > 0 {
                line_indent = indent + line.len() - line.trim_start_matches(' ').len();
                out.write_str("\n")?;
                out.write_str(&" ".repeat(indent))?;
            }
            out.write_str(line)?;
        }
        let Some(node) = then else { continue };
        let mut parts = Parts(vec![String::new()]);
        if out.alternate() {
            write!(parts, "{node:#?}")?;
        } else {
            write!(parts, "{node:?}")?;
        }
        let mut inner = Vec::new();
        node.list(&mut inner);
        for (number, text) in parts.0.into_iter().enumerate().rev() {
            todo.push((text, line_indent, inner.get(number).copied()));
        }
    }
    Ok(())
}

impl<T: Nested> Drop for Child<T> {
    fn drop(&mut self) {
        let depth = DEPTH.get();
        if cfg!(feature = "std") && depth < DEEPEST {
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

impl<T: Nested + Listed> Listed for Child<T> {
    fn list<'a>(&'a self, listed: &mut Vec<&'a dyn Listed>) {
        listed.push(&**self);
    }
}

impl<T: Nested + Paired> Paired for Child<T> {
    fn fill<'a>(&'a self, placeholder: &'a mut Self, jobs: &mut Vec<Job<'a>>) {
        jobs.push(Job(Box::new(move |jobs| {
            T::fill(
                self,
                &mut **placeholder.0.insert(Box::new(T::clone(self))),
                jobs,
            );
            true
        })));
    }

    fn compare<'a>(&'a self, other: &'a Self, jobs: &mut Vec<Job<'a>>) {
        jobs.push(Job(Box::new(move |jobs| {
            T::compare(self, other, jobs);
            T::eq(self, other)
        })));
    }
}

macro_rules! container {
    ($name:ident) => {
        impl<T: Nested> Nested for $name<T> {
            fn detach<'a>(&mut self, detached: &mut Vec<Box<dyn Nested + 'a>>)
            where
                Self: 'a,
            {
                for item in self.iter_mut() {
                    item.detach(detached);
                }
            }
        }

        impl<T: Listed> Listed for $name<T> {
            fn list<'a>(&'a self, listed: &mut Vec<&'a dyn Listed>) {
                for item in self.iter() {
                    item.list(listed);
                }
            }
        }

        impl<T: Paired> Paired for $name<T> {
            fn fill<'a>(&'a self, placeholder: &'a mut Self, jobs: &mut Vec<Job<'a>>) {
                for (item, placeholder) in self.iter().zip(placeholder.iter_mut()) {
                    item.fill(placeholder, jobs);
                }
            }

            fn compare<'a>(&'a self, other: &'a Self, jobs: &mut Vec<Job<'a>>) {
                for (item, other) in self.iter().zip(other.iter()) {
                    item.compare(other, jobs);
                }
            }
        }
    };
}

container!(Vec);
container!(Option);
