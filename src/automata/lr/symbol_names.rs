//! The names in the tables: those of tokens and rules, and those that only trees and messages use.

use crate::grammar::vocabulary::{TerminalInfo, Vocabulary};
use crate::grammar::{skip_names, Field, Terminal};
use crate::ir::cfg::Cfg;

use rustc_hash::FxHashMap;
use yard_runtime::tables::{INHERITED, NO_FIELD};

/// The arrays of [`yard_runtime::tables::Tables`] that have these names.
#[derive(Default)]
pub struct SymbolNames {
    pub names: String,
    pub name_starts: Vec<u32>,
    pub display_names: Vec<u32>,
    pub fields: Vec<u32>,
    pub labels: Vec<u32>,
    pub skip_names: Vec<u32>,
    /// The number of each name that is neither a token's nor a rule's.
    numbers: FxHashMap<String, u32>,
}

impl SymbolNames {
    /// Only the names of tokens and rules, for tables whose productions are not the grammar's.
    pub fn of_symbols<'a>(
        vocabulary: &Vocabulary,
        rules: impl Iterator<Item = &'a str>,
    ) -> SymbolNames {
        let mut symbol_names = SymbolNames {
            name_starts: vec![0],
            ..SymbolNames::default()
        };
        for id in vocabulary.terminals.indices() {
            symbol_names.push(&vocabulary.display(id));
        }
        for name in rules {
            symbol_names.push(name);
        }
        for (id, token) in vocabulary.terminals.iter_enumerated() {
            let word = display_name(token).map_or(id.raw(), |name| symbol_names.add(&name));
            symbol_names.display_names.push(word);
        }
        if symbol_names.numbers.is_empty() {
            symbol_names.display_names.clear();
        }
        symbol_names
    }

    pub fn new(cfg: &Cfg) -> SymbolNames {
        let rules = cfg.grammar.rules.iter();
        let names = rules.map(|rule| rule.shown_name().unwrap_or(""));
        let mut symbol_names = SymbolNames::of_symbols(&cfg.vocabulary, names);
        for name in skip_names(&cfg.grammar.tokens) {
            let word = symbol_names.add(name);
            symbol_names.skip_names.push(word);
        }
        for (id, production) in cfg.productions.iter_enumerated() {
            let Some(alternative) = cfg.alternative(id) else {
                symbol_names
                    .fields
                    .extend(production.symbols.iter().map(|_| NO_FIELD));
                continue;
            };
            for field in alternative.fields(&cfg.vocabulary) {
                let word = match field {
                    Field::Inherited => INHERITED,
                    Field::Without => NO_FIELD,
                    Field::Named(name) => symbol_names.add(&name),
                };
                symbol_names.fields.push(word);
            }
            if let Some(label) = &alternative.marks.label {
                let word = symbol_names.add(&label.text);
                symbol_names.labels.resize(id.index(), 0);
                symbol_names.labels.push(word);
            }
        }
        if symbol_names
            .fields
            .iter()
            .all(|&word| word == INHERITED || word == NO_FIELD)
        {
            symbol_names.fields.clear();
        }
        symbol_names
    }

    /// The number of a field's name.
    pub fn word(&self, name: &str) -> u32 {
        self.numbers[name]
    }

    fn push(&mut self, name: &str) -> u32 {
        self.names += name;
        self.name_starts.push(self.names.len() as u32);
        self.name_starts.len() as u32 - 2
    }

    fn add(&mut self, name: &str) -> u32 {
        if let Some(&known) = self.numbers.get(name) {
            return known;
        }
        let word = self.push(name);
        self.numbers.insert(name.to_owned(), word);
        word
    }
}

/// What a message calls a named token, if not by that name. An alias such as `number` describes the
/// token and stands bare; one such as `"+="` is its text.
fn display_name(token: &TerminalInfo) -> Option<String> {
    let Terminal::Named(_) = token.terminal else {
        return None;
    };
    match (&token.alias, &token.literal) {
        (Some(alias), _) if alias.text().contains(char::is_alphabetic) => {
            Some(alias.text().replace(char::is_control, " "))
        }
        (Some(text), _) | (None, Some(text)) => Some(Terminal::literal(text.text()).to_string()),
        (None, None) => None,
    }
}
