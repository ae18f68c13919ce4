//! Holds the tree of an ambiguous input to those that the ordinary parser gives.
//!
//! `choose.rs` follows the ordinary parser's preferences, but its forest has no cycles, knows nothing
//! of ANTLR's choice, and may hold one derivation in two places. So each different sequence of tokens
//! is parsed again by itself. If any tree differs, those trees are merged to take the place of the
//! first.

use super::bdd::{Bdd, Cond, Variable, ALWAYS, NEVER};
use super::stream::Stream;
use super::tree::{Child, VariedTree};
use crate::diagnostic::Diagnostic;
use indexmap::IndexMap;
use std::convert::Infallible;
use yard_runtime::tables::Tables;
use yard_runtime::tree::parse_tree;

/// For each sequence that may be parsed again, the words that they may have together.
const WORDS_PER_SEQUENCE: usize = 1000;
/// Past those bounds, this many configurations are tried.
const SAMPLES: usize = 32;
/// Below this depth, trees that differ are no longer merged.
const DEEPEST: usize = 200;

struct Judge<'a, 't> {
    stream: &'a Stream,
    tables: &'a Tables<'t>,
    bdd: &'a mut Bdd,
    tree: &'a mut VariedTree<'t>,
}

/// Whether each configuration has the tree that the ordinary parser gives it.
pub enum Agreement {
    /// With the warning for the first configuration that has several derivations.
    Certain(Option<Diagnostic>),
    /// There are too many to try, and a sample of them have.
    Likely,
    /// Some do not, and there are too many to mend.
    Broken,
}

/// Corrects the tree, if the configurations have at most `most` different sequences of tokens.
pub fn settle<'t>(
    tree: &mut VariedTree<'t>,
    accepted: Cond,
    stream: &Stream,
    tables: &Tables<'t>,
    bdd: &mut Bdd,
    most: usize,
) -> Agreement {
    let most = most.min(most.saturating_mul(WORDS_PER_SEQUENCE) / stream.words.len().max(1));
    let conds = stream.segments.iter().map(|segment| segment.cond);
    let regions = bdd.regions(accepted, conds, most);
    let Some(root) = tree.root() else {
        return Agreement::Certain(None);
    };
    let mut judge = Judge {
        stream,
        tables,
        bdd,
        tree,
    };
    let Ok(regions) = regions else {
        let agrees = (0..SAMPLES.min(most) as u64).all(|seed| {
            let value =
                |each: Variable| fastrand::Rng::with_seed(seed << 32 | u64::from(each)).bool();
            !judge.bdd.holds(accepted, value)
                || judge.own_tree(root, &value).is_none_or(|own| own.1)
        });
        return if agrees {
            Agreement::Likely
        } else {
            Agreement::Broken
        };
    };
    let mut trees = Vec::new();
    let mut agrees = true;
    let mut ambiguity = None;
    for region in regions {
        let example = judge.bdd.nearest(region, &|_| false);
        let value = |each| example.contains(&each);
        ambiguity = ambiguity.or_else(|| stream.ambiguity(tables, judge.words(&value).into_iter()));
        if let Some((own, is_same)) = judge.own_tree(root, &value) {
            trees.push((own, region));
            agrees &= is_same;
        }
    }
    if !agrees {
        let merged = judge.merged(trees, 0);
        let whole = judge.tree.add(None, &merged);
        judge.tree.set_root(&[(whole, accepted)]);
    }
    Agreement::Certain(ambiguity)
}

impl Judge<'_, '_> {
    /// The positions of the words that a configuration has.
    fn words(&self, value: &impl Fn(Variable) -> bool) -> Vec<usize> {
        let segments = self.stream.segments.iter();
        let present = segments.filter(|each| self.bdd.holds(each.cond, value));
        present.flat_map(|each| each.words.clone()).collect()
    }

    /// The ordinary parser's tree for a configuration, and whether `root` has just that for it.
    fn own_tree(
        &mut self,
        root: Child,
        value: &impl Fn(Variable) -> bool,
    ) -> Option<(Vec<Child>, bool)> {
        let holds = |cond: Cond| self.bdd.holds(cond, value);
        let words = self.words(value);
        let source = self.stream.source_of(self.tables, words.iter().copied());
        let ordinary = parse_tree::<_, Infallible>(self.tables, source, 0).ok()?;
        let own = self
            .tree
            .copy_of(&ordinary, self.tables, words.into_iter(), true);
        let own_steps = own
            .iter()
            .flat_map(|&child| self.tree.steps(child, |_| true));
        let is_same = own_steps.eq(self.tree.steps(root, holds));
        Some((own, is_same))
    }

    /// One list of children for several, each of which some configurations have.
    fn merged(&mut self, lists: Vec<(Vec<Child>, Cond)>, depth: usize) -> Vec<(Child, Cond)> {
        let mut distinct: IndexMap<Vec<Child>, Cond> = IndexMap::new();
        for (list, cond) in lists {
            let known = distinct.entry(list).or_insert(NEVER);
            *known = self.bdd.or(*known, cond);
        }
        let all = self.bdd.any(distinct.values().copied());
        let first = distinct.keys().next().cloned().unwrap_or_default();
        let shortest = distinct.keys().map(Vec::len).min().unwrap_or(0);
        let begins_alike = |&at: &usize| distinct.keys().all(|list| list[at] == first[at]);
        let start = (0..shortest).take_while(begins_alike).count();
        let from_end = |list: &[Child], back: usize| list[list.len() - 1 - back];
        let ends_alike = |&back: &usize| {
            let mut lists = distinct.keys();
            lists.all(|list| from_end(list, back) == from_end(&first, back))
        };
        let end = (0..shortest - start).take_while(ends_alike).count();
        let middles: Vec<(&[Child], Cond)> = distinct
            .iter()
            .map(|(list, &cond)| (&list[start..list.len() - end], cond))
            .collect();
        let always = |&child: &Child| (child, ALWAYS);
        let mut children: Vec<(Child, Cond)> = first[..start].iter().map(always).collect();
        if let Some(node) = self.one_node(&middles, depth) {
            children.push((node, ALWAYS));
        } else {
            for (middle, cond) in middles {
                let cond = self.bdd.within(cond, all);
                children.extend(middle.iter().map(|&child| (child, cond)));
            }
        }
        children.extend(first[first.len() - end..].iter().map(always));
        children
    }

    /// If each list is a single node, and all have one name: a node that stands for them all.
    fn one_node(&mut self, lists: &[(&[Child], Cond)], depth: usize) -> Option<Child> {
        let mut names = Vec::new();
        let mut insides = Vec::new();
        for &(list, cond) in lists {
            let &[Child::Node(node)] = list else {
                return None;
            };
            names.push(self.tree.nodes[node as usize].name);
            let inside = self.tree.children(node).iter().map(|child| child.0);
            insides.push((inside.collect(), cond));
        }
        names.dedup();
        let (&[name], true) = (&names[..], depth < DEEPEST) else {
            return None;
        };
        let children = self.merged(insides, depth + 1);
        Some(self.tree.add(name, &children))
    }
}
