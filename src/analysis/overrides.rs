//! Puts a rule that `%override` defines in the place of the earlier one, so that every use sees it.
//!
//! ```text
//! item : NAME ;  %override item : %prev | "(" %prev ")" ;
//! ```
//! becomes
//! ```text
//! item : NAME | "(" item_prev ")" ;  item_prev : NAME ;
//! ```

use crate::code;
use crate::diagnostic::{counted, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::print::Printer;
use crate::grammar::{
    Alternative, Callee, Change, Code, Expr, ExprKind, Grammar, Item, Rule, RuleId, Text,
};
use crate::syntax::{self, PREVIOUS};

/// Gives `new` whatever it leaves out of the earlier rule's head. An ordinary rule may become a
/// macro rule, in which case each remaining use without arguments is reported later.
pub fn inherit(new: &mut syntax::Rule, old: &Rule) -> Result<(), Diagnostic> {
    let parameters = if old.is_macro() {
        new.parameters.len()
    } else {
        0
    };
    for (given, wanted, what) in [
        (parameters, old.parameters.len(), "parameter"),
        (new.attributes.len(), old.attributes.len(), "attribute"),
    ] {
        if given != 0 && given != wanted {
            let error = Diagnostic::error(format!(
                "this has {}, and the rule that it overrides has {wanted}",
                counted(given, what)
            ));
            return Err(error
                .at(new.name.span)
                .label(old.name.span, "defined here")
                .help("leave them out to take the earlier ones"));
        }
    }
    if new.parameters.is_empty() {
        new.parameters.clone_from(&old.parameters);
    }
    if new.attributes.is_empty() {
        new.attributes.clone_from(&old.attributes);
    }
    let renamed = |written: &Text| {
        let own = |word: &str| {
            Some(
                new.parameters
                    .get(old.parameters.iter().position(|each| each.text == word)?)?
                    .text
                    .clone(),
            )
        };
        Text::new(
            code::replace_words(&written.text, code::Language::Rust, own),
            written.span,
        )
    };
    new.result_type = new
        .result_type
        .take()
        .or_else(|| old.result_type.as_ref().map(renamed));
    Ok(())
}

fn is_just_previous(alternative: &Alternative, previous: RuleId) -> bool {
    let [Item {
        binding: None,
        omitted: false,
        predicate: None,
        expr,
        ..
    }] = &alternative.items[..]
    else {
        return false;
    };
    let is_bare = expr
        .as_call()
        .is_some_and(|call| call.arguments.is_empty() && call.macro_arguments.is_empty());
    expr.rule() == Some(previous)
        && is_bare
        && alternative.action.is_none()
        && alternative.precedence.is_none()
}

/// The names of a rule's attributes, after those of its parameters if they are wanted.
fn head(rule: &Rule, with_parameters: bool) -> Vec<&str> {
    let patterns = rule.attributes.iter().map(|attribute| &attribute.pattern);
    rule.parameters
        .iter()
        .filter(|_| with_parameters)
        .chain(patterns)
        .map(|name| name.text.as_str())
        .collect()
}

/// In `new`, `%prev` is a call of the rule that the grammar would get next.
///
/// As a whole alternative it is the earlier alternatives themselves, so their trees and precedence
/// stay as they were. Anywhere else it calls them as a rule of their own.
pub fn apply(grammar: &mut Grammar, id: RuleId, mut new: Rule, names: &mut Names) {
    let old = grammar.rules[id].clone();
    let previous = grammar.rules.push(Rule {
        name: Text::new(PREVIOUS, old.name.span),
        comments: Vec::new(),
        changes: Vec::new(),
        ..old.clone()
    });
    let printer = Printer::without_builds(grammar);
    let printed = |alternative: &Alternative| printer.words(alternative).join(" ");
    let mut change = Change {
        place: new.name.span,
        added: Vec::new(),
        removed: Vec::new(),
    };
    let has_same_head = head(&new, old.is_macro()) == head(&old, true);
    let mut is_merged = false;
    for alternative in std::mem::take(&mut new.alternatives) {
        if !is_just_previous(&alternative, previous) {
            change.added.push(printed(&alternative));
        } else if has_same_head {
            is_merged = true;
            new.alternatives
                .extend(old.alternatives.iter().map(|each| Alternative {
                    reopens: false,
                    ..each.clone()
                }));
            continue;
        }
        new.alternatives.push(alternative);
    }
    let is_called = pass_head_on(&mut new, previous, old.is_macro(), grammar.language);
    if !is_merged && !is_called {
        change.removed = old.alternatives.iter().map(printed).collect();
    }
    if is_called {
        grammar.rules[previous].name.text = names.fresh(&format!("{}_prev", old.name.text));
    } else {
        grammar.rules.pop();
    }
    let rule = &mut grammar.rules[id];
    rule.parameters = new.parameters;
    rule.attributes = new.attributes;
    rule.result_type = new.result_type;
    rule.alternatives = new.alternatives;
    rule.comments.extend(new.comments);
    if !new.doc.is_empty() {
        rule.doc = new.doc;
    }
    rule.changes.push(change);
}

/// Gives each call of `previous` the rule's own parameters and attributes where it has none. Says
/// if there was a call.
fn pass_head_on(
    rule: &mut Rule,
    previous: RuleId,
    is_macro: bool,
    language: code::Language,
) -> bool {
    let parameters = rule.parameters.clone();
    let attributes = rule.attributes.clone();
    let mut is_called = false;
    rule.each_expr_mut(&mut |expr| {
        let ExprKind::Call(call) = &mut expr.kind else {
            return;
        };
        if call.callee != Callee::Rule(previous) {
            return;
        }
        is_called = true;
        if is_macro && call.macro_arguments.is_empty() {
            call.macro_arguments = parameters
                .iter()
                .map(|each| Expr::parameter(&each.text, expr.span))
                .collect();
        }
        if call.arguments.is_empty() {
            call.arguments = attributes
                .iter()
                .map(|each| Code::new(&each.pattern.text, expr.span, language))
                .collect();
        }
    });
    is_called
}
