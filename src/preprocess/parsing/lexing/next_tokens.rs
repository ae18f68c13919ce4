//! Which tokens may come after a piece of the output, as far as that can be told cheaply.

use super::{CarryId, Lexing};
use crate::preprocess::bdd::{Bdd, Cond, ALWAYS, NEVER};
use crate::preprocess::output::Output;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// This many pieces are tested against a stack's condition. Any later piece is taken to be possible.
const MOST_PIECES: usize = 24;
/// The tests also end once more than this many pieces have passed them.
const MOST_FOUND: usize = 3;
/// How many pieces without a token may change the lexer's state before the search gives up.
const MOST_CARRIES: usize = 4;

type Kinds = Rc<[u32]>;

/// How the lexer begins a piece.
#[derive(Clone)]
enum Beginning {
    Tokens(Kinds),
    /// It finds no token, and goes on with this carry.
    Nothing(CarryId),
}

pub struct NextTokens<'a> {
    lexing: &'a Lexing<'a>,
    output: &'a Output,
    beginnings: FxHashMap<(CarryId, usize), Beginning>,
    /// For a carry and a piece, the kinds that can be the first at or after it, if they are known.
    unconditional: FxHashMap<(CarryId, usize), Option<Kinds>>,
    /// The size of `beginnings` past which the entries of earlier pieces are dropped.
    most_entries: usize,
}

impl<'a> NextTokens<'a> {
    pub fn new(lexing: &'a Lexing<'a>, output: &'a Output) -> Self {
        NextTokens {
            lexing,
            output,
            beginnings: FxHashMap::default(),
            unconditional: FxHashMap::default(),
            most_entries: 0,
        }
    }

    /// The kinds that may be the first from a piece on under `cond`, and whether that depends on
    /// the configuration. It is `None` if a token may span many pieces.
    pub fn kinds(
        &mut self,
        carry: CarryId,
        first: usize,
        mut cond: Cond,
        bdd: &mut Bdd,
    ) -> Option<(Vec<u32>, bool)> {
        if self.beginnings.len() > self.most_entries {
            self.beginnings.retain(|&(_, piece), _| piece >= first);
            self.unconditional.retain(|&(_, piece), _| piece >= first);
            self.most_entries = self.beginnings.len() + self.beginnings.capacity() / 2;
        }
        let (mut kinds, mut found, pieces) = (Vec::new(), 0, &self.output.pieces);
        let last = (first + MOST_PIECES).min(pieces.len());
        for (number, piece) in (first..).zip(&pieces[first..last]) {
            let rest = bdd.and(cond, !piece.cond);
            if rest != cond {
                match self.beginning(carry, number) {
                    Beginning::Nothing(after) if after == carry => continue,
                    Beginning::Nothing(after) => {
                        kinds.extend(&*self.at_or_after(after, number + 1, MOST_CARRIES)?)
                    }
                    Beginning::Tokens(own) => kinds.extend(own.iter()),
                }
                found += 1;
            }
            cond = rest;
            if cond == NEVER || found > MOST_FOUND {
                break;
            }
        }
        if cond != NEVER {
            let start = if found > MOST_FOUND { first } else { last };
            let later = self.at_or_after(carry, start, MOST_CARRIES)?;
            found += later.len();
            kinds.extend(later.iter());
        }
        Some((kinds, found > 1))
    }

    /// A number past the last piece stands for the end of the input.
    fn beginning(&mut self, carry: CarryId, number: usize) -> Beginning {
        let (lexing, output) = (self.lexing, self.output);
        let find = || {
            let window = lexing.window(carry, output.pieces.get(number), output);
            let (mut cursor, mut edges) = (window.start.clone(), Vec::new());
            lexing.reader(&window).edges(&mut cursor, &mut edges);
            match edges.is_empty() {
                true => Beginning::Nothing(lexing.carry_on(&window, cursor)),
                false => Beginning::Tokens(edges.iter().map(|edge| edge.token.kind).collect()),
            }
        };
        self.beginnings
            .entry((carry, number))
            .or_insert_with(find)
            .clone()
    }

    /// The kinds that can be the first at or after a piece, whatever the conditions are.
    fn at_or_after(&mut self, carry: CarryId, first: usize, depth: usize) -> Option<Kinds> {
        let mut own: Vec<Kinds> = Vec::new();
        let mut later = loop {
            let number = first + own.len();
            if let Some(known) = self.unconditional.get(&(carry, number)) {
                break known.clone();
            }
            let piece = self.output.pieces.get(number);
            let is_certain = piece.is_none_or(|piece| piece.cond == ALWAYS);
            let kinds = match self.beginning(carry, number) {
                Beginning::Nothing(after) if after == carry => {
                    own.push(Kinds::default());
                    continue;
                }
                Beginning::Nothing(_) if depth == 0 => None,
                Beginning::Nothing(after) => self.at_or_after(after, number + 1, depth - 1),
                Beginning::Tokens(kinds) => Some(kinds),
            };
            match kinds {
                Some(kinds) if !is_certain => own.push(kinds),
                last => break last,
            }
        };
        while let Some(kinds) = own.pop() {
            later = later.map(|known| {
                let new = || kinds.iter().filter(|kind| !known.contains(kind));
                match new().next() {
                    None => known.clone(),
                    Some(_) => known.iter().chain(new()).copied().collect(),
                }
            });
            self.unconditional
                .insert((carry, first + own.len()), later.clone());
        }
        later
    }
}
