//! Which rules are evaluated from the top down, and which values the predicates depend on.

use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{code, Alternative, Build, Language, Origin, Rule, RuleId, Text};
use crate::graph;
use crate::lr::cfg::{Cfg, ProductionId, Symbol};
use index_vec::IndexVec;
use rustc_hash::FxHashSet;

pub struct Reads<'a> {
    cfg: &'a Cfg,
    guided: Vec<bool>,
    /// Guided rules whose code stands at each use, where the variables that they read are in scope.
    inlined: Vec<bool>,
    /// Whether a predicate can be met in or below the rule.
    filtered: Vec<bool>,
    /// Whether predicates may have to choose between derivations.
    pub searches: bool,
    /// For each production, the items whose values a predicate depends on.
    pub items: IndexVec<ProductionId, Vec<bool>>,
    /// For each rule, the attributes that a predicate depends on.
    pub attributes: IndexVec<RuleId, Vec<bool>>,
    /// The tokens in or below such items.
    pub tokens: FxHashSet<TerminalId>,
}

fn names(written: &Text) -> Vec<&str> {
    code::mentioned_names(&written.text, Language::Rust)
}

/// Whether a helper's alternative goes on from the list or the slots in its first item.
pub fn continues(rule: &Rule, alternative: &Alternative) -> bool {
    rule.origin == Origin::Helper && alternative.build().is_some_and(Build::continues)
}

impl<'a> Reads<'a> {
    pub fn new(cfg: &'a Cfg, may_be_ambiguous: bool) -> Self {
        let rules = &cfg.grammar.rules;
        let items_of = |rule: RuleId| cfg.alternatives(rule).flat_map(|(_, alternative)| &alternative.items);
        let is_guided = |id: RuleId| {
            !rules[id].attributes.is_empty() && !cfg.productions_of[id].is_empty()
                || items_of(id).any(|item| item.predicate.is_some() || !item.expr.arguments().is_empty())
        };
        let with_predicates =
            rules.indices().filter(|&id| items_of(id).any(|item| item.predicate.is_some())).map(RuleId::index);
        let filtered = graph::reachable(&graph::reversed(&cfg.references()), with_predicates);
        let mut reads = Reads {
            cfg,
            guided: rules.indices().map(is_guided).collect(),
            inlined: inlined(cfg),
            searches: may_be_ambiguous && filtered.contains(&true),
            filtered,
            items: cfg.productions.iter().map(|production| vec![false; production.symbols.len()]).collect(),
            attributes: rules.iter().map(|rule| vec![false; rule.attributes.len()]).collect(),
            tokens: FxHashSet::default(),
        };
        if reads.searches {
            let order: Vec<usize> =
                graph::components(&cfg.references()).into_iter().flatten().filter(|&rule| reads.guided[rule]).collect();
            while order
                .iter()
                .flat_map(|&rule| &cfg.productions_of[rule])
                .fold(false, |changed, &id| reads.follow(id) | changed)
            {}
            reads.tokens = reads.read_tokens();
        }
        reads
    }

    pub fn guides_any(&self) -> bool {
        self.guided.contains(&true)
    }

    pub fn is_guided(&self, rule: RuleId) -> bool {
        self.guided[rule.index()]
    }

    pub fn is_inlined(&self, rule: RuleId) -> bool {
        self.inlined[rule.index()]
    }

    pub fn is_filtered(&self, rule: RuleId) -> bool {
        self.filtered[rule.index()]
    }

    /// Whether the production's first item is evaluated by an earlier turn of a loop, so that a long list needs no
    /// recursion. Left recursion can be a loop if it hands its attributes down unchanged.
    pub fn loops(&self, id: ProductionId) -> bool {
        let production = &self.cfg.productions[id];
        let (rule, Some(alternative)) = (&self.cfg.grammar.rules[production.rule], self.cfg.alternative(id)) else {
            return false;
        };
        let hands_down = || {
            let passed = alternative.items[0].expr.arguments().iter().map(|argument| &argument.text);
            passed.eq(rule.attributes.iter().map(|attribute| &attribute.pattern.text))
        };
        self.is_guided(production.rule)
            && (continues(rule, alternative)
                || production.symbols.first() == Some(&Symbol::Rule(production.rule)) && hands_down())
    }

    /// The productions of the rule and of the helpers that make up its list or its permutation.
    pub fn family(&self, rule: RuleId) -> Vec<ProductionId> {
        let mut members = indexmap::IndexSet::from([rule]);
        let mut productions = Vec::new();
        for next in 0.. {
            let Some(&member) = members.get_index(next) else { break };
            for (id, alternative) in self.cfg.alternatives(member) {
                productions.push(id);
                members.extend(
                    self.cfg.productions[id]
                        .rules()
                        .next()
                        .filter(|_| continues(&self.cfg.grammar.rules[member], alternative)),
                );
            }
        }
        productions
    }

    /// Follows what the production's predicates read to the left, and says whether that found a new attribute.
    fn follow(&mut self, id: ProductionId) -> bool {
        let (cfg, mut live) = (self.cfg, Vec::new());
        let production = &cfg.productions[id];
        for (position, item) in
            cfg.alternative(id).into_iter().flat_map(|alternative| alternative.items.iter().enumerate().rev())
        {
            live.extend(item.predicate.iter().flat_map(names));
            let bound =
                item.binding.as_ref().map_or(Vec::new(), |binding| code::bound_names(&binding.text, Language::Rust));
            let is_read = live.iter().any(|name| bound.contains(name));
            self.items[id][position] = is_read;
            live.retain(|name| !bound.contains(name));
            let Some(callee) = production.symbols[position].rule() else { continue };
            let arguments = item.expr.arguments().iter().zip(&self.attributes[callee]);
            live.extend(arguments.filter(|(_, &wanted)| wanted || is_read).flat_map(|(argument, _)| names(argument)));
        }
        let mut changed = false;
        for (attribute, is_read) in
            cfg.grammar.rules[production.rule].attributes.iter().zip(&mut self.attributes[production.rule])
        {
            if !*is_read
                && code::bound_names(&attribute.pattern.text, Language::Rust).iter().any(|name| live.contains(name))
            {
                (*is_read, changed) = (true, true);
            }
        }
        changed
    }

    fn read_tokens(&self) -> FxHashSet<TerminalId> {
        let productions = || self.cfg.productions.iter().zip(&self.items);
        let read: Vec<Symbol> = productions()
            .flat_map(|(production, read)| production.symbols.iter().zip(read))
            .filter(|each| *each.1)
            .map(|each| *each.0)
            .collect();
        let below =
            graph::reachable(&self.cfg.references(), read.iter().filter_map(|symbol| Some(symbol.rule()?.index())));
        let inner = productions()
            .filter(|(production, _)| below[production.rule.index()])
            .flat_map(|(production, _)| &production.symbols);
        inner
            .chain(&read)
            .filter_map(|symbol| if let Symbol::Terminal(token) = symbol { Some(*token) } else { None })
            .collect()
    }
}

/// A rule with threaded attributes is inlined, unless it is a macro's instance that leads back to itself.
fn inlined(cfg: &Cfg) -> Vec<bool> {
    let rules = &cfg.grammar.rules;
    let is_threaded: Vec<bool> =
        rules.iter().map(|rule| rule.attributes.iter().any(|attribute| attribute.threaded)).collect();
    let mut references = cfg.references();
    references.iter_mut().for_each(|targets| targets.retain(|&target| is_threaded[target]));
    let recursive = graph::on_cycle(&references);
    (0..rules.len())
        .map(|rule| is_threaded[rule] && (rules[rule].origin == Origin::Helper || !recursive[rule]))
        .collect()
}
