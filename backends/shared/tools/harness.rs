//! How `yard verify` builds a target's output with the real tool, and runs it.

use super::runner::{Tool, ToolRunner};
use crate::backends::shared::text::render_all;
use crate::backends::Target;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::{Grammar, Language, Terminal};
use index_vec::IndexVec;
use serde::Serialize;
use std::path::{Path, PathBuf};

/// The code of the error with which a harness declines a file, since building it could run the
/// user's code.
pub const NOT_BUILT: &str = "not-built";

pub struct Harness {
    pub tools: &'static [Tool],
    /// Builds a program that calls the first entry point, which has no attributes.
    pub build: fn(&Subject, &ToolRunner) -> Checked<Program>,
    /// Compiles the files as they are, with no program around them.
    pub compile: fn(&Subject, &ToolRunner) -> Checked<()>,
    /// Where the lexer comes from, given the language of the output.
    pub lexer: fn(Language) -> LexerSource,
    pub against: Against,
    pub quirks: Quirks,
}

/// The ways in which testing one target differs from testing most others.
pub struct Quirks {
    /// Whether the output for this grammar replaces the file that it was imported from. That file
    /// belongs to a larger program, so it cannot be built alone.
    pub replaces_source: fn(&Grammar) -> bool,
    /// Whether the lexer for this grammar contains the code of an imported scanner.
    pub keeps_scanner_code: fn(&Grammar) -> bool,
    /// Whether all entry points share one function, which then has a parameter for each result.
    pub shares_entry_function: bool,
    /// Whether the tool's interpreter answers without reading the end of the input.
    pub interpreter_misses_end: bool,
    /// Whether an action must free the token texts that it takes from the generated lexer.
    pub actions_free_texts: bool,
}

impl Quirks {
    pub const NONE: Quirks = Quirks {
        replaces_source: |_| false,
        keeps_scanner_code: |_| false,
        shares_entry_function: false,
        interpreter_misses_end: false,
        actions_free_texts: false,
    };
}

/// How the output of a target that runs no code is tested.
pub enum Checker {
    Tool {
        tools: &'static [Tool],
        /// Builds the files with the tool, and returns its parser.
        start: for<'a> fn(&Output, &'a ToolRunner<'a>) -> Checked<ParseTexts<'a>>,
        /// Whether its lexer looks only for the tokens that the parser can take, and so accepts
        /// more.
        lexes_by_context: bool,
    },
    /// No tool makes a parser of this output, so yard reads it back.
    ReadBack,
}

/// What such a target has written, under the name [`Output::STEM`].
pub struct Output {
    pub text: String,
    pub companion: Option<(String, String)>,
}

impl Output {
    pub const STEM: &'static str = "Checked";
}

/// Parses each text, and returns the answers.
pub type ParseTexts<'a> = Box<dyn FnMut(&[&str]) -> Checked<Vec<Answer>> + 'a>;

/// A node of another tool's tree: its name, and its bytes of the text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bracket {
    pub name: String,
    pub range: std::ops::Range<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LexerSource {
    /// It is part of the parser's file, if every token has a pattern.
    Same,
    /// Another target writes it, and this program builds it.
    Target(Target, &'static str),
    Missing,
}

pub const RUSTC: Tool = Tool {
    program: "rustc",
    source: "install Rust with rustup",
};
pub const JAVA: Tool = Tool {
    program: "java",
    source: "install a JDK: `apt install default-jdk-headless`",
};

/// Where ANTLR is.
pub fn antlr_jar() -> Checked<PathBuf> {
    let missing = || {
        Diagnostic::error("`ANTLR_JAR` is not set")
            .help("let it name ANTLR's complete jar, of version 4.11 or later")
    };
    let jar = std::env::var_os("ANTLR_JAR").ok_or_else(missing)?;
    Ok(std::path::absolute(jar).map_err(|error| Diagnostic::error(error.to_string()))?)
}

pub const OCAMLC: Tool = Tool {
    program: "ocamlc",
    source: "install OCaml: `apt install ocaml-nox`",
};

pub const OCAMLLEX: LexerSource = LexerSource::Target(Target::Ocamllex, "ocamllex");

/// A file for the target, and the grammar that it should agree with.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub text: &'a str,
    /// The file of its lexer, if that is another.
    pub scanner: Option<&'a str>,
    pub grammar: &'a Grammar,
    pub vocabulary: &'a Vocabulary,
    /// Where the grammar's code looks for files.
    pub folder: &'a Path,
    /// Whether its code is yard's own, and so must free all that it takes.
    pub is_probed: bool,
}

/// A built parser. It reads one input from each line. After whatever its actions print for an
/// input, it prints `\n#yard-reject`, or `\n#yard-accept` and the value, and then `\n#yard-end\n`.
/// If an input takes too long, it may print `\n#yard-unknown` and exit.
pub struct Program {
    pub path: PathBuf,
    pub input: Input,
}

/// What a program's line of input holds, separated by spaces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Input {
    TokenNumbers,
    /// The number of each byte of a text, which may hold line breaks.
    Bytes,
}

/// How a file that yard did not just write is tested.
pub enum Against {
    Refused,
    /// It is built and run, as yard's own output is.
    Built,
    /// Only its tables are run, since its code may need a program around it.
    Interpreted {
        token_names: fn(&Vocabulary) -> IndexVec<TerminalId, String>,
        run: for<'a> fn(&Subject, &Matcher, &'a ToolRunner<'a>) -> Checked<Run<'a>>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Reject,
    /// Accepted. The text is what the actions printed, followed by the value.
    Accept(String),
    /// The program failed on it, with this message.
    Stopped(String),
    /// Accepted, with this tree: `(sum (sum .) . .)`, where a dot is a token.
    Tree(String),
    /// Accepted, with these nodes.
    Brackets(Vec<Bracket>),
    /// The input could not be tried, or the answer says nothing.
    Unknown,
}

/// A node of an [`Answer::Tree`], whose children each begin with a space.
pub fn node(name: &str, children: &str) -> String {
    format!(" ({name}{children})")
}

/// A token of an [`Answer::Tree`].
pub const LEAF: &str = " .";

/// Parses each sequence of tokens, and returns the answers.
pub type Run<'a> = Box<dyn FnMut(&[Vec<TerminalId>]) -> Checked<Vec<Answer>> + 'a>;

/// Finds the token of the source that a token of another file stands for.
pub struct Matcher<'a> {
    pub vocabulary: &'a Vocabulary,
    /// The names that yard gives tokens in that file's notation.
    pub names: IndexVec<TerminalId, String>,
}

impl Matcher<'_> {
    /// The token that has this string as its alias, even if the literal means another.
    pub fn find_alias(&self, literal: &Terminal, grammar: &Grammar) -> Option<TerminalId> {
        let owner = grammar
            .tokens
            .iter()
            .find(|rule| rule.alias.as_ref() == Some(literal))?;
        self.vocabulary.find(&owner.terminal()?)
    }

    pub fn find(&self, terminal: &Terminal) -> Option<TerminalId> {
        self.vocabulary.find(terminal).or_else(|| {
            self.names
                .position(|name| Some(name.as_str()) == terminal.name())
        })
    }
}

/// What the templates of the programs need.
#[derive(Default, Serialize)]
pub struct Driver {
    pub entry: String,
    pub tokens: Vec<Token>,
    pub end: String,
    pub reads_text: bool,
    /// Code that the program must supply.
    pub prelude: String,
    /// The type of the value, where the program must write it.
    pub result: Option<String>,
    pub checks_leaks: bool,
    pub lifetime: &'static str,
}

#[derive(Serialize)]
pub struct Token {
    pub number: u32,
    pub name: String,
    pub payload: Option<String>,
}

impl Driver {
    pub fn write(&self, file: &str, template: &str, runner: &ToolRunner) -> Checked<()> {
        let ocaml = (
            "ocaml",
            include_str!("../../../templates/verify/ocaml.tera"),
        );
        let rust = (
            "rust",
            include_str!("../../../templates/verify/common.rs.tera"),
        );
        runner.write(file, render_all(&[ocaml, rust], "main", template, self)?)
    }
}

impl<'a> Subject<'a> {
    /// A file that is only read for its tables.
    pub fn bare(text: &'a str, grammar: &'a Grammar, vocabulary: &'a Vocabulary) -> Self {
        Subject {
            text,
            scanner: None,
            grammar,
            vocabulary,
            folder: Path::new("."),
            is_probed: false,
        }
    }

    pub fn program(&self, runner: &ToolRunner, reads_text: bool) -> Program {
        let input = if reads_text {
            Input::Bytes
        } else {
            Input::TokenNumbers
        };
        Program {
            path: runner.path("program"),
            input,
        }
    }

    /// Runs ocamllex, if there is a lexer, and gives the modules to compile after the parser `G`.
    pub fn ocaml_lexer(&self, runner: &ToolRunner) -> Checked<String> {
        let Some(scanner) = self.scanner else {
            return Ok(String::new());
        };
        // The lexer names a module that is named after the grammar's file.
        let module = scanner
            .lines()
            .find_map(|line| line.strip_prefix("module Token = "));
        let mut files = String::new();
        if let Some(module) =
            module.filter(|module| *module != "G" && crate::code::is_identifier(module))
        {
            files = format!("{module}.ml ");
            runner.write(files.trim_end(), "include G")?;
        }
        runner.write("yard_lexer.mll", scanner)?;
        runner.build("ocamllex", "-q -ml yard_lexer.mll")?;
        Ok(files + "yard_lexer.ml")
    }

    /// `describe` gives a token's name and its payload.
    pub fn tokens(&self, describe: impl Fn(TerminalId) -> (String, Option<String>)) -> Vec<Token> {
        let mut tokens = Vec::new();
        for (id, _) in self.vocabulary.of_input() {
            let (name, payload) = describe(id);
            tokens.push(Token {
                number: id.raw(),
                name,
                payload,
            });
        }
        tokens
    }
}
