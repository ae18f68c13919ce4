//! The open scopes and their declarations, each with a presence condition, and what a mark does to
//! them. The runtime's [`scopes`](yard_runtime::scopes) explains the marks.

use crate::preprocess::bdd::{Bdd, Cond, ALWAYS, NEVER};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use yard_runtime::tables::ScopeAction;

/// The texts of the names, each with its declarations in the shared table.
pub type Symbols = IndexMap<Box<str>, Vec<Declaration>, FxBuildHasher>;

/// The scopes that a draft opens are numbered from here on.
const FIRST_DRAFTED: u32 = 1 << 31;

/// A token that can be declared.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Name {
    /// The number of its text.
    pub symbol: u32,
    /// The kind that the lexer gave it.
    pub kind: u32,
}

#[derive(Clone, Copy)]
pub enum Event {
    /// The stack has passed a mark.
    Mark(ScopeAction),
    /// The stack has shifted a name.
    Read(Name),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Declaration {
    name: Name,
    kind: u32,
    cond: Cond,
    /// The number of its scope. The declaration is visible only where that is open.
    scope: u32,
}

/// A name that `%hold` has set aside.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Held {
    name: Name,
    cond: Cond,
    /// The configurations in which no scope has been entered and left since.
    lacks_scope: Cond,
    /// What the first such scope has declared.
    own_scope: Vec<Declaration>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Scope {
    number: u32,
    /// The configurations in which it is open.
    cond: Cond,
    held: Vec<Held>,
    /// Its declarations, if it may become the own scope of a held name.
    declared: Option<Vec<Declaration>>,
}

/// Invariant: `open[0]` is the outermost scope and always open, and the numbers of the scopes rise.
/// Where several entries of one list hold, the last one counts.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Context {
    open: Vec<Scope>,
    /// The name that was read last, which may differ between configurations.
    recent: Vec<(Name, Cond)>,
    /// The own scope of the name that was released last.
    released: Vec<Declaration>,
    /// The declarations that a draft has made.
    drafted: Vec<Declaration>,
}

impl Context {
    pub fn new() -> Context {
        let outermost = Scope {
            number: 0,
            cond: ALWAYS,
            held: Vec::new(),
            declared: None,
        };
        Context {
            open: vec![outermost],
            recent: Vec::new(),
            released: Vec::new(),
            drafted: Vec::new(),
        }
    }

    /// `shared` are the name's declarations in the shared table.
    #[inline]
    pub fn look_up(
        &self,
        shared: &[Declaration],
        name: Name,
        mut cond: Cond,
        bdd: &mut Bdd,
        mut found: impl FnMut(u32, Cond),
    ) {
        let drafted = self
            .drafted
            .iter()
            .filter(|each| each.name.symbol == name.symbol);
        for declaration in shared.iter().chain(drafted).rev() {
            let is_open = self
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

    /// Applies an event in some configurations. For the shared table, `opened` counts the scopes
    /// that it has ever opened. For a draft it is `None`.
    #[inline]
    pub fn apply(
        &mut self,
        event: Event,
        cond: Cond,
        symbols: &mut Symbols,
        opened: Option<&mut u32>,
        bdd: &mut Bdd,
    ) {
        match event {
            Event::Mark(mark) => Change {
                context: self,
                symbols,
                opened,
                bdd,
            }
            .pass(mark, cond),
            Event::Read(name) => {
                let mut is_hidden = |last: &mut (Name, Cond)| !bdd.overlap(last.1, !cond);
                while self.recent.pop_if(&mut is_hidden).is_some() {}
                self.recent.push((name, cond));
            }
        }
    }

    pub fn change_conditions(&mut self, mut change: impl FnMut(Cond) -> Cond) {
        for scope in &mut self.open {
            for held in &mut scope.held {
                held.cond = change(held.cond);
                held.lacks_scope = change(held.lacks_scope);
            }
            scope.held.retain(|held| held.cond != NEVER);
            if scope.number > 0 {
                scope.cond = change(scope.cond);
            }
        }
        self.open.retain(|scope| scope.cond != NEVER);
    }

    fn scope(&self, number: u32) -> Option<&Scope> {
        let position = self
            .open
            .binary_search_by_key(&number, |scope| scope.number);
        Some(&self.open[position.ok()?])
    }
}

/// The arguments of [`Context::apply`], while it passes a mark.
struct Change<'a> {
    context: &'a mut Context,
    symbols: &'a mut Symbols,
    opened: Option<&'a mut u32>,
    bdd: &'a mut Bdd,
}

impl Change<'_> {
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
        self.context
            .look_up(shared, name, cond, self.bdd, |old, _| {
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
