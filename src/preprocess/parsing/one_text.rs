//! Runs the ordinary parser on output that is the same in all configurations.

use super::{Job, Parsed, Trees};
use crate::diagnostic::one_of_several_trees;
use crate::interpret::analysis::{Analysis, Analyzer, Need};
use crate::interpret::unrun::Question;
use crate::preprocess::bdd::ALWAYS;
use crate::preprocess::unit::Unit;
use crate::usage::UsageFinder;
use crate::{Assumption, ParseError};
use yard_runtime::engine::Engine;
use yard_runtime::input::words::Words;
use yard_runtime::input::TokenInput;
use yard_runtime::lexer::{Lexer, Notes};
use yard_runtime::recovery::Repair;

/// Each error, with its repair if recovery has made one.
type Errors = Vec<(ParseError, Option<Repair>)>;

impl<'t> Job<'_, 't> {
    pub(super) fn parse_one_text(&self, unit: &mut Unit) -> Parsed<'t> {
        let projection = self.output.projection(|_| true);
        let (text, notes) = (projection.text.as_str(), Notes::default());
        let (analysis, errors) = match self.request.dictionary {
            Some(dictionary) => self.analyze(|| Words::new(dictionary, text), text, &notes),
            None => {
                let lexer = || Lexer::new(self.parser.dfa.borrowed(), text).noting(&notes);
                self.analyze(lexer, text, &notes)
            }
        };
        // A configuration that the preprocessor has ended gets no syntax errors.
        if !errors.is_empty() && !unit.has_failed(ALWAYS) {
            let after = unit.failures.conds.len();
            for (mut error, mut repair) in errors {
                let doubt = self.parser.unrun.doubt_about(&error, &notes.borrow());
                error.span = projection.in_output(&error.span);
                if let Some(repair) = &mut repair {
                    repair.span = projection.in_output(&repair.span);
                }
                let mut message = self.message(unit, &error, ALWAYS, repair.as_ref());
                message.notes.extend(doubt);
                unit.fail_after(after, ALWAYS, message);
            }
        }
        let is_tree = self.request.question == Question::Tree;
        if let Some(forest) = analysis.forest.filter(|_| is_tree) {
            let places = yard_runtime::forest::forest(forest, None).ambiguities();
            if let Some(shortest) = places.iter().min_by_key(|place| place.span.len()) {
                let place = self.span(unit, &projection.in_output(&shortest.span));
                unit.warnings
                    .push(one_of_several_trees(shortest.rule, place));
            }
        }
        let in_output = |mut assumption: Assumption| {
            assumption.span = projection.in_output(&assumption.span);
            (assumption, ALWAYS)
        };
        let assumptions = analysis.assumptions.into_iter().map(in_output).collect();
        let trees = match analysis.tree.filter(|_| self.wants_tree()) {
            Some(tree) => Trees::One(tree.into(), projection),
            None => Trees::None,
        };
        Parsed { trees, assumptions }
    }

    /// Parses the tokens of `input`, after recovery if that is asked for.
    fn analyze<'a, I: TokenInput<Payload = ()>>(
        &'a self,
        input: impl Fn() -> I,
        text: &'a str,
        notes: &'a Notes,
    ) -> (Analysis<'a, 't>, Errors) {
        let need = match self.wants_tree() {
            true => Need::TreeAndAmbiguity,
            false => Need::Verdict,
        };
        let mut analyzer = Analyzer {
            tables: &self.tables,
            macros: self.parser.macros.as_ref(),
            unrun: &self.parser.unrun,
            text,
            notes,
            checks_code: true,
        };
        let (mut errors, usage) = (Errors::new(), &mut UsageFinder::default());
        let outcome = if self.request.recovers {
            let mut repaired = Engine::new(&self.tables, 0).repair(input());
            let mut repairs = std::mem::take(&mut repaired.repairs).into_iter();
            errors.extend(repaired.errors.drain(..).map(|each| (each, repairs.next())));
            analyzer.checks_code = errors.is_empty();
            match repaired.plain_input() {
                Some(sentence) => analyzer.analyze(need, || sentence.clone(), usage),
                None => Ok(Analysis::default()),
            }
        } else {
            analyzer.analyze(need, input, usage)
        };
        let analysis = outcome.unwrap_or_else(|error| {
            errors.push((*self.parser.unrun.cause_of(error, &notes.borrow()), None));
            Analysis::default()
        });
        (analysis, errors)
    }
}
