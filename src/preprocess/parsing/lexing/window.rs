//! The text that the lexer reads for one piece, and the state that it carries into the next.

use crate::preprocess::output::{Output, Piece};
use std::hash::{Hash, Hasher};
use std::ops::Range;
use yard_runtime::input::Lexeme;
use yard_runtime::lexer::modes::Frame;
use yard_runtime::lexer::scanner::AFTER_TEXT;
use yard_runtime::lexer::Cursor;

/// Which of the text before the cursor a lexer's rules can see.
#[derive(Clone, Copy)]
pub struct LookBehind {
    pub captures: bool,
    pub has_position_guards: bool,
    pub counts_columns: bool,
    pub watches_tokens: bool,
    pub has_layout: bool,
}

impl LookBehind {
    /// A short text after which every guard on the position of a match holds just as after `before`.
    fn stand_in(self, before: &str) -> String {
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
}

/// All that the lexer takes from one piece into the next.
#[derive(Clone, PartialEq)]
pub struct Carry {
    /// Its offsets are in `text`.
    cursor: Cursor,
    /// A stand-in for the earlier text, as far as guards can look back at it, and then the text
    /// that has not been read yet.
    text: String,
    /// The parts of [`Output::text`] that the unread text consists of.
    unread: Vec<Range<usize>>,
    is_at_line_start: bool,
}

impl Carry {
    pub fn at_start(cursor: Cursor) -> Carry {
        Carry {
            cursor,
            text: String::new(),
            unread: Vec::new(),
            is_at_line_start: true,
        }
    }
}

impl Eq for Carry {}

impl Hash for Carry {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let context = &self.cursor.context;
        (&self.text, &self.unread).hash(state);
        (context.previous, context.frame.mode, context.outer.depth()).hash(state);
    }
}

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
    pub(super) text: String,
    pub start: Cursor,
    /// The parts of [`Output::text`] that the text from `start` on consists of. The last is the
    /// piece.
    parts: Vec<Range<usize>>,
    /// The bytes that may come next. There are none at the end of the input.
    pub(super) followers: Vec<u8>,
    ends_line: bool,
}

impl Window {
    pub fn new(carry: &Carry, piece: Option<&Piece>, output: &Output) -> Window {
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

    /// Where the piece begins, after the text of the carry.
    pub fn piece_start(&self) -> usize {
        self.text.len() - self.parts[self.parts.len() - 1].len()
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
        self.span_in_output(token.start..token.end)
    }

    #[inline]
    pub fn span_in_output(&self, span: Range<usize>) -> Range<usize> {
        let start = self.offset_in_output(span.start);
        start
            ..span
                .last()
                .map_or(start, |last| self.offset_in_output(last) + 1)
    }

    /// The carry for a cursor, with the text from there up to `end` as unread. Cursors that lead
    /// to the same tokens mostly have equal carries, also where their windows differ.
    pub fn carry(&self, mut cursor: Cursor, end: usize, behind: LookBehind) -> Carry {
        let mut text = String::new();
        if behind.captures {
            change_frames(&mut cursor, |frame| {
                let captured = &self.text[frame.captured.clone()];
                let start = if captured.is_empty() { 0 } else { text.len() };
                text += captured;
                frame.captured = start..start + captured.len();
            });
        }
        let context = &mut cursor.context;
        // The gap after the last token depends only on the text from the last line break in it.
        let gap_start = if behind.watches_tokens {
            cursor.previous_end
        } else {
            cursor.at
        };
        let gap_start = gap_start + self.text[gap_start..cursor.at].rfind('\n').unwrap_or(0);
        let line_start = cursor.lines.empty_from.filter(|_| behind.has_layout);
        let kept = gap_start.min(line_start.unwrap_or(gap_start));
        text += &behind.stand_in(&self.text[..kept]);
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
