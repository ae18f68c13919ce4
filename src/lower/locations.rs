//! Gives Rust actions the offsets between their items, which LALRPOP writes `@L` and `@R`.
//!
//! A *location* is an empty `%inline` rule whose action is just [`NEXT_START`] or [`LAST_END`]. At
//! either end of an alternative its value comes from `yard_span`. Elsewhere the neighbouring item
//! is wrapped in a helper rule, which also yields that item's span:
//! ```text
//! s : A at=next B { at } | B C ;
//! ```
//! becomes
//! ```text
//! s : A <(_, span)>=b_placed { let at = span.start; at } | <(b, _)>=b_placed c=C { (b, c) } ;
//! b_placed : value=B { (value, yard_span) } ;
//! ```
//!
//! Invariant: every use of such a neighbour goes through its helper, so no conflict is added.

use super::lifting::spell_out_value;
use crate::code::{self, SPAN};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::scope::Scope;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{
    Action, Alternative, Code, Expr, ExprKind, Grammar, Item, Language, Origin, Rule, RuleId, Text,
};
use crate::ir::cfg::{Cfg, Symbol};
use crate::source::Span;
use crate::syntax::{LAST_END, NEXT_START};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

#[derive(Clone)]
struct Location {
    is_next_start: bool,
    /// The type to which the offset is converted, unless that is `usize`.
    converted: Option<String>,
}

fn location_of(rule: &Rule) -> Option<Location> {
    let [only] = &rule.alternatives[..] else {
        return None;
    };
    let variable = only
        .code()?
        .as_variable()
        .filter(|name| [NEXT_START, LAST_END].contains(name) && only.items.is_empty())?;
    let written = &rule.result_type.as_ref()?.text;
    Some(Location {
        is_next_start: variable == NEXT_START,
        converted: (written != "usize").then(|| written.clone()),
    })
}

/// Keeps the locations from being inlined like other rules. Returns whether there are any.
pub fn take_over(grammar: &mut Grammar) -> bool {
    let mut has_any = false;
    for rule in grammar
        .rules
        .iter_mut()
        .filter(|_| grammar.language == Language::Rust)
    {
        if rule.is_inline && location_of(rule).is_some() {
            rule.is_inline = false;
            rule.origin = Origin::Helper;
            has_any = true;
        }
    }
    has_any
}

/// Finds a location that LALRPOP may put on the other side of skipped text. That can happen next to
/// an item whose adjacent end can be empty. `cfg` must be lowered up to, but without, the `inline`
/// pass.
pub fn beside_nothing(cfg: &Cfg) -> Option<Span> {
    let location = |symbol: &Symbol| location_of(&cfg.grammar.rules[symbol.rule()?]);
    // Whether a symbol at the start of the item, or at its end, can be empty.
    let can_have_empty_end = |item: Symbol, is_start: bool| {
        let mut boundary = IndexSet::from([item]);
        let mut next = 0;
        while let Some(&symbol) = boundary.get_index(next) {
            if cfg.is_nullable(symbol) {
                return true;
            }
            for &id in symbol
                .rule()
                .iter()
                .flat_map(|&rule| &cfg.productions_of[rule])
            {
                let mut ordinary = cfg.productions[id]
                    .symbols
                    .iter()
                    .filter(|each| location(each).is_none());
                boundary.extend(if is_start {
                    ordinary.next()
                } else {
                    ordinary.next_back()
                });
            }
            next += 1;
        }
        false
    };
    for (id, production) in cfg.productions.iter_enumerated() {
        for (at, symbol) in production.symbols.iter().enumerate() {
            let Some(Location { is_next_start, .. }) = location(symbol) else {
                continue;
            };
            let is_ordinary = |each: &&Symbol| location(each).is_none();
            let before = production.symbols[..at]
                .iter()
                .rfind(is_ordinary)
                .map(|&item| (item, false));
            let after = production.symbols[at..]
                .iter()
                .find(is_ordinary)
                .map(|&item| (item, true));
            let neighbour = if is_next_start {
                after.or(before)
            } else {
                before.or(after)
            };
            if neighbour.is_none_or(|(item, is_start)| can_have_empty_end(item, is_start)) {
                return Some(cfg.alternative(id)?.items[at].expr.span);
            }
        }
    }
    None
}

/// Where a location gets its value.
enum Boundary {
    /// The start or the end of the whole alternative.
    Own { is_start: bool },
    /// The start or the end of the item at this position.
    Of { position: usize, is_start: bool },
}

struct LocationInserter {
    locations: FxHashMap<RuleId, Location>,
    vocabulary: Vocabulary,
    /// For each symbol whose span is needed, two helper rules: one yields its value with the span,
    /// and one drops the span again.
    helpers: IndexMap<Symbol, [RuleId; 2]>,
}

pub fn run(grammar: &mut Grammar) {
    let rules = grammar
        .rules
        .iter_enumerated()
        .filter(|(_, rule)| rule.origin == Origin::Helper);
    let locations = rules
        .filter_map(|(id, rule)| Some((id, location_of(rule)?)))
        .collect();
    let mut inserter = LocationInserter {
        locations,
        vocabulary: Vocabulary::of(grammar),
        helpers: IndexMap::new(),
    };
    let mut neighbours: IndexMap<Symbol, Expr> = IndexMap::new();
    for alternative in grammar.rules.iter().flat_map(|rule| &rule.alternatives) {
        for (_, _, boundary) in inserter.boundaries(alternative) {
            if let Boundary::Of { position, .. } = boundary {
                let expr = &alternative.items[position].expr;
                neighbours
                    .entry(inserter.symbol(expr))
                    .or_insert(expr.clone());
            }
        }
    }
    let written = grammar.rules.len();
    let mut names = Names::of_rules(grammar);
    for (symbol, expr) in neighbours {
        inserter
            .helpers
            .insert(symbol, add_helpers(expr, &mut names, grammar));
    }
    let has_levels = !grammar.disambiguation.precedence.is_empty();
    for (id, rule) in grammar.rules.iter_mut_enumerated().take(written) {
        if let Some(location) = inserter.locations.get(&id) {
            // After this pass a location rule is used only as the item of a list.
            let span = rule.name.span;
            rule.alternatives[0].action =
                Some(action(location.value(&format!("{SPAN}.end")), span));
            continue;
        }
        for alternative in &mut rule.alternatives {
            inserter.rewrite(alternative, has_levels);
        }
    }
    let references = grammar.references();
    let is_used = |id: &RuleId| {
        id.index() < written && !inserter.locations.contains_key(id)
            || references.iter().flatten().any(|&used| used == id.index())
    };
    let kept: Vec<RuleId> = grammar
        .rules
        .indices()
        .filter(|id| is_used(id) || grammar.start.contains(id))
        .collect();
    grammar.reorder(&kept);
}

fn action(text: String, span: Span) -> Action {
    Action::Code(Code::new(text, span, Language::Rust))
}

fn add_helpers(expr: Expr, names: &mut Names, grammar: &mut Grammar) -> [RuleId; 2] {
    let span = expr.span;
    let (stem, attributes) = match &expr.kind {
        ExprKind::Terminal(token) => (token.spelled().to_lowercase(), Vec::new()),
        _ => expr.rule().map_or_else(Default::default, |id| {
            (
                spelled(&grammar.name(id).text),
                grammar.rules[id].attributes.clone(),
            )
        }),
    };
    let arguments: Vec<Code> = attributes
        .iter()
        .map(|each| Code::new(&each.pattern.text, span, Language::Rust))
        .collect();
    let mut add = |suffix: &str, mut inner: Expr, result: &str, code: &str| {
        if let ExprKind::Call(call) = &mut inner.kind {
            call.arguments.clone_from(&arguments);
        }
        let item = Item {
            binding: Some(Text::new("yard_item", span)),
            ..Item::plain(inner)
        };
        let alternative = Alternative {
            items: vec![item],
            action: Some(action(code.to_owned(), span)),
            ..Alternative::of([], span)
        };
        grammar.rules.push(Rule {
            attributes: attributes.clone(),
            result_type: Some(Text::new(result, span)),
            type_arguments: vec![("YardValue".to_owned(), expr.clone())],
            ..Rule::helper(
                Text::new(names.fresh(&format!("{stem}_{suffix}")), span),
                vec![alternative],
            )
        })
    };
    let placed = add(
        "placed",
        expr.clone(),
        "(YardValue, ::core::ops::Range<usize>)",
        &format!("(yard_item, {SPAN})"),
    );
    [
        placed,
        add(
            "alone",
            Expr::call(placed, Vec::new(), span),
            "YardValue",
            "yard_item.0",
        ),
    ]
}

impl Location {
    fn value(&self, offset: &str) -> String {
        match &self.converted {
            None => offset.to_owned(),
            Some(written) => format!("<{written} as ::core::convert::TryFrom<usize>>::try_from({offset}).ok().expect(\"the offset fits a location\")"),
        }
    }
}

impl LocationInserter {
    fn symbol(&self, expr: &Expr) -> Symbol {
        match &expr.kind {
            ExprKind::Terminal(token) => Symbol::Terminal(self.vocabulary.id(token)),
            _ => Symbol::Rule(expr.rule().expect("the grammar is in BNF")),
        }
    }

    fn location(&self, item: &Item) -> Option<&Location> {
        self.locations.get(&item.expr.rule()?)
    }

    /// The locations in an alternative whose values are used, each with its position.
    fn boundaries(&self, alternative: &Alternative) -> Vec<(usize, &Location, Boundary)> {
        let items = &alternative.items;
        let is_ordinary = |position: &usize| self.location(&items[*position]).is_none();
        let mut boundaries = Vec::new();
        for (at, item) in items
            .iter()
            .enumerate()
            .filter(|_| !alternative.feeds_a_helper())
        {
            let is_wanted = item.binding.is_some() || alternative.code().is_none() && !item.omitted;
            let Some(location) = self.location(item).filter(|_| is_wanted) else {
                continue;
            };
            let boundary = match (
                (0..at).rfind(is_ordinary),
                (at..items.len()).find(is_ordinary),
            ) {
                (None, _) => Boundary::Own { is_start: true },
                (_, None) => Boundary::Own { is_start: false },
                (_, Some(position)) if location.is_next_start => Boundary::Of {
                    position,
                    is_start: true,
                },
                (Some(position), _) => Boundary::Of {
                    position,
                    is_start: false,
                },
            };
            boundaries.push((at, location, boundary));
        }
        boundaries
    }

    fn rewrite(&self, alternative: &mut Alternative, has_levels: bool) {
        let helpers = |item: &Item| self.helpers.get(&self.symbol(&item.expr)).copied();
        let call = |item: &mut Item, helper: RuleId| {
            let arguments = item.expr.arguments().to_vec();
            item.expr = Expr::call(helper, Vec::new(), item.expr.span);
            if let ExprKind::Call(call) = &mut item.expr.kind {
                call.arguments = arguments;
            }
        };
        if alternative.feeds_a_helper() {
            for item in &mut alternative.items {
                if let Some([_, alone]) = helpers(item) {
                    call(item, alone);
                }
            }
            return;
        }
        if alternative
            .items
            .iter()
            .all(|item| self.location(item).is_none() && helpers(item).is_none())
        {
            return;
        }
        if has_levels && alternative.precedence.is_none() {
            alternative.precedence =
                alternative
                    .items
                    .iter()
                    .rev()
                    .find_map(|item| match &item.expr.kind {
                        ExprKind::Terminal(token) => Some((token.clone(), item.expr.span)),
                        _ => None,
                    });
        }
        if alternative.code().is_none() {
            spell_out_value(
                alternative,
                &Scope::of(&Rule::default(), Language::Rust),
                Language::Rust,
            );
        }
        let mut statements = String::new();
        for (at, location, boundary) in self.boundaries(alternative) {
            let (range, is_start) = match boundary {
                Boundary::Own { is_start } => (SPAN.to_owned(), is_start),
                Boundary::Of { position, is_start } => (format!("{SPAN}_{position}"), is_start),
            };
            let value = location.value(&format!(
                "{range}.{}",
                if is_start { "start" } else { "end" }
            ));
            let binding = alternative.items[at]
                .binding
                .as_ref()
                .map_or("_", |binding| &binding.text);
            statements += &format!(" let {} = {value};", mutable(binding));
        }
        for (position, item) in alternative.items.iter_mut().enumerate() {
            if let Some([placed, _]) = helpers(item) {
                let own = item
                    .binding
                    .as_ref()
                    .map_or("_".to_owned(), |binding| mutable(&binding.text));
                item.binding = Some(Text::new(
                    format!("({own}, {SPAN}_{position})"),
                    item.expr.span,
                ));
                call(item, placed);
            }
        }
        alternative
            .items
            .retain(|item| self.location(item).is_none());
        let old = alternative.code().expect("the value is spelled out");
        alternative.action = Some(action(statements + &old.text, old.span));
    }
}

/// Adds `mut` to a plain name, since an action may assign to it.
fn mutable(pattern: &str) -> String {
    match code::is_identifier(pattern) && pattern != "_" {
        true => format!("mut {pattern}"),
        false => pattern.to_owned(),
    }
}
