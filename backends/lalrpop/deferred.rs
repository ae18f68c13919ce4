//! Inherited attributes. A rule that has some yields a boxed function of them, which its caller's action calls.
//!
//! A left-recursive rule yields a first function and a list of steps, so that a long list needs no deep recursion.
//! LALRPOP cannot write `dyn FnOnce() + 'input`, so the functions keep copies of token texts. Where they would borrow
//! from the input all the same, their types get names, which the user defines.

use super::{embedded, Writer};
use crate::analysis::types::{Type, Types};
use crate::backends::rust::{attribute_type, is_exclusive, mentions_span, pattern, structural};
use crate::diagnostic::Diagnostic;
use crate::grammar::{self, Alternative, Language, RuleId, Text};
use crate::lr::cfg::{Cfg, ProductionId, Symbol};

const INPUT: &str = "'input";

/// Whether some function would hold, take or give a borrow of the input that a copied text cannot stand in for.
pub fn borrow_input(cfg: &Cfg, types: &Types) -> bool {
    let borrows = |rule: RuleId| {
        let attributes = (0..cfg.grammar.rules[rule].attributes.len()).filter_map(|at| types.of_attribute(rule, at));
        let is_declared = |at: &usize| cfg.grammar.rules[rule].attributes[*at].declared_type.is_some();
        let mut declared = (0..cfg.grammar.rules[rule].attributes.len()).filter(is_declared);
        let items =
            cfg.alternatives(rule).flat_map(|(_, each)| &each.items).filter_map(|item| types.of_expr(&item.expr));
        types.of_rule(rule).spell(Language::Rust).contains(INPUT)
            || declared.any(|at| attribute_type(types, rule, at).is_ok_and(|written| written.contains(INPUT)))
            || attributes.chain(items).any(|found| names_input(&found))
    };
    cfg.useful_rules().filter(|&rule| !cfg.grammar.rules[rule].attributes.is_empty()).any(borrows)
}

fn names_input(found: &Type) -> bool {
    match found {
        Type::Unit | Type::Text => false,
        Type::Written(text) => text.contains(INPUT),
        Type::List(item) | Type::Option(item) => names_input(item),
        Type::Tuple(parts) => parts.iter().any(names_input),
    }
}

/// `value` with copies in place of its texts or, if `lends`, such a value with texts again. `None` if it has none.
fn converted(found: &Type, value: &str, lends: bool) -> Option<String> {
    let each = |item: &Type| converted(item, "item", lends);
    let (list, option) = if lends { ("iter_mut()", ".as_mut()") } else { ("into_iter()", "") };
    Some(match found {
        Type::Text if lends => format!("{value}.as_str()"),
        Type::Text => format!("{value}.to_owned()"),
        Type::List(item) => format!("{value}.{list}.map(|item| {}).collect::<Vec<_>>()", each(item)?),
        Type::Option(item) => format!("{value}{option}.map(|item| {})", each(item)?),
        Type::Tuple(parts) if found.spell(Language::Rust).contains(INPUT) => {
            // A part that is no text is lent by moving it out of an option.
            let part = |(at, part): (usize, &Type)| {
                let field = format!("{value}.{at}");
                converted(part, &field, lends).unwrap_or(if lends {
                    format!("{field}.take().unwrap()")
                } else {
                    format!("Some({field})")
                })
            };
            format!("({})", parts.iter().enumerate().map(part).collect::<Vec<_>>().join(", "))
        }
        _ => return None,
    })
}

impl Writer<'_> {
    fn source(&self, rule: RuleId) -> &grammar::Rule {
        &self.original.rules[self.sources[rule]]
    }

    pub(super) fn is_deferred(&self, rule: RuleId) -> bool {
        !self.source(rule).attributes.is_empty()
    }

    pub(super) fn involves_attributes(&self, id: ProductionId) -> bool {
        let production = &self.cfg.productions[id];
        production.rules().chain([production.rule]).any(|rule| self.is_deferred(rule))
    }

    fn is_step(&self, id: ProductionId) -> bool {
        let production = &self.cfg.productions[id];
        let forwards = |each: &Alternative| self.source(production.rule).forwards_attributes(&each.items[0].expr);
        production.symbols.first() == Some(&Symbol::Rule(production.rule))
            && self.is_deferred(production.rule)
            && self.cfg.alternative(id).is_some_and(forwards)
            && self.cfg.entry_rules().all(|entry| entry != production.rule)
    }

    fn has_steps(&self, rule: RuleId) -> bool {
        self.cfg.productions_of[rule].iter().any(|&id| self.is_step(id))
    }

    fn attribute_types(&self, rule: RuleId) -> Vec<String> {
        let written = |position: usize| {
            let written = attribute_type(self.types?, self.sources[rule], position).ok()?;
            Some(if self.aliases.is_some() { written } else { written.replace("&'input ", "&") })
        };
        (0..self.source(rule).attributes.len()).filter_map(written).collect()
    }

    fn value_type(&self, rule: RuleId) -> String {
        self.types.map_or(Type::Unit, |types| types.of_rule(self.sources[rule])).spell(Language::Rust)
    }

    fn returned_type(&self, rule: RuleId) -> String {
        let value = self.value_type(rule);
        self.original
            .error_type
            .as_ref()
            .map_or(value.clone(), |failure| format!("::std::result::Result<{value}, {}>", failure.text))
    }

    fn written_function_type(&self, rule: RuleId, bound: &str) -> String {
        let (attributes, returned) = (self.attribute_types(rule).join(", "), self.returned_type(rule));
        let first = format!("Box<dyn FnOnce({attributes}) -> {returned}{bound}>");
        match self.has_steps(rule) {
            true => {
                format!("({first}, Vec<Box<dyn FnOnce({}, {attributes}) -> {returned}{bound}>>)", self.value_type(rule))
            }
            false => first,
        }
    }

    pub(super) fn function_type(&self, rule: RuleId) -> String {
        match &self.aliases {
            Some(aliases) => format!("{}<{INPUT}>", aliases[&rule]),
            None => self.written_function_type(rule, ""),
        }
    }

    pub(super) fn alias_definitions(&self, messages: &mut Vec<Diagnostic>) -> Vec<String> {
        let aliases = self.aliases.iter().flatten();
        messages.extend(aliases.clone().next().map(|(&rule, _)| {
            let warning = Diagnostic::warning(
                "LALRPOP cannot write the types of rules that have attributes and borrow from the input",
            );
            warning
                .at(self.source(rule).name.span)
                .help("copy the `type` lines of the first comment to the module that includes the parser")
        }));
        let define = |(&rule, name): (&RuleId, &String)| {
            format!("pub type {name}<{INPUT}> = {};", self.written_function_type(rule, &format!(" + {INPUT}")))
        };
        aliases.map(define).collect()
    }

    /// The value of the rule whose function is in `variable`.
    fn call(&self, rule: RuleId, variable: &str, arguments: Vec<String>) -> String {
        let question = if self.original.error_type.is_some() { "?" } else { "" };
        let kinds = self.source(rule).attributes.iter().zip(self.attribute_types(rule));
        let pass = |argument: &str, is_exclusive: bool, is_kept: bool| match (is_exclusive, is_kept) {
            (true, _) => format!("&mut *({argument})"),
            (false, true) => format!("Clone::clone(&{argument})"),
            (false, false) => argument.to_owned(),
        };
        let (mut passed, mut again) = (Vec::new(), Vec::new());
        for (position, (argument, (attribute, written))) in arguments.iter().zip(kinds).enumerate() {
            passed.push(pass(argument, is_exclusive(&written), attribute.threaded));
            again.push(pass(&format!("yard_arguments.{position}"), is_exclusive(&written), true));
        }
        let (passed, again) = (passed.join(", "), again.join(", "));
        match self.has_steps(rule) {
            false => format!("{variable}({passed}){question}"),
            true => format!(
                "{{ let yard_arguments: ({},) = ({passed},); let mut value = ({variable}.0)({again}){question}; \
                 for step in {variable}.1 {{ value = step(value, {again}){question}; }} value }}",
                self.attribute_types(rule).join(", ")
            ),
        }
    }

    /// An alternative of a rule with attributes, or one that calls such a rule.
    pub(super) fn deferring(&self, id: ProductionId, alternative: &Alternative, result: &str) -> String {
        let (production, types) = (&self.cfg.productions[id], self.types.expect("attributes are values"));
        let (rule, is_step) = (production.rule, self.is_step(id));
        let used = types.used_items(self.sources[rule], alternative);
        let own: Vec<String> = (0..self.source(rule).attributes.len()).map(|at| format!("yard_a{at}")).collect();
        let (mut words, mut before, mut statements, mut values) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut parameters: Vec<String> =
            self.source(rule).attributes.iter().map(|each| pattern(&each.pattern)).collect();
        for (position, (item, &symbol)) in alternative.items.iter().zip(&production.symbols).enumerate() {
            let (name, callee) =
                (format!("yard_v{position}"), symbol.rule().filter(|&callee| self.is_deferred(callee)));
            let written = self.symbol(symbol, rule);
            words.push(if used[position] || callee.is_some() { format!("<{name}:{written}>") } else { written });
            let mut value = self.operators.adapted(symbol, &name, &|symbol, variable| self.unwrapped(symbol, variable));
            match callee {
                Some(_) if is_step && position == 0 => value = "yard_earlier".to_owned(),
                Some(callee) => {
                    let mut arguments: Vec<String> =
                        item.expr.arguments().iter().map(|each| embedded(&each.text)).collect();
                    // A step from one copy of a rule to another has none written.
                    if arguments.is_empty() {
                        (arguments, parameters) = (own.clone(), own.clone());
                    }
                    statements.extend(item.expr.arguments().iter().flat_map(|each| self.header.needed_by(each)));
                    statements.push(format!("let {name} = {};", self.call(callee, &name, arguments)));
                    value.clone_from(&name);
                }
                None if used[position] && self.is_deferred(rule) => {
                    let found = types.of_expr(&self.source_expr(&item.expr, symbol)).filter(|_| self.aliases.is_none());
                    let convert = |value: &str, lends| converted(found.as_ref()?, value, lends);
                    let kept = convert(&value, false).unwrap_or(value);
                    before.extend((kept != name).then(|| format!("let mut {name} = {kept}; ")));
                    value = convert(&name, true).unwrap_or(name.clone());
                }
                None => {}
            }
            let binding = item.binding.as_ref().filter(|_| used[position]);
            match binding {
                // The value of an alternative with no action needs the item as well.
                Some(binding)
                    if alternative.code().is_none() && !item.omitted && !types.discards(self.sources[rule]) =>
                {
                    statements.push(format!("let {name} = {value}; let {} = Clone::clone(&{name});", pattern(binding)));
                    value = name;
                }
                Some(binding) => statements.push(format!("let {} = {value};", pattern(binding))),
                None => {}
            }
            values.push(value);
        }
        let discards = types.discards(self.sources[rule]);
        let plain =
            Text::new(if discards { "()".to_owned() } else { structural(alternative, &values) }, alternative.span);
        let action = alternative.code().unwrap_or(&plain);
        if mentions_span(action) {
            words = [vec!["<yard_start:@L>".to_owned()], words, vec!["<yard_end:@R>".to_owned()]].concat();
            statements.push("let yard_span = yard_start.min(yard_end)..yard_end;".to_owned());
        }
        let mut seen = self.header.needed_by(action);
        statements.retain(|statement| !seen.contains(statement) && (seen.push(statement.clone()), true).1);
        let body = self.body(statements, action, discards);
        words.push(match self.is_deferred(rule) {
            true => format!("=> {{ {}{} }}", before.concat(), self.function(id, parameters, body)),
            false => self.yielding(body, result),
        });
        words.join(" ")
    }

    /// The item as the grammar with the types has it.
    fn source_expr(&self, expr: &grammar::Expr, symbol: Symbol) -> grammar::Expr {
        symbol
            .rule()
            .map_or(expr.clone(), |rule| grammar::Expr::call(&self.source(rule).name.text, Vec::new(), expr.span))
    }

    fn function(&self, id: ProductionId, parameters: Vec<String>, body: String) -> String {
        let rule = self.cfg.productions[id].rule;
        let typed =
            parameters.iter().zip(self.attribute_types(rule)).map(|(name, written)| format!("{name}: {written}"));
        let earlier = self.is_step(id).then(|| format!("yard_earlier: {}", self.value_type(rule)));
        let parameters = earlier.into_iter().chain(typed).collect::<Vec<_>>().join(", ");
        let body = if self.original.error_type.is_some() { format!("{{ Ok({body}) }}") } else { body };
        let boxed = format!("Box::new(move |{parameters}| -> {} {body})", self.returned_type(rule));
        match (self.is_step(id), self.has_steps(rule)) {
            (true, _) => format!("let mut yard_v0 = yard_v0; yard_v0.1.push({boxed}); yard_v0"),
            (false, true) => format!("({boxed}, Vec::new())"),
            (false, false) => boxed,
        }
    }
}
