//! Finds the rules that are plain tables of operators, and writes all other resolved conflicts out
//! as rules.
//!
//! ```text
//! %left "+" ;  %right "^" ;  e : e "+" e | e "^" e | N ;
//! ```
//! In such a rule, one order of the alternatives expresses all that precedence does, so it can stay
//! one rule. That holds if
//! - no operator's first token can follow the rule in any other way,
//! - an alternative that ends in the rule has no conflict but with those tokens, and
//! - each such conflict goes alike in every state, and in agreement with one order.
//!
//! Then every sequence of operators has a grouping that the tables accept, and the language is the
//! same with those conflicts left open.

use crate::automata::lr::automaton::conflicts_in;
use crate::automata::lr::automaton::{Automaton, State, StateId};
use crate::automata::lr::conflicts::{unresolved, ResolvedAutomaton};
use crate::automata::lr::precedence_free::{self, PrecedenceFree, Shape};
use crate::diagnostic::Checked;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::RuleId;
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Operator {
    /// The rank of its precedence, where 0 binds tightest. Alternatives of one rank have their
    /// operands at the same ends.
    pub rank: usize,
    pub has_left: bool,
    pub has_right: bool,
    /// For one with both operands: whether it groups to the right.
    pub is_right: bool,
}

pub struct WrittenOut {
    /// The rewritten grammar, or `None` if the rules need no change.
    pub free: Option<PrecedenceFree>,
    /// The operators, by the productions of `free` if there is one, and else by those of the
    /// source.
    pub operators: FxHashMap<ProductionId, Operator>,
}

struct Table {
    rule: RuleId,
    operators: FxHashMap<ProductionId, Operator>,
    /// The shift/reduce conflicts in which an operand may either end or continue.
    conflicts: Vec<(StateId, TerminalId, ProductionId)>,
}

pub fn write_out(
    cfg: &Cfg,
    mut resolved: ResolvedAutomaton,
    keeps_tables: bool,
) -> Checked<WrittenOut> {
    let (open, _) = unresolved(cfg)?;
    let candidates = cfg.useful_rules().filter(|_| keeps_tables);
    let reachable = resolved.automaton.reachable(cfg.entries.len());
    let mut tables: Vec<Table> = candidates
        .filter_map(|rule| table(rule, cfg, &open, &resolved.automaton, &reachable))
        .collect();
    let own = resolved.automaton.clone();
    resolved.splits = true;
    loop {
        resolved.automaton.clone_from(&own);
        for &(state, token, production) in tables.iter().flat_map(|table| &table.conflicts) {
            reopen(
                &mut resolved.automaton.states[state],
                &open.states[state],
                token,
                production,
            );
        }
        let operators: FxHashMap<ProductionId, Operator> = tables
            .iter()
            .flat_map(|table| table.operators.clone())
            .collect();
        let Some(free) = precedence_free::compile(cfg, &resolved, Shape::Nested)? else {
            return Ok(WrittenOut {
                free: None,
                operators,
            });
        };
        let origins = free.origins.iter_enumerated();
        let operators: FxHashMap<ProductionId, Operator> = origins
            .filter_map(|(id, origin)| Some((id, *operators.get(&(*origin)?)?)))
            .collect();
        // Another resolved conflict may have caused a table's rule to be copied, so that its
        // operands are now other rules.
        let is_whole = |(&id, operator): (&ProductionId, &Operator)| {
            let production = &free.cfg.productions[id];
            let own = Some(&Symbol::Rule(production.rule));
            let has_steps = free.cfg.productions_of[production.rule]
                .iter()
                .any(|&each| free.origins[each].is_none());
            !has_steps
                && (!operator.has_left || production.symbols.first() == own)
                && (!operator.has_right || production.symbols.last() == own)
        };
        let torn = operators.iter().filter(|&each| !is_whole(each));
        let torn: Vec<RuleId> = torn
            .map(|(&id, _)| free.sources[free.cfg.productions[id].rule])
            .collect();
        if torn.is_empty() {
            return Ok(WrittenOut {
                free: Some(free),
                operators,
            });
        }
        tables.retain(|table| !torn.contains(&table.rule));
    }
}

fn reopen(state: &mut State, open: &State, token: TerminalId, production: ProductionId) {
    if state.next(Symbol::Terminal(token)).is_none() {
        state
            .shifts
            .extend(open.shifts.iter().find(|shift| shift.0 == token));
        state.shifts.sort_unstable();
    }
    for reduction in state
        .reductions
        .iter_mut()
        .filter(|each| each.production == production)
    {
        reduction.lookahead.insert(token.index());
    }
}

fn table(
    rule: RuleId,
    cfg: &Cfg,
    open: &Automaton,
    resolved: &Automaton,
    reachable: &[bool],
) -> Option<Table> {
    let own = Symbol::Rule(rule);
    // The first token of each alternative that has a left operand, and those that have a right one.
    let mut tokens: IndexMap<ProductionId, TerminalId> = IndexMap::new();
    let mut endings: Vec<ProductionId> = Vec::new();
    for &id in &cfg.productions_of[rule] {
        let [first, second, ..] = cfg.productions[id].symbols[..] else {
            continue;
        };
        if first == own {
            tokens.insert(id, second.terminal()?);
        }
        endings.extend((cfg.productions[id].symbols.last() == Some(&own)).then_some(id));
    }
    if tokens.is_empty()
        || endings.is_empty()
        || cfg.is_nullable(own)
        || cfg.grammar.has_fallbacks()
    {
        return None;
    }
    let mut shifts: FxHashMap<(ProductionId, TerminalId), bool> = FxHashMap::default();
    let mut found = Vec::new();
    for (id, state) in open.states.iter_enumerated() {
        if !state
            .kernel
            .iter()
            .any(|item| item.dot == 1 && tokens.contains_key(&item.production))
        {
            continue;
        }
        for &token in tokens.values() {
            let after = &open.states[state.next(Symbol::Terminal(token))?];
            after
                .kernel
                .iter()
                .all(|item| item.dot == 2 && tokens.contains_key(&item.production))
                .then_some(())?;
        }
        for conflict in conflicts_in(id, state) {
            let token = conflict.terminal;
            let is_operator = tokens.values().any(|&each| each == token);
            let production = match conflict.reductions[..] {
                [only] if is_operator && endings.contains(&only) => only,
                _ if is_operator
                    || conflict
                        .reductions
                        .iter()
                        .any(|each| endings.contains(each)) =>
                {
                    return None
                }
                _ => continue,
            };
            found.push((id, token, production));
            if !reachable[id.index()] {
                continue;
            }
            let state = &resolved.states[id];
            let is_reduced = state.reduced_before(token).any(|each| each == production);
            let is_shifted = match (state.next(Symbol::Terminal(token)).is_some(), is_reduced) {
                _ if state.errors.contains(&token) => return None,
                (false, false) => return None,
                // yard's own derivation has the earlier alternative at the top, and then the longer
                // left part.
                (true, true) => tokens.iter().find(|each| *each.1 == token)?.0 > &production,
                (is_shifted, _) => is_shifted,
            };
            (*shifts.entry((production, token)).or_insert(is_shifted) == is_shifted)
                .then_some(())?;
        }
    }
    let operators = ranked(&cfg.productions_of[rule], &tokens, &endings, &shifts)?;
    Some(Table {
        rule,
        operators,
        conflicts: found,
    })
}

/// The order in which an operator that the parser shifts in another's operand is the tighter.
fn ranked(
    productions: &[ProductionId],
    tokens: &IndexMap<ProductionId, TerminalId>,
    endings: &[ProductionId],
    shifts: &FxHashMap<(ProductionId, TerminalId), bool>,
) -> Option<FxHashMap<ProductionId, Operator>> {
    let is_shifted =
        |ending: ProductionId, token: TerminalId| shifts.get(&(ending, token)).copied();
    // Operators that compare alike with all others share a rank.
    let mut groups: IndexMap<[Vec<bool>; 2], Vec<ProductionId>> = IndexMap::new();
    let operators: IndexSet<ProductionId> = productions
        .iter()
        .copied()
        .filter(|id| tokens.contains_key(id) || endings.contains(id))
        .collect();
    for &id in &operators {
        let as_ending = tokens
            .values()
            .filter(|_| endings.contains(&id))
            .map(|&token| is_shifted(id, token));
        let as_beginning = tokens
            .get(&id)
            .into_iter()
            .flat_map(|&token| endings.iter().map(move |&ending| is_shifted(ending, token)));
        groups
            .entry([
                as_ending.collect::<Option<_>>()?,
                as_beginning.collect::<Option<_>>()?,
            ])
            .or_default()
            .push(id);
    }
    let firsts: Vec<ProductionId> = groups.values().map(|members| members[0]).collect();
    let mut tighter = vec![Vec::new(); firsts.len()];
    for (one, &ending) in firsts.iter().enumerate() {
        for (other, beginning) in firsts.iter().enumerate().filter(|each| each.0 != one) {
            match tokens
                .get(beginning)
                .and_then(|&token| is_shifted(ending, token))
            {
                Some(true) => tighter[one].push(other),
                Some(false) => tighter[other].push(one),
                None => {}
            }
        }
    }
    let mut all = FxHashMap::default();
    for (rank, component) in graph::components(&tighter).into_iter().enumerate() {
        let [group] = component[..] else { return None };
        for &id in &groups[group] {
            let token = tokens.get(&id);
            let is_right = token.and_then(|&token| is_shifted(id, token)) == Some(true);
            all.insert(
                id,
                Operator {
                    rank,
                    has_left: token.is_some(),
                    has_right: endings.contains(&id),
                    is_right,
                },
            );
        }
    }
    Some(all)
}
