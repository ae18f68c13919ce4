//! The code that evaluates a rule while its input is read, along its prediction. The rule begins above
//! the entry at the depth `yard_base` of the parser's stack.

use super::{rejection, Callee, Writer};
use crate::automata::descent::{Condition, Decision, Path, Prediction, Predictor, Tokens};
use crate::backends::rust::layout::{block, variable};
use crate::backends::shared::code::rust::pattern;
use crate::backends::shared::text::line_comment;
use crate::code::SPAN;
use crate::grammar::RuleId;
use crate::ir::cfg::{ProductionId, Symbol};
use crate::ir::plan::LeftRecursion;

const PLACE: &str = "YardDescent::span(&mut yard_run.descent, yard_start)";
const REFUSE: &str = "return yard_std::Err(YardDescent::refuse(&mut yard_run.descent))";

fn kinds(tokens: &Tokens, separator: &str) -> String {
    tokens
        .ones()
        .map(|kind| kind.to_string())
        .collect::<Vec<_>>()
        .join(separator)
}

impl<'a> Writer<'a> {
    /// The functions of the top-down entry points, and of the rules that those call.
    pub(super) fn descent_functions(&mut self) -> Vec<String> {
        let program = self.program;
        for (rule, &is_bottom_up) in program
            .cfg
            .entry_rules()
            .zip(&program.strategy.context.is_bottom_up)
        {
            if self.predictor.is_some() && !is_bottom_up {
                self.descended.insert(rule);
            }
        }
        let mut functions = Vec::new();
        while let Some(&rule) = self.descended.get_index(functions.len()) {
            functions.push(self.descent_function(rule));
        }
        functions
    }

    fn predictor(&mut self) -> &mut Predictor<'a> {
        self.predictor
            .as_mut()
            .expect("only a grammar with predictor is descended")
    }

    /// In a large grammar, the tables serve a rule that needs no function well enough.
    fn prediction(&mut self, rule: RuleId) -> Option<Prediction> {
        let strategy = self.program.strategy;
        if !strategy.is_small && !strategy.leads_to_attributed(rule) {
            return None;
        }
        self.predictor().of(rule)
    }

    /// The test for the tokens that defer the rule. One that needs no recursion is also deferred to
    /// spare the stack.
    fn deferring_test(&self, rule: RuleId, prediction: &Prediction) -> Option<String> {
        let strategy = self.program.strategy;
        let mut tests = Vec::new();
        if !prediction.deferred.is_clear() {
            tests.push(format!(
                "yard_std::matches!(YardDescent::kind(&mut yard_run.descent), {})",
                kinds(&prediction.deferred, " | ")
            ));
        }
        if !strategy.is_attributed(rule) && strategy.nests(rule) {
            tests.push("YardDescent::is_deep(&mut yard_run.descent)".to_owned());
        }
        (!tests.is_empty()).then(|| format!("if {}", tests.join(" || ")))
    }

    fn goal(&mut self, rule: RuleId) -> String {
        let ending = self.predictor().ending(rule);
        let continuation_set = kinds(&ending.continuation_set, ", ");
        format!(
            "&YardGoal {{ rule: {}, continuation_set: &[{continuation_set}], asks_tables: {} }}",
            rule.raw(),
            ending.asks_tables
        )
    }

    /// The block that reads the rule into a forest, and then runs `evaluation` on its node.
    fn deferred(&mut self, rule: RuleId, evaluation: String) -> String {
        block(
            "",
            &[
                format!(
                    "let yard_node = YardRun::defer(yard_run, {})?;",
                    self.goal(rule)
                ),
                evaluation,
            ],
        )
    }

    fn descent_function(&mut self, rule: RuleId) -> String {
        let program = self.program;
        let definition = &program.cfg.grammar.rules[rule];
        let mut parameters = String::new();
        let mut arguments = String::new();
        let mut bindings = Vec::new();
        for (position, written) in self.open_function(rule, None) {
            parameters += &format!(", yard_attribute_{position}: {written}");
            arguments += &format!(", yard_attribute_{position}");
            bindings.push(format!(
                "let {} = yard_attribute_{position};",
                pattern(&definition.attributes[position].pattern)
            ));
        }
        let otherwise = if program.strategy.leads_to_attributed(rule) {
            self.deferred(rule, program.node_call(rule, &arguments))
        } else {
            let goal = self.goal(rule);
            program.popped(rule, &format!("YardRun::read_bottom_up(yard_run, {goal})?"))
        };
        let mut statements = Vec::new();
        match self.prediction(rule) {
            None => statements.push(format!("yard_std::Ok({otherwise})")),
            Some(prediction) => {
                if let Some(test) = self.deferring_test(rule, &prediction) {
                    statements.push(block(
                        &test,
                        &[format!("return yard_std::Ok({otherwise});")],
                    ));
                }
                if program.strategy.is_attributed(rule) && program.strategy.nests(rule) {
                    statements.push("YardDescent::check_depth(&mut yard_run.descent)?;".to_owned());
                }
                statements.extend(bindings);
                statements.push(format!("yard_std::Ok({})", self.along(rule, &prediction)));
            }
        }
        let comment = line_comment(&definition.name.text);
        let result = program.rule_type(rule);
        let head = format!(
            "{comment}\n#[inline]\nfn yard_descend_{}<'input, YardS: YardSource<YardOwnToken<'input>>>(yard_run: &mut YardRun<'input, YardS::Payload, YardDescent<'static, YardS>>, yard_base: yard_std::usize{parameters}) -> YardOutcome<{result}>",
            rule.raw()
        );
        block(&head, &statements)
    }

    /// The code of a rule that is written at its use.
    fn inline_descent(&mut self, rule: RuleId) -> String {
        let prediction = self.prediction(rule);
        let deferred = |writer: &mut Self| {
            let evaluation = writer.evaluation(rule);
            writer.deferred(rule, evaluation)
        };
        let Some(prediction) = prediction else {
            return deferred(self);
        };
        match self.deferring_test(rule, &prediction) {
            Some(test) => format!(
                "{test} {} else {}",
                deferred(self),
                self.along(rule, &prediction)
            ),
            None => self.along(rule, &prediction),
        }
    }

    /// The block that follows the rule's prediction.
    fn along(&mut self, rule: RuleId, prediction: &Prediction) -> String {
        let mut statements =
            vec!["let yard_start = YardDescent::start(&mut yard_run.descent);".to_owned()];
        let first = self.decision(&prediction.first, REFUSE);
        statements.push(format!(
            "let mut yard_value: {} = {first};",
            self.program.rule_type(rule)
        ));
        if !prediction.iterations.branches.is_empty() {
            let mut iteration = Vec::new();
            if self.predictor().ending(rule).asks_tables {
                iteration.push(block(
                    "if YardDescent::ends(&mut yard_run.descent, &yard_tables::TABLES, yard_base)",
                    &["break;".to_owned()],
                ));
            }
            iteration.push(format!(
                "yard_value = {};",
                self.decision(&prediction.iterations, "break")
            ));
            statements.push(block("loop", &iteration));
        }
        statements.push("yard_value".to_owned());
        block("", &statements)
    }

    /// `none` is what happens if no branch fits.
    fn decision(&mut self, decision: &Decision, none: &str) -> String {
        let position = decision.position;
        let mut arms = Vec::new();
        let mut is_exhaustive = false;
        for branch in &decision.branches {
            let test = match &branch.condition {
                Condition::Reduces(id) => {
                    format!(
                        "_ if YardDescent::reduces(&mut yard_run.descent, &yard_tables::TABLES, yard_base + {position}, {})",
                        id.raw()
                    )
                }
                Condition::NextIs(tokens) => kinds(tokens, " | "),
                Condition::Otherwise => {
                    is_exhaustive = true;
                    "_".to_owned()
                }
            };
            let body = self.in_own_scope(|writer| match &branch.path {
                Path::Rest(id) => writer.rest(*id, position),
                Path::Shared(id, then) => {
                    let shared = format!(
                        "let {} = {};",
                        variable(position),
                        writer.step_value(*id, position)
                    );
                    block("", &[shared, writer.decision(then, REFUSE)])
                }
            });
            arms.push(format!("{test} => {body},"));
        }
        if !is_exhaustive {
            arms.push(format!("_ => {none},"));
        }
        block("match YardDescent::kind(&mut yard_run.descent)", &arms)
    }

    fn step_value(&mut self, id: ProductionId, position: usize) -> String {
        let step = &self.program.plan[id].steps[position];
        let depth = format!("yard_base + {position}");
        match step.symbol {
            Symbol::Terminal(token) => {
                let shift = match self.predictor().shift_target(id, position) {
                    Some(state) => format!(
                        "YardDescent::shift_to(&mut yard_run.descent, {depth}, {}, {})?",
                        token.raw(),
                        state.raw()
                    ),
                    None => format!(
                        "YardDescent::shift(&mut yard_run.descent, &yard_tables::TABLES, {depth}, {})?",
                        token.raw()
                    ),
                };
                self.token_value(step.symbol, &shift)
            }
            Symbol::Rule(rule) => {
                if !self.program.strategy.is_inlined(rule) {
                    self.descended.insert(rule);
                }
                let rebase = format!("let yard_base = {depth};");
                let function = Callee::new(format!("descend_{}", rule.raw()), depth);
                self.enter(step, function, |writer, rule| {
                    format!("{rebase}\n{}", writer.inline_descent(rule))
                })
            }
        }
    }

    /// The block for a production whose steps before `known` have been taken.
    fn rest(&mut self, id: ProductionId, known: usize) -> String {
        let program = self.program;
        let evaluation = &program.plan[id];
        let is_attributed = program.strategy.is_attributed(evaluation.rule);
        let mut statements = Vec::new();
        let mut values = Vec::new();
        for (position, step) in evaluation.steps.iter().enumerate() {
            let value = match position {
                0 if evaluation.recursion == LeftRecursion::Again => "yard_value".to_owned(),
                _ if position < known => variable(position),
                _ => self.step_value(id, position),
            };
            if !is_attributed {
                statements.push(format!("let {} = {value};", variable(position)));
                values.push(variable(position));
                continue;
            }
            values.push(self.bind(evaluation, position, &value, &mut statements));
            if let Some(predicate) = &step.predicate {
                statements.push(self.test(predicate, PLACE, &rejection(PLACE)));
            }
        }
        if self.predictor().is_narrowed(id) {
            statements.push(format!(
                "YardDescent::check_reduction(&mut yard_run.descent, &yard_tables::TABLES, yard_base + {}, {})?;",
                values.len(),
                id.raw()
            ));
        }
        statements.push(format!(
            "YardDescent::reduce(&mut yard_run.descent, &yard_tables::TABLES, yard_base, {}, {});",
            id.raw(),
            evaluation.rule.raw()
        ));
        if is_attributed {
            statements.push(self.conclusion(evaluation, &values, PLACE));
        } else {
            let value = program.value(id, &values, self.functions);
            if value.reads_span {
                statements.push(format!("let {SPAN} = {PLACE};"));
            }
            statements.push(value.code);
        }
        block("", &statements)
    }
}
