//! The tokens of the generated tree types.

use core::ops::Range;

/// A token in a tree: its text or, for a token with a type, its value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Leaf<T> {
    /// The text or the value.
    pub value: T,
    /// The token's place in the input.
    pub span: Range<usize>,
}
