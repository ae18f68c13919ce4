//! The token type for the user's own lexer, and the functions that give each token's value.

use super::actions::Actions;
use super::reads::Reads;
use super::{block, indented};
use crate::analysis::types::Type;
use crate::backends::common::line_comment;
use crate::diagnostic::Diagnostic;
use crate::grammar::naming::Names;
use crate::grammar::vocabulary::{TerminalId, TerminalInfo, Vocabulary};
use crate::grammar::{code, Grammar, Language, Pattern};
use crate::lr::cfg::Symbol;
use heck::ToUpperCamelCase;
use rustc_hash::FxHashMap;
use serde::Serialize;

#[derive(Serialize)]
pub struct TokenType {
    /// `<'input>` if some token borrows.
    lifetime: &'static str,
    derives: Option<&'static str>,
    variants: Vec<Variant>,
    functions: Vec<String>,
}

#[derive(Serialize)]
struct Variant {
    name: String,
    kind: u32,
    comment: String,
    payload: Option<String>,
    /// Whether a predicate may need its value before an action does.
    is_cloned: bool,
    is_text: bool,
}

fn value_type(token: &TerminalInfo) -> Type {
    Type::of_token(token, Language::Rust)
}

/// What the user's lexer must supply with the token.
pub fn payload(token: &TerminalInfo) -> Option<String> {
    match value_type(token) {
        Type::Unit => None,
        Type::Text if token.fixed_text().is_some() || token.terminal.is_error() => None,
        other => Some(other.spell(Language::Rust)),
    }
}

/// Whether the value is the text itself, for a token with no action.
fn is_text(token: &TerminalInfo) -> bool {
    value_type(token).spell(Language::Rust) == Type::Text.spell(Language::Rust)
}

pub fn errors(declared: &Vocabulary) -> Vec<Diagnostic> {
    let error = |token: &TerminalInfo| match (&token.value_type, &token.action) {
        (Some(written), None) if token.has_pattern && !is_text(token) && value_type(token) != Type::Unit => {
            let error = Diagnostic::error(format!("token {} needs an action that makes its value", token.terminal))
                .at(written.span);
            Some(error.help("add one that reads `text`, such as `{ text.parse().unwrap() }`"))
        }
        _ => None,
    };
    declared.terminals.iter().filter_map(error).collect()
}

/// Whether the parser should take text too. It does unless the grammar leaves the lexer to its user.
pub fn wants_lexer(grammar: &Grammar, declared: &Vocabulary, messages: &mut Vec<Diagnostic>) -> bool {
    let Some(external) = declared.terminals.iter().find(|token| token.is_external()) else { return true };
    let has_patterns = grammar.tokens.iter().any(|rule| matches!(rule.pattern, Some(Pattern::Regex(_))));
    let warning = || {
        let warning = Diagnostic::warning(format!(
            "token {} has no pattern, so the generated lexer never gives it",
            external.terminal
        ));
        warning.at(external.span).help("declare a pattern with `%token`, or pass the tokens of your own lexer")
    };
    messages.extend(has_patterns.then(warning));
    has_patterns
}

pub fn variant_names(vocabulary: &Vocabulary) -> FxHashMap<TerminalId, String> {
    let mut names = Names::reserving(["Self"]);
    vocabulary
        .of_input()
        .map(|(id, token)| (id, names.fresh_camel(&token.terminal.spelled().to_upper_camel_case())))
        .collect()
}

/// Whether a type is made only of names that are known to derive the usual traits.
fn only_names(written: &str, known: &str) -> bool {
    const PRIMITIVES: &str = "bool char str u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64 Option";
    code::mentioned_names(written, Language::Rust)
        .iter()
        .all(|name| PRIMITIVES.split(' ').chain(known.split(' ')).any(|each| each == *name))
}

/// The traits that a type made of these tokens' values can derive.
pub fn derives(declared: &Vocabulary) -> Option<&'static str> {
    let payloads: Vec<String> = declared.terminals.iter().filter_map(payload).collect();
    let all_are = |known: &str| payloads.iter().all(|written| only_names(written, known));
    all_are("")
        .then_some("Clone, Copy, Debug, PartialEq")
        .or(all_are("String Vec Box").then_some("Clone, Debug, PartialEq"))
}

pub fn token_type(actions: &Actions, reads: &Reads, has_macros: bool) -> TokenType {
    let (declared, names) = (actions.declared, variant_names(actions.declared));
    let variant = |(id, token): (TerminalId, &TerminalInfo)| Variant {
        name: names[&id].clone(),
        kind: id.raw(),
        comment: line_comment(&token.terminal.to_string()),
        payload: payload(token),
        is_cloned: reads.tokens.contains(&id) && payload(token).is_some(),
        is_text: payload(token).is_some_and(|written| is_text(token) || written == "String"),
    };
    let variants: Vec<Variant> = declared.of_input().map(variant).collect();
    let borrows =
        variants.iter().any(|variant| variant.payload.as_ref().is_some_and(|written| written.contains("'input")));
    let mut sharing: indexmap::IndexMap<TerminalId, Vec<&str>> = indexmap::IndexMap::new();
    for id in declared.terminals.indices().filter(|&id| actions.converts(id)) {
        sharing.entry(actions.converter(id)).or_default().extend(names.get(&id).map(String::as_str));
    }
    let functions =
        sharing.iter().map(|(&id, variants)| indented(&function(actions, id, variants, has_macros))).collect();
    TokenType { lifetime: if borrows { "<'input>" } else { "" }, derives: derives(declared), variants, functions }
}

/// The function that takes a token's value from the user's token, or else makes it from the text.
fn function(actions: &Actions, id: TerminalId, variants: &[&str], has_macros: bool) -> String {
    let token = &actions.declared.terminals[id];
    let text = if has_macros {
        "yard_own.or(yard_text.get(yard_span.clone())).unwrap_or(\"\")"
    } else {
        "yard_text.get(yard_span.clone()).unwrap_or(\"\")"
    };
    let from_text = match (&token.action, token.fixed_text()) {
        (Some(action), _) => block("", &[format!("let text: &'input str = {text};"), actions.code(action)]),
        (None, _) if value_type(token) == Type::Unit => "()".to_owned(),
        (None, Some(fixed)) if is_text(token) => format!("{fixed:?}"),
        (None, _) if is_text(token) => text.to_owned(),
        (None, _) => "unreachable!(\"only the user's lexer gives this token\")".to_owned(),
    };
    let patterns: Vec<String> = variants.iter().map(|name| format!("YardToken::{name}(yard_value)")).collect();
    let mut arms = Vec::from_iter(
        (payload(token).is_some() && !variants.is_empty())
            .then(|| format!("Some({}) => yard_value,", patterns.join("\n| "))),
    );
    arms.extend((value_type(token) == Type::Unit).then(|| "Some(_) => (),".to_owned()));
    arms.push(format!("_ => {from_text},"));
    let value = block("let yard_value = match yard_token.payload.into_token()", &arms) + ";";
    let kept = actions.stack(Symbol::Terminal(id)).map(|stack| actions.stacks[stack].as_str());
    let result = match kept {
        Some(_) if actions.builds_trees => "yard::Leaf { value: yard_value, span: yard_span }",
        Some(_) => "yard_value",
        None => "()",
    };
    let parameters = "yard_token: YardLexeme<impl YardPayload<'input>>, yard_text: &'input str";
    let head = format!(
        "#[inline]\nfn yard_token_{}<'input>({parameters}) -> {}",
        id.raw(),
        actions.returning(kept.unwrap_or("()"))
    );
    block(
        &head,
        &[
            format!(
                "let yard_span = yard_token.start..yard_token.end;{}",
                if has_macros { " let yard_own = yard_token.payload.text();" } else { "" }
            ),
            value,
            actions.returned(result.to_owned()),
        ],
    )
}

/// The value of the lexeme in `yard_token`; it may end in `?`.
pub fn converted(actions: &Actions, id: TerminalId, text: &str) -> String {
    let call = format!("yard_token_{}(yard_token, {text})", actions.converter(id).raw());
    if actions.is_fallible() {
        format!("{{ let yard_span = yard_token.start..yard_token.end; {} }}", actions.propagated(call, "yard_span"))
    } else {
        call
    }
}
