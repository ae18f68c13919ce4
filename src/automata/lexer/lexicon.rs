//! The lexer's rules in order of priority, with their names resolved and their patterns checked.

pub use super::rule::{Condition, Effect, LexRule, Switch, UnrunCode};

use super::nested::Program;
use super::patterns::{self, around_group, parse, Fragments};
use crate::diagnostic::{closest, unless_errors, Checked, Diagnostic};
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::{
    skip_names, Conflicts, Fragment, Grammar, Guard, LexerOption, Lexing, Mention, ModeChange,
    Outcome, Pattern, Terminal, Text, TokenRule, DEFAULT_MODE,
};
use crate::limits::Limits;
use crate::source::Span;
use indexmap::IndexSet;
use regex_syntax::hir::Hir;
use yard_runtime::lexer::rules::TokenAlternatives;

/// A [`crate::syntax::Layout`] whose tokens are resolved.
pub struct Layout {
    pub tokens: Vec<TerminalId>,
    pub opening: Vec<TerminalId>,
    pub closing: Vec<TerminalId>,
    pub span: Span,
}

pub struct Lexicon {
    /// The rules in order of priority: of two that match the same text, the earlier wins.
    pub rules: Vec<LexRule>,
    /// The names of the modes. Mode 0 is the default.
    pub modes: IndexSet<String>,
    /// The modes in which the input may not end.
    pub closed: Vec<usize>,
    pub layout: Option<Layout>,
    pub program: Program,
    /// The fragments that contain themselves, by the numbers that [`patterns::callee`] gives.
    pub called: Vec<(Text, Hir)>,
    /// Whether a rule of the grammar asks what lies between two tokens.
    pub has_gap_guards: bool,
    /// Whether the tokens are the single characters of a grammar with `%characters`.
    pub reads_characters: bool,
    /// The symbols that are defined when an input begins.
    pub symbols: Vec<String>,
    pub limits: Limits,
}

/// The numbers of these tokens. Unknown tokens are left out, since name resolution reports them.
fn ids(tokens: &[Mention], vocabulary: &Vocabulary) -> Vec<TerminalId> {
    tokens
        .iter()
        .filter_map(|(token, _)| vocabulary.find(token))
        .collect()
}

/// Whether the lexer is that of flex, ANTLR or lrlex, in which an input may end in any mode.
fn has_imported_lexer(grammar: &Grammar) -> bool {
    let mut labels = grammar.tokens.iter().filter_map(|rule| rule.label.as_ref());
    matches!(
        grammar.disambiguation.conflicts,
        Conflicts::Leftmost | Conflicts::Grmtools
    ) || labels.any(|label| label.text == crate::syntax::BUILT_IN)
}

impl Lexicon {
    pub fn new(grammar: &Grammar, vocabulary: &Vocabulary) -> Checked<Lexicon> {
        let mut lexicon = Lexicon::of_declarations(
            &grammar.tokens,
            &grammar.fragments,
            vocabulary,
            grammar.limits,
        )?;
        lexicon.add_settings(&grammar.lexing, vocabulary)?;
        if !has_imported_lexer(grammar) {
            for mode in 1..lexicon.modes.len() {
                if lexicon.is_block_comment(mode) && !lexicon.closed.contains(&mode) {
                    lexicon.closed.push(mode);
                }
            }
        }
        Ok(lexicon)
    }

    pub fn of_declarations(
        tokens: &[TokenRule],
        declared: &[Fragment],
        vocabulary: &Vocabulary,
        limits: Limits,
    ) -> Checked<Lexicon> {
        let declared_modes = tokens
            .iter()
            .flat_map(|rule| &rule.modes)
            .map(|mode| mode.text.as_str());
        let mut guards = vocabulary
            .terminals
            .iter()
            .filter_map(|token| token.terminal.guard());
        let mut lexicon = Lexicon {
            rules: Vec::new(),
            modes: std::iter::once(DEFAULT_MODE)
                .chain(declared_modes)
                .map(str::to_owned)
                .collect(),
            closed: Vec::new(),
            layout: None,
            program: Program::default(),
            called: Vec::new(),
            has_gap_guards: guards.any(Guard::tests_gap),
            reads_characters: false,
            symbols: Vec::new(),
            limits,
        };
        let mut errors = Vec::new();
        let mut fragments = Fragments::new(declared, limits, &mut errors);
        let names = skip_names(tokens);
        for (position, rule) in tokens.iter().enumerate() {
            let Some(pattern) = &rule.pattern else {
                continue;
            };
            match lexicon.declared_rule(rule, pattern, vocabulary, &mut fragments) {
                Ok(made) => lexicon.rules.push(LexRule {
                    declaration: Some(position),
                    skip_number: rule
                        .skip_name()
                        .and_then(|name| names.get_index_of(name))
                        .map_or(0, |position| position as u32 + 1),
                    ..made
                }),
                Err(error) => errors.push(error),
            }
        }
        lexicon.mark_guesses();
        for (id, info) in vocabulary.of_input() {
            if matches!(info.terminal, Terminal::Literal { .. }) && !info.is_declared {
                let pattern = Pattern::Literal(info.terminal.clone());
                lexicon.rules.push(LexRule::new(
                    Effect::Token(id),
                    &pattern,
                    info.span,
                    &mut fragments,
                )?);
            }
        }
        if crate::syntax::implies_skipping(tokens) {
            let space = Pattern::Regex(Text::new(r"[ \t\r\n]", Span::default()));
            lexicon.rules.push(LexRule::new(
                Effect::Skip,
                &space,
                Span::default(),
                &mut fragments,
            )?);
        }
        lexicon.rules.sort_by_key(|rule| match rule.literal {
            Some(Terminal::Literal { ignore_case, .. }) => u8::from(ignore_case),
            _ => 2,
        });
        errors.dedup();
        unless_errors(errors, ())?;
        lexicon.called = fragments.called();
        lexicon.program = Program::new(&mut lexicon.rules, &lexicon.called, limits)?;
        Ok(lexicon)
    }

    /// A lexer that skips these patterns.
    pub(super) fn of_patterns(
        hirs: impl Iterator<Item = Hir>,
        is_antlr: bool,
        span: Span,
        limits: Limits,
    ) -> Lexicon {
        let rule = |hir: Hir| LexRule {
            is_antlr,
            ..LexRule::plain(Effect::Skip, hir, span)
        };
        Lexicon {
            rules: hirs.map(rule).collect(),
            modes: IndexSet::from([DEFAULT_MODE.to_owned()]),
            closed: Vec::new(),
            layout: None,
            program: Program::default(),
            called: Vec::new(),
            has_gap_guards: false,
            reads_characters: false,
            symbols: Vec::new(),
            limits,
        }
    }

    fn declared_rule(
        &self,
        rule: &TokenRule,
        pattern: &Pattern,
        vocabulary: &Vocabulary,
        fragments: &mut Fragments,
    ) -> Result<LexRule, Diagnostic> {
        let effect = match (&rule.outcome, rule.terminal()) {
            (_, Some(token)) => Effect::Token(vocabulary.id(&token)),
            (Outcome::More, _) => Effect::More,
            (Outcome::Reject, _) => Effect::Reject,
            (Outcome::Finish, _) => Effect::Finish,
            _ => Effect::Skip,
        };
        let mut made = LexRule::new(effect, pattern, rule.span, fragments)?;
        if !rule.modes.is_empty() {
            made.modes = self.modes(&rule.modes)?;
        }
        for change in &rule.mode_changes {
            made.switches.push(match change {
                ModeChange::Push(mode) => Switch::Push(self.mode(mode)?),
                ModeChange::Switch(mode) => Switch::Replace(self.mode(mode)?),
                ModeChange::Pop => Switch::Pop,
            });
        }
        for option in &rule.options {
            self.add_option(&mut made, option, vocabulary, fragments)?;
        }
        Ok(made)
    }

    fn add_option(
        &self,
        rule: &mut LexRule,
        option: &LexerOption,
        vocabulary: &Vocabulary,
        fragments: &mut Fragments,
    ) -> Result<(), Diagnostic> {
        let regular = |hir: &Hir, span: Span| {
            if patterns::is_nested(hir) {
                let error = Diagnostic::error(
                    "a fragment that contains itself cannot be used with this option",
                );
                return Err(error
                    .at(span)
                    .help("match the nested part with `%push` and `%pop`"));
            }
            Ok(())
        };
        let mut probe = |written: &Text| {
            let hir = parse(&fragments.expand(written)?, written.span)?;
            regular(&hir, written.span).map(|()| hir)
        };
        let group = |name: &Text| {
            regular(&rule.hir, name.span)?;
            around_group(&rule.hir, &name.text)
                .map(Box::new)
                .ok_or_else(|| {
                    Diagnostic::error(format!(
                        "the pattern has no group `{}` outside its choices and loops",
                        name.text
                    ))
                    .at(name.span)
                    .help(format!("mark the delimiter as `(?<{}>…)`", name.text))
                })
        };
        match option {
            LexerOption::Before(pattern) => {
                rule.conditions.push(Condition::Before(probe(pattern)?))
            }
            LexerOption::NotBefore(pattern) => {
                rule.conditions.push(Condition::NotBefore(probe(pattern)?))
            }
            LexerOption::AtLineStart => rule.conditions.push(Condition::AtLineStart),
            LexerOption::AtInputStart => rule.conditions.push(Condition::AtInputStart),
            LexerOption::Columns(columns) => rule.conditions.push(Condition::Columns(*columns)),
            LexerOption::After(tokens) => rule
                .conditions
                .push(Condition::After(ids(tokens, vocabulary))),
            LexerOption::NotAfter(tokens) => rule
                .conditions
                .push(Condition::NotAfter(ids(tokens, vocabulary))),
            LexerOption::Within(modes) => {
                rule.conditions.push(Condition::Within(self.modes(modes)?))
            }
            LexerOption::Same(name) => rule.conditions.push(Condition::Same(group(name)?)),
            LexerOption::Capture(name) => rule.capture = Some(group(name)?),
            LexerOption::Trailing(pattern) => {
                regular(&rule.hir, pattern.span)?;
                rule.trailing = Some(probe(pattern)?);
            }
            LexerOption::Keep(count) => rule.keep = Some(*count),
            LexerOption::Empty => rule.may_be_empty = true,
            LexerOption::Or => rule.alternatives = TokenAlternatives::Following,
            LexerOption::AsAntlr => rule.is_antlr = true,
            LexerOption::Define(name) => rule.definition = Some((group(name)?, true)),
            LexerOption::Undefine(name) => rule.definition = Some((group(name)?, false)),
            LexerOption::If(name) => rule
                .conditions
                .push(Condition::Evaluates(group(name)?, true)),
            LexerOption::Unless(name) => rule
                .conditions
                .push(Condition::Evaluates(group(name)?, false)),
            LexerOption::Provided(text) | LexerOption::Unknown(text) => {
                rule.unrun.push(UnrunCode {
                    text: text.clone(),
                    is_unknown: matches!(option, LexerOption::Unknown(_)),
                    is_guess: false,
                })
            }
        }
        Ok(())
    }

    fn add_settings(&mut self, lexing: &Lexing, vocabulary: &Vocabulary) -> Result<(), Diagnostic> {
        self.reads_characters = lexing.is_spelled_out;
        self.symbols.clone_from(&lexing.symbols);
        self.closed = self.modes(&lexing.closed)?;
        self.layout = lexing.layout.as_ref().map(|layout| Layout {
            tokens: ids(&layout.tokens, vocabulary),
            opening: ids(&layout.opening, vocabulary),
            closing: ids(&layout.closing, vocabulary),
            span: layout.span,
        });
        let reserved = ids(&lexing.reserved, vocabulary);
        let all_yield = lexing.contextual.iter().any(|each| each.tokens.is_empty());
        let yielding: Vec<TerminalId> = lexing
            .contextual
            .iter()
            .flat_map(|each| ids(&each.tokens, vocabulary))
            .collect();
        for rule in &mut self.rules {
            let Effect::Token(token) = rule.effect else {
                continue;
            };
            if (all_yield || yielding.contains(&token)) && !reserved.contains(&token) {
                rule.alternatives = TokenAlternatives::Everything;
            }
            let has_columns = rule
                .conditions
                .iter()
                .any(|each| matches!(each, Condition::Columns(_)));
            if let Some((columns, _)) = lexing.columns.filter(|_| !has_columns) {
                rule.conditions.push(Condition::Columns(columns));
            }
        }
        Ok(())
    }

    /// Sets [`UnrunCode::is_guess`]. The rules must still be in the order of their declarations.
    fn mark_guesses(&mut self) {
        let are_alternatives = |a: &LexRule, b: &LexRule| {
            a.alternatives == TokenAlternatives::Following && a.regex == b.regex
        };
        for alternatives in self.rules.chunk_by_mut(are_alternatives) {
            for position in 0..alternatives.len() {
                let effect = alternatives[position].effect;
                let is_guess = alternatives[position + 1..]
                    .iter()
                    .any(|later| later.effect == effect);
                for code in &mut alternatives[position].unrun {
                    code.is_guess = is_guess;
                }
            }
        }
    }

    /// Whether a mode skips line after line until its closing text, and says nothing about the end
    /// of the input. An input that ended there would lose its rest unnoticed.
    fn is_block_comment(&self, mode: usize) -> bool {
        let own = || self.rules.iter().filter(|rule| rule.modes.contains(&mode));
        let leaves = |rule: &&LexRule| rule.mode_after(mode) != Some(mode);
        let takes_line_end = |rule: &LexRule| patterns::matches(&rule.hir, "\n", false);
        own().all(|rule| rule.effect == Effect::Skip && !rule.looks_for_end())
            && own().any(takes_line_end)
            && own().any(|rule| leaves(&rule))
            && !own().filter(leaves).any(takes_line_end)
    }

    /// The features in use that only yard's own lexer has, each with the first place that uses it.
    pub fn special_features(&self) -> Vec<(&'static str, Span)> {
        let mut found = Vec::new();
        found.extend(self.layout.iter().map(|layout| ("layout", layout.span)));
        for rule in &self.rules {
            let has_guard = rule
                .conditions
                .iter()
                .any(|each| !matches!(each, Condition::AtLineStart));
            let uses = [
                (
                    rule.alternatives != TokenAlternatives::Nothing,
                    "choice among tokens by context",
                ),
                (rule.nested.is_some(), "patterns that contain themselves"),
                (rule.capture.is_some(), "captured delimiters"),
                (rule.definition.is_some(), "symbols that an input defines"),
                (has_guard, "such guard"),
                (rule.may_be_empty && !rule.is_end(), "empty matches"),
            ];
            for (is_used, what) in uses {
                if is_used && found.iter().all(|known| known.0 != what) {
                    found.push((what, rule.span));
                }
            }
        }
        found
    }

    fn modes(&self, names: &[Text]) -> Result<Vec<usize>, Diagnostic> {
        names.iter().map(|name| self.mode(name)).collect()
    }

    fn mode(&self, name: &Text) -> Result<usize, Diagnostic> {
        self.modes.get_index_of(&name.text).ok_or_else(|| {
            let help = match closest(&name.text, self.modes.iter().map(String::as_str)) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("a mode exists once a token is declared `%in {}`", name.text),
            };
            Diagnostic::error(format!("undefined lexer mode `{}`", name.text))
                .at(name.span)
                .help(help)
        })
    }
}
