//! A grammar that brings its own `merge`. Its parser works as one written for Elkhound does: the
//! actions of all derivations run at once, and the grammar's functions share and join their values.

use super::Notation;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::{Grammar, RuleId};
use crate::ir::cfg::Symbol;

/// Drops the predicates that only repeat the `keep` of their item. Elkhound runs that itself, before
/// it merges.
pub fn leave_tests_to_keep(grammar: &mut Grammar) {
    let ids = grammar.rule_ids();
    let keeps = grammar.elkhound.iter().filter(|each| each.name() == "keep");
    let tested: Vec<RuleId> = keeps
        .filter_map(|each| ids.get(each.symbol.text.as_str()).copied())
        .collect();
    let alternatives = grammar
        .rules
        .iter_mut()
        .flat_map(|rule| &mut rule.alternatives);
    for alternative in alternatives {
        match &mut alternative.items[..] {
            [only] if only.expr.rule().is_some_and(|rule| tested.contains(&rule)) => {
                only.predicate = None
            }
            _ => {}
        }
    }
}

impl Notation<'_> {
    /// The `generated` functions of a symbol, where the grammar's own functions replace those of
    /// the same names.
    pub(super) fn functions(&self, symbol: Symbol, mut generated: Vec<String>) -> Vec<String> {
        let name = match symbol {
            Symbol::Rule(rule) => self.cfg.grammar.name(rule).text.as_str(),
            Symbol::Terminal(token) => self.cfg.vocabulary.terminals[token].terminal.text(),
        };
        for own in self
            .cfg
            .grammar
            .elkhound
            .iter()
            .filter(|each| each.symbol.text == name)
        {
            generated.retain(|each| each.split('(').next() != Some(own.name()));
            generated.push(own.text.text.trim().to_owned());
        }
        generated
    }

    /// Refuses values that yard's code would free, or would compute later.
    pub(super) fn check_sharing(&self, is_owned: impl Fn(Symbol) -> bool) -> Checked<()> {
        let grammar = &self.cfg.grammar;
        let Some(function) = grammar.elkhound.first() else {
            return Ok(());
        };
        for production in self.cfg.written() {
            let rule = &grammar.rules[production.rule];
            let (cause, way_out) = if !rule.attributes.is_empty() {
                ("this has attributes", "do without them")
            } else if production.symbols.iter().any(|&each| is_owned(each)) {
                (
                    "this has values that the parser frees",
                    "give each value a type of one word",
                )
            } else {
                continue;
            };
            let error = Diagnostic::error("these values cannot be shared among derivations")
                .label(rule.name.span, cause)
                .label(
                    function.symbol.span,
                    "and this makes all derivations' actions run",
                )
                .help(format!("{way_out}, or remove the `%elkhound` lines"));
            return Err(error.into());
        }
        Ok(())
    }
}
