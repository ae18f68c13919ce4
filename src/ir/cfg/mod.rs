//! A lowered grammar as numbered productions. Rules that cannot take part in a parse have none.

mod order;

use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::vocabulary::{TerminalId, Vocabulary, END};
use crate::grammar::{
    Alternative, Associativity, Conflicts, ExprKind, Grammar, Guard, Naming, Rule, RuleId,
    Terminal, Text,
};
use crate::graph;
use crate::syntax::NO_LEVEL;
use index_vec::{index_vec, IndexVec};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

index_vec::define_index_type! { pub struct ProductionId = u32; }

const END_RULE: &str = "end of input";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    Terminal(TerminalId),
    Rule(RuleId),
}

impl Symbol {
    pub fn terminal(self) -> Option<TerminalId> {
        match self {
            Symbol::Terminal(terminal) => Some(terminal),
            Symbol::Rule(_) => None,
        }
    }

    pub fn rule(self) -> Option<RuleId> {
        match self {
            Symbol::Rule(rule) => Some(rule),
            Symbol::Terminal(_) => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Production {
    pub rule: RuleId,
    /// The position among the rule's alternatives. The production `start END` of an entry point has
    /// none.
    pub alternative: Option<usize>,
    pub symbols: Vec<Symbol>,
    /// The token whose precedence it has: the one after `%prec`, else its last. Under
    /// `%conflicts yecc` that is its rule if this has a level, else its last symbol that has one.
    pub precedence: Option<TerminalId>,
}

#[derive(Clone)]
pub struct Cfg {
    pub grammar: Grammar,
    pub vocabulary: Vocabulary,
    pub productions: IndexVec<ProductionId, Production>,
    pub productions_of: IndexVec<RuleId, Vec<ProductionId>>,
    /// The production `start END` of each entry point.
    pub entries: Vec<ProductionId>,
    /// The empty rule that stands for the end of the input inside rules. It is reduced only there.
    pub end_rule: Option<RuleId>,
    /// The empty rule that stands for each guard. It is reduced only where that holds.
    pub guards: Vec<(RuleId, Guard)>,
    /// The length of each rule's shortest sentence, and the production that it begins with.
    pub shortest: IndexVec<RuleId, Option<(usize, ProductionId)>>,
    /// Where each production stands in ANTLR's order of decisions. Empty without `%conflicts antlr`.
    pub orders: IndexVec<ProductionId, yard_runtime::tables::Order>,
}

impl Cfg {
    /// `grammar` is in BNF. `vocabulary` is the source's, so that lowering does not renumber
    /// tokens.
    pub fn new(grammar: Grammar, vocabulary: Vocabulary) -> Checked<Cfg> {
        let cfg = Cfg::build(grammar, vocabulary, false);
        let barren = |start: RuleId| {
            let name = &cfg.grammar.rules[start].name;
            let error =
                Diagnostic::error(format!("the start rule `{}` matches no input", name.text))
                    .at(name.span);
            error.help(
                "every alternative leads to a recursion with no way out; add one that ends it",
            )
        };
        let errors = cfg
            .entry_rules()
            .filter(|&start| cfg.shortest[start].is_none())
            .map(barren)
            .collect();
        unless_errors(errors, cfg)
    }

    /// Keeps the rules that no entry point reaches.
    pub fn whole(grammar: Grammar, vocabulary: Vocabulary) -> Cfg {
        Cfg::build(grammar, vocabulary, true)
    }

    fn build(mut grammar: Grammar, vocabulary: Vocabulary, keeps_unreachable: bool) -> Cfg {
        let end_rule = vocabulary
            .terminals
            .iter()
            .find(|token| token.is_end && token.is_used)
            .map(|token| {
                let name = Text::new(END_RULE, token.span);
                let known = grammar.rules.position(|rule| rule.name.text == END_RULE);
                known.unwrap_or_else(|| {
                    grammar
                        .rules
                        .push(Rule::helper(name, vec![Alternative::of([], token.span)]))
                })
            });
        let mut guards = Vec::new();
        for token in &vocabulary.terminals {
            if let Some(guard) = token.terminal.guard() {
                let name = Text::new(token.terminal.to_string(), token.span);
                let known = grammar.rules.position(|rule| rule.name.text == name.text);
                let empty = Rule::helper(name, vec![Alternative::of([], token.span)]);
                guards.push((
                    known.unwrap_or_else(|| grammar.rules.push(empty)),
                    guard.clone(),
                ));
            }
        }
        let mut productions: IndexVec<ProductionId, Production> = IndexVec::new();
        for (rule, definition) in grammar.rules.iter_enumerated() {
            for (position, alternative) in definition.alternatives.iter().enumerate() {
                let symbol = |item: &crate::grammar::Item| match &item.expr.kind {
                    ExprKind::Terminal(Terminal::Guard(guard)) => {
                        let found = guards.iter().find(|each| each.1 == **guard);
                        Symbol::Rule(found.expect("the vocabulary holds every guard").0)
                    }
                    ExprKind::Terminal(terminal) => {
                        let token = vocabulary.id(terminal);
                        end_rule
                            .filter(|_| vocabulary.terminals[token].is_end)
                            .map_or(Symbol::Terminal(token), Symbol::Rule)
                    }
                    _ => Symbol::Rule(item.expr.rule().expect("the grammar is in BNF")),
                };
                let symbols: Vec<Symbol> = alternative.items.iter().map(symbol).collect();
                let last = match grammar.disambiguation.conflicts {
                    Conflicts::Yecc => {
                        let mut all = symbols.iter().copied().chain([Symbol::Rule(rule)]).rev();
                        all.find_map(|symbol| level_holder(symbol, &grammar, &vocabulary))
                    }
                    _ => symbols.iter().rev().find_map(|symbol| symbol.terminal()),
                };
                let stated = alternative.precedence.as_ref();
                let precedence = stated.map(|(terminal, _)| vocabulary.id(terminal)).or(last);
                productions.push(Production {
                    rule,
                    alternative: Some(position),
                    symbols,
                    precedence,
                });
            }
        }
        let starts = grammar.start.clone();
        let productive = shortest(&productions, grammar.rules.len(), &vocabulary);
        productions.retain(|production| production.rules().all(|rule| productive[rule].is_some()));
        let reached = graph::reachable(
            &references(&productions, grammar.rules.len()),
            starts.iter().map(|start| start.index()),
        );
        productions.retain(|production| keeps_unreachable || reached[production.rule.index()]);
        let mut productions_of = index_vec![Vec::new(); grammar.rules.len()];
        for (id, production) in productions.iter_enumerated() {
            productions_of[production.rule].push(id);
        }
        let shortest = shortest(&productions, grammar.rules.len(), &vocabulary);
        let entry = |rule| Production {
            rule,
            alternative: None,
            symbols: vec![Symbol::Rule(rule), Symbol::Terminal(END)],
            precedence: None,
        };
        let entries = starts
            .into_iter()
            .map(|rule| productions.push(entry(rule)))
            .collect();
        let mut cfg = Cfg {
            grammar,
            vocabulary,
            productions,
            productions_of,
            entries,
            end_rule,
            guards,
            shortest,
            orders: IndexVec::new(),
        };
        cfg.orders = order::orders(&cfg);
        cfg
    }

    /// Brings `shortest` up to date with changed symbols.
    pub fn find_shortest(&mut self) {
        let mut own = self.productions.clone();
        own.retain(|production| production.alternative.is_some());
        self.shortest = shortest(&own, self.grammar.rules.len(), &self.vocabulary);
    }

    /// A level's rank under `%conflicts yecc`. It is 0 for no level, and for those that are marked as
    /// equal to none.
    pub fn yecc_rank(&self, level: Option<(usize, Associativity)>) -> usize {
        let floor = self.vocabulary.find(&Terminal::Named(NO_LEVEL.to_owned()));
        let floor = floor.and_then(|token| self.vocabulary.terminals[token].precedence);
        match level {
            Some((rank, _)) if floor.is_none_or(|floor| rank > floor.0) => rank + 1,
            _ => 0,
        }
    }

    /// The name by which a rule stands in a level, as it may under `%conflicts yecc`.
    pub fn rule_level(&self, rule: RuleId) -> Option<TerminalId> {
        level_holder(Symbol::Rule(rule), &self.grammar, &self.vocabulary)
    }

    /// Whether the rule is one of the empty ones that only test the next token.
    pub fn is_test(&self, rule: RuleId) -> bool {
        self.end_rule == Some(rule) || self.guard(rule).is_some()
    }

    pub fn guard(&self, rule: RuleId) -> Option<&Guard> {
        self.guards
            .iter()
            .find(|each| each.0 == rule)
            .map(|each| &each.1)
    }

    pub fn alternative(&self, production: ProductionId) -> Option<&Alternative> {
        let production = &self.productions[production];
        Some(&self.grammar.rules[production.rule].alternatives[production.alternative?])
    }

    /// For changing what a production computes; its symbols must stay as they are.
    pub fn alternative_mut(&mut self, production: ProductionId) -> &mut Alternative {
        let production = &self.productions[production];
        &mut self.grammar.rules[production.rule].alternatives
            [production.alternative.expect("not an entry's production")]
    }

    /// Orders productions as a Yacc file has them, which says which of two reductions wins. There a
    /// mid-rule action precedes its alternative, and a rule's pieces stay where they are.
    pub fn yacc_order(&self, production: ProductionId) -> impl Ord {
        let is_by_place = self.grammar.naming == Naming::AsYacc
            || self.grammar.disambiguation.conflicts == Conflicts::Menhir;
        let place = self
            .alternative(production)
            .filter(|_| is_by_place)
            .map(|each| (each.span.file, each.span.end));
        (place, production)
    }

    /// The productions of a rule with their alternatives.
    pub fn alternatives(
        &self,
        rule: RuleId,
    ) -> impl Iterator<Item = (ProductionId, &Alternative)> + Clone {
        self.productions_of[rule]
            .iter()
            .filter_map(|&id| Some((id, self.alternative(id)?)))
    }

    /// The productions other than those of the entry points.
    pub fn written(&self) -> impl Iterator<Item = &Production> {
        let all = self.productions.iter();
        all.filter(|production| production.alternative.is_some())
    }

    pub fn entry_rules(&self) -> impl Iterator<Item = RuleId> + '_ {
        self.entries
            .iter()
            .map(|&entry| self.productions[entry].rule)
    }

    /// The rules that can take part in a parse.
    pub fn useful_rules(&self) -> impl Iterator<Item = RuleId> + Clone + '_ {
        self.productions_of
            .iter_enumerated()
            .filter(|(_, productions)| !productions.is_empty())
            .map(|(rule, _)| rule)
    }

    pub fn references(&self) -> Vec<Vec<usize>> {
        references(&self.productions, self.grammar.rules.len())
    }

    pub fn is_nullable(&self, symbol: Symbol) -> bool {
        symbol
            .rule()
            .is_some_and(|rule| matches!(self.shortest[rule], Some((0, _))))
    }

    /// For each rule, whether it can derive just itself.
    pub fn cyclic_rules(&self) -> Vec<bool> {
        graph::on_cycle(&self.unit_derivations())
    }

    /// For each rule, the rules that can make up the whole of it.
    pub fn unit_derivations(&self) -> Vec<Vec<usize>> {
        let mut derives = vec![Vec::new(); self.grammar.rules.len()];
        for production in self.written() {
            let mut solid = production
                .symbols
                .iter()
                .filter(|&&symbol| !self.is_nullable(symbol));
            match (solid.next(), solid.next()) {
                (None, _) => {
                    derives[production.rule.index()].extend(production.rules().map(RuleId::index))
                }
                (Some(only), None) => {
                    derives[production.rule.index()].extend(only.rule().map(RuleId::index))
                }
                _ => {}
            }
        }
        derives
    }

    /// For each rule, whether it takes part in a left recursion that passes behind something that
    /// may be empty.
    pub fn hidden_left_recursion(&self) -> Vec<bool> {
        let mut corners = vec![Vec::new(); self.grammar.rules.len()];
        let mut hidden = Vec::new();
        for production in self.written() {
            for (position, corner) in self.leading(&production.symbols).iter().enumerate() {
                corners[production.rule.index()].extend(corner.rule().map(RuleId::index));
                hidden.extend(
                    corner
                        .rule()
                        .filter(|_| position > 0)
                        .map(|corner| (production.rule.index(), corner.index())),
                );
            }
        }
        let component = graph::component_of(&corners);
        let mut is_hidden = vec![false; component.len()];
        for (rule, corner) in hidden.into_iter() {
            is_hidden[component[rule]] |= component[rule] == component[corner];
        }
        component
            .into_iter()
            .map(|number| is_hidden[number])
            .collect()
    }

    /// The symbols that can hold the first token: those that may be empty, and the one after them.
    pub fn leading<'a>(&self, symbols: &'a [Symbol]) -> &'a [Symbol] {
        &symbols[..symbols
            .iter()
            .position(|&symbol| !self.is_nullable(symbol))
            .map_or(symbols.len(), |solid| solid + 1)]
    }

    /// As the field `shortest`, if the excluded productions were not there.
    pub fn shortest_without(
        &self,
        excluded: &dyn Fn(ProductionId) -> bool,
    ) -> IndexVec<RuleId, Option<(usize, ProductionId)>> {
        let mut productions = self.productions.clone();
        for (_, production) in productions
            .iter_mut_enumerated()
            .filter(|each| excluded(each.0))
        {
            production.symbols = vec![Symbol::Rule(production.rule)];
        }
        shortest(&productions, self.grammar.rules.len(), &self.vocabulary)
    }

    /// The length of a shortest sentence of the symbols.
    pub fn shortest_length(&self, symbols: &[Symbol]) -> usize {
        let length = |symbol: &Symbol| {
            symbol
                .rule()
                .map_or(token_length(*symbol, &self.vocabulary), |rule| {
                    self.shortest[rule].map_or(0, |shortest| shortest.0)
                })
        };
        symbols.iter().map(length).fold(0, usize::saturating_add)
    }

    /// For each rule, symbols whose shortest sentence is the rule's shortest that is not empty.
    pub fn shortest_nonempty(&self) -> IndexVec<RuleId, Option<&[Symbol]>> {
        let mut within: IndexVec<RuleId, Vec<RuleId>> =
            index_vec![Vec::new(); self.grammar.rules.len()];
        let mut ready = BinaryHeap::new();
        for (id, production) in self
            .productions
            .iter_enumerated()
            .filter(|(_, production)| production.alternative.is_some())
        {
            match self.shortest_length(&production.symbols) {
                0 => {
                    for inner in production.rules() {
                        within[inner].push(production.rule);
                    }
                }
                length => ready.push(Reverse((length, id, production.rule))),
            }
        }
        let mut found = index_vec![None; self.grammar.rules.len()];
        while let Some(Reverse((length, id, rule))) = ready.pop() {
            if found[rule].is_none() {
                found[rule] = Some(&self.productions[id].symbols[..]);
                ready.extend(
                    within[rule]
                        .iter()
                        .map(|&outer| Reverse((length, id, outer))),
                );
            }
        }
        found
    }

    /// A shortest sentence that `symbols` derive, cut off after `limit` tokens.
    pub fn shortest_sentence(&self, symbols: &[Symbol], limit: usize) -> Vec<TerminalId> {
        let mut todo: Vec<Symbol> = symbols.iter().rev().copied().collect();
        let mut sentence = Vec::new();
        while let Some(symbol) = todo.pop().filter(|_| sentence.len() < limit) {
            match symbol {
                Symbol::Terminal(terminal) => sentence.push(terminal),
                Symbol::Rule(rule) => {
                    let nonempty = self.shortest[rule].filter(|&(length, _)| length > 0);
                    todo.extend(nonempty.iter().flat_map(|&(_, production)| {
                        self.productions[production].symbols.iter().rev()
                    }));
                }
            }
        }
        sentence
    }
}

impl Production {
    pub fn rules(&self) -> impl Iterator<Item = RuleId> + '_ {
        self.symbols.iter().filter_map(|symbol| symbol.rule())
    }
}

/// The terminal that stands for the symbol in a level of precedence.
fn level_holder(symbol: Symbol, grammar: &Grammar, vocabulary: &Vocabulary) -> Option<TerminalId> {
    let holder = match symbol {
        Symbol::Terminal(token) => token,
        Symbol::Rule(rule) => vocabulary.find(&Terminal::Named(grammar.name(rule).text.clone()))?,
    };
    vocabulary.terminals[holder].precedence.map(|_| holder)
}

fn references(productions: &IndexVec<ProductionId, Production>, rules: usize) -> Vec<Vec<usize>> {
    let mut references = vec![Vec::new(); rules];
    for production in productions
        .iter()
        .filter(|production| production.alternative.is_some())
    {
        references[production.rule.index()].extend(production.rules().map(RuleId::index));
    }
    references
}

/// No input holds `error`, so it counts as long, and examples avoid it.
fn token_length(symbol: Symbol, vocabulary: &Vocabulary) -> usize {
    match symbol {
        Symbol::Terminal(token) if vocabulary.terminals[token].terminal.is_error() => 1000,
        Symbol::Terminal(_) => 1,
        Symbol::Rule(_) => 0,
    }
}

/// Knuth, "A generalization of Dijkstra's algorithm" (1977).
fn shortest(
    productions: &IndexVec<ProductionId, Production>,
    rules: usize,
    vocabulary: &Vocabulary,
) -> IndexVec<RuleId, Option<(usize, ProductionId)>> {
    let mut uses: IndexVec<RuleId, Vec<ProductionId>> = index_vec![Vec::new(); rules];
    let mut pending: IndexVec<ProductionId, (usize, usize)> = IndexVec::new();
    let mut ready = BinaryHeap::new();
    for (id, production) in productions.iter_enumerated() {
        for rule in production.rules() {
            uses[rule].push(id);
        }
        let unknown = production.rules().count();
        let known = production
            .symbols
            .iter()
            .map(|&symbol| token_length(symbol, vocabulary))
            .sum();
        pending.push((unknown, known));
        if unknown == 0 {
            ready.push(Reverse((known, id)));
        }
    }
    let mut best = index_vec![None; rules];
    while let Some(Reverse((length, id))) = ready.pop() {
        let rule = productions[id].rule;
        if best[rule].is_none() {
            best[rule] = Some((length, id));
            for &user in &uses[rule] {
                let (unknown, total) = &mut pending[user];
                *unknown -= 1;
                *total = total.saturating_add(length);
                if *unknown == 0 {
                    ready.push(Reverse((*total, user)));
                }
            }
        }
    }
    best
}
