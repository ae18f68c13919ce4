//! Works out what the parser must free of a value that no action takes.
//!
//! The parser frees only what it has allocated: the storage of lists, the texts of tokens, and
//! boxes. The user's code must free what its actions compute.

use super::{Host, Values};
use crate::code::{self, c::Textual};
use crate::grammar::naming::Names;
use crate::grammar::{Build, Language};
use crate::ir::cfg::Symbol;
use crate::ir::plan::{Evaluation, SemanticAction};
use crate::ir::types::Type;
use serde::Serialize;

/// The parts of a value that the parser has allocated, whichever production made the value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Owned {
    /// No production is known to make such a value yet, as with the items of an empty list.
    Unmade,
    Nothing,
    Text,
    List(Box<Owned>),
    Option(Box<Owned>),
    Tuple(Vec<Owned>),
}

#[derive(Serialize)]
pub struct DropFunction {
    name: String,
    stored: String,
    statements: String,
}

impl Owned {
    /// The parts that the parser owns in both cases.
    fn common(self, other: Owned) -> Owned {
        match (self, other) {
            (Owned::Unmade, only) | (only, Owned::Unmade) => only,
            (Owned::Text, Owned::Text) => Owned::Text,
            (Owned::List(a), Owned::List(b)) => Owned::List(a.common(*b).into()),
            (Owned::Option(a), Owned::Option(b)) => Owned::Option(a.common(*b).into()),
            (Owned::Tuple(a), Owned::Tuple(b)) => {
                Owned::Tuple(a.into_iter().zip(b).map(|(a, b)| a.common(b)).collect())
            }
            _ => Owned::Nothing,
        }
    }

    fn tuple(mut parts: Vec<Owned>) -> Owned {
        match parts.len() {
            1 => parts.remove(0),
            _ => Owned::Tuple(parts),
        }
    }

    /// What is owned of one of the `width` parts of a tuple.
    pub fn part(&self, at: usize, width: usize) -> Owned {
        match self {
            _ if width == 1 => self.clone(),
            Owned::Tuple(parts) => parts.get(at).cloned().unwrap_or(Owned::Nothing),
            Owned::Unmade => Owned::Unmade,
            _ => Owned::Nothing,
        }
    }

    /// Trims this to the structure of a type, so that a recursive rule cannot nest it without end.
    fn within(self, of: &Type) -> Owned {
        match (self, of) {
            (Owned::List(item), Type::List(of)) => Owned::List(item.within(of).into()),
            (Owned::Option(item), Type::Option(of)) => Owned::Option(item.within(of).into()),
            (Owned::Tuple(parts), Type::Tuple(of)) => Owned::Tuple(
                parts
                    .into_iter()
                    .zip(of)
                    .map(|(part, of)| part.within(of))
                    .collect(),
            ),
            (Owned::List(_), Type::Written(_)) => Owned::List(Owned::Nothing.into()),
            (plain @ (Owned::Unmade | Owned::Text), _) => plain,
            _ => Owned::Nothing,
        }
    }

    /// The statements that free the value in `place`. `depth` counts the loops around them.
    pub fn freeing(&self, place: &str, depth: usize) -> String {
        match self {
            Owned::Unmade | Owned::Nothing => String::new(),
            Owned::Text => format!("free((void *) {place}); "),
            Owned::List(item) => {
                let at = format!("yard_i{depth}");
                match item.freeing(&format!("{place}.items[{at}]"), depth + 1) {
                    none if none.is_empty() => format!("free({place}.items); "),
                    each => format!("for (size_t {at} = 0; {at} < {place}.count; {at}++) {{ {each}}} free({place}.items); "),
                }
            }
            Owned::Option(item) => match item.freeing(&format!("{place}.value"), depth) {
                none if none.is_empty() => none,
                value => format!("if ({place}.present) {{ {value}}} "),
            },
            Owned::Tuple(parts) => {
                let part =
                    |(at, part): (usize, &Owned)| part.freeing(&format!("{place}._{at}"), depth);
                parts.iter().enumerate().map(part).collect()
            }
        }
    }
}

impl Values<'_> {
    /// Fills in `owned` and `drops` for these symbols.
    pub(super) fn find_owners(&mut self, symbols: &[Symbol]) {
        let cfg = self.cfg;
        let has_own_lexer = cfg
            .vocabulary
            .terminals
            .iter()
            .all(|token| !token.is_external());
        self.owns_texts = self.language == Language::C && self.host == Host::Bison && has_own_lexer;
        for &symbol in symbols {
            let first = match symbol
                .terminal()
                .map(|token| &cfg.vocabulary.terminals[token])
            {
                _ if self.language == Language::Cpp || !self.typed.contains_key(&symbol) => {
                    Owned::Nothing
                }
                None => Owned::Unmade,
                Some(token)
                    if self.owns_texts
                        && token.action.is_none()
                        && self.textual(token) == Some(Textual::String) =>
                {
                    Owned::Text
                }
                Some(_) => Owned::Nothing,
            };
            self.owned.insert(symbol, first);
        }
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (_, evaluation) in self.plan.iter() {
                let symbol = Symbol::Rule(evaluation.rule);
                let Some(of) = self.typed.get(&symbol) else {
                    continue;
                };
                let common = self.owned[&symbol]
                    .clone()
                    .common(self.made_by(evaluation).within(of));
                has_changed |= self.owned.insert(symbol, common.clone()) != Some(common);
            }
        }
        let mut names = Names::default();
        for symbol in symbols {
            let Some(of) = self.typed.get(symbol) else {
                continue;
            };
            let owned = &self.owned[symbol];
            if self.is_boxed(of) || !owned.freeing("", 0).is_empty() {
                let name = format!("yard_drop_{}", self.word(of));
                self.drops
                    .entry((of.clone(), owned.clone()))
                    .or_insert_with(|| names.fresh(&name));
            }
        }
    }

    pub(super) fn owned(&self, symbol: Symbol) -> Owned {
        match self.owned.get(&symbol) {
            _ if self.owns_texts && self.literal(symbol).is_some() => Owned::Text,
            found => found.cloned().unwrap_or(Owned::Nothing),
        }
    }

    fn made_by(&self, evaluation: &Evaluation) -> Owned {
        let item = |position: usize| self.owned(evaluation.steps[position].symbol);
        let list = |item: Owned| Owned::List(item.into());
        let option = |item: Owned| Owned::Option(item.into());
        match &evaluation.semantic_action {
            // An action that is just the name of an item passes that item's value on.
            SemanticAction::Run(action) => {
                match code::yielded_names(&action.text, self.language).as_deref() {
                    Some(&[name]) => {
                        let mut bindings =
                            evaluation.steps.iter().map(|step| step.binding.as_ref());
                        bindings
                            .rposition(|binding| binding.is_some_and(|own| own.text == name))
                            .map_or(Owned::Nothing, item)
                    }
                    _ => Owned::Nothing,
                }
            }
            SemanticAction::Tuple(kept) => Owned::tuple(kept.iter().copied().map(item).collect()),
            SemanticAction::Build(Build::EmptyList) => list(Owned::Unmade),
            SemanticAction::Build(Build::Singleton) => list(item(0)),
            SemanticAction::Build(Build::Push) => item(0).common(list(item(1))),
            SemanticAction::Build(Build::SameList) => item(0),
            SemanticAction::Build(Build::Absent | Build::Slots(_)) => Owned::Unmade,
            SemanticAction::Build(Build::Present) => option(item(0)),
            &SemanticAction::Build(Build::Fill { slot, width }) => {
                let part = |at: usize| {
                    if at == slot {
                        option(item(1))
                    } else {
                        item(0).part(at, width)
                    }
                };
                Owned::tuple((0..width).map(part).collect())
            }
            SemanticAction::Build(Build::Unpack(filled)) => {
                let part = |at: usize| match item(0).part(at, filled.len()) {
                    Owned::Option(value) if filled[at] => *value,
                    slot => slot,
                };
                Owned::tuple((0..filled.len()).map(part).collect())
            }
        }
    }

    /// The function that frees the symbol's value, given its address.
    pub(super) fn drop_function(&self, symbol: Symbol) -> Option<&str> {
        let key = (self.typed.get(&symbol)?.clone(), self.owned(symbol));
        self.drops.get(&key).map(String::as_str)
    }

    /// The statement that frees what the stack holds for the symbol in `place`.
    pub fn dropping(&self, symbol: Symbol, place: &str) -> Option<String> {
        if self.is_deferred(symbol) {
            return (self.host == Host::Bison).then(|| format!("yard_free({place});"));
        }
        Some(format!("{}(&{place});", self.drop_function(symbol)?))
    }

    pub(super) fn drop_functions(&self) -> Vec<DropFunction> {
        let function = |((of, owned), name): (&(Type, Owned), &String)| {
            let statements = match owned.freeing("(**value)", 0) {
                _ if !self.is_boxed(of) => owned.freeing("(*value)", 0),
                none if none.is_empty() => "delete *value; ".to_owned(),
                inside => format!("if (*value) {{ {inside}}} delete *value; "),
            };
            DropFunction {
                name: name.clone(),
                stored: self.stored_type(of),
                statements,
            }
        };
        self.drops.iter().map(function).collect()
    }
}
