//! The type of a value, and how each action language writes it.

use crate::code::rust::{self, Derives, Passing, TypeFacts};
use crate::code::Language;
use crate::grammar::naming::spelled_type;
use crate::grammar::vocabulary::TerminalInfo;
use crate::source::{Span, Text};
use std::sync::{Arc, OnceLock};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Unit,
    /// A token's text.
    Text,
    Written(Written),
    List(Box<Type>),
    Option(Box<Type>),
    Tuple(Vec<Type>),
}

/// A type in the language of the actions. Two with the same text are equal, wherever they stand.
#[derive(Clone, Debug)]
pub struct Written(Arc<(Text, OnceLock<TypeFacts>)>);

impl Written {
    pub fn text(&self) -> &Text {
        let (text, _) = &*self.0;
        text
    }

    /// For a Rust type.
    pub fn facts(&self) -> &TypeFacts {
        let (written, facts) = &*self.0;
        facts.get_or_init(|| TypeFacts::of(&written.text))
    }
}

impl PartialEq for Written {
    fn eq(&self, other: &Written) -> bool {
        self.text().text == other.text().text
    }
}

impl Eq for Written {}

impl std::hash::Hash for Written {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.text().text.hash(state);
    }
}

/// What a Rust type is known to be.
impl Type {
    /// The types directly inside a list, an option or a tuple.
    pub fn parts(&self) -> &[Type] {
        match self {
            Type::Unit | Type::Text | Type::Written(_) => &[],
            Type::List(item) | Type::Option(item) => std::slice::from_ref(item),
            Type::Tuple(parts) => parts,
        }
    }

    pub fn facts(&self) -> Option<&TypeFacts> {
        match self {
            Type::Written(written) => Some(written.facts()),
            _ => None,
        }
    }

    /// Whether the test holds for one of the written types in it.
    pub fn has_written(&self, test: &impl Fn(&TypeFacts) -> bool) -> bool {
        self.facts().is_some_and(test) || self.parts().iter().any(|part| part.has_written(test))
    }

    fn has_text(&self) -> bool {
        *self == Type::Text || self.parts().iter().any(Type::has_text)
    }

    pub fn borrows_input(&self) -> bool {
        self.has_text() || self.has_written(&|facts| facts.borrows_input)
    }

    /// Whether it is a piece of the input, be that written out or not.
    pub fn is_input_text(&self) -> bool {
        *self == Type::Text || self.facts().is_some_and(|facts| facts.is_input_text)
    }

    pub fn passing(&self) -> Passing {
        match self {
            Type::Written(written) => written.facts().passing,
            Type::List(_) => Passing::Moved,
            _ if self
                .parts()
                .iter()
                .all(|part| part.passing() == Passing::Copied) =>
            {
                Passing::Copied
            }
            _ => Passing::Moved,
        }
    }

    pub fn derives(&self) -> Derives {
        let own = match self {
            Type::Written(written) => written.facts().derives,
            Type::List(_) => Derives::Clone,
            _ => Derives::Copy,
        };
        self.parts()
            .iter()
            .map(Type::derives)
            .fold(own, Derives::min)
    }
}

impl Type {
    /// No parts are the unit, and one is itself.
    pub fn tuple(mut parts: Vec<Type>) -> Type {
        match parts.len() {
            0 => Type::Unit,
            1 => parts.remove(0),
            _ => Type::Tuple(parts),
        }
    }

    pub(super) fn size(&self) -> usize {
        1 + match self {
            Type::Unit | Type::Text => 0,
            Type::Written(written) => written.text().text.len() / 16,
            Type::List(item) | Type::Option(item) => item.size(),
            Type::Tuple(parts) => parts.iter().map(Type::size).sum(),
        }
    }

    /// A type that is printed just as it is given.
    pub fn verbatim(text: impl Into<String>, span: Span) -> Type {
        Type::Written(Written(Arc::new((Text::new(text, span), OnceLock::new()))))
    }

    /// The type of a value, as the grammar states it.
    pub fn of_value(written: &Text, language: Language) -> Type {
        let text = written.text.as_str();
        match language {
            _ if matches!(text, "()" | "void") => Type::Unit,
            Language::Rust => Type::verbatim(rust::as_value(text), written.span),
            // A group's type of several words stands in parentheses.
            Language::C | Language::Cpp => {
                let inside = text
                    .strip_prefix('(')
                    .and_then(|rest| rest.strip_suffix(')'));
                Type::verbatim(inside.unwrap_or(text), written.span)
            }
            _ => Type::verbatim(text, written.span),
        }
    }

    /// The type of an attribute, as the grammar states it.
    pub fn of_attribute(written: &Text, language: Language) -> Type {
        match language {
            Language::Rust => Type::verbatim(rust::as_attribute(&written.text), written.span),
            _ => Type::verbatim(&written.text, written.span),
        }
    }

    pub fn of_token(token: &TerminalInfo, language: Language) -> Type {
        match &token.value_type {
            Some(written) => Type::of_value(written, language),
            None if token.terminal.is_error() && language != Language::Rust => Type::Unit,
            None => Type::Text,
        }
    }

    /// The type for the code of a Rust parser, with paths that mean the same whatever the header
    /// defines.
    pub fn spell_absolute(&self) -> String {
        self.spell_absolute_with(&|_| None)
    }

    /// The same, where `alias` may give another name for a written type.
    pub fn spell_absolute_with(&self, alias: &dyn Fn(&Written) -> Option<String>) -> String {
        self.spell_with_paths("yard_std::Vec", alias)
    }

    /// `vec` is the path of `Vec`, which depends on whether the code has `std`.
    pub(super) fn spell_with_paths(
        &self,
        vec: &str,
        alias: &dyn Fn(&Written) -> Option<String>,
    ) -> String {
        let parts = self.parts().iter();
        let parts = parts.map(|part| part.spell_with_paths(vec, alias));
        let parts = parts.collect::<Vec<_>>().join(", ");
        match self {
            Type::Written(written) => alias(written).unwrap_or_else(|| written.text().text.clone()),
            Type::Text => "&'input ::core::primitive::str".to_owned(),
            Type::List(_) => format!("{vec}<{parts}>"),
            Type::Option(_) => format!("::core::option::Option<{parts}>"),
            Type::Unit | Type::Tuple(_) => format!("({parts})"),
        }
    }

    /// The type in an action language. In C a composite is the name of a structure that the backend
    /// defines.
    pub fn spell(&self, language: Language) -> String {
        let all = |parts: &[Type], spell: &dyn Fn(&Type) -> String| {
            parts.iter().map(spell).collect::<Vec<_>>()
        };
        let inner = |part: &Type| part.spell(language);
        let member = |part: &Type| match part {
            Type::Unit => "char".to_owned(),
            _ => inner(part),
        };
        let word = |part: &Type| match part {
            Type::Text => "text".to_owned(),
            _ => spelled_type(&inner(part).replace(" *", "*")),
        };
        match (self, language) {
            (Type::Written(written), _) => written.text().text.clone(),
            (Type::Unit, Language::Rust) => "()".to_owned(),
            (Type::Text, Language::Rust) => "&'input str".to_owned(),
            (Type::List(item), Language::Rust) => format!("Vec<{}>", inner(item)),
            (Type::Option(item), Language::Rust) => format!("Option<{}>", inner(item)),
            (Type::Tuple(parts), Language::Rust) => format!("({})", all(parts, &inner).join(", ")),
            (Type::Unit, Language::C | Language::Cpp) => "void".to_owned(),
            (Type::Text, Language::Cpp) => "std::string".to_owned(),
            (Type::List(item), Language::Cpp) => format!("std::vector<{}>", member(item)),
            (Type::Option(item), Language::Cpp) => format!("std::optional<{}>", member(item)),
            (Type::Tuple(parts), Language::Cpp) => {
                format!("std::tuple<{}>", all(parts, &member).join(", "))
            }
            (Type::Text, Language::C) => "const char *".to_owned(),
            (Type::List(item), Language::C) => format!("yard_list_{}", word(item)),
            (Type::Option(item), Language::C) => format!("yard_option_{}", word(item)),
            (Type::Tuple(parts), Language::C) => {
                format!("yard_tuple{}_{}", parts.len(), all(parts, &word).join("_"))
            }
            (Type::Unit, _) => "unit".to_owned(),
            (Type::Text, _) => "string".to_owned(),
            (Type::List(item), _) => format!("({}) list", inner(item)),
            (Type::Option(item), _) => format!("({}) option", inner(item)),
            (Type::Tuple(parts), _) => format!(
                "({})",
                all(parts, &|part| format!("({})", inner(part))).join(" * ")
            ),
        }
    }
}
