//! C types for the values, and actions in Bison's notation.

mod deferred;

use super::{c_string, with_line, Spelling};
use crate::code;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::{print, Build, Code, Language, RuleId, Text};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::ir::plan::{Evaluation, Making, Plan, Step};
use crate::ir::types::{Type, Types};
use crate::source::Sources;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;
use serde::Serialize;

#[derive(Serialize)]
pub struct Declarations {
    structures: Vec<Structure>,
    members: Vec<Member>,
    has_lists: bool,
    has_untyped_rules: bool,
    /// The entry points' attributes, and the parameters through which they give their values.
    parameters: Vec<Variable>,
    has_predicates: bool,
    deferred: Vec<deferred::Function>,
}

#[derive(Serialize)]
struct Structure {
    name: String,
    fields: Vec<String>,
}

/// A member of the union.
#[derive(Serialize)]
struct Member {
    name: String,
    written: String,
    rules: Vec<String>,
}

#[derive(Serialize)]
struct Variable {
    name: String,
    written: String,
}

pub struct Values<'a> {
    cfg: &'a Cfg,
    types: Option<&'a Types<'a>>,
    plan: Plan,
    has_predicates: bool,
    spelling: &'a Spelling,
    /// The rule above the entry points, whose actions hand the values over.
    wrapper: Option<RuleId>,
    members: IndexMap<Type, String>,
    /// What each symbol has on the stack, and the values of the rules that have a node there
    /// instead.
    typed: FxHashMap<Symbol, Type>,
    deferred: IndexMap<RuleId, Type>,
}

impl<'a> Values<'a> {
    pub fn new(
        cfg: &'a Cfg,
        types: Option<&'a Types<'a>>,
        spelling: &'a Spelling,
        has_wrapper: bool,
    ) -> Checked<Self> {
        let wrapper = cfg.entry_rules().next().filter(|_| has_wrapper);
        let mut values = Values {
            cfg,
            types,
            plan: Plan::discarding(cfg, |rule| types.is_none_or(|types| types.discards(rule))),
            has_predicates: types.is_some() && cfg.grammar.predicates().next().is_some(),
            spelling,
            wrapper,
            members: IndexMap::new(),
            typed: FxHashMap::default(),
            deferred: IndexMap::new(),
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
        let with_attributes = rules
            .clone()
            .filter(|&rule| !cfg.grammar.rules[rule].attributes.is_empty());
        values.deferred = with_attributes
            .map(|rule| (rule, types.of_rule(rule)))
            .collect();
        let on_stack = |rule: RuleId| {
            if values.deferred.contains_key(&rule) {
                Type::verbatim(
                    format!("{} *", values.node_type(rule)),
                    cfg.grammar.name(rule).span,
                )
            } else {
                types.of_rule(rule)
            }
        };
        let mut symbols: Vec<(Symbol, Type)> = rules
            .map(|rule| (Symbol::Rule(rule), on_stack(rule)))
            .collect();
        let steps = values
            .plan
            .iter()
            .flat_map(|(_, evaluation)| &evaluation.steps);
        let read: IndexSet<Symbol> = steps
            .filter(|step| step.is_used())
            .map(|step| step.symbol)
            .collect();
        for (id, token) in cfg.vocabulary.terminals.iter_enumerated() {
            let has_value = token.value_type.is_some()
                || read.contains(&Symbol::Terminal(id)) && token.fixed_text().is_none();
            if has_value {
                symbols.push((Symbol::Terminal(id), types.of_terminal(id)));
            }
        }
        let mut names = Names::default();
        for (symbol, found) in symbols
            .into_iter()
            .filter(|(_, found)| *found != Type::Unit)
        {
            let word = if found == Type::Text {
                "text".to_owned()
            } else {
                spelled(&spell(&found))
                    .replace("star", "ptr")
                    .replace("yard_", "")
            };
            values
                .members
                .entry(found.clone())
                .or_insert_with(|| names.fresh(&format!("as_{word}")));
            values.typed.insert(symbol, found);
        }
        Ok(values)
    }

    pub fn member(&self, symbol: Symbol) -> Option<&str> {
        Some(&self.members[self.typed.get(&symbol)?])
    }

    pub fn merger(&self, rule: RuleId) -> String {
        self.member(Symbol::Rule(rule))
            .map_or("yard_first".to_owned(), |member| {
                format!("yard_first_{member}")
            })
    }

    pub fn declarations(&self, sources: &Sources, splits: bool) -> Checked<Declarations> {
        let mut composites = IndexSet::new();
        for found in self.members.keys().chain(self.deferred.values()) {
            add_composites(found, &mut composites);
        }
        let mut structures: IndexMap<String, Vec<String>> = IndexMap::new();
        structures.extend(
            composites
                .iter()
                .map(|composite| (spell(composite), fields(composite))),
        );
        let member = |(found, name): (&Type, &String)| Member {
            name: name.clone(),
            written: spell(found),
            rules: Vec::new(),
        };
        let mut members: Vec<Member> = self.members.iter().map(member).collect();
        for rule in self.cfg.useful_rules() {
            if let Some(at) = self
                .typed
                .get(&Symbol::Rule(rule))
                .and_then(|found| self.members.get_index_of(found))
            {
                members[at].rules.push(self.spelling.rules[rule].clone());
            }
        }
        let entries = self
            .wrapper
            .iter()
            .flat_map(|&wrapper| &self.cfg.productions_of[wrapper]);
        Ok(Declarations {
            structures: structures
                .into_iter()
                .map(|(name, fields)| Structure { name, fields })
                .collect(),
            members,
            has_lists: composites
                .iter()
                .any(|composite| matches!(composite, Type::List(_))),
            has_untyped_rules: self
                .cfg
                .useful_rules()
                .any(|rule| self.member(Symbol::Rule(rule)).is_none()),
            parameters: entries
                .flat_map(|&entry| {
                    self.entry_attributes(entry)
                        .into_iter()
                        .chain(self.result(entry))
                })
                .collect(),
            has_predicates: self.has_predicates,
            deferred: self
                .deferred
                .keys()
                .map(|&rule| self.function(rule, sources, splits))
                .collect::<Checked<_>>()?,
        })
    }

    fn result(&self, entry: ProductionId) -> Option<Variable> {
        let symbols = &self.cfg.productions[entry].symbols;
        let last = *symbols.last()?;
        let name = if symbols.len() == 1 {
            "result".to_owned()
        } else {
            format!("result_{}", self.spelling.symbol(last))
        };
        Some(Variable {
            name,
            written: format!("{} *", spell(self.value_type(last)?)),
        })
    }

    /// The type of the value that actions see.
    fn value_type(&self, symbol: Symbol) -> Option<&Type> {
        let deferred = symbol.rule().and_then(|rule| self.deferred.get(&rule));
        deferred
            .or(self.typed.get(&symbol))
            .filter(|&found| *found != Type::Unit)
    }

    /// The name by which the action can refer to the item, if Bison would not confuse it with
    /// another.
    fn reference_name(&self, id: ProductionId, position: usize) -> Option<&str> {
        let production = &self.cfg.productions[id];
        let steps = &self.plan.get(id)?.steps;
        let name = steps[position].binding.as_ref()?.text.as_str();
        let is_binding = |step: &&Step| {
            step.binding
                .as_ref()
                .is_some_and(|binding| binding.text == name)
        };
        let is_symbol = production
            .rules()
            .chain([production.rule])
            .any(|rule| self.spelling.rules[rule] == name);
        let is_free = !is_symbol && steps.iter().filter(is_binding).count() == 1;
        (self.types.is_some()
            && is_free
            && name.is_ascii()
            && code::is_identifier(name)
            && !name.starts_with(char::is_uppercase))
        .then_some(name)
    }

    pub fn symbols(&self, id: ProductionId) -> Vec<String> {
        let named = |(position, &symbol): (usize, &Symbol)| {
            format!(
                "{}{}",
                self.spelling.symbol(symbol),
                self.reference_name(id, position)
                    .map_or(String::new(), |name| format!("[{name}]"))
            )
        };
        let words: Vec<String> = self.cfg.productions[id]
            .symbols
            .iter()
            .enumerate()
            .map(named)
            .collect();
        if words.is_empty() {
            return vec!["%empty".to_owned()];
        }
        words
    }

    /// The C expression for an item's value.
    fn value(&self, id: ProductionId, position: usize) -> String {
        match self.cfg.productions[id].symbols[position] {
            symbol if self.value_type(symbol).is_some() => {
                if self.is_deferred(symbol) {
                    format!("yard_{}", position + 1)
                } else {
                    self.stored(id, position)
                }
            }
            Symbol::Terminal(token) => self.cfg.vocabulary.terminals[token]
                .fixed_text()
                .map_or("0".to_owned(), c_string),
            Symbol::Rule(_) => "0".to_owned(),
        }
    }

    /// Where the item's value, or its node, is kept.
    fn stored(&self, id: ProductionId, position: usize) -> String {
        if self.is_deferred(Symbol::Rule(self.cfg.productions[id].rule)) {
            self.field(id, position, "yard_node")
        } else {
            self.reference(id, position)
        }
    }

    /// As [`Values::value`], for use before a dot, which Bison would take for part of a name.
    fn whole_value(&self, id: ProductionId, position: usize) -> String {
        let value = self.value(id, position);
        if value.starts_with('$') {
            format!("${}", position + 1)
        } else {
            value
        }
    }

    fn reference(&self, id: ProductionId, position: usize) -> String {
        format!(
            "${}",
            self.reference_name(id, position)
                .map_or((position + 1).to_string(), str::to_owned)
        )
    }

    pub fn action(&self, id: ProductionId, sources: &Sources) -> Checked<Option<String>> {
        let (Some(evaluation), Some(_)) = (self.plan.get(id), self.types) else {
            return Ok(None);
        };
        if self.is_deferred(Symbol::Rule(evaluation.rule)) {
            return Ok(Some(braced(self.new_node(id))));
        }
        let before = self.calls_and_predicates(id, 0, "YARD_REJECT;")?;
        let own = self
            .statements(id)?
            .map(|own| with_line(braced(own), evaluation.action(), sources));
        if before.is_empty() {
            return Ok(own);
        }
        Ok(Some(format!(
            "{{ {} {} }}",
            before.join(" "),
            own.unwrap_or_default()
        )))
    }

    /// The code that sets `$$`.
    fn statements(&self, id: ProductionId) -> Checked<Option<String>> {
        let evaluation = &self.plan[id];
        if Some(evaluation.rule) == self.wrapper {
            let handed_over = |result: Variable| {
                format!(
                    "*{} = {};",
                    result.name,
                    self.value(id, evaluation.steps.len() - 1)
                )
            };
            return Ok(self.result(id).map(handed_over));
        }
        let result = self.value_type(Symbol::Rule(evaluation.rule));
        let Some(action) = evaluation.action() else {
            return Ok(result.map(|result| self.structural(id, evaluation, &spell(result))));
        };
        let code = self.with_references(id, &evaluation.steps, action)?;
        let code = if code.contains('\n') {
            &code
        } else {
            code.trim()
        };
        Ok(Some(match (code::c::is_expression(&action.text), result) {
            (true, Some(_)) => format!("$$ = {};", code::c::operand(code)),
            (true, None) => format!("{};", code::c::operand(code)),
            (false, _) => code::c::closed(code),
        }))
    }

    /// The code with the values of these steps in place of their bindings.
    fn with_references(&self, id: ProductionId, steps: &[Step], action: &Code) -> Checked<String> {
        let mut references = FxHashMap::default();
        for (position, binding) in steps
            .iter()
            .enumerate()
            .filter_map(|(position, step)| Some((position, step.binding.as_ref()?)))
        {
            let names: Vec<&str> = binding
                .text
                .trim_matches(['(', ')'])
                .split(',')
                .map(str::trim)
                .collect();
            if !names.iter().all(|name| code::is_identifier(name)) {
                return Err(Diagnostic::error("C has no such pattern")
                    .at(binding.span)
                    .help("bind a name, or a tuple of names")
                    .into());
            }
            let field = |number: usize| {
                if names.len() == 1 {
                    self.value(id, position)
                } else {
                    format!("{}._{number}", self.whole_value(id, position))
                }
            };
            references.extend(
                names
                    .iter()
                    .enumerate()
                    .map(|(number, &name)| (name, field(number))),
            );
        }
        let mut out = String::new();
        let mut previous = "";
        for piece in code::pieces(&action.text, Language::C) {
            let continues = action.text[piece.start + piece.text.len()..].starts_with(['.', '-']);
            match references.get(piece.text).filter(|_| {
                piece.kind == code::Kind::Word && ![".", "->", "$", "struct"].contains(&previous)
            }) {
                // Bison's names may hold dots and dashes.
                Some(reference) if continues && reference[1..] == *piece.text => {
                    out += &format!("$[{}]", piece.text)
                }
                Some(reference) => out += reference,
                None => out += piece.text,
            }
            previous = if piece.kind == code::Kind::Space {
                previous
            } else {
                piece.text
            };
        }
        Ok(out)
    }

    fn structural(&self, id: ProductionId, evaluation: &Evaluation, result: &str) -> String {
        let value = |position: usize| self.value(id, position);
        let made = |fields: &[String]| format!("$$ = ({result}){{ {} }};", fields.join(", "));
        let slot = |slot: usize, width: usize| {
            if width == 1 {
                String::new()
            } else {
                format!("._{slot}")
            }
        };
        match &evaluation.making {
            Making::Run(_) => unreachable!("the production has an action"),
            Making::Tuple(kept) => match &kept.iter().copied().map(value).collect::<Vec<_>>()[..] {
                [] => made(&["0".to_owned()]),
                [only] => format!("$$ = {only};"),
                several => made(several),
            },
            Making::Build(Build::EmptyList | Build::Absent | Build::Slots(_)) => {
                made(&["0".to_owned()])
            }
            Making::Build(Build::Singleton) => {
                format!("{} YARD_PUSH($$, {});", made(&["0".to_owned()]), value(0))
            }
            Making::Build(Build::Push) => {
                format!("$$ = {}; YARD_PUSH($$, {});", value(0), value(1))
            }
            Making::Build(Build::SameList) => format!("$$ = {};", value(0)),
            Making::Build(Build::Present) => made(&["1".to_owned(), value(0)]),
            &Making::Build(Build::Fill { slot: at, width }) => {
                format!(
                    "$$ = {2}; $${0}.present = 1; $${0}.value = {1};",
                    slot(at, width),
                    value(1),
                    value(0)
                )
            }
            Making::Build(Build::Unpack(filled)) => {
                let unpack = |(at, &is_filled): (usize, &bool)| {
                    format!(
                        "$${0} = {2}{0}{1};",
                        slot(at, filled.len()),
                        if is_filled { ".value" } else { "" },
                        value(0)
                    )
                };
                filled
                    .iter()
                    .enumerate()
                    .map(unpack)
                    .collect::<Vec<_>>()
                    .join(" ")
            }
        }
    }
}

fn braced(statements: String) -> String {
    print::braced(&Text::new(statements, Default::default()))
}

/// C has no empty type, so a part that yields nothing is a `char`.
fn spell(found: &Type) -> String {
    if *found == Type::Unit {
        return "char".to_owned();
    }
    found.spell(Language::C)
}

/// Adds the lists, options and tuples in `found`, each after its parts.
fn add_composites(found: &Type, composites: &mut IndexSet<Type>) {
    match found {
        Type::List(item) | Type::Option(item) => add_composites(item, composites),
        Type::Tuple(parts) => {
            for part in parts.iter() {
                add_composites(part, composites);
            }
        }
        _ => return,
    }
    composites.insert(found.clone());
}

fn fields(composite: &Type) -> Vec<String> {
    match composite {
        Type::List(item) => vec![format!("{} *items", spell(item)), "size_t count".to_owned()],
        Type::Option(item) => vec!["int present".to_owned(), format!("{} value", spell(item))],
        Type::Tuple(parts) => parts
            .iter()
            .enumerate()
            .map(|(number, part)| format!("{} _{number}", spell(part)))
            .collect(),
        _ => Vec::new(),
    }
}
