//! Skips reductions of one symbol that the sink has no interest in, such as those from a name up to an expression.
//! They are most of an LR parser's steps. Where such a chain ends is cached, since a full table would be too large.
//! An entry also holds the next action, decoded, so that a step waits for one load and not for four in a row.

use super::tables::{operand, tag, Tables, NONE, REDUCE};

const LARGEST: usize = 1 << 14;
/// Marks a rule that was just reduced, where there could be a state that was just entered.
pub const REDUCED: u32 = 1 << 31;

/// Where a chain ends.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Link {
    /// What it was asked for: the row of gotos under the top in the high half, and the top; and the token's kind.
    place: u64,
    kind: u32,
    pub state: u32,
    pub action: u32,
    /// For a reduction its rule, for a shift the state's row of gotos.
    pub detail: u32,
    pub length: u32,
    /// The first reduction of the chain, if it has one.
    pub skipped: u32,
}

/// A direct-mapped cache. It starts empty and grows with its misses, so that a short input does not pay for it.
#[derive(Default)]
pub struct Chains {
    entries: Vec<Link>,
    misses: usize,
}

impl Chains {
    #[inline(always)]
    fn slot(&self, gotos: u32, top: u32, kind: u32) -> usize {
        let mixed = gotos.wrapping_mul(0x9E37).wrapping_add(kind.wrapping_mul(0x2F1)).wrapping_add(top.wrapping_mul(5));
        mixed as usize & self.entries.len().wrapping_sub(1)
    }

    /// What follows `top`, once the silent reductions that a token of this kind causes are made.
    #[inline(always)]
    pub fn link(&mut self, tables: &Tables, gotos: u32, top: u32, kind: u32, is_silent: impl Fn(u32) -> bool) -> Link {
        match self.entries.get(self.slot(gotos, top, kind)) {
            Some(&link) if link.place == u64::from(gotos) << 32 | u64::from(top) && link.kind == kind => link,
            _ => self.follow(tables, gotos, top, kind, is_silent),
        }
    }

    #[cold]
    #[inline(never)]
    fn follow(&mut self, tables: &Tables, gotos: u32, top: u32, kind: u32, is_silent: impl Fn(u32) -> bool) -> Link {
        let mut state = if top & REDUCED == 0 { top } else { tables.gotos[(gotos + (top ^ REDUCED)) as usize] };
        let (mut action, mut skipped) = (tables.action(state, kind), NONE);
        while tag(action) == REDUCE && tables.length(operand(action)) == 1 && is_silent(operand(action)) {
            skipped = if skipped == NONE { operand(action) } else { skipped };
            state = tables.gotos[(gotos + tables.rule(operand(action))) as usize];
            action = tables.action(state, kind);
        }
        let (detail, length) = match tag(action) {
            REDUCE => (tables.rule(operand(action)), tables.length(operand(action)) as u32),
            _ => (tables.goto_base(state), 0),
        };
        let link = Link { place: u64::from(gotos) << 32 | u64::from(top), kind, state, action, detail, length, skipped };
        self.misses += 1;
        if self.misses > 32 + self.entries.len() / 2 && self.entries.len() < LARGEST {
            (self.entries, self.misses) = (vec![link; (4 * self.entries.len()).max(256)], 0);
        }
        let slot = self.slot(gotos, top, kind);
        if let Some(entry) = self.entries.get_mut(slot) {
            *entry = link;
        }
        link
    }
}
