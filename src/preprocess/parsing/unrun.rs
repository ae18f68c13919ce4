//! Finds the configurations whose answers rest on code of the grammar that yard does not run.

use super::forest::{derivable, present, Forest, Leaves, Packed, CHOICE};
use crate::interpret::unrun::{Question, Unrun};
use crate::preprocess::bdd::{Bdd, Cond, ALWAYS, NEVER};
use crate::{Assumption, ParseError};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;
use yard_runtime::forest::sppf::NodeId;
use yard_runtime::lexer::Note;

/// A match of a lexer's rule that has code which is not run.
pub struct UnrunMatch {
    /// Its span is in the output.
    note: Note,
    cond: Cond,
    /// The leaf of the token that it leads to, if there is one in its piece.
    leaf: Option<NodeId>,
}

impl UnrunMatch {
    pub fn all(notes: Vec<Note>, cond: Cond, leaf: Option<NodeId>) -> impl Iterator<Item = Self> {
        let notes = notes.into_iter();
        notes.map(move |note| UnrunMatch { note, cond, leaf })
    }
}

/// What the answer rests on, and the errors that such code is sure to cause or may hide. Their spans
/// are in the preprocessor's output.
#[derive(Default)]
pub struct Findings {
    pub assumptions: Vec<(Assumption, Cond)>,
    pub errors: Vec<(ParseError, Cond)>,
}

impl Findings {
    pub fn add(
        &mut self,
        found: Result<Vec<Assumption>, Box<ParseError>>,
        cond: Cond,
        bdd: &mut Bdd,
    ) {
        match found {
            _ if cond == NEVER => {}
            Err(error) => self.errors.push((*error, cond)),
            Ok(all) => {
                for new in all {
                    let is_same = |old: &Assumption| {
                        (&old.condition, &old.origin) == (&new.condition, &new.origin)
                    };
                    match self.assumptions.iter_mut().find(|old| is_same(&old.0)) {
                        Some(old) => old.1 = bdd.or(old.1, cond),
                        None => self.assumptions.push((new, cond)),
                    }
                }
            }
        }
    }
}

/// A forest with one derivation for each configuration.
pub struct Chosen<'a> {
    forest: &'a Forest,
    leaves: &'a Leaves,
    /// The nodes in postorder, so the root is the last.
    order: Vec<NodeId>,
}

/// The configurations that have a derivation with no code that could reject it.
pub fn free_of_checks(forest: &Forest, root: NodeId, unrun: &Unrun, bdd: &mut Bdd) -> Cond {
    let is_free = |packed: Packed| !unrun.has_check_in(packed.production);
    derivable(forest, &forest.postorder(&[root]), true, is_free, bdd)[root.index()]
}

impl<'a> Chosen<'a> {
    pub fn new(forest: &'a Forest, leaves: &'a Leaves, root: NodeId) -> Self {
        Chosen {
            forest,
            leaves,
            order: forest.postorder(&[root]).0,
        }
    }

    /// The configurations whose derivation has one of the leaves, or the production.
    fn having(&self, leaves: &FxHashSet<NodeId>, production: Option<u32>, bdd: &mut Bdd) -> Cond {
        let mut having = vec![NEVER; self.forest.nodes.len()];
        for &node in &self.order {
            let mut any = if leaves.contains(&node) {
                ALWAYS
            } else {
                NEVER
            };
            for (_, packed) in present(self.forest, node) {
                let inside = match production == Some(packed.production) {
                    true => ALWAYS,
                    false => bdd.any(packed.parts().map(|part| having[part.index()])),
                };
                let inside = bdd.and(inside, packed.cond);
                any = bdd.or(any, inside);
            }
            having[node.index()] = any;
        }
        self.order
            .last()
            .map_or(NEVER, |&root| having[root.index()])
    }

    /// Adds what the productions with predicates or rejecting actions imply. The predicates count only
    /// in the configurations `decisive`.
    pub fn add_checks(
        &self,
        unrun: &Unrun,
        decisive: Cond,
        findings: &mut Findings,
        bdd: &mut Bdd,
    ) {
        let mut first_uses = IndexMap::new();
        for &node in &self.order {
            for (_, packed) in
                present(self.forest, node).filter(|each| unrun.has_check_in(each.1.production))
            {
                if self.forest.node(node).symbol < CHOICE {
                    first_uses.entry(packed.production).or_insert(node);
                }
            }
        }
        for (production, node) in first_uses {
            let found = unrun.of_production(production, self.leaves.first_token(self.forest, node));
            let cond = self.having(&FxHashSet::default(), Some(production), bdd);
            let cond = if found.is_ok() {
                bdd.and(cond, decisive)
            } else {
                cond
            };
            findings.add(found, cond, bdd);
        }
    }
}

/// Adds what the matches of the lexer's rules with code imply. Without `chosen`, each counts
/// wherever a stack has taken it, whether or not that leads to a sentence.
pub fn add_matches(
    matches: Vec<UnrunMatch>,
    chosen: Option<&Chosen>,
    unrun: &Unrun,
    findings: &mut Findings,
    bdd: &mut Bdd,
) {
    let mut by_code: IndexMap<(usize, bool), (Note, Cond, FxHashSet<NodeId>)> = IndexMap::new();
    for UnrunMatch { note, cond, leaf } in matches {
        let entry = by_code.entry((note.code, note.is_taken)).or_insert((
            note,
            NEVER,
            FxHashSet::default(),
        ));
        match leaf.filter(|_| chosen.is_some()) {
            Some(leaf) => _ = entry.2.insert(leaf),
            None => entry.1 = bdd.or(entry.1, cond),
        }
    }
    for (note, cond, leaves) in by_code.into_values() {
        let by_tokens = chosen.map_or(NEVER, |chosen| chosen.having(&leaves, None, bdd));
        let cond = bdd.or(cond, by_tokens);
        findings.add(unrun.assumptions(Question::Tree, &[note], None), cond, bdd);
    }
}

/// Takes out the matches whose actions yard cannot follow at all, and returns the errors for them.
pub fn take_unknown_actions(
    matches: &mut Vec<UnrunMatch>,
    unrun: &Unrun,
    bdd: &mut Bdd,
) -> Vec<(ParseError, Cond)> {
    let is_unknown = |each: &UnrunMatch| {
        let notes = std::slice::from_ref(&each.note);
        unrun.unknown_action(notes, None).is_some()
    };
    let mut findings = Findings::default();
    let (unknown, others) = std::mem::take(matches).into_iter().partition(is_unknown);
    *matches = others;
    add_matches(unknown, None, unrun, &mut findings, bdd);
    findings.errors
}
