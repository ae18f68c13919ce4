//! Joins the files of a Menhir grammar, and adds the rules of its library.
//!
//! A file's rules are its own unless they are `%public` or start symbols. Public rules of one name
//! are pieces of one rule.

use crate::grammar::naming::{spelled, Names};
use crate::graph;
use crate::read::{Format, Loader};
use crate::source::FileId;
use crate::syntax::{self, Expr, ExprKind, Grammar, Naming, Text, TokenRule};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// One file that was read.
pub struct Unit {
    pub file: FileId,
    /// Their positions in the grammar.
    pub rules: Range<usize>,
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
    align_parameters(&mut loader.written);
    if !follows_case(&loader.written) {
        loader.written.naming = Naming::AsYacc;
    }
    add_library(loader);
}

/// Puts its file's name before a private rule that has the name of another file's rule.
fn separate(loader: &mut Loader, units: &[Unit]) {
    let grammar = &mut loader.written;
    let written: Vec<String> = grammar
        .rules
        .iter()
        .map(|rule| rule.name.text.clone())
        .collect();
    let mut names = Names::reserving(written.iter().map(String::as_str));
    for unit in units {
        let path = &loader.sources.files[unit.file].path;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let stem = spelled(&stem.replace(['.', '-'], "_")).to_lowercase();
        let others = [&written[..unit.rules.start], &written[unit.rules.end..]];
        for position in unit.rules.clone() {
            let name = &written[position];
            if unit.public.contains(name) || grammar.start.iter().any(|start| start.text == *name) {
                let declared = units.iter().find_map(|unit| unit.types.get(name));
                grammar.rules[position].result_type = declared.cloned();
            } else if others.iter().any(|others| others.contains(name)) {
                rename(
                    &mut grammar.rules[unit.rules.clone()],
                    name,
                    &names.fresh(&format!("{stem}_{name}")),
                );
            }
        }
    }
}

/// The pieces of one rule may name its parameters differently. Then all get new names.
fn align_parameters(grammar: &mut Grammar) {
    let texts = |rule: &syntax::Rule| -> Vec<String> {
        rule.parameters
            .iter()
            .map(|each| each.text.clone())
            .collect()
    };
    let mut firsts = FxHashMap::default();
    let mut unaligned = FxHashSet::default();
    for rule in &grammar.rules {
        if *firsts.entry(&rule.name.text).or_insert(texts(rule)) != texts(rule) {
            unaligned.insert(rule.name.text.clone());
        }
    }
    for rule in grammar
        .rules
        .iter_mut()
        .filter(|rule| unaligned.contains(&rule.name.text))
    {
        let mut parameters = std::mem::take(&mut rule.parameters);
        for (position, parameter) in parameters.iter_mut().enumerate() {
            let new = format!("{}_parameter{}", rule.name.text, position + 1);
            rename(std::slice::from_mut(rule), &parameter.text, &new);
            parameter.text = new;
        }
        rule.parameters = parameters;
    }
}

fn rename(rules: &mut [syntax::Rule], old: &str, new: &str) {
    // Menhir has no groups.
    fn in_expr(expr: &mut Expr, old: &str, new: &str) {
        if let ExprKind::Reference(reference) = &mut expr.kind {
            if reference.name == old {
                new.clone_into(&mut reference.name);
            }
            for argument in &mut reference.macro_arguments {
                in_expr(argument, old, new);
            }
        }
    }
    for rule in rules {
        if rule.name.text == old {
            new.clone_into(&mut rule.name.text);
        }
        if rule
            .parameters
            .iter()
            .all(|parameter| parameter.text != old)
        {
            for item in rule
                .alternatives
                .iter_mut()
                .flat_map(|each| &mut each.items)
            {
                in_expr(&mut item.expr, old, new);
            }
        }
    }
}

/// Whether YARD's own convention for names holds, and no rule is in pieces.
fn follows_case(grammar: &Grammar) -> bool {
    let is_upper = |name: &str| name.starts_with(char::is_uppercase);
    let mut distinct = FxHashSet::default();
    let mut rules = grammar.rules.iter();
    let declared = grammar.tokens.iter().filter_map(TokenRule::name);
    let ranked = grammar
        .disambiguation
        .precedence
        .iter()
        .flat_map(|level| &level.terminals);
    let ranked = ranked
        .filter(|(token, _)| !token.is_error())
        .filter_map(|(token, _)| token.name());
    rules.all(|rule| !is_upper(&rule.name.text) && distinct.insert(&rule.name.text))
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
    // A rule of the grammar hides the library's from the grammar, and not from the library.
    let defined = grammar.rules.iter().map(|rule| rule.name.text.as_str());
    let mut names = Names::reserving(defined.clone());
    for name in defined {
        if library.iter().any(|rule| rule.name.text == name) {
            rename(
                &mut library,
                name,
                &names.fresh(&format!("standard_{name}")),
            );
        }
    }
    grammar
        .rules
        .extend(library.into_iter().map(|rule| syntax::Rule {
            comments: Vec::new(),
            ..rule
        }));
    let mut used = graph::reachable(&grammar.mentions(), 0..own).into_iter();
    grammar.rules.retain(|_| used.next() == Some(true));
}
