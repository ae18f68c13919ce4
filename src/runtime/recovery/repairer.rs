//! Repairs a token sequence until it is a sentence, which is then parsed as any other.
//!
//! At an error it tries, in this order: the grammar's `error` productions; the change of one nearby
//! token that lets the parser get furthest, and of those the most [plausible](crate::recovery::bigrams)
//! (Burke and Fisher, "A practical method for LR and LL syntactic error diagnosis and recovery",
//! 1987); and skipping to a token that fits some way of finishing the input (Röhrich, "Methods for
//! the automatic construction of error correcting parsers", 1980).

use crate::glr::gss::{Frontier, Gss};
use crate::input::{Lexeme, TokenInput, ANY_GAP, MISSING};
use crate::lr::{syntax_error, Parser};
use crate::prelude::*;
use crate::recovery::bigrams::BigramModel;
use crate::recovery::probe::{read_all, upcoming, Probe, Spellings, FORESIGHT};
use crate::recovery::{Repair, Repaired};
use crate::tables::{Tables, END, NONE};
use crate::tree::text::TriviaStart;
use alloc::collections::VecDeque;
use alloc::sync::Arc;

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
    habits: Option<BigramModel>,
    repairs: Vec<Repair>,
    dropped: Vec<TriviaStart>,
}

/// Goes `back` tokens, drops `deleted` and puts `inserted` in their place.
struct Edit {
    back: usize,
    deleted: usize,
    inserted: Vec<u32>,
}

pub fn repair<S: TokenInput, E>(
    tables: &Tables,
    mut source: S,
    entry: u32,
) -> Repaired<S::Payload, E> {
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

impl<P: Default> Repairer<'_, P> {
    fn frontier(&self, back: usize) -> Frontier {
        self.frontiers[self.done.len() - back].clone()
    }

    /// Parses up to the next error, and says whether the input was accepted instead.
    fn run(&mut self) -> bool {
        loop {
            self.choose_spelling();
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
    /// Where the next token is one of a choice, puts in its place the tokens that fit best.
    fn choose_spelling(&mut self) {
        let upcoming = |token| upcoming(token, &self.spellings);
        // An empty token before the end of the input has its place, and so its spellings.
        if self.ahead[0].kind == END || upcoming(&self.ahead[0]).1.is_empty() {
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
            .extend(real().map(|token| TriviaStart::dropped(token.start, token.kind)));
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
            .unwrap_or_else(|| BigramModel::new(self.tables, all));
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
        core::iter::once(finish)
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
