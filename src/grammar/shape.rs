//! Recognises the rules in BNF that only spell out a list or an option.

use super::print::Printer;
use super::{Alternative, Expr, Grammar, Item, Repeat, RuleId};
use crate::source::Span;

/// The EBNF construct to which a rule is equivalent.
#[derive(Clone)]
pub enum Shape {
    Repeat(Expr, Repeat),
    Separated { item: Expr, separator: Expr },
}

fn sequence(items: &[Item], span: Span) -> Expr {
    Expr::group(
        vec![Alternative::of(
            items.iter().map(|item| item.expr.clone()),
            span,
        )],
        span,
    )
    .without_parentheses()
}

/// Returns the list or the option to which the rule is equivalent, if there is one.
pub fn shape(id: RuleId, grammar: &Grammar) -> Option<Shape> {
    let rule = &grammar.rules[id];
    let printer = Printer::with_builds(grammar);
    let [first, second] = &rule.alternatives[..] else {
        return None;
    };
    let is_own = |item: &Item| item.expr.rule() == Some(id);
    let uses = |alternative: &Alternative| {
        let mut count = 0;
        for item in alternative.items.iter() {
            item.expr
                .each(&mut |expr| count += usize::from(expr.rule() == Some(id)));
        }
        count
    };
    let (base, longer) = if (uses(first), first.items.len()) <= (uses(second), second.items.len()) {
        (first, second)
    } else {
        (second, first)
    };
    let is_plain = |alternative: &Alternative| {
        alternative.precedence.is_none()
            && alternative
                .items
                .iter()
                .all(|item| item.predicate.is_none())
    };
    if rule.is_macro()
        || !rule.attributes.is_empty()
        || !is_plain(base)
        || !is_plain(longer)
        || uses(base) > 0
    {
        return None;
    }
    let span = rule.name.span;
    let text = |items: &[Item]| {
        items
            .iter()
            .map(|item| printer.expr(&item.expr))
            .collect::<Vec<_>>()
    };
    let (added, is_left) = match (uses(longer), &longer.items[..]) {
        (0, items @ [_, ..]) if base.items.is_empty() => {
            return Some(Shape::Repeat(sequence(items, span), Repeat::Optional))
        }
        (1, [own, added @ ..]) if is_own(own) && !added.is_empty() => (added, true),
        (1, [added @ .., own]) if is_own(own) && !added.is_empty() => (added, false),
        _ => return None,
    };
    if base.items.is_empty() {
        return Some(Shape::Repeat(sequence(added, span), Repeat::ZeroOrMore));
    }
    let extra = added.len().checked_sub(base.items.len())?;
    let (separator, item) = if is_left {
        added.split_at(extra)
    } else {
        (&added[base.items.len()..], &added[..base.items.len()])
    };
    (text(item) == text(&base.items)).then(|| match separator {
        [] => Shape::Repeat(sequence(item, span), Repeat::OneOrMore),
        _ => Shape::Separated {
            item: sequence(item, span),
            separator: sequence(separator, span),
        },
    })
}
