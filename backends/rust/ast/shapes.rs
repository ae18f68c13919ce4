//! Which rules get a type, with which variants and fields.

use crate::backends::rust::copies;
use crate::backends::rust::layout::variable;
use crate::backends::shared::code::rust::tuple;
use crate::code;
use crate::grammar::naming::{plural, spelled, Names};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{Build, Origin, RuleId, Terminal};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use heck::{ToSnakeCase, ToUpperCamelCase};

/// More alternatives than this that are each one token share the variant `Word`.
const MOST_WORDS: usize = 32;

#[derive(Clone)]
pub enum Shape {
    Leaf(TerminalId),
    Node(RuleId),
    List(Box<Shape>),
    Option(Box<Shape>),
    /// The item of a list that is always empty.
    Nothing,
}

impl Shape {
    /// The leaf or the node inside, and whether a list lies around it.
    pub fn core(&self) -> (&Shape, bool) {
        match self {
            Shape::List(inner) => (inner.core().0, true),
            Shape::Option(inner) => inner.core(),
            other => (other, false),
        }
    }

    pub fn node(&self) -> Option<RuleId> {
        if let Shape::Node(rule) = self.core().0 {
            return Some(*rule);
        }
        None
    }
}

/// A part of a node: where its value comes from, and what the source calls it.
pub struct Part {
    pub value: String,
    pub position: usize,
    pub binding: Option<String>,
    pub shape: Shape,
}

/// One way to build a node: the productions that do so, and its parts.
pub struct Form {
    pub productions: Vec<ProductionId>,
    pub parts: Vec<Part>,
    /// Code that must run before the parts have their values.
    pub prelude: String,
    /// Whether it stands for many alternatives that are each one token.
    is_word: bool,
}

pub struct Planner<'a> {
    pub cfg: &'a Cfg,
    parts: indexmap::IndexMap<&'a str, Vec<RuleId>>,
}

impl<'a> Planner<'a> {
    pub fn new(cfg: &'a Cfg) -> Self {
        Planner {
            cfg,
            parts: copies::parts(cfg),
        }
    }

    /// The rules that share a type with this one. The first of them has the type's definition.
    pub fn parts(&self, rule: RuleId) -> &[RuleId] {
        &self.parts[copies::source_name(self.cfg, rule)]
    }

    /// The productions of each alternative, as the rule had them before any group was split.
    fn alternatives(&self, rule: RuleId) -> Vec<Vec<ProductionId>> {
        let parts = self.parts(rule).iter();
        let productions = parts.flat_map(|&part| &self.cfg.productions_of[part]);
        copies::of(self.cfg, productions.copied())
    }

    fn build_of(&self, rule: RuleId) -> Option<&Build> {
        let definition = &self.cfg.grammar.rules[rule];
        definition.alternatives[0]
            .build()
            .filter(|_| definition.origin == Origin::Helper)
    }

    /// The items of a production that get a field.
    fn meaningful(&self, id: ProductionId) -> Vec<usize> {
        let (symbols, Some(alternative)) =
            (&self.cfg.productions[id].symbols, self.cfg.alternative(id))
        else {
            return Vec::new();
        };
        let is_fixed = |position: usize| match symbols[position] {
            Symbol::Terminal(token) => {
                let token = &self.cfg.vocabulary.terminals[token];
                token.literal.is_some()
                    && token.value_type.is_none()
                    && alternative.items[position].binding.is_none()
            }
            Symbol::Rule(_) => false,
        };
        alternative
            .kept()
            .filter(|&position| alternative.is_list_entry || !is_fixed(position))
            .collect()
    }

    /// The one item that a group stands for, as `item` in `( "," item )`.
    pub fn transparent(&self, rule: RuleId) -> Option<(ProductionId, usize)> {
        if self.cfg.grammar.rules[rule].origin != Origin::Helper || self.build_of(rule).is_some() {
            return None;
        }
        let [only] = &self.alternatives(rule)[..] else {
            return None;
        };
        let meaningful = self.meaningful(only[0]);
        (meaningful.len() == 1).then(|| (only[0], meaningful[0]))
    }

    /// The last symbol of each production that leads to `rule` through its first symbols and has
    /// such a build.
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
            Box::new(
                self.added(rule, wanted)
                    .map_or(Shape::Nothing, |item| self.shape(item)),
            )
        };
        match (self.build_of(rule), self.transparent(rule)) {
            (Some(build), _) if build.makes_list() => Shape::List(item(|build| {
                matches!(build, Build::Singleton | Build::Push)
            })),
            (Some(Build::Present | Build::Absent), _) => {
                Shape::Option(item(|build| *build == Build::Present))
            }
            (_, Some((only, position))) => self.shape(self.cfg.productions[only].symbols[position]),
            _ => Shape::Node(self.parts(rule)[0]),
        }
    }

    /// The forms of a rule that gets a type of its own.
    pub fn forms(&self, rule: RuleId) -> Option<Vec<Form>> {
        match self.build_of(rule) {
            Some(Build::Unpack(filled)) => Some(vec![self.permutation(rule, filled)]),
            None if self.transparent(rule).is_none() && self.parts(rule)[0] == rule => {
                let alternatives = self.alternatives(rule);
                let has_others = alternatives.len() > 1;
                let forms = alternatives
                    .into_iter()
                    .filter_map(|each| self.form(each, has_others));
                Some(self.with_words_joined(forms.collect()))
            }
            _ => None,
        }
    }

    /// Makes one form of a long list of keywords.
    fn with_words_joined(&self, forms: Vec<Form>) -> Vec<Form> {
        let is_word = |form: &Form| match (
            &self.cfg.productions[form.productions[0]].symbols[..],
            &form.parts[..],
        ) {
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
        let mut joined = Form {
            productions,
            is_word: true,
            ..words.swap_remove(0)
        };
        joined.parts[0].binding = Some("word".to_owned());
        others.push(joined);
        others
    }

    fn form(&self, productions: Vec<ProductionId>, has_others: bool) -> Option<Form> {
        let id = productions[0];
        let alternative = self.cfg.alternative(id)?;
        let is_sole_item =
            has_others && alternative.items.len() == 1 && !alternative.items[0].omitted;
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
        Some(Form {
            productions,
            parts: if is_sole_item {
                vec![0]
            } else {
                self.meaningful(id)
            }
            .into_iter()
            .map(part)
            .collect(),
            prelude: String::new(),
            is_word: false,
        })
    }

    fn permutation(&self, rule: RuleId, filled: &[bool]) -> Form {
        let slots: Vec<String> = (0..filled.len())
            .map(|slot| format!("yard_slot_{slot}"))
            .collect();
        let part = |(wanted, &is_filled): (usize, &bool)| {
            let item = self
                .added(
                    rule,
                    |build| matches!(build, Build::Fill { slot, .. } if *slot == wanted),
                )
                .map_or(Shape::Nothing, |item| self.shape(item));
            let (value, shape) = if is_filled {
                (format!("yard_std::Option::unwrap({})", slots[wanted]), item)
            } else {
                (slots[wanted].clone(), Shape::Option(item.into()))
            };
            Part {
                value,
                position: 0,
                binding: None,
                shape,
            }
        };
        let prelude = format!("let {} = {}; ", tuple(&slots), variable(0));
        Form {
            productions: self.cfg.productions_of[rule].clone(),
            parts: filled.iter().enumerate().map(part).collect(),
            prelude,
            is_word: false,
        }
    }

    pub fn word(&self, shape: &Shape) -> String {
        match shape {
            Shape::Leaf(token) => self.cfg.vocabulary.terminals[*token]
                .terminal
                .spelled()
                .to_snake_case(),
            Shape::Node(rule) => spelled(copies::source_name(self.cfg, *rule)).to_snake_case(),
            Shape::List(item) => plural(&self.word(item)),
            Shape::Option(item) => self.word(item),
            Shape::Nothing => "item".to_owned(),
        }
    }

    /// Names each variant by its first literal or item, and by more of them where that does not
    /// tell them apart.
    pub fn variant_names(&self, forms: &[Form]) -> Vec<String> {
        let words = |form: &Form| {
            if form.is_word {
                return vec!["Word".to_owned()];
            }
            let alternative = self.cfg.alternative(form.productions[0]);
            if let Some(label) = alternative.and_then(|each| each.marks.label.as_ref()) {
                return vec![spelled(&label.text).to_upper_camel_case()];
            }
            let symbols = &self.cfg.productions[form.productions[0]].symbols;
            let is_literal = |symbol: &Symbol| matches!(symbol, Symbol::Terminal(token) if matches!(self.cfg.vocabulary.terminals[*token].terminal, Terminal::Literal { .. }));
            let (literals, others): (Vec<Symbol>, Vec<Symbol>) =
                symbols.iter().partition(|symbol| is_literal(symbol));
            literals
                .into_iter()
                .chain(others)
                .take(4)
                .map(|symbol| self.word(&self.shape(symbol)).to_upper_camel_case())
                .collect::<Vec<_>>()
        };
        let all: Vec<Vec<String>> = forms.iter().map(words).collect();
        let mut beginnings: rustc_hash::FxHashMap<&[String], usize> = Default::default();
        for beginning in all
            .iter()
            .flat_map(|words| (1..=words.len()).map(|length| &words[..length]))
        {
            *beginnings.entry(beginning).or_default() += 1;
        }
        let mut names = Names::reserving(["Self"]);
        let name = |words: &Vec<String>| {
            let length = (1..words.len())
                .find(|&length| beginnings[&words[..length]] == 1)
                .unwrap_or(words.len());
            names.fresh_camel(&if words.is_empty() {
                "Empty".to_owned()
            } else {
                words[..length].concat()
            })
        };
        all.iter().map(name).collect()
    }
}
