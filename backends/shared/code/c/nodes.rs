//! The code of deferred rules. The parser's action for such a rule builds a node of its items. The
//! caller's action then passes that node and the attributes to a function that runs the rule's
//! code.

use super::actions::Site;
use super::body::Body;
use super::{Host, Values, Variable};
use crate::code;
use crate::diagnostic::Checked;
use crate::grammar::{Build, RuleId};
use crate::ir::cfg::{ProductionId, Symbol};
use crate::ir::plan::LeftRecursion;
use crate::source::Sources;
use serde::Serialize;

/// What each of Bison's macros becomes inside such a function. Those that steer error recovery run
/// when the node is built.
const MACROS: [(&str, &str); 5] = [
    ("YYABORT", "return YARD_ABORTED"),
    ("YYACCEPT", "return YARD_ACCEPTED"),
    ("YYERROR", "return YARD_FAILED"),
    ("yyerrok", "(void) 0"),
    ("yyclearin", "(void) 0"),
];

#[derive(Serialize)]
pub struct Function {
    signature: String,
    parameters: Vec<String>,
    /// The alternatives that begin with the rule itself, so that a loop can take the place of
    /// recursion.
    turns: Vec<usize>,
    cases: Vec<Case>,
    drop: Option<String>,
}

#[derive(Serialize)]
struct Case {
    number: usize,
    statements: Vec<String>,
}

impl Values<'_> {
    pub(super) fn new_node(&self, id: ProductionId, items: &[String]) -> Body {
        let evaluation = &self.plan[id];
        let pool = if self.host == Host::Elkhound {
            "&yard_nodes, "
        } else {
            ""
        };
        let node = format!("yard_new_node({pool}{}, {})", id.index(), items.len());
        let mut statements = Vec::new();
        let continues = self
            .cfg
            .alternative(id)
            .and_then(|each| each.build())
            .is_some_and(Build::continues);
        for (position, (step, item)) in evaluation.steps.iter().zip(items).enumerate() {
            if self.is_deferred(step.symbol) && continues && position == 0 {
                statements.push(format!("yard_extend($$, {item});"));
            } else if self.is_deferred(step.symbol) {
                statements.push(format!("yard_attach($$, {position}, {item});"));
            } else if let Some(member) = self.member(step.symbol) {
                let drop = self.drop_function(step.symbol).unwrap_or("NULL");
                statements.push(format!(
                    "yard_keep($$, {position}, {drop})->{member} = {item};"
                ));
            }
        }
        for word in ["yyerrok", "yyclearin"] {
            if evaluation
                .action()
                .is_some_and(|action| action.facts().reads(word))
            {
                statements.push(format!("{word};"));
            }
        }
        match statements.is_empty() {
            true => Body::value(node),
            false => Body::Steps(format!("$$ = {node}; {}", statements.join(" "))),
        }
    }

    /// The parameters of `yyparse` that the code of some node names, as in a call of `yyerror`.
    pub(super) fn find_context(&self) -> Vec<Variable> {
        let scanner = Variable {
            name: "scanner".to_owned(),
            written: "void *".to_owned(),
        };
        let mut all: Vec<Variable> = std::iter::once(scanner)
            .chain(self.entries().filter_map(|entry| self.result(entry)))
            .collect();
        let rules = || {
            self.deferral
                .rules
                .iter()
                .map(|&rule| &self.cfg.grammar.rules[rule])
        };
        all.retain(|variable| {
            let is_attribute = rules()
                .flat_map(|rule| &rule.attributes)
                .any(|each| each.pattern.text == variable.name);
            let mut actions = rules()
                .flat_map(|rule| &rule.alternatives)
                .filter_map(|each| each.code());
            self.host == Host::Bison
                && !is_attribute
                && actions.any(|action| action.facts().reads(&variable.name))
        });
        all
    }

    fn case(&self, id: ProductionId, sources: Option<&Sources>) -> Checked<Case> {
        let action = self.code(id, Site::Node)?;
        let mut statements = action.preparation;
        if let Some(body) = action.body {
            let own = self.block(id, &body, sources);
            let of = self.typed.get(&Symbol::Rule(self.plan[id].rule));
            let place = of.map_or("$$".to_owned(), |of| {
                format!("yard_result->value.{}", self.members[of])
            });
            let in_function = |word: &str| {
                MACROS
                    .iter()
                    .find(|each| each.0 == word)
                    .map(|each| each.1.to_owned())
            };
            statements.push(code::replace_words(
                &code::c::with_result(&own, &place),
                self.language,
                in_function,
            ));
        }
        Ok(Case {
            number: id.index(),
            statements,
        })
    }

    pub(super) fn function(&self, rule: RuleId, sources: Option<&Sources>) -> Checked<Function> {
        let productions = &self.cfg.productions_of[rule];
        let parameters: Vec<Variable> = self
            .context
            .iter()
            .cloned()
            .chain(self.attributes(rule, ""))
            .collect();
        let declared: String = parameters
            .iter()
            .map(|each| format!(", {}{}", each.written, each.name))
            .collect();
        Ok(Function {
            signature: format!(
                "static int yard_run_{}(struct yard_item *yard_whole{declared})",
                self.names[rule]
            ),
            parameters: parameters.into_iter().map(|each| each.name).collect(),
            turns: productions
                .iter()
                .filter(|&&id| self.plan[id].recursion == LeftRecursion::Again)
                .map(|id| id.index())
                .collect(),
            cases: productions
                .iter()
                .map(|&id| self.case(id, sources))
                .collect::<Checked<_>>()?,
            drop: self.drop_function(Symbol::Rule(rule)).map(str::to_owned),
        })
    }
}
