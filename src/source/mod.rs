//! The text of the files that were read, and places in it.

pub mod decode;
mod files;
mod lines;
pub mod map;

pub use files::{identity, locate, read_at_most};
pub use lines::LineIndex;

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

/// Joins a text into one line, with a single space between its words.
pub fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    pub path: PathBuf,
    pub text: String,
    pub lines: LineIndex,
}

impl SourceFile {
    /// The line that contains `offset`, counted from 1.
    pub fn line(&self, offset: usize) -> usize {
        self.lines.line(offset)
    }

    /// The line and the column of `offset`. Both are counted from 1, and the column in characters.
    pub fn position(&self, offset: usize) -> (usize, usize) {
        self.lines.position(&self.text, offset)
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
        self.files.push(SourceFile {
            path: path.to_owned(),
            lines: LineIndex::new(&text),
            text,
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
