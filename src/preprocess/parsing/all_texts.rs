//! Parses output that depends on the configuration, and reports what the parse finds.

use super::edits::Edits;
use super::filters::{Filters, TooLarge};
use super::lexing::Lexing;
use super::parser::{self, Input, Outcome, Stopped};
use super::unrun::{self, Chosen, Findings};
use super::{expected, recovery, tree_builder, Job, Parsed, Trees};
use crate::diagnostic::{one_of_several_trees, Diagnostic};
use crate::interpret::unrun::Question;
use crate::limits::Limit;
use crate::preprocess::bdd::{Cond, ALWAYS, NEVER};
use crate::preprocess::failures;
use crate::preprocess::unit::{too_intricate, Unit};
use std::mem::take;

/// The tree leaves out the failed configurations if the condition of the others has at most this
/// many nodes.
const SMALL_VERDICT: usize = 64;

impl<'t> Job<'_, 't> {
    pub(super) fn parse_all_texts(&self, unit: &mut Unit) -> Parsed<'t> {
        let Stopped(limit, offset) = match self.parse_within_limits(unit) {
            Ok(parsed) => return parsed,
            Err(stopped) => stopped,
        };
        let error = if limit == Limit::ForestSize && !unit.conditions.bdd.is_full() {
            let most = self.parser.limits[limit];
            Diagnostic::error(format!("the forest is larger than the limit of {most}")).past(limit)
        } else {
            too_intricate()
        };
        let place = self.output.place(&(offset..offset + 1), &unit.texts);
        unit.give_up(error.at(place.span()));
        Parsed::default()
    }

    fn parse_within_limits(&self, unit: &mut Unit) -> Result<Parsed<'t>, Stopped> {
        let parser = self.parser;
        let input = Input {
            output: self.output,
            lexing: &Lexing::new(parser.dfa.borrowed()),
            tables: &self.tables,
            limits: &parser.limits,
            builds_forest: self.wants_tree() || !parser.unrun.is_empty() || parser.macros.is_some(),
        };
        let mut edits = Edits::default();
        let mut outcome = parser::parse(input, &edits, &mut unit.conditions.bdd)?;
        let ended = &unit.failures.conds;
        if self.request.recovers {
            (outcome, edits) = recovery::recover(input, outcome, &mut unit.conditions, ended)?;
        } else {
            expected::complete(input, &mut outcome.errors, &mut unit.conditions, ended);
        }
        let accepted = self.report_syntax_errors(&mut outcome, edits, unit);
        let bdd = &mut unit.conditions.bdd;
        let parsed = bdd.any(outcome.roots.iter().map(|root| root.cond));
        let cond = bdd.and(parsed, accepted);
        let at_end = |limit| Stopped(limit, self.output.text.trim_end().len().saturating_sub(1));
        let (mut trees, mut findings) = (Trees::None, Findings::default());
        if input.builds_forest && cond != NEVER {
            let chosen = self.choose(outcome, cond, &mut findings, unit);
            trees = chosen.map_err(|TooLarge| at_end(Limit::ForestSize))?;
            self.report(findings.errors, unit);
        }
        if unit.conditions.bdd.is_full() {
            return Err(at_end(Limit::Configurations));
        }
        let mut assumptions = findings.assumptions;
        assumptions.retain(|&(_, cond)| !unit.has_failed(cond));
        for (_, cond) in &mut assumptions {
            *cond = unit.conditions.bdd.within(*cond, accepted);
        }
        assumptions.sort_by_key(|(assumption, _)| assumption.span.start);
        Ok(Parsed { trees, assumptions })
    }

    /// Reports the errors of a parse and those that recovery has repaired. Returns the
    /// configurations that may have a tree, which include the repaired ones.
    fn report_syntax_errors(&self, outcome: &mut Outcome, edits: Edits, unit: &mut Unit) -> Cond {
        let (matches, bdd) = (&mut outcome.unrun, &mut unit.conditions.bdd);
        let unknown_actions = unrun::take_unknown_actions(matches, &self.parser.unrun, bdd);
        self.report(unknown_actions, unit);
        let after = unit.failures.conds.len();
        self.report(take(&mut outcome.errors), unit);
        let (ended, bdd) = (&unit.failures.conds, &mut unit.conditions.bdd);
        let accepted = failures::accepted(ended, SMALL_VERDICT, bdd).unwrap_or(ALWAYS);
        for edit in edits.0 {
            let message = self.message(unit, &edit.error, edit.cond, Some(&edit.repair));
            unit.fail_after(after, edit.cond, message);
        }
        accepted
    }

    /// Chooses a derivation for each configuration of `cond`, and finds the code that those rest on.
    fn choose(
        &self,
        outcome: Outcome,
        cond: Cond,
        findings: &mut Findings,
        unit: &mut Unit,
    ) -> Result<Trees<'t>, TooLarge> {
        let (mut forest, mut leaves) = (outcome.forest, outcome.leaves);
        let (unrun, macros) = (&self.parser.unrun, &self.parser.macros);
        let bdd = &mut unit.conditions.bdd;
        let mut filters = Filters {
            forest: &mut forest,
            tables: &self.tables,
            bdd,
            budget: self.parser.limits[Limit::ForestSize],
        };
        let root = filters.keep_preferred_tokens(&outcome.roots, &leaves)?;
        // A verdict rests on no predicate where some derivation has none.
        let decisive = match self.wants_tree() || !unrun.has_checks() || macros.is_some() {
            true => ALWAYS,
            false => !unrun::free_of_checks(filters.forest, root, unrun, filters.bdd),
        };
        let (mut root, ambiguity) = filters.keep_one(root, cond, outcome.has_split_scopes)?;
        if !unrun.is_empty() {
            let chosen = Chosen::new(&forest, &leaves, root);
            findings.add(unrun.assumptions(Question::Tree, &[], None), ALWAYS, bdd);
            unrun::add_matches(outcome.unrun, Some(&chosen), unrun, findings, bdd);
        }
        if let Some((node, rule)) = ambiguity.filter(|_| self.wants_tree()) {
            let rule = self.tables.rule_name(rule).unwrap_or_default();
            let place = self.span(unit, &leaves.first_token(&forest, node));
            unit.warnings.push(one_of_several_trees(rule, place));
        }
        let mut tables = self.tables;
        if let Some(compiled) = macros {
            let parts = (&mut forest, &mut leaves);
            let Some(expanded) = self.expand(compiled, parts, (root, cond), findings, unit) else {
                return Ok(Trees::None);
            };
            (root, tables) = (expanded, compiled.core_tables.borrowed());
        }
        let bdd = &mut unit.conditions.bdd;
        if unrun.has_checks() {
            Chosen::new(&forest, &leaves, root).add_checks(unrun, decisive, findings, bdd);
        }
        Ok(match self.wants_tree() {
            true => Trees::All(tree_builder::build(
                forest, leaves, root, cond, &tables, bdd,
            )),
            false => Trees::None,
        })
    }
}
