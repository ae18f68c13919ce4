//! Syntax macros in an input with several configurations.

mod expander;

use super::forest::{choice, present, Forest, Leaves};
use super::graft::graft;
use super::unrun::Findings;
use super::{needs_one_text, Job};
use crate::automata::macros::Compiled;
use crate::diagnostic::Diagnostic;
use crate::interpret::unrun::Question;
use crate::limits::Limit;
use crate::preprocess::bdd::{Bdd, Cond, NEVER};
use crate::preprocess::output::Projection;
use crate::preprocess::unit::Unit;
use expander::{Expander, Failure};
use yard_runtime::engine::Engine;
use yard_runtime::error::failure;
use yard_runtime::forest::sppf::NodeId;
use yard_runtime::forest::ParseForest;
use yard_runtime::lexer::Lexer;
use yard_runtime::macros::expansion::Expansion;
use yard_runtime::macros::{Event, ProductionMapping};

/// In a grammar that declares names, the expansion is checked in at most this many configurations.
const MOST_CHECKED: usize = 16;

impl Job<'_, '_> {
    /// The root of the expansion of a forest that has one derivation for each configuration of
    /// `cond`. It is `None` if a use has no expansion, which is then reported.
    pub(super) fn expand(
        &self,
        compiled: &Compiled,
        (forest, leaves): (&mut Forest, &mut Leaves),
        (root, cond): (NodeId, Cond),
        findings: &mut Findings,
        unit: &mut Unit,
    ) -> Option<NodeId> {
        let macros = compiled.macros.borrowed();
        let is_macro = |production: u32| {
            let mapping = macros.mappings.get(production as usize);
            matches!(mapping, Some(ProductionMapping::Replaced(_)))
        };
        let has_use = |&node: &NodeId| present(forest, node).any(|it| is_macro(it.1.production));
        let mut grafts = Vec::new();
        if !self.tables.declarable.is_empty() && forest.postorder(&[root]).0.iter().any(has_use) {
            grafts = self.check_names(compiled, (forest, leaves), cond, findings, unit);
        }
        let (text, most) = (&self.output.text, self.parser.limits[Limit::Configurations]);
        let bdd = &mut unit.conditions.bdd;
        let mut expander = Expander::new(&macros, &self.tables, (forest, leaves), text, bdd, most);
        let expanded = expander.expand(root);
        for (kind, span, cond) in expander.errors {
            findings.errors.push((*failure(kind, span), cond));
        }
        match expanded {
            Ok(root) => {
                let grafted = unit.conditions.bdd.any(grafts.iter().map(|graft| graft.1));
                grafts.push((root, !grafted));
                return Some(choice(forest, &grafts));
            }
            Err(Failure::Reported) => {}
            Err(Failure::TooManyForms(span)) => {
                let message = format!("the items of this macro's use have more than {most} forms");
                let place = self.span(unit, &span);
                // The replacement was checked with short lists, which is nearly all that a verdict needs.
                if self.request.question == Question::Verdict && !self.parser.unrun.has_checks() {
                    let warning =
                        Diagnostic::warning(message + ", so its expansion was not checked");
                    unit.warnings.push(warning.at(place));
                } else {
                    unit.give_up(
                        Diagnostic::error(message)
                            .past(Limit::Configurations)
                            .at(place),
                    );
                }
            }
        }
        None
    }

    /// A replacement gets the derivation that it had when the grammar loaded, which the declarations
    /// around a use may overturn. So single configurations are expanded in the ordinary way too.
    /// It returns those expansions in which a name has changed its kind, each with its configurations.
    fn check_names(
        &self,
        compiled: &Compiled,
        (forest, leaves): (&mut Forest, &mut Leaves),
        cond: Cond,
        findings: &mut Findings,
        unit: &mut Unit,
    ) -> Vec<(NodeId, Cond)> {
        let (mut grafts, mut first_changed) = (Vec::new(), None);
        let mut unchecked = cond;
        let mut is_covered = vec![false; self.output.pieces.len()];
        for _ in 0..MOST_CHECKED {
            let bdd = &mut unit.conditions.bdd;
            let (region, has_piece) = self.one_text_in(unchecked, &is_covered, bdd);
            unchecked = bdd.and(unchecked, !region);
            is_covered
                .iter_mut()
                .zip(&has_piece)
                .for_each(|(all, own)| *all |= own);
            let projection = self.output.projection(|piece| has_piece[piece]);
            let lexer = Lexer::new(self.parser.dfa.borrowed(), &projection.text);
            // A configuration with a syntax error has been reported.
            let parsed = Engine::new(&self.tables, 0).forest::<_, ()>(lexer).ok();
            match parsed
                .as_ref()
                .map(|parsed| compiled.first_changed_name(parsed, &projection.text))
            {
                Some(Err(mut error)) => {
                    error.span = projection.in_output(&error.span);
                    findings.errors.push((*error, region));
                }
                Some(Ok(Some(span))) if self.request.question != Question::Verdict => {
                    first_changed.get_or_insert(projection.in_output(&span));
                    let parts = (&mut *forest, &mut *leaves);
                    let root = parsed.and_then(|parsed| {
                        self.graft_expansion(compiled, &parsed, &projection, parts)
                    });
                    grafts.extend(root.map(|root| (root, region)));
                }
                _ => {}
            }
            if unchecked == NEVER {
                return grafts;
            }
        }
        if let Some(span) = first_changed {
            let error = needs_one_text("a macro whose expansion depends on declarations");
            let place = self.span(unit, &span);
            unit.give_up(error.at(place));
            return Vec::new();
        }
        let message = format!("the declared names in the expansions of syntax macros were checked in only {MOST_CHECKED} configurations");
        unit.warnings
            .push(Diagnostic::warning(message).help("`--config` gives the exact answer for one"));
        Vec::new()
    }

    /// Adds the ordinary expansion of one text to the forest.
    fn graft_expansion(
        &self,
        compiled: &Compiled,
        parsed: &ParseForest<()>,
        projection: &Projection,
        parts: (&mut Forest, &mut Leaves),
    ) -> Option<NodeId> {
        let copy = |expansion: &Expansion, expanded: &ParseForest<()>| {
            let texts = Vec::from_iter(expansion.events.iter().filter_map(|event| match event {
                Event::Shift(token) => Some(token.text),
                _ => None,
            }));
            Ok(graft(
                expanded,
                projection,
                |position| texts[position],
                parts,
            ))
        };
        compiled.expand(parsed, &self.output.text, copy).ok()
    }

    /// Some configurations of `cond` that all have one text, and for each piece whether that has it.
    /// The text has as many of the pieces that are not yet covered as it can.
    fn one_text_in(&self, mut cond: Cond, is_covered: &[bool], bdd: &mut Bdd) -> (Cond, Vec<bool>) {
        let mut order = Vec::from_iter(0..is_covered.len());
        order.sort_by_key(|&piece| is_covered[piece]);
        let mut has_piece = vec![false; is_covered.len()];
        for piece in order {
            let with_piece = bdd.and(cond, self.output.pieces[piece].cond);
            if with_piece != NEVER {
                (cond, has_piece[piece]) = (with_piece, true);
            }
        }
        (cond, has_piece)
    }
}
