//! Runs the grammar's lexer over the pieces of the output, so that each configuration gets the
//! tokens that the lexer would find in its whole text.
//!
//! The lexer reads one piece at a time. It stops at the first match that could depend on what
//! follows the piece, and a [`Carry`] takes its cursor and the unread text into the next piece. For
//! most lexers all configurations have the same carry, with no text in it.

use crate::preprocess::output::{Output, Piece};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::cell::{Cell, RefCell};
use std::hash::{Hash, Hasher};
use std::ops::Range;
use yard_runtime::input::{commit_to, Lexeme, TokenEdge, TokenInput};
use yard_runtime::lexer::modes::Frame;
use yard_runtime::lexer::nested::longest;
use yard_runtime::lexer::rules::Step;
use yard_runtime::lexer::scanner::{is_skip, Dfa, Scanner, AFTER_TEXT, PAUSE};
use yard_runtime::lexer::{Cursor, Lexer, Note, Notes};
use yard_runtime::tables::END;

/// The kinds of the tokens in a text, where the lexer takes each preferred candidate.
pub fn kinds(dfa: Dfa, text: &str) -> Vec<u32> {
    let mut lexer = Lexer::new(dfa, text);
    let kinds = std::iter::repeat_with(|| lexer.next().kind);
    kinds.take_while(|&kind| kind != END).collect()
}

/// Whether a line break is a token that takes in nothing of the next line.
pub fn has_line_end_token(dfa: Dfa) -> bool {
    let (outcome, end) = dfa.run(0, b"\n", 0);
    let state = dfa.next(dfa.starts[0], b'\n');
    end == 1
        && !is_skip(outcome)
        && (0..=u8::MAX).all(|byte| byte == b'\n' || dfa.next(state, byte) == 0)
}

/// Whether the lexer may treat a line break otherwise than a blank.
pub fn heeds_lines(dfa: Dfa) -> bool {
    let rules = dfa.rules;
    let is_skipped = |mode: usize| is_skip(dfa.run(mode as u32, b"\n", 0).0);
    rules.watches_tokens || has_position_guards(dfa) || !(0..dfa.starts.len()).all(is_skipped)
}

fn has_position_guards(dfa: Dfa) -> bool {
    let mut steps = dfa.rules.steps.iter();
    steps.any(|step| matches!(step, Step::AtLineStart | Step::Columns { .. }))
}

/// All that the lexer takes from one piece into the next.
#[derive(Clone, PartialEq)]
struct Carry {
    /// Its offsets are in `text`.
    cursor: Cursor,
    /// A stand-in for the earlier text, as far as guards can look back at it, and then the text
    /// that has not been read yet.
    text: String,
    /// The parts of [`Output::text`] that the unread text consists of.
    unread: Vec<Range<usize>>,
    is_at_line_start: bool,
}

impl Eq for Carry {}

impl Hash for Carry {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let context = &self.cursor.context;
        (
            &self.text,
            &self.unread,
            context.previous,
            context.frame.mode,
            context.outer.depth(),
        )
            .hash(state);
    }
}

/// Equal carries have one number.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CarryId(u32);

/// Changes each entry of the stack of modes.
fn change_frames(cursor: &mut Cursor, mut change: impl FnMut(&mut Frame)) {
    let context = &mut cursor.context;
    let outer: Vec<Frame> = std::iter::from_fn(|| context.outer.pop()).collect();
    for mut frame in outer.into_iter().rev() {
        change(&mut frame);
        context.outer.push(frame);
    }
    change(&mut context.frame);
}

/// A carry's text with a piece after it.
pub struct Window {
    text: String,
    pub start: Cursor,
    /// The parts of [`Output::text`] that the text from `start` on consists of. The last is the
    /// piece.
    parts: Vec<Range<usize>>,
    /// The bytes that may come next. There are none at the end of the input.
    followers: Vec<u8>,
    ends_line: bool,
}

impl Window {
    /// Without a piece, this is the window at the end of the input.
    pub fn new(lexing: &Lexing, carry: CarryId, piece: Option<&Piece>, output: &Output) -> Window {
        let carries = lexing.carries.borrow();
        let carry = &carries[carry.0 as usize];
        let mut start = carry.cursor.clone();
        if piece.is_none() {
            // The lexer's message about a mode that is still open looks at the text up to here.
            change_frames(&mut start, |frame| frame.opened = 0);
        }
        let end = output.text.len();
        let range = piece.map_or(end..end, |piece| piece.text(output, carry.is_at_line_start));
        let added = &output.text[range.clone()];
        let ends_line = added.ends_with('\n') || added.is_empty() && carry.is_at_line_start;
        let followers = match piece {
            None => Vec::new(),
            Some(_) if ends_line => (0..=u8::MAX).filter(|&byte| byte != b'\n').collect(),
            Some(piece) => [&piece.followers[..], &[b'\n', AFTER_TEXT]].concat(),
        };
        Window {
            text: [&carry.text, added].concat(),
            start,
            parts: [&carry.unread[..], &[range]].concat(),
            followers,
            ends_line,
        }
    }

    /// How many bytes are left after a cursor. This can be compared between windows of one piece.
    pub fn remaining(&self, cursor: &Cursor) -> usize {
        self.text.len() - cursor.at
    }

    pub fn text(&self, token: &Lexeme<()>) -> &str {
        &self.text[token.start..token.end]
    }

    /// The parts of [`Output::text`] that a part of the window consists of.
    fn sources(&self, span: Range<usize>) -> impl Iterator<Item = Range<usize>> + '_ {
        let mut offset = self.start.at;
        self.parts.iter().filter_map(move |part| {
            let first = offset;
            offset += part.len();
            let (start, end) = (span.start.max(first), span.end.min(offset));
            (start < end).then(|| part.start + start - first..part.start + end - first)
        })
    }

    /// The offset in [`Output::text`] of the byte at an offset of the window.
    #[inline]
    pub fn offset_in_output(&self, offset: usize) -> usize {
        let piece = &self.parts[self.parts.len() - 1];
        match self.text.len() - offset {
            remaining if remaining <= piece.len() => piece.end - remaining,
            _ => self
                .sources(offset..offset + 1)
                .next()
                .map_or(piece.end, |part| part.start),
        }
    }

    /// The part of [`Output::text`] from the first byte of a token to its last. It is longer than the
    /// token if that leaves out pieces which other configurations have.
    #[inline]
    pub fn in_output(&self, token: &Lexeme<()>) -> Range<usize> {
        let start = self.offset_in_output(token.start);
        start..if token.end > token.start {
            self.offset_in_output(token.end - 1) + 1
        } else {
            start
        }
    }

    /// The carry for a cursor, with the text from there up to `end` as unread. Cursors that lead
    /// to the same tokens mostly have equal carries, also where their windows differ.
    fn carry(&self, mut cursor: Cursor, end: usize, lexing: &Lexing) -> Carry {
        let (dfa, mut text) = (&lexing.dfa, String::new());
        if lexing.captures {
            change_frames(&mut cursor, |frame| {
                let captured = &self.text[frame.captured.clone()];
                let start = if captured.is_empty() { 0 } else { text.len() };
                text += captured;
                frame.captured = start..start + captured.len();
            });
        }
        let context = &mut cursor.context;
        // The gap after the last token depends only on the text from the last line break in it.
        let gap_start = if dfa.rules.watches_tokens {
            cursor.previous_end
        } else {
            cursor.at
        };
        let gap_start = gap_start + self.text[gap_start..cursor.at].rfind('\n').unwrap_or(0);
        let line_start = cursor
            .lines
            .empty_from
            .filter(|_| dfa.rules.layout.is_some());
        let kept = gap_start.min(line_start.unwrap_or(gap_start));
        text += &lexing.stand_in(&self.text[..kept]);
        let base = text.len();
        let moved = |offset: usize| base + offset - kept;
        text += &self.text[kept..end];
        let unread = self.sources(cursor.at..end).collect();
        context.empty_matches.retain(|each| each.at == cursor.at);
        for each in &mut context.empty_matches {
            each.at = moved(each.at);
        }
        cursor.lines.empty_from = line_start.map(moved);
        cursor.previous_end = moved(gap_start);
        cursor.at = moved(cursor.at);
        Carry {
            cursor,
            text,
            unread,
            is_at_line_start: self.ends_line,
        }
    }
}

/// Makes the lexer pause before a match that could depend on the text after a window.
#[derive(Clone, Copy)]
struct PausingScanner<'a> {
    dfa: &'a Dfa<'a>,
    followers: &'a [u8],
    /// Whether some rule looks at more text than its automaton reads.
    looks_ahead: bool,
    has_paused: &'a Cell<bool>,
    notes: &'a Notes,
}

impl PausingScanner<'_> {
    /// Whether an automaton that reads the rest of the text can go on after it.
    fn outlives(&self, state: u32, rest: &[u8]) -> bool {
        let step =
            |state: u32, &byte: &u8| Some(self.dfa.next(state, byte)).filter(|&next| next != 0);
        let last = rest.iter().try_fold(state, step);
        last.is_some_and(|last| self.followers.iter().any(|byte| step(last, byte).is_some()))
    }

    /// Whether a step of a rule whose pattern matches `span` may look past the end of the text.
    fn looks_past(&self, step: Step, text: &[u8], span: Range<usize>) -> bool {
        let rules = self.dfa.rules;
        match step {
            Step::TakeRest => true,
            // Another step may have cut the match short, so the guard is tried from every offset.
            Step::Before(probe) | Step::NotBefore(probe) => {
                let state = rules.probes[probe as usize];
                (span.start..=span.end).any(|at| self.outlives(state, &text[at..]))
            }
            _ => false,
        }
    }

    /// Whether the guards or the nested pattern of a rule that matches here may look past the end.
    fn has_undecided_rule(&self, mode: u32, text: &[u8], span: Range<usize>) -> bool {
        let rules = self.dfa.rules;
        let mut state = self.dfa.starts[mode as usize];
        (span.start..=span.end).any(|end| {
            if end > span.start {
                state = self.dfa.next(state, text[end - 1]);
            }
            rules.list(self.dfa.accepted(state)).iter().any(|&entry| {
                let steps = rules.steps(rules.rule(entry));
                let mut end = end;
                if let [Step::Nested(first), ..] = *steps {
                    let folds_returns = self.dfa.line_ends.folds_returns;
                    match longest(rules.nested, first, text, span.start, folds_returns) {
                        Ok((_, true)) => return true,
                        Ok((found, false)) => end = found.unwrap_or(end),
                        Err(_) => {}
                    }
                }
                steps
                    .iter()
                    .any(|&step| self.looks_past(step, text, span.start..end))
            })
        })
    }
}

impl Scanner for PausingScanner<'_> {
    const PAUSES: bool = true;

    #[inline(always)]
    fn dfa(&self) -> Dfa<'_> {
        *self.dfa
    }

    #[inline]
    fn run(&self, mode: u32, text: &[u8], at: usize) -> (u32, usize) {
        let (outcome, end) = self.dfa.run(mode, text, at);
        let is_undecided = !self.followers.is_empty()
            && (end == text.len()
                && (at == end || self.outlives(self.dfa.starts[mode as usize], &text[at..]))
                || self.looks_ahead && self.has_undecided_rule(mode, text, at..end));
        if is_undecided {
            self.has_paused.set(true);
            return (PAUSE, at);
        }
        (outcome, end)
    }

    fn notes(&self) -> Option<&Notes> {
        Some(self.notes)
    }
}

/// What the lexers of all windows share.
pub struct Lexing<'a> {
    pub dfa: Dfa<'a>,
    looks_ahead: bool,
    captures: bool,
    has_position_guards: bool,
    counts_columns: bool,
    pub has_unrun_code: bool,
    has_paused: Cell<bool>,
    notes: Notes,
    carries: RefCell<IndexSet<Carry, FxBuildHasher>>,
}

impl<'a> Lexing<'a> {
    pub fn new(dfa: Dfa<'a>) -> Self {
        let has = |is_wanted: fn(&Step) -> bool| dfa.rules.steps.iter().any(is_wanted);
        Lexing {
            dfa,
            looks_ahead: has(|step| {
                matches!(
                    step,
                    Step::TakeRest | Step::Before(_) | Step::NotBefore(_) | Step::Nested(_)
                )
            }),
            captures: has(|step| matches!(step, Step::Capture(_))),
            has_position_guards: has_position_guards(dfa),
            counts_columns: has(|step| matches!(step, Step::Columns { .. })),
            has_unrun_code: has(|step| matches!(step, Step::Unrun(_))),
            has_paused: Cell::new(false),
            notes: Notes::default(),
            carries: RefCell::default(),
        }
    }

    fn number(&self, carry: Carry) -> CarryId {
        CarryId(self.carries.borrow_mut().insert_full(carry).0 as u32)
    }

    /// The carry at the start of the input.
    pub fn first_carry(&self) -> CarryId {
        self.number(Carry {
            cursor: Lexer::new(self.dfa, "").cursor().clone(),
            text: String::new(),
            unread: Vec::new(),
            is_at_line_start: true,
        })
    }

    /// The carry from a cursor at which the lexer has paused into the next piece.
    pub fn carry_on(&self, window: &Window, cursor: Cursor) -> CarryId {
        self.number(window.carry(cursor, window.text.len(), self))
    }

    /// Cursors in windows of one piece lead to the same tokens if they have this in common, and have
    /// as much text left.
    pub fn identity(&self, window: &Window, cursor: Cursor) -> CarryId {
        let piece_start = window.text.len() - window.parts[window.parts.len() - 1].len();
        let end = cursor.at.max(piece_start);
        self.number(window.carry(cursor, end, self))
    }

    /// A short text after which every guard on the position of a match holds just as after `before`.
    fn stand_in(&self, before: &str) -> String {
        if before.is_empty() {
            String::new()
        } else if before.ends_with('\n') && self.has_position_guards {
            "\n".to_owned()
        } else if self.counts_columns {
            let line = before.chars().rev().take_while(|&c| c != '\n');
            line.filter(|&c| c != '\u{feff}').map(|_| ' ').collect()
        } else {
            " ".to_owned()
        }
    }

    pub fn reader<'w>(&'w self, window: &'w Window) -> Reader<'w> {
        let scanner = PausingScanner {
            dfa: &self.dfa,
            followers: &window.followers,
            looks_ahead: self.looks_ahead,
            has_paused: &self.has_paused,
            notes: &self.notes,
        };
        Reader {
            lexing: self,
            window,
            lexer: Lexer::new(scanner, &window.text),
        }
    }
}

/// The lexer of one window.
pub struct Reader<'w> {
    lexing: &'w Lexing<'w>,
    pub window: &'w Window,
    lexer: Lexer<'w, PausingScanner<'w>>,
}

impl Reader<'_> {
    /// Replaces `edges` by those that leave a cursor, with the preferred one first. If they depend
    /// on the next piece, there are none, and the cursor moves past the text that is surely skipped.
    #[inline]
    pub fn edges(&mut self, from: &mut Cursor, edges: &mut Vec<TokenEdge<Cursor>>) {
        edges.clear();
        self.lexing.notes.borrow_mut().clear();
        self.lexer.seek(from.clone());
        let token = self.lexer.upcoming();
        if token.kind > self.lexing.dfa.invalid {
            self.lexer.alternatives(&token, edges);
        } else if !self.lexing.has_paused.get() {
            edges.push(TokenEdge {
                token,
                to: self.lexer.cursor().clone(),
            });
        } else if token.start == token.end {
            self.lexing.has_paused.set(false);
            from.clone_from(self.lexer.cursor());
        }
        if self.lexing.has_paused.take() {
            edges.clear();
            self.lexing.notes.take();
        }
    }

    /// The matches of rules with code that is not run, from a cursor up to the end of a token.
    /// Without a token, they are those up to the next one that needs no choice.
    pub fn notes(&mut self, from: &Cursor, token: Option<&Lexeme<()>>) -> Vec<Note> {
        if !self.lexing.has_unrun_code {
            return Vec::new();
        }
        self.lexing.notes.take();
        self.lexer.seek(from.clone());
        let mut upcoming = self.lexer.upcoming();
        if let Some(token) = token {
            commit_to(
                &mut self.lexer,
                &mut upcoming,
                token,
                self.lexing.dfa.invalid,
            );
        }
        self.lexing.has_paused.set(false);
        self.take_notes()
    }

    /// The notes on the text that the lexer has last passed, with their spans in the output.
    pub fn take_notes(&mut self) -> Vec<Note> {
        let mut notes = self.lexing.notes.take();
        for Note { span, .. } in &mut notes {
            let token = Lexeme {
                kind: END,
                gap: 0,
                start: span.start,
                end: span.end,
                payload: (),
            };
            *span = self.window.in_output(&token);
        }
        notes
    }

    /// The lexer's own message about an invalid token.
    pub fn lexical_error(&self, token: &Lexeme<()>) -> Option<String> {
        self.lexer.lexical_error(token.start)
    }
}
