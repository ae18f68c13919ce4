//! Builds a grammar with LALRPOP and Cargo.

use crate::backends::shared::tools::harness::{
    Against, Driver, Harness, Input, LexerSource, Program, Quirks, Subject, Token,
};
use crate::backends::shared::tools::runner::{Tool, ToolRunner};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::spelled;
use heck::ToUpperCamelCase;
use std::path::PathBuf;

pub const HARNESS: Harness = Harness {
    tools: &[
        Tool {
            program: "lalrpop",
            source: "run `cargo install lalrpop`",
        },
        Tool {
            program: "cargo",
            source: "install Rust with rustup",
        },
    ],
    build,
    compile: |subject, runner| run_cargo(subject, Driver::default(), "check", runner).map(drop),
    lexer: |_| LexerSource::Same,
    against: Against::Built,
    quirks: Quirks::NONE,
};

fn build(subject: &Subject, runner: &ToolRunner) -> Checked<Program> {
    // The file may have been edited, so its own declarations say how it takes its tokens.
    let text = subject.text;
    let has_own_lexer = has_own_lexer(text);
    let names = subject.vocabulary.variant_names();
    let payload = |name: &str| {
        Some(
            text.split_once(&format!("=> Token::{name}(<"))?
                .1
                .split_once(">)")?
                .0
                .to_owned(),
        )
    };
    let driver = Driver {
        entry: spelled(&subject.grammar.start_name().text).to_upper_camel_case(),
        tokens: if has_own_lexer {
            Vec::new()
        } else {
            subject.tokens(|id| (names[&id].clone(), payload(&names[&id])))
        },
        lifetime: if text.contains("enum Token<'input>") {
            "<'input>"
        } else {
            ""
        },
        reads_text: has_own_lexer,
        ..Driver::default()
    };
    let input = if has_own_lexer {
        Input::Bytes
    } else {
        Input::TokenNumbers
    };
    Ok(Program {
        path: run_cargo(subject, driver, "build", runner)?,
        input,
    })
}

fn has_own_lexer(text: &str) -> bool {
    !text.contains("use super::Token;")
}

/// The items that the file's comments ask the parent module to define.
fn prelude(text: &str) -> String {
    let mut prelude = String::new();
    for (at, _) in text.match_indices("the module that includes the parser:\n//\n") {
        for line in text[at..]
            .lines()
            .skip(2)
            .map_while(|line| line.strip_prefix("//"))
        {
            prelude += line;
            prelude.push('\n');
        }
    }
    prelude
}

/// Runs Cargo, and returns the path of the program that `build` makes.
fn run_cargo(
    subject: &Subject,
    mut driver: Driver,
    command: &str,
    runner: &ToolRunner,
) -> Checked<PathBuf> {
    let text = subject.text;
    // In a grammar with no code, a comment that looks like such a request is the user's own.
    if subject.grammar.computes_values() || !subject.grammar.header.is_empty() {
        driver.prelude = prelude(text);
    }
    if !has_own_lexer(text) && !driver.prelude.contains("enum Token") {
        let variant = |token: &Token| {
            format!(
                "{}{},",
                token.name,
                token
                    .payload
                    .as_ref()
                    .map_or(String::new(), |of| format!("({of})"))
            )
        };
        let variants: String = driver.tokens.iter().map(variant).collect();
        driver.prelude += &format!(
            "#[derive(Clone, Debug)] pub enum Token{} {{ {variants} }}",
            driver.lifetime
        );
    }
    let features = if has_own_lexer(text) {
        r#""lexer", "unicode""#
    } else {
        ""
    };
    // With `CARGO_TARGET_DIR` set, runs share the builds of the dependencies, so each program has a
    // name of its own.
    let name = runner
        .path("")
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let builds = runner
        .path("")
        .join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()));
    runner.write(
        "target.toml",
        format!("build.target-dir = {:?}", builds.to_string_lossy()),
    )?;
    let manifest = include_str!("../../templates/verify/lalrpop.toml");
    runner.write(
        "Cargo.toml",
        manifest
            .replace("FEATURES", features)
            .replace("NAME", &name),
    )?;
    runner.write("g.lalrpop", text)?;
    driver.write(
        "main.rs",
        include_str!("../../templates/verify/lalrpop.rs.tera"),
        runner,
    )?;
    runner.build("lalrpop", "--force g.lalrpop")?;
    runner.build("cargo", &format!("{command} --quiet --config target.toml"))?;
    // A shared build folder would fill up with programs.
    let program = runner.path("program");
    if command == "build" {
        let built = builds.join("debug").join(name);
        let moved = std::fs::copy(&built, &program).and_then(|_| std::fs::remove_file(&built));
        moved.map_err(|error| {
            Diagnostic::error(format!("cannot take the program that cargo built: {error}"))
        })?;
    }
    Ok(program)
}
