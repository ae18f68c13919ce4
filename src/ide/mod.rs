//! What an editor asks about a grammar, in terms of files and byte offsets. `cli::lsp` speaks the
//! protocol.
//!
//! Invariant: every query works on a grammar with errors, since one that is being typed usually has
//! some.

pub mod format;
mod includers;
mod index;

use crate::check::examine;
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::Rule;
use crate::ir::cfg::{Cfg, Symbol};
use crate::load::{load, Loaded};
use crate::lower::{lower, Pass};
use crate::read::Settings;
use crate::sample::words;
use crate::source::decode::unix_newlines;
use crate::source::{identity, FileId};
use std::path::{Path, PathBuf};

pub use includers::{includers, Search};
pub use index::{Index, Kind, Occurrence};

/// An example is cut off after this many tokens.
const LONGEST_EXAMPLE: usize = 40;

/// One main file and all that it includes.
pub struct Project {
    pub loaded: Loaded,
}

impl Project {
    /// A main file that cannot be read counts as empty.
    pub fn load(main: &Path, settings: &Settings) -> Project {
        let bytes = settings.bytes_of(main).unwrap_or_default();
        Project {
            loaded: load(main, &bytes, settings),
        }
    }

    /// Whether each file still has the text that was loaded.
    pub fn is_current(&self, settings: &Settings) -> bool {
        let mut files = self.loaded.sources.files.iter();
        files.all(|file| match settings.bytes_of(&file.path) {
            Ok(bytes) => unix_newlines(settings.decode(&file.path, bytes).text) == file.text,
            // The shipped grammars, and libraries such as Menhir's, are not on the disk.
            Err(_) => file.path.is_relative(),
        })
    }

    /// The [`identity`] of each file.
    pub fn paths(&self) -> Vec<PathBuf> {
        self.loaded
            .sources
            .files
            .iter()
            .map(|file| identity(&file.path))
            .collect()
    }

    pub fn file(&self, path: &Path) -> Option<FileId> {
        self.paths()
            .iter()
            .position(|own| own == path)
            .map(FileId::new)
    }

    pub fn errors(&self) -> usize {
        self.loaded
            .diagnostics
            .iter()
            .filter(|each| each.is_error())
            .count()
    }

    /// The lints and the conflicts of a grammar without errors. They can take seconds to find.
    pub fn findings(&self) -> Vec<Diagnostic> {
        match examine(&self.loaded.grammar) {
            Ok(report) => report
                .lints
                .into_iter()
                .chain(report.causes.into_iter().map(|cause| cause.message))
                .collect(),
            Err(errors) => errors,
        }
    }

    /// The lines of the doc comment where a name is defined.
    pub fn doc(&self, definition: &Occurrence) -> &[String] {
        let span = definition.span;
        let mut tokens = self.loaded.grammar.tokens.iter();
        let token = tokens
            .find(|token| token.span.file == span.file && token.span.range().contains(&span.start));
        let of_rule = self.rule(definition).map(|rule| &rule.doc[..]);
        of_rule
            .or(token.map(|token| &token.doc[..]))
            .unwrap_or_default()
    }

    fn rule(&self, definition: &Occurrence) -> Option<&Rule> {
        let begins_alike = |rule: &&Rule| {
            (rule.name.span.file, rule.name.span.start)
                == (definition.span.file, definition.span.start)
        };
        self.loaded.grammar.rules.iter().find(begins_alike)
    }

    /// A shortest input of a rule that is not empty, as the words of `--tokens`.
    pub fn example(&self, definition: &Occurrence) -> Option<String> {
        let name = &self
            .rule(definition)
            .filter(|_| self.errors() == 0)?
            .name
            .text;
        // The rule becomes the entry point, so that it is there even if it is unused or inlined.
        let mut grammar = self.loaded.grammar.clone();
        let own = grammar.rules.position(|rule| rule.name.text == *name)?;
        if !grammar.rules[own].is_macro() {
            grammar.rules[own].is_inline = false;
            grammar.start = vec![own];
        }
        let vocabulary = Vocabulary::of(&grammar);
        let cfg = Cfg::whole(lower(grammar, Pass::BNF).ok()?, vocabulary);
        let rule = cfg
            .grammar
            .rules
            .position(|rule| rule.name.text == *name || rule.shown_name() == Some(name))?;
        let nonempty = cfg.shortest_nonempty();
        let mut symbols = nonempty[rule]?;
        // Where every item may be empty, one of them must not be.
        for _ in 0..cfg.grammar.rules.len() {
            let sentence = cfg.shortest_sentence(symbols, LONGEST_EXAMPLE);
            if !sentence.is_empty() {
                let rest = if sentence.len() == LONGEST_EXAMPLE {
                    " …"
                } else {
                    ""
                };
                return Some(words(&sentence, &cfg.vocabulary) + rest);
            }
            symbols = symbols
                .iter()
                .filter_map(|&symbol| Symbol::rule(symbol))
                .find_map(|inner| nonempty[inner])?;
        }
        None
    }
}
