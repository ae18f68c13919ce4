//! Finds, installs and runs other programs.

use anyhow::{bail, ensure, Context, Result};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::Instant;

/// Programs, each with the Debian package that has it.
pub type Packages = &'static [(&'static str, &'static str)];

pub const FOR_TESTS: Packages = &[
    ("bison", "bison"),
    ("flex", "flex"),
    ("gcc", "gcc"),
    ("g++", "g++"),
    ("ocamlc", "ocaml-nox"),
    ("menhir", "menhir"),
    ("lemon", "lemon"),
    ("chromium", "chromium"),
    ("escript", "erlang-base"),
    ("javac", "default-jdk-headless"),
    ("npm", "npm"),
    ("nvim", "neovim"),
];
pub const FOR_ERLANG: Packages = &[("escript", "erlang-base")];
pub const FOR_BENCHMARKS: Packages = &[
    ("bison", "bison"),
    ("flex", "flex"),
    ("gcc", "gcc"),
    ("g++", "g++"),
    ("time", "time"),
];

/// Where Debian's openjdk-17-source puts them.
pub const JDK_SOURCES: &str = "/usr/lib/jvm/openjdk-17/src.zip";

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("xtask is inside the project")
        .to_owned()
}

pub fn cargo(arguments: &str) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    command.args(arguments.split_whitespace());
    command
}

pub fn run(command: &mut Command) -> Result<()> {
    let status = command
        .status()
        .with_context(|| format!("cannot run {command:?}"))?;
    ensure!(status.success(), "{command:?} failed");
    Ok(())
}

/// What one run of a program took.
pub struct Cost {
    /// By the clock.
    pub seconds: f64,
    /// The peak of its resident memory.
    pub bytes: f64,
}

/// A program under GNU's `time`. Its arguments are added to `command`.
pub struct Timed {
    pub command: Command,
    report: tempfile::NamedTempFile,
}

impl Timed {
    pub fn new(program: &Path) -> Result<Timed> {
        let report = tempfile::NamedTempFile::new()?;
        let mut command = Command::new("time");
        command
            .args(["-q", "-f", "%M", "-o"])
            .arg(report.path())
            .arg(program);
        Ok(Timed { command, report })
    }

    pub fn run(&mut self) -> Result<Cost> {
        let started = Instant::now();
        run(&mut self.command)?;
        self.cost_since(started)
    }

    /// Unlike [`Timed::run`], it lets the program fail.
    pub fn output(&mut self) -> Result<(Output, Cost)> {
        let started = Instant::now();
        let output = self.command.output()?;
        Ok((output, self.cost_since(started)?))
    }

    fn cost_since(&self, started: Instant) -> Result<Cost> {
        let seconds = started.elapsed().as_secs_f64();
        let kibibytes: f64 = std::fs::read_to_string(&self.report)?.trim().parse()?;
        Ok(Cost {
            seconds,
            bytes: kibibytes * 1024.0,
        })
    }
}

pub fn output(program: &str, argument: &str) -> Option<String> {
    let output = Command::new(program)
        .arg(argument)
        .stderr(Stdio::null())
        .output()
        .ok()?;
    Some(String::from_utf8_lossy(&output.stdout).into_owned())
}

pub fn install_packages(wanted: &[(&str, &str)]) -> Result<()> {
    let missing: Vec<&str> = wanted
        .iter()
        .filter(|(program, _)| output(program, "--version").is_none())
        .map(|each| each.1)
        .collect();
    install(&missing)
}

/// The parts of tools that have no program of their own, and that Debian ships apart: yecc with the
/// file that it copies from, and the library of Menhir's `--table`.
pub fn install_libraries() -> Result<()> {
    const HAS_YECC: &str =
        r#"true = filelib:is_file(code:lib_dir(parsetools) ++ "/include/yeccpre.hrl"), halt()."#;
    let fails = |command: &mut Command| !command.output().is_ok_and(|ran| ran.status.success());
    let mut missing = Vec::new();
    if fails(
        Command::new("erl")
            .args(["-noshell", "-eval", HAS_YECC])
            .env("ERL_CRASH_DUMP_SECONDS", "0"),
    ) {
        missing.extend(["erlang-parsetools", "erlang-dev"]);
    }
    if fails(Command::new("ocamlfind").args(["query", "menhirLib"])) {
        missing.extend(["ocaml-findlib", "libmenhir-ocaml-dev"]);
    }
    install(&missing)
}

pub fn install(missing: &[&str]) -> Result<()> {
    if missing.is_empty() {
        return Ok(());
    }
    if output("apt-get", "--version").is_none() {
        bail!(
            "install these with your system's package manager: {}",
            missing.join(", ")
        );
    }
    let apt = || {
        let mut command = Command::new(if output("id", "-u").is_some_and(|id| id.trim() == "0") {
            "env"
        } else {
            "sudo"
        });
        command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]);
        command
    };
    run(apt().arg("update"))?;
    run(apt()
        .args(["install", "--yes", "--no-install-recommends"])
        .args(missing))
}

/// `PATH` with LALRPOP on it, which is installed under target/ if need be.
pub fn path_with_lalrpop() -> Result<OsString> {
    let folder = root().join("target/tools");
    if !output("lalrpop", "--version").is_some_and(|version| version.contains("0.23"))
        && !folder.join("bin/lalrpop").exists()
    {
        run(cargo("install lalrpop --version ^0.23 --locked --debug --root").arg(&folder))?;
    }
    let path = std::env::var_os("PATH").unwrap_or_default();
    Ok(std::env::join_paths(
        [folder.join("bin")]
            .into_iter()
            .chain(std::env::split_paths(&path)),
    )?)
}

/// The same, with tree-sitter's program too. conda-forge's build saves some minutes.
pub fn path_with_tools() -> Result<OsString> {
    let folder = root().join("target/tools");
    let from_conda = folder.join("conda");
    let folders = [folder.join("bin"), from_conda.join("bin")];
    let is_installed = output("tree-sitter", "--version").is_some()
        || folders.iter().any(|each| each.join("tree-sitter").exists());
    if !is_installed {
        let mut conda = Command::new("micromamba");
        conda.args("create -q -y -c conda-forge tree-sitter-cli>=0.25 -p".split(' '));
        if run(conda.arg(&from_conda)).is_err() {
            run(cargo("install tree-sitter-cli --version ^0.25 --locked --root").arg(&folder))?;
        }
    }
    let path = path_with_lalrpop()?;
    let all = std::env::split_paths(&path).chain([from_conda.join("bin")]);
    Ok(std::env::join_paths(all)?)
}

/// The jar that `ANTLR_JAR` names, or else that of the npm package antlr4ng-cli, kept under
/// target/.
pub fn antlr_jar() -> Result<PathBuf> {
    if let Some(jar) = std::env::var_os("ANTLR_JAR") {
        return Ok(jar.into());
    }
    let folder = root().join("target/tools/antlr");
    let find = || files(&folder, "node_modules/antlr4ng-cli/*.jar").pop();
    if find().is_none() {
        let options = ["--silent", "--no-save", "--ignore-scripts", "--prefix"];
        run(Command::new("npm")
            .args(["install", "antlr4ng-cli@2.0.0"])
            .args(options)
            .arg(&folder))?;
    }
    find().context("antlr4ng-cli holds no jar")
}

/// Builds the binary with a Cargo profile.
pub fn yard(profile: &str) -> Result<PathBuf> {
    // A plain `build` would compile the dependencies again, without the features that the tests
    // add.
    run(&mut if profile == "dev" {
        cargo("test --no-run")
    } else {
        cargo(&format!("build --profile {profile}"))
    })?;
    let target = std::env::var_os("CARGO_TARGET_DIR")
        .map_or(root().join("target"), |folder| root().join(folder));
    Ok(target
        .join(if profile == "dev" { "debug" } else { profile })
        .join("yard"))
}

/// The binary that `YARD` names, or else a release build.
pub fn optimised_yard() -> Result<PathBuf> {
    std::env::var_os("YARD").map_or_else(|| yard("release"), |path| Ok(path.into()))
}

pub fn files(folder: &Path, pattern: &str) -> Vec<PathBuf> {
    let pattern = format!(
        "{}/{pattern}",
        glob::Pattern::escape(&folder.to_string_lossy())
    );
    glob::glob(&pattern)
        .into_iter()
        .flatten()
        .flatten()
        .filter(|path| path.is_file())
        .collect()
}
