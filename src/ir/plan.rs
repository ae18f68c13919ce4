//! The evaluation plan: for each production, what to call, bind, test, run and build. Backends
//! print it.
//!
//! The first alternative of
//! ```text
//! sum[env] -> i64 : a=sum[env] "+" b=term[env, 0] =>{ b > 0 }=> { a + b } | … ;
//! ```
//! is a further iteration of a loop with the steps
//! ```text
//! sum   the value so far                 bind a
//! "+"   not used
//! term  call with attribute 0, and `0`   bind b, test `b > 0`
//! ```
//! and its value is made by running `a + b`.
//!
//! Invariant: steps happen from left to right, each whole before the next, and the value is made
//! last.

use super::cfg::{Cfg, ProductionId, Symbol};
use super::types::{yielded, Types};
use crate::code::{self, Code, Language};
use crate::grammar::scope::read_bindings;
use crate::grammar::{Alternative, Build, Origin, Rule, RuleId, Text};
use index_vec::IndexVec;

/// The production of an entry point, `start END`, has no evaluation.
pub struct Plan(IndexVec<ProductionId, Option<Evaluation>>);

pub struct Evaluation {
    pub rule: RuleId,
    pub recursion: LeftRecursion,
    /// One for each symbol.
    pub steps: Vec<Step>,
    pub semantic_action: SemanticAction,
    /// Whether the rule yields nothing, so that what its code gives is dropped.
    pub discards: bool,
}

/// Whether a loop can take the place of the first step, so that a long list costs no stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LeftRecursion {
    /// It cannot: every step is evaluated for itself.
    First,
    /// The first symbol is the rule itself, with the same attributes.
    Again,
    /// The first symbol is another helper of the same bounded repetition or permutation, whose
    /// value is carried on.
    AfterHelper,
}

pub struct Step {
    pub symbol: Symbol,
    /// For the inherited attributes of the symbol's rule.
    pub arguments: Vec<Argument>,
    /// Whether the symbol is another copy of the same rule, made for precedence. It takes the
    /// rule's own attributes.
    pub is_copy: bool,
    /// A name or a pattern.
    pub binding: Option<Text>,
    /// Whether code to the right reads the binding.
    pub is_read: bool,
    /// Whether the value is part of the production's, with no code.
    pub is_yielded: bool,
    /// Tested once the value is bound.
    pub predicate: Option<Code>,
}

pub struct Argument {
    pub code: Code,
    /// The position of the rule's own attribute, if the argument is just that.
    pub forwards: Option<usize>,
}

/// How the value of a production comes about.
pub enum SemanticAction {
    Run(Code),
    Build(Build),
    /// The values of the steps at these positions: one is itself, and none is the unit.
    Tuple(Vec<usize>),
}

impl Step {
    pub fn is_used(&self) -> bool {
        self.is_read || self.is_yielded
    }

    /// Whether the arguments are just the rule's own attributes, of which there are `count`, in
    /// their order.
    pub fn forwards_all(&self, count: usize) -> bool {
        self.arguments
            .iter()
            .map(|argument| argument.forwards)
            .eq((0..count).map(Some))
    }

    pub fn bound_names(&self, language: Language) -> Vec<&str> {
        self.binding.as_ref().map_or(Vec::new(), |binding| {
            code::bound_names(&binding.text, language)
        })
    }
}

impl Evaluation {
    pub fn action(&self) -> Option<&Code> {
        match &self.semantic_action {
            SemanticAction::Run(action) => Some(action),
            SemanticAction::Build(_) | SemanticAction::Tuple(_) => None,
        }
    }

    pub fn predicates(&self) -> impl Iterator<Item = &Code> {
        self.steps.iter().filter_map(|step| step.predicate.as_ref())
    }

    fn new(cfg: &Cfg, id: ProductionId, alternative: &Alternative, discards: bool) -> Evaluation {
        let production = &cfg.productions[id];
        let rule = &cfg.grammar.rules[production.rule];
        let language = cfg.grammar.language;
        let read = read_bindings(alternative, language);
        let yielded = if discards {
            Vec::new()
        } else {
            yielded(alternative)
        };
        let mut steps: Vec<Step> = Vec::with_capacity(alternative.items.len());
        for (position, (item, &symbol)) in alternative
            .items
            .iter()
            .zip(&production.symbols)
            .enumerate()
        {
            let argument = |code: &Code| Argument {
                code: code.clone(),
                forwards: forwarded(code, rule, &steps, language),
            };
            let arguments: Vec<Argument> = item.expr.arguments().iter().map(argument).collect();
            let takes_arguments = symbol
                .rule()
                .is_some_and(|callee| !cfg.grammar.rules[callee].attributes.is_empty());
            steps.push(Step {
                symbol,
                is_copy: takes_arguments && arguments.is_empty(),
                arguments,
                binding: item.binding.clone(),
                is_read: read[position],
                is_yielded: yielded.contains(&position),
                predicate: item.predicate.clone(),
            });
        }
        let is_again = steps.first().is_some_and(|first| {
            first.symbol == Symbol::Rule(production.rule)
                && first.forwards_all(rule.attributes.len())
        });
        let recursion = if is_again {
            LeftRecursion::Again
        } else if rule.origin == Origin::Helper && alternative.build().is_some_and(Build::continues)
        {
            LeftRecursion::AfterHelper
        } else {
            LeftRecursion::First
        };
        let semantic_action = match (alternative.code(), alternative.build()) {
            (Some(action), _) => SemanticAction::Run(action.clone()),
            _ if discards => SemanticAction::Tuple(Vec::new()),
            (_, Some(build)) => SemanticAction::Build(build.clone()),
            (None, None) => SemanticAction::Tuple(yielded),
        };
        Evaluation {
            rule: production.rule,
            recursion,
            steps,
            semantic_action,
            discards,
        }
    }
}

/// The attribute of `rule` that the argument names, unless a binding to its left hides that.
fn forwarded(argument: &Code, rule: &Rule, earlier: &[Step], language: Language) -> Option<usize> {
    let position = rule
        .attributes
        .iter()
        .rposition(|attribute| attribute.pattern.text.trim() == argument.text.trim())?;
    let is_hidden = earlier
        .iter()
        .flat_map(|step| step.bound_names(language))
        .any(|name| argument.facts().reads(name));
    (!is_hidden).then_some(position)
}

impl Plan {
    pub fn new(cfg: &Cfg, types: &Types) -> Plan {
        Plan::discarding(cfg, |rule| types.discards(rule))
    }

    /// For a grammar that `Types` does not know: `discards` says which rules yield nothing.
    pub fn discarding(cfg: &Cfg, discards: impl Fn(RuleId) -> bool) -> Plan {
        let evaluation = |id: ProductionId| {
            Some(Evaluation::new(
                cfg,
                id,
                cfg.alternative(id)?,
                discards(cfg.productions[id].rule),
            ))
        };
        Plan(cfg.productions.indices().map(evaluation).collect())
    }

    pub fn get(&self, production: ProductionId) -> Option<&Evaluation> {
        self.0[production].as_ref()
    }

    pub fn iter(&self) -> impl Iterator<Item = (ProductionId, &Evaluation)> {
        self.0
            .iter_enumerated()
            .filter_map(|(id, evaluation)| Some((id, evaluation.as_ref()?)))
    }

    /// The productions of the rule and of the helpers that make up its bounded repetition or its
    /// permutation.
    pub fn family(&self, rule: RuleId, cfg: &Cfg) -> Vec<ProductionId> {
        let mut members = indexmap::IndexSet::from([rule]);
        let mut productions = Vec::new();
        let mut next = 0;
        while let Some(&member) = members.get_index(next) {
            for &id in &cfg.productions_of[member] {
                productions.push(id);
                if self[id].recursion == LeftRecursion::AfterHelper {
                    members.extend(self[id].steps[0].symbol.rule());
                }
            }
            next += 1;
        }
        productions
    }
}

impl std::ops::Index<ProductionId> for Plan {
    type Output = Evaluation;

    fn index(&self, production: ProductionId) -> &Evaluation {
        self.get(production)
            .expect("an entry's production is not evaluated")
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::grammar::vocabulary::Vocabulary;
    use crate::lower::{lower, Pass};

    /// Runs `test` on a grammar with Rust code.
    pub fn with_plan(rules: &str, test: impl FnOnce(&Cfg, &Types, &Plan)) {
        let text = format!("%language rust ; %token N -> u8 ; {rules}");
        let grammar = crate::Options::new()
            .load_text("g.yrd", &text)
            .unwrap()
            .model;
        let cfg = Cfg::new(
            lower(grammar.clone(), Pass::BNF).unwrap(),
            Vocabulary::of(&grammar),
        )
        .unwrap();
        let types = Types::infer(&cfg.grammar, &cfg.vocabulary);
        test(&cfg, &types, &Plan::new(&cfg, &types));
    }

    #[test]
    fn only_left_recursion_with_the_same_attributes_loops() {
        with_plan(
            "s[a: u8, b: u8] -> () : s[a, b] A | s[b, a] B | s[a, b + 1] C | D s[a, b] | E ;",
            |_, _, plan| {
                let recursions: Vec<LeftRecursion> = plan
                    .iter()
                    .map(|(_, evaluation)| evaluation.recursion)
                    .collect();
                assert_eq!(
                    recursions,
                    [
                        LeftRecursion::Again,
                        LeftRecursion::First,
                        LeftRecursion::First,
                        LeftRecursion::First,
                        LeftRecursion::First
                    ]
                );
            },
        );
    }

    #[test]
    fn a_binding_hides_an_attribute() {
        with_plan(
            "s[a: u8] -> u8 : x=s[a] a=N y=s[a] N { x + y } | N ;",
            |_, _, plan| {
                let steps = &plan[ProductionId::new(0)].steps;
                assert_eq!(
                    (
                        steps[0].arguments[0].forwards,
                        steps[2].arguments[0].forwards
                    ),
                    (Some(0), None)
                );
                assert_eq!(
                    steps.iter().map(Step::is_used).collect::<Vec<_>>(),
                    [true, true, true, false]
                );
            },
        );
    }
}
