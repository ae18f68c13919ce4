//! The names that an input has declared, in nested scopes.
//!
//! The table is generic over the conditions under which a fact holds. For an ordinary input those
//! are `bool`; the parser of all preprocessor configurations has sets of configurations. So both
//! follow the same code.
//!
//! The marks that C's grammar passes, each before the token on its right:
//! ```text
//! void f  Hold  (  Enter  int T  Hold Release Leave  )  Release Reenter  {  …  }  Leave
//! ```
//! `T` is declared in the scope of the parameters. That is the first to end while `f` is held, so it
//! is `f`'s own, and `Reenter` opens it again for the body.

use std::collections::HashMap;
use yard_runtime::tables::ScopeAction;

/// The conditions, and how they combine.
pub trait Logic {
    type Cond: Copy + PartialEq + core::ops::Not<Output = Self::Cond>;
    const ALWAYS: Self::Cond;
    const NEVER: Self::Cond;

    fn both(&mut self, a: Self::Cond, b: Self::Cond) -> Self::Cond;

    /// Takes the part of `cond` that lies in `other` out of it, and gives that part.
    fn split_off(&mut self, cond: &mut Self::Cond, other: Self::Cond) -> Self::Cond {
        let part = self.both(*cond, other);
        if part != Self::NEVER {
            *cond = self.both(*cond, !other);
        }
        part
    }
}

/// A token that can be declared, with the kind that the lexer gave it.
#[derive(Clone, Copy)]
pub struct Name<'a> {
    pub text: &'a str,
    pub kind: u32,
}

#[derive(Clone, Copy)]
struct Declaration<'a, C> {
    name: Name<'a>,
    kind: u32,
    cond: C,
}

/// A name that `%hold` has set aside.
struct Held<'a, C> {
    name: Name<'a>,
    cond: C,
    /// Where no scope has been entered and left since.
    lacks_scope: C,
    /// What the first such scope declared.
    own_scope: Vec<Declaration<'a, C>>,
}

struct Scope<'a, C> {
    /// Where it is open.
    cond: C,
    /// Positions in `Scopes::declarations`.
    declared: Vec<usize>,
    held: Vec<Held<'a, C>>,
}

/// Invariant: `open[0]` is the outermost scope and always open. Where several of `open`, of a
/// scope's `held`, of `recent` or of a name's declarations hold, the last is the one that counts.
pub struct Scopes<'a, L: Logic> {
    open: Vec<Scope<'a, L::Cond>>,
    declarations: Vec<Declaration<'a, L::Cond>>,
    by_text: HashMap<&'a str, Vec<usize>>,
    /// A bit for the [`sign`] of each key of `by_text`. It spares most names the hashing.
    signs: Vec<u64>,
    /// The name that was read last.
    recent: Vec<(Name<'a>, L::Cond)>,
    /// The own scope of the name that was released last.
    released: Vec<Declaration<'a, L::Cond>>,
}

const SIGN_BITS: u32 = 16;

/// The word and the bit of a text in `Scopes::signs`.
#[inline(always)]
fn sign(text: &str) -> (usize, u64) {
    let bytes = text.as_bytes();
    let at = |position: usize| bytes.get(position).copied().unwrap_or(0);
    let length = bytes.len();
    let last = at(length.wrapping_sub(1));
    let sample = u32::from_le_bytes([at(0), at(length / 2), last, length as u8]);
    let number = sample.wrapping_mul(0x9E37_79B1) >> (32 - SIGN_BITS);
    (number as usize / 64, 1 << (number % 64))
}

impl<'a, L: Logic> Scopes<'a, L> {
    pub fn new() -> Self {
        let mut scopes = Scopes {
            open: Vec::new(),
            declarations: Vec::new(),
            by_text: HashMap::new(),
            signs: vec![0; (1 << SIGN_BITS) / 64],
            recent: Vec::new(),
            released: Vec::new(),
        };
        scopes.enter(L::ALWAYS);
        scopes
    }

    #[inline(always)]
    fn declarations_of(&self, text: &str) -> &[usize] {
        let (word, bit) = sign(text);
        if self.signs[word] & bit == 0 {
            return &[];
        }
        self.by_text.get(text).map_or(&[], Vec::as_slice)
    }

    /// Tells `found` each kind that the name has under `cond`, and where.
    #[inline(always)]
    pub fn look_up(
        &self,
        logic: &mut L,
        name: Name,
        mut cond: L::Cond,
        mut found: impl FnMut(u32, L::Cond),
    ) {
        for &position in self.declarations_of(name.text).iter().rev() {
            let declaration = self.declarations[position];
            let part = logic.split_off(&mut cond, declaration.cond);
            if part != L::NEVER {
                found(declaration.kind, part);
            }
            if cond == L::NEVER {
                return;
            }
        }
        found(name.kind, cond);
    }

    /// Notes that the parser has taken a name.
    #[inline(always)]
    pub fn read(&mut self, name: Name<'a>, cond: L::Cond) {
        if cond == L::ALWAYS {
            self.recent.clear();
        } else if self.recent.last().is_some_and(|last| last.1 == cond) {
            self.recent.pop();
        }
        self.recent.push((name, cond));
    }

    pub fn apply(&mut self, logic: &mut L, mark: ScopeAction, mut cond: L::Cond) {
        match mark {
            ScopeAction::Enter => self.enter(cond),
            ScopeAction::Name(_) => {}
            ScopeAction::Leave => self.in_each_scope(logic, cond, Self::leave),
            ScopeAction::Reenter => {
                self.enter(cond);
                for position in 0..self.released.len() {
                    let earlier = self.released[position];
                    let cond = logic.both(earlier.cond, cond);
                    self.declare(self.open.len() - 1, Declaration { cond, ..earlier });
                }
            }
            ScopeAction::Release(kind) => {
                self.in_each_scope(logic, cond, |scopes, logic, scope, cond| {
                    scopes.release(logic, scope, kind, cond)
                })
            }
            ScopeAction::Hold | ScopeAction::Declare(_) => {
                let mut position = self.recent.len();
                while position > 0 && cond != L::NEVER {
                    position -= 1;
                    let (name, read) = self.recent[position];
                    let part = logic.split_off(&mut cond, read);
                    self.in_each_scope(logic, part, |scopes, _, scope, cond| match mark {
                        ScopeAction::Declare(kind) => {
                            scopes.declare(scope, Declaration { name, kind, cond })
                        }
                        _ => scopes.hold(scope, name, cond),
                    });
                }
            }
        }
        while self.open.pop_if(|last| last.cond == L::NEVER).is_some() {}
    }

    /// Divides `cond` by the scope that is the innermost, and calls `act` for each part.
    #[inline]
    fn in_each_scope(
        &mut self,
        logic: &mut L,
        mut cond: L::Cond,
        mut act: impl FnMut(&mut Self, &mut L, usize, L::Cond),
    ) {
        let mut scope = self.open.len();
        while cond != L::NEVER {
            scope -= 1;
            let part = logic.split_off(&mut cond, self.open[scope].cond);
            if part != L::NEVER {
                act(self, logic, scope, part);
            }
        }
    }

    fn enter(&mut self, cond: L::Cond) {
        self.open.push(Scope {
            cond,
            declared: Vec::new(),
            held: Vec::new(),
        });
    }

    fn hold(&mut self, scope: usize, name: Name<'a>, cond: L::Cond) {
        self.open[scope].held.push(Held {
            name,
            cond,
            lacks_scope: cond,
            own_scope: Vec::new(),
        });
    }

    fn declare(&mut self, scope: usize, new: Declaration<'a, L::Cond>) {
        // Most declarations neither change a name's kind nor hide one that does.
        let is_idle = new.kind == new.name.kind && self.declarations_of(new.name.text).is_empty();
        if is_idle || new.cond == L::NEVER {
            return;
        }
        let (word, bit) = sign(new.name.text);
        self.signs[word] |= bit;
        let all = self.by_text.entry(new.name.text).or_default();
        let is_gone = |last: &mut usize| self.declarations[*last].cond == L::NEVER;
        while all.pop_if(is_gone).is_some() {}
        all.push(self.declarations.len());
        self.open[scope].declared.push(self.declarations.len());
        self.declarations.push(new);
    }

    fn release(&mut self, logic: &mut L, scope: usize, kind: u32, mut cond: L::Cond) {
        for earlier in &mut self.released {
            logic.split_off(&mut earlier.cond, cond);
        }
        self.released.retain(|earlier| earlier.cond != L::NEVER);
        let mut all = core::mem::take(&mut self.open[scope].held);
        for held in all.iter_mut().rev() {
            let part = logic.split_off(&mut held.cond, cond);
            if part == L::NEVER {
                continue;
            }
            cond = logic.both(cond, !part);
            let new = Declaration {
                name: held.name,
                kind,
                cond: part,
            };
            self.declare(scope, new);
            for &inner in &held.own_scope {
                let cond = logic.both(inner.cond, part);
                self.released.push(Declaration { cond, ..inner });
            }
        }
        all.retain(|held| held.cond != L::NEVER);
        self.open[scope].held = all;
    }

    fn leave(&mut self, logic: &mut L, scope: usize, cond: L::Cond) {
        if scope == 0 {
            return;
        }
        logic.split_off(&mut self.open[scope].cond, cond);
        let mut ended = Vec::new();
        for &position in &self.open[scope].declared {
            let declaration = &mut self.declarations[position];
            let part = logic.split_off(&mut declaration.cond, cond);
            ended.push(Declaration {
                cond: part,
                ..*declaration
            });
        }
        self.in_each_scope(logic, cond, |scopes, logic, outer, mut cond| {
            for held in scopes.open[outer].held.iter_mut().rev() {
                let part = logic.split_off(&mut cond, held.cond);
                let first = logic.split_off(&mut held.lacks_scope, part);
                for &inner in ended.iter().filter(|_| first != L::NEVER) {
                    let cond = logic.both(inner.cond, first);
                    held.own_scope.push(Declaration { cond, ..inner });
                }
            }
        });
    }
    /// Replaces the conditions that say where the parser stands: all but those of the outermost
    /// scope and its declarations.
    pub fn change_conditions(&mut self, mut change: impl FnMut(L::Cond) -> L::Cond) {
        for (depth, scope) in self.open.iter_mut().enumerate() {
            for held in &mut scope.held {
                held.cond = change(held.cond);
                held.lacks_scope = change(held.lacks_scope);
            }
            scope.held.retain(|held| held.cond != L::NEVER);
            if depth > 0 {
                scope.cond = change(scope.cond);
                for &position in &scope.declared {
                    let declaration = &mut self.declarations[position];
                    declaration.cond = change(declaration.cond);
                }
            }
        }
        self.open.retain(|scope| scope.cond != L::NEVER);
    }
}
