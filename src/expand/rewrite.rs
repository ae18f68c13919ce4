//! `yard expand`: writes an input without its macros, and checks that the text reads as the
//! expansion does.

use crate::automata::lexer::OwnedDfa;
use crate::automata::macros::Compiled;
use rustc_hash::FxHashSet;
use std::convert::Infallible;
use std::ops::Range;
use yard_runtime::error::{Error, Outcome};
use yard_runtime::forest::ParseForest;
use yard_runtime::input::{Lexeme, TokenInput};
use yard_runtime::lexer::Lexer;
use yard_runtime::lr::{Parser, Sink};
use yard_runtime::macros::{events, span, Event, Origin};
use yard_runtime::tables::Tables;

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
    /// Whether it has them even where this text would read the same without.
    needs_brackets: bool,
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
    written: Vec<Written>,
    /// Whether the layout before the next token has been written.
    has_gap: bool,
    gap_of: Option<usize>,
    has_token: bool,
}

impl Writer<'_> {
    fn gap(&mut self, origin: Origin) {
        if !std::mem::replace(&mut self.has_gap, true) {
            self.out += match origin {
                Origin::Input(own) => {
                    self.gap_of = Some(own as usize);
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
        self.written.push(Written {
            span: self.last..self.out.len(),
            copy_of: None,
            gap_of: self.gap_of.take(),
        });
        self.has_gap = false;
        self.has_token = true;
    }

    fn write(
        mut self,
        events: &[Event],
        regions: &[Region],
        core: &Tables,
    ) -> (Rewritten, Vec<usize>) {
        let mut brackets = vec![None; events.len()];
        for region in regions
            .iter()
            .filter(|region| region.has_brackets || region.needs_brackets)
        {
            let pair = self.compiled.macros.brackets[core.rule(region.top.0) as usize];
            brackets[region.events.0] = pair.map(|pair| pair[0].1);
            brackets[region.events.1] = pair.map(|pair| pair[1].1);
        }
        let mut previous = None;
        let mut uses: Vec<Use> = Vec::new();
        let mut depth = 0;
        for (event, bracket) in events.iter().zip(brackets) {
            match *event {
                Event::Open(origin) => {
                    if let (0, Origin::Input(first)) = (depth, origin) {
                        if let Some(last) = uses.last_mut() {
                            last.read.end = last.read.end.min(first as usize);
                        }
                        uses.push(Use {
                            read: first as usize..self.tokens.len(),
                            written: self.written.len()..self.written.len(),
                        });
                    }
                    depth += 1;
                    self.gap(origin);
                }
                Event::Close => {
                    depth -= 1;
                    self.has_gap = false;
                }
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
                    if let Some(last) = self.written.last_mut() {
                        last.copy_of = own.map(|own| own as usize);
                    }
                }
            }
            if let Some(bracket) = bracket {
                self.token(bracket, true);
                self.has_gap = matches!(event, Event::Open(_));
                previous = None;
            }
            if let Some(last) = uses.last_mut() {
                match *event {
                    Event::Close => last.written.end = self.written.len(),
                    Event::Token {
                        origin: Origin::Input(next),
                        ..
                    } if depth == 0 => last.read.end = last.read.end.min(next as usize),
                    _ => {}
                }
            }
        }
        self.out += &self.input[self.tokens.last().map_or(0, |last| last.end)..];
        let rewritten = Rewritten {
            text: self.out,
            tokens: self.written,
            read: self
                .tokens
                .iter()
                .map(|token| token.start..token.end)
                .collect(),
            uses,
        };
        (rewritten, self.starts)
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
                    needs_brackets: false,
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

/// An input without its macros.
pub struct Rewritten {
    pub text: String,
    /// Its tokens.
    pub tokens: Vec<Written>,
    /// The input's tokens.
    pub read: Vec<Range<usize>>,
    /// The outermost uses, in order.
    pub uses: Vec<Use>,
}

pub struct Written {
    pub span: Range<usize>,
    /// The token of the input that it copies.
    pub copy_of: Option<usize>,
    /// The token of the input whose layout stands before it.
    pub gap_of: Option<usize>,
}

/// The use of a macro, in tokens of the input and in tokens of the result.
pub struct Use {
    pub read: Range<usize>,
    pub written: Range<usize>,
}

/// What is known of an input that is one configuration of a file.
#[derive(Default)]
pub struct Surroundings<'a> {
    /// Further text, in which no fresh name may occur.
    pub text: &'a str,
    /// For each token, whether other configurations may have others before it. An item with such a
    /// place inside gets parentheses at all events, if it can have those.
    pub is_unsure: &'a [bool],
}

pub fn rewrite(
    compiled: &Compiled,
    surface: &Tables,
    dfa: &OwnedDfa,
    input: &str,
    around: &Surroundings,
) -> Result<Rewritten, Failure> {
    let syntax = |error: Box<Error>| Failure::Syntax(*error);
    let parsed = ParseForest::new(surface, Lexer::new(dfa.borrowed(), input), 0).map_err(syntax)?;
    let all_text = [input, around.text].join("\n");
    let events = events(&compiled.macros.borrowed(), &parsed, &all_text).map_err(syntax)?;
    let core = compiled.core_tables.borrowed();
    let (wanted, mut regions, places) = expected(&events, &core);
    for region in &mut regions {
        let mut inside = events[region.events.0..region.events.1]
            .iter()
            .filter_map(|event| match event {
                Event::Token { origin, .. } => Some(origin),
                _ => None,
            });
        let is_item = matches!(inside.next(), Some(Origin::Input(_)));
        let pair = compiled.macros.brackets[core.rule(region.top.0) as usize];
        region.needs_brackets = is_item
            && pair.is_some_and(|[open, _]| open.1 == "(")
            && inside.any(|origin| matches!(*origin, Origin::Input(own) if around.is_unsure.get(own as usize) == Some(&true)));
    }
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
            written: Vec::new(),
            has_gap: false,
            gap_of: None,
            has_token: false,
        };
        let (rewritten, starts) = writer.write(&events, &regions, &core);
        let mut reading = Reading {
            tables: &core,
            starts: &starts,
            stack: Vec::new(),
            read: 0,
            reductions: Vec::new(),
        };
        let is_valid = Parser::new(&core, Lexer::new(dfa.borrowed(), &rewritten.text), 0)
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
                return Ok(rewritten);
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
