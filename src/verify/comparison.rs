//! Runs inputs through a parser, and finds a short one on which it is wrong.

use super::input::Sample;
use super::judge::Judge;
use super::programs::Candidate;
use super::report::{Difference, Kind, Report};
use super::samples::has_adapted_line_end;
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::tools::harness::Answer;
use crate::diagnostic::{counted, Checked};
use std::collections::BTreeMap;

const SHRINKING_ROUNDS: usize = 30;
const LONGEST_SHOWN: usize = 300;

/// What is compared in addition to acceptance.
pub enum Standard<'a> {
    Verdicts,
    /// What the probes print.
    Probes,
    /// The answers of yard's own translation, which has the same actions.
    Peer(Candidate<'a>),
}

pub struct Comparison<'a> {
    pub judge: &'a Judge,
    pub candidate: Candidate<'a>,
    pub standard: Standard<'a>,
    /// The ways in which the candidate is known to differ from the grammar.
    pub known: &'a [Deviation],
}

/// The shortest of the inputs that show one kind of difference, and their number.
struct Finding {
    sample: Sample,
    how: String,
    count: usize,
}

impl Comparison<'_> {
    /// Adds the counts to the report, each kind of difference, and the inputs that got no answer.
    pub fn run(
        mut self,
        samples: &[Sample],
        report: &mut Report,
        progress: &dyn Fn(&str),
    ) -> Checked<()> {
        progress(&format!("running {} inputs", samples.len()));
        let vocabulary = &self.judge.reference.cfg.vocabulary;
        for (kind, mut finding) in self.findings(samples, report)? {
            progress("shortening an input on which they differ");
            let (first, count) = (finding.sample.clone(), finding.count);
            for _ in 0..SHRINKING_ROUNDS {
                let shorter = self.findings(&finding.sample.shortened(), &mut Report::default());
                match shorter.ok().and_then(|mut all| all.remove(&kind)) {
                    Some(shorter) => finding = shorter,
                    None => break,
                }
            }
            if matches!(first, Sample::File(..)) && first != finding.sample {
                finding.how += &format!("\nit is cut from {}", first.shown(vocabulary));
            }
            let lexed = finding.sample.text().zip(self.judge.speller.as_ref());
            let is_of_line_ends = kind != Kind::Crashes
                && self.candidate.reads_text()
                && lexed.is_some_and(|(text, speller)| has_adapted_line_end(text, speller.dfa()));
            if is_of_line_ends {
                finding.how +=
                    "\nonly yard's lexer reads CRLF and CR as LF, and passes over a final Ctrl-Z";
            }
            report.differences.push(Difference {
                kind,
                count,
                input: finding.sample.shown(vocabulary),
                how: finding.how,
                is_known: is_of_line_ends
                    || self.known.iter().any(|&known| kind.follows_from(known)),
            });
        }
        Ok(())
    }

    fn findings(
        &mut self,
        samples: &[Sample],
        report: &mut Report,
    ) -> Checked<BTreeMap<Kind, Finding>> {
        let reads_text = self.candidate.reads_text();
        let answers = self.candidate.run(samples, self.judge)?;
        let others = match &mut self.standard {
            Standard::Peer(peer) => Some(peer.run(samples, self.judge)?),
            _ => None,
        };
        let mut findings: BTreeMap<Kind, Finding> = BTreeMap::new();
        let mut unanswered: BTreeMap<&str, Vec<&Sample>> = BTreeMap::new();
        for (at, (sample, answer)) in samples.iter().zip(answers).enumerate() {
            let other = others.as_ref().map(|others| &others[at]);
            let reason = match (&answer, other) {
                (Answer::Unknown, _) if !reads_text && self.judge.tokens(sample).is_none() => {
                    Some("the parser was given tokens, and yard's lexer finds an error")
                }
                (Answer::Unknown, _) | (_, Some(Answer::Unknown)) => {
                    Some("the parser took too long on some")
                }
                (_, Some(Answer::Stopped(_))) => Some("the grammar's own code fails"),
                _ => None,
            };
            if let Some(reason) = reason {
                unanswered.entry(reason).or_default().push(sample);
                continue;
            }
            let is_sentence = self.judge.accepts(sample, reads_text);
            report.sentences += usize::from(is_sentence);
            report.near_misses += usize::from(!is_sentence);
            report.files += usize::from(matches!(sample, Sample::File(..)));
            let (kind, how) = match (answer, other) {
                (Answer::Stopped(said), _) => (
                    Kind::Crashes,
                    format!("the translation fails on it, and says:\n{said}"),
                ),
                // A predicate or an action may reject a sentence.
                (Answer::Reject, Some(Answer::Reject)) => continue,
                (Answer::Reject, _) if is_sentence => (
                    Kind::RejectsSentence,
                    "the grammar accepts it, and the translation rejects it".to_owned(),
                ),
                (Answer::Reject, _) => continue,
                (_, other) if !is_sentence || other == Some(&Answer::Reject) => (
                    Kind::AcceptsMore,
                    "the grammar rejects it, and the translation accepts it".to_owned(),
                ),
                (Answer::Brackets(nodes), _) => {
                    let compared = self.judge.stray_node(sample, &nodes);
                    report.trees += usize::from(compared.is_some());
                    let Some(Some(node)) = compared else { continue };
                    let text = sample
                        .text()
                        .and_then(|text| text.get(node.range.clone()))
                        .unwrap_or("");
                    let how = format!(
                        "both accept it, and only the translation's tree has a `{}` for {text:?}",
                        node.name
                    );
                    (Kind::OtherTree, how)
                }
                (answer, other) => {
                    let values = match (answer, other, &self.standard) {
                        (Answer::Accept(got), _, Standard::Probes) => {
                            let printed = got.rsplit_once('\n').map_or("", |(printed, _)| printed);
                            self.judge
                                .value(sample, reads_text)
                                .map(|wanted| (printed.to_owned(), wanted))
                        }
                        (Answer::Accept(got), Some(Answer::Accept(wanted)), _)
                        | (Answer::Tree(got), Some(Answer::Tree(wanted)), _) => {
                            Some((got, wanted.clone()))
                        }
                        _ => None,
                    };
                    report.trees += usize::from(values.is_some());
                    let Some((got, wanted)) = values.filter(|(got, wanted)| got != wanted) else {
                        continue;
                    };
                    let (wanted, got) = (excerpt(&wanted, &got), excerpt(&got, &wanted));
                    let how = format!("both accept it, with different values\nthe grammar's: {wanted}\nthe translation's: {got}");
                    (Kind::OtherTree, how)
                }
            };
            let known = findings.remove(&kind);
            let count = known.as_ref().map_or(0, |known| known.count) + 1;
            let finding = match known.filter(|known| known.sample.size() <= sample.size()) {
                Some(shorter) => Finding { count, ..shorter },
                None => Finding {
                    sample: sample.clone(),
                    how,
                    count,
                },
            };
            findings.insert(kind, finding);
        }
        for (reason, samples) in unanswered {
            let vocabulary = &self.judge.reference.cfg.vocabulary;
            let (files, others): (Vec<_>, Vec<_>) = samples
                .into_iter()
                .partition(|sample| matches!(sample, Sample::File(..)));
            let files = files.iter().map(|file| file.shown(vocabulary));
            let others = (!others.is_empty()).then(|| counted(others.len(), "input"));
            report.untested.extend(
                files
                    .chain(others)
                    .map(|what| format!("{what}, since {reason}")),
            );
        }
        Ok(findings)
    }
}

/// The part of a long text around its first difference from the other.
fn excerpt(text: &str, other: &str) -> String {
    let same = text
        .trim()
        .chars()
        .zip(other.trim().chars())
        .take_while(|(a, b)| a == b)
        .count();
    let skipped = same.saturating_sub(LONGEST_SHOWN / 2);
    let mut rest = text.trim().chars().skip(skipped);
    let part: String = rest.by_ref().take(LONGEST_SHOWN).collect();
    format!(
        "{}{part}{}",
        if skipped > 0 { "…" } else { "" },
        if rest.next().is_some() { "…" } else { "" }
    )
}
