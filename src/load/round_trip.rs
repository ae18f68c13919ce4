//! Makes sure that an imported grammar loads again once it is printed in YARD.
//!
//! Patterns, arguments and types are copied unchanged, and another format may allow characters in
//! them that would end them in YARD.

use crate::diagnostic::{Checked, Diagnostic, PAST_LIMIT};
use crate::grammar::{print, Grammar, TokenRule};
use crate::load::load;
use crate::read::{Format, Settings};
use crate::source::Span;
use std::path::Path;

pub fn check(printed: &str, grammar: &Grammar) -> Checked<()> {
    let settings = Settings {
        format: Some(Format::Yard),
        limits: grammar.limits,
        ..Settings::default()
    };
    let loaded = load(Path::new("printed"), printed.as_bytes(), &settings);
    let is_fault = |message: &&Diagnostic| message.is_error() && message.code != Some(PAST_LIMIT);
    let Some(fault) = loaded.diagnostics.iter().find(is_fault) else {
        return Ok(());
    };
    let mut error =
        Diagnostic::error("a pattern, an argument or a type here cannot be written in YARD");
    if let Some(place) = fault.place() {
        let text = &loaded.sources.root().text;
        let at = place.start;
        let upto = &text[..text[at..]
            .find('\n')
            .map_or(text.len(), |length| at + length)];
        error.labels.extend(
            upto.lines()
                .rev()
                .find_map(|line| defined_by(line, grammar))
                .map(|span| (span, String::new())),
        );
        error = error.note(format!(
            "it would be printed as `{}`",
            upto.lines().last().unwrap_or_default().trim()
        ));
    }
    Err(error
        .note(format!("reading that gives: {}", fault.message))
        .help("mend it, or pass `--no-actions`")
        .into())
}

/// The place in the source of the rule or the token whose printed definition begins with `line`.
fn defined_by(line: &str, grammar: &Grammar) -> Option<Span> {
    let head = ["%token ", "%inline "]
        .iter()
        .find_map(|keyword| line.strip_prefix(keyword))
        .unwrap_or(line);
    let word = head.split([' ', '[', '<']).next()?;
    let mut names = grammar
        .rules
        .iter()
        .map(|rule| &rule.name)
        .chain(grammar.tokens.iter().filter_map(TokenRule::name));
    names
        .find(|name| print::name(&name.text) == word)
        .map(|name| name.span)
}
