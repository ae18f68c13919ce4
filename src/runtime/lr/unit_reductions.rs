//! Skips reductions of one symbol that the sink has no interest in, such as those from a name up to
//! an expression. They are most of an LR parser's steps. Where such a chain ends is cached, since a
//! full table would be too large. An entry also holds the next action, decoded, so that a step
//! waits for one load and not for four in a row. For a verdict, empty reductions are skipped too.
//! So they are for a tree, which is told of all the skipped reductions as one [tail](crate::lr::elided).

use crate::lr::elided::{ElidedReductions, BASE};
use crate::lr::Sink;
use crate::prelude::*;
use crate::tables::{operand, tag, Production, Tables, REDUCE};

const LARGEST: usize = 1 << 14;
/// Marks a rule that was just reduced, where there could be a state that was just entered.
pub const REDUCED: u32 = 1 << 31;

pub const EMPTIES: u32 = 26;
const MOST_EMPTIES: usize = 15;

/// Where a chain ends.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Link {
    /// What it was asked for: the state under the top in the high half, and the top; and the
    /// token's kind.
    place: u64,
    kind: u32,
    /// The state at the end of the chain, and what it does with the token.
    pub state: u32,
    pub action: u32,
    /// If the action is a reduction: its rule, and in the low bits how many entries it takes off
    /// the stack. The bits from `EMPTIES` on count its further symbols, which were never pushed.
    pub rule: u32,
    counts: u32,
    /// The reductions that were skipped, for a sink that takes tails.
    pub tail: u32,
}

impl Link {
    #[inline(always)]
    pub fn length(&self) -> usize {
        self.counts as usize % (1 << EMPTIES)
    }

    /// The reduction's entry for the parser's trail.
    #[inline(always)]
    pub fn undo(&self) -> u32 {
        self.counts >> EMPTIES << EMPTIES | operand(self.action)
    }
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
        states[1] = if top & REDUCED == 0 {
            top
        } else {
            tables.goto(under, top ^ REDUCED)
        };
        loop {
            let action = tables.action_on_upcoming(states[last], kind);
            let production = operand(action);
            let is_reduction = tag(action) == REDUCE;
            let Production { rule, length, .. } = if is_reduction {
                tables.productions[production as usize]
            } else {
                Production::default()
            };
            // Empty symbols above the top need not be pushed if a reduction takes them off again.
            if last == 1 || length as usize > last {
                let empties = last as u32 - 1;
                link = Link {
                    state: states[1],
                    action,
                    rule,
                    counts: empties << EMPTIES | (length - empties),
                    tail,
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
