//! What the passes share for making new rules.

use crate::grammar::naming::{spelled, Names};
use crate::grammar::scope::Scope;
use crate::grammar::{code, Action, Alternative, Attribute, Call, Expr, ExprKind, Grammar, Item, Language, Rule, Text};
use crate::source::Span;
use rustc_hash::FxHashMap;

/// Helper macros with the one parameter `item`, each defined when it is first needed.
pub struct ItemMacros {
    names: Names,
    defined: FxHashMap<String, String>,
    pub rules: Vec<Rule>,
}

impl ItemMacros {
    pub fn new(grammar: &Grammar) -> ItemMacros {
        ItemMacros { names: Names::of_rules(grammar), defined: FxHashMap::default(), rules: Vec::new() }
    }

    pub fn item(span: Span) -> Expr {
        Expr::parameter("item", span)
    }

    pub fn call(name: &str, span: Span) -> Expr {
        Expr::call(name, vec![ItemMacros::item(span)], span)
    }

    /// The macro's name, which `alternatives` gets too.
    pub fn define(&mut self, wanted: &str, span: Span, alternatives: impl FnOnce(&str) -> Vec<Alternative>) -> String {
        let name = self.defined.entry(wanted.to_owned()).or_insert_with(|| {
            let name = self.names.fresh(wanted);
            let helper = Rule::helper(Text::new(&name, span), alternatives(&name));
            self.rules.push(Rule { parameters: vec![Text::new("item", span)], ..helper });
            name
        });
        name.clone()
    }
}

pub fn threaded_attributes(names: &[String], span: Span) -> Vec<Attribute> {
    names.iter().map(|name| Attribute { pattern: Text::new(name, span), declared_type: None, threaded: true }).collect()
}

pub fn passing(name: &str, variables: &[String], span: Span) -> Expr {
    let arguments = variables.iter().map(|variable| Text::new(variable, span)).collect();
    Expr { kind: ExprKind::Call(Call { name: name.to_owned(), arguments, ..Call::default() }), span }
}

/// Makes a rule of `expr`, which becomes a call of that rule. The variables that it reads are passed along.
pub fn lift(expr: &mut Expr, name: String, read: &[String]) -> Rule {
    let span = expr.span;
    let lifted = std::mem::replace(expr, passing(&name, read, span));
    let (alternatives, result_type) = match lifted.kind {
        ExprKind::Group { alternatives, result_type } => (alternatives, result_type),
        _ => (vec![Alternative::of([lifted], span)], None),
    };
    Rule {
        attributes: threaded_attributes(read, span),
        result_type,
        ..Rule::helper(Text::new(name, span), alternatives)
    }
}

/// A name that says what a group holds: `comma_expr` for `( "," expr )`, `plus_or_minus` for `( "+" | "-" )`.
pub fn descriptive_name(expr: &Expr, owner: &str, binding: Option<&Text>) -> String {
    const LONGEST: usize = 32;
    let word = |expr: &Expr| match &expr.kind {
        ExprKind::Terminal(terminal) => Some(terminal.spelled().to_lowercase()),
        ExprKind::Call(call) if call.macro_arguments.is_empty() => Some(spelled(&call.name).to_lowercase()),
        _ => None,
    };
    let sequence = |alternative: &Alternative| -> Option<String> {
        let words: Vec<String> = alternative.items.iter().map(|item| word(&item.expr)).collect::<Option<_>>()?;
        Some(words.join("_")).filter(|name| !name.is_empty())
    };
    let content = match &expr.kind {
        ExprKind::Group { alternatives, .. } => {
            alternatives.iter().map(sequence).collect::<Option<Vec<_>>>().map(|names| names.join("_or_"))
        }
        _ => word(expr),
    };
    let role = binding.map(|binding| binding.text.as_str()).filter(|name| code::is_identifier(name)).unwrap_or("part");
    let owner: String = spelled(owner).to_lowercase().chars().take(LONGEST).collect();
    content.filter(|name| (1..=LONGEST).contains(&name.len())).unwrap_or_else(|| format!("{owner}_{}", spelled(role)))
}

/// Visits each item of `alternatives` with the variables visible to it, but does not enter groups.
pub fn each_item_in_scope(alternatives: &mut [Alternative], scope: &Scope, visit: &mut impl FnMut(&mut Item, &Scope)) {
    for alternative in alternatives {
        let mut scope = scope.clone();
        for item in &mut alternative.items {
            visit(item, &scope);
            scope.pass(item);
        }
    }
}

/// Rewrites each rule with `rewrite`, whose new rules follow that rule and are rewritten in turn.
pub fn rewrite_rules(grammar: &mut Grammar, mut rewrite: impl FnMut(&mut Rule, &mut Names) -> Vec<Rule>) {
    let mut names = Names::of_rules(grammar);
    let mut todo: Vec<Rule> = std::mem::take(&mut grammar.rules).into_iter().rev().collect();
    while let Some(mut rule) = todo.pop() {
        let made = rewrite(&mut rule, &mut names);
        let inherit =
            |made: Rule| Rule { module: rule.module.clone(), type_arguments: rule.type_arguments.clone(), ..made };
        todo.extend(made.into_iter().rev().map(inherit));
        grammar.rules.push(rule);
    }
}

/// Lifts each group for which `wanted` holds, given the outer variables that it reads.
pub fn lift_groups(grammar: &mut Grammar, wanted: fn(&[String]) -> bool) {
    fn visit(item: &mut Item, scope: &Scope, lift_item: &mut impl FnMut(&mut Item, &[String]) -> bool) {
        item.expr = item.expr.take().without_parentheses();
        if matches!(item.expr.kind, ExprKind::Group { .. }) && !lift_item(item, &scope.read_by(&item.expr)) {
            if let ExprKind::Group { alternatives, .. } = &mut item.expr.kind {
                each_item_in_scope(alternatives, scope, &mut |item, scope| visit(item, scope, lift_item));
            }
        }
    }
    let language = grammar.language;
    rewrite_rules(grammar, |rule, names| {
        let (scope, mut lifted) = (Scope::of(rule, language), Vec::new());
        let mut lift_item = |item: &mut Item, read: &[String]| {
            if wanted(read) {
                let name = names.fresh(&descriptive_name(&item.expr, &rule.name.text, item.binding.as_ref()));
                lifted.push(lift(&mut item.expr, name, read));
            }
            wanted(read)
        };
        each_item_in_scope(&mut rule.alternatives, &scope, &mut |item, scope| visit(item, scope, &mut lift_item));
        lifted
    });
}

pub fn tuple(names: &[String]) -> String {
    match names {
        [only] => only.clone(),
        _ => format!("({})", names.join(", ")),
    }
}

/// Gives an alternative the action that yields what it yields without one.
pub fn spell_out_value(alternative: &mut Alternative, outer: &Scope, language: Language) {
    let span = alternative.span;
    let bound = alternative
        .items
        .iter()
        .filter_map(|item| item.binding.as_ref())
        .flat_map(|binding| code::bound_names(&binding.text, language));
    let mut names = Names::reserving(bound.chain(outer.names().iter().map(String::as_str)));
    let kept = alternative.items.iter_mut().filter(|item| !item.omitted);
    let values: Vec<String> = kept
        .map(|item| item.binding.get_or_insert_with(|| Text::new(names.fresh("value"), span)).text.clone())
        .collect();
    alternative.action = Some(Action::Code(Text::new(tuple(&values), span)));
}
