//! A visitor that is handed the view of every rule of `std:java`, and every token.

use crate::parsers::yard_java::yard::views::*;
use crate::parsers::yard_java::yard::{Next, Node, Tree};
use std::hint::black_box;

struct Counter(usize);

macro_rules! hooks {
    ($($method:ident $view:ident)*) => {
        impl<'a> Visitor<'a> for Counter {
            fn token(&mut self, token: Node<'a>) {
                self.0 += 1;
                black_box(token);
            }

            $(fn $method(&mut self, view: $view<'a>) -> Next {
                self.0 += 1;
                black_box(view);
                Next::Children
            })*
        }
    };
}

// build.rs lists the visitor's `enter_` methods.
include!(concat!(env!("OUT_DIR"), "/java_hooks.rs"));

/// How many nodes the tree has.
pub fn visit_all(tree: &Tree) -> usize {
    let mut counter = Counter(0);
    counter.visit(tree.root());
    counter.0
}
