//! What a piece of code does with the variables around it.

use super::{mentioned_names, rust, Language, SPAN};
use indexmap::IndexMap;

/// Invariant: facts may claim too much, and never too little. Where code cannot be read exactly,
/// each word in it counts as a variable that is used in every way.
#[derive(Debug, Default)]
pub struct Facts {
    /// The variables that the code uses and does not declare, in order of first use.
    pub(super) variables: IndexMap<String, Usage>,
    /// Whether it may leave the function that it stands in, by `return`.
    pub returns: bool,
    /// Whether it has a macro, or a path such as `table::add` that is not of the standard library.
    pub names_items: bool,
}

/// The ways in which a variable is used. With none of them it is only looked at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    /// It stands alone as a value, as in `f(x)`, which moves it unless it is `Copy`.
    pub is_taken: bool,
    /// It is assigned to or lent as `&mut`, whole or in part.
    pub is_written: bool,
    /// It is called, or a method of it is, which may change it.
    pub is_receiver: bool,
}

impl Usage {
    pub(super) const ANY: Usage = Usage {
        is_taken: true,
        is_written: true,
        is_receiver: true,
    };

    pub fn may_change(self) -> bool {
        self.is_written || self.is_receiver
    }
}

impl Facts {
    pub(super) fn of(text: &str, language: Language) -> Facts {
        if language == Language::Rust {
            if let Some(facts) = rust::facts(text) {
                return facts;
            }
        }
        let mut facts = Facts {
            names_items: true,
            ..Facts::default()
        };
        for name in mentioned_names(text, language) {
            facts.returns |= name == "return";
            facts.add(name, Usage::ANY);
        }
        facts
    }

    pub(super) fn add(&mut self, name: &str, usage: Usage) {
        let known = self.variables.entry(name.to_owned()).or_default();
        known.is_taken |= usage.is_taken;
        known.is_written |= usage.is_written;
        known.is_receiver |= usage.is_receiver;
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.variables.keys().map(String::as_str)
    }

    pub fn reads(&self, name: &str) -> bool {
        self.variables.contains_key(name)
    }

    pub fn usage(&self, name: &str) -> Usage {
        self.variables.get(name).copied().unwrap_or_default()
    }

    /// Whether it asks for the place of its alternative in the input.
    pub fn reads_span(&self) -> bool {
        self.reads(SPAN)
    }
}
