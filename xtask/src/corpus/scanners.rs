//! Runs real Bison grammars with their own flex scanners over their projects' files.

use super::psql::{statements, Statement};
use super::verdicts::{verdicts, Table};
use crate::tools::{self, files};
use anyhow::{Context, Result};
use regex::Regex;
use std::path::{Path, PathBuf};

/// The beginning of a project's folder's name, and in it the grammar, the scanner and the inputs.
const PROJECTS: [[&str; 4]; 3] = [
    ["bc", "bc/bc.y", "bc/scan.l", "**/*.b"],
    ["jq", "src/parser.y", "src/lexer.l", "src/builtin.jq"],
    [
        "postgresql",
        "src/test/isolation/specparse.y",
        "src/test/isolation/specscanner.l",
        "**/*.spec",
    ],
];

fn project(sources: &Path, name: &str) -> Result<PathBuf> {
    let mut folders = std::fs::read_dir(sources)?.flatten();
    let found = folders.find(|folder| folder.file_name().to_string_lossy().starts_with(name));
    Ok(found
        .with_context(|| format!("{} has no folder for {name}", sources.display()))?
        .path())
}

pub fn run_all(yard: &Path, sources: &Path) -> Result<()> {
    let mut table = Table::default();
    for [name, grammar, scanner, pattern] in PROJECTS {
        let folder = project(sources, name)?;
        let inputs = files(&folder, pattern);
        let [grammar_path, scanner_path] = [grammar, scanner].map(|path| folder.join(path));
        let arguments = [
            grammar_path.as_ref(),
            "--lexer".as_ref(),
            scanner_path.as_ref(),
            "--approximate".as_ref(),
        ];
        table.accepted(
            &format!("{name}: {grammar}"),
            &inputs,
            verdicts(yard, &arguments, &inputs)?,
            100.0,
        );
    }
    regression_tests(yard, &project(sources, "postgresql")?, &mut table)?;
    table.finish()
}

fn keywords(postgresql: &Path) -> Result<String> {
    let list = std::fs::read_to_string(postgresql.join("src/include/parser/kwlist.h"))?;
    let entry = Regex::new(r#"(?m)^PG_KEYWORD\(("\w+"), (\w+)"#)?;
    let declaration = |found: regex::Captures| format!("%token {} {}i ;\n", &found[2], &found[1]);
    Ok(entry.captures_iter(&list).map(declaration).collect())
}

fn regression_tests(yard: &Path, postgresql: &Path, table: &mut Table) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    std::fs::write(scratch.path().join("keywords.yrd"), keywords(postgresql)?)?;
    let tests = postgresql.join("src/test/regress");
    let mut all: Vec<Statement> = Vec::new();
    for script in files(&tests, "sql/*.sql") {
        let name = script.with_extension("out");
        let transcript = tests
            .join("expected")
            .join(name.file_name().unwrap_or_default());
        let read = |path: &Path| {
            std::fs::read(path).map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
        };
        all.extend(statements(&read(&script)?, &read(&transcript)?));
    }
    let mut inputs = Vec::new();
    for (number, statement) in all.iter().enumerate() {
        let path = scratch.path().join(format!("{number}.sql"));
        std::fs::write(&path, &statement.text)?;
        inputs.push(path);
    }
    let dialect = tools::root().join("grammars/postgresql/scanner.yrd");
    let parser = postgresql.join("src/backend/parser");
    let arguments = [
        dialect.as_ref(),
        "-I".as_ref(),
        parser.as_ref(),
        "-I".as_ref(),
        scratch.path().as_ref(),
    ];
    let accepted = verdicts(yard, &arguments, &inputs)?;
    for (title, is_taken, target) in [
        (
            "postgresql: gram.y accepts what PostgreSQL's does",
            true,
            99.0,
        ),
        ("postgresql: gram.y rejects its syntax errors", false, 0.0),
    ] {
        let cases = all
            .iter()
            .zip(&accepted)
            .filter(|case| case.0.is_taken == is_taken);
        let case = |(statement, &accepted): (&Statement, &bool)| {
            (
                statement
                    .text
                    .replace('\n', " ")
                    .chars()
                    .take(200)
                    .collect(),
                accepted == is_taken,
            )
        };
        table.row(title, &cases.map(case).collect::<Vec<_>>(), target);
    }
    Ok(())
}
