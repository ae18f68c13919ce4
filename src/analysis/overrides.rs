//! Puts a rule that `%override` defines in the place of the earlier one, so that every use sees it.

use crate::diagnostic::{counted, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::{code, Alternative, Change, ExprKind, Grammar, Item, Rule, RuleId, Text, PREVIOUS};

/// Gives `new` whatever it leaves out of the earlier rule's head.
pub fn inherit(new: &mut Rule, old: &Rule) -> Result<(), Diagnostic> {
    for (given, wanted, what) in [
        (new.parameters.len(), old.parameters.len(), "parameter"),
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
            Some(new.parameters.get(old.parameters.iter().position(|each| each.text == word)?)?.text.clone())
        };
        Text::new(code::replace_words(&written.text, code::Language::Rust, own), written.span)
    };
    new.result_type = new.result_type.take().or_else(|| old.result_type.as_ref().map(renamed));
    Ok(())
}

fn is_just_previous(alternative: &Alternative) -> bool {
    let [Item { binding: None, omitted: false, predicate: None, expr }] = &alternative.items[..] else { return false };
    let is_bare = expr
        .as_call()
        .is_some_and(|call| call.name == PREVIOUS && call.arguments.is_empty() && call.macro_arguments.is_empty());
    is_bare && alternative.action.is_none() && alternative.precedence.is_none()
}

/// `%prev` as a whole alternative is the earlier alternatives themselves, so their trees and precedence stay as they
/// were. Anywhere else it calls them as a rule of their own.
pub fn apply(grammar: &mut Grammar, id: RuleId, mut new: Rule, names: &mut Names) {
    let old = grammar.rules[id].clone();
    let head = |rule: &Rule| {
        rule.parameters
            .iter()
            .chain(rule.attributes.iter().map(|each| &each.pattern))
            .map(|each| each.text.clone())
            .collect::<Vec<_>>()
    };
    let (merges, written) = (head(&new) == head(&old), new.alternatives.clone());
    let is_merged = |alternative: &Alternative| merges && is_just_previous(alternative);
    let (parameters, attributes, mut earlier) = (new.parameters.clone(), new.attributes.clone(), None);
    new.alternatives = written
        .iter()
        .flat_map(|each| if is_merged(each) { old.alternatives.clone() } else { vec![each.clone()] })
        .collect();
    new.alternatives.iter_mut().for_each(|alternative| alternative.reopens = false);
    new.each_expr_mut(&mut |expr| match &mut expr.kind {
        ExprKind::Call(call) if call.name == PREVIOUS => {
            call.name = earlier.get_or_insert_with(|| names.fresh(&format!("{}_prev", old.name.text))).clone();
            if call.macro_arguments.is_empty() {
                call.macro_arguments =
                    parameters.iter().map(|each| crate::grammar::Expr::parameter(&each.text, expr.span)).collect();
            }
            if call.arguments.is_empty() {
                call.arguments = attributes.iter().map(|each| Text::new(&each.pattern.text, expr.span)).collect();
            }
        }
        _ => {}
    });
    let keeps = earlier.is_some() || written.iter().any(is_merged);
    let added = written.into_iter().filter(|each| !is_just_previous(each)).collect();
    let change =
        Change { place: new.name.span, added, removed: if keeps { Vec::new() } else { old.alternatives.clone() } };
    let rule = &mut grammar.rules[id];
    (rule.parameters, rule.attributes, rule.result_type, rule.alternatives) =
        (new.parameters, new.attributes, new.result_type, new.alternatives);
    rule.comments.extend(new.comments);
    rule.doc = if new.doc.is_empty() { old.doc.clone() } else { new.doc };
    rule.changes.push(change);
    grammar.rules.extend(earlier.map(|name| Rule {
        name: Text::new(name, old.name.span),
        comments: Vec::new(),
        changes: Vec::new(),
        ..old
    }));
}
