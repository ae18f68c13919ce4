//! Gives each name the kind that the input has declared for it.
//!
//! A recogniser runs over the whole text first, and carries out the marks that it passes. The parser
//! proper then reads the resulting tokens, and to it a mark is just an empty rule.
//!
//! Invariant: no tree, forest, value or repair depends on the table of names, only on these tokens.

use crate::error::Outcome;
use crate::glr::gss::{Frontier, Gss, PathEntry};
use crate::input::{Lexeme, TokenInput};
use crate::lr::unit_reductions::UnitReductionCache;
use crate::lr::Sink;
use crate::prelude::*;
use crate::scopes::{Certain, Name, Scopes};
use crate::tables::{operand, tag, ScopeAction, Tables, ACCEPT, END, REDUCE, SHIFT, SPLIT};
use crate::tree::text::Text;
use alloc::sync::Arc;

/// How many states recovery takes off the stack to find one that can take a token.
const MOST_DROPPED: usize = 8;

/// The tokens of `source`, with their declared kinds.
pub struct Declared<'a, S: TokenInput> {
    tables: &'a Tables<'a>,
    source: S,
    entry: u32,
    /// The text, until it is read. With none, the tokens pass as they are.
    unread: Option<&'a str>,
    tokens: alloc::vec::IntoIter<Lexeme<S::Payload>>,
}

pub fn declared<'a, S: TokenInput>(
    tables: &'a Tables<'a>,
    source: S,
    text: Option<&'a str>,
    entry: u32,
) -> Declared<'a, S> {
    Declared {
        tables,
        source,
        entry,
        unread: text,
        tokens: Vec::new().into_iter(),
    }
}

impl<S: TokenInput> Declared<'_, S> {
    #[inline(never)]
    fn refill(&mut self) -> Lexeme<S::Payload> {
        let Some(text) = self.unread.take() else {
            return self.source.next();
        };
        let mut reader = Reader {
            tables: self.tables,
            scopes: Scopes::new(),
            stack: vec![self.entry],
            chains: UnitReductionCache::default(),
            gss: Gss::default(),
            frontier: None,
            path: Vec::new(),
        };
        let mut tokens = Vec::with_capacity(text.len() / 8);
        loop {
            let mut token = self.source.next();
            let is_name = self.tables.declarable.contains(&token.kind);
            let name = is_name.then(|| Name {
                text: &text[token.start..token.end],
                kind: token.kind,
            });
            token.kind = reader.take(token.kind, token.gap, name);
            let is_last = token.kind == END;
            tokens.push(token);
            if is_last {
                self.tokens = tokens.into_iter();
                return self.next();
            }
        }
    }
}

impl<S: TokenInput> TokenInput for Declared<'_, S> {
    type Payload = S::Payload;

    #[inline(always)]
    fn next(&mut self) -> Lexeme<S::Payload> {
        match self.tokens.next() {
            Some(token) => token,
            None => self.refill(),
        }
    }

    fn keep_text(&mut self) -> usize {
        self.source.keep_text()
    }

    fn take_text(&mut self) -> Option<Arc<Text>> {
        self.source.take_text()
    }

    fn complaint(&self, start: usize) -> Option<String> {
        self.source.complaint(start)
    }
}

/// Tells [`UnitReductionCache`] to skip the reductions of one symbol, but not the empty ones, as marks are.
struct SeesMarks;

impl Sink<()> for SeesMarks {
    type Failure = ();

    fn shift(&mut self, _: Lexeme<()>) -> Outcome<(), ()> {
        Ok(())
    }

    fn reduce(&mut self, _: u32) -> Outcome<(), ()> {
        Ok(())
    }

    fn is_silent(_: u32) -> bool {
        true
    }
}

struct Reader<'a> {
    tables: &'a Tables<'a>,
    scopes: Scopes<'a, Certain>,
    stack: Vec<u32>,
    chains: UnitReductionCache,
    gss: Gss,
    /// The tops of the stacks, while there are several.
    frontier: Option<Frontier>,
    path: Vec<PathEntry>,
}

impl<'a> Reader<'a> {
    #[inline(always)]
    fn kind_of(&self, name: Option<Name>, mut kind: u32) -> u32 {
        if let Some(name) = name {
            self.scopes
                .look_up(&mut Certain, name, true, |found, _| kind = found);
        }
        kind
    }

    /// Reads one token, and gives the kind that it has once the marks before it have acted.
    #[inline(always)]
    fn take(&mut self, lexed: u32, gap: u8, name: Option<Name<'a>>) -> u32 {
        let tables = self.tables;
        let mut kind = self.kind_of(name, lexed);
        while self.frontier.is_none() {
            let top = self.stack.len() - 1;
            let under = self.stack[top.saturating_sub(1)];
            let link = *self
                .chains
                .link::<(), SeesMarks>(tables, under, self.stack[top], kind);
            self.stack[top] = link.state;
            match tag(link.action) {
                SHIFT => {
                    self.stack.push(operand(link.action));
                    break;
                }
                REDUCE => {
                    let below = top - link.length();
                    self.stack.truncate(below + 1);
                    self.stack.push(tables.goto(self.stack[below], link.rule));
                    let mark = (below == top).then(|| tables.mark(link.rule));
                    if let Some(mark) = mark.flatten() {
                        self.scopes.apply(&mut Certain, mark, true);
                        kind = self.kind_of(name, lexed);
                    }
                }
                SPLIT => self.frontier = Some(self.gss.begin(tables, &self.stack)),
                ACCEPT => break,
                _ => {
                    self.skip_error(kind);
                    break;
                }
            }
        }
        if let Some(frontier) = self.frontier.take() {
            self.gss.gap = gap;
            kind = self.take_with_several_stacks(frontier, kind, name);
        }
        if let Some(name) = name {
            self.scopes.read(name, true);
        }
        kind
    }

    /// A mark acts if any of the stacks passes it, and once for each token.
    #[inline(never)]
    fn take_with_several_stacks(
        &mut self,
        frontier: Frontier,
        first_kind: u32,
        name: Option<Name>,
    ) -> u32 {
        let tables = self.tables;
        let reduce = |reader: &mut Self, kind: u32| {
            let gss = &mut reader.gss;
            gss.reduce::<false>(tables, &reader.stack, frontier.clone(), kind)
        };
        let mut fits = reduce(self, first_kind);
        let mut passed: Vec<ScopeAction> = Vec::new();
        for rule in self.gss.completed_rules() {
            if let Some(mark) = tables.mark(rule).filter(|mark| !passed.contains(mark)) {
                passed.push(mark);
                self.scopes.apply(&mut Certain, mark, true);
            }
        }
        let kind = name.map_or(first_kind, |own| self.kind_of(name, own.kind));
        if kind != first_kind {
            fits = reduce(self, kind);
        }
        if !fits || kind == END {
            return kind;
        }
        let frontier = self.gss.shift(0);
        let is_alone = frontier.len() == 1;
        let depth = is_alone.then(|| self.gss.single_path(frontier.start, &mut self.path));
        match depth.flatten() {
            Some(depth) => {
                self.stack.truncate(depth + 1);
                self.stack.extend(self.path.iter().map(|entry| entry.state));
            }
            None => self.frontier = Some(frontier),
        }
        kind
    }

    /// The parser proper reports the error. For its recovery, later declarations should still count.
    #[cold]
    fn skip_error(&mut self, kind: u32) {
        let tables = self.tables;
        for depth in (0..self.stack.len()).rev().take(MOST_DROPPED) {
            let action = tables.action(self.stack[depth], kind);
            if tag(action) == SHIFT {
                self.stack.truncate(depth + 1);
                return self.stack.push(operand(action));
            }
        }
    }
}
