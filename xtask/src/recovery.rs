//! Changes one token of each example input until 1,000 are invalid, and counts those that recover
//! with one error.

use anyhow::{Context, Result};
use serde_json::Value;
use std::io::Write;
use std::path::Path;
use std::process::Command;

const INPUTS: usize = 1000;
const EXAMPLES: &[(&str, &str)] = &[
    ("json/json.yrd", "json/inputs/orchard.json"),
    ("calculator/rust.yrd", "calculator/inputs/arithmetic.txt"),
    ("cobol/data_division.yrd", "cobol/inputs/ledger.cbl"),
    ("yard/yard.yrd", "calculator/rust.yrd"),
];

/// The JSON answers of `yard parse` for `input`.
fn parse(yard: &Path, grammar: &Path, options: &[&str], input: &[u8]) -> Result<Vec<Value>> {
    let mut file = tempfile::NamedTempFile::new()?;
    file.write_all(input)?;
    let output = Command::new(yard)
        .arg("parse")
        .arg(grammar)
        .arg(file.path())
        .args(["--format", "json"])
        .args(options)
        .output()?;
    String::from_utf8(output.stdout)?
        .lines()
        .map(|line| Ok(serde_json::from_str(line)?))
        .collect()
}

fn words(node: &Value, found: &mut Vec<String>) {
    found.extend(node["token"].as_str().map(|name| {
        name.strip_suffix("\"i")
            .map_or(name.to_owned(), |text| format!("{text}\""))
    }));
    for child in node["children"].as_array().into_iter().flatten() {
        words(child, found);
    }
}

pub fn measure(yard: &Path) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(1);
    for (grammar, input) in EXAMPLES {
        let path = Path::new("grammars").join(grammar);
        let mut valid = Vec::new();
        words(
            &parse(
                yard,
                &path,
                &[],
                &std::fs::read(Path::new("grammars").join(input))?,
            )?
            .first()
            .context("no answer")?["tree"],
            &mut valid,
        );
        let mut changed = || {
            let mut tokens = valid.clone();
            let at = random.usize(..valid.len());
            let other = valid[random.usize(..valid.len())].clone();
            match random.u8(..3) {
                0 => tokens.insert(at, other),
                1 => tokens[at] = other,
                _ => drop(tokens.remove(at)),
            }
            tokens.join(" ") + "\n"
        };
        let lines: String = (0..3 * INPUTS).map(|_| changed()).collect();
        let answers = parse(
            yard,
            &path,
            &["--tokens", "--lines", "--recover"],
            lines.as_bytes(),
        )?;
        let invalid: Vec<&Value> = answers
            .iter()
            .filter(|answer| answer["accepted"] == false)
            .take(INPUTS)
            .collect();
        let is_good = |answer: &&&Value| {
            answer["tree"].is_object()
                && answer["errors"]
                    .as_array()
                    .is_some_and(|errors| errors.len() == 1)
        };
        println!(
            "{grammar} ({} tokens): {} of {} give a tree and exactly one error",
            valid.len(),
            invalid.iter().filter(is_good).count(),
            invalid.len()
        );
    }
    Ok(())
}
