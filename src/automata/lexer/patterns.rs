//! The lexer's rules in order of priority, with fragments filled in and regular expressions
//! checked.

use crate::code;
use crate::diagnostic::{closest, unless_errors, Checked, Diagnostic};
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::{
    Fragment, Grammar, ModeChange, Outcome, Pattern, Terminal, Text, TokenRule, DEFAULT_MODE,
};
use crate::limits::{Limit, Limits};
use crate::source::Span;
use indexmap::IndexSet;
use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Token(TerminalId),
    Skip,
    More,
}

#[derive(Clone, Copy, Debug)]
pub enum Switch {
    Push(usize),
    Replace(usize),
    Pop,
}

pub struct LexRule {
    pub effect: Effect,
    /// In the syntax of the `regex` crate.
    pub regex: String,
    pub hir: Hir,
    pub literal: Option<Terminal>,
    pub modes: Vec<usize>,
    pub switches: Vec<Switch>,
    pub span: Span,
    /// Its position among the grammar's token rules, unless a literal or the default brought it.
    pub declaration: Option<usize>,
}

pub struct Lexicon {
    /// Of two rules that match the same text, the earlier wins.
    pub rules: Vec<LexRule>,
    /// Mode 0 is the default.
    pub modes: IndexSet<String>,
    pub limits: Limits,
}

impl Lexicon {
    pub fn new(grammar: &Grammar, vocabulary: &Vocabulary) -> Checked<Lexicon> {
        Lexicon::of_declarations(
            &grammar.tokens,
            &grammar.fragments,
            vocabulary,
            grammar.limits,
        )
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
        let modes = std::iter::once(DEFAULT_MODE)
            .chain(declared_modes)
            .map(str::to_owned)
            .collect();
        let mut lexicon = Lexicon {
            rules: Vec::new(),
            modes,
            limits,
        };
        let mut errors = Vec::new();
        let mut fragments = Fragments {
            declared,
            limits,
            defined: FxHashMap::default(),
            open: Vec::new(),
            done: FxHashMap::default(),
        };
        for fragment in declared {
            let first = *fragments
                .defined
                .entry(&fragment.name.text)
                .or_insert(fragment);
            if !std::ptr::eq(first, fragment) {
                let error =
                    Diagnostic::error(format!("duplicate fragment `{}`", fragment.name.text))
                        .at(fragment.name.span);
                errors.push(
                    error
                        .label(first.name.span, "first defined here")
                        .help("rename one of them"),
                );
            }
        }
        for (position, rule) in tokens.iter().enumerate() {
            let Some(pattern) = &rule.pattern else {
                continue;
            };
            let effect = match &rule.outcome {
                Outcome::Token(name) => {
                    Effect::Token(vocabulary.id(&Terminal::Named(name.text.clone())))
                }
                Outcome::Skip => Effect::Skip,
                Outcome::More => Effect::More,
            };
            let mut made = || {
                let mut made = LexRule::new(effect, pattern, rule.span, &mut fragments)?;
                if !rule.modes.is_empty() {
                    made.modes = rule
                        .modes
                        .iter()
                        .map(|mode| lexicon.mode(mode))
                        .collect::<Result<_, _>>()?;
                }
                made.switches = rule
                    .mode_changes
                    .iter()
                    .map(|change| lexicon.switch(change))
                    .collect::<Result<_, _>>()?;
                Ok(made)
            };
            match made() {
                Ok(made) => lexicon.rules.push(LexRule {
                    declaration: Some(position),
                    ..made
                }),
                Err(error) => errors.push(error),
            }
        }
        for (id, info) in vocabulary
            .of_input()
            .filter(|(_, info)| matches!(info.terminal, Terminal::Literal { .. }))
        {
            lexicon.rules.push(LexRule::new(
                Effect::Token(id),
                &Pattern::Literal(info.terminal.clone()),
                info.span,
                &mut fragments,
            )?);
        }
        // A grammar that says nothing about its lexer is about tokens, which white space may
        // separate.
        if tokens
            .iter()
            .all(|rule| rule.name().is_some() && !matches!(rule.pattern, Some(Pattern::Regex(_))))
        {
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
        unless_errors(errors, lexicon)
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

    fn switch(&self, change: &ModeChange) -> Result<Switch, Diagnostic> {
        match change {
            ModeChange::Push(mode) => self.mode(mode).map(Switch::Push),
            ModeChange::Switch(mode) => self.mode(mode).map(Switch::Replace),
            ModeChange::Pop => Ok(Switch::Pop),
        }
    }
}

impl LexRule {
    fn new(
        effect: Effect,
        pattern: &Pattern,
        span: Span,
        fragments: &mut Fragments,
    ) -> Result<LexRule, Diagnostic> {
        let (regex, literal, span) = match pattern {
            Pattern::Regex(written) => (fragments.expand(written)?, None, written.span),
            Pattern::Literal(literal) => {
                let (Terminal::Named(text) | Terminal::Literal { text, .. }) = literal;
                let flags = if matches!(
                    literal,
                    Terminal::Literal {
                        ignore_case: true,
                        ..
                    }
                ) {
                    "(?i)"
                } else {
                    ""
                };
                (
                    format!("{flags}{}", regex_syntax::escape(text)),
                    Some(literal.clone()),
                    span,
                )
            }
        };
        let hir = parse(&regex, span)?;
        Ok(LexRule {
            effect,
            regex,
            hir,
            literal,
            modes: vec![0],
            switches: Vec::new(),
            span,
            declaration: None,
        })
    }

    /// Whether the pattern matches the whole of a short text.
    pub fn matches(&self, text: &str) -> bool {
        /// The places where a match of `hir` can end, if it begins at one of `starts`.
        fn ends(hir: &Hir, text: &str, starts: BTreeSet<usize>) -> BTreeSet<usize> {
            let after = |length: &dyn Fn(&str) -> Option<usize>| {
                starts
                    .iter()
                    .filter_map(|&at| Some(at + length(&text[at..])?))
                    .collect()
            };
            match hir.kind() {
                _ if starts.is_empty() => starts,
                HirKind::Empty | HirKind::Look(_) => starts,
                HirKind::Literal(literal) => after(&|rest| {
                    rest.as_bytes()
                        .starts_with(&literal.0)
                        .then_some(literal.0.len())
                }),
                HirKind::Class(Class::Bytes(_)) => BTreeSet::new(),
                HirKind::Class(Class::Unicode(class)) => after(&|rest| {
                    rest.chars()
                        .next()
                        .filter(|c| {
                            class
                                .iter()
                                .any(|range| (range.start()..=range.end()).contains(c))
                        })
                        .map(char::len_utf8)
                }),
                HirKind::Capture(capture) => ends(&capture.sub, text, starts),
                HirKind::Concat(parts) => parts
                    .iter()
                    .fold(starts, |starts, part| ends(part, text, starts)),
                HirKind::Alternation(parts) => parts
                    .iter()
                    .flat_map(|part| ends(part, text, starts.clone()))
                    .collect(),
                HirKind::Repetition(repetition) => {
                    let most = repetition
                        .max
                        .map_or(text.len() + repetition.min as usize, |max| max as usize);
                    let rounds = std::iter::successors(Some(starts), |last| {
                        Some(ends(&repetition.sub, text, last.clone()))
                            .filter(|next| !next.is_empty())
                    });
                    rounds
                        .take(most + 1)
                        .skip(repetition.min as usize)
                        .flatten()
                        .collect()
                }
            }
        }
        ends(&self.hir, text, BTreeSet::from([0])).contains(&text.len())
    }

    pub fn looks_for_end(&self) -> bool {
        self.hir.properties().look_set().contains(Look::End)
    }

    /// The pattern with a byte that no text has in place of `\z`; the lexer supplies that byte
    /// after the last.
    pub fn over_bytes(&self) -> Hir {
        fn replaced(hir: &Hir) -> Hir {
            match hir.kind() {
                _ if hir.properties().look_set().is_empty() => hir.clone(),
                HirKind::Repetition(repetition) => Hir::repetition(Repetition {
                    sub: replaced(&repetition.sub).into(),
                    ..*repetition
                }),
                HirKind::Capture(capture) => replaced(&capture.sub),
                HirKind::Concat(parts) => Hir::concat(parts.iter().map(replaced).collect()),
                HirKind::Alternation(parts) => {
                    Hir::alternation(parts.iter().map(replaced).collect())
                }
                _ => Hir::literal([crate::runtime::lexer::AFTER_TEXT]),
            }
        }
        replaced(&self.hir)
    }

    /// Whether the pattern has a loop such as `.*?`, which ends at its first match instead of the
    /// longest.
    pub fn is_lazy(&self) -> bool {
        fn is_lazy(hir: &Hir) -> bool {
            matches!(hir.kind(), HirKind::Repetition(repetition) if !repetition.greedy)
                || hir.kind().subs().iter().any(is_lazy)
        }
        is_lazy(&self.hir)
    }
}

fn parse(regex: &str, span: Span) -> Result<Hir, Diagnostic> {
    let hir = regex_syntax::parse(regex).map_err(|error| {
        let reason = match &error {
            regex_syntax::Error::Parse(error) => error.kind().to_string(),
            regex_syntax::Error::Translate(error) => error.kind().to_string(),
            other => other.to_string(),
        };
        let help = "the syntax is that of Rust's `regex` crate; a backslash makes `/`, `{` and the operators plain";
        Diagnostic::error(format!("invalid regular expression: {reason}")).at(span).help(help)
    })?;
    if !hir.properties().look_set().remove(Look::End).is_empty() {
        let error =
            Diagnostic::error("a token's pattern can look only for the end of the text, `\\z`")
                .at(span);
        return Err(
            error.help("the longest match already keeps words whole; for context, use lexer modes")
        );
    }
    Ok(hir)
}

struct Fragments<'a> {
    declared: &'a [Fragment],
    limits: Limits,
    defined: FxHashMap<&'a str, &'a Fragment>,
    open: Vec<&'a str>,
    done: FxHashMap<&'a str, String>,
}

impl Fragments<'_> {
    /// The expression with each `{NAME}` replaced by that fragment.
    fn expand(&mut self, regex: &Text) -> Result<String, Diagnostic> {
        let mut out = String::new();
        let mut rest = regex.text.as_str();
        let mut classes = 0usize;
        while let Some(first) = rest.chars().next() {
            let mut length = first.len_utf8();
            let name = rest
                .strip_prefix('{')
                .and_then(|inside| inside.split_once('}'))
                .map(|(name, _)| name);
            match (
                first,
                name.filter(|name| classes == 0 && code::is_identifier(name)),
            ) {
                (_, Some(name)) => {
                    out += &format!("(?:{})", self.fragment(name, regex.span)?);
                    rest = &rest[name.len() + 2..];
                    continue;
                }
                // The braces of `\p{Greek}` and `\x{41}` belong to the escape.
                ('\\', _)
                    if rest[1..].starts_with(['p', 'P', 'x', 'u', 'U'])
                        && rest[2..].starts_with('{') =>
                {
                    length = 3
                }
                ('\\', _) => length += rest[1..].chars().next().map_or(0, char::len_utf8),
                ('[', _) => classes += 1,
                (']', _) => classes = classes.saturating_sub(1),
                _ => {}
            }
            out += &rest[..length];
            rest = &rest[length..];
        }
        if out.len() > self.limits[Limit::PatternSize] {
            let error = Diagnostic::error(format!(
                "with its fragments, the pattern is over the limit of {} bytes",
                self.limits[Limit::PatternSize]
            ));
            return Err(error
                .at(regex.span)
                .past(Limit::PatternSize)
                .help("match the parts as separate tokens"));
        }
        Ok(out)
    }

    fn fragment(&mut self, name: &str, place: Span) -> Result<String, Diagnostic> {
        if let Some(known) = self.done.get(name) {
            return Ok(known.clone());
        }
        let all = self.declared;
        let Some(&fragment) = self.defined.get(name) else {
            let help = match closest(name, all.iter().map(|fragment| fragment.name.text.as_str())) {
                Some(near) => format!("did you mean `{{{near}}}`?"),
                None => {
                    format!("define it with `%fragment {name} /…/ ;`, or write `\\{{` for a brace")
                }
            };
            return Err(Diagnostic::error(format!("undefined fragment `{name}`"))
                .at(place)
                .help(help));
        };
        if self.open.len() == self.limits[Limit::Nesting] {
            let error = Diagnostic::error(format!(
                "fragments nest deeper than the limit of {}",
                self.open.len()
            ));
            return Err(error.at(place).past(Limit::Nesting));
        } else if self.open.contains(&name) {
            let error = Diagnostic::error(format!("fragment `{name}` contains itself"))
                .at(fragment.name.span);
            return Err(error.help("a regular expression cannot nest; use `%push` and `%pop`"));
        }
        self.open.push(&fragment.name.text);
        let expanded = self.expand(&fragment.regex);
        self.open.pop();
        let regex = expanded?;
        parse(&regex, fragment.regex.span)?;
        self.done.insert(&fragment.name.text, regex.clone());
        Ok(regex)
    }
}
