//! Runs the shipped grammars over the standard libraries of their languages, and over the examples
//! of their bases.

use super::verdicts::{verdicts, Table};
use crate::tools::{self, files};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::process::Command;

/// A dialect, the folder of its base, and the pattern of its examples there.
const EXAMPLES: [[&str; 3]; 11] = [
    ["csharp", "csharp/v7", "*.cs"],
    ["fortran", "fortran/fortran90", "*.[fF]90"],
    ["go", "golang", "*.go"],
    ["javascript", "javascript/javascript", "*.js"],
    ["lua", "lua", "*.lua"],
    ["php", "php", "*.php"],
    ["plsql", "sql/plsql", "*.sql"],
    ["postgresql", "sql/postgresql", "*.sql"],
    ["python", "python/python3_14", "*.py"],
    ["rust", "rust", "*.rs"],
    ["typescript", "javascript/typescript", "*.ts"],
];

/// The files that Python takes, and those for which it raises `IndentationError`.
fn python_files(copies: &Path) -> Result<[Vec<PathBuf>; 2]> {
    let script = tools::root().join("xtask/src/corpus/python.py");
    let output = Command::new("python3").arg(script).arg(copies).output();
    let listing = String::from_utf8(output.context("cannot run python3")?.stdout)?;
    Ok(["valid ", "indentation "].map(|verdict| {
        let paths = listing
            .lines()
            .filter_map(|line| line.strip_prefix(verdict));
        paths.map(PathBuf::from).collect()
    }))
}

fn npm_files() -> Result<Vec<PathBuf>> {
    let output = Command::new("npm").args(["root", "--global"]).output();
    let modules = String::from_utf8(output.context("cannot run npm")?.stdout)?;
    let folder = Path::new(modules.trim()).join("npm");
    Ok([files(&folder, "**/*.js"), files(&folder, "**/*.[cm]js")].concat())
}

fn java_files(folder: &Path) -> Result<Vec<PathBuf>> {
    tools::run(
        Command::new("unzip")
            .args(["-q", tools::JDK_SOURCES, "-d"])
            .arg(folder),
    )?;
    Ok(files(folder, "**/*.java"))
}

pub fn run_all(yard: &Path, checkout: &Path) -> Result<()> {
    tools::install(&["golang-src", "rust-src", "openjdk-17-source", "unzip"])?;
    let scratch = tempfile::tempdir()?;
    let ask = |grammar: &str, inputs: &[PathBuf]| {
        verdicts(
            yard,
            &[grammar.as_ref(), "-I".as_ref(), checkout.as_ref()],
            inputs,
        )
    };
    let [python, misindented] = python_files(scratch.path())?;
    let mut go = files(Path::new("/usr/share/go/src"), "**/*.go");
    go.retain(|path| path.iter().all(|part| part != "testdata"));
    let rust = files(Path::new("/usr/src"), "rustc-*/library/**/*.rs");
    let libraries = [
        (
            "std:antlr/python",
            "Python's standard library",
            python,
            99.5,
        ),
        ("std:antlr/go", "Go's standard library", go, 99.5),
        ("std:antlr/javascript", "npm", npm_files()?, 99.5),
        ("std:antlr/rust", "Rust's library", rust, 98.0),
        ("std:java", "the JDK", java_files(scratch.path())?, 99.5),
    ];
    let mut table = Table::default();
    for (grammar, name, inputs, target) in libraries {
        table.accepted(
            &format!("{grammar} accepts {name}"),
            &inputs,
            ask(grammar, &inputs)?,
            target,
        );
    }
    let rejected = ask("std:antlr/python", &misindented)?
        .iter()
        .map(|accepted| !accepted)
        .collect();
    table.accepted(
        "std:antlr/python rejects wrong indentation",
        &misindented,
        rejected,
        100.0,
    );
    for [dialect, base, pattern] in EXAMPLES {
        let grammar = format!("std:antlr/{dialect}");
        let mut inputs = files(&checkout.join(base), &format!("*examples/**/{pattern}"));
        // An example that is meant to fail has its messages beside it.
        let agrees = |(input, accepted): (&PathBuf, bool)| {
            accepted != Path::new(&format!("{}.errors", input.display())).exists()
        };
        inputs.retain(|path| !path.to_string_lossy().contains("not-ready"));
        let agreed = inputs
            .iter()
            .zip(ask(&grammar, &inputs)?)
            .map(agrees)
            .collect();
        table.accepted(
            &format!("{grammar} agrees on its examples"),
            &inputs,
            agreed,
            100.0,
        );
    }
    table.finish()
}
