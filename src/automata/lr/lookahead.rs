//! DeRemer and Pennello, "Efficient computation of LALR(1) look-ahead sets" (1982).

use super::automaton::{Automaton, Item, State, StateId};
use super::operators::is_operator;
use crate::grammar::Guard;
use crate::grammar::RuleId;
use crate::graph;
use crate::ir::cfg::{Cfg, Symbol};
use fixedbitset::FixedBitSet;

/// The `lookback` relation: a reduction's lookaheads include what can follow this transition on its
/// rule.
struct Lookback {
    transition: u32,
    state: StateId,
    /// The position of the reduction among those of its state.
    reduction: u32,
}

/// Fills in the lookahead of each reduction of an LR(0) automaton.
pub fn compute(automaton: &mut Automaton, cfg: &Cfg) {
    let shifted = |state: &State| {
        let mut terminals = FixedBitSet::with_capacity(cfg.vocabulary.terminals.len());
        terminals.extend(state.shifts.iter().map(|shift| shift.0.index()));
        terminals
    };
    propagate(automaton, cfg, shifted);
    restrict_tests(automaton, cfg);
}

/// Adds to each reduction's lookahead the set that `readable_in` gives for each state that the parser
/// can be in after that reduction, before it shifts a token.
pub fn propagate(
    automaton: &mut Automaton,
    cfg: &Cfg,
    readable_in: impl Fn(&State) -> FixedBitSet,
) {
    let states = &automaton.states;
    // The transitions on nonterminals are numbered in order. `first_goto` has each state's first
    // number.
    let mut count = 0;
    let mut first_goto = Vec::with_capacity(states.len());
    for state in states {
        first_goto.push(count);
        count += state.gotos.len();
    }
    let number = |state: StateId, rule: RuleId| {
        first_goto[state.index()] + states[state].gotos.partition_point(|goto| goto.0 < rule)
    };

    // What may be read in a state does not depend on the transition into it, so `reads` is closed
    // over states.
    let mut readable: Vec<FixedBitSet> = states.iter().map(readable_in).collect();
    let mut reads = vec![Vec::new(); states.len()];
    for (id, state) in states.iter().enumerate() {
        reads[id].extend(
            state
                .gotos
                .iter()
                .filter(|goto| cfg.is_nullable(Symbol::Rule(goto.0)))
                .map(|goto| goto.1.index()),
        );
    }
    graph::close_sets(&reads, &mut readable);
    let mut follow: Vec<FixedBitSet> = states
        .iter()
        .flat_map(|state| &state.gotos)
        .map(|goto| readable[goto.1.index()].clone())
        .collect();

    let mut includes = vec![Vec::new(); count];
    let mut lookback = Vec::new();
    // Most productions of a large grammar are one keyword, so the first step gets a direct table.
    let mut shifted = vec![StateId::new(0); cfg.vocabulary.terminals.len()];
    for (origin, state) in states
        .iter_enumerated()
        .filter(|(_, state)| !state.gotos.is_empty())
    {
        for &(terminal, target) in state.shifts.iter() {
            shifted[terminal.index()] = target;
        }
        for (offset, &(rule, after)) in state.gotos.iter().enumerate() {
            let transition = first_goto[origin.index()] + offset;
            for &production in &cfg.productions_of[rule] {
                let item = Item { production, dot: 1 };
                if is_operator(item, cfg) && !states[after].kernel.contains(&item) {
                    continue;
                }
                let symbols = &cfg.productions[production].symbols;
                let tail = symbols
                    .iter()
                    .rposition(|&symbol| !cfg.is_nullable(symbol))
                    .unwrap_or(0);
                let mut at = origin;
                for (position, &symbol) in symbols.iter().enumerate() {
                    if let Some(inner) = symbol.rule().filter(|_| position >= tail) {
                        includes[number(at, inner)].push(transition);
                    }
                    at = match symbol {
                        Symbol::Terminal(terminal) if position == 0 => shifted[terminal.index()],
                        _ => states[at]
                            .next(symbol)
                            .expect("a predicted production has its path"),
                    };
                }
                let reduction = states[at]
                    .reductions
                    .partition_point(|reduction| reduction.production < production);
                lookback.push(Lookback {
                    transition: transition as u32,
                    state: at,
                    reduction: reduction as u32,
                });
            }
        }
    }
    graph::close_sets(&includes, &mut follow);
    for Lookback {
        transition,
        state,
        reduction,
    } in lookback
    {
        automaton.states[state].reductions[reduction as usize]
            .lookahead
            .union_with(&follow[transition as usize]);
    }
}

/// Narrows the lookaheads of the empty rules that test the next token. The rule for the end of the
/// input is reduced only there, and a guard's rule only before the tokens that it allows.
pub fn restrict_tests(automaton: &mut Automaton, cfg: &Cfg) {
    let number = |token| {
        let id = cfg.vocabulary.id(token);
        if cfg.vocabulary.terminals[id].is_end {
            0
        } else {
            id.index()
        }
    };
    for reduction in automaton
        .states
        .iter_mut()
        .flat_map(|state| &mut state.reductions)
    {
        let rule = cfg.productions[reduction.production].rule;
        if cfg.end_rule == Some(rule) {
            reduction.lookahead.remove_range(1..);
        }
        match cfg.guard(rule) {
            Some(Guard::Next(tokens)) => reduction
                .lookahead
                .intersect_with(&tokens.iter().map(number).collect()),
            Some(Guard::Not(tokens)) => reduction
                .lookahead
                .difference_with(&tokens.iter().map(number).collect()),
            _ => {}
        }
    }
}
