//! Predicts the conflicts that tree-sitter will find, each as the set of rules that must be
//! declared for it.
//!
//! The outline's options and choices are expanded as tree-sitter expands them, and an LR automaton
//! is built. A conflict names the rules that can be reduced, and those that have begun and can
//! shift. tree-sitter may split a state further, so that a copy has only some of the reductions;
//! those subsets are declared too.

use super::stack_model::Tables;
use crate::automata::lr::automaton::Conflict;
use crate::automata::lr::automaton::State;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::first::first_sets;
use crate::backends::shared::outline::{Alternative, Item, Operator, Outline, Part};
use crate::diagnostic::Checked;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{self, Expr, Grammar, Repeat, RuleId, States, Text};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// If more rules than this can be reduced at once, only the whole set and each single rule are
/// declared.
const MOST_COMBINED: usize = 8;

struct Flattener<'a> {
    representatives: &'a IndexVec<TerminalId, TerminalId>,
    /// What each loop repeats, with the first rule that has it. Their rules follow the outline's.
    loops: IndexMap<Item, RuleId>,
    first_loop: usize,
}

impl Flattener<'_> {
    /// The productions of a sequence. Their items are tokens and rules.
    fn sequence(&mut self, items: &[Item], owner: RuleId) -> Vec<Vec<Item>> {
        let mut all = vec![Vec::new()];
        for item in items {
            let endings = self.item(item, owner);
            all = all
                .iter()
                .flat_map(|start| {
                    endings
                        .iter()
                        .map(move |ending| [&start[..], ending].concat())
                })
                .collect();
        }
        all
    }

    fn item(&mut self, item: &Item, owner: RuleId) -> Vec<Vec<Item>> {
        match &item.part {
            Part::Token(token) => vec![vec![Item {
                part: Part::Token(self.representatives[*token]),
                field: item.field.clone(),
            }]],
            Part::Choice(sequences) => sequences
                .iter()
                .flat_map(|each| self.sequence(each, owner))
                .collect(),
            Part::Repeat(inner, Repeat::Optional) => {
                [self.item(inner, owner), vec![Vec::new()]].concat()
            }
            Part::Repeat(inner, repeat) => {
                let entry = self.loops.entry((**inner).clone());
                let list = vec![Item::of(Part::Rule(RuleId::new(
                    self.first_loop + entry.index(),
                )))];
                entry.or_insert(owner);
                [list]
                    .into_iter()
                    .chain((*repeat == Repeat::ZeroOrMore).then(Vec::new))
                    .collect()
            }
            _ => vec![vec![item.clone()]],
        }
    }
}

/// Returns the sets of rules to declare, and the parser that tree-sitter will make.
///
/// A loop that takes part in a conflict becomes a rule, since tree-sitter would name its users
/// instead.
pub fn find(
    outline: &mut Outline,
    source: &Cfg,
    representatives: &IndexVec<TerminalId, TerminalId>,
) -> Checked<(Vec<Vec<RuleId>>, Tables)> {
    let mut flattener = Flattener {
        representatives,
        loops: IndexMap::new(),
        first_loop: outline.rules.len(),
    };
    // For each rule its productions, each with its precedence if it is an operator.
    let mut productions: IndexVec<RuleId, IndexMap<Vec<Item>, Option<Operator>>> = IndexVec::new();
    for (id, rule) in outline.rules.iter_enumerated() {
        let mut own = IndexMap::new();
        for alternative in &rule.alternatives {
            own.extend(
                flattener
                    .sequence(&alternative.items, id)
                    .into_iter()
                    .map(|items| (items, alternative.operator)),
            );
        }
        productions.push(own);
    }
    while let Some((inner, &owner)) = flattener
        .loops
        .get_index(productions.len() - flattener.first_loop)
    {
        let list = Item::of(Part::Rule(productions.next_idx()));
        let turns = flattener.item(&inner.clone(), owner);
        let longer = turns
            .iter()
            .map(|turn| [std::slice::from_ref(&list), turn].concat());
        productions.push(
            turns
                .iter()
                .cloned()
                .chain(longer)
                .map(|items| (items, None))
                .collect(),
        );
    }
    let name = |id: RuleId| {
        outline
            .rules
            .get(id)
            .unwrap_or_else(|| &outline.rules[flattener.loops[id.index() - flattener.first_loop]])
            .name
            .clone()
    };
    let cfg = as_cfg(&productions, outline.start[0], name, source)?;
    let resolved = ResolvedAutomaton::exploring(&cfg)?;
    let first = first_sets(&cfg);
    let operator = |id: ProductionId| {
        let production = &cfg.productions[id];
        productions[production.rule][production.alternative?]
    };
    let mut automaton = resolved.automaton.clone();
    let mut sets: IndexSet<BTreeSet<RuleId>> = IndexSet::new();
    for conflict in &resolved.conflicts {
        let reading = reading_on(conflict, &resolved, &cfg, &first);
        let rule = |&id: &ProductionId| cfg.productions[id].rule;
        let has_precedence = |only: &ProductionId| {
            let is_peer =
                |each: &ProductionId| operator(*each).is_some() && rule(each) == rule(only);
            is_peer(only) && reading.iter().all(is_peer)
        };
        for ending in subsets(&conflict.reductions) {
            if ending.len() > 1 || conflict.can_shift && !has_precedence(&ending[0]) {
                sets.insert(ending.iter().chain(&reading).map(rule).collect());
            }
        }
        if let ([ending], [next, ..]) = (&conflict.reductions[..], &reading[..]) {
            let operators = operator(*ending).zip(operator(*next));
            if let Some((ending, next)) = operators.filter(|_| has_precedence(ending)) {
                apply_precedence(
                    &mut automaton.states[conflict.state],
                    conflict.terminal,
                    ending,
                    next,
                );
            }
        }
    }

    let mut named_loops: FxHashMap<Item, RuleId> = FxHashMap::default();
    let mut new_ids: FxHashMap<RuleId, RuleId> = FxHashMap::default();
    for id in sets
        .iter()
        .flatten()
        .copied()
        .collect::<BTreeSet<RuleId>>()
        .into_iter()
        .filter(|id| id.index() >= flattener.first_loop)
    {
        let (inner, &owner) = flattener
            .loops
            .get_index(id.index() - flattener.first_loop)
            .expect("it is a loop's");
        let list = Item::of(Part::Rule(outline.rules.next_idx())).repeated(Repeat::Optional);
        let helper = outline.add_helper(
            owner,
            "list",
            vec![Alternative::of(vec![list, inner.clone()])],
        );
        named_loops.insert(inner.clone(), helper);
        new_ids.insert(id, helper);
    }
    for item in outline
        .rules
        .iter_mut()
        .flat_map(|rule| &mut rule.alternatives)
        .flat_map(|each| &mut each.items)
    {
        name_loops(item, &named_loops);
    }
    let renumbered = |set: BTreeSet<RuleId>| {
        set.into_iter()
            .map(|id| new_ids.get(&id).copied().unwrap_or(id))
            .collect()
    };
    let declared = sets.into_iter().map(renumbered).collect();
    Ok((declared, Tables { cfg, automaton }))
}

/// Resolves the conflict on `token` between reducing the operator `ending` and shifting `next`.
fn apply_precedence(state: &mut State, token: TerminalId, ending: Operator, next: Operator) {
    if next.rank < ending.rank || next.rank == ending.rank && ending.is_right {
        for reduction in &mut state.reductions {
            reduction.lookahead.remove(token.index());
        }
    } else {
        state.shifts.retain(|shift| shift.0 != token);
    }
}

fn as_cfg(
    productions: &IndexVec<RuleId, IndexMap<Vec<Item>, Option<Operator>>>,
    start: RuleId,
    name: impl Fn(RuleId) -> Text,
    source: &Cfg,
) -> Checked<Cfg> {
    let mut grammar = Grammar {
        limits: source.grammar.limits,
        start: vec![start],
        ..Grammar::default()
    };
    grammar.disambiguation.states = States::Lr1;
    for (id, own) in productions.iter_enumerated() {
        let name = name(id);
        let expr = |item: &Item| match item.part {
            Part::Token(token) => Expr::terminal(
                source.vocabulary.terminals[token].terminal.clone(),
                name.span,
            ),
            _ => Expr::call(
                item.rule().expect("the productions are flat"),
                Vec::new(),
                name.span,
            ),
        };
        let alternatives = own
            .keys()
            .map(|items| grammar::Alternative::of(items.iter().map(expr), name.span))
            .collect();
        grammar
            .rules
            .push(grammar::Rule::helper(name, alternatives));
    }
    Cfg::new(grammar, source.vocabulary.clone())
}

/// The productions that have begun, and can go on with the conflict's token.
fn reading_on(
    conflict: &Conflict,
    resolved: &ResolvedAutomaton,
    cfg: &Cfg,
    first: &[FixedBitSet],
) -> Vec<ProductionId> {
    let kernel = resolved.automaton.states[conflict.state].kernel.iter();
    let reading = kernel.filter(|item| match item.rest(cfg).first() {
        _ if cfg.entries.contains(&item.production) => false,
        Some(Symbol::Terminal(token)) => *token == conflict.terminal,
        Some(Symbol::Rule(rule)) => first[rule.index()].contains(conflict.terminal.index()),
        None => false,
    });
    reading.map(|item| item.production).collect()
}

/// The non-empty subsets, starting with the whole set.
fn subsets(all: &[ProductionId]) -> Vec<Vec<ProductionId>> {
    if all.len() > MOST_COMBINED {
        return [all.to_vec()]
            .into_iter()
            .chain(all.iter().map(|&one| vec![one]))
            .collect();
    }
    let members = |bits: usize| {
        (0..all.len())
            .filter(|at| bits >> at & 1 == 1)
            .map(|at| all[at])
            .collect()
    };
    (1..1 << all.len()).rev().map(members).collect()
}

fn name_loops(item: &mut Item, named: &FxHashMap<Item, RuleId>) {
    match &mut item.part {
        Part::Choice(sequences) => sequences
            .iter_mut()
            .flatten()
            .for_each(|inner| name_loops(inner, named)),
        Part::Repeat(inner, repeat) => match named
            .get(inner)
            .map(|&rule| Item::of(Part::Rule(rule)))
        {
            Some(list) if *repeat == Repeat::OneOrMore => *item = list,
            Some(list) if *repeat == Repeat::ZeroOrMore => *item = list.repeated(Repeat::Optional),
            _ => name_loops(inner, named),
        },
        _ => {}
    }
}
