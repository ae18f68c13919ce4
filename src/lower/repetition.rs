//! Replaces bounded repetition. After this pass there is no `[min, max]`.
//!
//! `exactly_n` is `exactly_(n-1)` and one more item, so a bound of n takes a number of symbols linear in n.

use super::lifting::ItemMacros;
use crate::diagnostic::Checked;
use crate::grammar::{Alternative, Build, Expr, ExprKind, Grammar, Repeat};
use crate::source::Span;

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    let mut helpers = Helpers { macros: ItemMacros::new(grammar), exactly: Vec::new() };
    for rule in &mut grammar.rules {
        rule.each_expr_mut(&mut |expr| {
            let span = expr.span;
            match &mut expr.kind {
                ExprKind::Repeat(_, repeat @ Repeat::Bounded { min: 0, max: None }) => *repeat = Repeat::ZeroOrMore,
                ExprKind::Repeat(item, Repeat::Bounded { min, max }) => {
                    *expr = Expr::call(helpers.between(*min, *max, span), vec![item.take()], span);
                }
                _ => {}
            }
        });
    }
    grammar.rules.extend(helpers.macros.rules);
    Ok(())
}

struct Helpers {
    macros: ItemMacros,
    exactly: Vec<String>,
}

impl Helpers {
    fn between(&mut self, min: usize, max: Option<usize>, span: Span) -> String {
        let list = |name: &str| ItemMacros::call(name, span);
        let push = |name: &str| Alternative::building(Build::Push, [list(name), ItemMacros::item(span)], span);
        let same = |name: &String| Alternative::building(Build::SameList, [list(name)], span);
        for count in self.exactly.len()..=max.unwrap_or(min) {
            let alternative = match count {
                0 => Alternative::building(Build::EmptyList, [], span),
                1 => Alternative::building(Build::Singleton, [ItemMacros::item(span)], span),
                _ => push(&self.exactly[count - 1]),
            };
            self.exactly.push(self.macros.define(&format!("exactly_{count}"), span, |_| vec![alternative]));
        }
        let exactly = &self.exactly;
        match max {
            Some(max) if max == min => exactly[min].clone(),
            Some(max) => self
                .macros
                .define(&format!("from_{min}_to_{max}"), span, |_| exactly[min..=max].iter().rev().map(same).collect()),
            None => {
                self.macros.define(&format!("at_least_{min}"), span, |itself| vec![same(&exactly[min]), push(itself)])
            }
        }
    }
}
