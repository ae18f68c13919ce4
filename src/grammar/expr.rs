//! The right-hand side of a rule.

use super::Text;
use crate::source::Span;

#[derive(Clone, Debug, Default)]
pub struct Alternative {
    pub items: Vec<Item>,
    pub action: Option<Action>,
    /// The token named by `%prec`.
    pub precedence: Option<(Terminal, Span)>,
    /// Directives for Bison alone, such as `%dprec`.
    pub bison: Option<Text>,
    /// Whether it begins a further piece of a rule that was defined earlier.
    pub reopens: bool,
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

/// The replacement that makes an alternative a syntax macro.
#[derive(Clone, Debug)]
pub struct Expansion {
    /// The rule that the text is parsed as.
    pub rule: Text,
    pub text: Text,
}

/// How a helper rule makes the value of the construct that it replaces, in any action language.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Build {
    EmptyList,
    Singleton,
    /// The first item, a list, with the second added.
    Push,
    /// The only item, a list.
    SameList,
    Absent,
    Present,
    /// This many empty slots, one for each item of a permutation.
    Slots(usize),
    /// The first item's slots with the second item put in this one.
    Fill {
        slot: usize,
        width: usize,
    },
    /// The tuple of the only item's slots, given for each whether it is certainly filled.
    Unpack(Vec<bool>),
}

impl Build {
    pub fn item_count(&self) -> usize {
        match self {
            Build::EmptyList | Build::Absent | Build::Slots(_) => 0,
            Build::Singleton | Build::SameList | Build::Present | Build::Unpack(_) => 1,
            Build::Push | Build::Fill { .. } => 2,
        }
    }

    /// Whether the first item is the value so far, of the same type as the result.
    pub fn continues(&self) -> bool {
        matches!(self, Build::Push | Build::SameList | Build::Fill { .. })
    }

    pub fn makes_list(&self) -> bool {
        matches!(self, Build::EmptyList | Build::Singleton | Build::Push | Build::SameList)
    }
}

#[derive(Clone, Debug)]
pub struct Item {
    /// A name or a pattern.
    pub binding: Option<Text>,
    /// Marked `-`: left out of the value of an alternative that has no action.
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
    Terminal(Terminal),
    Call(Call),
    Group {
        alternatives: Vec<Alternative>,
        result_type: Option<Text>,
    },
    Repeat(Box<Expr>, Repeat),
    /// An optional member is a `Repeat::Optional`.
    Permutation(Vec<Expr>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Terminal {
    Named(String),
    Literal { text: String, ignore_case: bool },
}

impl Terminal {
    /// The token that stands for skipped input during recovery.
    pub const ERROR: &'static str = "error";

    pub fn literal(text: impl Into<String>) -> Terminal {
        Terminal::Literal { text: text.into(), ignore_case: false }
    }

    pub fn name(&self) -> Option<&str> {
        match self {
            Terminal::Named(name) => Some(name),
            Terminal::Literal { .. } => None,
        }
    }

    pub fn is_error(&self) -> bool {
        self.name() == Some(Terminal::ERROR)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Repeat {
    Optional,
    ZeroOrMore,
    OneOrMore,
    Bounded { min: usize, max: Option<usize> },
}

/// A use of a rule, a macro rule or a macro parameter.
#[derive(Clone, Debug, Default)]
pub struct Call {
    pub name: String,
    pub is_parameter: bool,
    pub macro_arguments: Vec<Expr>,
    /// Values for the inherited attributes.
    pub arguments: Vec<Text>,
    /// The module of `@Module.rule`; gone once names are resolved.
    pub module: Option<String>,
    /// What the brackets mean if they turn out to be repetition; gone once names are resolved.
    pub bounds: Option<Repeat>,
}

impl Alternative {
    pub fn of(exprs: impl IntoIterator<Item = Expr>, span: Span) -> Alternative {
        Alternative { items: exprs.into_iter().map(Item::plain).collect(), span, ..Alternative::default() }
    }

    pub fn building(build: Build, exprs: impl IntoIterator<Item = Expr>, span: Span) -> Alternative {
        Alternative { action: Some(Action::Build(build)), ..Alternative::of(exprs, span) }
    }

    /// Puts a predicate after the last item, or after an empty one where that place is missing or taken.
    pub fn add_predicate(&mut self, predicate: Text) {
        match self.items.last_mut() {
            Some(item) if item.predicate.is_none() => item.predicate = Some(predicate),
            _ => {
                let nothing = Expr::group(vec![Alternative::of([], predicate.span)], predicate.span);
                self.items.push(Item { binding: None, omitted: true, expr: nothing, predicate: Some(predicate) });
            }
        }
    }

    pub fn code(&self) -> Option<&Text> {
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

    /// The positions of the items that make up the value when there is no action.
    pub fn kept(&self) -> impl Iterator<Item = usize> + '_ {
        self.items.iter().enumerate().filter(|(_, item)| !item.omitted).map(|(position, _)| position)
    }
}

impl Item {
    pub fn plain(expr: Expr) -> Item {
        Item { binding: None, omitted: false, expr, predicate: None }
    }
}

impl Expr {
    pub fn call(name: impl Into<String>, macro_arguments: Vec<Expr>, span: Span) -> Expr {
        Expr { kind: ExprKind::Call(Call { name: name.into(), macro_arguments, ..Call::default() }), span }
    }

    pub fn parameter(name: impl Into<String>, span: Span) -> Expr {
        Expr { kind: ExprKind::Call(Call { name: name.into(), is_parameter: true, ..Call::default() }), span }
    }

    pub fn terminal(terminal: Terminal, span: Span) -> Expr {
        Expr { kind: ExprKind::Terminal(terminal), span }
    }

    pub fn group(alternatives: Vec<Alternative>, span: Span) -> Expr {
        Expr { kind: ExprKind::Group { alternatives, result_type: None }, span }
    }

    pub fn repeated(self, repeat: Repeat, span: Span) -> Expr {
        Expr { kind: ExprKind::Repeat(Box::new(self), repeat), span }
    }

    /// Moves the expression out and leaves an empty group.
    pub fn take(&mut self) -> Expr {
        std::mem::replace(self, Expr::group(Vec::new(), self.span))
    }

    /// The expression inside a group that adds nothing to it.
    pub fn without_parentheses(mut self) -> Expr {
        if let ExprKind::Group { alternatives, result_type: None } = &mut self.kind {
            if let [Alternative { items, action: None, precedence: None, bison: None, .. }] = &mut alternatives[..] {
                if let [Item { binding: None, omitted: false, predicate: None, expr }] = &mut items[..] {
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

    /// The rule that this expression calls, unless it calls a parameter.
    pub fn rule_name(&self) -> Option<&str> {
        self.as_call().filter(|call| !call.is_parameter).map(|call| call.name.as_str())
    }

    pub fn arguments(&self) -> &[Text] {
        self.as_call().map_or(&[], |call| &call.arguments)
    }

    /// Visits this expression and then those inside it.
    pub fn each<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        match &self.kind {
            ExprKind::Terminal(_) => {}
            ExprKind::Call(Call { macro_arguments: inner, .. }) | ExprKind::Permutation(inner) => {
                inner.iter().for_each(|expr| expr.each(visit));
            }
            ExprKind::Group { alternatives, .. } => {
                alternatives.iter().flat_map(|alternative| &alternative.items).for_each(|item| item.expr.each(visit));
            }
            ExprKind::Repeat(inner, _) => inner.each(visit),
        }
    }

    /// Visits the expressions inside this one and then itself.
    pub fn each_mut(&mut self, visit: &mut impl FnMut(&mut Expr)) {
        match &mut self.kind {
            ExprKind::Terminal(_) => {}
            ExprKind::Call(Call { macro_arguments: inner, .. }) | ExprKind::Permutation(inner) => {
                inner.iter_mut().for_each(|expr| expr.each_mut(visit));
            }
            ExprKind::Group { alternatives, .. } => {
                let items = alternatives.iter_mut().flat_map(|alternative| &mut alternative.items);
                items.for_each(|item| item.expr.each_mut(visit));
            }
            ExprKind::Repeat(inner, _) => inner.each_mut(visit),
        }
        visit(self);
    }
}
