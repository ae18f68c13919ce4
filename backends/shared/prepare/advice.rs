//! What to do about a conflict, for a target that takes only LR(1) grammars.

use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::backends::shared::prepare::Prepared;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::Origin;
use crate::ir::cfg::Cfg;
use crate::lower::{lower, Pass};
use indexmap::IndexSet;

/// Each attempt builds the tables again.
const MOST_ATTEMPTS: usize = 4;

impl Prepared {
    /// The help for a message about a conflict. `explorers` names the targets that have a GLR
    /// parser.
    pub fn conflict_advice(&self, resolved: &ResolvedAutomaton, explorers: &str) -> String {
        match self.rules_to_inline(resolved) {
            Some(rules) => format!("mark {rules} as `%inline`, which keeps the language and removes the conflict"),
            None => format!(
                "use {explorers}, to explore both ways; precedence or `%conflicts yacc ;` would keep one way, which may lose sentences"
            ),
        }
    }

    /// Finds rules whose inlining leaves no conflict: one of the rules in the conflicts, or else
    /// all of them.
    fn rules_to_inline(&self, resolved: &ResolvedAutomaton) -> Option<String> {
        let competing = resolved
            .conflicts
            .iter()
            .flat_map(|conflict| &conflict.reductions);
        let rules = competing.map(|&id| &self.cfg.grammar.rules[self.cfg.productions[id].rule]);
        let names: IndexSet<&str> = rules
            .filter(|rule| rule.origin == Origin::Written)
            .map(|rule| rule.name.text.as_str())
            .collect();
        let names: Vec<&str> = names.into_iter().collect();
        // Precedence could act otherwise on the new alternatives.
        if names.is_empty()
            || names.len() > MOST_ATTEMPTS
            || !self.source.disambiguation.precedence.is_empty()
        {
            return None;
        }
        let helps = |inlined: &&[&str]| {
            let mut grammar = self.source.clone();
            for rule in &mut grammar.rules {
                rule.is_inline |= inlined.contains(&rule.name.text.as_str());
            }
            let vocabulary = Vocabulary::of(&grammar);
            let cfg = lower(grammar, Pass::BNF).and_then(|lowered| Cfg::new(lowered, vocabulary));
            cfg.and_then(|cfg| ResolvedAutomaton::new(&cfg)?.is_lr1(&cfg))
                .unwrap_or(false)
        };
        let found = names.chunks(1).chain([&names[..]]).find(helps)?;
        Some(
            found
                .iter()
                .map(|name| format!("`{name}`"))
                .collect::<Vec<_>>()
                .join(" and "),
        )
    }
}
