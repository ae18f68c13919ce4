//! Repairs a token sequence until it is a sentence, which is then parsed as any other.
//!
//! At an error it tries, in this order: the grammar's `error` productions; the change of one nearby
//! token that lets the parser get furthest, and of those the most [plausible](crate::recovery::bigrams)
//! (Burke and Fisher, "A practical method for LR and LL syntactic error diagnosis and recovery",
//! 1987); and skipping to a token that fits some way of finishing the input (Röhrich, "Methods for
//! the automatic construction of error correcting parsers", 1980).

use crate::glr::gss::Frontier;
use crate::glr::stacks::{Context, Head};
use crate::input::buffered::NameTexts;
use crate::input::lattice::{Lattice, PlaceId};
use crate::input::{commit_to, Lexeme, TokenInput, ANY_GAP, MISSING};
use crate::lr::syntax_error;
use crate::prelude::*;
use crate::recovery::bigrams::BigramModel;
use crate::recovery::completion::completion;
use crate::recovery::progress::{missing, Edit, Halt, Progress, ACCEPTS};
use crate::recovery::{Repair, Repaired};
use crate::scopes::Scopes;
use crate::tables::{Tables, END, NONE};
use crate::tree::text::TriviaStart;
use alloc::collections::{BTreeMap, BTreeSet};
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

/// How many stacks the search for an end of the input looks at, from each token that it starts at.
const MOST_SEARCHED: usize = 20_000;
/// After so many errors in a row that are no further on, the rest of the input is dropped.
const MOST_STALLS: usize = 64;

struct Repairer<'a, I: TokenInput> {
    progress: Progress<'a, I>,
    /// So many of the tokens that were taken are before the end of the last repair.
    repaired: usize,
    /// It is made at the first error.
    bigrams: Option<BigramModel>,
    repairs: Vec<Repair>,
    inserted: Vec<u32>,
    dropped: Vec<TriviaStart>,
}

/// The start of the input: its tokens up to the first choice among tokens, or to its end.
struct Prefix<P> {
    /// Those of the lattice's first edges.
    payloads: Vec<P>,
    /// The choice, to which the input has yet to be committed, and its place.
    choice: Option<(Lexeme<P>, PlaceId)>,
}

fn read_prefix<I: TokenInput>(
    tables: &Tables,
    input: &mut I,
    lattice: &mut Lattice<I::Cursor>,
) -> Prefix<I::Payload> {
    let mut payloads = Vec::new();
    let mut place = lattice.add_place();
    let choice = loop {
        let token = if I::IS_LAZY {
            input.next()
        } else {
            input.upcoming()
        };
        if token.kind > tables.invalid() {
            lattice.add_alternatives(place, input, &token.plain());
            break Some((token, place));
        }
        place = lattice.add_only_edge(place, token.plain());
        if token.kind == END {
            break None;
        }
        payloads.push(token.payload);
    };
    Prefix { payloads, choice }
}

pub fn repair<I: TokenInput, E>(
    tables: &Tables,
    mut input: I,
    entry: u32,
) -> Repaired<I::Payload, E> {
    input.keep_text();
    let mut lattice = Lattice::default();
    let Prefix {
        mut payloads,
        choice,
    } = read_prefix(tables, &mut input, &mut lattice);
    let context = Context {
        tables,
        stack: &[entry],
        scopes: &mut Scopes::new(tables),
        input: &mut input,
    };
    let mut repairer = Repairer {
        progress: Progress::new(context, lattice),
        repaired: 0,
        bigrams: None,
        repairs: Vec::new(),
        inserted: Vec::new(),
        dropped: Vec::new(),
    };
    let (halt, syntax_errors) = repairer.run(choice.is_some());
    let mut progress = repairer.progress;
    if let Some((token, place)) = choice {
        read_rest(&mut progress, token, place);
    }
    let past_limit = match halt {
        Halt::PastLimit(limit) => {
            let token = progress.next();
            Some(limit.error(token.start..token.end))
        }
        _ => None,
    };
    let input = progress.context.input;
    let errors = syntax_errors.iter();
    let errors = errors.map(|(found, expected)| syntax_error(tables, input, found, expected));
    let errors = errors.chain(past_limit).map(|error| *error).collect();
    let mut names = NameTexts::default();
    let mut tokens = Vec::with_capacity(progress.taken.len());
    for taken in progress.taken {
        let Lexeme {
            kind, start, end, ..
        } = taken.token;
        if taken.edge.is_some() && tables.is_name(kind) {
            names.push(start, input.text(start..end).unwrap_or(""));
        }
        let payload = taken.edge.and_then(|edge| payloads.get_mut(edge.index()));
        tokens.push(
            taken
                .token
                .with_payload(payload.map(core::mem::take).unwrap_or_default()),
        );
    }
    let mut text = input.take_text();
    if let Some(text) = text.as_mut().map(Arc::make_mut) {
        text.trivia.extend(repairer.dropped);
        text.trivia.sort();
    }
    Repaired {
        tokens: (halt == Halt::Accepted).then_some(tokens),
        names: Arc::new(names),
        inserted: repairer.inserted,
        errors,
        repairs: repairer.repairs,
        text,
    }
}

/// Leads the input along the chosen path from its first choice to its end, so that it records what
/// it skips there, and its messages.
fn read_rest<I: TokenInput>(
    progress: &mut Progress<I>,
    mut token: Lexeme<I::Payload>,
    mut place: PlaceId,
) {
    let Progress {
        context,
        lattice,
        chosen,
        ..
    } = progress;
    while let Some(preferred) = lattice.edges_from(place, context.input).next() {
        let edge = lattice.edges[*chosen.get(&place).unwrap_or(&preferred)];
        commit_to(
            context.input,
            &mut token,
            &edge.token,
            context.tables.invalid(),
        );
        if edge.token.kind == END {
            return;
        }
        (token, place) = (context.input.upcoming(), edge.to);
    }
}

/// A token at which the parser has stopped, and the kinds that it expected there.
type SyntaxError = (Lexeme<()>, Vec<u32>);

impl<I: TokenInput> Repairer<'_, I> {
    /// Parses and repairs until the input is accepted, or no repair is found.
    fn run(&mut self, has_choices: bool) -> (Halt, Vec<SyntaxError>) {
        let mut errors = Vec::new();
        let (mut furthest, mut stalls) = (0, 0);
        loop {
            let halt = self.progress.run();
            if halt != Halt::SyntaxError {
                return (halt, errors);
            }
            let mut found = self.progress.next();
            let scope = self.progress.heads(0)[0].scope;
            let context = &mut self.progress.context;
            if I::HAS_NAMES && context.tables.is_name(found.kind) {
                found.kind = context.scopes.kind_of(&scope, &found, context.input);
            }
            errors.push((found, self.progress.expected(0, found.gap)));
            // A repair is judged by the number of tokens after it. Where the same text can be cut
            // into more tokens, that alone does not prove that the parser gets further.
            stalls = if has_choices && found.start <= furthest {
                stalls + 1
            } else {
                0
            };
            furthest = furthest.max(found.start);
            let local = (stalls < MOST_STALLS).then(|| {
                self.error_production()
                    .or_else(|| self.one_token())
                    .or_else(|| self.resume_later())
            });
            match local.flatten().or_else(|| self.drop_rest()) {
                Some(edit) => self.apply(edit),
                None => return (halt, errors),
            }
        }
    }

    fn apply(&mut self, edit: Edit) {
        let tables = self.progress.context.tables;
        let deleted = self.progress.delete(&edit);
        // Nothing is inserted before a byte order mark.
        let mark = self.progress.context.input.text(0..'\u{feff}'.len_utf8());
        let start = mark.filter(|&mark| mark == "\u{feff}").map_or(0, str::len);
        let last_end = self
            .progress
            .taken
            .last()
            .map_or(start, |last| last.token.end);
        let bounds = deleted.first().zip(deleted.last());
        let span = bounds.map_or(last_end..last_end, |(first, last)| first.start..last.end);
        let real = deleted
            .iter()
            .filter(|token| token.gap & MISSING == 0 && token.start < token.end);
        self.dropped
            .extend(real.map(|token| TriviaStart::dropped(token.start, token.kind)));
        for &kind in &edit.inserted {
            self.progress.insert(match kind == tables.error_terminal {
                true => missing(kind, span.start, span.end),
                false => missing(kind, last_end, last_end),
            });
        }
        let name = |kind: u32| match kind {
            _ if kind == tables.invalid() => "invalid text".to_owned(),
            _ => tables.display_name(kind).to_owned(),
        };
        self.repairs.push(Repair {
            span,
            deleted: deleted.iter().map(|token| name(token.kind)).collect(),
            inserted: edit.inserted.iter().copied().map(name).collect(),
        });
        self.repaired = self.progress.taken.len();
        self.inserted.extend(edit.inserted);
    }

    /// As Yacc does, pops to a state that takes `error`, and skips to a token that may follow it.
    fn error_production(&mut self) -> Option<Edit> {
        let progress = &mut self.progress;
        let error = Some(progress.context.tables.error_terminal).filter(|&error| error != NONE)?;
        let Head { vertices, scope } = progress.heads(0)[0];
        let mut vertex = vertices.first;
        let checkpoint = progress.stacks.gss.checkpoint();
        loop {
            let vertices = Frontier::only(vertex);
            let after = progress.after(&[Head { vertices, scope }], &missing(error, 0, 0));
            progress.stacks.gss.roll_back(&checkpoint);
            if after.is_some() {
                break;
            }
            vertex = progress.stacks.gss.some_path(vertex).nth(1)?;
        }
        let back = progress.taken.len() - progress.stacks.gss.vertices[vertex].position as usize;
        let mut edit = Edit {
            back,
            deleted: back,
            inserted: vec![error],
        };
        while progress.reach(&edit, 1) == 0 {
            edit.deleted += 1;
            progress.ahead(edit.deleted - back)?;
        }
        Some(edit)
    }

    /// Each change of one nearby token after which that token fits, the most plausible first.
    fn small_edits(&mut self) -> Vec<Edit> {
        let progress = &mut self.progress;
        let bigrams = self.bigrams.get_or_insert_with(|| {
            let mut tokens: Vec<Lexeme<()>> =
                progress.taken.iter().map(|taken| taken.token).collect();
            tokens.extend(progress.rest());
            let kinds = tokens.iter().map(|token| token.kind).chain([END]);
            BigramModel::new(progress.context.tables, kinds)
        });
        let next =
            [0, 1].map(|distance| progress.ahead(distance).map_or(END, |edge| edge.token.kind));
        let mut scored = Vec::new();
        for back in 0..=LOOK_BACK.min(progress.taken.len() - self.repaired) {
            let fitting = progress
                .expected(back, ANY_GAP)
                .into_iter()
                .filter(|&kind| kind != END);
            let (earlier, later) = progress.taken.split_at(progress.taken.len() - back);
            let before = earlier.last().map_or(END, |taken| taken.token.kind);
            let mut later = later.iter().map(|taken| taken.token.kind).chain(next);
            let here = later.next().unwrap_or(END);
            let after = later.next().unwrap_or(END);
            // The parser mostly stops at the wrong token itself.
            let distance = 1.5 * ln(1.0 + 4.0 * back as f64);
            let mut add = |found: Option<u32>, meant: Option<u32>, after: u32| {
                let edit = Edit {
                    back,
                    deleted: usize::from(found.is_some()),
                    inserted: meant.into_iter().collect(),
                };
                if found != Some(END) && found != meant {
                    scored.push((bigrams.score(before, found, meant, after) - distance, edit));
                }
            };
            add(Some(here), None, after);
            for kind in fitting {
                add(None, Some(kind), here);
                add(Some(here), Some(kind), after);
            }
        }
        scored.sort_by(|one, other| other.0.total_cmp(&one.0));
        scored.into_iter().map(|(_, edit)| edit).collect()
    }

    fn one_token(&mut self) -> Option<Edit> {
        let mut best: Option<(usize, Edit)> = None;
        for edit in self.small_edits() {
            let reach = self.progress.reach(&edit, HORIZON);
            if reach >= HORIZON {
                return Some(edit);
            }
            // Measured from the error, so that dropping the wrong token counts as getting past it.
            let distance = reach + edit.deleted.saturating_sub(edit.back);
            if reach >= PROOF && best.as_ref().is_none_or(|best| distance > best.0) {
                best = Some((distance, edit));
            }
        }
        best.map(|(_, edit)| edit)
    }

    /// Skips as few tokens as it can, and inserts the beginning of a completion before the next.
    fn resume_later(&mut self) -> Option<Edit> {
        let beginning = self.completion(self.progress.heads(0), INSERTIONS);
        let progress = &mut self.progress;
        let mut deleted = 0;
        while progress.ahead(deleted + 1).is_some() {
            let left = (1..=PROOF)
                .filter(|count| progress.ahead(deleted + count).is_some())
                .count();
            let mut edits = (0..=beginning.len()).map(|count| Edit {
                back: 0,
                deleted,
                inserted: beginning[..count].to_vec(),
            });
            if let Some(edit) = edits.find(|edit| progress.reach(edit, PROOF) >= left) {
                return Some(edit);
            }
            deleted += 1;
        }
        None
    }

    /// Drops the rest of the input, and finishes what is left. Where nothing finishes it, ever more
    /// of the tokens before the error are dropped too.
    fn drop_rest(&mut self) -> Option<Edit> {
        let rest = self.progress.rest().len();
        let taken = self.progress.taken.len();
        let further = |&back: &usize| (back < taken).then(|| (2 * back).clamp(1, taken));
        core::iter::successors(Some(0), further).find_map(|back| {
            let deleted = back + rest;
            let inserted = self.completion(self.progress.heads(back), LONGEST_COMPLETION);
            let mut edit = Edit {
                back,
                deleted,
                inserted,
            };
            if self.progress.reach(&edit, 1) != ACCEPTS {
                let end = self.progress.ahead(rest)?.token;
                edit.inserted = self.search_completion(back, &end)?;
            }
            Some(edit)
        })
    }

    fn completion(&self, heads: &[Head], limit: usize) -> Vec<u32> {
        let Progress {
            context, stacks, ..
        } = &self.progress;
        completion(context.tables, &stacks.gss, heads[0].vertices.first, limit)
    }

    /// Searches for tokens that finish the input, where precedence or a guard rules the shortest
    /// ones out. The stacks that seem nearest to the end are tried first.
    fn search_completion(&mut self, back: usize, end: &Lexeme<()>) -> Option<Vec<u32>> {
        let checkpoint = self.progress.stacks.gss.checkpoint();
        let mut todo = BTreeMap::from([((0, 0), (self.progress.heads(back).to_vec(), Vec::new()))]);
        let mut seen = BTreeSet::new();
        let mut found = None;
        while let Some((_, (heads, inserted))) =
            todo.pop_first().filter(|_| seen.len() < MOST_SEARCHED)
        {
            if self.progress.after(&heads, end).is_some() {
                found = Some(inserted);
                break;
            }
            let tables = self.progress.context.tables;
            for kind in (1..tables.invalid()).filter(|_| inserted.len() < 4 * INSERTIONS) {
                let Some(heads) = self.progress.after(&heads, &missing(kind, 0, 0)) else {
                    continue;
                };
                let gss = &self.progress.stacks.gss;
                let tops = heads.iter().flat_map(|head| head.vertices.iter());
                let vertices = tops.flat_map(|top| gss.some_path(top).take(4 * INSERTIONS));
                let states: Vec<u32> = vertices.map(|each| gss.vertices[each].state).collect();
                if seen.insert(states) {
                    let inserted = [&inserted[..], &[kind]].concat();
                    let distance =
                        inserted.len() + 2 * self.completion(&heads, 4 * INSERTIONS).len();
                    todo.insert((distance, seen.len()), (heads, inserted));
                }
            }
        }
        self.progress.stacks.gss.roll_back(&checkpoint);
        found
    }
}
