//! One step of the parser: the stacks at a place of the input are offered a token.
//!
//! As in the runtime's [`stacks`](yard_runtime::glr::stacks), a mark is a token with no text: a
//! stack that passes it is offered the next token again, with the kind that it has in the new scope.

use super::rejoin::{Head, Stacks, BOTTOM};
use super::scopes::{Event, Name, ScopeId, SHARED};
use crate::preprocess::bdd::{Cond, ALWAYS, NEVER};
use yard_runtime::forest::sppf::NodeId;
use yard_runtime::glr::gss::{Shift, VertexId};
use yard_runtime::tables::{operand, tag, REDUCE, SHIFT};

/// How many marks a stack may pass between two tokens, beyond those that close what it has opened.
const MOST_MARKS: usize = 1000;
/// The most stacks with different scopes that may pass marks between two tokens.
const MOST_MARKED: usize = 1000;

/// A token as the parser sees it.
#[derive(Clone, Copy)]
pub struct Lookahead {
    /// The kind that the lexer gave it.
    pub kind: u32,
    pub gap: u8,
    pub name: Option<Name>,
    pub position: u32,
}

/// A stack that can take a symbol.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub shift: Shift<Cond>,
    pub scope: ScopeId,
    /// The kind of the token in this stack's scope.
    pub kind: u32,
    /// The symbol's node in the forest, or 0 if no forest is built.
    pub label: NodeId,
}

/// The marks of a grammar have led to too many scopes.
pub struct TooManyScopes;

impl Stacks<'_> {
    /// Each kind that a token has in a scope under `cond`, and where.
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
    pub fn offer_plainly(&mut self, head: &mut Head, token: Lookahead) -> Option<(u32, u32)> {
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
                        head.vertex = self.reduce_plainly(*head, operand(action), token.position)?
                    }
                    _ => return None,
                }
            }
        }
    }

    /// Makes the reductions that a token allows, and returns the stacks that can then take it. The
    /// heads stay as they are. In the configurations `forked`, there are other stacks too, or these
    /// are offered another token.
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
                let all = self.bdd.any(group.iter().map(|head| head.cond));
                for (kind, cond) in self.kinds(token, scope, all) {
                    self.reduce(
                        group,
                        if cond == all { ALWAYS } else { cond },
                        kind,
                        token.position,
                    );
                    let shifts = self.gss.shifts.iter();
                    arrivals.extend(shifts.map(|&shift| Arrival {
                        shift,
                        scope,
                        kind,
                        label: NodeId::default(),
                    }));
                    let stopped = self.gss.at_marks.iter();
                    at_marks.extend(stopped.map(|&(vertex, production, cond)| {
                        (
                            Head {
                                vertex,
                                cond,
                                scope,
                            },
                            production,
                        )
                    }));
                }
            }
            if at_marks.is_empty() {
                return Ok(arrivals);
            } else if at_marks.len() > MOST_MARKED {
                break;
            }
            let arrived = self.bdd.any(arrivals.iter().map(|each| each.shift.cond));
            let forked = self.bdd.or(forked, arrived);
            let past_marks = self.pass_marks(at_marks, forked, token.position);
            heads = self.shift(past_marks);
        }
        Err(TooManyScopes)
    }

    fn reduce(&mut self, heads: &[Head], cond: Cond, kind: u32, position: u32) {
        let tops: Vec<(VertexId, Cond)> = heads
            .iter()
            .map(|head| (head.vertex, self.bdd.and(head.cond, cond)))
            .collect();
        let tops = tops.into_iter().filter(|top| top.1 != NEVER);
        match self.derives {
            true => self
                .gss
                .reduce_if::<true>(self.bdd, self.tables, BOTTOM, tops, kind, position),
            false => {
                self.gss
                    .reduce_if::<false>(self.bdd, self.tables, BOTTOM, tops, kind, position)
            }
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
                let label = match self.derives {
                    true => self.gss.forest.add_derived(rule, production, &[], position),
                    false => NodeId::default(),
                };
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

    /// Changes the scopes of some stacks by an event. The shared table is changed for the
    /// configurations in which these are all the stacks, and all have it. The others get drafts.
    pub fn record(&mut self, arrivals: &mut Vec<Arrival>, event: Event, forked: Cond) {
        let drafted = arrivals.iter().filter(|each| each.scope != SHARED);
        let forked = self
            .bdd
            .any(drafted.map(|each| each.shift.cond).chain([forked]));
        let mut alone = NEVER;
        for mut arrival in std::mem::take(arrivals) {
            let part = self.bdd.split_off(&mut arrival.shift.cond, forked);
            if part != NEVER {
                let scope = self.scopes.after(arrival.scope, event, self.bdd);
                arrivals.push(Arrival {
                    shift: Shift {
                        cond: part,
                        ..arrival.shift
                    },
                    scope,
                    ..arrival
                });
            }
            if arrival.shift.cond != NEVER {
                alone = self.bdd.or(alone, arrival.shift.cond);
                arrivals.push(arrival);
            }
        }
        if alone != NEVER {
            self.scopes.apply(event, alone, self.bdd);
        }
    }

    /// Applies each draft to the shared table, for the configurations in which all stacks have it.
    pub fn commit_drafts(&mut self, arrivals: &mut Vec<Arrival>, forked: Cond) {
        if arrivals.iter().all(|each| each.scope == SHARED) {
            return;
        }
        arrivals.sort_by_key(|each| each.scope);
        let groups = arrivals.chunk_by(|a, b| a.scope == b.scope);
        let scopes: Vec<(ScopeId, Cond)> = groups
            .map(|group| {
                (
                    group[0].scope,
                    self.bdd.any(group.iter().map(|each| each.shift.cond)),
                )
            })
            .collect();
        let apart = self.bdd.repeated(scopes.iter().map(|each| each.1));
        let agreed = !self.bdd.or(forked, apart);
        for (scope, cond) in scopes {
            let cond = self.bdd.and(cond, agreed);
            if cond != NEVER {
                self.scopes.commit(scope, cond, self.bdd);
            }
        }
        for mut arrival in std::mem::take(arrivals) {
            let cond = self.bdd.split_off(&mut arrival.shift.cond, agreed);
            let committed = Arrival {
                shift: Shift {
                    cond,
                    ..arrival.shift
                },
                scope: SHARED,
                ..arrival
            };
            arrivals.extend(
                [committed, arrival]
                    .into_iter()
                    .filter(|each| each.shift.cond != NEVER),
            );
        }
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
            for vertex in self
                .gss
                .shift(group.iter().map(|each| (each.shift, each.label)), 0)
                .iter()
            {
                let cond = self
                    .bdd
                    .any(self.gss.edges_of(vertex).map(|edge| edge.cond));
                heads.push(Head {
                    vertex,
                    cond,
                    scope: group[0].scope,
                });
            }
        }
        heads
    }
}
