//! Finds the conflicts that LALRPOP would find, in the grammar as LALRPOP expands it.

use crate::automata::lr::automaton::Automaton;
use crate::automata::lr::conflicts;
use crate::automata::lr::explain::Explainer;
use crate::backends::shared::messages::deviation::Deviation;
use crate::diagnostic::{counted, Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::{Alternative, Build, Expr, Item, Origin, Repeat, Rule, RuleId, Text};
use crate::graph;
use crate::ir::cfg::{Cfg, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

/// LALRPOP inlines `?` and `*`, so an alternative with n of them becomes 2ⁿ.
const MOST_INLINED: usize = 8;
const MOST_REPORTED: usize = 5;

/// The helper rules that are written with LALRPOP's own `*`, `+` and `?`.
pub struct Operators {
    repeats: FxHashMap<RuleId, (Symbol, Repeat)>,
    /// The nullable rules that are marked `#[inline]`, since reducing their empty alternative would
    /// cause a conflict.
    inline: FxHashSet<RuleId>,
}

impl Operators {
    fn find(cfg: &Cfg, has_attributes: &dyn Fn(RuleId) -> bool) -> Operators {
        let operator = |rule: RuleId| {
            let [first, second] = cfg.productions_of[rule][..] else {
                return None;
            };
            let last =
                |id: crate::ir::cfg::ProductionId| cfg.productions[id].symbols.last().copied();
            let is_own = cfg.productions[second].symbols.first() == Some(&Symbol::Rule(rule));
            Some(
                match (
                    cfg.alternative(first)?.build()?,
                    cfg.alternative(second)?.build()?,
                ) {
                    (Build::Present, Build::Absent) => (last(first)?, Repeat::Optional),
                    (Build::EmptyList, Build::Push) if is_own => {
                        (last(second)?, Repeat::ZeroOrMore)
                    }
                    // In a separated list the first item differs from the others.
                    (Build::Singleton, Build::Push) if is_own && last(first) == last(second) => {
                        (last(second)?, Repeat::OneOrMore)
                    }
                    _ => return None,
                },
            )
        };
        let helpers = cfg.useful_rules().filter(|&rule| {
            cfg.grammar.rules[rule].origin == Origin::Helper && !has_attributes(rule)
        });
        let repeats = helpers
            .filter_map(|rule| Some((rule, operator(rule)?)))
            .collect();
        let mut operators = Operators {
            repeats,
            inline: FxHashSet::default(),
        };
        for production in &cfg.productions {
            let inlined: Vec<RuleId> = production
                .rules()
                .filter(|&rule| {
                    operators
                        .of(rule)
                        .is_some_and(|each| each.1 != Repeat::OneOrMore)
                })
                .collect();
            for rule in inlined.iter().skip(MOST_INLINED) {
                operators.repeats.remove(rule);
            }
        }
        operators
    }

    pub fn of(&self, rule: RuleId) -> Option<(Symbol, Repeat)> {
        self.repeats.get(&rule).copied()
    }

    pub fn is_inline(&self, rule: RuleId) -> bool {
        self.inline.contains(&rule)
    }

    /// Marks the rule `#[inline]`, unless that makes too many alternatives of one.
    fn try_inline(&mut self, rule: RuleId, cfg: &Cfg) -> bool {
        let is_new = self.inline.insert(rule);
        let fits = cfg
            .productions
            .iter()
            .all(|production| self.width(&production.symbols, cfg) <= 4 << MOST_INLINED);
        if is_new && !fits {
            self.inline.remove(&rule);
        }
        is_new && fits
    }

    /// How many alternatives LALRPOP makes of these symbols.
    fn width(&self, symbols: &[Symbol], cfg: &Cfg) -> usize {
        let of_rule = |rule: RuleId| match self.of(rule) {
            Some((item, Repeat::Optional)) => self.width(&[item], cfg).saturating_add(1),
            Some((_, repeat)) => 1 + usize::from(repeat == Repeat::ZeroOrMore),
            None if self.is_inline(rule) => cfg.productions_of[rule]
                .iter()
                .map(|&id| self.width(&cfg.productions[id].symbols, cfg))
                .fold(0, usize::saturating_add),
            None => 1,
        };
        symbols
            .iter()
            .filter_map(|symbol| symbol.rule())
            .map(of_rule)
            .fold(1, usize::saturating_mul)
    }

    /// The rules that the output defines.
    pub fn written_rules<'a>(&'a self, cfg: &'a Cfg) -> impl Iterator<Item = RuleId> + 'a {
        let reached = graph::reachable(&cfg.references(), cfg.entry_rules().map(RuleId::index));
        cfg.useful_rules()
            .filter(move |&rule| reached[rule.index()] && self.of(rule).is_none())
    }

    /// The value that YARD gives a symbol, from the variable that holds LALRPOP's. `own` gives that
    /// of a token or a written rule where the two differ.
    pub fn adapted(
        &self,
        symbol: Symbol,
        variable: &str,
        own: &dyn Fn(Symbol, &str) -> Option<String>,
    ) -> String {
        let Some((item, repeat)) = symbol.rule().and_then(|rule| self.of(rule)) else {
            return own(symbol, variable).unwrap_or(variable.to_owned());
        };
        match (self.adapted(item, "_item", own), repeat) {
            (same, _) if same == "_item" => variable.to_owned(),
            (other, Repeat::Optional) => format!("{variable}.map(|_item| {other})"),
            (other, _) => {
                format!("{variable}.into_iter().map(|_item| {other}).collect::<Vec<_>>()")
            }
        }
    }
}

/// Rewrites the grammar as LALRPOP does: `x*` is `(x+)?`, and `x?` is inlined.
struct Expander<'a> {
    cfg: &'a Cfg,
    operators: &'a Operators,
    names: Names,
    /// For each repeated symbol, the name and the element of its list. Those rules follow the
    /// grammar's own, in order.
    lists: indexmap::IndexMap<Symbol, (Text, Item)>,
}

impl Expander<'_> {
    /// The sequences that may stand for the symbol.
    fn options(&mut self, symbol: Symbol, item: &Item) -> Vec<Vec<Item>> {
        if let Some(rule) = symbol.rule().filter(|&rule| self.operators.is_inline(rule)) {
            return self
                .of_rule(rule)
                .into_iter()
                .map(|alternative| alternative.items)
                .collect();
        }
        let Some((rule, (inner, repeat))) = symbol
            .rule()
            .and_then(|rule| Some((rule, self.operators.of(rule)?)))
        else {
            return vec![vec![item.clone()]];
        };
        let alternatives = &self.cfg.grammar.rules[rule].alternatives;
        let mut element = alternatives
            .iter()
            .find_map(|each| each.items.last())
            .expect("an operator has an operand")
            .clone();
        element.expr.span = item.expr.span;
        if repeat == Repeat::Optional {
            return self
                .options(inner, &element)
                .into_iter()
                .chain([Vec::new()])
                .collect();
        }
        let entry = self.lists.entry(inner);
        let list = self.cfg.grammar.rules.next_idx() + entry.index();
        entry.or_insert_with(|| (Text::new(self.names.fresh("list"), item.expr.span), element));
        let list = vec![Item::plain(Expr::call(list, Vec::new(), item.expr.span))];
        std::iter::once(list)
            .chain((repeat == Repeat::ZeroOrMore).then(Vec::new))
            .collect()
    }

    fn alternatives(&mut self, symbols: &[Symbol], source: &Alternative) -> Vec<Alternative> {
        let mut all = vec![Alternative::of([], source.span)];
        for (&symbol, item) in symbols.iter().zip(&source.items) {
            let options = self.options(symbol, item);
            let extended = |start: &Alternative, option: &Vec<Item>| Alternative {
                items: [&start.items[..], option.as_slice()].concat(),
                ..start.clone()
            };
            all = all
                .iter()
                .flat_map(|start| options.iter().map(move |option| extended(start, option)))
                .collect();
        }
        all
    }

    fn of_rule(&mut self, rule: RuleId) -> Vec<Alternative> {
        let cfg = self.cfg;
        cfg.alternatives(rule)
            .flat_map(|(id, source)| self.alternatives(&cfg.productions[id].symbols, source))
            .collect()
    }

    fn expanded(mut self) -> Checked<Cfg> {
        let cfg = self.cfg;
        let mut grammar = self.cfg.grammar.clone();
        for rule in self.operators.written_rules(cfg) {
            grammar.rules[rule].alternatives = self.of_rule(rule);
        }
        for next in 0.. {
            let Some((&symbol, (name, element))) = self.lists.get_index(next) else {
                break;
            };
            let name = name.clone();
            let one = Alternative {
                items: vec![element.clone()],
                span: name.span,
                ..Alternative::default()
            };
            let mut alternatives = self.alternatives(&[symbol], &one);
            for mut longer in alternatives.clone() {
                longer.items.insert(
                    0,
                    Item::plain(Expr::call(grammar.rules.next_idx(), Vec::new(), name.span)),
                );
                alternatives.push(longer);
            }
            grammar.rules.push(Rule::helper(name, alternatives));
        }
        Cfg::new(grammar, cfg.vocabulary.clone())
    }
}

/// Chooses how to write the lists and options, if LALRPOP can take the grammar at all.
pub fn check(
    cfg: &Cfg,
    has_attributes: &dyn Fn(RuleId) -> bool,
    advice: &dyn Fn() -> String,
) -> Checked<Operators> {
    let mut operators = Operators::find(cfg, has_attributes);
    let mut first_failure = None;
    loop {
        let expander = Expander {
            cfg,
            operators: &operators,
            names: Names::of_rules(&cfg.grammar),
            lists: Default::default(),
        };
        let expanded = expander.expanded()?;
        let (automaton, found) = conflicts::of_lr1(&expanded)?;
        if found.is_empty() {
            return Ok(operators);
        }
        let errors = first_failure.get_or_insert_with(|| explained(&expanded, &automaton, &found));
        let competing = found
            .iter()
            .flat_map(|conflict| &conflict.reductions)
            .map(|&id| expanded.productions[id].rule);
        let may_help = |&rule: &RuleId| {
            rule < cfg.grammar.rules.len()
                && cfg.is_nullable(Symbol::Rule(rule))
                && cfg.entry_rules().all(|entry| entry != rule)
        };
        let candidates: indexmap::IndexSet<RuleId> = competing.filter(may_help).collect();
        let mut has_changed = false;
        for rule in candidates {
            has_changed |= !leads_back(rule, cfg, &operators) && operators.try_inline(rule, cfg);
        }
        if !has_changed {
            let advice = advice();
            return Err(errors.drain(..).map(|error| error.help(&advice)).collect());
        }
    }
}

/// Whether inlining the rule would never end: it reaches itself through what LALRPOP inlines.
fn leads_back(rule: RuleId, cfg: &Cfg, operators: &Operators) -> bool {
    let mut references = cfg.references();
    let is_inlined = |inner: RuleId| {
        inner == rule
            || operators.is_inline(inner)
            || operators
                .of(inner)
                .is_some_and(|each| each.1 == Repeat::Optional)
    };
    for targets in references.iter_mut() {
        targets.retain(|&inner| is_inlined(RuleId::new(inner)));
    }
    graph::on_cycle(&references)[rule.index()]
}

fn explained(
    expanded: &Cfg,
    automaton: &Automaton,
    found: &[crate::automata::lr::automaton::Conflict],
) -> Vec<Diagnostic> {
    let explainer = Explainer::new(expanded, automaton);
    let causes = explainer.by_cause(found);

    let describe = |cause: &Vec<&crate::automata::lr::automaton::Conflict>| {
        explainer.describe(
            cause[0],
            Diagnostic::error("the grammar is not LR(1), as LALRPOP needs")
                .code(Deviation::Conflicts.code()),
        )
    };
    let mut errors: Vec<Diagnostic> = causes.iter().take(MOST_REPORTED).map(describe).collect();
    if causes.len() > MOST_REPORTED {
        errors[MOST_REPORTED - 1].notes.push(format!(
            "conflicts with {} are not shown",
            counted(causes.len() - MOST_REPORTED, "other cause")
        ));
    }
    errors
}
