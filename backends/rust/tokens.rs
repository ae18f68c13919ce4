//! The token type for the user's own lexer, and the functions that give each token's value.

use super::actions::{Program, Value};
use super::derives::derives;
use super::layout::{block, indented};
use crate::backends::shared::code::rust::{payload, token_lifetime, token_type};
use crate::backends::shared::text::{line_comment, wrapped};
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::{TerminalId, TerminalInfo, Vocabulary};
use crate::grammar::{Grammar, Pattern};
use crate::ir::cfg::Symbol;
use crate::ir::effects::reaches_out;
use crate::ir::types::Type;
use indexmap::IndexMap;
use serde::Serialize;

#[derive(Serialize)]
pub struct TokenType {
    /// `<'input>` if some token borrows.
    lifetime: &'static str,
    derives: Option<&'static str>,
    /// Whether an action may change what the user's lexer gives next.
    has_feedback: bool,
    variants: Vec<Variant>,
    /// The variants' kinds, unless they count up from 1.
    kinds: Option<String>,
    /// The kinds of the tokens whose values recovery cannot make up.
    valued: String,
    /// Whether any variant is cloned.
    clones: bool,
    /// The variants that the parser may give another kind, by the name that they hold.
    names: Vec<String>,
    functions: Vec<String>,
}

#[derive(Serialize)]
struct Variant {
    name: String,
    kind: u32,
    comment: String,
    payload: Option<String>,
    /// Whether a predicate or a syntax macro may need its value more than once.
    is_cloned: bool,
    /// Whether its value is its text.
    is_text: bool,
    /// The token, as the generated lexer makes it from `yard_span` of `yard_text`.
    made: Option<String>,
}

/// Whether the parser should take text too. It does unless the grammar leaves the lexer to its
/// user.
pub fn wants_lexer(
    grammar: &Grammar,
    declared: &Vocabulary,
    messages: &mut Vec<Diagnostic>,
) -> bool {
    let Some(external) = declared.terminals.iter().find(|token| token.is_external()) else {
        return true;
    };
    let has_patterns = grammar
        .tokens
        .iter()
        .any(|rule| matches!(rule.pattern, Some(Pattern::Regex(_))));
    if has_patterns {
        let warning = Diagnostic::warning(format!(
            "token {} has no pattern, so the generated lexer never gives it",
            external.terminal
        ));
        messages.push(
            warning
                .at(external.span)
                .help("declare a pattern with `%token`, or pass the tokens of your own lexer"),
        );
    }
    has_patterns
}

fn is_string(of: &Type) -> bool {
    of.facts().is_some_and(|facts| facts.is_string)
}

/// The statements that give a token's action its variable `text`. If the header has a constant of
/// that name, `let` would take it for a pattern, so a function hides it first.
fn text_variable(value: &str) -> String {
    format!("fn text() {{}} let text: &'input yard_std::str = {value};")
}

impl Program<'_> {
    /// Whether shifting the token calls its function, for its value or for its action's sake.
    pub fn converts(&self, token: TerminalId) -> bool {
        self.stacks.of(Symbol::Terminal(token)).is_some()
            || self.declared.terminals[token].action.is_some()
    }

    /// The token whose function this one uses. All whose value is their text, and is kept, share
    /// the first's.
    fn converter(&self, token: TerminalId) -> TerminalId {
        let is_plain = |&id: &TerminalId| {
            let info = &self.declared.terminals[id];
            self.stacks.of(Symbol::Terminal(id)).is_some()
                && info.action.is_none()
                && info.value_type.is_none()
                && payload(info).is_some()
        };
        if !is_plain(&token) {
            return token;
        }
        self.declared
            .terminals
            .indices()
            .find(is_plain)
            .unwrap_or(token)
    }

    /// The value of the lexeme in `yard_token`, whose input is `text`.
    pub fn converted(&self, token: TerminalId, text: &str) -> Value {
        let mut code = format!(
            "yard_token_{}(yard_token, {text})",
            self.converter(token).raw()
        );
        if self.is_fallible() {
            code = format!(
                "{{ let yard_span = yard_token.start..yard_token.end; {} }}",
                self.propagated(code, "yard_span")
            );
        }
        Value {
            code,
            may_fail: self.is_fallible(),
            ..Value::default()
        }
    }

    pub fn token_type(&self, has_macros: bool) -> TokenType {
        let names = self.declared.variant_names();
        let named = self.named_tokens();
        let read = &self.strategy.predicates.tokens;
        let is_name_read = self.declarable().any(|id| read.contains(&id));
        let variant = |(id, token): (TerminalId, &TerminalInfo)| {
            let payload = payload(token);
            Variant {
                made: token.has_pattern.then(|| self.made(token, &names[&id])),
                name: names[&id].clone(),
                kind: id.raw(),
                comment: line_comment(&token.terminal.to_string()),
                is_cloned: payload.is_some()
                    && (has_macros || read.contains(&id) || is_name_read && named.contains(&id)),
                is_text: payload
                    .as_ref()
                    .is_some_and(|of| of.is_input_text() || is_string(of)),
                payload: payload.map(|of| of.spell_absolute()),
            }
        };
        let mut sharing: IndexMap<TerminalId, Vec<&str>> = IndexMap::new();
        for id in self
            .declared
            .terminals
            .indices()
            .filter(|&id| self.converts(id))
        {
            sharing
                .entry(self.converter(id))
                .or_default()
                .extend(names.get(&id).map(String::as_str));
        }
        let kinds = || self.declared.of_input().map(|(id, _)| id.raw());
        TokenType {
            lifetime: token_lifetime(self.declared),
            derives: derives(self.declared, self.header),
            has_feedback: self.has_feedback(),
            clones: has_macros || !self.strategy.predicates.tokens.is_empty(),
            names: named.iter().map(|id| names[id].clone()).collect(),
            valued: self.valued_tokens().join(", "),
            kinds: (!kinds().eq(1..=kinds().count() as u32))
                .then(|| wrapped(kinds(), "                ")),
            variants: self.declared.of_input().map(variant).collect(),
            functions: sharing
                .iter()
                .map(|(&id, variants)| {
                    indented(&self.token_function(id, variants, &named, has_macros))
                })
                .collect(),
        }
    }

    fn declarable(&self) -> impl Iterator<Item = TerminalId> + '_ {
        let tokens = self.cfg.grammar.lexing.declarable.iter();
        tokens.map(|(token, _)| self.declared.id(token))
    }

    /// The declarable tokens that hold their text, in a form from which the value of each other
    /// declarable token can be made.
    fn named_tokens(&self) -> Vec<TerminalId> {
        let info = |id: TerminalId| &self.declared.terminals[id];
        let holds_name = |&id: &TerminalId| {
            let Some(own) = payload(info(id)) else {
                return false;
            };
            let can_become =
                |other: TerminalId| match payload(info(other)).filter(|_| self.converts(other)) {
                    Some(of) if own.is_input_text() => {
                        of.is_input_text() || info(other).action.is_some()
                    }
                    Some(of) => is_string(&of),
                    None => true,
                };
            (own.is_input_text() || is_string(&own)) && self.declarable().all(can_become)
        };
        self.declarable().filter(holds_name).collect()
    }

    fn valued_tokens(&self) -> Vec<String> {
        let is_valued = |&(id, token): &(TerminalId, &TerminalInfo)| {
            let is_more_than_a_span = token.value_type.is_some()
                || self.constructors.is_none() && token.literal.is_none();
            payload(token).is_some() && self.converts(id) && is_more_than_a_span
        };
        let valued = self.declared.terminals.iter_enumerated().filter(is_valued);
        valued.map(|(id, _)| id.raw().to_string()).collect()
    }

    pub fn has_feedback(&self) -> bool {
        self.constructors.is_none() && reaches_out(&self.cfg.grammar)
    }

    fn made(&self, token: &TerminalInfo, variant: &str) -> String {
        let text = "yard_eval::slice(yard_text, &yard_span)";
        let value = match &token.action {
            _ if payload(token).is_none() => return format!("YardToken::{variant}"),
            Some(action) => {
                let value = self.returned(self.code(action));
                let of = self.returning(&self.stacks.spell(&token_type(token)));
                let call = format!(
                    "yard_eval::call(|| -> {of} {{ {} {value} }})",
                    text_variable(text)
                );
                match self.is_fallible() {
                    true => self.propagated(call, "yard_span"),
                    false => call,
                }
            }
            None if token_type(token).is_input_text() => text.to_owned(),
            None => return "return yard_std::Ok(yard_std::None)".to_owned(),
        };
        format!("YardToken::{variant}({value})")
    }

    /// The function that takes a token's value from the user's token, or else makes it from the
    /// text.
    fn token_function(
        &self,
        id: TerminalId,
        variants: &[&str],
        named: &[TerminalId],
        has_macros: bool,
    ) -> String {
        let token = &self.declared.terminals[id];
        let of = token_type(token);
        let mut statements = vec!["let yard_span = yard_token.start..yard_token.end;".to_owned()];
        let mut text = "yard_eval::slice(yard_text, &yard_span)".to_owned();
        if has_macros {
            statements.push("let yard_own = YardPayload::text(&yard_token.payload);".to_owned());
            text = format!("yard_std::Option::unwrap_or(yard_own, {text})");
        }
        // A declaration may have changed the token's kind, so that it holds another variant.
        let mut variants: Vec<String> = variants.iter().map(|&name| name.to_owned()).collect();
        if !named.is_empty()
            && self
                .declarable()
                .any(|each| self.converts(each) && self.converter(each) == id)
        {
            let names = self.declared.variant_names();
            let mut arms = Vec::new();
            for other in named.iter().filter(|&&other| other != id) {
                if token_type(&self.declared.terminals[*other]).is_input_text() {
                    arms.push(format!(
                        "yard_std::Some(&YardToken::{}(yard_name)) => yard_name,",
                        names[other]
                    ));
                } else {
                    variants.push(names[other].clone());
                }
            }
            arms.push(format!("_ => {text},"));
            statements.push(
                block(
                    "let yard_name = match YardPayload::token(&yard_token.payload)",
                    &arms,
                ) + ";",
            );
            text = "yard_name".to_owned();
        }
        let from_text = match (&token.action, token.fixed_text()) {
            (Some(action), _) => block("", &[text_variable(&text), self.code(action)]),
            (None, _) if of == Type::Unit => "()".to_owned(),
            (None, Some(fixed)) if of.is_input_text() => format!("{fixed:?}"),
            (None, None) if of.is_input_text() => text,
            (None, _) => {
                "yard_std::unreachable!(\"only the user's lexer gives this token\")".to_owned()
            }
        };
        let mut arms = Vec::new();
        if payload(token).is_some() && !variants.is_empty() {
            let patterns: Vec<String> = variants
                .iter()
                .map(|name| format!("YardToken::{name}(yard_value)"))
                .collect();
            arms.push(format!(
                "yard_std::Some({}) => yard_value,",
                patterns.join("\n| ")
            ));
        }
        if of == Type::Unit {
            arms.push("yard_std::Some(_) => (),".to_owned());
        }
        arms.push(format!("_ => {from_text},"));
        statements.push(
            block(
                "let yard_value = match YardPayload::into_token(yard_token.payload)",
                &arms,
            ) + ";",
        );
        let is_kept = self.stacks.of(Symbol::Terminal(id)).is_some();
        let (result, value) = match (is_kept, self.constructors) {
            (true, Some(_)) => (
                self.types.of_terminal(id),
                "yard::Leaf { value: yard_value, span: yard_span }",
            ),
            (true, None) => (of, "yard_value"),
            (false, _) => (Type::Unit, "()"),
        };
        statements.push(self.returned(value.to_owned()));
        let parameters =
            "yard_token: YardLexeme<impl YardPayload<YardOwnToken<'input>>>, yard_text: &'input yard_std::str";
        let result = self.returning(&self.stacks.spell(&result));
        block(
            &format!(
                "#[inline]\nfn yard_token_{}<'input>({parameters}) -> {result}",
                id.raw()
            ),
            &statements,
        )
    }
}
