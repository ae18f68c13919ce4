//! Finds the predicates that may be tested before an action to their left has run.
//!
//! Among several derivations, the parser commits to a production as soon as it knows that the
//! production will hold. It knows that without testing if the parts have a derivation whatever the
//! predicates say; those parts then wait until the actions to their left have run. All other
//! predicates are tested first, while no action can run yet.

use super::cfg::{Cfg, ProductionId};
use super::plan::{Evaluation, Plan};
use super::predicates::Predicates;
use super::types::{Type, Types};
use crate::code::rust::{Items, Passing, TypeFacts};
use crate::code::{self, Code, Language};
use crate::grammar::{Attribute, Grammar, RuleId};
use crate::graph;
use rustc_hash::FxHashSet;

/// An action that may change what a predicate to its right reads.
#[derive(Clone, Copy)]
pub struct Hazard<'a> {
    pub action: &'a Code,
    pub predicate: &'a Code,
}

pub struct Effects<'a> {
    cfg: &'a Cfg,
    types: &'a Types<'a>,
    plan: &'a Plan,
    predicates: &'a Predicates,
    /// The names in the header that lead to state.
    globals: FxHashSet<&'a str>,
    /// The bindings that an action in a group may change.
    shared_variables: FxHashSet<&'a str>,
    /// For each rule, an action in or below it that may change state, and a predicate that may read
    /// some.
    changers: Vec<Option<&'a Code>>,
    readers: Vec<Option<&'a Code>>,
}

impl<'a> Effects<'a> {
    pub fn new(
        cfg: &'a Cfg,
        types: &'a Types,
        plan: &'a Plan,
        predicates: &'a Predicates,
        header: &'a Items,
    ) -> Self {
        let mut effects = Effects {
            cfg,
            types,
            plan,
            predicates,
            globals: header.stateful_names(),
            shared_variables: FxHashSet::default(),
            changers: Vec::new(),
            readers: Vec::new(),
        };
        for (_, evaluation) in plan.iter() {
            effects.add_shared_variables(evaluation);
        }
        effects.changers = effects.spread(|evaluation| {
            evaluation
                .action()
                .filter(|action| effects.touches_state(action, evaluation))
        });
        effects.readers = effects.spread(|evaluation| {
            evaluation
                .predicates()
                .find(|test| effects.touches_state(test, evaluation))
        });
        effects
    }

    fn add_shared_variables(&mut self, evaluation: &Evaluation) {
        let Some(action) = evaluation.action() else {
            return;
        };
        let attributes = self.cfg.grammar.rules[evaluation.rule]
            .attributes
            .iter()
            .enumerate();
        for (position, attribute) in attributes.filter(|(_, attribute)| attribute.threaded) {
            let usage = action.facts().usage(&attribute.pattern.text);
            let is_copied = self
                .types
                .of_attribute(evaluation.rule, position)
                .is_some_and(|of| of.passing() == Passing::Copied);
            if usage.is_written || usage.is_receiver && !is_copied {
                self.shared_variables.insert(&attribute.pattern.text);
            }
        }
    }

    fn names_global(&self, text: &str) -> bool {
        !self.globals.is_empty()
            && code::mentioned_names(text, Language::Rust)
                .iter()
                .any(|name| self.globals.contains(name))
    }

    fn holds_state(&self, of: &Type) -> bool {
        of.has_written(&|facts| facts.holds_state) || self.names_global(&of.spell(Language::Rust))
    }

    fn touches_state(&self, code: &Code, within: &Evaluation) -> bool {
        let reads_any = |pattern: &str| {
            code::bound_names(pattern, Language::Rust)
                .iter()
                .any(|name| code.facts().reads(name))
        };
        let mut attributes = self.cfg.grammar.rules[within.rule]
            .attributes
            .iter()
            .enumerate();
        let reads_attribute = attributes.any(|(position, attribute)| {
            reads_any(&attribute.pattern.text)
                && self
                    .types
                    .of_attribute(within.rule, position)
                    .is_some_and(|of| self.holds_state(&of))
        });
        reads_attribute
            || self.names_global(&code.text)
            || code
                .facts()
                .names()
                .any(|name| self.shared_variables.contains(name))
    }

    /// For each rule, what `find` gives for a production in or below it.
    fn spread(&self, find: impl Fn(&'a Evaluation) -> Option<&'a Code>) -> Vec<Option<&'a Code>> {
        let callers = graph::reversed(&self.cfg.references());
        let mut found = vec![None; callers.len()];
        let mut todo: Vec<(usize, &Code)> = self
            .plan
            .iter()
            .filter_map(|(_, each)| Some((each.rule.index(), find(each)?)))
            .collect();
        todo.reverse();
        while let Some((rule, code)) = todo.pop() {
            if found[rule].is_none() {
                found[rule] = Some(code);
                todo.extend(callers[rule].iter().map(|&caller| (caller, code)));
            }
        }
        found
    }

    /// Whether a predicate in or below the rule may read what an action there changes.
    pub fn matter_in(&self, rule: RuleId) -> bool {
        self.changers[rule.index()].is_some() && self.readers[rule.index()].is_some()
    }

    /// Whether an action in or below the rule may read or change state.
    pub fn has_effects(&self, rule: RuleId) -> bool {
        self.changers[rule.index()].is_some()
    }

    /// For each rule, whether all that it matches has a derivation whatever the predicates say:
    /// each production that may fail has a twin with the same symbols that cannot.
    fn sure_rules(&self) -> Vec<bool> {
        let cfg = self.cfg;
        // No part can wait if cycles or ANTLR's order make the choice depend on its derivation.
        let may_wait = !cfg.cyclic_rules().contains(&true) && cfg.orders.is_empty();
        let mut is_sure = vec![may_wait; cfg.grammar.rules.len()];
        let mut has_changed = true;
        while has_changed {
            has_changed = false;
            for rule in cfg.useful_rules() {
                let productions = &cfg.productions_of[rule];
                let holds = |&id: &ProductionId| {
                    self.plan[id].predicates().next().is_none()
                        && cfg.productions[id]
                            .rules()
                            .all(|part| is_sure[part.index()])
                };
                let has_twin = |&id: &ProductionId| {
                    productions.iter().any(|twin| {
                        cfg.productions[*twin].symbols == cfg.productions[id].symbols && holds(twin)
                    })
                };
                if is_sure[rule.index()] && !productions.iter().all(|id| holds(id) || has_twin(id))
                {
                    is_sure[rule.index()] = false;
                    has_changed = true;
                }
            }
        }
        is_sure
    }

    /// The hazards in a search that begins at one of the `doubtful` productions, one for each
    /// predicate.
    pub fn hazards(&self, doubtful: impl Iterator<Item = ProductionId>) -> Vec<Hazard<'a>> {
        let is_sure = self.sure_rules();
        let mut hazards: Vec<Hazard> = Vec::new();
        let mut searched: indexmap::IndexSet<ProductionId> = doubtful.collect();
        let mut next = 0;
        while let Some(&id) = searched.get_index(next) {
            next += 1;
            let evaluation = &self.plan[id];
            let mut unrun: Option<&Code> = None;
            for (step, &is_read) in evaluation.steps.iter().zip(&self.predicates.steps[id]) {
                if let Some(callee) = step.symbol.rule() {
                    if self.predicates.filter(callee) && (is_read || !is_sure[callee.index()]) {
                        searched.extend(&self.cfg.productions_of[callee]);
                        hazards.extend(
                            unrun
                                .zip(self.readers[callee.index()])
                                .map(|(action, predicate)| Hazard { action, predicate }),
                        );
                    }
                    // What a predicate reads is computed for it, with its actions.
                    if !is_read {
                        unrun = unrun.or(self.changers[callee.index()]);
                    }
                }
                let own = step
                    .predicate
                    .as_ref()
                    .filter(|test| self.touches_state(test, evaluation));
                hazards.extend(
                    unrun
                        .zip(own)
                        .map(|(action, predicate)| Hazard { action, predicate }),
                );
            }
        }
        hazards.sort_by_key(|hazard| hazard.predicate.span);
        hazards.dedup_by_key(|hazard| hazard.predicate.span);
        hazards
    }
}

/// Whether an action may touch anything but the values of the parse, such as a table that a lexer
/// reads too.
pub fn reaches_out(grammar: &Grammar) -> bool {
    let is_closed = |code: &Code, known: &[&str]| {
        let is_known = |name: &str| {
            known.contains(&name) || ["Some", "None", "Ok", "Err", code::SPAN].contains(&name)
        };
        !code.facts().names_items && code.facts().names().all(is_known)
    };
    grammar.rules.iter().any(|rule| {
        let is_number = |attribute: &&Attribute| {
            let facts = attribute
                .declared_type
                .as_ref()
                .map(|written| TypeFacts::of(&written.text));
            facts.is_some_and(|facts| facts.is_scalar && facts.name.is_some())
        };
        let numbers = rule
            .attributes
            .iter()
            .filter(is_number)
            .map(|attribute| &attribute.pattern);
        rule.alternatives.iter().any(|alternative| {
            let bindings = alternative
                .items
                .iter()
                .filter_map(|item| item.binding.as_ref());
            let known: Vec<&str> = bindings
                .chain(numbers.clone())
                .flat_map(|pattern| code::bound_names(&pattern.text, grammar.language))
                .collect();
            alternative
                .code()
                .is_some_and(|action| !is_closed(action, &known))
        })
    })
}
