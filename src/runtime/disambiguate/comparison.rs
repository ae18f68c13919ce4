//! Compares two derivations of one symbol from one place, in the order in which ANTLR tries them.
//!
//! The comparison goes down both derivations to their first difference. It takes one step at a time
//! and leaves it to the caller to look up children, so that it also serves a forest in which they
//! depend on the preprocessor's configuration.

use crate::forest::sppf::NodeId;
use crate::tables::{Order, NONE};

/// The top of a derivation.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Derivation<T> {
    /// What the caller needs to find its children.
    pub handle: T,
    /// Its node. Derivations of one symbol that begin and end alike have the same one.
    pub node: NodeId,
    pub end: u32,
    /// `NONE` for a token.
    pub production: u32,
    /// Whether it is a left-recursive alternative, whose first child is the same rule.
    pub is_left_recursive: bool,
    /// The nodes of its first child and of the rest; `NONE` where there is none.
    pub children: [NodeId; 2],
}

/// Which of two derivations is the better.
#[derive(Clone, Copy)]
pub struct Preference {
    pub is_first: bool,
    /// False if one is a prefix of the other, since the shorter may yet be continued.
    pub is_final: bool,
}

/// What the caller must do after a step.
pub enum Next {
    Stop(Preference),
    /// Replace this one of the sides by its first child.
    Shorten(usize),
    /// Replace both sides by their children at this position.
    Descend(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Comparison<T> {
    pub sides: [Derivation<T>; 2],
    /// For each side that has been shortened, the derivation whose first child it is.
    continuations: [Option<Derivation<T>>; 2],
    is_at_top: bool,
}

impl<T: Copy> Comparison<T> {
    pub fn new(sides: [Derivation<T>; 2]) -> Self {
        Comparison {
            sides,
            continuations: [None; 2],
            is_at_top: true,
        }
    }

    /// A left-recursive rule counts as a loop. So both sides are shortened to the longest prefix
    /// that they share, and what they do next decides.
    #[inline]
    pub fn step(&mut self, orders: &[Order]) -> Next {
        let decided = |is_first: bool| {
            Next::Stop(Preference {
                is_first,
                is_final: true,
            })
        };
        let [one, other] = self.sides;
        let has_met = one.node == other.node && self.continuations.iter().any(Option::is_some);
        let longer = usize::from(other.end > one.end);
        let can_shorten = |&side: &usize| !has_met && self.sides[side].is_left_recursive;
        if let Some(side) = [longer, 1 - longer].into_iter().find(can_shorten) {
            self.continuations[side] = Some(self.sides[side]);
            return Next::Shorten(side);
        }
        match core::mem::take(&mut self.continuations) {
            _ if !has_met && (one.production == NONE || other.production == NONE) => {
                return decided(one.end >= other.end)
            }
            _ if !has_met => {}
            [Some(one), Some(other)] => self.sides = [one, other],
            [one, other] => {
                let is_lazy = one
                    .or(other)
                    .is_some_and(|going_on| orders[going_on.production as usize].is_lazy);
                return Next::Stop(Preference {
                    is_first: one.is_some() != is_lazy,
                    is_final: !self.is_at_top,
                });
            }
        }
        let [one, other] = self.sides;
        if one.production != other.production {
            return decided(
                orders[one.production as usize].rank < orders[other.production as usize].rank,
            );
        }
        let differing = usize::from(one.children[0] == other.children[0]);
        let [first, second] = [one.children[differing], other.children[differing]];
        if first == second || first == NodeId::NONE || second == NodeId::NONE {
            return decided(true);
        }
        self.is_at_top = false;
        Next::Descend(differing)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tables::order;

    /// A list of `length` items, whose node has that number. Production 1 adds an item.
    fn list(length: u32) -> Derivation<()> {
        let children = length
            .checked_sub(1)
            .map_or([NONE; 2], |shorter| [shorter, 100 + length])
            .map(NodeId::from_raw);
        Derivation {
            handle: (),
            node: NodeId::from_raw(length),
            end: length,
            production: length.min(1),
            is_left_recursive: length > 0,
            children,
        }
    }

    #[test]
    fn a_greedy_loop_prefers_the_longer_list_and_a_lazy_one_the_shorter() {
        for is_lazy in [false, true] {
            let orders = [order(0, 0, 0, false), order(0, u32::MAX, 0, is_lazy)];
            let mut comparison = Comparison::new([list(3), list(1)]);
            let verdict = loop {
                match comparison.step(&orders) {
                    Next::Stop(verdict) => break verdict,
                    Next::Shorten(side) => {
                        comparison.sides[side] = list(comparison.sides[side].children[0].raw())
                    }
                    Next::Descend(_) => panic!("one list is a prefix of the other"),
                }
            };
            assert_eq!((verdict.is_first, verdict.is_final), (!is_lazy, false));
        }
    }
}
