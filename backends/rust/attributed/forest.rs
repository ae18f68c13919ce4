//! The code that evaluates an attributed rule at the node `yard_node` of a forest.

use super::{rejection, Callee, Writer, ON_FOREST};
use crate::backends::rust::layout::{block, joined_arms};
use crate::backends::shared::text::line_comment;
use crate::grammar::RuleId;
use crate::ir::cfg::{ProductionId, Symbol};
use crate::ir::plan::Step;

const SPAN: &str = "YardWalk::span(&yard_run.walk, &yard_frame)";
const NEXT_PRODUCTION: &str = "YardWalk::next_production(&mut yard_run.walk, &mut yard_frame)";

impl Writer<'_> {
    pub(super) fn rule_function(&mut self, rule: RuleId) -> String {
        let comment = line_comment(&self.program.cfg.grammar.name(rule).text);
        let parameters = self.parameters(rule, None);
        let result = self.program.rule_type(rule);
        let head = format!(
            "{comment}\nfn yard_rule_{}{ON_FOREST}, yard_node: YardNodeId{parameters}) -> YardOutcome<{result}>",
            rule.raw()
        );
        block(&head, &[format!("yard_std::Ok({})", self.evaluation(rule))])
    }

    /// The value of the step whose node is `yard_node`.
    pub(super) fn node_value(&mut self, step: &Step) -> String {
        match step.symbol {
            Symbol::Terminal(token) if !self.program.converts(token) => {
                self.program.stacks.constant(step.symbol)
            }
            Symbol::Terminal(_) => {
                self.token_value(step.symbol, "YardRun::token(yard_run, yard_node)?")
            }
            Symbol::Rule(rule) if self.program.strategy.is_attributed(rule) => {
                let function = Callee::new(format!("rule_{}", rule.raw()), "yard_node".to_owned());
                self.enter(step, function, Self::evaluation)
            }
            Symbol::Rule(rule) => self.program.node_call(rule, ""),
        }
    }

    /// The block that evaluates the rule.
    pub(super) fn evaluation(&mut self, rule: RuleId) -> String {
        let program = self.program;
        let predicates = &program.strategy.predicates;
        let mut statements = Vec::new();
        // What a search evaluates has been chosen already.
        if predicates.may_choose && self.scope.kept.is_none() {
            let search = match predicates.filter(rule) {
                true => Some(self.own_search(rule)),
                false => program
                    .strategy
                    .has_global_order
                    .then(|| "YardRun::search_unfiltered".to_owned()),
            };
            statements.extend(search.map(|search| {
                format!("let yard_node = YardRun::choose(yard_run, yard_node, {search})?;")
            }));
        }
        let family = program.plan.family(rule, program.cfg);
        let (iterations, firsts): (Vec<ProductionId>, Vec<ProductionId>) = family
            .into_iter()
            .partition(|&id| program.strategy.loops(id));
        statements.push(
            "let mut yard_frame = YardWalk::open(&mut yard_run.walk, yard_node)?;".to_owned(),
        );
        let first = format!(
            "let mut yard_value: {} = match yard_std::Option::unwrap({NEXT_PRODUCTION})",
            program.rule_type(rule)
        );
        statements.push(self.choice(&first, firsts));
        if iterations.is_empty() {
            statements.push(format!("{NEXT_PRODUCTION};"));
        } else {
            let later = self.choice("yard_value = match yard_production", iterations);
            statements.push(block(
                &format!("while let yard_std::Some(yard_production) = {NEXT_PRODUCTION}"),
                &[later],
            ));
        }
        statements.push("yard_value".to_owned());
        block("", &statements)
    }

    fn choice(&mut self, head: &str, productions: Vec<ProductionId>) -> String {
        let arm = |id: ProductionId| (id.raw(), self.in_own_scope(|writer| writer.alternative(id)));
        let mut arms = joined_arms(productions.into_iter().map(arm));
        arms.push("_ => yard_std::unreachable!(),".to_owned());
        block(head, &arms) + ";"
    }

    fn alternative(&mut self, id: ProductionId) -> String {
        let program = self.program;
        let evaluation = &program.plan[id];
        let mut statements = Vec::new();
        let mut values = Vec::new();
        for (position, step) in evaluation.steps.iter().enumerate() {
            let value = if position == 0 && program.strategy.loops(id) {
                "yard_value".to_owned()
            } else {
                block(
                    "",
                    &[
                        "let yard_node = YardWalk::child(&yard_run.walk, &mut yard_frame);"
                            .to_owned(),
                        self.node_value(step),
                    ],
                )
            };
            values.push(self.bind(evaluation, position, &value, &mut statements));
            if let Some(predicate) = step
                .predicate
                .as_ref()
                .filter(|_| self.scope.kept.is_none())
            {
                let test = self.test(predicate, SPAN, &rejection(SPAN));
                statements.push(block(
                    "if !YardRun::is_chosen(yard_run, yard_node)",
                    &[test],
                ));
            }
        }
        statements.push(self.conclusion(evaluation, &values, SPAN));
        block("", &statements)
    }
}
