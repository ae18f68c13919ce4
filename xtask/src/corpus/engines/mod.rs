//! Compares all engines and entry points on random grammars that have several features each.

mod harness;

use anyhow::{ensure, Result};
use harness::command::{lacks_first_derivation, Session};
use harness::generated::{Workspace, ENGINES};
use harness::random::Sample;
use harness::shrink::shrunk;
use harness::{Case, Entry, Finding};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::path::Path;

/// So many grammars are checked together, and their parsers are built as one program.
const BATCH: usize = 25;

#[derive(clap::Args)]
pub struct Options {
    #[arg(long, default_value_t = 5000)]
    count: u64,
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Build Rust parsers for only so many of the grammars
    #[arg(long)]
    generated: Option<u64>,
    /// Shrink and show so many disagreements of each kind
    #[arg(long, default_value_t = 1)]
    show: usize,
    /// Check only these entry points of the command line, such as `Reference` or `Recovery`
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
}

#[derive(Default)]
struct Outcome {
    sentences: usize,
    inputs: usize,
    /// The options of each parser that was generated and run.
    parsers: Vec<String>,
    lacks_reference: bool,
    findings: Vec<Finding>,
}

pub fn run_all(yard: &Path, options: &Options) -> Result<()> {
    let has_answers = |&seed: &u64| !lacks_first_derivation(yard, &Sample::new(seed).case());
    let seeds = (options.seed..).filter(has_answers);
    let seeds: Vec<u64> = seeds.take(options.count as usize).collect();
    let passed_over = seeds
        .last()
        .map_or(0, |last| last + 1 - options.seed - options.count);
    println!(
        "{passed_over} seeds are passed over, which give a cyclic grammar with ANTLR's choice"
    );
    let workspace = || Workspace::new(&crate::tools::root());
    let batches = seeds.par_chunks(BATCH);
    let batches = batches.map_init(workspace, |workspace, seeds| {
        check(yard, workspace, seeds, options)
    });
    let outcomes: Vec<Outcome> = batches.flatten().collect();
    let mut wrong: BTreeMap<(Entry, &str), Vec<(u64, &Finding)>> = BTreeMap::new();
    for (&seed, outcome) in seeds.iter().zip(&outcomes) {
        for finding in &outcome.findings {
            // One kind of disagreement stands for all configurations and all forced engines.
            let what = finding.what.split(", where").next().unwrap_or_default();
            let what = what.rsplit(": ").next().unwrap_or_default();
            let known = wrong.entry((finding.entry, what)).or_default();
            if known.last().is_none_or(|last| last.0 != seed) {
                known.push((seed, finding));
            }
        }
    }
    let sum = |part: fn(&Outcome) -> usize| outcomes.iter().map(part).sum::<usize>();
    println!(
        "{} of {} grammars agree, on {} inputs of which {} parse; {} generated parsers, {} of them standalone; \
         the reference engine cannot follow {} grammars",
        sum(|each| each.findings.is_empty().into()),
        seeds.len(),
        sum(|each| each.inputs),
        sum(|each| each.sentences),
        sum(|each| each.parsers.len()),
        sum(|each| each.parsers.iter().filter(|options| options.is_empty()).count()),
        sum(|each| each.lacks_reference.into()),
    );
    for (entry, all) in &wrong {
        let first: Vec<u64> = all.iter().take(30).map(|each| each.0).collect();
        println!(
            "{entry:?} disagrees on {}, with the seeds {first:?}",
            all.len()
        );
    }
    for &(seed, finding) in wrong.values().flat_map(|all| all.iter().take(options.show)) {
        let (grammar, finding) = shrunk(yard, &Sample::new(seed), finding.clone());
        let text = grammar.case(Vec::new(), Vec::new()).grammar;
        println!("\nseed {seed}, {:?}\n{text}{finding}", grammar.features);
    }
    ensure!(wrong.is_empty(), "the engines disagree");
    Ok(())
}

fn check(yard: &Path, workspace: &Workspace, seeds: &[u64], options: &Options) -> Vec<Outcome> {
    let end_of_generated = options
        .generated
        .map_or(u64::MAX, |count| options.seed + count);
    let is_wanted =
        |entry: &Entry| options.only.is_empty() || options.only.contains(&format!("{entry:?}"));
    let case = |&seed: &u64| Sample::new(seed).case();
    let cases: Vec<Case> = seeds.iter().map(case).collect();
    let mut sessions: Vec<Session> = cases.iter().map(|case| Session::new(yard, case)).collect();
    let mut variants = Vec::new();
    for (number, (session, &seed)) in sessions.iter_mut().zip(seeds).enumerate() {
        for entry in Session::ENTRIES.into_iter().filter(is_wanted) {
            session.check(entry);
        }
        if seed < end_of_generated {
            // Each grammar gets the engine that yard picks, and in turn one that is forced.
            let runtime = if seed % 10 == 0 {
                ""
            } else {
                "--runtime crate"
            };
            let forced = ENGINES[seed as usize % ENGINES.len()];
            variants.push((number, runtime.to_owned()));
            variants.push((number, format!("--runtime crate {forced}")));
        }
    }
    let reports = match variants.is_empty() {
        true => Vec::new(),
        false => workspace.check(&mut sessions, &variants),
    };
    let outcome = |(number, session): (usize, Session)| Outcome {
        sentences: session.baseline.iter().filter(|each| each.parses()).count(),
        inputs: session.baseline.len(),
        parsers: (reports.iter())
            .filter(|each| each.session == number && !each.answers.is_empty())
            .map(|each| each.options.clone())
            .collect(),
        lacks_reference: session.lacks_reference,
        findings: session.findings.0,
    };
    sessions.into_iter().enumerate().map(outcome).collect()
}
