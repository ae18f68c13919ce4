//! Tree types for a grammar with no actions, and the actions that build them.
//!
//! A rule or a group with one alternative is a struct, and one with several an enum. Lists are `Vec`s and options
//! `Option`s. A literal that is always there has no field.

mod layout;
mod shapes;

use super::actions::{variable, SPAN};
use super::KEYWORDS;
use crate::backends::common::{line_comment, rule_comments};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::print::Printer;
use crate::grammar::{Action, Grammar, Language, RuleId, Text};
use crate::lr::cfg::{Cfg, ProductionId};
use heck::ToSnakeCase;
use indexmap::IndexMap;
use layout::Layout;
use serde::Serialize;
use shapes::{Form, Part, Planner, Shape};

#[derive(Serialize)]
pub struct Definition {
    name: String,
    lifetime: &'static str,
    comments: Vec<String>,
    derives: &'static str,
    is_struct: bool,
    is_recursive: bool,
    variants: Vec<Variant>,
}

#[derive(Serialize)]
struct Variant {
    name: String,
    /// A variant that is one rule or one token holds just that.
    is_wrapper: bool,
    wraps_leaf: bool,
    fields: Vec<Field>,
}

#[derive(Serialize)]
struct Field {
    name: String,
    written: String,
    /// Whether it may hold a node of the type that it belongs to.
    is_nested: bool,
}

fn boxed(shape: &Shape, value: &str) -> String {
    match shape {
        Shape::List(item) => {
            format!("{value}.into_iter().map(|yard_item| {}).collect::<Vec<_>>()", boxed(item, "yard_item"))
        }
        Shape::Option(item) => format!("{value}.map(|yard_item| {})", boxed(item, "yard_item")),
        _ => format!("yard::Child::new({value})"),
    }
}

/// Gives the grammar Rust types and actions that build trees, and returns the types' definitions.
pub fn add_actions(cfg: &mut Cfg, source: &Grammar) -> Vec<Definition> {
    let planner = Planner { cfg };
    let nodes: IndexMap<RuleId, Vec<Form>> =
        cfg.useful_rules().filter_map(|rule| Some((rule, planner.forms(rule)?))).collect();
    let transparent: Vec<(ProductionId, usize)> =
        cfg.useful_rules().filter_map(|rule| planner.transparent(rule)).collect();
    let layout = Layout::new(cfg, &nodes);
    let mut actions = Vec::new();
    let (ids, printer) = (source.rule_ids(), Printer::of(source));
    let mut definitions = Vec::new();
    for (&rule, forms) in &nodes {
        let written = cfg.grammar.rules[rule].shown_name().map(|name| &source.rules[ids[name]]);
        let lines = written.map_or(String::new(), |written| printer.rule(written));
        let comments =
            written.map(rule_comments).into_iter().flatten().chain(lines.lines().map(line_comment)).collect();
        definitions.push(Definition { comments, ..define(&planner, &layout, rule, forms, &mut actions) });
    }

    cfg.grammar.language = Language::Rust;
    cfg.grammar.drop_actions();
    for (token, leaf) in cfg.vocabulary.terminals.iter_mut().zip(&layout.leaves) {
        token.value_type = Some(Text::new(leaf, token.span));
    }
    for (&rule, name) in &layout.names {
        let definition = &mut cfg.grammar.rules[rule];
        definition.result_type = Some(Text::new(format!("ast::{name}{}", layout.lifetime(rule)), definition.name.span));
    }
    for (id, kept) in transparent {
        cfg.alternative_mut(id)
            .items
            .iter_mut()
            .enumerate()
            .for_each(|(position, item)| item.omitted = position != kept);
    }
    for (form, code) in actions {
        for &id in &form.productions {
            let alternative = cfg.alternative_mut(id);
            alternative.items.iter_mut().for_each(|item| item.binding = None);
            form.parts.iter().for_each(|part| {
                alternative.items[part.position].binding = Some(Text::new(variable(part.position), alternative.span))
            });
            alternative.action = Some(Action::Code(Text::new(&code, alternative.span)));
        }
    }
    definitions
}

fn define<'f>(
    planner: &Planner,
    layout: &Layout,
    rule: RuleId,
    forms: &'f [Form],
    actions: &mut Vec<(&'f Form, String)>,
) -> Definition {
    let (cfg, name, is_struct) = (planner.cfg, &layout.names[&rule], forms.len() == 1);
    let mut variants = Vec::new();
    for (form, variant) in forms.iter().zip(planner.variant_names(forms)) {
        let is_sole = cfg.productions[form.productions[0]].symbols.len() == 1;
        let is_wrapper = !is_struct
            && is_sole
            && matches!(form.parts[..], [Part { shape: Shape::Leaf(_) | Shape::Node(_), binding: None, .. }]);
        let (mut taken, mut fields, mut values) = (Names::reserving(["span"]), Vec::new(), Vec::new());
        for part in &form.parts {
            let word = part
                .binding
                .as_ref()
                .map_or_else(|| planner.word(&part.shape), |binding| spelled(binding).to_snake_case());
            let field = taken.fresh(&if KEYWORDS.split_whitespace().any(|keyword| keyword == word) {
                word + "_"
            } else {
                word
            });
            let is_boxed = layout.is_boxed(rule, &part.shape);
            let value = if is_boxed { boxed(&part.shape, &part.value) } else { part.value.clone() };
            values.push(if is_wrapper { value } else { format!("{field}: {value}, ") });
            fields.push(Field {
                name: field,
                written: layout.spell(&part.shape, is_boxed),
                is_nested: layout.is_nested(rule, &part.shape),
            });
        }
        let path = if is_struct { format!("ast::{name}") } else { format!("ast::{name}::{variant}") };
        let made = if is_wrapper {
            format!("{path}({})", values[0])
        } else {
            format!("{path} {{ {}span: {SPAN} }}", values.concat())
        };
        actions.push((form, if form.prelude.is_empty() { made } else { format!("{{ {}{made} }}", form.prelude) }));
        variants.push(Variant {
            name: variant,
            is_wrapper,
            wraps_leaf: is_wrapper && matches!(form.parts[0].shape, Shape::Leaf(_)),
            fields,
        });
    }
    Definition {
        name: name.clone(),
        lifetime: layout.lifetime(rule),
        comments: Vec::new(),
        derives: layout.derives,
        is_struct,
        is_recursive: variants.iter().flat_map(|variant| &variant.fields).any(|field| field.is_nested),
        variants,
    }
}
