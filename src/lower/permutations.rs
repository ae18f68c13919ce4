//! Replaces permutations. After this pass there is no `[| … |]`.
//!
//! There is one helper for each subset of the items, matching that subset in any order, so n items take 2ⁿ rules
//! rather than n! alternatives. The helpers recurse on the left, which keeps an LR(1) grammar LR(1).

use crate::diagnostic::Checked;
use crate::grammar::naming::Names;
use crate::grammar::{Alternative, Build, Expr, ExprKind, Grammar, Repeat, Rule, Text};
use crate::source::Span;
use rustc_hash::FxHashMap;

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    let mut helpers = Helpers {
        names: Names::of_rules(grammar),
        rules: Vec::new(),
        subsets: FxHashMap::default(),
        wholes: FxHashMap::default(),
    };
    for rule in &mut grammar.rules {
        rule.each_expr_mut(&mut |expr| {
            if let ExprKind::Permutation(members) = &mut expr.kind {
                let (items, required): (Vec<Expr>, Vec<bool>) = members.drain(..).map(without_option).unzip();
                *expr = Expr::call(helpers.whole(required, expr.span), items, expr.span);
            }
        });
    }
    grammar.rules.extend(helpers.rules);
    Ok(())
}

/// A member's item, and whether it must occur.
fn without_option(member: Expr) -> (Expr, bool) {
    match member.kind {
        ExprKind::Repeat(item, Repeat::Optional) => (*item, false),
        _ => (member, true),
    }
}

struct Helpers {
    names: Names,
    rules: Vec<Rule>,
    /// For each width, the macro of each subset, indexed by the subset's bits.
    subsets: FxHashMap<usize, Vec<String>>,
    wholes: FxHashMap<Vec<bool>, String>,
}

fn letter(slot: usize) -> char {
    char::from(b'a' + slot as u8)
}

fn slots(subset: usize) -> impl Iterator<Item = usize> {
    (0..usize::BITS as usize).filter(move |slot| subset >> slot & 1 == 1)
}

/// A call of another helper with this helper's own parameters.
fn forwarded(name: &str, width: usize, span: Span) -> Expr {
    Expr::call(name, (0..width).map(|slot| Expr::parameter(letter(slot), span)).collect(), span)
}

impl Helpers {
    fn define(&mut self, wanted: &str, width: usize, alternatives: Vec<Alternative>, span: Span) -> String {
        let name = self.names.fresh(wanted);
        let parameters = (0..width).map(|slot| Text::new(letter(slot), span)).collect();
        self.rules.push(Rule { parameters, ..Rule::helper(Text::new(&name, span), alternatives) });
        name
    }

    fn subsets(&mut self, width: usize, span: Span) -> Vec<String> {
        if !self.subsets.contains_key(&width) {
            let mut names =
                vec![self.define("seen_none", width, vec![Alternative::building(Build::Slots(width), [], span)], span)];
            for subset in 1..1usize << width {
                let ending_with = |slot: usize| {
                    let items =
                        [forwarded(&names[subset ^ 1 << slot], width, span), Expr::parameter(letter(slot), span)];
                    Alternative::building(Build::Fill { slot, width }, items, span)
                };
                let mut alternatives: Vec<Alternative> = slots(subset).map(ending_with).collect();
                // Where the order is ambiguous, the declared one is preferred.
                alternatives.reverse();
                names.push(self.define(
                    &format!("seen_{}", slots(subset).map(letter).collect::<String>()),
                    width,
                    alternatives,
                    span,
                ));
            }
            self.subsets.insert(width, names);
        }
        self.subsets[&width].clone()
    }

    fn whole(&mut self, required: Vec<bool>, span: Span) -> String {
        if !self.wholes.contains_key(&required) {
            let width = required.len();
            let subsets = self.subsets(width, span);
            let complete = subsets
                .iter()
                .enumerate()
                .rev()
                .filter(|(subset, _)| (0..width).all(|slot| !required[slot] || subset >> slot & 1 == 1));
            let unpack = |(_, name): (usize, &String)| {
                Alternative::building(Build::Unpack(required.clone()), [forwarded(name, width, span)], span)
            };
            let name = self.define("any_order", width, complete.map(unpack).collect(), span);
            self.wholes.insert(required.clone(), name);
        }
        self.wholes[&required].clone()
    }
}
