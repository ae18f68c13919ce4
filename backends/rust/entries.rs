//! The public parser type of each entry point.

use super::actions::Program;
use crate::backends::shared::rust::{payload, variable_of};
use crate::backends::shared::text::line_comments;
use crate::code::rust::as_value;
use crate::code::Language;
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
    rule: u32,
    result: String,
    /// The stack that holds the value at the end.
    stack: Option<usize>,
    is_bottom_up: bool,
    is_guided: bool,
    has_predicates: bool,
    /// Whether the actions must run for the predicates to choose the right tree.
    actions_steer: bool,
    /// The inherited attributes: each list begins with a comma.
    parameters: String,
    arguments: String,
    /// The same for a forest, which keeps them to judge further trees.
    kept_parameters: String,
    search_arguments: String,
    /// The tuple of the context's slots.
    context: String,
    /// The kinds of the tokens whose values cannot be made up.
    valued_tokens: String,
}

pub fn entries(program: &Program) -> Vec<Entry> {
    let mut valued = Vec::new();
    for (id, token) in program.declared.terminals.iter_enumerated() {
        let is_more_than_a_place =
            token.value_type.is_some() || program.constructors.is_none() && token.literal.is_none();
        if payload(token).is_some() && program.converts(id) && is_more_than_a_place {
            valued.push(id.raw().to_string());
        }
    }
    let mut names = Names::default();
    let entries = program.cfg.entry_rules().enumerate();
    entries
        .map(|(state, rule)| entry(program, state, rule, &mut names, valued.join(", ")))
        .collect()
}

fn entry(
    program: &Program,
    state: usize,
    rule: RuleId,
    names: &mut Names,
    valued_tokens: String,
) -> Entry {
    let strategy = program.strategy;
    let definition = &program.cfg.grammar.rules[rule];
    let mut entry = Entry {
        name: names.fresh_camel(&(spelled(&definition.name.text).to_upper_camel_case() + "Parser")),
        rule_name: spelled(&definition.name.text),
        comments: line_comments(&definition.doc),
        state,
        rule: rule.raw(),
        result: program.types.of_rule(rule).spell(Language::Rust),
        stack: program.stacks.of(Symbol::Rule(rule)),
        is_bottom_up: strategy.context.is_bottom_up[state],
        is_guided: strategy.is_guided(rule),
        has_predicates: strategy.predicates.filter(rule),
        actions_steer: strategy.actions_steer[state],
        parameters: String::new(),
        arguments: String::new(),
        kept_parameters: String::new(),
        search_arguments: String::new(),
        context: String::new(),
        valued_tokens,
    };
    let mut slots = vec!["None,".to_owned(); strategy.context.slots.len()];
    for (position, attribute) in definition.attributes.iter().enumerate() {
        let written = program
            .types
            .of_attribute(rule, position)
            .expect("attributes are checked")
            .spell(Language::Rust);
        let name = variable_of(&attribute.pattern)
            .filter(|name| name != "input")
            .unwrap_or(format!("attribute_{position}"));
        let kept = if strategy.predicates.may_choose {
            as_value(&written)
        } else {
            written.clone()
        };
        entry.parameters += &format!(", {name}: {written}");
        entry.kept_parameters += &format!(", {name}: {kept}");
        entry.arguments += &format!(", {name}");
        if strategy.predicates.attributes[rule][position] {
            let again = if program.is_exclusive(rule, position) {
                format!(", &mut *{name}")
            } else {
                format!(", Clone::clone(&{name})")
            };
            entry.search_arguments += &again;
        }
        if entry.is_bottom_up {
            let slot = strategy.context.slots_of[rule][position];
            slots[slot] = if strategy.context.slots[slot].is_optional {
                format!("Some({name}),")
            } else {
                format!("{name},")
            };
        }
    }
    entry.context = format!("({})", slots.concat());
    entry
}
