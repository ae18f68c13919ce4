//! Cuts a rule's source and its doc comment into fragments for the template to mark up.

use super::{rule_link, token_link};
use crate::code;
use crate::grammar::{ExprKind, Grammar, Rule};
use rustc_hash::FxHashMap;
use serde::Serialize;

#[derive(Serialize)]
pub struct Fragment {
    text: String,
    class: Option<&'static str>,
    anchor: Option<String>,
}

fn add(
    fragments: &mut Vec<Fragment>,
    text: &str,
    class: Option<&'static str>,
    anchor: Option<String>,
) {
    match fragments.last_mut() {
        Some(last) if last.class == class && last.anchor.is_none() && anchor.is_none() => {
            last.text += text
        }
        _ => fragments.push(Fragment {
            text: text.to_owned(),
            class,
            anchor,
        }),
    }
}

/// `text` is the rule as the printer writes it.
pub fn source(text: &str, rule: &Rule, grammar: &Grammar) -> Vec<Fragment> {
    let language = grammar.language;
    let mut anchors = FxHashMap::default();
    rule.each_expr(&mut |expr| match &expr.kind {
        ExprKind::Terminal(terminal) => anchors.extend(
            terminal
                .name()
                .map(|name| (name, ("token", token_link(name).anchor))),
        ),
        _ => anchors.extend(
            expr.rule()
                .map(|callee| grammar.name(callee).text.as_str())
                .map(|name| (name, ("rule", rule_link(name).anchor))),
        ),
    });
    let mut fragments = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let word = |from: usize| {
            from + rest[from..]
                .find(|c| !code::is_word_character(c))
                .unwrap_or(rest.len() - from)
        };
        let (length, class) = match first {
            '{' => (
                code::closing_bracket(rest, language).map_or(rest.len(), |end| end + 1),
                Some("action"),
            ),
            '"' => (code::delimited(rest).unwrap_or(rest.len()), Some("literal")),
            '`' => (
                rest[1..].find('`').map_or(rest.len(), |end| end + 2),
                Some("action"),
            ),
            '%' => (word(1), Some("keyword")),
            '/' if rest.starts_with("//") => {
                (rest.find('\n').unwrap_or(rest.len()), Some("comment"))
            }
            '(' if rest.starts_with("(* empty *)") => ("(* empty *)".len(), Some("comment")),
            _ => (word(0).max(first.len_utf8()), None),
        };
        let (piece, after) = rest.split_at(length);
        match anchors.get(piece).filter(|_| !after.starts_with('=')) {
            Some((class, anchor)) => add(&mut fragments, piece, Some(class), Some(anchor.clone())),
            None => add(&mut fragments, piece, class, None),
        }
        rest = after;
    }
    fragments
}

/// A comment's paragraphs, in which backquotes mark code.
pub fn paragraphs(lines: &[String]) -> Vec<Vec<Fragment>> {
    let paragraph = |lines: &[String]| {
        let text = lines.join("\n");
        let mut fragments = Vec::new();
        if text.matches('`').count() % 2 == 1 {
            return vec![Fragment {
                text,
                class: None,
                anchor: None,
            }];
        }
        for (position, part) in text.split('`').enumerate() {
            add(
                &mut fragments,
                part,
                (position % 2 == 1).then_some("code"),
                None,
            );
        }
        fragments
    };
    lines
        .split(|line| line.trim().is_empty())
        .filter(|lines| !lines.is_empty())
        .map(paragraph)
        .collect()
}
