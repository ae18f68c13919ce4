//! Reports the code of an imported grammar that decides its language, and that a translation drops.

use crate::backends::Target;
use crate::diagnostic::Diagnostic;
use crate::grammar::{Grammar, LexerOption, Text};
use indexmap::IndexMap;

const HELP: &str = "say what it does in a dialect, with `%override` or `%means`";

pub fn dropped_code(target: Target, grammar: &Grammar) -> Vec<Diagnostic> {
    let mut messages = Vec::new();
    let descriptor = target.descriptor();
    if (descriptor.translates_lexer)(grammar) {
        messages.extend(of_lexer(grammar));
    }
    let drops_actions = match &descriptor.generator {
        Some(generator) => generator.language_for(grammar) != grammar.language,
        None => descriptor.notation.is_some(),
    };
    if let Some(finder) = grammar.rejection_finder().filter(|_| drops_actions) {
        let rejecting = grammar
            .actions()
            .filter(|action| finder.of(action).is_some());
        messages.extend(rejecting.map(|action| {
            Diagnostic::warning("this action can reject the input, and the output does not run it")
                .label(action.span, "so the output accepts more")
                .help("if the alternative is never valid, take it out in a dialect")
        }));
    }
    messages
}

/// One message for each piece of code, however many rules were made of it.
fn of_lexer(grammar: &Grammar) -> impl Iterator<Item = Diagnostic> {
    let conditional = |Text { text, span }: &Text| {
        Diagnostic::warning("the tokens rest on code that the output cannot run")
            .label(*span, format!("the output would assume: {text}"))
            .help(format!("{HELP}, or drop it with `--no-actions`"))
    };
    let of_option = |option: &LexerOption| match option {
        LexerOption::Provided(condition) => Some(conditional(condition)),
        LexerOption::Unknown(Text { text, span }) => Some(
            Diagnostic::warning(format!("yard cannot follow {text}"))
                .label(
                    *span,
                    "the output would give other tokens for an input that reaches it",
                )
                .help(HELP),
        ),
        _ => None,
    };
    let of_rules = grammar
        .tokens
        .iter()
        .flat_map(|rule| &rule.options)
        .filter_map(of_option);
    let mut by_place = IndexMap::new();
    for message in grammar
        .lexing
        .provided
        .iter()
        .map(conditional)
        .chain(of_rules)
    {
        by_place.entry(message.place()).or_insert(message.inexact());
    }
    by_place.into_values()
}
