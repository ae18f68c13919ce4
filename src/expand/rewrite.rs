//! `yard expand`: writes an input without its macros, checks that the text reads as the expansion
//! does, and adds brackets until that holds.

use super::writer::{Rewritten, Writer, Written};
use crate::automata::lexer::OwnedDfa;
use crate::automata::macros::Compiled;
use rustc_hash::{FxHashMap, FxHashSet};
use std::convert::Infallible;
use std::ops::Range;
use yard_runtime::disambiguate::{Chooser, Step};
use yard_runtime::error::Outcome;
use yard_runtime::forest::ParseForest;
use yard_runtime::input::Lexeme;
use yard_runtime::lexer::Lexer;
use yard_runtime::lr::{Parser, Sink};
use yard_runtime::macros::expansion::Expansion;
use yard_runtime::macros::{Event, Origin};
use yard_runtime::tables::Tables;

/// After this many tries, brackets are no longer added one level at a time.
const CAREFUL_ROUNDS: usize = 12;

/// An input with what it expands to.
pub struct Expanded<'a> {
    pub input: &'a str,
    pub tokens: &'a [Lexeme<()>],
    pub expansion: &'a Expansion,
    /// The forest of the expansion.
    pub forest: &'a ParseForest<'a, ()>,
}

/// A production with the range of tokens that it covers. Added brackets do not count.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Reduction {
    production: u32,
    start: u32,
    end: u32,
}

/// The replacement of a use, or an item in it.
struct Region {
    /// The positions of its first event and of its last.
    events: (usize, usize),
    top: Reduction,
    /// The brackets that can keep it together.
    pair: Option<[(u32, &'static str); 2]>,
    has_brackets: bool,
    /// Whether it has them even where this text would read the same without.
    needs_brackets: bool,
}

/// Collects the reductions of a derivation.
struct Reductions<'a> {
    tables: &'a Tables<'a>,
    /// The tokens that a parse of the written text has yet to meet.
    expected: &'a [Written],
    stack: Vec<u32>,
    read: u32,
    found: Vec<Reduction>,
}

impl<'a> Reductions<'a> {
    fn new(tables: &'a Tables<'a>, expected: &'a [Written]) -> Self {
        Reductions {
            tables,
            expected,
            stack: Vec::new(),
            read: 0,
            found: Vec::new(),
        }
    }

    fn take(&mut self, counts: bool) {
        self.stack.push(self.read);
        self.read += u32::from(counts);
    }

    fn join(&mut self, production: u32) {
        let from = self.stack.len() - self.tables.length(production);
        self.stack.resize(from + 1, self.read);
        self.found.push(Reduction {
            production,
            start: self.stack[from],
            end: self.read,
        });
    }
}

impl Sink<()> for Reductions<'_> {
    type Failure = Infallible;

    fn shift(&mut self, token: Lexeme<()>) -> Outcome<(), Infallible> {
        // A token of layout has no text of its own, or one that was added later.
        let is_met =
            |next: &&Written| next.span.is_empty() || next.span == (token.start..token.end);
        let next = self.expected.first().filter(is_met);
        self.expected = &self.expected[usize::from(next.is_some())..];
        self.take(next.is_some_and(|next| !next.is_added));
        Ok(())
    }

    fn reduce(&mut self, production: u32) -> Outcome<(), Infallible> {
        self.join(production);
        Ok(())
    }
}

/// The reductions of a forest's chosen derivation.
fn chosen_reductions(forest: &ParseForest<()>) -> Vec<Reduction> {
    let mut reductions = Reductions::new(forest.tables, &[]);
    let mut chooser = Chooser::default();
    chooser.begin(forest.root);
    while let Some(step) = chooser.next(forest.tables, &forest.graph) {
        match step {
            Step::Node(_) => reductions.take(true),
            Step::Reduce(production) => reductions.join(production),
        }
    }
    reductions.found
}

/// The regions of several tokens, each after those inside it. `is_unsure` is as for [`rewrite`].
fn regions(
    compiled: &Compiled,
    expanded: &Expanded,
    wanted: &[Reduction],
    is_unsure: &[bool],
) -> Vec<Region> {
    let (core, events) = (expanded.forest.tables, &expanded.expansion.events);
    let node = |it: &Reduction| (core.rule(it.production), it.start, it.end);
    // Where the expansion was parsed again, a region's node may have got another production.
    let parsed_again = wanted
        .iter()
        .filter(|_| compiled.macros.bracketed.is_some());
    let by_node: FxHashMap<_, _> = parsed_again.map(|it| (node(it), *it)).collect();
    let mut reductions = Reductions::new(core, &[]);
    let mut regions = Vec::<Region>::new();
    let mut open = Vec::new();
    for (at, event) in events.iter().enumerate() {
        match *event {
            Event::Shift(_) => reductions.take(true),
            Event::Reduce(production) => reductions.join(production),
            Event::Open(_) => open.push((at, reductions.found.len())),
            Event::Close => {
                let (start, before) = open.pop().unwrap_or_default();
                let Some(top) = reductions.found[before..].last() else {
                    continue;
                };
                let top = *by_node.get(&node(top)).unwrap_or(top);
                let is_repeated = |inner: &Region| inner.top == top && inner.events.0 > start;
                if top.end - top.start > 1 && !regions.last().is_some_and(is_repeated) {
                    let pair = compiled.macros.brackets[core.rule(top.production) as usize];
                    let has_parentheses = pair.is_some_and(|[open, _]| open.1 == "(");
                    regions.push(Region {
                        events: (start, at),
                        top,
                        pair,
                        has_brackets: false,
                        needs_brackets: has_parentheses
                            && is_unsure_item(&events[start..at], is_unsure),
                    });
                }
            }
        }
    }
    regions
}

/// Whether these events are those of an item with an unsure token after its first.
fn is_unsure_item(events: &[Event], is_unsure: &[bool]) -> bool {
    let mut tokens = events.iter().filter_map(|event| match event {
        Event::Shift(token) => Some(token.origin),
        _ => None,
    });
    let is_unsure_token =
        |origin| matches!(origin, Origin::Input(own) if is_unsure.get(own as usize) == Some(&true));
    !is_unsure.is_empty()
        && matches!(tokens.next(), Some(Origin::Input(_)))
        && tokens.any(is_unsure_token)
}

/// Takes away the brackets that lie inside others, and says whether there were any.
fn drop_inner_brackets(regions: &mut [Region]) -> bool {
    let mut outer_start = usize::MAX;
    let mut has_dropped = false;
    for region in regions.iter_mut().rev().filter(|it| it.has_brackets) {
        region.has_brackets = region.events.0 < outer_start;
        outer_start = outer_start.min(region.events.0);
        has_dropped = has_dropped || !region.has_brackets;
    }
    has_dropped
}

/// How a written text differs from the expansion.
struct Difference {
    /// The reductions that it has, unless it has a syntax error.
    found: Option<FxHashSet<Reduction>>,
    /// The token at which the difference shows.
    token: u32,
}

fn compare(
    rewritten: &Rewritten,
    wanted: &[Reduction],
    core: &Tables,
    dfa: &OwnedDfa,
) -> Option<Difference> {
    let mut made = Reductions::new(core, &rewritten.tokens);
    let lexer = Lexer::new(dfa.borrowed(), &rewritten.text);
    if Parser::new(core, lexer, 0).run(&mut made).is_err() {
        return Some(Difference {
            found: None,
            token: made.read,
        });
    }
    // Mostly all are there in their order, and a set of them would only cost time.
    let mut in_order = made.found.iter();
    if wanted.iter().all(|it| in_order.any(|each| each == it)) {
        return None;
    }
    let found: FxHashSet<Reduction> = made.found.into_iter().collect();
    let token = wanted
        .iter()
        .find(|it| !found.contains(it))?
        .end
        .saturating_sub(1);
    Some(Difference {
        found: Some(found),
        token,
    })
}

/// Gives brackets to the regions that may cause the difference, and says whether there were any.
fn add_brackets(regions: &mut [Region], difference: &Difference, is_careful: bool) -> bool {
    let mut latest = None;
    for region in regions
        .iter_mut()
        .filter(|it| !it.has_brackets && it.pair.is_some())
    {
        let is_suspect = match &difference.found {
            Some(found) => !found.contains(&region.top),
            None => !is_careful || (region.top.start..=region.top.end).contains(&difference.token),
        };
        // Brackets inside a region may be all that it needs.
        if is_suspect && !(is_careful && latest.is_some_and(|inner| inner > region.events.0)) {
            region.has_brackets = true;
            latest = Some(region.events.0);
        }
    }
    latest.is_some()
}

/// The place in the input of the use that a difference comes from.
fn place_of(
    difference: &Difference,
    regions: &[Region],
    expanded: &Expanded,
    text: &Rewritten,
) -> Range<usize> {
    let lost = (difference.found.as_ref())
        .and_then(|found| regions.iter().find(|it| !found.contains(&it.top)));
    let wrong = lost.map_or(difference.token, |region| region.top.start) as usize;
    let mut counted = (0..text.tokens.len()).filter(|&at| !text.tokens[at].is_added);
    let written = counted.nth(wrong).unwrap_or(usize::MAX);
    let uses = &text.uses;
    let nearest = uses
        .iter()
        .rfind(|it| it.written.start <= written)
        .or(uses.first());
    let tokens = nearest.map_or(&[][..], |it| &expanded.tokens[it.read.clone()]);
    let ends = tokens.first().zip(tokens.last());
    ends.map_or(0..0, |(first, last)| first.start..last.end)
}

/// The input without its macros. It fails with the place of a use whose text would read differently,
/// where no brackets help.
///
/// If the input is one configuration of a file, `is_unsure` says for each token whether other
/// configurations may have others before it. An item with such a place inside always gets
/// parentheses, if it can have those.
pub fn rewrite(
    compiled: &Compiled,
    dfa: &OwnedDfa,
    expanded: &Expanded,
    is_unsure: &[bool],
) -> Result<Rewritten, Range<usize>> {
    let events = &expanded.expansion.events;
    let wanted = chosen_reductions(expanded.forest);
    let mut regions = regions(compiled, expanded, &wanted, is_unsure);
    let mut has_pruned = false;
    for round in 0.. {
        let mut brackets = vec![None; events.len()];
        for region in regions
            .iter()
            .filter(|it| it.has_brackets || it.needs_brackets)
        {
            brackets[region.events.0] = region.pair.map(|pair| pair[0]);
            brackets[region.events.1] = region.pair.map(|pair| pair[1]);
        }
        let writer = Writer::new(&compiled.macros, dfa, expanded.input, expanded.tokens);
        let rewritten = writer.write(events, &brackets);
        match compare(&rewritten, &wanted, expanded.forest.tables, dfa) {
            // Brackets around a region may make those inside it needless. The others come back.
            None if !std::mem::replace(&mut has_pruned, true)
                && drop_inner_brackets(&mut regions) => {}
            None => return Ok(rewritten),
            Some(difference) if add_brackets(&mut regions, &difference, round < CAREFUL_ROUNDS) => {
            }
            Some(difference) => return Err(place_of(&difference, &regions, expanded, &rewritten)),
        }
    }
    unreachable!("each round gives brackets to a region, or ends")
}
