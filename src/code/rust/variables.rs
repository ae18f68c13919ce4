//! The free variables of Rust code, by Rust's own rules of scope.

use crate::code::names::formatted_names;
use crate::code::{Facts, Usage};
use proc_macro2::{Spacing, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, UnOp};

const LOOKED_AT: Usage = Usage {
    is_taken: false,
    is_written: false,
    is_receiver: false,
};
/// Paths that begin so lead to nothing that holds the user's state.
const STANDARD: &[&str] = &[
    "std", "Box", "String", "Vec", "f32", "f64", "i32", "i64", "u8", "u32", "u64", "usize",
];

const TAKEN: Usage = Usage {
    is_taken: true,
    ..LOOKED_AT
};
const WRITTEN: Usage = Usage {
    is_written: true,
    ..LOOKED_AT
};
const RECEIVER: Usage = Usage {
    is_receiver: true,
    ..LOOKED_AT
};

pub fn of_block(block: &syn::Block) -> Facts {
    let mut finder = Finder::default();
    finder.visit_block(block);
    if finder.has_ref_mut {
        for usage in finder.facts.variables.values_mut() {
            usage.is_written = true;
        }
    }
    finder.facts
}

#[derive(Default)]
struct Finder {
    facts: Facts,
    /// The code's own variables that are in scope, the innermost last.
    declared: Vec<String>,
    /// A `ref mut` pattern may write to whatever it is matched against.
    has_ref_mut: bool,
}

impl Finder {
    fn found(&mut self, name: &str, usage: Usage) {
        if !self.declared.iter().any(|declared| declared == name) {
            self.facts.add(name, usage);
        }
    }

    /// Forgets afterwards the variables that `visit` declares.
    fn in_scope(&mut self, visit: impl FnOnce(&mut Finder)) {
        let outer = self.declared.len();
        visit(self);
        self.declared.truncate(outer);
    }

    /// Visits an expression that is used as a place. The variable at its root, `x` in `(*x).a[i]`,
    /// gets `usage`.
    fn place(&mut self, expr: &Expr, usage: Usage) {
        let of_part = Usage {
            is_taken: false,
            ..usage
        };
        match expr {
            Expr::Path(path) => {
                if let (None, Some(name)) = (&path.qself, path.path.get_ident()) {
                    self.found(&name.unraw().to_string(), usage);
                } else {
                    let first = path.path.segments.first();
                    self.facts.names_items |=
                        !first.is_some_and(|first| STANDARD.iter().any(|name| first.ident == name));
                }
            }
            Expr::Paren(inner) => self.place(&inner.expr, usage),
            Expr::Field(field) => self.place(&field.base, of_part),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => {
                self.place(&unary.expr, of_part)
            }
            Expr::Index(index) => {
                self.place(&index.expr, of_part);
                self.visit_expr(&index.index);
            }
            // `(a, b) = …` assigns to each.
            Expr::Tuple(syn::ExprTuple { elems, .. })
            | Expr::Array(syn::ExprArray { elems, .. })
                if usage.is_written =>
            {
                for element in elems {
                    self.place(
                        element,
                        Usage {
                            is_taken: true,
                            ..usage
                        },
                    );
                }
            }
            other => self.visit_expr(other),
        }
    }

    /// A macro's arguments have no known syntax, so each word is judged by its neighbours.
    fn tokens(&mut self, stream: TokenStream) {
        let tokens: Vec<TokenTree> = stream.into_iter().collect();
        for (at, token) in tokens.iter().enumerate() {
            match token {
                TokenTree::Group(group) => self.tokens(group.stream()),
                TokenTree::Ident(word) => {
                    self.word(&word.unraw().to_string(), &tokens[..at], &tokens[at + 1..])
                }
                TokenTree::Literal(literal) => {
                    if let syn::Lit::Str(string) = syn::Lit::new(literal.clone()) {
                        for name in formatted_names(&string.value()) {
                            self.found(name, LOOKED_AT);
                        }
                    }
                }
                TokenTree::Punct(_) => {}
            }
        }
    }

    fn word(&mut self, word: &str, before: &[TokenTree], after: &[TokenTree]) {
        self.facts.returns |= word == "return";
        let is_member = match before {
            [.., first, second] if is_punctuation(first, ".") && is_punctuation(second, ".") => {
                false
            }
            [.., last] => is_punctuation(last, "."),
            [] => false,
        };
        if is_member {
            return;
        }
        let is_lent = before.last().is_some_and(|last| is_punctuation(last, "&*"));
        let is_lent_for_change =
            matches!(before.last(), Some(TokenTree::Ident(last)) if last == "mut");
        let has_part = match after.first() {
            Some(TokenTree::Group(group)) => group.delimiter() == proc_macro2::Delimiter::Bracket,
            Some(next) => is_punctuation(next, "."),
            None => false,
        };
        let usage = Usage {
            is_taken: !is_lent && !is_lent_for_change && !has_part,
            is_written: is_lent_for_change || opens_with_assignment(after),
            // `write!(out, …)` calls a method of `out`.
            is_receiver: true,
        };
        self.found(word, usage);
    }
}

fn is_punctuation(token: &TokenTree, marks: &str) -> bool {
    matches!(token, TokenTree::Punct(mark) if marks.contains(mark.as_char()))
}

fn opens_with_assignment(tokens: &[TokenTree]) -> bool {
    let mut operator = String::new();
    for token in tokens {
        let TokenTree::Punct(mark) = token else { break };
        operator.push(mark.as_char());
        if mark.spacing() == Spacing::Alone {
            break;
        }
    }
    operator.contains('=') && !["==", "!=", "<=", ">=", "=>", "..="].contains(&operator.as_str())
}

fn assigns(operator: &BinOp) -> bool {
    use BinOp::*;
    matches!(
        operator,
        AddAssign(_)
            | SubAssign(_)
            | MulAssign(_)
            | DivAssign(_)
            | RemAssign(_)
            | BitXorAssign(_)
            | BitAndAssign(_)
            | BitOrAssign(_)
            | ShlAssign(_)
            | ShrAssign(_)
    )
}

impl Visit<'_> for Finder {
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Path(_) | Expr::Field(_) | Expr::Index(_) => self.place(expr, TAKEN),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => self.place(expr, TAKEN),
            Expr::Reference(reference) if reference.mutability.is_some() => {
                self.place(&reference.expr, WRITTEN)
            }
            Expr::Reference(reference) => self.place(&reference.expr, LOOKED_AT),
            Expr::RawAddr(address) => self.place(&address.expr, WRITTEN),
            Expr::Assign(assignment) => {
                self.place(&assignment.left, WRITTEN);
                self.visit_expr(&assignment.right);
            }
            Expr::Binary(binary) if assigns(&binary.op) => {
                self.place(&binary.left, WRITTEN);
                self.visit_expr(&binary.right);
            }
            Expr::MethodCall(call) => {
                self.place(&call.receiver, RECEIVER);
                for argument in &call.args {
                    self.visit_expr(argument);
                }
            }
            Expr::Call(call) => {
                self.place(
                    &call.func,
                    Usage {
                        is_taken: true,
                        ..RECEIVER
                    },
                );
                for argument in &call.args {
                    self.visit_expr(argument);
                }
            }
            Expr::Let(test) => {
                self.visit_expr(&test.expr);
                self.visit_pat(&test.pat);
            }
            Expr::If(choice) => {
                self.in_scope(|finder| {
                    finder.visit_expr(&choice.cond);
                    finder.visit_block(&choice.then_branch);
                });
                if let Some((_, otherwise)) = &choice.else_branch {
                    self.visit_expr(otherwise);
                }
            }
            Expr::ForLoop(repetition) => {
                self.visit_expr(&repetition.expr);
                self.in_scope(|finder| {
                    finder.visit_pat(&repetition.pat);
                    finder.visit_block(&repetition.body);
                });
            }
            Expr::While(_) | Expr::Closure(_) => {
                self.in_scope(|finder| visit::visit_expr(finder, expr))
            }
            Expr::Return(_) => {
                self.facts.returns = true;
                visit::visit_expr(self, expr);
            }
            Expr::Verbatim(tokens) => self.tokens(tokens.clone()),
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_block(&mut self, block: &syn::Block) {
        self.in_scope(|finder| visit::visit_block(finder, block));
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.in_scope(|finder| visit::visit_arm(finder, arm));
    }

    /// The value is read before the pattern hides anything, as in `let x = x + 1`.
    fn visit_local(&mut self, local: &syn::Local) {
        if let Some(value) = &local.init {
            self.visit_local_init(value);
        }
        self.visit_pat(&local.pat);
    }

    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        self.declared.push(pattern.ident.unraw().to_string());
        self.has_ref_mut |= pattern.by_ref.is_some() && pattern.mutability.is_some();
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.facts.names_items |= !["format", "vec"]
            .iter()
            .any(|name| call.path.is_ident(name));
        self.tokens(call.tokens.clone());
    }

    /// An item sees no variable around it, unless it is a macro.
    fn visit_item(&mut self, item: &syn::Item) {
        if let syn::Item::Macro(definition) = item {
            self.visit_macro(&definition.mac);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::rust::facts;

    fn names(code: &str) -> String {
        facts(code).unwrap().names().collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn own_variables_fields_and_plain_strings_are_not_read() {
        assert_eq!(
            names(r#"let a = a + 1; let b = 2; P { x: b, y }.z + "{c}".len()"#),
            "a y"
        );
        assert_eq!(
            names("if let Some(a) = b { a } else { c(|d| d + e) }"),
            "b c e"
        );
        assert_eq!(
            names("for a in b { a; } match c { d if d > e => f, _ => d }"),
            "b c e f d"
        );
        assert_eq!(names("fn f(a: u8) -> u8 { a + b } r#type"), "type");
    }

    #[test]
    fn macros_read_their_words_and_format_strings() {
        assert_eq!(
            names(r#"let a = 1; format!("{a}{b:>c$}{}", d.e, 0..f)"#),
            "b c d f"
        );
    }

    #[test]
    fn tells_how_a_variable_is_used() {
        let found = facts("a.x[b] += 1; c.push(&d); f(&mut *e); vec![g, &h, { i += 1 }]").unwrap();
        assert_eq!(
            ["a", "b", "c", "d", "e"].map(|name| found.usage(name)),
            [WRITTEN, TAKEN, RECEIVER, LOOKED_AT, WRITTEN]
        );
        assert!(found.usage("g").is_taken && !found.usage("h").is_taken);
        assert!(found.usage("i").is_written && !found.usage("g").is_written);
        assert!(!found.returns && facts("return 1").unwrap().returns);
    }
}
