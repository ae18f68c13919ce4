//! Tests the very files that `-gen` writes.

use super::judge::Judge;
use super::programs::Candidate;
use super::samples::Sample;
use super::trial::{Standard, Trial};
use super::{source, Report, Session};
use crate::backends::shared::harness::{Against, Matcher, Subject};
use crate::backends::shared::workshop::Workshop;
use crate::backends::Target;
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

/// The line in which a compiler says that the code needs the rest of its program.
pub fn missing_part(errors: &[Diagnostic]) -> Option<&str> {
    let mut lines = errors
        .iter()
        .flat_map(|error| &error.notes)
        .flat_map(|note| note.lines());
    lines
        .find(|line| SIGNS_OF_MORE.iter().any(|sign| line.contains(sign)))
        .map(str::trim)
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
            || !model.footer.is_empty();
        self.is_original() || model.language == self.language && has_any
    }

    /// Whether the output replaces the file that the grammar was imported from.
    pub(super) fn is_original(&self) -> bool {
        let model = &self.grammar.model;
        match self.plan.target {
            Target::Bison => model.bison.is_some(),
            Target::Menhir => model.menhir.is_some(),
            _ => false,
        }
    }

    /// Whether a program can call the parser with no more than its input.
    pub(super) fn has_plain_entry(&self) -> bool {
        let model = &self.grammar.model;
        let needs_marker =
            model.start.len() > 1 && [Target::Bison, Target::Elkhound].contains(&self.plan.target);
        let has_attributes = self.has_code() && !model.rules[model.start[0]].attributes.is_empty();
        !needs_marker && !has_attributes && !self.is_original()
    }

    /// The tables that the target's tool makes of a file, if it can report them.
    pub(super) fn tables<'s>(
        &self,
        text: &str,
        judge: &Judge,
        shop: &'s Workshop,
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
                shop,
            )
            .map(Candidate::Tables),
        )
    }

    /// Menhir's interpreter does not see the end of the input.
    pub(super) fn for_tables(&self, samples: &mut Vec<Sample>, judge: &Judge) -> Checked<()> {
        if self.plan.target == Target::Menhir {
            let mut inputs = samples
                .iter()
                .filter_map(|sample| judge.tokens(sample))
                .collect();
            source::drop_unseen_ends(&mut inputs, &judge.reference)?;
            *samples = inputs.into_iter().map(Sample::Tokens).collect();
        }
        Ok(())
    }

    pub(super) fn own_file(&self, report: &mut Report) -> Result<(), Error> {
        let shop = self.workshop()?;
        let files = self.translated(self.grammar, &shop)?;
        let mut judge = self.bare_judge()?;
        let subject = self.subject(&files, self.grammar, &judge);
        let has_macros = self.grammar.model.expansions().next().is_some();
        let mut run = || {
            let candidate = if !self.has_code() && !has_macros && self.has_plain_entry() {
                report
                    .tested
                    .push("The file that `-gen` writes gives the same verdicts.".to_owned());
                Some(Candidate::build(&subject, self.harness, &shop)?)
            } else {
                self.compile(&subject, &shop, report)?;
                let tables = self.tables(&files.text, &judge, &shop).transpose()?;
                report.tested.extend(tables.iter().map(|_| {
                    "The tables of the file that `-gen` writes give the same verdicts.".to_owned()
                }));
                tables
            };
            Checked::Ok(candidate)
        };
        let Some(candidate) = self.grammar.located(run())? else {
            return Ok(());
        };
        let mut counts = Report::default();
        let run = || {
            let mut samples =
                super::samples::all(self.plan, &mut judge, candidate.reads_text(), &mut counts)?;
            if matches!(candidate, Candidate::Tables(_)) {
                self.for_tables(&mut samples, &judge)?;
            }
            Trial {
                judge: &judge,
                candidate,
                standard: Standard::Verdicts,
            }
            .run(&samples, &mut counts, self.progress)
        };
        self.grammar.located(run())?;
        report.difference = counts.difference;
        Ok(())
    }

    fn compile(&self, subject: &Subject, shop: &Workshop, report: &mut Report) -> Checked<()> {
        match (self.harness.compile)(subject, shop) {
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
                let said = match missing_part(&errors) {
                    Some(line) => line,
                    None if self.is_original() => &errors[0].message,
                    None => return Err(errors),
                };
                report.untested.push(format!(
                    "the grammar's own code, which needs the rest of its program: {said}"
                ));
            }
        }
        Ok(())
    }
}
