//! Converts between byte offsets and lines and columns. This is the only such conversion outside
//! the runtime, which keeps its own so that generated parsers need no other code.

/// The index counts characters in blocks of this many bytes, so that finding a column takes constant
/// time even in a very long line.
const BLOCK: usize = 128;

fn count_characters(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte & 0xC0 != 0x80).count()
}

/// Where the lines of one text start. The methods that take a text must get that same text.
#[derive(Clone, Debug)]
pub struct LineIndex {
    line_starts: Vec<usize>,
    /// For each block of bytes, the number of characters before it.
    block_starts: Vec<usize>,
}

impl LineIndex {
    /// Counts lines as a parser's messages do: a line ends at LF, or at CR in a text without LF.
    pub fn new(text: &str) -> LineIndex {
        LineIndex::with_line_end(text, yard_runtime::lines::line_break(text))
    }

    /// Ends a line only at the given ASCII character.
    pub fn with_line_end(text: &str, line_end: char) -> LineIndex {
        LineIndex::from_line_ends(text, text.match_indices(line_end).map(|(at, _)| at))
    }

    /// Counts lines as an editor does: LF, CRLF and CR each end a line.
    pub fn with_any_line_end(text: &str) -> LineIndex {
        let ends = text.match_indices(['\n', '\r']).map(|(at, _)| at);
        LineIndex::from_line_ends(text, ends.filter(|&at| !text[at..].starts_with("\r\n")))
    }

    /// `ends` gives the offset of each line's last byte.
    fn from_line_ends(text: &str, ends: impl Iterator<Item = usize>) -> LineIndex {
        let mut block_starts = vec![0];
        for block in text.as_bytes().chunks(BLOCK) {
            block_starts.push(block_starts[block_starts.len() - 1] + count_characters(block));
        }
        LineIndex {
            line_starts: std::iter::once(0).chain(ends.map(|at| at + 1)).collect(),
            block_starts,
        }
    }

    /// The line that contains `offset`, counted from 1.
    pub fn line(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// The offset at which the line that contains `offset` starts.
    pub fn line_start(&self, offset: usize) -> usize {
        self.line_starts[self.line(offset) - 1]
    }

    /// The offset at which a line starts, if the text has that many. Lines are counted from 1.
    pub fn start_of_line(&self, line: usize) -> Option<usize> {
        self.line_starts.get(line.checked_sub(1)?).copied()
    }

    /// The line and the column of `offset`. Both are counted from 1, and the column in characters.
    pub fn position(&self, text: &str, offset: usize) -> (usize, usize) {
        let characters_before = |at: usize| {
            self.block_starts[at / BLOCK]
                + count_characters(&text.as_bytes()[at / BLOCK * BLOCK..at])
        };
        let column = characters_before(offset) - characters_before(self.line_start(offset)) + 1;
        (self.line(offset), column)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters_across_blocks() {
        let text = format!("é\n{}", "aя日".repeat(BLOCK - 3) + &"b".repeat(15));
        let lines = LineIndex::new(&text);
        assert_eq!(text.len() % BLOCK, 0);
        let boundaries = (3..=text.len()).filter(|&at| text.is_char_boundary(at));
        for (column, at) in boundaries.enumerate() {
            assert_eq!(lines.position(&text, at), (2, column + 1));
        }
    }

    #[test]
    fn a_lone_carriage_return_ends_a_line_for_an_editor_or_without_line_feeds() {
        let starts = |lines: LineIndex| lines.line_starts;
        assert_eq!(starts(LineIndex::new("a\rb\r\nc")), [0, 5]);
        assert_eq!(starts(LineIndex::new("a\rb")), [0, 2]);
        assert_eq!(starts(LineIndex::with_any_line_end("a\rb\r\nc")), [0, 2, 5]);
    }
}
