//! Runs the grammar's lexer over the pieces of the output, so that each configuration gets the
//! tokens that the lexer would find in its whole text.
//!
//! The lexer reads one piece at a time. It stops at the first match that could depend on what
//! follows the piece, and a [`Carry`] takes its cursor and the unread text into the next piece. For
//! most lexers all configurations have the same carry, with no text in it.

mod next_tokens;
mod pausing;
mod window;

use crate::preprocess::output::{Output, Piece};
use indexmap::IndexSet;
pub use next_tokens::NextTokens;
use pausing::PausingScanner;
use rustc_hash::FxBuildHasher;
use std::cell::{Cell, RefCell};
pub use window::Window;
use window::{Carry, LookBehind};
use yard_runtime::input::{commit_to, Lexeme, TokenEdge, TokenInput};
use yard_runtime::lexer::rules::Step;
use yard_runtime::lexer::scanner::{is_skip, Dfa, Scanner};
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

/// An interned [`Carry`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CarryId(u32);

/// What the lexers of all windows share.
pub struct Lexing<'a> {
    pub dfa: Dfa<'a>,
    looks_ahead: bool,
    behind: LookBehind,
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
            behind: LookBehind {
                captures: has(|step| matches!(step, Step::Capture(_))),
                has_position_guards: has_position_guards(dfa),
                counts_columns: has(|step| matches!(step, Step::Columns { .. })),
                watches_tokens: dfa.rules.watches_tokens,
                has_layout: dfa.rules.layout.is_some(),
            },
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
        self.number(Carry::at_start(Lexer::new(self.dfa, "").cursor().clone()))
    }

    /// Without a piece, this is the window at the end of the input.
    pub fn window(&self, carry: CarryId, piece: Option<&Piece>, output: &Output) -> Window {
        Window::new(&self.carries.borrow()[carry.0 as usize], piece, output)
    }

    /// The carry from a cursor at which the lexer has paused into the next piece.
    pub fn carry_on(&self, window: &Window, cursor: Cursor) -> CarryId {
        self.number(window.carry(cursor, window.text.len(), self.behind))
    }

    /// A key for a cursor. Two cursors in windows of one piece lead to the same tokens if they have the
    /// same key and the same number of bytes left.
    pub fn identity(&self, window: &Window, cursor: Cursor) -> CarryId {
        let end = cursor.at.max(window.piece_start());
        self.number(window.carry(cursor, end, self.behind))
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
    pub fn seek(&mut self, cursor: &Cursor) {
        self.lexer.seek(cursor.clone());
    }

    /// Reads the next token, unless there is a choice or it depends on the next piece.
    #[inline]
    pub fn only_token(&mut self) -> Option<Lexeme<()>> {
        let token = self.lexer.upcoming();
        (!self.lexing.has_paused.take() && token.kind <= self.lexing.dfa.invalid).then_some(token)
    }

    /// Moves a cursor to where the lexer is. Mostly only the offset has changed, which saves a copy.
    #[inline]
    pub fn save(&self, cursor: &mut Cursor) {
        let now = self.lexer.cursor();
        (cursor.at, cursor.previous_end) = (now.at, now.previous_end);
        if cursor != now {
            cursor.clone_from(now);
        }
    }

    /// Replaces `edges` by those that leave a cursor, with the preferred one first. If they depend
    /// on the next piece, there are none, and the cursor moves past the text that is surely skipped.
    #[inline]
    pub fn edges(&mut self, from: &mut Cursor, edges: &mut Vec<TokenEdge<Cursor>>) {
        edges.clear();
        self.lexing.notes.borrow_mut().clear();
        self.seek(from);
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
        self.seek(from);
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
            *span = self.window.span_in_output(span.clone());
        }
        notes
    }

    /// The lexer's own message about an invalid token.
    pub fn lexical_error(&self, token: &Lexeme<()>) -> Option<String> {
        self.lexer.lexical_error(token.start)
    }
}
