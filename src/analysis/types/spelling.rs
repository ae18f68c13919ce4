//! The type of a value, and how each action language writes it.

use crate::grammar::naming::spelled;
use crate::grammar::vocabulary::TerminalInfo;
use crate::grammar::{code, Language};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Unit,
    /// A token's text.
    Text,
    /// As the grammar's author wrote it.
    Written(String),
    List(Box<Type>),
    Option(Box<Type>),
    Tuple(Vec<Type>),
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
            Type::Written(text) => text.len() / 16,
            Type::List(item) | Type::Option(item) => item.size(),
            Type::Tuple(parts) => parts.iter().map(Type::size).sum(),
        }
    }

    pub fn written(text: &str, language: Language) -> Type {
        match language {
            _ if matches!(text, "()" | "void") => Type::Unit,
            Language::Rust => Type::Written(borrowing_from_input(text)),
            // A group's type of several words stands in parentheses.
            Language::C => {
                Type::Written(text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(text).to_owned())
            }
            _ => Type::Written(text.to_owned()),
        }
    }

    pub fn of_token(token: &TerminalInfo, language: Language) -> Type {
        match &token.value_type {
            Some(written) => Type::written(&written.text, language),
            None if token.terminal.is_error() && language != Language::Rust => Type::Unit,
            None => Type::Text,
        }
    }

    /// The type in an action language. In C a composite is the name of a structure that the backend defines.
    pub fn spell(&self, language: Language) -> String {
        let all = |parts: &[Type], spell: &dyn Fn(&Type) -> String| parts.iter().map(spell).collect::<Vec<_>>();
        let inner = |part: &Type| part.spell(language);
        let word = |part: &Type| match part {
            Type::Text => "text".to_owned(),
            _ => spelled(&inner(part).replace(" *", "*")).replace("star", "ptr").replace("yard_", ""),
        };
        match (self, language) {
            (Type::Written(text), _) => text.clone(),
            (Type::Unit, Language::Rust) => "()".to_owned(),
            (Type::Text, Language::Rust) => "&'input str".to_owned(),
            (Type::List(item), Language::Rust) => format!("Vec<{}>", inner(item)),
            (Type::Option(item), Language::Rust) => format!("Option<{}>", inner(item)),
            (Type::Tuple(parts), Language::Rust) => format!("({})", all(parts, &inner).join(", ")),
            (Type::Unit, Language::C) => "void".to_owned(),
            (Type::Text, Language::C) => "const char *".to_owned(),
            (Type::List(item), Language::C) => format!("yard_list_{}", word(item)),
            (Type::Option(item), Language::C) => format!("yard_option_{}", word(item)),
            (Type::Tuple(parts), Language::C) => format!("yard_tuple{}_{}", parts.len(), all(parts, &word).join("_")),
            (Type::Unit, _) => "unit".to_owned(),
            (Type::Text, _) => "string".to_owned(),
            (Type::List(item), _) => format!("({}) list", inner(item)),
            (Type::Option(item), _) => format!("({}) option", inner(item)),
            (Type::Tuple(parts), _) => format!("({})", all(parts, &|part| format!("({})", inner(part))).join(" * ")),
        }
    }
}

/// A value can only borrow from the input, so every lifetime but `'static` is `'input`, written or not.
pub fn borrowing_from_input(text: &str) -> String {
    // The references in a function's signature are not the value's own.
    if code::mentioned_names(text, Language::Rust).iter().any(|word| ["fn", "Fn", "FnMut", "FnOnce"].contains(word)) {
        return text.to_owned();
    }
    let spell = |piece: code::Piece| match (piece.kind, piece.text) {
        (code::Kind::Tick, lifetime) if lifetime != "'static" => "'input".to_owned(),
        (_, "&") if !text[piece.start + 1..].trim_start().starts_with('\'') => "&'input ".to_owned(),
        (_, other) => other.to_owned(),
    };
    code::pieces(text, Language::Rust).map(spell).collect()
}
