//! The public parser type of each entry point.

use super::actions::Actions;
use super::guided::{attribute_type, is_exclusive};
use super::reads::Reads;
use super::tokens::payload;
use crate::analysis::types::borrowing_from_input;
use crate::backends::common::line_comments;
use crate::diagnostic::Checked;
use crate::grammar::naming::{spelled, Names};
use crate::grammar::{code, RuleId};
use crate::lr::cfg::Symbol;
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
    is_guided: bool,
    has_predicates: bool,
    /// The inherited attributes: each list begins with a comma.
    parameters: String,
    arguments: String,
    /// The same for a forest, which keeps them to judge further trees.
    kept_parameters: String,
    search_arguments: String,
    /// The kinds of the tokens whose values cannot be made up.
    valued_tokens: String,
}

pub fn entries(actions: &Actions, reads: &Reads) -> Checked<Vec<Entry>> {
    let cfg = actions.cfg;
    let has_value = |id| {
        let token = &actions.declared.terminals[id];
        payload(token).is_some()
            && actions.converts(id)
            && (token.value_type.is_some() || !actions.builds_trees && token.literal.is_none())
    };
    let valued: Vec<String> =
        actions.declared.terminals.indices().filter(|&id| has_value(id)).map(|id| id.raw().to_string()).collect();
    let mut names = Names::default();
    let entry = |(state, rule): (usize, RuleId)| {
        let definition = &cfg.grammar.rules[rule];
        let mut entry = Entry {
            name: names.fresh_camel(&(spelled(&definition.name.text).to_upper_camel_case() + "Parser")),
            rule_name: spelled(&definition.name.text),
            comments: line_comments(&definition.doc),
            state,
            rule: rule.raw(),
            result: actions.rule_type(rule),
            stack: actions.stack(Symbol::Rule(rule)),
            is_guided: reads.is_guided(rule),
            has_predicates: reads.is_filtered(rule),
            parameters: String::new(),
            arguments: String::new(),
            kept_parameters: String::new(),
            search_arguments: String::new(),
            valued_tokens: valued.join(", "),
        };
        for (position, attribute) in definition.attributes.iter().enumerate() {
            let written = attribute_type(actions.types, rule, position)?;
            let name = Some(attribute.pattern.text.clone())
                .filter(|name| code::is_identifier(name) && !["_", "input"].contains(&name.as_str()));
            let name = name.unwrap_or(format!("attribute_{position}"));
            entry.parameters += &format!(", {name}: {written}");
            entry.kept_parameters +=
                &format!(", {name}: {}", if reads.searches { borrowing_from_input(&written) } else { written.clone() });
            entry.arguments += &format!(", {name}");
            if reads.attributes[rule][position] {
                entry.search_arguments += &if is_exclusive(&written) {
                    format!(", &mut *{name}")
                } else {
                    format!(", Clone::clone(&{name})")
                };
            }
        }
        Ok(entry)
    };
    cfg.entry_rules().enumerate().map(entry).collect()
}
