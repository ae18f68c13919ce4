//! Compares `yard check` with Bison on real grammars, and has `yard parse` confirm each ambiguity
//! that it reports.

use anyhow::{ensure, Context, Result};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

/// The shift/reduce and reduce/reduce conflicts in Bison's report.
fn bison_counts(grammar: &Path, folder: &Path) -> Result<[u64; 2]> {
    let report = folder.join("g.output");
    let _ = std::fs::remove_file(&report);
    Command::new("bison")
        .args(["-Wnone", "-v", "-o"])
        .arg(folder.join("g.c"))
        .arg(grammar)
        .current_dir(folder)
        .output()?;
    let report = std::fs::read(report)
        .with_context(|| format!("Bison cannot read {}", grammar.display()))?;
    let report = String::from_utf8_lossy(&report);
    let states = report
        .lines()
        .filter(|line| line.starts_with("State ") && line.contains("conflicts:"));
    let words: Vec<&str> = states.flat_map(|line| line.split([' ', ','])).collect();
    Ok(["shift/reduce", "reduce/reduce"].map(|kind| {
        words
            .windows(2)
            .filter(|pair| pair[1] == kind)
            .filter_map(|pair| pair[0].parse::<u64>().ok())
            .sum()
    }))
}

fn has_two_derivations(
    yard: &Path,
    grammar: &Path,
    ambiguity: &Value,
    folder: &Path,
) -> Result<bool> {
    std::fs::write(
        folder.join("input"),
        ambiguity["input"].as_str().unwrap_or_default(),
    )?;
    let mut command = Command::new(yard);
    command.args([
        "parse",
        "--tokens",
        "--engine",
        "reference",
        "--format",
        "count",
        "--start",
        ambiguity["start"].as_str().unwrap_or_default(),
    ]);
    let output = command.arg(grammar).arg(folder.join("input")).output()?;
    Ok(output.status.success() && output.stdout != b"1\n")
}

pub fn run_all(yard: &Path, grammars: &[PathBuf]) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let mut wrong = 0;
    for grammar in grammars {
        let started = Instant::now();
        let output = Command::new(yard)
            .args(["check", "--message-format", "json"])
            .arg(grammar)
            .output()?;
        let seconds = started.elapsed().as_secs_f64();
        let objects: Vec<Value> = serde_json::Deserializer::from_slice(&output.stdout)
            .into_iter()
            .collect::<Result<_, _>>()?;
        let summary = objects.last().context("yard printed nothing")?;
        let ours = ["shift_reduce", "reduce_reduce"]
            .map(|kind| summary[kind].as_u64().unwrap_or(u64::MAX));
        let theirs = bison_counts(grammar, folder.path())?;
        let ambiguities: Vec<&Value> = objects
            .iter()
            .map(|each| &each["ambiguity"])
            .filter(|each| !each.is_null())
            .collect();
        let mut confirmed = 0;
        for ambiguity in &ambiguities {
            confirmed += usize::from(has_two_derivations(
                yard,
                grammar,
                ambiguity,
                folder.path(),
            )?);
        }
        println!(
            "{}: {seconds:.1} s; conflicts {ours:?}, Bison {theirs:?}; {} causes, {} ambiguities, {confirmed} confirmed",
            grammar.display(),
            summary["causes"],
            ambiguities.len()
        );
        wrong += usize::from(ours != theirs || confirmed < ambiguities.len());
    }
    ensure!(wrong == 0, "{wrong} of {} grammars differ", grammars.len());
    Ok(())
}
