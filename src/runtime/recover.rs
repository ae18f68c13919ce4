//! Repairs a token sequence until it is a sentence, which is then parsed as any other.
//!
//! At an error it tries, in this order: the grammar's `error` productions; the change of one nearby
//! token that lets the parser get furthest, and of those the most [plausible](super::plausible) (Burke and Fisher, "A practical method for LR and LL
//! syntactic error diagnosis and recovery", 1987); and skipping to a token that fits some way of
//! finishing the input (Röhrich, "Methods for the automatic construction of error correcting
//! parsers", 1980).

use super::driver::{syntax_error, Parser};
use super::error::{locate, Error, Outcome};
use super::gss::{Frontier, Gss};
use super::plausible::Habits;
use super::tables::{Tables, END, NONE};
use super::text::{Mark, Text};
use super::token::{Buffered, Lexeme, Source, ANY_GAP, MISSING};
use super::tree::{parse_tree, Tree};
use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// How many tokens before an error may be the wrong one.
const LOOK_BACK: usize = 40;
/// A repair that gets this far past the error is taken at once.
const HORIZON: usize = 2000;
/// A repair must get this far past the error, or to the end.
const PROOF: usize = 3;
/// How many tokens after a choice among tokens decide it.
const FORESIGHT: usize = 8;
/// How many tokens may be inserted to reach a place to resume at.
const INSERTIONS: usize = 24;
/// A grammar's shortest sentence can be astronomically long.
const LONGEST_COMPLETION: usize = 10_000_000;

/// The result of parsing with recovery.
#[derive(Debug)]
#[non_exhaustive]
pub struct Recovered<'t, T, E = std::convert::Infallible> {
    /// The value of the repaired input, unless it would need the value of an inserted token, or an
    /// action failed.
    pub value: Option<T>,
    /// The tree of the repaired input. It is missing only if precedence rules every repair out.
    pub tree: Option<Tree<'t>>,
    /// The errors, in the order of the input; none for a valid input.
    pub errors: Vec<Error<E>>,
    /// What was done about the syntax errors, in the same order.
    pub repairs: Vec<Repair>,
}

/// A change that recovery made to the input. Tokens have their display names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    /// The part of the input that it drops. If that is nothing, this is empty, where it inserts.
    pub span: Range<usize>,
    /// The tokens that it drops.
    pub deleted: Vec<String>,
    /// The tokens that it makes up. For an `error` production, that is `error`.
    pub inserted: Vec<String>,
}

impl fmt::Display for Repair {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let listed = |tokens: &[String]| match tokens.len() {
            ..=4 => tokens.join(" "),
            count => format!("{count} tokens"),
        };
        match (
            listed(&self.deleted).as_str(),
            listed(&self.inserted).as_str(),
        ) {
            ("", inserted) => write!(out, "insert {inserted}"),
            (deleted, "") => write!(out, "delete {deleted}"),
            (deleted, inserted) => write!(out, "replace {deleted} with {inserted}"),
        }
    }
}

pub struct Repaired<P, E> {
    /// A sentence with its end, if one was found.
    pub tokens: Option<Vec<Lexeme<P>>>,
    /// The kinds of the tokens that were made up.
    pub inserted: Vec<u32>,
    pub errors: Vec<Error<E>>,
    pub repairs: Vec<Repair>,
    pub text: Option<Arc<Text>>,
}

impl<P: Default, E> Repaired<P, E> {
    /// Parses the repaired input. `evaluate` gives its value, which it cannot if a token of a
    /// `valued` kind is made up.
    pub fn finish<'t, T>(
        self,
        tables: &Tables<'t>,
        entry: u32,
        text: Option<&str>,
        valued: &[u32],
        evaluate: impl FnOnce(Buffered<P>) -> Outcome<T, E>,
    ) -> Recovered<'t, T, E> {
        let Repaired {
            tokens,
            inserted,
            mut errors,
            repairs,
            text: kept,
        } = self;
        let plain = tokens
            .as_ref()
            .map(|tokens| Buffered::new(tokens.iter().map(Lexeme::plain).collect(), kept));
        let tree = plain.and_then(|plain| parse_tree::<_, ()>(tables, plain, entry).ok());
        let evaluable = tokens.filter(|_| !inserted.iter().any(|kind| valued.contains(kind)));
        let mut value = None;
        match evaluable.map(|tokens| evaluate(Buffered::new(tokens, None))) {
            Some(Ok(computed)) => value = Some(computed),
            Some(Err(error)) => errors.push(*error),
            None => {}
        }
        errors.sort_by_key(|error| error.span.start);
        locate(&mut errors, text);
        Recovered {
            value,
            tree,
            errors,
            repairs,
        }
    }
}

struct Repairer<'t, P> {
    tables: &'t Tables<'t>,
    bottom: [u32; 1],
    gss: Gss,
    done: Vec<Lexeme<P>>,
    /// The frontier before each token of `done`, and after the last.
    frontiers: Vec<Frontier>,
    /// Ends with the end of the input.
    ahead: VecDeque<Lexeme<P>>,
    /// The tokens of `done` up to here are part of an earlier repair.
    settled: usize,
    inserted: Vec<u32>,
    spellings: Spellings,
    /// It is made at the first error.
    habits: Option<Habits>,
    repairs: Vec<Repair>,
    dropped: Vec<Mark>,
}

/// By their starts, the tokens that are one of a choice, each with the others that could stand in its
/// place: `>` `>` for `>>`.
type Spellings = BTreeMap<usize, Vec<Vec<Lexeme<()>>>>;

/// A token's kind, and its other spellings.
type Upcoming<'a> = (u32, &'a [Vec<Lexeme<()>>]);

fn upcoming<'a, P>(token: &Lexeme<P>, spellings: &'a Spellings) -> Upcoming<'a> {
    let others = spellings
        .get(&token.start)
        .filter(|_| token.gap & MISSING == 0);
    (token.kind, others.map_or(&[], Vec::as_slice))
}

/// All tokens of the input, and its end. Up to the first error, a choice among tokens is made as a parse
/// would make it. After that it is the preferred token.
pub fn read_all<S: Source>(parser: &mut Parser<S>) -> (Vec<Lexeme<S::Payload>>, Spellings) {
    let mut tokens = Vec::new();
    let mut spellings = Spellings::new();
    // only with: choices
    if S::CHOOSES {
        tokens = parser.read_valid();
    }
    // end
    loop {
        parser.fetch();
        // only with: choices
        if parser.next.kind > parser.tables.invalid() {
            spellings.insert(parser.next.start, parser.source.spellings(&parser.next));
            parser.settle_anyhow();
        }
        // end
        if parser.next.kind == END {
            let end = Lexeme {
                payload: Default::default(),
                ..parser.next
            };
            tokens.push(end);
            return (tokens, spellings);
        }
        tokens.push(parser.advance());
    }
}

/// Goes `back` tokens, drops `deleted` and puts `inserted` in their place.
struct Edit {
    back: usize,
    deleted: usize,
    inserted: Vec<u32>,
}

pub fn repair<S: Source, E>(tables: &Tables, mut source: S, entry: u32) -> Repaired<S::Payload, E> {
    source.keep_text();
    let mut parser = Parser::new(tables, source, entry);
    let (tokens, spellings) = read_all(&mut parser);
    let mut gss = Gss::default();
    let frontiers = vec![gss.begin(tables, &[entry])];
    let mut repairer = Repairer {
        tables,
        bottom: [entry],
        gss,
        done: Vec::new(),
        frontiers,
        ahead: tokens.into(),
        settled: 0,
        inserted: Vec::new(),
        spellings,
        habits: None,
        repairs: Vec::new(),
        dropped: Vec::new(),
    };
    let mut errors = Vec::new();
    let is_repaired = loop {
        if repairer.run() {
            break true;
        }
        let expected = repairer.expected(0);
        errors.push(*syntax_error(
            tables,
            &parser.source,
            &repairer.ahead[0],
            &expected,
        ));
        // Repairs are tried without regard to gaps, so this one must not fail again for its gap.
        repairer.gss.gap = ANY_GAP;
        repairer.ahead[0].gap |= ANY_GAP;
        match repairer
            .error_production()
            .or_else(|| repairer.one_token())
            .or_else(|| repairer.resume_later())
        {
            Some(edit) => repairer.apply(edit),
            None => break false,
        }
    };
    let mut text = parser.source.take_text();
    if let Some(text) = text.as_mut().map(Arc::make_mut) {
        text.marks.extend(repairer.dropped);
        text.marks.sort();
    }
    repairer.done.extend(repairer.ahead);
    Repaired {
        tokens: is_repaired.then_some(repairer.done),
        inserted: repairer.inserted,
        errors,
        repairs: repairer.repairs,
        text,
    }
}

/// Tries tokens on the stacks, and leaves those as they were.
struct Probe<'a> {
    gss: &'a mut Gss,
    tables: &'a Tables<'a>,
    bottom: &'a [u32],
}

impl Probe<'_> {
    /// The frontier after a spelling of the token: 0 is the token itself, and 1 its first other.
    fn take(
        &mut self,
        mut frontier: Frontier,
        (own, others): Upcoming,
        spelling: usize,
    ) -> Option<Frontier> {
        let other = spelling
            .checked_sub(1)
            .map_or(&[][..], |number| &others[number]);
        let own = (spelling == 0).then_some(own);
        for kind in own.into_iter().chain(other.iter().map(|token| token.kind)) {
            if !self
                .gss
                .reduce::<false>(self.tables, self.bottom, frontier, kind)
            {
                return None;
            }
            frontier = self.gss.shift(0);
        }
        Some(frontier)
    }

    fn tentatively<T>(&mut self, trial: impl FnOnce(&mut Probe) -> T) -> T {
        let Probe { tables, bottom, .. } = *self;
        self.gss.tentatively(|gss| {
            trial(&mut Probe {
                gss,
                tables,
                bottom,
            })
        })
    }

    // only with: choices
    /// The spelling of the first token with which most of the tokens fit.
    fn best_spelling(&mut self, frontier: &Frontier, tokens: &[Upcoming]) -> usize {
        let fitting = |probe: &mut Probe, spelling: usize| {
            let Some(mut frontier) = probe.take(frontier.clone(), tokens[0], spelling) else {
                return 0;
            };
            for (taken, &token) in tokens.iter().enumerate().skip(1) {
                let mut spellings = 0..=token.1.len();
                match spellings.find_map(|each| probe.take(frontier.clone(), token, each)) {
                    Some(next) => frontier = next,
                    None => return taken,
                }
            }
            tokens.len()
        };
        let spellings = (0..=tokens[0].1.len()).rev();
        let best = spellings.max_by_key(|&each| self.tentatively(|probe| fitting(probe, each)));
        best.unwrap_or(0)
    }
    // end

    /// How many of the tokens the parser takes from `frontier`; `usize::MAX` if it accepts.
    fn reach<'a>(
        &mut self,
        mut frontier: Frontier,
        mut tokens: impl Iterator<Item = Upcoming<'a>> + Clone,
    ) -> usize {
        self.tentatively(|probe| {
            let mut taken = 0;
            while let Some(token) = tokens.next() {
                let mut spelling = 0;
                // only with: choices
                if !token.1.is_empty() {
                    let near: Vec<_> = [token]
                        .into_iter()
                        .chain(tokens.clone().take(FORESIGHT))
                        .collect();
                    spelling = probe.best_spelling(&frontier, &near);
                }
                // end
                match probe.take(frontier, token, spelling) {
                    None => break,
                    Some(_) if token.0 == END => return usize::MAX,
                    Some(next) => frontier = next,
                }
                taken += 1;
            }
            taken
        })
    }
}

impl<P: Default> Repairer<'_, P> {
    fn frontier(&self, back: usize) -> Frontier {
        self.frontiers[self.done.len() - back].clone()
    }

    /// Parses up to the next error, and says whether the input was accepted instead.
    fn run(&mut self) -> bool {
        loop {
            // only with: choices
            self.choose_spelling();
            // end
            let Lexeme { kind, gap, .. } = self.ahead[0];
            self.gss.gap = gap;
            if !self
                .gss
                .reduce::<false>(self.tables, &self.bottom, self.frontier(0), kind)
            {
                return false;
            } else if kind == END {
                return true;
            }
            self.frontiers.push(self.gss.shift(0));
            self.done.extend(self.ahead.pop_front());
        }
    }

    // only with: choices
    /// Where the next token is one of a choice, puts in its place the tokens that fit best.
    fn choose_spelling(&mut self) {
        let upcoming = |token| upcoming(token, &self.spellings);
        if upcoming(&self.ahead[0]).1.is_empty() {
            return;
        }
        let near: Vec<_> = self
            .ahead
            .iter()
            .take(FORESIGHT + 1)
            .map(upcoming)
            .collect();
        let frontier = self.frontier(0);
        self.gss.gap = ANY_GAP;
        let mut probe = Probe {
            gss: &mut self.gss,
            tables: self.tables,
            bottom: &self.bottom,
        };
        let Some(other) = probe.best_spelling(&frontier, &near).checked_sub(1) else {
            return;
        };
        let start = self.ahead.pop_front().map_or(0, |token| token.start);
        let mut others = self.spellings.remove(&start).unwrap_or_default();
        for token in others.swap_remove(other).into_iter().rev() {
            self.ahead.push_front(Lexeme {
                kind: token.kind,
                gap: token.gap,
                start: token.start,
                end: token.end,
                payload: P::default(),
            });
        }
    }
    // end

    fn expected(&mut self, back: usize) -> Vec<u32> {
        let frontier = self.frontier(back);
        self.gss
            .tentatively(|gss| gss.expected(self.tables, &self.bottom, frontier))
    }

    /// How many tokens past the error and past the edit the parser gets, up to `limit`;
    /// `usize::MAX` if it accepts.
    fn progress(&mut self, edit: &Edit, limit: usize) -> usize {
        let again = self.done[self.done.len() - edit.back..]
            .iter()
            .skip(edit.deleted);
        let before = edit.inserted.len() + again.len();
        let after = self
            .ahead
            .range(edit.deleted.saturating_sub(edit.back)..)
            .take(limit);
        let made_up = edit.inserted.iter().map(|&kind| (kind, &[][..]));
        let tokens = made_up.chain(
            again
                .chain(after)
                .map(|token| upcoming(token, &self.spellings)),
        );
        let frontier = self.frontiers[self.done.len() - edit.back].clone();
        let mut probe = Probe {
            gss: &mut self.gss,
            tables: self.tables,
            bottom: &self.bottom,
        };
        match probe.reach(frontier, tokens) {
            usize::MAX => usize::MAX,
            taken => taken.saturating_sub(before),
        }
    }

    fn apply(&mut self, edit: Edit) {
        let first = self.done.len() - edit.back;
        for token in self.done.drain(first..).rev() {
            self.ahead.push_front(token);
        }
        self.frontiers.truncate(first + 1);
        let next = self.ahead[0].start;
        let last_end = self.done.last().map_or(0, |last| last.end);
        let deleted: Vec<Lexeme<P>> = self.ahead.drain(..edit.deleted).collect();
        let deleted_end = deleted.last().map(|last| last.end);
        let real = || deleted.iter().filter(|token| token.gap & MISSING == 0);
        self.dropped
            .extend(real().map(|token| Mark::dropped(token.start, token.kind)));
        let name = |kind: u32| match kind {
            _ if kind == self.tables.invalid() => "invalid text".to_owned(),
            _ => self.tables.display_name(kind).to_owned(),
        };
        self.repairs.push(Repair {
            span: deleted_end.map_or(last_end..last_end, |end| next..end),
            deleted: deleted.iter().map(|token| name(token.kind)).collect(),
            inserted: edit.inserted.iter().copied().map(name).collect(),
        });
        for &kind in edit.inserted.iter().rev() {
            let (start, end) = deleted_end
                .filter(|_| kind == self.tables.error_terminal)
                .map_or((last_end, last_end), |end| (next, end));
            self.ahead.push_front(Lexeme {
                kind,
                gap: ANY_GAP | MISSING,
                start,
                end,
                payload: P::default(),
            });
        }
        self.settled = first + edit.inserted.len();
        self.inserted.extend(edit.inserted);
    }

    /// As Yacc: pops to a state that takes `error`, and skips to a token that may follow it.
    fn error_production(&mut self) -> Option<Edit> {
        let error = Some(self.tables.error_terminal).filter(|&error| error != NONE)?;
        let top = self.frontier(0).start;
        let mut at = Some(top);
        let position = loop {
            let vertex = at?;
            let mut probe = Probe {
                gss: &mut self.gss,
                tables: self.tables,
                bottom: &self.bottom,
            };
            if probe.reach(vertex..vertex + 1, [(error, &[][..])].into_iter()) == 1 {
                break self.gss.vertices[vertex as usize].position as usize;
            }
            at = self.gss.some_path(vertex).nth(1);
        };
        let back = self.done.len() - position;
        let edits = (0..self.ahead.len()).map(|skipped| Edit {
            back,
            deleted: back + skipped,
            inserted: vec![error],
        });
        edits.into_iter().find(|edit| self.progress(edit, 1) > 0)
    }

    /// Each change of one nearby token after which that token fits, the most plausible first.
    fn small_edits(&mut self) -> Vec<Edit> {
        let all = self.done.iter().chain(&self.ahead).map(|token| token.kind);
        let habits = self
            .habits
            .take()
            .unwrap_or_else(|| Habits::new(self.tables, all));
        let mut scored = Vec::new();
        for back in 0..=LOOK_BACK.min(self.done.len().saturating_sub(self.settled)) {
            let fitting = self.expected(back).into_iter().filter(|&kind| kind != END);
            let (earlier, later) = self.done.split_at(self.done.len() - back);
            let before = earlier.last().map_or(END, |token| token.kind);
            let mut later = later
                .iter()
                .chain(self.ahead.iter().take(2))
                .map(|token| token.kind);
            let here = later.next().unwrap_or(END);
            let after = later.next().unwrap_or(END);
            // The parser mostly stops at the wrong token itself.
            let distance = 1.5 * (1.0 + 4.0 * back as f64).ln();
            let mut add = |found: Option<u32>, meant: Option<u32>, after: u32| {
                let edit = Edit {
                    back,
                    deleted: usize::from(found.is_some()),
                    inserted: meant.into_iter().collect(),
                };
                if found != Some(END) && found != meant {
                    scored.push((habits.score(before, found, meant, after) - distance, edit));
                }
            };
            add(Some(here), None, after);
            for kind in fitting {
                add(None, Some(kind), here);
                add(Some(here), Some(kind), after);
            }
        }
        self.habits = Some(habits);
        scored.sort_by(|one, other| other.0.total_cmp(&one.0));
        scored.into_iter().map(|(_, edit)| edit).collect()
    }

    fn one_token(&mut self) -> Option<Edit> {
        let mut best: Option<(usize, Edit)> = None;
        for edit in self.small_edits() {
            let progress = self.progress(&edit, HORIZON);
            if progress >= HORIZON {
                return Some(edit);
            }
            // Measured from the error, so that dropping the wrong token counts as getting past it.
            let distance = progress + edit.deleted.saturating_sub(edit.back);
            if progress >= PROOF && best.as_ref().is_none_or(|best| distance > best.0) {
                best = Some((distance, edit));
            }
        }
        best.map(|(_, edit)| edit)
    }

    /// Skips as few tokens as it can, and inserts the beginning of a completion before the next.
    fn resume_later(&mut self) -> Option<Edit> {
        let beginning = self.completion(INSERTIONS);
        for deleted in 0..self.ahead.len() - 1 {
            let mut edits = (0..=beginning.len()).map(|count| Edit {
                back: 0,
                deleted,
                inserted: beginning[..count].to_vec(),
            });
            if let Some(edit) = edits.find(|edit| {
                self.progress(edit, PROOF) >= PROOF.min(self.ahead.len() - 1 - deleted)
            }) {
                return Some(edit);
            }
        }
        let finish = Edit {
            back: 0,
            deleted: self.ahead.len() - 1,
            inserted: self.completion(LONGEST_COMPLETION),
        };
        let shortened = (1..=self.done.len()).map(|back| Edit {
            back,
            deleted: back + finish.deleted,
            inserted: Vec::new(),
        });
        let edits: Vec<Edit> = shortened.collect();
        std::iter::once(finish)
            .chain(edits)
            .find(|edit| self.progress(edit, 1) == usize::MAX)
    }

    /// Tokens that finish the input, or at least the first `limit` of them.
    fn completion(&self, limit: usize) -> Vec<u32> {
        let tables = self.tables;
        let mut below = self
            .gss
            .some_path(self.frontier(0).start)
            .map(|vertex| self.gss.vertices[vertex as usize].state);
        let mut top = below.next().unwrap_or(0);
        let mut under = below.next();
        let mut kinds = Vec::new();
        while kinds.len() < limit {
            let (symbols, production, dot) = way_down(tables, top, under.unwrap_or(top));
            let mut todo: Vec<u32> = symbols.into_iter().rev().collect();
            while let Some(symbol) = todo.pop().filter(|_| kinds.len() < limit) {
                match (symbol % 2, symbol / 2) {
                    (0, END) => return kinds,
                    (0, kind) => kinds.push(kind),
                    (_, rule) if tables.shortest[rule as usize] == NONE => {}
                    (_, rule) => {
                        todo.extend(tables.symbols(tables.shortest[rule as usize]).iter().rev())
                    }
                }
            }
            under = below.nth(dot.saturating_sub(2));
            top = tables.goto(under.unwrap_or(0), tables.rule(production));
        }
        kinds
    }
}

/// The symbols that finish rules from state `top` until one takes `under` off the stack, with that
/// one's item.
fn way_down(tables: &Tables, top: u32, under: u32) -> (Vec<u32>, u32, usize) {
    let mut reached = vec![(top, Vec::new())];
    for next in 0.. {
        let (state, symbols) = reached[next].clone();
        for item in tables.kernels[tables.kernel_starts[state as usize] as usize
            ..tables.kernel_starts[state as usize + 1] as usize]
            .chunks(2)
        {
            let production = item[0];
            let dot = item[1] as usize;
            let longer = [&symbols, &tables.symbols(production)[dot..]].concat();
            if dot > 1 || longer.last() == Some(&END) {
                return (longer, production, dot);
            }
            let after = tables.goto(under, tables.rule(production));
            if reached.iter().all(|known| known.0 != after) {
                reached.push((after, longer));
            }
        }
    }
    unreachable!("every state's items go back to one that the state under it has begun")
}
