//! Where values wait: on one stack for each type. And how generated code names those types.

use super::layout::traced;
use crate::code::rust::Derives;
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::RuleId;
use crate::ir::cfg::{Cfg, Symbol};
use crate::ir::plan::Plan;
use crate::ir::types::{Type, Types, Written};
use crate::source::Sources;
use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};

pub struct Stacks<'a> {
    declared: &'a Vocabulary,
    types: &'a Types<'a>,
    /// The type of each stack, by its text.
    stacks: IndexMap<String, Type>,
    of_rules: IndexVec<RuleId, Option<usize>>,
    of_tokens: IndexVec<TerminalId, Option<usize>>,
    /// The user's types, each written out once, so that a mistake in one is one error and leads to
    /// its line.
    aliases: IndexSet<Written>,
    has_aliases: bool,
}

impl<'a> Stacks<'a> {
    pub fn new(
        cfg: &Cfg,
        declared: &'a Vocabulary,
        types: &'a Types<'a>,
        plan: &Plan,
        builds_trees: bool,
    ) -> Self {
        let mut stacks = Stacks {
            declared,
            types,
            stacks: IndexMap::new(),
            of_rules: index_vec::index_vec![None; cfg.grammar.rules.len()],
            of_tokens: index_vec::index_vec![None; declared.terminals.len()],
            aliases: IndexSet::new(),
            has_aliases: !builds_trees,
        };
        for rule in cfg.useful_rules() {
            stacks.of_rules[rule] = stacks.add(types.of_rule(rule));
        }
        let steps = plan.iter().flat_map(|(_, evaluation)| &evaluation.steps);
        for token in steps
            .filter(|step| step.is_used())
            .filter_map(|step| step.symbol.terminal())
        {
            let info = &declared.terminals[token];
            let varies = builds_trees || info.fixed_text().is_none() || info.value_type.is_some();
            if varies && stacks.of_tokens[token].is_none() {
                stacks.of_tokens[token] = stacks.add(types.of_terminal(token));
            }
        }
        stacks
    }

    fn add(&mut self, of: Type) -> Option<usize> {
        if of == Type::Unit {
            return None;
        }
        if self.has_aliases {
            self.add_aliases(&of);
        }
        let entry = self.stacks.entry(of.spell_absolute());
        let number = entry.index();
        entry.or_insert(of);
        Some(number)
    }

    fn add_aliases(&mut self, of: &Type) {
        match of {
            // A type that is known to derive traits is made of the standard ones, spelled right.
            Type::Written(written) if written.facts().derives == Derives::Unknown => {
                self.aliases.insert(written.clone());
            }
            _ => {
                for part in of.parts().iter() {
                    self.add_aliases(part);
                }
            }
        }
    }

    pub fn spell(&self, of: &Type) -> String {
        let alias = |written: &Written| {
            Some(format!(
                "YardType{}<'input>",
                self.aliases.get_index_of(written)?
            ))
        };
        of.spell_absolute_with(&alias)
    }

    pub fn alias_items(&self, sources: &Sources) -> Vec<String> {
        let item = |(number, written): (usize, &Written)| {
            format!(
                "type YardType{number}<'input> = {};",
                traced(written.text(), sources)
            )
        };
        self.aliases.iter().enumerate().map(item).collect()
    }

    /// The type of each stack's values.
    pub fn types(&self) -> Vec<String> {
        self.stacks.values().map(|of| self.spell(of)).collect()
    }

    /// The stack on which the symbol's value waits, unless nothing needs keeping.
    pub fn of(&self, symbol: Symbol) -> Option<usize> {
        match symbol {
            Symbol::Terminal(token) => self.of_tokens[token],
            Symbol::Rule(rule) => self.of_rules[rule],
        }
    }

    /// The value of a symbol that has no stack.
    pub fn constant(&self, symbol: Symbol) -> String {
        match symbol {
            Symbol::Terminal(token) if self.types.of_terminal(token) == Type::Text => {
                format!(
                    "{:?}",
                    self.declared.terminals[token].fixed_text().unwrap_or("")
                )
            }
            _ => "()".to_owned(),
        }
    }
}
