//! Parentheses around a plain sequence, as in `( LEFT e=expr RIGHT ) { e }`, which the 2007
//! language sees through.

use crate::code;
use crate::grammar::scope::{free_names, read_bindings};
use crate::grammar::{Alternative, ExprKind, Grammar, Item, Language};

/// Removes such parentheses where the action after them reads a binding in them that nothing else
/// could mean.
pub fn open(grammar: &mut Grammar) {
    let language = grammar.language;
    for rule in &mut grammar.rules {
        let has_group = |alternative: &Alternative| {
            alternative
                .items
                .iter()
                .any(|item| plain_sequence(item).is_some())
        };
        if !rule.all_alternatives().into_iter().any(has_group) {
            continue;
        }
        let attributes = rule
            .attributes
            .iter()
            .flat_map(|each| code::bound_names(&each.pattern.text, language));
        let attributes: Vec<&str> = attributes.collect();
        let free = rule
            .alternatives
            .iter()
            .flat_map(|alternative| free_names(alternative, language));
        let unbound: Vec<String> = free
            .filter(|name| !attributes.contains(name))
            .map(str::to_owned)
            .collect();
        rule.each_alternative_mut(&mut |alternative| open_in(alternative, &unbound, language));
    }
}

fn open_in(alternative: &mut Alternative, unbound: &[String], language: Language) {
    if alternative.code().is_none() {
        return;
    }
    for position in (0..alternative.items.len()).rev() {
        let Some(inner) = plain_sequence(&alternative.items[position]) else {
            continue;
        };
        let free = free_names(alternative, language);
        let unread = inner
            .items
            .iter()
            .zip(read_bindings(inner, language))
            .filter(|(_, is_read)| !is_read);
        let bindings = unread.filter_map(|(item, _)| item.binding.as_ref());
        let mut names = bindings.flat_map(|binding| code::bound_names(&binding.text, language));
        if names.any(|name| free.contains(&name) && unbound.iter().any(|each| each == name)) {
            let items = inner.items.clone();
            alternative.items.splice(position..=position, items);
        }
    }
}

fn plain_sequence(item: &Item) -> Option<&Alternative> {
    let ExprKind::Group {
        alternatives,
        result_type: None,
    } = &item.expr.kind
    else {
        return None;
    };
    let [only] = &alternatives[..] else {
        return None;
    };
    (item.binding.is_none()
        && item.predicate.is_none()
        && only.action.is_none()
        && only.precedence.is_none())
    .then_some(only)
}
