//! Compares `--preprocess c` with gcc and clang on real projects.

mod clang;
pub mod conformance;
pub mod linux;
pub mod macros;
mod project;
mod random_macros;

use crate::tools;
use anyhow::{ensure, Result};
use indicatif::ParallelProgressIterator;
pub use project::Project;
use project::Unit;
use rayon::prelude::*;
use regex::Regex;
use serde::Deserialize;
use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

/// What one file may take in all its configurations.
const MOST_SECONDS: f64 = 60.0;
const MOST_KIB: u64 = 2 << 20;
/// A tree is as deep as its longest chain of `else if`.
const STACK: usize = 1 << 30;

static WORD: LazyLock<Regex> = LazyLock::new(|| pattern(r"\b[A-Za-z]\w*"));
static TOKEN: LazyLock<Regex> = LazyLock::new(|| pattern(random_macros::TOKEN));

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is valid")
}

/// A node of yard's JSON.
#[derive(Deserialize)]
struct Node {
    rule: Option<String>,
    text: Option<String>,
    #[serde(rename = "if")]
    condition: Option<String>,
    shared: Option<usize>,
    again: Option<usize>,
    #[serde(default)]
    children: Vec<Node>,
}

impl Node {
    fn add_tokens<'a>(&'a self, tokens: &mut Vec<&'a str>) {
        tokens.extend(self.text.as_deref());
        for child in &self.children {
            child.add_tokens(tokens);
        }
    }
}

struct Run {
    output: String,
    seconds: f64,
    kib: u64,
}

impl Run {
    /// Whether it gave a verdict on the configurations within the bounds.
    fn has_ended(&self) -> bool {
        self.output.starts_with("accept") && self.seconds <= MOST_SECONDS && self.kib <= MOST_KIB
    }
}

fn parse(yard: &Path, unit: &Unit, compiler: &str, options: &[&str]) -> Result<Run> {
    let database = unit.database()?;
    let mut timed = tools::Timed::new(Path::new("timeout"))?;
    timed
        .command
        .arg(MOST_SECONDS.to_string())
        .arg(yard)
        .env("SOURCE_DATE_EPOCH", "0")
        .args(["parse", "std:c", "--preprocess", "c", "--cc", compiler])
        .arg("--compile-commands")
        .args([database.path(), &unit.file])
        .args(options);
    let (output, cost) = timed.output()?;
    Ok(Run {
        output: String::from_utf8(output.stdout)?,
        seconds: cost.seconds,
        kib: cost.bytes as u64 / 1024,
    })
}

/// The tree of the configuration that defines nothing more, if that parses.
fn tree(yard: &Path, unit: &Unit, compiler: &str) -> Result<Option<Node>> {
    #[derive(Deserialize)]
    struct Answer {
        tree: Option<Node>,
    }
    let run = parse(yard, unit, compiler, &["--config=", "--format", "json"])?;
    let mut reader = serde_json::Deserializer::from_str(&run.output);
    reader.disable_recursion_limit();
    Ok(Answer::deserialize(&mut reader)?.tree)
}

/// A condition as `#if` takes it. In yard's, a name by itself means that the macro is defined.
fn as_test(condition: &str) -> String {
    let words: Vec<&str> = TOKEN
        .find_iter(condition)
        .map(|word| word.as_str())
        .collect();
    let is_logical = |at: Option<usize>, own: [&str; 2]| {
        let word = at.and_then(|at| words.get(at));
        word.is_none_or(|word| ["&&", "||"].contains(word) || own.contains(word))
    };
    let spell = |(at, &word): (usize, &&str)| match word {
        "true" => "1".to_owned(),
        "false" => "0".to_owned(),
        _ if word.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && is_logical(at.checked_sub(1), ["(", "!"])
            && is_logical(Some(at + 1), [")", ")"]) =>
        {
            format!("defined({word})")
        }
        _ => word.to_owned(),
    };
    Vec::from_iter(words.iter().enumerate().map(spell)).join(" ")
}

/// What `gcc -E` puts out for a text, with these `-D`s.
fn evaluated(text: &str, definitions: &[&str]) -> Result<String> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, text)?;
    let mut gcc = Command::new("gcc");
    gcc.args(["-E", "-P", "-w", "-undef", "-x", "c"])
        .arg(file.path());
    let output = gcc
        .args(definitions.iter().map(|each| format!("-D{each}")))
        .output()?;
    ensure!(output.status.success(), "gcc cannot evaluate\n{text}");
    Ok(String::from_utf8(output.stdout)?)
}

/// Whether a verdict takes the configuration with these macros. gcc evaluates its condition.
fn takes(verdict: &str, defined: &[&str]) -> Result<bool> {
    let Some(condition) = verdict.trim().strip_prefix("accept if ") else {
        return Ok(verdict.trim() == "accept");
    };
    Ok(evaluated(
        &format!("#if {}\nyes\n#endif\n", as_test(condition)),
        defined,
    )?
    .contains("yes"))
}

/// The tokens in the output of `gcc -E`, which also has the pragmas that are for the compiler.
fn output_tokens(text: &str) -> Vec<&str> {
    let lines = text
        .lines()
        .filter(|line| !random_macros::is_directive(line));
    lines
        .flat_map(|line| TOKEN.find_iter(line).map(|token| token.as_str()))
        .collect()
}

/// Shows the first place where two lists of tokens differ.
fn difference(
    ours: &[&str],
    theirs: &[&str],
    is_same: impl Fn(&str, &str) -> bool,
) -> Option<String> {
    let same = ours
        .iter()
        .zip(theirs)
        .take_while(|(a, b)| is_same(a, b))
        .count();
    let around = |all: &[&str]| all[same.saturating_sub(5)..all.len().min(same + 3)].join(" ");
    let differs = same < ours.len().max(theirs.len());
    differs.then(|| {
        format!(
            "yard has `{}`, the compiler `{}`",
            around(ours),
            around(theirs)
        )
    })
}

fn token_difference(unit: &Unit, tree: &Node) -> Result<Option<String>> {
    let mut gcc = unit.compiler("gcc");
    let output = gcc
        .args(["-E", "-P"])
        .env("SOURCE_DATE_EPOCH", "0")
        .output()?;
    let text = String::from_utf8_lossy(&output.stdout);
    let mut ours = Vec::new();
    tree.add_tokens(&mut ours);
    // A file's name is absolute in a database, and gcc has it as the option spells it.
    let folder = format!("{}/", unit.directory.display());
    let is_same = |a: &str, b: &str| {
        a == b || a.replace(&folder, "") == b.replace(&folder, "").replace("\"./", "\"")
    };
    Ok(difference(&ours, &output_tokens(&text), is_same))
}

/// The macros to draw configurations from: those in the verdict, and those that the file tests and
/// that nothing defines.
fn switches(unit: &Unit, verdict: &str) -> Result<[Vec<String>; 2]> {
    let text = String::from_utf8_lossy(&std::fs::read(&unit.file)?).into_owned();
    let known = unit.compiler("gcc").args(["-E", "-dM"]).output()?.stdout;
    let definitions = String::from_utf8_lossy(&known) + text.as_str();
    let defined: BTreeSet<&str> = pattern(r"#\s*define\s+(\w+)")
        .captures_iter(&definitions)
        .map(|found| found.extract::<1>().1[0])
        .collect();
    let names = |text: &str| -> Vec<String> {
        let all = WORD.find_iter(text).map(|word| word.as_str());
        let all: BTreeSet<&str> = all
            .filter(|word| !defined.contains(word) && word.contains(char::is_uppercase))
            .collect();
        all.into_iter().map(str::to_owned).collect()
    };
    let tests: String = pattern(r"(?m)^\s*#\s*(?:el)?if[^/\n]*")
        .find_iter(&text)
        .flat_map(|line| [line.as_str(), "\n"])
        .collect();
    let in_verdict = WORD.find_iter(verdict).map(|word| word.as_str().to_owned());
    let in_verdict = in_verdict.filter(|word| word.contains(char::is_uppercase));
    Ok([
        Vec::from_iter(BTreeSet::from_iter(in_verdict)),
        names(&tests),
    ])
}

#[derive(Default)]
struct Findings {
    differences: Vec<String>,
    /// The casts and declarations that were compared with clang's.
    nodes: usize,
    /// The random configurations that `--config` rejects, and those that it accepts.
    verdicts: [usize; 2],
    seconds: f64,
    kib: u64,
}

fn examine(yard: &Path, unit: &Unit, asks_clang: bool, configurations: usize) -> Result<Findings> {
    let mut findings = Findings::default();
    match tree(yard, unit, "gcc")? {
        Some(tree) => findings.differences.extend(token_difference(unit, &tree)?),
        None => findings.differences.push("only gcc accepts it".to_owned()),
    }
    if asks_clang && unit.is_valid_for("clang") {
        match tree(yard, unit, "clang")?.map(|tree| clang::compare(&tree)) {
            Some(Ok(nodes)) => findings.nodes = nodes,
            Some(Err(difference)) => findings.differences.push(difference.to_string()),
            None => findings
                .differences
                .push("only clang accepts it".to_owned()),
        }
    }
    let all = parse(yard, unit, "gcc", &["--format", "verdict"])?;
    (findings.seconds, findings.kib) = (all.seconds, all.kib);
    if !all.has_ended() {
        findings
            .differences
            .push("no verdict on all configurations".to_owned());
        return Ok(findings);
    }
    let pools = switches(unit, &all.output)?;
    let mut random = fastrand::Rng::with_seed(0);
    for _ in 0..configurations {
        let mut defined = Vec::new();
        for (pool, most) in pools.iter().zip([2, 8]) {
            let count = random.usize(..=most);
            defined.extend(random.choose_multiple(pool.iter().map(String::as_str), count));
        }
        let with_value = |name: &&str| format!("{name}{}", ["", "", "=0", "=2"][random.usize(..4)]);
        let defined: Vec<String> = defined.iter().map(with_value).collect();
        let defined: Vec<&str> = defined.iter().map(String::as_str).collect();
        let config = format!("--config={}", defined.join(","));
        let one = parse(yard, unit, "gcc", &[&config, "--format", "verdict"])?;
        let is_accepted = one.output.trim() == "accept";
        findings.verdicts[usize::from(is_accepted)] += 1;
        if takes(&all.output, &defined)? != is_accepted {
            let difference = format!("the condition is wrong for {config}");
            findings.differences.push(difference);
        }
    }
    Ok(findings)
}

pub fn compare(
    yard: &Path,
    project: &Project,
    asks_clang: bool,
    configurations: usize,
) -> Result<()> {
    tools::install_packages(&[("gcc", "gcc"), ("time", "time")])?;
    tools::install_packages(if asks_clang {
        &[("clang", "clang")]
    } else {
        &[]
    })?;
    let pool = rayon::ThreadPoolBuilder::new().stack_size(STACK).build()?;
    let valid: Vec<&Unit> = project
        .units
        .par_iter()
        .filter(|unit| unit.is_valid_for("gcc"))
        .collect();
    let all: Vec<Findings> = pool.install(|| {
        let units = valid.par_iter().progress();
        units
            .map(|unit| examine(yard, unit, asks_clang, configurations))
            .collect::<Result<_>>()
    })?;
    for (unit, findings) in valid.iter().zip(&all) {
        for difference in &findings.differences {
            println!("{}: {difference}", unit.file.display());
        }
    }
    let agreeing = all
        .iter()
        .filter(|each| each.differences.is_empty())
        .count();
    let sum = |part: fn(&Findings) -> usize| all.iter().map(part).sum::<usize>();
    println!(
        "gcc takes {} of {} files, and yard agrees on {agreeing}",
        valid.len(),
        project.units.len()
    );
    println!(
        "{} casts and declarations are as in clang's tree",
        sum(|each| each.nodes)
    );
    let [rejected, accepted] = [sum(|each| each.verdicts[0]), sum(|each| each.verdicts[1])];
    println!("of the random configurations, `--config` accepts {accepted} and rejects {rejected}");
    println!(
        "all configurations of a file take at most {:.2} s and {} MiB",
        all.iter().map(|each| each.seconds).fold(0.0, f64::max),
        all.iter().map(|each| each.kib).max().unwrap_or(0) / 1024
    );
    ensure!(agreeing == valid.len() && agreeing > 0, "yard differs");
    Ok(())
}
