//! The lexer's rules for ANTLR, which also takes the longest match and then the first rule.

use super::modes::Modes;
use crate::automata::lexer::lexicon::{Effect, LexRule};
use crate::backends::shared::lexer::live_rules::{self, refusal, Winners};
use crate::backends::shared::lexer::notation::{fixed_text, members, Speller, Style};
use crate::backends::shared::lexer::patterns::nonempty;
use crate::backends::shared::text::{filled, line_comments};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::TerminalId;
use crate::ir::cfg::{Cfg, Symbol};
use index_vec::IndexVec;
use regex_syntax::hir::Hir;
use rustc_hash::FxHashSet;
use serde::Serialize;

const TOOL: &str = "ANTLR's lexer";

const STYLE: Style = Style {
    gap: " ",
    bar: " | ",
    opening: "(",
    counts: false,
    end: "EOF",
    text: |text| {
        vec![if text.is_empty() {
            "()".to_owned()
        } else {
            quoted(text)
        }]
    },
    class,
};

#[derive(Clone, Serialize)]
pub struct Mode {
    /// The first has none.
    name: Option<String>,
    rules: Vec<Rule>,
}

#[derive(Clone, Serialize)]
struct Rule {
    comments: Vec<String>,
    name: String,
    pattern: String,
    commands: String,
}

pub struct Lexer {
    pub modes: Vec<Mode>,
    pub fragments: Vec<(String, String)>,
    /// How the parser's rules write each token.
    pub written: IndexVec<TerminalId, String>,
    /// The tokens that are used and have no rule.
    declared: Vec<String>,
}

fn escaped(c: char, special: &str) -> String {
    match c {
        '\n' => "\\n".to_owned(),
        '\r' => "\\r".to_owned(),
        '\t' => "\\t".to_owned(),
        _ if special.contains(c) => format!("\\{c}"),
        ' '..='~' => c.to_string(),
        '\0'..='\u{FFFF}' => format!("\\u{:04X}", u32::from(c)),
        _ => format!("\\u{{{:X}}}", u32::from(c)),
    }
}

fn quoted(text: &str) -> String {
    format!(
        "'{}'",
        text.chars().map(|c| escaped(c, "\\'")).collect::<String>()
    )
}

fn class(ranges: &[(char, char)], is_negated: bool) -> String {
    match (ranges, is_negated) {
        ([], true) => ".".to_owned(),
        // No text has half of a surrogate pair.
        ([], false) => "[\\uDFFF]".to_owned(),
        _ => format!(
            "{}[{}]",
            if is_negated { "~" } else { "" },
            members(ranges, |c| escaped(c, "\\]-"))
        ),
    }
}

/// A token's name starts upper-case.
fn token_name(source: &str) -> String {
    let name = spelled(source);
    let name = name.trim_start_matches('_');
    if name.starts_with(char::is_uppercase) {
        name.to_owned()
    } else {
        name.to_uppercase()
    }
}

impl Lexer {
    pub fn new(
        cfg: &Cfg,
        used: &FxHashSet<TerminalId>,
        names: &mut Names,
        messages: &mut Vec<Diagnostic>,
    ) -> Checked<Lexer> {
        let winners = Winners::new(cfg, TOOL, |rule| rule.is_antlr)?;
        let lexicon = &winners.lexicon;
        winners.refuse(TOOL, |rule| {
            (rule.nested.is_some() && rule.is_lazy() && !rule.is_antlr)
                .then_some("such lazy loop in a pattern that contains itself")
        })?;
        for (position, rule) in lexicon
            .rules
            .iter()
            .enumerate()
            .filter(|each| each.1.looks_for_end() && !each.1.is_antlr)
        {
            if winners
                .modes_of(position)
                .any(|mode| winners.is_beaten(position, mode))
            {
                return Err(refusal(TOOL, "`\\z` that loses to an earlier rule", rule.span).into());
            }
        }
        let layout = Modes::new(&winners, messages);
        let takes_empty_input = cfg
            .entry_rules()
            .any(|rule| cfg.is_nullable(Symbol::Rule(rule)));
        let guarded: Vec<bool> = (0..lexicon.modes.len())
            .map(|mode| layout.guards_end(mode, takes_empty_input, messages))
            .collect();
        let terminals = &cfg.vocabulary.terminals;
        let mut tokens: IndexVec<TerminalId, String> = terminals
            .iter()
            .map(|info| token_name(info.terminal.text()))
            .collect();
        let (named, literals): (Vec<_>, Vec<_>) = cfg
            .vocabulary
            .of_input()
            .partition(|each| each.1.terminal.name().is_some());
        for (id, info) in named.into_iter().chain(literals) {
            tokens[id] = names.fresh(&if info.terminal.name().is_some() {
                tokens[id].clone()
            } else {
                tokens[id].to_uppercase()
            });
        }
        let mode_name = |(number, mode): (usize, usize)| match number {
            0 => "DEFAULT_MODE".to_owned(),
            _ if number == mode => names.fresh(&token_name(&lexicon.modes[mode])),
            _ => names.fresh(&format!("NESTED_{}", token_name(&lexicon.modes[mode]))),
        };
        let mode_names: Vec<String> = layout.sources().enumerate().map(mode_name).collect();
        let is_combined = mode_names.len() == 1;
        let fragments: Vec<(String, Hir)> = live_rules::fragments(&cfg.grammar)
            .into_iter()
            .map(|(name, hir)| (names.fresh(&token_name(&name.text)), hir))
            .collect();
        let called: Vec<String> = lexicon
            .called
            .iter()
            .map(|each| names.fresh(&token_name(&each.0.text)))
            .collect();
        let speller = Speller {
            style: &STYLE,
            fragments: &fragments,
            called: &called,
        };

        let mut written = tokens.clone();
        let mut has_rule = FxHashSet::default();
        let mut modes = Vec::new();
        for (number, mode) in layout.sources().enumerate() {
            let mut rules = Vec::new();
            for (_, rule) in winners.in_mode(mode) {
                let source = rule.declaration.map(|at| &cfg.grammar.tokens[at]);
                let mut commands = Vec::new();
                let name = match layout.effect(rule, mode) {
                    Effect::Token(token)
                        if is_combined
                            && is_implicit(token, rule, cfg, &winners)
                            && used.contains(&token) =>
                    {
                        written[token] = speller.write(&rule.hir);
                        has_rule.insert(token);
                        continue;
                    }
                    Effect::Token(token) if has_rule.insert(token) => tokens[token].clone(),
                    Effect::Token(token) => {
                        commands.push(format!("type({})", tokens[token]));
                        names.fresh(&tokens[token])
                    }
                    effect => {
                        let (wanted, command) = match effect {
                            Effect::Skip => ("SKIPPED", Some("skip")),
                            Effect::More => ("PIECE", Some("more")),
                            _ => ("REJECTED", None),
                        };
                        commands.extend(command.map(str::to_owned));
                        names.fresh(
                            &source
                                .and_then(|source| source.label.as_ref())
                                .map_or(wanted.to_owned(), |label| token_name(&label.text)),
                        )
                    }
                };
                commands.extend(layout.commands(rule, number, &mode_names));
                let hir = if rule.is_lazy() || rule.looks_for_end() {
                    rule.hir.clone()
                } else {
                    nonempty(&rule.hir)
                };
                rules.push(Rule {
                    comments: source.map_or(Vec::new(), |source| {
                        line_comments(source.comments.iter().chain(&source.doc))
                    }),
                    name,
                    pattern: if commands.is_empty() {
                        speller.write(&hir)
                    } else {
                        speller.sequence(&hir)
                    },
                    commands: commands.join(", "),
                });
            }
            // ANTLR's streams keep the mark, and its rules cannot ask for the start of the input.
            if number == 0 && !lexicon.rules.iter().any(|rule| rule.is_antlr) {
                rules.push(Rule {
                    comments: vec!["// A byte order mark is no part of the text.".to_owned()],
                    name: names.fresh("BYTE_ORDER_MARK"),
                    pattern: quoted("\u{feff}"),
                    commands: "skip".to_owned(),
                });
            }
            let mut stray = |name: &str, pattern: &str, said: &str| {
                rules.push(Rule {
                    comments: vec![format!("// {said}")],
                    name: names.fresh(name),
                    pattern: pattern.to_owned(),
                    commands: String::new(),
                });
            };
            if guarded[mode] {
                stray(
                    "UNFINISHED",
                    "EOF",
                    "No rule of the parser takes this, so the input cannot end here.",
                );
            }
            stray(
                "UNEXPECTED",
                ".",
                "Any other character is a syntax error, and is not just dropped.",
            );
            modes.push(Mode {
                name: (number > 0).then(|| mode_names[number].clone()),
                rules,
            });
        }
        let mut recursive: Vec<(String, String)> = called
            .iter()
            .zip(&lexicon.called)
            .map(|(name, each)| (name.clone(), speller.define(&each.1)))
            .collect();
        let patterns = modes
            .iter()
            .flat_map(|mode| &mode.rules)
            .map(|rule| rule.pattern.as_str())
            .chain(recursive.iter().map(|each| each.1.as_str()));
        let mut definitions =
            live_rules::used_fragments(&fragments, patterns, |hir| speller.define(hir));
        definitions.append(&mut recursive);
        let lacking = cfg
            .vocabulary
            .of_input()
            .map(|each| each.0)
            .filter(|token| used.contains(token) && !has_rule.contains(token));
        let declared = lacking.map(|token| tokens[token].clone()).collect();
        messages.extend(crate::backends::shared::lexer::patterns::missing_token(
            &cfg.vocabulary,
        ));
        Ok(Lexer {
            modes,
            fragments: definitions,
            written,
            declared,
        })
    }

    /// What stands in `tokens { … }`.
    pub fn declaration(&self) -> Option<String> {
        let (last, most) = self.declared.split_last()?;
        Some(filled(
            most.iter()
                .map(|name| format!("{name},"))
                .chain([last.clone()]),
            "    ",
        ))
    }
}

/// Whether the token is a literal that a combined grammar can leave to ANTLR, which puts it before
/// all rules.
fn is_implicit(token: TerminalId, rule: &LexRule, cfg: &Cfg, winners: &Winners) -> bool {
    rule.switches.is_empty()
        && cfg.vocabulary.terminals[token].terminal.name().is_none()
        && fixed_text(&rule.hir).is_some()
        && winners
            .in_mode(0)
            .filter(|each| each.1.effect == rule.effect)
            .count()
            == 1
}
