//! Generated Rust beside ANTLR's Java runtime, on two grammars of grammars-v4.
//!
//! Each side reads the files into memory, and then builds and drops every tree in several rounds.
//! The best round counts, so ANTLR's compiler and its caches are warm.

use crate::tools::{self, files, run};
use anyhow::{ensure, Result};
use std::path::{Path, PathBuf};
use std::process::Command;

/// ANTLR needs minutes for the whole JDK.
const EVERY_NTH_JAVA_FILE: usize = 20;

struct Language {
    /// What the names of its two grammars begin with.
    name: &'static str,
    folder: &'static str,
    /// What yard is given, as seen from the checkout.
    grammar: &'static str,
    start: &'static str,
    parser_type: &'static str,
    inputs: Vec<PathBuf>,
}

/// `sources` holds a checkout named `grammars-v4`.
pub fn bench(yard: &Path, sources: &Path) -> Result<()> {
    let checkout = sources.join("grammars-v4");
    ensure!(checkout.is_dir(), "{} is missing", checkout.display());
    let jdk = files(&crate::bench::inputs()?, "jdk/**/*.java");
    let languages = [
        Language {
            name: "Java",
            folder: "java/java",
            grammar: "java/java/JavaParser.g4",
            start: "compilationUnit",
            parser_type: "CompilationUnitParser",
            inputs: jdk.into_iter().step_by(EVERY_NTH_JAVA_FILE).collect(),
        },
        Language {
            name: "PostgreSQL",
            folder: "sql/postgresql",
            grammar: "std:antlr/postgresql",
            start: "root",
            parser_type: "RootParser",
            inputs: files(&checkout, "sql/postgresql/examples/**/*.sql"),
        },
    ];
    languages
        .iter()
        .try_for_each(|language| race(yard, &checkout, language))
}

fn race(yard: &Path, checkout: &Path, language: &Language) -> Result<()> {
    let Language { name, start, .. } = *language;
    let scratch = tempfile::tempdir()?;
    let scratch = scratch.path();
    let tool = |program: &str| {
        let mut command = Command::new(program);
        command.current_dir(scratch);
        command
    };
    let generated = Command::new(yard)
        .args([
            language.grammar,
            "--no-actions",
            "--no-ast",
            "-I",
            ".",
            "--start",
            start,
            "-o",
        ])
        .arg(scratch.join("parser.rs"))
        .current_dir(checkout)
        .output()?;
    ensure!(
        generated.status.success(),
        "{}",
        String::from_utf8_lossy(&generated.stderr)
    );
    let main = include_str!("antlr_race/main.txt").replace("PARSER", language.parser_type);
    std::fs::write(scratch.join("main.rs"), main)?;
    run(tool("rustc").args(["--edition", "2021", "-C", "opt-level=3", "main.rs"]))?;

    let folder = checkout.join(language.folder);
    let jar = tools::antlr_jar()?;
    let class_path = format!("{}:.", jar.display());
    run(tool("java")
        .arg("-jar")
        .arg(&jar)
        .args(["-Xexact-output-dir", "-o", "."])
        .args(files(&folder, "*.g4")))?;
    let driver = include_str!("antlr_race/Race.java")
        .replace("LANGUAGE", name)
        .replace("START", start);
    std::fs::write(scratch.join("Race.java"), driver)?;
    let java = [files(scratch, "*.java"), files(&folder, "Java/*.java")].concat();
    run(tool("javac")
        .args(["-nowarn", "-cp", &class_path, "-d", "."])
        .args(java))?;

    let inputs = &language.inputs;
    let answer = |command: &mut Command| -> Result<(f64, String)> {
        let output = command.args(inputs).output()?;
        ensure!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        let text = String::from_utf8(output.stdout)?;
        let (seconds, accepted) = text.trim().split_once(' ').unwrap_or_default();
        Ok((seconds.parse()?, accepted.to_owned()))
    };
    let (ours, accepted) = answer(&mut Command::new(scratch.join("main")))?;
    let (theirs, also) = answer(tool("java").args(["-Xss64m", "-cp", &class_path, "Race"]))?;
    ensure!(
        accepted == also,
        "yard accepts {accepted} files, and ANTLR {also}"
    );
    let bytes: u64 = inputs
        .iter()
        .flat_map(std::fs::metadata)
        .map(|file| file.len())
        .sum();
    println!(
        "\ngrammars-v4's {name}: {} files ({:.1} MB) to trees, of which both accept {accepted}",
        inputs.len(),
        bytes as f64 / 1e6
    );
    println!(
        "  yard {:.0} ms, ANTLR {:.0} ms: {:.1}× (target: 10×)",
        ours * 1e3,
        theirs * 1e3,
        theirs / ours
    );
    Ok(())
}
