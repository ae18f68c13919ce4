//! The symbols in Bison's declarations, and the token that each spelling means.
//!
//! Bison tells the character `'+'` from the string `"+"`, and YARD has one literal for both. Where a
//! grammar has both, the literal is the character, and the string's token goes by its name.

use super::{Pair, Reader, Rule};
use crate::diagnostic::Diagnostic;
use crate::grammar::naming::spelled;
use crate::read::shared::yacc_symbols::one_line;
use crate::source::Span;
use crate::syntax::{Terminal, Text};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Declares {
    Tokens,
    Types,
    Precedence,
}

impl Reader<'_, '_> {
    /// Reads a list of symbols with their tags, numbers and aliases. Gives the tokens of a level.
    pub(super) fn symbols<'p>(
        &mut self,
        parts: impl Iterator<Item = Pair<'p>>,
        declares: Declares,
        comments: &mut Vec<String>,
    ) -> Vec<(Terminal, Span)> {
        let mut tag: Option<Text> = None;
        // The symbol to which a number or an alias belongs.
        let mut last: Option<(Terminal, Span)> = None;
        let mut listed = Vec::new();
        for mut part in parts {
            if part.as_rule() == Rule::translated {
                self.warn_of_translation(self.file.span(&part));
                part = part.into_inner().next().expect("it holds a string");
            }
            let text = self.file.text(&part);
            match (part.as_rule(), &last) {
                (Rule::tag, _) => tag = Some(one_line(self.file.inside(&part, 1))),
                (Rule::number, Some((Terminal::Named(name), span))) => {
                    let digits = text.text.to_lowercase();
                    let number = digits
                        .strip_prefix("0x")
                        .map_or(digits.parse(), |digits| u32::from_str_radix(digits, 16));
                    self.symbols.token(&Text::new(name, *span)).number = number.ok();
                }
                // A character's number can only be its own.
                (Rule::number, Some(_)) => {}
                (Rule::string, Some(token)) if declares == Declares::Tokens => {
                    self.alias(token, &part)
                }
                (Rule::name, _) if !is_error(&text.text) => {
                    if declares == Declares::Tokens {
                        comments.extend(self.file.comments.before(text.span.start));
                        self.symbols.declare(&text).comments.append(comments);
                    }
                    self.symbols
                        .mention(&Terminal::Named(text.text.clone()), text.span);
                    if let Some(tag) = &tag {
                        self.symbols.types.insert(text.text.clone(), tag.clone());
                    }
                    if declares != Declares::Types {
                        listed.push(self.terminal(&part));
                    }
                    last = Some((Terminal::Named(text.text), text.span));
                }
                (Rule::name | Rule::character | Rule::string, _) => {
                    let terminal = self.terminal(&part);
                    if !terminal.0.is_error() {
                        let is_string = part.as_rule() == Rule::string;
                        if is_string || declares != Declares::Precedence || tag.is_some() {
                            self.declare_literal(&terminal, is_string, &tag);
                        }
                    } else if let Some(tag) = &tag {
                        self.kept.push(format!("%type <{}> error", tag.text));
                    }
                    last = Some(terminal.clone()).filter(|_| part.as_rule() != Rule::string);
                    listed.push(terminal);
                }
                _ => self.file.loader.syntax_error(
                    Diagnostic::error("syntax error: expected a symbol or a tag")
                        .at(text.span)
                        .help("each declaration begins with `%`"),
                ),
            }
        }
        // A comment at the end of the line is about the last symbol.
        let trailing = self.file.comments.before(self.file.end_with_comments());
        if let (Some((Terminal::Named(name), span)), Declares::Tokens) = (last, declares) {
            if !is_error(&name) {
                self.symbols
                    .token(&Text::new(name, span))
                    .comments
                    .extend(trailing);
            }
        }
        listed
    }

    /// Notes a character or a string that a declaration names, and perhaps gives a type.
    fn declare_literal(
        &mut self,
        (token, span): &(Terminal, Span),
        is_string: bool,
        tag: &Option<Text>,
    ) {
        let owner = match token {
            Terminal::Literal { text, .. } if is_string => self.aliases.get(text),
            _ => None,
        };
        let rule = self.symbols.entry(owner.unwrap_or(token), *span);
        rule.value_type = tag.clone().or(rule.value_type.take());
        if is_string && owner.is_none() && token.name().is_none() {
            rule.alias = Some(token.clone());
        }
    }

    /// Notes the symbols of a declaration that is kept as text.
    pub(super) fn mention(&mut self, part: &Pair) {
        let text = self.file.text(part);
        match part.as_rule() {
            Rule::name => self.symbols.mention(&Terminal::Named(text.text), text.span),
            Rule::string => {
                let token = self.terminal(part);
                self.declare_literal(&token, true, &None);
            }
            _ => {}
        }
    }

    fn warn_of_translation(&mut self, place: Span) {
        const MESSAGE: &str = "the marks `_( )` for translating aliases are not carried over";
        if self
            .file
            .loader
            .diagnostics
            .iter()
            .all(|earlier| earlier.message != MESSAGE)
        {
            self.file
                .loader
                .warn(Diagnostic::warning(MESSAGE).label(place, "the first of them"));
        }
    }

    fn alias(&mut self, (token, span): &(Terminal, Span), string: &Pair) {
        let text = self.file.unquoted(string);
        let alias = Terminal::literal(&text);
        // Bison keeps a token's first alias, and a string's first token.
        if self.aliases.contains_key(&text) || self.aliases.values().any(|owner| owner == token) {
            return;
        }
        if token.is_error() || *token == alias {
            let written = token
                .name()
                .map_or(self.file.text_at(*span).text, str::to_owned);
            self.kept
                .push(format!("%token {written} {}", self.file.text(string).text));
        } else {
            // Until now the string may have passed for a token of its own.
            let mut earlier = None;
            if self.characters.contains(&text) {
                self.symbols.entry(&alias, *span);
            } else {
                earlier = self.symbols.remove(&alias);
            }
            let rule = self.symbols.entry(token, *span);
            rule.alias = Some(alias);
            rule.value_type = rule
                .value_type
                .take()
                .or(earlier.and_then(|rule| rule.value_type));
        }
        self.aliases.insert(text, token.clone());
    }

    /// A symbol that is known to be a token.
    pub(super) fn terminal(&mut self, pair: &Pair) -> (Terminal, Span) {
        let text = self.file.text(pair);
        let terminal = match pair.as_rule() {
            Rule::name if is_error(&text.text) => Terminal::Named(Terminal::ERROR.to_owned()),
            Rule::name => {
                let token = self.symbols.token(&text);
                if text.text == "YYEOF" {
                    token.number.get_or_insert(0);
                }
                Terminal::Named(text.text)
            }
            Rule::string => self.string(pair),
            _ => Terminal::literal(self.file.unquoted(pair)),
        };
        (terminal, text.span)
    }

    fn string(&mut self, pair: &Pair) -> Terminal {
        let span = self.file.span(pair);
        let text = self.file.unquoted(pair);
        let literal = Terminal::literal(&text);
        let is_taken = self.characters.contains(&text);
        let written = self.file.text(pair).text;
        if *self
            .spellings
            .entry(text.clone())
            .or_insert(written.clone())
            != written
        {
            let warning = Diagnostic::warning(
                "Bison tells two spellings of a string apart, and yard makes them one token",
            );
            self.file.loader.warn(
                warning
                    .at(span)
                    .help("write it the same way each time")
                    .inexact(),
            );
        }
        match self.aliases.get(&text) {
            Some(owner) if is_taken || owner.is_error() => owner.clone(),
            None if is_taken => {
                let name = format!("STRING_{}", spelled(&text).to_uppercase());
                let token = (Terminal::Named(name), span);
                self.alias(&token, pair);
                token.0
            }
            // Being its own alias keeps it a string, and in its place, on the way back.
            None => {
                self.symbols.entry(&literal, span).alias = Some(literal.clone());
                literal
            }
            _ => literal,
        }
    }
}

fn is_error(name: &str) -> bool {
    matches!(name, Terminal::ERROR | "YYerror")
}
