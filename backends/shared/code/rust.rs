//! The Rust expressions and token types that the native parser and LALRPOP share.

use crate::code::{self, rust::is_keyword, Language};
use crate::diagnostic::Diagnostic;

use crate::grammar::vocabulary::{TerminalInfo, Vocabulary};
use crate::grammar::{Build, Text};
use crate::ir::plan::{Evaluation, SemanticAction};
use crate::ir::types::Type;

pub fn tuple(parts: &[String]) -> String {
    match parts {
        [only] => only.clone(),
        _ => format!("({})", parts.join(", ")),
    }
}

/// The variable that a binding declares, if it is a plain name. A keyword is written raw.
pub fn variable_of(binding: &Text) -> Option<String> {
    match binding.text.as_str() {
        "_" | "self" | "Self" | "super" | "crate" => None,
        keyword if is_keyword(keyword) => Some(format!("r#{keyword}")),
        name => code::is_identifier(name).then(|| name.to_owned()),
    }
}

/// A binding as a Rust pattern. A plain name is mutable, since the action owns the value.
pub fn pattern(binding: &Text) -> String {
    match variable_of(binding) {
        Some(name) => format!("mut {name}"),
        None if code::is_identifier(&binding.text) => "_".to_owned(),
        None => binding.text.clone(),
    }
}

/// The value of a production without an action, from the values of its items.
pub fn structural(evaluation: &Evaluation, values: &[String]) -> String {
    match &evaluation.semantic_action {
        SemanticAction::Run(_) => unreachable!("the production has an action"),
        SemanticAction::Tuple(positions) => tuple(
            &positions
                .iter()
                .map(|&position| values[position].clone())
                .collect::<Vec<_>>(),
        ),
        SemanticAction::Build(build) => built(build, values),
    }
}

fn built(build: &Build, values: &[String]) -> String {
    match build {
        Build::EmptyList => "Vec::new()".to_owned(),
        Build::Singleton => format!("vec![{}]", values[0]),
        Build::Push => format!(
            "{{ let mut yard_list = {}; yard_list.push({}); yard_list }}",
            values[0], values[1]
        ),
        Build::SameList => values[0].clone(),
        Build::Absent => "None".to_owned(),
        Build::Present => format!("Some({})", values[0]),
        Build::Slots(width) => tuple(&vec!["None".to_owned(); *width]),
        Build::Fill { width: 1, .. } => format!("Some({})", values[1]),
        Build::Fill { slot, .. } => {
            format!(
                "{{ let mut yard_slots = {}; yard_slots.{slot} = Some({}); yard_slots }}",
                values[0], values[1]
            )
        }
        Build::Unpack(filled) => {
            let slots: Vec<String> = (0..filled.len())
                .map(|slot| format!("yard_slot_{slot}"))
                .collect();
            let unpack = |(slot, &is_filled): (&String, &bool)| {
                if is_filled {
                    format!("{slot}.unwrap()")
                } else {
                    slot.clone()
                }
            };
            let unpacked: Vec<String> = slots.iter().zip(filled).map(unpack).collect();
            format!(
                "{{ let {} = {}; {} }}",
                tuple(&slots),
                values[0],
                tuple(&unpacked)
            )
        }
    }
}

pub fn token_type(token: &TerminalInfo) -> Type {
    Type::of_token(token, Language::Rust)
}

/// What the user's lexer must supply with the token.
pub fn payload(token: &TerminalInfo) -> Option<Type> {
    match token_type(token) {
        Type::Unit => None,
        Type::Text if token.fixed_text().is_some() || token.terminal.is_error() => None,
        other => Some(other),
    }
}

/// The generics of the token type: `<'input>` if some token borrows.
pub fn token_lifetime(vocabulary: &Vocabulary) -> &'static str {
    let borrows = vocabulary
        .of_input()
        .filter_map(|(_, token)| payload(token))
        .any(|payload| payload.borrows_input());
    if borrows {
        "<'input>"
    } else {
        ""
    }
}

/// The errors for tokens whose text is not of their type, and that have no action to make it so.
pub fn token_errors(vocabulary: &Vocabulary) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    for token in vocabulary
        .terminals
        .iter()
        .filter(|token| token.has_pattern && token.action.is_none())
    {
        let Some(written) = &token.value_type else {
            continue;
        };
        let value = token_type(token);
        if value != Type::Unit && !value.is_input_text() {
            let error = Diagnostic::error(format!(
                "token {} needs an action that makes its value",
                token.terminal
            ));
            errors.push(
                error
                    .at(written.span)
                    .help("add one that reads `text`, such as `{ text.parse().unwrap() }`"),
            );
        }
    }
    errors
}
