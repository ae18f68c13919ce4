//! The OCaml expressions that the Elkhound, Menhir and Ostap targets share.

use crate::code;
use crate::diagnostic::Diagnostic;
use crate::grammar::naming::spelled;
use crate::grammar::{Alternative, Build, Code, Grammar, Language};

pub const KEYWORDS: &str = "and as assert asr begin class constraint do done downto else end error exception external false \
    for fun function functor if in include inherit initializer land lazy let lor lsl lsr lxor match method mod module \
    mutable new nonrec object of open or parser private rec sig struct then to true try type val virtual when while with";

pub fn string(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

pub fn atom(text: &str) -> String {
    if code::is_identifier(text)
        || code::split(text, Language::OCaml, code::Separator::Space).len() == 1
            && text.starts_with('(')
            && text.ends_with(')')
    {
        return text.to_owned();
    }
    format!("({text})")
}

pub fn tuple(parts: &[impl AsRef<str>]) -> String {
    match parts {
        [only] => only.as_ref().to_owned(),
        _ => format!(
            "({})",
            parts
                .iter()
                .map(AsRef::as_ref)
                .collect::<Vec<_>>()
                .join(", ")
        ),
    }
}

/// An alternative's value. Where nothing reads it, it is `()`, so that the alternatives need not
/// agree on a type.
pub fn result(
    alternative: &Alternative,
    action: Option<String>,
    values: &[String],
    is_unread: bool,
) -> String {
    match action {
        Some(action) if is_unread && !action.is_empty() => format!("ignore ({action})"),
        Some(action) => action,
        None if is_unread && alternative.build().is_none() => "()".to_owned(),
        None => structural(alternative, values),
    }
}

fn structural(alternative: &Alternative, values: &[String]) -> String {
    let slots = |width: usize| {
        (0..width)
            .map(|slot| format!("slot_{slot}"))
            .collect::<Vec<_>>()
    };
    let rebuilt = |old: &[String], new: &[String]| {
        format!("let {} = {} in {}", tuple(old), values[0], tuple(new))
    };
    match alternative.build() {
        None => tuple(
            &alternative
                .kept()
                .map(|position| &values[position])
                .collect::<Vec<_>>(),
        ),
        Some(Build::EmptyList) => "[]".to_owned(),
        Some(Build::Singleton) => format!("[{}]", values[0]),
        Some(Build::Push) => format!("{} :: {}", values[1], values[0]),
        Some(Build::SameList) => values[0].clone(),
        Some(Build::Absent) => "None".to_owned(),
        Some(Build::Present) => format!("Some {}", values[0]),
        Some(&Build::Slots(width)) => tuple(&vec!["None"; width]),
        Some(&Build::Fill { slot, width }) => {
            let mut filled = slots(width);
            filled[slot] = format!("Some {}", values[1]);
            rebuilt(&slots(width), &filled)
        }
        Some(Build::Unpack(filled)) => {
            let unpack = |(slot, &is_filled): (String, &bool)| {
                if is_filled {
                    format!("Option.get {slot}")
                } else {
                    slot
                }
            };
            rebuilt(
                &slots(filled.len()),
                &slots(filled.len())
                    .into_iter()
                    .zip(filled)
                    .map(unpack)
                    .collect::<Vec<_>>(),
            )
        }
    }
}

pub fn entry_name(rule: &str) -> String {
    format!("parse_{}", spelled(rule))
}

/// The warnings for a target that puts actions off until the parse is over, and so runs none before
/// a predicate.
pub fn unseen_effects(grammar: &Grammar, who: &str) -> Vec<Diagnostic> {
    let header = grammar
        .header
        .iter()
        .flat_map(|code| code::mentioned_names(&code.text, Language::OCaml));
    let attributes = grammar
        .rules
        .iter()
        .flat_map(|rule| &rule.attributes)
        .filter(|attribute| !attribute.threaded);
    let passed = attributes
        .flat_map(|attribute| code::bound_names(&attribute.pattern.text, Language::OCaml));
    let is_variable = |name: &&str| {
        name.starts_with(char::is_lowercase)
            && KEYWORDS.split_whitespace().all(|keyword| keyword != *name)
    };
    let shared: rustc_hash::FxHashSet<&str> = header.chain(passed).filter(is_variable).collect();
    let changing: Vec<&Code> = grammar
        .actions()
        .filter(|action| code::ocaml::may_have_effect(&action.text))
        .collect();
    let mut warnings = Vec::new();
    for predicate in grammar.predicates() {
        let read: Vec<&str> = predicate
            .facts()
            .names()
            .filter(|name| shared.contains(name))
            .collect();
        if let Some(action) = changing
            .iter()
            .find(|action| read.iter().any(|name| action.facts().reads(name)))
        {
            let warning = Diagnostic::warning(format!(
                "{who} tests this predicate before the actions to its left have run"
            ));
            warnings.push(
                warning
                    .at(predicate.span)
                    .label(action.span, "this may change what it reads")
                    .help("let the predicate read that through a binding, or use `-gen rust`"),
            );
        }
    }
    warnings.dedup();
    warnings
}
