//! Adapts a grammar to a target that resolves conflicts by other rules than the grammar asks for.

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
    /// Adapts the grammar to a tool that has Yacc's precedence, and both a deterministic and a GLR
    /// parser.
    pub fn resolve_as_yacc(
        &mut self,
        tool: &str,
        states: &[States],
        messages: &mut Vec<Diagnostic>,
    ) -> Checked<()> {
        let policy = &self.cfg.grammar.disambiguation;
        let mode = if policy.resolves_all_conflicts() {
            Conflicts::Yacc
        } else {
            Conflicts::Glr
        };
        if policy.conflicts != mode || policy.states != States::Lalr {
            self.resolve_as(tool, mode, states, messages)?;
        }
        Ok(())
    }

    /// Changes the grammar so that `tool` parses it as yard parses the source, and returns its
    /// automaton.
    ///
    /// The rules stay unchanged if one of the tool's kinds of `states` resolves every conflict as
    /// yard does. Otherwise the resolutions are written out as rules.
    pub fn resolve_as(
        &mut self,
        tool: &str,
        mode: Conflicts,
        states: &[States],
        messages: &mut Vec<Diagnostic>,
    ) -> Checked<ResolvedAutomaton> {
        let source = ResolvedAutomaton::new(&self.cfg)?;
        let policy = &self.cfg.grammar.disambiguation;

        let is_own =
            policy.conflicts == mode && (!source.is_split || states.contains(&policy.states));
        if is_own {
            return Ok(source);
        }
        let mut candidate = match policy.conflicts {
            Conflicts::Yecc => {
                let grammar = yecc_precedence::as_yacc(&self.cfg);
                let mut vocabulary: Vocabulary = self.cfg.vocabulary.clone();
                vocabulary.replace_levels(&grammar.disambiguation.precedence);
                Cfg::new(grammar, vocabulary)?
            }
            _ => Cfg::new(self.cfg.grammar.clone(), self.cfg.vocabulary.clone())?,
        };
        candidate.grammar.disambiguation.conflicts = mode;
        let mut place = self.cfg.grammar.start_name().span;
        // Only Lemon has fallbacks, so no kind of states helps.
        let usable = if self.cfg.grammar.has_fallbacks() {
            &[]
        } else {
            states
        };
        for &kind in usable {
            candidate.grammar.disambiguation.states = kind;
            let resolved = ResolvedAutomaton::new(&candidate)?;
            let misplaced = || {
                if mode == Conflicts::Menhir {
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
        self.write_resolutions_out(tool, place, &source, messages)?;
        self.cfg.grammar.disambiguation.states =
            *states.last().expect("a tool has some kind of states");
        let resolved = ResolvedAutomaton::new(&self.cfg)?;
        if !resolved.splits {
            self.cfg.grammar.disambiguation.conflicts = mode;
        }
        Ok(resolved)
    }

    /// Rewrites the rules so that they allow only what the `source` automaton does. `place` is an
    /// alternative that `tool` would treat differently.
    pub fn write_resolutions_out(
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

/// Adds arguments to the unit productions from one copy of a rule to another, so that they pass the
/// attributes on.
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

/// Finds a production that wins a reduce/reduce conflict against one that stands before it in the
/// output. Menhir would prefer the earlier one.
fn later_winner(resolved: &ResolvedAutomaton) -> Option<ProductionId> {
    let among_reductions = resolved
        .conflicts
        .iter()
        .filter(|conflict| !conflict.can_shift);
    among_reductions
        .map(|conflict| &conflict.reductions)
        .find(|reductions| reductions.iter().min() != reductions.first())
        .map(|reductions| reductions[0])
}
