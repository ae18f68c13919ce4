//! Runs the targets in fuzz/, starting from the project's own grammars.

use crate::tools::{self, cargo, files, run};
use anyhow::{ensure, Result};
use std::path::Path;

/// Each target and its seeds.
const TARGETS: [(&str, &[&str]); 19] = [
    ("yard", &["grammars/[cjy]*/*.yrd", "fuzz/seeds/yard.yrd"]),
    ("yaccconstructor", &["tests/fixtures/*.yrd"]),
    ("bison", &["tests/fixtures/*.y"]),
    ("menhir", &["tests/fixtures/*.mly"]),
    ("yecc", &["tests/fixtures/*.yrl"]),
    ("antlr", &["tests/fixtures/*.g4"]),
    ("flex", &["tests/fixtures/*.l"]),
    ("lalrpop", &["tests/fixtures/formats/*.lalrpop"]),
    ("elkhound", &["tests/fixtures/formats/*.gr"]),
    ("lemon", &["tests/fixtures/formats/lemon.y"]),
    ("grmtools", &["tests/fixtures/formats/grmtools.y"]),
    ("lrlex", &["tests/fixtures/formats/grmtools.l"]),
    (
        "ebnf",
        &[
            "tests/fixtures/formats/*.ebnf",
            "tests/fixtures/formats/*.bnf",
        ],
    ),
    ("abnf", &["tests/fixtures/formats/*.abnf"]),
    ("compile_commands", &["fuzz/seeds/compile_commands.json"]),
    (
        "formatter",
        &["grammars/[cjy]*/*.yrd", "fuzz/seeds/yard.yrd"],
    ),
    ("lexer", &["fuzz/seeds/lexer.*"]),
    ("preprocessor", &["fuzz/seeds/preprocessor.*"]),
    ("runtime", &[]),
];

pub fn run_all(wanted: &[String], seconds: u32) -> Result<()> {
    if tools::output("cargo-fuzz", "--version").is_none() {
        run(&mut cargo("install cargo-fuzz --locked"))?;
    }
    let mut failed = Vec::new();
    for (name, seeds) in TARGETS
        .into_iter()
        .filter(|target| wanted.is_empty() || wanted.iter().any(|name| name == target.0))
    {
        let corpus = Path::new("fuzz/corpus").join(format!("fuzz_{name}"));
        std::fs::create_dir_all(&corpus)?;
        for (number, seed) in seeds
            .iter()
            .flat_map(|pattern| files(Path::new("."), pattern))
            .enumerate()
        {
            std::fs::copy(seed, corpus.join(format!("seed{number}")))?;
        }
        // The code is safe Rust, so it needs no sanitizer, and so no nightly compiler.
        let options =
            format!("-max_total_time={seconds} -max_len=3000 -timeout=20 -print_final_stats=1");
        if run(&mut cargo(&format!(
            "fuzz run --sanitizer none --codegen-units 16 fuzz_{name} -- {options}"
        )))
        .is_err()
        {
            failed.push(name);
        }
    }
    ensure!(
        failed.is_empty(),
        "findings in {}; the inputs are in fuzz/artifacts",
        failed.join(", ")
    );
    Ok(())
}
