//! How each entry point and each rule is evaluated.
//!
//! An entry point whose attributes are context is evaluated from the bottom up, like one with none.
//! Any other goes from the top down: while the input is read where the next token allows, and else
//! over a region of forest.

use super::classes::Classes;
use super::engines::ForcedEngine;
use crate::automata::descent::Predictor;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::code::rust::Items;
use crate::diagnostic::Diagnostic;
use crate::grammar::{Origin, RuleId};
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId};
use crate::ir::context::Context;
use crate::ir::effects::Effects;
use crate::ir::plan::{LeftRecursion, Plan};
use crate::ir::predicates::Predicates;
use crate::ir::types::Types;

/// Past this many transitions, a function for each state or each rule costs more to compile and to
/// cache than it saves.
const MOST_TRANSITIONS: usize = 1200;

pub struct Strategy<'a> {
    cfg: &'a Cfg,
    plan: &'a Plan,
    pub context: Context,
    pub predicates: Predicates,
    /// Whether a function for each state or each rule is worth its size.
    pub is_small: bool,
    /// Whether no action runs before the forest of the whole input is built.
    pub needs_whole_forest: bool,
    /// Whether the preferred derivation of a node cannot be found one node at a time, because of
    /// cycles or ANTLR's order. It is only set if predicates choose.
    pub has_global_order: bool,
    /// These say for each rule what the method of the same name does.
    attributed: Vec<bool>,
    leads_to_attributed: Vec<bool>,
    in_context: Vec<bool>,
    walked: Vec<bool>,
    inlined: Vec<bool>,
    nests: Vec<bool>,
    /// For each entry point, whether its actions may change what its predicates choose.
    pub actions_steer: Vec<bool>,
    /// It is empty unless predicates choose.
    pub classes: Classes,
}

impl<'a> Strategy<'a> {
    /// Syntax macros are expanded in the forest of the whole input, so with them nothing is
    /// evaluated before that.
    #[allow(clippy::too_many_arguments)]
    pub fn new(
        cfg: &'a Cfg,
        types: &Types,
        plan: &'a Plan,
        resolved: &ResolvedAutomaton,
        header: &Items,
        has_macros: bool,
        forced: Option<ForcedEngine>,
        messages: &mut Vec<Diagnostic>,
    ) -> Self {
        let references = cfg.references();
        let mut attributed = vec![false; references.len()];
        for (_, evaluation) in plan.iter() {
            attributed[evaluation.rule.index()] |=
                !cfg.grammar.rules[evaluation.rule].attributes.is_empty()
                    || evaluation
                        .steps
                        .iter()
                        .any(|step| step.predicate.is_some() || !step.arguments.is_empty());
        }
        let has_attributed = attributed.contains(&true);
        let needs_whole_forest = has_macros || forced == Some(ForcedEngine::Forest);
        let context = if needs_whole_forest || forced == Some(ForcedEngine::Descent) {
            Context::none(cfg)
        } else {
            Context::new(cfg, types, plan, header)
        };
        let may_be_ambiguous =
            resolved.splits || has_attributed && cfg.cyclic_rules().contains(&true);
        let predicates = Predicates::new(cfg, plan, may_be_ambiguous);
        let below_entries = |wanted: &dyn Fn(RuleId, bool) -> bool| {
            let entries = cfg
                .entry_rules()
                .zip(&context.is_bottom_up)
                .filter(|&(rule, &is_bottom_up)| wanted(rule, is_bottom_up));
            graph::reachable(&references, entries.map(|(rule, _)| rule.index()))
        };
        let mut strategy = Strategy {
            cfg,
            plan,
            is_small: match forced {
                Some(engine) => engine != ForcedEngine::Tables,
                None => {
                    let states = resolved.automaton.states.iter();
                    states
                        .map(|state| state.transitions().count())
                        .sum::<usize>()
                        <= MOST_TRANSITIONS
                }
            },
            needs_whole_forest,
            has_global_order: predicates.may_choose
                && (!cfg.orders.is_empty() || cfg.cyclic_rules().contains(&true)),
            leads_to_attributed: graph::reachable(
                &graph::reversed(&references),
                (0..attributed.len()).filter(|&rule| attributed[rule]),
            ),
            attributed,
            in_context: below_entries(&|_, is_bottom_up| is_bottom_up),
            walked: below_entries(&|rule, is_bottom_up| !is_bottom_up || predicates.filter(rule)),
            inlined: inlined(cfg),
            nests: nests(cfg, plan),
            actions_steer: vec![false; cfg.entries.len()],
            classes: Classes::default(),
            context,
            predicates,
        };
        if strategy.predicates.may_choose {
            strategy.examine_choices(types, resolved, header, messages);
        }
        strategy
    }

    /// Where predicates choose among derivations, they need the forest, and may not see what
    /// actions do.
    fn examine_choices(
        &mut self,
        types: &Types,
        resolved: &ResolvedAutomaton,
        header: &Items,
        messages: &mut Vec<Diagnostic>,
    ) {
        let cfg = self.cfg;
        for (rule, is_bottom_up) in cfg.entry_rules().zip(&mut self.context.is_bottom_up) {
            *is_bottom_up &= !self.predicates.filter(rule);
        }
        let bottom_up = cfg
            .entry_rules()
            .zip(&self.context.is_bottom_up)
            .filter(|(_, &is_bottom_up)| is_bottom_up);
        self.in_context =
            graph::reachable(&cfg.references(), bottom_up.map(|(rule, _)| rule.index()));

        let effects = Effects::new(cfg, types, self.plan, &self.predicates, header);
        self.classes = Classes::new(cfg, types, self.plan, &self.predicates, &effects, header);
        self.actions_steer = cfg
            .entry_rules()
            .map(|rule| effects.matter_in(rule))
            .collect();
        let mut predictor = Predictor::new(cfg, self.plan, &self.predicates, resolved);
        let mut doubtful: Vec<ProductionId> = Vec::new();
        for rule in cfg.useful_rules().filter(|&rule| effects.matter_in(rule)) {
            match &mut predictor {
                Some(predictor) => doubtful.extend(predictor.doubtful(rule)),
                None => doubtful.extend(&cfg.productions_of[rule]),
            }
        }
        for hazard in effects.hazards(doubtful.into_iter()) {
            let warning = Diagnostic::warning(
                "this predicate may be tested before an action to its left has run",
            );
            messages.push(
                warning
                    .inexact()
                    .at(hazard.predicate.span)
                    .label(hazard.action.span, "this may change what it reads")
                    .note("while it is open which derivation holds the two, no action of any can run")
                    .help("settle the conflicts around them, which `yard check` shows, or add an alternative with the same items and no predicate"),
            );
        }
    }

    /// Whether the rule has attributes or predicates, or passes attributes.
    pub fn is_attributed(&self, rule: RuleId) -> bool {
        self.attributed[rule.index()]
    }

    pub fn has_attributed(&self) -> bool {
        self.attributed.contains(&true)
    }

    /// Whether there is an attributed rule in or below the rule.
    pub fn leads_to_attributed(&self, rule: RuleId) -> bool {
        self.leads_to_attributed[rule.index()]
    }

    /// Whether the rule needs code for evaluation from the bottom up.
    pub fn is_reduced(&self, rule: RuleId) -> bool {
        !self.is_attributed(rule) || self.in_context[rule.index()]
    }

    /// Whether the rule can be met in a forest that is evaluated.
    pub fn is_walked(&self, rule: RuleId) -> bool {
        self.walked[rule.index()]
    }

    pub fn walks(&self) -> bool {
        self.walked.contains(&true)
    }

    /// Whether the code of an attributed rule stands at each use, where the variables that it reads are
    /// in scope.
    pub fn is_inlined(&self, rule: RuleId) -> bool {
        self.inlined[rule.index()]
    }

    /// Whether the rule can lie inside itself other than by a loop.
    pub fn nests(&self, rule: RuleId) -> bool {
        self.nests[rule.index()]
    }

    /// Whether, in a forest, the production's first item is evaluated by an earlier iteration of a loop.
    pub fn loops(&self, id: ProductionId) -> bool {
        self.plan.get(id).is_some_and(|evaluation| {
            self.is_attributed(evaluation.rule) && evaluation.recursion != LeftRecursion::First
        })
    }
}

/// A rule with threaded attributes is inlined, unless it is a macro's instance that leads back to
/// itself.
fn inlined(cfg: &Cfg) -> Vec<bool> {
    let rules = &cfg.grammar.rules;
    let is_threaded: Vec<bool> = rules
        .iter()
        .map(|rule| rule.attributes.iter().any(|attribute| attribute.threaded))
        .collect();
    let mut references = cfg.references();
    for targets in &mut references {
        targets.retain(|&target| is_threaded[target]);
    }
    let recursive = graph::on_cycle(&references);
    (0..rules.len())
        .map(|rule| is_threaded[rule] && (rules[rule].origin == Origin::Helper || !recursive[rule]))
        .collect()
}

fn nests(cfg: &Cfg, plan: &Plan) -> Vec<bool> {
    let mut calls = vec![Vec::new(); cfg.grammar.rules.len()];
    for (_, evaluation) in plan.iter() {
        let steps = evaluation
            .steps
            .iter()
            .skip(usize::from(evaluation.recursion == LeftRecursion::Again));
        calls[evaluation.rule.index()]
            .extend(steps.filter_map(|step| Some(step.symbol.rule()?.index())));
    }
    graph::on_cycle(&calls)
}
