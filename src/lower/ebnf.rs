//! Replaces `*`, `+` and `?` with calls of the macros `many`, `some` and `opt`. After this pass no postfix operator is left.
//!
//! The lists recurse on the left, so that a long one does not grow an LR parser's stack.

use super::lifting::ItemMacros;
use crate::diagnostic::Checked;
use crate::grammar::{Alternative, Build, Expr, ExprKind, Grammar, Repeat};

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    let mut macros = ItemMacros::new(grammar);
    for rule in &mut grammar.rules {
        rule.each_expr_mut(&mut |expr| {
            let span = expr.span;
            let ExprKind::Repeat(item, repeat) = &mut expr.kind else { return };
            let one = |build: Build| Alternative::building(build, [ItemMacros::item(span)], span);
            let none = |build: Build| Alternative::building(build, [], span);
            let push = |list: &str| {
                Alternative::building(Build::Push, [ItemMacros::call(list, span), ItemMacros::item(span)], span)
            };
            let name = match repeat {
                Repeat::Optional => macros.define("opt", span, |_| vec![one(Build::Present), none(Build::Absent)]),
                Repeat::ZeroOrMore => macros.define("many", span, |itself| vec![none(Build::EmptyList), push(itself)]),
                Repeat::OneOrMore => macros.define("some", span, |itself| vec![one(Build::Singleton), push(itself)]),
                Repeat::Bounded { .. } => unreachable!("the repetition pass has run"),
            };
            *expr = Expr::call(name, vec![item.take()], span);
        });
    }
    grammar.rules.extend(macros.rules);
    Ok(())
}
