//! Tells whether two automata for the same productions parse alike.

use super::automaton::{Automaton, State, StateId};
use crate::grammar::vocabulary::TerminalId;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// Returns a production that is reduced in the first state where the two automata act differently,
/// or `None` if they never do.
///
/// It is no difference if one reduces where the other has no action, since that only delays an
/// error.
pub fn first(one: &Automaton, other: &Automaton, cfg: &Cfg) -> Option<ProductionId> {
    let initial = (0..cfg.entries.len()).map(StateId::new);
    let mut pairs: IndexSet<[StateId; 2], FxBuildHasher> = initial.map(|id| [id, id]).collect();
    let mut current = 0;
    while let Some(&[own, theirs]) = pairs.get_index(current) {
        current += 1;
        let states = [&one.states[own], &other.states[theirs]];
        let mut tokens = Vec::new();
        for state in states.iter().filter(|state| !state.reductions.is_empty()) {
            tokens.extend(state.shifts.iter().map(|shift| shift.0));
            tokens.extend(&state.errors);
            if state.reductions.len() > 1 {
                let lookaheads = state
                    .reductions
                    .iter()
                    .flat_map(|each| each.lookahead.ones());
                tokens.extend(lookaheads.map(TerminalId::new));
            }
        }
        for token in tokens {
            let [mine, yours] = states.map(|state| actions(state, token));
            if mine.is_some() && yours.is_some() && mine != yours {
                let reduced = states
                    .iter()
                    .flat_map(|state| state.reduced_before(token))
                    .next();
                return reduced.or(Some(states[0].reductions[0].production));
            }
        }
        for (symbol, target) in states[0].transitions() {
            pairs.extend(states[1].next(symbol).map(|theirs| [target, theirs]));
        }
    }
    None
}

/// Whether the state shifts the token, and what it reduces before it. An error by `%nonassoc` does
/// neither. Returns `None` if the state has no action for the token.
fn actions(state: &State, token: TerminalId) -> Option<(bool, Vec<ProductionId>)> {
    if state.errors.contains(&token) {
        return Some((false, Vec::new()));
    }
    let shifts = state.next(Symbol::Terminal(token)).is_some();
    let reductions: Vec<ProductionId> = state.reduced_before(token).collect();
    (shifts || !reductions.is_empty()).then_some((shifts, reductions))
}
