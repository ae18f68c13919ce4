//! Skips reductions of one symbol that the sink has no interest in, such as those from a name up to an expression.
//! They are most of an LR parser's steps. Where such a chain ends is cached, since a full table would be too large.

use super::tables::{operand, tag, Tables, NONE, REDUCE};

const LARGEST: usize = 1 << 14;

/// A direct-mapped cache. It starts empty and grows with its misses, so that a short input does not pay for it.
#[derive(Default)]
pub struct Chains {
    /// A position in `Tables::gotos`, a token's kind, and the state that they lead to.
    entries: Vec<[u32; 3]>,
    misses: usize,
}

impl Chains {
    #[inline(always)]
    fn slot(&self, goto: u32, kind: u32) -> usize {
        (goto.wrapping_mul(0x9E37).wrapping_add(kind.wrapping_mul(0x2F1)) as usize) & self.entries.len().wrapping_sub(1)
    }

    /// The state after a reduction to `rule`, and after the silent reductions that a token of this kind then causes.
    #[inline(always)]
    pub fn goto(&mut self, tables: &Tables, base: u32, rule: u32, kind: u32, is_silent: impl Fn(u32) -> bool) -> u32 {
        match self.entries.get(self.slot(base + rule, kind)) {
            Some(&[goto, token, state]) if goto == base + rule && token == kind => state,
            _ => self.follow(tables, base, rule, kind, is_silent),
        }
    }

    #[inline(never)]
    fn follow(&mut self, tables: &Tables, base: u32, rule: u32, kind: u32, is_silent: impl Fn(u32) -> bool) -> u32 {
        let mut state = tables.gotos[(base + rule) as usize];
        loop {
            let action = tables.action(state, kind);
            if tag(action) != REDUCE || tables.length(operand(action)) != 1 || !is_silent(operand(action)) {
                break;
            }
            state = tables.gotos[(base + tables.rule(operand(action))) as usize];
        }
        self.misses += 1;
        if self.misses > 32 + self.entries.len() / 2 && self.entries.len() < LARGEST {
            (self.entries, self.misses) = (vec![[NONE; 3]; (4 * self.entries.len()).max(256)], 0);
        }
        let slot = self.slot(base + rule, kind);
        if let Some(entry) = self.entries.get_mut(slot) {
            *entry = [base + rule, kind, state];
        }
        state
    }
}
