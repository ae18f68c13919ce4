//! Removes cycles and hidden left recursion, on which some GLR parsers fail.
//!
//! A rule that takes part in either is rewritten so that each alternative begins with a symbol that
//! is not nullable (after Nederhof and Sarbo, "Increasing the applicability of LR parsing", 1993).
//! The cycles that then remain consist of unit productions, and the rules of each are merged into
//! one.

use crate::backends::shared::prepare::Prepared;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::{Alternative, Expr, Grammar, Item, Rule, RuleId, Text};
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId};
use indexmap::IndexSet;

/// Rewrites the grammar if it needs that. `failure` says, for messages, what the target would do
/// with the rules as they are.
pub fn rewrite(
    prepared: &mut Prepared,
    has_values: bool,
    failure: &str,
    messages: &mut Vec<Diagnostic>,
) -> Checked<()> {
    let cfg = &prepared.cfg;
    let cyclic = cfg.cyclic_rules();
    let hidden = cfg.hidden_left_recursion();
    let looping: Vec<RuleId> = cfg
        .useful_rules()
        .filter(|rule| cyclic[rule.index()] || hidden[rule.index()])
        .collect();
    let Some(&first) = looping.first() else {
        return Ok(());
    };
    let what = if cyclic[first.index()] {
        "can derive just itself"
    } else {
        "is left-recursive behind something that may be empty"
    };
    let place = cfg.grammar.rules[first].name.span;
    let cause = format!("this {what}");
    if has_values || !cfg.grammar.disambiguation.precedence.is_empty() {
        let lost = if has_values {
            "its actions"
        } else {
            "the meaning of the precedence declarations"
        };
        let error = Diagnostic::error(format!("{failure} on this grammar")).label(place, cause);
        return Err(error
            .note(format!("rewriting the rule would lose {lost}"))
            .help("make the repeated part non-empty, or use `-gen rust`")
            .into());
    }
    let warning =
        Diagnostic::warning(format!("rules on which {failure} were rewritten")).label(place, cause);
    messages.push(warning.note("the language is the same; the trees differ there"));

    let mut rewriter = Rewriter {
        cfg,
        cyclic: &cyclic,
        nonempty: IndexSet::new(),
    };
    let mut names = Names::of_rules(&cfg.grammar);
    let mut grammar = cfg.grammar.clone();
    for &rule in &looping {
        let span = grammar.rules[rule].name.span;
        grammar.rules[rule].alternatives = if cfg.is_nullable(crate::ir::cfg::Symbol::Rule(rule)) {
            vec![
                Alternative::of(
                    [Expr::call(rewriter.nonempty(rule), Vec::new(), span)],
                    span,
                ),
                Alternative::of([], span),
            ]
        } else {
            rewriter.alternatives(rule)
        };
    }
    for next in 0.. {
        let Some(&rule) = rewriter.nonempty.get_index(next) else {
            break;
        };
        let source = cfg.grammar.name(rule);
        let name = Text::new(
            names.fresh(&format!("nonempty_{}", source.text)),
            source.span,
        );
        grammar
            .rules
            .push(Rule::helper(name, rewriter.alternatives(rule)));
    }
    merge_unit_cycles(&mut grammar);
    prepared.replace(grammar)
}

struct Rewriter<'a> {
    cfg: &'a Cfg,
    cyclic: &'a [bool],
    /// The nullable rules that need a copy without the empty input. The copies are numbered after
    /// the grammar's own rules, in this order.
    nonempty: IndexSet<RuleId>,
}

impl Rewriter<'_> {
    fn nonempty(&mut self, rule: RuleId) -> RuleId {
        let (position, _) = self.nonempty.insert_full(rule);
        self.cfg.grammar.rules.next_idx() + position
    }

    /// Lists each item from `from` on that can be the first non-empty one, in its non-empty form,
    /// with the position after it.
    fn beginnings(
        &mut self,
        id: ProductionId,
        alternative: &Alternative,
        from: usize,
    ) -> Vec<(Item, usize)> {
        let mut found = Vec::new();
        for (position, &symbol) in self.cfg.productions[id]
            .symbols
            .iter()
            .enumerate()
            .skip(from)
        {
            let item = &alternative.items[position];
            match symbol.rule().filter(|_| self.cfg.is_nullable(symbol)) {
                Some(rule) => found.push((
                    Item::plain(Expr::call(self.nonempty(rule), Vec::new(), item.expr.span)),
                    position + 1,
                )),
                None => return [found, vec![(item.clone(), position + 1)]].concat(),
            }
        }
        found
    }

    /// Alternatives for all that the rule matches but the empty input.
    fn alternatives(&mut self, rule: RuleId) -> Vec<Alternative> {
        let mut found = Vec::new();
        for (id, source) in self.cfg.alternatives(rule) {
            let mut add = |first: &[Item], from: usize| {
                found.push(Alternative {
                    items: [first, &source.items[from..]].concat(),
                    ..source.clone()
                })
            };
            let symbols = &self.cfg.productions[id].symbols;
            for (first, next) in self.beginnings(id, source, 0) {
                if self.cyclic[rule.index()]
                    && symbols[next..]
                        .iter()
                        .all(|&symbol| self.cfg.is_nullable(symbol))
                {
                    for (second, rest) in self.beginnings(id, source, next).into_iter() {
                        add(&[first.clone(), second], rest);
                    }
                    add(&[first], symbols.len());
                } else {
                    add(&[first], next);
                }
            }
        }
        found
    }
}

/// Merges the rules on each cycle of unit productions, which all match the same inputs. The first
/// rule gets all their other alternatives.
fn merge_unit_cycles(grammar: &mut Grammar) {
    let unit = |alternative: &Alternative| match &alternative.items[..] {
        [only] => only.expr.rule().map(RuleId::index),
        _ => None,
    };
    let units: Vec<Vec<usize>> = grammar
        .rules
        .iter()
        .map(|rule| rule.alternatives.iter().filter_map(unit).collect())
        .collect();
    for mut cycle in graph::components(&units) {
        cycle.sort_unstable();
        let first = RuleId::new(cycle[0]);
        let span = grammar.name(first).span;
        let forward = || vec![Alternative::of([Expr::call(first, Vec::new(), span)], span)];
        let mut all: Vec<Alternative> = cycle
            .iter()
            .flat_map(|&rule| std::mem::replace(&mut grammar.rules[rule].alternatives, forward()))
            .collect();
        all.retain(|alternative| {
            unit(alternative).is_none_or(|target| cycle.binary_search(&target).is_err())
        });
        grammar.rules[cycle[0]].alternatives = all;
    }
}
