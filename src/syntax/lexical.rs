//! The declarations that describe tokens and the lexer.

use super::Terminal;
use crate::source::{Span, Text};

pub const DEFAULT_MODE: &str = "default";

/// The label of the lexer rules that another tool adds by itself, such as flex's default rule.
pub const BUILT_IN: &str = "built_in";

/// The name in YARD for a mode of another tool, other than its initial mode. The names `default`,
/// `default_` and so on get one more `_`, so that none collides with YARD's default mode or with
/// another.
pub fn further_mode(name: &str, place: Span) -> Text {
    if name.trim_end_matches('_') == DEFAULT_MODE {
        Text::new(format!("{name}_"), place)
    } else {
        Text::new(name, place)
    }
}

/// Whether white space is skipped by default. It is if the grammar declares no regular expression
/// and no skipped text.
pub fn implies_skipping(tokens: &[TokenRule]) -> bool {
    let says_nothing = |rule: &TokenRule| {
        rule.name().is_some() && !matches!(rule.pattern, Some(Pattern::Regex(_)))
    };
    tokens.iter().all(says_nothing)
}

/// Turns off the default skipping, for a notation that skips white space only where the grammar
/// says so.
pub fn skip_nothing_unasked(tokens: &mut Vec<TokenRule>) {
    if implies_skipping(tokens) {
        tokens.push(TokenRule {
            outcome: Outcome::Skip,
            pattern: Some(Pattern::Regex(Text::new(r"[^\s\S]", Span::default()))),
            comments: vec!["Nothing is skipped.".to_owned()],
            ..TokenRule::default()
        });
    }
}

/// One `%token`, `%skip`, `%more`, `%reject` or `%finish`. A token may have several, such as one
/// for each mode.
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
    pub options: Vec<LexerOption>,
    /// The name by which a dialect replaces or removes the rule, besides its token's.
    pub label: Option<Text>,
    /// The action of the flex rule that this was read from.
    pub flex: Option<Text>,
    pub comments: Vec<String>,
    pub doc: Vec<String>,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub enum Outcome {
    Token(Text),
    /// A literal that the rules use. Once it is declared with a pattern, it no longer matches its
    /// own text by default.
    Literal(Terminal),
    #[default]
    Skip,
    /// The text becomes the beginning of the next token.
    More,
    /// The text is an error.
    Reject,
    /// The input ends here.
    Finish,
}

/// Characters of a line, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Columns {
    pub first: u32,
    pub last: Option<u32>,
}

/// A condition on a match, or a change to it.
#[derive(Clone, Debug)]
pub enum LexerOption {
    /// The text that follows matches this pattern.
    Before(Text),
    NotBefore(Text),
    /// As `Before`, but that text counts for the longest match, as in flex.
    Trailing(Text),
    /// Keeps only this many characters of the match, and gives the rest back. If the number is
    /// negative, it gives back that many.
    Keep(i32),
    AtLineStart,
    AtInputStart,
    Columns(Columns),
    /// The previous token is one of these.
    After(Vec<Mention>),
    NotAfter(Vec<Mention>),
    /// The current mode was pushed from one of these.
    Within(Vec<Text>),
    /// The mode remembers the text of this named group.
    Capture(Text),
    /// This named group has the text that the mode remembers.
    Same(Text),
    /// The match may be empty.
    Empty,
    /// The parser may also choose the next rule that matches the same text.
    Or,
    /// Matches as ANTLR does: a lazy loop ends only the paths that go through it, and `\z` counts
    /// as a character.
    AsAntlr,
    /// The text of this named group is a symbol, which is defined or undefined from here on.
    Define(Text),
    Undefine(Text),
    /// The text of this named group is a condition on symbols, which is true, or false.
    If(Text),
    Unless(Text),
    /// The rule applies only under this condition, which depends on code that yard does not run.
    Provided(Text),
    /// The rule has an action that yard cannot follow, and these words name it.
    Unknown(Text),
}

/// A token that a declaration names.
pub type Mention = (Terminal, Span);

/// The declarations about the lexer as a whole.
#[derive(Clone, Debug, Default)]
pub struct Lexing {
    /// The tokens that give way to others where the parser cannot take them. Each entry is one
    /// `%contextual`; one with no token means all that are not `reserved`.
    pub contextual: Vec<Mentions>,
    pub reserved: Vec<Mention>,
    /// `%declarable`: the token for a name, followed by the tokens that a declaration can turn a
    /// name into.
    pub declarable: Vec<Mention>,
    pub layout: Option<Layout>,
    /// `%characters`: there is no lexer, and the parser reads one character at a time.
    pub characters: Option<Span>,
    /// Whether the grammar had `%characters`, and its tokens have been taken apart.
    pub is_spelled_out: bool,
    /// The modes in which the input may not end.
    pub closed: Vec<Text>,
    /// The `%columns` of the tokens that have none of their own.
    pub columns: Option<(Columns, Span)>,
    pub flex: Option<FlexCode>,
    /// Conditions on which all tokens depend. They are to the whole lexer what
    /// [`LexerOption::Provided`] is to one rule.
    pub provided: Vec<Text>,
    /// The symbols that are defined when an input begins. They come from `-D`.
    pub symbols: Vec<String>,
}

/// What a flex scanner has beside its definitions and its rules. `%flex` gives these in order.
#[derive(Clone, Debug, Default)]
pub struct FlexCode {
    /// The words of its `%option` lines.
    pub options: Text,
    /// Whether those options make the scanner reentrant, so that its functions take `yyscanner`.
    pub is_reentrant: bool,
    /// The code before the rules, among them, and after them.
    pub before: Text,
    pub among: Text,
    pub after: Text,
}

#[derive(Clone, Debug)]
pub struct Mentions {
    pub tokens: Vec<Mention>,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// The line end, and then perhaps the indent and the dedent.
    pub tokens: Vec<Mention>,
    pub opening: Vec<Mention>,
    pub closing: Vec<Mention>,
    pub span: Span,
}

impl Lexing {
    pub fn mentions(&self) -> impl Iterator<Item = &Mention> {
        let of_layout = self
            .layout
            .iter()
            .flat_map(|layout| [&layout.tokens, &layout.opening, &layout.closing]);
        let contextual = self.contextual.iter().map(|each| &each.tokens);
        contextual
            .chain([&self.reserved, &self.declarable])
            .chain(of_layout)
            .flatten()
    }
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
            _ => None,
        }
    }

    /// The token that it gives.
    pub fn terminal(&self) -> Option<Terminal> {
        match &self.outcome {
            Outcome::Token(name) => Some(Terminal::Named(name.text.clone())),
            Outcome::Literal(literal) => Some(literal.clone()),
            _ => None,
        }
    }

    pub fn has_token_alternatives(&self) -> bool {
        self.options
            .iter()
            .any(|option| matches!(option, LexerOption::Or))
    }

    pub fn uses_modes(&self) -> bool {
        !self.modes.is_empty() || !self.mode_changes.is_empty()
    }

    /// The name that `%named` gives a rule for skipped text.
    pub fn skip_name(&self) -> Option<&str> {
        let name = self.label.as_ref().map(|label| label.text.as_str());
        name.filter(|_| matches!(self.outcome, Outcome::Skip))
    }
}

/// The different names of skipped text, in order.
pub fn skip_names(tokens: &[TokenRule]) -> indexmap::IndexSet<&str> {
    tokens.iter().filter_map(TokenRule::skip_name).collect()
}
