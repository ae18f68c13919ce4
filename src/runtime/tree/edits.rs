//! Changes to the text of a tree.

use crate::prelude::*;
use crate::tree::Tree;
use core::fmt;
use core::ops::Range;

/// Changes to a tree's text, in any order. All places are those of the unchanged text.
#[derive(Clone, Debug)]
pub struct Edits<'a> {
    text: &'a str,
    changes: Vec<(Range<usize>, String)>,
}

/// An edit that overlaps another, or whose span is not a part of the text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EditError {
    /// The span of the edit.
    pub span: Range<usize>,
}

impl Tree<'_> {
    /// Begins to change the text. The tree itself stays as it is.
    pub fn edit(&self) -> Edits<'_> {
        Edits {
            text: self.as_str(),
            changes: Vec::new(),
        }
    }
}

impl Edits<'_> {
    /// Puts `text` in the place of a span, such as that of a node or a comment.
    pub fn replace(&mut self, span: Range<usize>, text: impl Into<String>) -> &mut Self {
        self.changes.push((span, text.into()));
        self
    }

    /// Insertions at one place keep their order, and come before a replacement that begins there.
    pub fn insert(&mut self, offset: usize, text: impl Into<String>) -> &mut Self {
        self.replace(offset..offset, text)
    }

    /// Takes a span out.
    pub fn delete(&mut self, span: Range<usize>) -> &mut Self {
        self.replace(span, "")
    }

    /// The text with the changes, and all else untouched.
    pub fn apply(&self) -> Result<String, EditError> {
        let mut changes: Vec<_> = self.changes.iter().collect();
        changes.sort_by_key(|(span, _)| (span.start, span.end));
        let mut changed = String::with_capacity(self.text.len());
        let mut done = 0;
        for (span, text) in changes {
            let (Some(kept), Some(_)) =
                (self.text.get(done..span.start), self.text.get(span.clone()))
            else {
                return Err(EditError { span: span.clone() });
            };
            changed += kept;
            changed += text;
            done = span.end;
        }
        Ok(changed + &self.text[done..])
    }
}

impl fmt::Display for EditError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let span = &self.span;
        write!(
            out,
            "the edit of {span:?} overlaps another, or is not a part of the text"
        )
    }
}

impl core::error::Error for EditError {}
