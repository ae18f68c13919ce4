//! Tests the actual files that `-gen` writes, as opposed to those with probes.

use super::comparison::{Comparison, Standard};
use super::input::Sample;
use super::judge::Judge;
use super::programs::Candidate;
use super::{source, Report, Session};
use crate::backends::shared::tools::harness::{Against, Matcher, Subject, NOT_BUILT};
use crate::backends::shared::tools::runner::ToolRunner;
use crate::diagnostic::{Checked, Diagnostic};
use crate::Error;

/// What compilers say of code that leans on other files of its program.
const SIGNS_OF_MORE: [&str; 9] = [
    "No such file or directory",
    "file not found",
    "undefined reference",
    "Unbound module",
    "error[E0405]",
    "error[E0412]",
    "error[E0425]",
    "error[E0432]",
    "error[E0433]",
];

/// The reason, if a build failed through no fault of the translation: the code needs the rest of its
/// program, or building it could have run some of it.
pub fn why_not_built(errors: &[Diagnostic]) -> Option<String> {
    if let Some(error) = errors.iter().find(|error| error.code == Some(NOT_BUILT)) {
        return Some(format!("since {}", error.message));
    }
    let mut lines = errors
        .iter()
        .flat_map(|error| &error.notes)
        .flat_map(|note| note.lines());
    let said = lines.find(|line| SIGNS_OF_MORE.iter().any(|sign| line.contains(sign)))?;
    Some(format!(
        "which needs the rest of its program: {}",
        said.trim()
    ))
}

impl Session<'_> {
    /// Whether the output holds code of the grammar's.
    pub(super) fn has_code(&self) -> bool {
        let model = &self.grammar.model;
        let has_types = model.tokens.iter().any(|rule| rule.value_type.is_some());
        let has_any = model.first_code().is_some()
            || model.computes_values()
            || has_types
            || !model.header.is_empty()
            || !model.footer.is_empty()
            || model.error_type.is_some()
            || model.lalrpop.is_some()
            || !model.elkhound.is_empty();
        let has_scanner_code = (self.harness.quirks.keeps_scanner_code)(model);
        self.is_original() || has_scanner_code || model.language == self.language && has_any
    }

    /// Whether the output replaces the file that the grammar was imported from.
    pub(super) fn is_original(&self) -> bool {
        (self.harness.quirks.replaces_source)(&self.grammar.model)
    }

    /// Whether a program can call the parser with no more than its input.
    pub(super) fn has_plain_entry(&self) -> bool {
        let model = &self.grammar.model;
        let has_several_results =
            model.start.len() > 1 && self.harness.quirks.shares_entry_function;
        let has_parameters =
            has_several_results || !model.rules[model.start[0]].attributes.is_empty();
        !(self.is_original() || self.has_code() && has_parameters)
    }

    /// The tables that the target's tool makes of a file, if it can report them.
    pub(super) fn tables<'s>(
        &self,
        text: &str,
        judge: &Judge,
        runner: &'s ToolRunner,
    ) -> Option<Checked<Candidate<'s>>> {
        let Against::Interpreted {
            token_names, run, ..
        } = self.harness.against
        else {
            return None;
        };
        let vocabulary = &judge.reference.cfg.vocabulary;
        let matcher = Matcher {
            vocabulary,
            names: token_names(vocabulary),
        };
        Some(
            run(
                &Subject::bare(text, &self.grammar.model, vocabulary),
                &matcher,
                runner,
            )
            .map(Candidate::Tables),
        )
    }

    /// Drops the samples whose verdict depends on the end of the input, if the tool's interpreter
    /// does not read that.
    pub(super) fn for_tables(
        &self,
        samples: &mut Vec<Sample>,
        judge: &Judge,
        report: &mut Report,
    ) -> Checked<()> {
        if self.harness.quirks.interpreter_misses_end {
            let is_unseen = source::has_unseen_end(&judge.reference)?;
            let count = samples.len();
            samples.retain(|sample| {
                !judge
                    .tokens(sample)
                    .is_some_and(|tokens| is_unseen(&tokens))
            });
            report
                .untested
                .extend(source::unseen_ends(count - samples.len()));
        }
        Ok(())
    }

    pub(super) fn own_file(&self, report: &mut Report) -> Result<(), Error> {
        let runner = self.runner()?;
        let files = self.translated(self.grammar, &runner)?;
        let mut judge = self.bare_judge()?;
        let subject = self.subject(&files, self.grammar, &judge);
        let has_macros = self.grammar.model.expansions().next().is_some();
        let is_run = !self.has_code() && !has_macros && self.has_plain_entry();
        let mut build = || {
            if is_run {
                return match Candidate::build(&subject, self.harness, &runner) {
                    Err(errors) if errors[0].code == Some(NOT_BUILT) => {
                        report.untested.push(format!(
                            "the file that `-gen` writes, since {}",
                            errors[0].message
                        ));
                        Ok(None)
                    }
                    built => built.map(Some),
                };
            }
            self.compile(&subject, &runner, report)?;
            self.tables(&files.text, &judge, &runner).transpose()
        };
        let Some(candidate) = self.grammar.located(build())? else {
            return Ok(());
        };
        let mut further = Report::default();
        let run = || {
            let mut samples =
                super::samples::all(self.plan, &mut judge, candidate.reads_text(), &mut further)?;
            if matches!(candidate, Candidate::Tables(_)) {
                self.for_tables(&mut samples, &judge, &mut further)?;
            }
            Comparison {
                judge: &judge,
                candidate,
                standard: Standard::Verdicts,
                known: &files.known,
            }
            .run(&samples, &mut further, self.progress)
        };
        self.grammar.located(run())?;
        if further.differences.is_empty() && further.sentences > 0 {
            report.tested.push(String::from(if is_run {
                "The file that `-gen` writes gives the same verdicts."
            } else {
                "The tables of the file that `-gen` writes give the same verdicts."
            }));
        }
        report.add_findings(further);
        Ok(())
    }

    fn compile(&self, subject: &Subject, runner: &ToolRunner, report: &mut Report) -> Checked<()> {
        match (self.harness.compile)(subject, runner) {
            Ok(()) if !self.has_code() => report
                .tested
                .push("The file that `-gen` writes compiles.".to_owned()),
            Ok(()) => {
                report.tested.push(
                    "The file that `-gen` writes compiles with the grammar's own code.".to_owned(),
                );
                report.untested.push(
                    "what the grammar's own actions and predicates do, since they are not run"
                        .to_owned(),
                );
            }
            Err(errors) => {
                let reason = match why_not_built(&errors) {
                    Some(reason) => reason,
                    None if self.is_original() => {
                        format!(
                            "which does not compile here by itself: {}",
                            errors[0].message
                        )
                    }
                    None => return Err(errors),
                };
                report
                    .untested
                    .push(format!("the grammar's own code, {reason}"));
            }
        }
        Ok(())
    }
}
