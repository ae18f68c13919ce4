//! What the predicates depend on. A search among derivations computes just that, and runs no other
//! action.

use super::cfg::{Cfg, ProductionId, Symbol};
use super::plan::Plan;
use crate::code;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::RuleId;
use crate::graph;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;

pub struct Predicates {
    /// For each rule, whether a predicate can be met in or below it.
    filtered: Vec<bool>,
    /// Whether predicates may have to choose between derivations. If not, the sets below are empty.
    pub may_choose: bool,
    /// For each production, the steps whose values a predicate depends on.
    pub steps: IndexVec<ProductionId, Vec<bool>>,
    /// For each rule, the attributes that a predicate depends on.
    pub attributes: IndexVec<RuleId, Vec<bool>>,
    /// The tokens in or below such steps.
    pub tokens: FxHashSet<TerminalId>,
}

impl Predicates {
    pub fn new(cfg: &Cfg, plan: &Plan, may_be_ambiguous: bool) -> Predicates {
        let references = cfg.references();
        let testing = plan
            .iter()
            .filter(|(_, evaluation)| evaluation.predicates().next().is_some());
        let filtered = graph::reachable(
            &graph::reversed(&references),
            testing.map(|(_, evaluation)| evaluation.rule.index()),
        );
        let mut predicates = Predicates {
            may_choose: may_be_ambiguous && filtered.contains(&true),
            filtered,
            steps: cfg
                .productions
                .iter()
                .map(|production| vec![false; production.symbols.len()])
                .collect(),
            attributes: cfg
                .grammar
                .rules
                .iter()
                .map(|rule| vec![false; rule.attributes.len()])
                .collect(),
            tokens: FxHashSet::default(),
        };
        if predicates.may_choose {
            let callees_first: Vec<usize> = graph::components(&references)
                .into_iter()
                .flatten()
                .collect();
            let mut has_changed = true;
            while has_changed {
                has_changed = false;
                for &id in callees_first
                    .iter()
                    .flat_map(|&rule| &cfg.productions_of[rule])
                {
                    has_changed |= predicates.follow(id, cfg, plan);
                }
            }
            predicates.tokens = predicates.read_tokens(cfg, &references);
        }
        predicates
    }

    /// Whether a predicate can be met in or below the rule.
    pub fn filter(&self, rule: RuleId) -> bool {
        self.filtered[rule.index()]
    }

    /// Follows what the production's predicates read to the left, and says whether that found a new
    /// attribute.
    fn follow(&mut self, id: ProductionId, cfg: &Cfg, plan: &Plan) -> bool {
        let language = cfg.grammar.language;
        let evaluation = &plan[id];
        let mut live: Vec<&str> = Vec::new();
        for (position, step) in evaluation.steps.iter().enumerate().rev() {
            live.extend(
                step.predicate
                    .iter()
                    .flat_map(|predicate| predicate.facts().names()),
            );
            let bound = step.bound_names(language);
            let is_read = live.iter().any(|name| bound.contains(name));
            self.steps[id][position] = is_read;
            live.retain(|name| !bound.contains(name));
            let Some(callee) = step.symbol.rule() else {
                continue;
            };
            for (argument, &is_wanted) in step.arguments.iter().zip(&self.attributes[callee]) {
                if is_wanted || is_read {
                    live.extend(argument.code.facts().names());
                }
            }
        }
        let mut has_changed = false;
        let attributes = &cfg.grammar.rules[evaluation.rule].attributes;
        for (attribute, is_read) in attributes.iter().zip(&mut self.attributes[evaluation.rule]) {
            if !*is_read
                && code::bound_names(&attribute.pattern.text, language)
                    .iter()
                    .any(|name| live.contains(name))
            {
                *is_read = true;
                has_changed = true;
            }
        }
        has_changed
    }

    fn read_tokens(&self, cfg: &Cfg, references: &[Vec<usize>]) -> FxHashSet<TerminalId> {
        let mut symbols: Vec<Symbol> = Vec::new();
        for (production, read) in cfg.productions.iter().zip(&self.steps) {
            symbols.extend(
                production
                    .symbols
                    .iter()
                    .zip(read)
                    .filter(|(_, &is_read)| is_read)
                    .map(|(symbol, _)| symbol),
            );
        }
        let below = graph::reachable(
            references,
            symbols
                .iter()
                .filter_map(|symbol| Some(symbol.rule()?.index())),
        );
        for production in cfg
            .productions
            .iter()
            .filter(|production| below[production.rule.index()])
        {
            symbols.extend(&production.symbols);
        }
        symbols.into_iter().filter_map(Symbol::terminal).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::plan::tests::with_plan;

    #[test]
    fn a_dependence_passes_through_arguments() {
        let rules = "s[a: u8, b: u8] -> () : x=N y=N t[x + a, y + b] ; t[c: u8, d: u8] -> () : A =>{ c > 0 }=> ;";
        with_plan(rules, |cfg, _, plan| {
            let predicates = Predicates::new(cfg, plan, true);
            assert_eq!(predicates.steps[0], [true, false, false]);
            assert_eq!(predicates.attributes.raw, [[true, false], [true, false]]);
        });
    }
}
