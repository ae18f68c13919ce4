//! Has `yard verify` compare random grammars with the tools in whose notation they are written.

use super::random_grammars::{Kind, KINDS};
use super::verdicts::Table;
use anyhow::Result;
use rayon::prelude::*;
use std::path::Path;
use std::process::Command;

/// Takes seeds from `first` on, until each tool has accepted `count` grammars.
pub fn run_all(yard: &Path, count: usize, first: u64, only: &[String]) -> Result<()> {
    let jar = crate::tools::antlr_jar()?;
    let mut table = Table::default();
    let is_wanted = |kind: &&Kind| only.is_empty() || only.iter().any(|name| name == kind.0);
    for kind in KINDS.iter().filter(is_wanted) {
        let mut cases = Vec::new();
        let mut next = first;
        while cases.len() < count {
            let seeds = next..next + (count - cases.len()) as u64;
            next = seeds.end;
            let answers = seeds
                .into_par_iter()
                .map(|seed| compare(yard, &jar, kind, seed));
            cases.extend(answers.collect::<Result<Vec<_>>>()?.into_iter().flatten());
            anyhow::ensure!(
                next - first < 10 * count as u64 + 50,
                "the tool for {} is missing, or refuses nearly all",
                kind.0
            );
        }
        table.row(&format!("{}, seeds {first}..{next}", kind.0), &cases, 100.0);
    }
    table.finish()
}

/// `None` if the tool refuses the grammar.
fn compare(
    yard: &Path,
    jar: &Path,
    (name, write): &Kind,
    seed: u64,
) -> Result<Option<(String, bool)>> {
    let folder = tempfile::tempdir()?;
    let text = write(seed);
    std::fs::write(folder.path().join(name), &text)?;
    let output = Command::new(yard)
        .args(["verify", "-gen", "yard", "--count", "200", name])
        .env("ANTLR_JAR", jar)
        // Otherwise grmtools is compiled again for each grammar.
        .env(
            "CARGO_TARGET_DIR",
            crate::tools::root().join("target/verify"),
        )
        .current_dir(&folder)
        .output()?;
    let said = String::from_utf8_lossy(&output.stderr);
    let case = (
        format!("seed {seed}\n{text}{said}"),
        output.status.success(),
    );
    Ok(Some(case).filter(|_| !said.contains("cannot build the parser")))
}
