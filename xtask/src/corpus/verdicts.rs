//! What `yard parse` says of many files.

use anyhow::{ensure, Result};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

/// So many paths fit on a command line.
const BATCH: usize = 5000;

/// Whether each file is accepted. `arguments` name the grammar.
pub fn verdicts(yard: &Path, arguments: &[&OsStr], files: &[PathBuf]) -> Result<Vec<bool>> {
    let mut verdicts = Vec::new();
    for batch in files.chunks(BATCH) {
        let mut command = Command::new(yard);
        command
            .args(["parse", "--format", "verdict"])
            .args(arguments);
        let output = command.args(batch).output()?;
        let answers = String::from_utf8_lossy(&output.stdout);
        ensure!(
            answers.lines().count() == batch.len(),
            "yard gave no verdict on some files: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        verdicts.extend(answers.lines().map(|answer| answer == "accept"));
    }
    Ok(verdicts)
}

/// The rows of a table of shares, and whether all have reached their targets.
#[derive(Default)]
pub struct Table {
    misses: Vec<String>,
}

impl Table {
    /// `cases` has a name for each, and whether it came out right. `target` is in percent.
    pub fn row(&mut self, title: &str, cases: &[(String, bool)], target: f64) {
        let wrong: Vec<&String> = cases
            .iter()
            .filter(|case| !case.1)
            .map(|case| &case.0)
            .collect();
        let right = cases.len() - wrong.len();
        let share = 100.0 * right as f64 / cases.len().max(1) as f64;
        println!("{title:<52} {right:>6} of {:>6} {share:>7.2}%", cases.len());
        for name in wrong.iter().take(5) {
            println!("    not: {name}");
        }
        if share < target {
            self.misses.push(title.to_owned());
        }
    }

    /// A row of files that should all be accepted.
    pub fn accepted(&mut self, title: &str, files: &[PathBuf], verdicts: Vec<bool>, target: f64) {
        let names = files.iter().map(|file| file.display().to_string());
        self.row(title, &names.zip(verdicts).collect::<Vec<_>>(), target);
    }

    pub fn finish(self) -> Result<()> {
        ensure!(
            self.misses.is_empty(),
            "below the target: {}",
            self.misses.join("; ")
        );
        Ok(())
    }
}
