//! A grammar whose names are resolved. Lowering passes rewrite it, and the printer writes it in
//! YARD.
//!
//! Invariants: rule names are unique, every [`RuleId`] in a grammar is one of its own rules, and
//! all [`Code`] is in its language. A pass adds a rule by pushing it, and moves or drops rules only
//! with [`Grammar::reorder`].

mod expr;
mod fields;
pub mod naming;
pub mod print;
pub mod scope;
pub mod shape;
mod strip;
pub mod vocabulary;

pub use crate::code::{Code, Language};
pub use crate::source::Text;
pub use crate::syntax::{
    skip_names, Associativity, Attribute, BisonAnnotations, BisonDeclarations, Build, Columns,
    Conflicts, DisambiguationPolicy, ElkhoundFunction, Expansion, Fragment, Guard,
    LalrpopDeclarations, LexerOption, Lexing, Mark, Marks, MenhirDeclarations, Mention, ModeChange,
    Naming, Outcome, Pattern, PrecedenceLevel, Repeat, States, Terminal, TokenRule, DEFAULT_MODE,
};
pub use expr::{Action, Alternative, Call, Callee, Expr, ExprKind, Field, Fixity, Item};

use crate::code::rejection::RejectionFinder;
use crate::source::Span;
use index_vec::IndexVec;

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
    pub lexing: Lexing,
    pub disambiguation: DisambiguationPolicy,
    pub naming: Naming,
    /// The declarations of a grammar that came from Bison. With them, actions are in Bison's own
    /// notation and types are its tags.
    pub bison: Option<BisonDeclarations>,
    /// The declarations that only Menhir reads. If there are any, `-gen menhir` writes the rules
    /// unchanged, so that the output can replace the source.
    pub menhir: Option<MenhirDeclarations>,
    /// The same for LALRPOP: its `grammar` line and its `extern` block.
    pub lalrpop: Option<LalrpopDeclarations>,
    /// With any of these, `-gen elkhound` runs the actions of all derivations, and merges their values.
    pub elkhound: Vec<ElkhoundFunction>,
    /// `%parameters`: the attributes that every entry point takes, and every action may read.
    pub parameters: Vec<Attribute>,
    /// The entry points; the first is the default.
    pub start: Vec<RuleId>,
    pub rules: IndexVec<RuleId, Rule>,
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

/// What an `%override` did to a rule, with each alternative as it is printed.
#[derive(Clone, Debug)]
pub struct Change {
    pub place: Span,
    pub added: Vec<String>,
    pub removed: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Origin {
    #[default]
    Written,
    /// An instance of the written macro rule with this name.
    Instance(String),
    /// Marked `%hidden`; trees never show it.
    Hidden,
    /// Made by a lowering pass; trees never show it.
    Helper,
}

impl Rule {
    pub fn helper(name: Text, alternatives: Vec<Alternative>) -> Rule {
        Rule {
            name,
            origin: Origin::Helper,
            alternatives,
            ..Rule::default()
        }
    }

    pub fn is_macro(&self) -> bool {
        !self.parameters.is_empty()
    }

    /// Whether it is one of the helpers that build a list.
    pub fn makes_list(&self) -> bool {
        self.alternatives
            .iter()
            .any(|each| each.build().is_some_and(Build::makes_list))
    }

    /// Whether it is one of the helpers that build a list or fill a permutation, item by item.
    pub fn accumulates(&self) -> bool {
        let fills =
            |each: &Alternative| matches!(each.build(), Some(Build::Slots(_) | Build::Fill { .. }));
        self.makes_list() || self.alternatives.iter().any(fills)
    }

    /// Whether a type in the rule names a parameter of a macro, and so has no meaning outside the
    /// macro.
    pub fn is_generic_type(&self, written: &Text, language: Language) -> bool {
        let of_instance = self.type_arguments.iter().map(|(parameter, _)| parameter);
        let mut parameters = self
            .parameters
            .iter()
            .map(|parameter| &parameter.text)
            .chain(of_instance);
        let named = crate::code::mentioned_names(&written.text, language);
        parameters.any(|parameter| named.contains(&parameter.as_str()))
    }

    /// The rule's name in the source's terms; a helper has none.
    pub fn shown_name(&self) -> Option<&str> {
        match &self.origin {
            Origin::Written => Some(&self.name.text),
            Origin::Instance(name) => Some(name),
            Origin::Hidden | Origin::Helper => None,
        }
    }

    /// Visits every expression, outer ones first.
    pub fn each_expr<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        for item in self
            .alternatives
            .iter()
            .flat_map(|alternative| &alternative.items)
        {
            item.expr.each(visit);
        }
    }

    /// Visits every expression, inner ones first.
    pub fn each_expr_mut(&mut self, visit: &mut impl FnMut(&mut Expr)) {
        let items = self
            .alternatives
            .iter_mut()
            .flat_map(|alternative| &mut alternative.items);
        for item in items {
            item.expr.each_mut(visit);
        }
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
    pub fn name(&self, rule: RuleId) -> &Text {
        &self.rules[rule].name
    }

    /// The first place where the grammar lets the parser choose among tokens, by `%contextual` or
    /// `%or`.
    pub fn first_token_choice(&self) -> Option<Span> {
        let of_rules = || {
            self.tokens
                .iter()
                .find(|rule| rule.has_token_alternatives())
                .map(|rule| rule.span)
        };
        self.lexing
            .contextual
            .first()
            .map(|each| each.span)
            .or_else(of_rules)
    }

    /// The text of `%bison`, `%menhir` and `%lalrpop`, each with its keyword.
    pub fn kept_declarations(&self) -> impl Iterator<Item = (&'static str, &Text)> {
        let all = [
            self.bison.as_ref().map(|kept| ("%bison", &kept.written)),
            self.menhir.as_ref().map(|kept| ("%menhir", &kept.written)),
            self.lalrpop
                .as_ref()
                .map(|kept| ("%lalrpop", &kept.written)),
        ];
        all.into_iter().flatten()
    }

    /// Whether some alternative is marked `%fallback`.
    pub fn has_fallbacks(&self) -> bool {
        let mut alternatives = self.rules.iter().flat_map(|rule| &rule.alternatives);
        alternatives.any(|each| each.marks.is_fallback)
    }

    /// Where a rule first has a guard.
    pub fn first_guard(&self) -> Option<Span> {
        self.first_guard_that(|_| true)
    }

    pub fn first_guard_that(&self, is_wanted: impl Fn(&Guard) -> bool) -> Option<Span> {
        let mut first = None;
        for rule in &self.rules {
            rule.each_expr(&mut |expr| match &expr.kind {
                ExprKind::Terminal(Terminal::Guard(guard)) if is_wanted(guard) => {
                    first.get_or_insert(expr.span);
                }
                _ => {}
            });
        }
        first
    }

    /// The name of the default entry point.
    pub fn start_name(&self) -> &Text {
        self.name(self.start[0])
    }

    pub fn callee_name<'a>(&'a self, callee: &'a Callee) -> &'a str {
        match callee {
            Callee::Rule(rule) => &self.rules[*rule].name.text,
            Callee::Parameter(name) => name,
        }
    }

    /// The rules by name, to resolve names in text such as a syntax macro's replacement.
    pub fn rule_ids(&self) -> rustc_hash::FxHashMap<&str, RuleId> {
        self.rules
            .iter_enumerated()
            .map(|(id, rule)| (rule.name.text.as_str(), id))
            .collect()
    }

    /// Keeps just these rules, in this order, and renumbers the calls.
    ///
    /// No alternative of theirs may call a rule that is dropped. A type argument may, and then
    /// stands for no type.
    pub fn reorder(&mut self, order: &[RuleId]) {
        let mut new_ids: IndexVec<RuleId, Option<RuleId>> =
            index_vec::index_vec![None; self.rules.len()];
        for (position, &old) in order.iter().enumerate() {
            new_ids[old] = Some(RuleId::new(position));
        }
        let mut renumber = |expr: &mut Expr| {
            let ExprKind::Call(Call {
                callee: Callee::Rule(rule),
                ..
            }) = &mut expr.kind
            else {
                return;
            };
            match new_ids[*rule] {
                Some(new) => *rule = new,
                None => *expr = Expr::group(Vec::new(), expr.span),
            }
        };
        let mut old_rules =
            std::mem::replace(&mut self.rules, IndexVec::with_capacity(order.len()));
        for &old in order {
            let mut rule = std::mem::take(&mut old_rules[old]);
            rule.each_expr_mut(&mut renumber);
            for (_, argument) in &mut rule.type_arguments {
                argument.each_mut(&mut renumber);
            }
            self.rules.push(rule);
        }
        self.start = self.start.iter().filter_map(|&old| new_ids[old]).collect();
    }

    /// Returns the rules that are not to be dropped. The comments of each dropped rule move to the
    /// next rule that stays.
    pub fn hand_on_comments(&mut self, is_dropped: impl Fn(RuleId, &Rule) -> bool) -> Vec<RuleId> {
        let mut kept = Vec::new();
        let mut comments = Vec::new();
        for (id, rule) in self.rules.iter_mut_enumerated() {
            comments.append(&mut rule.comments);
            if !is_dropped(id, rule) {
                rule.comments = std::mem::take(&mut comments);
                kept.push(id);
            }
        }
        self.closing_comments.splice(0..0, comments);
        kept
    }

    /// Visits the expressions of the present rules, inner ones first. `visit` may add rules.
    pub fn rewrite_exprs(&mut self, mut visit: impl FnMut(&mut Expr, &mut Grammar)) {
        for id in self.rules.indices() {
            let mut alternatives = std::mem::take(&mut self.rules[id].alternatives);
            for item in alternatives
                .iter_mut()
                .flat_map(|alternative| &mut alternative.items)
            {
                item.expr.each_mut(&mut |expr| visit(expr, self));
            }
            self.rules[id].alternatives = alternatives;
        }
    }

    /// For each rule, whether an entry point leads to it.
    pub fn reachable_rules(&self) -> Vec<bool> {
        crate::graph::reachable(
            &self.references(),
            self.start.iter().map(|start| start.index()),
        )
    }

    /// The rule whose text holds a place.
    pub fn rule_at(&self, place: Span) -> Option<&Rule> {
        let written = self
            .rules
            .iter()
            .filter(|rule| rule.origin != Origin::Helper && rule.name.span.file == place.file);
        written
            .filter(|rule| rule.name.span.start <= place.start)
            .max_by_key(|rule| rule.name.span.start)
    }

    /// For each rule, the rules that it names.
    pub fn references(&self) -> Vec<Vec<usize>> {
        let mut all = Vec::with_capacity(self.rules.len());
        for rule in &self.rules {
            let mut called = Vec::new();
            rule.each_expr(&mut |expr| called.extend(expr.rule().map(RuleId::index)));
            all.push(called);
        }
        all
    }

    /// The definitions of all rules in the order of the source, each as a range of alternatives. In
    /// Yacc's notation a rule can have several.
    pub fn pieces(&self) -> Vec<(RuleId, std::ops::Range<usize>)> {
        let mut firsts = Vec::new();
        let mut later = Vec::new();
        for (id, rule) in self.rules.iter_enumerated() {
            let mut start = 0;
            for piece in rule.alternatives.chunk_by(|_, next| !next.reopens) {
                let pieces = if start == 0 { &mut firsts } else { &mut later };
                pieces.push((id, start..start + piece.len()));
                start += piece.len();
            }
        }
        let place = |(id, range): &(RuleId, std::ops::Range<usize>)| {
            self.rules[*id].alternatives[range.start].span
        };
        later.sort_by_key(place);
        let mut later = later.into_iter().peekable();
        let mut all = Vec::new();
        for first in firsts {
            let is_written = self.rules[first.0].origin == Origin::Written;
            all.extend(std::iter::from_fn(|| {
                later.next_if(|piece| is_written && place(piece) < place(&first))
            }));
            all.push(first);
        }
        all.extend(later);
        all
    }

    pub fn actions(&self) -> impl Iterator<Item = &Code> {
        self.rules
            .iter()
            .flat_map(Rule::all_alternatives)
            .filter_map(Alternative::code)
    }

    pub fn expansions(&self) -> impl Iterator<Item = &Expansion> {
        self.rules
            .iter()
            .flat_map(Rule::all_alternatives)
            .filter_map(Alternative::expansion)
    }

    pub fn predicates(&self) -> impl Iterator<Item = &Code> {
        let items = self
            .rules
            .iter()
            .flat_map(Rule::all_alternatives)
            .flat_map(|alternative| &alternative.items);
        items.filter_map(|item| item.predicate.as_ref())
    }

    /// An analyser that finds the actions which reject the input, if the language has such actions.
    pub fn rejection_finder(&self) -> Option<RejectionFinder> {
        let kept = self.bison.as_ref().map(|kept| &kept.written);
        let footer = self.footer.iter().filter(|_| self.language.is_c());
        let code = self.header.iter().chain(kept).chain(footer);
        let parts: Vec<&str> = code.map(|part| part.text.as_str()).collect();
        RejectionFinder::new(self.language, &parts.join("\n"), self.bison.is_some())
    }

    /// Whether the grammar computes semantic values: it has actions, predicates, attributes or
    /// types.
    pub fn computes_values(&self) -> bool {
        self.rules
            .iter()
            .any(|rule| rule.result_type.is_some() || !rule.attributes.is_empty())
            || !self.parameters.is_empty()
            || self.actions().chain(self.predicates()).next().is_some()
    }

    /// The first action or predicate, of a rule or of a token.
    pub fn first_code(&self) -> Option<&Text> {
        let of_rules = self
            .actions()
            .chain(self.predicates())
            .next()
            .map(|code| &**code);
        of_rules.or_else(|| self.tokens.iter().find_map(|rule| rule.action.as_ref()))
    }
}
