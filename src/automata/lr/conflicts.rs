//! Builds the kind of LR states that a grammar asks for, resolves their conflicts, and lists those
//! that remain.

use super::automaton::{conflicts_in, Automaton, Conflict};
use super::resolve::{Action, ConflictingActions};
use super::{canonical, ielr, lemon, pager};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{Conflicts, States};
use crate::ir::cfg::{Cfg, ProductionId};
use crate::limits::Limit;
use rustc_hash::FxHashSet;

/// Canonical states are built only up to this many for each LALR state. Beyond that, IELR states
/// are used, which give the same language and trees.
const MOST_CANONICAL_COPIES: usize = 20;

/// The automaton that the parser runs.
pub struct ResolvedAutomaton {
    pub automaton: Automaton,
    /// The conflicts that precedence does not resolve. Under `%conflicts yacc` they are listed
    /// here, but the automaton keeps only the winning action of each.
    pub conflicts: Vec<Conflict>,
    /// Whether the parser may have to follow several actions at once.
    pub splits: bool,
    /// Whether some LALR(1) state has several copies.
    pub is_split: bool,
    /// The pairs of a production and a token whose conflict precedence has resolved.
    pub decided: FxHashSet<(ProductionId, TerminalId)>,
}

/// Returns the automaton with all its conflicts, and whether it has more states than the LALR
/// automaton.
pub fn unresolved(cfg: &Cfg) -> Checked<(Automaton, bool)> {
    let reduced = lemon::without_fallbacks(cfg);
    let cfg = reduced.as_ref().unwrap_or(cfg);
    let lalr = Automaton::lalr(cfg)?;
    let limit = cfg.grammar.limits[Limit::Lr1States];
    let count = lalr.states.len();
    let has_reduce_reduce_conflict = || {
        let mut resolved = lalr.clone();
        apply_precedence(&mut resolved, cfg);
        find(&resolved, cfg)
            .iter()
            .any(|conflict| conflict.reductions.len() > 1)
    };
    let split = match cfg.grammar.disambiguation.states {
        States::Lalr => return Ok((lalr, false)),
        States::Lr1 if !has_reduce_reduce_conflict() => return Ok((lalr, false)),
        States::Lr1 | States::Ielr => ielr::split(&lalr, cfg, limit),
        States::Canonical => canonical::split(&lalr, cfg, limit.min(count * MOST_CANONICAL_COPIES))
            .or_else(|| ielr::split(&lalr, cfg, limit)),
        // Where IELR needs no copy, every way of joining states gives the same parser.
        States::Pager => ielr::split(&lalr, cfg, limit)
            .filter(|split| split.states.len() == count)
            .or_else(|| pager::split(&lalr, cfg, limit)),
    };
    let Some(split) = split else {
        let error = Diagnostic::error(format!(
            "the LR(1) parser has more states than the limit of {limit}"
        ));
        let conflicts = find(&lalr, cfg);
        let rule = conflicts.first().map_or(cfg.grammar.start[0], |first| {
            cfg.productions[first.reductions[0]].rule
        });
        return Err(error
            .label(
                cfg.grammar.name(rule).span,
                "this competes with another rule",
            )
            .past(Limit::Lr1States)
            .help("write `%conflicts yacc ;` for LALR(1) tables, which may lose sentences")
            .into());
    };
    let is_split = split.states.len() > count;
    Ok((split, is_split))
}

impl ResolvedAutomaton {
    pub fn new(cfg: &Cfg) -> Checked<ResolvedAutomaton> {
        let mut resolved = ResolvedAutomaton::exploring(cfg)?;
        if cfg.grammar.disambiguation.resolves_all_conflicts() {
            resolved.keep_winners(cfg);
        }
        if cfg.grammar.disambiguation.conflicts == Conflicts::Lemon {
            lemon::finish(&mut resolved.automaton, cfg);
        }
        Ok(resolved)
    }

    /// Builds the automaton with every conflict that precedence leaves, whatever `%conflicts` says.
    pub fn exploring(cfg: &Cfg) -> Checked<ResolvedAutomaton> {
        let (mut automaton, is_split) = unresolved(cfg)?;
        super::declared_names::widen_lookaheads(&mut automaton, cfg);
        let decided = apply_precedence(&mut automaton, cfg);
        let conflicts = find(&automaton, cfg);
        Ok(ResolvedAutomaton {
            automaton,
            is_split,
            decided,
            splits: !conflicts.is_empty(),
            conflicts,
        })
    }

    fn keep_winners(&mut self, cfg: &Cfg) {
        self.splits = false;
        for conflict in &mut self.conflicts {
            conflict
                .reductions
                .sort_by_key(|&production| cfg.yacc_order(production));
            let winner = ConflictingActions::of(conflict).winner(cfg);
            for reduction in &mut self.automaton.states[conflict.state].reductions {
                if winner != Some(Action::Reduce(reduction.production)) {
                    reduction.lookahead.remove(conflict.terminal.index());
                }
            }
        }
    }

    /// Whether LR(1) states, with the same precedence, would have no conflict.
    pub fn is_lr1(&self, cfg: &Cfg) -> Checked<bool> {
        if self.conflicts.is_empty() || self.conflicts.iter().any(|conflict| conflict.can_shift) {
            return Ok(self.conflicts.is_empty());
        }
        let split = ielr::split(
            &Automaton::lalr(cfg)?,
            cfg,
            cfg.grammar.limits[Limit::Lr1States],
        );
        Ok(split.is_some_and(|mut split| {
            apply_precedence(&mut split, cfg);
            find(&split, cfg).is_empty()
        }))
    }

    /// Whether LALR(1) states would parse as these states do. These must have no conflict.
    pub fn is_lalr(&self, cfg: &Cfg) -> Checked<bool> {
        if !self.is_split {
            return Ok(true);
        }
        let mut lalr = Automaton::lalr(cfg)?;
        apply_precedence(&mut lalr, cfg);
        Ok(find(&lalr, cfg).is_empty()
            && super::difference::first(&self.automaton, &lalr, cfg).is_none())
    }

    /// The productions that lose every conflict they are in, and so never complete.
    pub fn never_reduced(&self, cfg: &Cfg) -> Vec<ProductionId> {
        let reachable = self.automaton.reachable(cfg.entries.len());
        let mut is_reduced = vec![false; cfg.productions.len()];
        for (state, _) in self
            .automaton
            .states
            .iter()
            .zip(reachable)
            .filter(|each| each.1)
        {
            for reduction in state.reductions.iter() {
                is_reduced[reduction.production.index()] |= !reduction.lookahead.is_clear();
            }
        }
        cfg.productions
            .indices()
            .filter(|&id| !is_reduced[id.index()] && cfg.alternative(id).is_some())
            .collect()
    }

    /// The shift/reduce and the reduce/reduce conflicts, counted as Bison counts them.
    pub fn counts(&self) -> (usize, usize) {
        let shift_reduce = self
            .conflicts
            .iter()
            .filter(|conflict| conflict.can_shift)
            .count();
        (
            shift_reduce,
            self.conflicts
                .iter()
                .map(|conflict| conflict.reductions.len() - 1)
                .sum(),
        )
    }
}

/// Removes the actions that precedence rules out. Returns the pairs of a production and a token
/// whose conflict it has resolved.
fn apply_precedence(automaton: &mut Automaton, cfg: &Cfg) -> FxHashSet<(ProductionId, TerminalId)> {
    let mut decided = FxHashSet::default();
    if cfg.grammar.disambiguation.precedence.is_empty() {
        return decided;
    }
    for (id, state) in automaton.states.iter_mut_enumerated() {
        for conflict in conflicts_in(id, state) {
            let token = conflict.terminal;
            let mut actions = ConflictingActions::of(&conflict);
            actions.apply_precedence(state, cfg);
            let loses_shift = conflict.can_shift && !actions.can_shift;
            for reduction in &mut state.reductions {
                if !reduction.lookahead.contains(token.index()) {
                    continue;
                }
                let stays = actions.reductions.contains(&reduction.production);
                reduction.lookahead.set(token.index(), stays);
                if !stays
                    || loses_shift && cfg.productions[reduction.production].precedence.is_some()
                {
                    decided.insert((reduction.production, token));
                }
            }
            if loses_shift {
                state.shifts.retain(|shift| shift.0 != token);
            }
            if actions.is_error {
                state.errors.push(token);
            }
        }
    }
    decided
}

/// The conflicts that an LR(1) parser has without precedence, with the automaton that they are in.
pub fn of_lr1(cfg: &Cfg) -> Checked<(Automaton, Vec<Conflict>)> {
    let lalr = Automaton::lalr(cfg)?;
    let found = find(&lalr, cfg);
    // Merging states can only add reduce/reduce conflicts.
    let may_help = !found.is_empty() && found.iter().all(|conflict| !conflict.can_shift);
    Ok(
        match may_help
            .then(|| pager::split(&lalr, cfg, cfg.grammar.limits[Limit::Lr1States]))
            .flatten()
        {
            Some(split) => {
                let found = find(&split, cfg);
                (split, found)
            }
            None => (lalr, found),
        },
    )
}

/// The conflicts in the states that the parser can enter.
pub fn find(automaton: &Automaton, cfg: &Cfg) -> Vec<Conflict> {
    let reachable = automaton.reachable(cfg.entries.len());
    let states = automaton
        .states
        .iter_enumerated()
        .filter(|(id, _)| reachable[id.index()]);
    states
        .flat_map(|(id, state)| conflicts_in(id, state))
        .collect()
}
