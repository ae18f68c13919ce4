//! The right-hand side of a rule, as it was written.

use super::{BisonAnnotations, Build, Expansion, Marks, Repeat, Terminal};
use crate::source::{Span, Text};

#[derive(Clone, Debug, Default)]
pub struct Alternative {
    pub items: Vec<Item>,
    pub action: Option<Action>,
    /// The token named by `%prec`.
    pub precedence: Option<(Terminal, Span)>,
    /// Directives for Bison alone, such as `%dprec`.
    pub bison: Option<BisonAnnotations>,
    pub marks: Marks,
    pub span: Span,
    /// Comment lines above the alternative, and the comment at its end.
    pub comments: Vec<String>,
    pub remark: Option<String>,
}

#[derive(Clone, Debug)]
pub enum Action {
    Code(Text),
    Build(Build),
    Expand(Expansion),
}

#[derive(Clone, Debug)]
pub struct Item {
    /// A name or a pattern.
    pub binding: Option<Text>,
    /// Whether the binding is written `+=`, as ANTLR does for one of several with its name.
    pub collects: bool,
    /// Marked `-`.
    pub omitted: bool,
    pub expr: Expr,
    pub predicate: Option<Text>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// A literal, or a name that the format marks as a token's.
    Terminal(Terminal),
    Reference(Reference),
    Group {
        alternatives: Vec<Alternative>,
        result_type: Option<Text>,
    },
    Repeat(Box<Expr>, Repeat),
    /// `item+ %sep separator`, or with `*`.
    Separated {
        item: Box<Expr>,
        separator: Box<Expr>,
        may_be_empty: bool,
    },
    Permutation(Vec<Expr>),
}

/// `@Module.name<<a b>>[x, y]`, where the name may be a token's, a rule's or a parameter's.
#[derive(Clone, Debug, Default)]
pub struct Reference {
    pub module: Option<String>,
    pub name: String,
    pub macro_arguments: Vec<Expr>,
    /// The text in the brackets, read as arguments for inherited attributes.
    pub arguments: Vec<Text>,
    /// The same text read as the bounds of a repetition, if it can be.
    pub bounds: Option<Repeat>,
}

impl Alternative {
    pub fn of(exprs: impl IntoIterator<Item = Expr>, span: Span) -> Alternative {
        Alternative {
            items: exprs.into_iter().map(Item::plain).collect(),
            span,
            ..Alternative::default()
        }
    }

    /// Puts a predicate after the last item. If there is no item, or the last one already has a
    /// predicate, an empty item is added for it.
    pub fn add_predicate(&mut self, predicate: Text) {
        match self.items.last_mut() {
            Some(item) if item.predicate.is_none() => item.predicate = Some(predicate),
            _ => {
                let nothing =
                    Expr::group(vec![Alternative::of([], predicate.span)], predicate.span);
                self.items.push(Item {
                    omitted: true,
                    predicate: Some(predicate),
                    ..Item::plain(nothing)
                });
            }
        }
    }

    /// The expression, if the alternative is only that.
    pub fn sole_expr(&self) -> Option<&Expr> {
        let [Item {
            binding: None,
            omitted: false,
            predicate: None,
            expr,
            ..
        }] = &self.items[..]
        else {
            return None;
        };
        (self.action.is_none() && self.precedence.is_none() && self.bison.is_none()).then_some(expr)
    }
}

impl Item {
    pub fn guard(guard: super::Guard, span: Span) -> Item {
        Item {
            omitted: true,
            ..Item::plain(Expr::terminal(Terminal::Guard(guard.into()), span))
        }
    }

    pub fn plain(expr: Expr) -> Item {
        Item {
            binding: None,
            collects: false,
            omitted: false,
            expr,
            predicate: None,
        }
    }
}

impl Expr {
    pub fn named(name: impl Into<String>, macro_arguments: Vec<Expr>, span: Span) -> Expr {
        let reference = Reference {
            name: name.into(),
            macro_arguments,
            ..Reference::default()
        };
        Expr {
            kind: ExprKind::Reference(reference),
            span,
        }
    }

    pub fn terminal(terminal: Terminal, span: Span) -> Expr {
        Expr {
            kind: ExprKind::Terminal(terminal),
            span,
        }
    }

    pub fn group(alternatives: Vec<Alternative>, span: Span) -> Expr {
        Expr {
            kind: ExprKind::Group {
                alternatives,
                result_type: None,
            },
            span,
        }
    }

    pub fn repeated(self, repeat: Repeat, span: Span) -> Expr {
        Expr {
            kind: ExprKind::Repeat(Box::new(self), repeat),
            span,
        }
    }

    /// The same repetition, taking as little as it can.
    pub fn lazy(mut self) -> Expr {
        if let ExprKind::Repeat(_, repeat) = &mut self.kind {
            *repeat = repeat.lazy();
        }
        self
    }

    /// Removes any parentheses that have no effect on the expression.
    pub fn without_parentheses(mut self) -> Expr {
        match &mut self.kind {
            ExprKind::Group {
                alternatives,
                result_type: None,
            } if alternatives.len() == 1 && alternatives[0].sole_expr().is_some() => {
                alternatives[0].items.remove(0).expr.without_parentheses()
            }
            _ => self,
        }
    }

    pub fn name(&self) -> Option<&str> {
        match &self.kind {
            ExprKind::Reference(reference) => Some(&reference.name),
            _ => None,
        }
    }

    /// Visits this expression and then those inside it.
    pub fn each<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        match &self.kind {
            ExprKind::Terminal(_) => {}
            ExprKind::Reference(Reference {
                macro_arguments: inner,
                ..
            })
            | ExprKind::Permutation(inner) => {
                for expr in inner {
                    expr.each(visit);
                }
            }
            ExprKind::Group { alternatives, .. } => {
                for item in alternatives
                    .iter()
                    .flat_map(|alternative| &alternative.items)
                {
                    item.expr.each(visit);
                }
            }
            ExprKind::Repeat(inner, _) => inner.each(visit),
            ExprKind::Separated {
                item, separator, ..
            } => {
                item.each(visit);
                separator.each(visit);
            }
        }
    }
}
