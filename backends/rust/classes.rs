//! Decides how a search tells that two derivations of a node have the same value, so that a predicate
//! which reads the value is tested once for both.
//!
//! Derivations by the same production have the same value if the children that it uses do. That needs
//! no code. Where a rule's values are small and can be compared, the search also computes them, and
//! merges the derivations with equal ones: all groupings of `1 + 2 + 3` are then one class.

use crate::code::rust::Items;
use crate::code::{self, Kind, Language};
use crate::grammar::{Build, RuleId};
use crate::graph;
use crate::ir::cfg::Cfg;
use crate::ir::effects::Effects;
use crate::ir::plan::{Evaluation, Plan, SemanticAction, Step};
use crate::ir::predicates::Predicates;
use crate::ir::types::{Type, Types};

/// Each list has an entry for each rule, or is empty if predicates never choose.
#[derive(Default)]
pub struct Classes {
    merges: Vec<bool>,
    leads_to_merging: Vec<bool>,
    has_effects: Vec<bool>,
}

impl Classes {
    pub fn new(
        cfg: &Cfg,
        types: &Types,
        plan: &Plan,
        predicates: &Predicates,
        effects: &Effects,
        header: &Items,
    ) -> Classes {
        let rules = || cfg.grammar.rules.indices();
        let mut uses = vec![Vec::new(); cfg.grammar.rules.len()];
        let mut read = Vec::new();
        let mut is_list = vec![false; uses.len()];
        for (id, evaluation) in plan.iter() {
            is_list[evaluation.rule.index()] |= matches!(&evaluation.semantic_action, SemanticAction::Build(build) if Build::continues(build));
            for (step, &is_read) in evaluation.steps.iter().zip(&predicates.steps[id]) {
                let callee = step.symbol.rule().map(RuleId::index);
                uses[evaluation.rule.index()].extend(callee.filter(|_| step.is_used()));
                read.extend(callee.filter(|_| is_read));
            }
        }
        let is_read = graph::reachable(&uses, read);
        // The search must have all the attributes that the value may depend on.
        let merges = |rule: RuleId| {
            let of = types.of_rule(rule);
            is_read[rule.index()]
                && !is_list[rule.index()]
                && !effects.has_effects(rule)
                && !predicates.attributes[rule].contains(&false)
                && of != Type::Unit
                && is_comparable(&of, header)
        };
        let merges: Vec<bool> = rules().map(merges).collect();
        let merging = (0..merges.len()).filter(|&rule| merges[rule]);
        Classes {
            leads_to_merging: graph::reachable(&graph::reversed(&cfg.references()), merging),
            merges,
            has_effects: rules().map(|rule| effects.has_effects(rule)).collect(),
        }
    }

    /// Whether a search merges the rule's derivations by their values.
    pub fn merges(&self, rule: RuleId) -> bool {
        self.merges.get(rule.index()) == Some(&true)
    }

    /// Whether that holds for the rule or for one below it.
    pub fn leads_to_merging(&self, rule: RuleId) -> bool {
        self.leads_to_merging.get(rule.index()) == Some(&true)
    }

    /// Whether the derivation of a step can change the production's value.
    pub fn affects_value(&self, evaluation: &Evaluation, step: &Step) -> bool {
        let has_effects = self.has_effects.get(evaluation.rule.index());
        has_effects.is_some_and(|&has_effects| has_effects || step.is_used())
    }
}

/// Whether the type is made of standard types that are cheap to clone and whose `Hash` tells all their
/// values apart.
pub fn is_comparable(of: &Type, header: &Items) -> bool {
    const WORDS: &str =
        "bool char str u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize Option 'input 'static";
    match of {
        Type::List(_) => false,
        Type::Written(written) => {
            let pieces = code::significant(&written.text().text, Language::Rust);
            let text: String = pieces.iter().map(|piece| piece.text).collect();
            let is_known = |piece: &code::Piece| match piece.kind {
                Kind::Word => {
                    WORDS.split(' ').any(|word| word == piece.text) && !header.declares(piece.text)
                }
                _ => {
                    "()<>,&".contains(piece.text) || WORDS.split(' ').any(|word| word == piece.text)
                }
            };
            let is_span =
                |path| text.trim_start_matches("::") == format!("{path}::ops::Range<usize>");
            pieces.iter().all(is_known) || ["std", "core"].into_iter().any(is_span)
        }
        _ => of.parts().iter().all(|part| is_comparable(part, header)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::plan::tests::with_plan;

    #[test]
    fn only_small_standard_types_are_compared() {
        for (written, expected) in [
            ("(u8, Option<&'input str>)", true),
            ("std::ops::Range<usize>", true),
            ("Vec<u8>", false),
            ("f64", false),
            ("&'input mut u8", false),
            ("char", false),
        ] {
            with_plan(
                &format!("{{ struct char; }} s -> {written} : N {{ todo!() }} ;"),
                |cfg, types, _| {
                    let of = types.of_rule(RuleId::new(0));
                    assert_eq!(
                        is_comparable(&of, &Items::of(&cfg.grammar.header)),
                        expected,
                        "{written}"
                    );
                },
            );
        }
    }
}
