//! The `match` block of LALRPOP's own lexer, or the `extern` block for the user's.

use crate::automata::lexer::lexicon::{Effect, LexRule, Lexicon};
use crate::backends::shared::code::rust::{payload, token_lifetime};
use crate::backends::shared::lexer::byte_order_mark::{MarkRules, MISPLACED_COMMENT};
use crate::backends::shared::lexer::patterns::{self, nonempty};
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::text::{line_comment, line_comments};
use crate::code::rust::KEYWORDS;
use crate::code::Language;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{Pattern, Terminal};
use crate::ir::cfg::Cfg;
use index_vec::IndexVec;
use regex_syntax::hir::Hir;
use rustc_hash::FxHashSet;
use serde::Serialize;

#[derive(Default, Serialize)]
pub struct Declaration {
    /// Of two patterns that match the same text, the one in the earlier block wins.
    blocks: Vec<Vec<Entry>>,
    variants: Vec<Variant>,
    /// `<'input>` if some token borrows.
    lifetime: &'static str,
}

#[derive(Serialize)]
struct Entry {
    text: String,
    comments: Vec<String>,
}

impl Entry {
    fn commented(text: String, comment: &str) -> Entry {
        Entry {
            text,
            comments: vec![line_comment(comment)],
        }
    }
}

#[derive(Serialize)]
struct Variant {
    terminal: String,
    name: String,
    payload: Option<String>,
}

impl Declaration {
    pub fn is_built_in(&self) -> bool {
        self.variants.is_empty()
    }
}

pub fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_ascii_control() => format!("\\x{:02x}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

fn raw(regex: &str) -> String {
    let hashes = (0..)
        .map(|count| "#".repeat(count))
        .find(|hashes| !regex.contains(&format!("\"{hashes}")))
        .unwrap_or_default();
    format!("r{hashes}\"{}\"{hashes}", regex.replace('\n', "\\n"))
}

/// The declaration, and how rules write each token.
pub fn declare(
    cfg: &Cfg,
    names: &mut Names,
    messages: &mut Vec<Diagnostic>,
) -> Checked<(Declaration, IndexVec<TerminalId, String>)> {
    let vocabulary = &cfg.vocabulary;
    for keyword in KEYWORDS.split_whitespace().chain(["grammar"]) {
        names.fresh(keyword);
    }
    let mut tokens = vocabulary.identifiers(names);
    for (id, token) in vocabulary.terminals.iter_enumerated() {
        match token.fixed_text() {
            _ if token.terminal.is_error() => tokens[id] = "!".to_owned(),
            Some(text) if token.terminal.name().is_none() => tokens[id] = quoted(text),
            _ => {}
        }
    }
    let Some(external) = vocabulary
        .terminals
        .iter()
        .find(|token| token.is_external())
    else {
        return Ok((built_in(cfg, &tokens, names, messages)?, tokens));
    };
    if cfg
        .grammar
        .tokens
        .iter()
        .any(|rule| matches!(rule.pattern, Some(Pattern::Regex(_))))
    {
        let warning = Diagnostic::warning(format!(
            "token {} has no pattern, so all tokens must come from your own lexer",
            external.terminal
        ));
        messages.push(
            warning
                .at(external.span)
                .note("the other tokens' patterns and actions are left out")
                .help("give it a pattern to use LALRPOP's lexer"),
        );
    }
    let variants = vocabulary.variant_names();
    let variant = |(id, token)| Variant {
        terminal: String::clone(&tokens[id]),
        name: variants[&id].clone(),
        payload: payload(token).map(|of| of.spell(Language::Rust)),
    };
    let variants: Vec<Variant> = vocabulary.of_input().map(variant).collect();
    Ok((
        Declaration {
            variants,
            lifetime: token_lifetime(vocabulary),
            ..Declaration::default()
        },
        tokens,
    ))
}

fn refusal(rule: &LexRule) -> Option<Diagnostic> {
    let (what, help) = match rule {
        _ if rule.modes != [0] || !rule.switches.is_empty() || rule.effect == Effect::More => (
            "modes or `%more`",
            "match the whole construct with one pattern",
        ),
        _ if !rule.conditions.is_empty() || rule.trailing.is_some() || rule.keep.is_some() => {
            ("guards", "tell the tokens apart by their patterns")
        }
        _ if matches!(rule.effect, Effect::Reject | Effect::Finish) => {
            ("`%reject` or `%finish`", "leave the rule out")
        }
        _ if rule.looks_for_end() => ("`\\z`", "make the line break optional instead"),
        _ => return None,
    };
    let mut error = Diagnostic::error(format!("LALRPOP's lexer has no {what}"))
        .at(rule.span)
        .help(format!(
            "{help}, or remove the patterns and bring your own lexer"
        ));
    error.code = Deviation::for_lexer_rule(rule).map(Deviation::code);
    Some(error)
}

/// LALRPOP allows one pattern for each token, so adjacent rules for the same token are joined.
fn join_neighbours(lexicon: &mut Lexicon) {
    lexicon.rules.dedup_by(|later, earlier| {
        let is_same = later.effect == earlier.effect && later.effect != Effect::Skip;
        if is_same {
            earlier.regex = format!("(?:{})|(?:{})", earlier.regex, later.regex);
            earlier.hir = Hir::alternation(vec![earlier.hir.clone(), later.hir.clone()]);
            earlier.literal = None;
        }
        is_same
    });
}

fn built_in(
    cfg: &Cfg,
    tokens: &IndexVec<TerminalId, String>,
    names: &mut Names,
    messages: &mut Vec<Diagnostic>,
) -> Checked<Declaration> {
    let mut lexicon = Lexicon::new(&cfg.grammar, &cfg.vocabulary)?;
    unless_errors(lexicon.rules.iter().filter_map(refusal).collect(), ())?;
    patterns::fit(
        &mut lexicon,
        "LALRPOP's lexer",
        "remove the patterns and bring your own lexer, or use `-gen rust`",
    )?;
    join_neighbours(&mut lexicon);
    for rule in &mut lexicon.rules {
        // LALRPOP's lexer would give an empty match again and again.
        if rule.hir.properties().minimum_len() == Some(0) {
            patterns::replace(rule, nonempty(&rule.hir));
        }
    }
    let mut declaration = Declaration::default();
    let mut seen = FxHashSet::default();
    let mut seen_tokens = FxHashSet::default();
    let mut previous = None;
    for rule in &lexicon.rules {
        // LALRPOP wants one pattern for each token, and no pattern twice.
        let is_second = matches!(rule.effect, Effect::Token(token) if !seen_tokens.insert(token));
        if is_second || !seen.insert(&rule.regex) {
            let error = Diagnostic::error(
                "LALRPOP's lexer needs one pattern for each token, and one token for each pattern",
            )
            .at(rule.span);
            return Err(error
                .help(
                    "join the token's patterns with `|`, or remove the token that can never match",
                )
                .into());
        }
        let class = rule.literal.as_ref().map(|literal| {
            matches!(
                literal,
                Terminal::Literal {
                    ignore_case: true,
                    ..
                }
            )
        });
        if class.is_none() || class != previous {
            declaration.blocks.push(Vec::new());
        }
        previous = class;
        let pattern = match &rule.literal {
            Some(Terminal::Literal {
                text,
                ignore_case: false,
            }) => quoted(text),
            _ => raw(&rule.regex),
        };
        let text = match rule.effect {
            Effect::Token(token) if tokens[token] == pattern => pattern,
            Effect::Token(token) => format!("{pattern} => {}", tokens[token]),
            _ => format!("{pattern} => {{ }}"),
        };
        let source = rule.declaration.map(|at| &cfg.grammar.tokens[at]);
        let comments = source.map_or(Vec::new(), |source| {
            line_comments(source.comments.iter().chain(&source.doc))
        });
        declaration
            .blocks
            .last_mut()
            .expect("a block was begun")
            .push(Entry { text, comments });
    }
    if cfg.grammar.lalrpop.is_none() {
        declaration
            .blocks
            .push(mark_entries(&lexicon, names, messages));
    } else if lexicon.rules.iter().all(|rule| rule.effect != Effect::Skip) {
        // LALRPOP skips white space by itself unless some pattern is skipped.
        declaration.blocks.push(vec![Entry::commented(
            format!("{} => {{ }}", raw(r"[^\s\S]")),
            "Matches nothing; it stops LALRPOP from skipping white space.",
        )]);
    }
    Ok(declaration)
}

/// The entries that skip a byte order mark at the start of the input, and refuse one elsewhere.
fn mark_entries(
    lexicon: &Lexicon,
    names: &mut Names,
    messages: &mut Vec<Diagnostic>,
) -> Vec<Entry> {
    const MARK: &str = r"\x{FEFF}";
    let marks = MarkRules::new(lexicon);
    let skipping = format!("{} => {{ }}", raw(MARK));
    let mut entries = vec![Entry::commented(skipping, marks.skip_comment())];
    let pattern = |at: usize| match &lexicon.rules[at] {
        LexRule {
            literal: Some(Terminal::Literal {
                ignore_case: false, ..
            }),
            regex,
            ..
        } => format!("{regex}|"),
        other => format!("(?:{})|", other.regex),
    };
    let preceding = marks.preceding(0, "LALRPOP's lexer", messages);
    let preceding: String = preceding.into_iter().map(pattern).collect();
    if !preceding.is_empty() {
        let pattern = raw(&format!("(?:{preceding}{MARK}){MARK}"));
        let name = names.fresh("MISPLACED_MARK");
        entries.push(Entry::commented(
            format!("{pattern} => {name}"),
            MISPLACED_COMMENT,
        ));
    }
    entries
}
