//! Decides among tokens that all fit, by following each of them.
//!
//! The ways of cutting the text form a lattice: after `>>` the lexer may be one character on, or
//! two. A copy of the graph-structured stack runs over it until one stack is left. Of that stack's
//! derivations, the one that departs least from the longest match gives the tokens. The parser
//! itself then reads just those, so no tree or value knows of the others.

use crate::forest::sppf::{Sppf, TOKEN};
use crate::glr::gss::{Frontier, Gss, Shift};
use crate::input::Lexeme;
use crate::prelude::*;
use crate::tables::{Tables, END, NONE};

/// A token that could come next, and the lexer's state after it.
pub struct Offer<L> {
    pub token: Lexeme<()>,
    pub after: L,
    /// Where the lexer then is.
    pub reach: usize,
}

#[derive(Clone, Copy)]
pub struct Decision {
    pub start: usize,
    pub kind: u32,
}

/// A token in the trial's forest, whose node holds its number.
struct Leaf {
    decision: Decision,
    /// How many offers were preferred to it.
    rank: u64,
}

/// A point of the lattice, with the stacks that have shifted a token that ends there.
struct Point<L> {
    state: L,
    reach: usize,
    arrivals: Vec<(Shift, u32)>,
}

struct Trial {
    gss: Gss,
    /// Older nodes belong to the parser, and hold no decision.
    first_node: u32,
    leaves: Vec<Leaf>,
}

/// The tokens from the parser's place on, as far as the choice there reaches. If no choice leads to
/// a sentence, they are those that get furthest. `offers` gives what may follow a lexer's state,
/// the preferred first.
pub fn decide<L: PartialEq>(
    tables: &Tables,
    stack: &[u32],
    gss: &Gss,
    mut frontier: Frontier,
    first: Vec<Offer<L>>,
    mut offers: impl FnMut(L) -> Vec<Offer<L>>,
) -> Vec<Decision> {
    let mut trial = Trial {
        gss: gss.clone(),
        first_node: 0,
        leaves: Vec::new(),
    };
    // A parser that keeps no forest labels every edge 0.
    trial.first_node = trial.gss.forest.add_node(TOKEN, 0, 0, NONE) + 1;
    let most = trial.gss.size().saturating_add(tables.forest_limit);
    let mut points: Vec<Point<L>> = Vec::new();
    let mut offered = first;
    let mut accepted: Vec<Vec<u32>> = Vec::new();
    loop {
        for (rank, offer) in offered.into_iter().enumerate() {
            let gss = &mut trial.gss;
            gss.gap = offer.token.gap;
            if !gss.reduce::<true>(tables, stack, frontier.clone(), offer.token.kind) {
                continue;
            }
            let leaf = trial.add_leaf(&offer.token, rank);
            if offer.token.kind == END {
                let mut labels = trial.gss.some_labels(trial.gss.shifts[0].vertex);
                labels.push(leaf);
                accepted.push(labels);
                continue;
            }
            let arrivals = trial.gss.shifts.iter().map(|&shift| (shift, leaf));
            match points.iter_mut().find(|point| point.state == offer.after) {
                Some(point) => point.arrivals.extend(arrivals),
                None => points.push(Point {
                    state: offer.after,
                    reach: offer.reach,
                    arrivals: arrivals.collect(),
                }),
            }
        }
        let Some(nearest) = (0..points.len()).min_by_key(|&point| points[point].reach) else {
            break;
        };
        let point = points.remove(nearest);
        frontier = trial.gss.shift_each(&point.arrivals);
        let is_settled = points.is_empty()
            && accepted.is_empty()
            && frontier.len() == 1
            && trial
                .gss
                .single_path(frontier.start, &mut Vec::new())
                .is_some();
        if is_settled || trial.gss.size() > most {
            break;
        }
        offered = offers(point.state);
    }
    if accepted.is_empty() {
        accepted.push(trial.gss.some_labels(frontier.start));
    }
    trial.cheapest(&accepted)
}

impl Trial {
    fn add_leaf(&mut self, token: &Lexeme<()>, rank: usize) -> u32 {
        let number = self.leaves.len() as u32;
        self.leaves.push(Leaf {
            decision: Decision {
                start: token.start,
                kind: token.kind,
            },
            rank: rank as u64,
        });
        self.gss.forest.add_node(TOKEN, 0, 0, number)
    }

    /// The tokens of the derivation with the least sum of ranks, among those of these stacks.
    fn cheapest(&self, stacks: &[Vec<u32>]) -> Vec<Decision> {
        let forest: &Sppf = &self.gss.forest;
        let first = self.first_node;
        // For each new node: its cost, and the parts that have it. A node's cost only falls when
        // its parts' costs are known, so the parts never lead back to it.
        let mut best: Vec<Option<(u64, [u32; 2])>> =
            vec![None; forest.nodes.len() - first as usize];
        let cost = |best: &[Option<(u64, [u32; 2])>], node: u32| match node {
            _ if node == NONE || node < first => Some(0),
            _ => best[(node - first) as usize].map(|known| known.0),
        };
        // Nodes are made nearly in order, so a few sweeps settle all.
        let mut has_changed = true;
        while core::mem::take(&mut has_changed) {
            for node in first..forest.nodes.len() as u32 {
                let of_ways = forest.ways(node).filter_map(|way| {
                    let sum = cost(&best, way.first)? + cost(&best, way.rest)?;
                    Some((sum, [way.first, way.rest]))
                });
                let found = match forest.node(node) {
                    leaf if leaf.symbol == TOKEN => {
                        Some((self.leaves[leaf.newest as usize].rank, [NONE; 2]))
                    }
                    _ if forest.is_leaf(node) => Some((0, [NONE; 2])),
                    _ => of_ways.min_by_key(|way| way.0),
                };
                if found.is_some_and(|found| cost(&best, node).is_none_or(|old| found.0 < old)) {
                    best[(node - first) as usize] = found;
                    has_changed = true;
                }
            }
        }
        let total = |labels: &&Vec<u32>| -> u64 {
            labels.iter().filter_map(|&node| cost(&best, node)).sum()
        };
        let mut todo = stacks.iter().min_by_key(total).cloned().unwrap_or_default();
        todo.reverse();
        let mut decisions = Vec::new();
        while let Some(node) = todo.pop() {
            if node == NONE || node < first {
                continue;
            }
            if forest.node(node).symbol == TOKEN {
                decisions.push(self.leaves[forest.node(node).newest as usize].decision);
            }
            if let Some((_, [left, right])) = best[(node - first) as usize] {
                todo.extend([right, left]);
            }
        }
        decisions
    }
}
