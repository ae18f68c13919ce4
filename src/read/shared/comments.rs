//! Hands each comment of a file to the declaration, rule or alternative that it is about.

use crate::syntax::Alternative;
use std::collections::VecDeque;

pub struct Comment {
    start: usize,
    lines: Vec<String>,
    is_doc: bool,
    /// Whether something precedes it on its line.
    trails: bool,
}

#[derive(Default)]
pub struct Comments(VecDeque<Comment>);

impl Comments {
    /// Records the comment at `range`, delimiters included.
    pub fn add(&mut self, text: &str, range: std::ops::Range<usize>) {
        let written = &text[range.clone()];
        let is_doc = written.starts_with("///") && !written.starts_with("////")
            || written.starts_with("/**") && !written.starts_with("/***");
        let lines: Vec<String> = if written.starts_with("(*") || written.starts_with("/*") {
            let inside = written
                .get(2..written.len().saturating_sub(2))
                .unwrap_or("")
                .trim_matches('*')
                .trim();
            let unstarred = |line: &str| {
                line.trim()
                    .strip_prefix('*')
                    .map_or(line.trim(), str::trim)
                    .to_owned()
            };
            inside.lines().map(unstarred).collect()
        } else {
            let line = if is_doc {
                &written[3..]
            } else {
                written
                    .strip_prefix("//")
                    .unwrap_or(written.trim_start_matches('%'))
            };
            vec![line.strip_prefix(' ').unwrap_or(line).trim_end().to_owned()]
        };
        // Printers mark empty alternatives themselves.
        if !(lines.len() == 1 && lines[0].eq_ignore_ascii_case("empty")) {
            let trails = text[..range.start]
                .chars()
                .rev()
                .take_while(|&c| c != '\n')
                .any(|c| !c.is_whitespace());
            self.0.push_back(Comment {
                start: range.start,
                lines,
                is_doc,
                trails,
            });
        }
    }

    fn take_while(
        &mut self,
        wanted: impl Fn(&Comment) -> bool,
    ) -> impl Iterator<Item = Comment> + '_ {
        let count = self.0.iter().take_while(|comment| wanted(comment)).count();
        self.0.drain(..count)
    }

    pub fn before(&mut self, offset: usize) -> Vec<String> {
        self.take_while(|comment| comment.start < offset)
            .flat_map(|comment| comment.lines)
            .collect()
    }

    /// The plain comments and the doc comments before `offset`.
    pub fn split_before(&mut self, offset: usize) -> (Vec<String>, Vec<String>) {
        let mut plain = Vec::new();
        let mut doc = Vec::new();
        for comment in self.take_while(|comment| comment.start < offset) {
            if comment.is_doc { &mut doc } else { &mut plain }.extend(comment.lines);
        }
        (plain, doc)
    }

    /// Gives a rule's alternatives their comments. Each span starts at the `:` or `|`; `end` ends
    /// the rule.
    pub fn attach(&mut self, alternatives: &mut [Alternative], end: usize) {
        for position in 0..alternatives.len() {
            let next = alternatives.get(position + 1).map(|next| next.span.start);
            let alternative = &mut alternatives[position];
            let span = alternative.span;
            alternative.comments = self.before(span.start);
            let belongs = |comment: &Comment| match next {
                Some(next) => comment.start < span.end || comment.trails && comment.start < next,
                None => comment.start < end,
            };
            let lines: Vec<String> = self
                .take_while(belongs)
                .flat_map(|comment| comment.lines)
                .collect();
            alternative.remark =
                Some(lines.join(" ").trim().to_owned()).filter(|remark| !remark.is_empty());
        }
    }
}
