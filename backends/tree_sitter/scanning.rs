//! Looks for a sentence that is lost when a lexer's modes are folded into patterns.
//!
//! tree-sitter tries skipped text everywhere, so that of one mode can take the text of another mode's
//! token. This module reads sentences as tree-sitter would: at each place it takes the longest match
//! among the skipped texts and the tokens that the parser can take. Where several are left it tries
//! them all, so a sentence that it cannot read is lost whichever tree-sitter prefers.

use super::modes::Folded;
use crate::automata::lexer::patterns;
use crate::automata::lexer::patterns::first_characters;
use crate::backends::shared::messages::examples::{is_viable, quoted, Examples};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::Grammar;
use crate::sample::{Reference, Sentence};
use regex_syntax::hir::{ClassUnicode, Hir};
use rustc_hash::FxHashSet;

/// A longer text is not tried.
const LONGEST: usize = 80;
/// After this many matches in one text, the search gives up and assumes that the text can be read.
const MOST_STEPS: usize = 200;

struct Pattern<'a> {
    /// The token that it gives, or `None` for skipped text.
    token: Option<TerminalId>,
    hir: &'a Hir,
    first: ClassUnicode,
    /// Whether it may win against a longer match.
    has_precedence: bool,
}

impl Pattern<'_> {
    /// The length of its longest match at the start of `text`.
    fn length(&self, text: &str) -> Option<usize> {
        let first = text.chars().next()?;
        self.first
            .iter()
            .find(|range| (range.start()..=range.end()).contains(&first))?;
        let mut ends = (1..=text.len())
            .rev()
            .filter(|&end| text.is_char_boundary(end));
        ends.find(|&end| patterns::matches(self.hir, &text[..end], false))
    }
}

/// A sentence that tree-sitter's lexer cannot read, as a message quotes it.
pub fn lost_sentence(folded: &Folded, grammar: &Grammar) -> Option<String> {
    let pattern = |token, hir, has_precedence| Pattern {
        token,
        hir,
        first: first_characters(hir),
        has_precedence,
    };
    let tokens = folded
        .tokens
        .iter()
        .map(|(&id, token)| pattern(Some(id), &token.hir, token.is_immediate));
    let skips = folded
        .skips
        .iter()
        .map(|(_, hir)| pattern(None, hir, false));
    let patterns: Vec<Pattern> = tokens.chain(skips).collect();
    let mut examples = Examples::of(grammar)?;
    let speller = examples.speller.as_mut()?;
    // Each sentence that is tried has a pair of neighbours that none before it had.
    let mut pairs = FxHashSet::default();
    let mut has_new_pair = |sentence: &&Sentence| {
        let count = pairs.len();
        let before = std::iter::once(None).chain(sentence.iter().copied().map(Some));
        pairs.extend(before.zip(sentence.iter().copied()));
        pairs.len() > count
    };
    let mut texts = examples
        .sentences
        .iter()
        .filter(&mut has_new_pair)
        .filter_map(|each| speller.text(each));
    let lost = texts
        .find(|text| text.len() <= LONGEST && !is_read(text, &patterns, &examples.reference))?;
    Some(quoted(&lost))
}

fn is_read(text: &str, patterns: &[Pattern], reference: &Reference) -> bool {
    let mut todo = vec![(text, Sentence::new())];
    for _ in 0..MOST_STEPS {
        let Some((rest, tokens)) = todo.pop() else {
            return false;
        };
        if rest.is_empty() && reference.accepts(&tokens) {
            return true;
        }
        let mut matches = Vec::new();
        for pattern in patterns {
            let Some(length) = pattern.length(rest) else {
                continue;
            };
            let longer = [&tokens, pattern.token.as_slice()].concat();
            if pattern.token.is_none() || is_viable(&longer, reference) {
                matches.push((length, pattern.has_precedence, longer));
            }
        }
        let longest = matches.iter().map(|each| each.0).max();
        matches.retain(|&(length, has_precedence, _)| has_precedence || Some(length) == longest);
        todo.extend(
            matches
                .into_iter()
                .map(|(length, _, tokens)| (&rest[length..], tokens)),
        );
    }
    true
}
