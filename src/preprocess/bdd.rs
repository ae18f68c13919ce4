//! Binary decision diagrams with shared nodes and complement edges (Brace, Rudell and Bryant,
//! "Efficient implementation of a BDD package", 1990), in which a node tests a whole run of
//! variables (Bryant, "Chain reduction for binary and zero-suppressed decision diagrams", 2018).
//!
//! A list of conditional items asks for "some earlier item" and "some later item". Where each item
//! has a variable of its own, either is one node. Otherwise the first grows by a few nodes for each
//! item, as the newest variable is on top.

use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use yard_runtime::presence::Presence;

/// A set of configurations. Equal sets are equal values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cond(pub u32);

pub const ALWAYS: Cond = Cond(0);
pub const NEVER: Cond = Cond(1);

impl std::ops::Not for Cond {
    type Output = Cond;

    fn not(self) -> Cond {
        Cond(self.0 ^ 1)
    }
}

/// Variables count from 1.
pub type Variable = u32;
/// Variables with their values, which all hold.
pub type Cube = Vec<(Variable, bool)>;

/// The variables from `bottom` to `top`. It holds if any of them does.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Run {
    top: Variable,
    bottom: Variable,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    run: Run,
    low: Cond,
    high: Cond,
}

pub struct Bdd {
    nodes: Vec<Node>,
    known: FxHashMap<Node, u32>,
    conjunctions: FxHashMap<(Cond, Cond), Cond>,
    restrictions: FxHashMap<(Cond, Cond), Cond>,
    /// How many results those two have held, the forgotten ones too.
    steps: usize,
    most_nodes: usize,
}

/// The work that is allowed, for each node that is.
const STEPS_PER_NODE: usize = 8;
/// Results of one operation that are kept. Larger tables would only miss the processor's cache.
const MOST_REMEMBERED: usize = 1 << 20;

fn remember(results: &mut FxHashMap<(Cond, Cond), Cond>, operands: (Cond, Cond), result: Cond) {
    if results.len() >= MOST_REMEMBERED {
        results.clear();
    }
    results.insert(operands, result);
}

impl Run {
    fn of(variable: Variable) -> Run {
        Run {
            top: variable,
            bottom: variable,
        }
    }
}

impl Node {
    fn flipped(self, flip: u32) -> Node {
        Node {
            low: Cond(self.low.0 ^ flip),
            high: Cond(self.high.0 ^ flip),
            ..self
        }
    }
}

impl Bdd {
    pub fn new(most_nodes: usize) -> Bdd {
        let (known, conjunctions, restrictions) = Default::default();
        Bdd {
            nodes: vec![Node {
                run: Run::of(0),
                low: ALWAYS,
                high: ALWAYS,
            }],
            known,
            conjunctions,
            restrictions,
            steps: 0,
            most_nodes,
        }
    }

    /// Once this holds, results are wrong, and the caller must give up.
    pub fn is_full(&self) -> bool {
        self.nodes.len() > self.most_nodes || self.steps / STEPS_PER_NODE > self.most_nodes
    }

    pub fn variable(&mut self, variable: Variable) -> Cond {
        self.node(Run::of(variable), NEVER, ALWAYS)
    }

    fn node(&mut self, run: Run, low: Cond, high: Cond) -> Cond {
        if low == high {
            return low;
        }
        let below = self.root(low);
        let flip = high.0 & 1;
        let key = if low > NEVER && below.run.top + 1 == run.bottom && below.high == high {
            Node {
                run: Run {
                    top: run.top,
                    ..below.run
                },
                ..below
            }
        } else {
            Node { run, low, high }
        };
        let key = key.flipped(flip);
        let index = *self.known.entry(key).or_insert_with(|| {
            self.nodes.push(key);
            self.nodes.len() as u32 - 1
        });
        Cond(index << 1 | flip)
    }

    fn root(&self, cond: Cond) -> Node {
        self.nodes[cond.0 as usize >> 1].flipped(cond.0 & 1)
    }

    /// The longest run at the top whose variables neither condition tells apart.
    fn first_run(&self, a: Cond, b: Cond) -> Run {
        let a = self.root(a).run;
        let b = self.root(b).run;
        let top = a.top.max(b.top);
        let bottom = |run: Run| {
            if run.top == top {
                run.bottom
            } else {
                run.top + 1
            }
        };
        Run {
            top,
            bottom: bottom(a).max(bottom(b)),
        }
    }

    /// The condition where `run`, which is above it or begins its own, fails and where it holds.
    fn branches(&mut self, cond: Cond, run: Run) -> (Cond, Cond) {
        let Node {
            run: own,
            low,
            high,
        } = self.root(cond);
        if own.top != run.top {
            (cond, cond)
        } else if own == run {
            (low, high)
        } else {
            (
                self.node(
                    Run {
                        top: run.bottom - 1,
                        ..own
                    },
                    low,
                    high,
                ),
                high,
            )
        }
    }

    #[inline]
    pub fn and(&mut self, a: Cond, b: Cond) -> Cond {
        match (a.min(b), a.max(b)) {
            (ALWAYS, other) => other,
            (NEVER, _) => NEVER,
            (a, b) if a == b => a,
            (a, b) if a == !b => NEVER,
            (a, b) => self.conjoin(a, b),
        }
    }

    fn conjoin(&mut self, a: Cond, b: Cond) -> Cond {
        if let Some(known) = self
            .conjunctions
            .get(&(a, b))
            .copied()
            .or(self.is_full().then_some(NEVER))
        {
            return known;
        }
        let top = self.first_run(a, b);
        let (a_low, a_high) = self.branches(a, top);
        let (b_low, b_high) = self.branches(b, top);
        let low = self.and(a_low, b_low);
        let high = self.and(a_high, b_high);
        let both = self.node(top, low, high);
        self.steps += 1;
        remember(&mut self.conjunctions, (a, b), both);
        both
    }

    #[inline]
    pub fn or(&mut self, a: Cond, b: Cond) -> Cond {
        !self.and(!a, !b)
    }

    #[inline]
    pub fn overlap(&mut self, a: Cond, b: Cond) -> bool {
        self.and(a, b) != NEVER
    }

    pub fn any(&mut self, all: impl IntoIterator<Item = Cond>) -> Cond {
        all.into_iter().fold(NEVER, |any, each| self.or(any, each))
    }

    /// Where at least two of the conditions hold.
    pub fn repeated(&mut self, all: impl IntoIterator<Item = Cond>) -> Cond {
        let (mut seen, mut repeated) = (NEVER, NEVER);
        for cond in all {
            let again = self.and(seen, cond);
            (seen, repeated) = (self.or(seen, cond), self.or(repeated, again));
        }
        repeated
    }

    /// Takes the part of `cond` that lies in `other` out of it, and returns that part.
    #[inline]
    pub fn split_off(&mut self, cond: &mut Cond, other: Cond) -> Cond {
        let part = self.and(*cond, other);
        if part != NEVER {
            *cond = self.and(*cond, !other);
        }
        part
    }

    /// Adds configurations to those that a map has for a key. No key is added for none.
    pub fn add_to<K: Ord>(&mut self, map: &mut BTreeMap<K, Cond>, key: K, cond: Cond) {
        if cond != NEVER {
            let known = map.entry(key).or_insert(NEVER);
            *known = self.or(*known, cond);
        }
    }

    /// Divides `cond` until each of `parts` holds in all of a region or in none of it. It fails with
    /// the position of the part that makes more than `most` regions.
    pub fn regions(
        &mut self,
        cond: Cond,
        parts: impl Iterator<Item = Cond>,
        most: usize,
    ) -> Result<Vec<Cond>, usize> {
        let mut regions = vec![cond];
        let mut last = cond;
        for (position, part) in parts.enumerate() {
            if std::mem::replace(&mut last, part) == part {
                continue;
            }
            let halves = regions
                .iter()
                .flat_map(|&region| [(region, part), (region, !part)]);
            regions = halves
                .map(|(region, side)| self.and(region, side))
                .filter(|&half| half != NEVER)
                .collect();
            if regions.len() > most {
                return Err(position);
            }
        }
        Ok(regions)
    }

    /// A simpler condition that is the same wherever `context` holds (Coudert and Madre, 1990).
    pub fn within(&mut self, cond: Cond, context: Cond) -> Cond {
        if cond == context || cond == !context {
            return if cond == context { ALWAYS } else { NEVER };
        } else if cond <= NEVER || context <= NEVER || self.is_full() {
            return cond;
        } else if let Some(&known) = self.restrictions.get(&(cond, context)) {
            return known;
        }
        let top = self.first_run(cond, context);
        let simpler = match (self.branches(cond, top), self.branches(context, top)) {
            ((_, only), (NEVER, context)) | ((only, _), (context, NEVER)) => {
                self.within(only, context)
            }
            ((low, high), (low_context, high_context)) => {
                let either = self.or(low_context, high_context);
                let both = if low == high {
                    NEVER
                } else {
                    self.and(low_context, high_context)
                };
                // The run is not needed if the two branches agree wherever both matter.
                if self.and(low, both) == self.and(high, both) {
                    let merged = if low == high {
                        low
                    } else {
                        let parts = [self.and(low, low_context), self.and(high, high_context)];
                        self.any(parts)
                    };
                    self.within(merged, either)
                } else {
                    let low = self.within(low, low_context);
                    let high = self.within(high, high_context);
                    self.node(top, low, high)
                }
            }
        };
        self.steps += 1;
        remember(&mut self.restrictions, (cond, context), simpler);
        simpler
    }

    pub fn holds(&self, mut cond: Cond, value: impl Fn(Variable) -> bool) -> bool {
        while cond > NEVER {
            let Node { run, low, high } = self.root(cond);
            cond = if (run.bottom..=run.top).any(&value) {
                high
            } else {
                low
            };
        }
        cond == ALWAYS
    }

    /// The nodes of a condition, unless there are more than `most`.
    fn nodes_of(&self, cond: Cond, most: usize) -> Option<Vec<Node>> {
        let mut seen = FxHashSet::default();
        let mut nodes = Vec::new();
        let mut todo = vec![cond];
        while let Some(cond) = todo.pop() {
            if cond > NEVER && seen.insert(cond.0 >> 1) {
                let node = self.root(cond);
                nodes.push(node);
                todo.extend([node.low, node.high]);
            }
            if nodes.len() > most {
                return None;
            }
        }
        Some(nodes)
    }

    /// The number of its nodes, unless that is above `most`.
    pub fn size(&self, cond: Cond, most: usize) -> Option<usize> {
        self.nodes_of(cond, most).map(|nodes| nodes.len())
    }

    /// The variables that it depends on.
    pub fn support(&self, cond: Cond) -> FxHashSet<Variable> {
        let nodes = self.nodes_of(cond, usize::MAX).unwrap_or_default();
        let runs = nodes.iter().map(|node| node.run.bottom..=node.run.top);
        runs.flatten().collect()
    }

    /// The fewest variables that must differ from their defaults for the condition to hold.
    pub fn nearest(&self, cond: Cond, default: &impl Fn(Variable) -> bool) -> FxHashSet<Variable> {
        let mut known = FxHashMap::default();
        let mut changed = FxHashSet::default();
        let mut cond = cond;
        while cond > NEVER {
            let Node { run, low, high } = self.root(cond);
            let set: Vec<Variable> = (run.bottom..=run.top).filter(|&v| default(v)).collect();
            let by_low = self.distance(low, default, &mut known) + set.len();
            let by_high = self.distance(high, default, &mut known) + usize::from(set.is_empty());
            if by_low <= by_high {
                changed.extend(set);
                cond = low;
            } else {
                changed.extend(set.is_empty().then_some(run.bottom));
                cond = high;
            }
        }
        changed
    }

    /// The size of [`Bdd::nearest`].
    fn distance(
        &self,
        cond: Cond,
        default: &impl Fn(Variable) -> bool,
        known: &mut FxHashMap<Cond, usize>,
    ) -> usize {
        if cond <= NEVER {
            return if cond == ALWAYS { 0 } else { usize::MAX / 4 };
        } else if let Some(&distance) = known.get(&cond) {
            return distance;
        }
        let Node { run, low, high } = self.root(cond);
        let set = (run.bottom..=run.top).filter(|&v| default(v)).count();
        let by_low = self.distance(low, default, known) + set;
        let by_high = self.distance(high, default, known) + usize::from(set == 0);
        known.insert(cond, by_low.min(by_high));
        by_low.min(by_high)
    }

    /// Whether there is just one way to make the condition hold.
    pub fn is_cube(&self, mut cond: Cond) -> bool {
        while cond > NEVER {
            cond = match self.root(cond) {
                Node {
                    low, high: NEVER, ..
                } => low,
                Node {
                    run,
                    low: NEVER,
                    high,
                } if run.top == run.bottom => high,
                _ => return false,
            };
        }
        true
    }

    /// One way to make a condition hold, with as many variables false as come easily.
    pub fn example(&self, mut cond: Cond) -> Cube {
        let mut cube = Vec::new();
        while cond > NEVER {
            let Node { run, low, high } = self.root(cond);
            let needed = if low == NEVER { run.bottom } else { run.top };
            cube.extend(
                (run.bottom..=needed)
                    .rev()
                    .map(|variable| (variable, low == NEVER)),
            );
            cond = if low == NEVER { high } else { low };
        }
        cube.reverse();
        cube
    }

    /// Cubes, none of them redundant, that cover `lower` and stay inside `upper` (Minato, "Fast
    /// generation of irredundant sum-of-products forms", 1992), with their union. `None` once
    /// `steps` are used up.
    pub fn cover(
        &mut self,
        lower: Cond,
        upper: Cond,
        steps: &mut usize,
    ) -> Option<(Vec<Cube>, Cond)> {
        if lower == NEVER || upper == ALWAYS {
            return Some(if lower == NEVER {
                (Vec::new(), NEVER)
            } else {
                (vec![Vec::new()], ALWAYS)
            });
        }
        *steps = steps.checked_sub(1)?;
        let top = Run::of(self.first_run(lower, upper).top);
        let (lower_0, lower_1) = self.branches(lower, top);
        let (upper_0, upper_1) = self.branches(upper, top);
        let only_0 = self.and(lower_0, !upper_1);
        let only_1 = self.and(lower_1, !upper_0);
        let (mut cubes_0, union_0) = self.cover(only_0, upper_0, steps)?;
        let (mut cubes_1, union_1) = self.cover(only_1, upper_1, steps)?;
        let left = [self.and(lower_0, !union_0), self.and(lower_1, !union_1)];
        let left = self.any(left);
        let room = self.and(upper_0, upper_1);
        let (mut cubes, union) = self.cover(left, room, steps)?;
        for cube in cubes_0.iter_mut() {
            cube.push((top.top, false));
        }
        for cube in cubes_1.iter_mut() {
            cube.push((top.top, true));
        }
        cubes.extend(cubes_1.into_iter().chain(cubes_0));
        let low = self.or(union_0, union);
        let high = self.or(union_1, union);
        Some((cubes, self.node(top, low, high)))
    }
}

impl Default for Cond {
    fn default() -> Cond {
        ALWAYS
    }
}

impl Presence for Cond {
    type Logic = Bdd;
    const VARIES: bool = true;

    #[inline]
    fn and(self, other: Cond, bdd: &mut Bdd) -> Option<Cond> {
        Some(bdd.and(self, other)).filter(|&both| both != NEVER)
    }

    #[inline]
    fn add(&mut self, other: Cond, bdd: &mut Bdd) -> Option<Cond> {
        let new = other.and(!*self, bdd)?;
        *self = bdd.or(*self, new);
        Some(new)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Row<'a> = &'a dyn Fn(Variable) -> bool;

    #[test]
    fn operations_agree_with_truth_tables() {
        let mut bdd = Bdd::new(usize::MAX);
        let mut random = fastrand::Rng::with_seed(1);
        let table = |holds: &dyn Fn(Row) -> bool| {
            (0..32).fold(0u32, |bits, row| {
                bits | u32::from(holds(&|variable| row >> (variable - 1) & 1 == 1)) << row
            })
        };
        let mut all: Vec<(Cond, u32)> = (1..=5)
            .map(|variable| (bdd.variable(variable), table(&|value| value(variable))))
            .collect();
        for _ in 0..2000 {
            let [(a, a_bits), (b, b_bits)] = [0, 0].map(|_| all[random.usize(..all.len())]);
            let (made, bits) = if random.bool() {
                (bdd.and(a, !b), a_bits & !b_bits)
            } else {
                (bdd.or(a, b), a_bits | b_bits)
            };
            assert_eq!(table(&|value| bdd.holds(made, value)), bits);
            let simpler = bdd.within(a, b);
            assert_eq!(
                table(&|value| bdd.holds(simpler, value)) & b_bits,
                a_bits & b_bits
            );
            let (cubes, _) = bdd.cover(made, made, &mut 10_000).unwrap();
            assert_eq!(
                table(&|value| cubes.iter().any(|cube| cube
                    .iter()
                    .all(|&(variable, wanted)| value(variable) == wanted))),
                bits
            );
            assert!(all
                .iter()
                .all(|&(other, other_bits)| (other == made) == (other_bits == bits)));
            let example = bdd.example(made);
            let covered = table(&|value| {
                example
                    .iter()
                    .all(|&(variable, wanted)| value(variable) == wanted)
            });
            assert!(
                made == NEVER || covered & !bits == 0 && (covered == bits) == bdd.is_cube(made)
            );
            if made > NEVER {
                let nearest = bdd.nearest(made, &|variable| variable % 2 == 0);
                let changes = |row: u32| (row ^ 0b01010).count_ones() as usize;
                let fewest = (0..32)
                    .filter(|row| bits >> row & 1 == 1)
                    .map(changes)
                    .min();
                assert_eq!(Some(nearest.len()), fewest);
                assert!(bdd.holds(made, |v| (v % 2 == 0) != nearest.contains(&v)));
                all.push((made, bits));
            }
        }
    }

    #[test]
    fn any_of_neighbouring_variables_is_one_node_in_either_order() {
        let mut bdd = Bdd::new(usize::MAX);
        let variables: Vec<Cond> = (1..=1000).map(|variable| bdd.variable(variable)).collect();
        assert_eq!(
            bdd.any(variables.iter().copied()),
            bdd.any(variables.iter().rev().copied())
        );
        assert!(bdd.nodes.len() <= 3000);
    }
}
