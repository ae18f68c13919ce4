//! The public parser type of each entry point.

use super::actions::Program;
use super::layout::nested;
use crate::backends::shared::code::rust::variable_of;
use crate::backends::shared::text::line_comments;
use crate::code::rust::{as_value, Items};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::RuleId;
use crate::ir::cfg::Symbol;
use heck::ToUpperCamelCase;
use serde::Serialize;

#[derive(Serialize)]
pub struct Entry {
    name: String,
    rule_name: String,
    comments: Vec<String>,
    state: usize,
    result: String,
    /// The inherited attributes. Each list begins with a comma.
    parameters: String,
    arguments: String,
    /// The parameters of a forest, which keeps them to test further derivations.
    kept_parameters: String,
    /// The expression that parses `yard_opened` to the start rule's value.
    evaluation: String,
    filter: Option<Filter>,
}

/// How the predicates of an entry point get to choose its tree.
#[derive(Serialize)]
struct Filter {
    /// The functions of the runtime's `eval::predicates` begin with this word.
    method: &'static str,
    /// What those functions call: the start rule's search function, or its evaluation.
    closure: String,
    /// The same for recovery, if a repaired input may have several derivations.
    recovery: Option<String>,
}

/// The names under which the generated file has its public items. One that the header has too is
/// defined under another name, and exported so that the header's item wins.
#[derive(Default, Serialize)]
pub struct Exports {
    /// What the function `parse` and the module `ast` are called where they are defined.
    parse: String,
    ast: String,
    /// The items of the parser's module that are exported as they are.
    plain: Vec<String>,
    /// The others, each as `path as name`.
    renamed: Vec<String>,
}

impl Exports {
    pub fn new(header: &Items, has_ast: bool) -> Exports {
        let mut exports = Exports {
            ast: "ast".to_owned(),
            ..Exports::default()
        };
        exports.parse = exports.add("parse".to_owned(), "yard_", header);
        if has_ast && header.declares("ast") {
            exports.ast = "yard_ast".to_owned();
            exports.renamed.push("yard_ast as ast".to_owned());
        }
        exports
    }

    /// Exports an item of the parser's module, and gives the name under which to define it.
    fn add(&mut self, name: String, prefix: &str, header: &Items) -> String {
        if !header.declares(&name) {
            self.plain.push(name.clone());
            return name;
        }
        self.renamed
            .push(format!("yard_parser::{prefix}{name} as {name}"));
        format!("{prefix}{name}")
    }
}

/// The optional engines that the parser has.
#[derive(Clone, Copy)]
pub struct Engines {
    pub has_direct_code: bool,
    pub descends: bool,
}

pub fn entries(program: &Program, engines: Engines, exports: &mut Exports) -> Vec<Entry> {
    let mut names = Names::default();
    let entries = program.cfg.entry_rules().enumerate();
    let named = |(state, rule)| {
        let wanted = spelled(&program.cfg.grammar.name(rule).text).to_upper_camel_case() + "Parser";
        let name = exports.add(names.fresh_camel(&wanted), "Yard", program.header);
        entry(program, engines, state, rule, name)
    };
    entries.map(named).collect()
}

fn entry(program: &Program, engines: Engines, state: usize, rule: RuleId, name: String) -> Entry {
    let strategy = program.strategy;
    let definition = &program.cfg.grammar.rules[rule];
    let mut names = Vec::new();
    let mut parameters = String::new();
    let mut kept_parameters = String::new();
    for (position, attribute) in definition.attributes.iter().enumerate() {
        let of = program.types.of_attribute(rule, position);
        let written = of.expect("attributes are checked").spell_absolute();
        let name = variable_of(&attribute.pattern).unwrap_or(format!("yard_attribute_{position}"));
        parameters += &format!(", {name}: {written}");
        let kept = if strategy.predicates.may_choose {
            as_value(&written)
        } else {
            written
        };
        kept_parameters += &format!(", {name}: {kept}");
        names.push(name);
    }
    let arguments: String = names.iter().map(|name| format!(", {name}")).collect();
    let node_call = program.node_call(rule, &arguments);
    let from_node = format!("|yard_run, yard_node| yard_std::Ok({node_call})");
    let filter = strategy.predicates.filter(rule).then(|| {
        let chooses = strategy.predicates.may_choose;
        let (method, closure) = match chooses && !strategy.actions_steer[state] {
            true => ("searched", search_closure(program, rule, &names)),
            false => (
                "evaluated",
                format!("|yard_run, yard_node| {{ {node_call}; yard_std::Ok(()) }}"),
            ),
        };
        // Without a choice, the repaired input has only one tree.
        let recovery = match (chooses, method) {
            (false, _) => None,
            (true, "searched") => Some(closure.clone()),
            (true, _) => Some(from_node.clone()),
        };
        Filter {
            method,
            closure,
            recovery,
        }
    });
    let evaluation = if strategy.context.is_bottom_up[state] {
        bottom_up(program, engines, state, rule, &names)
    } else if engines.descends {
        format!(
            "yard_eval::descent::evaluate::<YardGrammar, _, _>(yard_entry, yard_opened, |yard_run| yard_descend_{}(yard_run, 0{arguments}))",
            rule.raw()
        )
    } else {
        format!(
            "yard_eval::run::evaluate::<YardGrammar, _, _>(yard_entry, yard_opened, {from_node})"
        )
    };
    Entry {
        name,
        rule_name: spelled(&definition.name.text),
        comments: line_comments(&definition.doc),
        state,
        result: program.types.of_rule(rule).spell_absolute(),
        parameters,
        arguments,
        kept_parameters,
        evaluation: nested(&evaluation, 2),
        filter,
    }
}

/// The closure that searches the root. It can be called again, so it moves no attribute.
fn search_closure(program: &Program, rule: RuleId, names: &[String]) -> String {
    let is_read = &program.strategy.predicates.attributes[rule];
    let mut keys = Vec::new();
    let mut arguments = String::new();
    for (position, name) in names
        .iter()
        .enumerate()
        .filter(|&(position, _)| is_read[position])
    {
        keys.push(format!("YardKey::Given({position})"));
        arguments += &match program.is_exclusive(rule, position) {
            true => format!(", &mut *{name}"),
            false => format!(", yard_std::Clone::clone(&{name})"),
        };
    }
    let keys = keys.join(", ");
    format!(
        "|yard_run, yard_request| yard_search_{}(yard_run, yard_request, [{keys}]{arguments})",
        rule.raw()
    )
}

/// The statements that evaluate an entry point from the bottom up. `names` are its attributes.
fn bottom_up(
    program: &Program,
    engines: Engines,
    state: usize,
    rule: RuleId,
    names: &[String],
) -> String {
    let strategy = program.strategy;
    let has_context = !strategy.context.slots.is_empty();
    let direct_code = match (engines.has_direct_code, has_context) {
        (false, _) => "()".to_owned(),
        (true, false) => format!("_ = yard_state_{state}(yard_run)"),
        (true, true) => format!("_ = yard_state_{state}(yard_run, yard_context)"),
    };
    let call = if strategy.has_attributed() {
        let mut slots = vec!["yard_std::None,".to_owned(); strategy.context.slots.len()];
        for (name, &slot) in names.iter().zip(&strategy.context.slots_of[rule]) {
            slots[slot] = match strategy.context.slots[slot].is_optional {
                true => format!("yard_std::Some({name}),"),
                false => format!("{name},"),
            };
        }
        let context = if has_context { ", yard_context" } else { "" };
        format!(
            "evaluate_in_context::<YardGrammar, _, _>(yard_entry, yard_opened, ({}), |yard_run, yard_context| {direct_code}, \
            |yard_values, yard_arm, yard_span, yard_context| {}(yard_values, yard_arm, yard_span{context}))",
            slots.concat(),
            if has_context { "yard_reduce_in_context" } else { "YardDefinition::reduce" }
        )
    } else {
        format!("evaluate::<YardGrammar, _>(yard_entry, yard_opened, |yard_run| {direct_code})")
    };
    let value = match program.stacks.of(Symbol::Rule(rule)) {
        Some(stack) => format!("yard_eval::pop(&mut yard_stacks.stack_{stack})"),
        None => "()".to_owned(),
    };
    format!("let mut yard_stacks = yard_eval::direct::{call}?;\nyard_std::Ok({value})")
}
