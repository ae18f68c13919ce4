//! Inherited attributes and predicates in C.
//!
//! An LR parser completes a rule before it knows the rule's caller. So a rule with attributes yields a node that holds
//! its items' values, and the caller's action passes that node and the attributes to a function that runs the rule's code.

use super::{spell, Values, Variable};
use crate::backends::bison::with_line;
use crate::diagnostic::Checked;
use crate::grammar::naming::spelled;
use crate::grammar::{code, print, Alternative, Language, RuleId, Text};
use crate::lr::cfg::{ProductionId, Symbol};
use crate::source::Sources;
use serde::Serialize;

#[derive(Serialize)]
pub struct Function {
    node: String,
    signature: String,
    result: Option<String>,
    cases: Vec<Case>,
    /// Two derivations may share a node, so with conflicts it is never freed.
    frees: bool,
}

#[derive(Serialize)]
struct Case {
    number: usize,
    fields: Vec<String>,
    /// Whether it begins with the rule itself, so that a loop can take the place of recursion.
    continues: bool,
    statements: Vec<String>,
}

impl Values<'_> {
    pub(super) fn is_deferred(&self, symbol: Symbol) -> bool {
        symbol.rule().is_some_and(|rule| self.deferred.contains_key(&rule))
    }

    pub(super) fn has_predicates(&self) -> bool {
        self.types.is_some() && self.cfg.grammar.predicates().next().is_some()
    }

    pub(super) fn node_type(&self, rule: RuleId) -> String {
        format!("struct yard_node_{}", self.spelling.rules[rule])
    }

    fn number(&self, id: ProductionId) -> usize {
        self.cfg.productions[id].alternative.unwrap_or(0) + 1
    }

    pub(super) fn field(&self, id: ProductionId, position: usize, node: &str) -> String {
        format!("{node}->as.a{}.v{}", self.number(id), position + 1)
    }

    /// The positions of the items that a node keeps.
    fn kept(&self, id: ProductionId) -> Vec<usize> {
        let production = &self.cfg.productions[id];
        let used =
            self.types.zip(self.cfg.alternative(id)).map(|(types, each)| types.used_items(production.rule, each));
        let items = production.symbols.iter().zip(used.unwrap_or_default()).enumerate();
        let is_kept =
            |symbol: &Symbol, is_used| self.is_deferred(*symbol) || is_used && self.typed.contains_key(symbol);
        items.filter(|(_, (symbol, is_used))| is_kept(symbol, *is_used)).map(|each| each.0).collect()
    }

    pub(super) fn new_node(&self, id: ProductionId) -> String {
        let store = |position| format!(" {} = {};", self.field(id, position, "$$"), self.reference(id, position));
        format!("YARD_NODE($$, {});{}", self.number(id), self.kept(id).into_iter().map(store).collect::<String>())
    }

    fn attributes(&self, rule: RuleId, prefix: &str) -> Vec<Variable> {
        let attribute = |(position, each): (usize, &crate::grammar::Attribute)| {
            let found = self.types.and_then(|types| types.of_attribute(rule, position))?;
            Some(Variable { name: format!("{prefix}{}", each.pattern.text), written: spell(&found) + " " })
        };
        self.cfg.grammar.rules[rule].attributes.iter().enumerate().filter_map(attribute).collect()
    }

    /// The parameters of `yyparse` for an entry point's attributes.
    pub(super) fn entry_attributes(&self, entry: ProductionId) -> Vec<Variable> {
        match self.cfg.productions[entry].symbols[..] {
            [Symbol::Rule(rule)] => self.attributes(rule, ""),
            [_, Symbol::Rule(rule)] => self.attributes(rule, &(spelled(&self.spelling.rules[rule]) + "_")),
            _ => Vec::new(),
        }
    }

    /// The statements that come before an alternative's action: for the items from `first` on, their calls and
    /// predicates in order. `fail` ends the parse.
    pub(super) fn calls_and_predicates(
        &self,
        id: ProductionId,
        alternative: &Alternative,
        first: usize,
        fail: &str,
    ) -> Checked<Vec<String>> {
        let (production, mut statements) = (&self.cfg.productions[id], Vec::new());
        for (position, (item, &symbol)) in alternative.items.iter().zip(&production.symbols).enumerate() {
            if self.is_deferred(symbol) && position >= first {
                let mut arguments = vec![self.stored(id, position)];
                for argument in item.expr.arguments() {
                    arguments.push(self.with_references(id, &alternative.items[..position], argument)?);
                }
                let of_entry = Some(id).filter(|_| Some(production.rule) == self.wrapper);
                arguments.extend(of_entry.into_iter().flat_map(|id| self.entry_attributes(id)).map(|each| each.name));
                if let Some(found) = self.value_type(symbol) {
                    statements.push(format!("{} {};", spell(found), self.value(id, position)));
                    arguments.push(format!("&{}", self.value(id, position)));
                }
                let call = format!("yard_run_{}({})", self.spelling.symbol(symbol), arguments.join(", "));
                statements.push(if self.has_predicates() { format!("if (!{call}) {fail}") } else { call + ";" });
            }
            if let Some(predicate) = &item.predicate {
                let test = self.with_references(id, &alternative.items[..=position], predicate)?;
                statements.push(format!(
                    "if (!({}{})) {fail}",
                    test.trim(),
                    if test.contains("//") { "\n" } else { "" }
                ));
            }
        }
        Ok(statements)
    }

    pub(super) fn function(&self, rule: RuleId, sources: &Sources, splits: bool) -> Checked<Function> {
        let result = self.value_type(Symbol::Rule(rule)).map(spell);
        let attributes = self.attributes(rule, "");
        let case = |(id, alternative): (ProductionId, &Alternative)| {
            let symbols = &self.cfg.productions[id].symbols;
            let continues = symbols.first() == Some(&Symbol::Rule(rule))
                && self.cfg.grammar.rules[rule].forwards_attributes(&alternative.items[0].expr);
            let earlier = result
                .iter()
                .filter(|_| continues)
                .map(|result| format!("{result} yard_1 = yard_value; (void) yard_1;"));
            let mut statements: Vec<String> = earlier.collect();
            statements.extend(self.calls_and_predicates(id, alternative, usize::from(continues), "return 0;")?);
            let own = self.statements(id, alternative)?.map(|own| Text::new(with_result(&own), alternative.span));
            statements.extend(own.map(|own| with_line(print::braced(&own), alternative.code(), sources)));
            let field = |position: usize| format!("{} v{}", spell(&self.typed[&symbols[position]]), position + 1);
            Ok(Case {
                number: self.number(id),
                fields: self.kept(id).into_iter().map(field).collect(),
                continues,
                statements,
            })
        };
        let mut cases: Vec<Case> = self.cfg.alternatives(rule).map(case).collect::<Checked<_>>()?;
        let unused = attributes.iter().map(|each| format!("(void) {};", each.name));
        cases[0].statements.splice(0..0, unused);
        let parameters = attributes.iter().map(|each| format!(", {}{}", each.written, each.name));
        let parameters: String =
            parameters.chain(result.iter().map(|result| format!(", {result} *yard_result"))).collect();
        let node = self.node_type(rule);
        let signature = format!("static int yard_run_{}({node} *yard_node{parameters})", self.spelling.rules[rule]);
        Ok(Function { node, signature, result, cases, frees: !splits })
    }
}

/// Code for a function, where Bison does not know `$$`.
fn with_result(statements: &str) -> String {
    let mut out = String::new();
    for piece in code::pieces(statements, Language::C) {
        match out.strip_suffix('$').filter(|_| piece.text == "$") {
            Some(before) => out = format!("{before}yard_value"),
            None => out += piece.text,
        }
    }
    out
}
