//! Repairs a token sequence until it is a sentence, which is then parsed as any other.
//!
//! At an error it tries, in this order: the grammar's `error` productions; the change of one nearby
//! token that lets the parser get furthest (Burke and Fisher, "A practical method for LR and LL
//! syntactic error diagnosis and recovery", 1987); and skipping to a token that fits some way of
//! finishing the input (Röhrich, "Methods for the automatic construction of error correcting
//! parsers", 1980).

use super::driver::{syntax_error, Parser};
use super::error::{locate, Error, Outcome};
use super::gss::{Frontier, Gss};
use super::tables::{Tables, END, NONE};
use super::token::{Buffered, Lexeme, Source, ANY_GAP};
use super::tree::{parse_tree, Tree};
use std::collections::VecDeque;

/// How many tokens before an error may be the wrong one.
const LOOK_BACK: usize = 40;
/// A repair that gets this far past the error is taken at once.
const HORIZON: usize = 2000;
/// A repair must get this far past the error, or to the end.
const PROOF: usize = 3;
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
}

pub struct Repaired<P, E> {
    /// A sentence with its end, if one was found.
    pub tokens: Option<Vec<Lexeme<P>>>,
    /// The kinds of the tokens that were made up.
    pub inserted: Vec<u32>,
    pub errors: Vec<Error<E>>,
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
        } = self;
        let plain = tokens
            .as_ref()
            .map(|tokens| Buffered::new(tokens.iter().map(Lexeme::plain).collect()));
        let tree = plain.and_then(|plain| parse_tree::<_, ()>(tables, plain, entry).ok());
        let evaluable = tokens.filter(|_| !inserted.iter().any(|kind| valued.contains(kind)));
        let mut value = None;
        match evaluable.map(|tokens| evaluate(Buffered::new(tokens))) {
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
}

/// Goes `back` tokens, drops `deleted` and puts `inserted` in their place.
struct Edit {
    back: usize,
    deleted: usize,
    inserted: Vec<u32>,
}

pub fn repair<S: Source, E>(tables: &Tables, source: S, entry: u32) -> Repaired<S::Payload, E> {
    let (tokens, source) = Parser::new(tables, source, entry).read_all();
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
    };
    let mut errors = Vec::new();
    while !repairer.run() {
        let expected = repairer.expected(0);
        errors.push(*syntax_error(
            tables,
            &source,
            &repairer.ahead[0],
            &expected,
        ));
        // Repairs are tried without regard to gaps, so this one must not fail again for its gap.
        repairer.gss.gap = ANY_GAP;
        repairer.ahead[0].gap = ANY_GAP;
        match repairer
            .error_production()
            .or_else(|| repairer.one_token())
            .or_else(|| repairer.resume_later())
        {
            Some(edit) => repairer.apply(edit),
            None => {
                return Repaired {
                    tokens: None,
                    inserted: Vec::new(),
                    errors,
                }
            }
        }
    }
    repairer.done.extend(repairer.ahead);
    Repaired {
        tokens: Some(repairer.done),
        inserted: repairer.inserted,
        errors,
    }
}

/// How many of `kinds` the parser takes from `frontier`; `usize::MAX` if it accepts.
fn reach(
    gss: &mut Gss,
    tables: &Tables,
    bottom: &[u32],
    mut frontier: Frontier,
    kinds: impl Iterator<Item = u32>,
) -> usize {
    gss.tentatively(|gss| {
        let mut taken = 0;
        for kind in kinds {
            if !gss.reduce::<false>(tables, bottom, frontier, kind) {
                break;
            } else if kind == END {
                return usize::MAX;
            }
            frontier = gss.shift(0);
            taken += 1;
        }
        taken
    })
}

impl<P: Default> Repairer<'_, P> {
    fn frontier(&self, back: usize) -> Frontier {
        self.frontiers[self.done.len() - back].clone()
    }

    /// Parses up to the next error, and says whether the input was accepted instead.
    fn run(&mut self) -> bool {
        loop {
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
        let kinds = edit
            .inserted
            .iter()
            .copied()
            .chain(again.chain(after).map(|token| token.kind));
        let frontier = self.frontiers[self.done.len() - edit.back].clone();
        match reach(&mut self.gss, self.tables, &self.bottom, frontier, kinds) {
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
        let deleted_end = self
            .ahead
            .drain(..edit.deleted)
            .next_back()
            .map(|last| last.end);
        for &kind in edit.inserted.iter().rev() {
            let (start, end) = deleted_end
                .filter(|_| kind == self.tables.error_terminal)
                .map_or((last_end, last_end), |end| (next, end));
            self.ahead.push_front(Lexeme {
                kind,
                gap: ANY_GAP,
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
            if reach(
                &mut self.gss,
                self.tables,
                &self.bottom,
                vertex..vertex + 1,
                [error].into_iter(),
            ) == 1
            {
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

    fn one_token(&mut self) -> Option<Edit> {
        let mut best: Option<(usize, Edit)> = None;
        for back in 0..=LOOK_BACK.min(self.done.len().saturating_sub(self.settled)) {
            let mut kinds = self.expected(back);
            kinds.retain(|&kind| kind != END);
            // A literal is the better guess: it needs no value made up for it.
            kinds.sort_by_key(|&kind| !self.tables.terminal_name(kind).starts_with('"'));
            let deletable = usize::from(back > 0 || self.ahead[0].kind != END);
            let deletion = (0..deletable).map(|_| Edit {
                back,
                deleted: 1,
                inserted: Vec::new(),
            });
            let others = (0..=deletable).flat_map(|deleted| {
                kinds.iter().map(move |&kind| Edit {
                    back,
                    deleted,
                    inserted: vec![kind],
                })
            });
            for edit in deletion.chain(others) {
                let progress = self.progress(&edit, HORIZON);
                if progress >= HORIZON {
                    return Some(edit);
                }
                // Measured from the error, so that dropping the wrong token counts as getting past
                // it.
                let distance = progress + edit.deleted.saturating_sub(back);
                if progress >= PROOF && best.as_ref().is_none_or(|best| distance > best.0) {
                    best = Some((distance, edit));
                }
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
