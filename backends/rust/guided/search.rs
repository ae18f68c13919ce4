//! The code that looks for the derivation `yard_wanted` of the node `yard_node`, among those that
//! the predicates allow. `runtime::search` decides what to attempt; this code computes what the
//! predicates read, and tests them.

use super::{Entrance, Writer};
use crate::backends::rust::layout::{block, joined_arms};
use crate::backends::shared::code::rust::pattern;
use crate::code::{Code, Language};
use crate::grammar::{Origin, RuleId};
use crate::ir::cfg::ProductionId;
use crate::ir::plan::LeftRecursion;

impl Writer<'_> {
    /// The functions of the rules that are searched so far, and of those that they search in turn.
    pub(super) fn search_functions(&mut self) -> Vec<String> {
        let mut functions = Vec::new();
        while let Some(&rule) = self.searched.get_index(functions.len()) {
            let parameters = self.parameters(
                rule,
                Some(&self.program.strategy.predicates.attributes[rule]),
            );
            let head = format!("fn search_{}(&mut self, yard_node: yard_std::u32, yard_wanted: YardWanted{parameters}) -> YardOutcome<yard_std::Option<yard_std::u32>>", rule.raw());
            functions.push(block(
                &head,
                &[format!("yard_std::Ok({})", self.search(rule))],
            ));
        }
        functions
    }

    /// The search with which the evaluation of the rule begins, with the rule's own attributes.
    pub(super) fn own_search(&mut self, rule: RuleId) -> String {
        let program = self.program;
        if program.strategy.is_inlined(rule) {
            return block(
                "",
                &[
                    "let yard_wanted = YardWanted::NEXT;".to_owned(),
                    self.search(rule),
                ],
            );
        }
        self.searched.insert(rule);
        self.in_own_scope(|writer| {
            writer.scope.kept = Some(writer.attribute_names(rule));
            let mut arguments = String::new();
            let attributes = program.cfg.grammar.rules[rule].attributes.iter();
            for (attribute, _) in attributes
                .zip(&program.strategy.predicates.attributes[rule])
                .filter(|(_, &is_read)| is_read)
            {
                arguments += &format!(
                    ", {}",
                    writer.argument(&Code::from_text(attribute.pattern.clone(), Language::Rust))
                );
            }
            format!(
                "self.search_{}(yard_node, YardWanted::NEXT{arguments})?",
                rule.raw()
            )
        })
    }

    /// The block that gives the derivation, if the predicates allow that many.
    fn search(&mut self, rule: RuleId) -> String {
        let program = self.program;
        let label = format!("'yard_attempt_{}", self.scope.open_searches);
        let attempt = |id: ProductionId| {
            let code = self.in_own_scope(|writer| {
                let attributes = writer.attribute_names(rule);
                writer.scope.kept.get_or_insert_default().extend(attributes);
                writer.scope.open_searches += 1;
                writer.attempt(id, &label)
            });
            (id.raw(), code)
        };
        let mut arms = joined_arms(
            program
                .plan
                .family(rule, program.cfg)
                .into_iter()
                .map(attempt),
        );
        arms.push("_ => yard_std::unreachable!(),".to_owned());
        let turn = [
            block("match yard_production", &arms),
            "yard_search.reduce();".to_owned(),
        ];
        let attempt = block(
            &format!("{label}: while let yard_std::Some(yard_production) = yard_search.turn(&mut self.walk)"),
            &turn,
        );
        let is_general = !program.strategy.predicates.attributes[rule].contains(&true);
        let statements = [
            format!("let mut yard_search = self.searches.begin(&self.walk, yard_node, {is_general}, yard_wanted)?;"),
            block("while yard_search.attempt(&self.walk, yard_wanted.number)", &[attempt]),
            "self.searches.end(yard_search, yard_wanted.number)".to_owned(),
        ];
        block("", &statements)
    }

    /// The statements for one production, which leave the loop `label` where it does not hold.
    fn attempt(&mut self, id: ProductionId, label: &str) -> String {
        let program = self.program;
        let predicates = &program.strategy.predicates;
        let evaluation = &program.plan[id];
        // The runtime takes a list with its whole length.
        let is_helper = program.cfg.grammar.rules[evaluation.rule].origin == Origin::Helper;
        let continues_list = is_helper && evaluation.turn != LeftRecursion::First;
        let mut statements = Vec::new();
        for (position, step) in evaluation
            .steps
            .iter()
            .enumerate()
            .skip(usize::from(continues_list))
        {
            let found = match step
                .symbol
                .rule()
                .filter(|&callee| predicates.filter(callee))
            {
                Some(callee) => {
                    if !program.strategy.is_inlined(callee) {
                        self.searched.insert(callee);
                    }
                    let entrance = Entrance {
                        function: format!("search_{}", callee.raw()),
                        arguments: "yard_node, yard_wanted".to_owned(),
                        wanted: Some(&predicates.attributes[callee]),
                    };
                    let search = self.enter(step, entrance, Self::search);
                    // An earlier turn of a loop is evaluated with this one, and gets no search of
                    // its own.
                    if position == 0 && program.strategy.loops(id) {
                        search
                    } else {
                        format!(
                            "if yard_wanted.can_wait(&self.walk, yard_node) {{ yard_std::Some(yard_node) }} else {}",
                            block("", &[search])
                        )
                    }
                }
                None => {
                    "self.searches.plain(&mut self.walk, yard_node, yard_wanted.number)".to_owned()
                }
            };
            let is_read = predicates.steps[id][position];
            statements.push(format!(
                "let (yard_node, yard_wanted) = yard_search.child({is_read});"
            ));
            statements.push(format!(
                "let yard_std::Some(yard_node) = ({found}) else {{ break {label} }};"
            ));
            statements.push(format!("yard_search.take(yard_node, {is_read});"));
            if let Some(binding) = step.binding.as_ref().filter(|_| is_read) {
                statements.push(format!(
                    "let {} = {};",
                    pattern(binding),
                    self.node_value(step)
                ));
                self.shadow(step);
                let bound = step
                    .bound_names(Language::Rust)
                    .into_iter()
                    .map(str::to_owned);
                self.scope.kept.get_or_insert_default().extend(bound);
            }
            if let Some(predicate) = &step.predicate {
                let test = self.sparing(predicate, program.code(predicate));
                statements.push(block(&format!("if !{test}"), &[format!("break {label};")]));
            }
        }
        block("", &statements)
    }
}
