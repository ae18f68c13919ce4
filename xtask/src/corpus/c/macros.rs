//! Compares `--preprocess c` with `gcc -E` on random programs, in one configuration and in all.

use super::{as_test, difference, evaluated, output_tokens, random_macros, Node};
use crate::corpus::verdicts::Table;
use anyhow::{Context, Result};
use indicatif::ParallelProgressIterator;
use rayon::prelude::*;
use serde::Deserialize;
use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;
use std::process::Command;

/// How many random configurations of each program are compared.
const CONFIGURATIONS: usize = 3;

#[derive(Deserialize)]
pub(super) struct Answer {
    condition: String,
    pub errors: Vec<Problem>,
    pub tree: Option<Node>,
}

#[derive(Deserialize)]
pub(super) struct Problem {
    pub message: String,
}

impl Answer {
    /// Of `yard parse --preprocess c` with a grammar that takes any tokens. `command` is yard.
    pub fn of(
        command: &mut Command,
        grammar: &Path,
        file: &Path,
        options: &[&str],
    ) -> Result<Answer> {
        command.arg("parse").args([grammar, file]).args(options);
        let output = command
            .args(["--preprocess", "c", "--format", "json"])
            .output()?;
        let mut reader = serde_json::Deserializer::from_slice(&output.stdout);
        reader.disable_recursion_limit();
        let said = String::from_utf8_lossy(&output.stderr);
        Answer::deserialize(&mut reader)
            .with_context(|| format!("yard ended with {}: {said}", output.status))
    }
}

/// The tree of all configurations as a C file, with a token's number in the place of each token.
#[derive(Default)]
struct Outline<'a> {
    tokens: Vec<&'a str>,
    shared: HashMap<usize, String>,
}

impl<'a> Outline<'a> {
    fn write(&mut self, node: &'a Node) -> String {
        if let Some(text) = &node.text {
            self.tokens.push(text);
            return format!("{}\n", self.tokens.len() - 1);
        } else if let Some(number) = node.again {
            return self.shared[&number].clone();
        }
        let inside: String = node
            .children
            .iter()
            .map(|child| self.write(child))
            .collect();
        self.shared
            .extend(node.shared.map(|number| (number, inside.clone())));
        match &node.condition {
            Some(condition) => format!("#if {}\n{inside}#endif\n", as_test(condition)),
            None => inside,
        }
    }
}

/// `None` stands for an error.
fn compare(ours: Option<Vec<&str>>, theirs: Option<&str>) -> Option<String> {
    match (ours, theirs) {
        (Some(ours), Some(theirs)) => difference(&ours, &output_tokens(theirs), |a, b| a == b),
        (None, None) => None,
        (None, _) => Some("only yard finds an error".to_owned()),
        (_, None) => Some("only gcc finds an error".to_owned()),
    }
}

#[derive(Default)]
struct Findings {
    /// The first difference with `--config`, and the first in the tree of all configurations.
    differences: [Option<String>; 2],
    /// The configurations in which gcc finds no error.
    valid: usize,
}

fn examine(yard: &Path, grammar: &Path, seed: u64) -> Result<Findings> {
    let program = random_macros::program(seed);
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, &program)?;
    let parse =
        |options: &[&str]| Answer::of(&mut Command::new(yard), grammar, file.path(), options);
    let all = parse(&[])?;
    let mut outline = Outline::default();
    let inside = all
        .tree
        .as_ref()
        .map(|tree| outline.write(tree))
        .unwrap_or_default();
    let outlined = format!("#if {}\naccept\n{inside}#endif\n", as_test(&all.condition));
    let mut findings = Findings::default();
    let mut random = fastrand::Rng::with_seed(seed);
    for number in 0..CONFIGURATIONS {
        let definitions = random_macros::configuration(&mut random);
        let options: Vec<&str> = definitions.iter().map(String::as_str).collect();
        let config = format!("--config={}", options.join(","));
        let theirs = evaluated(&program, &options).ok();
        findings.valid += usize::from(theirs.is_some());
        let mut note = |kind: usize, ours: Option<Vec<&str>>| {
            let found = compare(ours, theirs.as_deref()).map(|what| format!("{config}: {what}"));
            findings.differences[kind] = findings.differences[kind].take().or(found);
        };
        if number == 0 {
            let one = parse(&[&config])?;
            let mut tokens = Vec::new();
            one.tree
                .iter()
                .for_each(|tree| tree.add_tokens(&mut tokens));
            note(0, one.errors.is_empty().then_some(tokens));
        }
        let chosen = evaluated(&outlined, &options)?;
        let numbers = chosen
            .split_whitespace()
            .filter_map(|word| word.parse::<usize>().ok());
        let texts = Vec::from_iter(
            numbers.map(|at| random_macros::with_values(outline.tokens[at], &definitions)),
        );
        note(
            1,
            chosen
                .contains("accept")
                .then(|| texts.iter().map(String::as_str).collect()),
        );
    }
    Ok(findings)
}

pub fn run(yard: &Path, seeds: Range<u64>) -> Result<()> {
    crate::tools::install_packages(&[("gcc", "gcc")])?;
    let folder = tempfile::tempdir()?;
    let grammar = folder.path().join("tokens.yrd");
    std::fs::write(&grammar, random_macros::grammar())?;
    let seeds = Vec::from_iter(seeds);
    let all = seeds.par_iter().progress().map(|&seed| {
        examine(yard, &grammar, seed)
            .with_context(|| format!("seed {seed}\n{}", random_macros::program(seed)))
    });
    let all: Vec<Findings> = all.collect::<Result<_>>()?;
    let mut table = Table::default();
    for (kind, title) in [
        "as gcc with --config",
        "as gcc in the tree of all configurations",
    ]
    .iter()
    .enumerate()
    {
        let case = |(&seed, findings): (&u64, &Findings)| match &findings.differences[kind] {
            Some(difference) => (
                format!("seed {seed} {difference}\n{}", random_macros::program(seed)),
                false,
            ),
            None => (String::new(), true),
        };
        table.row(
            title,
            &Vec::from_iter(seeds.iter().zip(&all).map(case)),
            100.0,
        );
    }
    let valid: usize = all.iter().map(|each| each.valid).sum();
    println!(
        "gcc finds no error in {valid} of the {} configurations",
        all.len() * CONFIGURATIONS
    );
    table.finish()
}
