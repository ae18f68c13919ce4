//! The scan that precedes pest.
//!
//! Where code ends depends on its language, which a pest grammar cannot be told. So this scan
//! blanks out the inside of code, literals and the like, and all of comments. Offsets do not
//! change: pest parses the masked text, and readers take the words from the original.

use super::comments::Comments;
use crate::code;
use crate::diagnostic::Diagnostic;
use crate::limits::{self, Limit, Limits};
use crate::read::Loader;
use crate::source::{FileId, Span};
use crate::syntax::Language;
use std::ops::Range;

pub struct Masker<'a> {
    pub text: &'a str,
    pub file: FileId,
    pub errors: Vec<Diagnostic>,
    pub language: Language,
    /// Whether what is scanned now is to be left out, as in a false branch of `#if`.
    pub is_skipping: bool,
    masked: Vec<u8>,
    comments: Comments,
    brackets: usize,
    angles: usize,
    limits: Limits,
}

/// The masked text and the comments of a file. `step` masks what begins at an offset and gives its
/// length, or leaves it to the rules that all formats share: C's comments, and plain characters.
pub fn mask(
    loader: &mut Loader,
    file: FileId,
    language: Language,
    mut step: impl FnMut(&mut Masker, usize) -> Option<usize>,
) -> (String, Comments) {
    let text = &loader.sources.files[file].text;
    let (errors, comments) = Default::default();
    let mut masker = Masker {
        text,
        file,
        errors,
        language,
        is_skipping: false,
        masked: text.as_bytes().to_vec(),
        comments,
        brackets: 0,
        angles: 0,
        limits: loader.settings.limits,
    };
    let mut at = 0;
    while at < text.len() && masker.errors.len() < limits::SYNTAX_ERRORS {
        let length = step(&mut masker, at).unwrap_or_else(|| masker.common(at));
        if masker.is_skipping {
            masker.blank(at..at + length);
        }
        at += length;
    }
    masker.blank(at..text.len());
    let Masker {
        masked,
        comments,
        errors,
        ..
    } = masker;
    for error in errors.into_iter() {
        loader.syntax_error(error);
    }
    (
        String::from_utf8(masked).expect("only whole characters are blanked"),
        comments,
    )
}

pub fn first_line(text: &str) -> &str {
    &text[..text.find('\n').unwrap_or(text.len())]
}

pub fn on_one_line(rest: &str) -> Option<usize> {
    code::delimited(rest).filter(|&length| !rest[..length].contains('\n'))
}

impl Masker<'_> {
    pub fn blank(&mut self, range: Range<usize>) {
        for byte in self.masked[range].iter_mut().filter(|byte| **byte != b'\n') {
            *byte = b' ';
        }
    }

    /// Counts nesting too, because pest and the passes recurse over it.
    fn common(&mut self, at: usize) -> usize {
        let rest = &self.text[at..];
        match rest.as_bytes() {
            [b'/', b'/', ..] => return self.comment(at, Some(first_line(rest).len())),
            [b'/', b'*', ..] => {
                return self.comment(at, rest[2..].find("*/").map(|length| length + 4))
            }
            [b'-' | b'=', b'>', ..] => return 2,
            _ if self.is_skipping => {}
            [b'(' | b'[', ..] => self.brackets += 1,
            [b')' | b']', ..] => self.brackets = self.brackets.saturating_sub(1),
            [b'<', ..] => self.angles += 1,
            [b'>', ..] => self.angles = self.angles.saturating_sub(1),
            _ => {}
        }
        if self.brackets + self.angles / 2 <= self.limits[Limit::Nesting] {
            return rest.chars().next().map_or(1, char::len_utf8);
        }
        self.errors.push(super::statements::too_deep(
            Span::new(self.file, at..at + 1),
            self.limits,
        ));
        self.blank(0..self.text.len());
        rest.len()
    }

    pub fn comment(&mut self, at: usize, length: Option<usize>) -> usize {
        if length.is_none() {
            let error = Diagnostic::error("unclosed comment")
                .label(Span::new(self.file, at..at + 2), "opened here");
            self.errors
                .push(error.help(if self.text[at..].starts_with('(') {
                    "add `*)`; these comments nest, so each `(*` needs one"
                } else {
                    "add `*/`"
                }));
        }
        let end = length.map_or(self.text.len(), |length| at + length);
        if length.is_some() && !self.is_skipping {
            self.comments.add(self.text, at..end);
        }
        self.blank(at..end);
        end - at
    }

    /// Code in braces or brackets.
    pub fn code(&mut self, at: usize, what: &str) -> usize {
        let rest = &self.text[at..];
        self.enclosed(
            at,
            what,
            if rest.starts_with('{') { "}" } else { "]" },
            code::closing_bracket(rest, self.language).map(|end| end + 1),
        )
    }

    /// Blanks a text that has no one pair of delimiters, and puts brackets in the place of its
    /// first and last bytes. It has at least two.
    pub fn bracket(&mut self, range: Range<usize>) -> usize {
        self.delimit(range, *b"[]")
    }

    /// The same with other marks.
    pub fn delimit(&mut self, range: Range<usize>, [opening, closing]: [u8; 2]) -> usize {
        self.blank(range.clone());
        self.masked[range.start] = opening;
        self.masked[range.end - 1] = closing;
        range.len()
    }

    /// Code between `%{` and `%}`.
    pub fn prologue(&mut self, at: usize) -> usize {
        let inside = &self.text[at + 2..];
        let end = code::pieces(inside, self.language)
            .find(|piece| inside[piece.start..].starts_with("%}"));
        self.enclosed(at, "code", "%}", end.map(|end| end.start + 4))
    }

    pub fn literal(&mut self, at: usize) -> usize {
        self.enclosed(
            at,
            "literal",
            &self.text[at..=at],
            on_one_line(&self.text[at..]),
        )
    }

    /// Everything after a marker of `length` bytes, which is code.
    pub fn epilogue(&mut self, at: usize, length: usize) -> usize {
        self.blank(at + length..self.text.len());
        self.text.len() - at
    }

    /// Blanks the inside of a delimited text. An unclosed one is blanked to the likely end of its
    /// rule.
    pub fn enclosed(
        &mut self,
        at: usize,
        what: &str,
        closer: &str,
        length: Option<usize>,
    ) -> usize {
        if let Some(length) = length {
            self.blank(at + closer.len()..at + length - closer.len());
            return length;
        }
        if self.is_skipping {
            return 1;
        }
        let opening = Span::new(self.file, at..at + closer.len());
        let mut error = Diagnostic::error(format!("unclosed {what}"))
            .label(opening, "opened here")
            .help(format!("add the closing `{closer}`"));
        if closer == "}" {
            error = error.note(format!(
                "the code is read as {}, with its strings and comments",
                self.language.title()
            ));
        }
        self.errors.push(error);
        let length = rest_of_rule(&self.text[at..]);
        self.blank(at..at + length);
        self.masked[at] = super::statements::ALREADY_REPORTED as u8;
        length
    }
}

/// Up to the next line that begins in the first column with a name or a declaration.
fn rest_of_rule(rest: &str) -> usize {
    let opens_statement =
        |line: &str| line.starts_with(|c: char| c.is_alphabetic() || "%+".contains(c));
    rest.match_indices('\n')
        .map(|(at, _)| at)
        .find(|&at| opens_statement(&rest[at + 1..]))
        .unwrap_or(rest.len())
}
