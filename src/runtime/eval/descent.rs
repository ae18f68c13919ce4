//! Lets generated code evaluate rules from the top down while the input is read.
//!
//! That code predicts each production, and takes the LR parser's steps for it. So the parser can
//! take over at any moment: to read a region whose production cannot be predicted, or to report a
//! syntax error exactly.
//!
//! A rule's `base` is the depth of the stack's entry below its first symbol.

use crate::error::{failure, Error, ErrorKind, Outcome};
use crate::eval::direct::{stack_position, SPARE_RECURSION};
use crate::eval::entry::Entry;
use crate::eval::input::{Opened, Source};
use crate::eval::run::{Attributed, Run};
use crate::eval::walk::STACK_LIMIT;
use crate::forest::sppf::NodeId;
use crate::forest::ParseForest;
use crate::input::{Lexeme, TokenInput};
use crate::lr::{Goal, Parser};
use crate::prelude::*;
use crate::tables::{action, operand, tag, Tables, END, REDUCE, SHIFT};
use core::ops::Range;

/// Parses an input with `descend`, the generated function of the start rule.
#[inline]
pub fn evaluate<'input, G: Attributed<'input>, S: Source<G::Token>, T>(
    entry: Entry,
    opened: Opened<'input, S>,
    descend: impl FnOnce(&mut Run<'input, G, S::Payload, Descent<'static, S>>) -> Outcome<T, G::Failure>,
) -> Outcome<T, G::Failure> {
    let descent = Descent::new(G::tables(), opened.source, entry.state, entry.stack_limit);
    let mut run = Run::new(entry, ParseForest::empty(G::tables()), opened.text, descent);
    let outcome = descend(&mut run);
    run.descent.finish(outcome)
}

/// Invariant: the parser's stack is its entries up to the depth `top`. Those above are stale, which
/// spares a push and a pop for each symbol.
pub struct Descent<'t, S: TokenInput> {
    parser: Parser<'t, S>,
    top: usize,
    /// Whether the parser has reported an error, after which its stack means nothing.
    has_stopped: bool,
    /// The addresses below which the call stack is too deep: for any rule, and for one that needs
    /// no recursion.
    lowest: usize,
    lowest_spare: usize,
    /// Room for the nodes of a deferred region.
    nodes: Vec<NodeId>,
}

impl<'t, S: TokenInput> Descent<'t, S> {
    fn new(tables: &'t Tables<'t>, source: S, entry: u32, stack_limit: Option<usize>) -> Self {
        let stack_limit = stack_limit.unwrap_or(STACK_LIMIT);
        Descent {
            parser: Parser::new(tables, source, entry),
            top: 0,
            has_stopped: false,
            lowest: stack_position().saturating_sub(stack_limit),
            lowest_spare: stack_position().saturating_sub(SPARE_RECURSION.min(stack_limit / 8)),
            nodes: Vec::new(),
        }
    }

    /// The kind of the next token.
    #[inline(always)]
    pub fn kind(&mut self) -> u32 {
        self.parser.fetch();
        self.parser.next.kind
    }

    /// Where the next token begins.
    #[inline(always)]
    pub fn start(&mut self) -> usize {
        self.parser.fetch();
        self.parser.next.start
    }

    /// From `start` to the end of the last token that was taken.
    #[inline(always)]
    pub fn span(&self, start: usize) -> Range<usize> {
        start.min(self.parser.end)..self.parser.end
    }

    /// Whether a rule that can do without recursion should now do so.
    #[inline(always)]
    pub fn is_deep(&self) -> bool {
        stack_position() < self.lowest_spare
    }

    #[inline(always)]
    pub fn check_depth<E>(&self) -> Outcome<(), E> {
        if stack_position() < self.lowest {
            return Err(failure(
                ErrorKind::TooDeep,
                self.parser.next.start..self.parser.next.end,
            ));
        }
        Ok(())
    }

    #[inline(always)]
    fn enter(&mut self, depth: usize, state: u32) {
        self.top = depth;
        match self.parser.stack.get_mut(depth) {
            Some(entry) => *entry = state,
            None => self.grow(state),
        }
    }

    #[cold]
    #[inline(never)]
    fn grow(&mut self, state: u32) {
        self.parser.stack.push(state);
    }

    /// The parser, with no stale entry.
    fn handed_over(&mut self) -> &mut Parser<'t, S> {
        self.parser.stack.truncate(self.top + 1);
        &mut self.parser
    }

    /// The error at the next token.
    #[cold]
    #[inline(never)]
    pub fn refuse<E>(&mut self) -> Box<Error<E>> {
        self.has_stopped = true;
        self.handed_over().refuse()
    }

    /// Takes a token of this kind, above the entry at `depth`.
    #[inline(always)]
    pub fn shift<E>(
        &mut self,
        tables: &Tables,
        depth: usize,
        kind: u32,
    ) -> Outcome<Lexeme<S::Payload>, E> {
        let found = tables.action(self.parser.stack[depth], kind);
        let state = if tag(found) == SHIFT {
            operand(found)
        } else {
            self.contested_shift(kind)?
        };
        self.shift_to(depth, kind, state)
    }

    /// As [`Descent::shift`], where the state after the token is always the same.
    #[inline(always)]
    pub fn shift_to<E>(
        &mut self,
        depth: usize,
        kind: u32,
        state: u32,
    ) -> Outcome<Lexeme<S::Payload>, E> {
        if self.kind() != kind {
            return Err(self.refuse());
        }
        self.enter(depth + 1, state);
        self.parser.undo_log.clear();
        self.parser.end = self.parser.next.end;
        Ok(core::mem::replace(
            &mut self.parser.next,
            self.parser.input.upcoming(),
        ))
    }

    #[inline(never)]
    fn contested_shift<E>(&mut self, kind: u32) -> Outcome<u32, E> {
        self.parser.fetch();
        let mut actions = self
            .parser
            .tables
            .actions(self.parser.stack[self.top], kind);
        actions
            .find(|&found| tag(found) == SHIFT)
            .map(operand)
            .ok_or_else(|| self.refuse())
    }

    /// Whether the tables allow this reduction, with the entry at `depth` on top.
    #[inline(always)]
    pub fn reduces(&mut self, tables: &Tables, depth: usize, production: u32) -> bool {
        let kind = self.kind();
        tables
            .actions(self.parser.stack[depth], kind)
            .any(|found| found == action(REDUCE, production))
    }

    /// Whether the tables end the left-recursive rule above `base` here, although the next token
    /// could continue it.
    #[inline(always)]
    pub fn ends(&mut self, tables: &Tables, base: usize) -> bool {
        let kind = self.kind();
        tables.pops(self.parser.stack[base + 1], kind)
    }

    /// Fails unless [`Descent::reduces`].
    #[inline(always)]
    pub fn check_reduction<E>(
        &mut self,
        tables: &Tables,
        depth: usize,
        production: u32,
    ) -> Outcome<(), E> {
        if !self.reduces(tables, depth, production) {
            return Err(self.refuse());
        }
        Ok(())
    }

    /// Replaces the symbols above `base` with their rule.
    #[inline(always)]
    pub fn reduce(&mut self, tables: &Tables, base: usize, production: u32, rule: u32) {
        self.enter(base + 1, tables.goto(self.parser.stack[base], rule));
        self.parser.undo_log.push(production);
    }

    /// Resumes the descent after a region that the parser has read.
    fn take_back<T, E>(&mut self, outcome: Outcome<T, E>) -> Outcome<T, E> {
        self.has_stopped = outcome
            .as_ref()
            .is_err_and(|error| !matches!(error.kind, ErrorKind::Action(_)));
        self.top = self.parser.stack.len() - 1;
        outcome
    }

    /// Ends the parse, in which the start rule had this outcome. A syntax error anywhere comes
    /// before any other.
    fn finish<T, E>(&mut self, outcome: Outcome<T, E>) -> Outcome<T, E> {
        if self.has_stopped {
            return outcome;
        }
        if outcome.is_ok() && self.kind() != END {
            return Err(self.refuse());
        }
        self.handed_over().check_rest()?;
        outcome
    }
}

impl<'input, G: Attributed<'input>, S: Source<G::Token>>
    Run<'input, G, S::Payload, Descent<'static, S>>
{
    /// Reads the next rule into a forest, and returns its node.
    #[inline(never)]
    pub fn defer(&mut self, goal: &Goal) -> Outcome<NodeId, G::Failure> {
        let descent = &mut self.descent;
        descent.handed_over();
        let outcome = self
            .walk
            .forest
            .refill(&mut descent.parser, goal, &mut descent.nodes);
        descent.take_back(outcome)?;
        self.survey();
        Ok(self.walk.forest.root)
    }

    /// Reads the next rule, which has no attribute or predicate in it, and leaves its value on its
    /// stack.
    #[inline(never)]
    pub fn read_bottom_up(&mut self, goal: &Goal) -> Outcome<(), G::Failure> {
        self.values.spans.end = self.descent.parser.end;
        let outcome = self.descent.handed_over().run_to(goal, &mut self.values);
        self.values.spans.starts.pop();
        self.descent.take_back(outcome)
    }
}
