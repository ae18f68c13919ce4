//! The text of a document that the editor has open.

use super::positions::offset_of;
use serde_json::Value;
use std::path::PathBuf;

pub struct Document {
    pub uri: String,
    pub version: Value,
    /// With the editor's own line ends, since a change may join a `\r` and a `\n` into one.
    pub text: String,
    /// Whether a change could not be read, so that the editor's text may differ from this one.
    pub has_lost_change: bool,
    /// The main file of the grammar that it is checked in: itself, or one that includes it.
    pub main: PathBuf,
}

impl Document {
    /// A change without a range is the whole new text.
    pub fn change(&mut self, change: &Value) {
        let ends = ["start", "end"].map(|key| &change["range"][key]);
        let is_position = |end: &&Value| end["line"].is_u64() && end["character"].is_u64();
        match change["text"].as_str() {
            Some(new) if change["range"].is_null() => {
                self.text = new.to_owned();
                self.has_lost_change = false;
            }
            Some(new) if ends.iter().all(is_position) => {
                for end in ends {
                    self.split_pair_at(end);
                }
                let [start, end] = ends.map(|end| offset_of(&self.text, end));
                self.text.replace_range(start.min(end)..end.max(start), new);
            }
            _ => self.has_lost_change = true,
        }
    }

    /// If the position is between the halves of a surrogate pair, puts a character of one UTF-16 unit
    /// in the place of each half.
    fn split_pair_at(&mut self, position: &Value) {
        let offset = offset_of(&self.text, position);
        let line_start = self.text[..offset]
            .rfind(['\n', '\r'])
            .map_or(0, |at| at + 1);
        let column = self.text[line_start..offset].encode_utf16().count();
        let pair = self.text[offset..]
            .chars()
            .next()
            .filter(|c| c.len_utf16() == 2);
        if let Some(pair) = pair.filter(|_| position["character"] != column) {
            self.text
                .replace_range(offset..offset + pair.len_utf8(), "\u{fffd}\u{fffd}");
        }
    }
}
