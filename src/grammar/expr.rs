//! The right-hand side of a rule whose names are resolved.

use super::{BisonAnnotations, Build, Expansion, Marks, Repeat, RuleId, Terminal, Text};
use crate::code::Code;
use crate::source::Span;

#[derive(Clone, Debug, Default)]
pub struct Alternative {
    pub items: Vec<Item>,
    pub action: Option<Action>,
    /// The token named by `%prec`.
    pub precedence: Option<(Terminal, Span)>,
    /// Directives for Bison alone, such as `%dprec`.
    pub bison: Option<BisonAnnotations>,
    pub marks: Marks,
    /// Whether it starts another definition of a rule that was defined earlier, as Yacc allows.
    pub reopens: bool,
    /// Whether it consists of a separator and an item of a list. That item must have the same type
    /// as the list's first.
    pub is_list_entry: bool,
    /// Set where lowering has split a group by the levels of its operators: the name of the rule
    /// that had this alternative before, and its position there. Copies of one alternative share it.
    pub split_from: Option<(String, usize)>,
    pub span: Span,
    /// Comment lines above the alternative, and the comment at its end.
    pub comments: Vec<String>,
    pub remark: Option<String>,
}

#[derive(Clone, Debug)]
pub enum Action {
    Code(Code),
    Build(Build),
    Expand(Expansion),
}

#[derive(Clone, Debug)]
pub struct Item {
    /// A name or a pattern.
    pub binding: Option<Text>,
    /// Whether the binding is written `+=`, as ANTLR does for one of several with its name.
    pub collects: bool,
    /// Marked `-`: left out of the value of an alternative that has no action.
    pub omitted: bool,
    pub field: Field,
    pub expr: Expr,
    pub predicate: Option<Code>,
}

/// The field of a syntax tree's node that holds an item. Passes rename, add and drop bindings, but
/// keep this.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Field {
    /// The item has the field of the group or the list around it, if there is one.
    Inherited,
    Without,
    Named(String),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Terminal(Terminal),
    Call(Call),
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
    /// An optional member is a `Repeat::Optional`.
    Permutation(Vec<Expr>),
}

/// A use of a rule, a macro rule or a macro parameter.
#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    pub macro_arguments: Vec<Expr>,
    /// Values for the inherited attributes.
    pub arguments: Vec<Code>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Rule(RuleId),
    /// A parameter of the macro rule that the call stands in.
    Parameter(String),
}

/// At which of its ends an alternative has its own rule as an operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fixity {
    Primary,
    Prefix,
    Suffix,
    Binary,
}

impl Alternative {
    pub fn fixity(&self, rule: RuleId) -> Fixity {
        let [first, .., last] = &self.items[..] else {
            return Fixity::Primary;
        };
        match [first, last].map(|item| item.expr.rule() == Some(rule)) {
            [true, true] => Fixity::Binary,
            [true, false] => Fixity::Suffix,
            [false, true] => Fixity::Prefix,
            [false, false] => Fixity::Primary,
        }
    }

    pub fn of(exprs: impl IntoIterator<Item = Expr>, span: Span) -> Alternative {
        Alternative {
            items: exprs.into_iter().map(Item::plain).collect(),
            span,
            ..Alternative::default()
        }
    }

    pub fn building(
        build: Build,
        exprs: impl IntoIterator<Item = Expr>,
        span: Span,
    ) -> Alternative {
        Alternative {
            action: Some(Action::Build(build)),
            ..Alternative::of(exprs, span)
        }
    }

    /// Puts a predicate after the last item. If there is no item, or the last one already has a
    /// predicate, an empty item is added for it.
    pub fn add_predicate(&mut self, predicate: Code) {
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

    pub fn code(&self) -> Option<&Code> {
        match &self.action {
            Some(Action::Code(code)) => Some(code),
            _ => None,
        }
    }

    pub fn expansion(&self) -> Option<&Expansion> {
        match &self.action {
            Some(Action::Expand(expansion)) => Some(expansion),
            _ => None,
        }
    }

    pub fn build(&self) -> Option<&Build> {
        match &self.action {
            Some(Action::Build(build)) => Some(build),
            _ => None,
        }
    }

    /// Whether its items go unchanged into a list, an option or the slots of a permutation.
    pub fn feeds_a_helper(&self) -> bool {
        self.build().is_some() || self.is_list_entry
    }

    /// The positions of the items that make up the value when there is no action.
    pub fn kept(&self) -> impl Iterator<Item = usize> + '_ {
        self.items
            .iter()
            .enumerate()
            .filter(|(_, item)| !item.omitted)
            .map(|(position, _)| position)
    }
}

impl Item {
    pub fn plain(expr: Expr) -> Item {
        Item {
            binding: None,
            collects: false,
            omitted: false,
            field: Field::Inherited,
            expr,
            predicate: None,
        }
    }
}

impl Expr {
    pub fn call(rule: RuleId, macro_arguments: Vec<Expr>, span: Span) -> Expr {
        let call = Call {
            callee: Callee::Rule(rule),
            macro_arguments,
            arguments: Vec::new(),
        };
        Expr {
            kind: ExprKind::Call(call),
            span,
        }
    }

    pub fn parameter(name: impl Into<String>, span: Span) -> Expr {
        let call = Call {
            callee: Callee::Parameter(name.into()),
            macro_arguments: Vec::new(),
            arguments: Vec::new(),
        };
        Expr {
            kind: ExprKind::Call(call),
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

    /// Moves the expression out and leaves an empty group.
    pub fn take(&mut self) -> Expr {
        std::mem::replace(self, Expr::group(Vec::new(), self.span))
    }

    /// Removes any parentheses that have no effect on the expression.
    pub fn without_parentheses(mut self) -> Expr {
        if let ExprKind::Group {
            alternatives,
            result_type: None,
        } = &mut self.kind
        {
            if let [Alternative {
                items,
                action: None,
                precedence: None,
                bison: None,
                ..
            }] = &mut alternatives[..]
            {
                if let [Item {
                    binding: None,
                    omitted: false,
                    predicate: None,
                    expr,
                    ..
                }] = &mut items[..]
                {
                    return expr.take().without_parentheses();
                }
            }
        }
        self
    }

    pub fn as_call(&self) -> Option<&Call> {
        match &self.kind {
            ExprKind::Call(call) => Some(call),
            _ => None,
        }
    }

    /// The rule that this expression calls.
    pub fn rule(&self) -> Option<RuleId> {
        match self.as_call()?.callee {
            Callee::Rule(rule) => Some(rule),
            Callee::Parameter(_) => None,
        }
    }

    /// The parameter that this expression calls.
    pub fn parameter_name(&self) -> Option<&str> {
        match &self.as_call()?.callee {
            Callee::Rule(_) => None,
            Callee::Parameter(name) => Some(name),
        }
    }

    pub fn arguments(&self) -> &[Code] {
        self.as_call().map_or(&[], |call| &call.arguments)
    }

    /// Visits this expression and then those inside it.
    pub fn each<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        match &self.kind {
            ExprKind::Terminal(_) => {}
            ExprKind::Call(Call {
                macro_arguments: inner,
                ..
            })
            | ExprKind::Permutation(inner) => {
                for expr in inner.iter() {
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

    /// Visits the expressions inside this one and then itself.
    pub fn each_mut(&mut self, visit: &mut impl FnMut(&mut Expr)) {
        match &mut self.kind {
            ExprKind::Terminal(_) => {}
            ExprKind::Call(Call {
                macro_arguments: inner,
                ..
            })
            | ExprKind::Permutation(inner) => {
                for expr in inner.iter_mut() {
                    expr.each_mut(visit);
                }
            }
            ExprKind::Group { alternatives, .. } => {
                let items = alternatives
                    .iter_mut()
                    .flat_map(|alternative| &mut alternative.items);
                for item in items {
                    item.expr.each_mut(visit);
                }
            }
            ExprKind::Repeat(inner, _) => inner.each_mut(visit),
            ExprKind::Separated {
                item, separator, ..
            } => {
                item.each_mut(visit);
                separator.each_mut(visit);
            }
        }
        visit(self);
    }
}
