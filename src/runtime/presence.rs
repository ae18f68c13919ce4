//! Presence conditions, which say in which configurations of a preprocessor something holds.
//!
//! The graph-structured stack and the forest are generic over them. An ordinary input has one
//! configuration, so its condition is `()`, which takes no room and no time.

/// A set of configurations that is not empty. The default is all of them.
pub trait Presence: Copy + Default + Ord {
    /// What the operations need besides their operands.
    type Logic;
    /// False if there is just one configuration.
    const VARIES: bool;

    /// The configurations that both sets have, if there are any.
    fn and(self, other: Self, logic: &mut Self::Logic) -> Option<Self>;

    /// Adds configurations to this set, and returns those that are new, if there are any.
    fn add(&mut self, other: Self, logic: &mut Self::Logic) -> Option<Self>;
}

impl Presence for () {
    type Logic = ();
    const VARIES: bool = false;

    #[inline(always)]
    fn and(self, _: (), _: &mut ()) -> Option<()> {
        Some(())
    }

    #[inline(always)]
    fn add(&mut self, _: (), _: &mut ()) -> Option<()> {
        None
    }
}
