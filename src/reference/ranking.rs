//! Orders among derivations. Each order spells a derivation as a sequence of numbers, and prefers
//! the sequence that is less at the first difference.

use super::ascent::Chart;
use super::lattice::{Edge, EdgeId};
use index_vec::IndexVec;
use std::cmp::Ordering;
use yard_runtime::forest::sppf::{NodeId, PackedId, PackedNode, Sppf};

/// How an exit counts in ANTLR's order.
#[derive(Clone, Copy)]
pub struct Decision {
    /// Among the exits of its node.
    pub rank: u32,
    /// Whether it begins a left-recursive alternative, which ANTLR reads as one more turn of a loop.
    pub is_turn: bool,
    pub is_lazy: bool,
}

#[derive(Clone, Copy)]
enum Order<'a> {
    /// The least sum of the tokens' ranks, and then those ranks from left to right.
    Tokens(&'a dyn Fn(NodeId) -> u32),
    /// ANTLR's decisions from left to right, by the number of the exit.
    Decisions(&'a [Decision]),
    /// The earlier alternative, then the longer left part, and then the same for each child.
    Alternatives,
}

/// A part of a spelling.
#[derive(Clone, Copy, PartialEq)]
enum Term {
    Number(u32, u32),
    Node(NodeId),
    /// A left operand, which is spelled without the decision to end its loop.
    Operand(NodeId),
}

struct Ranking<'a> {
    forest: &'a Sppf,
    order: Order<'a>,
    /// For each node that has been ranked, its best packed node with the sum of its tokens' ranks.
    best: Vec<Option<(PackedNode, u64)>>,
}

impl<'a> Ranking<'a> {
    /// Only [`Order::Tokens`] can rank a cyclic forest.
    fn new(forest: &'a Sppf, roots: &[NodeId], order: Order<'a>) -> Self {
        let mut ranking = Ranking {
            forest,
            order,
            best: vec![None; forest.nodes.len()],
        };
        let (nodes, has_cycle) = forest.postorder(roots);
        loop {
            let mut has_changed = false;
            for &node in &nodes {
                for packed in forest.packed_nodes(node) {
                    has_changed |= ranking.offer(node, packed);
                }
            }
            if !has_cycle || !has_changed {
                return ranking;
            }
        }
    }

    /// Takes the packed node as the best of `node` if it is better, and says whether anything changed.
    fn offer(&mut self, node: NodeId, packed: PackedNode) -> bool {
        let Some(sum) = packed
            .parts()
            .map(|part| self.sum(part))
            .sum::<Option<u64>>()
        else {
            return false;
        };
        let is_better = self.best[node.index()].is_none_or(|(known, least)| {
            let order = sum.cmp(&least).then_with(|| self.compare(packed, known));
            order == Ordering::Less
        });
        if is_better {
            self.best[node.index()] = Some((packed, sum));
        }
        is_better
    }

    fn sum(&self, node: NodeId) -> Option<u64> {
        match self.order {
            Order::Tokens(rank) if self.forest.is_leaf(node) => Some(rank(node).into()),
            _ if self.forest.is_leaf(node) => Some(0),
            _ => self.best[node.index()].map(|best| best.1),
        }
    }

    fn best(&self, node: NodeId) -> PackedNode {
        let best = self.best[node.index()];
        best.expect("a packed node is offered once its parts are ranked")
            .0
    }

    fn compare(&self, one: PackedNode, other: PackedNode) -> Ordering {
        let mut sides = [Vec::new(), Vec::new()];
        self.spell(one, true, &mut sides[0]);
        self.spell(other, true, &mut sides[1]);
        self.compare_terms(sides)
    }

    /// Each side has its next term last.
    fn compare_terms(&self, mut sides: [Vec<Term>; 2]) -> Ordering {
        loop {
            match [sides[0].last().copied(), sides[1].last().copied()] {
                [Some(one), Some(other)] if one == other => {
                    sides[0].pop();
                    sides[1].pop();
                }
                [Some(Term::Number(a, b)), Some(Term::Number(c, d))] => return (a, b).cmp(&(c, d)),
                _ if self.open(&mut sides[0]) | self.open(&mut sides[1]) => {}
                _ => return sides[0].len().cmp(&sides[1].len()),
            }
        }
    }

    /// If the next term is a node, puts the spelling of its best derivation in its place.
    fn open(&self, terms: &mut Vec<Term>) -> bool {
        let Some(&term @ (Term::Node(node) | Term::Operand(node))) = terms.last() else {
            return false;
        };
        terms.pop();
        match (self.forest.is_leaf(node), self.order) {
            (true, Order::Tokens(rank)) => terms.push(Term::Number(rank(node), 0)),
            (true, _) => {}
            (false, _) => self.spell(self.best(node), term == Term::Node(node), terms),
        }
        true
    }

    /// Pushes the terms of a packed node, with the first one last.
    fn spell(&self, packed: PackedNode, is_whole: bool, terms: &mut Vec<Term>) {
        let from = terms.len();
        match self.order {
            Order::Tokens(_) => terms.extend(packed.parts().map(Term::Node)),
            Order::Decisions(decisions) => {
                // Ending a loop comes after an ordinary turn, and before a lazy one.
                let decision = decisions[packed.production as usize];
                if decision.is_turn {
                    let turn = Term::Number(if decision.is_lazy { 2 } else { 0 }, decision.rank);
                    terms.extend([Term::Operand(packed.first), turn, Term::Node(packed.rest)]);
                } else {
                    terms.push(Term::Number(1, decision.rank));
                    terms.extend(packed.parts().map(Term::Node));
                }
                terms.extend(is_whole.then_some(Term::Number(1, 0)));
            }
            Order::Alternatives => {
                let next =
                    |step: &PackedNode| (step.rest != NodeId::NONE).then(|| self.best(step.rest));
                let steps = std::iter::successors(Some(packed), next);
                let children = steps.clone().filter_map(|step| step.parts().next());
                terms.extend(steps.map(|step| {
                    let end = step.parts().next().map(|first| self.forest.node(first).end);
                    Term::Number(step.production, u32::MAX - end.unwrap_or(0))
                }));
                terms.extend(children.map(Term::Node));
            }
        }
        terms[from..].reverse();
    }
}

/// Of the tokenisations that give a sentence, the preferred one. The end of the input is its last edge.
pub fn best_tokens(chart: &Chart, edges: &IndexVec<EdgeId, Edge>) -> Vec<EdgeId> {
    let forest = &chart.forest;
    let edge = |place: u32| chart.places[place as usize].edge;
    let rank = |leaf: NodeId| edges[edge(forest.node(leaf).start)].rank;
    let ranking = Ranking::new(forest, &chart.roots, Order::Tokens(&rank));
    let path = |&root: &NodeId| {
        let mut path = Vec::new();
        let mut todo = vec![root];
        while let Some(node) = todo.pop() {
            if forest.is_leaf(node) {
                path.push(edge(forest.node(node).start));
            } else {
                let best = ranking.best(node);
                todo.extend(
                    [best.rest, best.first]
                        .into_iter()
                        .filter(|&n| n != NodeId::NONE),
                );
            }
        }
        path.push(edge(forest.node(root).end));
        path
    };
    let key = |path: &Vec<EdgeId>| {
        let ranks: Vec<u64> = path.iter().map(|&edge| edges[edge].rank.into()).collect();
        (ranks.iter().sum::<u64>(), ranks)
    };
    let paths = chart.roots.iter().map(path);
    paths.min_by_key(key).unwrap_or_default()
}

/// Leaves each node with just the packed node that ANTLR would take. The forest has no cycle.
pub fn keep_first_decisions(forest: &mut Sppf, root: NodeId, decisions: &[Decision]) {
    let best = Ranking::new(forest, &[root], Order::Decisions(decisions)).best;
    for (node, best) in (0..).map(NodeId::new).zip(best) {
        if let Some((packed, _)) = best {
            replace_packed(forest, node, &[packed]);
        }
    }
}

/// Derivations that declare other names lie in different nodes, although their rule and their span
/// may be the same. This lists the preferred one first, since a reader of the forest sees a tie.
pub fn list_preferred_first(forest: &mut Sppf, root: NodeId) {
    let (nodes, has_cycle) = forest.postorder(&[root]);
    if has_cycle {
        return;
    }
    let ranking = Ranking::new(forest, &[root], Order::Alternatives);
    let sorted = |node: NodeId| {
        let mut all: Vec<PackedNode> = forest.packed_nodes(node).collect();
        all.sort_by(|&one, &other| ranking.compare(one, other));
        (all.len() > 1).then_some((node, all))
    };
    let lists: Vec<_> = nodes.into_iter().filter_map(sorted).collect();
    for (node, all) in lists {
        replace_packed(forest, node, &all);
    }
}

fn replace_packed(forest: &mut Sppf, node: NodeId, all: &[PackedNode]) {
    forest.nodes[node].newest = PackedId::NONE;
    for packed in all.iter().rev() {
        forest.add_packed(node, packed.production, packed.first, packed.rest);
    }
}
