//! The one model that every reader produces, every pass rewrites and every backend prints.

pub mod code;
mod draft;
mod expr;
mod lexical;
pub mod naming;
pub mod print;
pub mod scope;
mod strip;
pub mod vocabulary;

pub use code::Language;
pub use draft::Draft;
pub use expr::{Action, Alternative, Build, Call, Expansion, Expr, ExprKind, Item, Repeat, Terminal};
pub use lexical::{Fragment, ModeChange, Outcome, Pattern, TokenRule, DEFAULT_MODE};

use crate::source::Span;
use rustc_hash::FxHashMap;

/// A piece of the source: a name, or code in the language of the actions.
#[derive(Clone, Debug, Default)]
pub struct Text {
    pub text: String,
    pub span: Span,
}

impl Text {
    pub fn new(text: impl Into<String>, span: Span) -> Text {
        Text { text: text.into(), span }
    }
}

index_vec::define_index_type! { pub struct RuleId = u32; }

#[derive(Clone, Debug, Default)]
pub struct Grammar {
    pub limits: crate::limits::Limits,
    pub language: Language,
    /// The comments that open and close the file, a line each.
    pub comments: Vec<String>,
    pub closing_comments: Vec<String>,
    pub header: Vec<Text>,
    pub footer: Vec<Text>,
    /// The type with which Rust actions may fail.
    pub error_type: Option<Text>,
    pub fragments: Vec<Fragment>,
    pub tokens: Vec<TokenRule>,
    /// From the loosest to the tightest.
    pub precedence: Vec<PrecedenceLevel>,
    /// Whether the conflicts that precedence leaves are settled as Yacc settles them.
    pub yacc_conflicts: bool,
    /// Whether Yacc's choices are made on LR(1) states where merging them into LALR(1) makes reductions compete.
    pub splits_states: bool,
    /// Whether names are as in Yacc: a name is a rule if it is defined as one, and else must be a declared token,
    /// whatever its case; and a rule may be defined in several pieces.
    pub yacc_names: bool,
    /// The declarations of a grammar that came from Bison. With them, actions are in Bison's own notation and types
    /// are its tags.
    pub bison: Option<Text>,
    /// The entry points; the first is the default.
    pub start: Vec<Text>,
    pub rules: index_vec::IndexVec<RuleId, Rule>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Associativity {
    Left,
    Right,
    NonAssoc,
    /// A level that orders tokens and says nothing about ties.
    Unspecified,
}

impl Associativity {
    pub const ALL: [Associativity; 4] = [Self::Left, Self::Right, Self::NonAssoc, Self::Unspecified];

    pub fn keyword(self) -> &'static str {
        match self {
            Associativity::Left => "%left",
            Associativity::Right => "%right",
            Associativity::NonAssoc => "%nonassoc",
            Associativity::Unspecified => "%precedence",
        }
    }
}

#[derive(Clone, Debug)]
pub struct PrecedenceLevel {
    pub associativity: Associativity,
    pub terminals: Vec<(Terminal, Span)>,
    pub comments: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Rule {
    pub name: Text,
    pub module: Option<String>,
    pub origin: Origin,
    /// Marked `%inline`: its alternatives take the place of each use.
    pub is_inline: bool,
    pub comments: Vec<String>,
    pub doc: Vec<String>,
    /// The parameters of a macro rule.
    pub parameters: Vec<Text>,
    pub attributes: Vec<Attribute>,
    pub result_type: Option<Text>,
    /// In a macro instance, what the parameters in its types stand for.
    pub type_arguments: Vec<(String, Expr)>,
    pub alternatives: Vec<Alternative>,
    pub changes: Vec<Change>,
}

/// The name by which `%prev` is called, until overrides are applied.
pub const PREVIOUS: &str = "%prev";

/// What an `%override` did to a rule.
#[derive(Clone, Debug)]
pub struct Change {
    pub place: Span,
    pub added: Vec<Alternative>,
    pub removed: Vec<Alternative>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Origin {
    #[default]
    Written,
    /// An instance of the written macro rule with this name.
    Instance(String),
    /// Made by a lowering pass; trees never show it.
    Helper,
}

/// An inherited attribute.
#[derive(Clone, Debug)]
pub struct Attribute {
    pub pattern: Text,
    pub declared_type: Option<Text>,
    /// Added by a lowering pass to carry a binding into a rule that was lifted out of its scope.
    pub threaded: bool,
}

impl Rule {
    pub fn helper(name: Text, alternatives: Vec<Alternative>) -> Rule {
        Rule { name, origin: Origin::Helper, alternatives, ..Rule::default() }
    }

    pub fn is_macro(&self) -> bool {
        !self.parameters.is_empty()
    }

    /// Whether it is one of the helpers that build a list.
    pub fn makes_list(&self) -> bool {
        self.alternatives.iter().any(|each| each.build().is_some_and(Build::makes_list))
    }

    /// Whether a call at the beginning of one of the rule's alternatives passes on just the rule's own attributes.
    pub fn forwards_attributes(&self, call: &Expr) -> bool {
        let own = self.attributes.iter().map(|attribute| attribute.pattern.text.trim());
        own.eq(call.arguments().iter().map(|argument| argument.text.trim()))
    }

    /// The rule's name in the source's terms; a helper has none.
    pub fn shown_name(&self) -> Option<&str> {
        match &self.origin {
            Origin::Written => Some(&self.name.text),
            Origin::Instance(name) => Some(name),
            Origin::Helper => None,
        }
    }

    /// Visits every expression, outer ones first.
    pub fn each_expr<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        self.alternatives.iter().flat_map(|alternative| &alternative.items).for_each(|item| item.expr.each(visit));
    }

    /// Visits every expression, inner ones first.
    pub fn each_expr_mut(&mut self, visit: &mut impl FnMut(&mut Expr)) {
        let items = self.alternatives.iter_mut().flat_map(|alternative| &mut alternative.items);
        items.for_each(|item| item.expr.each_mut(visit));
    }

    /// The rule's own alternatives and those of its groups.
    pub fn all_alternatives(&self) -> Vec<&Alternative> {
        let mut found: Vec<&Alternative> = self.alternatives.iter().collect();
        self.each_expr(&mut |expr| {
            if let ExprKind::Group { alternatives, .. } = &expr.kind {
                found.extend(alternatives);
            }
        });
        found
    }

    pub fn each_alternative_mut(&mut self, visit: &mut impl FnMut(&mut Alternative)) {
        self.each_expr_mut(&mut |expr| {
            if let ExprKind::Group { alternatives, .. } = &mut expr.kind {
                alternatives.iter_mut().for_each(&mut *visit);
            }
        });
        self.alternatives.iter_mut().for_each(visit);
    }
}

impl Grammar {
    pub fn rule_ids(&self) -> FxHashMap<&str, RuleId> {
        self.rules.iter_enumerated().map(|(id, rule)| (rule.name.text.as_str(), id)).collect()
    }

    /// The rule whose text holds a place.
    pub fn rule_at(&self, place: Span) -> Option<&Rule> {
        let written =
            self.rules.iter().filter(|rule| rule.origin != Origin::Helper && rule.name.span.file == place.file);
        written.filter(|rule| rule.name.span.start <= place.start).max_by_key(|rule| rule.name.span.start)
    }

    /// For each rule, the rules that it names.
    pub fn references(&self) -> Vec<Vec<usize>> {
        let ids = self.rule_ids();
        let named_by = |rule: &Rule| {
            let mut named = Vec::new();
            rule.each_expr(&mut |expr| {
                named.extend(expr.rule_name().and_then(|name| ids.get(name)).map(|id| id.index()))
            });
            named
        };
        self.rules.iter().map(named_by).collect()
    }

    /// The rules' pieces in the order of the source, each as a range of alternatives.
    pub fn pieces(&self) -> Vec<(RuleId, std::ops::Range<usize>)> {
        let (mut firsts, mut later) = (Vec::new(), Vec::new());
        for (id, rule) in self.rules.iter_enumerated() {
            let mut start = 0;
            for piece in rule.alternatives.chunk_by(|_, next| !next.reopens) {
                if start == 0 { &mut firsts } else { &mut later }.push((id, start..start + piece.len()));
                start += piece.len();
            }
        }
        let place = |(id, range): &(RuleId, std::ops::Range<usize>)| self.rules[*id].alternatives[range.start].span;
        later.sort_by_key(place);
        let (mut later, mut all) = (later.into_iter().peekable(), Vec::new());
        for first in firsts {
            let is_written = self.rules[first.0].origin == Origin::Written;
            all.extend(std::iter::from_fn(|| later.next_if(|piece| is_written && place(piece) < place(&first))));
            all.push(first);
        }
        all.extend(later);
        all
    }

    pub fn actions(&self) -> impl Iterator<Item = &Text> {
        self.rules.iter().flat_map(Rule::all_alternatives).filter_map(Alternative::code)
    }

    pub fn expansions(&self) -> impl Iterator<Item = &Expansion> {
        self.rules.iter().flat_map(Rule::all_alternatives).filter_map(Alternative::expansion)
    }

    pub fn predicates(&self) -> impl Iterator<Item = &Text> {
        let items = self.rules.iter().flat_map(Rule::all_alternatives).flat_map(|alternative| &alternative.items);
        items.filter_map(|item| item.predicate.as_ref())
    }

    /// Whether the rules say what their values are, by actions, predicates, attributes or types.
    pub fn computes_values(&self) -> bool {
        self.rules.iter().any(|rule| rule.result_type.is_some() || !rule.attributes.is_empty())
            || self.actions().chain(self.predicates()).next().is_some()
    }

    /// The first action or predicate, of a rule or of a token.
    pub fn first_code(&self) -> Option<&Text> {
        self.actions().chain(self.predicates()).chain(self.tokens.iter().filter_map(|rule| rule.action.as_ref())).next()
    }
}
