//! Warns of bindings that nothing reads, and of code that reads a binding before it is made.

use crate::code;
use crate::diagnostic::Diagnostic;
use crate::grammar::scope::Scope;
use crate::grammar::{Alternative, Expr, ExprKind, Grammar, Language, Text};
use crate::source::Span;

pub fn lints(grammar: &Grammar) -> Vec<Diagnostic> {
    // Without code, bindings name the fields of trees. Bison's own actions refer to them in another
    // way.
    if !grammar.computes_values() || grammar.bison.is_some() {
        return Vec::new();
    }
    let outside = grammar.header.iter().chain(&grammar.footer);
    let global = outside
        .flat_map(|text| code::mentioned_names(&text.text, grammar.language))
        .collect();
    let mut linter = Linter {
        language: grammar.language,
        global,
        lints: Vec::new(),
    };
    for rule in &grammar.rules {
        let scope = Scope::of(rule, grammar.language);
        for alternative in rule.alternatives.iter() {
            linter.alternative(alternative, &scope, &[]);
        }
    }
    linter.lints
}

struct Linter<'a> {
    language: Language,
    /// What the header and the footer name, and so may define.
    global: Vec<&'a str>,
    lints: Vec<Diagnostic>,
}

impl Linter<'_> {
    /// `later` are the bindings that the enclosing alternatives have yet to make.
    fn alternative(&mut self, alternative: &Alternative, outer: &Scope, later: &[&Text]) {
        let mut scope = outer.clone();
        let is_read = crate::grammar::scope::read_bindings(alternative, self.language);
        let from = |position: usize| {
            let own = alternative.items[position..]
                .iter()
                .filter_map(|item| item.binding.as_ref());
            own.chain(later.iter().copied()).collect::<Vec<&Text>>()
        };
        for (position, item) in alternative.items.iter().enumerate() {
            self.expr(&item.expr, &scope, &from(position));
            scope.pass(item);
            if let Some(predicate) = &item.predicate {
                self.code(predicate, &scope, &from(position + 1));
            }
            let is_replaced = |binding: &Text| {
                alternative
                    .expansion()
                    .is_some_and(|each| each.text.text.contains(&format!("${}", binding.text)))
            };
            let binding = item
                .binding
                .as_ref()
                .filter(|binding| !is_read[position] && !is_replaced(binding));
            let is_meant = |binding: &&Text| {
                code::bound_names(&binding.text, self.language)
                    .iter()
                    .any(|name| !name.starts_with('_'))
            };
            self.lints.extend(binding.filter(is_meant).map(|binding| {
                let warning = Diagnostic::warning(format!(
                    "`{}` is bound, but nothing reads it",
                    binding.text
                ))
                .code("unused-binding");
                warning
                    .at(binding.span)
                    .help("remove the binding, or begin its name with `_`")
            }));
        }
        if let Some(action) = alternative.code() {
            self.code(action, &scope, later);
        }
    }

    fn expr(&mut self, expr: &Expr, scope: &Scope, later: &[&Text]) {
        for argument in expr.arguments().iter() {
            self.code(argument, scope, later);
        }
        match &expr.kind {
            ExprKind::Terminal(_) => {}
            ExprKind::Call(crate::grammar::Call {
                macro_arguments: inner,
                ..
            })
            | ExprKind::Permutation(inner) => {
                for expr in inner.iter() {
                    self.expr(expr, scope, later);
                }
            }
            ExprKind::Repeat(inner, _) => self.expr(inner, scope, later),
            ExprKind::Separated {
                item, separator, ..
            } => {
                self.expr(item, scope, later);
                self.expr(separator, scope, later);
            }
            ExprKind::Group { alternatives, .. } => {
                for each in alternatives.iter() {
                    self.alternative(each, scope, later);
                }
            }
        }
    }

    fn code(&mut self, text: &Text, scope: &Scope, later: &[&Text]) {
        let pieces = code::significant(&text.text, self.language);
        let mut names = code::mentioned_names(&text.text, self.language);
        names.retain(|name| {
            !scope.names().iter().any(|known| known == name) && !self.global.contains(name)
        });
        for name in names.into_iter().collect::<indexmap::IndexSet<_>>() {
            let binding = later
                .iter()
                .find(|binding| code::bound_names(&binding.text, self.language).contains(&name));
            let (Some(binding), Some(at)) =
                (binding, pieces.iter().position(|piece| piece.text == name))
            else {
                continue;
            };
            let is_declared_here = at > 0
                && (["let", "mut", "fun", "for", "|"].contains(&pieces[at - 1].text)
                    || self.language.is_c()
                        && pieces[at - 1].kind == code::Kind::Word
                        && pieces[at - 1].text != "return");
            if !is_declared_here {
                let start = text.span.start + pieces[at].start;
                let is_verbatim = text.span.range().len() == text.text.len();
                let place = if is_verbatim {
                    Span::new(text.span.file, start..start + name.len())
                } else {
                    text.span
                };
                let warning =
                    Diagnostic::warning(format!("`{name}` is used to the left of its binding"))
                        .code("binding-used-early");
                self.lints.push(
                    warning
                        .at(place)
                        .label(binding.span, "bound here")
                        .help("a binding is visible only to its right"),
                );
            }
        }
    }
}
