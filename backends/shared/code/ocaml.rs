//! The OCaml expressions that the Elkhound, Menhir, Ostap and ocamllex targets share.

use crate::code;
use crate::diagnostic::Diagnostic;
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::{TerminalId, TerminalInfo, Vocabulary, END};
use crate::grammar::{Alternative, Build, Code, ExprKind, Grammar, Language, Terminal};
use crate::ir::cfg::Cfg;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;

pub const KEYWORDS: &str = "and as assert asr begin class constraint do done downto else end error exception external false \
    for fun function functor if in include inherit initializer land lazy let lor lsl lsr lxor match method mod module \
    mutable new nonrec object of open or parser private rec sig struct then to true try type val virtual when while with";

/// The template of the functions that rank derivations.
pub const RANKS: (&str, &str) = ("ranks", include_str!("../../../templates/ranks.ml.tera"));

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
        None if is_unread && !alternative.feeds_a_helper() => "()".to_owned(),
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
            // The slot is empty. Reading it tells OCaml its type, which Menhir must know.
            filled[slot] = format!(
                "(match {} with None -> Some {} | full -> full)",
                filled[slot], values[1]
            );
            rebuilt(&slots(width), &filled)
        }
        Some(Build::Unpack(filled)) => {
            let unpack = |(slot, &is_filled): (String, &bool)| {
                if is_filled {
                    format!("Stdlib.Option.get {slot}")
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

/// For a target that defers all actions to the end of the parse, the warnings about predicates that
/// may depend on an action's side effects.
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
    let shared: FxHashSet<&str> = header.chain(passed).filter(is_variable).collect();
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
                    .inexact().at(predicate.span).label(action.span, "this may change what it reads")
                    .help("let the predicate read that through a binding, or use `-gen rust` with code in Rust"),
            );
        }
    }
    warnings.dedup();
    warnings
}

/// Menhir's name for each token, the end of the input included.
pub fn menhir_tokens(vocabulary: &Vocabulary) -> IndexVec<TerminalId, String> {
    let mut names = Names::reserving(["Error"]);
    let mut name = |(id, wanted): (TerminalId, String)| match &vocabulary.terminals[id].terminal {
        _ if id == END => String::new(),
        terminal if terminal.is_error() => "error".to_owned(),
        _ if wanted.starts_with(|c: char| c.is_ascii_uppercase()) => names.fresh(&wanted),
        _ => names.fresh(&wanted.trim_start_matches('_').to_uppercase()),
    };
    let mut all: IndexVec<TerminalId, String> = vocabulary
        .identifiers(&mut Names::default())
        .into_iter_enumerated()
        .map(&mut name)
        .collect();
    all[END] = names.fresh("EOF");
    all
}

/// The payload of each token: its declared type, or else its text if that varies and may be read.
pub fn payloads(cfg: &Cfg, runs_code: bool) -> IndexVec<TerminalId, Option<String>> {
    let alternatives = cfg.grammar.rules.iter().flat_map(|rule| &rule.alternatives);
    let mut bound = FxHashSet::default();
    for item in alternatives.flat_map(|each| &each.items) {
        if let (ExprKind::Terminal(used), Some(_)) = (&item.expr.kind, &item.binding) {
            bound.insert(used);
        }
    }
    let payload = |token: &TerminalInfo| {
        let varies = token.fixed_text().is_none() && !token.terminal.is_error();
        let has_text = varies && (token.has_pattern || bound.contains(&token.terminal));
        let declared = token
            .value_type
            .as_ref()
            .map(|written| written.text.clone());
        declared
            .or_else(|| has_text.then(|| "string".to_owned()))
            .filter(|_| runs_code)
    };
    cfg.vocabulary.terminals.iter().map(payload).collect()
}

/// The method of Ostap's stream for each token. A literal has none: it is `look` with its text.
pub fn ostap_methods(vocabulary: &Vocabulary) -> IndexVec<TerminalId, Option<String>> {
    let identifiers = vocabulary.identifiers(&mut Names::reserving(["EOF"]));
    let is_plain = |terminal: &Terminal| {
        matches!(
            terminal,
            Terminal::Literal {
                ignore_case: false,
                ..
            }
        )
    };
    let tokens = vocabulary.terminals.iter().zip(identifiers);
    tokens
        .map(|(token, name)| (!is_plain(&token.terminal)).then(|| format!("get{name}")))
        .collect()
}

/// OCaml reads strings and comments inside a comment, so nothing in the text may open or close one.
pub fn comments<'a>(lines: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    let safe = |line: &String| {
        let line = line
            .replace(char::is_control, " ")
            .replace("(*", "( *")
            .replace("*)", "* )");
        format!("(* {} *)", line.replace('"', "''").replace('|', "¦"))
    };
    lines.into_iter().map(safe).collect()
}
