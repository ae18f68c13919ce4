//! Random grammars through each target that yard also reads, and any grammars through ANTLR and
//! tree-sitter.

use super::random_grammars;
use super::returns::{there_and_back, Return, WAYS};
use super::value_grammars::{self, Language};
use super::verdicts::Table;
use anyhow::Result;
use rayon::prelude::*;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

/// Each target, and the share of real Yacc grammars that must pass, in percent.
const TOOLS: [(&str, f64); 2] = [("antlr", 91.0), ("tree-sitter", 83.0)];

/// Words of the warnings by which a target says that it may lose sentences.
const LOSSES: [&str; 2] = ["follows only a few readings", "throws an exception"];

/// What `yard verify` says of a lost sentence, another tree and a crash.
const FAULTS: [&str; 3] = [
    "the translation rejects it",
    "both accept it",
    "fails on it",
];

pub fn returns(yard: &Path, seeds: Range<u64>) -> Result<()> {
    let mut table = Table::default();
    for way in &WAYS {
        let case = |seed: u64| {
            let grammar = random_grammars::yard(seed);
            Ok(match there_and_back(yard, &grammar, way)? {
                Return::Same => Some((String::new(), true)),
                Return::Refused => None,
                Return::Differs(how) => Some((format!("seed {seed}: {how}\n{grammar}"), false)),
            })
        };
        let cases: Vec<_> = seeds
            .clone()
            .into_par_iter()
            .map(case)
            .collect::<Result<_>>()?;
        let cases: Vec<_> = cases.into_iter().flatten().collect();
        table.row(
            &format!("{} and back, of those not refused", way.target),
            &cases,
            100.0,
        );
    }
    table.finish()
}

/// What `yard verify` has said, and whether it found no difference but further sentences of which a
/// warning has told.
fn verify(yard: &Path, grammar: &Path, target: &str) -> Result<(String, bool)> {
    // `yard verify` sets no limit on the time that a tool takes to generate its parser.
    let output = Command::new("timeout")
        .arg("15m")
        .arg(yard)
        .args([
            "verify",
            "--no-actions",
            "--approximate",
            "--count",
            "100",
            "-gen",
            target,
        ])
        .arg(grammar)
        .output()?;
    let said = String::from_utf8_lossy(&[output.stderr, output.stdout].concat()).into_owned();
    let agrees = output.status.success() && !FAULTS.iter().any(|fault| said.contains(fault));
    Ok((said, agrees))
}

fn set_up() -> Result<()> {
    std::env::set_var("ANTLR_JAR", crate::tools::antlr_jar()?);
    std::env::set_var("PATH", crate::tools::path_with_tools()?);
    Ok(())
}

pub fn random(yard: &Path, seeds: Range<u64>) -> Result<()> {
    set_up()?;
    let kinds: [random_grammars::Kind; 2] = [
        ("precedence", random_grammars::yard),
        ("lexers", |seed| {
            value_grammars::grammar(seed, Language::Rust)
        }),
    ];
    let mut table = Table::default();
    for (target, _) in TOOLS {
        for (kind, write) in kinds {
            let case = |seed: u64| {
                let folder = tempfile::tempdir()?;
                let path = folder.path().join("g.yrd");
                std::fs::write(&path, write(seed))?;
                let mut translation = Command::new(yard);
                translation.args(["--no-actions", "-gen", target, "-o"]);
                let translation = translation
                    .arg(folder.path().join("G"))
                    .arg(&path)
                    .output()?;
                if !translation.status.success() {
                    return Ok(None);
                }
                let (said, agrees) = verify(yard, &path, target)?;
                let error = said
                    .find("error: ")
                    .or(said.find("Known difference"))
                    .map_or("", |at| &said[at..]);
                let warnings = String::from_utf8_lossy(&translation.stderr);
                let is_warned = LOSSES.iter().any(|loss| warnings.contains(loss));
                let case = (format!("seed {seed}: {}", error.trim_end()), agrees);
                Ok((!error.contains("no sentence")).then_some((is_warned, case)))
            };
            let cases: Vec<_> = seeds
                .clone()
                .into_par_iter()
                .map(case)
                .collect::<Result<_>>()?;
            for (is_warned, title, share) in
                [(false, "exact", 100.0), (true, "warned of a loss", 0.0)]
            {
                let own = cases.iter().flatten().filter(|case| case.0 == is_warned);
                let own: Vec<_> = own.map(|case| case.1.clone()).collect();
                if !own.is_empty() || !is_warned {
                    table.row(&format!("{target}, {kind}: {title}"), &own, share);
                }
            }
        }
    }
    table.finish()
}

/// A grammar does not pass if the tool's parser was too slow for some input.
pub fn real(yard: &Path, grammars: &[PathBuf]) -> Result<()> {
    set_up()?;
    let mut table = Table::default();
    for (target, share) in TOOLS {
        let mut cases = Vec::new();
        for grammar in grammars {
            let started = Instant::now();
            let (said, agrees) = verify(yard, grammar, target)?;
            let name = grammar.display().to_string();
            let passes = agrees && !said.contains("took too long");
            println!("{target}, {name}: {passes}, in {:.0?}", started.elapsed());
            cases.push((name, passes));
        }
        table.row(target, &cases, share);
    }
    table.finish()
}
