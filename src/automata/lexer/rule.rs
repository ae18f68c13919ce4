//! One rule of a lexer: its pattern, its guards, and what a match does.

use super::patterns::{self, parse, Fragments};
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{Columns, Pattern, Terminal, Text};
use crate::source::Span;
use regex_syntax::hir::{Hir, Look};
use yard_runtime::lexer::rules::TokenAlternatives;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Token(TerminalId),
    Skip,
    More,
    Reject,
    Finish,
}

#[derive(Clone, Copy, Debug)]
pub enum Switch {
    Push(usize),
    Replace(usize),
    Pop,
}

/// A guard on a match. [`LexerOption`](crate::grammar::LexerOption) documents each.
pub enum Condition {
    Before(Hir),
    NotBefore(Hir),
    AtLineStart,
    AtInputStart,
    Columns(Columns),
    After(Vec<TerminalId>),
    NotAfter(Vec<TerminalId>),
    Within(Vec<usize>),
    /// The guard of `%same`: the parts of the pattern before the group, in it, and after it.
    Same(Box<[Hir; 3]>),
    /// The group is a condition on symbols, and has this value.
    Evaluates(Box<[Hir; 3]>, bool),
}

/// Code of an imported scanner that yard does not run.
#[derive(Clone)]
pub struct UnrunCode {
    /// The condition under which the rule holds, or the words that name an unknown action.
    pub text: Text,
    pub is_unknown: bool,
    /// Whether the code may do something else that the parser cannot choose, since it gives the same
    /// token. A syntax error after such a match says nothing about the input.
    pub is_guess: bool,
}

pub struct LexRule {
    pub effect: Effect,
    /// The pattern in the syntax of the `regex` crate, with its fragments expanded.
    pub regex: String,
    pub hir: Hir,
    pub literal: Option<Terminal>,
    pub modes: Vec<usize>,
    pub switches: Vec<Switch>,
    pub conditions: Vec<Condition>,
    pub trailing: Option<Hir>,
    pub keep: Option<i32>,
    pub capture: Option<Box<[Hir; 3]>>,
    /// The group that names a symbol, and whether a match defines that or undefines it.
    pub definition: Option<(Box<[Hir; 3]>, bool)>,
    pub unrun: Vec<UnrunCode>,
    pub may_be_empty: bool,
    pub alternatives: TokenAlternatives,
    pub is_antlr: bool,
    /// If the pattern has a recursive fragment, its first instruction in the lexicon's program.
    pub nested: Option<u32>,
    pub span: Span,
    /// The position of its declaration among the grammar's token rules. It has none if it is
    /// implied by a literal in a rule, or by the default skipping of white space.
    pub declaration: Option<usize>,
    /// For a rule whose skipped text has a name, that name's position in
    /// [`skip_names`](crate::grammar::skip_names) plus one. Otherwise 0.
    pub skip_number: u32,
}

impl LexRule {
    pub(super) fn new(
        effect: Effect,
        pattern: &Pattern,
        span: Span,
        fragments: &mut Fragments,
    ) -> Result<LexRule, Diagnostic> {
        let (regex, literal, span) = match pattern {
            Pattern::Regex(written) => (fragments.expand(written)?, None, written.span),
            Pattern::Literal(literal) => {
                let ignores_case = matches!(
                    literal,
                    Terminal::Literal {
                        ignore_case: true,
                        ..
                    }
                );
                let flags = if ignores_case { "(?i)" } else { "" };
                (
                    format!("{flags}{}", regex_syntax::escape(literal.text())),
                    Some(literal.clone()),
                    span,
                )
            }
        };
        let hir = parse(&regex, span)?;
        Ok(LexRule {
            regex,
            literal,
            ..LexRule::plain(effect, hir, span)
        })
    }

    pub(super) fn plain(effect: Effect, hir: Hir, span: Span) -> LexRule {
        LexRule {
            effect,
            hir,
            regex: String::new(),
            literal: None,
            modes: vec![0],
            switches: Vec::new(),
            conditions: Vec::new(),
            trailing: None,
            keep: None,
            capture: None,
            definition: None,
            unrun: Vec::new(),
            may_be_empty: false,
            alternatives: TokenAlternatives::Nothing,
            is_antlr: false,
            nested: None,
            span,
            declaration: None,
            skip_number: 0,
        }
    }

    /// Whether a later rule can win where this one matches.
    pub fn may_give_way(&self) -> bool {
        !self.conditions.is_empty()
            || self.nested.is_some()
            || self.alternatives != TokenAlternatives::Nothing
            // A rule that consumes no text matches only once at each offset.
            || self.keep.is_some_and(|count| count <= 0)
            || self.trailing.is_some() && self.hir.properties().minimum_len() == Some(0)
    }

    /// Whether it matches just the end of the text.
    pub fn is_end(&self) -> bool {
        self.may_be_empty && !self.is_antlr && self.hir == Hir::look(Look::End)
    }

    /// The mode in which the lexer is after this rule has matched in `mode`. `None` after a pop.
    pub fn mode_after(&self, mode: usize) -> Option<usize> {
        self.switches
            .last()
            .map_or(Some(mode), |switch| match *switch {
                Switch::Push(next) | Switch::Replace(next) => Some(next),
                Switch::Pop => None,
            })
    }

    pub fn pushes(&self) -> bool {
        self.switches
            .iter()
            .any(|switch| matches!(switch, Switch::Push(_)))
    }

    pub fn looks_for_end(&self) -> bool {
        self.hir.properties().look_set().contains(Look::End)
    }

    pub fn is_lazy(&self) -> bool {
        patterns::is_lazy(&self.hir)
    }
}
