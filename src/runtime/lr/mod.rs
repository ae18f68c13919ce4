//! The parser's main loop, which is a plain LR parser while there is one stack and one next token.
//! Wherever there are several, [`crate::glr`] takes over.

pub mod cache_pool;
pub mod elided;
pub mod unit_reductions;

use crate::error::{unexpected_token, Error, Outcome};
use crate::forest::sppf::Sppf;
use crate::glr::gss::PathEntry;
use crate::glr::stacks::Head;
use crate::glr::{Split, Stop};
use crate::input::{Lexeme, TokenInput};
use crate::lr::cache_pool::FOR_VERDICTS;
use crate::lr::unit_reductions::{Link, UnitReductionCache, EMPTIES, REDUCED};
use crate::prelude::*;
use crate::scopes::{Scope, Scopes};
use crate::tables::{operand, tag, Tables, ACCEPT, REDUCE, SHIFT, SPLIT};

/// In the undo log, this bit marks the state that was on top before a chain of skipped reductions.
const WAS_TOP: u32 = 1 << 31;

/// What the parser read between a split and its return to one stack.
pub struct NondeterministicRegion<'a, P> {
    /// The first node that it added to the forest.
    pub first_node: usize,
    /// How many symbols of the plain stack stay as they are. The others are leaves of the forest.
    pub kept: usize,
    /// The symbols that follow them.
    pub path: &'a [PathEntry],
    pub tokens: alloc::vec::Drain<'a, Lexeme<P>>,
}

/// Receives a derivation bottom-up and from left to right.
pub trait Sink<P> {
    type Failure;
    /// False for a sink that wants only the verdict.
    const DERIVES: bool = true;
    /// True for a sink that takes the reductions of a [tail](crate::lr::elided) at once.
    const TAKES_TAILS: bool = false;

    fn shift(&mut self, token: Lexeme<P>) -> Outcome<(), Self::Failure>;

    fn reduce(&mut self, production: u32) -> Outcome<(), Self::Failure>;

    /// As `reduce`, where all but the first `length` symbols are empty, and in the last tail.
    #[inline(always)]
    fn reduce_some(&mut self, production: u32, _length: usize) -> Outcome<(), Self::Failure> {
        self.reduce(production)
    }

    /// The tail of the last shift or reduction.
    #[inline(always)]
    fn tail(&mut self, _tail: u32) {}

    /// Says that the next steps are the preferred ones among several derivations.
    #[inline(always)]
    fn note_ambiguity(&mut self) {}

    /// Whether a production of one symbol may go unreported.
    fn is_silent(_production: u32) -> bool {
        !Self::DERIVES
    }

    /// The forest of a sink that wants all derivations. Where the parser splits, it adds to that
    /// forest itself.
    fn forest(&mut self) -> Option<&mut Sppf> {
        None
    }

    /// Is called instead of `shift` and `reduce` for a region, if `forest` returned `Some`.
    fn absorb(&mut self, _region: NondeterministicRegion<P>) {}
}

/// The sink that keeps nothing.
pub struct Recognizer<E>(pub core::marker::PhantomData<E>);

impl<P, E> Sink<P> for Recognizer<E> {
    type Failure = E;
    const DERIVES: bool = false;

    #[inline(always)]
    fn shift(&mut self, _: Lexeme<P>) -> Outcome<(), E> {
        Ok(())
    }

    #[inline(always)]
    fn reduce(&mut self, _: u32) -> Outcome<(), E> {
        Ok(())
    }
}

/// Invariant between calls: `stack` holds the states of a viable prefix, from the entry point's up,
/// and `next` is the first token after it.
pub struct Parser<'t, S: TokenInput> {
    pub tables: &'t Tables<'t>,
    pub input: S,
    pub next: Lexeme<S::Payload>,
    /// Where the last token that [`Parser::advance`] took ends.
    pub end: usize,
    pub stack: Vec<u32>,
    /// The reductions since the last shift. They are undone to find what could have come in a wrong
    /// token's place.
    ///
    /// ```text
    ///  31  30      26 25             0
    /// | 0 | empties  |   production   |   `empties` symbols at its end were never pushed
    /// | 1 |           state           |   see `WAS_TOP`
    /// ```
    pub undo_log: Vec<u32>,
    /// A bit for each kind of token that could have been shifted before the first reduction of
    /// `undo_log`.
    pub shiftable_tokens: u64,
    pub unit_reductions: UnitReductionCache,
    pub split: Split<S>,
    /// What the stack knows about declared names, and the lists that this refers to.
    pub scope: Scope,
    pub scopes: Scopes,
}

/// A rule that begins at a known place of the stack, and whose end the next token tells.
pub struct Goal {
    pub rule: u32,
    /// The kinds of the tokens that may make the rule longer, in order.
    pub continuation_set: &'static [u32],
    /// Whether precedence may end the rule before one of those.
    pub asks_tables: bool,
}

impl Goal {
    pub fn may_continue_with(&self, kind: u32) -> bool {
        self.continuation_set.binary_search(&kind).is_ok()
    }
}

impl<'t, S: TokenInput> Parser<'t, S> {
    pub fn new(tables: &'t Tables<'t>, mut input: S, entry: u32) -> Self {
        Parser {
            tables,
            next: input.upcoming(),
            input,
            end: 0,
            stack: vec![entry],
            undo_log: Vec::new(),
            shiftable_tokens: 0,
            unit_reductions: UnitReductionCache::default(),
            split: Split::default(),
            scope: Scope::default(),
            scopes: Scopes::new(tables),
        }
    }

    #[inline(always)]
    pub fn advance(&mut self) -> Lexeme<S::Payload> {
        self.undo_log.clear();
        self.shiftable_tokens = 0;
        self.end = self.next.end;
        self.input.advance(&mut self.next)
    }

    /// Fetches the next token if it is only a stand-in, and says whether it was.
    #[inline(always)]
    pub fn fetch(&mut self) -> bool {
        let is_missing = S::IS_LAZY && self.next.kind == self.tables.undecided();
        if is_missing {
            self.next = self.input.next();
        }
        is_missing
    }

    /// Where the next token is a choice, makes it the one that leads to `state`.
    #[inline(always)]
    fn commit_for(&mut self, state: u32) {
        if S::CHOOSES && self.next.kind > self.tables.invalid() {
            self.input
                .commit(&mut self.next, self.tables.shifted(state));
        }
    }

    /// Makes the next token a real one: the preferred candidate, if it is a choice.
    pub fn commit_preferred(&mut self) {
        self.fetch();
        if self.next.kind > self.tables.invalid() {
            let preferred = self.input.candidates(&self.next)[0];
            self.input.commit(&mut self.next, preferred);
        }
    }

    #[inline(always)]
    pub fn top(&self) -> u32 {
        self.stack[self.stack.len() - 1]
    }

    /// Whether the kinds of some tokens depend on what the input has declared.
    #[inline(always)]
    pub fn has_names(&self) -> bool {
        S::HAS_NAMES && !self.tables.declarable.is_empty()
    }

    /// The kind of the next token in the stack's scope. `next` keeps the kind that the lexer gave.
    #[inline(always)]
    pub fn next_kind(&mut self) -> u32 {
        match S::HAS_NAMES && self.tables.is_name(self.next.kind) {
            true => self.scopes.kind_of(&self.scope, &self.next, &self.input),
            false => self.next.kind,
        }
    }

    /// Carries out the marks of a link that was found for a next token of this kind. If one of them
    /// would change that kind, it does nothing and returns false.
    #[inline(always)]
    fn pass_marks(&mut self, link: Link, kind: u32, is_name: bool) -> bool {
        let before = self.scope;
        for number in link.marks() {
            let action = self.tables.marks[number].1;
            self.scopes.apply(&mut self.scope, action, &self.input);
            if is_name && self.scope.may_differ_in_kinds(&before) && self.next_kind() != kind {
                self.scope = before;
                return false;
            }
        }
        true
    }

    /// Parses the rest of the input.
    pub fn run<K: Sink<S::Payload>>(&mut self, sink: &mut K) -> Outcome<(), K::Failure> {
        loop {
            let stop = match self.has_names() {
                true => self.run_plain::<K, true>(sink)?,
                false => self.run_plain::<K, false>(sink)?,
            };
            match stop {
                ACCEPT => return Ok(()),
                SPLIT if self.repeat_split(sink)? => {}
                SPLIT if self.run_split(None, sink)? == Stop::Accepted => return Ok(()),
                SPLIT => {}
                _ => return Err(self.reject(None)),
            }
        }
    }

    /// Reads the rest of the input only to see whether it is valid.
    #[inline(never)]
    pub fn check_rest<E>(&mut self) -> Outcome<(), E> {
        // What these remember holds for one kind of sink.
        self.unit_reductions = UnitReductionCache::default();
        self.split = Split::default();
        self.run(&mut Recognizer(core::marker::PhantomData))
    }

    /// The error for a next token that does not fit what the caller knows must come.
    #[cold]
    pub fn refuse<E>(&mut self) -> Box<Error<E>> {
        self.commit_preferred();
        let error = syntax_error(self.tables, &self.input, &self.next.plain(), &[]);
        self.check_rest().err().unwrap_or(error)
    }

    /// Parses one rule from the top of the stack on, and no token more.
    pub fn run_to<K: Sink<S::Payload>>(
        &mut self,
        goal: &Goal,
        sink: &mut K,
    ) -> Outcome<(), K::Failure> {
        let tables = self.tables;
        let floor = self.stack.len() - 1;
        loop {
            let action = tables.action_on_upcoming(self.top(), self.next.kind);
            match tag(action) {
                SHIFT => {
                    self.commit_for(operand(action));
                    self.stack.push(operand(action));
                    sink.shift(self.advance())?;
                }
                REDUCE if floor + tables.length(operand(action)) < self.stack.len() => {
                    let production = operand(action);
                    let rule = tables.rule(production);
                    self.stack
                        .truncate(self.stack.len() - tables.length(production));
                    self.stack.push(tables.goto(self.top(), rule));
                    self.undo_log.push(production);
                    sink.reduce(production)?;
                    let is_goal = rule == goal.rule && self.stack.len() == floor + 2;
                    if is_goal && !goal.continuation_set.is_empty() {
                        self.fetch();
                    }
                    if is_goal
                        && (!goal.may_continue_with(self.next.kind)
                            || goal.asks_tables && tables.pops(self.top(), self.next.kind))
                    {
                        return Ok(());
                    }
                }
                SPLIT if self.fetch() => {}
                SPLIT => {
                    if self.run_split(Some((floor, goal)), sink)? == Stop::AtGoal {
                        return Ok(());
                    }
                }
                _ => return Err(self.refuse()),
            }
        }
    }

    /// Runs as an LR parser up to an action that is neither a shift nor a reduction, and gives its
    /// tag.
    #[inline(never)]
    fn run_plain<K: Sink<S::Payload>, const NAMES: bool>(
        &mut self,
        sink: &mut K,
    ) -> Outcome<u32, K::Failure> {
        let tables = self.tables;
        let mut stack = core::mem::take(&mut self.stack);
        // The top state stays out of the stack, so that a reduction of one symbol does not touch
        // it.
        let mut top = stack.pop().unwrap_or(0);
        let mut under = stack.last().copied().unwrap_or(0);
        let mut undo_log = core::mem::take(&mut self.undo_log);
        let mut earlier = undo_log.len();
        let (state, action) = 'tokens: loop {
            if K::TAKES_TAILS {
                // A symbol has one tail, so all of it must be known at once.
                self.fetch();
            }
            let is_name = NAMES && tables.is_name(self.next.kind);
            let kind = match is_name {
                true => self.scopes.kind_of(&self.scope, &self.next, &self.input),
                false => self.next.kind,
            };
            let mut link = *self.unit_reductions.link::<_, K>(tables, under, top, kind);
            if NAMES && link.has_marks() && !self.pass_marks(link, kind, is_name) {
                break (top, SPLIT);
            }
            sink.tail(link.tail);
            while tag(link.action) != SHIFT {
                let Link {
                    state,
                    action,
                    rule,
                    ..
                } = link;
                let length = link.length();
                let undo = link.undo();
                if tag(action) != REDUCE {
                    if !self.fetch() {
                        break 'tokens (state, action);
                    }
                    // The reductions so far were the only ones possible, so none needs undoing.
                    top = state;
                    under = stack.last().copied().unwrap_or(0);
                    undo_log.clear();
                    earlier = 0;
                    continue 'tokens;
                }
                stack.push(state);
                stack.truncate(stack.len() - length);
                undo_log.push(undo);
                sink.reduce_some(operand(action), length)?;
                let below = stack[stack.len() - 1];
                link = *self
                    .unit_reductions
                    .link::<_, K>(tables, below, rule | REDUCED, kind);
                if NAMES && link.has_marks() && !self.pass_marks(link, kind, is_name) {
                    break 'tokens (tables.goto(below, rule), SPLIT);
                }
                sink.tail(link.tail);
            }
            under = link.state;
            top = operand(link.action);
            self.commit_for(top);
            stack.push(under);
            undo_log.clear();
            earlier = 0;
            self.shiftable_tokens = 0;
            if is_name {
                self.scope.read_name(&self.next);
                self.next.declare_as(kind, tables.declarable);
            }
            let token = Lexeme {
                payload: core::mem::take(&mut self.next.payload),
                ..self.next
            };
            self.next = self.input.upcoming_inlined();
            sink.shift(token)?;
        };
        stack.push(state);
        undo_log.insert(earlier, WAS_TOP | top);
        self.stack = stack;
        self.undo_log = undo_log;
        Ok(tag(action))
    }

    /// The error at the next token. `heads` are the stacks after the last shift, if the parser had
    /// split by then.
    #[cold]
    pub fn reject<E>(&mut self, heads: Option<Vec<Head>>) -> Box<Error<E>> {
        let tables = self.tables;
        self.commit_preferred();
        if heads.is_none() {
            while let Some(undo) = self.undo_log.pop() {
                self.stack.pop();
                if undo & WAS_TOP != 0 {
                    self.stack.push(undo ^ WAS_TOP);
                    continue;
                }
                let symbols = tables.symbols(undo & ((1 << EMPTIES) - 1));
                for &symbol in &symbols[..symbols.len() - (undo >> EMPTIES) as usize] {
                    self.stack.push(tables.next(self.top(), symbol));
                }
            }
        }
        let stacks = &mut self.split.stacks;
        let heads = heads.unwrap_or_else(|| vec![stacks.begin(tables, &self.stack, self.scope)]);
        let found = stacks.expected(tables, &self.stack, &heads, self.next.gap);
        self.scope = heads[0].scope;
        let is_expected = |kind: &u32| {
            found.contains(kind)
                || self
                    .shiftable_tokens
                    .checked_shr(*kind)
                    .is_some_and(|bits| bits & 1 == 1)
        };
        let expected: Vec<u32> = tables.kinds().filter(is_expected).collect();
        let kind = self.next_kind();
        let found = Lexeme {
            kind,
            ..self.next.plain()
        };
        syntax_error(tables, &self.input, &found, &expected)
    }
}

pub fn syntax_error<S: TokenInput, E>(
    tables: &Tables,
    input: &S,
    found: &Lexeme<()>,
    expected: &[u32],
) -> Box<Error<E>> {
    let reason = input.lexical_error(found.start);
    unexpected_token(tables, found.kind, reason, expected, found.start..found.end)
}

/// Says only whether the input is a sentence.
pub fn recognize<S: TokenInput, E>(tables: &Tables, input: S, entry: u32) -> Outcome<(), E> {
    let mut verdict = Recognizer(core::marker::PhantomData);
    Parser::new(tables, input, entry).run_remembering(FOR_VERDICTS, &mut verdict)?;
    Ok(())
}
