//! The text of a document that the editor has open.

use super::positions::{offset_of, position_of};
use crate::source::LineIndex;
use lsp_types::{Position, TextDocumentContentChangeEvent, Uri};
use std::path::PathBuf;

pub struct Document {
    /// As the editor spelled it.
    pub uri: Uri,
    pub version: Option<i32>,
    /// The text keeps the editor's own line ends, since a change may join a `\r` and a `\n` into one.
    pub text: String,
    /// Whether a change could not be read, so that the editor's text may differ from this one.
    pub has_lost_change: bool,
    /// The main file of the grammar in which it is checked: itself, or a file that includes it.
    pub main: PathBuf,
}

impl Document {
    /// Applies a change. One without a range gives the whole new text.
    pub fn change(&mut self, change: TextDocumentContentChangeEvent) {
        let Some(range) = change.range else {
            self.text = change.text;
            self.has_lost_change = false;
            return;
        };
        let mut lines = LineIndex::with_any_line_end(&self.text);
        for position in [range.start, range.end] {
            if self.split_pair_at(position, &lines) {
                lines = LineIndex::with_any_line_end(&self.text);
            }
        }
        let [start, end] = [range.start, range.end].map(|end| offset_of(&self.text, &lines, end));
        self.text
            .replace_range(start.min(end)..end.max(start), &change.text);
    }

    /// If the position is between the halves of a surrogate pair, replaces each half with a character
    /// of one UTF-16 unit, and returns true.
    fn split_pair_at(&mut self, position: Position, lines: &LineIndex) -> bool {
        let offset = offset_of(&self.text, lines, position);
        let next = self.text[offset..].chars().next();
        let is_inside =
            |c: &char| c.len_utf16() == 2 && position_of(&self.text, lines, offset) != position;
        let Some(pair) = next.filter(is_inside) else {
            return false;
        };
        self.text
            .replace_range(offset..offset + pair.len_utf8(), "\u{fffd}\u{fffd}");
        true
    }
}
