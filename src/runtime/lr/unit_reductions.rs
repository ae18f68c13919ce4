//! A cache that lets the table-driven loop skip reductions.
//!
//! Most of an LR parser's steps are reductions of one symbol, such as those from a name up to an
//! expression. The cache says where such a chain ends, if the sink has no interest in its steps; a
//! full table would be too large. An entry also holds the next action, decoded, so that a step waits
//! for one load and not for four in a row.
//!
//! For a verdict, empty reductions are skipped too. The tree builder also skips them, and gets one
//! number for the whole sequence; see [`crate::lr::elided`].

use crate::lr::elided::{ElidedReductions, BASE};
use crate::lr::Sink;
use crate::prelude::*;
use crate::tables::{operand, tag, Production, Tables, REDUCE, SPLIT};

const LARGEST: usize = 1 << 14;
/// Marks a rule that was just reduced, where there could be a state that was just entered.
pub const REDUCED: u32 = 1 << 31;

/// In an entry of the parser's undo log, the first bit of `Link::empties`.
pub const EMPTIES: u32 = 26;
const MOST_EMPTIES: usize = 15;
/// How many bits of `Link::marks` each mark takes.
const MARK_BITS: u32 = 5;

/// Where a chain of skipped reductions ends.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Link {
    /// The key: the state under the top in the high half, and the top in the low half.
    place: u64,
    /// The rest of the key: the kind of the next token.
    kind: u32,
    /// The state at the end of the chain, and what it does with the token.
    pub state: u32,
    pub action: u32,
    /// If the action is a reduction, this is its rule.
    pub rule: u32,
    /// The reductions that were skipped, for a sink that takes tails.
    pub tail: u32,
    /// How many entries the reduction takes off the stack.
    length: u8,
    /// How many further symbols it has. They are empty, and were never pushed.
    empties: u8,
    /// The marks among the skipped reductions and the action, the first in the lowest bits. Each is
    /// one more than its position in `Tables::marks`.
    marks: u16,
}

impl Link {
    #[inline(always)]
    pub fn length(&self) -> usize {
        self.length.into()
    }

    /// The reduction's entry for the parser's undo log.
    #[inline(always)]
    pub fn undo(&self) -> u32 {
        u32::from(self.empties) << EMPTIES | operand(self.action)
    }

    #[inline(always)]
    pub fn has_marks(&self) -> bool {
        self.marks != 0
    }

    /// The positions in `Tables::marks` of the marks that the parser passes.
    #[inline(always)]
    pub fn marks(&self) -> impl Iterator<Item = usize> {
        let mut rest = usize::from(self.marks);
        core::iter::from_fn(move || {
            let number = (rest % (1 << MARK_BITS)).checked_sub(1);
            rest >>= MARK_BITS;
            number
        })
    }
}

/// `marks` with one more at its end, if that fits into a link.
fn with_mark(marks: u16, number: usize) -> Option<u16> {
    let used = (u16::BITS - marks.leading_zeros()).next_multiple_of(MARK_BITS);
    let fits = number + 1 < 1 << MARK_BITS && used + MARK_BITS <= u16::BITS;
    fits.then(|| marks | (number as u16 + 1) << used)
}

/// A direct-mapped cache. It starts empty and grows with its misses, so that a short input does not
/// pay for it.
#[derive(Default)]
pub struct UnitReductionCache {
    entries: Vec<Link>,
    misses: usize,
    /// The answer while there are no entries.
    spare: Link,
    pub tails: ElidedReductions,
}

impl UnitReductionCache {
    #[inline(always)]
    fn slot(&self, under: u32, top: u32, kind: u32) -> usize {
        // `under` is known last, so it takes the fewest steps.
        let mixed =
            (kind.wrapping_mul(0x9E37_79B1) ^ top.rotate_left(1).wrapping_mul(0x85EB_CA6B)) >> 16;
        (mixed ^ under) as usize & self.entries.len().wrapping_sub(1)
    }

    /// What follows `top`, once the silent reductions that a token of this kind causes are made.
    #[inline(always)]
    pub fn link<P, K: Sink<P>>(
        &mut self,
        tables: &Tables,
        under: u32,
        top: u32,
        kind: u32,
    ) -> &Link {
        let slot = self.slot(under, top, kind);
        let place = u64::from(under) << 32 | u64::from(top);
        if self
            .entries
            .get(slot)
            .is_some_and(|link| link.place == place && link.kind == kind)
        {
            return &self.entries[slot];
        }
        self.follow::<P, K>(tables, under, top, kind)
    }

    #[cold]
    #[inline(never)]
    fn follow<P, K: Sink<P>>(&mut self, tables: &Tables, under: u32, top: u32, kind: u32) -> &Link {
        let mut link = Link {
            place: u64::from(under) << 32 | u64::from(top),
            kind,
            ..Link::default()
        };
        let mut states = [under; MOST_EMPTIES + 2];
        let mut last = 1;
        let mut tail = BASE;
        let mut marks = 0;
        states[1] = if top & REDUCED == 0 {
            top
        } else {
            tables.goto(under, top ^ REDUCED)
        };
        // What does not fit into a link is left to the graph-structured stack.
        (link.state, link.action) = (states[1], SPLIT);
        loop {
            let action = tables.action_on_upcoming(states[last], kind);
            let production = operand(action);
            let is_reduction = tag(action) == REDUCE;
            let Production { rule, length, .. } = if is_reduction {
                tables.productions[production as usize]
            } else {
                Production::default()
            };
            let mark = is_reduction.then(|| tables.mark_number(production));
            let more_marks = mark
                .flatten()
                .map_or(Some(marks), |mark| with_mark(marks, mark));
            let (Some(more_marks), Ok(whole_length)) = (more_marks, u8::try_from(length)) else {
                break;
            };
            marks = more_marks;
            // Empty symbols above the top need not be pushed if a reduction takes them off again.
            if last == 1 || length as usize > last {
                let empties = last as u8 - 1;
                link = Link {
                    state: states[1],
                    action,
                    rule,
                    tail,
                    length: whole_length - empties,
                    empties,
                    marks,
                    ..link
                };
            }
            let skips_any = !K::DERIVES || K::TAKES_TAILS;
            let may_skip = is_reduction && (skips_any || length == 1 && K::is_silent(production));
            if !may_skip || length as usize > last || last > MOST_EMPTIES {
                break;
            }
            if K::TAKES_TAILS {
                tail = self.tails.extended(tables, tail, production);
            }
            last = last + 1 - length as usize;
            states[last] = tables.goto(states[last - 1], rule);
        }
        self.misses += 1;
        if self.misses > 32 + self.entries.len() / 2 && self.entries.len() < LARGEST {
            self.entries = vec![link; (4 * self.entries.len()).max(256)];
            self.misses = 0;
        }
        let slot = self.slot(under, top, kind);
        let entry = self.entries.get_mut(slot).unwrap_or(&mut self.spare);
        *entry = link;
        entry
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_holds_three_marks_in_order() {
        let marks = [0, 30, 4].into_iter().try_fold(0, with_mark).unwrap();
        let link = Link {
            marks,
            ..Link::default()
        };
        assert_eq!(link.marks().collect::<Vec<_>>(), [0, 30, 4]);
        assert_eq!([with_mark(marks, 0), with_mark(0, 31)], [None, None]);
    }
}
