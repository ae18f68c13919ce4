//! The columns of the tables for the lexer's choices among tokens.

use super::automaton::{Automaton, Reduction, State};
use super::pack::Row;
use crate::automata::lexer::Candidate;
use crate::grammar::vocabulary::TerminalId;
use crate::graph;
use crate::ir::cfg::{Cfg, Symbol};
use yard_runtime::tables::{operand, tag, REDUCE, SHIFT, SPLIT};

/// Adds to each row a cell for each choice, unless that is the state's default.
pub fn add_columns(
    cfg: &Cfg,
    automaton: &Automaton,
    rows: &mut [Row],
    defaults: &[u32],
    choices: &[Vec<Candidate>],
    first_column: u32,
) {
    let declarable = cfg.grammar.lexing.declarable.iter();
    let names: Vec<u32> = declarable
        .map(|(token, _)| cfg.vocabulary.id(token).raw())
        .collect();
    for (candidates, column) in choices.iter().zip(first_column..) {
        let hopes: Vec<Option<Vec<bool>>> = candidates
            .iter()
            // The followers are kinds as the lexer gives them, which a declaration may change.
            .map(|each| hopeful_states(cfg, automaton, each).filter(|_| names.is_empty()))
            .collect();
        for (number, state) in automaton.states.iter().enumerate() {
            let action_of = |candidates: &mut dyn Iterator<Item = &Candidate>| {
                let kinds = candidates.flat_map(|each| match names.contains(&each.kind) {
                    true => names.as_slice(),
                    false => std::slice::from_ref(&each.kind),
                });
                joint_action(
                    cfg,
                    state,
                    &rows[number],
                    defaults[number],
                    kinds.copied(),
                    &names,
                )
            };
            let is_hopeful = |each: &(&Candidate, &Option<Vec<bool>>)| {
                each.1.as_ref().is_none_or(|states| states[number])
            };
            let hopeful = candidates.iter().zip(&hopes).filter(is_hopeful);
            // If only a hopeless candidate fits, it is taken, so that the error is at the first
            // token that cannot come.
            let action = action_of(&mut hopeful.map(|each| each.0))
                .or_else(|| action_of(&mut candidates.iter()));
            if let Some(action) = action.filter(|&action| action != defaults[number]) {
                rows[number].push((column, action));
            }
        }
    }
}

/// The states from which the candidate may be shifted, after reductions, into a state that takes one
/// of its followers. `None` is all. A reduction is taken to lead to any state after its rule.
fn hopeful_states(cfg: &Cfg, automaton: &Automaton, candidate: &Candidate) -> Option<Vec<bool>> {
    let followers = candidate.followers.as_ref()?;
    let states = &automaton.states;
    let after = |state: &State, kind: u32| state.next(Symbol::Terminal(TerminalId::from_raw(kind)));
    let takes = |state: &State, kind: u32| {
        after(state, kind).is_some()
            || state
                .reductions
                .iter()
                .any(|each| each.lookahead.contains(kind as usize))
    };
    // The rules are numbered after the states.
    let mut comes_from = vec![Vec::new(); states.len() + cfg.grammar.rules.len()];
    let mut shifting = Vec::new();
    for (number, state) in states.iter().enumerate() {
        for &(rule, target) in &state.gotos {
            comes_from[target.index()].push(states.len() + rule.index());
        }
        for reduction in &state.reductions {
            if reduction.lookahead.contains(candidate.kind as usize) {
                let rule = cfg.productions[reduction.production].rule;
                comes_from[states.len() + rule.index()].push(number);
            }
        }
        let target = after(state, candidate.kind);
        if target.is_some_and(|target| followers.iter().any(|&kind| takes(&states[target], kind))) {
            shifting.push(number);
        }
    }
    Some(graph::reachable(&comes_from, shifting))
}

/// What a state does with a choice among these kinds: the one thing that any of them calls for. If
/// they differ, or the action would let a kind through that this state rules out, the general
/// parser takes them one by one. So it does for the shift of one of the `names`, whose kind depends on
/// the declarations. `None` is the state's default.
fn joint_action(
    cfg: &Cfg,
    state: &State,
    row: &Row,
    default: u32,
    kinds: impl Iterator<Item = u32>,
    names: &[u32],
) -> Option<u32> {
    if row.is_empty() {
        return None;
    }
    let mut joint = None;
    for kind in kinds {
        let is_ahead = |each: &Reduction| each.lookahead.contains(kind as usize);
        let own = match row.binary_search_by_key(&kind, |cell| cell.0) {
            _ if kind as usize > cfg.vocabulary.terminals.len() => SPLIT,
            Ok(position) => row[position].1,
            Err(_) if state.reductions.iter().any(is_ahead) => default,
            Err(_) => continue,
        };
        let is_test =
            tag(own) == REDUCE && cfg.is_test(cfg.productions[operand(own) as usize].rule);
        let shifts_name = tag(own) == SHIFT && names.contains(&kind);
        if is_test || shifts_name || *joint.get_or_insert(own) != own {
            return Some(SPLIT);
        }
    }
    joint
}
