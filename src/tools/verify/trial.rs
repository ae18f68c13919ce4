//! Runs inputs through a parser, and finds a short one on which it is wrong.

use super::judge::Judge;
use super::programs::Candidate;
use super::samples::Sample;
use super::Report;
use crate::backends::shared::harness::Answer;
use crate::diagnostic::Checked;

const SHRINKING_ROUNDS: usize = 30;
const LONGEST_SHOWN: usize = 300;

/// What is compared, beside the verdict.
pub enum Standard<'a> {
    Verdicts,
    /// Only sentences must be accepted; a near miss may be too.
    Sentences,
    /// What the probes print.
    Probes,
    /// The answers of yard's own translation, which has the same actions.
    Peer(Candidate<'a>),
}

pub struct Trial<'a> {
    pub judge: &'a Judge,
    pub candidate: Candidate<'a>,
    pub standard: Standard<'a>,
}

struct Difference {
    sample: Sample,
    how: String,
}

impl Trial<'_> {
    /// Adds the counts to the report, and the difference if there is one.
    pub fn run(
        mut self,
        samples: &[Sample],
        report: &mut Report,
        progress: &dyn Fn(&str),
    ) -> Checked<()> {
        progress(&format!("running {} inputs", samples.len()));
        let Some(mut difference) = self.shortest_difference(samples, report)? else {
            if report.unanswered > 0 {
                let inputs = crate::diagnostic::counted(report.unanswered, "input");
                report
                    .untested
                    .push(format!("{inputs}, since the parser took too long on some"));
            }
            return Ok(());
        };
        progress("shortening an input on which they differ");
        let first = difference.sample.clone();
        for _ in 0..SHRINKING_ROUNDS {
            match self.shortest_difference(&difference.sample.shortened(), &mut Report::default()) {
                Ok(Some(shorter)) => difference = shorter,
                _ => break,
            }
        }
        let vocabulary = &self.judge.reference.cfg.vocabulary;
        if matches!(first, Sample::File(..)) && first != difference.sample {
            difference.how += &format!("\nit is cut from {}", first.shown(vocabulary));
        }
        report.difference = Some((difference.sample.shown(vocabulary), difference.how));
        Ok(())
    }

    fn shortest_difference(
        &mut self,
        samples: &[Sample],
        report: &mut Report,
    ) -> Checked<Option<Difference>> {
        let reads_text = self.candidate.reads_text();
        let answers = self.candidate.run(samples, self.judge)?;
        let others = match &mut self.standard {
            Standard::Peer(peer) => Some(peer.run(samples, self.judge)?),
            _ => None,
        };
        let mut shortest: Option<Difference> = None;
        for (at, (sample, answer)) in samples.iter().zip(answers).enumerate() {
            let other = others.as_ref().map(|others| &others[at]);
            report.unanswered +=
                usize::from(answer == Answer::Unknown && self.judge.tokens(sample).is_some());
            // Where the grammar's own code fails, the input says nothing.
            if answer == Answer::Unknown
                || matches!(other, Some(Answer::Stopped(_) | Answer::Unknown))
            {
                continue;
            }
            let is_sentence = self.judge.accepts(sample, reads_text);
            report.sentences += usize::from(is_sentence);
            report.near_misses += usize::from(!is_sentence);
            report.files += usize::from(matches!(sample, Sample::File(..)));
            let how = match (answer, other) {
                (Answer::Stopped(said), _) => {
                    format!("the translation fails on it, and says:\n{said}")
                }
                // A predicate or an action may reject a sentence.
                (Answer::Reject, Some(Answer::Reject)) => continue,
                (Answer::Reject, _) if is_sentence => {
                    "the grammar accepts it, and the translation rejects it".to_owned()
                }
                (Answer::Reject, _) => continue,
                _ if !is_sentence && matches!(self.standard, Standard::Sentences) => {
                    report.tolerated += 1;
                    continue;
                }
                (_, other) if !is_sentence || other == Some(&Answer::Reject) => {
                    "the grammar rejects it, and the translation accepts it".to_owned()
                }
                (Answer::Brackets(nodes), _) => {
                    let compared = self.judge.stray_node(sample, &nodes);
                    report.trees += usize::from(compared.is_some());
                    let Some(Some(node)) = compared else { continue };
                    let text = sample
                        .text()
                        .and_then(|text| text.get(node.range.clone()))
                        .unwrap_or("");
                    format!(
                        "both accept it, and only the translation's tree has a `{}` for {text:?}",
                        node.name
                    )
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
                    format!("both accept it, with different values\nthe grammar's: {}\nthe translation's: {}", excerpt(&wanted, &got), excerpt(&got, &wanted))
                }
            };
            if shortest
                .as_ref()
                .is_none_or(|known| sample.size() < known.sample.size())
            {
                shortest = Some(Difference {
                    sample: sample.clone(),
                    how,
                });
            }
        }
        Ok(shortest)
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
