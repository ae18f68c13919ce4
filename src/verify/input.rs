//! An input on which two parsers are compared, and the shorter inputs to try once they differ on it.

use crate::grammar::vocabulary::Vocabulary;
use crate::sample::{words, Sentence};
use indexmap::IndexSet;
use std::path::PathBuf;

/// An input of up to `LONG` tokens or characters is cut at up to this many places, and a longer one
/// at only a few.
const CUTS: usize = 40;
const LONG: usize = 1000;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Sample {
    Tokens(Sentence),
    Text(String),
    File(PathBuf, String),
}

impl Sample {
    pub fn text(&self) -> Option<&str> {
        match self {
            Sample::Tokens(_) => None,
            Sample::Text(text) | Sample::File(_, text) => Some(text),
        }
    }

    pub fn size(&self) -> usize {
        match self {
            Sample::Tokens(tokens) => tokens.len(),
            Sample::Text(text) | Sample::File(_, text) => text.len(),
        }
    }

    /// The input as a message names it.
    pub fn shown(&self, vocabulary: &Vocabulary) -> String {
        match self {
            Sample::File(path, _) => format!("the file {}", path.display()),
            _ if self.size() == 0 => "the empty input".to_owned(),
            Sample::Tokens(tokens) => format!("the tokens: {}", words(tokens, vocabulary)),
            Sample::Text(text) => format!("the text: {text:?}"),
        }
    }

    /// The input without one part of it, or with only that part.
    pub fn shortened(&self) -> Vec<Sample> {
        match self {
            Sample::Tokens(tokens) => cuts(tokens).into_iter().map(Sample::Tokens).collect(),
            Sample::Text(text) | Sample::File(_, text) => {
                let characters: Vec<char> = text.chars().collect();
                cuts(&characters)
                    .into_iter()
                    .map(|each| Sample::Text(each.into_iter().collect()))
                    .collect()
            }
        }
    }
}

fn cuts<T: Copy + Eq + std::hash::Hash>(whole: &[T]) -> IndexSet<Vec<T>> {
    let step = whole.len() / if whole.len() > LONG { 6 } else { CUTS } + 1;
    let mut all = IndexSet::new();
    for start in (0..whole.len()).step_by(step) {
        for end in (start + 1..whole.len()).step_by(step).chain([whole.len()]) {
            all.insert([&whole[..start], &whole[end..]].concat());
            all.insert(whole[start..end].to_vec());
        }
    }
    all.retain(|each| each.len() < whole.len());
    all
}
