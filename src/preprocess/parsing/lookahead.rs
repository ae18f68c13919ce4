//! Which tokens may come after a piece of the output, as far as that can be told cheaply.

use super::lexing::{CarryId, Lexing, Window};
use crate::preprocess::bdd::{Bdd, Cond, ALWAYS, NEVER};
use crate::preprocess::output::Output;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// How many pieces are looked at under a stack's condition. Past them, every later piece counts.
const MOST_PIECES: usize = 24;
/// The same holds once more pieces than this have been found.
const MOST_FOUND: usize = 3;
/// How often the search may go on with another carry.
const MOST_CARRIES: usize = 4;

type Kinds = Rc<[u32]>;

/// How the lexer begins a piece.
#[derive(Clone)]
enum Beginning {
    Tokens(Kinds),
    /// It finds no token, and goes on with this carry.
    Nothing(CarryId),
}

#[derive(Default)]
pub struct NextTokens {
    beginnings: FxHashMap<(CarryId, usize), Beginning>,
    /// For a carry and a piece, the kinds that can be the first at or after it, if they are known.
    unconditional: FxHashMap<(CarryId, usize), Option<Kinds>>,
}

impl NextTokens {
    /// The kinds that may be the first from a piece on under `cond`, and whether that depends on
    /// the configuration. It is `None` if a token may span many pieces.
    pub fn kinds(
        &mut self,
        lexing: &Lexing,
        output: &Output,
        carry: CarryId,
        first: usize,
        mut cond: Cond,
        bdd: &mut Bdd,
    ) -> Option<(Vec<u32>, bool)> {
        let (mut kinds, mut found) = (Vec::new(), 0);
        let last = (first + MOST_PIECES).min(output.pieces.len());
        for (number, piece) in (first..).zip(&output.pieces[first..last]) {
            let rest = bdd.and(cond, !piece.cond);
            if rest != cond {
                match self.beginning(lexing, output, carry, number) {
                    Beginning::Nothing(after) if after == carry => continue,
                    Beginning::Nothing(after) => kinds.extend(
                        self.from(lexing, output, after, number + 1, MOST_CARRIES)?
                            .iter(),
                    ),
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
            let later = self.from(
                lexing,
                output,
                carry,
                if found > MOST_FOUND { first } else { last },
                MOST_CARRIES,
            )?;
            found += later.len();
            kinds.extend(later.iter());
        }
        Some((kinds, found > 1))
    }

    /// A number past the last piece stands for the end of the input.
    fn beginning(
        &mut self,
        lexing: &Lexing,
        output: &Output,
        carry: CarryId,
        number: usize,
    ) -> Beginning {
        let find = || {
            let window = Window::new(lexing, carry, output.pieces.get(number), output);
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
    fn from(
        &mut self,
        lexing: &Lexing,
        output: &Output,
        carry: CarryId,
        first: usize,
        depth: usize,
    ) -> Option<Kinds> {
        let mut own: Vec<Kinds> = Vec::new();
        let mut later = loop {
            let number = first + own.len();
            if let Some(known) = self.unconditional.get(&(carry, number)) {
                break known.clone();
            }
            let is_certain = output
                .pieces
                .get(number)
                .is_none_or(|piece| piece.cond == ALWAYS);
            let kinds = match self.beginning(lexing, output, carry, number) {
                Beginning::Nothing(after) if after == carry => {
                    own.push(Kinds::default());
                    continue;
                }
                Beginning::Nothing(_) if depth == 0 => None,
                Beginning::Nothing(after) => {
                    self.from(lexing, output, after, number + 1, depth - 1)
                }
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
