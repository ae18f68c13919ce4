//! Turns offsets in a text into lines and columns.

use crate::prelude::*;

/// The byte order mark takes no column.
pub const BYTE_ORDER_MARK: &str = "\u{feff}";
/// The distance in bytes between the positions that an index stores.
const STRIDE: usize = 128;

/// The character that ends the lines of a text: a carriage return if it has no line feed.
pub fn line_break(text: &str) -> char {
    if text.contains('\n') {
        '\n'
    } else {
        '\r'
    }
}

/// The line and the column at regular offsets of a text, so that a look-up takes constant time
/// however long the lines are. Both count from 1, and a column counts characters.
#[derive(Clone)]
pub struct LineIndex {
    line_break: u8,
    positions: Vec<(usize, usize)>,
}

impl LineIndex {
    /// Indexes the offsets of `text` up to and with `last`.
    pub fn new(text: &str, last: usize) -> LineIndex {
        let mut index = LineIndex {
            line_break: line_break(text) as u8,
            positions: vec![(1, 1)],
        };
        for block in 0..last.min(text.len()) / STRIDE {
            index.positions.push(index.scan(text, block, STRIDE));
        }
        index
    }

    /// The line and the column of an offset, if a character of `text` begins there or it is the end.
    pub fn position(&self, text: &str, offset: usize) -> Option<(usize, usize)> {
        let is_known = text.is_char_boundary(offset) && offset / STRIDE < self.positions.len();
        is_known.then(|| self.scan(text, offset / STRIDE, offset % STRIDE))
    }

    /// The position that lies `length` bytes after a stored one.
    fn scan(&self, text: &str, block: usize, length: usize) -> (usize, usize) {
        let (mut line, mut column) = self.positions[block];
        let rest = &text.as_bytes()[block * STRIDE..];
        for (at, &byte) in rest[..length].iter().enumerate() {
            // A character is counted at its first byte.
            match byte {
                _ if byte == self.line_break => (line, column) = (line + 1, 1),
                0..0x80 => column += 1,
                0x80..0xC0 => {}
                _ => column += usize::from(!rest[at..].starts_with(BYTE_ORDER_MARK.as_bytes())),
            }
        }
        (line, column)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_offset_has_the_position_that_counting_gives() {
        for ending in ["\n", "\r\n", "\r"] {
            let line = |length: usize| "aя漢😀".repeat(length) + ending;
            let text: String = (0..30).map(line).collect();
            let text = BYTE_ORDER_MARK.to_owned() + &text;
            let index = LineIndex::new(&text, text.len());
            for offset in 0..text.len() + 2 {
                let counted = text.get(..offset).map(|before| {
                    let lines: Vec<&str> = before.split(line_break(&text)).collect();
                    let last = lines[lines.len() - 1].trim_start_matches(BYTE_ORDER_MARK);
                    (lines.len(), last.chars().count() + 1)
                });
                assert_eq!(index.position(&text, offset), counted, "{offset}");
            }
        }
    }

    #[test]
    fn a_partial_index_reaches_its_last_offset() {
        let text = "a".repeat(4 * STRIDE);
        for last in [0, STRIDE - 1, STRIDE, text.len()] {
            let index = LineIndex::new(&text, last);
            assert_eq!(index.position(&text, last), Some((1, last + 1)));
        }
    }
}
