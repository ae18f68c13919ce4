//! The tokens of a `grammar.js`, with its `extras`, `externals`, `word` and `reserved`.
//!
//! Of the tokens that the parser can take, tree-sitter prefers the longest, then a string, and then
//! the earlier rule. So each token that is a pattern gets a rule, in the lexer's order.

use super::modes::{self, Folded, Token, TOOL};
use super::scanning;
use crate::automata::lexer::lexicon::Effect;
use crate::automata::lexer::patterns::{first_characters, read_by};
use crate::automata::lexer::{patterns, sets};
use crate::backends::shared::lexer::live_rules::LiveRules;
use crate::backends::shared::lexer::notation::{fixed_text, members, Speller, Style};
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::text::{filled, line_comments};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::Grammar;
use crate::ir::cfg::Cfg;
use crate::source::Span;
use index_vec::IndexVec;
use regex_syntax::hir::{ClassUnicode, Hir, HirKind};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

/// A pattern must be sound both in JavaScript and for the `regex` crate.
const STYLE: Style = Style {
    gap: "",
    bar: "|",
    opening: "(?:",
    counts: true,
    end: "",
    text: |text| {
        text.chars()
            .map(|c| escaped(c, r"\^$.*+?()[]{}|/"))
            .collect()
    },
    class: |ranges, is_negated| match (ranges, is_negated) {
        ([], true) => r"[\s\S]".to_owned(),
        // U+10FFFF is a noncharacter, so this class is taken to match nothing.
        ([], false) => r"\u{10FFFF}".to_owned(),
        _ => format!(
            "[{}{}]",
            if is_negated { "^" } else { "" },
            members(ranges, |c| escaped(c, r"\^[]-/"))
        ),
    },
};

pub struct Definition {
    pub comments: Vec<String>,
    pub name: String,
    pub pattern: String,
}

/// The lexical settings of the grammar. Each list is already laid out, without its brackets.
#[derive(Clone, Default, Serialize)]
pub struct Settings {
    extras: String,
    externals: String,
    word: String,
    reserved: String,
}

pub struct Lexer {
    pub settings: Settings,
    pub definitions: Vec<Definition>,
    /// How rules write each token.
    pub written: IndexVec<TerminalId, String>,
    /// tree-sitter treats tokens with the same pattern as one. This maps each token to the first
    /// with its pattern.
    pub representatives: IndexVec<TerminalId, TerminalId>,
}

fn escaped(c: char, special: &str) -> String {
    match c {
        '\n' | '\r' | '\t' => c.escape_default().to_string(),
        _ if special.contains(c) => format!("\\{c}"),
        // Doubled, these are operators in a class.
        '&' | '~' if special.contains('-') => format!("\\x{:02X}", u32::from(c)),
        ' '..='~' => c.to_string(),
        _ => format!("\\u{{{:X}}}", u32::from(c)),
    }
}

fn pattern(hir: &Hir) -> String {
    if let Some(text) = fixed_text(hir) {
        return format!(
            "'{}'",
            text.chars().map(|c| escaped(c, "\\'")).collect::<String>()
        );
    }
    let regex = Speller {
        style: &STYLE,
        fragments: &[],
        called: &[],
    }
    .write(hir);
    format!("/{regex}/{}", if regex.contains("\\u{") { "u" } else { "" })
}

/// Whether tree-sitter can skip this text before it looks for a token, because no token can begin
/// with it.
fn is_mere_space(hir: &Hir, folded: &Folded) -> bool {
    let one = match hir.kind() {
        HirKind::Repetition(repetition) if repetition.min == 1 => &repetition.sub,
        _ => hir,
    };
    let [class] = &read_by(one)[..] else {
        return false;
    };
    let tokens = folded
        .tokens
        .values()
        .filter(|token| !token.is_immediate)
        .map(|token| &token.hir);
    let mut competitors = tokens.chain(
        folded
            .skips
            .iter()
            .map(|skip| &skip.1)
            .filter(|&other| other != hir),
    );
    competitors.all(|competitor| {
        let mut common = first_characters(competitor);
        common.intersect(class);
        common.ranges().is_empty()
    })
}

fn listed(words: Vec<String>) -> String {
    filled(words.into_iter().map(|word| word + ","), "    ")
}

impl Lexer {
    pub fn new(
        cfg: &Cfg,
        grammar: &Grammar,
        used: &FxHashSet<TerminalId>,
        names: &mut Names,
        messages: &mut Vec<Diagnostic>,
    ) -> Checked<Lexer> {
        let live = LiveRules::new(cfg, TOOL, |_| false)?;
        live.refuse(TOOL, |rule| match rule {
            _ if rule.nested.is_some() => Some("patterns that contain themselves"),
            _ => (rule.looks_for_end() && matches!(rule.effect, Effect::Token(_) | Effect::More))
                .then_some("`\\z` in a token"),
        })?;
        let folded = modes::fold(&live, used)?;
        let terminals = &cfg.vocabulary.terminals;
        let source = |rule: usize| {
            live.lexicon.rules[rule]
                .declaration
                .map(|at| &cfg.grammar.tokens[at])
        };
        let comments = |rule: usize| {
            source(rule).map_or(Vec::new(), |source| {
                line_comments(source.comments.iter().chain(&source.doc))
            })
        };
        let mut lexer = Lexer {
            settings: Settings::default(),
            definitions: Vec::new(),
            written: index_vec::index_vec![String::new(); terminals.len()],
            representatives: terminals.indices().collect(),
        };
        let mut extras = Vec::new();
        for (rule, hir) in &folded.skips {
            if is_mere_space(hir, &folded) {
                extras.push(pattern(hir));
                continue;
            }
            let is_blank = first_characters(hir)
                .iter()
                .all(|range| range.start().is_whitespace() || range.start() == '\\');
            let own = source(*rule)
                .and_then(|source| source.skip_name())
                .filter(|name| *name != crate::syntax::BUILT_IN);
            let name = names.fresh(&own.map_or(
                if is_blank { "_space" } else { "comment" }.to_owned(),
                spelled,
            ));
            extras.push(format!("$.{name}"));
            lexer.definitions.push(Definition {
                comments: comments(*rule),
                name,
                pattern: pattern(hir),
            });
        }
        let mut by_pattern: FxHashMap<String, TerminalId> = FxHashMap::default();
        for (&id, token) in &folded.tokens {
            let mut text = pattern(&token.hir);
            if token.is_immediate {
                // The precedence keeps a comment from winning inside a string.
                text = format!("token.immediate(prec(1, {text}))");
            }
            let terminal = &terminals[id].terminal;
            let first = *by_pattern.entry(text.clone()).or_insert(id);
            lexer.representatives[id] = first;
            if first == id && terminal.name().is_none() && text.starts_with('\'') {
                lexer.written[id] = text;
                continue;
            }
            let name = names.fresh(terminal.spelled().trim_start_matches('_'));
            if first == id {
                lexer.written[id] = format!("$.{name}");
                lexer.definitions.push(Definition {
                    comments: comments(token.rule),
                    name,
                    pattern: text,
                });
            } else {
                lexer.written[id] = format!("alias({}, $.{name})", lexer.written[first]);
            }
        }
        let mut externals = Vec::new();
        for (id, info) in cfg
            .vocabulary
            .of_input()
            .filter(|each| used.contains(&each.0) && !folded.tokens.contains_key(&each.0))
        {
            let name = names.fresh(info.terminal.spelled().trim_start_matches('_'));
            lexer.written[id] = format!("$.{name}");
            if info.is_external() && info.terminal.name().is_some() {
                externals.push(lexer.written[id].clone());
            } else {
                let never = format!("/\\u{{10FFFF}}{name}/u");
                lexer.definitions.push(Definition {
                    comments: vec!["// The lexer never gives this token.".to_owned()],
                    name,
                    pattern: never,
                });
            }
        }
        if let Some(token) = terminals
            .iter()
            .find(|info| info.is_external() && info.is_used)
            .filter(|_| !externals.is_empty())
        {
            let warning = Diagnostic::warning(format!(
                "token {} has no pattern, so it is among the `externals`",
                token.terminal
            ));
            messages.push(warning.at(token.span).help(
                "declare patterns, name a scanner with `--lexer`, or write tree-sitter's scanner.c",
            ));
        }
        lexer.settings.extras = listed(extras);
        lexer.settings.externals = listed(externals);
        lexer.choose_word(&folded, &live);
        messages.extend(loss_without_modes(&live, &folded, grammar));
        messages.extend(leniency(&live, &folded, cfg));
        messages.extend(live.without_end(grammar, TOOL));
        Ok(lexer)
    }

    /// The word is the token whose pattern matches the most keywords.
    fn choose_word(&mut self, folded: &Folded, live: &LiveRules) {
        let plain = || {
            folded
                .tokens
                .iter()
                .filter(|(&id, token)| !token.is_immediate && self.representatives[id] == id)
        };
        let texts = plain().filter_map(|(&id, token)| Some((id, keyword(&token.hir)?)));
        let texts: Vec<(TerminalId, String)> = texts.collect();
        let keywords = |hir: &Hir| -> Vec<TerminalId> {
            texts
                .iter()
                .filter(|each| patterns::matches(hir, &each.1, false))
                .map(|each| each.0)
                .collect()
        };
        let candidates = plain()
            .filter(|each| keyword(&each.1.hir).is_none() && !is_overtaken(each.1, folded, live))
            .map(|(&id, token)| (id, keywords(&token.hir)));
        if let Some((word, keywords)) = candidates
            .max_by_key(|each| each.1.len())
            .filter(|each| !each.1.is_empty())
        {
            self.settings.word = self.written[word].clone();
            // With modes, a keyword may be a name in some.
            if live.lexicon.modes.len() == 1 {
                self.settings.reserved = listed(
                    keywords
                        .into_iter()
                        .map(|id| self.written[id].clone())
                        .collect(),
                );
            }
        }
    }
}

/// Whether an earlier token matches one of this token's keywords too. tree-sitter finds a keyword by
/// way of the `word`, so it would then give that other token.
fn is_overtaken(word: &Token, folded: &Folded, live: &LiveRules) -> bool {
    let mut earlier = folded
        .tokens
        .values()
        .filter(|other| other.rule < word.rule);
    earlier.any(|other| live.lose_to_the_same(other.rule, word.rule))
}

/// The word that a pattern matches, if it is one word in one case or in any.
fn keyword(hir: &Hir) -> Option<String> {
    let letter = |class: ClassUnicode| {
        let first = class.ranges().first()?.start();
        let is_one_letter = class.iter().all(|range| {
            range.start() == range.end()
                && (range.start().eq_ignore_ascii_case(&first) || !range.start().is_ascii())
        });
        is_one_letter.then_some(first)
    };
    let parts = if let HirKind::Concat(parts) = hir.kind() {
        parts
    } else {
        std::slice::from_ref(hir)
    };
    let word = match fixed_text(hir) {
        Some(text) => text.to_owned(),
        None if parts.iter().any(|part| read_by(part).is_empty()) => return None,
        None => parts
            .iter()
            .flat_map(read_by)
            .map(letter)
            .collect::<Option<String>>()?,
    };
    word.starts_with(|c: char| c.is_alphabetic() || c == '_')
        .then_some(word)
}

/// The inexact warning for a lexer with modes, if a sentence is found that it loses without them.
fn loss_without_modes(live: &LiveRules, folded: &Folded, grammar: &Grammar) -> Option<Diagnostic> {
    let rule = live
        .lexicon
        .rules
        .iter()
        .find(|rule| !rule.switches.is_empty())?;
    // The search knows nothing of keywords that the rules take for names.
    let input = grammar
        .first_token_choice()
        .is_none()
        .then(|| scanning::lost_sentence(folded, grammar))??;
    let warning = Diagnostic::warning(
        "tree-sitter's lexer has no modes, and would take the text of one for that of another",
    )
    .code(Deviation::FewerSentences.code())
    .at(rule.span)
    .note(format!("{input} is a sentence, which is then lost"))
    .help("keep a mode's text with `%more`, so that it becomes one token");
    Some(warning.inexact())
}

/// The warning for a lexer in which it matters that tree-sitter tries only the tokens that fit.
fn leniency(live: &LiveRules, folded: &Folded, cfg: &Cfg) -> Option<Diagnostic> {
    let rules = &live.lexicon.rules;
    let warning = Diagnostic::warning(
        "tree-sitter looks only for the tokens that the parser can take, and so may accept more",
    )
    .code(Deviation::MoreSentences.code());
    if let Some(rule) = rules.iter().find(|rule| !rule.switches.is_empty()) {
        return Some(warning.label(
            rule.span,
            "it has no modes, so a token of one may also match in another",
        ));
    }
    let winning: Vec<(Effect, Hir, Span)> = live
        .in_mode(0)
        .map(|(at, rule)| (rule.effect, live.pattern(at), rule.span))
        .collect();
    for (&id, token) in &folded.tokens {
        let first = first_characters(&token.hir);
        let may_outdo = |other: &&(Effect, Hir, Span)| {
            let mut common = first_characters(&other.1);
            common.intersect(&first);
            match (fixed_text(&other.1), fixed_text(&token.hir)) {
                _ if other.0 == Effect::Token(id) || common.ranges().is_empty() => false,
                (Some(longer), Some(shorter)) => longer.starts_with(shorter),
                _ => sets::may_begin_with(&other.1, &token.hir, live.lexicon.limits),
            }
        };
        let competitor = winning.iter().find(may_outdo);
        if let Some((_, _, place)) = competitor {
            let name = cfg.vocabulary.display(id);
            return Some(warning.label(
                *place,
                format!(
                    "where this does not fit, its text or a beginning of it can pass for {name}"
                ),
            ));
        }
    }
    None
}
