//! Measures how soon `yard lsp` answers an edit of a large grammar, and that it survives many.

#[allow(dead_code)]
#[path = "../../tests/it/support/editor.rs"]
mod client;

use crate::tools::run;
use anyhow::{ensure, Result};
use client::{position, Editor};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

const TIMED_EDITS: usize = 100;
const RANDOM_EDITS: u64 = 1_000;

pub fn measure(yard: &Path, grammar: &Path) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("g.yrd");
    run(Command::new(yard)
        .args(["-gen", "yard", "-o"])
        .args([&file, grammar]))?;
    let text = std::fs::read_to_string(&file)?;
    let lines: Vec<&str> = text.lines().collect();
    let alternatives: Vec<usize> = (0..lines.len())
        .filter(|&line| lines[line].starts_with("  | "))
        .collect();
    let mut editor = Editor::start(yard, folder.path());
    let version = editor.open(&file);
    editor.messages(&file, version, "");

    // Each edit follows one that mends the grammar, so the search for conflicts is running.
    let mut random = fastrand::Rng::with_seed(0);
    let mut delays = Vec::new();
    const WRONG: &str = "no_such_rule ";
    for &line in random.choose_multiple(&alternatives, TIMED_EDITS) {
        let start = Instant::now();
        let version = editor.edit(&file, position(line, 4), position(line, 4), WRONG);
        ensure!(
            editor
                .messages(&file, version, "")
                .to_string()
                .contains(WRONG.trim()),
            "line {line} has no error"
        );
        delays.push(start.elapsed().as_millis());
        let version = editor.edit(
            &file,
            position(line, 4),
            position(line, 4 + WRONG.len()),
            "",
        );
        editor.messages(&file, version, "");
    }
    delays.sort_unstable();
    ensure!(
        !delays.is_empty(),
        "the grammar has no rule of several lines"
    );
    let (median, worst) = (delays[delays.len() / 2], delays[delays.len() - 1]);
    println!(
        "{} lines; an edit gets its error in {median} ms, and at worst in {worst} ms",
        lines.len()
    );

    for seed in 0..RANDOM_EDITS {
        let version = editor.edit_at_random(&file, &lines, &mut fastrand::Rng::with_seed(seed));
        editor.messages(&file, version, "");
    }
    let log = editor.stop(folder.path());
    ensure!(log.is_empty(), "{log}");
    println!("it answers all of {RANDOM_EDITS} random edits, each with a request");
    Ok(())
}
