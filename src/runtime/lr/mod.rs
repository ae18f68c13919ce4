//! The parser's main loop: plain LR while there is one stack. Where it splits, `split.rs` takes
//! over.

pub mod cache_pool;
pub mod elided;
pub mod unit_reductions;

use crate::error::{worded, Error, ErrorKind, Outcome};
use crate::glr::gss::Frontier;
use crate::lr::cache_pool::FOR_VERDICTS;
use crate::lr::unit_reductions::{Link, UnitReductionCache, EMPTIES, REDUCED};
use crate::prelude::*;

use crate::forest::sppf::Sppf;
use crate::glr::gss::PathEntry;
use crate::glr::{Split, Stop};
use crate::input::{Lexeme, TokenInput};
use crate::tables::{operand, tag, Tables, ACCEPT, REDUCE, SHIFT, SPLIT};

/// In the trail, marks the state that was on top before a chain of skipped reductions.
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

    /// Whether a production of one symbol may go unreported.
    fn is_silent(_production: u32) -> bool {
        !Self::DERIVES
    }
    /// The forest of a sink that wants all derivations. Where the parser splits, it adds to that
    /// forest itself.
    fn forest(&mut self) -> Option<&mut Sppf> {
        None
    }

    /// Then takes the place of the shifts and reductions.
    fn absorb(&mut self, _stretch: NondeterministicRegion<P>) {}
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
    pub source: S,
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
    pub trail: Vec<u32>,
    /// A bit for each kind of token that could have been shifted before the first reduction of
    /// `trail`.
    pub passed: u64,
    pub chains: UnitReductionCache,
    pub split: Split<S::Payload>,
}
/// A rule that begins at a known place of the stack, and whose end the next token tells.
pub struct Goal {
    pub rule: u32,
    /// The kinds of the tokens that may make the rule longer, in order.
    pub continuers: &'static [u32],
    /// Whether precedence may end the rule before one of those.
    pub asks_tables: bool,
}

impl Goal {
    pub fn may_continue_with(&self, kind: u32) -> bool {
        self.continuers.binary_search(&kind).is_ok()
    }
}

impl<'t, S: TokenInput> Parser<'t, S> {
    pub fn new(tables: &'t Tables<'t>, mut source: S, entry: u32) -> Self {
        Parser {
            tables,
            next: source.upcoming(),
            source,
            end: 0,
            stack: vec![entry],
            trail: Vec::new(),
            passed: 0,
            chains: UnitReductionCache::default(),
            split: Split::default(),
        }
    }

    #[inline(always)]
    pub fn advance(&mut self) -> Lexeme<S::Payload> {
        self.trail.clear();
        self.passed = 0;
        self.end = self.next.end;
        self.source.advance(&mut self.next)
    }

    /// Fetches the next token if it is only a stand-in, and says whether it was.
    #[inline(always)]
    pub fn fetch(&mut self) -> bool {
        let is_missing = S::IS_LAZY && self.next.kind == self.tables.undecided();
        if is_missing {
            self.next = self.source.next();
        }
        is_missing
    }

    /// Where the next token is a choice, makes it the one that leads to `state`.
    #[inline(always)]
    fn settle_for(&mut self, state: u32) {
        if S::CHOOSES && self.next.kind > self.tables.invalid() {
            self.source
                .settle(&mut self.next, self.tables.shifted(state));
        }
    }

    /// Makes the next token a real one, for a message.
    pub fn settle_anyhow(&mut self) {
        self.fetch();
        if self.next.kind > self.tables.invalid() {
            let preferred = self.source.candidates(&self.next)[0];
            self.source.settle(&mut self.next, preferred);
        }
    }

    #[inline(always)]
    pub fn top(&self) -> u32 {
        self.stack[self.stack.len() - 1]
    }

    /// Parses the rest of the input.
    pub fn run<K: Sink<S::Payload>>(&mut self, sink: &mut K) -> Outcome<(), K::Failure> {
        loop {
            match self.run_plain(sink)? {
                ACCEPT => return Ok(()),
                SPLIT if self.take_shortcut(sink)? => {}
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
        self.chains = UnitReductionCache::default();
        self.split = Split::default();
        self.run(&mut Recognizer(core::marker::PhantomData))
    }

    /// The error for a next token that does not fit what the caller knows must come.
    #[cold]
    pub fn refuse<E>(&mut self) -> Box<Error<E>> {
        self.settle_anyhow();
        let error = syntax_error(self.tables, &self.source, &self.next, &[]);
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
                    self.settle_for(operand(action));
                    self.stack.push(operand(action));
                    sink.shift(self.advance())?;
                }
                REDUCE if floor + tables.length(operand(action)) < self.stack.len() => {
                    let production = operand(action);
                    let rule = tables.rule(production);
                    self.stack
                        .truncate(self.stack.len() - tables.length(production));
                    self.stack.push(tables.goto(self.top(), rule));
                    self.trail.push(production);
                    sink.reduce(production)?;
                    let is_goal = rule == goal.rule && self.stack.len() == floor + 2;
                    if is_goal && !goal.continuers.is_empty() {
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
    fn run_plain<K: Sink<S::Payload>>(&mut self, sink: &mut K) -> Outcome<u32, K::Failure> {
        let tables = self.tables;
        let mut stack = core::mem::take(&mut self.stack);
        // The top state stays out of the stack, so that a reduction of one symbol does not touch
        // it.
        let mut top = stack.pop().unwrap_or(0);
        let mut under = stack.last().copied().unwrap_or(0);
        let mut trail = core::mem::take(&mut self.trail);
        let mut earlier = trail.len();
        let (state, action) = 'tokens: loop {
            if K::TAKES_TAILS {
                // A symbol has one tail, so all of it must be known at once.
                self.fetch();
            }
            let kind = self.next.kind;
            let mut link = self.chains.link::<_, K>(tables, under, top, kind);
            sink.tail(link.tail);
            while tag(link.action) != SHIFT {
                let Link {
                    state,
                    action,
                    rule,
                    ..
                } = *link;
                let length = link.length();
                let undo = link.undo();
                if tag(action) != REDUCE {
                    if !self.fetch() {
                        break 'tokens (state, action);
                    }
                    // The reductions so far were the only ones possible, so none needs undoing.
                    top = state;
                    under = stack.last().copied().unwrap_or(0);
                    trail.clear();
                    earlier = 0;
                    continue 'tokens;
                }
                stack.push(state);
                stack.truncate(stack.len() - length);
                trail.push(undo);
                sink.reduce_some(operand(action), length)?;
                link =
                    self.chains
                        .link::<_, K>(tables, stack[stack.len() - 1], rule | REDUCED, kind);
                sink.tail(link.tail);
            }
            under = link.state;
            top = operand(link.action);
            self.settle_for(top);
            stack.push(under);
            trail.clear();
            earlier = 0;
            self.passed = 0;
            let token = Lexeme {
                payload: core::mem::take(&mut self.next.payload),
                ..self.next
            };
            self.next = self.source.upcoming_inlined();
            sink.shift(token)?;
        };
        stack.push(state);
        trail.insert(earlier, WAS_TOP | top);
        self.stack = stack;
        self.trail = trail;
        Ok(tag(action))
    }

    /// The error at the next token. `frontier` is that of the last shift, if the parser had split
    /// by then.
    #[cold]
    pub fn reject<E>(&mut self, frontier: Option<Frontier>) -> Box<Error<E>> {
        let tables = self.tables;
        self.settle_anyhow();
        if frontier.is_none() {
            while let Some(undo) = self.trail.pop() {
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
        let gss = &mut self.split.gss;
        gss.gap = self.next.gap;
        let frontier = frontier.unwrap_or_else(|| gss.begin(tables, &self.stack));
        let found = gss.expected(tables, &self.stack, frontier);
        let is_expected = |kind: &u32| {
            found.contains(kind)
                || self
                    .passed
                    .checked_shr(*kind)
                    .is_some_and(|bits| bits & 1 == 1)
        };
        let expected: Vec<u32> = tables.kinds().filter(is_expected).collect();
        syntax_error(tables, &self.source, &self.next, &expected)
    }
}

pub fn syntax_error<S: TokenInput, E>(
    tables: &Tables,
    source: &S,
    found: &Lexeme<S::Payload>,
    expected: &[u32],
) -> Box<Error<E>> {
    let complaint = source.complaint(found.start);
    let span = found.start..found.end;
    fn kind<E>(found: Result<&str, Option<String>>, expected: Vec<&str>) -> ErrorKind<E> {
        let expected = expected.into_iter().map(str::to_owned).collect();
        match found.map(str::to_owned) {
            Ok(found) => ErrorKind::Unexpected { found, expected },
            Err(reason) => ErrorKind::InvalidToken { reason, expected },
        }
    }
    let found = Some(found.kind)
        .filter(|&kind| kind != tables.invalid())
        .ok_or(complaint);
    let name = |kind: u32| tables.terminal_name(kind);
    let display_name = |kind: u32| tables.display_name(kind);
    let mut shown: Vec<&str> = expected.iter().copied().map(display_name).collect();
    shown.dedup();
    worded(
        kind(
            found.clone().map(name),
            expected.iter().copied().map(name).collect(),
        ),
        kind(found.map(display_name), shown),
        span,
    )
}

/// Says only whether the input is a sentence.
pub fn recognize<S: TokenInput, E>(tables: &Tables, source: S, entry: u32) -> Outcome<(), E> {
    let mut verdict = Recognizer(core::marker::PhantomData);
    Parser::new(tables, source, entry).run_remembering(FOR_VERDICTS, &mut verdict)?;
    Ok(())
}
