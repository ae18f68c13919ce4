//! Values and actions in C and C++, for Bison and Elkhound.
//!
//! An action is written in Bison's notation, with `$$` for its result; the host says how it names
//! the items. Invariant: a value on the parser's stack has one owner. An action takes each of its
//! items, and either hands it on or drops it.

mod actions;
mod body;
mod deferral;
mod nodes;
mod ownership;
mod structures;
mod tokens;

use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::code;
use crate::diagnostic::{unless_errors, Checked};
use crate::grammar::naming::{spelled, spelled_type, Names};
use crate::grammar::{Language, RuleId};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::ir::plan::Plan;
use crate::ir::types::{Type, Types};
use crate::source::Sources;
use deferral::Deferral;
use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};
use ownership::Owned;
use rustc_hash::FxHashMap;
use serde::Serialize;

/// The templates that lay out [`Declarations`], which they know as `values`.
pub const PARTS: [(&str, &str); 3] = [
    (
        "c_types",
        include_str!("../../../../templates/c/types.tera"),
    ),
    (
        "c_helpers",
        include_str!("../../../../templates/c/helpers.tera"),
    ),
    (
        "c_nodes",
        include_str!("../../../../templates/c/nodes.tera"),
    ),
];

const NODE: &str = "struct yard_node *";

/// The parser generator, which decides what its stack can hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Host {
    /// The stack holds a union. Only the chosen derivation's actions run, except in rules with
    /// `%merge`.
    Bison,
    /// The stack holds one word. The actions of every stack run at once.
    Elkhound,
}

#[derive(Serialize)]
pub struct Declarations {
    is_cpp: bool,
    is_elkhound: bool,
    structures: Vec<structures::Structure>,
    members: Vec<Member>,
    has_lists: bool,
    has_boxes: bool,
    copies_texts: bool,
    /// Whether an action can end the parse by a status.
    may_stop: bool,
    /// The entry points' attributes, and the parameters through which they give their values.
    parameters: Vec<Variable>,
    drops: Vec<ownership::DropFunction>,
    has_ambiguity: bool,
    functions: Vec<nodes::Function>,
}

/// A member of the union.
#[derive(Serialize)]
struct Member {
    name: String,
    written: String,
    rules: Vec<String>,
}

#[derive(Clone, Serialize)]
struct Variable {
    name: String,
    written: String,
}

pub struct Values<'a> {
    cfg: &'a Cfg,
    /// `None` if the grammar computes no values.
    types: Option<&'a Types<'a>>,
    language: Language,
    host: Host,
    plan: Plan,
    /// How the host's file writes each rule.
    names: &'a IndexVec<RuleId, String>,
    /// The rule above the entry points, whose actions hand the values over.
    wrapper: Option<RuleId>,
    deferral: Deferral,
    /// See [`Values::find_context`].
    context: Vec<Variable>,
    /// The type of each symbol that has a value. A deferred rule has a node on the stack instead.
    typed: FxHashMap<Symbol, Type>,
    members: IndexMap<Type, String>,
    /// Whether token texts are copies that the parser owns. Those of another lexer are not.
    owns_texts: bool,
    owned: FxHashMap<Symbol, Owned>,
    /// The function that drops each kind of value.
    drops: IndexMap<(Type, Owned), String>,
}

/// What [`Values`] needs to know of the parser.
pub struct Setting<'a> {
    pub host: Host,
    pub names: &'a IndexVec<RuleId, String>,
    pub has_wrapper: bool,
    /// The automaton, if the parser explores its conflicts.
    pub splitting: Option<&'a ResolvedAutomaton>,
}

impl<'a> Values<'a> {
    pub fn new(cfg: &'a Cfg, types: Option<&'a Types<'a>>, setting: Setting<'a>) -> Checked<Self> {
        let wrapper = cfg.entry_rules().next().filter(|_| setting.has_wrapper);
        let mut values = Values {
            cfg,
            types,
            language: if cfg.grammar.language == Language::Cpp {
                Language::Cpp
            } else {
                Language::C
            },
            host: setting.host,
            plan: Plan::discarding(cfg, |rule| types.is_none_or(|types| types.discards(rule))),
            names: setting.names,
            wrapper,
            deferral: Deferral::default(),
            context: Vec::new(),
            typed: FxHashMap::default(),
            members: IndexMap::new(),
            owns_texts: false,
            owned: FxHashMap::default(),
            drops: IndexMap::new(),
        };
        let Some(types) = types else {
            return Ok(values);
        };
        let rules = cfg.useful_rules().filter(|&rule| Some(rule) != wrapper);
        unless_errors(
            [
                types.errors(rules.clone()),
                types.attribute_errors(rules.clone()),
            ]
            .concat(),
            (),
        )?;
        values.deferral = Deferral::new(cfg, wrapper, setting.host, setting.splitting);
        let steps = values
            .plan
            .iter()
            .flat_map(|(_, evaluation)| &evaluation.steps);
        let read: IndexSet<Symbol> = steps
            .filter(|step| step.is_used())
            .map(|step| step.symbol)
            .collect();
        let mut symbols: Vec<Symbol> = rules.map(Symbol::Rule).collect();
        for (id, token) in cfg.vocabulary.terminals.iter_enumerated() {
            if token.value_type.is_some()
                || read.contains(&Symbol::Terminal(id)) && token.fixed_text().is_none()
            {
                symbols.push(Symbol::Terminal(id));
            }
        }
        let mut names = Names::reserving(["as_node"]);
        for &symbol in &symbols {
            let found = types.of_symbol(symbol);
            if found != Type::Unit {
                let name = format!("as_{}", values.word(&found));
                values
                    .members
                    .entry(found.clone())
                    .or_insert_with(|| names.fresh(&name));
                values.typed.insert(symbol, found);
            }
        }
        unless_errors(
            read.iter()
                .filter_map(|&symbol| values.cut_literal(symbol))
                .collect(),
            (),
        )?;
        values.find_owners(&symbols);
        values.context = values.find_context();
        Ok(values)
    }

    /// The type as part of the name of a union member or a function.
    fn word(&self, of: &Type) -> String {
        // In C++ the name follows the standard library's name for the type.
        let part = |part: &Type| match part {
            Type::Text => "string".to_owned(),
            _ => self.word(part),
        };
        let container = match of {
            Type::Text => return "text".to_owned(),
            Type::List(_) if self.language == Language::Cpp => "vector",
            Type::Option(_) if self.language == Language::Cpp => "optional",
            Type::Tuple(_) if self.language == Language::Cpp => "tuple",
            _ => return spelled_type(&code::c::without_template_syntax(&self.spell(of))),
        };
        let parts: Vec<String> = of.parts().iter().map(part).collect();
        format!("{container}_{}", parts.join("_"))
    }

    /// C has no empty type, so a part that yields nothing is a `char`.
    fn spell(&self, of: &Type) -> String {
        match of {
            Type::Unit => "char".to_owned(),
            _ => of.spell(self.language),
        }
    }

    /// Whether the stack holds a pointer from `new` in the value's place.
    fn is_boxed(&self, of: &Type) -> bool {
        match (self.host, self.language) {
            // The grammar's own functions get the values as Elkhound holds them, so a type that its
            // author wrote is taken to fit in one word. The types that yard makes never do.
            (Host::Elkhound, _) if !self.cfg.grammar.elkhound.is_empty() => {
                !matches!(of, Type::Written(_) | Type::Unit)
            }
            (Host::Elkhound, _) => !code::c::is_word(&self.spell(of)),
            (Host::Bison, Language::Cpp) => !code::c::is_scalar(&self.spell(of)),
            (Host::Bison, _) => false,
        }
    }

    fn stored_type(&self, of: &Type) -> String {
        self.spell(of) + if self.is_boxed(of) { " *" } else { "" }
    }

    pub fn is_deferred(&self, symbol: Symbol) -> bool {
        symbol
            .rule()
            .is_some_and(|rule| self.deferral.rules.contains(&rule))
    }

    /// Whether `yard_preferred` must choose among the rule's derivations.
    pub fn has_ambiguity(&self, rule: RuleId) -> bool {
        self.deferral.with_ambiguity.contains(&rule)
    }

    /// The member of the union in which the stack holds the symbol.
    pub fn member(&self, symbol: Symbol) -> Option<&str> {
        if self.is_deferred(symbol) {
            return Some("as_node");
        }
        Some(&self.members[self.typed.get(&symbol)?])
    }

    /// The type that the stack holds for the symbol.
    pub fn on_stack(&self, symbol: Symbol) -> Option<String> {
        if self.is_deferred(symbol) {
            return Some(NODE.to_owned());
        }
        Some(self.stored_type(self.typed.get(&symbol)?))
    }

    pub fn declarations(&self, sources: Option<&Sources>) -> Checked<Declarations> {
        let with_member = |name: &str| {
            let rules = self.cfg.useful_rules();
            let rules = rules.filter(|&rule| self.member(Symbol::Rule(rule)) == Some(name));
            rules.map(|rule| self.names[rule].clone()).collect()
        };
        let mut members: Vec<Member> = Vec::new();
        for (found, name) in &self.members {
            members.push(Member {
                name: name.clone(),
                written: self.stored_type(found),
                rules: with_member(name),
            });
        }
        if !self.deferral.rules.is_empty() {
            members.push(Member {
                name: "as_node".to_owned(),
                written: NODE.to_owned(),
                rules: with_member("as_node"),
            });
        }
        let mut steps = self
            .plan
            .iter()
            .flat_map(|(_, evaluation)| &evaluation.steps);
        let structures = self.structures();
        Ok(Declarations {
            is_cpp: self.language == Language::Cpp,
            is_elkhound: self.host == Host::Elkhound,
            has_lists: structures.iter().any(|structure| structure.is_list),
            structures,
            members,
            has_boxes: self.members.keys().any(|found| self.is_boxed(found)),
            copies_texts: self.owns_texts
                && steps.any(|step| step.is_used() && self.literal(step.symbol).is_some()),
            may_stop: self.cfg.productions.indices().any(|id| self.may_stop(id))
                || !self.deferral.rules.is_empty(),
            parameters: self
                .entries()
                .flat_map(|entry| {
                    self.entry_attributes(entry)
                        .into_iter()
                        .chain(self.result(entry))
                })
                .collect(),
            drops: self.drop_functions(),
            has_ambiguity: !self.deferral.with_ambiguity.is_empty(),
            functions: self
                .deferral
                .rules
                .iter()
                .map(|&rule| self.function(rule, sources))
                .collect::<Checked<_>>()?,
        })
    }

    /// The productions of the wrapper.
    fn entries(&self) -> impl Iterator<Item = ProductionId> + '_ {
        self.wrapper
            .iter()
            .flat_map(|&wrapper| &self.cfg.productions_of[wrapper])
            .copied()
    }

    /// The parameter of `yyparse` for an entry point's value.
    fn result(&self, entry: ProductionId) -> Option<Variable> {
        let symbols = &self.cfg.productions[entry].symbols;
        let last = *symbols.last().filter(|_| self.host == Host::Bison)?;
        let name = match symbols.len() {
            1 => "result".to_owned(),
            _ => format!("result_{}", self.names[last.rule()?]),
        };
        Some(Variable {
            name,
            written: format!("{} *", self.spell(self.typed.get(&last)?)),
        })
    }

    fn attributes(&self, rule: RuleId, prefix: &str) -> Vec<Variable> {
        let attribute = |(position, each): (usize, &crate::grammar::Attribute)| {
            let found = self.types?.of_attribute(rule, position)?;
            let written = self.spell(&found);
            let is_lent = each.threaded
                && self.language == Language::Cpp
                && !code::c::is_scalar(&written)
                && !written.ends_with('&');
            Some(Variable {
                name: format!("{prefix}{}", each.pattern.text),
                written: written + if is_lent { " const &" } else { " " },
            })
        };
        self.cfg.grammar.rules[rule]
            .attributes
            .iter()
            .enumerate()
            .filter_map(attribute)
            .collect()
    }

    /// The parameters of the parser for an entry point's attributes.
    fn entry_attributes(&self, entry: ProductionId) -> Vec<Variable> {
        match self.cfg.productions[entry].symbols[..] {
            [Symbol::Rule(rule)] => self.attributes(rule, ""),
            [_, Symbol::Rule(rule)] => self.attributes(rule, &(spelled(&self.names[rule]) + "_")),
            _ => Vec::new(),
        }
    }

    /// The text of a token that brings no value from the lexer.
    fn literal(&self, symbol: Symbol) -> Option<&str> {
        let token = &self.cfg.vocabulary.terminals[symbol.terminal()?];
        token.fixed_text().filter(|_| token.value_type.is_none())
    }
}

/// A C string of any text. Octal escapes cannot run on into the next character, and `?` cannot
/// start a trigraph.
pub fn string(text: &str) -> String {
    let byte = |byte: u8| match byte {
        b'"' | b'\\' => format!("\\{}", char::from(byte)),
        b' '..=b'~' if byte != b'?' || !text.contains("??") => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(byte).collect::<String>())
}
