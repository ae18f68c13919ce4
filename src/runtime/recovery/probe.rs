//! How far tokens that were read ahead would take the parser, where some may be cut in several
//! ways.

use crate::glr::gss::{Frontier, Gss};
use crate::input::{Lexeme, TokenInput, MISSING};
use crate::lr::Parser;
use crate::prelude::*;
use crate::tables::{Tables, END};
use alloc::collections::BTreeMap;

/// How many tokens after a choice among tokens decide it.
pub const FORESIGHT: usize = 8;

/// By their starts, the tokens that are one of a choice, each with the others that could stand in
/// its place: `>` `>` for `>>`.
pub type Spellings = BTreeMap<usize, Vec<Vec<Lexeme<()>>>>;

/// A token's kind, and its other spellings.
pub type Upcoming<'a> = (u32, &'a [Vec<Lexeme<()>>]);

pub fn upcoming<'a, P>(token: &Lexeme<P>, spellings: &'a Spellings) -> Upcoming<'a> {
    let others = spellings
        .get(&token.start)
        .filter(|_| token.gap & MISSING == 0);
    (token.kind, others.map_or(&[], Vec::as_slice))
}

/// All tokens of the input, and its end. Up to the first error, a choice among tokens is made as a
/// parse would make it. After that it is the preferred token.
pub fn read_all<S: TokenInput>(parser: &mut Parser<S>) -> (Vec<Lexeme<S::Payload>>, Spellings) {
    let mut tokens = Vec::new();
    let mut spellings = Spellings::new();
    if S::CHOOSES {
        tokens = parser.read_valid();
    }
    loop {
        parser.fetch();
        if parser.next.kind > parser.tables.invalid() {
            spellings.insert(parser.next.start, parser.source.spellings(&parser.next));
            parser.settle_anyhow();
        }
        if parser.next.kind == END {
            let end = Lexeme {
                payload: Default::default(),
                ..parser.next
            };
            tokens.push(end);
            return (tokens, spellings);
        }
        tokens.push(parser.advance());
    }
}

/// Tries tokens on the stacks, and leaves those as they were.
pub struct Probe<'a> {
    pub gss: &'a mut Gss,
    pub tables: &'a Tables<'a>,
    pub bottom: &'a [u32],
}

impl Probe<'_> {
    /// The frontier after a spelling of the token: 0 is the token itself, and 1 its first other.
    fn take(
        &mut self,
        mut frontier: Frontier,
        (own, others): Upcoming,
        spelling: usize,
    ) -> Option<Frontier> {
        let other = spelling
            .checked_sub(1)
            .map_or(&[][..], |number| &others[number]);
        let own = (spelling == 0).then_some(own);
        for kind in own.into_iter().chain(other.iter().map(|token| token.kind)) {
            if !self
                .gss
                .reduce::<false>(self.tables, self.bottom, frontier, kind)
            {
                return None;
            }
            frontier = self.gss.shift(0);
        }
        Some(frontier)
    }

    fn tentatively<T>(&mut self, trial: impl FnOnce(&mut Probe) -> T) -> T {
        let Probe { tables, bottom, .. } = *self;
        self.gss.tentatively(|gss| {
            trial(&mut Probe {
                gss,
                tables,
                bottom,
            })
        })
    }
    /// The spelling of the first token with which most of the tokens fit.
    pub fn best_spelling(&mut self, frontier: &Frontier, tokens: &[Upcoming]) -> usize {
        let fitting = |probe: &mut Probe, spelling: usize| {
            let Some(mut frontier) = probe.take(frontier.clone(), tokens[0], spelling) else {
                return 0;
            };
            for (taken, &token) in tokens.iter().enumerate().skip(1) {
                let mut spellings = 0..=token.1.len();
                match spellings.find_map(|each| probe.take(frontier.clone(), token, each)) {
                    Some(next) => frontier = next,
                    None => return taken,
                }
            }
            tokens.len()
        };
        let spellings = (0..=tokens[0].1.len()).rev();
        let best = spellings.max_by_key(|&each| self.tentatively(|probe| fitting(probe, each)));
        best.unwrap_or(0)
    }

    /// How many of the tokens the parser takes from `frontier`; `usize::MAX` if it accepts.
    pub fn reach<'a>(
        &mut self,
        mut frontier: Frontier,
        mut tokens: impl Iterator<Item = Upcoming<'a>> + Clone,
    ) -> usize {
        self.tentatively(|probe| {
            let mut taken = 0;
            while let Some(token) = tokens.next() {
                let mut spelling = 0;
                if !token.1.is_empty() {
                    let near: Vec<_> = [token]
                        .into_iter()
                        .chain(tokens.clone().take(FORESIGHT))
                        .collect();
                    spelling = probe.best_spelling(&frontier, &near);
                }
                match probe.take(frontier, token, spelling) {
                    None => break,
                    Some(_) if token.0 == END => return usize::MAX,
                    Some(next) => frontier = next,
                }
                taken += 1;
            }
            taken
        })
    }
}
