//! A scanner that another thread can cut short.

use std::sync::atomic::{AtomicBool, Ordering};
use yard_runtime::lexer::scanner::{Dfa, Scanner};

/// Once `is_stopped` is set, the rest of the text is one invalid token, and the result of the parse
/// means nothing.
pub struct Interruptible<'a> {
    pub dfa: Dfa<'a>,
    pub is_stopped: &'a AtomicBool,
}

impl Scanner for Interruptible<'_> {
    #[inline(always)]
    fn dfa(&self) -> Dfa<'_> {
        self.dfa
    }

    #[inline(always)]
    fn run(&self, mode: u32, text: &[u8], at: usize) -> (u32, usize) {
        match self.is_stopped.load(Ordering::Relaxed) && at < text.len() {
            true => (self.dfa.invalid, text.len()),
            false => self.dfa.run(mode, text, at),
        }
    }
}
