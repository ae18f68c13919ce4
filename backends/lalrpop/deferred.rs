//! Inherited attributes. A rule that has some yields a boxed function of them, which its caller's
//! action calls.
//!
//! A left-recursive rule yields a first function and a list of steps, so that a long list needs no
//! deep recursion. LALRPOP cannot write `dyn FnOnce() + 'input`, so the functions keep copies of
//! token texts. Where they would borrow from the input all the same, their types get names, which
//! the user defines.

use super::{add_span, embedded, Writer};
use crate::backends::shared::code::rust::{pattern, structural};
use crate::code::rust::Passing;
use crate::diagnostic::Diagnostic;
use crate::grammar::{self, Language, RuleId, Text};
use crate::ir::cfg::{Cfg, ProductionId};
use crate::ir::plan::{LeftRecursion, Plan, Step};
use crate::ir::types::{Type, Types};

const INPUT: &str = "'input";

/// Whether some function would hold, take or give a borrow of the input that a copied text cannot
/// stand in for.
pub fn borrow_input(cfg: &Cfg, types: &Types) -> bool {
    let plan = Plan::new(cfg, types);
    let borrows = |rule: RuleId| {
        let attributes = (0..cfg.grammar.rules[rule].attributes.len())
            .filter_map(|at| types.of_attribute(rule, at));
        let steps = cfg.productions_of[rule]
            .iter()
            .flat_map(|&id| &plan[id].steps);
        let mut held = attributes.chain(steps.map(|step| types.of_symbol(step.symbol)));
        types.of_rule(rule).borrows_input()
            || held.any(|of| of.has_written(&|facts| facts.borrows_input))
    };
    cfg.useful_rules()
        .filter(|&rule| !cfg.grammar.rules[rule].attributes.is_empty())
        .any(borrows)
}

/// The type with its texts borrowed from the caller, and not from the input.
fn lent(of: &Type) -> Type {
    match of {
        Type::Text => Type::verbatim("&str", Default::default()),
        Type::List(item) => Type::List(lent(item).into()),
        Type::Option(item) => Type::Option(lent(item).into()),
        Type::Tuple(parts) => Type::Tuple(parts.iter().map(lent).collect()),
        Type::Unit | Type::Written(_) => of.clone(),
    }
}

/// The code of an alternative, as it is put together.
#[derive(Default)]
struct Parts {
    /// The symbols, in LALRPOP's notation.
    words: Vec<String>,
    /// The patterns of the function's parameters.
    parameters: Vec<String>,
    /// The statements that run when the parser reduces, and those that run inside the function.
    before: Vec<String>,
    statements: Vec<String>,
}

/// An expression that turns the borrowed texts in `value` into owned copies or, if `lends` is set,
/// the reverse. Returns `None` if the type contains no text.
fn converted(found: &Type, value: &str, lends: bool) -> Option<String> {
    let each = |item: &Type| converted(item, "item", lends);
    let (list, option) = if lends {
        ("iter_mut()", ".as_mut()")
    } else {
        ("into_iter()", "")
    };
    Some(match found {
        Type::Text if lends => format!("{value}.as_str()"),
        Type::Text => format!("{value}.to_owned()"),
        Type::List(item) => format!(
            "{value}.{list}.map(|item| {}).collect::<Vec<_>>()",
            each(item)?
        ),
        Type::Option(item) => format!("{value}{option}.map(|item| {})", each(item)?),
        Type::Tuple(parts) if found.borrows_input() => {
            // A part that is no text is lent by moving it out of an option.
            let part = |(at, part): (usize, &Type)| {
                let field = format!("{value}.{at}");
                converted(part, &field, lends).unwrap_or(if lends {
                    format!("{field}.take().unwrap()")
                } else {
                    format!("Some({field})")
                })
            };
            format!(
                "({})",
                parts
                    .iter()
                    .enumerate()
                    .map(part)
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        }
        _ => return None,
    })
}

impl Writer<'_> {
    fn source(&self, rule: RuleId) -> &grammar::Rule {
        &self.original.rules[self.sources[rule]]
    }

    pub(super) fn is_deferred(&self, rule: RuleId) -> bool {
        !self.source(rule).attributes.is_empty()
    }

    pub(super) fn involves_attributes(&self, id: ProductionId) -> bool {
        let production = &self.cfg.productions[id];
        production
            .rules()
            .chain([production.rule])
            .any(|rule| self.is_deferred(rule))
    }

    fn is_step(&self, id: ProductionId) -> bool {
        let evaluation = &self.plan[id];
        evaluation.recursion == LeftRecursion::Again
            && self.is_deferred(evaluation.rule)
            && self.cfg.entry_rules().all(|entry| entry != evaluation.rule)
    }

    fn has_steps(&self, rule: RuleId) -> bool {
        self.cfg.productions_of[rule]
            .iter()
            .any(|&id| self.is_step(id))
    }

    fn attributes(&self, rule: RuleId) -> Vec<Type> {
        let of = |position: usize| self.types?.of_attribute(self.sources[rule], position);
        (0..self.source(rule).attributes.len())
            .filter_map(of)
            .collect()
    }

    fn attribute_types(&self, rule: RuleId) -> Vec<String> {
        let spell = |of: &Type| {
            if self.aliases.is_some() {
                of.spell(Language::Rust)
            } else {
                lent(of).spell(Language::Rust)
            }
        };
        self.attributes(rule).iter().map(spell).collect()
    }

    fn value_type(&self, rule: RuleId) -> String {
        self.types
            .map_or(Type::Unit, |types| types.of_rule(self.sources[rule]))
            .spell(Language::Rust)
    }

    fn returned_type(&self, rule: RuleId) -> String {
        let value = self.value_type(rule);
        self.original
            .error_type
            .as_ref()
            .map_or(value.clone(), |failure| {
                format!("::std::result::Result<{value}, {}>", failure.text)
            })
    }

    fn written_function_type(&self, rule: RuleId, bound: &str) -> String {
        let attributes = self.attribute_types(rule).join(", ");
        let returned = self.returned_type(rule);
        let first = format!("Box<dyn FnOnce({attributes}) -> {returned}{bound}>");
        if self.has_steps(rule) {
            format!(
                "({first}, Vec<Box<dyn FnOnce({}, {attributes}) -> {returned}{bound}>>)",
                self.value_type(rule)
            )
        } else {
            first
        }
    }

    pub(super) fn function_type(&self, rule: RuleId) -> String {
        match &self.aliases {
            Some(aliases) => format!("{}<{INPUT}>", aliases[&rule]),
            None => self.written_function_type(rule, ""),
        }
    }

    pub(super) fn alias_definitions(&self, messages: &mut Vec<Diagnostic>) -> Vec<String> {
        let aliases = self.aliases.iter().flatten();
        messages.extend(aliases.clone().next().map(|(&rule, _)| {
            let warning = Diagnostic::warning(
                "LALRPOP cannot write the types of rules that have attributes and borrow from the input",
            );
            warning
                .at(self.source(rule).name.span)
                .help("copy the `type` lines of the first comment to the module that includes the parser")
        }));
        let define = |(&rule, name): (&RuleId, &String)| {
            format!(
                "pub type {name}<{INPUT}> = {};",
                self.written_function_type(rule, &format!(" + {INPUT}"))
            )
        };
        aliases.map(define).collect()
    }

    /// The value of the rule whose function is in `variable`.
    fn call(&self, rule: RuleId, variable: &str, arguments: Vec<String>) -> String {
        let question = if self.original.error_type.is_some() {
            "?"
        } else {
            ""
        };
        let kinds = self
            .source(rule)
            .attributes
            .iter()
            .zip(self.attributes(rule));
        let pass = |argument: &str, is_exclusive: bool, is_kept: bool| match (is_exclusive, is_kept)
        {
            (true, _) => format!("&mut *({argument})"),
            (false, true) => format!("Clone::clone(&{argument})"),
            (false, false) => argument.to_owned(),
        };
        let mut passed = Vec::new();
        let mut again = Vec::new();
        for (position, (argument, (attribute, of))) in arguments.iter().zip(kinds).enumerate() {
            let is_exclusive = of.passing() == Passing::Reborrowed;
            passed.push(pass(argument, is_exclusive, attribute.threaded));
            again.push(pass(
                &format!("yard_arguments.{position}"),
                is_exclusive,
                true,
            ));
        }
        let passed = passed.join(", ");
        let again = again.join(", ");
        if self.has_steps(rule) {
            format!(
                "{{ let yard_arguments: ({},) = ({passed},); let mut value = ({variable}.0)({again}){question}; \
                 for step in {variable}.1 {{ value = step(value, {again}){question}; }} value }}",
                self.attribute_types(rule).join(", ")
            )
        } else {
            format!("{variable}({passed}){question}")
        }
    }

    /// An alternative of a rule with attributes, or one that calls such a rule.
    pub(super) fn deferring(&self, id: ProductionId, result: &Type) -> (Vec<String>, String) {
        let evaluation = &self.plan[id];
        let patterns = self
            .source(evaluation.rule)
            .attributes
            .iter()
            .map(|each| pattern(&each.pattern));
        let mut parts = Parts {
            parameters: patterns.collect(),
            ..Parts::default()
        };
        let mut values = Vec::new();
        for (position, step) in evaluation.steps.iter().enumerate() {
            let name = format!("yard_v{position}");
            let mut value = self.step_value(id, position, &name, &mut parts);
            match step.binding.as_ref().filter(|_| step.is_read) {
                Some(binding) if step.is_yielded => {
                    parts.statements.push(format!(
                        "let {name} = {value}; let {} = Clone::clone(&{name});",
                        pattern(binding)
                    ));
                    value = name;
                }
                Some(binding) => parts
                    .statements
                    .push(format!("let {} = {value};", pattern(binding))),
                None => {}
            }
            values.push(value);
        }
        let action = match evaluation.action() {
            Some(action) => Text::clone(action),
            None => Text::new(structural(evaluation, &values), Default::default()),
        };
        if evaluation
            .action()
            .is_some_and(|action| action.facts().reads_span())
        {
            add_span(&mut parts.words, &mut parts.statements);
        }
        // The arguments and the action may need the same items of the header.
        let mut seen: rustc_hash::FxHashSet<String> =
            self.header.needed_by(&action).into_iter().collect();
        parts
            .statements
            .retain(|statement| seen.insert(statement.clone()));
        let body = self.body(parts.statements, &action, evaluation.discards);
        let conclusion = if self.is_deferred(evaluation.rule) {
            format!(
                "=> {{ {}{} }}",
                parts.before.concat(),
                self.function(id, parts.parameters, body)
            )
        } else {
            self.yielding(body, result)
        };
        (parts.words, conclusion)
    }

    /// Adds the step's symbol, which LALRPOP puts in the variable `name`, and gives the expression
    /// for its value.
    fn step_value(
        &self,
        id: ProductionId,
        position: usize,
        name: &str,
        parts: &mut Parts,
    ) -> String {
        let evaluation = &self.plan[id];
        let step = &evaluation.steps[position];
        let callee = step
            .symbol
            .rule()
            .filter(|&callee| self.is_deferred(callee));
        let written = self.item(id, position);
        parts.words.push(if step.is_used() || callee.is_some() {
            format!("<{name}:{written}>")
        } else {
            written
        });
        let value = self
            .operators
            .adapted(step.symbol, name, &|symbol, variable| {
                self.unwrapped(symbol, variable)
            });
        match callee {
            Some(_) if position == 0 && self.is_step(id) => "yard_earlier".to_owned(),
            Some(callee) => {
                let mut arguments: Vec<String> = step
                    .arguments
                    .iter()
                    .map(|each| embedded(&each.code.text))
                    .collect();
                if step.is_copy {
                    parts.parameters = (0..parts.parameters.len())
                        .map(|at| format!("yard_a{at}"))
                        .collect();
                    arguments.clone_from(&parts.parameters);
                }
                parts.statements.extend(
                    step.arguments
                        .iter()
                        .flat_map(|each| self.header.needed_by(&each.code)),
                );
                parts.statements.push(format!(
                    "let {name} = {};",
                    self.call(callee, name, arguments)
                ));
                name.to_owned()
            }
            None if step.is_used() && self.is_deferred(evaluation.rule) => {
                let of = self.step_type(step).filter(|_| self.aliases.is_none());
                let convert = |value: &str, lends| converted(of.as_ref()?, value, lends);
                let kept = convert(&value, false).unwrap_or(value);
                if kept != name {
                    parts.before.push(format!("let mut {name} = {kept}; "));
                }
                convert(name, true).unwrap_or(name.to_owned())
            }
            None => value,
        }
    }

    fn step_type(&self, step: &Step) -> Option<Type> {
        Some(match step.symbol.rule() {
            Some(copy) => self.types?.of_rule(self.sources[copy]),
            None => self.types?.of_symbol(step.symbol),
        })
    }

    fn function(&self, id: ProductionId, parameters: Vec<String>, body: String) -> String {
        let rule = self.cfg.productions[id].rule;
        let typed = parameters
            .iter()
            .zip(self.attribute_types(rule))
            .map(|(name, written)| format!("{name}: {written}"));
        let earlier = self
            .is_step(id)
            .then(|| format!("yard_earlier: {}", self.value_type(rule)));
        let parameters = earlier
            .into_iter()
            .chain(typed)
            .collect::<Vec<_>>()
            .join(", ");
        let body = if self.original.error_type.is_some() {
            format!("{{ Ok({body}) }}")
        } else {
            body
        };
        let boxed = format!(
            "Box::new(move |{parameters}| -> {} {body})",
            self.returned_type(rule)
        );
        match (self.is_step(id), self.has_steps(rule)) {
            (true, _) => format!("let mut yard_v0 = yard_v0; yard_v0.1.push({boxed}); yard_v0"),
            (false, true) => format!("({boxed}, Vec::new())"),
            (false, false) => boxed,
        }
    }
}
