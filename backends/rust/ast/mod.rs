//! Tree types for a grammar with no actions, and the actions that build them.
//!
//! A rule or a group with one alternative is a struct, and one with several an enum. Lists are
//! `Vec`s and options `Option`s. A literal that is always there has no field.

mod layout;
mod shapes;

use crate::backends::shared::text::{line_comment, rule_comments};
use crate::code::rust::{is_keyword, Items};
use crate::code::SPAN;
use crate::grammar::naming::{spelled, Names};
use crate::grammar::print::Printer;
use crate::grammar::{Grammar, Language, RuleId, Text};
use crate::ir::cfg::{Cfg, ProductionId};
use heck::ToSnakeCase;
use indexmap::IndexMap;
use layout::Layout;
use rustc_hash::FxHashMap;
use serde::Serialize;
use shapes::{Form, Part, Planner, Shape};

/// What the generated module `ast` needs.
#[derive(Default)]
pub struct Module {
    pub definitions: Vec<Definition>,
    /// Items for the parser's module, which give names to the types that tokens declare.
    pub token_aliases: Vec<String>,
}

#[derive(Serialize)]
pub struct Definition {
    name: String,
    lifetime: &'static str,
    comments: Vec<String>,
    derives: &'static str,
    is_struct: bool,
    pub is_nested: bool,
    variants: Vec<Variant>,
}

#[derive(Serialize)]
struct Variant {
    name: String,
    /// A variant that is one rule or one token holds just that.
    is_wrapper: bool,
    wraps_leaf: bool,
    is_nested: bool,
    fields: Vec<Field>,
}

#[derive(Serialize)]
struct Field {
    name: String,
    written: String,
    /// Whether a `Child` may lie somewhere inside.
    is_nested: bool,
}

fn boxed(shape: &Shape, value: &str) -> String {
    match shape {
        Shape::List(item) => {
            let items = format!("yard_std::IntoIterator::into_iter({value})");
            let item = boxed(item, "yard_item");
            let mapped = format!("yard_std::Iterator::map({items}, |yard_item| {item})");
            format!("yard_std::Iterator::collect::<yard_std::Vec<_>>({mapped})")
        }
        Shape::Option(item) => {
            let item = boxed(item, "yard_item");
            format!("yard_std::Option::map({value}, |yard_item| {item})")
        }
        _ => format!("yard::Child::new({value})"),
    }
}

/// The expression that builds a node from the variables of its production's steps.
#[derive(Clone)]
pub struct Constructor {
    pub code: String,
    pub reads_span: bool,
}

/// For each production that builds a node.
pub struct Constructors(FxHashMap<ProductionId, Constructor>);

impl Constructors {
    pub fn get(&self, production: ProductionId) -> Option<&Constructor> {
        self.0.get(&production)
    }

    pub fn read_spans(&self) -> bool {
        self.0.values().any(|constructor| constructor.reads_span)
    }
}

/// Gives the grammar's rules and tokens the types of a tree, and marks the items that a node holds
/// as the ones that are kept. Returns the types' definitions, and how to build them.
pub fn add_types(cfg: &mut Cfg, source: &Grammar, header: &Items) -> (Module, Constructors) {
    let planner = Planner::new(cfg);
    let nodes: IndexMap<RuleId, Vec<Form>> = cfg
        .useful_rules()
        .filter_map(|rule| Some((rule, planner.forms(rule)?)))
        .collect();
    let mut transparent: Vec<(ProductionId, usize)> = Vec::new();
    for rule in cfg.useful_rules() {
        if let Some((_, kept)) = planner.transparent(rule) {
            transparent.extend(cfg.productions_of[rule].iter().map(|&id| (id, kept)));
        }
    }
    let typed: Vec<(RuleId, RuleId)> = nodes
        .keys()
        .flat_map(|&rule| planner.parts(rule).iter().map(move |&part| (part, rule)))
        .collect();
    let layout = Layout::new(cfg, &nodes, header);
    let mut actions = Vec::new();
    let ids = source.rule_ids();
    let printer = Printer::of(source);
    let mut definitions = Vec::new();
    for (&rule, forms) in &nodes {
        let written = cfg.grammar.rules[rule]
            .shown_name()
            .map(|name| &source.rules[ids[name]]);
        let lines = written.map_or(String::new(), |written| printer.rule(written));
        let comments = written
            .map(rule_comments)
            .into_iter()
            .flatten()
            .chain(lines.lines().map(line_comment))
            .collect();
        definitions.push(Definition {
            comments,
            ..define(&planner, &layout, rule, forms, &mut actions)
        });
    }

    cfg.grammar.language = Language::Rust;
    cfg.grammar.drop_actions();
    for (token, leaf) in cfg.vocabulary.terminals.iter_mut().zip(&layout.leaves) {
        token.value_type = Some(Text::new(leaf, token.span));
    }
    for (part, rule) in typed {
        let name = &layout.names[&rule];
        let definition = &mut cfg.grammar.rules[part];
        definition.result_type = Some(Text::new(
            format!("yard_ast::{name}{}", layout.lifetime(rule)),
            definition.name.span,
        ));
    }
    for (id, kept) in transparent {
        keep_only(cfg, id, |position| position == kept);
    }
    let mut constructors = FxHashMap::default();
    for (form, constructor) in actions {
        for &id in &form.productions {
            // In a printed grammar a written rule may have a `%yield`, which its node does not
            // follow.
            cfg.alternative_mut(id).action = None;
            keep_only(cfg, id, |position| {
                form.parts.iter().any(|part| part.position == position)
            });
            constructors.insert(id, constructor.clone());
        }
    }
    let module = Module {
        definitions,
        token_aliases: layout.token_aliases,
    };
    (module, Constructors(constructors))
}

/// In the place of the types, makes every rule yield `()`.
pub fn build_nothing(cfg: &mut Cfg) -> Constructors {
    cfg.grammar.language = Language::Rust;
    cfg.grammar.drop_actions();
    for rule in &mut cfg.grammar.rules {
        rule.result_type = Some(Text::new("()", rule.name.span));
        for alternative in &mut rule.alternatives {
            alternative.action = None;
            for item in &mut alternative.items {
                item.omitted = true;
            }
        }
    }
    for token in &mut cfg.vocabulary.terminals {
        token.value_type = Some(Text::new("()", token.span));
    }
    Constructors(FxHashMap::default())
}

fn keep_only(cfg: &mut Cfg, production: ProductionId, is_kept: impl Fn(usize) -> bool) {
    for (position, item) in cfg.alternative_mut(production).items.iter_mut().enumerate() {
        item.omitted = !is_kept(position);
    }
}

fn define<'f>(
    planner: &Planner,
    layout: &Layout,
    rule: RuleId,
    forms: &'f [Form],
    actions: &mut Vec<(&'f Form, Constructor)>,
) -> Definition {
    let cfg = planner.cfg;
    let name = &layout.names[&rule];
    let is_struct = forms.len() == 1;
    let mut variants = Vec::new();
    for (form, variant) in forms.iter().zip(planner.variant_names(forms)) {
        let is_sole = cfg.productions[form.productions[0]].symbols.len() == 1;
        let is_wrapper = !is_struct
            && is_sole
            && matches!(
                form.parts[..],
                [Part {
                    shape: Shape::Leaf(_) | Shape::Node(_),
                    binding: None,
                    ..
                }]
            );
        let mut taken = Names::reserving(["span"]);
        let mut fields = Vec::new();
        let mut values = Vec::new();
        for part in &form.parts {
            let word = part.binding.as_ref().map_or_else(
                || planner.word(&part.shape),
                |binding| spelled(binding).to_snake_case(),
            );
            let field = taken.fresh(&if is_keyword(&word) { word + "_" } else { word });
            let is_boxed = layout.is_boxed(rule, &part.shape);
            let value = if is_boxed {
                boxed(&part.shape, &part.value)
            } else {
                part.value.clone()
            };
            values.push(if is_wrapper {
                value
            } else {
                format!("{field}: {value}, ")
            });
            fields.push(Field {
                name: field,
                written: layout.spell(&part.shape, is_boxed),
                is_nested: layout.is_nested(&part.shape),
            });
        }
        let path = if is_struct {
            format!("yard_ast::{name}")
        } else {
            format!("yard_ast::{name}::{variant}")
        };
        let made = if is_wrapper {
            format!("{path}({})", values[0])
        } else {
            format!("{path} {{ {}span: {SPAN} }}", values.concat())
        };
        let code = if form.prelude.is_empty() {
            made
        } else {
            format!("{{ {}{made} }}", form.prelude)
        };
        actions.push((
            form,
            Constructor {
                code,
                reads_span: !is_wrapper,
            },
        ));
        variants.push(Variant {
            name: variant,
            is_wrapper,
            wraps_leaf: is_wrapper && matches!(form.parts[0].shape, Shape::Leaf(_)),
            is_nested: fields.iter().any(|field| field.is_nested),
            fields,
        });
    }
    Definition {
        name: name.clone(),
        lifetime: layout.lifetime(rule),
        comments: Vec::new(),
        derives: layout.derives,
        is_struct,
        is_nested: variants.iter().any(|variant| variant.is_nested),
        variants,
    }
}
