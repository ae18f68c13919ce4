//! Runs the benchmarks, and gathers the real files that they read.

use crate::tools::{self, cargo, run};
use crate::{antlr_race, cores, growth, large};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::process::Command;

type WithSources = fn(&Path, &Path) -> Result<()>;

/// The workloads that need `--sources`.
const WITH_SOURCES: [(&str, WithSources); 2] =
    [("large", large::bench), ("antlr", antlr_race::bench)];

/// GNU's extensions in the system's headers, as standard C. Both parsers read the same result.
const AS_STANDARD_C: &[&str] = &[
    "-U__GNUC__",
    "-D__builtin_va_list=char*",
    "-D__builtin_va_arg(list,type)=(*(type*)(list))",
    "-D__builtin_offsetof(type,member)=((unsigned long)&((type*)0)->member)",
    "-D__attribute__(list)=",
    "-D__extension__=",
    "-D__signed__=signed",
];

pub fn run_all(workloads: &[String], sources: Option<PathBuf>) -> Result<()> {
    tools::install_packages(tools::FOR_BENCHMARKS)?;
    let yard = tools::optimised_yard()?;
    let is_wanted = |name: &str| workloads.is_empty() || workloads.iter().any(|each| each == name);
    let cores: (&str, growth::Measure) = ("cores", cores::measure);
    let of_command = [growth::WORKLOADS, &[cores]].concat();
    let is_own = |name: &&String| {
        let own = of_command.iter().map(|each| each.0);
        own.chain(WITH_SOURCES.map(|each| each.0))
            .any(|own| own == *name)
    };
    let races: Vec<&String> = workloads.iter().filter(|name| !is_own(name)).collect();
    if workloads.is_empty() || !races.is_empty() {
        run(cargo_there("run --release", &yard)?
            .args(races)
            .env("BENCH_INPUTS", inputs()?))?;
    }
    for (name, measure) in of_command.iter().filter(|each| is_wanted(each.0)) {
        println!("\n{name}");
        measure(&yard)?;
    }
    for (name, measure) in WITH_SOURCES.iter().filter(|each| is_wanted(each.0)) {
        match &sources {
            Some(sources) => measure(&yard, sources)?,
            None => println!("\n`{name}` is not measured: `--sources` is not given."),
        }
    }
    Ok(())
}

/// A Cargo command for bench/, whose build script runs yard and LALRPOP.
pub fn cargo_there(command: &str, yard: &Path) -> Result<Command> {
    let mut command = cargo(&format!("{command} --manifest-path bench/Cargo.toml --"));
    command
        .env("YARD", yard)
        .env("PATH", tools::path_with_lalrpop()?);
    Ok(command)
}

/// A folder with `jdk/`, `json/` and `sqlite3.i`. It is filled once.
pub fn inputs() -> Result<PathBuf> {
    let folder = tools::root().join("target/bench-inputs");
    let sqlite = folder.join("sqlite3.i");
    if sqlite.exists() {
        return Ok(folder);
    }
    tools::install(&[
        "openjdk-17-source",
        "unzip",
        "python3-botocore",
        "iso-codes",
    ])?;
    std::fs::create_dir_all(folder.join("json"))?;
    run(Command::new("unzip")
        .args(["-qo", tools::JDK_SOURCES, "-d"])
        .arg(folder.join("jdk")))?;
    let json = [
        "/usr/lib/python3/dist-packages/botocore/data",
        "/usr/share/iso-codes/json",
    ];
    run(Command::new("cp")
        .arg("-r")
        .args(json)
        .arg(folder.join("json")))?;
    run(Command::new("gcc")
        .args(["-E", "-P", "-w", "-o"])
        .arg(sqlite)
        .args(AS_STANDARD_C)
        .arg(amalgamation()?))?;
    Ok(folder)
}

/// SQLite in one file, as the crate libsqlite3-sys carries it.
fn amalgamation() -> Result<PathBuf> {
    let query = "metadata --format-version 1 --all-features --manifest-path bench/Cargo.toml";
    let metadata: serde_json::Value = serde_json::from_slice(&cargo(query).output()?.stdout)?;
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let package = packages.find(|package| package["name"] == "libsqlite3-sys");
    let manifest = package.and_then(|package| package["manifest_path"].as_str());
    Ok(
        Path::new(manifest.context("bench/ does not have libsqlite3-sys")?)
            .with_file_name("sqlite3/sqlite3.c"),
    )
}
