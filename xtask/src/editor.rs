//! Measures how soon `yard lsp` answers an edit of a large grammar, and that it survives many.

#[allow(dead_code)]
#[path = "../../tests/it/support/editor.rs"]
mod client;

use crate::tools::run;
use anyhow::{ensure, Result};
use client::{position, Editor};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

const TIMED_EDITS: usize = 100;
const RANDOM_EDITS: u64 = 1_000;

/// What an alternative's line begins with.
const BAR: &str = "  | ";

/// Something wrong to type at the start of an alternative.
struct Mistake {
    name: &'static str,
    typed: &'static str,
    /// Words of its error.
    error: &'static str,
}

const MISTAKES: [Mistake; 2] = [
    Mistake {
        name: "an undefined name",
        typed: "no_such_rule ",
        error: "no_such_rule",
    },
    Mistake {
        name: "a stray parenthesis",
        typed: ") ",
        error: "syntax error",
    },
];

impl Mistake {
    /// The time from typing it to its error. It is then taken back, so the search for conflicts is
    /// running during the next edit.
    fn delay(&self, editor: &mut Editor, file: &Path, line: usize) -> Result<Duration> {
        let at = |offset: usize| position(line, BAR.len() + offset);
        let start = Instant::now();
        let version = editor.edit(file, at(0), at(0), self.typed);
        let messages = editor.messages(file, version, "");
        let delay = start.elapsed();
        ensure!(
            messages.to_string().contains(self.error),
            "line {line} has no error"
        );
        let version = editor.edit(file, at(0), at(self.typed.len()), "");
        editor.messages(file, version, "");
        Ok(delay)
    }
}

pub fn measure(yard: &Path, grammar: &Path) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("g.yrd");
    run(Command::new(yard)
        .args(["-gen", "yard", "-o"])
        .args([&file, grammar]))?;
    let text = std::fs::read_to_string(&file)?;
    let lines: Vec<&str> = text.lines().collect();
    let alternatives: Vec<usize> = (0..lines.len())
        .filter(|&line| lines[line].starts_with(BAR))
        .collect();
    let mut editor = Editor::start(yard, folder.path());
    let version = editor.open(&file);
    editor.messages(&file, version, "");

    ensure!(
        !alternatives.is_empty(),
        "the grammar has no rule of several lines"
    );
    println!("{} lines", lines.len());
    let mut random = fastrand::Rng::with_seed(0);
    for mistake in MISTAKES {
        let mut delays = Vec::new();
        for &line in random.choose_multiple(&alternatives, TIMED_EDITS) {
            delays.push(mistake.delay(&mut editor, &file, line)?);
        }
        delays.sort_unstable();
        let (median, worst) = (delays[delays.len() / 2], delays[delays.len() - 1]);
        println!(
            "{} gets its error in {median:.0?}, and at worst in {worst:.0?}",
            mistake.name
        );
    }

    for seed in 0..RANDOM_EDITS {
        let version = editor.edit_at_random(&file, &lines, &mut fastrand::Rng::with_seed(seed));
        editor.messages(&file, version, "");
    }
    let log = editor.stop(folder.path());
    ensure!(log.is_empty(), "{log}");
    println!("it answers all of {RANDOM_EDITS} random edits, each with a request");
    Ok(())
}
