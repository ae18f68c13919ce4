//! Keeps the parser's caches from one parse to the next. Real input is many short files, and each
//! would otherwise fill the same caches again.

use crate::error::Outcome;
use crate::glr::memo::SplitMemo;
use crate::input::TokenInput;
use crate::lr::elided::TailTable;
use crate::lr::unit_reductions::UnitReductionCache;
use crate::lr::{Parser, Sink};
use crate::prelude::*;
use core::mem::swap;
#[cfg(feature = "std")]
use std::sync::{Mutex, PoisonError};

// The entries of a cache are valid for one kind of sink only.
pub const FOR_VERDICTS: usize = 0;
pub const FOR_TREES: usize = 1;

#[derive(Default)]
struct Caches {
    unit_reductions: UnitReductionCache,
    splits: SplitMemo,
}

/// The caches that no parse is using. There are as many as parses have run at once, and each has a
/// bounded size. Without `std` there is no lock, so nothing is kept.
///
/// The address of a pool identifies its grammar's tables, so its size must not be zero.
#[derive(Default)]
pub struct CachePool {
    #[cfg(feature = "std")]
    idle: [Mutex<Vec<Caches>>; 2],
    _not_empty: u8,
}

impl CachePool {
    pub const fn new() -> CachePool {
        CachePool {
            #[cfg(feature = "std")]
            idle: [Mutex::new(Vec::new()), Mutex::new(Vec::new())],
            _not_empty: 0,
        }
    }

    #[cfg(feature = "std")]
    fn with_idle<T>(&self, purpose: usize, work: impl FnOnce(&mut Vec<Caches>) -> T) -> T {
        let idle = self.idle[purpose].lock();
        work(&mut idle.unwrap_or_else(PoisonError::into_inner))
    }

    #[cfg(not(feature = "std"))]
    fn with_idle<T>(&self, _: usize, work: impl FnOnce(&mut Vec<Caches>) -> T) -> T {
        work(&mut Vec::new())
    }
}

impl<S: TokenInput> Parser<'_, S> {
    /// Parses the whole input with caches from the pool. It gives the table of the elided
    /// reductions that the sink has been told of.
    pub fn run_remembering<K: Sink<S::Payload>>(
        &mut self,
        purpose: usize,
        sink: &mut K,
    ) -> Outcome<Arc<TailTable>, K::Failure> {
        let pool = self.tables.caches;
        let mut caches = pool.with_idle(purpose, Vec::pop).unwrap_or_default();
        self.swap_caches(&mut caches);
        let outcome = self
            .run(sink)
            .map(|()| self.unit_reductions.tails.table.clone());
        self.swap_caches(&mut caches);
        pool.with_idle(purpose, |idle| idle.push(caches));
        outcome
    }

    fn swap_caches(&mut self, caches: &mut Caches) {
        swap(&mut self.unit_reductions, &mut caches.unit_reductions);
        swap(&mut self.split.memo, &mut caches.splits);
    }
}
