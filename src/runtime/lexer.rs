//! The generated lexer: a table-driven automaton that takes the longest match.

use super::error::{failure, finish, Error, ErrorKind, Outcome};
use super::gss::{Frontier, Gss};
use super::layout::Lines;
use super::rules::{Context, Match, Place, Ruler, Rules, Stop};
use super::tables::{Tables, END};
use super::text::{Mark, Text};
use super::token::{Lexeme, Source, ADJACENT, ANY_GAP, NEW_LINE, SPACED};
use super::trial::{decide, Decision, Offer};
use std::collections::VecDeque;
use std::sync::Arc;

// A state's outcome is a token's kind, the kind of a choice among tokens, or one of these. It is 0
// where the shorter matches must be looked at.
/// In a row or a list, plus the number of the skipped text's name; see [`Mark::skip`].
pub const SKIP: u32 = 1 << 30;
pub const MORE: u32 = SKIP + (1 << 22);
/// Plus the list of the rules that match.
pub const RULED: u32 = MORE + 1;

#[inline(always)]
pub fn is_skip(outcome: u32) -> bool {
    (SKIP..MORE).contains(&outcome)
}

/// How many tokens are tried in search of the other spellings of one.
const MOST_OFFERS: usize = 32;

/// No UTF-8 has this byte. A pattern matches the end of the text by it.
pub const AFTER_TEXT: u8 = 0xFF;

/// How many words of a row stand before the successors.
pub const ROW_HEAD: usize = 3;

/// Four ranges of ASCII on which a state stays the same, as in a string or a name. Each is `0x80 -
/// low` and `0x7F - high` in every byte of a word.
pub type Run = [[u64; 2]; 4];

/// Passes over a run eight bytes at a time, which spares a mispredicted branch at its end.
#[inline(always)]
pub fn skip(run: &Run, text: &[u8], mut at: usize) -> usize {
    const HIGH: u64 = 0x8080_8080_8080_8080;
    while let Some(&bytes) = text.get(at..).and_then(|rest| rest.first_chunk()) {
        let word = u64::from_le_bytes(bytes);
        let inside = run.iter().fold(0, |inside, [low, high]| {
            inside | ((word & !HIGH) + low) & !((word & !HIGH) + high)
        });
        let outside = (!inside | word) & HIGH;
        if outside != 0 {
            return at + outside.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    at
}

#[derive(Clone, Copy)]
pub struct Dfa<'t> {
    pub classes: &'t [u8; 256],
    /// A state is its row's position; 0 is dead.
    ///
    /// ```text
    /// | outcome | number in `runs`, or NONE | list of the rules that match | successor of each class … |
    /// ```
    pub rows: &'t [u32],
    pub runs: &'t [Run],
    /// For each mode.
    pub starts: &'t [u32],
    pub rules: Rules<'t>,
    /// The kind of a token for text that nothing matches.
    pub invalid: u32,
}

impl Dfa<'_> {
    #[inline(always)]
    pub fn next(&self, state: u32, byte: u8) -> u32 {
        self.rows[state as usize + ROW_HEAD + self.classes[byte as usize] as usize]
    }

    #[inline(always)]
    pub fn accepted(&self, state: u32) -> u32 {
        self.rows[state as usize + 2]
    }
}

/// Finds the match at one place of a text.
pub trait Scanner {
    /// False if no token is ever left to the parser's choice.
    const CHOOSES: bool = true;

    fn dfa(&self) -> Dfa<'_>;

    /// What the last state accepts when the automaton has run as far as it can, and where that is.
    #[inline(always)]
    fn run(&self, mode: u32, text: &[u8], mut at: usize) -> (u32, usize) {
        let dfa = self.dfa();
        let mut state = dfa.starts[mode as usize];
        let step = |state: u32, at: usize| text.get(at).map_or(0, |&byte| dfa.next(state, byte));
        let mut next = step(state, at);
        if next == 0 {
            return (0, at);
        }
        while next != 0 {
            state = next;
            at += 1;
            if let Some(run) = dfa.runs.get(dfa.rows[state as usize + 1] as usize) {
                at = skip(run, text, at);
            }
            next = step(state, at);
            // While the state stays the same, one byte's look-up need not wait for the last.
            while next == state {
                at += 1;
                next = step(state, at);
            }
        }
        (dfa.rows[state as usize], at)
    }
}

impl Scanner for Dfa<'_> {
    #[inline(always)]
    fn dfa(&self) -> Dfa<'_> {
        *self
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
    text: &'input str,
    state: State,
    /// What the last token may be, while the parser has yet to choose. None has been applied. It is
    /// empty for a choice that the automaton gave by itself: those have no guard and no effect.
    open: Vec<Match>,
    /// What the last trial chose, from the last token back to the next.
    decisions: Vec<Decision>,
    complaints: Vec<(usize, String)>,
    stops: Vec<Stop>,
    ruler: Ruler,
    /// The text that was skipped, if a tree wants it.
    marks: Option<Vec<Mark>>,
}

impl<'input, S: Scanner> Lexer<'input, S> {
    pub fn new(scanner: S, text: &'input str) -> Self {
        let at = if text.starts_with('\u{feff}') { 3 } else { 0 };
        Lexer {
            scanner,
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
            ruler: Ruler::default(),
            marks: None,
        }
    }

    #[inline(always)]
    fn mark(&mut self, start: usize, number: u32) {
        if let Some(marks) = &mut self.marks {
            marks.push(Mark::skip(start, number));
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
            text: self.text,
            start,
            from: found.from,
        };
        place.apply(found, &mut self.state.context);
        self.state.at = found.end;
        if found.outcome == SKIP {
            self.mark(
                start,
                self.scanner.dfa().rules.rule(found.entry).skip_number,
            );
        }
    }

    /// Fills `open` with the matches at `from`, where the automaton ran to `outcome` at `to`.
    fn select(&mut self, start: usize, from: usize, outcome: u32, to: usize) {
        let place = Place {
            dfa: &self.scanner.dfa(),
            text: self.text,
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
                self.mark(start, outcome - SKIP);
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
                            self.mark(start, 0);
                            outcome = SKIP;
                        }
                    } else if outcome != SKIP && from == start {
                        let before = self.state.lines.before_token(layout, self.text);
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
                    return self.lexeme(self.choice(), start, found.end);
                }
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
        let mut frames = context.outer.iter().chain(std::iter::once(&context.frame));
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
                offer(settled, std::mem::replace(&mut self.state, state.clone()));
                self.open.clone_from(&open);
            }
            if !kinds.contains(&SKIP) {
                self.open.clear();
                return offers;
            }
            self.settle(&mut token, SKIP);
        }
        offer(token, std::mem::take(&mut self.state));
        offers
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

impl<S: Scanner> Source for Lexer<'_, S> {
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
    fn upcoming_inlined(&mut self) -> Lexeme<()> {
        let mut start = self.state.at;
        loop {
            let mode = self.state.context.frame.mode;
            let (outcome, end) = self.scanner.run(mode, self.text.as_bytes(), start);
            if is_skip(outcome) {
                self.mark(start, outcome - SKIP);
                start = end;
                continue;
            }
            // The token is built in one place, from registers: a copy of one in memory would have to
            // wait for the stores of its fields.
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
        let state = self.state.clone();
        let open = self.open.clone();
        let complaints = self.complaints.len();
        let marks = self.marks.take();
        let first = self.offers(token.plain());
        let mut decisions = decide(tables, stack, gss, frontier, first, |state| {
            self.state = state;
            let token = self.upcoming();
            self.offers(token)
        });
        decisions.reverse();
        self.decisions = decisions;
        self.state = state;
        self.open = open;
        self.complaints.truncate(complaints);
        self.marks = marks;
        self.decided(token, &kinds).unwrap_or(kinds[0])
    }

    fn spellings(&mut self, token: &Lexeme<()>) -> Vec<Vec<Lexeme<()>>> {
        let state = self.state.clone();
        let open = self.open.clone();
        let complaints = self.complaints.len();
        let marks = self.marks.take();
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
        self.state = state;
        self.open = open;
        self.complaints.truncate(complaints);
        self.marks = marks;
        found
    }

    fn keep_text(&mut self) -> usize {
        self.marks = Some(Vec::with_capacity(self.text.len() / 8));
        self.text.len()
    }

    fn take_text(&mut self) -> Option<Arc<Text>> {
        let mut marks = self.marks.take()?;
        marks.shrink_to_fit();
        Some(Arc::new(Text::new(self.text, marks)))
    }

    fn complaint(&self, start: usize) -> Option<String> {
        let (_, complaint) = self.complaints.iter().find(|each| each.0 == start)?;
        Some(complaint.clone())
    }
}

/// The lexer's tokens, for a program that reads or changes them before the parser does.
pub fn stream<'input, S: Scanner + 'input, T, E>(
    scanner: S,
    text: &'input str,
    mut convert: impl FnMut(Lexeme<()>) -> Outcome<Option<T>, E> + 'input,
) -> impl Iterator<Item = Result<(usize, T, usize), Error<E>>> + 'input {
    let mut lexer = Lexer::new(scanner, text);
    let next = move || {
        let token = Some(lexer.next()).filter(|token| token.kind != END)?;
        let Lexeme { start, end, .. } = token;
        let invalid = || {
            let kind = ErrorKind::InvalidToken {
                reason: lexer.complaint(start),
                expected: Vec::new(),
            };
            Err(failure(kind, start..end))
        };
        let converted = convert(token).transpose().unwrap_or_else(invalid);
        Some(finish(converted, Some(text)).map(|token| (start, token, end)))
    };
    std::iter::from_fn(next).fuse()
}
