//! Turns an automaton into a regular expression by state elimination (Brzozowski and McCluskey,
//! 1963).

use indexmap::IndexSet;
use regex_syntax::hir::{Hir, HirKind, Repetition};
use std::collections::{BTreeMap, BTreeSet};

struct Edge {
    hir: Hir,
    /// The number of character classes in the expression.
    size: usize,
}

/// An automaton whose edges are expressions. There is at most one from a state to another.
#[derive(Default)]
pub struct Graph {
    edges: BTreeMap<(usize, usize), Edge>,
}

fn repeated(sub: Hir, max: Option<u32>) -> Hir {
    Hir::repetition(Repetition {
        min: 0,
        max,
        greedy: true,
        sub: sub.into(),
    })
}

impl Graph {
    /// The expression for all paths from `first` to `last`. No edge may enter `first` or leave
    /// `last`. Returns `None` if the expression grows beyond `most` character classes.
    pub fn solve(mut self, first: usize, last: usize, most: usize) -> Option<Hir> {
        let states: BTreeSet<usize> = self
            .edges
            .keys()
            .flat_map(|&(from, to)| [from, to])
            .collect();
        let mut left: Vec<usize> = states
            .into_iter()
            .filter(|state| ![first, last].contains(state))
            .collect();
        while !left.is_empty() {
            let state = left.remove(self.cheapest(&left));
            self.eliminate(state);
            if self.edges.values().map(|edge| edge.size).sum::<usize>() > most {
                return None;
            }
        }
        Some(
            self.edges
                .remove(&(first, last))
                .map_or_else(Hir::fail, |edge| edge.hir),
        )
    }

    pub fn add(&mut self, from: usize, to: usize, hir: Hir) {
        self.join(from, to, Edge { hir, size: 1 });
    }

    fn join(&mut self, from: usize, to: usize, mut new: Edge) {
        if let Some(old) = self.edges.remove(&(from, to)) {
            new.size += old.size;
            new.hir = match (old.hir.kind(), new.hir.kind()) {
                (HirKind::Empty, _) => repeated(new.hir, Some(1)),
                (_, HirKind::Empty) => repeated(old.hir, Some(1)),
                _ => Hir::alternation(vec![old.hir, new.hir]),
            };
        }
        self.edges.insert((from, to), new);
    }

    /// The position of the state whose elimination adds least to the size of the expressions.
    fn cheapest(&self, states: &[usize]) -> usize {
        #[derive(Clone, Copy, Default)]
        struct Side {
            count: usize,
            size: usize,
        }
        let mut sides: BTreeMap<usize, [Side; 2]> = BTreeMap::new();
        for (&(from, to), edge) in self.edges.iter().filter(|((from, to), _)| from != to) {
            for (state, side) in [(to, 0), (from, 1)] {
                let side = &mut sides.entry(state).or_default()[side];
                side.count += 1;
                side.size += edge.size;
            }
        }
        let growth = |at: &usize| {
            let state = states[*at];
            let [into, out] = sides.get(&state).copied().unwrap_or_default();
            let round = self.edges.get(&(state, state)).map_or(0, |edge| edge.size);
            into.size * out.count.saturating_sub(1)
                + out.size * into.count.saturating_sub(1)
                + round * (into.count * out.count).saturating_sub(1)
        };
        (0..states.len()).min_by_key(growth).unwrap_or(0)
    }

    fn eliminate(&mut self, state: usize) {
        let round = self.edges.remove(&(state, state));
        let round_size = round.as_ref().map_or(0, |edge| edge.size);
        let round = round.map_or(Hir::empty(), |edge| repeated(edge.hir, None));
        let touching = self
            .edges
            .keys()
            .filter(|(from, to)| *from == state || *to == state);
        let mut into = Vec::new();
        let mut out = Vec::new();
        for (from, to) in touching.copied().collect::<IndexSet<_>>() {
            let edge = self.edges.remove(&(from, to)).expect("it was just listed");
            if to == state {
                into.push((from, edge));
            } else {
                out.push((to, edge));
            }
        }
        for (from, before) in &into {
            for (to, after) in &out {
                let hir = Hir::concat(vec![before.hir.clone(), round.clone(), after.hir.clone()]);
                let size = before.size + round_size + after.size;
                self.join(*from, *to, Edge { hir, size });
            }
        }
    }
}
