//! Moves each predicate, with the items to its left, into a rule of its own that yields their
//! bindings. After this pass a predicate can only end the one alternative of such a rule, where it
//! says whether to keep that rule's value.
//!
//! ```text
//! s : a=N =>{ a > 0 }=> b=N { a + b } ;
//! ```
//! becomes
//! ```text
//! s : a=s_guard b=N { a + b } ;
//! s_guard : a=N =>{ a > 0 }=> { a } ;
//! ```

use super::lifting::{lift, rewrite_rules, spell_out_value, tuple};
use crate::diagnostic::Checked;
use crate::grammar::naming::{spelled, Names};
use crate::grammar::scope::Scope;
use crate::grammar::{Action, Alternative, Code, Expr, Grammar, Item, Origin, Rule, Text};

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    let mut names = Names::of_rules(grammar);
    rewrite_rules(grammar, |id, alternatives, grammar| {
        let rule = &grammar.rules[id];
        let scope = Scope::of(rule, grammar.language);
        let is_guard = rule.origin == Origin::Helper && alternatives.len() == 1;
        let name = format!(
            "{}_guard",
            spelled(&rule.name.text)
                .to_lowercase()
                .trim_end_matches("_guard")
        );
        for alternative in alternatives {
            // The last predicate of a rule that this pass has made is already in its final place.
            let candidates = alternative
                .items
                .len()
                .saturating_sub(usize::from(is_guard));
            if let Some(last) = alternative.items[..candidates]
                .iter()
                .rposition(|item| item.predicate.is_some())
            {
                extract(alternative, last, names.fresh(&name), &scope, grammar);
            }
        }
    });
    Ok(())
}

/// Replaces the items up to `last` with a call of a new rule.
fn extract(
    alternative: &mut Alternative,
    last: usize,
    name: String,
    outer: &Scope,
    grammar: &mut Grammar,
) {
    let language = grammar.language;
    if alternative.action.is_none() {
        spell_out_value(alternative, outer, language);
    }
    let items: Vec<Item> = alternative.items.drain(..=last).collect();
    let span = items[0].expr.span.to(items[last].expr.span);
    let mut bound = Scope::of(&Rule::default(), language);
    for item in &items {
        bound.pass(item);
    }
    let yielded = Text::new(tuple(bound.names()), span);
    let action = Some(Action::Code(Code::from_text(yielded.clone(), language)));
    let mut prefix = Expr::group(
        vec![Alternative {
            items,
            action,
            span,
            ..Alternative::default()
        }],
        span,
    );
    let read = outer.read_by(&prefix);
    lift(&mut prefix, name, &read, grammar);
    alternative.items.insert(
        0,
        Item {
            binding: Some(yielded),
            ..Item::plain(prefix)
        },
    );
}
