//! Makes a rule of each group without instantiating macro rules: the new rule takes the parameters that it uses.

use crate::grammar::naming::Names;
use crate::grammar::print::Printer;
use crate::grammar::{Expr, ExprKind, Grammar, Rule, Text};
use crate::lower::descriptive_name;
use rustc_hash::FxHashMap;

/// `grammar` has no `*`, `+` or `?`, and no group that reads a variable from outside it.
pub fn lifted(mut grammar: Grammar) -> Grammar {
    let (mut names, printer) = (Names::of_rules(&grammar), Printer { language: grammar.language, builds: true });
    // Equal arguments must give the same instance, as they do in the source, or the two would compete.
    let mut arguments: FxHashMap<String, String> = FxHashMap::default();
    for mut rule in std::mem::take(&mut grammar.rules) {
        let (parameters, owner, mut made) = (rule.parameters.clone(), rule.name.text.clone(), Vec::new());
        let mut lift = |expr: &mut Expr, is_argument: bool| {
            *expr = expr.take().without_parentheses();
            if !matches!(expr.kind, ExprKind::Group { .. }) {
                return;
            }
            let mut used = Vec::new();
            expr.each(&mut |inner| {
                used.extend(inner.as_call().filter(|call| call.is_parameter).map(|call| call.name.clone()))
            });
            let parameters: Vec<Text> = parameters.iter().filter(|each| used.contains(&each.text)).cloned().collect();
            let key =
                format!("{}{:?}", printer.expr(expr), parameters.iter().map(|each| &each.text).collect::<Vec<_>>());
            let known = arguments.get(&key).filter(|_| is_argument).cloned();
            let name = known.clone().unwrap_or_else(|| names.fresh(&descriptive_name(expr, &owner, None)));
            let passed = parameters.iter().map(|each| Expr::parameter(&each.text, expr.span)).collect();
            let group = std::mem::replace(expr, Expr::call(&name, passed, expr.span));
            if let (None, ExprKind::Group { alternatives, result_type }) = (known, group.kind) {
                arguments.extend(is_argument.then(|| (key, name.clone())));
                made.push(Rule { parameters, result_type, ..Rule::helper(Text::new(name, group.span), alternatives) });
            }
        };
        rule.each_expr_mut(&mut |expr| match &mut expr.kind {
            ExprKind::Call(call) => call.macro_arguments.iter_mut().for_each(|argument| lift(argument, true)),
            ExprKind::Group { alternatives, .. } => {
                alternatives.iter_mut().flat_map(|each| &mut each.items).for_each(|item| lift(&mut item.expr, false))
            }
            _ => {}
        });
        rule.alternatives.iter_mut().flat_map(|each| &mut each.items).for_each(|item| lift(&mut item.expr, false));
        grammar.rules.extend(std::iter::once(rule).chain(made));
    }
    grammar
}
