//! Makes the lexer's automaton read CRLF and CR as LF, if the grammar has no use for CR itself.
//!
//! The text is not changed, so every span is a place in the input, and lexing is no slower. A
//! carriage return leads to a copy of the state that a line feed leads to. That copy differs only
//! in that it skips one line feed.

use super::determinize::Machine;
use rustc_hash::FxHashMap;
use yard_runtime::lexer::line_ends::{LineEnds, UNREMARKABLE};

const CTRL_Z: u8 = 0x1A;

impl Machine {
    fn next(&self, state: usize, byte: u8) -> usize {
        self.states[state].next[usize::from(self.classes[usize::from(byte)])] as usize
    }

    /// Changes the automaton if that is needed, and returns what the lexer must still do at run
    /// time. `reads_characters` is set for a grammar with `%characters`, in which any character may
    /// be data.
    pub fn adapt_to_line_ends(&mut self, reads_characters: bool) -> LineEnds {
        let first = self.starts[0] as usize;
        let matches = |byte: u8| &self.states[self.next(first, byte)].accepts;
        let takes_ctrl_z = |state: usize| {
            let next = self.next(state, CTRL_Z);
            next != 0 && (reads_characters || next != self.next(state, UNREMARKABLE))
        };
        let line_ends = LineEnds {
            folds_returns: self.next(first, b'\r') == 0,
            takes_returns_alone: matches(b'\r').is_empty()
                || matches(b'\r').first() == matches(b'\n').first(),
            drops_ctrl_z: !(0..self.states.len()).any(takes_ctrl_z),
        };
        if line_ends.folds_returns {
            self.fold_returns();
        }
        line_ends
    }

    fn fold_returns(&mut self) {
        let feed = self.own_class(b'\n');
        let back = self.own_class(b'\r');
        let count = self.states.len();
        // For each state that a line feed leads to, the number of its copy.
        let mut copies: FxHashMap<u32, u32> = FxHashMap::from_iter([(0, 0)]);
        let mut originals = Vec::new();
        for state in 0..count {
            if !self.states[state].names_return {
                let target = self.states[state].next[feed];
                self.states[state].next[back] = *copies.entry(target).or_insert_with(|| {
                    originals.push(target);
                    (count + originals.len() - 1) as u32
                });
            }
        }
        for target in originals {
            let mut copy = self.states[target as usize].clone();
            copy.next[feed] = target;
            self.states.push(copy);
        }
    }

    /// Gives `byte` a class of its own, and returns that class.
    fn own_class(&mut self, byte: u8) -> usize {
        let class = self.classes[usize::from(byte)];
        if self.classes.iter().filter(|&&each| each == class).count() > 1 {
            self.classes[usize::from(byte)] = self.states[0].next.len() as u8;
            for state in &mut self.states {
                state.next.push(state.next[usize::from(class)]);
            }
        }
        self.classes[usize::from(byte)].into()
    }
}
