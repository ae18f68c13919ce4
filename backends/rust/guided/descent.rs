//! The code that evaluates a rule while its input is read, along its course. The rule begins above
//! the entry at the depth `yard_base` of the parser's stack.

use super::{Entrance, Writer};
use crate::automata::descent::{Condition, Courses, Decision, Path, Prediction, Tokens};
use crate::backends::rust::layout::{block, variable};
use crate::backends::shared::code::rust::pattern;
use crate::backends::shared::text::line_comment;
use crate::code::SPAN;
use crate::grammar::RuleId;
use crate::ir::cfg::{ProductionId, Symbol};
use crate::ir::plan::LeftRecursion;

const PLACE: &str = "self.descent.span(yard_start)";
const REFUSE: &str = "return yard_std::Err(self.descent.refuse())";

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
            if self.courses.is_some() && !is_bottom_up {
                self.descended.insert(rule);
            }
        }
        let mut functions = Vec::new();
        while let Some(&rule) = self.descended.get_index(functions.len()) {
            functions.push(self.descent_function(rule));
        }
        functions
    }

    fn courses(&mut self) -> &mut Courses<'a> {
        self.courses
            .as_mut()
            .expect("only a grammar with courses is descended")
    }

    /// In a large grammar, the tables serve a rule that needs no function well enough.
    fn course(&mut self, rule: RuleId) -> Option<Prediction> {
        let strategy = self.program.strategy;
        if !strategy.is_small && !strategy.leads_to_guided(rule) {
            return None;
        }
        self.courses().of(rule)
    }

    /// The test for the tokens that defer the rule. One that needs no recursion is also deferred to
    /// spare the stack.
    fn deferring_test(&self, rule: RuleId, course: &Prediction) -> Option<String> {
        let strategy = self.program.strategy;
        let mut tests = Vec::new();
        if !course.deferred.is_clear() {
            tests.push(format!(
                "yard_std::matches!(self.descent.kind(), {})",
                kinds(&course.deferred, " | ")
            ));
        }
        if !strategy.is_guided(rule) && strategy.nests(rule) {
            tests.push("self.descent.is_deep()".to_owned());
        }
        (!tests.is_empty()).then(|| format!("if {}", tests.join(" || ")))
    }

    fn goal(&mut self, rule: RuleId) -> String {
        let ending = self.courses().ending(rule);
        let continuers = kinds(&ending.continuers, ", ");
        format!(
            "&YardGoal {{ rule: {}, continuers: &[{continuers}], asks_tables: {} }}",
            rule.raw(),
            ending.asks_tables
        )
    }

    /// The block that reads the rule into a forest, and then runs `evaluation` on its node.
    fn deferred(&mut self, rule: RuleId, evaluation: String) -> String {
        block(
            "",
            &[
                format!("let yard_node = self.defer({})?;", self.goal(rule)),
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
        let otherwise = if program.strategy.is_guided(rule) {
            self.deferred(
                rule,
                format!("self.rule_{}(yard_node{arguments})?", rule.raw()),
            )
        } else if program.strategy.leads_to_guided(rule) {
            self.deferred(rule, self.popped(rule, "self.bottom_up(yard_node)?"))
        } else {
            let goal = self.goal(rule);
            self.popped(
                rule,
                &format!("self.descent.bottom_up({goal}, &mut self.values)?"),
            )
        };
        let mut statements = Vec::new();
        match self.course(rule) {
            None => statements.push(format!("yard_std::Ok({otherwise})")),
            Some(course) => {
                if let Some(test) = self.deferring_test(rule, &course) {
                    statements.push(block(
                        &test,
                        &[format!("return yard_std::Ok({otherwise});")],
                    ));
                }
                if program.strategy.is_guided(rule) && program.strategy.nests(rule) {
                    statements.push("self.descent.check_depth()?;".to_owned());
                }
                statements.extend(bindings);
                statements.push(format!("yard_std::Ok({})", self.along(rule, &course)));
            }
        }
        let comment = line_comment(&definition.name.text);
        let result = program.rule_type(rule);
        let head = format!(
            "{comment}\n#[inline]\nfn descend_{}(&mut self, yard_base: yard_std::usize{parameters}) -> YardOutcome<{result}>",
            rule.raw()
        );
        block(&head, &statements)
    }

    /// The code of a rule that is written at its use.
    fn inline_descent(&mut self, rule: RuleId) -> String {
        let course = self.course(rule);
        let deferred = |writer: &mut Self| {
            let evaluation = writer.evaluation(rule);
            writer.deferred(rule, evaluation)
        };
        let Some(course) = course else {
            return deferred(self);
        };
        match self.deferring_test(rule, &course) {
            Some(test) => format!(
                "{test} {} else {}",
                deferred(self),
                self.along(rule, &course)
            ),
            None => self.along(rule, &course),
        }
    }

    /// The block that follows the rule's course.
    fn along(&mut self, rule: RuleId, course: &Prediction) -> String {
        let mut statements = vec!["let yard_start = self.descent.start();".to_owned()];
        let first = self.fork(&course.first, REFUSE);
        statements.push(format!(
            "let mut yard_value: {} = {first};",
            self.program.rule_type(rule)
        ));
        if !course.turns.branches.is_empty() {
            let mut turn = Vec::new();
            if self.courses().ending(rule).asks_tables {
                turn.push(block(
                    "if self.descent.ends(&YARD_TABLES, yard_base)",
                    &["break;".to_owned()],
                ));
            }
            turn.push(format!(
                "yard_value = {};",
                self.fork(&course.turns, "break")
            ));
            statements.push(block("loop", &turn));
        }
        statements.push("yard_value".to_owned());
        block("", &statements)
    }

    /// `none` is what happens if no branch fits.
    fn fork(&mut self, fork: &Decision, none: &str) -> String {
        let position = fork.position;
        let mut arms = Vec::new();
        let mut is_exhaustive = false;
        for branch in &fork.branches {
            let test = match &branch.condition {
                Condition::Reduces(id) => {
                    format!(
                        "_ if self.descent.reduces(&YARD_TABLES, yard_base + {position}, {})",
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
                    block("", &[shared, writer.fork(then, REFUSE)])
                }
            });
            arms.push(format!("{test} => {body},"));
        }
        if !is_exhaustive {
            arms.push(format!("_ => {none},"));
        }
        block("match self.descent.kind()", &arms)
    }

    fn step_value(&mut self, id: ProductionId, position: usize) -> String {
        let step = &self.program.plan[id].steps[position];
        let depth = format!("yard_base + {position}");
        match step.symbol {
            Symbol::Terminal(token) => {
                let shift = match self.courses().shift_target(id, position) {
                    Some(state) => format!(
                        "self.descent.shift_to({depth}, {}, {})?",
                        token.raw(),
                        state.raw()
                    ),
                    None => format!(
                        "self.descent.shift(&YARD_TABLES, {depth}, {})?",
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
                let entrance = Entrance {
                    function: format!("descend_{}", rule.raw()),
                    arguments: depth,
                    wanted: None,
                };
                self.enter(step, entrance, |writer, rule| {
                    format!("{rebase}\n{}", writer.inline_descent(rule))
                })
            }
        }
    }

    /// The block for a production whose steps before `known` have been taken.
    fn rest(&mut self, id: ProductionId, known: usize) -> String {
        let program = self.program;
        let evaluation = &program.plan[id];
        let is_guided = program.strategy.is_guided(evaluation.rule);
        let mut statements = Vec::new();
        let mut values = Vec::new();
        for (position, step) in evaluation.steps.iter().enumerate() {
            let value = match position {
                0 if evaluation.turn == LeftRecursion::Again => "yard_value".to_owned(),
                _ if position < known => variable(position),
                _ => self.step_value(id, position),
            };
            if !is_guided {
                statements.push(format!("let {} = {value};", variable(position)));
                values.push(variable(position));
                continue;
            }
            values.push(self.bind(evaluation, position, &value, &mut statements));
            if let Some(predicate) = &step.predicate {
                statements.push(block(
                    &format!("if !{}", program.code(predicate)),
                    &[format!("return yard_std::Err(yard_rejected({PLACE}));")],
                ));
            }
        }
        if self.courses().is_narrowed(id) {
            statements.push(format!(
                "self.descent.check_reduction(&YARD_TABLES, yard_base + {}, {})?;",
                values.len(),
                id.raw()
            ));
        }
        statements.push(format!(
            "self.descent.reduce(&YARD_TABLES, yard_base, {}, {});",
            id.raw(),
            evaluation.rule.raw()
        ));
        if is_guided {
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
