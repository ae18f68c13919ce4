//! The numbered terminals of a grammar: declared tokens first, then the others in order of
//! appearance.

use super::{
    Associativity, ExprKind, Grammar, Pattern, PrecedenceLevel, Terminal, Text, TokenRule,
};
use crate::source::Span;
use crate::syntax;
use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

index_vec::define_index_type! { pub struct TerminalId = u32; }

/// Terminal 0 is the end of the input.
pub const END: TerminalId = TerminalId::from_raw_unchecked(0);

#[derive(Clone, Debug)]
pub struct TerminalInfo {
    pub terminal: Terminal,
    /// The literal that means this terminal: itself, or the pattern of a named token.
    pub literal: Option<Terminal>,
    /// The literal after `%as`.
    pub alias: Option<Terminal>,
    /// Where it is declared or first used.
    pub span: Span,
    /// Whether the generated lexer can produce it.
    pub has_pattern: bool,
    /// Whether a `%token` names it.
    pub is_declared: bool,
    /// Whether a rule consumes it. A name that only stands for a precedence level is not used.
    pub is_used: bool,
    /// Whether it stands for the end of the input, which a rule can match without consuming it.
    pub is_end: bool,
    pub value_type: Option<Text>,
    pub action: Option<Text>,
    pub precedence: Option<(usize, Associativity)>,
}

impl TerminalInfo {
    /// The text of a literal that always looks the same.
    pub fn fixed_text(&self) -> Option<&str> {
        match &self.literal {
            Some(Terminal::Literal {
                text,
                ignore_case: false,
            }) => Some(text),
            _ => None,
        }
    }

    fn is_input(&self) -> bool {
        (self.is_used || self.has_pattern)
            && !self.terminal.is_error()
            && !self.is_end
            && self.terminal.guard().is_none()
    }

    /// Whether only the user's lexer can produce it.
    pub fn is_external(&self) -> bool {
        self.is_input() && !self.has_pattern
    }
}

#[derive(Clone, Debug, Default)]
pub struct Vocabulary {
    pub terminals: IndexVec<TerminalId, TerminalInfo>,
    ids: IndexMap<Terminal, TerminalId, FxBuildHasher>,
}

/// The key under which a terminal is looked up. `"if"i` and `"IF"i` have the same key.
fn key(terminal: &Terminal) -> std::borrow::Cow<'_, Terminal> {
    match terminal {
        Terminal::Literal {
            text,
            ignore_case: true,
        } => {
            let ignore_case = text.to_lowercase() != text.to_uppercase();
            std::borrow::Cow::Owned(Terminal::Literal {
                text: text.to_lowercase(),
                ignore_case,
            })
        }
        _ => std::borrow::Cow::Borrowed(terminal),
    }
}

impl Vocabulary {
    pub fn of(grammar: &Grammar) -> Vocabulary {
        let mut vocabulary = Vocabulary::declared(&grammar.tokens);
        // The lexer makes the further tokens of `%layout` and `%declarable` out of the first one,
        // so they need no pattern.
        let layouts = grammar.lexing.layout.iter();
        let indents = layouts.flat_map(|layout| layout.tokens.iter().skip(1));
        for (terminal, span) in indents.chain(grammar.lexing.declarable.iter().skip(1)) {
            let id = vocabulary.add(terminal, *span);
            vocabulary.terminals[id].has_pattern = true;
        }
        vocabulary.add_used(grammar);
        vocabulary.add_levels(&grammar.disambiguation.precedence);
        vocabulary
    }

    /// The vocabulary before names are resolved: the declared tokens, and the terminals that a
    /// reader has marked as such.
    pub fn of_written(grammar: &syntax::Grammar) -> Vocabulary {
        let mut vocabulary = Vocabulary::declared(&grammar.tokens);
        for rule in &grammar.rules {
            rule.each_expr(&mut |expr| {
                if let syntax::ExprKind::Terminal(terminal) = &expr.kind {
                    vocabulary.add_use(terminal, expr.span);
                }
            });
        }
        vocabulary.add_levels(&grammar.disambiguation.precedence);
        vocabulary
    }

    fn declared(tokens: &[TokenRule]) -> Vocabulary {
        let mut vocabulary = Vocabulary::default();
        vocabulary.add(&Terminal::Named("end of input".to_owned()), Span::default());
        for rule in tokens {
            let Some(terminal) = rule.terminal() else {
                continue;
            };
            let id = vocabulary.add(&terminal, rule.name().map_or(rule.span, |name| name.span));
            let info = &mut vocabulary.terminals[id];
            // A literal that is declared with no pattern still matches its own text.
            info.is_declared |= rule.name().is_some() || rule.pattern.is_some();
            info.literal = match &rule.pattern {
                Some(Pattern::Literal(literal)) if rule.name().is_none() => {
                    info.literal.take().filter(|own| own == literal)
                }
                Some(Pattern::Literal(literal)) => {
                    vocabulary
                        .ids
                        .entry(key(literal).into_owned())
                        .or_insert(id);
                    Some(literal.clone()).filter(|_| !info.has_pattern)
                }
                Some(Pattern::Regex(_)) => None,
                None => info.literal.take(),
            };
            info.has_pattern |= rule.pattern.is_some();
            info.is_end |= rule.number == Some(0);
            if let Some(alias) = &rule.alias {
                info.alias.get_or_insert(alias.clone());
                vocabulary.ids.entry(key(alias).into_owned()).or_insert(id);
            }
            info.value_type = info.value_type.take().or(rule.value_type.clone());
            info.action = info.action.take().or(rule.action.clone());
        }
        vocabulary
    }

    /// Replaces all precedence levels. The terminals keep their numbers.
    pub fn replace_levels(&mut self, levels: &[PrecedenceLevel]) {
        for info in &mut self.terminals {
            info.precedence = None;
        }
        self.add_levels(levels);
    }

    fn add_levels(&mut self, levels: &[PrecedenceLevel]) {
        for (rank, level) in levels.iter().enumerate() {
            for (terminal, span) in &level.terminals {
                let id = self.add(terminal, *span);
                self.terminals[id].precedence = Some((rank, level.associativity));
            }
        }
    }

    /// Adds the terminals that the grammar's rules consume.
    pub fn add_used(&mut self, grammar: &Grammar) {
        for rule in &grammar.rules {
            rule.each_expr(&mut |expr| {
                if let ExprKind::Terminal(terminal) = &expr.kind {
                    self.add_use(terminal, expr.span);
                }
            });
        }
    }

    fn add_use(&mut self, terminal: &Terminal, span: Span) {
        let id = self.add(terminal, span);
        let info = &mut self.terminals[id];
        info.is_used = true;
        info.has_pattern |= !info.is_declared && matches!(info.terminal, Terminal::Literal { .. });
    }

    fn add(&mut self, terminal: &Terminal, span: Span) -> TerminalId {
        if let Some(id) = self.find(terminal) {
            return id;
        }
        let id = self.terminals.push(TerminalInfo {
            terminal: terminal.clone(),
            literal: Some(terminal.clone())
                .filter(|_| matches!(terminal, Terminal::Literal { .. })),
            alias: None,
            span,
            has_pattern: false,
            is_declared: false,
            is_used: false,
            is_end: false,
            value_type: None,
            action: None,
            precedence: None,
        });
        self.ids.insert(key(terminal).into_owned(), id);
        id
    }

    pub fn find(&self, terminal: &Terminal) -> Option<TerminalId> {
        self.ids.get(&*key(terminal)).copied()
    }

    /// The number of a terminal that the grammar's rules use.
    pub fn id(&self, terminal: &Terminal) -> TerminalId {
        self.find(terminal)
            .expect("the vocabulary holds every terminal of its grammar")
    }

    /// The terminals that an input may hold: all but the end, `error` and mere names of precedence
    /// levels.
    pub fn of_input(&self) -> impl Iterator<Item = (TerminalId, &TerminalInfo)> {
        self.terminals
            .iter_enumerated()
            .filter(|(_, info)| info.is_input())
    }

    /// Every name and literal that means a terminal of the input; a literal that ignores case is in
    /// lower case.
    pub fn spellings(&self) -> impl Iterator<Item = (&Terminal, TerminalId)> {
        self.ids
            .iter()
            .map(|(spelling, &id)| (spelling, id))
            .filter(|&(_, id)| self.terminals[id].is_input())
    }

    /// How trees, and messages about the grammar, write the terminal.
    pub fn display(&self, id: TerminalId) -> String {
        match &self.terminals[id].terminal {
            Terminal::Named(name) => name.clone(),
            literal => literal.to_string(),
        }
    }
}
