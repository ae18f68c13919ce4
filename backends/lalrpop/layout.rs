//! Names the rules, and puts the copies that precedence has made back together.

use super::conflicts::Operators;
use super::families::{Condition, Families};
use super::labels::operator;
use super::precedence_levels::{self, Chain};
use super::{PrintedAlternative, Rule, Writer};
use crate::automata::lr::precedence_free::PrecedenceFree;
use crate::grammar::naming::{spelled, Names};
use crate::grammar::RuleId;
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use heck::ToUpperCamelCase;
use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Layout {
    /// The copies in a chain or a family have the name of the whole.
    pub names: IndexVec<RuleId, String>,
    pub families: Families,
    /// The rules with `#[precedence]`, each with the name by which it refers to all its levels from
    /// inside itself.
    chains: Vec<(Chain, String)>,
    chain_of: FxHashMap<RuleId, usize>,
    /// The entry points that are part of a chain or a macro, and so need a rule of their own.
    entries: FxHashMap<RuleId, String>,
}

impl Layout {
    pub fn new(
        source: &Cfg,
        free: Option<&PrecedenceFree>,
        operators: &Operators,
        names: &mut Names,
    ) -> Layout {
        let cfg = free.map_or(source, |free| &free.cfg);
        let mut layout = Layout {
            names: index_vec::index_vec![String::new(); cfg.grammar.rules.len()],
            ..Layout::default()
        };
        // The entry points choose their names first.
        for rule in cfg
            .entry_rules()
            .chain(cfg.useful_rules())
            .collect::<IndexSet<_>>()
        {
            layout.names[rule] =
                names.fresh_camel(&spelled(&cfg.grammar.name(rule).text).to_upper_camel_case());
        }
        if let Some(free) = free {
            layout.families = Families::new(free, source, |rule| operators.is_inline(rule), names);
            layout.name_families(free, source, names);
            let is_plain = |rule: RuleId| {
                let written = &source.grammar.rules[free.sources[rule]];
                let is_special = operators.is_inline(rule)
                    || operators.of(rule).is_some()
                    || free.levels[rule].is_some();
                !is_special && written.attributes.is_empty() && written.type_arguments.is_empty()
            };
            for chain in precedence_levels::find(free, is_plain) {
                layout.add_chain(chain, cfg, names);
            }
        }
        layout
    }

    fn name_families(&mut self, free: &PrecedenceFree, source: &Cfg, names: &mut Names) {
        let cfg = &free.cfg;
        for family in &self.families.all {
            let first = family.members[0];
            let own = &source.grammar.name(free.sources[first]).text;
            let namesake = family
                .members
                .iter()
                .copied()
                .find(|&member| cfg.grammar.name(member).text == *own);
            let entry = cfg
                .entry_rules()
                .find(|entry| family.members.contains(entry));
            let name = match namesake {
                Some(member) if entry.is_none() || family.members.len() == 1 => {
                    self.names[member].clone()
                }
                _ => {
                    let has_step = family
                        .alternatives
                        .iter()
                        .any(|each| free.origins[each.0].is_none());
                    let origin = free.origins[family.alternatives[0].0].filter(|_| has_step);
                    let word = origin.map_or("atom".to_owned(), |origin| operator(source, origin));
                    names.fresh_camel(&format!("{}_{word}", spelled(own)).to_upper_camel_case())
                }
            };
            self.entries.extend(
                entry
                    .filter(|&entry| self.names[entry] != name)
                    .map(|entry| (entry, self.names[entry].clone())),
            );
            for &member in &family.members {
                self.names[member].clone_from(&name);
            }
        }
    }

    fn add_chain(&mut self, chain: Chain, cfg: &Cfg, names: &mut Names) {
        let top = chain.levels[chain.levels.len() - 1];
        let own = self.names[top].clone();
        // LALRPOP would make a parser for each level of a public rule.
        let is_entry = cfg.entry_rules().any(|entry| entry == top);
        let name = if is_entry {
            names.fresh_camel(&format!("{own}Levels"))
        } else {
            own.clone()
        };
        // LALRPOP names the levels by the rule's name and a number, so those names are reserved.
        for level in 1..chain.levels.len() {
            let wanted = format!("{name}{level}");
            let is_own = chain.levels.iter().any(|&rule| self.names[rule] == wanted);
            if !is_own && names.fresh_camel(&wanted) != wanted {
                return;
            }
        }
        for &level in &chain.levels {
            self.names[level].clone_from(&name);
            self.chain_of.insert(level, self.chains.len());
        }
        self.chains
            .push((chain, names.fresh_camel(&format!("Any{own}"))));
        self.entries.extend(is_entry.then_some((top, own)));
    }

    /// Whether the rule is written together with others.
    pub fn is_joined(&self, rule: RuleId) -> bool {
        self.chain_of.contains_key(&rule) || self.families.of(rule).is_some()
    }

    /// The rule as `within` names it. `place` is where it stands, if that is directly in a production.
    pub fn call(
        &self,
        rule: RuleId,
        within: RuleId,
        place: Option<(&Cfg, ProductionId, usize)>,
    ) -> String {
        let shared = self
            .chain_of
            .get(&rule)
            .filter(|&chain| self.chain_of.get(&within) == Some(chain));
        let Some((chain, alias)) = shared.map(|&at| &self.chains[at]) else {
            return self.names[rule].clone() + &self.families.arguments(rule, place);
        };
        let is_operand = place.is_some_and(|(_, id, position)| {
            chain
                .alternatives
                .iter()
                .any(|link| link.production == id && link.operands.contains(&position))
        });
        String::clone(if is_operand { &self.names[rule] } else { alias })
    }
}

impl Writer<'_> {
    /// The definitions to write for a rule. All of a chain or a family is written with its first
    /// member.
    pub(super) fn definitions(&self, rule: RuleId) -> Vec<Rule> {
        let layout = &self.layout;
        let mut rules = Vec::new();
        let alias = |name: &String| {
            let text = layout.names[rule].clone() + &layout.families.arguments(rule, None);
            Rule {
                name: name.clone(),
                alternatives: vec![PrintedAlternative::plain(text)],
                comments: Vec::new(),
                is_public: false,
                ..self.head(rule)
            }
        };
        let entry = layout.entries.get(&rule);
        rules.extend(entry.map(|name| Rule {
            is_public: true,
            is_inline: false,
            ..alias(name)
        }));
        let head = || Rule {
            is_public: self.head(rule).is_public && entry.is_none(),
            ..self.head(rule)
        };
        if let Some(family) = layout.families.of(rule) {
            if family.members[0] == rule {
                let choice = |(id, condition): &(ProductionId, Condition)| {
                    self.printed_alternative(*id, condition)
                };
                rules.push(Rule {
                    name: layout.names[rule].clone() + &layout.families.parameters(family),
                    alternatives: family.alternatives.iter().map(choice).collect(),
                    ..head()
                });
            }
        } else if let Some((chain, inner_name)) =
            layout.chain_of.get(&rule).map(|&at| &layout.chains[at])
        {
            if chain.levels.last() == Some(&rule) {
                let whole = Rule {
                    alternatives: self.chained(chain),
                    ..head()
                };
                // Inside the rule, a use of it that is no operand goes by the inner name.
                let is_needed = chain.alternatives.iter().any(|link| {
                    let mut symbols = self.cfg.productions[link.production]
                        .symbols
                        .iter()
                        .enumerate();
                    symbols.any(|(position, &symbol)| {
                        !link.operands.contains(&position)
                            && self.names_one_of(symbol, &chain.levels)
                    })
                });
                rules.push(whole);
                rules.extend(is_needed.then(|| Rule {
                    is_inline: true,
                    ..alias(inner_name)
                }));
            }
        } else {
            rules.push(self.rule(rule));
        }
        rules
    }

    /// Whether the text for a symbol names one of these rules, itself or as an operand or an argument.
    fn names_one_of(&self, symbol: Symbol, rules: &[RuleId]) -> bool {
        let Symbol::Rule(rule) = symbol else {
            return false;
        };
        let repeated = self.operators.of(rule).map(|(item, _)| item);
        let mut parts = repeated
            .into_iter()
            .chain(self.macros.arguments(rule).iter().map(|each| each.symbol));
        rules.contains(&rule) || parts.any(|part| self.names_one_of(part, rules))
    }

    pub(super) fn guard_definitions(&self) -> Vec<Rule> {
        let definition = |(name, test): (String, String)| {
            Rule {
            name,
            is_public: false,
            is_inline: true,
            result: "()".to_owned(),
            comments: vec!["// A second condition: this matches the empty input where it holds, and else nothing.".to_owned()],
            alternatives: vec![PrintedAlternative::plain(format!("{test} => ()"))],
        }
        };
        self.layout.families.guards().map(definition).collect()
    }

    /// An attribute holds for the alternatives after it too, and a level resets the side.
    fn chained(&self, chain: &Chain) -> Vec<PrintedAlternative> {
        let mut choices = Vec::new();
        let mut level = 0;
        let mut side = "all";
        for link in &chain.alternatives {
            let mut attributes = Vec::new();
            if link.level != level {
                level = link.level;
                side = "all";
                attributes.push(format!("#[precedence(level=\"{level}\")]"));
            }
            if link.side != side && !link.operands.is_empty() {
                side = link.side;
                attributes.push(format!("#[assoc(side=\"{side}\")]"));
            }
            choices.push(PrintedAlternative {
                attributes: attributes.join(" "),
                ..self.printed_alternative(link.production, &Condition::default())
            });
        }
        choices
    }

    /// The item of a production at this position.
    pub(super) fn item(&self, id: ProductionId, position: usize) -> String {
        let production = &self.cfg.productions[id];
        match production.symbols[position] {
            Symbol::Rule(rule)
                if self.layout.is_joined(rule)
                    && self
                        .macros
                        .parameter(production.rule, Symbol::Rule(rule))
                        .is_none() =>
            {
                self.layout
                    .call(rule, production.rule, Some((self.cfg, id, position)))
            }
            symbol => self.symbol(symbol, production.rule),
        }
    }
}
