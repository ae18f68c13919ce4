//! Copies each rule for each context in which the parser treats it differently.

use super::{too_large, Form, Variant};
use crate::automata::lr::automaton::{Automaton, StateId};
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::first::{add_first, first_sets};
use crate::automata::lr::lemon::Fallbacks;
use crate::diagnostic::Checked;
use crate::grammar::RuleId;
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::limits::Limit;
use fixedbitset::FixedBitSet;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

/// The actions that conflict resolution has removed from the automaton. A *veto* is a set of
/// lookaheads that a reduction has lost.
pub struct RemovedActions<'a> {
    automaton: &'a Automaton,
    vetoes: FxHashMap<(StateId, ProductionId), usize>,
    /// For each token, the vetoes that contain it.
    triggers: Vec<FixedBitSet>,
    /// For a rule that begins in a state, the vetoes on the reductions that can come at its very
    /// end. A rule that no resolved conflict affects has no entry.
    relevant: FxHashMap<(StateId, RuleId), FixedBitSet>,
}

impl<'a> RemovedActions<'a> {
    pub fn new(cfg: &Cfg, resolved: &'a ResolvedAutomaton) -> Checked<Option<Self>> {
        let (whole, _) = crate::automata::lr::conflicts::unresolved(cfg)?;
        let mut sets = IndexSet::new();
        let mut vetoes = FxHashMap::default();
        let fallbacks = Fallbacks::of(cfg);
        let mut touched: Vec<ProductionId> = fallbacks.productions().collect();
        for ((id, before), after) in whole
            .states
            .iter_enumerated()
            .zip(&resolved.automaton.states)
        {
            for (old, new) in before.reductions.iter().zip(&after.reductions) {
                let is_error =
                    |token: usize| after.errors.iter().any(|error| error.index() == token);
                let possible = fallbacks.widened(&old.lookahead);
                if *possible != new.lookahead || possible.ones().any(is_error) {
                    let lost = possible
                        .ones()
                        .filter(|&token| !new.lookahead.contains(token) || is_error(token));
                    vetoes.insert(
                        (id, old.production),
                        sets.insert_full(lost.collect::<Vec<usize>>()).0,
                    );
                    touched.push(old.production);
                }
            }
            let lost = before
                .shifts
                .iter()
                .filter(|shift| after.next(Symbol::Terminal(shift.0)).is_none());
            touched.extend(
                lost.flat_map(|shift| &whole.states[shift.1].kernel)
                    .map(|item| item.production),
            );
        }
        if touched.is_empty() {
            return Ok(None);
        }
        let mut triggers =
            vec![FixedBitSet::with_capacity(sets.len()); cfg.vocabulary.terminals.len()];
        for (veto, tokens) in sets.iter().enumerate() {
            for &token in tokens.iter() {
                triggers[token].insert(veto);
            }
        }
        let touched = touched
            .into_iter()
            .map(|production| cfg.productions[production].rule.index());
        let is_affected = graph::reachable(&graph::reversed(&cfg.references()), touched);
        let mut removed = RemovedActions {
            automaton: &resolved.automaton,
            vetoes,
            triggers,
            relevant: FxHashMap::default(),
        };
        removed.find_relevant(cfg, &is_affected, sets.len());
        Ok(Some(removed))
    }

    fn find_relevant(&mut self, cfg: &Cfg, is_affected: &[bool], vetoes: usize) {
        let states = self.automaton.states.iter_enumerated();
        let gotos = states.flat_map(|(id, state)| state.gotos.iter().map(move |goto| (id, goto.0)));
        let uses: IndexSet<(StateId, RuleId), FxBuildHasher> =
            gotos.filter(|each| is_affected[each.1.index()]).collect();
        let mut sets = vec![FixedBitSet::with_capacity(vetoes); uses.len()];
        let mut ends_with = vec![Vec::new(); uses.len()];
        for (number, &(state, rule)) in uses.iter().enumerate() {
            for &production in &cfg.productions_of[rule] {
                let symbols = &cfg.productions[production].symbols;
                let Some(path) = self.path(state, production, symbols) else {
                    continue;
                };
                sets[number].extend(self.vetoes.get(&(path[symbols.len()], production)).copied());
                let tail = symbols
                    .iter()
                    .rposition(|&symbol| !cfg.is_nullable(symbol))
                    .unwrap_or(0);
                let last = (tail..symbols.len())
                    .filter_map(|at| uses.get_index_of(&(path[at], symbols[at].rule()?)));
                ends_with[number].extend(last);
            }
        }
        graph::close_sets(&ends_with, &mut sets);
        self.relevant = uses.into_iter().zip(sets).collect();
    }

    /// The states before each symbol and after the last. Returns `None` if one of the shifts was
    /// removed.
    fn path(
        &self,
        from: StateId,
        production: ProductionId,
        symbols: &[Symbol],
    ) -> Option<Vec<StateId>> {
        let mut path = vec![from];
        for (at, &symbol) in symbols.iter().enumerate() {
            path.push(self.automaton.states[path[at]].next(symbol)?);
        }
        // A token that may fall back leads to the states of only one of its uses.
        let mut reductions = self.automaton.states[path[symbols.len()]].reductions.iter();
        reductions
            .any(|each| each.production == production)
            .then_some(path)
    }
}

/// How a sequence of symbols may begin.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Beginning {
    /// The tokens that may come first. `None` allows all.
    tokens: Option<FixedBitSet>,
    may_be_empty: bool,
}

const ANY: Beginning = Beginning {
    tokens: None,
    may_be_empty: true,
};

#[derive(Clone, PartialEq, Eq, Hash)]
struct Context {
    rule: RuleId,
    /// The state in which the rule begins, or `None` if that makes no difference.
    state: Option<StateId>,
    beginning: Beginning,
    /// The vetoes that contain the token after the rule.
    vetoed: FixedBitSet,
}

struct Splitter<'a> {
    cfg: &'a Cfg,
    removed: &'a RemovedActions<'a>,
    divided: &'a FxHashSet<RuleId>,
    first: Vec<FixedBitSet>,
    contexts: IndexSet<Context, FxBuildHasher>,
}

/// Makes a variant for each context that the entry points lead to, starting with their own. Each
/// rule in `divided` gets separate variants for the empty input and for other inputs.
pub fn variants(
    cfg: &Cfg,
    removed: &RemovedActions,
    divided: &FxHashSet<RuleId>,
) -> Checked<Vec<Variant>> {
    let mut splitter = Splitter {
        cfg,
        removed,
        divided,
        first: first_sets(cfg),
        contexts: IndexSet::default(),
    };
    for (state, rule) in cfg.entry_rules().enumerate() {
        splitter.variant(rule, Some(StateId::new(state)), &ANY, &removed.triggers[0]);
    }
    let mut variants = Vec::new();
    let mut count = 0;
    while let Some(context) = splitter.contexts.get_index(variants.len()).cloned() {
        let mut forms = Vec::new();
        for &production in &cfg.productions_of[context.rule] {
            splitter.add_forms(&context, production, &mut forms);
        }
        count += forms.len();
        if count > cfg.grammar.limits[Limit::PrecedenceCopies]
            || forms.len() > cfg.grammar.limits[Limit::InlinedAlternatives]
        {
            let limit = if count > cfg.grammar.limits[Limit::PrecedenceCopies] {
                Limit::PrecedenceCopies
            } else {
                Limit::InlinedAlternatives
            };
            return Err(too_large(cfg.grammar.rules[context.rule].name.span, limit).into());
        }
        variants.push(Variant {
            rule: context.rule,
            forms,
            includes: Vec::new(),
            level: None,
        });
    }
    Ok(variants)
}

impl Splitter<'_> {
    /// The number of the variant for this context, which is added if it is new. Returns `None` if
    /// it clearly matches nothing.
    fn variant(
        &mut self,
        rule: RuleId,
        state: Option<StateId>,
        wanted: &Beginning,
        vetoed: &FixedBitSet,
    ) -> Option<usize> {
        let first = &self.first[rule.index()];
        let beginning = Beginning {
            tokens: wanted
                .tokens
                .as_ref()
                .filter(|tokens| !first.is_subset(tokens))
                .map(|tokens| first & tokens),
            may_be_empty: wanted.may_be_empty && self.cfg.is_nullable(Symbol::Rule(rule)),
        };
        if !beginning.may_be_empty && beginning.tokens.as_ref().unwrap_or(first).is_clear() {
            return None;
        }
        let relevant = state.and_then(|state| self.removed.relevant.get(&(state, rule)));
        let vetoed = relevant.map_or(FixedBitSet::new(), |relevant| within(relevant, vetoed));
        Some(
            self.contexts
                .insert_full(Context {
                    rule,
                    state: relevant.and(state),
                    beginning,
                    vetoed,
                })
                .0,
        )
    }

    fn add_forms(&mut self, context: &Context, production: ProductionId, forms: &mut Vec<Form>) {
        let symbols = &self.cfg.productions[production].symbols;
        let path = context
            .state
            .map(|state| self.removed.path(state, production, symbols));
        let veto = path
            .iter()
            .flatten()
            .find_map(|path| self.removed.vetoes.get(&(path[symbols.len()], production)));
        if path == Some(None) || veto.is_some_and(|&veto| context.vetoed.contains(veto)) {
            return;
        }
        let path = path.flatten();
        let mut todo = vec![(0, context.beginning.clone(), Vec::new())];
        while let Some((at, beginning, parts)) = todo
            .pop()
            .filter(|_| forms.len() <= self.cfg.grammar.limits[Limit::InlinedAlternatives])
        {
            match symbols.get(at) {
                None => {
                    if beginning.may_be_empty {
                        forms.push(Form { production, parts });
                    }
                }
                Some(Symbol::Terminal(token)) => {
                    let fits = beginning
                        .tokens
                        .is_none_or(|tokens| tokens.contains(token.index()));
                    if fits {
                        todo.push((at + 1, ANY, parts));
                    }
                }
                Some(&Symbol::Rule(rule)) => {
                    let state = path.as_ref().map(|path| path[at]);
                    let relevant =
                        state.and_then(|state| self.removed.relevant.get(&(state, rule)));
                    for (own, rest) in self.shares(rule, &symbols[at..], beginning) {
                        for (vetoed, rest) in
                            self.continuations(relevant, &symbols[at + 1..], rest, &context.vetoed)
                        {
                            let part = self.variant(rule, state, &own, &vetoed);
                            todo.extend(
                                part.map(|part| (at + 1, rest, [&parts[..], &[part]].concat())),
                            );
                        }
                    }
                }
            }
        }
    }

    /// The tokens that can begin `symbols`, and whether they can be empty.
    fn beginning_of(&self, symbols: &[Symbol]) -> (FixedBitSet, bool) {
        let mut tokens = FixedBitSet::with_capacity(self.removed.triggers.len());
        let may_be_empty = add_first(symbols, &self.first, self.cfg, &mut tokens);
        (tokens, may_be_empty)
    }

    /// Splits the constraint `wanted` on `symbols` into pairs of a constraint on their first
    /// symbol, `rule`, and a constraint on the others.
    fn shares(
        &self,
        rule: RuleId,
        symbols: &[Symbol],
        wanted: Beginning,
    ) -> Vec<(Beginning, Beginning)> {
        let nonempty = (
            Beginning {
                may_be_empty: false,
                ..wanted.clone()
            },
            ANY,
        );
        if !self.cfg.is_nullable(Symbol::Rule(rule)) {
            return vec![nonempty];
        }
        let (tokens, may_be_empty) = self.beginning_of(symbols);
        let always_holds = wanted
            .tokens
            .as_ref()
            .is_none_or(|wanted| tokens.is_subset(wanted))
            && (wanted.may_be_empty || !may_be_empty);
        if always_holds && !self.divided.contains(&rule) {
            return vec![(ANY, ANY)];
        }
        let empty = Beginning {
            tokens: Some(FixedBitSet::with_capacity(tokens.len())),
            may_be_empty: true,
        };
        vec![nonempty, (empty, wanted)]
    }

    /// Groups the tokens that can begin `rest` by the vetoes that they trigger in the rule before
    /// it.
    fn continuations(
        &self,
        relevant: Option<&FixedBitSet>,
        rest: &[Symbol],
        wanted: Beginning,
        vetoed_after: &FixedBitSet,
    ) -> Vec<(FixedBitSet, Beginning)> {
        let Some(relevant) = relevant.filter(|relevant| !relevant.is_clear()) else {
            return vec![(FixedBitSet::new(), wanted)];
        };
        let (tokens, may_be_empty) = self.beginning_of(rest);
        let mut classes: IndexMap<FixedBitSet, (FixedBitSet, bool)> = IndexMap::new();
        let nothing = || (FixedBitSet::with_capacity(tokens.len()), false);
        for token in tokens.ones().filter(|&token| {
            wanted
                .tokens
                .as_ref()
                .is_none_or(|wanted| wanted.contains(token))
        }) {
            classes
                .entry(within(relevant, &self.removed.triggers[token]))
                .or_insert_with(nothing)
                .0
                .insert(token);
        }
        if may_be_empty && wanted.may_be_empty {
            classes
                .entry(within(relevant, vetoed_after))
                .or_insert_with(nothing)
                .1 = true;
        }
        let class = |(vetoed, (tokens, may_be_empty))| {
            (
                vetoed,
                Beginning {
                    tokens: Some(tokens),
                    may_be_empty,
                },
            )
        };
        classes.into_iter().map(class).collect()
    }
}

/// The intersection of the two sets. It has the capacity of `relevant`, so that equal sets compare
/// equal.
fn within(relevant: &FixedBitSet, vetoes: &FixedBitSet) -> FixedBitSet {
    let mut both = relevant.clone();
    both.intersect_with(vetoes);
    both
}
