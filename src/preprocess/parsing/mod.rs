//! Parses the preprocessor's output.
//!
//! Output with no condition is just a text, which the runtime's [`Engine`] parses. Otherwise the
//! runtime's graph-structured stack runs with a presence condition on each edge, and builds one forest
//! for all configurations. Filters then leave each configuration with the derivation that the
//! ordinary parser would choose.

mod filters;
pub mod forest;
pub mod lexing;
mod lookahead;
mod macros;
mod messages;
mod parser;
mod recovery;
mod rejoin;
mod scopes;
mod step;
pub mod tree;
mod tree_builder;
mod unrun;

use super::bdd::{Cond, ALWAYS, NEVER};
use super::failures;
use super::output::{Output, Projection};
use super::unit::{too_intricate, Unit};
use crate::diagnostic::{one_of_several_trees, Diagnostic};
use crate::interpret::analysis::{Analyzer, Need};
use crate::interpret::unrun::Question;
use crate::limits::Limit;
use crate::usage::UsageFinder;
use crate::{Assumption, ParseError, Parser, Tree};
use filters::{Filters, TooLarge};
use lexing::Lexing;
use parser::{Input, Outcome, Stopped};
use recovery::Edits;
use tree::ChoiceTree;
use unrun::{Chosen, Findings};
use yard_runtime::engine::Engine;
use yard_runtime::input::words::{Dictionary, Words};
use yard_runtime::input::TokenInput;
use yard_runtime::lexer::{Lexer, Notes};
use yard_runtime::recovery::Repair;
use yard_runtime::tables::Tables;

/// The tree leaves out the failed configurations if the others take at most this many nodes.
const SMALL_VERDICT: usize = 64;

/// What is asked of a parse.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub question: Question,
    /// Whether to go on after a syntax error.
    pub recovers: bool,
    /// If the output is to be read as words that name tokens, the words. It must have no conditions.
    pub dictionary: Option<&'a Dictionary<'a>>,
}

impl Request<'_> {
    pub fn new(question: Question) -> Self {
        Request {
            question,
            recovers: false,
            dictionary: None,
        }
    }
}

#[derive(Default)]
pub enum Trees<'t> {
    /// No tree was asked for, or no configuration has one.
    #[default]
    None,
    /// The ordinary tree of output with no conditions. Its spans are in the projection's text.
    One(Box<Tree<'t>>, Projection),
    All(ChoiceTree<'t>),
}

#[derive(Default)]
pub struct Parsed<'t> {
    pub trees: Trees<'t>,
    /// What the answer rests on, and where. The spans are in the output.
    pub assumptions: Vec<(Assumption, Cond)>,
}

struct Job<'a, 't> {
    parser: &'t Parser,
    tables: Tables<'t>,
    output: &'a Output,
    request: Request<'a>,
}

/// Errors and warnings go to `unit`.
pub fn parse<'t>(
    parser: &'t Parser,
    output: &Output,
    request: Request,
    unit: &mut Unit,
) -> Parsed<'t> {
    let job = Job {
        parser,
        tables: parser.tables.borrowed(),
        output,
        request,
    };
    if unit.failures.is_total() {
        return Parsed::default();
    } else if output.is_unconditional() {
        return job.one_text(unit);
    } else if request.dictionary.is_some() {
        unit.give_up(needs_one_text("`--tokens`").inexact());
        return Parsed::default();
    }
    job.all_texts(unit)
        .unwrap_or_else(|Stopped(limit, offset)| {
            let error = match limit {
                Limit::ForestSize if !unit.conditions.bdd.is_full() => Diagnostic::error(format!(
                    "the forest is larger than the limit of {}",
                    parser.limits[limit]
                ))
                .past(limit),
                _ => too_intricate(),
            };
            unit.give_up(error.at(output.place(&(offset..offset + 1), &unit.texts).span()));
            Parsed::default()
        })
}

/// The error for an option that only means something for one configuration.
pub fn needs_one_text(option: &str) -> Diagnostic {
    Diagnostic::error(format!("{option} needs one text, but this input depends on its configuration"))
        .note("`--config` picks one; `--format tree` shows the conditions that are left, and `--approximate` takes defaults for them")
}

impl<'t> Job<'_, 't> {
    /// Runs the ordinary parser.
    fn one_text(&self, unit: &mut Unit) -> Parsed<'t> {
        let projection = self.output.projection(|_| true);
        let (text, notes) = (projection.text.as_str(), Notes::default());
        let mut errors = Vec::new();
        let answer = match self.request.dictionary {
            Some(dictionary) => {
                self.repaired(|| Words::new(dictionary, text), text, &notes, &mut errors)
            }
            None => {
                let lexer = || Lexer::new(self.parser.dfa.borrowed(), text).noting(&notes);
                self.repaired(lexer, text, &notes, &mut errors)
            }
        };
        let answer = answer.unwrap_or_else(|error| {
            errors.push((*self.parser.unrun.cause_of(error, &notes.borrow()), None));
            Answer::default()
        });
        // A configuration that the preprocessor has ended gets no syntax errors.
        let is_reported = !errors.is_empty() && !unit.has_failed(ALWAYS);
        let after = unit.failures.conds.len();
        for (mut error, repair) in errors.into_iter().filter(|_| is_reported) {
            let doubt = self.parser.unrun.doubt_about(&error, &notes.borrow());
            error.span = projection.in_output(&error.span);
            let mut message = self.parse_error(unit, &error, ALWAYS, repair.as_ref());
            message.notes.extend(doubt);
            unit.fail_after(after, ALWAYS, message);
        }
        if let Some((rule, span)) = answer
            .ambiguity
            .filter(|_| self.request.question == Question::Tree)
        {
            unit.warnings.push(one_of_several_trees(
                &rule,
                self.span(unit, &projection.in_output(&span)),
            ));
        }
        let moved = |mut each: Assumption| {
            each.span = projection.in_output(&each.span);
            (each, ALWAYS)
        };
        Parsed {
            assumptions: answer.assumptions.into_iter().map(moved).collect(),
            trees: answer
                .tree
                .map_or(Trees::None, |tree| Trees::One(tree.into(), projection)),
        }
    }

    /// Parses the tokens of `input`, after recovery if that is asked for. The repaired errors are added
    /// to `errors`.
    fn repaired<I: TokenInput<Payload = ()>>(
        &self,
        input: impl Fn() -> I,
        text: &str,
        notes: &Notes,
        errors: &mut Vec<(ParseError, Option<Repair>)>,
    ) -> Result<Answer<'t>, Box<ParseError>> {
        if !self.request.recovers {
            return self.answer(input, text, notes);
        }
        let mut repaired = Engine::new(&self.tables, 0).repair(input());
        let mut repairs = std::mem::take(&mut repaired.repairs).into_iter();
        errors.extend(
            repaired
                .errors
                .drain(..)
                .map(|error| (error, repairs.next())),
        );
        match repaired.tokens {
            None => Ok(Answer::default()),
            Some(_) => self.answer(
                || repaired.plain_input().expect("a repair was found"),
                text,
                notes,
            ),
        }
    }

    fn answer<I: TokenInput<Payload = ()>>(
        &self,
        input: impl Fn() -> I,
        text: &str,
        notes: &Notes,
    ) -> Result<Answer<'t>, Box<ParseError>> {
        let analyzer = Analyzer {
            tables: &self.tables,
            macros: self.parser.macros.as_ref(),
            unrun: &self.parser.unrun,
            text,
            notes,
            checks_code: true,
        };
        let need = match self.request.question {
            Question::Verdict => Need::Verdict,
            _ => Need::TreeAndAmbiguity,
        };
        let analysis = analyzer.analyze(need, input, &mut UsageFinder::default())?;
        let forest = analysis.forest.filter(|_| need != Need::Verdict);
        let places = forest.map(|forest| yard_runtime::forest::forest(forest, None).ambiguities());
        let shortest = places.into_iter().flatten().min_by_key(|it| it.span.len());
        Ok(Answer {
            tree: analysis.tree.filter(|_| need != Need::Verdict),
            assumptions: analysis.assumptions,
            ambiguity: shortest.map(|place| (place.rule.to_owned(), place.span)),
        })
    }

    fn all_texts(&self, unit: &mut Unit) -> Result<Parsed<'t>, Stopped> {
        let lexing = Lexing::new(self.parser.dfa.borrowed());
        let input = Input {
            output: self.output,
            lexing: &lexing,
            tables: &self.tables,
            limits: &self.parser.limits,
        };
        let derives = self.request.question != Question::Verdict
            || !self.parser.unrun.is_empty()
            || self.parser.macros.is_some();
        let mut outcome =
            parser::parse(input, &Edits::default(), &mut unit.conditions.bdd, derives)?;
        let mut ended = unit.failures.conds.clone();
        let mut edits = Edits::default();
        if self.request.recovers {
            (outcome, edits) =
                recovery::recover(input, outcome, &mut unit.conditions, &ended, derives)?;
        }
        let mut findings = Findings::default();
        let unrun = &self.parser.unrun;
        let (unknown, matches) = std::mem::take(&mut outcome.unrun)
            .into_iter()
            .partition(|each| {
                unrun
                    .unknown_action(std::slice::from_ref(&each.note), None)
                    .is_some()
            });
        unrun::add_matches(
            unknown,
            None,
            unrun,
            &mut findings,
            &mut unit.conditions.bdd,
        );
        self.report(&mut findings, unit);
        outcome.unrun = matches;
        let after = unit.failures.conds.len();
        for error in &outcome.errors {
            unit.fail_with(error.cond, |unit| self.syntax_error(unit, error));
        }
        ended.extend(&unit.failures.conds[ended.len()..]);
        for edit in edits.0 {
            let message = self.parse_error(unit, &edit.error, edit.cond, Some(&edit.repair));
            unit.fail_after(after, edit.cond, message);
        }
        let bdd = &mut unit.conditions.bdd;
        let accepted = failures::accepted(&ended, SMALL_VERDICT, bdd).unwrap_or(ALWAYS);
        let parsed = bdd.any(outcome.roots.iter().map(|root| root.cond));
        let cond = bdd.and(parsed, accepted);
        let mut trees = Trees::None;
        if derives && cond != NEVER {
            let last = self.output.text.trim_end().len().saturating_sub(1);
            let chosen = self.choose(outcome, cond, &mut findings, unit);
            trees = chosen.map_err(|TooLarge| Stopped(Limit::ForestSize, last))?;
            self.report(&mut findings, unit);
        }
        if unit.conditions.bdd.is_full() {
            return Err(Stopped(
                Limit::Configurations,
                self.output.text.trim_end().len().saturating_sub(1),
            ));
        }
        let mut assumptions = findings.assumptions;
        assumptions.retain(|each| !unit.has_failed(each.1));
        for (_, cond) in &mut assumptions {
            *cond = unit.conditions.bdd.within(*cond, accepted);
        }
        assumptions.sort_by_key(|each| each.0.span.start);
        Ok(Parsed { trees, assumptions })
    }

    fn report(&self, findings: &mut Findings, unit: &mut Unit) {
        for (error, cond) in findings.errors.drain(..) {
            unit.fail_with(cond, |unit| self.parse_error(unit, &error, cond, None));
        }
    }

    /// Chooses a derivation for each configuration of `cond`, and finds what those rest on.
    fn choose(
        &self,
        outcome: Outcome,
        cond: Cond,
        findings: &mut Findings,
        unit: &mut Unit,
    ) -> Result<Trees<'t>, TooLarge> {
        let Outcome {
            mut forest,
            mut leaves,
            roots,
            unrun: matches,
            has_split_scopes,
            ..
        } = outcome;
        let (unrun, wants_tree) = (
            &self.parser.unrun,
            self.request.question != Question::Verdict,
        );
        let (bdd, budget) = (
            &mut unit.conditions.bdd,
            self.parser.limits[Limit::ForestSize],
        );
        let mut filters = Filters {
            forest: &mut forest,
            tables: &self.tables,
            bdd,
            budget,
        };
        let root = filters.keep_preferred_tokens(&roots, &leaves)?;
        // A verdict rests on no predicate where some derivation has none.
        let decisive = match wants_tree || !unrun.has_checks() || self.parser.macros.is_some() {
            true => ALWAYS,
            false => !unrun::free_of_checks(filters.forest, root, unrun, filters.bdd),
        };
        let (mut root, ambiguity) = filters.keep_one(root, cond, has_split_scopes)?;
        let chosen =
            (!unrun.is_empty() || ambiguity.is_some()).then(|| Chosen::new(&forest, &leaves, root));
        if let Some(chosen) = &chosen {
            findings.add(unrun.assumptions(Question::Tree, &[], None), ALWAYS, bdd);
            unrun::add_matches(matches, Some(chosen), unrun, findings, bdd);
        }
        if let Some(((node, rule), chosen)) = ambiguity.zip(chosen).filter(|_| wants_tree) {
            let rule = self.tables.rule_name(rule).unwrap_or_default();
            unit.warnings.push(one_of_several_trees(
                rule,
                self.span(unit, &chosen.first_token(node)),
            ));
        }
        let mut tables = self.tables;
        if let Some(compiled) = &self.parser.macros {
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
        if !wants_tree {
            return Ok(Trees::None);
        }
        let tree = tree_builder::build(forest, leaves, root, cond, &tables, bdd);
        Ok(Trees::All(tree))
    }
}

/// What the ordinary parser has found.
#[derive(Default)]
struct Answer<'t> {
    tree: Option<Tree<'t>>,
    assumptions: Vec<Assumption>,
    /// The rule and the span of the shortest part that has several derivations.
    ambiguity: Option<(String, std::ops::Range<usize>)>,
}
