//! What the readers of Yacc's relatives share: declarations that may come in any order and repeat
//! themselves.

use crate::source::Span;
use crate::syntax::{
    Conflicts, Expr, Grammar, Language, Naming, Outcome, Terminal, Text, TokenRule,
};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub struct Symbols {
    tokens: IndexMap<Terminal, TokenRule>,
    /// Where `%token` declares each symbol, or else where it is first named. That is what orders, and
    /// so numbers, a token.
    places: FxHashMap<Terminal, Span>,
    declared: FxHashSet<String>,
    pub types: FxHashMap<String, Text>,
}

impl Symbols {
    pub fn mention(&mut self, symbol: &Terminal, span: Span) {
        self.places.entry(symbol.clone()).or_insert(span);
    }

    /// The declaration of a name or a literal, which is made if it is new.
    pub fn entry(&mut self, token: &Terminal, span: Span) -> &mut TokenRule {
        self.mention(token, span);
        let outcome = match token {
            Terminal::Named(name) => Outcome::Token(Text::new(name, span)),
            literal => Outcome::Literal(literal.clone()),
        };
        self.tokens.entry(token.clone()).or_insert(TokenRule {
            outcome,
            span,
            ..TokenRule::default()
        })
    }

    pub fn token(&mut self, name: &Text) -> &mut TokenRule {
        self.entry(&Terminal::Named(name.text.clone()), name.span)
    }

    /// As [`Symbols::token`], for `%token`.
    pub fn declare(&mut self, name: &Text) -> &mut TokenRule {
        if self.declared.insert(name.text.clone()) {
            self.places
                .insert(Terminal::Named(name.text.clone()), name.span);
        }
        self.token(name)
    }

    /// Forgets a literal, and gives its declaration.
    pub fn remove(&mut self, literal: &Terminal) -> Option<TokenRule> {
        self.tokens.shift_remove(literal)
    }

    /// The token whose number is 0.
    pub fn end(&self) -> Option<&Terminal> {
        self.tokens
            .iter()
            .find(|(_, rule)| rule.number == Some(0))
            .map(|(token, _)| token)
    }

    /// Gives the grammar its tokens, and its tokens and rules their types.
    pub fn finish(mut self, grammar: &mut Grammar) {
        let characters: FxHashSet<Terminal> = self
            .tokens
            .keys()
            .filter(|token| token.name().is_none())
            .cloned()
            .collect();
        let place = |token: &Terminal, rule: &TokenRule| {
            // A character comes before the token that has its text as an alias, and so keeps that text.
            let is_character = token.name().is_none() && rule.alias.as_ref() != Some(token);
            let is_own = |alias: &&Terminal| *alias == token || !characters.contains(*alias);
            let spellings = rule.alias.iter().filter(is_own).chain([token]);
            (
                !is_character,
                spellings
                    .filter_map(|spelling| self.places.get(spelling).copied())
                    .min(),
            )
        };
        self.tokens.sort_by_cached_key(place);
        // A longer string needs a declaration only to keep its place before another token.
        let is_idle = |(token, rule): (&Terminal, &TokenRule)| {
            matches!(token, Terminal::Literal { text, .. } if text.len() > 1)
                && rule.value_type.is_none()
        };
        while self.tokens.last().is_some_and(is_idle) {
            self.tokens.pop();
        }
        for (token, mut rule) in self.tokens {
            let declared = token.name().and_then(|name| self.types.get(name));
            rule.value_type = declared.cloned().or(rule.value_type);
            grammar.tokens.push(rule);
        }
        for rule in grammar.rules.iter_mut() {
            rule.result_type = rule
                .result_type
                .take()
                .or(self.types.get(&rule.name.text).cloned());
        }
    }
}

/// Gives the grammar Yacc's conventions for names and for conflicts.
pub fn follow_yacc(grammar: &mut Grammar, language: Language) {
    grammar.language = language;
    grammar.naming = Naming::AsYacc;
    grammar.disambiguation.conflicts = Conflicts::Yacc;
}

/// A use of a name that may be a token or a rule.
pub fn named(name: Text) -> Expr {
    Expr::named(name.text, Vec::new(), name.span)
}

/// A type on one line.
pub fn one_line(written: Text) -> Text {
    Text::new(crate::source::one_line(&written.text), written.span)
}

/// The length of the type in angles that opens `rest`.
pub fn tag_length(rest: &str) -> Option<usize> {
    let mut depth = 0;
    let closes = |&(at, c): &(usize, char)| {
        // Neither an arrow nor OCaml's `[< … ]` and `[> … ]` are angles.
        let is_angle = !rest[..at].ends_with(['-', '[']);
        depth += i32::from(c == '<' && is_angle) - i32::from(c == '>' && is_angle);
        depth == 0
    };
    rest.char_indices()
        .take_while(|&(_, c)| c != '%')
        .find(closes)
        .map(|(at, _)| at + 1)
}
