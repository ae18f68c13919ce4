//! The declarations that describe tokens and the lexer.

use super::Terminal;
use crate::source::{Span, Text};

pub const DEFAULT_MODE: &str = "default";

/// One `%token`, `%skip` or `%more`. A token may have several, such as one for each mode.
#[derive(Clone, Debug, Default)]
pub struct TokenRule {
    pub outcome: Outcome,
    /// A token with no pattern comes from the user's lexer.
    pub pattern: Option<Pattern>,
    /// A literal that means this token in rules, without being its pattern.
    pub alias: Option<Terminal>,
    /// The number that Bison gives it. Number 0 is the end of the input.
    pub number: Option<u32>,
    pub value_type: Option<Text>,
    /// Makes the value from `text`.
    pub action: Option<Text>,
    /// The modes in which the pattern applies; none means the default mode.
    pub modes: Vec<Text>,
    pub mode_changes: Vec<ModeChange>,
    pub comments: Vec<String>,
    pub doc: Vec<String>,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub enum Outcome {
    Token(Text),
    #[default]
    Skip,
    /// The text becomes the beginning of the next token.
    More,
}

#[derive(Clone, Debug)]
pub enum Pattern {
    /// Always a `Terminal::Literal`. In a rule, that literal means this token.
    Literal(Terminal),
    Regex(Text),
}

#[derive(Clone, Debug)]
pub enum ModeChange {
    Push(Text),
    Switch(Text),
    Pop,
}

/// A named part of a regular expression, used as `{NAME}`.
#[derive(Clone, Debug)]
pub struct Fragment {
    pub name: Text,
    pub regex: Text,
    pub comments: Vec<String>,
}

impl TokenRule {
    pub fn name(&self) -> Option<&Text> {
        match &self.outcome {
            Outcome::Token(name) => Some(name),
            Outcome::Skip | Outcome::More => None,
        }
    }

    pub fn uses_modes(&self) -> bool {
        !self.modes.is_empty() || !self.mode_changes.is_empty()
    }
}
