//! Runs the shipped grammars over the standard libraries of their languages, over invalid copies of
//! those, and over the examples of their bases.

mod judges;
mod mutants;
mod snippets;

use self::judges::{Judge, GO, JAVA, JAVASCRIPT, PYTHON, TYPESCRIPT};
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

/// The examples that their base takes, though the language does not.
const INVALID_EXAMPLES: [&str; 3] = [
    "csharp/v7/examples/C2430.cs",
    "typescript/examples/GenericInterface.ts",
    "typescript/examples/Variable.ts",
];

/// The sources of one language's own library or tools.
struct Library {
    grammar: &'static str,
    name: &'static str,
    files: Vec<PathBuf>,
    /// The least share that the grammar must accept, in percent.
    target: f64,
    /// The language's own parser, if changed copies of the files are put to it.
    judge: Option<&'static Judge>,
}

/// The libraries, and the copies of Python's for which it raises `IndentationError`. Files that have
/// to be written go to `scratch`.
fn libraries(scratch: &Path) -> Result<(Vec<Library>, Vec<PathBuf>)> {
    let packages = "golang-go golang-src rust-src openjdk-17-jdk-headless openjdk-17-source unzip";
    tools::install(&packages.split(' ').collect::<Vec<_>>())?;
    let [python, misindented] = python_files(scratch)?;
    let mut go = files(Path::new("/usr/share/go/src"), "**/*.go");
    go.retain(|path| path.iter().all(|part| part != "testdata"));
    let judged = |grammar, name, files, judge| Library {
        grammar,
        name,
        files,
        target: 99.5,
        judge: Some(judge),
    };
    let libraries = vec![
        judged("std:antlr/python", "Python's library", python, &PYTHON),
        judged("std:antlr/go", "Go's library", go, &GO),
        judged("std:antlr/javascript", "npm", npm_files()?, &JAVASCRIPT),
        judged(
            "std:antlr/typescript",
            "two packages",
            typescript_files()?,
            &TYPESCRIPT,
        ),
        judged("std:java", "the JDK", java_files(scratch)?, &JAVA),
        Library {
            grammar: "std:antlr/rust",
            name: "Rust's library",
            files: files(Path::new("/usr/src"), "rustc-*/library/**/*.rs"),
            target: 98.0,
            judge: None,
        },
    ];
    Ok((libraries, misindented))
}

/// The files that Python takes, and those for which it raises `IndentationError`.
fn python_files(copies: &Path) -> Result<[Vec<PathBuf>; 2]> {
    let mut python = Command::new("python3");
    python.arg("-B").arg(beside("indentation.py")).arg(copies);
    let listing = String::from_utf8(python.output().context("cannot run python3")?.stdout)?;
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

/// Installs TypeScript's parser for its judge, and gives the sources of two packages.
fn typescript_files() -> Result<Vec<PathBuf>> {
    let folder = tools::root().join("target/tools/typescript");
    tools::run(
        Command::new("npm")
            .args([
                "install",
                "typescript@5.9.3",
                "rxjs@7.8.2",
                "mongodb@7.10.1",
            ])
            .args(["--silent", "--no-save", "--ignore-scripts", "--prefix"])
            .arg(&folder),
    )?;
    let sources = |name| files(&folder.join("node_modules").join(name), "src/**/*.ts");
    Ok(["rxjs", "mongodb"].map(sources).concat())
}

fn java_files(folder: &Path) -> Result<Vec<PathBuf>> {
    tools::run(
        Command::new("unzip")
            .args(["-q", tools::JDK_SOURCES, "-d"])
            .arg(folder),
    )?;
    Ok(files(folder, "**/*.java"))
}

/// A script or a folder of this module.
fn beside(name: &str) -> PathBuf {
    tools::root().join("xtask/src/corpus/languages").join(name)
}

/// yard, with the checkout in which the dialects find their bases.
#[derive(Clone, Copy)]
struct Yard<'a> {
    program: &'a Path,
    checkout: &'a Path,
}

impl Yard<'_> {
    fn accepts(self, grammar: &str, inputs: &[PathBuf]) -> Result<Vec<bool>> {
        let arguments = [grammar.as_ref(), "-I".as_ref(), self.checkout.as_ref()];
        verdicts(self.program, &arguments, inputs)
    }
}

/// Only the files with one changed token, `count` of them for each language.
pub fn run_mutants(program: &Path, checkout: &Path, count: usize, seed: u64) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let (libraries, _) = libraries(scratch.path())?;
    let mut table = Table::default();
    mutants::add_rows(
        &mut table,
        Yard { program, checkout },
        &libraries,
        count,
        seed,
    )?;
    table.finish()
}

pub fn run_all(program: &Path, checkout: &Path) -> Result<()> {
    let unchanged = run_unchanged(Yard { program, checkout });
    run_mutants(program, checkout, 1000, 0).and(unchanged)
}

fn run_unchanged(yard: Yard) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let (libraries, misindented) = libraries(scratch.path())?;
    let mut table = Table::default();
    for library in &libraries {
        table.accepted(
            &format!("{} accepts {}", library.grammar, library.name),
            &library.files,
            yard.accepts(library.grammar, &library.files)?,
            library.target,
        );
    }
    snippets::add_rows(&mut table, yard)?;
    let rejected = yard
        .accepts("std:antlr/python", &misindented)?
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
        let mut inputs = files(
            &yard.checkout.join(base),
            &format!("*examples/**/{pattern}"),
        );
        // An example that is meant to fail has its messages beside it.
        let agrees = |(input, accepted): (&PathBuf, bool)| {
            let has_messages = Path::new(&format!("{}.errors", input.display())).exists();
            accepted != (has_messages || INVALID_EXAMPLES.iter().any(|it| input.ends_with(it)))
        };
        inputs.retain(|path| !path.to_string_lossy().contains("not-ready"));
        let agreed = inputs
            .iter()
            .zip(yard.accepts(&grammar, &inputs)?)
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
