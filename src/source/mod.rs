//! The text of the files that were read, and places in it.

pub mod decode;
mod files;

pub use files::{locate, read_at_most};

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
        Span { file, start: range.start, end: range.end }
    }

    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }

    pub fn to(self, last: Span) -> Span {
        Span { end: last.end.max(self.start), ..self }
    }
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    pub path: PathBuf,
    pub text: String,
    line_starts: Vec<usize>,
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
        (self.line(offset), self.text[self.line_start(offset)..offset].chars().count() + 1)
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
    pub fn add(&mut self, path: &Path, text: String) -> FileId {
        let line_starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        self.files.push(SourceFile { path: path.to_owned(), text, line_starts })
    }

    pub fn text(&self, span: Span) -> &str {
        &self.files[span.file].text[span.range()]
    }

    /// The file that was named to yard, as opposed to those it includes.
    pub fn root(&self) -> &SourceFile {
        &self.files[0]
    }
}
