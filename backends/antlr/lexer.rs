//! The lexer's rules for ANTLR, which also takes the longest match and then the first rule.

use super::modes::Modes;
use crate::automata::lexer::lexicon::{Effect, LexRule};
use crate::backends::shared::lexer::byte_order_mark::{MarkRules, MARK, MISPLACED_COMMENT};
use crate::backends::shared::lexer::live_rules::{self, refusal, LiveRules};
use crate::backends::shared::lexer::notation::{fixed_text, members, Speller, Style};
use crate::backends::shared::lexer::patterns::nonempty;
use crate::backends::shared::text::{filled, line_comment, line_comments};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::TerminalId;
use crate::ir::cfg::{Cfg, Symbol};
use index_vec::IndexVec;
use regex_syntax::hir::Hir;
use rustc_hash::{FxHashMap, FxHashSet};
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
    /// The name of the mode. The default mode has none.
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
        // No text contains half of a surrogate pair, so this class matches nothing.
        ([], false) => "[\\uDFFF]".to_owned(),
        _ => format!(
            "{}[{}]",
            if is_negated { "~" } else { "" },
            members(ranges, |c| escaped(c, "\\]-"))
        ),
    }
}

/// ANTLR requires a token's name to start with an upper-case letter.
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
        let live = LiveRules::new(cfg, TOOL, |rule| rule.is_antlr)?;
        let lexicon = &live.lexicon;
        live.refuse(TOOL, |rule| {
            (rule.nested.is_some() && rule.is_lazy() && !rule.is_antlr)
                .then_some("such lazy loop in a pattern that contains itself")
        })?;
        for (position, rule) in lexicon
            .rules
            .iter()
            .enumerate()
            .filter(|each| each.1.looks_for_end() && !each.1.is_antlr)
        {
            if live
                .modes_of(position)
                .any(|mode| live.is_beaten(position, mode))
            {
                return Err(refusal(TOOL, "`\\z` that loses to an earlier rule", rule.span).into());
            }
        }
        let layout = Modes::new(&live, messages);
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
        // ANTLR's streams keep a byte order mark. A lexer that came from ANTLR goes back as it was.
        let is_from_antlr = lexicon.rules.iter().any(|rule| rule.is_antlr);
        let marks = (!is_from_antlr).then(|| MarkRules::new(lexicon));
        for (number, mode) in layout.sources().enumerate() {
            let mut rules = Vec::new();
            // How another lexer rule can refer to each of this mode's rules.
            let mut references = FxHashMap::default();
            for (position, rule) in live.in_mode(mode) {
                let source = rule.declaration.map(|at| &cfg.grammar.tokens[at]);
                let mut commands = Vec::new();
                let name = match layout.effect(rule, mode) {
                    Effect::Token(token)
                        if is_combined
                            && is_implicit(token, rule, cfg, &live)
                            && used.contains(&token) =>
                    {
                        written[token] = speller.write(&rule.hir);
                        references.insert(position, written[token].clone());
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
                references.insert(position, name.clone());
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
            if let Some(marks) = &marks {
                let preceding = marks.preceding(mode, TOOL, messages).into_iter();
                let preceding = preceding.filter_map(|position| references.remove(&position));
                let skip_comment = (number == 0).then(|| marks.skip_comment());
                rules.extend(mark_rules(preceding.collect(), skip_comment, names));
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

/// The rules of one mode that refuse a byte order mark after any of the `preceding` rules. The mode in
/// which the input starts has a `skip_comment`, and also gets the rule that skips a mark.
fn mark_rules(
    mut preceding: Vec<String>,
    skip_comment: Option<&str>,
    names: &mut Names,
) -> Vec<Rule> {
    let mark = quoted(MARK);
    let mut rules = Vec::new();
    if let Some(comment) = skip_comment {
        rules.push(Rule {
            comments: vec![line_comment(comment)],
            name: names.fresh("BYTE_ORDER_MARK"),
            pattern: mark.clone(),
            commands: "skip".to_owned(),
        });
    }
    if !preceding.is_empty() {
        preceding.extend(skip_comment.map(|_| mark.clone()));
        let last = preceding.pop();
        let alternatives = preceding.into_iter().map(|each| each + " |").chain(last);
        rules.push(Rule {
            comments: vec![line_comment(MISPLACED_COMMENT)],
            name: names.fresh("MISPLACED_MARK"),
            pattern: format!("({}) {mark}", filled(alternatives, "    ")),
            commands: String::new(),
        });
    }
    rules
}

/// Whether the token is a literal that a combined grammar can leave to ANTLR, which puts it before
/// all rules.
fn is_implicit(token: TerminalId, rule: &LexRule, cfg: &Cfg, live: &LiveRules) -> bool {
    rule.switches.is_empty()
        && cfg.vocabulary.terminals[token].terminal.name().is_none()
        && fixed_text(&rule.hir).is_some()
        && live
            .in_mode(0)
            .filter(|each| each.1.effect == rule.effect)
            .count()
            == 1
}
