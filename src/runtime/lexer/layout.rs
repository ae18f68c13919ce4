//! Line ends, indents and dedents, by Python's rules.
//!
//! ```text
//! if a:           "if" NAME ":" NEWLINE
//!     f(1,        INDENT NAME "(" NUMBER ","
//!   2)            NUMBER ")" NEWLINE
//!
//! b               DEDENT NAME NEWLINE
//! ```

use crate::lexer::rules::Rules;
use crate::prelude::*;
use crate::tables::NONE;

/// The kinds of the three tokens; the last two may be `NONE`. The brackets are lists of kinds.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub newline: u32,
    pub indent: u32,
    pub dedent: u32,
    pub opening: u32,
    pub closing: u32,
}

/// Two lines must compare alike by both measures, or their order depends on the width of a tab.
#[derive(Clone, Copy, Default, PartialEq)]
struct Indentation {
    /// With a tab stop every eight columns.
    columns: usize,
    characters: usize,
}

impl Indentation {
    fn of(line: &str) -> Indentation {
        let mut found = Indentation::default();
        for byte in line.bytes() {
            found.characters += 1;
            match byte {
                b' ' => found.columns += 1,
                b'\t' => found.columns += 8 - found.columns % 8,
                b'\x0c' => found = Indentation::default(),
                _ => {
                    found.characters -= 1;
                    break;
                }
            }
        }
        found
    }
}

/// Invariant: `blocks` grow strictly. The outermost level, which has no indentation, is not there.
#[derive(Clone, Default, PartialEq)]
pub struct Lines {
    blocks: Vec<Indentation>,
    brackets: usize,
    /// Where the line begins, until it has a token.
    pub empty_from: Option<usize>,
}

impl Lines {
    pub fn new(start: usize) -> Lines {
        Lines {
            empty_from: Some(start),
            ..Lines::default()
        }
    }

    /// Whether a line end here is only white space. The next line begins at `next`.
    pub fn drops_line_end(&mut self, next: usize) -> bool {
        if let Some(start) = &mut self.empty_from {
            *start = next;
        }
        self.empty_from.is_some() || self.brackets > 0
    }

    /// What must come before the next token of the text, one at a time.
    pub fn before_token(
        &mut self,
        layout: Layout,
        text: &str,
    ) -> Result<Option<u32>, &'static str> {
        let Some(start) = self.empty_from.filter(|_| layout.indent != NONE) else {
            return Ok(None);
        };
        let own = Indentation::of(&text[start..]);
        let block = self.blocks.last().copied().unwrap_or_default();
        if own.columns < block.columns {
            self.blocks.pop();
            let outer = self.blocks.last().copied().unwrap_or_default();
            if own.columns <= outer.columns {
                return Ok(Some(layout.dedent));
            }
            self.blocks.push(own);
            return Err("this line is indented like no block around it");
        }
        if own.columns.cmp(&block.columns) != own.characters.cmp(&block.characters) {
            self.empty_from = None;
            return Err("this line's indentation depends on the width of a tab");
        }
        if own == block {
            return Ok(None);
        }
        self.blocks.push(own);
        Ok(Some(layout.indent))
    }

    /// What must come before the end of the input, one at a time.
    pub fn before_end(&mut self, layout: Layout) -> Option<u32> {
        if self.empty_from.is_none() {
            return (self.brackets == 0).then_some(layout.newline);
        }
        self.blocks.pop().map(|_| layout.dedent)
    }

    /// Notes a token that ends at `end`.
    pub fn pass(&mut self, layout: Layout, rules: &Rules, kind: u32, end: usize) {
        if kind == layout.indent || kind == layout.dedent {
            return;
        }
        self.empty_from = (kind == layout.newline).then_some(end);
        if rules.list(layout.opening).contains(&kind) {
            self.brackets += 1;
        } else if rules.list(layout.closing).contains(&kind) {
            self.brackets = self.brackets.saturating_sub(1);
        }
    }
}
