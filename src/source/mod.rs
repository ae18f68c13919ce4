//! The text of the files that were read, and places in it.

pub mod decode;
mod files;
pub mod map;

pub use files::{identity, locate, read_at_most};

use index_vec::IndexVec;
use std::ops::Range;
use std::path::{Path, PathBuf};

index_vec::define_index_type! {
    pub struct FileId = u32;
    DEFAULT = FileId::from_raw_unchecked(0);
}

/// A range of bytes in one decoded file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn new(file: FileId, range: Range<usize>) -> Span {
        Span {
            file,
            start: range.start,
            end: range.end,
        }
    }

    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }

    pub fn to(self, last: Span) -> Span {
        Span {
            end: last.end.max(self.start),
            ..self
        }
    }
}

/// A piece of the source: a name, or code in the language of the actions.
#[derive(Clone, Debug, Default)]
pub struct Text {
    pub text: String,
    pub span: Span,
}

impl Text {
    pub fn new(text: impl Into<String>, span: Span) -> Text {
        Text {
            text: text.into(),
            span,
        }
    }
}

const BLOCK: usize = 128;

fn characters(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte & 0xC0 != 0x80).count()
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    pub path: PathBuf,
    pub text: String,
    line_starts: Vec<usize>,
    /// How many characters precede each block of bytes, so that a column in a very long line is
    /// quick to find.
    block_starts: Vec<usize>,
}

impl SourceFile {
    /// The line that holds `offset`, counted from 1.
    pub fn line(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    pub fn line_start(&self, offset: usize) -> usize {
        self.line_starts[self.line(offset) - 1]
    }

    /// The line and the column, in characters, both counted from 1.
    pub fn position(&self, offset: usize) -> (usize, usize) {
        let before = |at: usize| {
            self.block_starts[at / BLOCK]
                + characters(&self.text.as_bytes()[at / BLOCK * BLOCK..at])
        };
        let line = self.line(offset);
        (
            line,
            before(offset) - before(self.line_starts[line - 1]) + 1,
        )
    }

    /// The name without its folders, so that output does not depend on where the file lies.
    pub fn name(&self) -> String {
        let name = self.path.file_name().unwrap_or(self.path.as_os_str());
        name.to_string_lossy().replace(char::is_control, " ")
    }
}

#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub files: IndexVec<FileId, SourceFile>,
}

impl Sources {
    pub fn add(&mut self, path: &Path, mut text: String) -> FileId {
        // A file with no line feed has carriage returns for line ends, if it has any.
        if !text.contains('\n') && text.contains('\r') {
            text = text.replace('\r', "\n");
        }
        let line_starts = std::iter::once(0)
            .chain(text.match_indices('\n').map(|(at, _)| at + 1))
            .collect();
        let mut block_starts = vec![0];
        for block in text.as_bytes().chunks(BLOCK) {
            block_starts.push(block_starts[block_starts.len() - 1] + characters(block));
        }
        self.files.push(SourceFile {
            path: path.to_owned(),
            text,
            line_starts,
            block_starts,
        })
    }

    pub fn text(&self, span: Span) -> &str {
        &self.files[span.file].text[span.range()]
    }

    /// The file that was named to yard, as opposed to those it includes.
    pub fn root(&self) -> &SourceFile {
        &self.files[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters_across_blocks() {
        let mut sources = Sources::default();
        let text = format!("é\n{}", "aя日".repeat(BLOCK - 3) + &"b".repeat(15));
        sources.add(Path::new("long"), text.clone());
        assert_eq!(text.len() % BLOCK, 0);
        for (column, at) in (3..=text.len())
            .filter(|&at| text.is_char_boundary(at))
            .enumerate()
        {
            assert_eq!(sources.root().position(at), (2, column + 1));
        }
    }
}
