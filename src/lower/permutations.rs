//! Replaces permutations. After this pass there is no `[| … |]`.
//!
//! There is one helper for each subset of the items, matching that subset in any order, so n items
//! take 2ⁿ rules rather than n! alternatives. The helpers recurse on the left, which keeps an LR(1)
//! grammar LR(1).
//!
//! ```text
//! s : [| A, B? |] ;
//! ```
//! becomes
//! ```text
//! s : any_order<<A B>> ;
//! any_order<<a b>> : seen_ab<<a b>> | seen_a<<a b>> ;
//! seen_ab<<a b>> : seen_a<<a b>> b | seen_b<<a b>> a ;
//! seen_a<<a b>> : seen_none<<a b>> a ;  and so on, each with its `%yield`
//! ```

use crate::diagnostic::Checked;
use crate::grammar::naming::Names;
use crate::grammar::{Alternative, Build, Expr, ExprKind, Grammar, Repeat, Rule, RuleId, Text};
use crate::source::Span;
use rustc_hash::FxHashMap;

pub fn run(grammar: &mut Grammar) -> Checked<()> {
    let mut helpers = Helpers {
        names: Names::of_rules(grammar),
        subsets: FxHashMap::default(),
        wholes: FxHashMap::default(),
    };
    grammar.rewrite_exprs(|expr, grammar| {
        if let ExprKind::Permutation(members) = &mut expr.kind {
            let (items, required): (Vec<Expr>, Vec<bool>) =
                members.drain(..).map(without_option).unzip();
            *expr = Expr::call(
                helpers.whole(grammar, required, expr.span),
                items,
                expr.span,
            );
        }
    });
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
    /// For each width, the macro of each subset, indexed by the subset's bits.
    subsets: FxHashMap<usize, Vec<RuleId>>,
    /// The macro of each whole permutation. The key says which of its items are required.
    wholes: FxHashMap<Vec<bool>, RuleId>,
}

fn letter(slot: usize) -> char {
    char::from(b'a' + slot as u8)
}

fn has(subset: usize, slot: usize) -> bool {
    subset >> slot & 1 == 1
}

/// A call of another helper with this helper's own parameters.
fn forwarded(helper: RuleId, width: usize, span: Span) -> Expr {
    Expr::call(
        helper,
        (0..width)
            .map(|slot| Expr::parameter(letter(slot), span))
            .collect(),
        span,
    )
}

impl Helpers {
    fn rule(
        &mut self,
        wanted: &str,
        width: usize,
        alternatives: Vec<Alternative>,
        span: Span,
    ) -> Rule {
        let name = Text::new(self.names.fresh(wanted), span);
        let parameters = (0..width)
            .map(|slot| Text::new(letter(slot), span))
            .collect();
        Rule {
            parameters,
            ..Rule::helper(name, alternatives)
        }
    }

    fn subsets(&mut self, grammar: &mut Grammar, width: usize, span: Span) -> Vec<RuleId> {
        if let Some(known) = self.subsets.get(&width) {
            return known.clone();
        }
        let none = vec![Alternative::building(Build::Slots(width), [], span)];
        let mut helpers = vec![grammar
            .rules
            .push(self.rule("seen_none", width, none, span))];
        for subset in 1..1usize << width {
            let slots: Vec<usize> = (0..width).filter(|&slot| has(subset, slot)).collect();
            let mut alternatives = Vec::new();
            // Where the order is ambiguous, the declared one is preferred.
            for &slot in slots.iter().rev() {
                let others = forwarded(helpers[subset ^ (1 << slot)], width, span);
                let items = [others, Expr::parameter(letter(slot), span)];
                alternatives.push(Alternative::building(
                    Build::Fill { slot, width },
                    items,
                    span,
                ));
            }
            let name = format!("seen_{}", slots.into_iter().map(letter).collect::<String>());
            helpers.push(
                grammar
                    .rules
                    .push(self.rule(&name, width, alternatives, span)),
            );
        }
        self.subsets.insert(width, helpers.clone());
        helpers
    }

    fn whole(&mut self, grammar: &mut Grammar, required: Vec<bool>, span: Span) -> RuleId {
        if let Some(&known) = self.wholes.get(&required) {
            return known;
        }
        let width = required.len();
        let mut alternatives = Vec::new();
        for (subset, helper) in self
            .subsets(grammar, width, span)
            .into_iter()
            .enumerate()
            .rev()
        {
            if (0..width).all(|slot| !required[slot] || has(subset, slot)) {
                let unpack = Build::Unpack(required.clone());
                alternatives.push(Alternative::building(
                    unpack,
                    [forwarded(helper, width, span)],
                    span,
                ));
            }
        }
        let whole = grammar
            .rules
            .push(self.rule("any_order", width, alternatives, span));
        self.wholes.insert(required, whole);
        whole
    }
}
