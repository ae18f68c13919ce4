//! Replaces bounded repetition. After this pass there is no `[min, max]`.
//!
//! `exactly_n` is `exactly_(n-1)` and one more item, so a bound of n takes a number of symbols
//! linear in n.
//!
//! ```text
//! s : A[2] ;
//! ```
//! becomes
//! ```text
//! s : exactly_2<<A>> ;
//! exactly_1<<item>> : item %yield singleton ;
//! exactly_2<<item>> : exactly_1<<item>> item %yield push ;
//! ```

use super::lifting::ItemMacros;
use crate::diagnostic::Checked;
use crate::grammar::{Alternative, Build, Expr, ExprKind, Grammar, Repeat, RuleId};
use crate::source::Span;

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    let mut helpers = Helpers {
        macros: ItemMacros::new(grammar),
        exactly: Vec::new(),
    };
    grammar.rewrite_exprs(|expr, grammar| {
        let span = expr.span;
        match &mut expr.kind {
            ExprKind::Repeat(_, repeat @ Repeat::Bounded { min: 0, max: None }) => {
                *repeat = Repeat::ZeroOrMore
            }
            ExprKind::Repeat(item, Repeat::Bounded { min, max }) => {
                let helper = helpers.between(grammar, *min, *max, span);
                *expr = Expr::call(helper, vec![item.take()], span);
            }
            _ => {}
        }
    });
    Ok(())
}

struct Helpers {
    macros: ItemMacros,
    /// The macros `exactly_0`, `exactly_1` and so on, as far as they have been needed.
    exactly: Vec<RuleId>,
}

impl Helpers {
    fn between(
        &mut self,
        grammar: &mut Grammar,
        min: usize,
        max: Option<usize>,
        span: Span,
    ) -> RuleId {
        for count in self.exactly.len()..=max.unwrap_or(min) {
            let alternative = match count {
                0 => Alternative::building(Build::EmptyList, [], span),
                1 => Alternative::building(Build::Singleton, [ItemMacros::item(span)], span),
                _ => ItemMacros::push(self.exactly[count - 1], span),
            };
            let helper = self
                .macros
                .define(grammar, &format!("exactly_{count}"), span, |_| {
                    vec![alternative]
                });
            self.exactly.push(helper);
        }
        let exactly = &self.exactly;
        let same = |&list: &RuleId| {
            Alternative::building(Build::SameList, [ItemMacros::call(list, span)], span)
        };
        match max {
            Some(max) if max == min => exactly[min],
            Some(max) => {
                let longest_first = |_| exactly[min..=max].iter().rev().map(same).collect();
                self.macros.define(
                    grammar,
                    &format!("from_{min}_to_{max}"),
                    span,
                    longest_first,
                )
            }
            None => {
                let alternatives =
                    |itself| vec![same(&exactly[min]), ItemMacros::push(itself, span)];
                self.macros
                    .define(grammar, &format!("at_least_{min}"), span, alternatives)
            }
        }
    }
}
