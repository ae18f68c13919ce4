//! Writes the tokens of an expansion as text.
//!
//! Each token follows the white space of what it takes the place of. In a grammar with layout, a line
//! that a macro has made or moved gets the indentation of the block that it is now in.

use crate::automata::lexer::OwnedDfa;
use crate::automata::macros::{first_token, OwnedMacros};
use std::ops::Range;
use yard_runtime::input::Lexeme;
use yard_runtime::macros::{Event, Origin, Token};

/// What a moved block is indented by, if its own indentation is no deeper than the one around it.
const INDENTATION_STEP: &str = "    ";

/// An input without its macros.
#[derive(Default)]
pub struct Rewritten {
    pub text: String,
    /// Its tokens.
    pub tokens: Vec<Written>,
    /// The input's tokens.
    pub read: Vec<Range<usize>>,
    /// The outermost uses, in order.
    pub uses: Vec<Use>,
}

pub struct Written {
    pub span: Range<usize>,
    /// Whether it is a bracket that was added to keep a part together.
    pub is_added: bool,
    /// The token of the input that it copies.
    pub copy_of: Option<usize>,
    /// The token of the input whose white space stands before it.
    pub gap_of: Option<usize>,
}

/// The use of a macro, in tokens of the input and in tokens of the result.
pub struct Use {
    pub read: Range<usize>,
    pub written: Range<usize>,
}

/// The last token that had a text.
#[derive(Clone, Copy)]
struct Previous {
    start: usize,
    kind: u32,
    origin: Option<Origin>,
}

pub struct Writer<'a> {
    macros: &'a OwnedMacros,
    dfa: &'a OwnedDfa,
    input: &'a str,
    out: Rewritten,
    previous: Option<Previous>,
    /// The token or the piece whose white space the next token gets, if that is not its own.
    next_gap: Option<Origin>,
    follows_added_bracket: bool,
    /// How many uses and items are open.
    depth: usize,
    /// The indentation of each open block, and whether the next line begins another.
    blocks: Vec<String>,
    opens_block: bool,
    /// Whether the last token is a line end, and whether that still lacks its text.
    begins_line: bool,
    owes_line_break: bool,
}

impl<'a> Writer<'a> {
    /// `tokens` are those of `input`.
    pub fn new(
        macros: &'a OwnedMacros,
        dfa: &'a OwnedDfa,
        input: &'a str,
        tokens: &[Lexeme<()>],
    ) -> Self {
        let mut out = Rewritten::default();
        // A token without text, such as a dedent, leaves the white space before it to the next.
        for token in tokens {
            let end = out.read.last().map_or(0, |last| last.end);
            let has_text = token.start < token.end;
            out.read.push(if has_text {
                token.start..token.end
            } else {
                end..end
            });
        }
        Writer {
            macros,
            dfa,
            input,
            out,
            previous: None,
            next_gap: None,
            follows_added_bracket: false,
            depth: 0,
            blocks: vec![String::new()],
            opens_block: false,
            begins_line: dfa.rules.layout.is_some(),
            owes_line_break: false,
        }
    }

    /// `brackets` has the kind and the text of a bracket that is added after each event.
    pub fn write(mut self, events: &[Event], brackets: &[Option<(u32, &str)>]) -> Rewritten {
        for (event, bracket) in events.iter().zip(brackets) {
            match *event {
                Event::Open(origin) => self.open(origin),
                Event::Shift(token) => self.shift(token),
                Event::Reduce(_) => {}
                Event::Close => self.next_gap = None,
            }
            if let Some((kind, text)) = *bracket {
                self.token(text, kind, None);
                self.follows_added_bracket = matches!(event, Event::Open(_));
            }
            if let (Event::Close, Some(last)) = (event, self.out.uses.last_mut()) {
                self.depth -= 1;
                last.written.end = self.out.tokens.len();
            }
        }
        self.out.text += &self.input[self.out.read.last().map_or(0, |last| last.end)..];
        self.out
    }

    /// Notes that the last use ends before this token of the input, if no use is open.
    fn end_use_before(&mut self, origin: Origin) -> Option<usize> {
        let (0, Origin::Input(next)) = (self.depth, origin) else {
            return None;
        };
        if let Some(last) = self.out.uses.last_mut() {
            last.read.end = last.read.end.min(next as usize);
        }
        Some(next as usize)
    }

    fn open(&mut self, origin: Origin) {
        if let Some(first) = self.end_use_before(origin) {
            self.out.uses.push(Use {
                read: first..self.out.read.len(),
                written: self.out.tokens.len()..self.out.tokens.len(),
            });
        }
        self.depth += 1;
        self.next_gap.get_or_insert(origin);
    }

    fn shift(&mut self, token: Token) {
        self.end_use_before(token.origin);
        let text = match token.origin {
            Origin::Input(own) => &self.input[self.out.read[own as usize].clone()],
            Origin::Piece(_) => token.text.unwrap_or_default(),
        };
        let kind = token.lexeme.kind;
        let layout = self.dfa.rules.layout;
        let is_line_end = layout.is_some_and(|layout| layout.newline == kind);
        // A comment at the end of a line stays with that line end.
        if text.is_empty() || is_line_end && token.text.is_none() {
            self.next_gap = None;
        }
        self.token(text, kind, Some(token.origin));
        if is_line_end {
            (self.begins_line, self.owes_line_break) = (true, text.is_empty());
        } else if layout.is_some_and(|layout| layout.indent == kind) {
            self.opens_block = true;
        } else if layout.is_some_and(|layout| layout.dedent == kind) && self.blocks.len() > 1 {
            self.blocks.pop();
        }
    }

    /// A token with no origin is an added bracket.
    fn token(&mut self, text: &str, kind: u32, origin: Option<Origin>) {
        let gap_of = self.next_gap.take().or(origin);
        let gap_of = gap_of.filter(|_| !std::mem::take(&mut self.follows_added_bracket));
        let gap = match gap_of {
            Some(Origin::Input(own)) => {
                let (before, own) = self.out.read.split_at(own as usize);
                &self.input[before.last().map_or(0, |last| last.end)..own[0].start]
            }
            Some(Origin::Piece(piece)) => &self.macros.spacings[piece as usize],
            None => "",
        };
        if !text.is_empty() {
            match std::mem::take(&mut self.begins_line) {
                true => self.begin_line(gap),
                false => self.out.text += gap,
            }
            let continues = match (self.previous.and_then(|it| it.origin), origin) {
                (Some(Origin::Input(last)), Some(Origin::Input(own)))
                | (Some(Origin::Piece(last)), Some(Origin::Piece(own))) => own == last + 1,
                _ => false,
            };
            if !continues && self.would_join(text) {
                self.out.text.push(' ');
            }
            let start = self.out.text.len();
            self.previous = Some(Previous {
                start,
                kind,
                origin,
            });
        }
        let in_input = |origin| match origin {
            Some(Origin::Input(own)) => Some(own as usize),
            _ => None,
        };
        self.out.tokens.push(Written {
            span: self.out.text.len()..self.out.text.len() + text.len(),
            is_added: origin.is_none(),
            copy_of: in_input(origin),
            gap_of: in_input(gap_of),
        });
        self.out.text += text;
    }

    /// Writes the white space before the first token of a line.
    fn begin_line(&mut self, gap: &str) {
        if std::mem::take(&mut self.owes_line_break) {
            self.out.text.push('\n');
        }
        let (blank_lines, line) = gap.split_at(gap.rfind('\n').map_or(0, |end| end + 1));
        let (own, comments) = line.split_at(line.len() - line.trim_start().len());
        let first_of_use = self.out.uses.last().map(|last| last.written.start);
        let is_in_place = self.depth == 0 || first_of_use == Some(self.out.tokens.len());
        let mut indentation = self.blocks.last().cloned().unwrap_or_default();
        if std::mem::take(&mut self.opens_block) {
            let is_deeper = own.len() > indentation.len() && own.starts_with(&indentation);
            indentation = match is_in_place || is_deeper {
                true => own.to_owned(),
                false => indentation + INDENTATION_STEP,
            };
            self.blocks.push(indentation.clone());
        }
        let indentation = if is_in_place { own } else { &indentation };
        self.out.text.extend([blank_lines, indentation, comments]);
    }

    /// Whether the last token would be longer if `text` followed now, in a mode that has that token.
    fn would_join(&self, text: &str) -> bool {
        let Some(Previous { start, kind, .. }) = self.previous else {
            return false;
        };
        let before = &self.out.text[start..];
        let joined = [before, text].concat();
        let joins = |mode| first_token(self.dfa, mode, &joined).end > before.len();
        let modes = 0..self.dfa.starts.len() as u32;
        let mut own_modes = modes.filter(|&mode| first_token(self.dfa, mode, before).kind == kind);
        joins(own_modes.next().unwrap_or(0)) || own_modes.any(joins)
    }
}
