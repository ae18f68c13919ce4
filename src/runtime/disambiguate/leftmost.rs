//! ANTLR's choice among derivations, made on a forest.
//!
//! A top-down parser makes its decisions in the order of a tree's nodes, parents first, and takes the
//! earliest option that leads to a sentence. So of two derivations the better is that with the
//! earlier option at the first place where they differ. A left-recursive rule counts as a loop: its
//! innermost part comes first, and then each *turn*, where going on comes before stopping.

use crate::forest::sppf::{PackedNode, Sppf, PARTIAL};
use crate::prelude::*;
use crate::tables::{Tables, NONE};
use alloc::collections::BTreeMap;

/// The level of a turn that any operand may take, as that of a list.
pub const UNLEVELLED: u32 = u32::MAX;

/// A production's place among the decisions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Order {
    /// Among its rule's turns, or among the others.
    pub rank: u32,
    /// Of a turn; the tighter, the higher. It is 0 for any other production.
    pub level: u32,
    /// The least level of the turns that its last symbol may have.
    pub operand: u32,
    /// Whether stopping comes before this turn.
    pub is_lazy: bool,
}

pub const fn order(rank: u32, level: u32, operand: u32, is_lazy: bool) -> Order {
    Order {
        rank,
        level,
        operand,
        is_lazy,
    }
}

/// A node, where only turns of some level or higher are allowed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Reading {
    node: u32,
    least: u32,
}

/// The best way to derive a reading.
#[derive(Clone, Copy)]
struct Pick {
    /// `NONE` for a leaf.
    way: u32,
    /// The lowest level among its turns.
    floor: u32,
    /// False if every way has an operator where it is too loose.
    is_valid: bool,
}

/// Which of two derivations of one symbol from one place is the better.
#[derive(Clone, Copy)]
pub struct Verdict {
    pub is_first: bool,
    /// False if one is the other with more turns: the shorter may yet go on.
    pub is_final: bool,
}

/// Invariant: a node is asked about only once it has all its ways.
#[derive(Default)]
pub struct Ranker {
    /// Nodes before this one belong to earlier stretches, and are never asked about.
    first_node: usize,
    /// For each node from there on, with any turn allowed.
    picks: Vec<Option<Pick>>,
    /// For the readings whose node's own pick has a turn that is too loose.
    narrowed: BTreeMap<Reading, Pick>,
    todo: Vec<Reading>,
}

/// A ranker, with what it ranks.
pub struct Judge<'a> {
    pub ranker: &'a mut Ranker,
    pub tables: &'a Tables<'a>,
    pub forest: &'a Sppf,
}

impl Ranker {
    pub fn begin(&mut self, first_node: usize) {
        self.first_node = first_node;
        self.picks.clear();
        self.narrowed.clear();
    }

    /// Leaves each node of the best derivation of `root` with just its way in that.
    pub fn keep_best(&mut self, tables: &Tables, forest: &mut Sppf, root: u32) {
        let mut judge = Judge {
            ranker: self,
            tables,
            forest,
        };
        let mut todo = vec![Reading {
            node: root,
            least: 0,
        }];
        let mut kept = Vec::new();
        judge.pick(todo[0]);
        while let Some(reading) = todo.pop() {
            if let Some(way) = judge.way(reading) {
                kept.push((reading.node, judge.pick(reading).way));
                todo.extend(judge.parts(reading, way).into_iter().flatten());
            }
        }
        for (node, way) in kept {
            forest.nodes[node as usize].newest = way;
            forest.ways[way as usize].older = NONE;
        }
    }
}

impl Judge<'_> {
    /// The verdict on two nodes, unless what comes later might rule the first out.
    pub fn compare_nodes(&mut self, first: u32, second: u32) -> Option<Verdict> {
        let readings = [first, second].map(|node| Reading { node, least: 0 });
        self.pick(readings[1]);
        self.is_safe(first).then(|| self.compare(readings))
    }

    /// Whether the node's best derivation is allowed wherever the node may come to stand.
    pub fn is_safe(&mut self, node: u32) -> bool {
        let pick = self.pick(Reading { node, least: 0 });
        pick.is_valid && pick.floor == UNLEVELLED
    }

    fn order(&self, way: PackedNode) -> Order {
        self.tables.orders[way.production as usize]
    }

    /// `Err` is the reading that must be picked for first.
    fn known(&self, reading: Reading) -> Result<Pick, Reading> {
        if self.forest.is_leaf(reading.node) {
            return Ok(Pick {
                way: NONE,
                floor: UNLEVELLED,
                is_valid: true,
            });
        }
        let picks = &self.ranker.picks;
        match picks.get(reading.node as usize - self.ranker.first_node) {
            Some(&Some(pick)) if pick.floor >= reading.least || !pick.is_valid => Ok(pick),
            Some(Some(_)) => self.ranker.narrowed.get(&reading).copied().ok_or(reading),
            _ => Err(Reading {
                least: 0,
                ..reading
            }),
        }
    }

    /// The way of a reading that has been picked for, unless it is a leaf.
    fn way(&self, reading: Reading) -> Option<PackedNode> {
        self.forest
            .ways
            .get(self.known(reading).ok()?.way as usize)
            .copied()
    }

    fn is_turn(&self, reading: Reading, way: PackedNode) -> bool {
        self.order(way).level > 0 && self.forest.node(reading.node).symbol != PARTIAL
    }

    fn parts(&self, reading: Reading, way: PackedNode) -> [Option<Reading>; 2] {
        let first = Reading {
            node: way.first,
            least: if self.is_turn(reading, way) {
                reading.least
            } else {
                0
            },
        };
        let is_last = way.rest != NONE && self.forest.node(way.rest).symbol != PARTIAL;
        let rest = Reading {
            node: way.rest,
            least: if is_last { self.order(way).operand } else { 0 },
        };
        [first, rest].map(|part| Some(part).filter(|part| part.node != NONE))
    }

    /// The numbers of the node's ways. In a cyclic grammar, a part that is as long as the whole must
    /// be older than it, which the oldest way's are.
    fn ways(&self, node: u32) -> impl Iterator<Item = u32> + '_ {
        let forest = self.forest;
        let whole = forest.node(node);
        let may_cycle = move |part: u32| {
            part >= node
                && (forest.node(part).start, forest.node(part).end) == (whole.start, whole.end)
        };
        let older =
            |&way: &u32| Some(forest.ways[way as usize].older).filter(|&older| older != NONE);
        core::iter::successors(Some(whole.newest), older).filter(move |&way| {
            !self.tables.cyclic || !forest.ways[way as usize].parts().any(may_cycle)
        })
    }

    /// Picks for the parts first, without recursion.
    fn pick(&mut self, wanted: Reading) -> Pick {
        let mut todo = core::mem::take(&mut self.ranker.todo);
        loop {
            let reading = match self.known(todo.last().copied().unwrap_or(wanted)) {
                Err(reading) => reading,
                Ok(_) if todo.pop().is_some() => continue,
                Ok(pick) => {
                    self.ranker.todo = todo;
                    return pick;
                }
            };
            let waiting = todo.len();
            for way in self.ways(reading.node) {
                let parts = self
                    .parts(reading, self.forest.ways[way as usize])
                    .into_iter()
                    .flatten();
                todo.extend(parts.filter(|&part| self.known(part).is_err()));
            }
            if todo.len() > waiting {
                continue;
            }
            let pick = self.best(reading);
            let ranker = &mut *self.ranker;
            if reading.least > 0 {
                ranker.narrowed.insert(reading, pick);
            } else {
                ranker
                    .picks
                    .resize(self.forest.nodes.len() - ranker.first_node, None);
                ranker.picks[reading.node as usize - ranker.first_node] = Some(pick);
            }
        }
    }

    /// All parts of the reading's ways have been picked for.
    fn best(&self, reading: Reading) -> Pick {
        let candidate = |number: u32| {
            let way = self.forest.ways[number as usize];
            let [first, rest] = self.parts(reading, way).map(|part| self.known(part?).ok());
            let floor = match first.filter(|_| self.is_turn(reading, way)) {
                Some(first) => first.floor.min(self.order(way).level),
                None => UNLEVELLED,
            };
            let is_valid =
                floor >= reading.least && first.into_iter().chain(rest).all(|part| part.is_valid);
            Pick {
                way: number,
                floor,
                is_valid,
            }
        };
        let better = |one: Pick, other: Pick| {
            let ways = [one, other].map(|pick| Some(self.forest.ways[pick.way as usize]));
            let is_first = match one.is_valid == other.is_valid {
                true => self.compare_ways([reading; 2], ways).is_first,
                false => one.is_valid,
            };
            if is_first {
                one
            } else {
                other
            }
        };
        self.ways(reading.node)
            .map(candidate)
            .reduce(better)
            .expect("a node has a way")
    }

    fn compare(&self, readings: [Reading; 2]) -> Verdict {
        self.compare_ways(readings, readings.map(|reading| self.way(reading)))
    }

    /// Goes down both derivations to their first difference. Nodes of one symbol that begin at one
    /// vertex and end alike are the same node.
    fn compare_ways(
        &self,
        mut readings: [Reading; 2],
        mut ways: [Option<PackedNode>; 2],
    ) -> Verdict {
        let end = |reading: Reading| self.forest.node(reading.node).end;
        let mut is_top = true;
        loop {
            // Each side's turn after the longest beginning that the two have in common.
            let mut turns: [Option<(Reading, PackedNode)>; 2] = [None; 2];
            let mut are_apart = true;
            while are_apart {
                let turn =
                    |side: usize| ways[side].filter(|&way| self.is_turn(readings[side], way));
                let longer = usize::from(end(readings[1]) > end(readings[0]));
                let Some((side, way)) = [longer, 1 - longer]
                    .into_iter()
                    .find_map(|side| Some((side, turn(side)?)))
                else {
                    break;
                };
                turns[side] = Some((readings[side], way));
                readings[side].node = way.first;
                ways[side] = self.way(readings[side]);
                are_apart = readings[0].node != readings[1].node;
            }
            let decided = |is_first: bool| Verdict {
                is_first,
                is_final: true,
            };
            let pair = match (are_apart, turns, ways) {
                (true, _, [Some(one), Some(other)]) => [(readings[0], one), (readings[1], other)],
                (true, _, _) => return decided(end(readings[0]) >= end(readings[1])),
                (false, [Some(one), Some(other)], _) => [one, other],
                (false, [one, other], _) => {
                    let is_lazy = one
                        .or(other)
                        .is_some_and(|(_, way)| self.order(way).is_lazy);
                    return Verdict {
                        is_first: one.is_some() != is_lazy,
                        is_final: !is_top,
                    };
                }
            };
            let [one, other] = pair.map(|(_, way)| way);
            if one.production != other.production {
                return decided(self.order(one).rank < self.order(other).rank);
            }
            let differing = usize::from(one.first == other.first);
            let [Some(first), Some(second)] =
                pair.map(|(reading, way)| self.parts(reading, way)[differing])
            else {
                return decided(true);
            };
            if first.node == second.node {
                return decided(true);
            }
            readings = [first, second];
            ways = readings.map(|reading| self.way(reading));
            is_top = false;
        }
    }
}
