//! One folder for each target, and the one registry that describes them all.
//!
//! Invariant: a backend imports no other backend, and the rest of yard knows a target only by its
//! [`Descriptor`].

mod bison;
mod elkhound;
mod html;
mod lalrpop;
mod menhir;
mod ostap;
mod rust;
pub mod shared;
mod yard;

use crate::diagnostic::{Checked, Diagnostic, Severity};
use crate::grammar::{Grammar, Language};
use crate::lower::Pass;
use crate::source::Sources;

/// What a grammar is translated to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// A GLR parser that runs the grammar's actions: `Elkhound` for OCaml actions, otherwise
    /// `Rust`.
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

/// Every target. The parser generators stand in the order in which `yard check` lists them.
const REGISTRY: &[Descriptor] = &[
    GLR,
    rust::RUST,
    bison::BISON,
    bison::flex::FLEX,
    lalrpop::LALRPOP,
    menhir::MENHIR,
    elkhound::ELKHOUND,
    ostap::OSTAP,
    html::HTML,
    yard::YARD,
];

/// All that the library, the command line, `check` and `verify` know of a target.
pub struct Descriptor {
    pub target: Target,
    /// As `-gen` takes it.
    pub name: &'static str,
    generate: fn(&mut Job) -> Checked<String>,
    /// Whether it takes `--main`.
    pub has_main: bool,
    /// `None` for a target that makes no parser by itself.
    pub generator: Option<Generator>,
}

/// A target from whose output a parser is built.
pub struct Generator {
    /// The language of the actions that it runs.
    pub language: Language,
    pub expands_macros: bool,
    /// Whether it runs on yard's own runtime, which has guards in rules, tokens by context and
    /// ANTLR's choice among readings.
    pub is_native: bool,
    #[cfg(feature = "cli")]
    pub harness: shared::harness::Harness,
}

const GLR: Descriptor = Descriptor {
    target: Target::Glr,
    name: "glr",
    generate: glr,
    has_main: true,
    generator: None,
};

/// The targets that make a parser.
pub fn generators() -> impl Iterator<Item = (&'static Descriptor, &'static Generator)> {
    REGISTRY
        .iter()
        .filter_map(|descriptor| Some((descriptor, descriptor.generator.as_ref()?)))
}

/// The parser generators for which the test holds, as in `a, b or c`. Each name has `prefix` in
/// front.
pub fn listed(prefix: &str, test: impl Fn(&Descriptor, &Generator) -> bool) -> String {
    let chosen = generators().filter(|(descriptor, generator)| test(descriptor, generator));
    let mut names: Vec<String> = chosen
        .map(|(descriptor, _)| format!("{prefix}{}", descriptor.name))
        .collect();
    let last = names.pop().unwrap_or_default();
    if names.is_empty() {
        return last;
    }
    format!("{} or {last}", names.join(", "))
}

impl Target {
    /// The target that `-gen` calls `name`.
    pub fn from_name(name: &str) -> Option<Target> {
        REGISTRY
            .iter()
            .find(|descriptor| descriptor.name == name)
            .map(|descriptor| descriptor.target)
    }

    /// The name of each target.
    pub fn names() -> impl Iterator<Item = &'static str> {
        let mut all: Vec<&Descriptor> = REGISTRY.iter().collect();
        all.sort_by_key(|descriptor| descriptor.target as usize);
        all.into_iter().map(|descriptor| descriptor.name)
    }

    pub(crate) fn descriptor(self) -> &'static Descriptor {
        REGISTRY
            .iter()
            .find(|descriptor| descriptor.target == self)
            .expect("every target is registered")
    }

    /// The target that `Glr` means for this grammar.
    pub(crate) fn resolved(self, grammar: &Grammar) -> Target {
        match self {
            Target::Glr
                if grammar.language == Language::OCaml && grammar.first_code().is_some() =>
            {
                Target::Elkhound
            }
            Target::Glr => Target::Rust,
            other => other,
        }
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
    let descriptor = target.descriptor();
    if job.settings.main && !descriptor.has_main {
        let error = Diagnostic::error(format!("the {} target has no `--main`", descriptor.name));
        return Err(error
            .help(format!(
                "it goes with {}",
                listed("-gen ", |other, _| other.has_main)
            ))
            .into());
    }
    (descriptor.generate)(job)
}

fn glr(job: &mut Job) -> Checked<String> {
    let Some(code) = job
        .grammar
        .first_code()
        .filter(|_| Target::Glr.resolved(&job.grammar) == Target::Elkhound)
    else {
        return generate(Target::Rust, job);
    };
    let help = "for a Rust parser, write Rust actions and declare `%language rust ;`, or pass `--no-actions`";
    let reason = "the actions are OCaml, so `-gen glr` writes a grammar for Elkhound";
    if job.settings.expects_rust {
        return Err(Diagnostic::error(format!("{reason}, not Rust"))
            .label(code.span, "read as OCaml")
            .help(help)
            .into());
    }
    job.messages
        .push(Diagnostic::new(Severity::Note, reason).help(help));
    generate(Target::Elkhound, job)
}
