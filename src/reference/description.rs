//! What the readers of a forest need to know of the automata. To them a node is a rule, and an exit
//! is a production of two symbols: the one that it reads, and the rest of the automaton.

use super::automata::{Automata, ExitId};
use super::definitions::{Definition, Definitions};
use crate::automata::lr::symbol_names::SymbolNames;
use crate::grammar::{skip_names, Field};
use crate::ir::cfg::Cfg;
use yard_runtime::forest::sppf::{NodeId, Sppf, PARTIAL};
use yard_runtime::lr::cache_pool::CachePool;
use yard_runtime::tables::{Production, Role, Tables, INHERITED, NONE, NO_FIELD};

pub struct Description {
    productions: Vec<Production>,
    names: SymbolNames,
    terminals: u32,
    caches: CachePool,
}

impl Description {
    pub fn new(automata: &Automata, definitions: &Definitions) -> Description {
        let grammar = definitions.grammar;
        let name = |node| {
            let id = automata.rule(node, definitions)?;
            grammar.rules[id].shown_name()
        };
        let rules = (automata.nodes.indices()).map(|node| name(node).unwrap_or(""));
        let mut names = SymbolNames::of_symbols(definitions.vocabulary, rules);
        let add_word = |names: &mut SymbolNames, word: &str| {
            names.names += word;
            names.name_starts.push(names.names.len() as u32);
            names.name_starts.len() as u32 - 2
        };
        for name in skip_names(&grammar.tokens) {
            let word = add_word(&mut names, name);
            names.skip_names.push(word);
        }
        let mut productions = Vec::new();
        for (id, exit) in automata.exits.iter_enumerated() {
            productions.push(Production {
                rule: exit.from.raw(),
                length: exit.step.map_or(0, |_| 2),
                start: names.fields.len() as u32,
                role: name(exit.from).map_or(Role::Helper, |_| Role::Shown),
                ..Production::default()
            });
            let field = match &exit.field {
                Field::Inherited => INHERITED,
                Field::Without => NO_FIELD,
                Field::Named(name) => add_word(&mut names, name),
            };
            names.fields.extend([field, INHERITED]);
            let label = (automata.begun_by(id, definitions)).and_then(|sequence| sequence.label);
            let label = label.map_or(0, |label| add_word(&mut names, label));
            names.labels.push(label);
        }
        Description {
            productions,
            names,
            terminals: definitions.vocabulary.terminals.len() as u32,
            caches: CachePool::new(),
        }
    }

    pub fn tables(&self) -> Tables<'_> {
        Tables {
            productions: &self.productions,
            names: &self.names.names,
            name_starts: &self.names.name_starts,
            display_names: &self.names.display_names,
            fields: &self.names.fields,
            labels: &self.names.labels,
            skip_names: &self.names.skip_names,
            caches: &self.caches,
            terminals: self.terminals,
            cyclic: true,
            ..Tables::EMPTY
        }
    }
}

/// For a grammar in BNF, which production of the parser's each exit is a part of.
pub struct ProductionNumbers(Vec<ExitInProduction>);

#[derive(Clone, Copy)]
struct ExitInProduction {
    production: u32,
    /// The production's rule if the exit begins it, and otherwise `PARTIAL`.
    symbol: u32,
}

impl ProductionNumbers {
    /// `definitions` are those of the grammar of `cfg`.
    pub fn new(automata: &Automata, definitions: &Definitions, cfg: &Cfg) -> Self {
        let number = |id: ExitId| {
            let exit = &automata.exits[id];
            let node = &automata.nodes[exit.from];
            let rule = match definitions.all[node.definition] {
                Definition::Rule(rule, _) => rule,
                Definition::Test(token, _) => {
                    let guard = cfg.vocabulary.terminals[token].terminal.guard();
                    let found = cfg.guards.iter().find(|each| Some(&each.1) == guard);
                    found.map(|each| each.0).or(cfg.end_rule)?
                }
                _ => return None,
            };
            let position = exit.sequence.unwrap_or(0);
            let mut own = cfg.productions_of[rule].iter();
            let found = own.find(|&&id| cfg.productions[id].alternative == Some(position))?;
            let is_first = node.first == exit.from;
            Some(ExitInProduction {
                production: found.raw(),
                symbol: if is_first { rule.raw() } else { PARTIAL },
            })
        };
        let unused = ExitInProduction {
            production: NONE,
            symbol: PARTIAL,
        };
        let exits = automata.exits.indices();
        ProductionNumbers(exits.map(|id| number(id).unwrap_or(unused)).collect())
    }

    /// Gives the forest the parser's numbers and shape, in which a production ends with its last
    /// symbol and not with an empty rest.
    pub fn renumber(&self, forest: &mut Sppf) {
        let old = forest.clone();
        let only = |node: NodeId| old.only_packed(node);
        let is_end = |node: NodeId| only(node).is_some_and(|packed| packed.first == NodeId::NONE);
        for packed in &mut forest.packed_nodes {
            packed.production = self.0[packed.production as usize].production;
            packed.rest = match packed.rest {
                rest if rest == NodeId::NONE || is_end(rest) => NodeId::NONE,
                rest => {
                    (only(rest).filter(|next| is_end(next.rest))).map_or(rest, |last| last.first)
                }
            };
        }
        for (number, node) in (0..).map(NodeId::new).zip(&mut forest.nodes) {
            if let Some(packed) = old.packed_nodes(number).next() {
                node.symbol = self.0[packed.production as usize].symbol;
            }
        }
    }
}
