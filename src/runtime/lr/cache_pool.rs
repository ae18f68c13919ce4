//! What one parse leaves to the next. Real input is many short files, and each would otherwise find
//! the same chains and shortcuts again.

use crate::error::Outcome;
use crate::glr::memo::SplitMemo;
use crate::input::TokenInput;
use crate::lr::elided::TailTable;
use crate::lr::unit_reductions::UnitReductionCache;
use crate::lr::{Parser, Sink};
use crate::prelude::*;
use core::mem::swap;
use std::sync::{Arc, Mutex, PoisonError};

// What is remembered holds for one kind of sink.
pub const FOR_VERDICTS: usize = 0;
pub const FOR_TREES: usize = 1;

#[derive(Default)]
struct Memory {
    chains: UnitReductionCache,
    shortcuts: SplitMemo,
}

/// The memories that no parse is using. There are as many as parses have run at once, and each has
/// a bounded size.
#[derive(Default)]
pub struct CachePool([Mutex<Vec<Memory>>; 2]);

impl CachePool {
    pub const fn new() -> CachePool {
        CachePool([Mutex::new(Vec::new()), Mutex::new(Vec::new())])
    }
}

impl<S: TokenInput> Parser<'_, S> {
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
        swap(&mut self.split.shortcuts, &mut memory.shortcuts);
    }
}
