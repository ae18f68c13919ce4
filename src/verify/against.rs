//! Tests a file that yard did not just write: an edited translation, or the original of an imported
//! grammar.

use super::comparison::{Comparison, Standard};
use super::file::why_not_built;
use super::input::Sample;
use super::judge::Judge;
use super::programs::Candidate;
use super::{Files, Report, Session};
use crate::backends::listed;
use crate::backends::shared::tools::harness::{Against, Matcher};
use crate::diagnostic::Checked;
use crate::grammar::vocabulary::END;
use crate::sample::{Reference, Sampler, Sentence};
use crate::source::decode::{decode, unix_newlines};
use crate::{Error, Format, Options};
use std::collections::BTreeSet;
use std::path::Path;

/// Only yard's translations for Bison and Menhir have one of these lines.
const MARKS: [&str; 2] = [
    "\n%param {void *scanner}\n",
    "// Build with `menhir --infer",
];

impl Session<'_> {
    pub(super) fn against(&self, path: &Path, report: &mut Report) -> Result<(), Error> {
        let bytes = std::fs::read(path)
            .map_err(|error| Error::plain(format!("cannot read {}: {error}", path.display())))?;
        let text = unix_newlines(decode(bytes, self.plan.encoding).text);
        let mut judge = self.bare_judge()?;
        let own = self.translated(self.grammar, &self.runner()?);
        if self.plan.is_about_lexer {
            let own = own?;
            let files = Files {
                text: own.text.clone(),
                scanner: Some(text),
                no_lexer: None,
                known: own.known.clone(),
            };
            if !self.has_plain_entry() {
                return Err(Error::plain("a lexer is tested only with a parser that has one entry point, without attributes".to_owned()));
            }
            return self.programs(&files, Some(&own), &mut judge, report);
        }
        let own = own.ok();
        let files = Files {
            scanner: own.as_ref().and_then(|own| own.scanner.clone()),
            text,
            no_lexer: None,
            known: own.as_ref().map_or(Vec::new(), |own| own.known.clone()),
        };
        match self.harness.against {
            Against::Refused => {
                let takers = listed("", |_, generator| {
                    !matches!(generator.harness.against, Against::Refused)
                });
                Err(Error::plain(format!(
                    "`--against` takes a file for {takers}, or their lexers"
                )))
            }
            Against::Built => self.programs(&files, own.as_ref(), &mut judge, report),
            Against::Interpreted { .. } => {
                let format = super::format_of(self.plan.target.descriptor())
                    .expect("yard reads the files whose tables it interprets");
                self.by_tables(&files, own.as_ref(), format, &mut judge, report)?;
                // A file with its own `main` or `yyerror` belongs to another program.
                let epilogue = files.text.splitn(3, "\n%%").nth(2).unwrap_or("");
                let is_translation = MARKS.iter().any(|mark| files.text.contains(mark))
                    && epilogue.trim().is_empty();
                let can_run = self.has_code()
                    && self.has_plain_entry()
                    && is_translation
                    && files.scanner.is_some();
                if !report.differences.is_empty() || !can_run {
                    report
                        .untested
                        .push("the file's code, which is neither compiled nor run".to_owned());
                    return Ok(());
                }
                let mut built = Report::default();
                match self.programs(&files, own.as_ref(), &mut judge, &mut built) {
                    Ok(()) => *report = built,
                    Err(error) => match why_not_built(&error.diagnostics) {
                        Some(reason) => report.untested.push(format!("the file's code, {reason}")),
                        None => return Err(error),
                    },
                }
                Ok(())
            }
        }
    }

    /// Builds the files and runs them, beside yard's `own` translation if the grammar has code.
    fn programs(
        &self,
        files: &Files,
        own: Option<&Files>,
        judge: &mut Judge,
        report: &mut Report,
    ) -> Result<(), Error> {
        let (runner, peer_runner) = (self.runner()?, self.runner()?);
        let mut run = || {
            let candidate = Candidate::build(
                &self.subject(files, self.grammar, judge),
                self.harness,
                &runner,
            )?;
            let peer = own.filter(|_| self.has_code()).and_then(|own| {
                Candidate::build(
                    &self.subject(own, self.grammar, judge),
                    self.harness,
                    &peer_runner,
                )
                .ok()
            });
            let standard = match peer.filter(|peer| peer.reads_text() == candidate.reads_text()) {
                Some(peer) => {
                    report.tested.push("Its code was run beside that of yard's translation; what they print and their values were compared.".to_owned());
                    Standard::Peer(peer)
                }
                None => {
                    report.untested.push(
                        "trees and values, since no actions of the grammar's show them".to_owned(),
                    );
                    Standard::Verdicts
                }
            };
            let samples = super::samples::all(self.plan, judge, candidate.reads_text(), report)?;
            Comparison {
                judge,
                candidate,
                standard,
                known: &files.known,
            }
            .run(&samples, report, self.progress)
        };
        self.grammar.located(run())
    }

    /// Runs the file's tables. If it has the rules of yard's `own` translation, it must have its trees.
    fn by_tables(
        &self,
        files: &Files,
        own: Option<&Files>,
        format: Format,
        judge: &mut Judge,
        report: &mut Report,
    ) -> Result<(), Error> {
        let (runner, peer_runner) = (self.runner()?, self.runner()?);
        let read = |text: &str| Options::new().format(format).load_text("other", text).ok();
        let rule_names = |grammar: &crate::Grammar| {
            grammar
                .model
                .rules
                .iter()
                .map(|rule| rule.name.text.clone())
                .collect::<BTreeSet<_>>()
        };
        let other = read(&files.text);
        let is_alike = |own: &&Files| {
            MARKS.iter().any(|mark| files.text.contains(mark))
                && read(&own.text).as_ref().map(rule_names) == other.as_ref().map(rule_names)
        };
        let mut run = || -> Checked<()> {
            let Some(candidate) = self.tables(&files.text, judge, &runner).transpose()? else {
                return Ok(());
            };
            let peer = own
                .filter(is_alike)
                .and_then(|own| self.tables(&own.text, judge, &peer_runner)?.ok());
            if peer.is_none() {
                report.untested.push(
                    "trees, since the file's rules are not those of yard's translation".to_owned(),
                );
            }
            let mut samples = super::samples::all(self.plan, judge, false, report)?;
            if let (Some(other), Against::Interpreted { token_names, .. }) =
                (&other, &self.harness.against)
            {
                let vocabulary = &judge.reference.cfg.vocabulary;
                let matcher = Matcher {
                    vocabulary,
                    names: token_names(vocabulary),
                };
                samples.extend(
                    own_sentences(&other.model, &matcher, self.plan.seed)
                        .into_iter()
                        .flatten()
                        .map(Sample::Tokens),
                );
            }
            self.for_tables(&mut samples, judge, report)?;
            let standard = peer.map_or(Standard::Verdicts, Standard::Peer);
            Comparison {
                judge,
                candidate,
                standard,
                known: &files.known,
            }
            .run(&samples, report, self.progress)
        };
        self.grammar.located(run())
    }
}

/// Sentences of the other file, which show a rule that only it has.
fn own_sentences(
    grammar: &crate::grammar::Grammar,
    matcher: &Matcher,
    seed: u64,
) -> Option<Vec<Sentence>> {
    let reference = Reference::of(grammar).ok()?;
    let translated = |tokens: &Sentence| {
        let found = tokens
            .iter()
            .map(|&token| matcher.find(&reference.cfg.vocabulary.terminals[token].terminal));
        let mut found: Sentence = found.collect::<Option<_>>()?;
        found.pop_if(|last| *last == END);
        Some(found).filter(|found| {
            found
                .iter()
                .all(|&token| matcher.vocabulary.of_input().any(|each| each.0 == token))
        })
    };
    let mut sampler = Sampler::new(&reference, seed);
    Some(std::iter::from_fn(|| sampler.covering(translated)).collect())
}
