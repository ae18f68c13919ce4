//! What one parse leaves to the next. Real input is many short files, and each would otherwise find
//! the same chains and shortcuts again.

use super::chains::Chains;
use super::driver::{Parser, Sink};
use super::error::Outcome;
// only with: glr
use super::shortcuts::Shortcuts;
// end
use super::tails::TailTable;
use super::token::Source;
use std::mem::swap;
use std::sync::{Arc, Mutex, PoisonError};

// What is remembered holds for one kind of sink.
pub const FOR_VERDICTS: usize = 0;
pub const FOR_TREES: usize = 1;

#[derive(Default)]
struct Memory {
    chains: Chains,
    // only with: glr
    shortcuts: Shortcuts,
    // end
}

/// The memories that no parse is using. There are as many as parses have run at once, and each has
/// a bounded size.
#[derive(Default)]
pub struct Memories([Mutex<Vec<Memory>>; 2]);

impl Memories {
    pub const fn new() -> Memories {
        Memories([Mutex::new(Vec::new()), Mutex::new(Vec::new())])
    }
}

impl<S: Source> Parser<'_, S> {
    /// Parses the whole input. It gives the tails that the sink has been told of.
    pub fn run_remembering<K: Sink<S::Payload>>(
        &mut self,
        purpose: usize,
        sink: &mut K,
    ) -> Outcome<Arc<TailTable>, K::Failure> {
        let shelf = &self.tables.memories.0[purpose];
        let idle = || shelf.lock().unwrap_or_else(PoisonError::into_inner);
        let mut memory = idle().pop().unwrap_or_default();
        self.exchange(&mut memory);
        let outcome = self.run(sink).map(|()| self.chains.tails.table.clone());
        self.exchange(&mut memory);
        idle().push(memory);
        outcome
    }

    fn exchange(&mut self, memory: &mut Memory) {
        swap(&mut self.chains, &mut memory.chains);
        // only with: glr
        swap(&mut self.split.shortcuts, &mut memory.shortcuts);
        // end
    }
}
