//! Tree types for a grammar with no actions, and the actions that build them.
//!
//! A rule or a group with one alternative is a struct, and one with several an enum. Lists are `Vec`s and options
//! `Option`s. A literal that is always there has no field.

use super::actions::{tuple, variable, SPAN};
use super::{tokens, KEYWORDS};
use crate::analysis::types::Type;
use crate::backends::common::{line_comment, rule_comments};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::print::Printer;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{code, Action, Alternative, Build, Grammar, Language, Origin, RuleId, Terminal, Text};
use crate::graph;
use crate::lr::cfg::{Cfg, ProductionId, Symbol};
use heck::{ToSnakeCase, ToUpperCamelCase};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;
use serde::Serialize;

/// More alternatives than this that are each one token share the variant `Word`.
const MOST_WORDS: usize = 32;
/// Past this many productions the types derive only `Debug`: the other traits would double rustc's time.
const MOST_DERIVED: usize = 1500;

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

#[derive(Clone)]
enum Shape {
    Leaf(TerminalId),
    Node(RuleId),
    List(Box<Shape>),
    Option(Box<Shape>),
    /// The item of a list that is always empty.
    Nothing,
}

impl Shape {
    /// The leaf or the node inside, and whether a list lies around it.
    fn core(&self) -> (&Shape, bool) {
        match self {
            Shape::List(inner) => (inner.core().0, true),
            Shape::Option(inner) => inner.core(),
            other => (other, false),
        }
    }

    fn node(&self) -> Option<RuleId> {
        if let Shape::Node(rule) = self.core().0 {
            return Some(*rule);
        }
        None
    }
}

/// A part of a node: where its value comes from, and what the source calls it.
struct Part {
    value: String,
    position: usize,
    binding: Option<String>,
    shape: Shape,
}

/// One way to build a node: the productions that do so, and its parts.
struct Form {
    productions: Vec<ProductionId>,
    parts: Vec<Part>,
    /// Code that must run before the parts have their values.
    prelude: String,
}

struct Planner<'a> {
    cfg: &'a Cfg,
}

impl Planner<'_> {
    fn build_of(&self, rule: RuleId) -> Option<&Build> {
        let definition = &self.cfg.grammar.rules[rule];
        definition.alternatives[0].build().filter(|_| definition.origin == Origin::Helper)
    }

    /// The items of a production that get a field.
    fn meaningful(&self, id: ProductionId) -> Vec<usize> {
        let (symbols, Some(alternative)) = (&self.cfg.productions[id].symbols, self.cfg.alternative(id)) else {
            return Vec::new();
        };
        let is_fixed = |position: usize| match symbols[position] {
            Symbol::Terminal(token) => {
                let token = &self.cfg.vocabulary.terminals[token];
                token.literal.is_some() && token.value_type.is_none() && alternative.items[position].binding.is_none()
            }
            Symbol::Rule(_) => false,
        };
        alternative.kept().filter(|&position| !is_fixed(position)).collect()
    }

    /// The one item that a group stands for, as `item` in `( "," item )`.
    fn transparent(&self, rule: RuleId) -> Option<(ProductionId, usize)> {
        let &[only] = &self.cfg.productions_of[rule][..] else { return None };
        let is_group = self.cfg.grammar.rules[rule].origin == Origin::Helper && self.build_of(rule).is_none();
        let meaningful = self.meaningful(only);
        (is_group && meaningful.len() == 1).then(|| (only, meaningful[0]))
    }

    /// The last symbol of each production that leads to `rule` through its first symbols and has such a build.
    fn added(&self, rule: RuleId, wanted: impl Fn(&Build) -> bool) -> Option<Symbol> {
        let mut members = indexmap::IndexSet::from([rule]);
        for next in 0.. {
            for (id, alternative) in self.cfg.alternatives(*members.get_index(next)?) {
                let production = &self.cfg.productions[id];
                match alternative.build()? {
                    build if wanted(build) => return production.symbols.last().copied(),
                    build if build.continues() || matches!(build, Build::Unpack(_)) => {
                        members.extend(production.rules().next())
                    }
                    _ => {}
                }
            }
        }
        None
    }

    fn shape(&self, symbol: Symbol) -> Shape {
        let rule = match symbol {
            Symbol::Terminal(token) => return Shape::Leaf(token),
            Symbol::Rule(rule) => rule,
        };
        let item = |wanted: fn(&Build) -> bool| {
            Box::new(self.added(rule, wanted).map_or(Shape::Nothing, |item| self.shape(item)))
        };
        match (self.build_of(rule), self.transparent(rule)) {
            (Some(build), _) if build.makes_list() => {
                Shape::List(item(|build| matches!(build, Build::Singleton | Build::Push)))
            }
            (Some(Build::Present), _) => Shape::Option(item(|build| *build == Build::Present)),
            (_, Some((only, position))) => self.shape(self.cfg.productions[only].symbols[position]),
            _ => Shape::Node(rule),
        }
    }

    /// The forms of a rule that gets a type of its own.
    fn forms(&self, rule: RuleId) -> Option<Vec<Form>> {
        match self.build_of(rule) {
            Some(Build::Unpack(filled)) => Some(vec![self.permutation(rule, filled)]),
            None if self.transparent(rule).is_none() => {
                Some(self.with_words_joined(
                    self.cfg.alternatives(rule).map(|(id, each)| self.form(rule, id, each)).collect(),
                ))
            }
            _ => None,
        }
    }

    /// Makes one form of a long list of keywords.
    fn with_words_joined(&self, forms: Vec<Form>) -> Vec<Form> {
        let is_word = |form: &Form| match (&self.cfg.productions[form.productions[0]].symbols[..], &form.parts[..]) {
            ([Symbol::Terminal(token)], [Part { binding: None, .. }]) => {
                self.cfg.vocabulary.terminals[*token].value_type.is_none()
            }
            _ => false,
        };
        if forms.iter().filter(|form| is_word(form)).count() <= MOST_WORDS {
            return forms;
        }
        let (mut words, mut others): (Vec<Form>, Vec<Form>) = forms.into_iter().partition(is_word);
        let productions = words.iter().map(|form| form.productions[0]).collect();
        let mut joined = Form { productions, ..words.swap_remove(0) };
        joined.parts[0].binding = Some("word".to_owned());
        others.push(joined);
        others
    }

    fn form(&self, rule: RuleId, id: ProductionId, alternative: &Alternative) -> Form {
        let is_sole_item =
            self.cfg.productions_of[rule].len() > 1 && alternative.items.len() == 1 && !alternative.items[0].omitted;
        let part = |position: usize| Part {
            value: variable(position),
            position,
            binding: alternative.items[position]
                .binding
                .as_ref()
                .map(|binding| binding.text.clone())
                .filter(|name| code::is_identifier(name)),
            shape: self.shape(self.cfg.productions[id].symbols[position]),
        };
        Form {
            productions: vec![id],
            parts: if is_sole_item { vec![0] } else { self.meaningful(id) }.into_iter().map(part).collect(),
            prelude: String::new(),
        }
    }

    fn permutation(&self, rule: RuleId, filled: &[bool]) -> Form {
        let slots: Vec<String> = (0..filled.len()).map(|slot| format!("yard_slot_{slot}")).collect();
        let part = |(wanted, &is_filled): (usize, &bool)| {
            let item = self
                .added(rule, |build| matches!(build, Build::Fill { slot, .. } if *slot == wanted))
                .map_or(Shape::Nothing, |item| self.shape(item));
            let (value, shape) = if is_filled {
                (format!("{}.unwrap()", slots[wanted]), item)
            } else {
                (slots[wanted].clone(), Shape::Option(item.into()))
            };
            Part { value, position: 0, binding: None, shape }
        };
        let prelude = format!("let {} = {}; ", tuple(&slots), variable(0));
        Form {
            productions: self.cfg.productions_of[rule].clone(),
            parts: filled.iter().enumerate().map(part).collect(),
            prelude,
        }
    }

    fn word(&self, shape: &Shape) -> String {
        match shape {
            Shape::Leaf(token) => self.cfg.vocabulary.terminals[*token].terminal.spelled().to_snake_case(),
            Shape::Node(rule) => spelled(&self.cfg.grammar.rules[*rule].name.text).to_snake_case(),
            Shape::List(item) => plural(&self.word(item)),
            Shape::Option(item) => self.word(item),
            Shape::Nothing => "item".to_owned(),
        }
    }

    /// Names each variant by its first literal or item, and by more of them where that does not tell them apart.
    fn variant_names(&self, forms: &[Form]) -> Vec<String> {
        let words = |form: &Form| {
            if form.productions.len() > 1 {
                return vec!["Word".to_owned()];
            }
            let symbols = &self.cfg.productions[form.productions[0]].symbols;
            let is_literal = |symbol: &Symbol| matches!(symbol, Symbol::Terminal(token) if matches!(self.cfg.vocabulary.terminals[*token].terminal, Terminal::Literal { .. }));
            let (literals, others): (Vec<Symbol>, Vec<Symbol>) = symbols.iter().partition(|symbol| is_literal(symbol));
            literals
                .into_iter()
                .chain(others)
                .take(4)
                .map(|symbol| self.word(&self.shape(symbol)).to_upper_camel_case())
                .collect::<Vec<_>>()
        };
        let all: Vec<Vec<String>> = forms.iter().map(words).collect();
        let mut beginnings: rustc_hash::FxHashMap<&[String], usize> = Default::default();
        all.iter()
            .flat_map(|words| (1..=words.len()).map(|length| &words[..length]))
            .for_each(|beginning| *beginnings.entry(beginning).or_default() += 1);
        let mut names = Names::reserving(["Self"]);
        let name = |words: &Vec<String>| {
            let length = (1..words.len()).find(|&length| beginnings[&words[..length]] == 1).unwrap_or(words.len());
            names.fresh_camel(&if words.is_empty() { "Empty".to_owned() } else { words[..length].concat() })
        };
        all.iter().map(name).collect()
    }
}

fn plural(word: &str) -> String {
    match word.strip_suffix('y').filter(|stem| !stem.ends_with(['a', 'e', 'o', 'u'])) {
        Some(stem) => format!("{stem}ies"),
        None if word.ends_with(['s', 'x']) || word.len() < 3 => format!("{word}_list"),
        None => format!("{word}s"),
    }
}

/// The types' names and what follows from how they contain each other.
struct Layout {
    names: IndexMap<RuleId, String>,
    borrows: Vec<bool>,
    component: Vec<usize>,
    enums: FxHashSet<RuleId>,
    /// The components of the graphs that have only the edges through structs and lists, and only those through lists.
    struct_component: Vec<usize>,
    list_component: Vec<usize>,
    leaves: Vec<String>,
    derives: &'static str,
}

impl Layout {
    fn new(cfg: &Cfg, nodes: &IndexMap<RuleId, Vec<Form>>) -> Layout {
        let leaves: Vec<String> = cfg
            .vocabulary
            .terminals
            .iter()
            .map(|token| format!("yard::Leaf<{}>", Type::of_token(token, Language::Rust).spell(Language::Rust)))
            .collect();
        let (mut holds, mut lists, mut borrowing) =
            (vec![Vec::new(); cfg.grammar.rules.len()], vec![Vec::new(); cfg.grammar.rules.len()], Vec::new());
        let mut structs = holds.clone();
        let enums: FxHashSet<RuleId> =
            nodes.iter().filter(|(_, forms)| forms.len() > 1).map(|(&rule, _)| rule).collect();
        for (rule, part) in nodes
            .iter()
            .flat_map(|(rule, forms)| forms.iter().flat_map(|form| &form.parts).map(|part| (rule.index(), part)))
        {
            match part.shape.core() {
                (Shape::Node(inner), is_listed) => {
                    holds[rule].push(inner.index());
                    lists[rule].extend(is_listed.then_some(inner.index()));
                    structs[rule].extend((is_listed || !enums.contains(&RuleId::new(rule))).then_some(inner.index()));
                }
                (Shape::Leaf(token), _) if leaves[token.index()].contains("'input") => borrowing.push(rule),
                _ => {}
            }
        }
        let mut taken = Names::default();
        let mut name = |rule: &RuleId| {
            let wanted = spelled(&cfg.grammar.rules[*rule].name.text).to_upper_camel_case();
            let is_reserved = ["Self", "Option", "Vec", "Box", "String"].contains(&wanted.as_str());
            (*rule, taken.fresh_camel(&if is_reserved { wanted + "Node" } else { wanted }))
        };
        // Written rules choose first.
        let (written, helpers): (Vec<&RuleId>, Vec<&RuleId>) =
            nodes.keys().partition(|&&rule| cfg.grammar.rules[rule].origin == Origin::Written);
        Layout {
            names: written.into_iter().chain(helpers).map(&mut name).collect(),
            borrows: graph::reachable(&graph::reversed(&holds), borrowing),
            component: graph::component_of(&holds),
            enums,
            struct_component: graph::component_of(&structs),
            list_component: graph::component_of(&lists),
            leaves,
            derives: tokens::derives(&cfg.vocabulary)
                .filter(|_| cfg.productions.len() <= MOST_DERIVED)
                .map_or("Debug", |_| "Clone, Debug, PartialEq"),
        }
    }

    fn lifetime(&self, rule: RuleId) -> &'static str {
        if self.borrows[rule.index()] {
            "<'input>"
        } else {
            ""
        }
    }

    fn is_nested(&self, owner: RuleId, shape: &Shape) -> bool {
        shape.node().is_some_and(|inner| self.component[inner.index()] == self.component[owner.index()])
    }

    /// Every cycle of types must pass through a `Child`, so that dropping needs bounded stack. It is cut at its
    /// enums if it has any, else at its structs, else at its lists.
    fn is_boxed(&self, owner: RuleId, shape: &Shape) -> bool {
        let component = match shape.core() {
            (_, true) => &self.list_component,
            _ if self.enums.contains(&owner) => &self.component,
            _ => &self.struct_component,
        };
        shape.node().is_some_and(|inner| component[inner.index()] == component[owner.index()])
    }

    fn spell(&self, shape: &Shape, is_boxed: bool) -> String {
        match shape {
            Shape::Leaf(token) => self.leaves[token.index()].clone(),
            Shape::Node(rule) if is_boxed => format!("yard::Child<{}{}>", self.names[rule], self.lifetime(*rule)),
            Shape::Node(rule) => format!("{}{}", self.names[rule], self.lifetime(*rule)),
            Shape::List(item) => format!("Vec<{}>", self.spell(item, is_boxed)),
            Shape::Option(item) => format!("Option<{}>", self.spell(item, is_boxed)),
            Shape::Nothing => "()".to_owned(),
        }
    }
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
