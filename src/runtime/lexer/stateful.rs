//! The part of the lexer that needs more than the automaton: it applies the rules with guards and
//! effects, makes the layout tokens, and offers choices among tokens.

use crate::input::{Lexeme, TokenEdge, TokenInput, ADJACENT, ANY_GAP, NEW_LINE, SPACED};
use crate::lexer::modes::Frame;
use crate::lexer::nested::MOST_THREADS;
use crate::lexer::rules::{ColumnTracker, Context, Match, Place, Stop, PAST_LIMIT};
use crate::lexer::scanner::{is_skip, Dfa, Scanner, MORE, PAUSE, RULED, SKIP};
use crate::lexer::{Cursor, Lexer};
use crate::prelude::*;
use crate::tables::END;
use core::mem::{replace, take};

/// The lexer's working state that is no part of its cursor.
#[derive(Default)]
pub struct Matcher {
    /// The matches among which the last token is a choice. None has been applied yet. The list is
    /// empty for a choice that the automaton gave by itself, whose rules have no guard or effect.
    pub candidates: Vec<Match>,
    /// The start of each invalid token that has a message, with that message, in order.
    pub errors: Vec<(usize, String)>,
    /// True while the lexer only looks at tokens that the parser may never take.
    pub is_speculating: bool,
    stops: Vec<Stop>,
    columns: ColumnTracker,
}

impl<S: Scanner> Lexer<'_, S> {
    fn lexeme(&self, kind: u32, start: usize, end: usize) -> Lexeme<()> {
        let between = self.text.get(self.cursor.previous_end..start).unwrap_or("");
        let gap = match between {
            _ if !self.scanner.dfa().rules.watches_tokens => ANY_GAP,
            _ if kind == END || self.cursor.context.previous == 0 => NEW_LINE,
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
        let token = self.lexeme(kind, start, self.cursor.at);
        let rules = self.scanner.dfa().rules;
        if let Some(layout) = rules.layout {
            self.cursor.lines.pass(layout, &rules, kind, token.end);
        }
        if rules.watches_tokens {
            self.cursor.context.previous = kind;
            self.cursor.previous_end = token.end;
        }
        token
    }

    fn invalid_token(&mut self, message: String, start: usize) -> Lexeme<()> {
        self.matcher.errors.push((start, message));
        self.lexeme(self.scanner.dfa().invalid, start, start)
    }

    fn apply(&mut self, found: Match, start: usize) {
        let place = Place {
            dfa: &self.scanner.dfa(),
            text: &self.text,
            start,
            from: found.from,
        };
        place.apply(found, &mut self.cursor.context);
        self.cursor.at = found.end;
        if found.entry == PAST_LIMIT {
            let message = format!(
                "a nested pattern can match this text in more ways than the limit of {MOST_THREADS}"
            );
            self.matcher.errors.push((start, message));
        } else if found.outcome == SKIP {
            self.trivia.add(
                start,
                self.scanner.dfa().rules.rule(found.entry).skip_number,
            );
        }
    }

    /// Sets the candidates to the matches at `from`, where the automaton ran to `outcome` at `to`.
    fn select(&mut self, start: usize, from: usize, outcome: u32, to: usize) {
        let place = Place {
            dfa: &self.scanner.dfa(),
            text: &self.text,
            start,
            from,
        };
        let context = &self.cursor.context;
        self.matcher.candidates.clear();
        let list = outcome.checked_sub(RULED);
        let entry = list.map_or(outcome, |list| place.dfa.rules.list(list)[0]);
        let rule = place.dfa.rules.rule(entry);
        let is_choice = (place.dfa.invalid + 1..SKIP).contains(&outcome);
        if rule.is_sure && outcome != 0 && !is_choice {
            let outcome = rule.outcome;
            return self.matcher.candidates.push(Match {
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
                &mut self.matcher.columns,
                &mut self.matcher.candidates,
            );
        }
        if self.matcher.candidates.is_empty() {
            place.find_stops(context.frame.mode, &mut self.matcher.stops);
            place.select(
                &self.matcher.stops,
                context,
                &mut self.matcher.columns,
                &mut self.matcher.candidates,
            );
        }
    }

    /// Gives the next token where the automaton alone does not decide it. The automaton ran from
    /// `start` to `to`, and stopped in a state with this outcome.
    #[inline(never)]
    pub(super) fn apply_rules(
        &mut self,
        mut outcome: u32,
        mut start: usize,
        mut to: usize,
    ) -> Lexeme<()> {
        let mut from = start;
        loop {
            self.cursor.at = from;
            if S::PAUSES && outcome == PAUSE {
                return self.lexeme(self.scanner.dfa().invalid, start, from);
            }
            if is_skip(outcome) {
                self.cursor.at = to;
                self.trivia.add(start, outcome - SKIP);
                outcome = SKIP;
            } else {
                self.select(start, from, outcome, to);
                let Some(&found) = self.matcher.candidates.first() else {
                    return self.unmatched(start);
                };
                outcome = found.outcome;
                if let Some(layout) = self.scanner.dfa().rules.layout {
                    if outcome == layout.newline {
                        if self.cursor.lines.drops_line_end(found.end) {
                            self.trivia.add(start, 0);
                            outcome = SKIP;
                        }
                    } else if outcome != SKIP && from == start {
                        let before = self.cursor.lines.before_token(layout, &self.text);
                        if let Some(before) = before.transpose() {
                            self.matcher.candidates.clear();
                            return match before {
                                Ok(kind) => self.emit(kind, start),
                                Err(message) => self.invalid_token(message.to_owned(), start),
                            };
                        }
                    }
                }
                if self.matcher.candidates.len() > 1 && outcome < SKIP {
                    // The parser accepts at the end of the input without taking it from the lexer.
                    for &end in self
                        .matcher
                        .candidates
                        .iter()
                        .filter(|each| each.outcome == END)
                    {
                        self.note(end, start);
                    }
                    return self.lexeme(self.choice(), start, found.end);
                }
                self.note(found, start);
                self.matcher.candidates.clear();
                self.apply(found, start);
            }
            match outcome {
                SKIP => start = self.cursor.at,
                MORE => {}
                kind => return self.emit(kind, start),
            }
            from = self.cursor.at;
            let mode = self.cursor.context.frame.mode;
            (outcome, to) = self.scanner.run(mode, self.text.as_bytes(), from);
        }
    }

    /// The token where no rule matches: the end of the input, a layout token that must come before
    /// the end, or an invalid token.
    fn unmatched(&mut self, start: usize) -> Lexeme<()> {
        let Dfa { rules, invalid, .. } = self.scanner.dfa();
        let layout = rules.layout;
        let rest = self.text[self.cursor.at..].chars().next();
        self.cursor.at += rest.map_or(0, char::len_utf8);
        let context = &self.cursor.context;
        let mut frames = core::iter::once(&context.frame).chain(context.outer.frames());
        let is_unclosed = |frame: &&Frame| rules.list(rules.closed).contains(&frame.mode);
        let unclosed = rest.is_none().then(|| frames.find(is_unclosed));
        let opened = unclosed.flatten().map(|frame| frame.opened);
        drop(frames);
        if let Some(opened) = opened {
            let line = self.text[..opened].matches('\n').count() + 1;
            self.cursor.context = Context::default();
            let message = format!("the input ends inside what line {line} opens");
            return self.invalid_token(message, self.text.len());
        }
        if start < self.text.len() {
            return self.emit(invalid, start);
        }
        let before = layout.and_then(|layout| self.cursor.lines.before_end(layout));
        self.emit(before.unwrap_or(END), start)
    }

    /// The kind that stands for the choice among the candidates. The tables have a column for each choice
    /// that is listed; any other is left to the general parser.
    fn choice(&self) -> u32 {
        let dfa = self.scanner.dfa();
        let rules = dfa.rules;
        let kinds = || self.matcher.candidates.iter().map(|found| found.outcome);
        let compare = |&list: &u32| rules.list(list).iter().copied().cmp(kinds());
        dfa.choice_kind(rules.choices.binary_search_by(compare).ok())
    }

    /// Applies the match of this token's kind, which was one of a choice.
    #[inline(never)]
    fn take_match(&mut self, token: &mut Lexeme<()>) {
        if self.matcher.candidates.is_empty() {
            self.select(token.start, token.start, 0, token.end);
        }
        let found = self
            .matcher
            .candidates
            .iter()
            .find(|found| found.outcome == token.kind)
            .copied();
        if let Some(found) = found {
            self.note(found, token.start);
        }
        self.matcher.candidates.clear();
        if let Some(found) = found {
            self.apply(found, token.start);
            *token = match token.kind {
                SKIP => self.upcoming(),
                kind => self.emit(kind, token.start),
            };
        }
    }

    pub(super) fn kinds_of_choice(&self, choice: u32) -> Vec<u32> {
        if !self.matcher.candidates.is_empty() {
            return self
                .matcher
                .candidates
                .iter()
                .map(|found| found.outcome)
                .collect();
        }
        let dfa = self.scanner.dfa();
        dfa.rules
            .list(dfa.rules.choices[dfa.choice_number(choice)])
            .to_vec()
    }

    #[inline(always)]
    pub(super) fn commit_choice(&mut self, token: &mut Lexeme<()>, kind: u32) {
        let dfa = self.scanner.dfa();
        let choice = dfa.choice_number(token.kind);
        let may_be_shorter = dfa.rules.is_uneven.get(choice) == Some(&true)
            && dfa.rules.list(dfa.rules.choices[choice])[0] != kind;
        token.kind = kind;
        if may_be_shorter || !self.matcher.candidates.is_empty() {
            self.take_match(token);
        }
    }

    /// Appends an edge for each token that can stand in the place of `token`, which the lexer has
    /// just given. The tokens after a candidate that is skipped come last.
    pub(super) fn push_edges(&mut self, mut token: Lexeme<()>, out: &mut Vec<TokenEdge<Cursor>>) {
        while token.kind > self.scanner.dfa().invalid {
            let kinds = self.candidates(&token);
            let candidates = self.matcher.candidates.clone();
            for &kind in kinds.iter().filter(|&&kind| kind != SKIP) {
                let before = self.cursor.clone();
                let mut token = token;
                self.commit(&mut token, kind);
                let to = replace(&mut self.cursor, before);
                out.push(TokenEdge { token, to });
                self.matcher.candidates.clone_from(&candidates);
            }
            if !kinds.contains(&SKIP) {
                return;
            }
            self.commit(&mut token, SKIP);
        }
        let to = take(&mut self.cursor);
        out.push(TokenEdge { token, to });
    }

    /// Runs `work` from another cursor, and then puts the lexer back as it was.
    pub(super) fn speculate(&mut self, from: Cursor, work: impl FnOnce(&mut Self)) {
        let cursor = replace(&mut self.cursor, from);
        let candidates = self.matcher.candidates.clone();
        let errors = self.matcher.errors.len();
        let trivia = take(&mut self.trivia);
        self.matcher.is_speculating = true;
        work(self);
        self.matcher.is_speculating = false;
        self.cursor = cursor;
        self.matcher.candidates = candidates;
        self.matcher.errors.truncate(errors);
        self.trivia = trivia;
    }
}
