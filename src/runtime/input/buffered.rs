//! Tokens that were read ahead of the parser.

use crate::input::{Lexeme, TokenInput, ANY_GAP};
use crate::prelude::*;
use crate::tables::END;
use crate::tree::text::Text;
use alloc::sync::Arc;
use core::ops::Range;

/// Copies of the texts of names, for an input that does not hold its text.
#[derive(Clone, Default)]
pub struct NameTexts {
    texts: String,
    /// For each name, where it starts in the input and where its copy ends in `texts`.
    names: Vec<(usize, usize)>,
    /// Set once a name does not start after the one before it. A span then identifies no name.
    is_unordered: bool,
}

impl NameTexts {
    pub fn push(&mut self, start: usize, text: &str) {
        self.is_unordered |= self.names.last().is_some_and(|last| last.0 >= start);
        if !self.is_unordered {
            self.texts.push_str(text);
            self.names.push((start, self.texts.len()));
        }
    }

    pub fn get(&self, start: usize) -> Option<&str> {
        let found = self.names.binary_search_by_key(&start, |name| name.0);
        let position = found.ok().filter(|_| !self.is_unordered)?;
        let from = position.checked_sub(1).map_or(0, |last| self.names[last].1);
        Some(&self.texts[from..self.names[position].1])
    }
}

/// An input that gives a list of tokens, and then the end.
#[derive(Clone)]
pub struct Buffered<P> {
    tokens: alloc::vec::IntoIter<Lexeme<P>>,
    end: usize,
    text: Option<Arc<Text>>,
    names: Option<Arc<NameTexts>>,
}

impl<P> Buffered<P> {
    pub fn new(tokens: Vec<Lexeme<P>>, text: Option<Arc<Text>>) -> Self {
        Buffered {
            text,
            end: tokens.last().map_or(0, |last| last.end),
            tokens: tokens.into_iter(),
            names: None,
        }
    }

    /// Lets the parser give these names the kinds that the input declares for them.
    pub fn with_names(self, names: Arc<NameTexts>) -> Self {
        let names = Some(names);
        Buffered { names, ..self }
    }
}

impl<P: Default> TokenInput for Buffered<P> {
    type Payload = P;
    type Cursor = ();
    const HAS_NAMES: bool = true;

    fn next(&mut self) -> Lexeme<P> {
        self.tokens.next().unwrap_or(Lexeme {
            kind: END,
            gap: ANY_GAP,
            start: self.end,
            end: self.end,
            payload: P::default(),
        })
    }

    fn text(&self, span: Range<usize>) -> Option<&str> {
        self.names.as_ref()?.get(span.start)
    }

    fn take_text(&mut self) -> Option<Arc<Text>> {
        self.text.take()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_found_by_its_start_while_the_starts_rise() {
        let mut names = NameTexts::default();
        names.push(2, "ab");
        names.push(7, "c");
        assert_eq!(
            [2, 3, 7].map(|at| names.get(at)),
            [Some("ab"), None, Some("c")]
        );
        names.push(7, "d");
        assert_eq!(names.get(7), None);
    }
}
