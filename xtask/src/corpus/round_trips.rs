//! Takes grammars for Bison, Menhir and yecc to YARD, and the first two back. The real tools judge
//! both steps. If `YARD_KEEP` names a folder, the files of each trip that fails are moved there.

use anyhow::{ensure, Result};
use rayon::prelude::*;
use regex::Regex;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

struct Case {
    title: String,
    extension: &'static str,
    /// A Menhir grammar may be in several files.
    files: Vec<Vec<u8>>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Clone, Copy, Debug)]
enum Outcome {
    RefusedByItsTool,
    Kept,
    /// Something differs, or yard refuses, and its message is printed for a person to judge.
    NotKeptWithMessage,
    NotKeptSilently,
}

pub fn run_all(yard: &Path, paths: &[PathBuf]) -> Result<()> {
    let mut cases = Vec::new();
    for path in paths {
        collect(path, &mut cases)?;
    }
    ensure!(!cases.is_empty(), "no grammar was found");
    let outcomes: Vec<Outcome> = cases
        .par_iter()
        .map(|case| judge(yard, case))
        .collect::<Result<_>>()?;
    let mut counts = BTreeMap::new();
    for (case, outcome) in cases.iter().zip(&outcomes) {
        *counts.entry((case.extension, outcome)).or_insert(0) += 1;
    }
    for ((extension, outcome), count) in counts {
        println!("{count:>6} .{extension:<4} {outcome:?}");
    }
    ensure!(
        !outcomes.contains(&Outcome::NotKeptSilently),
        "some differ silently"
    );
    Ok(())
}

fn collect(path: &Path, cases: &mut Vec<Case>) -> Result<()> {
    if path.is_dir() {
        let mut entries: Vec<PathBuf> = path
            .read_dir()?
            .map(|entry| Ok(entry?.path()))
            .collect::<Result<_>>()?;
        entries.sort();
        return entries.iter().try_for_each(|entry| collect(entry, cases));
    }
    let title = path.display().to_string();
    let extension = match path.extension().and_then(|extension| extension.to_str()) {
        Some("y" | "yy") => "y",
        Some("mly") => "mly",
        Some("yrl") => "yrl",
        Some("at") => {
            for (place, text) in
                super::autotest::grammars(&String::from_utf8_lossy(&std::fs::read(path)?))
            {
                cases.push(Case {
                    title: format!("{title}:{place}"),
                    extension: "y",
                    files: vec![text.into()],
                });
            }
            return Ok(());
        }
        _ => return Ok(()),
    };
    // Menhir's suite numbers the files of one grammar: `name1.mly`, `name2.mly`.
    let title = Regex::new(r"\d*\.mly$")?
        .replace(&title, ".mly")
        .into_owned();
    match cases.iter_mut().find(|case| case.title == title) {
        Some(last) => last.files.push(std::fs::read(path)?),
        None => cases.push(Case {
            title,
            extension,
            files: vec![std::fs::read(path)?],
        }),
    }
    Ok(())
}

/// A folder in which to run tools.
struct Trip<'a> {
    yard: &'a Path,
    folder: tempfile::TempDir,
    /// The first lines of yard's warnings and errors.
    said: Vec<String>,
}

fn judge(yard: &Path, case: &Case) -> Result<Outcome> {
    let mut trip = Trip {
        yard,
        folder: tempfile::tempdir()?,
        said: Vec::new(),
    };
    let mut names = Vec::new();
    for (number, bytes) in case.files.iter().enumerate() {
        names.push(format!("source{number}.{}", case.extension));
        std::fs::write(trip.folder.path().join(&names[number]), bytes)?;
    }
    let Some(before) = trip.facts(case.extension, &names.join(" "))? else {
        return Ok(Outcome::RefusedByItsTool);
    };
    let Some(fault) = trip.fault(case.extension, &names, &before)? else {
        return Ok(Outcome::Kept);
    };
    println!("{}: {fault}", case.title);
    if let Some(folder) = std::env::var_os("YARD_KEEP") {
        let name = case
            .title
            .rsplit('/')
            .next()
            .unwrap_or_default()
            .replace([' ', ':'], "_");
        std::fs::rename(trip.folder.path(), Path::new(&folder).join(name))?;
    }
    trip.said.dedup();
    for message in &trip.said {
        println!("    yard: {message}");
    }
    Ok(if trip.said.is_empty() {
        Outcome::NotKeptSilently
    } else {
        Outcome::NotKeptWithMessage
    })
}

/// What a program that uses the parser depends on, by name. A fact that is missing does not hold.
type Facts = BTreeMap<&'static str, String>;

impl Trip<'_> {
    /// Whether the command succeeds, and its messages.
    fn run(&self, program: impl AsRef<Path>, arguments: &str) -> Result<(bool, String)> {
        let output = Command::new(program.as_ref())
            .args(arguments.split_whitespace())
            .current_dir(&self.folder)
            .output()?;
        Ok((
            output.status.success(),
            String::from_utf8_lossy(&output.stderr).into_owned(),
        ))
    }

    fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.folder.path().join(name)).unwrap_or_default())
            .into_owned()
    }

    fn translate(&mut self, arguments: &str) -> Result<bool> {
        let (succeeds, messages) = self.run(self.yard, arguments)?;
        let is_heading = |line: &&str| line.starts_with("warning") || line.starts_with("error");
        self.said.extend(
            messages
                .lines()
                .filter(is_heading)
                .take(3)
                .map(str::to_owned),
        );
        Ok(succeeds)
    }

    fn verify(&self, arguments: &str) -> Result<Option<String>> {
        let (agrees, messages) = self.run(self.yard, &format!("verify {arguments}"))?;
        let error: Vec<&str> = messages
            .lines()
            .skip_while(|line| !line.starts_with("error"))
            .take(4)
            .collect();
        // Where every sentence has `error`, there is none to try.
        Ok(Some(error.join("\n    ")).filter(|error| !agrees && !error.contains("no sentence")))
    }

    /// The first thing that is not kept.
    fn fault(
        &mut self,
        extension: &str,
        names: &[String],
        before: &Facts,
    ) -> Result<Option<String>> {
        let includes: Vec<String> = names
            .iter()
            .map(|name| format!("%include \"{name}\" ;\n"))
            .collect();
        std::fs::write(self.folder.path().join("all.yrd"), includes.concat())?;
        let source = if names.len() == 1 {
            &names[0]
        } else {
            "all.yrd"
        };
        if !self.translate(&format!("-gen yard -o g.yrd {source}"))? {
            return Ok(Some("not read".to_owned()));
        }
        if names.len() == 1 {
            if let Some(difference) = self.verify(&format!("-gen yard {source}"))? {
                return Ok(Some(difference));
            }
        }
        let target = match extension {
            "y" => "bison",
            "mly" => "menhir",
            _ => return Ok(None),
        };
        let back = format!("back.{extension}");
        if !self.translate(&format!("-gen {target} -o {back} g.yrd"))? {
            return Ok(Some("not written".to_owned()));
        }
        let Some(after) = self.facts(extension, &back)? else {
            return Ok(Some(format!("{target} refuses what comes back")));
        };
        if let Some((name, _)) = before
            .iter()
            .find(|(name, fact)| after.get(*name) != Some(fact))
        {
            return Ok(Some(format!("not the same after the round trip: {name}")));
        }
        self.verify(&format!("g.yrd -gen {target} --against {back}"))
    }

    /// `None` if the tool refuses the files.
    fn facts(&self, extension: &str, files: &str) -> Result<Option<Facts>> {
        match extension {
            "y" => self.of_bison(files),
            "mly" => self.of_menhir(files),
            _ => Ok(Some(Facts::new())),
        }
    }

    fn of_bison(&self, file: &str) -> Result<Option<Facts>> {
        // Some of Bison's tests are about where it writes.
        let names_path =
            Regex::new(r#"%(output|defines|header|file-prefix|skeleton)\s*=?\s*"(/|[^"]*\.\.)"#)?;
        if names_path.is_match(&self.read(file))
            || !self
                .run("bison", &format!("-Wnone --xml=g.xml -o g.c {file}"))?
                .0
        {
            return Ok(None);
        }
        let report = self.read("g.xml");
        let all = |pattern: &str| -> Result<String> {
            let pattern = Regex::new(pattern)?;
            let mut found: Vec<String> = pattern
                .captures_iter(&report)
                .map(|each| each[1].to_owned())
                .collect();
            found.sort();
            Ok(found.join("\n"))
        };
        let mut facts = Facts::from([
            (
                "the tokens",
                all(r#"<terminal [^>]*(token-number="\d+" name="[^"]*" type="[^"]*")"#)?,
            ),
            ("the number of states", all(r#"<state (number="\d+")"#)?),
        ]);
        for (compiler, language) in [("gcc", "c"), ("g++", "c++")] {
            if self
                .run(compiler, &format!("-w -fsyntax-only -x {language} g.c"))?
                .0
            {
                facts.insert(compiler, String::new());
            }
        }
        Ok(Some(facts))
    }

    fn of_menhir(&self, files: &str) -> Result<Option<Facts>> {
        let (accepts, messages) = self.run("menhir", &format!("--table -la 1 --base g {files}"))?;
        if !accepts {
            return Ok(None);
        }
        let comment = Regex::new(r"\(\*.*?\*\)")?;
        // The interface has the token type and the entry points, whose order does not matter.
        let interface = |name: &str| {
            let text = self.read(name);
            let lines = text.lines().filter(|line| !line.starts_with('#'));
            let words: String = lines.flat_map(str::split_whitespace).collect();
            let words = comment.replace_all(&words, "");
            let mut parts: Vec<&str> = words.split("val").collect();
            parts.sort_unstable();
            parts.concat().replace(['(', ')'], "")
        };
        let conflicts = messages
            .lines()
            .filter(|line| line.contains("conflicts were arb") || line.contains("LR(0) automaton"));
        let mut facts = Facts::from([
            ("the interface", interface("g.mli")),
            ("the states and the conflicts", conflicts.collect()),
        ]);
        if self.run("menhir", &format!("--infer --base g {files}"))?.0
            && self.run("ocamlc", "-w -a -c g.mli g.ml")?.0
        {
            facts.insert("ocamlc", String::new());
        }
        if !files.contains(' ') && self.run("ocamlyacc", &format!("-b old {files}"))?.0 {
            facts.insert("ocamlyacc's interface", interface("old.mli"));
        }
        Ok(Some(facts))
    }
}
