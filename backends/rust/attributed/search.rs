//! The code that tests the predicates on the derivations of a node. The runtime's `eval::search`
//! decides what to attempt. This code computes what the predicates read, and tests them.
//!
//! Each variable that a predicate depends on has a *key*, which is equal only for equal values. The
//! runtime remembers a search by the keys of its attributes.

use super::{Callee, Writer, ON_FOREST};
use crate::backends::rust::classes::is_comparable;
use crate::backends::rust::layout::{block, joined_arms};
use crate::backends::shared::code::rust::{pattern, variable_of};
use crate::code::{self, Code, Language};
use crate::grammar::{RuleId, Text};
use crate::ir::cfg::ProductionId;
use crate::ir::plan::{Evaluation, LeftRecursion, Step};

const SPAN: &str = "YardRun::attempt_span(yard_run)";
const FAILURE: &str = "yard_std::Ok(false)";

#[derive(Clone)]
pub(super) struct VariableKey {
    pub name: String,
    /// The expression that gives the key.
    key: String,
    /// If the key is that of a larger pattern which holds the variable, that pattern. Else it is empty.
    pattern: String,
}

impl Writer<'_> {
    /// The functions of the rules that are searched so far, and of those that they search in turn.
    pub(super) fn search_functions(&mut self) -> Vec<String> {
        let mut functions = Vec::new();
        while let Some(&rule) = self.searched.get_index(functions.len()) {
            let parameters = self.parameters(
                rule,
                Some(&self.program.strategy.predicates.attributes[rule]),
            );
            let count = self.read_attributes(rule).len();
            let head = format!(
                "fn yard_search_{}{ON_FOREST}, yard_request: YardRequest, yard_keys: [YardKey; {count}]{parameters}) -> YardOutcome<()>",
                rule.raw()
            );
            let keys: Vec<String> = (0..count)
                .map(|number| format!("yard_keys[{number}]"))
                .collect();
            functions.push(block(&head, &[self.search(rule, &keys)]));
        }
        functions
    }

    /// The positions of the rule's attributes that predicates depend on.
    fn read_attributes(&self, rule: RuleId) -> Vec<usize> {
        let is_read = &self.program.strategy.predicates.attributes[rule];
        (0..is_read.len())
            .filter(|&position| is_read[position])
            .collect()
    }

    /// The closure for the search with which the rule's evaluation begins. It has the rule's own
    /// attributes.
    pub(super) fn own_search(&mut self, rule: RuleId) -> String {
        let program = self.program;
        let positions = self.read_attributes(rule);
        let keys: Vec<String> = positions
            .iter()
            .map(|position| format!("YardKey::Given({position})"))
            .collect();
        let call = self.in_own_scope(|writer| {
            if program.strategy.is_inlined(rule) {
                return writer.search(rule, &keys);
            }
            writer.searched.insert(rule);
            writer.scope.kept = Some(writer.attribute_names(rule));
            let argument = |&position: &usize| {
                let name = program.cfg.grammar.rules[rule].attributes[position]
                    .pattern
                    .clone();
                format!(
                    ", {}",
                    writer.argument(&Code::from_text(name, Language::Rust))
                )
            };
            let arguments: String = positions.iter().map(argument).collect();
            format!(
                "yard_search_{}(yard_run, yard_request, [{}]{arguments})",
                rule.raw(),
                keys.join(", ")
            )
        });
        format!("|yard_run, yard_request| {call}")
    }

    /// The expression that answers `yard_request`. `keys` are those of the attributes that are read.
    fn search(&mut self, rule: RuleId, keys: &[String]) -> String {
        let program = self.program;
        let attributes = &program.cfg.grammar.rules[rule].attributes;
        let mut arms = self.in_own_scope(|writer| {
            let names = writer.attribute_names(rule);
            writer.scope.kept.get_or_insert_default().extend(names);
            for (position, key) in writer.read_attributes(rule).into_iter().zip(keys) {
                writer.add_key(&attributes[position].pattern, key);
            }
            let family = program.plan.family(rule, program.cfg).into_iter();
            joined_arms(family.map(|id| (id.raw(), writer.attempt(id))))
        });
        arms.push("_ => yard_std::unreachable!(),".to_owned());
        let attempt = [
            block("match yard_production", &arms),
            "yard_std::Ok(true)".to_owned(),
        ];
        let attempt = block("|yard_run, yard_production|", &attempt);
        format!(
            "YardRun::search(yard_run, yard_request, &[{}], &mut {attempt})",
            keys.join(", ")
        )
    }

    /// The block for one production. It returns `false` where the production does not hold.
    fn attempt(&mut self, id: ProductionId) -> String {
        let evaluation = &self.program.plan[id];
        let tests = self.in_own_scope(|writer| writer.tests(id));
        if !self.program.strategy.classes.merges(evaluation.rule) {
            return tests;
        }
        let merge = self.in_own_scope(|writer| writer.merge(evaluation));
        block("", &[tests, merge])
    }

    fn tests(&mut self, id: ProductionId) -> String {
        let program = self.program;
        let evaluation = &program.plan[id];
        let mut statements = Vec::new();
        for (position, step) in evaluation.steps.iter().enumerate() {
            let needs_code = |&callee: &RuleId| {
                program.strategy.predicates.filter(callee)
                    || program.strategy.classes.leads_to_merging(callee)
            };
            // The runtime has already searched the first symbol of a left-recursive production.
            let is_searched = position == 0 && evaluation.recursion != LeftRecursion::First;
            let taken = match step
                .symbol
                .rule()
                .filter(needs_code)
                .filter(|_| !is_searched)
            {
                Some(callee) => {
                    let search = self.child_search(evaluation.rule, step, callee);
                    statements.push(block(
                        "if let yard_std::Some(yard_request) = YardRun::request(yard_run)",
                        &search,
                    ));
                    "YardSearches::take(&mut yard_run.searches)"
                }
                None => "YardRun::take_unfiltered(yard_run)?",
            };
            statements.push(format!(
                "let yard_std::Some(yard_node) = {taken} else {{ return {FAILURE} }};"
            ));
            if let Some(binding) = step
                .binding
                .as_ref()
                .filter(|_| program.strategy.predicates.steps[id][position])
            {
                self.read_binding(evaluation, position, binding, &mut statements);
            }
            statements.extend(
                step.predicate
                    .iter()
                    .map(|predicate| self.test(predicate, SPAN, FAILURE)),
            );
        }
        block("", &statements)
    }

    /// Binds the value of the class `yard_node`, which a predicate depends on.
    fn read_binding(
        &mut self,
        evaluation: &Evaluation,
        position: usize,
        binding: &Text,
        statements: &mut Vec<String>,
    ) {
        let step = &evaluation.steps[position];
        let bound = step.bound_names(Language::Rust);
        let mut later_arguments = evaluation.steps[position + 1..]
            .iter()
            .flat_map(|later| &later.arguments);
        let is_passed_on = later_arguments
            .any(|argument| bound.iter().any(|name| argument.code.facts().reads(name)));
        // The value depends only on the class and on the arguments.
        let key = is_passed_on.then(|| {
            let arguments: Vec<&Code> = step
                .arguments
                .iter()
                .map(|argument| &argument.code)
                .collect();
            let origin = self.origin(evaluation.rule, &arguments);
            self.key_variable(&format!("(\"node\", yard_node, {origin})"), statements)
        });
        statements.push(format!(
            "let {} = {};",
            pattern(binding),
            self.class_value(step)
        ));
        self.shadow(step);
        self.scope
            .kept
            .get_or_insert_default()
            .extend(bound.into_iter().map(str::to_owned));
        if let Some(key) = key {
            self.add_key(binding, &key);
        }
    }

    /// The value of the step whose class is `yard_node`.
    fn class_value(&mut self, step: &Step) -> String {
        let evaluated = self.node_value(step);
        let Some(rule) = step
            .symbol
            .rule()
            .filter(|&rule| self.program.strategy.classes.merges(rule))
        else {
            return evaluated;
        };
        block(
            &format!(
                "match yard_eval::run::known(&yard_run.values.stacks.known_{}, yard_node)",
                rule.raw()
            ),
            &[
                "yard_std::Some(yard_value) => yard_value,".to_owned(),
                format!("yard_std::None => {evaluated},"),
            ],
        )
    }

    /// The statement that computes the value of a derivation whose predicates hold, so that it can
    /// join the others with that value.
    fn merge(&mut self, evaluation: &Evaluation) -> String {
        let mut statements = Vec::new();
        let mut values = Vec::new();
        for (position, step) in evaluation.steps.iter().enumerate() {
            if !step.is_used() {
                values.push("()".to_owned());
                continue;
            }
            let child =
                format!("let yard_node = YardSearches::child(&mut yard_run.searches, {position});");
            let value = block("", &[child, self.class_value(step)]);
            values.push(self.bind(evaluation, position, &value, &mut statements));
        }
        let value = block("", &[self.conclusion(evaluation, &values, SPAN)]);
        statements.push(format!(
            "let yard_value: {} = {value};",
            self.program.rule_type(evaluation.rule)
        ));
        statements.push(format!(
            "YardRun::merge(yard_run, yard_value, |yard_stacks| &mut yard_stacks.known_{});",
            evaluation.rule.raw()
        ));
        block(
            "if YardSearches::wants_value(&mut yard_run.searches)",
            &statements,
        )
    }

    /// The statements that answer `yard_request` for a step of the rule `caller`.
    fn child_search(&mut self, caller: RuleId, step: &Step, callee: RuleId) -> Vec<String> {
        let program = self.program;
        let mut statements = Vec::new();
        let mut keys = Vec::new();
        let mut computed = Vec::new();
        for position in self.read_attributes(callee) {
            let argument = &step.arguments[position].code;
            let mut variables = self.scope.keys.iter().rev();
            let own = variables.find(|each| Some(each.name.as_str()) == argument.as_variable());
            if let Some(own) = own.filter(|own| own.pattern.is_empty()) {
                keys.push(own.key.clone());
                continue;
            }
            let is_owned = |of: &crate::ir::types::Type| {
                is_comparable(of, program.header)
                    && !code::significant(&of.spell(Language::Rust), Language::Rust)
                        .iter()
                        .any(|piece| piece.text == "&")
            };
            let is_threaded = program.cfg.grammar.rules[callee].attributes[position].threaded;
            let keyed = if !is_threaded
                && program
                    .types
                    .of_attribute(callee, position)
                    .is_some_and(|of| is_owned(&of))
            {
                let written = program.attribute_type(callee, position);
                statements.push(format!(
                    "let yard_argument_{position}: {written} = {};",
                    self.argument(argument)
                ));
                computed.push(position);
                format!(
                    "(\"argument\", {}u32, {position}u32, &yard_argument_{position})",
                    callee.raw()
                )
            } else {
                format!("(\"code\", {})", self.origin(caller, &[argument]))
            };
            keys.push(self.key_variable(&keyed, &mut statements));
        }
        if !program.strategy.is_inlined(callee) {
            self.searched.insert(callee);
        }
        let function = Callee {
            name: format!("search_{}", callee.raw()),
            arguments: format!("yard_request, [{}]", keys.join(", ")),
            wanted: Some(&program.strategy.predicates.attributes[callee]),
            computed,
        };
        let search = self.enter(step, function, |writer, rule| {
            writer.search(rule, &keys) + "?"
        });
        statements.push(search + ";");
        statements
    }

    /// An expression that is equal for two runs of some code of the rule only if the variables that
    /// the code reads are.
    fn origin(&mut self, rule: RuleId, code: &[&Code]) -> String {
        let text: Vec<&str> = code.iter().map(|code| code.text.trim()).collect();
        let (site, _) = self.key_sites.insert_full((rule, text.join(", ")));
        let mut keys = std::collections::BTreeMap::new();
        for variable in &self.scope.keys {
            if code.iter().any(|code| code.facts().reads(&variable.name)) {
                keys.insert(&variable.name, variable);
            }
        }
        // A part of a pattern has the key of the whole, so the pattern's shape must count too.
        let keys: String = keys
            .values()
            .map(|variable| format!("({}, {:?}), ", variable.key, variable.pattern))
            .collect();
        format!("{site}u32, &[{keys}] as &[(YardKey, &yard_std::str)]")
    }

    /// Adds the statement that computes the key of `value`, and returns the variable that holds it.
    fn key_variable(&mut self, value: &str, statements: &mut Vec<String>) -> String {
        self.key_variables += 1;
        let name = format!("yard_key_{}", self.key_variables);
        statements.push(format!(
            "let {name} = YardSearches::key(&mut yard_run.searches, &{value});"
        ));
        name
    }

    /// Gives the variables of a pattern its key.
    fn add_key(&mut self, bound: &Text, key: &str) {
        for name in code::bound_names(&bound.text, Language::Rust) {
            self.scope.keys.push(VariableKey {
                name: name.to_owned(),
                key: key.to_owned(),
                pattern: variable_of(bound).map_or_else(|| bound.text.clone(), |_| String::new()),
            });
        }
    }
}
