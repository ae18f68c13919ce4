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
    tokens: IndexMap<String, TokenRule>,
    literals: IndexMap<Terminal, TokenRule>,
    /// The tokens that `%token` declares; the others were only given a precedence or the like.
    declared: FxHashSet<String>,
    pub types: FxHashMap<String, Text>,
}

impl Symbols {
    /// The token with this name, which is made if it is new.
    pub fn token(&mut self, name: &Text) -> &mut TokenRule {
        let made = || TokenRule {
            outcome: Outcome::Token(name.clone()),
            span: name.span,
            ..TokenRule::default()
        };
        self.tokens.entry(name.text.clone()).or_insert_with(made)
    }

    /// The declaration of a literal, which is made if it is new.
    pub fn literal(&mut self, literal: &Terminal, span: Span) -> &mut TokenRule {
        let made = || TokenRule {
            outcome: Outcome::Literal(literal.clone()),
            span,
            ..TokenRule::default()
        };
        self.literals.entry(literal.clone()).or_insert_with(made)
    }

    /// As [`Symbols::token`], for `%token`. That is what orders, and so numbers, a token.
    pub fn declare(&mut self, name: &Text) -> &mut TokenRule {
        if let Some(position) = self
            .tokens
            .get_index_of(&name.text)
            .filter(|_| !self.declared.contains(&name.text))
        {
            self.tokens.move_index(position, self.tokens.len() - 1);
        }
        self.declared.insert(name.text.clone());
        self.token(name)
    }

    /// Gives the grammar its tokens, and its tokens and rules their types.
    pub fn finish(self, grammar: &mut Grammar) {
        let typed = |(name, token): (String, TokenRule)| TokenRule {
            value_type: self.types.get(&name).cloned(),
            ..token
        };
        // A string that became an alias after its first use is no token of its own.
        let is_own = |rule: &TokenRule| {
            rule.alias != rule.terminal()
                || self.tokens.values().all(|token| token.alias != rule.alias)
        };
        grammar
            .tokens
            .extend(self.literals.into_values().filter(is_own));
        grammar.tokens.extend(self.tokens.into_iter().map(typed));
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
    grammar.choice.conflicts = Conflicts::SettledAsYacc;
}

/// A use of a name that may be a token or a rule.
pub fn named(name: Text) -> Expr {
    Expr::named(name.text, Vec::new(), name.span)
}

/// A type on one line.
pub fn one_line(written: Text) -> Text {
    Text::new(
        written
            .text
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" "),
        written.span,
    )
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
