//! The names that an input has declared, in nested scopes.
//!
//! Each stack of the parser has a [`Scope`] of its own, so a derivation that fails declares nothing.
//! A scope is a few indices into linked lists that all stacks share, and is never changed in place.
//!
//! To look a name up quickly, a table holds the innermost declaration of each name for one list of
//! declarations. When another list is asked about, the table is moved there by undoing and redoing
//! the declarations in which the two differ (Baker, "Shallow binding in Lisp 1.5", 1978).
//!
//! C's grammar passes these marks, each before the token on its right:
//! ```text
//! void f  Hold  (  Enter  int T  Hold Release Leave  )  Release Reenter  {  …  }  Leave
//! ```
//! `T` is declared in the scope of the parameters. That scope is the first to end while `f` is held,
//! so it becomes `f`'s own, and `Reenter` opens it again for the body.

use crate::index::index_type;
use crate::input::{Lexeme, TokenInput, MISSING};
use crate::prelude::*;
use crate::tables::{ScopeAction, Tables};
use core::iter::successors;

// In each of these lists, entry 0 stands for none.
index_type!(struct DeclarationId for Declaration);
index_type!(struct FrameId for Frame);
index_type!(struct HeldId for Held);
index_type!(struct SymbolId for Symbol);

/// A token that can be declared, with the kind that the lexer gave it. The default is no name.
#[derive(Clone, Copy, Default, PartialEq)]
struct Name {
    start: usize,
    length: u32,
    kind: u32,
}

/// In `Name::length`, says that the name is not in the input, and that `start` is its symbol's index.
const IS_SYMBOL: u32 = u32::MAX;

/// The text of a name that has been declared with another kind.
#[derive(Default)]
struct Symbol {
    text: Box<str>,
    /// Its innermost declaration in the list that `Scopes::bound` names.
    declaration: DeclarationId,
    /// The next symbol in the same bucket of the hash table.
    next: SymbolId,
}

#[derive(Clone, Copy, Default)]
struct Declaration {
    name: Name,
    kind: u32,
    /// It is none if the declaration changes no kind, and is kept only for `Reenter`.
    symbol: SymbolId,
    /// The declaration of the same symbol that this one hides.
    hidden: DeclarationId,
    older: DeclarationId,
    depth: u32,
}

/// The declarations of one scope: those from `newest` back to, but without, `outside`.
#[derive(Clone, Copy, Default, PartialEq)]
struct Declarations {
    newest: DeclarationId,
    outside: DeclarationId,
}

/// What is restored when a scope ends.
#[derive(Clone, Copy, Default)]
struct Frame {
    declarations: DeclarationId,
    held: HeldId,
    outer: FrameId,
}

/// A name that `%hold` has set aside.
#[derive(Clone, Copy, Default)]
struct Held {
    name: Name,
    /// The first scope that has ended since.
    own_scope: Option<Declarations>,
    older: HeldId,
}

/// All that one stack knows about names. The default is the start of the input.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Scope {
    declarations: DeclarationId,
    frame: FrameId,
    /// The names that are held in the innermost scope.
    held: HeldId,
    /// The own scope of the name that was released last.
    released: Declarations,
    last_name: Name,
}

impl Scope {
    /// False if every name surely has the same kind in both scopes.
    #[inline(always)]
    pub fn may_differ_in_kinds(&self, other: &Scope) -> bool {
        self.declarations != other.declarations
    }

    /// Records that the stack has shifted a token that can be declared, of the lexer's kind.
    #[inline(always)]
    pub fn read_name<P>(&mut self, token: &Lexeme<P>) {
        let length = match token.gap & MISSING {
            0 => token.end.saturating_sub(token.start) as u32,
            _ => 0,
        };
        self.last_name = Name {
            start: token.start,
            length,
            kind: token.kind,
        };
    }
}

/// The lists that the scopes of one parse refer to.
#[derive(Default)]
pub struct Scopes {
    declarations: Vec<Declaration>,
    frames: Vec<Frame>,
    held: Vec<Held>,
    symbols: Vec<Symbol>,
    /// A hash table of the symbols, with at least eight buckets for each, so that most names find
    /// an empty one. Its length is a power of two.
    buckets: Vec<SymbolId>,
    /// The list of declarations that the symbols reflect.
    bound: DeclarationId,
    scratch: Vec<DeclarationId>,
    /// The kind of a name that nothing declares.
    plain_kind: u32,
}

#[inline(always)]
fn hash(text: &str) -> usize {
    let mix = |hash: u64, word: u64| {
        (hash ^ word)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15)
            .rotate_left(26)
    };
    let mut rest = text.as_bytes();
    let mut hash = rest.len() as u64;
    while let Some((word, after)) = rest.split_first_chunk().filter(|_| rest.len() > 8) {
        hash = mix(hash, u64::from_le_bytes(*word));
        rest = after;
    }
    let last = match (rest.first_chunk(), rest.last_chunk(), rest) {
        (Some(low), Some(high), _) => {
            u64::from(u32::from_le_bytes(*low)) | u64::from(u32::from_le_bytes(*high)) << 32
        }
        (_, _, [first, ..]) => u64::from_le_bytes([
            0,
            *first,
            rest[rest.len() / 2],
            rest[rest.len() - 1],
            0,
            0,
            0,
            0,
        ]),
        _ => 0,
    };
    mix(hash, last) as usize
}

impl Scopes {
    pub fn new(tables: &Tables) -> Scopes {
        let Some(&plain_kind) = tables.declarable.first() else {
            return Scopes::default();
        };
        Scopes {
            plain_kind,
            declarations: vec![Declaration::default()],
            frames: vec![Frame::default()],
            held: vec![Held::default()],
            symbols: vec![Symbol::default()],
            buckets: vec![SymbolId::default(); 64],
            ..Scopes::default()
        }
    }

    /// The kind that a token which can be declared has in a scope.
    #[inline(always)]
    pub fn kind_of<P>(&mut self, scope: &Scope, token: &Lexeme<P>, input: &impl TokenInput) -> u32 {
        let text = input.text(token.start..token.end);
        let text = text.filter(|text| !text.is_empty() && token.gap & MISSING == 0);
        let symbol = text.and_then(|text| self.find(text));
        let declared = symbol.and_then(|symbol| self.declared_kind(scope, symbol));
        declared.unwrap_or(token.kind)
    }

    #[inline(always)]
    fn find(&self, text: &str) -> Option<SymbolId> {
        let mut symbol = self.buckets[hash(text) & (self.buckets.len() - 1)];
        while symbol != SymbolId::default() {
            if *self.symbols[symbol].text == *text {
                return Some(symbol);
            }
            symbol = self.symbols[symbol].next;
        }
        None
    }

    #[inline]
    fn declared_kind(&mut self, scope: &Scope, symbol: SymbolId) -> Option<u32> {
        if self.bound != scope.declarations {
            self.rebind(scope.declarations);
        }
        let declaration = self.symbols[symbol].declaration;
        (declaration != DeclarationId::default()).then(|| self.declarations[declaration].kind)
    }

    /// Makes the symbols reflect another list of declarations.
    fn rebind(&mut self, target: DeclarationId) {
        let (mut old, mut new) = (self.bound, target);
        while old != new {
            let undone = self.declarations[old];
            if undone.depth >= self.declarations[new].depth {
                self.symbols[undone.symbol].declaration = undone.hidden;
                old = undone.older;
            } else {
                self.scratch.push(new);
                new = self.declarations[new].older;
            }
        }
        while let Some(redone) = self.scratch.pop() {
            self.symbols[self.declarations[redone].symbol].declaration = redone;
        }
        self.bound = target;
    }

    fn add_symbol(&mut self, text: &str) -> SymbolId {
        let text = text.into();
        let symbol = SymbolId::push(
            &mut self.symbols,
            Symbol {
                text,
                ..Symbol::default()
            },
        );
        let mut first_unlinked = symbol.index();
        if 8 * self.symbols.len() > self.buckets.len() {
            self.buckets = vec![SymbolId::default(); 4 * self.buckets.len()];
            first_unlinked = 1;
        }
        for (position, each) in self.symbols.iter_mut().enumerate().skip(first_unlinked) {
            let bucket = hash(&each.text) & (self.buckets.len() - 1);
            each.next = core::mem::replace(&mut self.buckets[bucket], SymbolId::new(position));
        }
        symbol
    }

    /// Changes a scope as a stack passes a mark.
    #[inline]
    pub fn apply(&mut self, scope: &mut Scope, action: ScopeAction, input: &impl TokenInput) {
        match action {
            ScopeAction::Enter => self.enter(scope),
            ScopeAction::Leave => self.leave(scope),
            ScopeAction::Reenter => {
                self.enter(scope);
                let earlier: Vec<Declaration> = self.list(scope.released).collect();
                for declaration in earlier.iter().rev() {
                    self.declare(scope, declaration.name, declaration.kind, input);
                }
            }
            ScopeAction::Declare(kind) => self.declare(scope, scope.last_name, kind, input),
            ScopeAction::Name(text) => {
                let symbol = self.find(text).unwrap_or_else(|| self.add_symbol(text));
                scope.last_name = Name {
                    start: symbol.index(),
                    length: if text.is_empty() { 0 } else { IS_SYMBOL },
                    kind: self.plain_kind,
                };
            }
            ScopeAction::Hold if scope.last_name == Name::default() => {}
            ScopeAction::Hold => {
                let held = Held {
                    name: scope.last_name,
                    own_scope: None,
                    older: scope.held,
                };
                scope.held = HeldId::push(&mut self.held, held);
            }
            ScopeAction::Release(kind) => {
                let held = self.held[scope.held];
                scope.held = held.older;
                scope.released = held.own_scope.unwrap_or_default();
                self.declare(scope, held.name, kind, input);
            }
        }
    }

    #[inline]
    fn enter(&mut self, scope: &mut Scope) {
        let frame = Frame {
            declarations: scope.declarations,
            held: core::mem::take(&mut scope.held),
            outer: scope.frame,
        };
        scope.frame = FrameId::push(&mut self.frames, frame);
    }

    #[inline]
    fn leave(&mut self, scope: &mut Scope) {
        if scope.frame == FrameId::default() {
            return;
        }
        let frame = self.frames[scope.frame];
        let ended = Declarations {
            newest: scope.declarations,
            outside: frame.declarations,
        };
        scope.held = frame.held;
        if self.will_be_own_scope(scope) {
            let held = Held {
                own_scope: Some(ended),
                ..self.held[frame.held]
            };
            scope.held = HeldId::push(&mut self.held, held);
        }
        scope.declarations = frame.declarations;
        scope.frame = frame.outer;
    }

    /// Whether the innermost scope becomes a held name's own when it ends.
    #[inline]
    fn will_be_own_scope(&self, scope: &Scope) -> bool {
        let owner = self.frames[scope.frame].held;
        owner != HeldId::default() && self.held[owner].own_scope.is_none()
    }

    fn declare(&mut self, scope: &mut Scope, name: Name, kind: u32, input: &impl TokenInput) {
        let (text, known) = match name.length {
            0 => return,
            IS_SYMBOL => ("", Some(SymbolId::new(name.start))),
            length => match input.text(name.start..name.start + length as usize) {
                Some(text) => (text, self.find(text)),
                None => return,
            },
        };
        let old_kind = known.and_then(|symbol| self.declared_kind(scope, symbol));
        let symbol = match old_kind.unwrap_or(name.kind) == kind {
            // Most declarations change no kind. They matter only if the scope is opened again.
            true if self.will_be_own_scope(scope) => SymbolId::default(),
            true => return,
            false => known.unwrap_or_else(|| self.add_symbol(text)),
        };
        let declaration = Declaration {
            name,
            kind,
            symbol,
            hidden: self.symbols[symbol].declaration,
            older: scope.declarations,
            depth: self.declarations[scope.declarations].depth + 1,
        };
        scope.declarations = DeclarationId::push(&mut self.declarations, declaration);
    }

    /// The declarations of one scope, from the newest to the oldest.
    fn list(&self, declarations: Declarations) -> impl Iterator<Item = Declaration> + '_ {
        successors(Some(declarations.newest), |&id| {
            Some(self.declarations[id].older)
        })
        .take_while(move |&id| id != declarations.outside)
        .map(|id| self.declarations[id])
    }

    /// Whether two stacks know the same about names, so that they can be merged. The lists are
    /// compared only as far back as they were built apart.
    #[inline]
    pub fn are_equal(&self, one: &Scope, other: &Scope) -> bool {
        one == other || one.last_name == other.last_name && self.have_equal_lists(one, other)
    }

    fn have_equal_lists(&self, one: &Scope, other: &Scope) -> bool {
        let (mut first, mut second) = (one.frame, other.frame);
        while first != second {
            let (a, b) = (self.frames[first], self.frames[second]);
            let depth = |frame: Frame| self.declarations[frame.declarations].depth;
            let has_ended = first.min(second) == FrameId::default();
            if has_ended || depth(a) != depth(b) || !self.have_equal_held(a.held, b.held) {
                return false;
            }
            (first, second) = (a.outer, b.outer);
        }
        let (mut first, mut second) = (one.declarations, other.declarations);
        while first != second {
            let (a, b) = (self.declarations[first], self.declarations[second]);
            if (a.depth, a.name, a.kind) != (b.depth, b.name, b.kind) {
                return false;
            }
            (first, second) = (a.older, b.older);
        }
        self.have_equal_held(one.held, other.held)
            && self.declare_the_same(one.released, other.released)
    }

    fn have_equal_held(&self, mut first: HeldId, mut second: HeldId) -> bool {
        while first != second {
            let (a, b) = (self.held[first], self.held[second]);
            let own_scopes_agree = match (a.own_scope, b.own_scope) {
                (Some(one), Some(other)) => self.declare_the_same(one, other),
                (one, other) => one == other,
            };
            if a.name != b.name || !own_scopes_agree {
                return false;
            }
            (first, second) = (a.older, b.older);
        }
        true
    }

    fn declare_the_same(&self, one: Declarations, other: Declarations) -> bool {
        let contents = |all| self.list(all).map(|each| (each.name, each.kind));
        one == other || contents(one).eq(contents(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::buffered::NameTexts;
    use crate::input::{Buffered, ANY_GAP};
    use ScopeAction::*;

    const NAME: u32 = 1;
    const TYPE: u32 = 2;

    /// Each letter of a text is a name.
    struct Letters(Scopes, Buffered<()>);

    fn letter(at: usize) -> Lexeme<()> {
        Lexeme {
            kind: NAME,
            gap: ANY_GAP,
            start: at,
            end: at + 1,
            payload: (),
        }
    }

    impl Letters {
        fn new(text: &str) -> Letters {
            let mut names = NameTexts::default();
            (0..text.len()).for_each(|at| names.push(at, &text[at..=at]));
            let tables = Tables {
                declarable: &[NAME, TYPE],
                ..Tables::EMPTY
            };
            let input = Buffered::new(Vec::new(), None).with_names(names.into());
            Letters(Scopes::new(&tables), input)
        }

        fn after(&mut self, mut scope: Scope, name: usize, actions: &[ScopeAction]) -> Scope {
            scope.read_name(&letter(name));
            actions
                .iter()
                .for_each(|&action| self.0.apply(&mut scope, action, &self.1));
            scope
        }

        fn kind(&mut self, scope: Scope, name: usize) -> u32 {
            self.0.kind_of(&scope, &letter(name), &self.1)
        }
    }

    #[test]
    fn scopes_that_were_built_apart_do_not_see_each_other() {
        let mut letters = Letters::new("ab");
        let with_a = letters.after(Scope::default(), 0, &[Declare(TYPE)]);
        let with_b = letters.after(Scope::default(), 1, &[Declare(TYPE)]);
        let hidden = letters.after(with_a, 0, &[Enter, Declare(NAME)]);
        let left = letters.after(hidden, 0, &[Leave]);
        let scopes = [with_a, with_b, hidden, Scope::default(), left];
        assert_eq!(
            scopes.map(|scope| letters.kind(scope, 0)),
            [TYPE, NAME, NAME, NAME, TYPE]
        );
        assert_eq!(
            scopes.map(|scope| letters.kind(scope, 1)),
            [NAME, TYPE, NAME, NAME, NAME]
        );
    }

    #[test]
    fn reentering_repeats_a_declaration_that_changed_nothing_at_first() {
        let mut letters = Letters::new("ff");
        let held = letters.after(Scope::default(), 0, &[Hold, Enter]);
        let released = letters.after(held, 1, &[Declare(NAME), Leave, Release(TYPE)]);
        let body = letters.after(released, 1, &[Reenter]);
        assert_eq!(
            [released, body].map(|scope| letters.kind(scope, 0)),
            [TYPE, NAME]
        );
    }

    #[test]
    fn scopes_are_equal_by_their_contents() {
        let mut letters = Letters::new("a");
        let mut built = |actions| letters.after(Scope::default(), 0, actions);
        let one = built(&[Hold, Enter, Declare(TYPE)]);
        let same = built(&[Declare(NAME), Hold, Enter, Enter, Leave, Declare(TYPE)]);
        let outside = built(&[Hold, Declare(TYPE), Enter]);
        assert!(one != same && letters.0.are_equal(&one, &same));
        assert!(!letters.0.are_equal(&one, &outside));
    }

    #[test]
    fn many_names_outgrow_the_hash_table() {
        let text: String = ('!'..='~').collect();
        let mut letters = Letters::new(&text);
        let evens = (0..text.len()).step_by(2);
        let scope = evens.fold(Scope::default(), |scope, at| {
            letters.after(scope, at, &[Declare(TYPE)])
        });
        assert!((0..text.len()).all(|at| letters.kind(scope, at) == [TYPE, NAME][at % 2]));
    }
}
