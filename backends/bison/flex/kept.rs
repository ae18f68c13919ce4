//! The scanner of a grammar that was read with one. Each rule keeps its C action, which already
//! does what the rule's options say.

use super::pattern::Patterns;
use super::{check, giving_back};
use crate::automata::lexer::lexicon::{Effect, LexRule, Lexicon, Switch};
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::text::render;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Grammar, Terminal};
use crate::syntax::FlexCode;
use crate::syntax::BUILT_IN;
use serde::Serialize;
use yard_runtime::lexer::rules::TokenAlternatives;

#[derive(Serialize)]
struct File<'a> {
    options: &'a str,
    before: &'a str,
    among: &'a str,
    after: &'a str,
    /// The modes other than the default one.
    modes: Vec<&'a str>,
    definitions: Vec<String>,
    rules: Vec<Rule>,
}

#[derive(Serialize)]
struct Rule {
    pattern: String,
    action: String,
}

/// The number of the token that Bison writes as this character.
fn character_code(literal: &Terminal) -> Option<u8> {
    u8::try_from(literal.text().parse::<char>().ok()?).ok()
}

/// Takes out the rules for which a scanner has nothing to return: a string that is no token's alias has
/// no name in C.
fn drop_nameless(
    lexicon: &mut Lexicon,
    grammar: &Grammar,
    vocabulary: &Vocabulary,
) -> Vec<Diagnostic> {
    let mut messages = Vec::new();
    lexicon.rules.retain(|rule| {
        let Effect::Token(token) = rule.effect else {
            return true;
        };
        let terminal = &vocabulary.terminals[token].terminal;
        let has_action = rule
            .declaration
            .is_some_and(|at| grammar.tokens[at].flex.is_some());
        if has_action || terminal.name().is_some() || character_code(terminal).is_some() {
            return true;
        }
        let warning = Diagnostic::warning(format!(
            "{terminal} has no name in C, so the scanner never gives it"
        ))
        .code(Deviation::FewerSentences.code())
        .at(rule.span)
        .help("make it the alias of a named token");
        // The scanner that was read does not give it either, unless a dialect has added this rule.
        messages.push(if rule.declaration.is_some() {
            warning.inexact()
        } else {
            warning
        });
        false
    });
    messages
}

pub fn generate(
    grammar: &Grammar,
    code: &FlexCode,
    messages: &mut Vec<Diagnostic>,
) -> Checked<String> {
    let vocabulary = Vocabulary::of(grammar);
    let mut lexicon = Lexicon::new(grammar, &vocabulary)?;
    messages.extend(drop_nameless(&mut lexicon, grammar, &vocabulary));
    let source = |rule: &LexRule| rule.declaration.map(|position| &grammar.tokens[position]);
    let kept = |rule: &LexRule| source(rule).and_then(|source| source.flex.as_ref());
    // One C action may have been read as several rules, one for each token that it can return. Only
    // the first of those is written.
    let mut is_covered = false;
    lexicon.rules.retain_mut(|rule| {
        let is_built_in = source(rule)
            .and_then(|source| source.label.as_ref())
            .is_some_and(|label| label.text == BUILT_IN);
        let covers_next = kept(rule).is_some() && rule.alternatives == TokenAlternatives::Following;
        if kept(rule).is_some() {
            rule.alternatives = TokenAlternatives::Nothing;
            rule.keep = None;
        }
        !std::mem::replace(&mut is_covered, covers_next) && !is_built_in
    });
    check(&mut lexicon, Some("`\\z` after other text"))?;
    let mode = |mode: usize| {
        if mode == 0 {
            "INITIAL"
        } else {
            &lexicon.modes[mode]
        }
    };
    let reentrant = if code.is_reentrant { "yyscanner" } else { "" };
    let written = |rule: &LexRule| {
        let switch = |switch: &Switch| match *switch {
            Switch::Replace(target) => format!("BEGIN({});", mode(target)),
            Switch::Push(target) if reentrant.is_empty() => {
                format!("yy_push_state({});", mode(target))
            }
            Switch::Push(target) => format!("yy_push_state({}, {reentrant});", mode(target)),
            Switch::Pop => format!("yy_pop_state({reentrant});"),
        };
        let mut statements: Vec<String> = rule
            .switches
            .iter()
            .map(switch)
            .chain(giving_back(rule, "0"))
            .collect();
        statements.push(match rule.effect {
            Effect::Skip => String::new(),
            Effect::More => "yymore();".to_owned(),
            Effect::Reject => "return YYUNDEF;".to_owned(),
            Effect::Finish => "yyterminate();".to_owned(),
            Effect::Token(token) => match &vocabulary.terminals[token].terminal {
                Terminal::Named(name) => format!("return {name};"),
                literal => format!("return {};", character_code(literal).unwrap_or(0)),
            },
        });
        statements.join(" ")
    };
    let mut patterns = Patterns::default();
    let rule = |rule: &LexRule| Rule {
        pattern: format!(
            "<{}>{}",
            rule.modes
                .iter()
                .map(|&each| mode(each))
                .collect::<Vec<_>>()
                .join(","),
            patterns.of_rule(rule, &rule.hir)
        ),
        action: kept(rule).map_or_else(|| written(rule), |action| action.text.trim().to_owned()),
    };
    let rules = lexicon.rules.iter().map(rule).collect();
    let file = File {
        definitions: patterns.definitions(),
        options: code.options.text.trim(),
        before: code.before.text.trim(),
        among: code.among.text.trim(),
        after: code.after.text.trim(),
        modes: lexicon.modes.iter().skip(1).map(String::as_str).collect(),
        rules,
    };
    render(
        "kept_scanner.l",
        include_str!("../../../templates/bison/kept_scanner.l.tera"),
        &file,
    )
}
