//! Fits the way in which a grammar settles its conflicts to a target that has its own.

use super::yecc_precedence;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::{difference, precedence_free};
use crate::backends::shared::prepare::Prepared;
use crate::diagnostic::{Checked, Diagnostic, Severity};
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Code, Conflicts, ExprKind, Grammar, States};
use crate::ir::cfg::{Cfg, ProductionId};
use crate::source::Span;

impl Prepared {
    /// For a tool that has Yacc's precedence, and may either follow one action or all.
    pub fn settle_as_yacc(
        &mut self,
        tool: &str,
        states: &[States],
        messages: &mut Vec<Diagnostic>,
    ) -> Checked<()> {
        let choice = &self.cfg.grammar.disambiguation;
        let way = if choice.resolves_all_conflicts() {
            Conflicts::Yacc
        } else {
            Conflicts::Glr
        };
        if choice.conflicts != way || choice.states != States::Lalr {
            self.settle_as(tool, way, states, messages)?;
        }
        Ok(())
    }

    /// Makes the grammar one that `tool` parses as yard parses the source, and gives its automaton.
    ///
    /// That is the same rules, on the first of the tool's kinds of `states` that serves. Failing that,
    /// the source's choices are written out as rules.
    pub fn settle_as(
        &mut self,
        tool: &str,
        way: Conflicts,
        states: &[States],
        messages: &mut Vec<Diagnostic>,
    ) -> Checked<ResolvedAutomaton> {
        let source = ResolvedAutomaton::new(&self.cfg)?;
        let choice = &self.cfg.grammar.disambiguation;

        let is_own =
            choice.conflicts == way && (!source.is_split || states.contains(&choice.states));
        if is_own {
            return Ok(source);
        }
        let mut candidate = match choice.conflicts {
            Conflicts::Yecc => {
                let grammar = yecc_precedence::as_yacc(&self.cfg);
                let mut vocabulary: Vocabulary = self.cfg.vocabulary.clone();
                vocabulary.replace_levels(&grammar.disambiguation.precedence);
                Cfg::new(grammar, vocabulary)?
            }
            _ => Cfg::new(self.cfg.grammar.clone(), self.cfg.vocabulary.clone())?,
        };
        candidate.grammar.disambiguation.conflicts = way;
        let mut place = self.cfg.grammar.start_name().span;
        // No other tool has fallbacks, whatever its states.
        let usable = if self.cfg.grammar.has_fallbacks() {
            &[]
        } else {
            states
        };
        for &kind in usable {
            candidate.grammar.disambiguation.states = kind;
            let resolved = ResolvedAutomaton::new(&candidate)?;
            let misplaced = || {
                if way == Conflicts::Menhir {
                    later_winner(&resolved)
                } else {
                    None
                }
            };
            let Some(production) =
                difference::first(&source.automaton, &resolved.automaton, &self.cfg)
                    .or_else(misplaced)
            else {
                self.cfg = candidate;
                return Ok(resolved);
            };
            place = self
                .cfg
                .alternative(production)
                .map_or(place, |each| each.span);
        }
        self.write_choices_out(tool, place, &source, messages)?;
        self.cfg.grammar.disambiguation.states =
            *states.last().expect("a tool has some kind of states");
        let resolved = ResolvedAutomaton::new(&self.cfg)?;
        if !resolved.splits {
            self.cfg.grammar.disambiguation.conflicts = way;
        }
        Ok(resolved)
    }

    /// Puts what the `source` automaton has settled into the rules. `place` is an alternative that
    /// `tool` would treat otherwise.
    pub fn write_choices_out(
        &mut self,
        tool: &str,
        place: Span,
        source: &ResolvedAutomaton,
        messages: &mut Vec<Diagnostic>,
    ) -> Checked<()> {
        let note = Diagnostic::new(
            Severity::Note,
            format!(
                "{tool} would settle a conflict otherwise, so precedence is written out as rules"
            ),
        );
        messages.push(note.label(place, "the conflict is about this alternative"));
        let free = precedence_free::compile(&self.cfg, source, precedence_free::Shape::Nested)?;
        let mut grammar = free.map_or_else(|| self.cfg.grammar.clone(), with_arguments);
        grammar.disambiguation.precedence.clear();
        grammar.disambiguation.conflicts = Conflicts::Glr;
        grammar.disambiguation.states = States::Lalr;
        for rule in &mut grammar.rules {
            rule.each_alternative_mut(&mut |alternative| {
                alternative.precedence = None;
                alternative.marks.is_fallback = false;
            });
        }
        self.cfg.vocabulary.replace_levels(&[]);
        self.is_rewritten = true;
        self.replace(grammar)
    }
}

/// The grammar in which a step from one copy of a rule to another passes the attributes on.
fn with_arguments(free: precedence_free::PrecedenceFree) -> Grammar {
    let mut cfg = free.cfg;
    let language = cfg.grammar.language;
    for id in cfg.productions.indices() {
        if free.origins[id].is_some() || cfg.alternative(id).is_none() {
            continue;
        }
        let attributes = cfg.grammar.rules[cfg.productions[id].rule]
            .attributes
            .iter();
        let arguments = attributes
            .map(|each| Code::new(&each.pattern.text, each.pattern.span, language))
            .collect();
        if let ExprKind::Call(call) = &mut cfg.alternative_mut(id).items[0].expr.kind {
            call.arguments = arguments;
        }
    }
    cfg.grammar
}

/// A production that wins over one that stands before it in the output, where Menhir would prefer that.
fn later_winner(resolved: &ResolvedAutomaton) -> Option<ProductionId> {
    let among_reductions = resolved
        .conflicts
        .iter()
        .filter(|conflict| !conflict.can_shift);
    among_reductions
        .map(|conflict| &conflict.reductions)
        .find(|rivals| rivals.iter().min() != rivals.first())
        .map(|rivals| rivals[0])
}
