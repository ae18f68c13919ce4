//! The Rust expression for each production's value, from the values of its steps.
//!
//! Invariant: every name that generated code brings into an action's scope begins with `yard`,
//! `Yard` or `YARD`.

use super::ast::Constructors;
use super::hygiene::with_std_paths;
use super::layout::{block, indented, traced, variable};
use super::stacks::Stacks;
use super::strategy::Strategy;
use crate::backends::shared::code::rust::{self, pattern, tuple, variable_of};
use crate::backends::shared::text::line_comment;
use crate::code::rust::{Items, Passing};
use crate::code::{self, Code, Language, SPAN};
use crate::grammar::print::Printer;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Alternative, Build, RuleId, Text};
use crate::ir::cfg::{Cfg, ProductionId};
use crate::ir::plan::{Evaluation, Plan, SemanticAction};
use crate::ir::types::{Type, Types};
use crate::source::Sources;
use indexmap::IndexMap;

/// All that is known of the grammar once its code is to be written.
pub struct Program<'a> {
    pub cfg: &'a Cfg,
    /// The tokens with the types that the author gave them; in a tree, each is inside a `Leaf`.
    pub declared: &'a Vocabulary,
    pub types: &'a Types<'a>,
    pub plan: &'a Plan,
    pub strategy: &'a Strategy<'a>,
    pub stacks: Stacks<'a>,
    pub sources: &'a Sources,
    /// The items of the header and the footer.
    pub header: &'a Items,
    /// For a grammar that has no actions, how its tree is built.
    pub constructors: Option<&'a Constructors>,
}

/// An expression, with what it needs of the code around it.
#[derive(Default)]
pub struct Value {
    pub code: String,
    /// It may leave the function by `?`, with a `YardOutcome`'s error.
    pub may_fail: bool,
    /// It reads the variable `yard_span`.
    pub reads_span: bool,
    /// It reads the variable `yard_context`.
    pub reads_context: bool,
}

/// The function of each action, without its name, and the comment above it. Equal actions share
/// one.
#[derive(Default)]
pub struct Functions(IndexMap<String, String>);

impl Functions {
    pub fn into_items(self) -> Vec<String> {
        let named = |(number, (function, comment))| {
            indented(&format!(
                "{comment}\n#[inline]\nfn yard_action_{number}{function}"
            ))
        };
        self.0.into_iter().enumerate().map(named).collect()
    }
}

/// The statement that gives a step its `value`, and the variable that then holds it for a
/// production with no action.
pub fn bind(evaluation: &Evaluation, position: usize, value: &str) -> (String, String) {
    let step = &evaluation.steps[position];
    let own = variable(position);
    let Some(binding) = step.binding.as_ref().filter(|_| step.is_read) else {
        return (format!("let {own} = {value};"), own);
    };
    let mut later = evaluation.steps[position + 1..]
        .iter()
        .flat_map(|later| later.bound_names(Language::Rust));
    let is_hidden = later.any(|name| name == binding.text);
    match variable_of(binding).filter(|_| !is_hidden) {
        None if step.is_yielded => (
            format!(
                "let {own} = {value};\nlet {} = yard_std::Clone::clone(&{own});",
                pattern(binding)
            ),
            own,
        ),
        name => (
            format!("let {} = {value};", pattern(binding)),
            name.unwrap_or(own),
        ),
    }
}

/// The value of a production that runs no code, from those of its steps.
pub fn structural(evaluation: &Evaluation, values: &[String]) -> String {
    // The shared code for these two calls methods, which a trait of the header could take over.
    match &evaluation.semantic_action {
        SemanticAction::Build(Build::Push) => format!(
            "{{ let mut yard_list = {}; yard_std::Vec::push(&mut yard_list, {}); yard_list }}",
            values[0], values[1]
        ),
        SemanticAction::Build(Build::Unpack(filled)) => {
            let slots: Vec<String> = (0..filled.len())
                .map(|slot| format!("yard_slot_{slot}"))
                .collect();
            let unpack = |(slot, &is_filled): (&String, &bool)| match is_filled {
                true => format!("yard_std::Option::unwrap({slot})"),
                false => slot.clone(),
            };
            let unpacked: Vec<String> = slots.iter().zip(filled).map(unpack).collect();
            format!(
                "{{ let {} = {}; {} }}",
                tuple(&slots),
                values[0],
                tuple(&unpacked)
            )
        }
        _ => with_std_paths(&rust::structural(evaluation, values)),
    }
}

impl Program<'_> {
    pub fn is_fallible(&self) -> bool {
        self.cfg.grammar.error_type.is_some()
    }

    /// Whether code that runs from the bottom up asks where its alternative stands.
    pub fn tracks_spans(&self) -> bool {
        let mut reduced = self
            .plan
            .iter()
            .map(|(_, evaluation)| evaluation)
            .filter(|each| self.strategy.is_reduced(each.rule));
        self.is_fallible()
            || self.constructors.is_some_and(Constructors::read_spans)
            || reduced.any(|each| {
                each.predicates().next().is_some()
                    || each
                        .action()
                        .is_some_and(|action| action.facts().reads_span())
            })
    }

    pub fn rule_type(&self, rule: RuleId) -> String {
        self.stacks.spell(&self.types.of_rule(rule))
    }

    /// An attribute's type may leave lifetimes out, so it can have no other name. It is marked with
    /// its line instead.
    pub fn attribute_type(&self, rule: RuleId, position: usize) -> String {
        match self.types.of_attribute(rule, position) {
            Some(Type::Written(written)) => traced(written.text(), self.sources),
            other => other.map_or("_".to_owned(), |of| of.spell_absolute()),
        }
    }

    pub fn is_exclusive(&self, rule: RuleId, position: usize) -> bool {
        self.types
            .of_attribute(rule, position)
            .is_some_and(|of| of.passing() == Passing::Reborrowed)
    }

    /// The type of `yard_context`, if there is a context.
    pub fn context_type(&self) -> Option<String> {
        let slots = &self.strategy.context.slots;
        let mut parts = String::new();
        for slot in slots {
            let written = slot.of.spell_absolute();
            parts += &if slot.is_optional {
                format!("yard_std::Option<{written}>,")
            } else {
                format!("{written},")
            };
        }
        (!slots.is_empty()).then(|| format!("&mut ({parts})"))
    }

    /// The value of an attribute, taken from the context.
    fn in_context(&self, rule: RuleId, position: usize) -> String {
        let number = self.strategy.context.slots_of[rule][position];
        let slot = &self.strategy.context.slots[number];
        let loan = if self.is_exclusive(rule, position) {
            "&mut "
        } else {
            "&"
        };
        match (slot.passing, slot.is_optional) {
            (Passing::Reborrowed, false) => format!("{loan}*yard_context.{number}"),
            (Passing::Reborrowed, true) => {
                format!("{loan}**yard_std::Option::unwrap(yard_std::Option::as_mut(&mut yard_context.{number}))")
            }
            (_, false) => format!("yard_context.{number}"),
            (_, true) => format!("yard_std::Option::unwrap(yard_context.{number})"),
        }
    }

    /// The value of a production whose steps have `values`, for evaluation from the bottom up.
    pub fn value(&self, id: ProductionId, values: &[String], functions: &mut Functions) -> Value {
        let evaluation = &self.plan[id];
        if let Some(constructor) = self
            .constructors
            .and_then(|constructors| constructors.get(id))
        {
            return Value {
                code: constructor.code.clone(),
                reads_span: constructor.reads_span,
                ..Value::default()
            };
        }
        let predicate = evaluation.predicates().next();
        let code: Vec<&Code> = predicate.into_iter().chain(evaluation.action()).collect();
        if code.is_empty() {
            return Value {
                code: structural(evaluation, values),
                ..Value::default()
            };
        }
        let mut value = Value::default();
        let mut parameters = Vec::new();
        let mut arguments = Vec::new();
        for (position, attribute) in self.cfg.grammar.rules[evaluation.rule]
            .attributes
            .iter()
            .enumerate()
        {
            let names = code::bound_names(&attribute.pattern.text, Language::Rust);
            if code
                .iter()
                .any(|code| names.iter().any(|name| code.facts().reads(name)))
            {
                parameters.push(format!(
                    "{}: {}",
                    pattern(&attribute.pattern),
                    self.attribute_type(evaluation.rule, position)
                ));
                arguments.push(self.in_context(evaluation.rule, position));
                value.reads_context = true;
            }
        }
        let mut statements = Vec::new();
        let mut inner_values = values.to_vec();
        for (position, step) in evaluation
            .steps
            .iter()
            .enumerate()
            .filter(|(_, step)| step.is_used())
        {
            parameters.push(format!(
                "{}: {}",
                variable(position),
                self.stacks.spell(&self.types.of_symbol(step.symbol))
            ));
            arguments.push(values[position].clone());
            let (statement, name) = bind(evaluation, position, &variable(position));
            statements.push(statement);
            inner_values[position] = name;
        }
        if predicate.is_some() || code.iter().any(|code| code.facts().reads_span()) {
            parameters.push(format!("{SPAN}: ::core::ops::Range<yard_std::usize>"));
            arguments.push(format!("yard_std::Clone::clone(&{SPAN})"));
            value.reads_span = true;
        }
        let result = self.rule_type(evaluation.rule);
        let returned = match predicate {
            Some(predicate) => {
                statements.push(block(
                    &format!("if !{}", self.code(predicate)),
                    &[format!(
                        "return yard_std::Err(yard_eval::rejected({SPAN}));"
                    )],
                ));
                statements.push(format!("let yard_place = yard_std::Clone::clone(&{SPAN});"));
                statements.push(format!(
                    "yard_std::Ok({})",
                    self.conclusion(evaluation, &inner_values, "yard_place")
                ));
                format!("YardOutcome<{result}>")
            }
            None => {
                statements.push(self.body(evaluation, code[0]));
                self.returning(&result)
            }
        };
        let entry = functions.0.entry(block(
            &format!("<'input>({}) -> {returned}", parameters.join(", ")),
            &statements,
        ));
        let call = format!("yard_action_{}({})", entry.index(), arguments.join(", "));
        entry.or_insert_with(|| self.syntax(id));
        value.may_fail = predicate.is_some() || self.is_fallible();
        value.reads_span |= value.may_fail;
        value.code = if predicate.is_some() {
            call + "?"
        } else {
            self.propagated(call, SPAN)
        };
        value
    }

    /// The production as a comment.
    fn syntax(&self, id: ProductionId) -> String {
        let alternative = self
            .cfg
            .alternative(id)
            .expect("an entry's production has no action");
        let words = Printer::without_builds(&self.cfg.grammar).words(&Alternative {
            action: None,
            ..alternative.clone()
        });
        line_comment(&format!(
            "{} : {}",
            self.cfg.grammar.name(self.plan[id].rule).text,
            words.join(" ")
        ))
    }

    /// The production's value inside a function that gives a `YardOutcome`, where its bindings are
    /// in scope. A failure is located at `span`.
    pub fn conclusion(&self, evaluation: &Evaluation, values: &[String], span: &str) -> String {
        let Some(action) = evaluation.action() else {
            return structural(evaluation, values);
        };
        self.propagated(self.enclosed(evaluation, action), span)
    }

    /// An action as an expression of the type [`Program::returning`]. Its `return` and `?` leave
    /// only the action.
    pub fn enclosed(&self, evaluation: &Evaluation, action: &Code) -> String {
        let body = self.body(evaluation, action);
        if !self.is_fallible() && !action.facts().returns {
            return body;
        }
        format!(
            "yard_eval::call(|| -> {} {})",
            self.returning(&self.rule_type(evaluation.rule)),
            block("", &[body])
        )
    }

    /// The return type of a function that holds the user's code.
    pub fn returning(&self, value: &str) -> String {
        if self.is_fallible() {
            format!("::core::result::Result<{value}, YardFailure>")
        } else {
            value.to_owned()
        }
    }

    /// The expression that ends such a function.
    pub fn returned(&self, value: String) -> String {
        if self.is_fallible() {
            format!("yard_std::Ok({value})")
        } else {
            value
        }
    }

    /// A call of such a function, whose failure becomes an error at `span`.
    pub fn propagated(&self, call: String, span: &str) -> String {
        if self.is_fallible() {
            format!("yard_eval::located({call}, {span})?")
        } else {
            call
        }
    }

    /// The user's code as a block.
    pub fn code(&self, written: &Text) -> String {
        block("", &[traced(written, self.sources)])
    }

    fn body(&self, evaluation: &Evaluation, action: &Code) -> String {
        let code = self.code(action);
        self.returned(if evaluation.discards {
            block("", &[format!("let _ = {code};")])
        } else {
            code
        })
    }
}
