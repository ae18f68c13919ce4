//! Lists, options and tuples: structures in C, and the standard library's types in C++.

use super::body::Body;
use super::Values;
use crate::grammar::{Build, Language};
use crate::ir::plan::SemanticAction;
use crate::ir::types::Type;
use indexmap::{IndexMap, IndexSet};
use serde::Serialize;

#[derive(Serialize)]
pub struct Structure {
    name: String,
    fields: Vec<String>,
    pub is_list: bool,
}

/// Adds the lists, options and tuples in `found`, each after its parts.
fn add_composites<'t>(found: &'t Type, composites: &mut IndexSet<&'t Type>) {
    for part in found.parts() {
        add_composites(part, composites);
    }
    if !found.parts().is_empty() {
        composites.insert(found);
    }
}

impl Values<'_> {
    pub(super) fn structures(&self) -> Vec<Structure> {
        let mut composites = IndexSet::new();
        for found in self.members.keys().filter(|_| self.language == Language::C) {
            add_composites(found, &mut composites);
        }
        let mut structures = IndexMap::new();
        for composite in composites {
            let numbered = |(number, part)| format!("{} _{number}", self.spell(part));
            let fields = match composite {
                Type::List(item) => vec![
                    format!("{} *items", self.spell(item)),
                    "size_t count".to_owned(),
                ],
                Type::Option(item) => vec![
                    "int present".to_owned(),
                    format!("{} value", self.spell(item)),
                ],
                _ => composite.parts().iter().enumerate().map(numbered).collect(),
            };
            let name = self.spell(composite);
            structures.insert(
                name.clone(),
                Structure {
                    name,
                    fields,
                    is_list: matches!(composite, Type::List(_)),
                },
            );
        }
        structures.into_values().collect()
    }

    /// One of the `width` parts of a tuple. A tuple of one part is that part.
    pub(super) fn part(&self, tuple: &str, at: usize, width: usize) -> String {
        match self.language {
            _ if width == 1 => tuple.to_owned(),
            Language::Cpp => format!("std::get<{at}>({tuple})"),
            _ => format!("{tuple}._{at}"),
        }
    }

    /// A value that is used for the last time.
    pub(super) fn moved(&self, value: &str) -> String {
        match self.language {
            Language::Cpp if !value.starts_with('$') && value != "0" => {
                format!("std::move({value})")
            }
            _ => value.to_owned(),
        }
    }

    /// The code that builds a list, an option or a tuple of type `result` from the items' `values`.
    pub(super) fn structural(
        &self,
        making: &SemanticAction,
        values: &[String],
        result: &Type,
    ) -> Body {
        let is_cpp = self.language == Language::Cpp;
        let value = |position: usize| self.moved(&values[position]);
        let made = |fields: &[String]| match fields {
            _ if is_cpp => format!("{{ {} }}", fields.join(", ")),
            [] => format!("({}){{ 0 }}", self.spell(result)),
            _ => format!("({}){{ {} }}", self.spell(result), fields.join(", ")),
        };
        let pushed = |item: String| match is_cpp {
            true => format!("$$.push_back({item});"),
            false => format!("YARD_PUSH($$, {item});"),
        };
        let filled = |option: &str, item: String| match is_cpp {
            true => format!("{option}.emplace({item});"),
            false => format!("{option}.present = 1; {option}.value = {item};"),
        };
        match making {
            SemanticAction::Run(_) => unreachable!("the production has an action"),
            SemanticAction::Tuple(kept) => Body::value(match kept[..] {
                [only] => value(only),
                _ => made(&kept.iter().copied().map(value).collect::<Vec<_>>()),
            }),
            SemanticAction::Build(Build::EmptyList | Build::Absent | Build::Slots(_)) => {
                Body::value(made(&[]))
            }
            SemanticAction::Build(Build::Singleton) => {
                Body::Steps(format!("$$ = {}; {}", made(&[]), pushed(value(0))))
            }
            SemanticAction::Build(Build::Push) => {
                Body::Steps(format!("$$ = {}; {}", value(0), pushed(value(1))))
            }
            SemanticAction::Build(Build::SameList) => Body::value(value(0)),
            SemanticAction::Build(Build::Present) => Body::Steps(filled("$$", value(0))),
            &SemanticAction::Build(Build::Fill { slot, width }) => {
                let filling = filled(&self.part("$$", slot, width), value(1));
                Body::Steps(format!("$$ = {}; {filling}", value(0)))
            }
            SemanticAction::Build(Build::Unpack(required)) => {
                let unpack = |(at, &is_required): (usize, &bool)| {
                    let inside = match is_required {
                        true if is_cpp => ".value()",
                        true => ".value",
                        false => "",
                    };
                    let slot = self.part(&values[0], at, required.len()) + inside;
                    format!(
                        "{} = {};",
                        self.part("$$", at, required.len()),
                        self.moved(&slot)
                    )
                };
                let steps: Vec<String> = required.iter().enumerate().map(unpack).collect();
                Body::Steps(steps.join(" "))
            }
        }
    }
}
