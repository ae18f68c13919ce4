//! The code that evaluates a guided rule at the node `yard_node` of a forest.

use super::{Entrance, Writer};
use crate::backends::rust::layout::{block, joined_arms};
use crate::backends::shared::text::line_comment;
use crate::grammar::RuleId;
use crate::ir::cfg::{ProductionId, Symbol};
use crate::ir::plan::Step;

const SPAN: &str = "self.walk.span(&yard_frame)";

impl Writer<'_> {
    pub(super) fn rule_function(&mut self, rule: RuleId) -> String {
        let comment = line_comment(&self.program.cfg.grammar.name(rule).text);
        let parameters = self.parameters(rule, None);
        let result = self.program.rule_type(rule);
        let head = format!(
            "{comment}\nfn rule_{}(&mut self, yard_node: yard_std::u32{parameters}) -> YardOutcome<{result}>",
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
            Symbol::Terminal(_) => self.token_value(step.symbol, "self.token(yard_node)"),
            Symbol::Rule(rule) if self.program.strategy.is_guided(rule) => {
                let entrance = Entrance {
                    function: format!("rule_{}", rule.raw()),
                    arguments: "yard_node".to_owned(),
                    wanted: None,
                };
                self.enter(step, entrance, Self::evaluation)
            }
            Symbol::Rule(rule) => self.popped(rule, "self.bottom_up(yard_node)?"),
        }
    }

    /// The block that evaluates the rule.
    pub(super) fn evaluation(&mut self, rule: RuleId) -> String {
        let program = self.program;
        let predicates = &program.strategy.predicates;
        let mut statements = Vec::new();
        // What a search evaluates is settled already, and a function is written for both uses.
        if predicates.may_choose && predicates.filter(rule) && self.scope.kept.is_none() {
            let found = self.own_search(rule);
            let settling = [
                format!("let yard_found = {found};"),
                "self.walk.allowed(yard_found, yard_node)?".to_owned(),
            ];
            let settled = block("if self.walk.is_undecided(yard_node)", &settling);
            statements.push(format!("let yard_node = {settled} else {{ yard_node }};"));
        }
        let family = program.plan.family(rule, program.cfg);
        let (turns, firsts): (Vec<ProductionId>, Vec<ProductionId>) = family
            .into_iter()
            .partition(|&id| program.strategy.loops(id));
        statements.push("let mut yard_frame = self.walk.open(yard_node)?;".to_owned());
        let first = format!(
            "let mut yard_value: {} = match self.walk.turn(&mut yard_frame).unwrap()",
            program.rule_type(rule)
        );
        statements.push(self.choice(&first, firsts));
        if turns.is_empty() {
            statements.push("self.walk.turn(&mut yard_frame);".to_owned());
        } else {
            let later = self.choice("yard_value = match yard_production", turns);
            statements.push(block(
                "while let yard_std::Some(yard_production) = self.walk.turn(&mut yard_frame)",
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
                        "let yard_node = self.walk.child(&mut yard_frame);".to_owned(),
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
                let head = format!(
                    "if !self.walk.is_settled(yard_node) && !{}",
                    program.code(predicate)
                );
                statements.push(block(
                    &head,
                    &[format!("return yard_std::Err(yard_rejected({SPAN}));")],
                ));
            }
        }
        statements.push(self.conclusion(evaluation, &values, SPAN));
        block("", &statements)
    }
}
