//! Gives each copy of a level a label for its left end and one for its right.
//!
//! A copy should have the left label of its first operand and the right label of its last, so that
//! a macro can pass its parameters on. At first each copy has labels of its own. The labels of a
//! copy and its operand are then unified, the most certain pairs first, unless two copies of one
//! level would then no longer differ.

use crate::automata::lr::precedence_free::PrecedenceFree;
use crate::grammar::naming::Names;
use crate::grammar::RuleId;
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId};
use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

/// The two ends of a production, as indices into a pair of labels.
pub const LEFT: usize = 0;
pub const RIGHT: usize = 1;
pub const ENDS: [usize; 2] = [LEFT, RIGHT];

#[derive(Default)]
pub struct Labels {
    pub of: IndexVec<RuleId, [usize; 2]>,
    /// For each end, the text of each label.
    pub names: [FxHashMap<usize, String>; 2],
}

/// A copy, and its operand at one end.
struct Edge {
    from: RuleId,
    to: RuleId,
    end: usize,
    /// How doubtful it is that the two have the same label. Lower values are unified first.
    doubt: u8,
}

impl Labels {
    /// `levels` are the copies of each level. Each `attempt` takes the operands in another order.
    pub fn new(levels: &[&[RuleId]], free: &PrecedenceFree, attempt: u64) -> Labels {
        let mut labels = Labels {
            of: free
                .cfg
                .grammar
                .rules
                .indices()
                .map(|rule| [rule.index(); 2])
                .collect(),
            ..Labels::default()
        };
        let mut refused = FxHashSet::default();
        // Labels that no operand needs to tell apart are unified too, which makes the calls
        // shorter.
        let mut rest = Vec::new();
        for (end, copies) in ENDS
            .into_iter()
            .flat_map(|end| levels.iter().map(move |copies| (end, copies)))
        {
            for (at, &from) in copies.iter().enumerate() {
                rest.extend(copies[..at].iter().map(|&to| Edge {
                    from,
                    to,
                    end,
                    doubt: u8::MAX,
                }));
            }
        }
        for Edge { from, to, end, .. } in edges(levels, free, attempt).into_iter().chain(rest) {
            let pair = (labels.of[from][end], labels.of[to][end]);
            if pair.0 != pair.1
                && !refused.contains(&(end, pair))
                && !labels.join(pair, end, levels)
            {
                refused.insert((end, pair));
            }
        }
        labels
    }

    fn join(&mut self, (kept, dropped): (usize, usize), end: usize, levels: &[&[RuleId]]) -> bool {
        let collide = |copies: &&[RuleId]| {
            let mut seen = FxHashSet::default();
            let labels = copies.iter().map(|&copy| self.of[copy]);
            labels
                .filter(|own| own[end] == kept || own[end] == dropped)
                .any(|own| !seen.insert(own[1 - end]))
        };
        if levels.iter().any(collide) {
            return false;
        }
        for &copy in levels.iter().copied().flatten() {
            if self.of[copy][end] == dropped {
                self.of[copy][end] = kept;
            }
        }
        true
    }

    /// Names each label after a production that the label before it allows at this end, and that
    /// this label does not.
    pub fn name(&mut self, end: usize, levels: &[&[RuleId]], free: &PrecedenceFree, source: &Cfg) {
        let cfg = &free.cfg;
        let mut sets =
            vec![FixedBitSet::with_capacity(source.productions.len()); cfg.grammar.rules.len()];
        let mut operands = vec![Vec::new(); sets.len()];
        for &rule in levels.iter().copied().flatten() {
            for &id in &cfg.productions_of[rule] {
                operands[rule.index()].extend(operand(cfg, id, end).map(RuleId::index));
                let is_open = operand(cfg, id, 1 - end)
                    .is_some_and(|other| free.sources[other] == free.sources[rule]);
                sets[rule.index()].extend(
                    free.origins[id]
                        .filter(|_| !is_open)
                        .map(ProductionId::index),
                );
            }
        }
        graph::close_sets(&operands, &mut sets);
        let mut all: Vec<RuleId> = levels.iter().copied().flatten().copied().collect();
        all.sort_by_key(|&rule| {
            (
                free.sources[rule],
                std::cmp::Reverse(sets[rule.index()].count_ones(..)),
            )
        });
        let mut names = Names::default();
        for copies in all.chunk_by(|&a, &b| free.sources[a] == free.sources[b]) {
            let mut wider = &sets[copies[0].index()];
            let widest = wider;
            for &rule in copies {
                let set = &sets[rule.index()];
                self.names[end]
                    .entry(self.of[rule][end])
                    .or_insert_with(|| {
                        let lacking = wider
                            .difference(set)
                            .next()
                            .or(widest.difference(set).next());
                        wider = set;
                        names.fresh(&lacking.map_or("any".to_owned(), |id| {
                            format!("no_{}", operator(source, ProductionId::new(id)))
                        }))
                    });
            }
        }
    }
}

fn operand(cfg: &Cfg, id: ProductionId, end: usize) -> Option<RuleId> {
    let symbols = &cfg.productions[id].symbols;
    symbols[outer_position(cfg, id, end)?].rule()
}

/// The position of the first item from this end that is not always empty.
pub fn outer_position(cfg: &Cfg, id: ProductionId, end: usize) -> Option<usize> {
    let symbols = &cfg.productions[id].symbols;
    let is_empty = |rule: RuleId| {
        cfg.productions_of[rule]
            .iter()
            .all(|&own| cfg.productions[own].symbols.is_empty())
    };
    let position = move |step: usize| {
        if end == LEFT {
            step
        } else {
            symbols.len() - 1 - step
        }
    };
    (0..symbols.len())
        .map(position)
        .find(|&at| !symbols[at].rule().is_some_and(is_empty))
}

fn edges(levels: &[&[RuleId]], free: &PrecedenceFree, attempt: u64) -> Vec<Edge> {
    let cfg = &free.cfg;
    let all: FxHashSet<RuleId> = levels.iter().copied().flatten().copied().collect();
    let mut edges = Vec::new();
    for copies in levels {
        let mut slots: IndexMap<_, Vec<(RuleId, RuleId)>> = IndexMap::new();
        for &id in copies.iter().flat_map(|&copy| &cfg.productions_of[copy]) {
            for end in ENDS {
                if let Some(to) = operand(cfg, id, end).filter(|to| all.contains(to)) {
                    let is_whole = cfg.productions[id].symbols.len() == 1;
                    slots
                        .entry((free.origins[id], end, is_whole))
                        .or_default()
                        .push((cfg.productions[id].rule, to));
                }
            }
        }
        for ((_, end, is_whole), pairs) in slots {
            let is_left_recursive =
                end == LEFT && !is_whole && free.sources[pairs[0].0] == free.sources[pairs[0].1];
            // Any other operand that is the same in all copies says nothing about them.
            if !is_left_recursive
                && pairs
                    .iter()
                    .map(|pair| pair.1)
                    .collect::<IndexSet<_>>()
                    .len()
                    == 1
            {
                continue;
            }
            for &(from, to) in &pairs {
                let is_one_of_several = pairs.iter().filter(|pair| pair.0 == from).count() > 1;
                let is_unshared = pairs.iter().filter(|pair| pair.1 == to).count() == 1;
                let doubt = match end {
                    _ if is_one_of_several && attempt % 4 < 2 => 5,
                    _ if is_left_recursive => 0,
                    _ if is_unshared && attempt.is_multiple_of(2) => 1,
                    _ if is_whole => 4,
                    RIGHT => 2,
                    _ => 3,
                };
                edges.push(Edge {
                    from,
                    to,
                    end,
                    doubt,
                });
            }
        }
    }
    if attempt >= 4 {
        fastrand::Rng::with_seed(attempt).shuffle(&mut edges);
    }
    edges.sort_by_key(|edge| edge.doubt);
    edges
}

/// A word for a production: its first token, or else its first rule that is not its own.
pub fn operator(cfg: &Cfg, id: ProductionId) -> String {
    let production = &cfg.productions[id];
    let token = production
        .symbols
        .iter()
        .find_map(|symbol| symbol.terminal());
    let word = match (
        token,
        production.rules().find(|&rule| rule != production.rule),
    ) {
        (Some(token), _) => cfg.vocabulary.terminals[token].terminal.spelled(),
        (_, Some(rule)) => crate::grammar::naming::spelled(&cfg.grammar.name(rule).text),
        _ if production.symbols.is_empty() => "empty".to_owned(),
        _ => "juxtaposed".to_owned(),
    };
    word.to_lowercase()
}
