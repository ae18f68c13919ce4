//! The names that an input has declared, in all configurations.
//!
//! One table serves every configuration that has a single scope, and each fact in it has a presence
//! condition. So stacks of different configurations can be merged, whatever they have declared.
//!
//! Where a configuration has several stacks, a mark that one of them passes must not act on the
//! others. That stack gets a *draft*: a copy of the open scopes, and a log of the changes to it. Once
//! all stacks of a configuration have the same draft, its log is applied to the shared table.

use crate::preprocess::bdd::{Bdd, Cond, ALWAYS, NEVER};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use yard_runtime::tables::{ScopeAction, Tables};

/// The scopes that a draft opens are numbered from here on.
const FIRST_DRAFTED: u32 = 1 << 31;

/// The scope of a stack: the shared table, or a draft.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ScopeId(u32);

pub const SHARED: ScopeId = ScopeId(0);

/// A token that can be declared.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Name {
    /// The number of its text.
    symbol: u32,
    /// The kind that the lexer gave it.
    kind: u32,
}

#[derive(Clone, Copy)]
pub enum Event {
    /// The stack has passed a mark.
    Mark(ScopeAction),
    /// The stack has shifted a name.
    Read(Name),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Declaration {
    name: Name,
    kind: u32,
    cond: Cond,
    /// The number of its scope. It ends where that does.
    scope: u32,
}

/// A name that `%hold` has set aside.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Held {
    name: Name,
    cond: Cond,
    /// Where no scope has been entered and left since.
    lacks_scope: Cond,
    /// What the first such scope has declared.
    own_scope: Vec<Declaration>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Scope {
    number: u32,
    /// Where it is open.
    cond: Cond,
    held: Vec<Held>,
    /// Its declarations, if it may become the own scope of a held name.
    declared: Option<Vec<Declaration>>,
}

/// Invariant: `open[0]` is the outermost scope and always open, and the numbers of the scopes rise.
/// Where several entries of one list hold, the last one counts.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Context {
    open: Vec<Scope>,
    /// The name that was read last.
    recent: Vec<(Name, Cond)>,
    /// The own scope of the name that was released last.
    released: Vec<Declaration>,
    /// The declarations that a draft has made.
    drafted: Vec<Declaration>,
}

impl Context {
    fn scope(&self, number: u32) -> Option<&Scope> {
        let position = self
            .open
            .binary_search_by_key(&number, |scope| scope.number);
        Some(&self.open[position.ok()?])
    }
}

pub struct Scopes {
    /// The texts of the names, each with its declarations in the shared table.
    symbols: IndexMap<Box<str>, Vec<Declaration>, FxBuildHasher>,
    shared: Context,
    /// How many scopes the shared table has opened, and how often it has changed.
    opened: u32,
    version: u64,
    /// Each draft after the version that it was copied from. A [`ScopeId`] counts them from 1.
    drafts: IndexSet<(u64, Context), FxBuildHasher>,
    /// For each draft, its last change and the draft before that.
    logs: Vec<Option<(Event, ScopeId)>>,
    /// Whether there has ever been a draft.
    pub has_drafted: bool,
}

impl Scopes {
    pub fn new() -> Scopes {
        let outermost = Scope {
            number: 0,
            cond: ALWAYS,
            held: Vec::new(),
            declared: None,
        };
        let (recent, released, drafted) = Default::default();
        Scopes {
            symbols: IndexMap::default(),
            shared: Context {
                open: vec![outermost],
                recent,
                released,
                drafted,
            },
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

    /// Tells `found` each kind that a name has under `cond`, and where.
    #[inline]
    pub fn look_up(
        &self,
        scope: ScopeId,
        name: Name,
        cond: Cond,
        bdd: &mut Bdd,
        found: impl FnMut(u32, Cond),
    ) {
        look_up(
            self.context(scope),
            &self.symbols[name.symbol as usize],
            name,
            cond,
            bdd,
            found,
        )
    }

    /// Changes the shared table for some configurations, none of which has a stack with a draft.
    #[inline]
    pub fn apply(&mut self, event: Event, cond: Cond, bdd: &mut Bdd) {
        self.version += 1;
        let (context, symbols) = (&mut self.shared, &mut self.symbols);
        Change {
            context,
            symbols,
            opened: Some(&mut self.opened),
            bdd,
        }
        .apply(event, cond);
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
        let (context, symbols) = (&mut draft.1, &mut self.symbols);
        Change {
            context,
            symbols,
            opened: None,
            bdd,
        }
        .apply(event, ALWAYS);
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
    pub fn change_conditions(&mut self, mut change: impl FnMut(Cond) -> Cond) {
        self.version += 1;
        for scope in &mut self.shared.open {
            for held in &mut scope.held {
                held.cond = change(held.cond);
                held.lacks_scope = change(held.lacks_scope);
            }
            scope.held.retain(|held| held.cond != NEVER);
            if scope.number > 0 {
                scope.cond = change(scope.cond);
            }
        }
        self.shared.open.retain(|scope| scope.cond != NEVER);
    }
}

#[inline]
fn look_up(
    context: &Context,
    shared: &[Declaration],
    name: Name,
    mut cond: Cond,
    bdd: &mut Bdd,
    mut found: impl FnMut(u32, Cond),
) {
    let drafted = context
        .drafted
        .iter()
        .filter(|each| each.name.symbol == name.symbol);
    for declaration in shared.iter().chain(drafted).rev() {
        let is_open = context
            .scope(declaration.scope)
            .map_or(NEVER, |scope| scope.cond);
        let is_visible = bdd.and(declaration.cond, is_open);
        let part = bdd.split_off(&mut cond, is_visible);
        if part != NEVER {
            found(declaration.kind, part);
        }
        if cond == NEVER {
            return;
        }
    }
    found(name.kind, cond);
}

/// Applies events to the shared table or to a draft.
struct Change<'a> {
    context: &'a mut Context,
    symbols: &'a mut IndexMap<Box<str>, Vec<Declaration>, FxBuildHasher>,
    /// [`Scopes::opened`], unless this is a draft.
    opened: Option<&'a mut u32>,
    bdd: &'a mut Bdd,
}

impl Change<'_> {
    #[inline]
    fn apply(&mut self, event: Event, cond: Cond) {
        let recent = &mut self.context.recent;
        match event {
            Event::Mark(mark) => self.pass(mark, cond),
            Event::Read(name) => {
                while recent
                    .pop_if(|last| !self.bdd.overlap(last.1, !cond))
                    .is_some()
                {}
                recent.push((name, cond));
            }
        }
    }

    fn pass(&mut self, mark: ScopeAction, mut cond: Cond) {
        match mark {
            ScopeAction::Name(_) => unreachable!("this mark counts as reading a name"),
            ScopeAction::Enter => self.enter(cond),
            ScopeAction::Leave => self.in_each_scope(cond, Self::leave),
            ScopeAction::Reenter => {
                self.enter(cond);
                for earlier in self.context.released.clone() {
                    let cond = self.bdd.and(earlier.cond, cond);
                    self.declare(
                        self.context.open.len() - 1,
                        earlier.name,
                        earlier.kind,
                        cond,
                    );
                }
            }
            ScopeAction::Release(kind) => {
                self.in_each_scope(cond, |this, scope, cond| this.release(scope, kind, cond))
            }
            ScopeAction::Hold | ScopeAction::Declare(_) => {
                let mut position = self.context.recent.len();
                while position > 0 && cond != NEVER {
                    position -= 1;
                    let (name, is_last) = self.context.recent[position];
                    let part = self.bdd.split_off(&mut cond, is_last);
                    self.in_each_scope(part, |this, scope, cond| match mark {
                        ScopeAction::Declare(kind) => this.declare(scope, name, kind, cond),
                        _ => this.context.open[scope].held.push(Held {
                            name,
                            cond,
                            lacks_scope: cond,
                            own_scope: Vec::new(),
                        }),
                    });
                }
            }
        }
        while let Some(ended) = self.context.open.pop_if(|last| last.cond == NEVER) {
            self.context
                .drafted
                .retain(|each| each.scope != ended.number);
        }
    }

    /// Divides `cond` by the scope that is the innermost, and calls `act` with the position of each.
    #[inline]
    fn in_each_scope(&mut self, mut cond: Cond, mut act: impl FnMut(&mut Self, usize, Cond)) {
        let mut scope = self.context.open.len();
        while cond != NEVER && scope > 0 {
            scope -= 1;
            let part = self.bdd.split_off(&mut cond, self.context.open[scope].cond);
            if part != NEVER {
                act(self, scope, part);
            }
        }
    }

    fn enter(&mut self, cond: Cond) {
        let mut may_be_own = false;
        self.in_each_scope(cond, |this, outer, _| {
            may_be_own |= this.context.open[outer]
                .held
                .iter()
                .any(|held| held.lacks_scope != NEVER);
        });
        let open = &mut self.context.open;
        let number = match &mut self.opened {
            None => FIRST_DRAFTED + open.len() as u32,
            Some(opened) => {
                **opened += 1;
                **opened
            }
        };
        open.push(Scope {
            number,
            cond,
            held: Vec::new(),
            declared: may_be_own.then(Vec::new),
        });
    }

    fn declare(&mut self, position: usize, name: Name, kind: u32, cond: Cond) {
        if cond == NEVER {
            return;
        }
        let scope = &mut self.context.open[position];
        let new = Declaration {
            name,
            kind,
            cond,
            scope: scope.number,
        };
        if let Some(declared) = &mut scope.declared {
            declared.push(Declaration { scope: 0, ..new });
        }
        // Most declarations leave the name's kind as it is, and need no entry.
        let shared = &mut self.symbols[name.symbol as usize];
        let mut changes_kind = false;
        look_up(self.context, shared, name, cond, self.bdd, |old, _| {
            changes_kind |= old != kind
        });
        if changes_kind && self.opened.is_some() {
            while shared
                .pop_if(|last| self.context.scope(last.scope).is_none())
                .is_some()
            {}
            shared.push(new);
        } else if changes_kind {
            self.context.drafted.push(new);
        }
    }

    fn release(&mut self, scope: usize, kind: u32, mut cond: Cond) {
        self.context.released.retain_mut(|earlier| {
            self.bdd.split_off(&mut earlier.cond, cond);
            earlier.cond != NEVER
        });
        let mut all = std::mem::take(&mut self.context.open[scope].held);
        for held in all.iter_mut().rev() {
            let part = self.bdd.split_off(&mut cond, held.cond);
            if part == NEVER {
                continue;
            }
            held.cond = self.bdd.and(held.cond, !part);
            self.declare(scope, held.name, kind, part);
            for &inner in &held.own_scope {
                let cond = self.bdd.and(inner.cond, part);
                self.context.released.push(Declaration { cond, ..inner });
            }
        }
        all.retain(|held| held.cond != NEVER);
        self.context.open[scope].held = all;
    }

    fn leave(&mut self, position: usize, cond: Cond) {
        if position == 0 {
            return;
        }
        let scope = &mut self.context.open[position];
        self.bdd.split_off(&mut scope.cond, cond);
        let Some(declared) = scope.declared.clone() else {
            return;
        };
        self.in_each_scope(cond, |this, outer, mut cond| {
            for held in this.context.open[outer].held.iter_mut().rev() {
                let part = this.bdd.split_off(&mut cond, held.cond);
                let first = this.bdd.split_off(&mut held.lacks_scope, part);
                for &inner in declared.iter().filter(|_| first != NEVER) {
                    let cond = this.bdd.and(inner.cond, first);
                    held.own_scope.push(Declaration { cond, ..inner });
                }
            }
        });
    }
}
