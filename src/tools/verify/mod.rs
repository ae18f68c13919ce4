//! Tests a translation: builds it with the real tool, and compares its answers with the source
//! grammar's.

mod against;
mod oracles;
mod probes;
mod programs;
pub mod source;

use crate::backends::shared::harness::{Answer, Run};
use crate::backends::shared::workshop::Workshop;
use crate::backends::Target;
use crate::diagnostic::Diagnostic;
use crate::tools::reference::ReferenceEngine;
use crate::tools::sample::{source, words, Reference, Sampler, Sentence};
use crate::{Error, Grammar};
use indexmap::IndexSet;
use std::path::Path;

/// Bison's GLR takes time in proportion to the number of derivations.
const MOST_DERIVATIONS: u64 = 2000;
const MISSES_PER_SENTENCE: usize = 4;
const SHRINKING_ROUNDS: usize = 30;

pub struct Plan<'a> {
    pub target: Target,
    /// A file to test in place of yard's own translation.
    pub against: Option<&'a Path>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub seed: u64,
    /// Random sentences, beside those that cover the alternatives.
    pub count: usize,
}

/// A built parser.
struct Candidate<'a> {
    run: Run<'a>,
    shows_trees: bool,
    /// Sentences that it should accept by its own rules.
    own_sentences: Vec<Sentence>,
}

#[derive(Default)]
pub struct Report {
    pub sentences: usize,
    pub near_misses: usize,
    pub trees: usize,
    pub covered: usize,
    pub alternatives: usize,
    /// The shortest input found on which the two differ, as words, and how they differ.
    pub difference: Option<(String, String)>,
}

struct Judge<'a> {
    reference: &'a Reference,
    /// The independent engine, for a grammar whose language does not depend on tables.
    witness: Option<ReferenceEngine>,
    /// The probes whose place in the order the target may change.
    movable: Vec<usize>,
    shows_trees: bool,
}

impl Judge<'_> {
    fn has_one_tree(&self, input: &Sentence) -> bool {
        self.shows_trees
            && self
                .reference
                .derivations(input)
                .is_some_and(|found| found.1 == 1)
    }

    fn difference(&self, input: &Sentence, answer: &Answer) -> Option<&'static str> {
        let is_sentence = match &self.witness {
            Some(witness) => witness.parse(&witness.legend(), source(input)).is_ok(),
            None => self.reference.accepts(input),
        };
        let fixed = |probes: &[usize]| {
            probes
                .iter()
                .copied()
                .filter(|probe| !self.movable.contains(probe))
                .collect::<Vec<_>>()
        };
        match answer {
            Answer::Reject if is_sentence => {
                Some("the grammar accepts it, and the translation rejects it")
            }
            Answer::Accept(_) | Answer::Tree(_) if !is_sentence => {
                Some("the grammar rejects it, and the translation accepts it")
            }
            Answer::Accept(ran)
                if self.has_one_tree(input)
                    && fixed(ran) != fixed(&probes::expected(self.reference, input)) =>
            {
                Some("both accept it, with different trees")
            }
            _ => None,
        }
    }

    fn shortest_difference(
        &self,
        inputs: &[Sentence],
        answers: &[Answer],
    ) -> Option<(Sentence, &'static str)> {
        let differences = inputs
            .iter()
            .zip(answers)
            .filter_map(|(input, answer)| Some((input, self.difference(input, answer)?)));
        differences
            .min_by_key(|(input, _)| input.len())
            .map(|(input, how)| (input.clone(), how))
    }
}

pub fn verify(grammar: &Grammar, plan: &Plan, progress: &dyn Fn(&str)) -> Result<Report, Error> {
    let generator = plan
        .target
        .descriptor()
        .generator
        .as_ref()
        .expect("the command line takes only parser generators");
    let harness = &generator.harness;
    let probed = Grammar {
        model: probes::probed(&grammar.model, generator.language),
        warnings: Vec::new(),
        ..grammar.clone()
    };
    let reference = grammar.located(Reference::of(&probed.model))?;
    let workshop = grammar.located(Workshop::new(harness.tools, progress))?;
    let mut candidate = match plan.against {
        Some(path) => against::candidate(
            path,
            &probed.model,
            &reference.cfg.vocabulary,
            harness,
            plan,
            &workshop,
        )?,
        None => programs::candidate(&probed, &reference.cfg.vocabulary, harness, plan, &workshop)?,
    };
    let (mut inputs, (covered, alternatives)) = inputs(&reference, plan);
    inputs.extend(std::mem::take(&mut candidate.own_sentences));
    if plan.against.is_some() && plan.target == Target::Menhir {
        grammar.located(source::drop_unseen_ends(&mut inputs, &reference))?;
    }
    if inputs.is_empty() {
        return grammar.located(Err(Diagnostic::error("no sentence was found")
            .at(grammar.model.start_name().span)
            .into()));
    }
    let has_tables_meaning =
        probed.model.choice.narrows_rules() || probed.model.first_guard().is_some();
    let judge = Judge {
        reference: &reference,
        witness: (!has_tables_meaning).then(|| ReferenceEngine::new(&probed.model)),
        movable: if harness.delays_empty_rules {
            probes::of_nullable_rules(&reference.cfg)
        } else {
            Vec::new()
        },
        shows_trees: candidate.shows_trees,
    };
    progress(&format!("running {} inputs", inputs.len()));
    let answers = grammar.located((candidate.run)(&inputs))?;
    let mut report = Report {
        covered,
        alternatives,
        ..Report::default()
    };
    for (input, _) in inputs
        .iter()
        .zip(&answers)
        .filter(|(_, answer)| **answer != Answer::Unknown)
    {
        if reference.accepts(input) {
            report.sentences += 1;
        } else {
            report.near_misses += 1;
        }
        report.trees += usize::from(judge.has_one_tree(input));
    }
    let Some(mut difference) = judge.shortest_difference(&inputs, &answers) else {
        return Ok(report);
    };
    progress("shortening an input on which they differ");
    for _ in 0..SHRINKING_ROUNDS {
        let shorter = shortened(&difference.0);
        let Some(found) =
            judge.shortest_difference(&shorter, &grammar.located((candidate.run)(&shorter))?)
        else {
            break;
        };
        difference = found;
    }
    Ok(Report {
        difference: Some((
            words(&difference.0, &reference.cfg.vocabulary),
            difference.1.to_owned(),
        )),
        ..report
    })
}

/// Sentences and near misses, with the coverage.
fn inputs(reference: &Reference, plan: &Plan) -> (Vec<Sentence>, (usize, usize)) {
    let mut sampler = Sampler::new(reference, plan.seed);
    let keep = |tokens: &Sentence| {
        reference
            .derivations(tokens)
            .is_some_and(|found| found.1 <= MOST_DERIVATIONS || found.1 == u64::MAX)
            .then(|| tokens.clone())
    };
    let mut all: IndexSet<Sentence> = std::iter::from_fn(|| sampler.covering(keep)).collect();
    all.extend((0..plan.count).map_while(|_| sampler.any(keep)));
    let misses: Vec<Sentence> = all
        .iter()
        .flat_map(|each| [each; MISSES_PER_SENTENCE])
        .filter_map(|each| sampler.near_miss(each))
        .collect();
    all.extend(misses);
    (all.into_iter().collect(), sampler.coverage())
}

/// The input without one stretch of it, or with only that stretch.
fn shortened(input: &Sentence) -> Vec<Sentence> {
    let step = input.len() / 60 + 1;
    let ranges = (0..input.len()).step_by(step).flat_map(|start| {
        (start + 1..=input.len())
            .step_by(step)
            .map(move |end| (start, end))
    });
    let both = ranges.flat_map(|(start, end)| {
        [
            [&input[..start], &input[end..]].concat(),
            input[start..end].to_vec(),
        ]
    });
    both.filter(|each| each.len() < input.len())
        .collect::<IndexSet<_>>()
        .into_iter()
        .collect()
}
