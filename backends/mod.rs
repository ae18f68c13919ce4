//! One module for each target: the passes that it needs, and the data for its template.

mod acyclic;
mod bison;
mod common;
mod elkhound;
mod html;
mod lalrpop;
pub mod menhir;
pub mod ocaml;
pub mod ostap;
mod rust;
mod yard;

use crate::diagnostic::{Checked, Diagnostic, Severity};
use crate::grammar::{Grammar, Language};
use crate::lower::Pass;
use crate::source::Sources;

pub use common::render;
pub use rust::{payload, variant_names};

/// What a grammar is translated to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// A GLR parser that runs the grammar's actions: `Elkhound` for OCaml actions, otherwise `Rust`.
    Glr,
    /// A parser in one Rust file with no dependencies.
    Rust,
    /// A grammar for Elkhound's OCaml back end.
    Elkhound,
    /// A grammar for Bison.
    Bison,
    /// The scanner for the `Bison` target's parser.
    Flex,
    /// A grammar for LALRPOP.
    Lalrpop,
    /// A grammar for Menhir.
    Menhir,
    /// An OCaml module that uses the Ostap combinators.
    Ostap,
    /// One page of documentation.
    Html,
    /// The grammar as one YARD file.
    Yard,
}

type Backend = fn(&mut Job) -> Checked<String>;

const TARGETS: &[(Target, &str, Backend)] = &[
    (Target::Glr, "glr", glr),
    (Target::Rust, "rust", rust::generate),
    (Target::Elkhound, "elkhound", elkhound::generate),
    (Target::Bison, "bison", bison::generate),
    (Target::Flex, "flex", bison::flex::generate),
    (Target::Lalrpop, "lalrpop", lalrpop::generate),
    (Target::Menhir, "menhir", menhir::generate),
    (Target::Ostap, "ostap", ostap::generate),
    (Target::Html, "html", html::generate),
    (Target::Yard, "yard", yard::generate),
];

impl Target {
    /// The target that `-gen` calls `name`.
    pub fn from_name(name: &str) -> Option<Target> {
        TARGETS.iter().find(|entry| entry.1 == name).map(|entry| entry.0)
    }

    /// The target that `Glr` means for this grammar.
    pub(crate) fn resolved(self, grammar: &Grammar) -> Target {
        match self {
            Target::Glr if grammar.language == Language::OCaml && grammar.first_code().is_some() => Target::Elkhound,
            Target::Glr => Target::Rust,
            other => other,
        }
    }

    /// The name of each target.
    pub fn names() -> impl Iterator<Item = &'static str> {
        TARGETS.iter().map(|entry| entry.1)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Settings {
    /// Whether to add a program that prints a verdict for each line of words.
    pub main: bool,
    /// Whether that program keeps C actions, which must then read no values.
    pub main_runs_actions: bool,
    /// For the `yard` target, the last pass to run.
    pub after: Option<Pass>,
    /// Whether the output is known to be used as Rust.
    pub expects_rust: bool,
}

/// One translation.
pub struct Job<'a> {
    pub grammar: Grammar,
    pub sources: &'a Sources,
    pub settings: Settings,
    /// What the user should know although the translation succeeds.
    pub messages: Vec<Diagnostic>,
}

pub fn generate(target: Target, job: &mut Job) -> Checked<String> {
    TARGETS.iter().find(|entry| entry.0 == target).expect("every target is registered").2(job)
}

fn glr(job: &mut Job) -> Checked<String> {
    let Some(code) = job.grammar.first_code().filter(|_| Target::Glr.resolved(&job.grammar) == Target::Elkhound) else {
        return rust::generate(job);
    };
    let help = "for a Rust parser, write Rust actions and declare `%language rust ;`, or pass `--no-actions`";
    let reason = "the actions are OCaml, so `-gen glr` writes a grammar for Elkhound";
    if job.settings.expects_rust {
        return Err(Diagnostic::error(format!("{reason}, not Rust"))
            .label(code.span, "read as OCaml")
            .help(help)
            .into());
    }
    job.messages.push(Diagnostic::new(Severity::Note, reason).help(help));
    elkhound::generate(job)
}
