//! One step of the parser: the stacks at a place of the input are offered a token.
//!
//! A mark is an empty rule that acts on the declared names. As in the runtime's
//! [`stacks`](yard_runtime::glr::stacks), it is shifted like a token with no text. The stack is then
//! offered the next token again, with the kind that this has in the new scope.

use super::{Arrival, Head, Lookahead, Stacks, TooManyScopes, BOTTOM};
use crate::preprocess::bdd::{Cond, ALWAYS};
use crate::preprocess::parsing::scopes::{ScopeId, SHARED};
use yard_runtime::forest::sppf::NodeId;
use yard_runtime::glr::gss::Shift;
use yard_runtime::tables::{operand, tag, REDUCE, SHIFT};

/// How many marks a stack may pass between two tokens, beyond those that close what it has opened.
const MOST_MARKS: usize = 1000;
/// The most stacks with different scopes that may pass marks between two tokens.
const MOST_MARKED: usize = 1000;

impl Stacks<'_> {
    /// Divides `cond` by the kind that a token has in a scope.
    pub fn kinds(&mut self, token: Lookahead, scope: ScopeId, cond: Cond) -> Vec<(u32, Cond)> {
        let Some(name) = token.name else {
            return vec![(token.kind, cond)];
        };
        let mut parts = Vec::new();
        self.scopes
            .look_up(scope, name, cond, self.bdd, |kind, part| {
                parts.push((kind, part))
            });
        parts.sort_unstable();
        let same_kinds = parts.chunk_by(|a, b| a.0 == b.0);
        same_kinds
            .map(|same| (same[0].0, self.bdd.any(same.iter().map(|part| part.1))))
            .collect()
    }

    /// Runs the only stack of some configurations as an LR parser, for as long as it has one action
    /// and one path. If it can then shift the token, this gives the token's kind and the next state.
    #[inline]
    pub fn offer_deterministically(
        &mut self,
        head: &mut Head,
        token: Lookahead,
    ) -> Option<(u32, u32)> {
        loop {
            let (mut kind, mut is_uniform) = (token.kind, true);
            if let Some(name) = token.name {
                let mut first = None;
                self.scopes
                    .look_up(SHARED, name, head.cond, self.bdd, |found, _| {
                        is_uniform &= *first.get_or_insert(found) == found;
                        kind = found;
                    });
            }
            if !is_uniform {
                return None;
            }
            let version = self.scopes.version();
            while version == self.scopes.version() {
                let action = self.tables.action(self.state(head.vertex), kind);
                match tag(action) {
                    SHIFT => return Some((kind, operand(action))),
                    REDUCE => {
                        head.vertex =
                            self.reduce_deterministically(*head, operand(action), token.position)?
                    }
                    _ => return None,
                }
            }
        }
    }

    /// Makes the reductions that a token allows, and returns the stacks that can then take it. The
    /// heads stay as they are. The configurations of `forked` have other stacks too, or are offered
    /// another token too.
    pub fn offer(
        &mut self,
        heads: &[Head],
        token: Lookahead,
        forked: Cond,
    ) -> Result<Vec<Arrival>, TooManyScopes> {
        let mut arrivals = Vec::new();
        let mut heads = heads.to_vec();
        (self.gss.gap, self.gss.stops_at_marks) = (token.gap, !self.tables.declarable.is_empty());
        for _ in 0..MOST_MARKS + 4 * self.gss.vertices.len() {
            let mut at_marks = Vec::new();
            heads.sort_by_key(|head| head.scope);
            for group in heads.chunk_by(|a, b| a.scope == b.scope) {
                let scope = group[0].scope;
                let all = self.cond_of(group);
                for (kind, cond) in self.kinds(token, scope, all) {
                    let only = if cond == all { ALWAYS } else { cond };
                    self.reduce(group, only, kind, token.position);
                    let shifts = self.gss.shifts.iter();
                    arrivals.extend(shifts.map(|&shift| Arrival {
                        shift,
                        scope,
                        kind,
                        label: NodeId::default(),
                    }));
                    for &(vertex, production, cond) in &self.gss.at_marks {
                        at_marks.push((Head::new(vertex, cond, scope), production));
                    }
                }
            }
            if at_marks.is_empty() {
                return Ok(arrivals);
            } else if at_marks.len() > MOST_MARKED {
                break;
            }
            let arrived = self.cond_of_arrivals(&arrivals);
            let forked = self.bdd.or(forked, arrived);
            let past_marks = self.pass_marks(at_marks, forked, token.position);
            heads = self.shift(past_marks);
        }
        Err(TooManyScopes)
    }

    /// Runs one round of the runtime's reductions on the heads, in the configurations `cond`.
    fn reduce(&mut self, heads: &[Head], cond: Cond, kind: u32, position: u32) {
        let heads = self.restricted(heads, cond);
        let tops = heads.iter().map(|head| (head.vertex, head.cond));
        let (gss, tables) = (&mut self.gss, self.tables);
        match self.builds_forest {
            true => gss.reduce_if::<true>(self.bdd, tables, BOTTOM, tops, kind, position),
            false => gss.reduce_if::<false>(self.bdd, tables, BOTTOM, tops, kind, position),
        };
    }

    /// The kinds of the tokens that some of the heads could take after this gap.
    pub fn expected(&mut self, heads: &[Head], gap: u8) -> Vec<u32> {
        (self.gss.gap, self.gss.stops_at_marks) = (gap, false);
        let checkpoint = self.gss.checkpoint();
        let tops = || heads.iter().map(|head| (head.vertex, head.cond));
        let fits = |&kind: &u32| {
            let fits = self
                .gss
                .reduce_if::<false>(self.bdd, self.tables, BOTTOM, tops(), kind, 0);
            self.gss.roll_back(&checkpoint);
            fits
        };
        self.tables.kinds().filter(fits).collect()
    }

    /// Lets stacks pass the marks at which they have stopped. Each comes with the mark's production.
    fn pass_marks(
        &mut self,
        mut stopped: Vec<(Head, u32)>,
        forked: Cond,
        position: u32,
    ) -> Vec<Arrival> {
        let tables = self.tables;
        let key = |&(head, production): &(Head, u32)| (head.scope, production);
        stopped.sort_by_key(key);
        let groups = || stopped.chunk_by(|a, b| key(a) == key(b));
        let conds: Vec<Cond> = groups()
            .map(|group| self.bdd.any(group.iter().map(|each| each.0.cond)))
            .collect();
        let apart = self.bdd.repeated(conds);
        let forked = self.bdd.or(forked, apart);
        let mut arrivals = Vec::new();
        for group in groups() {
            let (scope, production) = key(&group[0]);
            let rule = tables.rule(production);
            let mut own = Vec::new();
            for &(Head { vertex, cond, .. }, _) in group {
                let label = self.derived(production, &[], position);
                let state = tables.goto(self.state(vertex), rule);
                own.push(Arrival {
                    shift: Shift {
                        vertex,
                        state,
                        cond,
                    },
                    scope,
                    kind: 0,
                    label,
                });
            }
            if let Some(event) = self.scopes.event(rule, tables) {
                self.record(&mut own, event, forked);
            }
            arrivals.extend(own);
        }
        arrivals
    }

    /// Lets the stacks take their symbols, and returns a head for each state and scope.
    pub fn shift(&mut self, mut arrivals: Vec<Arrival>) -> Vec<Head> {
        let key = |each: &Arrival| (each.scope, each.shift.state, each.shift.vertex, each.label);
        arrivals.sort_unstable_by_key(key);
        arrivals.dedup_by(|later, kept| {
            let is_same = key(later) == key(kept);
            if is_same {
                kept.shift.cond = self.bdd.or(kept.shift.cond, later.shift.cond);
            }
            is_same
        });
        let mut heads = Vec::new();
        for group in arrivals.chunk_by(|a, b| a.scope == b.scope) {
            let shifts = group.iter().map(|each| (each.shift, each.label));
            for vertex in self.gss.shift(shifts, 0).iter() {
                let conds = self.gss.edges_of(vertex).map(|edge| edge.cond);
                heads.push(Head::new(vertex, self.bdd.any(conds), group[0].scope));
            }
        }
        heads
    }
}
