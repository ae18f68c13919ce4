//! Keeps the comments that stand between the tokens of a macro's use, where its replacement has no
//! place for them. They go before the expansion.

use super::writer::{Rewritten, Use};
use crate::automata::lexer::OwnedDfa;
use rustc_hash::FxHashSet;
use std::ops::Range;
use yard_runtime::input::TokenInput;
use yard_runtime::lexer::Lexer;
use yard_runtime::tables::END;

impl Rewritten {
    /// The comments of a use that its expansion lacks, each with the white space after it.
    /// `gap_before` gives the text before a token of the input.
    pub fn lost_comments<'t>(
        &self,
        each: &Use,
        gap_before: impl Fn(usize) -> Option<&'t str>,
    ) -> impl Iterator<Item = &'t str> {
        let written = &self.tokens[each.written.clone()];
        let copied: FxHashSet<usize> = written.iter().filter_map(|token| token.gap_of).collect();
        let lost = each
            .read
            .clone()
            .skip(1)
            .filter(move |token| !copied.contains(token));
        let comments = lost.filter_map(gap_before).map(str::trim_start);
        comments.filter(|comment| !comment.is_empty())
    }

    /// The text with those comments. It fails with the place of a use in `input` if moving them
    /// would change the tokens, as it may where a comment is known by its column.
    pub fn with_comments(&self, input: &str, dfa: &OwnedDfa) -> Result<String, Range<usize>> {
        let gap_before = |token: usize| input.get(self.read[token - 1].end..self.read[token].start);
        let mut text = String::new();
        let mut done = 0;
        let mut first_moved = None;
        for each in &self.uses {
            let next = self.tokens.get(each.written.start);
            let start = next.map_or(self.text.len(), |token| token.span.start);
            for comment in self.lost_comments(each, gap_before) {
                text += &self.text[done..start];
                done = start;
                first_moved.get_or_insert(self.read[each.read.start].clone());
                // With layout a line end is a token, so the comment needs a line of its own.
                match dfa.rules.layout {
                    Some(_) => {
                        let indentation = self.text[..start].rsplit('\n').next().unwrap_or("");
                        text.extend([comment.trim_end(), "\n", indentation]);
                    }
                    None => text += comment,
                }
            }
        }
        text += &self.text[done..];
        match first_moved {
            Some(place) if !tokens(dfa, &text).eq(tokens(dfa, &self.text)) => Err(place),
            _ => Ok(text),
        }
    }
}

fn tokens<'a>(dfa: &'a OwnedDfa, text: &'a str) -> impl Iterator<Item = (u32, &'a str)> {
    let mut lexer = Lexer::new(dfa.borrowed(), text);
    let all = std::iter::repeat_with(move || lexer.next()).take_while(|token| token.kind != END);
    all.map(|token| (token.kind, &text[token.start..token.end]))
}
