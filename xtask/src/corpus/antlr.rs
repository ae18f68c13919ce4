//! Runs `yard parse` over a checkout of antlr/grammars-v4: each grammar on its own examples.

use crate::tools::files;
use anyhow::Result;
use indicatif::{ParallelProgressIterator, ProgressBar};
use rayon::prelude::*;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const TIME_LIMIT: Duration = Duration::from_secs(60);

struct Case {
    folder: PathBuf,
    grammar: PathBuf,
    start: Option<String>,
    examples: Vec<PathBuf>,
}

enum Outcome {
    NeedsCode,
    DoesNotLoad(String),
    Rejects(String),
    NoExamples,
    Accepts,
}

fn element<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    Some(
        xml.split_once(&format!("<{name}>"))?
            .1
            .split_once('<')?
            .0
            .trim(),
    )
    .filter(|text| !text.is_empty())
}

/// The first test that a folder's `desc.xml` describes; its `pom.xml` fills in what that leaves
/// out.
fn case(description: &Path) -> Option<Case> {
    let folder = description.parent()?.to_owned();
    let read = |path: &Path| {
        String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).into_owned()
    };
    let whole = read(description);
    let pom = read(&folder.join("pom.xml"));
    let description = whole.split("</test>").next()?;
    let mut grammars = files(&folder, "*.g4");
    grammars.retain(|path| {
        !read(path)
            .lines()
            .any(|line| line.trim_start().starts_with("lexer grammar"))
    });
    let name = element(description, "grammar-name")
        .or(element(&pom, "grammarName"))
        .unwrap_or_default();
    let is_named = |path: &&PathBuf| {
        path.file_stem()
            .is_some_and(|stem| stem == name || *stem == *format!("{name}Parser"))
    };
    let grammar = grammars.iter().find(is_named).or(grammars.first())?.clone();
    let inputs = element(description, "inputs").unwrap_or("examples");
    let mut examples = if folder.join(inputs).is_dir() {
        files(&folder.join(inputs), "**/*")
    } else {
        files(&folder, inputs)
    };
    // An example with a file of expected errors is not a valid one.
    let is_answer = |path: &Path| {
        path.extension()
            .is_some_and(|extension| extension == "errors" || extension == "tree")
    };
    examples.retain(|path| {
        !is_answer(path)
            && read(Path::new(&format!("{}.errors", path.display())))
                .trim()
                .is_empty()
    });
    let start = element(description, "entry-point")
        .or(element(&pom, "entryPoint"))
        .map(str::to_owned);
    Some(Case {
        folder,
        grammar,
        start,
        examples,
    })
}

/// The exit status, unless the time ran out, and the messages.
fn run(command: &mut Command) -> Result<(Option<i32>, String)> {
    let messages = tempfile::NamedTempFile::new()?;
    let mut child = command
        .stdout(Stdio::null())
        .stderr(messages.reopen()?)
        .spawn()?;
    let started = Instant::now();
    while child.try_wait()?.is_none() && started.elapsed() < TIME_LIMIT {
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill()?;
    Ok((
        child.wait()?.code(),
        String::from_utf8_lossy(&std::fs::read(messages.path())?).into_owned(),
    ))
}

fn first_error(messages: &str) -> String {
    let mut lines = messages
        .lines()
        .skip_while(|line| !line.starts_with("error"));
    lines.next().map_or("no answer in time".to_owned(), |line| {
        format!("{line} {}", lines.next().unwrap_or("").trim())
    })
}

fn check(yard: &Path, case: &Case) -> Result<Outcome> {
    let command = |arguments: &[&str]| {
        let mut command = Command::new(yard);
        command
            .args(arguments)
            .arg(&case.grammar)
            .args(case.start.iter().flat_map(|start| ["--start", start]));
        command
    };
    let (status, messages) = run(&mut command(&["-gen", "yard"]))?;
    if [
        "the superclass",
        "this lexer action",
        "this lexer predicate",
        "run this predicate",
    ]
    .iter()
    .any(|code| messages.contains(code))
    {
        return Ok(Outcome::NeedsCode);
    } else if status != Some(0) {
        return Ok(Outcome::DoesNotLoad(first_error(&messages)));
    } else if case.examples.is_empty() {
        return Ok(Outcome::NoExamples);
    }
    let (status, messages) = run(command(&["parse", "--format", "verdict"]).args(&case.examples))?;
    let rejected = messages
        .lines()
        .filter(|line| line.starts_with("error"))
        .count();
    Ok(if status == Some(0) {
        Outcome::Accepts
    } else {
        Outcome::Rejects(format!(
            "{rejected} of {}; {}",
            case.examples.len(),
            first_error(&messages)
        ))
    })
}

pub fn run_all(yard: &Path, checkout: &Path) -> Result<()> {
    let cases: Vec<Case> = files(checkout, "[a-l]*/**/desc.xml")
        .iter()
        .filter_map(|description| case(description))
        .collect();
    let outcomes: Vec<Outcome> = cases
        .par_iter()
        .progress_with(ProgressBar::new(cases.len() as u64))
        .map(|case| check(yard, case))
        .collect::<Result<_>>()?;
    for (case, outcome) in cases.iter().zip(&outcomes) {
        match outcome {
            Outcome::DoesNotLoad(reason) => {
                println!("{} does not load: {reason}", case.folder.display())
            }
            Outcome::Rejects(reason) => println!("{} rejects {reason}", case.folder.display()),
            _ => {}
        }
    }
    let count =
        |wanted: fn(&Outcome) -> bool| outcomes.iter().filter(|outcome| wanted(outcome)).count();
    let plain = count(|outcome| !matches!(outcome, Outcome::NeedsCode));
    let loaded = plain - count(|outcome| matches!(outcome, Outcome::DoesNotLoad(_)));
    let without = count(|outcome| matches!(outcome, Outcome::NoExamples));
    println!(
        "{} grammars, of which {plain} need no target-language code",
        cases.len()
    );
    println!("{loaded} of {plain} load");
    println!(
        "{} of the {} that have examples accept them all",
        count(|outcome| matches!(outcome, Outcome::Accepts)),
        plain - without
    );
    statements(yard, checkout)
}

/// T-SQL is a list of batches, each a list of statements, with nothing that must stand between them.
fn statements(yard: &Path, checkout: &Path) -> Result<()> {
    crate::tools::install_packages(&[("time", "time")])?;
    let folder = tempfile::tempdir()?;
    let input = folder.path().join("input.sql");
    for count in [1, 4000, 40_000] {
        std::fs::write(
            &input,
            "SELECT a, b + 1 FROM t WHERE c = 2;\n".repeat(count),
        )?;
        let mut command = Command::new("time");
        command
            .args(["-f", "%e s, %M KiB"])
            .arg(yard)
            .args(["parse", "--format", "sexp"]);
        command
            .arg(checkout.join("sql/tsql/TSqlParser.g4"))
            .arg(&input);
        let output = command.stdout(std::process::Stdio::null()).output()?;
        let messages = String::from_utf8_lossy(&output.stderr);
        anyhow::ensure!(output.status.success(), "{messages}");
        println!(
            "{count} T-SQL statements: {}",
            messages.lines().last().unwrap_or_default()
        );
    }
    Ok(())
}
