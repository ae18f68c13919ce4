//! Helpers for the passes that add rules.

use crate::code;
use crate::grammar::naming::{spelled, Names};
use crate::grammar::scope::Scope;
use crate::grammar::{
    Action, Alternative, Attribute, Build, Call, Callee, Code, Expr, ExprKind, Grammar, Item,
    Language, Rule, RuleId, Text,
};
use crate::source::Span;
use rustc_hash::FxHashMap;

/// Helper macros with the one parameter `item`, each defined when it is first needed.
pub struct ItemMacros {
    names: Names,
    defined: FxHashMap<String, RuleId>,
}

impl ItemMacros {
    pub fn new(grammar: &Grammar) -> ItemMacros {
        ItemMacros {
            names: Names::of_rules(grammar),
            defined: FxHashMap::default(),
        }
    }

    pub fn item(span: Span) -> Expr {
        Expr::parameter("item", span)
    }

    pub fn call(helper: RuleId, span: Span) -> Expr {
        Expr::call(helper, vec![ItemMacros::item(span)], span)
    }

    /// `list<<item>> item %yield push`
    pub fn push(list: RuleId, span: Span) -> Alternative {
        Alternative::building(
            Build::Push,
            [ItemMacros::call(list, span), ItemMacros::item(span)],
            span,
        )
    }

    /// Returns the macro of this name, and defines it if it is new. `alternatives` gets the macro's
    /// own number, for recursive calls.
    pub fn define(
        &mut self,
        grammar: &mut Grammar,
        wanted: &str,
        span: Span,
        alternatives: impl FnOnce(RuleId) -> Vec<Alternative>,
    ) -> RuleId {
        if let Some(&known) = self.defined.get(wanted) {
            return known;
        }
        let name = Text::new(self.names.fresh(wanted), span);
        let helper = Rule::helper(name, alternatives(grammar.rules.next_idx()));
        let id = grammar.rules.push(Rule {
            parameters: vec![Text::new("item", span)],
            ..helper
        });
        self.defined.insert(wanted.to_owned(), id);
        id
    }
}

pub fn threaded_attributes(names: &[String], span: Span) -> Vec<Attribute> {
    names
        .iter()
        .map(|name| Attribute {
            pattern: Text::new(name, span),
            declared_type: None,
            threaded: true,
        })
        .collect()
}

pub fn passing(rule: RuleId, variables: &[String], span: Span, language: Language) -> Expr {
    let arguments = variables
        .iter()
        .map(|variable| Code::new(variable, span, language))
        .collect();
    Expr {
        kind: ExprKind::Call(Call {
            callee: Callee::Rule(rule),
            macro_arguments: Vec::new(),
            arguments,
        }),
        span,
    }
}

/// Makes a rule of `expr`, which becomes a call of that rule. The variables that it reads are
/// passed along.
pub fn lift(expr: &mut Expr, name: String, read: &[String], grammar: &mut Grammar) -> RuleId {
    let span = expr.span;
    let lifted = std::mem::replace(
        expr,
        passing(grammar.rules.next_idx(), read, span, grammar.language),
    );
    let (alternatives, result_type) = match lifted.kind {
        ExprKind::Group {
            alternatives,
            result_type,
        } => (alternatives, result_type),
        _ => (vec![Alternative::of([lifted], span)], None),
    };
    grammar.rules.push(Rule {
        attributes: threaded_attributes(read, span),
        result_type,
        ..Rule::helper(Text::new(name, span), alternatives)
    })
}

/// A name that says what a group holds: `comma_expr` for `( "," expr )`, `plus_or_minus` for `( "+"
/// | "-" )`.
pub fn descriptive_name(
    expr: &Expr,
    owner: &str,
    binding: Option<&Text>,
    grammar: &Grammar,
) -> String {
    const LONGEST: usize = 32;
    let word = |expr: &Expr| match &expr.kind {
        ExprKind::Terminal(terminal) => Some(terminal.spelled().to_lowercase()),
        ExprKind::Call(call) if call.macro_arguments.is_empty() => {
            Some(spelled(grammar.callee_name(&call.callee)).to_lowercase())
        }
        _ => None,
    };
    let sequence = |alternative: &Alternative| -> Option<String> {
        let words: Vec<String> = alternative
            .items
            .iter()
            .map(|item| word(&item.expr))
            .collect::<Option<_>>()?;
        Some(words.join("_")).filter(|name| !name.is_empty())
    };
    let content = match &expr.kind {
        ExprKind::Group { alternatives, .. } => alternatives
            .iter()
            .map(sequence)
            .collect::<Option<Vec<_>>>()
            .map(|names| names.join("_or_")),
        _ => word(expr),
    };
    let role = binding
        .map(|binding| binding.text.as_str())
        .filter(|name| code::is_identifier(name))
        .unwrap_or("part");
    let owner: String = spelled(owner)
        .to_lowercase()
        .chars()
        .take(LONGEST)
        .collect();
    content
        .filter(|name| (1..=LONGEST).contains(&name.len()))
        .unwrap_or_else(|| format!("{owner}_{}", spelled(role)))
}

/// Visits each item of `alternatives` with the variables visible to it, but does not enter groups.
pub fn each_item_in_scope(
    alternatives: &mut [Alternative],
    scope: &Scope,
    visit: &mut impl FnMut(&mut Item, &Scope),
) {
    for alternative in alternatives {
        let mut scope = scope.clone();
        for item in &mut alternative.items {
            visit(item, &scope);
            scope.pass(item);
        }
    }
}

/// Rewrites the alternatives of each rule. The rules that `rewrite` adds follow that rule, and are
/// rewritten in turn.
pub fn rewrite_rules(
    grammar: &mut Grammar,
    mut rewrite: impl FnMut(RuleId, &mut Vec<Alternative>, &mut Grammar),
) {
    let original_count = grammar.rules.len();
    let mut order = Vec::new();
    let mut todo: Vec<RuleId> = grammar.rules.indices().rev().collect();
    while let Some(id) = todo.pop() {
        let first_new = grammar.rules.len();
        let mut alternatives = std::mem::take(&mut grammar.rules[id].alternatives);
        rewrite(id, &mut alternatives, grammar);
        grammar.rules[id].alternatives = alternatives;
        order.push(id);
        for made in (first_new..grammar.rules.len()).rev().map(RuleId::new) {
            grammar.rules[made].module = grammar.rules[id].module.clone();
            grammar.rules[made].type_arguments = grammar.rules[id].type_arguments.clone();
            todo.push(made);
        }
    }
    if order.len() > original_count {
        grammar.reorder(&order);
    }
}

/// Lifts each group for which `wanted` holds, given the outer variables that it reads.
pub fn lift_groups(grammar: &mut Grammar, wanted: fn(&[String]) -> bool) {
    let mut names = Names::of_rules(grammar);
    rewrite_rules(grammar, |owner, alternatives, grammar| {
        let scope = Scope::of(&grammar.rules[owner], grammar.language);
        GroupLifter {
            grammar,
            names: &mut names,
            owner,
            wanted,
        }
        .alternatives(alternatives, &scope);
    });
}

struct GroupLifter<'a> {
    grammar: &'a mut Grammar,
    names: &'a mut Names,
    owner: RuleId,
    wanted: fn(&[String]) -> bool,
}

impl GroupLifter<'_> {
    fn alternatives(&mut self, alternatives: &mut [Alternative], scope: &Scope) {
        each_item_in_scope(alternatives, scope, &mut |item, scope| {
            self.item(item, scope)
        });
    }

    fn item(&mut self, item: &mut Item, scope: &Scope) {
        item.expr = item.expr.take().without_parentheses();
        if !matches!(item.expr.kind, ExprKind::Group { .. }) {
            return;
        }
        let read = scope.read_by(&item.expr);
        if (self.wanted)(&read) {
            let owner = &self.grammar.name(self.owner).text;
            let name = self.names.fresh(&descriptive_name(
                &item.expr,
                owner,
                item.binding.as_ref(),
                self.grammar,
            ));
            lift(&mut item.expr, name, &read, self.grammar);
        } else if let ExprKind::Group { alternatives, .. } = &mut item.expr.kind {
            self.alternatives(alternatives, scope);
        }
    }
}

pub fn tuple(names: &[String]) -> String {
    match names {
        [only] => only.clone(),
        _ => format!("({})", names.join(", ")),
    }
}

/// Gives an alternative without an action an explicit one, which yields the same value.
pub fn spell_out_value(alternative: &mut Alternative, outer: &Scope, language: Language) {
    let span = alternative.span;
    let bound = alternative
        .items
        .iter()
        .filter_map(|item| item.binding.as_ref())
        .flat_map(|binding| code::bound_names(&binding.text, language));
    let mut names = Names::reserving(bound.chain(outer.names().iter().map(String::as_str)));
    // The Rust parser has a variable `yard_value` of its own.
    let stem = if language == Language::Rust {
        "yard_item"
    } else {
        "value"
    };
    let kept = alternative.items.iter_mut().filter(|item| !item.omitted);
    let values: Vec<String> = kept
        .map(|item| {
            item.binding
                .get_or_insert_with(|| Text::new(names.fresh(stem), span))
                .text
                .clone()
        })
        .collect();
    alternative.action = Some(Action::Code(Code::new(tuple(&values), span, language)));
}
