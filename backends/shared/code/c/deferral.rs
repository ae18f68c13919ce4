//! Finds the *deferred* rules, whose code cannot run when the parser reduces them. Such a rule
//! yields a node, and its code runs later.
//!
//! A rule with inherited attributes must wait for its caller. A rule in which one alternative can
//! match one text in two ways must wait until the ambiguity is resolved, and so must all rules
//! inside it, since Bison would run the actions of both derivations. Whatever stands to the right
//! of a deferred rule is deferred too, so that actions keep their order.

use super::Host;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::first::{add_first, first_sets, last_sets};
use crate::grammar::{Alternative, Build, RuleId};
use crate::graph;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Deferral {
    /// The deferred rules, in the grammar's order.
    pub rules: IndexSet<RuleId>,
    /// The deferred rules of which the parser may build two nodes for the same text.
    pub with_ambiguity: FxHashSet<RuleId>,
}

impl Deferral {
    pub fn new(
        cfg: &Cfg,
        wrapper: Option<RuleId>,
        host: Host,
        splitting: Option<&ResolvedAutomaton>,
    ) -> Deferral {
        let references = cfg.references();
        let rules = cfg
            .useful_rules()
            .filter(|&rule| Some(rule) != wrapper && !cfg.is_test(rule));
        let ambiguous = match (splitting, host) {
            (None, _) => vec![false; references.len()],
            (Some(_), Host::Elkhound) => vec![true; references.len()],
            (Some(resolved), Host::Bison) => Overlaps::new(cfg, resolved).ambiguous(rules.clone()),
        };
        let has_attributes = |rule: RuleId| !cfg.grammar.rules[rule].attributes.is_empty();
        let with_code = rules.clone().filter(|&rule| {
            cfg.alternatives(rule)
                .any(|(_, each)| each.code().is_some())
        });
        let runs_code =
            graph::reachable(&graph::reversed(&references), with_code.map(RuleId::index));
        // The rules that are deferred together with all rules inside them.
        let mut with_contents = ambiguous.clone();
        loop {
            let waits = |rule: &RuleId| with_contents[rule.index()] || has_attributes(*rule);
            let mut roots: Vec<usize> = (0..with_contents.len())
                .filter(|&rule| with_contents[rule])
                .collect();
            for production in cfg.written() {
                let later = production.rules().skip_while(|rule| !waits(rule)).skip(1);
                roots.extend(later.map(RuleId::index).filter(|&rule| runs_code[rule]));
            }
            let wider = graph::reachable(&references, roots);
            if wider == with_contents {
                return Deferral {
                    rules: rules.clone().filter(waits).collect(),
                    with_ambiguity: rules.filter(|rule| ambiguous[rule.index()]).collect(),
                };
            }
            with_contents = wider;
        }
    }
}

/// Finds the alternatives in which the boundary between two items can lie in two places of one
/// text.
///
/// For that, the left item must be able to continue with a token that begins the rest, and the rest
/// must be able to contain a token with which the left item ends. Both are judged by which tokens
/// can be adjacent, so there can be false positives but no false negatives.
struct Overlaps<'a> {
    cfg: &'a Cfg,
    references: Vec<Vec<usize>>,
    first: Vec<FixedBitSet>,
    last: Vec<FixedBitSet>,
    /// For each rule, whether the parser can split inside it.
    may_split: Vec<bool>,
}

impl<'a> Overlaps<'a> {
    fn new(cfg: &'a Cfg, resolved: &ResolvedAutomaton) -> Self {
        let references = cfg.references();
        let competing = resolved
            .conflicts
            .iter()
            .flat_map(|conflict| &conflict.reductions);
        let may_split = graph::reachable(
            &graph::reversed(&references),
            competing.map(|&id| cfg.productions[id].rule.index()),
        );
        Overlaps {
            cfg,
            references,
            first: first_sets(cfg),
            last: last_sets(cfg),
            may_split,
        }
    }

    /// The rules that have such an alternative, and all that are inside them.
    fn ambiguous(&self, rules: impl Iterator<Item = RuleId>) -> Vec<bool> {
        let mut roots = Vec::new();
        let mut ambiguous = vec![false; self.references.len()];
        for rule in rules.filter(|rule| self.may_split[rule.index()]) {
            let is_uncertain = |(id, alternative): (ProductionId, &Alternative)| {
                let symbols = &self.cfg.productions[id].symbols;
                // The helpers of a permutation or a bounded repetition call each other as their
                // first item, and count as ambiguous.
                let is_chained = alternative.build().is_some_and(Build::continues)
                    && symbols[0] != Symbol::Rule(rule);
                is_chained
                    || (1..symbols.len())
                        .any(|border| self.may_move(symbols[border - 1], &symbols[border..]))
            };
            if !ambiguous[rule.index()] && self.cfg.alternatives(rule).any(is_uncertain) {
                roots.push(rule.index());
                ambiguous = graph::reachable(&self.references, roots.iter().copied());
            }
        }
        ambiguous
    }

    fn may_move(&self, left: Symbol, rest: &[Symbol]) -> bool {
        if !left.rule().is_some_and(|rule| self.may_split[rule.index()]) {
            return false;
        }
        let before = self.ending(&[left]);
        let after = self.beginning(rest);
        let may_be_empty =
            |symbols: &[Symbol]| symbols.iter().all(|&symbol| self.cfg.is_nullable(symbol));
        let may_grow = may_be_empty(&[left]) && !self.beginning(&[left]).is_disjoint(&after);
        let may_shrink = may_be_empty(rest) && !self.ending(rest).is_disjoint(&before);
        (may_shrink || self.has_neighbours(rest, &before, &after))
            && (may_grow || self.has_neighbours(&[left], &before, &after))
    }

    fn beginning(&self, symbols: &[Symbol]) -> FixedBitSet {
        let mut tokens = FixedBitSet::with_capacity(self.cfg.vocabulary.terminals.len());
        add_first(symbols, &self.first, self.cfg, &mut tokens);
        tokens
    }

    fn ending(&self, symbols: &[Symbol]) -> FixedBitSet {
        let backwards: Vec<Symbol> = symbols.iter().rev().copied().collect();
        let mut tokens = FixedBitSet::with_capacity(self.cfg.vocabulary.terminals.len());
        add_first(&backwards, &self.last, self.cfg, &mut tokens);
        tokens
    }

    /// Whether, in some text of `symbols`, a token of `after` may follow one of `before`.
    fn has_neighbours(
        &self,
        symbols: &[Symbol],
        before: &FixedBitSet,
        after: &FixedBitSet,
    ) -> bool {
        let meets = |symbols: &[Symbol]| {
            (1..symbols.len()).any(|border| {
                !self
                    .ending(&symbols[border - 1..border])
                    .is_disjoint(before)
                    && !self.beginning(&symbols[border..]).is_disjoint(after)
            })
        };
        let inside = graph::reachable(
            &self.references,
            symbols
                .iter()
                .filter_map(|symbol| symbol.rule())
                .map(RuleId::index),
        );
        let mut productions = self.cfg.written();
        meets(symbols) || productions.any(|each| inside[each.rule.index()] && meets(&each.symbols))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::plan::tests::with_plan;

    fn deferred(rules: &str) -> Vec<String> {
        let mut names = Vec::new();
        with_plan(rules, |cfg, _, _| {
            let resolved = ResolvedAutomaton::new(cfg).unwrap();
            let deferral = Deferral::new(cfg, None, Host::Bison, Some(&resolved));
            names.extend(
                deferral
                    .rules
                    .iter()
                    .map(|&rule| cfg.grammar.name(rule).text.clone()),
            );
        });
        names
    }

    #[test]
    fn only_an_uncertain_border_puts_a_rule_off() {
        assert_eq!(
            deferred("lines : | lines e S ; e : e P e | t ; t : N ;"),
            ["e", "t"]
        );
        assert!(deferred("s : a P Q | b P R ; a : N ; b : N ;").is_empty());
    }

    #[test]
    fn code_to_the_right_of_a_node_waits_too() {
        let rules =
            "s : a b[1] c d ; a -> () : A { f() } ; b[x: u8] : B ; c -> () : C { f() } ; d : D ;";
        assert_eq!(deferred(rules), ["b", "c"]);
    }
}
