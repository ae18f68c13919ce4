//! Tests a translation: builds it with the real tool, and compares its answers with the source
//! grammar's.
//!
//! It is built twice. With [`probes`] for actions it shows the values that the target makes. The very
//! [`file`] that `-gen` writes is then compiled with the grammar's own code, which is not run: the
//! inputs are random, and that code may do anything.

mod against;
mod comparison;
mod expected;
mod file;
mod input;
mod judge;
mod lemon;
mod notation;
mod oracles;
mod probes;
mod programs;
mod report;
mod samples;
pub mod source;

use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::tools::harness::{Harness, LexerSource, Subject};
use crate::backends::shared::tools::runner::ToolRunner;
use crate::backends::{Descriptor, Generator, Settings, Target};
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::Language;
use crate::lower::operators;
use crate::{Error, Format, Grammar};
use judge::Judge;
use programs::Candidate;

use comparison::{Comparison, Standard};
pub use report::Report;
use std::path::{Path, PathBuf};

const LOST_CHOICE: &str = "ANTLR's choice among readings, which the target does not keep; \
    the trees are those of yard's own choice";

pub struct Plan<'a> {
    /// A parser generator, or `Yard`.
    pub target: Target,
    /// Whether the target's lexer is what was asked about.
    pub is_about_lexer: bool,
    /// A file to test in place of yard's own translation.
    pub against: Option<&'a Path>,
    /// The user's files and folders.
    pub inputs: &'a [PathBuf],
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub seed: u64,
    /// The number of random sentences, in addition to those that cover the alternatives.
    pub count: usize,
}

/// A translation's files.
struct Files {
    text: String,
    scanner: Option<String>,
    /// Why there is no lexer, if the grammar has one.
    no_lexer: Option<String>,
    /// The ways in which they are known to differ from the grammar.
    known: Vec<Deviation>,
}

/// One run of `verify`.
struct Session<'a> {
    grammar: &'a Grammar,
    plan: &'a Plan<'a>,
    generator: &'static Generator,
    harness: &'static Harness,
    /// The language of the output.
    language: Language,
    folder: PathBuf,
    progress: &'a dyn Fn(&str),
}

pub fn verify(grammar: &Grammar, plan: &Plan, progress: &dyn Fn(&str)) -> Result<Report, Error> {
    let mut report = test(grammar, plan, progress)?;
    let model = &grammar.model;
    if model.predicates().next().is_some() {
        report.untested.push(
            "what the predicates forbid: the grammar's verdicts are those of its rules alone"
                .to_owned(),
        );
    }
    if model.start.len() > 1 {
        report
            .untested
            .push("the entry points after the first".to_owned());
    }
    if report.sentences == 0 && report.differences.is_empty() {
        let error = Diagnostic::error("nothing was tested: no sentence got an answer");
        let with_reason = |error: Diagnostic, what| error.note(format!("not tested: {what}"));
        return grammar.located(Err(report.untested.iter().fold(error, with_reason).into()));
    }
    Ok(report)
}

/// The format in which yard reads a target's output, if it has a reader for that.
fn format_of(descriptor: &Descriptor) -> Option<Format> {
    Format::from_name(descriptor.extensions.first()?)
}

/// The deviations that a translation's messages announce.
fn announced(messages: &[Diagnostic]) -> Vec<Deviation> {
    messages.iter().filter_map(Deviation::of).collect()
}

fn test(grammar: &Grammar, plan: &Plan, progress: &dyn Fn(&str)) -> Result<Report, Error> {
    let descriptor = plan.target.descriptor();
    if let Some(notation) = &descriptor.notation {
        return notation::verify(grammar, &notation.checker, plan, progress);
    }
    let generator = descriptor
        .generator
        .as_ref()
        .expect("the command line takes only targets that keep a language");
    let path = std::path::absolute(&grammar.sources.root().path).unwrap_or_default();
    let session = Session {
        grammar,
        plan,
        generator,
        harness: &generator.harness,
        language: generator.language_for(&grammar.model),
        folder: path.parent().map_or(PathBuf::from("."), Path::to_owned),
        progress,
    };
    let mut report = Report::default();
    match plan.against {
        Some(path) => session.against(path, &mut report)?,
        None => {
            session.with_probes(&mut report)?;
            session.own_file(&mut report)?;
        }
    }
    Ok(report)
}

impl Session<'_> {
    fn runner(&self) -> Result<ToolRunner<'_>, Error> {
        self.grammar
            .located(ToolRunner::new(self.harness.tools, self.progress))
    }

    /// The grammar with another model.
    fn with(&self, model: crate::grammar::Grammar) -> Grammar {
        Grammar {
            model,
            warnings: Vec::new(),
            ..self.grammar.clone()
        }
    }

    /// The grammar's language, without its code.
    fn bare_judge(&self) -> Result<Judge, Error> {
        let mut model = self.grammar.model.clone();
        model.drop_code();
        model.start.truncate(1);
        for rule in &mut model.rules {
            rule.each_alternative_mut(&mut |alternative| {
                alternative
                    .action
                    .take_if(|action| matches!(action, crate::grammar::Action::Expand(_)));
            });
        }
        self.grammar.located(Judge::new(&model, self.plan.seed))
    }

    fn translated(&self, grammar: &Grammar, runner: &ToolRunner) -> Result<Files, Error> {
        let (text, messages) = grammar.translate_with(self.plan.target, Settings::default())?;
        let mut files = Files {
            text,
            scanner: None,
            no_lexer: None,
            known: announced(&messages),
        };
        let vocabulary = Vocabulary::of(&grammar.model);
        let external = vocabulary
            .terminals
            .iter()
            .find(|token| token.is_external());
        if let Some(token) = external.filter(|_| !self.plan.is_about_lexer) {
            let has_patterns = grammar
                .model
                .tokens
                .iter()
                .any(|rule| rule.pattern.is_some());
            files.no_lexer =
                has_patterns.then(|| format!("token {} has no pattern", token.terminal));
            return Ok(files);
        }
        match (self.harness.lexer)(self.language) {
            LexerSource::Same => {}
            LexerSource::Missing => files.no_lexer = Some("the target has none".to_owned()),
            LexerSource::Target(_, tool) if !runner.has(tool) && !self.plan.is_about_lexer => {
                files.no_lexer = Some(format!("`{tool}` is not installed"))
            }
            LexerSource::Target(target, _) => {
                match grammar.translate_with(
                    target,
                    Settings {
                        parser: Some(self.plan.target),
                        ..Settings::default()
                    },
                ) {
                    Ok((scanner, messages)) => {
                        files.scanner = Some(scanner);
                        files.known.extend(announced(&messages));
                    }
                    Err(error) if self.plan.is_about_lexer => return Err(error),
                    Err(error) => files.no_lexer = Some(error.diagnostics[0].message.clone()),
                }
            }
        }
        Ok(files)
    }

    fn subject<'s>(
        &'s self,
        files: &'s Files,
        grammar: &'s Grammar,
        judge: &'s Judge,
    ) -> Subject<'s> {
        Subject {
            scanner: files.scanner.as_deref(),
            folder: &self.folder,
            ..Subject::bare(&files.text, &grammar.model, &judge.reference.cfg.vocabulary)
        }
    }

    fn with_probes(&self, report: &mut Report) -> Result<(), Error> {
        let mut model = self.grammar.model.clone();
        if model.disambiguation.is_leftmost() && !self.generator.is_native {
            operators::run(&mut model);
            report.untested.push(LOST_CHOICE.to_owned());
        }
        let has_own_lexer = Vocabulary::of(&model)
            .terminals
            .iter()
            .all(|token| !token.is_external());
        let frees_texts = has_own_lexer && self.harness.quirks.actions_free_texts;
        let mut probed = self.with(self.grammar.located(probes::probed(
            &model,
            self.language,
            frees_texts,
        ))?);
        let runner = self.runner()?;
        let mut standard = Standard::Probes;
        // A target's rewriting of cycles may not keep actions.
        let files = self.translated(&probed, &runner).or_else(|refusal| {
            report.untested.push(format!(
                "trees and values, since with actions {}",
                refusal.diagnostics[0].message
            ));
            standard = Standard::Verdicts;
            probed.model.drop_code();
            self.translated(&probed, &runner)
        })?;
        report.untested.extend(
            files
                .no_lexer
                .iter()
                .map(|reason| format!("the lexer, since {reason}")),
        );
        let run = || {
            let mut judge = Judge::new(&probed.model, self.plan.seed)?;
            let subject = Subject {
                is_probed: true,
                ..self.subject(&files, &probed, &judge)
            };
            let candidate = Candidate::build(&subject, self.harness, &runner)?;
            if candidate.reads_text() {
                report.tested.push(
                    "The inputs were texts, which went through the target's lexer.".to_owned(),
                );
            }
            let samples = samples::all(self.plan, &mut judge, candidate.reads_text(), report)?;
            // The rule that prints the value is not the user's.
            report.covered = report.covered.saturating_sub(1);
            report.alternatives -= 1;
            Comparison {
                judge: &judge,
                candidate,
                standard,
                known: &files.known,
            }
            .run(&samples, report, self.progress)
        };
        self.grammar.located(run())
    }
}
