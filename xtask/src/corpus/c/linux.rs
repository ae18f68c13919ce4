//! Parses a sample of the files of Linux's x86 defconfig build, with every `CONFIG_` macro free.

use super::{parse, pattern, takes, Project, Run, Unit};
use crate::tools::{self, files, run as run_tool};
use anyhow::{ensure, Context, Result};
use indicatif::ParallelProgressIterator;
use rayon::prelude::*;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Debian's source, with the headers that its configuration generates.
fn prepared_tree() -> Result<PathBuf> {
    let tree = tools::root().join("target/linux");
    if tree.join("include/generated/asm-offsets.h").exists() {
        return Ok(tree);
    }
    tools::install(&[
        "linux-source",
        "libelf-dev",
        "libssl-dev",
        "bc",
        "bison",
        "flex",
    ])?;
    let archive = files(Path::new("/usr/src"), "linux-source-*.tar.xz").pop();
    std::fs::create_dir_all(&tree)?;
    run_tool(
        Command::new("tar")
            .args(["--strip-components=1", "-xf"])
            .arg(archive.context("linux-source holds no archive")?)
            .current_dir(&tree),
    )?;
    for goal in ["x86_64_defconfig", "prepare"] {
        run_tool(Command::new("make").args(["-s", goal]).current_dir(&tree))?;
    }
    Ok(tree)
}

pub fn run(yard: &Path, tree: Option<PathBuf>, count: usize, seed: u64) -> Result<()> {
    tools::install_packages(&[("gcc", "gcc"), ("make", "make"), ("time", "time")])?;
    let tree = tree.map_or_else(prepared_tree, Ok)?;
    let has_database = tree.join("compile_commands.json").exists();
    let mut project = Project::new(&tree, !has_database, &[], &tree)?;
    fastrand::Rng::with_seed(seed).shuffle(&mut project.units);
    // A few files need headers that only the full build makes.
    let preprocesses = |unit: &&Unit| {
        let output = unit.compiler("gcc").arg("-M").output();
        output.is_ok_and(|output| output.status.success())
    };
    let sample: Vec<&Unit> = project
        .units
        .iter()
        .filter(preprocesses)
        .take(count)
        .collect();
    let settings = std::fs::read_to_string(tree.join("include/generated/autoconf.h"))?;
    let defconfig: Vec<&str> = pattern(r"#define (\w+)")
        .captures_iter(&settings)
        .map(|found| found.extract::<1>().1[0])
        .collect();
    let examine = |unit: &&Unit| -> Result<(Run, bool)> {
        let run = parse(
            yard,
            unit,
            "gcc",
            &["--free", "CONFIG_*", "--format", "verdict"],
        )?;
        let passes = run.has_ended() && takes(&run.output, &defconfig)?;
        if !passes {
            let verdict: String = run.output.trim().chars().take(20).collect();
            println!(
                "{}: `{verdict}` in {} s and {} MiB",
                unit.file.display(),
                run.seconds,
                run.kib / 1024
            );
        }
        Ok((run, passes))
    };
    let runs: Vec<(Run, bool)> = sample
        .par_iter()
        .progress()
        .map(examine)
        .collect::<Result<_>>()?;
    let passed = runs.iter().filter(|each| each.1).count();
    println!(
        "{passed} of {} files, drawn from {}, end within the bounds and accept the defconfig",
        runs.len(),
        project.units.len()
    );
    let mut seconds: Vec<f64> = runs.iter().map(|each| each.0.seconds).collect();
    let mut memory: Vec<u64> = runs.iter().map(|each| each.0.kib / 1024).collect();
    seconds.sort_by(f64::total_cmp);
    memory.sort_unstable();
    for (name, percent) in [("median", 50), ("90th percentile", 90), ("worst", 100)] {
        let rank = (runs.len() * percent).div_ceil(100).saturating_sub(1);
        println!("{name}: {:.1} s, {} MiB", seconds[rank], memory[rank]);
    }
    ensure!(passed * 10 >= runs.len() * 9, "fewer than 90% pass");
    Ok(())
}
