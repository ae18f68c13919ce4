//! The C files of a project, each with the options that it is compiled with.

use crate::tools::files;
use anyhow::{ensure, Context, Result};
use regex::Regex;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::process::Command;

/// An entry of a compilation database.
#[derive(Clone, Deserialize, Serialize)]
pub struct Unit {
    pub directory: PathBuf,
    pub file: PathBuf,
    #[serde(default)]
    arguments: Vec<String>,
    #[serde(default, skip_serializing)]
    command: String,
}

pub struct Project {
    pub units: Vec<Unit>,
}

fn from_make(folder: &Path) -> Result<Vec<Unit>> {
    let mut make = Command::new("make");
    let listed = make
        .args(["-n", "-k", "V=1"])
        .current_dir(folder)
        .output()?;
    let compiles = Regex::new(r"(?m)(?:^|; )\s*(gcc [^;\n]* -c -o \S+ (\S+\.c))\s*(?:;|$)")?;
    let text = String::from_utf8_lossy(&listed.stdout);
    let unit = |found: regex::Captures| Unit {
        directory: folder.to_owned(),
        file: found[2].into(),
        arguments: Vec::new(),
        command: found[1].to_owned(),
    };
    Ok(compiles.captures_iter(&text).map(unit).collect())
}

impl Project {
    /// The paths in `options` are relative to `caller`.
    pub fn new(path: &Path, asks_make: bool, options: &[String], caller: &Path) -> Result<Project> {
        let database = path.join("compile_commands.json");
        let plain = |file: PathBuf| Unit {
            directory: caller.to_owned(),
            arguments: vec!["gcc".to_owned(), file.display().to_string()],
            command: String::new(),
            file,
        };
        let mut units: Vec<Unit> = if asks_make {
            from_make(path)?
        } else if database.is_file() {
            serde_json::from_slice(&std::fs::read(database)?)?
        } else if path.is_file() {
            vec![plain(path.to_owned())]
        } else {
            files(path, "**/*.c").into_iter().map(plain).collect()
        };
        for unit in &mut units {
            if unit.arguments.is_empty() {
                unit.arguments = shlex::split(&unit.command).context("a command is malformed")?;
            }
            unit.arguments.extend_from_slice(options);
            unit.file = unit.directory.join(&unit.file);
        }
        units.sort_by(|a, b| a.file.cmp(&b.file));
        units.dedup_by(|a, b| a.file == b.file);
        ensure!(!units.is_empty(), "{} has no C file", path.display());
        Ok(Project { units })
    }
}

impl Unit {
    /// The file's own command with another compiler, less all that writes a file.
    pub fn compiler(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        let mut words = self.arguments.iter().skip(1);
        while let Some(word) = words.next() {
            if ["-o", "-MF", "-MT"].contains(&word.as_str()) {
                words.next();
            } else if word.ends_with(".c") && !word.starts_with('-') {
                command.arg(&self.file);
            } else if word != "-c" && !word.starts_with("-Wp,-M") && !word.starts_with("-M") {
                command.arg(word);
            }
        }
        command.arg("-w").current_dir(&self.directory);
        command
    }

    pub fn is_valid_for(&self, program: &str) -> bool {
        let checked = self.compiler(program).arg("-fsyntax-only").output();
        checked.is_ok_and(|output| output.status.success())
    }

    /// A compilation database with just this file.
    pub fn database(&self) -> Result<tempfile::NamedTempFile> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, serde_json::to_vec(&[self])?)?;
        Ok(file)
    }
}
