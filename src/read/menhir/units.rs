//! Joins the files of a Menhir grammar, and adds the rules of its library.
//!
//! A file's rules are its own unless they are `%public` or start symbols. Public rules of one name
//! are pieces of one rule.

use crate::diagnostic::Diagnostic;
use crate::graph;
use crate::read::{Format, Loader};
use crate::source::{FileId, Span};
use crate::syntax::{self, Grammar, Naming, Text, TokenRule};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// One file that was read.
pub struct Unit {
    pub file: FileId,
    /// Their positions in the grammar.
    pub rules: Range<usize>,
    pub first_level: Option<Span>,
    pub public: Vec<String>,
    /// What its `%type` and `%start` say, perhaps of another file's rule.
    pub types: FxHashMap<String, Text>,
    /// Whether it has something that ocamlyacc does not.
    pub is_menhir: bool,
}

/// To be called once all files are read.
pub fn finish(loader: &mut Loader) {
    let units = std::mem::take(&mut loader.menhir_units);
    if units.is_empty() {
        return;
    }
    loader.may_be_ocamlyacc = matches!(&units[..], [only] if !only.is_menhir);
    if units.len() > 1 {
        separate(loader, &units);
    }
    if !follows_case(&loader.written) {
        loader.written.naming = Naming::AsYacc;
    }
    add_library(loader);
}

/// Makes each file a module of its private rules.
fn separate(loader: &mut Loader, units: &[Unit]) {
    let grammar = &mut loader.written;
    for unit in units {
        let path = &loader.sources.files[unit.file].path;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let module = crate::grammar::naming::spelled(&stem.replace('.', "_"));
        for rule in &mut grammar.rules[unit.rules.clone()] {
            let name = &rule.name.text;
            if unit.public.contains(name) || grammar.start.iter().any(|start| start.text == *name) {
                let declared = units.iter().find_map(|unit| unit.types.get(name));
                rule.result_type = declared.cloned();
            } else {
                rule.module = Some(module.clone());
            }
        }
    }
    if let Some(second) = units.iter().filter_map(|unit| unit.first_level).nth(1) {
        let warning =
            Diagnostic::warning("yard puts these levels above those of the earlier files");
        loader.warn(warning.at(second).note(
            "Menhir does not compare the levels of two files, and reports a conflict instead",
        ));
    }
}

/// Whether YARD's own convention for names holds, and no rule is in pieces.
fn follows_case(grammar: &Grammar) -> bool {
    let is_upper = |name: &str| name.starts_with(char::is_uppercase);
    let mut distinct = FxHashSet::default();
    let mut rules = grammar.rules.iter();
    let declared = grammar.tokens.iter().filter_map(TokenRule::name);
    let ranked = grammar
        .choice
        .precedence
        .iter()
        .flat_map(|level| &level.terminals);
    let ranked = ranked
        .filter(|(token, _)| !token.is_error())
        .filter_map(|(token, _)| token.name());
    rules.all(|rule| !is_upper(&rule.name.text) && distinct.insert((&rule.module, &rule.name.text)))
        && declared
            .map(|name| name.text.as_str())
            .chain(ranked)
            .all(is_upper)
}

/// Adds the library's rules that the grammar uses and does not define.
fn add_library(loader: &mut Loader) {
    let own = loader.written.rules.len();
    let comments = loader.written.closing_comments.clone();
    let format = std::mem::replace(&mut loader.format, Format::Yard);
    loader.read_file(
        "<Menhir's library>".as_ref(),
        include_bytes!("library.yrd").to_vec(),
    );
    let grammar = &mut loader.written;
    loader.format = format;
    grammar.closing_comments = comments;
    let mut library = grammar.rules.split_off(own);
    library.retain(|rule| {
        grammar
            .rules
            .iter()
            .all(|defined| defined.name.text != rule.name.text)
    });
    grammar
        .rules
        .extend(library.into_iter().map(|rule| syntax::Rule {
            comments: Vec::new(),
            ..rule
        }));
    let mut used = graph::reachable(&grammar.mentions(), 0..own).into_iter();
    grammar.rules.retain(|_| used.next() == Some(true));
}
