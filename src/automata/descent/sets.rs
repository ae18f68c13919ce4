//! The tokens that can begin, end, follow and lengthen each rule.

use crate::automata::lr::first::{first_sets, last_sets};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::RuleId;
use crate::graph;
use crate::ir::cfg::{Cfg, Production, Symbol};
use fixedbitset::FixedBitSet;
use indexmap::IndexMap;

/// A set of tokens, by their numbers.
pub type Tokens = FixedBitSet;

pub struct Sets<'a> {
    cfg: &'a Cfg,
    first: Vec<Tokens>,
    last: Vec<Tokens>,
    follow: Vec<Tokens>,
    /// The tokens that can lengthen a rule through left recursion.
    recursive_tails: Vec<Tokens>,
    /// Whether a rule is left-recursive through another.
    is_mutual: Vec<bool>,
    /// For each token: 1 if it opens a pair of brackets, -1 if it closes one, and else 0.
    brackets: Vec<isize>,
}

impl<'a> Sets<'a> {
    /// The grammar has no cycle and no hidden left recursion.
    pub fn new(cfg: &'a Cfg) -> Sets<'a> {
        let mut sets = Sets {
            cfg,
            first: first_sets(cfg),
            last: last_sets(cfg),
            follow: Vec::new(),
            recursive_tails: Vec::new(),
            is_mutual: Vec::new(),
            brackets: brackets(cfg),
        };
        sets.find_followers();
        sets.find_left_recursion();
        sets
    }

    pub fn none(&self) -> Tokens {
        Tokens::with_capacity(self.cfg.vocabulary.terminals.len())
    }

    pub fn is_nullable(&self, symbols: &[Symbol]) -> bool {
        symbols.iter().all(|&symbol| self.cfg.is_nullable(symbol))
    }

    /// The tokens that can begin the symbols.
    pub fn first(&self, symbols: &[Symbol]) -> Tokens {
        let mut tokens = self.none();
        for &symbol in self.cfg.leading(symbols) {
            add(&mut tokens, symbol, &self.first);
        }
        tokens
    }

    /// The tokens that can come next where `rest` is what is left of a production of `rule`.
    pub fn next(&self, rest: &[Symbol], rule: RuleId) -> Tokens {
        let mut tokens = self.first(rest);
        if self.is_nullable(rest) {
            tokens.union_with(&self.follow[rule.index()]);
        }
        tokens
    }

    pub fn recursive_tails(&self, rule: RuleId) -> &Tokens {
        &self.recursive_tails[rule.index()]
    }

    pub fn is_mutually_left_recursive(&self, rule: RuleId) -> bool {
        self.is_mutual[rule.index()]
    }

    fn find_followers(&mut self) {
        let rule_count = self.cfg.grammar.rules.len();
        let mut follow = vec![self.none(); rule_count];
        let mut ends = vec![Vec::new(); rule_count];
        for production in &self.cfg.productions {
            for (position, symbol) in production.symbols.iter().enumerate() {
                let Some(rule) = symbol.rule() else { continue };
                let rest = &production.symbols[position + 1..];
                follow[rule.index()].union_with(&self.first(rest));
                if self.is_nullable(rest) {
                    ends[rule.index()].push(production.rule.index());
                }
            }
        }
        graph::close_sets(&ends, &mut follow);
        self.follow = follow;
    }

    fn find_left_recursion(&mut self) {
        let rule_count = self.cfg.grammar.rules.len();
        let corner = |production: &Production| production.symbols.first()?.rule();
        let mut corners = vec![Vec::new(); rule_count];
        for production in self.cfg.written() {
            corners[production.rule.index()].extend(corner(production).map(RuleId::index));
        }
        let component = graph::component_of(&corners);
        let mut tails = vec![self.none(); rule_count];
        let mut is_mutual = vec![false; rule_count];
        for production in self.cfg.written() {
            let own = component[production.rule.index()];
            if let Some(first) = corner(production).filter(|first| component[first.index()] == own)
            {
                tails[own].union_with(&self.first(&production.symbols[1..]));
                is_mutual[own] |= first != production.rule;
            }
        }
        self.recursive_tails = component.iter().map(|&own| tails[own].clone()).collect();
        self.is_mutual = component.iter().map(|&own| is_mutual[own]).collect();
    }

    /// The tokens `t` for which the rule may match both some `w` and some `w t …`. There may be too
    /// many.
    ///
    /// `w` ends with a token that can end the rule, and its brackets are all closed. So `t` stands
    /// right after such a token, outside all brackets, in a sentence of the rule.
    pub fn lengthening(&self, rule: RuleId) -> Tokens {
        let itself = [Symbol::Rule(rule)];
        let mut tokens = if self.is_nullable(&itself) {
            self.first(&itself)
        } else {
            self.none()
        };
        let mut outside = indexmap::IndexSet::from([rule]);
        let mut next = 0;
        while let Some(&inner) = outside.get_index(next) {
            next += 1;
            for &id in &self.cfg.productions_of[inner] {
                let symbols = &self.cfg.productions[id].symbols;
                let mut open = 0;
                let mut before = self.none();
                for (position, &symbol) in symbols.iter().enumerate() {
                    if open == 0 {
                        outside.extend(symbol.rule());
                        if !before.is_disjoint(&self.last[rule.index()]) {
                            tokens.union_with(&self.first(&symbols[position..]));
                        }
                    }
                    open += symbol
                        .terminal()
                        .map_or(0, |token| self.brackets[token.index()]);
                    if !self.cfg.is_nullable(symbol) {
                        before.clear();
                    }
                    add(&mut before, symbol, &self.last);
                }
            }
        }
        tokens
    }
}

fn add(tokens: &mut Tokens, symbol: Symbol, of_rules: &[Tokens]) {
    match symbol {
        Symbol::Terminal(token) => tokens.insert(token.index()),
        Symbol::Rule(rule) => tokens.union_with(&of_rules[rule.index()]),
    }
}

/// Two tokens are a pair of brackets if every production closes the one with the other.
fn brackets(cfg: &Cfg) -> Vec<isize> {
    let mut places: IndexMap<TerminalId, Vec<usize>> = IndexMap::new();
    for (number, production) in cfg.productions.iter().enumerate() {
        for token in production
            .symbols
            .iter()
            .filter_map(|symbol| symbol.terminal())
        {
            places.entry(token).or_default().push(number);
        }
    }
    // Tokens that occur equally often in each production, in the order of their first appearance.
    let mut companions: IndexMap<Vec<usize>, Vec<TerminalId>> = IndexMap::new();
    for (token, productions) in places {
        companions.entry(productions).or_default().push(token);
    }
    let mut brackets = vec![0; cfg.vocabulary.terminals.len()];
    for (productions, tokens) in &companions {
        let [opening, .., closing] = tokens[..] else {
            continue;
        };
        let never_closes_first = |&number: &usize| {
            let mut open = 0;
            cfg.productions[number].symbols.iter().all(|&symbol| {
                open += isize::from(symbol == Symbol::Terminal(opening))
                    - isize::from(symbol == Symbol::Terminal(closing));
                open >= 0
            })
        };
        if productions.iter().all(never_closes_first) {
            brackets[opening.index()] = 1;
            brackets[closing.index()] = -1;
        }
    }
    brackets
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::plan::tests::with_plan;

    fn lengthening(rules: &str) -> Vec<String> {
        let mut found = Vec::new();
        with_plan(rules, |cfg, _, _| {
            let tokens = Sets::new(cfg).lengthening(RuleId::new(0));
            found.extend(
                tokens
                    .ones()
                    .map(|token| cfg.vocabulary.display(TerminalId::new(token))),
            );
        });
        found
    }

    #[test]
    fn nothing_inside_brackets_lengthens_a_rule() {
        assert_eq!(
            lengthening("s : X SEMI | OPEN s* CLOSE | IF s | IF s ELSE s ;"),
            ["ELSE"]
        );
    }

    #[test]
    fn a_longer_alternative_or_a_nonempty_one_does() {
        assert_eq!(lengthening("s : A | A B ;"), ["B"]);
        assert_eq!(lengthening("s : | A B ;"), ["A"]);
    }
}
