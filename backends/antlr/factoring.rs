//! Limits the number of derivation paths from a rule to its first token. ANTLR walks all of them,
//! when it analyses the grammar and when it predicts, and their number multiplies with each level
//! of operators.
//!
//! Alternatives that begin with the same large rule are left-factored, which keeps the trees:
//! ```text
//! test : sum "<" sum | sum ">" sum | sum ;      test : sum ( "<" sum | ">" sum )? ;
//! ```
//! If too many paths remain, the left-corner transformation is applied. The rule then starts with
//! its innermost operand, and continues with whatever can follow that:
//! ```text
//! test : sum "<" sum | term ;                   test : term ( ( "+" term )* "<" sum )? ;
//! sum : sum "+" term | term ;
//! ```
//!
//! Invariant: the outline is BNF, and its only left recursion is direct.

use super::recursion::{any_of, corner, expansions};
use crate::backends::shared::outline::{Alternative, Item, Outline, Part};
use crate::diagnostic::{Diagnostic, Severity};
use crate::grammar::RuleId;
use crate::graph;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

/// A rule with fewer paths to its first token is left as it is written.
const MANY_PATHS: usize = 12;

/// A rule with more paths than this gets the left-corner transformation, which loses nodes of the
/// tree.
const TOO_MANY_PATHS: usize = 3000;

/// The transformation stops at rules that have at most this many paths.
const FEW_PATHS: usize = 1000;

/// The number of paths from a rule to a first token.
#[derive(Clone, Copy)]
struct PathCounts {
    /// The number if the rules were only left-factored.
    joined: usize,
    now: usize,
}

struct Factoring<'a> {
    outline: &'a mut Outline,
    /// The counts of the finished rules. Each rule comes after its left corners.
    paths: IndexMap<RuleId, PathCounts>,
    /// What stands for each rule that has been written out.
    beginnings: FxHashMap<RuleId, Vec<Vec<Item>>>,
}

pub fn run(outline: &mut Outline, messages: &mut Vec<Diagnostic>) {
    let corners = |id: RuleId| {
        corners(outline, id)
            .into_iter()
            .map(RuleId::index)
            .collect()
    };
    let corners: Vec<Vec<usize>> = outline.rules.indices().map(corners).collect();
    let mut factoring = Factoring {
        outline,
        paths: IndexMap::new(),
        beginnings: FxHashMap::default(),
    };
    // Each rule comes after those that it begins with.
    for position in graph::components(&corners).into_iter().flatten() {
        factoring.factor(RuleId::new(position));
    }
    let written_out = factoring.beginnings.into_keys();
    if let Some(first) = written_out.filter(|&id| !outline.rules[id].is_helper).min() {
        let note = Diagnostic::new(
            Severity::Note,
            "ANTLR would be too slow on these rules, so their common beginnings are joined",
        );
        messages.push(note.label(
            outline.rules[first].name.span,
            "the first rule that may have no node where it begins another",
        ));
    }
    outline.drop_unreachable();
}

/// The rule's direct left corners: the other rules with which its alternatives begin.
fn corners(outline: &Outline, id: RuleId) -> IndexSet<RuleId> {
    let all = outline.rules[id].alternatives.iter().filter_map(corner);
    all.filter(|&first| first != id).collect()
}

impl Factoring<'_> {
    fn factor(&mut self, id: RuleId) {
        self.join(id);
        let mut paths = self.count_ways(id);
        if paths.now > TOO_MANY_PATHS
            && !self.has_operators(id)
            && corners(self.outline, id).len() > 1
        {
            self.begin_at_the_bottom(id);
            paths.now = self.count_ways(id).now;
        }
        self.paths.insert(id, paths);
    }

    fn has_operators(&self, rule: RuleId) -> bool {
        let mut alternatives = self.outline.rules[rule].alternatives.iter();
        alternatives.any(|each| each.operator.is_some())
    }

    fn count_ways(&self, id: RuleId) -> PathCounts {
        let mut sum = PathCounts { joined: 0, now: 0 };
        for alternative in &self.outline.rules[id].alternatives {
            let known = corner(alternative).and_then(|first| self.paths.get(&first));
            let paths = known.copied().unwrap_or(PathCounts { joined: 1, now: 1 });
            sum.joined = sum.joined.saturating_add(paths.joined);
            sum.now = sum.now.saturating_add(paths.now);
        }
        sum
    }

    /// The left-corner transformation of one rule: each alternative begins with a small rule or a
    /// token, and helpers climb from there.
    fn begin_at_the_bottom(&mut self, top: RuleId) {
        // For each rule that can begin `top`, the sequences that can follow it there.
        let mut sequels: FxHashMap<RuleId, Vec<Vec<Item>>> = FxHashMap::default();
        let mut alternatives: Vec<Alternative> = Vec::new();
        sequels.insert(top, vec![Vec::new()]);
        let from_the_top: Vec<RuleId> = self.paths.keys().copied().chain([top]).rev().collect();
        for id in from_the_top {
            let Some(sequences) = sequels.remove(&id) else {
                continue;
            };
            let sequel = any_of(self.outline, top, "rest", sequences);
            let is_small = self
                .paths
                .get(&id)
                .is_some_and(|paths| paths.joined <= FEW_PATHS);
            if is_small || self.has_operators(id) {
                alternatives.push(Alternative::of(
                    [vec![Item::of(Part::Rule(id))], sequel].concat(),
                ));
                continue;
            }
            let beginnings = self.beginnings.entry(id).or_insert_with(|| {
                let firsts = self.outline.rules[id]
                    .alternatives
                    .iter()
                    .filter_map(corner);
                let firsts: IndexSet<RuleId> = firsts.collect();
                expansions(self.outline, id, &firsts)
            });
            for beginning in beginnings {
                let first = beginning.first().and_then(Item::rule);
                match first.filter(|first| self.paths.contains_key(first)) {
                    Some(first) => sequels
                        .entry(first)
                        .or_default()
                        .push([&beginning[1..], &sequel].concat()),
                    None => alternatives.push(Alternative::of([&beginning[..], &sequel].concat())),
                }
            }
        }
        let own = &mut self.outline.rules[top].alternatives;
        alternatives[0].take_comments_of(own);
        *own = alternatives;
    }

    fn join(&mut self, id: RuleId) {
        // The key is an alternative's first item, or else its own position.
        let mut groups: IndexMap<Result<Item, usize>, Vec<Alternative>> = IndexMap::new();
        let alternatives = std::mem::take(&mut self.outline.rules[id].alternatives);
        for (position, alternative) in alternatives.into_iter().enumerate() {
            let first = corner(&alternative).filter(|&first| {
                let is_large = self
                    .paths
                    .get(&first)
                    .is_some_and(|paths| paths.now >= MANY_PATHS);
                is_large && alternative.operator.is_none()
            });
            let key = first.map(|_| alternative.items[0].clone()).ok_or(position);
            groups.entry(key).or_default().push(alternative);
        }
        for mut members in groups.into_values() {
            let mut joined = members[0].clone();
            if members.len() > 1 {
                joined.take_comments_of(&members);
                joined.marks = Default::default();
                let rests = members
                    .iter_mut()
                    .map(|each| Alternative::of(each.items.split_off(1)))
                    .collect();
                let helper = self.outline.add_helper(id, "rest", rests);
                joined.items.splice(1.., [Item::of(Part::Rule(helper))]);
            }
            self.outline.rules[id].alternatives.push(joined);
        }
    }
}
