//! ANTLR's order of preference, as a filter that leaves one derivation in a parse forest.
//!
//! A top-down parser makes its decisions in the order of a tree's nodes, parents first, and takes the
//! earliest alternative that leads to a sentence. So of two derivations, the better one has the
//! earlier alternative at the first place where they differ. A left-recursive rule counts as a loop.
//! Its innermost operand comes first, and then one *iteration* for each operator. Going on with the
//! loop is preferred to leaving it.

use crate::disambiguate::comparison::{Comparison, Derivation, Next, Preference};
use crate::disambiguate::Step;
use crate::forest::sppf::{NodeId, PackedId, PackedNode, Sppf, PARTIAL};
use crate::prelude::*;
use crate::tables::{Order, Tables, NONE};
use alloc::collections::BTreeMap;

/// The level of an iteration that any operand may have, such as that of a list.
pub const UNLEVELLED: u32 = u32::MAX;

/// A node in a place that allows only iterations of the level `least` or higher.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Operand {
    node: NodeId,
    least: u32,
}

/// The best derivation of an operand.
#[derive(Clone, Copy)]
struct Pick {
    /// The number of its packed node, or `NONE` for a leaf.
    packed: PackedId,
    /// The lowest level among its iterations.
    floor: u32,
    /// It is false if every derivation has an operator whose level is too low for its place.
    is_valid: bool,
    /// Picks with the same derivation have the same identity.
    identity: NodeId,
}

/// Remembers the best derivation of each node. A node may be ranked only once it has all its packed
/// nodes.
#[derive(Default)]
pub struct Ranker {
    /// Nodes before this one belong to earlier nondeterministic regions, and are never ranked.
    first_node: usize,
    /// The pick for each node from there on, in a place that allows any iteration.
    picks: Vec<Option<Pick>>,
    /// The picks for the operands whose node's own pick has an iteration of too low a level.
    narrowed: BTreeMap<Operand, Pick>,
    todo: Vec<Operand>,
    /// In a forest where several nodes may have the same derivation, a number for each derivation.
    identities: Option<BTreeMap<(u32, NodeId, NodeId), NodeId>>,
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

    /// The leaves and the reductions of the best derivation of `root`, and whether all its operators
    /// are allowed in their places. The forest may hold copies of nodes, as predicates leave it.
    pub fn best_steps(
        &mut self,
        tables: &Tables,
        forest: &Sppf,
        root: NodeId,
    ) -> (Vec<Step>, bool) {
        self.identities.get_or_insert_default();
        let mut judge = Judge {
            ranker: self,
            tables,
            forest,
        };
        let mut todo = vec![Operand {
            node: root,
            least: 0,
        }];
        let is_valid = judge.pick(todo[0]).is_valid;
        let mut steps = Vec::new();
        while let Some(operand) = todo.pop() {
            let Some(packed) = judge.packed_of(operand) else {
                steps.push(Step::Node(operand.node));
                continue;
            };
            if forest.node(operand.node).symbol != PARTIAL {
                steps.push(Step::Reduce(packed.production));
            }
            todo.extend(judge.parts(operand, packed).into_iter().flatten());
        }
        steps.reverse();
        (steps, is_valid)
    }

    /// Leaves each node of the best derivation of `root` with only the packed node that it has there.
    pub fn keep_best(&mut self, tables: &Tables, forest: &mut Sppf, root: NodeId) {
        let mut judge = Judge {
            ranker: self,
            tables,
            forest,
        };
        let mut todo = vec![Operand {
            node: root,
            least: 0,
        }];
        let mut kept = Vec::new();
        judge.pick(todo[0]);
        while let Some(operand) = todo.pop() {
            if let Some(packed) = judge.packed_of(operand) {
                kept.push((operand.node, judge.pick(operand).packed));
                todo.extend(judge.parts(operand, packed).into_iter().flatten());
            }
        }
        for (node, packed) in kept {
            forest.nodes[node].newest = packed;
            forest.packed_nodes[packed].older = PackedId::NONE;
        }
    }
}

impl Judge<'_> {
    /// Compares two nodes, unless the input that follows might rule the first one out.
    pub fn compare_nodes(&mut self, first: NodeId, second: NodeId) -> Option<Preference> {
        let operands = [first, second].map(|node| Operand { node, least: 0 });
        self.pick(operands[1]);
        self.is_safe(first).then(|| self.compare(operands))
    }

    /// Whether the node's best derivation is allowed wherever the node may come to stand.
    pub fn is_safe(&mut self, node: NodeId) -> bool {
        let pick = self.pick(Operand { node, least: 0 });
        pick.is_valid && pick.floor == UNLEVELLED
    }

    fn order(&self, packed: PackedNode) -> Order {
        self.tables.orders[packed.production as usize]
    }

    /// The operand's pick, or else the operand whose pick must be computed first.
    fn known(&self, operand: Operand) -> Result<Pick, Operand> {
        if self.forest.is_leaf(operand.node) {
            return Ok(Pick {
                packed: PackedId::NONE,
                floor: UNLEVELLED,
                is_valid: true,
                identity: operand.node,
            });
        }
        let picks = &self.ranker.picks;
        match picks.get(operand.node.index() - self.ranker.first_node) {
            Some(&Some(pick)) if pick.floor >= operand.least || !pick.is_valid => Ok(pick),
            Some(Some(_)) => self.ranker.narrowed.get(&operand).copied().ok_or(operand),
            _ => Err(Operand {
                least: 0,
                ..operand
            }),
        }
    }

    /// The packed node that has been picked for an operand, unless that is a leaf.
    fn packed_of(&self, operand: Operand) -> Option<PackedNode> {
        self.forest
            .packed_nodes
            .get(self.known(operand).ok()?.packed.index())
            .copied()
    }

    fn is_iteration(&self, operand: Operand, packed: PackedNode) -> bool {
        self.order(packed).level > 0 && self.forest.node(operand.node).symbol != PARTIAL
    }

    fn parts(&self, operand: Operand, packed: PackedNode) -> [Option<Operand>; 2] {
        let first = Operand {
            node: packed.first,
            least: if self.is_iteration(operand, packed) {
                operand.least
            } else {
                0
            },
        };
        let is_last =
            packed.rest != NodeId::NONE && self.forest.node(packed.rest).symbol != PARTIAL;
        let rest = Operand {
            node: packed.rest,
            least: if is_last {
                self.order(packed).operand
            } else {
                0
            },
        };
        [first, rest].map(|part| Some(part).filter(|part| part.node != NodeId::NONE))
    }

    /// The numbers of the node's packed nodes. To rule out cycles, a child that is as long as the
    /// node must be older than it. That always holds for the oldest packed node.
    fn packed_numbers(&self, node: NodeId) -> impl Iterator<Item = PackedId> + '_ {
        let forest = self.forest;
        let whole = forest.node(node);
        let may_cycle = move |part: NodeId| {
            part >= node
                && (forest.node(part).start, forest.node(part).end) == (whole.start, whole.end)
        };
        let older = |&packed: &PackedId| {
            Some(forest.packed_nodes[packed].older).filter(|&older| older != PackedId::NONE)
        };
        core::iter::successors(Some(whole.newest), older).filter(move |&packed| {
            !self.tables.cyclic || !forest.packed_nodes[packed].parts().any(may_cycle)
        })
    }

    /// Computes the picks of the children first, without recursion.
    fn pick(&mut self, wanted: Operand) -> Pick {
        let mut todo = core::mem::take(&mut self.ranker.todo);
        loop {
            let operand = match self.known(todo.last().copied().unwrap_or(wanted)) {
                Err(operand) => operand,
                Ok(_) if todo.pop().is_some() => continue,
                Ok(pick) => {
                    self.ranker.todo = todo;
                    return pick;
                }
            };
            let waiting = todo.len();
            for packed in self.packed_numbers(operand.node) {
                let parts = self
                    .parts(operand, self.forest.packed_nodes[packed])
                    .into_iter()
                    .flatten();
                todo.extend(parts.filter(|&part| self.known(part).is_err()));
            }
            if todo.len() > waiting {
                continue;
            }
            let mut pick = self.best(operand);
            if self.ranker.identities.is_some() {
                pick.identity = self.identify(operand, pick);
            }
            let ranker = &mut *self.ranker;
            if operand.least > 0 {
                ranker.narrowed.insert(operand, pick);
            } else {
                ranker
                    .picks
                    .resize(self.forest.nodes.len() - ranker.first_node, None);
                ranker.picks[operand.node.index() - ranker.first_node] = Some(pick);
            }
        }
    }

    /// The best packed node of an operand whose children all have their picks.
    fn best(&self, operand: Operand) -> Pick {
        let candidate = |number: PackedId| {
            let packed = self.forest.packed_nodes[number];
            let [first, rest] = self
                .parts(operand, packed)
                .map(|part| self.known(part?).ok());
            let floor = match first.filter(|_| self.is_iteration(operand, packed)) {
                Some(first) => first.floor.min(self.order(packed).level),
                None => UNLEVELLED,
            };
            let is_valid =
                floor >= operand.least && first.into_iter().chain(rest).all(|part| part.is_valid);
            Pick {
                packed: number,
                floor,
                is_valid,
                identity: operand.node,
            }
        };
        let better = |one: Pick, other: Pick| {
            let tops = [one, other].map(|pick| Some(self.forest.packed_nodes[pick.packed]));
            let is_first = match one.is_valid == other.is_valid {
                true => self.compare_packed([operand; 2], tops).is_first,
                false => one.is_valid,
            };
            if is_first {
                one
            } else {
                other
            }
        };
        self.packed_numbers(operand.node)
            .map(candidate)
            .reduce(better)
            .expect("a node has a packed node")
    }

    /// Numbers derivations from the top down, so that none has the number of a leaf.
    fn identify(&mut self, operand: Operand, pick: Pick) -> NodeId {
        let packed = self.forest.packed_nodes[pick.packed];
        let identity = |part: Option<Operand>| Some(self.known(part?).ok()?.identity);
        let [first, rest] = self
            .parts(operand, packed)
            .map(|part| identity(part).unwrap_or(NodeId::NONE));
        let known = self.ranker.identities.get_or_insert_default();
        let fresh = NodeId::from_raw(NONE - 1 - known.len() as u32);
        *known
            .entry((packed.production, first, rest))
            .or_insert(fresh)
    }

    /// The top of the derivation of an operand by one of its packed nodes. A leaf has none.
    fn derivation(
        &self,
        operand: Operand,
        packed: Option<PackedNode>,
    ) -> Derivation<[Option<Operand>; 2]> {
        let identity = |operand: Operand| match self.ranker.identities {
            Some(_) => self
                .known(operand)
                .map_or(operand.node, |pick| pick.identity),
            None => operand.node,
        };
        let parts = packed.map_or([None; 2], |packed| self.parts(operand, packed));
        Derivation {
            handle: parts,
            node: identity(operand),
            end: self.forest.node(operand.node).end,
            production: packed.map_or(NONE, |packed| packed.production),
            is_left_recursive: packed.is_some_and(|packed| self.is_iteration(operand, packed)),
            children: parts.map(|part| part.map_or(NodeId::NONE, identity)),
        }
    }

    fn compare(&self, operands: [Operand; 2]) -> Preference {
        self.compare_packed(operands, operands.map(|operand| self.packed_of(operand)))
    }

    fn compare_packed(&self, operands: [Operand; 2], tops: [Option<PackedNode>; 2]) -> Preference {
        let mut comparison =
            Comparison::new([0, 1].map(|side| self.derivation(operands[side], tops[side])));
        loop {
            let (sides, child) = match comparison.step(self.tables.orders) {
                Next::Stop(preference) => return preference,
                Next::Shorten(side) => (side..side + 1, 0),
                Next::Descend(child) => (0..2, child),
            };
            for side in &mut comparison.sides[sides] {
                let operand = side.handle[child].expect("the comparison has seen this child");
                *side = self.derivation(operand, self.packed_of(operand));
            }
        }
    }
}
