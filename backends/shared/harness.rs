//! How `yard verify` builds a target's output with the real tool, and runs it.

use super::text::render;
use super::workshop::Workshop;
use crate::diagnostic::Checked;
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::{Grammar, Terminal};
use crate::read::Format;
use index_vec::IndexVec;
use serde::Serialize;
use std::path::PathBuf;

pub struct Harness {
    pub tools: &'static [Tool],
    pub build: fn(&Subject, &Workshop) -> Checked<Program>,
    /// Whether the program is the one that `--main` adds to the output.
    pub uses_main: bool,
    /// Whether the action of a rule that may be empty can run later than in the source.
    pub delays_empty_rules: bool,
    pub against: Against,
}

/// A program that must be installed.
pub struct Tool {
    pub program: &'static str,
    /// How to get it.
    pub source: &'static str,
}

pub const RUSTC: Tool = Tool {
    program: "rustc",
    source: "install Rust with rustup",
};
pub const OCAMLC: Tool = Tool {
    program: "ocamlc",
    source: "install OCaml: `apt install ocaml-nox`",
};

/// A file for the target, and the grammar that it should agree with.
pub struct Subject<'a> {
    pub text: &'a str,
    pub grammar: &'a Grammar,
    pub vocabulary: &'a Vocabulary,
}

/// It reads one input from each line, and ends a line with `accept` or `reject` for each.
pub struct Program {
    pub path: PathBuf,
    pub input: Input,
}

/// What a program's line of input holds, separated by spaces.
pub enum Input {
    TokenNumbers,
    /// As for `yard parse --tokens`.
    Words,
    /// The number of each character of a text, which may hold line breaks.
    Characters,
}

/// How a file that yard did not just write is tested.
pub enum Against {
    Refused,
    /// As yard's own output is.
    Built,
    /// By its tables, since its code may need a program around it.
    Interpreted {
        /// In which yard can read it, for sentences of its own.
        format: Format,
        token_names: fn(&Vocabulary) -> IndexVec<TerminalId, String>,
        run: for<'a> fn(&Subject, &Matcher, &'a Workshop<'a>) -> Checked<Run<'a>>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Reject,
    /// With the probes that ran, in order.
    Accept(Vec<usize>),
    /// Accepted, with this tree: `(sum (sum .) . .)`, where a dot is a token.
    Tree(String),
    /// The input could not be tried, or the answer says nothing.
    Unknown,
}

/// A node of an [`Answer::Tree`], whose children each begin with a space.
pub fn node(name: &str, children: &str) -> String {
    format!(" ({name}{children})")
}

/// A token of an [`Answer::Tree`].
pub const LEAF: &str = " .";

/// Answers for each input.
pub type Run<'a> = Box<dyn FnMut(&[Vec<TerminalId>]) -> Checked<Vec<Answer>> + 'a>;

/// Tells which token of the source another file means.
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
    pub lifetime: &'static str,
}

#[derive(Serialize)]
pub struct Token {
    pub number: u32,
    pub name: String,
    pub payload: Option<String>,
}

impl Driver {
    pub fn write(&self, file: &str, template: &str, shop: &Workshop) -> Checked<()> {
        shop.write(file, render("main", template, self)?)
    }
}

impl Subject<'_> {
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
