//! The types of a lowered grammar's rules, for targets that must spell them out.
//!
//! Only values that some code reads need a type. The others are never built.

mod errors;
mod spelling;

pub use spelling::{Type, Written};

use crate::code::rust::Items;
use crate::code::{self, Language};
use crate::diagnostic::Diagnostic;
use crate::grammar::scope::read_bindings;
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::{Alternative, Build, Expr, ExprKind, Grammar, RuleId, Text};
use crate::graph;
use crate::ir::cfg::Symbol;
use index_vec::IndexVec;
use std::cell::OnceCell;

/// A rule's value holds those of its items, so a type can double with each rule. Past this size it
/// counts as unknown.
const LARGEST_INFERRED: usize = 1000;

pub struct Types<'a> {
    grammar: &'a Grammar,
    vocabulary: &'a Vocabulary,
    rules: IndexVec<RuleId, Option<Type>>,
    terminals: IndexVec<TerminalId, Type>,
    /// An attribute with no declared type has that of a variable that is passed for it.
    attributes: IndexVec<RuleId, Vec<Option<Type>>>,
    needed: Vec<bool>,
    /// Whether the header may give `Vec`, `Option` or `str` another meaning. It is found when needed.
    hides_standard_types: OnceCell<bool>,
    /// Whether Rust code takes `Vec` from `alloc` rather than from `std`.
    no_std: bool,
}

impl<'a> Types<'a> {
    pub fn infer(grammar: &'a Grammar, vocabulary: &'a Vocabulary) -> Types<'a> {
        Types::infer_with(grammar, vocabulary, false)
    }

    pub fn infer_with(grammar: &'a Grammar, vocabulary: &'a Vocabulary, no_std: bool) -> Types<'a> {
        let attributes = grammar
            .rules
            .iter()
            .map(|rule| vec![None; rule.attributes.len()])
            .collect();
        let rules = index_vec::index_vec![None; grammar.rules.len()];
        let terminals = vocabulary
            .terminals
            .iter()
            .map(|token| Type::of_token(token, grammar.language))
            .collect();
        let mut types = Types {
            grammar,
            vocabulary,
            terminals,
            rules,
            attributes,
            needed: Vec::new(),
            hides_standard_types: OnceCell::new(),
            no_std,
        };
        types.needed = types.find_needed();
        let order: Vec<RuleId> = graph::components(&grammar.references())
            .into_iter()
            .flatten()
            .map(RuleId::new)
            .collect();
        let families = types.families();
        loop {
            let mut changed = false;
            for &id in &order {
                changed |= types.declare_attributes(id);
                if types.rules[id].is_none() {
                    types.rules[id] = types
                        .rule_type(id)
                        .filter(|found| found.size() <= LARGEST_INFERRED);
                    changed |= types.rules[id].is_some();
                }
            }
            for family in &families {
                changed |= types.type_family(family);
            }
            for &id in order.iter().rev() {
                changed |= types.pass_attributes(id);
            }
            if !changed {
                return types;
            }
        }
    }

    /// The unit where the type is unknown; see [`Types::errors`].
    pub fn of_rule(&self, rule: RuleId) -> Type {
        self.rules[rule].clone().unwrap_or(Type::Unit)
    }

    pub fn known(&self, rule: RuleId) -> Option<Type> {
        self.rules[rule].clone()
    }

    pub fn of_terminal(&self, terminal: TerminalId) -> Type {
        self.terminals[terminal].clone()
    }

    pub fn of_symbol(&self, symbol: Symbol) -> Type {
        match symbol {
            Symbol::Terminal(terminal) => self.of_terminal(terminal),
            Symbol::Rule(rule) => self.of_rule(rule),
        }
    }

    pub fn of_expr(&self, expr: &Expr) -> Option<Type> {
        match &expr.kind {
            ExprKind::Terminal(terminal) => Some(
                self.vocabulary
                    .find(terminal)
                    .map_or(Type::Text, |id| self.of_terminal(id)),
            ),
            _ => self.rules[expr.rule()?].clone(),
        }
    }

    pub fn of_attribute(&self, rule: RuleId, position: usize) -> Option<Type> {
        self.attributes[rule][position].clone()
    }

    /// As [`Types::of_attribute`], for a target that must write the type.
    pub fn required_attribute(&self, rule: RuleId, position: usize) -> Result<Type, Diagnostic> {
        self.of_attribute(rule, position).ok_or_else(|| {
            let attribute = &self.grammar.rules[rule].attributes[position];
            let name = &attribute.pattern.text;
            let help = if attribute.threaded {
                "a recursive macro's argument reads it here: bind it to a plain name, from a rule that states its type"
                    .to_owned()
            } else {
                format!("write `[{name}: Type]`")
            };
            Diagnostic::error(format!("attribute `{name}` needs a type")).at(attribute.pattern.span).help(help)
        })
    }

    /// The errors for the attributes of `rules` that have no type.
    pub fn attribute_errors(&self, rules: impl Iterator<Item = RuleId>) -> Vec<Diagnostic> {
        let all = rules.flat_map(|rule| {
            (0..self.attributes[rule].len()).map(move |position| (rule, position))
        });
        all.filter_map(|(rule, position)| self.required_attribute(rule, position).err())
            .collect()
    }

    /// Whether the rule yields nothing, so that its items' values are dropped and so is what its
    /// actions return.
    pub fn discards(&self, rule: RuleId) -> bool {
        self.rules[rule] == Some(Type::Unit)
    }

    fn find_needed(&self) -> Vec<bool> {
        let mut roots: Vec<usize> = self
            .grammar
            .start
            .iter()
            .map(|start| start.index())
            .collect();
        let mut flows = vec![Vec::new(); self.rules.len()];
        for (id, rule) in self.grammar.rules.iter_enumerated() {
            let written = rule
                .attributes
                .iter()
                .filter_map(|attribute| attribute.declared_type.as_ref())
                .chain(&rule.result_type);
            let words: Vec<&str> = written
                .flat_map(|written| code::mentioned_names(&written.text, self.grammar.language))
                .collect();
            let in_types = rule
                .type_arguments
                .iter()
                .filter(|(parameter, _)| words.contains(&parameter.as_str()));
            roots.extend(
                in_types
                    .filter_map(|(_, argument)| argument.rule())
                    .map(RuleId::index),
            );
            let is_unit =
                |written: &Text| Type::of_value(written, self.grammar.language) == Type::Unit;
            let yields = !rule.result_type.as_ref().is_some_and(is_unit);
            if yields && rule.result_type.is_some() {
                roots.push(id.index());
            }
            for alternative in &rule.alternatives {
                let callee =
                    |position: usize| alternative.items[position].expr.rule().map(RuleId::index);
                let read = read_bindings(alternative, self.grammar.language);
                roots.extend(
                    (0..read.len())
                        .filter(|&position| read[position])
                        .filter_map(callee),
                );
                flows[id.index()].extend(
                    yielded(alternative)
                        .into_iter()
                        .filter(|_| yields)
                        .filter_map(callee),
                );
            }
        }
        graph::reachable(&flows, roots)
    }

    /// The type as text that can stand beside the grammar's own code. It has the short names of
    /// Rust's standard types unless the header may hide those, or there is no `std` to supply them.
    pub fn spell(&self, of: &Type) -> String {
        let grammar = self.grammar;
        let may_hide = || {
            let items = Items::of(grammar.header.iter().chain(&grammar.footer));
            items.imports_all_of_something()
                || ["Vec", "Option", "str"]
                    .iter()
                    .any(|name| items.declares(name))
        };
        if self.no_std {
            return of.spell_with_paths("::alloc::vec::Vec", &|_| None);
        }
        if grammar.language == Language::Rust && *self.hides_standard_types.get_or_init(may_hide) {
            return of.spell_with_paths("::std::vec::Vec", &|_| None);
        }
        of.spell(grammar.language)
    }

    /// A written type with the types of a macro's arguments in place of its parameters.
    pub fn substituted(&self, written: &Text, rule: RuleId) -> Option<Text> {
        let language = self.grammar.language;
        let mut complete = true;
        let text = code::replace_words(&written.text, language, |word| {
            let (_, argument) = self.grammar.rules[rule]
                .type_arguments
                .iter()
                .find(|(parameter, _)| parameter == word)?;
            let found = self.of_expr(argument);
            complete &= found.is_some();
            found.map(|found| {
                if language.is_ml() {
                    format!("({})", found.spell(language))
                } else {
                    self.spell(&found)
                }
            })
        });
        complete.then(|| Text::new(text, written.span))
    }

    fn rule_type(&self, id: RuleId) -> Option<Type> {
        let rule = &self.grammar.rules[id];
        match &rule.result_type {
            Some(written) => match rule
                .type_arguments
                .iter()
                .find(|(parameter, _)| *parameter == written.text)
            {
                Some((_, argument)) => self.of_expr(argument),
                None => Some(Type::of_value(
                    &self.substituted(written, id)?,
                    self.grammar.language,
                )),
            },
            None if !self.needed[id.index()] => Some(Type::Unit),
            None => rule
                .alternatives
                .iter()
                .find_map(|alternative| self.alternative_type(id, alternative)),
        }
    }

    fn alternative_type(&self, rule: RuleId, alternative: &Alternative) -> Option<Type> {
        let item = |position: usize| self.of_expr(&alternative.items[position].expr);
        match (alternative.code(), alternative.build()) {
            (Some(action), _) => {
                let names = code::yielded_names(&action.text, self.grammar.language)?;
                names
                    .iter()
                    .map(|name| self.variable(rule, &alternative.items, name))
                    .collect::<Option<_>>()
                    .map(Type::tuple)
            }
            (_, None) => alternative
                .kept()
                .map(item)
                .collect::<Option<_>>()
                .map(Type::tuple),
            (_, Some(Build::Present)) => Some(Type::Option(item(0)?.into())),
            (_, Some(Build::Unpack(filled))) => {
                let slots = match item(0)? {
                    Type::Tuple(slots) => slots,
                    only => vec![only],
                };
                let unpack = |(slot, &filled): (Type, &bool)| match slot {
                    Type::Option(value) if filled => *value,
                    slot => slot,
                };
                Some(Type::tuple(
                    slots.into_iter().zip(filled).map(unpack).collect(),
                ))
            }
            _ => None,
        }
    }

    /// The type of the variable `name`, seen from the right of `items`.
    fn variable(&self, rule: RuleId, items: &[crate::grammar::Item], name: &str) -> Option<Type> {
        let language = self.grammar.language;
        let binds = |pattern: &str| code::bound_names(pattern, language).contains(&name);
        let (pattern, whole) = match items.iter().rfind(|item| {
            item.binding
                .as_ref()
                .is_some_and(|binding| binds(&binding.text))
        }) {
            Some(item) => (&item.binding.as_ref()?.text, self.of_expr(&item.expr)),
            None => {
                let attributes = &self.grammar.rules[rule].attributes;
                let position = attributes
                    .iter()
                    .rposition(|attribute| binds(&attribute.pattern.text))?;
                (
                    &attributes[position].pattern.text,
                    self.of_attribute(rule, position),
                )
            }
        };
        match (
            &code::yielded_names(pattern.trim_start_matches("mut "), language)?[..],
            whole?,
        ) {
            ([_], whole) => Some(whole),
            (names, Type::Tuple(parts)) => parts
                .get(names.iter().position(|each| *each == name)?)
                .cloned(),
            _ => None,
        }
    }

    /// A declared type may name a macro's parameter, and so wait for the type of its argument.
    fn declare_attributes(&mut self, id: RuleId) -> bool {
        let mut changed = false;
        for (position, attribute) in self.grammar.rules[id].attributes.iter().enumerate() {
            let Some(written) = attribute
                .declared_type
                .as_ref()
                .filter(|_| self.attributes[id][position].is_none())
            else {
                continue;
            };
            if let Some(complete) = self.substituted(written, id) {
                self.attributes[id][position] =
                    Some(Type::of_attribute(&complete, self.grammar.language));
                changed = true;
            }
        }
        changed
    }

    fn pass_attributes(&mut self, id: RuleId) -> bool {
        let mut changed = false;
        for alternative in &self.grammar.rules[id].alternatives {
            for (at, item) in alternative
                .items
                .iter()
                .enumerate()
                .filter(|(_, item)| !item.expr.arguments().is_empty())
            {
                let Some(callee) = item.expr.rule() else {
                    continue;
                };
                for (position, argument) in item
                    .expr
                    .arguments()
                    .iter()
                    .enumerate()
                    .take(self.attributes[callee].len())
                {
                    let is_declared = self.grammar.rules[callee].attributes[position]
                        .declared_type
                        .is_some();
                    if !is_declared
                        && self.attributes[callee][position].is_none()
                        && code::is_identifier(&argument.text)
                    {
                        self.attributes[callee][position] =
                            self.variable(id, &alternative.items[..at], &argument.text);
                        changed |= self.attributes[callee][position].is_some();
                    }
                }
            }
        }
        changed
    }

    /// The sets of rules that build one list, or fill the slots of one permutation, between them.
    fn families(&self) -> Vec<Vec<RuleId>> {
        let mut links = vec![Vec::new(); self.rules.len()];
        for (id, rule) in self.grammar.rules.iter_enumerated() {
            let continuing = rule
                .alternatives
                .iter()
                .filter(|alternative| alternative.build().is_some_and(Build::continues));
            for earlier in continuing.filter_map(|alternative| alternative.items[0].expr.rule()) {
                links[id.index()].push(earlier.index());
                links[earlier.index()].push(id.index());
            }
        }
        let accumulates = |build: &Build| {
            build.makes_list() || matches!(build, Build::Slots(_) | Build::Fill { .. })
        };
        let is_member = |&rule: &usize| {
            self.grammar.rules[rule]
                .alternatives
                .iter()
                .any(|each| each.build().is_some_and(accumulates))
        };
        let families = graph::components(&links)
            .into_iter()
            .filter(|family| family.iter().any(is_member));
        families
            .map(|family| family.into_iter().map(RuleId::new).collect())
            .collect()
    }

    fn type_family(&mut self, family: &[RuleId]) -> bool {
        if family.iter().all(|&id| self.rules[id].is_some()) {
            return false;
        }
        let mut element = Some(Type::Unit);
        let mut slots = Vec::new();
        for alternative in family
            .iter()
            .flat_map(|&id| &self.grammar.rules[id].alternatives)
        {
            let last = || self.of_expr(&alternative.items.last()?.expr);
            match alternative.build() {
                Some(Build::Singleton | Build::Push) => element = last(),
                Some(&Build::Fill { slot, width }) => {
                    slots.resize(slots.len().max(width), None);
                    slots[slot] = slots[slot]
                        .take()
                        .or_else(|| last().map(|value| Type::Option(value.into())));
                }
                _ => {}
            }
        }
        let found = if slots.is_empty() {
            element.map(|item| Type::List(item.into()))
        } else {
            slots.into_iter().collect::<Option<_>>().map(Type::tuple)
        };
        for &id in family.iter() {
            self.rules[id] = self.rules[id].take().or(found.clone());
        }
        found.is_some()
    }
}

/// The items that make up an alternative's value without any written code.
pub fn yielded(alternative: &Alternative) -> Vec<usize> {
    match (alternative.code(), alternative.build()) {
        (Some(_), _) => Vec::new(),
        (_, Some(_)) => (0..alternative.items.len()).collect(),
        _ => alternative.kept().collect(),
    }
}
