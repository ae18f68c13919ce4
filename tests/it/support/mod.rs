//! A scratch folder in which to run yard and the tools that build its output.

pub mod browser;
pub mod editor;
#[path = "../../../backends/elkhound/installation.rs"]
pub mod elkhound;
pub mod golden;
mod tools;

pub use tools::LOGOS;

use assert_cmd::Command;
use std::path::{Path, PathBuf};

pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.status, 0, "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    /// The messages of a run that was refused.
    #[track_caller]
    pub fn failure(self) -> String {
        assert_eq!(self.status, 1, "{}{}", self.stdout, self.stderr);
        self.stderr
    }
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Crates that tests make are built beside yard, so that what they have in common with it is
/// compiled once.
pub fn builds() -> &'static Path {
    Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap()
}

pub fn example(path: &str) -> String {
    std::fs::read_to_string(project("grammars").join(path)).unwrap()
}

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    /// A folder with the grammar in `g.yrd`.
    pub fn with(grammar: &str) -> Folder {
        let folder = Folder::new();
        folder.write("g.yrd", grammar);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Folder {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    /// Makes a crate here take the versions of its dependencies that yard is built with.
    pub fn lock_versions(&self) -> &Folder {
        self.write("Cargo.lock", include_str!("../../../Cargo.lock"))
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    #[track_caller]
    pub fn run<A: AsRef<std::ffi::OsStr>>(
        &self,
        program: impl AsRef<Path>,
        arguments: impl IntoIterator<Item = A>,
        input: impl Into<Vec<u8>>,
    ) -> Output {
        let program = program.as_ref();
        let mut command = Command::new(program);
        command
            .args(arguments)
            .current_dir(self.0.path())
            .env("CARGO_TARGET_DIR", builds())
            .write_stdin(input)
            .timeout(std::time::Duration::from_secs(600));
        let output = command
            .output()
            .unwrap_or_else(|error| panic!("cannot run {}: {error}", program.display()));
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Output {
            status: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// Runs a command line whose words have no spaces.
    #[track_caller]
    pub fn tool(&self, line: &str) -> Output {
        let mut words = line.split_whitespace();
        self.run(words.next().unwrap(), words, "")
    }

    pub fn yard_on(&self, arguments: &str, input: impl Into<Vec<u8>>) -> Output {
        self.run(
            env!("CARGO_BIN_EXE_yard"),
            arguments.split_whitespace(),
            input,
        )
    }

    pub fn yard(&self, arguments: &str) -> Output {
        self.yard_on(arguments, "")
    }

    /// Runs the program that was last built here.
    pub fn program(&self, input: &str) -> Output {
        self.run(self.path("program"), [""; 0], input)
    }
}

/// What `yard parse --lines` prints for each input.
#[track_caller]
pub fn answers(grammar: &str, options: &str, inputs: &[&str]) -> Vec<String> {
    let output =
        Folder::with(grammar).yard_on(&format!("parse g.yrd --lines {options}"), lines(inputs));
    assert_eq!(output.stdout.lines().count(), inputs.len(), "{output:?}");
    output.stdout.lines().map(str::to_owned).collect()
}

#[track_caller]
pub fn counts(grammar: &str, inputs: &[&str]) -> Vec<String> {
    answers(grammar, "--tokens --format count", inputs)
}

#[track_caller]
pub fn tree(grammar: &str, input: &str) -> String {
    answers(grammar, "--format sexp", &[input]).remove(0)
}

/// The seeds of a random test. `YARD_SEEDS=FIRST..END` chooses others.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("YARD_SEEDS") else {
        return 0..count;
    };
    let (first, end) = range.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}

pub fn lines(inputs: &[impl AsRef<str>]) -> String {
    inputs
        .iter()
        .map(|input| format!("{}\n", input.as_ref()))
        .collect()
}

/// Every sequence of up to `length` of the words, a line each.
pub fn all_inputs(words: &[&str], length: usize) -> String {
    let mut all = vec![String::new()];
    let mut last = 0..1;
    for _ in 0..length {
        let longer: Vec<String> = all[last]
            .iter()
            .flat_map(|start| words.iter().map(move |word| format!("{start} {word}")))
            .collect();
        last = all.len()..all.len() + longer.len();
        all.extend(longer);
    }
    lines(&all)
}

/// Checks that the program built in `folder` gives the verdicts of `yard parse`, and that those are
/// of both kinds.
#[track_caller]
pub fn assert_same_verdicts(folder: &Folder, inputs: &str) {
    let expected = folder
        .yard_on("parse g.yrd --tokens --lines --format verdict", inputs)
        .stdout;
    assert!(
        expected.contains("accept") && expected.contains("reject"),
        "{expected}"
    );
    let actual = folder.program(inputs).stdout;
    assert_eq!(actual.lines().count(), expected.lines().count());
    for ((input, expected), actual) in inputs.lines().zip(expected.lines()).zip(actual.lines()) {
        assert_eq!(actual, expected, "for `{input}`");
    }
}

/// Sums and their values, for every calculator.
pub const SUMS: &str =
    "1 + 2 * 3\n10 - 4 - 3\n2 ^ 3 ^ 2\n-2 ^ 2\n(1 + 2) * max(1, 7, 3) / 2\n1 +\n";
pub const VALUES: &str = "7\n3\n512\n-4\n10.5\nerror\n";

/// Names and literals that mean something to one target or another.
pub const AWKWARD: &str = r#"
// A comment with */ and (* and a final backslash \
%start type ;
type : if self | error_ Token_ | "*/" "\"" "{{" | "</script>" "%%" "\\" | aB a_b | empty ;
if : EOF NULL | "if"i ;
self : BEGIN | "'" | "я" ;
error_ : "(*" | "<>" ;
aB : "$1" ;
a_b : "??/" ;
empty : "option" option ;
option : Self | YYEOF ;
"#;
pub const AWKWARD_INPUTS: &str =
    "EOF NULL BEGIN\nIf '\nif я\n(* Token_\n<> Token_\n*/ '\"' {{\n</script> %% \\\n$1 ??/\noption Self\noption YYEOF\nEOF\n$1 $1\n\n";
