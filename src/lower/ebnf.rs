//! Replaces `*`, `+` and `?` with calls of the macros `many`, `some` and `opt`. After this pass no
//! postfix operator is left.
//!
//! The lists recurse on the left, so that a long one does not grow an LR parser's stack.
//!
//! ```text
//! s : A* ;
//! ```
//! becomes
//! ```text
//! s : many<<A>> ;
//! many<<item>> : %yield empty | many<<item>> item %yield push ;
//! ```

use super::lifting::ItemMacros;
use crate::diagnostic::Checked;
use crate::grammar::{Alternative, Build, Expr, ExprKind, Grammar, Repeat};

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    let mut macros = ItemMacros::new(grammar);
    grammar.rewrite_exprs(|expr, grammar| {
        let span = expr.span;
        let ExprKind::Repeat(item, repeat) = &mut expr.kind else {
            return;
        };
        let one = |build: Build| Alternative::building(build, [ItemMacros::item(span)], span);
        let none = |build: Build| Alternative::building(build, [], span);
        let push = |list| ItemMacros::push(list, span);
        let helper = match repeat {
            Repeat::Optional => macros.define(grammar, "opt", span, |_| {
                vec![one(Build::Present), none(Build::Absent)]
            }),
            Repeat::ZeroOrMore => macros.define(grammar, "many", span, |itself| {
                vec![none(Build::EmptyList), push(itself)]
            }),
            Repeat::OneOrMore => macros.define(grammar, "some", span, |itself| {
                vec![one(Build::Singleton), push(itself)]
            }),
            Repeat::LazyOptional => macros.define(grammar, "lazy_opt", span, |_| {
                vec![none(Build::Absent), one(Build::Present)]
            }),
            Repeat::LazyZeroOrMore => macros.define(grammar, "lazy_many", span, |itself| {
                vec![none(Build::EmptyList), lazily(push(itself))]
            }),
            Repeat::LazyOneOrMore => macros.define(grammar, "lazy_some", span, |itself| {
                vec![one(Build::Singleton), lazily(push(itself))]
            }),
            Repeat::Bounded { .. } => unreachable!("the repetition pass has run"),
        };
        *expr = Expr::call(helper, vec![item.take()], span);
    });
    Ok(())
}

fn lazily(mut alternative: Alternative) -> Alternative {
    alternative.marks.is_lazy = true;
    alternative
}
