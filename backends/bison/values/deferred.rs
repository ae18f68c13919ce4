//! Inherited attributes and predicates in C.
//!
//! An LR parser completes a rule before it knows the rule's caller. So a rule with attributes
//! yields a node that holds its items' values, and the caller's action passes that node and the
//! attributes to a function that runs the rule's code.

use super::{braced, spell, Values, Variable};
use crate::backends::bison::with_line;
use crate::code;
use crate::diagnostic::Checked;
use crate::grammar::naming::spelled;
use crate::grammar::RuleId;
use crate::ir::cfg::{ProductionId, Symbol};
use crate::ir::plan::Turn;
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
        symbol
            .rule()
            .is_some_and(|rule| self.deferred.contains_key(&rule))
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
        let steps = self.plan[id].steps.iter().enumerate();
        let kept = steps.filter(|(_, step)| {
            self.is_deferred(step.symbol) || step.is_used() && self.typed.contains_key(&step.symbol)
        });
        kept.map(|(position, _)| position).collect()
    }

    pub(super) fn new_node(&self, id: ProductionId) -> String {
        let store = |position| {
            format!(
                " {} = {};",
                self.field(id, position, "$$"),
                self.reference(id, position)
            )
        };
        format!(
            "YARD_NODE($$, {});{}",
            self.number(id),
            self.kept(id).into_iter().map(store).collect::<String>()
        )
    }

    fn attributes(&self, rule: RuleId, prefix: &str) -> Vec<Variable> {
        let attribute = |(position, each): (usize, &crate::grammar::Attribute)| {
            let found = self
                .types
                .and_then(|types| types.of_attribute(rule, position))?;
            Some(Variable {
                name: format!("{prefix}{}", each.pattern.text),
                written: spell(&found) + " ",
            })
        };
        self.cfg.grammar.rules[rule]
            .attributes
            .iter()
            .enumerate()
            .filter_map(attribute)
            .collect()
    }

    /// The parameters of `yyparse` for an entry point's attributes.
    pub(super) fn entry_attributes(&self, entry: ProductionId) -> Vec<Variable> {
        match self.cfg.productions[entry].symbols[..] {
            [Symbol::Rule(rule)] => self.attributes(rule, ""),
            [_, Symbol::Rule(rule)] => {
                self.attributes(rule, &(spelled(&self.spelling.rules[rule]) + "_"))
            }
            _ => Vec::new(),
        }
    }

    /// The statements that come before an alternative's action: for the steps from `first` on,
    /// their calls and predicates in order. `fail` ends the parse.
    pub(super) fn calls_and_predicates(
        &self,
        id: ProductionId,
        first: usize,
        fail: &str,
    ) -> Checked<Vec<String>> {
        let steps = &self.plan[id].steps;
        let mut statements = Vec::new();
        for (position, step) in steps.iter().enumerate() {
            if self.is_deferred(step.symbol) && position >= first {
                let mut arguments = vec![self.stored(id, position)];
                for argument in &step.arguments {
                    arguments.push(self.with_references(id, &steps[..position], &argument.code)?);
                }
                if Some(self.plan[id].rule) == self.wrapper {
                    arguments.extend(self.entry_attributes(id).into_iter().map(|each| each.name));
                }
                if let Some(found) = self.value_type(step.symbol) {
                    statements.push(format!("{} {};", spell(found), self.value(id, position)));
                    arguments.push(format!("&{}", self.value(id, position)));
                }
                let call = format!(
                    "yard_run_{}({})",
                    self.spelling.symbol(step.symbol),
                    arguments.join(", ")
                );
                statements.push(if self.has_predicates {
                    format!("if (!{call}) {fail}")
                } else {
                    call + ";"
                });
            }
            if let Some(predicate) = &step.predicate {
                let test = self.with_references(id, &steps[..=position], predicate)?;
                statements.push(format!("if (!({})) {fail}", code::c::closed(test.trim())));
            }
        }
        Ok(statements)
    }

    fn case(&self, id: ProductionId, result: Option<&str>, sources: &Sources) -> Checked<Case> {
        let evaluation = &self.plan[id];
        let continues = evaluation.turn == Turn::Again;
        let mut statements = Vec::new();
        if let Some(result) = result.filter(|_| continues) {
            statements.push(format!("{result} yard_1 = yard_value; (void) yard_1;"));
        }
        statements.extend(self.calls_and_predicates(id, usize::from(continues), "return 0;")?);
        if let Some(own) = self.statements(id)? {
            // In a function Bison does not know `$$`.
            statements.push(with_line(
                braced(code::c::with_result(&own, "yard_value")),
                evaluation.action(),
                sources,
            ));
        }
        let field = |position: usize| {
            format!(
                "{} v{}",
                spell(&self.typed[&evaluation.steps[position].symbol]),
                position + 1
            )
        };
        Ok(Case {
            number: self.number(id),
            fields: self.kept(id).into_iter().map(field).collect(),
            continues,
            statements,
        })
    }

    pub(super) fn function(
        &self,
        rule: RuleId,
        sources: &Sources,
        splits: bool,
    ) -> Checked<Function> {
        let result = self.value_type(Symbol::Rule(rule)).map(spell);
        let attributes = self.attributes(rule, "");
        let cases = self.cfg.productions_of[rule]
            .iter()
            .map(|&id| self.case(id, result.as_deref(), sources));
        let mut cases: Vec<Case> = cases.collect::<Checked<_>>()?;
        let unused = attributes
            .iter()
            .map(|each| format!("(void) {};", each.name));
        cases[0].statements.splice(0..0, unused);
        let parameters = attributes
            .iter()
            .map(|each| format!(", {}{}", each.written, each.name));
        let parameters: String = parameters
            .chain(
                result
                    .iter()
                    .map(|result| format!(", {result} *yard_result")),
            )
            .collect();
        let node = self.node_type(rule);
        let signature = format!(
            "static int yard_run_{}({node} *yard_node{parameters})",
            self.spelling.rules[rule]
        );
        Ok(Function {
            node,
            signature,
            result,
            cases,
            frees: !splits,
        })
    }
}
