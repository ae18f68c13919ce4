//! Parses real Erlang in all configurations, and compares the default one with the language's
//! own tools.

use crate::tools::{self, files};
use anyhow::{ensure, Context, Result};
use indicatif::{ParallelProgressIterator, ProgressBar};
use rayon::prelude::*;
use serde_json::Value;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Files that are parsed with the same options.
pub struct Batch {
    pub files: Vec<PathBuf>,
    pub options: Vec<String>,
}

struct Language<'a> {
    yard: &'a Path,
    name: &'static str,
}

struct Outcome {
    file: PathBuf,
    peer_accepts: bool,
    accepts_default: bool,
    /// Over all configurations.
    verdict: String,
    errors: Vec<String>,
}

impl Language<'_> {
    fn lines(&self, batch: &Batch, options: &[&str]) -> Result<Vec<String>> {
        let mut command = Command::new(self.yard);
        command.args([
            "parse",
            &format!("grammars/{}.yrd", self.name),
            "--preprocess",
            self.name,
        ]);
        let output = command
            .args(&batch.options)
            .args(options)
            .args(&batch.files)
            .output()?;
        let lines: Vec<String> = String::from_utf8_lossy(&output.stdout)
            .lines()
            .map(str::to_owned)
            .collect();
        ensure!(
            lines.len() == batch.files.len(),
            "yard stopped: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        Ok(lines)
    }

    fn outcomes(&self, batch: &Batch, accepted_by_peer: &[PathBuf]) -> Result<Vec<Outcome>> {
        let all = self.lines(batch, &["--format", "verdict"])?;
        // With `--approximate`, the release is 25, as that of the peer is.
        let default = self.lines(
            batch,
            &["--format", "verdict", "--config=", "--approximate"],
        )?;
        let outcome = |(file, (verdict, default)): (&PathBuf, (String, String))| {
            let errors = if verdict == "accept" {
                Vec::new()
            } else {
                self.errors(file, batch)?
            };
            Ok(Outcome {
                file: file.clone(),
                peer_accepts: accepted_by_peer.contains(file),
                accepts_default: default == "accept",
                verdict,
                errors,
            })
        };
        batch
            .files
            .iter()
            .zip(all.into_iter().zip(default))
            .map(outcome)
            .collect()
    }

    fn errors(&self, file: &Path, batch: &Batch) -> Result<Vec<String>> {
        let line = self
            .lines(
                &Batch {
                    files: vec![file.to_owned()],
                    options: batch.options.clone(),
                },
                &["--format", "json"],
            )?
            .remove(0);
        // The tree may be deeper than a JSON reader goes.
        let head: Value = serde_json::from_str(&format!(
            "{}}}",
            line.split(r#","tree":"#).next().unwrap_or_default()
        ))?;
        let text = |value: &Value| {
            value
                .as_str()
                .unwrap_or_default()
                .chars()
                .take(160)
                .collect::<String>()
        };
        let describe = |error: &Value| {
            format!(
                "{}:{}: {} if {}",
                text(&error["file"]),
                error["line"],
                text(&error["message"]),
                text(&error["condition"])
            )
        };
        Ok(head["errors"]
            .as_array()
            .context("no errors in the JSON")?
            .iter()
            .map(describe)
            .collect())
    }

    fn run(
        &self,
        batches: &[Batch],
        peer: impl Fn(&Batch) -> Result<Vec<PathBuf>> + Sync,
    ) -> Result<Vec<Outcome>> {
        let progress = ProgressBar::new(batches.len() as u64);
        let outcomes = batches
            .par_iter()
            .progress_with(progress)
            .map(|batch| self.outcomes(batch, &peer(batch)?));
        Ok(outcomes
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect())
    }
}

/// The share of the files that the peer accepts which yard accepts too.
fn report(outcomes: &[Outcome], peer: &str) -> f64 {
    let valid: Vec<&Outcome> = outcomes.iter().filter(|each| each.peer_accepts).collect();
    for each in valid.iter().filter(|each| !each.accepts_default) {
        println!("only {peer} accepts {}", each.file.display());
    }
    for each in outcomes
        .iter()
        .filter(|each| each.accepts_default && !each.peer_accepts)
    {
        println!("only yard accepts {}", each.file.display());
    }
    println!("Errors in other configurations of the files that {peer} accepts:");
    for error in valid
        .iter()
        .flat_map(|each| &each.errors)
        .collect::<BTreeSet<_>>()
        .into_iter()
    {
        println!("  {error}");
    }
    let agreed = valid.iter().filter(|each| each.accepts_default).count();
    println!(
        "{} files; with no macro set, {peer} accepts {}, and yard {agreed} of those",
        outcomes.len(),
        valid.len()
    );
    println!(
        "{} of those parse in every configuration",
        valid.iter().filter(|each| each.verdict == "accept").count()
    );
    agreed as f64 / valid.len() as f64
}

fn installed_library() -> Result<PathBuf> {
    let output = Command::new("erl")
        .args([
            "-noshell",
            "-eval",
            r#"io:format("~s", [code:lib_dir()]), halt()."#,
        ])
        .output()?;
    let library = PathBuf::from(String::from_utf8(output.stdout)?);
    if [
        "stdlib-*/src/*.erl",
        "kernel-*/include/*.hrl",
        "eunit-*/include/*.hrl",
    ]
    .iter()
    .any(|part| files(&library, part).is_empty())
    {
        tools::install(&["erlang-src", "erlang-dev", "erlang-eunit"])?;
    }
    Ok(library)
}

/// The Erlang files of each application.
pub fn applications(library: Option<PathBuf>) -> Result<Vec<Batch>> {
    tools::install_packages(tools::FOR_ERLANG)?;
    let library = library.map_or_else(installed_library, Ok)?;
    // Each application is built with its own folders of headers.
    let batch = |application: std::fs::DirEntry| {
        let folders: BTreeSet<PathBuf> = files(&application.path(), "**/*.hrl")
            .iter()
            .filter_map(|header| Some(header.parent()?.to_owned()))
            .collect();
        Batch {
            files: files(&application.path(), "**/*.erl"),
            options: folders
                .iter()
                .map(|folder| format!("-I{}", folder.display()))
                .collect(),
        }
    };
    Ok(std::fs::read_dir(&library)?
        .flatten()
        .map(batch)
        .filter(|batch| !batch.files.is_empty())
        .collect())
}

pub fn erlang(yard: &Path, library: Option<PathBuf>) -> Result<()> {
    let batches = applications(library)?;
    let epp = |batch: &Batch| {
        let mut command = Command::new("escript");
        command
            .arg("xtask/src/corpus/epp.escript")
            .args(batch.options.iter().map(|option| &option[2..]))
            .arg("--")
            .args(&batch.files);
        Ok(String::from_utf8(command.output()?.stdout)?
            .lines()
            .map(PathBuf::from)
            .collect())
    };
    let language = Language {
        yard,
        name: "erlang",
    };
    let share = report(&language.run(&batches, epp)?, "epp");
    ensure!(share >= 0.99, "fewer than 99% parse");
    Ok(())
}
