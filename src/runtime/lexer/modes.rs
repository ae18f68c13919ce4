//! The lexer's stack of modes. Cursors share its entries, so a copy takes constant time.

use alloc::sync::Arc;
use core::ops::Range;

/// An entry of the stack of modes.
#[derive(Clone, Default)]
pub struct Frame {
    pub mode: u32,
    /// Where the match that entered the mode begins.
    pub opened: usize,
    pub captured: Range<usize>,
}

/// `opened` is only for messages. It is ignored, so that cursors with the same future are equal.
impl PartialEq for Frame {
    fn eq(&self, other: &Frame) -> bool {
        self.mode == other.mode && self.captured == other.captured
    }
}

/// The modes that the lexer will return to.
#[derive(Clone, Default)]
pub struct ModeStack {
    top: Option<Arc<(Frame, ModeStack)>>,
    depth: usize,
}

impl ModeStack {
    pub fn depth(&self) -> usize {
        self.depth
    }

    pub fn push(&mut self, frame: Frame) {
        let depth = self.depth + 1;
        let top = Some(Arc::new((frame, core::mem::take(self))));
        *self = ModeStack { top, depth };
    }

    pub fn pop(&mut self) -> Option<Frame> {
        let frame;
        (frame, *self) = Arc::unwrap_or_clone(self.top.take()?);
        Some(frame)
    }

    /// The frames from the top down.
    pub fn frames(&self) -> impl Iterator<Item = &Frame> {
        self.entries().map(|entry| &entry.0)
    }

    fn entries(&self) -> impl Iterator<Item = &Arc<(Frame, ModeStack)>> {
        core::iter::successors(self.top.as_ref(), |entry| entry.1.top.as_ref())
    }
}

impl PartialEq for ModeStack {
    fn eq(&self, other: &ModeStack) -> bool {
        let pairs = self.entries().zip(other.entries());
        let mut unshared = pairs.take_while(|(one, other)| !Arc::ptr_eq(one, other));
        self.depth == other.depth && unshared.all(|(one, other)| one.0 == other.0)
    }
}

/// Drops the entries in a loop, since a deep stack would overflow the call stack.
impl Drop for ModeStack {
    fn drop(&mut self) {
        while let Some((_, mut below)) = self.top.take().and_then(Arc::into_inner) {
            self.top = below.top.take();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stack(modes: impl IntoIterator<Item = u32>, opened: usize) -> ModeStack {
        let mut stack = ModeStack::default();
        for mode in modes {
            stack.push(Frame {
                mode,
                opened,
                captured: 0..0,
            });
        }
        stack
    }

    #[test]
    fn stacks_are_equal_by_their_modes() {
        assert!(stack([1, 2], 0) == stack([1, 2], 9));
        assert!(stack([1, 2], 0) != stack([3, 2], 0));
        assert!(stack([2], 0) != stack([1, 2], 0));
    }

    #[test]
    fn popping_a_copy_leaves_a_deep_stack_whole() {
        let deep = stack(0..1_000_000, 0);
        let mut copy = deep.clone();
        assert_eq!(copy.pop().map(|frame| frame.mode), Some(999_999));
        assert_eq!((copy.depth(), deep.frames().count()), (999_999, 1_000_000));
    }
}
