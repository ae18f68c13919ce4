//! Which repair a person most likely meant. The input is its own model: a pair of tokens that is
//! common in it is likely. Where it says nothing, a name or a number is likelier than punctuation,
//! and that than a keyword.

use crate::prelude::*;
use crate::tables::{Tables, END};

/// How many sightings the guess for a token weighs, beside those after a known token.
const GUESS_WEIGHT: f64 = 4.0;

/// People leave a token out more often than they write a wrong one.
const STRAY_SHARE: f64 = 0.25;

pub struct BigramModel {
    /// For each kind, its share of the tokens, and how often it is seen.
    shares: Vec<f64>,
    counts: Vec<u32>,
    pairs: Map<(u32, u32), u32>,
}

impl BigramModel {
    pub fn new(tables: &Tables, kinds: impl Iterator<Item = u32>) -> BigramModel {
        let mut counts = vec![0; tables.invalid() as usize + 1];
        let mut pairs = Map::new();
        let mut previous = END;
        for kind in kinds {
            counts[kind as usize] += 1;
            *pairs.entry((previous, kind)).or_default() += 1;
            previous = kind;
        }
        let weight = |(kind, &count): (usize, &u32)| {
            let is_known = kind < tables.invalid() as usize;
            let name = if is_known {
                tables.display_name(kind as u32)
            } else {
                ""
            };
            let guess = match name.strip_prefix('"') {
                Some(text) if text.starts_with(char::is_alphabetic) => 0.02,
                Some(_) => 0.2,
                None => 1.0,
            };
            f64::from(count) + guess
        };
        let weights: Vec<f64> = counts.iter().enumerate().map(weight).collect();
        let total: f64 = weights.iter().sum();
        BigramModel {
            shares: weights.iter().map(|weight| weight / total).collect(),
            counts,
            pairs,
        }
    }

    /// The logarithm of the chance that the tokens follow the first so. `own` is 1 if they stand so
    /// in the input, since they are no evidence for themselves.
    fn likelihood(&self, kinds: &[u32], own: u32) -> f64 {
        let chance = |pair: &[u32]| {
            let seen = self.pairs.get(&(pair[0], pair[1])).unwrap_or(&0);
            let guess = GUESS_WEIGHT * self.shares[pair[1] as usize];
            let all = f64::from(self.counts[pair[0] as usize]) + GUESS_WEIGHT;
            (f64::from(seen.saturating_sub(own)) + guess) / all
        };
        kinds.windows(2).map(|pair| ln(chance(pair))).sum()
    }

    /// The higher, the likelier it is that `meant` was meant where `found` stands between two
    /// tokens.
    pub fn score(&self, before: u32, found: Option<u32>, meant: Option<u32>, after: u32) -> f64 {
        let around = |middle: Option<u32>| -> Vec<u32> {
            [Some(before), middle, Some(after)]
                .into_iter()
                .flatten()
                .collect()
        };
        // A slip could have brought any token, but can drop a given one in only one way.
        let slip = found.map_or(0.0, |kind| ln(STRAY_SHARE * self.shares[kind as usize]));
        self.likelihood(&around(meant), 0) - self.likelihood(&around(found), 1) + slip
    }
}
