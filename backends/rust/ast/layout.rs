//! The tree types' names and lifetimes, and where they are boxed.

use super::shapes::{Form, Shape};
use crate::backends::rust::{copies, derives::derives};
use crate::backends::shared::code::rust::token_type;
use crate::code::rust::Items;
use crate::grammar::naming::{spelled, Names};
use crate::grammar::{Language, Origin, RuleId};
use crate::graph;
use crate::ir::cfg::Cfg;
use crate::ir::types::Type;
use heck::ToUpperCamelCase;
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

/// Past this many productions the types derive only `Debug`: the other traits would double rustc's
/// time.
const MOST_DERIVED: usize = 1500;

pub struct Layout {
    pub names: IndexMap<RuleId, String>,
    borrows: Vec<bool>,
    nests: Vec<bool>,
    component: Vec<usize>,
    enums: FxHashSet<RuleId>,
    /// The components of the graphs that have only the edges through structs and lists, and only
    /// those through lists.
    struct_component: Vec<usize>,
    list_component: Vec<usize>,
    /// The type of each token's leaf, as the parser's module writes it.
    pub leaves: Vec<String>,
    /// The same for the module `ast`. That imports nothing from the header, since a rule's type could
    /// hide a token's, and so it names a token's declared type by an alias in the parser's module.
    leaves_in_ast: Vec<String>,
    pub token_aliases: Vec<String>,
    pub derives: &'static str,
}

impl Layout {
    pub fn new(cfg: &Cfg, nodes: &IndexMap<RuleId, Vec<Form>>, header: &Items) -> Layout {
        let tokens: Vec<Type> = cfg.vocabulary.terminals.iter().map(token_type).collect();
        let leaves: Vec<String> = tokens
            .iter()
            .map(|of| format!("yard::Leaf<{}>", of.spell_absolute()))
            .collect();
        let mut token_aliases = Vec::new();
        let mut in_ast = |of: &Type| {
            let mut name = of.spell(Language::Rust);
            if let Type::Written(_) = of {
                let lifetime = if of.borrows_input() { "<'input>" } else { "" };
                let alias = format!("YardValue{}{lifetime}", token_aliases.len());
                token_aliases.push(format!("pub type {alias} = {name};"));
                name = format!("super::yard_parser::{alias}");
            }
            format!("yard::Leaf<{name}>")
        };
        let leaves_in_ast = tokens.iter().map(&mut in_ast).collect();
        let mut borrowing = Vec::new();
        let mut holds = vec![Vec::new(); cfg.grammar.rules.len()];
        let mut lists = holds.clone();
        let mut structs = holds.clone();
        let enums: FxHashSet<RuleId> = nodes
            .iter()
            .filter(|(_, forms)| forms.len() > 1)
            .map(|(&rule, _)| rule)
            .collect();
        for (rule, part) in nodes.iter().flat_map(|(rule, forms)| {
            forms
                .iter()
                .flat_map(|form| &form.parts)
                .map(|part| (rule.index(), part))
        }) {
            match part.shape.core() {
                (Shape::Node(inner), is_listed) => {
                    holds[rule].push(inner.index());
                    if is_listed {
                        lists[rule].push(inner.index());
                    }
                    if is_listed || !enums.contains(&RuleId::new(rule)) {
                        structs[rule].push(inner.index());
                    }
                }
                (Shape::Leaf(token), _) if tokens[token.index()].borrows_input() => {
                    borrowing.push(rule)
                }
                _ => {}
            }
        }
        let is_recursive = graph::on_cycle(&holds);
        let mut taken = Names::default();
        let mut name = |rule: &RuleId| {
            let wanted = spelled(copies::source_name(cfg, *rule)).to_upper_camel_case();
            let is_reserved = ["Self", "Option", "Vec", "Box", "String"].contains(&wanted.as_str());
            (
                *rule,
                taken.fresh_camel(&if is_reserved { wanted + "Node" } else { wanted }),
            )
        };
        // Written rules choose first.
        let (written, helpers): (Vec<&RuleId>, Vec<&RuleId>) = nodes
            .keys()
            .partition(|&&rule| cfg.grammar.rules[rule].origin == Origin::Written);
        Layout {
            names: written.into_iter().chain(helpers).map(&mut name).collect(),
            borrows: graph::reachable(&graph::reversed(&holds), borrowing),
            nests: graph::reachable(
                &graph::reversed(&holds),
                (0..holds.len()).filter(|&rule| is_recursive[rule]),
            ),
            component: graph::component_of(&holds),
            enums,
            struct_component: graph::component_of(&structs),
            list_component: graph::component_of(&lists),
            leaves,
            leaves_in_ast,
            token_aliases,
            derives: derives(&cfg.vocabulary, header)
                .filter(|_| cfg.productions.len() <= MOST_DERIVED)
                .map_or("Debug", |_| "Clone, Debug, PartialEq"),
        }
    }

    pub fn lifetime(&self, rule: RuleId) -> &'static str {
        if self.borrows[rule.index()] {
            "<'input>"
        } else {
            ""
        }
    }

    /// Whether a `Child` may lie somewhere inside.
    pub fn is_nested(&self, shape: &Shape) -> bool {
        shape.node().is_some_and(|inner| self.nests[inner.index()])
    }

    /// Every cycle of types must pass through a `Child`, so that dropping needs bounded stack. It
    /// is cut at its enums if it has any, else at its structs, else at its lists.
    pub fn is_boxed(&self, owner: RuleId, shape: &Shape) -> bool {
        let component = match shape.core() {
            (_, true) => &self.list_component,
            _ if self.enums.contains(&owner) => &self.component,
            _ => &self.struct_component,
        };
        shape
            .node()
            .is_some_and(|inner| component[inner.index()] == component[owner.index()])
    }

    pub fn spell(&self, shape: &Shape, is_boxed: bool) -> String {
        match shape {
            Shape::Leaf(token) => self.leaves_in_ast[token.index()].clone(),
            Shape::Node(rule) if is_boxed => {
                format!("yard::Child<{}{}>", self.names[rule], self.lifetime(*rule))
            }
            Shape::Node(rule) => format!("{}{}", self.names[rule], self.lifetime(*rule)),
            Shape::List(item) => format!("Vec<{}>", self.spell(item, is_boxed)),
            Shape::Option(item) => format!("Option<{}>", self.spell(item, is_boxed)),
            Shape::Nothing => "()".to_owned(),
        }
    }
}
