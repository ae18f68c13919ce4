//! The symbols of conditional compilation, as in C#: an input defines them, and tests them in `#if`.

use crate::prelude::*;
use alloc::collections::BTreeMap;
use alloc::sync::Arc;

/// A condition with parentheses nested deeper than this is not well formed.
const DEEPEST: usize = 200;
/// The binary operators, the loosest first.
const LEVELS: [&[&str]; 3] = [&["||"], &["&&"], &["==", "!="]];

/// What the input has defined and undefined so far. A copy costs no more than that of a pointer.
#[derive(Clone, Default, PartialEq)]
pub struct Symbols(Option<Arc<BTreeMap<String, bool>>>);

impl Symbols {
    pub fn set(&mut self, name: &str, is_defined: bool) {
        Arc::make_mut(self.0.get_or_insert_default()).insert(name.to_owned(), is_defined);
    }

    /// The value of a condition, if it is well formed. `predefined` are names with spaces between.
    pub fn evaluate(&self, condition: &str, predefined: &str) -> Option<bool> {
        let is_defined = |name: &str| {
            let changed = self
                .0
                .as_ref()
                .and_then(|changes| changes.get(name).copied());
            changed.unwrap_or_else(|| predefined.split(' ').any(|each| each == name))
        };
        let mut reader = Reader {
            rest: condition,
            is_defined: &is_defined,
        };
        reader
            .binary(0, 0)
            .filter(|_| reader.rest.trim().is_empty())
    }
}

struct Reader<'a> {
    rest: &'a str,
    is_defined: &'a dyn Fn(&str) -> bool,
}

impl Reader<'_> {
    fn eat(&mut self, word: &str) -> bool {
        let after = self.rest.trim_start().strip_prefix(word);
        self.rest = after.unwrap_or(self.rest.trim_start());
        after.is_some()
    }

    fn binary(&mut self, level: usize, depth: usize) -> Option<bool> {
        let Some(operators) = LEVELS.get(level) else {
            return self.unary(depth);
        };
        let mut left = self.binary(level + 1, depth)?;
        while let Some(&operator) = operators.iter().find(|operator| self.eat(operator)) {
            let right = self.binary(level + 1, depth)?;
            left = match operator {
                "||" => left || right,
                "&&" => left && right,
                "==" => left == right,
                _ => left != right,
            };
        }
        Some(left)
    }

    fn unary(&mut self, depth: usize) -> Option<bool> {
        let mut is_negated = false;
        while self.eat("!") {
            is_negated = !is_negated;
        }
        if depth < DEEPEST && self.eat("(") {
            let value = self.binary(0, depth + 1)?;
            return self.eat(")").then_some(value != is_negated);
        }
        let end = self.rest.find(|c: char| !c.is_alphanumeric() && c != '_');
        let name;
        (name, self.rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        let value = match name {
            _ if !name.starts_with(|c: char| !c.is_numeric()) => return None,
            "true" => true,
            "false" => false,
            _ => (self.is_defined)(name),
        };
        Some(value != is_negated)
    }
}
