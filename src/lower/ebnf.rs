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
//! and `A+ %sep B` becomes `separated<<A B>>`, with
//! ```text
//! separated<<item sep>> : item %yield singleton | separated<<item sep>> ( -sep item ) %yield push ;
//! ```

use super::lifting::ItemMacros;
use crate::diagnostic::Checked;
use crate::grammar::{Alternative, Build, Expr, ExprKind, Field, Grammar, Repeat, RuleId, Text};
use crate::source::Span;

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    let mut macros = ItemMacros::new(grammar);
    grammar.rewrite_exprs(|expr, grammar| {
        let span = expr.span;
        if let ExprKind::Separated {
            item,
            separator,
            may_be_empty,
        } = &mut expr.kind
        {
            let helper = separated(&mut macros, grammar, *may_be_empty, span);
            *expr = Expr::call(helper, vec![item.take(), separator.take()], span);
        }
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
            Repeat::ZeroOrMore if grammar.disambiguation.inlines_helpers() => {
                let filled = macros.define(grammar, "some", span, |itself| {
                    vec![one(Build::Singleton), push(itself)]
                });
                let whole =
                    Alternative::building(Build::SameList, [ItemMacros::call(filled, span)], span);
                macros.define(grammar, "many", span, |_| {
                    vec![none(Build::EmptyList), whole]
                })
            }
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

/// The macro for a separated list.
fn separated(
    macros: &mut ItemMacros,
    grammar: &mut Grammar,
    may_be_empty: bool,
    span: Span,
) -> RuleId {
    let item = || ItemMacros::item(span);
    let separator = || Expr::parameter("sep", span);
    let call = |helper: RuleId| Expr::call(helper, vec![item(), separator()], span);
    let mut define = |name: &str, alternatives: &dyn Fn(RuleId) -> Vec<Alternative>| {
        let helper = macros.define(grammar, name, span, alternatives);
        grammar.rules[helper]
            .parameters
            .resize(2, Text::new("sep", span));
        helper
    };
    let filled = define("separated", &|itself| {
        let mut further = Alternative::of([separator(), item()], span);
        further.is_list_entry = true;
        further.items[0].omitted = true;
        further.items[0].field = Field::Without;
        let longer = [call(itself), Expr::group(vec![further], span)];
        vec![
            Alternative::building(Build::Singleton, [item()], span),
            Alternative::building(Build::Push, longer, span),
        ]
    });
    if !may_be_empty {
        return filled;
    }
    define("opt_separated", &|_| {
        vec![
            Alternative::building(Build::SameList, [call(filled)], span),
            Alternative::building(Build::EmptyList, [], span),
        ]
    })
}

fn lazily(mut alternative: Alternative) -> Alternative {
    alternative.marks.is_lazy = true;
    alternative
}
