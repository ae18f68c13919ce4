//! Moves each predicate, with the items to its left, into a rule of its own that yields their bindings. After this
//! pass a predicate can only end the one alternative of such a rule, where it says whether to keep that rule's value.

use super::lifting::{lift, rewrite_rules, spell_out_value, tuple};
use crate::diagnostic::Checked;
use crate::grammar::naming::spelled;
use crate::grammar::scope::Scope;
use crate::grammar::{Action, Alternative, Expr, Grammar, Item, Language, Origin, Rule, Text};

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    let language = grammar.language;
    rewrite_rules(grammar, |rule, names| {
        let scope = Scope::of(rule, language);
        let is_guard = rule.origin == Origin::Helper && rule.alternatives.len() == 1;
        let name = format!("{}_guard", spelled(&rule.name.text).to_lowercase().trim_end_matches("_guard"));
        let mut guards = Vec::new();
        for alternative in &mut rule.alternatives {
            let candidates = alternative.items.len().saturating_sub(usize::from(is_guard));
            if let Some(last) = alternative.items[..candidates].iter().rposition(|item| item.predicate.is_some()) {
                guards.push(extract(alternative, last, names.fresh(&name), &scope, language));
            }
        }
        guards
    });
    Ok(())
}

/// Replaces the items up to `last` with a call of a new rule.
fn extract(alternative: &mut Alternative, last: usize, name: String, outer: &Scope, language: Language) -> Rule {
    if alternative.action.is_none() {
        spell_out_value(alternative, outer, language);
    }
    let items: Vec<Item> = alternative.items.drain(..=last).collect();
    let span = items[0].expr.span.to(items[last].expr.span);
    let mut bound = Scope::of(&Rule::default(), language);
    items.iter().for_each(|item| bound.pass(item));
    let yielded = Text::new(tuple(bound.names()), span);
    let mut prefix = Expr::group(
        vec![Alternative { items, action: Some(Action::Code(yielded.clone())), span, ..Alternative::default() }],
        span,
    );
    let read = outer.read_by(&prefix);
    let guard = lift(&mut prefix, name, &read);
    alternative.items.insert(0, Item { binding: Some(yielded), ..Item::plain(prefix) });
    guard
}
