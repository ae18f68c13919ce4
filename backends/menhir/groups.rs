//! Makes a rule of each group without instantiating macro rules: the new rule takes the parameters
//! that it uses.
//!
//! ```text
//! list<<x>> : x many<<( "," x )>> ;
//! ```
//! becomes
//! ```text
//! list<<x>> : x many<<comma_x<<x>>>> ;  comma_x<<x>> : "," x ;
//! ```

use crate::grammar::naming::Names;
use crate::grammar::print::Printer;
use crate::grammar::{Alternative, Expr, ExprKind, Grammar, Rule, RuleId, Text};
use crate::lower::descriptive_name;
use rustc_hash::FxHashMap;

/// `grammar` has no `*`, `+` or `?`, and no group that reads a variable from outside it.
pub fn lifted(grammar: Grammar) -> Grammar {
    let owners = grammar.rules.indices();
    let mut lifter = Lifter {
        names: Names::of_rules(&grammar),
        grammar,
        arguments: FxHashMap::default(),
        order: Vec::new(),
    };
    for owner in owners {
        lifter.rule(owner);
    }
    lifter.grammar.reorder(&lifter.order);
    lifter.grammar
}

struct Lifter {
    grammar: Grammar,
    names: Names,
    /// Equal arguments must give the same instance, as they do in the source, or the two would
    /// compete.
    arguments: FxHashMap<String, RuleId>,
    /// Each rule, followed by those made of its groups.
    order: Vec<RuleId>,
}

impl Lifter {
    fn rule(&mut self, owner: RuleId) {
        self.order.push(owner);
        let mut alternatives = std::mem::take(&mut self.grammar.rules[owner].alternatives);
        for item in alternatives
            .iter_mut()
            .flat_map(|alternative| &mut alternative.items)
        {
            item.expr.each_mut(&mut |expr| self.lift_parts(expr, owner));
        }
        self.lift_items(&mut alternatives, owner);
        self.grammar.rules[owner].alternatives = alternatives;
    }

    fn lift_parts(&mut self, expr: &mut Expr, owner: RuleId) {
        match &mut expr.kind {
            ExprKind::Call(call) => {
                for argument in &mut call.macro_arguments {
                    self.lift(argument, owner, true);
                }
            }
            ExprKind::Group { alternatives, .. } => self.lift_items(alternatives, owner),
            _ => {}
        }
    }

    fn lift_items(&mut self, alternatives: &mut [Alternative], owner: RuleId) {
        for item in alternatives
            .iter_mut()
            .flat_map(|alternative| &mut alternative.items)
        {
            self.lift(&mut item.expr, owner, false);
        }
    }

    fn lift(&mut self, expr: &mut Expr, owner: RuleId, is_argument: bool) {
        *expr = expr.take().without_parentheses();
        if !matches!(expr.kind, ExprKind::Group { .. }) {
            return;
        }
        let span = expr.span;
        let owner = &self.grammar.rules[owner];
        let mut used = Vec::new();
        expr.each(&mut |inner| used.extend(inner.parameter_name()));
        let parameters: Vec<Text> = owner
            .parameters
            .iter()
            .filter(|each| used.contains(&each.text.as_str()))
            .cloned()
            .collect();
        let names: Vec<&String> = parameters.iter().map(|each| &each.text).collect();
        let key = format!(
            "{}{names:?}",
            Printer::with_builds(&self.grammar).expr(expr)
        );
        let passed = names
            .into_iter()
            .map(|name| Expr::parameter(name, span))
            .collect();
        if let Some(&known) = self.arguments.get(&key).filter(|_| is_argument) {
            *expr = Expr::call(known, passed, span);
            return;
        }
        let name = self.names.fresh(&descriptive_name(
            expr,
            &owner.name.text,
            None,
            &self.grammar,
        ));
        let id = self.grammar.rules.next_idx();
        let group = std::mem::replace(expr, Expr::call(id, passed, span));
        let ExprKind::Group {
            alternatives,
            result_type,
        } = group.kind
        else {
            return;
        };
        self.grammar.rules.push(Rule {
            parameters,
            result_type,
            ..Rule::helper(Text::new(name, span), alternatives)
        });
        self.order.push(id);
        if is_argument {
            self.arguments.insert(key, id);
        }
    }
}
