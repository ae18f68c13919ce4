//! Runs one grammar and its inputs on every engine and through every entry point, and lists where
//! they disagree. The tests in `tests/it` and `cargo xtask corpus engines` share this.
//!
//! The answers of `yard parse --format json` are the baseline, with which all others are compared.

pub mod answer;
pub mod command;
pub mod directives;
pub mod generated;
pub mod grammar;
pub mod random;
pub mod shrink;

use std::fmt;
use std::fs::File;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// What a grammar can use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feature {
    Ambiguity,
    Precedence,
    AntlrChoice,
    ContextualTokens,
    DeclaredNames,
    LexerModes,
    LexerGuards,
    Layout,
    RuleGuards,
    Characters,
    SyntaxMacros,
    Predicates,
    ChangingAttributes,
}

impl Feature {
    pub const ALL: [Feature; 13] = [
        Feature::Ambiguity,
        Feature::Precedence,
        Feature::AntlrChoice,
        Feature::ContextualTokens,
        Feature::DeclaredNames,
        Feature::LexerModes,
        Feature::LexerGuards,
        Feature::Layout,
        Feature::RuleGuards,
        Feature::Characters,
        Feature::SyntaxMacros,
        Feature::Predicates,
        Feature::ChangingAttributes,
    ];

    /// Whether it speaks of tokens, which a grammar with `%characters` does not have.
    pub fn needs_tokens(self) -> bool {
        use Feature::*;
        let of_lexer = matches!(self, ContextualTokens | LexerModes | LexerGuards | Layout);
        of_lexer || matches!(self, Precedence | DeclaredNames | RuleGuards)
    }
}

/// A way to reach a parser.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Entry {
    /// The baseline itself.
    Command,
    General,
    Reference,
    Formats,
    Recovery,
    OwnLexer,
    Preprocessing,
    /// `yard test` and `yard tokens`.
    OtherCommands,
    Generated,
}

#[derive(Clone, Default)]
pub struct Case {
    pub grammar: String,
    pub features: Vec<Feature>,
    /// For a grammar with predicates: one with none, whose tokens tell the same derivations apart.
    pub without_predicates: Option<String>,
    /// Set if each rule's action calls `note` with the rule's name and its attribute. These are the
    /// rules that add 1 to the attribute of their children.
    pub deepening: Option<Vec<String>>,
    pub inputs: Vec<String>,
    /// Inputs with conditionals on the macros `A` and `B`.
    pub programs: Vec<String>,
}

impl Case {
    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }
}

/// One disagreement.
#[derive(Clone, Debug)]
pub struct Finding {
    pub entry: Entry,
    /// The options or the method that gave the wrong answer.
    pub what: String,
    pub input: String,
    pub expected: String,
    pub found: String,
}

impl fmt::Display for Finding {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "{:?}, {} on {:?}", self.entry, self.what, self.input)?;
        writeln!(out, "  expected {}", self.expected)?;
        writeln!(out, "  found    {}", self.found)
    }
}

#[derive(Default)]
pub struct Findings(pub Vec<Finding>);

impl Findings {
    pub fn compare(
        &mut self,
        (entry, what): (Entry, &str),
        input: &str,
        expected: impl ToString,
        found: impl ToString,
    ) {
        let (expected, found) = (expected.to_string(), found.to_string());
        if expected != found {
            self.0.push(Finding {
                entry,
                what: what.to_owned(),
                input: input.to_owned(),
                expected,
                found,
            });
        }
    }
}

/// A parser that takes longer on these small inputs is taken never to end.
const PATIENCE: Duration = Duration::from_secs(20);

pub struct Output {
    pub stdout: String,
    pub stderr: String,
    /// Whether the program ended by itself, with the status 0 or 1.
    pub has_ended: bool,
}

/// Runs a program in `folder`, and stops it if it does not end.
pub fn output(command: &mut Command, folder: &Path) -> Output {
    let paths = [".stdout", ".stderr"].map(|name| folder.join(name));
    let [stdout, stderr] = paths.each_ref().map(|path| File::create(path).unwrap());
    let command = command.current_dir(folder).stdin(Stdio::null());
    let mut child = command.stdout(stdout).stderr(stderr).spawn().unwrap();
    let start = Instant::now();
    let status = loop {
        if let Some(status) = child.try_wait().unwrap() {
            break status;
        } else if start.elapsed() > PATIENCE {
            child.kill().unwrap();
        }
        std::thread::sleep(Duration::from_millis(1) + start.elapsed() / 8);
    };
    let [stdout, mut stderr] = paths.map(|path| std::fs::read_to_string(path).unwrap());
    let has_ended = matches!(status.code(), Some(0 | 1));
    if !has_ended {
        stderr = format!("{status}: {}", stderr.rsplit("\n\n").next().unwrap_or(""));
    }
    Output {
        stdout,
        stderr,
        has_ended,
    }
}
