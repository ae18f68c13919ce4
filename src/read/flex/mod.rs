//! The reader of flex and lex scanners, for a grammar that has been read.
//!
//! Each of the scanner's rules becomes one or more rules of the lexer, by what its action does:
//! ```text
//! <STR>\"     { BEGIN(INITIAL); return STRING; }     %token STRING /"/ %in STR %switch default ;
//! [+-]        return yytext[0];                      %token "+" /\+/ ;   %token "-" /-/ ;
//! ```

mod pattern;
mod rules;
mod sections;
mod surroundings;
mod tokens;

use super::Loader;
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};
use crate::syntax::{LexerOption, Outcome, Pattern, Text, TokenRule, BUILT_IN};
use std::path::Path;

pub fn is_scanner(path: &Path, text: &str) -> bool {
    let extension = path.extension().and_then(|extension| extension.to_str());
    let is_named = ["l", "ll", "lex", "flex", "lpp"]
        .contains(&extension.unwrap_or("").to_lowercase().as_str());
    is_named && text.lines().any(|line| line.starts_with("%%"))
}

/// The error for an unknown mode. `noun` is the scanner's own word for one.
pub fn undeclared(noun: &str, name: &str, place: Span) -> Diagnostic {
    Diagnostic::error(format!("undefined {noun} `{name}`"))
        .at(place)
        .help("declare it with `%s` or `%x`")
}

pub fn read(loader: &mut Loader, file: FileId) {
    let scanner = match sections::cut(&loader.sources.files[file].text, file) {
        Ok(scanner) => scanner,
        Err(error) => return loader.error(error),
    };
    let tokens = tokens::Tokens::of(&loader.written);
    let mut converter = rules::Converter::new(&scanner, &tokens, loader.settings.limits);
    for rule in &scanner.rules {
        if let Err(error) = converter.add(rule) {
            converter.diagnostics.push(error);
        }
    }
    let place = Span::new(file, 0..0);
    let built_in = |outcome: Outcome, regex: &str| TokenRule {
        outcome,
        pattern: Some(Pattern::Regex(Text::new(regex, place))),
        modes: converter.modes(0..scanner.conditions.len(), place),
        label: Some(Text::new(BUILT_IN, place)),
        span: place,
        ..TokenRule::default()
    };
    // flex echoes a character that no rule takes, and forgets at the end what `yymore` has kept.
    let stray = if scanner.has_option(&["nodefault"]) {
        Outcome::Reject
    } else {
        Outcome::Skip
    };
    let mut last = vec![built_in(stray, "(?s:.)")];
    if converter
        .rules
        .iter()
        .any(|rule| matches!(rule.outcome, Outcome::More))
    {
        last.push(TokenRule {
            options: vec![LexerOption::Empty],
            ..built_in(Outcome::Skip, r"\z")
        });
    }
    let text = &loader.sources.files[file].text;
    let conditions = surroundings::conditions(&scanner, &converter, &loader.written, text, place);
    loader.diagnostics.append(&mut converter.diagnostics);
    let grammar = &mut loader.written;
    for condition in conditions {
        // A dialect that does the same by its own rules says so with `%means { NAME } ;`.
        if loader.meanings.of(&condition.name).is_none() {
            let help = format!("a dialect can do the same with its own rules, and then declare `%means {{ {} }} ;`", condition.name);
            let warning = Diagnostic::warning(
                "yard cannot follow this code, which changes the scanner's tokens",
            );
            loader.diagnostics.push(
                warning
                    .label(condition.text.span, "so no input gets a plain answer")
                    .help(help),
            );
            grammar.lexing.provided.push(condition.text);
        }
    }
    grammar
        .tokens
        .extend(converter.rules.into_iter().chain(last));
    grammar.tokens.extend(tokens.unscanned(grammar, place));
    grammar.lexing.flex = Some(super::kept::flex([
        Text::new(scanner.options.join(" "), place),
        Text::new(&scanner.before, place),
        Text::new(&scanner.among, place),
        Text::new(&scanner.after, place),
    ]));
}
