//! `yard expand`: writes an input without its macros, and checks that the text reads as the
//! expansion does.

use super::Compiled;
use crate::automata::lexer::OwnedDfa;
use crate::runtime::driver::{Parser, Sink};
use crate::runtime::error::{Error, Outcome};
use crate::runtime::expand::{events, span, Event, Origin};
use crate::runtime::forest::Parsed;
use crate::runtime::lexer::Lexer;
use crate::runtime::tables::Tables;
use crate::runtime::token::{Lexeme, Source};
use rustc_hash::FxHashSet;
use std::convert::Infallible;
use std::ops::Range;

/// After this many tries, brackets are no longer added one level at a time.
const CAREFUL_ROUNDS: usize = 12;

pub enum Failure {
    Syntax(Error),
    /// The text of the macro use at this place would read differently, and no brackets help.
    Regroups(Range<usize>),
}

/// A production with the range of tokens that it covers. Added brackets do not count.
type Reduction = (u32, u32, u32);

/// The replacement of a use, or an item in it.
struct Region {
    /// The positions of its first event and of its last.
    events: (usize, usize),
    top: Reduction,
    has_brackets: bool,
}

/// Collects the reductions of a text. A token's number is found by where it starts.
struct Reading<'a> {
    tables: &'a Tables<'a>,
    starts: &'a [usize],
    stack: Vec<u32>,
    read: u32,
    reductions: Vec<Reduction>,
}

impl Reading<'_> {
    fn take(&mut self, counts: bool) {
        self.stack.push(self.read);
        self.read += u32::from(counts);
    }

    fn join(&mut self, production: u32) {
        let from = self.stack.len() - self.tables.length(production);
        self.stack.resize(from + 1, self.read);
        self.reductions
            .push((production, self.stack[from], self.read));
    }
}

impl Sink<()> for Reading<'_> {
    type Failure = Infallible;

    fn shift(&mut self, token: Lexeme<()>) -> Outcome<(), Infallible> {
        self.take(self.starts.get(self.read as usize) == Some(&token.start));
        Ok(())
    }

    fn reduce(&mut self, production: u32) -> Outcome<(), Infallible> {
        self.join(production);
        Ok(())
    }
}

struct Writer<'a> {
    compiled: &'a Compiled,
    dfa: &'a OwnedDfa,
    input: &'a str,
    tokens: &'a [Lexeme<()>],
    out: String,
    /// Where the last token begins, and where each that is no added bracket does.
    last: usize,
    starts: Vec<usize>,
    /// Whether the layout before the next token has been written.
    has_gap: bool,
    has_token: bool,
}

impl Writer<'_> {
    fn gap(&mut self, origin: Origin) {
        if !std::mem::replace(&mut self.has_gap, true) {
            self.out += match origin {
                Origin::Input(own) => {
                    &self.input[own
                        .checked_sub(1)
                        .map_or(0, |before| self.tokens[before as usize].end)
                        ..self.tokens[own as usize].start]
                }
                Origin::Piece(piece) => &self.compiled.macros.gaps[piece as usize],
            };
        }
    }

    /// `is_new` says that the token did not follow the last one in the input.
    fn token(&mut self, text: &str, is_new: bool) {
        let before = self.out.len();
        let length = self.out.len() - self.last;
        self.out += text;
        if is_new
            && self.has_token
            && Lexer::new(self.dfa.borrowed(), &self.out[self.last..])
                .next()
                .end
                > length
        {
            self.out.insert(before, ' ');
        }
        self.last = self.out.len() - text.len();
        self.has_gap = false;
        self.has_token = true;
    }

    fn write(
        mut self,
        events: &[Event],
        regions: &[Region],
        core: &Tables,
    ) -> (String, Vec<usize>) {
        let mut brackets = vec![None; events.len()];
        for region in regions.iter().filter(|region| region.has_brackets) {
            let pair = self.compiled.macros.brackets[core.rule(region.top.0) as usize];
            brackets[region.events.0] = pair.map(|pair| pair[0].1);
            brackets[region.events.1] = pair.map(|pair| pair[1].1);
        }
        let mut previous = None;
        for (event, bracket) in events.iter().zip(brackets) {
            match *event {
                Event::Open(origin) => self.gap(origin),
                Event::Close => self.has_gap = false,
                Event::Reduce(_) => {}
                Event::Token { origin, text, .. } => {
                    let own = if let Origin::Input(own) = origin {
                        Some(own)
                    } else {
                        None
                    };
                    let written = own
                        .map(|own| &self.tokens[own as usize])
                        .map(|token| &self.input[token.start..token.end]);
                    self.gap(origin);
                    self.token(
                        text.or(written).unwrap_or_default(),
                        own.is_none()
                            || own
                                != std::mem::replace(&mut previous, own).map(|before| before + 1),
                    );
                    previous = own;
                    self.starts.push(self.last);
                }
            }
            if let Some(bracket) = bracket {
                self.token(bracket, true);
                self.has_gap = matches!(event, Event::Open(_));
                previous = None;
            }
        }
        self.out += &self.input[self.tokens.last().map_or(0, |last| last.end)..];
        (self.out, self.starts)
    }
}

/// The reductions that the text must have, the regions, and the place in the input behind each
/// token.
fn expected(events: &[Event], core: &Tables) -> (Vec<Reduction>, Vec<Region>, Vec<(u32, u32)>) {
    let mut reading = Reading {
        tables: core,
        starts: &[],
        stack: Vec::new(),
        read: 0,
        reductions: Vec::new(),
    };
    let mut regions = Vec::<Region>::new();
    let mut open = Vec::new();
    let mut places = Vec::new();
    for (at, event) in events.iter().enumerate() {
        match *event {
            Event::Token { place, origin, .. } => {
                reading.take(true);
                places.push(
                    if let (Origin::Input(own), true) = (origin, open.is_empty()) {
                        (own, own + 1)
                    } else {
                        place
                    },
                );
            }
            Event::Reduce(production) => reading.join(production),
            Event::Open(_) => open.push((at, reading.reductions.len())),
            Event::Close => {
                let (start, before) = open.pop().unwrap_or_default();
                let top = reading.reductions[before..].last().copied().filter(|top| {
                    top.2 - top.1 > 1
                        && regions
                            .last()
                            .is_none_or(|inner| inner.top != *top || inner.events.0 < start)
                });
                regions.extend(top.map(|top| Region {
                    events: (start, at),
                    top,
                    has_brackets: false,
                }));
            }
        }
    }
    (reading.reductions, regions, places)
}

/// Says whether there were any.
fn drop_inner_brackets(regions: &mut [Region]) -> bool {
    let mut outer_start = usize::MAX;
    let mut has_dropped = false;
    for region in regions
        .iter_mut()
        .rev()
        .filter(|region| region.has_brackets)
    {
        region.has_brackets = region.events.0 < outer_start;
        outer_start = outer_start.min(region.events.0);
        has_dropped = has_dropped || !region.has_brackets;
    }
    has_dropped
}

pub fn rewrite(
    compiled: &Compiled,
    surface: &Tables,
    dfa: &OwnedDfa,
    input: &str,
) -> Result<String, Failure> {
    let syntax = |error: Box<Error>| Failure::Syntax(*error);
    let parsed = Parsed::new(surface, Lexer::new(dfa.borrowed(), input), 0).map_err(syntax)?;
    let events = events(&compiled.macros.borrowed(), &parsed, input).map_err(syntax)?;
    let core = compiled.core_tables.borrowed();
    let (wanted, mut regions, places) = expected(&events, &core);
    let mut has_pruned = false;
    for round in 0.. {
        let writer = Writer {
            compiled,
            dfa,
            input,
            tokens: &parsed.tokens,
            out: String::new(),
            last: 0,
            starts: Vec::new(),
            has_gap: false,
            has_token: false,
        };
        let (text, starts) = writer.write(&events, &regions, &core);
        let mut reading = Reading {
            tables: &core,
            starts: &starts,
            stack: Vec::new(),
            read: 0,
            reductions: Vec::new(),
        };
        let is_valid = Parser::new(&core, Lexer::new(dfa.borrowed(), &text), 0)
            .run(&mut reading)
            .is_ok();
        // Mostly all are there in their order, and a set of them would only cost time.
        let mut made = reading.reductions.iter();
        let is_whole = is_valid
            && wanted
                .iter()
                .all(|reduction| made.any(|each| each == reduction));
        let found: FxHashSet<Reduction> = if is_whole {
            FxHashSet::default()
        } else {
            reading.reductions.into_iter().collect()
        };
        let stop = reading.read;
        let lost = wanted
            .iter()
            .find(|reduction| !is_whole && !found.contains(reduction));
        let Some(wrong) = lost
            .map(|lost| lost.2.saturating_sub(1))
            .or((!is_valid).then_some(stop))
        else {
            // Brackets around a region may make those inside it needless. The others come back.
            if std::mem::replace(&mut has_pruned, true) || !drop_inner_brackets(&mut regions) {
                return Ok(text);
            }
            continue;
        };
        let is_careful = round < CAREFUL_ROUNDS;
        let mut latest = None;
        for region in regions.iter_mut().filter(|region| {
            !region.has_brackets
                && compiled.macros.brackets[core.rule(region.top.0) as usize].is_some()
        }) {
            let is_suspect = if is_valid {
                !found.contains(&region.top)
            } else {
                !is_careful || (region.top.1..=region.top.2).contains(&stop)
            };
            // Brackets inside a region may be all that it needs.
            if is_suspect && !(is_careful && latest.is_some_and(|inner| inner > region.events.0)) {
                region.has_brackets = true;
                latest = Some(region.events.0);
            }
        }
        if latest.is_none() {
            let first = regions
                .iter()
                .find(|region| !found.contains(&region.top))
                .filter(|_| is_valid)
                .map(|region| region.top.1);
            let token = first.unwrap_or(if is_valid { wrong } else { stop }) as usize;
            return Err(Failure::Regroups(span(
                &parsed,
                places
                    .get(token)
                    .or(places.last())
                    .copied()
                    .unwrap_or_default(),
            )));
        }
    }
    unreachable!("each round gives brackets to a region, or ends")
}
