//! Turns the instances of a macro rule back into one LALRPOP macro.
//!
//! Each instance is written with parameters in place of its arguments. If they all come out the
//! same, that text is the macro, and LALRPOP expands it to just the rules that were checked for
//! conflicts. Otherwise they stay apart.

use super::{is_writable, Rule, Writer};
use crate::backends::shared::prepare::Prepared;
use crate::code;
use crate::grammar::naming::{spelled, Names};
use crate::grammar::{Alternative, Expr, ExprKind, Language, Origin, Repeat, RuleId};
use crate::ir::cfg::{ProductionId, Symbol};
use crate::ir::types::Type;
use crate::limits::Limit;
use crate::source::Span;
use heck::ToUpperCamelCase;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

pub struct Argument {
    /// The parameter's name in the source, and in LALRPOP.
    written: String,
    parameter: String,
    pub symbol: Symbol,
}

/// The instances that are written as calls, each with its macro's name.
#[derive(Default)]
pub struct Macros(FxHashMap<RuleId, (String, Vec<Argument>)>);

impl Macros {
    pub fn arguments(&self, rule: RuleId) -> &[Argument] {
        self.0.get(&rule).map_or(&[], |instance| &instance.1)
    }

    pub fn parameter(&self, within: RuleId, symbol: Symbol) -> Option<&str> {
        self.arguments(within)
            .iter()
            .find(|each| each.symbol == symbol)
            .map(|each| each.parameter.as_str())
    }

    pub fn call(&self, rule: RuleId, write: impl Fn(Symbol) -> String) -> Option<String> {
        let (name, arguments) = self.0.get(&rule)?;
        Some(format!(
            "{name}<{}>",
            arguments
                .iter()
                .map(|each| write(each.symbol))
                .collect::<Vec<_>>()
                .join(", ")
        ))
    }
}

/// The rules of the output, and the writer that knows how they call each other.
pub fn rules<'a>(
    mut writer: Writer<'a>,
    prepared: &Prepared,
    names: &mut Names,
) -> (Writer<'a>, Vec<Rule>) {
    let written: Vec<RuleId> = writer.operators.written_rules(writer.cfg).collect();
    let mut families: IndexMap<Span, Vec<RuleId>> = IndexMap::new();
    for &rule in &written {
        let source = &writer.original.rules[writer.sources[rule]];
        if !source.type_arguments.is_empty() && !writer.layout.is_joined(rule) {
            families.entry(source.name.span).or_default().push(rule);
        }
    }
    let mut camel = |name: &str| names.fresh_camel(&spelled(name).to_upper_camel_case());
    let mut parameters: FxHashMap<String, String> = FxHashMap::default();
    families.retain(|_, family| {
        let found: Option<Vec<_>> = family
            .iter()
            .map(|&rule| writer.find_arguments(rule, prepared))
            .collect();
        let Some(found) = found else { return false };
        let name = match &writer.original.rules[writer.sources[family[0]]].origin {
            Origin::Instance(name) => camel(name),
            _ => camel(&format!(
                "{}_part",
                owner(
                    writer.original.rules[writer.sources[family[0]]].name.span,
                    prepared
                )
            )),
        };
        for (&rule, arguments) in family.iter().zip(found) {
            let argument = |(written, symbol): (String, Symbol)| {
                let parameter = parameters
                    .entry(written.clone())
                    .or_insert_with(|| camel(&written))
                    .clone();
                Argument {
                    written,
                    parameter,
                    symbol,
                }
            };
            writer.macros.0.insert(
                rule,
                (name.clone(), arguments.into_iter().map(argument).collect()),
            );
        }
        true
    });
    let differs = |writer: &Writer, family: &[RuleId]| {
        let first = writer.rule(family[0]);
        family
            .iter()
            .any(|&rule| writer.generic_type(rule).is_none() || writer.rule(rule) != first)
    };
    while let Some(at) = families
        .values()
        .position(|family| differs(&writer, family))
    {
        for rule in families
            .shift_remove_index(at)
            .into_iter()
            .flat_map(|each| each.1)
        {
            writer.macros.0.remove(&rule);
        }
    }
    let repeated: IndexSet<RuleId> = families
        .values()
        .flat_map(|family| &family[1..])
        .copied()
        .collect();
    let rules = written
        .into_iter()
        .filter(|rule| !repeated.contains(rule))
        .flat_map(|rule| writer.definitions(rule))
        .collect();
    (writer, rules)
}

fn owner(place: Span, prepared: &Prepared) -> &str {
    prepared
        .source
        .rule_at(place)
        .map_or("macro", |rule| &rule.name.text)
}

impl Writer<'_> {
    fn is_copy(&self, symbol: Symbol, of: &Expr) -> bool {
        match (symbol, &of.kind) {
            (Symbol::Terminal(token), ExprKind::Terminal(terminal)) => {
                self.cfg.vocabulary.find(terminal) == Some(token)
            }
            (Symbol::Rule(rule), _) => of.rule() == Some(self.sources[rule]),
            _ => false,
        }
    }

    /// As [`Writer::is_copy`], for an expression of the grammar before lowering, whose rules have
    /// other numbers.
    fn is_named(&self, symbol: Symbol, by: &Expr, prepared: &Prepared) -> bool {
        match (symbol, by.rule()) {
            (Symbol::Rule(rule), Some(named)) => {
                self.original.name(self.sources[rule]).text == prepared.source.name(named).text
            }
            _ => self.is_copy(symbol, by),
        }
    }

    /// The one symbol that stands for each parameter that the instance uses.
    fn find_arguments(&self, rule: RuleId, prepared: &Prepared) -> Option<Vec<(String, Symbol)>> {
        let source = &self.original.rules[self.sources[rule]];
        let mut own = Vec::new();
        prepared
            .source
            .rule_at(source.name.span)?
            .each_expr(&mut |expr| own.push(expr));
        let mut seen = IndexSet::from([rule]);
        let mut found = vec![None; source.type_arguments.len()];
        for next in 0.. {
            let Some(&inner) = seen.get_index(next) else {
                break;
            };
            for &symbol in self.cfg.productions_of[inner]
                .iter()
                .flat_map(|&id| &self.cfg.productions[id].symbols)
            {
                if let Some(at) = source
                    .type_arguments
                    .iter()
                    .position(|(_, argument)| self.is_copy(symbol, argument))
                {
                    let is_plain = self.operators.adapted(symbol, "v", &|symbol, variable| {
                        self.unwrapped(symbol, variable)
                    }) == "v";
                    let is_clear = !own.iter().any(|expr| self.is_named(symbol, expr, prepared))
                        && *found[at].get_or_insert(symbol) == symbol;
                    let uses = source
                        .type_arguments
                        .iter()
                        .filter(|(_, argument)| self.is_copy(symbol, argument))
                        .count();
                    if !is_clear || uses != 1 || (!is_plain && self.types.is_some()) {
                        return None;
                    }
                } else if let Some(part) = symbol.rule() {
                    let definition = &self.original.rules[self.sources[part]];
                    let is_generic =
                        self.operators.of(part).is_some() || !definition.type_arguments.is_empty();
                    if !is_generic && definition.origin != Origin::Written {
                        return None;
                    }
                    if is_generic {
                        seen.insert(part);
                    }
                }
            }
        }
        let is_higher_order = own
            .iter()
            .filter(|expr| expr.parameter_name().is_some())
            .filter_map(|expr| expr.as_call())
            .any(|call| !call.macro_arguments.is_empty());
        let has_attributes = self.cfg.productions_of[rule]
            .iter()
            .any(|&id| self.involves_attributes(id));
        let arguments = source
            .type_arguments
            .iter()
            .zip(found)
            .filter_map(|(each, symbol)| Some((each.0.clone(), symbol?)));
        Some(arguments.collect::<Vec<_>>())
            .filter(|all| !all.is_empty() && !is_higher_order && !has_attributes)
    }

    /// The type of an instance in terms of its parameters, if it is written as a macro and that can
    /// be said.
    pub(super) fn generic_type(&self, rule: RuleId) -> Option<String> {
        self.macros.0.get(&rule)?;
        self.type_within(Symbol::Rule(rule), rule, 0)
            .filter(is_writable)
            .map(|found| found.spell(Language::Rust))
    }

    fn type_within(&self, symbol: Symbol, within: RuleId, depth: usize) -> Option<Type> {
        let Some(types) = self.types else {
            return Some(Type::Unit);
        };
        let inner = |symbol| self.type_within(symbol, within, depth + 1);
        let rule = match (self.macros.parameter(within, symbol), symbol) {
            (Some(parameter), _) => return Some(Type::verbatim(parameter, Span::default())),
            (None, Symbol::Terminal(token)) => return Some(types.of_terminal(token)),
            (None, Symbol::Rule(rule)) => {
                Some(rule).filter(|_| depth < self.original.limits[Limit::Nesting])?
            }
        };
        let source = &self.original.rules[self.sources[rule]];
        let concrete = types.of_rule(self.sources[rule]);
        match (self.operators.of(rule), &source.result_type) {
            (Some((item, Repeat::Optional)), _) => Some(Type::Option(inner(item)?.into())),
            (Some((item, _)), _) => Some(Type::List(inner(item)?.into())),
            _ if concrete == Type::Unit || self.macros.arguments(rule).is_empty() => Some(concrete),
            (_, Some(written)) => {
                let mut is_complete = true;
                let text = code::replace_words(
                    &code::rust::as_value(&written.text),
                    Language::Rust,
                    |word| {
                        source.type_arguments.iter().find(|each| each.0 == word)?;
                        let found = self
                            .macros
                            .arguments(rule)
                            .iter()
                            .find(|each| each.written == word)
                            .and_then(|each| inner(each.symbol));
                        is_complete &= found.is_some();
                        Some(found?.spell(Language::Rust))
                    },
                );
                is_complete.then(|| Type::verbatim(text, written.span))
            }
            (_, None) => {
                let is_plain = |(id, each): &(ProductionId, &Alternative)| {
                    each.action.is_none()
                        && self.cfg.productions[*id].rules().all(|part| part != rule)
                };
                let Some((id, plain)) = self.cfg.alternatives(rule).find(is_plain) else {
                    return Some(concrete);
                };
                plain
                    .kept()
                    .map(|at| inner(self.cfg.productions[id].symbols[at]))
                    .collect::<Option<_>>()
                    .map(Type::tuple)
            }
        }
    }
}
