//! The names that an input has declared, in all configurations.
//!
//! One table serves every configuration that has a single scope, and each fact in it has a presence
//! condition. So stacks of different configurations can be merged, whatever they have declared.
//!
//! Where a configuration has several stacks, a mark that one of them passes must not act on the
//! others. That stack gets a *draft*: a copy of the open scopes, and a log of the changes to it. Once
//! all stacks of a configuration have the same draft, its log is applied to the shared table.

mod context;

use crate::preprocess::bdd::{Bdd, Cond, ALWAYS};
use context::{Context, Symbols};
pub use context::{Event, Name};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use yard_runtime::tables::{ScopeAction, Tables};

/// The scope of a stack: the shared table, or a draft.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ScopeId(u32);

pub const SHARED: ScopeId = ScopeId(0);

pub struct Scopes {
    symbols: Symbols,
    shared: Context,
    /// How many scopes the shared table has opened, and how often it has changed.
    opened: u32,
    version: u64,
    /// The drafts, each with the version of the shared table that it was copied from. A [`ScopeId`]
    /// counts them from 1.
    drafts: IndexSet<(u64, Context), FxBuildHasher>,
    /// For each draft, its last change and the draft before that.
    logs: Vec<Option<(Event, ScopeId)>>,
    /// Whether there has ever been a draft.
    pub has_drafted: bool,
}

impl Scopes {
    pub fn new() -> Scopes {
        Scopes {
            symbols: Symbols::default(),
            shared: Context::new(),
            opened: 0,
            version: 0,
            drafts: IndexSet::default(),
            logs: Vec::new(),
            has_drafted: false,
        }
    }

    #[inline]
    pub fn name(&mut self, text: &str, kind: u32) -> Name {
        let known = self.symbols.get_index_of(text);
        let symbol = known.unwrap_or_else(|| self.symbols.insert_full(text.into(), Vec::new()).0);
        Name {
            symbol: symbol as u32,
            kind,
        }
    }

    /// The event for a stack that reduces an empty rule, if that is a mark.
    #[inline]
    pub fn event(&mut self, rule: u32, tables: &Tables) -> Option<Event> {
        Some(match tables.mark(rule)? {
            ScopeAction::Name(text) => Event::Read(self.name(text, tables.declarable[0])),
            mark => Event::Mark(mark),
        })
    }

    #[inline]
    fn context(&self, scope: ScopeId) -> &Context {
        match scope {
            SHARED => &self.shared,
            ScopeId(number) => &self.drafts[number as usize - 1].1,
        }
    }

    /// Divides `cond` by the kind that a name has, and calls `found` with each kind and its part.
    #[inline]
    pub fn look_up(
        &self,
        scope: ScopeId,
        name: Name,
        cond: Cond,
        bdd: &mut Bdd,
        found: impl FnMut(u32, Cond),
    ) {
        let shared = &self.symbols[name.symbol as usize];
        self.context(scope).look_up(shared, name, cond, bdd, found)
    }

    /// Changes the shared table for some configurations, none of which has a stack with a draft.
    #[inline]
    pub fn apply(&mut self, event: Event, cond: Cond, bdd: &mut Bdd) {
        self.version += 1;
        let opened = Some(&mut self.opened);
        self.shared
            .apply(event, cond, &mut self.symbols, opened, bdd);
    }

    /// A draft with the same contents as a scope.
    fn draft(&mut self, scope: ScopeId) -> ScopeId {
        match scope {
            SHARED => self.add_draft((self.version, self.shared.clone()), None),
            draft => draft,
        }
    }

    fn add_draft(&mut self, draft: (u64, Context), log: Option<(Event, ScopeId)>) -> ScopeId {
        let (position, is_new) = self.drafts.insert_full(draft);
        if is_new {
            self.logs.push(log);
            self.has_drafted = true;
        }
        ScopeId(position as u32 + 1)
    }

    /// The draft that one stack has after an event.
    pub fn after(&mut self, scope: ScopeId, event: Event, bdd: &mut Bdd) -> ScopeId {
        let before = self.draft(scope);
        let mut draft = self.drafts[before.0 as usize - 1].clone();
        draft.1.apply(event, ALWAYS, &mut self.symbols, None, bdd);
        let after = self.add_draft(draft, Some((event, before)));
        if after == before {
            scope
        } else {
            after
        }
    }

    /// Applies a draft to the shared table, for configurations in which every stack has it.
    pub fn commit(&mut self, mut scope: ScopeId, cond: Cond, bdd: &mut Bdd) {
        let mut events = Vec::new();
        while let Some((event, before)) =
            scope.0.checked_sub(1).and_then(|at| self.logs[at as usize])
        {
            events.push(event);
            scope = before;
        }
        for event in events.into_iter().rev() {
            self.apply(event, cond, bdd);
        }
    }

    /// A number that changes whenever the shared table does.
    pub fn version(&self) -> u64 {
        self.version
    }

    pub fn has_drafts(&self) -> bool {
        !self.logs.is_empty()
    }

    /// Frees the drafts, once no stack has one.
    pub fn forget_drafts(&mut self) {
        self.drafts.clear();
        self.logs.clear();
    }

    /// Replaces the conditions that say which scopes are open and which names are held.
    pub fn change_conditions(&mut self, change: impl FnMut(Cond) -> Cond) {
        self.version += 1;
        self.shared.change_conditions(change);
    }
}
