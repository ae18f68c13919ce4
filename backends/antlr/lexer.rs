//! The lexer's rules for ANTLR, which also takes the longest match and then the first rule.

use crate::automata::lexer::lexicon::{Effect, LexRule, Lexicon, Switch};
use crate::backends::shared::patterns::nonempty;
use crate::backends::shared::spelling::{fixed_text, members, Speller, Style};
use crate::backends::shared::text::{filled, line_comments};
use crate::backends::shared::winners::{self, refusal, Winners};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::TerminalId;
use crate::ir::cfg::Cfg;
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

/// For each mode, the effects of the rules that can leave the lexer in it.
fn arrivals(winners: &Winners) -> Vec<Vec<Effect>> {
    let count = winners.lexicon.modes.len();
    let all =
        || (0..count).flat_map(|mode| winners.in_mode(mode).map(move |(_, rule)| (mode, rule)));

    let outer: FxHashSet<usize> = all()
        .filter(|each| each.1.pushes())
        .map(|each| each.0)
        .collect();
    let mut arrivals = vec![Vec::new(); count];
    for (mode, rule) in all() {
        for next in rule
            .mode_after(mode)
            .map_or(outer.iter().copied().collect(), |next| vec![next])
        {
            arrivals[next].push(rule.effect);
        }
    }
    arrivals
}

/// What the rule does to the modes. Where nothing else leads to the default mode, the stack is empty
/// there, and a `%pop` does nothing.
fn switches<'a>(rule: &'a LexRule, mode: usize, lexicon: &Lexicon) -> &'a [Switch] {
    let mut all = lexicon.rules.iter().flat_map(|rule| &rule.switches);
    let is_empty =
        mode == 0 && !all.any(|switch| matches!(switch, Switch::Push(0) | Switch::Replace(0)));
    let idle = rule
        .switches
        .iter()
        .take_while(|switch| is_empty && matches!(switch, Switch::Pop));
    &rule.switches[idle.count()..]
}

/// For each mode, whether it needs a rule that fails at the end of the input. ANTLR tries one only
/// while `more` has kept some text, and otherwise drops that text.
fn guarded_ends(winners: &Winners, messages: &mut Vec<Diagnostic>) -> Checked<Vec<bool>> {
    let lexicon = &winners.lexicon;
    let mut guarded = Vec::new();
    for (mode, arrivals) in arrivals(winners).into_iter().enumerate() {
        let at_end = winners.rule_at_end(mode);
        let is_closed = at_end.map_or(lexicon.closed.contains(&mode), |rule| {
            rule.effect == Effect::Reject
        });
        let place = winners
            .in_mode(mode)
            .next()
            .map(|each| each.1.span)
            .unwrap_or_default();
        if is_closed && (mode == 0 || arrivals.iter().any(|&effect| effect != Effect::More)) {
            return Err(
                refusal(TOOL, "way to refuse the end of the input in a mode", place)
                    .help("keep the mode's text with `%more`")
                    .into(),
            );
        }
        let is_unfinished = arrivals.contains(&Effect::More) && (is_closed || at_end.is_none());
        if is_unfinished && mode == 0 {
            let warning = Diagnostic::warning(
                "ANTLR drops what `%more` has kept at the end of the input, and so accepts that",
            );
            messages.push(warning.at(place));
        }
        guarded.push(is_unfinished && mode > 0);
    }
    if let Some((_, rule)) = winners
        .in_mode(0)
        .find(|each| matches!(switches(each.1, 0, lexicon), [Switch::Pop, ..]))
    {
        messages.push(Diagnostic::warning("with no mode to go back to, ANTLR's lexer throws an exception here, where yard's goes on").at(rule.span));
    }
    Ok(guarded)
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
        let guarded = guarded_ends(&winners, messages)?;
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
        let mode_names: Vec<String> = lexicon
            .modes
            .iter()
            .enumerate()
            .map(|(at, mode)| {
                if at == 0 {
                    "DEFAULT_MODE".to_owned()
                } else {
                    names.fresh(&token_name(mode))
                }
            })
            .collect();
        let fragments: Vec<(String, Hir)> = winners::fragments(&cfg.grammar)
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
        for mode in 0..lexicon.modes.len() {
            let mut rules = Vec::new();
            for (_, rule) in winners.in_mode(mode) {
                let source = rule.declaration.map(|at| &cfg.grammar.tokens[at]);
                let mut commands = Vec::new();
                let name = match rule.effect {
                    Effect::Token(token)
                        if is_implicit(token, rule, cfg, &winners) && used.contains(&token) =>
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
                commands.extend(
                    switches(rule, mode, lexicon)
                        .iter()
                        .map(|switch| match *switch {
                            Switch::Push(next) => format!("pushMode({})", mode_names[next]),
                            Switch::Replace(next) => format!("mode({})", mode_names[next]),
                            Switch::Pop => "popMode".to_owned(),
                        }),
                );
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
                name: (mode > 0).then(|| mode_names[mode].clone()),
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
            winners::used_fragments(&fragments, patterns, |hir| speller.define(hir));
        definitions.append(&mut recursive);
        let lacking = cfg
            .vocabulary
            .of_input()
            .map(|each| each.0)
            .filter(|token| used.contains(token) && !has_rule.contains(token));
        let declared = lacking.map(|token| tokens[token].clone()).collect();
        messages.extend(crate::backends::shared::patterns::missing_token(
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
    winners.lexicon.modes.len() == 1
        && rule.switches.is_empty()
        && cfg.vocabulary.terminals[token].terminal.name().is_none()
        && fixed_text(&rule.hir).is_some()
        && winners
            .in_mode(0)
            .filter(|each| each.1.effect == rule.effect)
            .count()
            == 1
}
