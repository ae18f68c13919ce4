//! The grammar's tokens, as a scanner's C code names them.

use crate::code::c::paths::Value;
use crate::grammar::vocabulary::Vocabulary;
use crate::source::Span;
use crate::syntax::{Grammar, Naming, Outcome, Terminal, Text, TokenRule};
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Tokens {
    names: IndexSet<String>,
    /// Bison's `api.token.prefix`.
    prefix: String,
    /// The position in `names` of each token that is given a number.
    numbered: FxHashMap<i64, usize>,
    vocabulary: Vocabulary,
}

impl Tokens {
    pub fn of(grammar: &Grammar) -> Tokens {
        let mut names = IndexSet::new();
        let mut numbered = FxHashMap::default();
        for rule in &grammar.tokens {
            if let Some(name) = rule.name() {
                let (position, _) = names.insert_full(name.text.clone());
                numbered.extend(rule.number.map(|number| (i64::from(number), position)));
            }
        }
        let vocabulary = Vocabulary::of_written(grammar);
        names.extend(
            vocabulary
                .terminals
                .iter()
                .skip(1)
                .filter_map(|token| token.terminal.name())
                .map(str::to_owned),
        );
        for rule in grammar
            .rules
            .iter()
            .filter(|_| grammar.naming == Naming::ByCase)
        {
            rule.each_expr(&mut |expr| {
                names.extend(
                    expr.name()
                        .filter(|name| name.starts_with(char::is_uppercase))
                        .map(str::to_owned),
                );
            });
        }
        let prefix = grammar.bison.as_ref().map(|kept| &kept.token_prefix);
        Tokens {
            names,
            prefix: prefix.cloned().unwrap_or_default(),
            numbered,
            vocabulary,
        }
    }

    pub fn value(&self, name: &str) -> Option<Value> {
        let position = |name: &str| self.names.get_index_of(name);
        name.strip_prefix(&self.prefix)
            .and_then(position)
            .or(position(name))
            .map(Value::Token)
    }

    /// What the parser makes of a value that the scanner returns.
    pub fn outcome(&self, returned: Value, place: Span) -> Option<Outcome> {
        let named = |name: &str| Outcome::Token(Text::new(name, place));
        Some(match returned {
            Value::Number(..=0) => Outcome::Finish,
            Value::Token(position) if self.numbered.get(&0) == Some(&position) => Outcome::Finish,
            Value::Token(position) => named(&self.names[position]),
            Value::Number(number) if self.numbered.contains_key(&number) => {
                named(&self.names[self.numbered[&number]])
            }
            Value::Number(character @ 1..=127) => {
                let found = self
                    .vocabulary
                    .find(&Terminal::literal(char::from(character as u8)));
                match found.map(|id| &self.vocabulary.terminals[id].terminal) {
                    Some(Terminal::Named(name)) => named(name),
                    Some(literal) => Outcome::Literal(literal.clone()),
                    None => Outcome::Reject,
                }
            }
            Value::Number(_) => Outcome::Reject,
            _ => return None,
        })
    }

    /// A declaration for each character that the scanner never returns, so that it does not match
    /// by itself. A longer literal, which no scanner can return, does.
    pub fn unscanned(&self, grammar: &Grammar, place: Span) -> Vec<TokenRule> {
        let scanned: FxHashSet<Terminal> = grammar
            .tokens
            .iter()
            .filter_map(TokenRule::terminal)
            .collect();
        let terminals = self.vocabulary.of_input().map(|(_, token)| &token.terminal);
        let is_missing = |token: &&Terminal| {
            token.name().is_none() && token.text().len() == 1 && !scanned.contains(token)
        };
        let declared = |literal: &Terminal| TokenRule {
            outcome: Outcome::Literal(literal.clone()),
            span: place,
            ..TokenRule::default()
        };
        terminals.filter(is_missing).map(declared).collect()
    }
}
