//! One folder for each target, and the one registry that describes them all.
//!
//! Invariant: a backend imports no other backend, and the rest of yard knows a target only by its
//! [`Descriptor`].

mod antlr;
mod bison;
mod ebnf;
mod elkhound;
mod html;
mod lalrpop;
mod menhir;
mod ocamllex;
mod ostap;
mod rust;
pub mod shared;
mod tree_sitter;
mod yard;

use crate::diagnostic::{Checked, Diagnostic, Severity};
use crate::grammar::{Grammar, Language};
use crate::lower::Pass;
use crate::source::Sources;
pub use rust::engines::ForcedEngines;
use shared::lexer::contextual_tokens::TokenChoice;
use shared::messages::deviation::Deviation;

/// What a grammar is translated to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// A GLR parser that runs the grammar's actions: `Elkhound` for OCaml or C++ actions, otherwise
    /// `Rust`.
    Glr,
    /// A parser in one Rust file with no dependencies.
    Rust,
    /// A grammar for Elkhound, with actions in OCaml, C or C++.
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
    /// The lexer for the `Menhir` target's parser.
    Ocamllex,
    /// A grammar for ANTLR 4, with its lexer.
    Antlr,
    /// A `grammar.js` for tree-sitter.
    TreeSitter,
    /// The EBNF of the W3C, for specifications.
    Ebnf,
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
    antlr::ANTLR,
    tree_sitter::TREE_SITTER,
    ebnf::EBNF,
    ocamllex::OCAMLLEX,
    html::HTML,
    yard::YARD,
];

/// All that the library, the command line, `check` and `verify` know of a target.
pub struct Descriptor {
    pub target: Target,
    /// As `-gen` takes it.
    pub name: &'static str,
    /// The extensions that say that a file is for this target, the usual one first.
    pub extensions: &'static [&'static str],
    generate: fn(&mut Job) -> Checked<String>,
    /// Whether the output for a grammar contains a lexer that is translated from the grammar's
    /// patterns. Such a lexer cannot run the code of an imported scanner.
    pub translates_lexer: fn(&Grammar) -> bool,
    /// For a target that writes only a lexer, the parser that it serves unless `--for` names
    /// another.
    pub default_parser: Option<Target>,
    /// Whether it takes `--main`.
    pub has_main: bool,
    /// For a target whose parser runs actions.
    pub generator: Option<Generator>,
    /// For a target that takes the syntax alone.
    pub notation: Option<Notation>,
}

/// A target that has the grammar's language and its lexer, and none of its code.
pub struct Notation {
    /// Whether it chooses among readings as `%conflicts antlr` does.
    pub is_leftmost: bool,
    #[cfg(feature = "cli")]
    pub checker: shared::tools::harness::Checker,
}

/// A target from whose output a parser is built.
pub struct Generator {
    /// The languages of the actions that it runs. The first serves a grammar that has none of them.
    pub languages: &'static [Language],
    pub expands_macros: bool,
    /// Whether it runs the `merge` functions of a grammar that came from Elkhound.
    pub runs_merge: bool,
    /// Whether it runs on yard's own runtime, which has guards in rules, tokens by context and
    /// ANTLR's choice among readings.
    pub is_native: bool,
    #[cfg(feature = "cli")]
    pub harness: shared::tools::harness::Harness,
}

impl Generator {
    /// The language in which the output for this grammar is written.
    pub fn language_for(&self, grammar: &Grammar) -> Language {
        let has_code = grammar.language == Language::Cpp || grammar.computes_values();
        // The code of an imported Yacc grammar is written against Bison's union and macros.
        let is_portable = grammar.bison.is_none();
        let is_wanted = (has_code && is_portable) || self.languages[0].is_c();
        match grammar.language {
            own if is_wanted && self.languages.contains(&own) => own,
            _ => self.languages[0],
        }
    }
}

const GLR: Descriptor = Descriptor {
    target: Target::Glr,
    name: "glr",
    extensions: &[],
    generate: glr,
    translates_lexer: |_| false,
    default_parser: None,
    has_main: true,
    notation: None,
    generator: None,
};

/// The targets that keep a grammar's language or refuse it.
pub fn translators() -> impl Iterator<Item = &'static Descriptor> {
    REGISTRY
        .iter()
        .filter(|descriptor| descriptor.generator.is_some() || descriptor.notation.is_some())
}

/// The targets that make a parser with actions.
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

    /// The target whose files have this extension, which is in lower case.
    pub(crate) fn from_extension(extension: &str) -> Option<Target> {
        let mut all = REGISTRY.iter();
        Some(
            all.find(|each| each.extensions.contains(&extension))?
                .target,
        )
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

    /// Whether its output is for a program, and not for people or for a lexer alone.
    pub(crate) fn makes_parser(self) -> bool {
        matches!(self, Target::Glr | Target::Antlr | Target::TreeSitter)
            || self.descriptor().generator.is_some()
    }

    /// The target that `Glr` means for this grammar.
    pub(crate) fn resolved(self, grammar: &Grammar) -> Target {
        match self {
            Target::Glr
                if matches!(grammar.language, Language::OCaml | Language::Cpp)
                    && grammar.first_code().is_some() =>
            {
                Target::Elkhound
            }
            Target::Glr => Target::Rust,
            other => other,
        }
    }
}

/// Where a Rust parser gets its runtime: the GLR parser, the lexer's driver and the syntax tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Runtime {
    /// The file holds the parts that the grammar needs, and depends on no crate.
    #[default]
    Standalone,
    /// The file uses the crate `yard-runtime`, whose trees and errors all grammars share.
    Crate,
}

#[derive(Clone, Copy, Default)]
pub struct Settings {
    /// Whether to add a program that prints a verdict for each line of words.
    pub main: bool,
    /// For the `rust` target, whether to leave out the owned tree types.
    pub omits_ast: bool,
    /// For the `rust` target.
    pub runtime: Runtime,
    /// For the `rust` target, whether the parser uses only `core` and `alloc`.
    pub no_std: bool,
    /// For the `ocamllex` target, the parser that it serves, if that is not Menhir's.
    pub parser: Option<Target>,
    /// For the `yard` target, the last pass to run.
    pub after: Option<Pass>,
    /// Whether the output is known to be used as Rust.
    pub expects_rust: bool,
    /// For the `rust` target, the engines that a test forces.
    pub engines: ForcedEngines,
}

/// The first line of a [second file](Job::companion), by which yard knows that it may replace one.
pub const COMPANION_HEADING: &str =
    "// Generated by yard. It is replaced when the parser grammar is generated again.";

/// One translation.
pub struct Job<'a> {
    pub grammar: Grammar,
    /// With `%characters`, the grammar whose tokens are still whole.
    pub as_written: Option<&'a Grammar>,
    pub sources: &'a Sources,
    /// The name of the output's file without its extension, if that is known.
    pub output_stem: Option<&'a str>,
    /// A second file that the output needs beside it: its name and its text.
    pub companion: Option<(String, String)>,
    pub settings: Settings,
    /// Whether the user has asked for a translation even if it changes the language.
    pub approximate: bool,
    /// What the user should know although the translation succeeds. A message that is
    /// [inexact](Diagnostic::inexact) makes it fail, unless `approximate` is set.
    pub messages: Vec<Diagnostic>,
}

impl Job<'_> {
    /// For a target that people read.
    pub fn keep_tokens_whole(&mut self) {
        if let Some(written) = self.as_written {
            self.grammar = written.clone();
        }
    }

    /// The name of the grammar's file, without its extension.
    pub fn stem(&self) -> std::borrow::Cow<'_, str> {
        let stem = self.sources.root().path.file_stem();
        stem.map_or("grammar".into(), |stem| stem.to_string_lossy())
    }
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
    if target == Target::Glr {
        return glr(job);
    }
    job.messages
        .extend(shared::messages::dropped_code::dropped_code(
            target,
            &job.grammar,
        ));
    let is_needed_again = job.approximate || job.grammar.first_token_choice().is_some();
    let Some(grammar) = is_needed_again.then(|| job.grammar.clone()) else {
        return (descriptor.generate)(job).map_err(offer_approximation);
    };
    generate_again_on_refusal(descriptor, job, grammar)
}

/// Translates, and with `--approximate` takes out of the grammar what the target refuses, until it
/// takes the rest. `grammar` is a copy of the job's.
fn generate_again_on_refusal(
    descriptor: &Descriptor,
    job: &mut Job,
    mut grammar: Grammar,
) -> Checked<String> {
    let mut applied: Vec<Deviation> = Vec::new();
    loop {
        let earlier_messages = job.messages.len();
        let mut errors = match (descriptor.generate)(job) {
            Ok(text) => return Ok(text),
            Err(errors) => errors,
        };
        let mut all = errors.iter_mut();
        if let Some(error) = all.find(|error| Deviation::of(error) == Some(Deviation::TokenChoice))
        {
            error
                .notes
                .extend(TokenChoice::new(&grammar, false)?.losses(&grammar, false));
        }
        if !job.approximate {
            return Err(offer_approximation(errors));
        }
        let is_new = |deviation: &Deviation| {
            deviation.assumption().is_some() && !applied.contains(deviation)
        };
        let Some(deviation) = errors.iter().filter_map(Deviation::of).find(is_new) else {
            return Err(errors);
        };
        job.messages.truncate(earlier_messages);
        errors.retain(|error| Deviation::of(error) == Some(deviation));
        for mut message in errors {
            message.severity = Severity::Warning;
            message.notes.extend(
                deviation
                    .assumption()
                    .map(|assumed| format!("as an approximation, {assumed}")),
            );
            job.messages.push(message.inexact());
        }
        deviation.approximate(&mut grammar);
        applied.push(deviation);
        job.grammar = grammar.clone();
    }
}

/// Adds to each refusal what `--approximate` would do about it.
fn offer_approximation(mut errors: Vec<Diagnostic>) -> Vec<Diagnostic> {
    for error in &mut errors {
        let assumption = Deviation::of(error).and_then(Deviation::assumption);
        error
            .notes
            .extend(assumption.map(|assumed| format!("with `--approximate`, {assumed}")));
    }
    errors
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
    let language = job.grammar.language.title();
    let reason = format!("the actions are {language}, so `-gen glr` writes a grammar for Elkhound");
    if job.settings.expects_rust {
        return Err(Diagnostic::error(format!("{reason}, not Rust"))
            .label(code.span, format!("read as {language}"))
            .help(help)
            .into());
    }
    job.messages
        .push(Diagnostic::new(Severity::Note, reason).help(help));
    generate(Target::Elkhound, job)
}
