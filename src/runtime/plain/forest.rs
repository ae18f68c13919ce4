//! The forest of a grammar with no conflict, which is one tree.

use super::count::{Ambiguity, Count};
use super::tree::Tree;

/// Every derivation of an input. This grammar gives just one.
pub struct Forest<'a>(Tree<'a>);

pub fn of_tree(tree: Tree<'_>) -> Forest<'_> {
    Forest(tree)
}

impl<'a> Forest<'a> {
    /// The chosen tree.
    pub fn tree(&self) -> Tree<'a> {
        self.0.clone()
    }

    /// All trees.
    pub fn trees(&self) -> impl Iterator<Item = Tree<'a>> + '_ {
        std::iter::once_with(|| self.tree())
    }

    /// The number of derivations.
    pub fn count(&self) -> Count {
        1.into()
    }

    /// Where the rules leave a choice.
    pub fn ambiguities(&self) -> Vec<Ambiguity<'a>> {
        Vec::new()
    }
}

impl std::fmt::Debug for Forest<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Forest")
            .field("tree", &self.0)
            .field("ambiguities", &self.ambiguities())
            .finish()
    }
}
