//! Settles conflicts by precedence as Bison does, and lists those that remain.

use super::automaton::{Automaton, State, StateId};
use super::canonical;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{Associativity, States};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::limits::Limit;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;
use std::cmp::Ordering;

/// A state and a token with more than one action.
#[derive(Clone, Debug)]
pub struct Conflict {
    pub state: StateId,
    pub terminal: TerminalId,
    pub can_shift: bool,
    pub reductions: Vec<ProductionId>,
}

/// The automaton that the parser runs.
pub struct Settled {
    pub automaton: Automaton,
    /// What precedence left. Under `%conflicts yacc` the automaton no longer has these either.
    pub conflicts: Vec<Conflict>,
    /// Whether the parser may have to follow several actions at once.
    pub splits: bool,
    /// Whether the states are LR(1) rather than LALR(1).
    pub is_canonical: bool,
    /// The pairs of a production and a token between which precedence has decided.
    pub decided: FxHashSet<(ProductionId, TerminalId)>,
}

impl Settled {
    pub fn new(cfg: &Cfg) -> Checked<Settled> {
        let mut decided = FxHashSet::default();
        let mut with_precedence = |mut automaton: Automaton| {
            for state in automaton
                .states
                .iter_mut()
                .filter(|_| !cfg.grammar.choice.precedence.is_empty())
            {
                apply_precedence(state, cfg, &mut decided);
            }
            (find(&automaton, cfg), automaton)
        };
        let (mut conflicts, mut automaton) = with_precedence(Automaton::lalr(cfg)?);
        let mut is_canonical = false;
        if let Some(conflict) = conflicts.iter().find(|conflict| {
            cfg.grammar.choice.states == States::Lr1 && conflict.reductions.len() > 1
        }) {
            let error = Diagnostic::error(format!(
                "the LR(1) parser has more states than the limit of {}",
                cfg.grammar.limits[Limit::Lr1States]
            ));
            is_canonical = true;
            let place = cfg.grammar.rules[cfg.productions[conflict.reductions[0]].rule]
                .name
                .span;
            let error = error
                .label(place, "this competes with another rule")
                .past(Limit::Lr1States)
                .help("write `%conflicts yacc ;` for LALR(1) tables");
            (conflicts, automaton) = with_precedence(
                canonical::split(
                    &Automaton::lalr(cfg)?,
                    cfg,
                    cfg.grammar.limits[Limit::Lr1States],
                )
                .ok_or(error)?,
            );
        }
        if cfg.grammar.choice.settles_as_yacc() {
            for conflict in &mut conflicts {
                conflict
                    .reductions
                    .sort_by_key(|&production| cfg.yacc_order(production));
                let losers = &conflict.reductions[usize::from(!conflict.can_shift)..];
                let reductions = automaton.states[conflict.state].reductions.iter_mut();
                for each in reductions.filter(|each| losers.contains(&each.production)) {
                    each.lookahead.remove(conflict.terminal.index());
                }
            }
        }
        Ok(Settled {
            automaton,
            is_canonical,
            decided,
            splits: !conflicts.is_empty() && !cfg.grammar.choice.settles_as_yacc(),
            conflicts,
        })
    }

    /// Whether LR(1) states, with the same precedence, would have no conflict.
    pub fn is_lr1(&self, cfg: &Cfg) -> Checked<bool> {
        if self.conflicts.is_empty() || self.conflicts.iter().any(|conflict| conflict.can_shift) {
            return Ok(self.conflicts.is_empty());
        }
        let split = canonical::split(
            &Automaton::lalr(cfg)?,
            cfg,
            cfg.grammar.limits[Limit::Lr1States],
        );
        Ok(split.is_some_and(|mut split| {
            for state in split.states.iter_mut() {
                apply_precedence(state, cfg, &mut FxHashSet::default());
            }
            find(&split, cfg).is_empty()
        }))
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

fn apply_precedence(
    state: &mut State,
    cfg: &Cfg,
    decided: &mut FxHashSet<(ProductionId, TerminalId)>,
) {
    let terminals = &cfg.vocabulary.terminals;
    for reduction in &mut state.reductions {
        let Some((rank, _)) = cfg.productions[reduction.production]
            .precedence
            .and_then(|token| terminals[token].precedence)
        else {
            continue;
        };
        state.shifts.retain(|&(terminal, _)| {
            let contested = terminals[terminal]
                .precedence
                .filter(|_| reduction.lookahead.contains(terminal.index()));
            let Some((token_rank, associativity)) = contested else {
                return true;
            };
            let (shift, reduce) = match (token_rank.cmp(&rank), associativity) {
                (Ordering::Less, _) | (Ordering::Equal, Associativity::Left) => (false, true),
                (Ordering::Greater, _) | (Ordering::Equal, Associativity::Right) => (true, false),
                (Ordering::Equal, Associativity::NonAssoc) => (false, false),
                (Ordering::Equal, Associativity::Unspecified) => (true, true),
            };
            if !shift || !reduce {
                decided.insert((reduction.production, terminal));
            }
            reduction.lookahead.set(terminal.index(), reduce);
            if !shift && !reduce {
                state.errors.push(terminal);
            }
            shift
        });
    }
    state.errors.sort_unstable();
}

/// The conflicts that an LR(1) parser has without precedence, with the automaton that they are in.
pub fn of_lr1(cfg: &Cfg) -> Checked<(Automaton, Vec<Conflict>)> {
    let lalr = Automaton::lalr(cfg)?;
    let found = find(&lalr, cfg);
    // Merging states can only make reductions compete.
    let may_help = !found.is_empty() && found.iter().all(|conflict| !conflict.can_shift);
    Ok(
        match may_help
            .then(|| canonical::split(&lalr, cfg, cfg.grammar.limits[Limit::Lr1States]))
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
    let mut conflicts = Vec::new();
    for (id, state) in automaton.states.iter_enumerated() {
        if !reachable[id.index()]
            || state.reductions.is_empty()
            || state.shifts.is_empty() && state.reductions.len() == 1
        {
            continue;
        }
        let mut claimed = FixedBitSet::with_capacity(cfg.vocabulary.terminals.len());
        let mut contested = claimed.clone();
        claimed.extend(state.shifts.iter().map(|shift| shift.0.index()));
        for reduction in &state.reductions {
            contested.union_with(&(&claimed & &reduction.lookahead));
            claimed.union_with(&reduction.lookahead);
        }
        conflicts.extend(contested.ones().map(TerminalId::new).map(|terminal| {
            Conflict {
                state: id,
                terminal,
                can_shift: state.next(Symbol::Terminal(terminal)).is_some(),
                reductions: state
                    .reductions
                    .iter()
                    .filter(|each| each.lookahead.contains(terminal.index()))
                    .map(|each| each.production)
                    .collect(),
            }
        }));
    }
    conflicts
}
