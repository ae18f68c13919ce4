//! Finds which bindings are visible at each place of a rule, and which of them an expression reads.

use super::{Alternative, Call, Expr, ExprKind, Item, Language, Rule, Text};
use crate::code;

/// The variables visible at one place of a rule, from left to right.
#[derive(Clone)]
pub struct Scope {
    language: Language,
    names: Vec<String>,
}

impl Scope {
    /// What is visible at the beginning of a rule: its inherited attributes.
    pub fn of(rule: &Rule, language: Language) -> Scope {
        let mut scope = Scope {
            language,
            names: Vec::new(),
        };
        for attribute in rule.attributes.iter() {
            scope.bind(&attribute.pattern);
        }
        scope
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Moves past an item, which makes its binding visible.
    pub fn pass(&mut self, item: &Item) {
        if let Some(pattern) = &item.binding {
            self.bind(pattern);
        }
    }

    fn bind(&mut self, pattern: &Text) {
        for name in code::bound_names(&pattern.text, self.language) {
            self.names.retain(|earlier| earlier != name);
            self.names.push(name.to_owned());
        }
    }

    /// The visible variables that the code inside `expr` reads.
    pub fn read_by(&self, expr: &Expr) -> Vec<String> {
        if self.names.is_empty() {
            return Vec::new();
        }
        let mut free = Vec::new();
        free_in_expr(expr, self.language, &mut free);
        self.names
            .iter()
            .filter(|name| free.contains(&name.as_str()))
            .cloned()
            .collect()
    }
}

fn free_in_expr<'a>(expr: &'a Expr, language: Language, free: &mut Vec<&'a str>) {
    match &expr.kind {
        ExprKind::Terminal(_) => {}
        ExprKind::Call(Call {
            macro_arguments: inner,
            ..
        })
        | ExprKind::Permutation(inner) => {
            for expr in inner.iter() {
                free_in_expr(expr, language, free);
            }
            free.extend(
                expr.arguments()
                    .iter()
                    .flat_map(|argument| argument.facts().names()),
            );
        }
        ExprKind::Repeat(inner, _) => free_in_expr(inner, language, free),
        ExprKind::Separated {
            item, separator, ..
        } => {
            free_in_expr(item, language, free);
            free_in_expr(separator, language, free);
        }
        ExprKind::Group { alternatives, .. } => {
            free.extend(
                alternatives
                    .iter()
                    .flat_map(|alternative| free_names(alternative, language)),
            );
        }
    }
}

/// The names that an alternative's code reads and that the alternative does not bind itself.
pub fn free_names(alternative: &Alternative, language: Language) -> Vec<&str> {
    walk_backwards(alternative, language, |_| {})
}

/// For each item, whether code to its right reads its binding.
pub fn read_bindings(alternative: &Alternative, language: Language) -> Vec<bool> {
    let mut read = vec![false; alternative.items.len()];
    walk_backwards(alternative, language, |position| read[position] = true);
    read
}

fn walk_backwards(
    alternative: &Alternative,
    language: Language,
    mut is_read: impl FnMut(usize),
) -> Vec<&str> {
    let mut free = alternative
        .code()
        .map_or(Vec::new(), |action| action.facts().names().collect());
    for (position, item) in alternative.items.iter().enumerate().rev() {
        free.extend(
            item.predicate
                .iter()
                .flat_map(|predicate| predicate.facts().names()),
        );
        if let Some(binding) = &item.binding {
            let bound = code::bound_names(&binding.text, language);
            let before = free.len();
            free.retain(|name| !bound.contains(name));
            if free.len() < before {
                is_read(position);
            }
        }
        free_in_expr(&item.expr, language, &mut free);
    }
    free
}
