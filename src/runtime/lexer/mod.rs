//! The generated lexer: it runs the automaton, and then applies modes, guards, layout and choices.

pub mod layout;
pub mod line_ends;
pub mod nested;
pub mod rules;
pub mod scanner;
pub mod symbols;

use crate::input::{Lexeme, TokenInput, ADJACENT, ANY_GAP, NEW_LINE, SPACED};
use crate::lexer::layout::Lines;
use crate::lexer::nested::MOST_THREADS;
use crate::lexer::rules::{ColumnTracker, Context, Match, Place, Stop, PAST_LIMIT};
use crate::lexer::scanner::{is_skip, Dfa, Scanner, MORE, RULED, SKIP};
use crate::prelude::*;
use crate::tables::END;
use crate::tree::text::{Text, Trivia};

use crate::glr::gss::{Frontier, Gss};
use crate::glr::trial::{decide, Decision, Offer};
use crate::tables::Tables;
use alloc::borrow::Cow;
use alloc::collections::VecDeque;
use alloc::sync::Arc;

/// How many tokens are tried in search of the other spellings of one.
const MOST_OFFERS: usize = 32;
/// The first match of a rule that had code which is not run.
pub struct Note {
    /// The number in the rule's `Step::Unrun`.
    pub code: usize,
    /// False if the parser chose a later rule in its place.
    pub is_taken: bool,
    pub span: core::ops::Range<usize>,
}

pub type Notes = core::cell::RefCell<Vec<Note>>;

impl<'input, S: Scanner> Lexer<'input, S> {
    /// Makes the lexer add to `notes`, which outlive it.
    pub fn noting(mut self, notes: &'input Notes) -> Self {
        self.notes = Some(notes);
        self
    }

    fn unrun_code(&self, found: Match) -> impl Iterator<Item = usize> + '_ {
        let rules = self.scanner.dfa().rules;
        let steps = rules.steps(rules.rule(found.entry)).iter();
        steps.filter_map(|step| match *step {
            crate::lexer::rules::Step::Unrun(code) => Some(code as usize),
            _ => None,
        })
    }

    /// `found` is the rule that is taken, and `open` has it too if the parser had a choice.
    fn note(&self, found: Match, start: usize) {
        let Some(notes) = self.notes else { return };
        let mut notes = notes.borrow_mut();
        let is_plain = self.unrun_code(found).next().is_none();
        let passed = self
            .open
            .iter()
            .take_while(|each| is_plain && each.entry != found.entry);
        for (&each, is_taken) in passed.map(|each| (each, false)).chain([(&found, true)]) {
            for code in self.unrun_code(each) {
                if notes
                    .iter()
                    .all(|known| (known.code, known.is_taken) != (code, is_taken))
                {
                    let span = start..each.to;
                    notes.push(Note {
                        code,
                        is_taken,
                        span,
                    });
                }
            }
        }
    }
}

/// All that decides the tokens from some place on.
#[derive(Clone, Default, PartialEq)]
struct State {
    at: usize,
    context: Context,
    lines: Lines,
    /// Where the last token ends. Only a lexer that needs it keeps it.
    previous_end: usize,
}

pub struct Lexer<'input, S> {
    scanner: S,
    input: &'input str,
    /// What the automaton reads of `input`. It has the same offsets.
    text: Cow<'input, str>,
    state: State,
    /// What the last token may be, while the parser has yet to choose. None has been applied. It is
    /// empty for a choice that the automaton gave by itself: those have no guard and no effect.
    open: Vec<Match>,
    /// What the last trial chose, from the last token back to the next.
    decisions: Vec<Decision>,
    complaints: Vec<(usize, String)>,
    stops: Vec<Stop>,
    ruler: ColumnTracker,
    marks: Trivia,
    notes: Option<&'input Notes>,
}

impl<'input, S: Scanner> Lexer<'input, S> {
    #[inline]
    fn put_upcoming(&mut self, place: &mut Lexeme<()>) {
        *place = self.upcoming_inlined();
    }

    pub fn new(scanner: S, input: &'input str) -> Self {
        let text = scanner.dfa().line_ends.scanned(input);
        let at = if text.starts_with('\u{feff}') { 3 } else { 0 };
        Lexer {
            scanner,
            input,
            text,
            state: State {
                at,
                lines: Lines::new(at),
                ..State::default()
            },
            open: Vec::new(),
            decisions: Vec::new(),
            complaints: Vec::new(),
            stops: Vec::new(),
            ruler: ColumnTracker::default(),
            marks: Trivia::default(),
            notes: None,
        }
    }

    fn lexeme(&self, kind: u32, start: usize, end: usize) -> Lexeme<()> {
        let between = self.text.get(self.state.previous_end..start).unwrap_or("");
        let gap = match between {
            _ if !self.scanner.dfa().rules.watches_tokens => ANY_GAP,
            _ if kind == END || self.state.context.previous == 0 => NEW_LINE,
            _ if between.contains(['\n', '\r']) => NEW_LINE,
            "" => ADJACENT,
            _ => SPACED,
        };
        Lexeme {
            kind,
            gap,
            start,
            end,
            payload: (),
        }
    }

    /// Gives a token that ends where the lexer is.
    fn emit(&mut self, kind: u32, start: usize) -> Lexeme<()> {
        let token = self.lexeme(kind, start, self.state.at);
        let rules = self.scanner.dfa().rules;
        if let Some(layout) = rules.layout {
            self.state.lines.pass(layout, &rules, kind, token.end);
        }
        if rules.watches_tokens {
            self.state.context.previous = kind;
            self.state.previous_end = token.end;
        }
        token
    }

    fn complain(&mut self, complaint: String, start: usize) -> Lexeme<()> {
        self.complaints.push((start, complaint));
        self.lexeme(self.scanner.dfa().invalid, start, start)
    }

    fn apply(&mut self, found: Match, start: usize) {
        let place = Place {
            dfa: &self.scanner.dfa(),
            text: &self.text,
            start,
            from: found.from,
        };
        place.apply(found, &mut self.state.context);
        self.state.at = found.end;
        if found.entry == PAST_LIMIT {
            let complaint = format!(
                "a nested pattern can match this text in more ways than the limit of {MOST_THREADS}"
            );
            self.complaints.push((start, complaint));
        } else if found.outcome == SKIP {
            self.marks.add(
                start,
                self.scanner.dfa().rules.rule(found.entry).skip_number,
            );
        }
    }

    /// Fills `open` with the matches at `from`, where the automaton ran to `outcome` at `to`.
    fn select(&mut self, start: usize, from: usize, outcome: u32, to: usize) {
        let place = Place {
            dfa: &self.scanner.dfa(),
            text: &self.text,
            start,
            from,
        };
        let context = &self.state.context;
        self.open.clear();
        let list = outcome.checked_sub(RULED);
        let entry = list.map_or(outcome, |list| place.dfa.rules.list(list)[0]);
        let rule = place.dfa.rules.rule(entry);
        let is_choice = (place.dfa.invalid + 1..SKIP).contains(&outcome);
        if rule.is_sure && outcome != 0 && !is_choice {
            let outcome = rule.outcome;
            return self.open.push(Match {
                entry,
                outcome,
                from,
                to,
                end: to,
            });
        }
        if let Some(list) = list {
            place.select(
                &[Stop { to, list }],
                context,
                &mut self.ruler,
                &mut self.open,
            );
        }
        if self.open.is_empty() {
            place.survey(context.frame.mode, &mut self.stops);
            place.select(&self.stops, context, &mut self.ruler, &mut self.open);
        }
    }

    /// Everything but a plain token or a plain skip. The automaton ran from `start` to `outcome`
    /// at `to`.
    #[inline(never)]
    fn unusual(&mut self, mut outcome: u32, mut start: usize, mut to: usize) -> Lexeme<()> {
        let mut from = start;
        loop {
            self.state.at = from;
            if is_skip(outcome) {
                self.state.at = to;
                self.marks.add(start, outcome - SKIP);
                outcome = SKIP;
            } else {
                self.select(start, from, outcome, to);
                let Some(&found) = self.open.first() else {
                    return self.unmatched(start);
                };
                outcome = found.outcome;
                if let Some(layout) = self.scanner.dfa().rules.layout {
                    if outcome == layout.newline {
                        if self.state.lines.drops_line_end(found.end) {
                            self.marks.add(start, 0);
                            outcome = SKIP;
                        }
                    } else if outcome != SKIP && from == start {
                        let before = self.state.lines.before_token(layout, &self.text);
                        if let Some(before) = before.transpose() {
                            self.open.clear();
                            return match before {
                                Ok(kind) => self.emit(kind, start),
                                Err(complaint) => self.complain(complaint.to_owned(), start),
                            };
                        }
                    }
                }
                if self.open.len() > 1 && outcome < SKIP {
                    // The parser accepts at the end of the input without taking it from the lexer.
                    for &end in self.open.iter().filter(|each| each.outcome == END) {
                        self.note(end, start);
                    }
                    return self.lexeme(self.choice(), start, found.end);
                }
                self.note(found, start);
                self.open.clear();
                self.apply(found, start);
            }
            match outcome {
                SKIP => start = self.state.at,
                MORE => {}
                kind => return self.emit(kind, start),
            }
            from = self.state.at;
            let mode = self.state.context.frame.mode;
            (outcome, to) = self.scanner.run(mode, self.text.as_bytes(), from);
        }
    }

    /// The end of the input, what must come before it, or text that is no token.
    fn unmatched(&mut self, start: usize) -> Lexeme<()> {
        let Dfa { rules, invalid, .. } = self.scanner.dfa();
        let layout = rules.layout;
        let rest = self.text[self.state.at..].chars().next();
        self.state.at += rest.map_or(0, char::len_utf8);
        let context = &self.state.context;
        let mut frames = context.outer.iter().chain(core::iter::once(&context.frame));
        let unclosed = frames.rfind(|frame| rules.list(rules.closed).contains(&frame.mode));
        let opened = unclosed
            .filter(|_| rest.is_none())
            .map(|frame| frame.opened);
        if let Some(opened) = opened {
            let line = self.text[..opened].matches('\n').count() + 1;
            self.state.context = Context::default();
            let complaint = format!("the input ends inside what line {line} opens");
            return self.complain(complaint, self.text.len());
        }
        if start < self.text.len() {
            return self.emit(invalid, start);
        }
        let before = layout.and_then(|layout| self.state.lines.before_end(layout));
        self.emit(before.unwrap_or(END), start)
    }

    /// The kind that stands for the choice among `open`. The tables have a column for each choice
    /// that is listed; any other is left to the general parser.
    fn choice(&self) -> u32 {
        let Dfa { rules, invalid, .. } = self.scanner.dfa();
        let kinds = || self.open.iter().map(|found| found.outcome);
        let compare = |&list: &u32| rules.list(list).iter().copied().cmp(kinds());
        match rules.choices.binary_search_by(compare) {
            Ok(number) => invalid + 2 + number as u32,
            Err(_) => invalid + 1,
        }
    }

    /// Applies the match of this token's kind, which was one of a choice.
    #[inline(never)]
    fn take_match(&mut self, token: &mut Lexeme<()>) {
        if self.open.is_empty() {
            self.select(token.start, token.start, 0, token.end);
        }
        let found = self
            .open
            .iter()
            .find(|found| found.outcome == token.kind)
            .copied();
        found.inspect(|&found| self.note(found, token.start));
        self.open.clear();
        if let Some(found) = found {
            self.apply(found, token.start);
            *token = match token.kind {
                SKIP => self.upcoming(),
                kind => self.emit(kind, token.start),
            };
        }
    }
    /// Every token that could stand in the place of this one, the preferred first. It leaves the
    /// lexer in any state.
    fn offers(&mut self, mut token: Lexeme<()>) -> Vec<Offer<State>> {
        let mut offers = Vec::new();
        let mut offer = |token: Lexeme<()>, after: State| {
            offers.push(Offer {
                token,
                reach: after.at,
                after,
            })
        };
        while token.kind > self.scanner.dfa().invalid {
            let kinds = self.candidates(&token);
            let open = self.open.clone();
            let state = self.state.clone();
            for &kind in kinds.iter().filter(|&&kind| kind != SKIP) {
                let mut settled = token.plain();
                self.settle(&mut settled, kind);
                offer(settled, core::mem::replace(&mut self.state, state.clone()));
                self.open.clone_from(&open);
            }
            if !kinds.contains(&SKIP) {
                self.open.clear();
                return offers;
            }
            self.settle(&mut token, SKIP);
        }
        offer(token, core::mem::take(&mut self.state));
        offers
    }

    /// Does `work`, which may read ahead, and then puts the lexer back as it was.
    fn speculate<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let state = self.state.clone();
        let open = self.open.clone();
        let complaints = self.complaints.len();
        let marks = core::mem::take(&mut self.marks);
        let notes = self.notes.take();
        let result = work(self);
        self.state = state;
        self.open = open;
        self.complaints.truncate(complaints);
        self.marks = marks;
        self.notes = notes;
        result
    }

    /// As [`TokenInput::spellings`], but it leaves the lexer in any state.
    fn other_spellings(&mut self, token: &Lexeme<()>) -> Vec<Vec<Lexeme<()>>> {
        let mut offers = self.offers(token.plain()).into_iter();
        let preferred = offers.next().map(|offer| offer.after);
        let mut todo: VecDeque<_> = offers.map(|offer| (Vec::new(), offer)).collect();
        let mut found = Vec::new();
        for _ in 0..MOST_OFFERS {
            let (Some((mut tokens, offer)), Some(goal)) = (todo.pop_front(), &preferred) else {
                break;
            };
            tokens.push(offer.token);
            if offer.after.at == goal.at && offer.after.context.frame == goal.context.frame {
                found.push(tokens);
            } else if offer.after.at < goal.at {
                self.state = offer.after;
                let next = self.upcoming();
                for offer in self.offers(next) {
                    todo.push_back((tokens.iter().map(Lexeme::plain).collect(), offer));
                }
            }
        }
        found
    }

    /// What the last trial chose for this token, if it got so far.
    fn decided(&mut self, token: &Lexeme<()>, kinds: &[u32]) -> Option<u32> {
        loop {
            let Decision { start, kind } = *self.decisions.last()?;
            if start == token.start && kinds.contains(&kind) {
                return self.decisions.pop().map(|_| kind);
            } else if start > token.start {
                return kinds.contains(&SKIP).then_some(SKIP);
            }
            self.decisions.pop();
        }
    }
}

impl<S: Scanner> TokenInput for Lexer<'_, S> {
    type Payload = ();
    const CHOOSES: bool = S::CHOOSES;

    fn next(&mut self) -> Lexeme<()> {
        let mut token = self.upcoming();
        if S::CHOOSES && token.kind > self.scanner.dfa().invalid {
            let preferred = self.candidates(&token)[0];
            self.settle(&mut token, preferred);
        }
        token
    }

    #[inline]
    fn upcoming(&mut self) -> Lexeme<()> {
        self.upcoming_inlined()
    }

    #[inline(always)]
    fn advance(&mut self, place: &mut Lexeme<()>) -> Lexeme<()> {
        let last = place.plain();
        self.put_upcoming(place);
        last
    }

    #[inline(always)]
    fn upcoming_inlined(&mut self) -> Lexeme<()> {
        let mut start = self.state.at;
        loop {
            let mode = self.state.context.frame.mode;
            let (outcome, end) = self.scanner.run(mode, self.text.as_bytes(), start);
            if is_skip(outcome) {
                self.marks.add(start, outcome - SKIP);
                start = end;
                continue;
            }
            // The token is built in one place, from registers: a copy of one in memory would have
            // to wait for the stores of its fields.
            let (kind, gap, start, end) = if outcome == 0 || outcome > SKIP {
                let token = self.unusual(outcome, start, end);
                (token.kind, token.gap, token.start, token.end)
            } else {
                self.state.at = end;
                (outcome, ANY_GAP, start, end)
            };
            return Lexeme {
                kind,
                gap,
                start,
                end,
                payload: (),
            };
        }
    }

    fn candidates(&self, token: &Lexeme<()>) -> Vec<u32> {
        if !self.open.is_empty() {
            return self.open.iter().map(|found| found.outcome).collect();
        }
        let Dfa { rules, invalid, .. } = self.scanner.dfa();
        rules
            .list(rules.choices[(token.kind - invalid - 2) as usize])
            .to_vec()
    }

    #[inline(always)]
    fn settle(&mut self, token: &mut Lexeme<()>, kind: u32) {
        let Dfa { rules, invalid, .. } = self.scanner.dfa();
        let choice = token.kind.wrapping_sub(invalid + 2) as usize;
        let may_be_shorter = rules.is_uneven.get(choice) == Some(&true)
            && rules.list(rules.choices[choice])[0] != kind;
        token.kind = kind;
        if may_be_shorter || !self.open.is_empty() {
            self.take_match(token);
        }
    }
    fn look_ahead(
        &mut self,
        token: &Lexeme<()>,
        tables: &Tables,
        stack: &[u32],
        gss: &Gss,
        frontier: Frontier,
    ) -> u32 {
        let kinds = self.candidates(token);
        if let Some(kind) = self.decided(token, &kinds) {
            return kind;
        }
        self.decisions = self.speculate(|lexer| {
            let first = lexer.offers(token.plain());
            decide(tables, stack, gss, frontier, first, |state| {
                lexer.state = state;
                let token = lexer.upcoming();
                lexer.offers(token)
            })
        });
        self.decisions.reverse();
        self.decided(token, &kinds).unwrap_or(kinds[0])
    }

    fn spellings(&mut self, token: &Lexeme<()>) -> Vec<Vec<Lexeme<()>>> {
        self.speculate(|lexer| lexer.other_spellings(token))
    }

    fn keep_text(&mut self) -> usize {
        self.marks.begin(self.input)
    }

    fn take_text(&mut self) -> Option<Arc<Text>> {
        self.marks.finish(self.input, self.text.len())
    }

    fn complaint(&self, start: usize) -> Option<String> {
        let (_, complaint) = self.complaints.iter().find(|each| each.0 == start)?;
        Some(complaint.clone())
    }
}
