//! The public parser type of each entry point.

use super::actions::Program;
use crate::backends::shared::code::rust::{payload, variable_of};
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

pub fn entries(program: &Program, exports: &mut Exports) -> Vec<Entry> {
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
    let named = |(state, rule)| {
        let wanted = spelled(&program.cfg.grammar.name(rule).text).to_upper_camel_case() + "Parser";
        let name = exports.add(names.fresh_camel(&wanted), "Yard", program.header);
        entry(program, state, rule, name, valued.join(", "))
    };
    entries.map(named).collect()
}

fn entry(
    program: &Program,
    state: usize,
    rule: RuleId,
    name: String,
    valued_tokens: String,
) -> Entry {
    let strategy = program.strategy;
    let definition = &program.cfg.grammar.rules[rule];
    let mut entry = Entry {
        name,
        rule_name: spelled(&definition.name.text),
        comments: line_comments(&definition.doc),
        state,
        rule: rule.raw(),
        result: program.types.of_rule(rule).spell_absolute(),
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
    let mut slots = vec!["yard_std::None,".to_owned(); strategy.context.slots.len()];
    for (position, attribute) in definition.attributes.iter().enumerate() {
        let written = program
            .types
            .of_attribute(rule, position)
            .expect("attributes are checked")
            .spell_absolute();
        let name = variable_of(&attribute.pattern).unwrap_or(format!("yard_attribute_{position}"));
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
                format!(", yard_std::Clone::clone(&{name})")
            };
            entry.search_arguments += &again;
        }
        if entry.is_bottom_up {
            let slot = strategy.context.slots_of[rule][position];
            slots[slot] = if strategy.context.slots[slot].is_optional {
                format!("yard_std::Some({name}),")
            } else {
                format!("{name},")
            };
        }
    }
    entry.context = format!("({})", slots.concat());
    entry
}
