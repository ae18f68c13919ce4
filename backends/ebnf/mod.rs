//! The grammar in the EBNF of the W3C, for a specification.
//!
//! That notation knows no lexer. So the tokens follow a comment `<?TOKENS?>`, and skipped text is
//! marked `ws: definition`, as in the W3C's own grammars. yard reads both again.

use super::shared::lexer::live_rules::{self, LiveRules};
use super::shared::lexer::notation::{fixed_text, members, Speller, Style};
use super::shared::outline::{self, Capabilities, Item, Outline, Part};
use super::shared::text::{filled, line_comment, render};
use super::{Descriptor, Job, Notation, Target};
use crate::automata::lexer::lexicon::{Effect, Lexicon};
use crate::code;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::Grammar;

use crate::ir::cfg::Cfg;
use crate::lower::characters::pattern_of;
use index_vec::IndexVec;
use indexmap::IndexMap;
use regex_syntax::hir::Hir;
use serde::Serialize;

pub const EBNF: Descriptor = Descriptor {
    target: Target::Ebnf,
    name: "ebnf",
    extensions: &["ebnf", "bnf"],
    generate,
    translates_lexer: |_| true,
    default_parser: None,
    has_main: false,
    generator: None,
    notation: Some(Notation {
        is_leftmost: false,
        #[cfg(feature = "cli")]
        checker: super::shared::tools::harness::Checker::ReadBack,
    }),
};

const CAPABILITIES: Capabilities = Capabilities {
    tool: "EBNF",
    has_operators: false,
    lexes_by_context: false,
    takes_cycles: true,
    takes_hidden_left_recursion: true,
};

const STYLE: Style = Style {
    gap: " ",
    bar: " | ",
    opening: "(",
    counts: false,
    end: "",
    text: quoted,
    class,
};

#[derive(Serialize)]
struct File {
    comments: Vec<String>,
    closing_comments: Vec<String>,
    rules: Vec<Rule>,
    has_lexer: bool,
    tokens: Vec<Rule>,
}

#[derive(Serialize)]
struct Rule {
    comments: Vec<String>,
    name: String,
    body: String,
}

/// What a rule of the lexer is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Token(TerminalId),
    /// Skipped text, with the position of its rule.
    Skipped(usize),
    Rejected(usize),
}

fn code_point(c: char) -> String {
    format!("#x{:X}", u32::from(c))
}

/// Writes a text as a sequence of strings and code points. The notation has no escapes, so one
/// string cannot hold both kinds of quotes or an invisible character.
fn quoted(text: &str) -> Vec<String> {
    let is_plain = |c: char| c == ' ' || c.is_ascii_graphic() || c.is_alphanumeric();
    let mut parts = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let run = |quote: char| {
            rest.find(|c| c == quote || !is_plain(c))
                .unwrap_or(rest.len())
        };
        let quote = if run('"') > run('\'') { '"' } else { '\'' };
        let length = run(quote).max(first.len_utf8());
        parts.push(if is_plain(first) {
            format!("{quote}{}{quote}", &rest[..length])
        } else {
            code_point(first)
        });
        rest = &rest[length..];
    }
    if parts.is_empty() {
        vec!["''".to_owned()]
    } else {
        parts
    }
}

fn class(ranges: &[(char, char)], is_negated: bool) -> String {
    if ranges.is_empty() {
        return format!("[{}#x0-#x10FFFF]", if is_negated { "" } else { "^" });
    }
    // A digit after a code point would be read as part of it.
    let follows_number = std::cell::Cell::new(false);
    let spell = |c: char| {
        let is_plain = c.is_ascii_graphic()
            && !"[]^-#'\":".contains(c)
            && !(follows_number.get() && c.is_ascii_hexdigit());
        follows_number.set(!is_plain);
        if is_plain {
            c.to_string()
        } else {
            code_point(c)
        }
    };
    format!(
        "[{}{}]",
        if is_negated { "^" } else { "" },
        members(ranges, spell)
    )
}

/// Writes comments so that the user's text can neither end them nor form one of the comments that
/// have a meaning.
fn comments<'a>(lines: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    let safe = |line: &String| {
        line_comment(line)[2..]
            .replace("*/", "* /")
            .replace("<?TOKENS", "<? TOKENS")
            .replace("ws: definition", "ws - definition")
    };
    lines
        .into_iter()
        .map(|line| format!("/*{} */", safe(line)))
        .collect()
}

/// A name may have hyphens inside it.
fn name(source: &str) -> String {
    let is_plain =
        code::is_identifier(&source.replace('-', "_")) && !source.split('-').any(str::is_empty);
    if is_plain && source != "ε" {
        source.to_owned()
    } else {
        spelled(source)
    }
}

fn generate(job: &mut Job) -> Checked<String> {
    job.keep_tokens_whole();
    let has_lexer = job.grammar.lexing.characters.is_none();
    let (mut outline, prepared) = Outline::new(job, &EBNF, &CAPABILITIES)?;
    outline.drop_ends(CAPABILITIES.tool)?;
    outline.restore_ebnf();
    let cfg = &prepared.cfg;
    let mut names = Names::default();
    let mut rule_names = index_vec::index_vec![String::new(); outline.rules.len()];
    let live = outline.live();
    for &id in &live {
        rule_names[id] = names.fresh(&name(&outline.rules[id].name.text));
    }
    let patterns = if has_lexer {
        of_lexer(cfg, &prepared.source, &mut job.messages)?
    } else {
        of_characters(cfg)?
    };
    let (written, tokens) = tokens(&patterns, &outline, cfg, &mut names);
    let leaf = |item: &Item, _: bool| match item.part {
        Part::Token(token) => written[token].clone(),
        _ => item
            .rule()
            .map_or(String::new(), |rule| rule_names[rule].clone()),
    };
    let rule = |id: crate::grammar::RuleId| {
        let rule: &outline::Rule = &outline.rules[id];
        let indentation = " ".repeat(rule_names[id].chars().count().min(24) + 3);
        let line = |each: &outline::Alternative| {
            filled(
                outline::words(&each.items, &leaf),
                &format!("{indentation}  "),
            )
        };
        let (empty, others): (Vec<&outline::Alternative>, Vec<_>) = rule
            .alternatives
            .iter()
            .partition(|each| each.items.is_empty());
        let body = others
            .iter()
            .map(|each| line(each))
            .collect::<Vec<_>>()
            .join(&format!("\n{indentation}| "));
        let is_word = matches!(others[..], [only] if matches!(only.items[..], [Item { part: Part::Token(_) | Part::Rule(_), .. }]));
        let notes = rule
            .alternatives
            .iter()
            .flat_map(|each| each.comments.iter().chain(&each.remarks))
            .map(|line| line[2..].trim().to_owned());
        Rule {
            comments: comments(
                &rule
                    .comments
                    .iter()
                    .cloned()
                    .chain(notes)
                    .collect::<Vec<_>>(),
            ),
            name: rule_names[id].clone(),
            // The notation has no empty alternative.
            body: match (empty.is_empty(), others.is_empty()) {
                (true, _) => body,
                (false, true) => "''".to_owned(),
                _ if is_word => format!("{body}?"),
                _ => format!("( {body} )?"),
            },
        }
    };
    let file = File {
        comments: comments(&prepared.comments),
        closing_comments: comments(&prepared.closing_comments),
        rules: live.into_iter().map(rule).collect(),
        has_lexer,
        tokens,
    };
    render("ebnf", include_str!("../../templates/ebnf.tera"), &file)
}

/// The patterns of each role, in their order of priority.
type Patterns = IndexMap<Role, Vec<Hir>>;

fn of_characters(cfg: &Cfg) -> Checked<Patterns> {
    let mut patterns = Patterns::new();
    for rule in Lexicon::new(&cfg.grammar, &cfg.vocabulary)?.rules {
        let hir = pattern_of(&rule);
        if let Effect::Token(token) = rule.effect {
            patterns.entry(Role::Token(token)).or_default().push(hir);
        }
    }
    Ok(patterns)
}

fn of_lexer(cfg: &Cfg, source: &Grammar, messages: &mut Vec<Diagnostic>) -> Checked<Patterns> {
    let live = LiveRules::new(cfg, CAPABILITIES.tool, |_| false)?;
    live.refuse(CAPABILITIES.tool, |rule| match rule {
        _ if live_rules::is_for_end(rule) => None,
        _ if !rule.switches.is_empty() || rule.effect == Effect::More => Some("modes or `%more`"),
        _ if rule.nested.is_some() => Some("tokens that contain themselves"),
        _ => (rule.looks_for_end() && rule.effect != Effect::Skip).then_some("`\\z` in a token"),
    })?;
    messages.extend(live.without_end(source, CAPABILITIES.tool));
    let mut patterns = Patterns::new();
    for (position, rule) in live.in_mode(0) {
        let role = match rule.effect {
            Effect::Token(token) => Role::Token(token),
            Effect::Skip => Role::Skipped(position),
            _ => Role::Rejected(position),
        };
        // A token has the priority of its first rule. So a later rule must lose the texts that the
        // rules in between would take.
        let hir = if patterns.contains_key(&role) {
            live.own_texts(position, 0)?
        } else {
            live.pattern(position)
        };
        patterns.entry(role).or_default().push(hir);
    }
    Ok(patterns)
}

/// How rules write each token, and the rules for the tokens.
fn tokens(
    patterns: &Patterns,
    outline: &Outline,
    cfg: &Cfg,
    names: &mut Names,
) -> (IndexVec<TerminalId, String>, Vec<Rule>) {
    let used = outline.used_tokens();
    let terminals = &cfg.vocabulary.terminals;
    let has_lexer = cfg.grammar.lexing.characters.is_none();
    let mut written = index_vec::index_vec![String::new(); terminals.len()];
    let own_names = cfg.vocabulary.of_input().map(|(id, info)| {
        (
            id,
            info.terminal
                .name()
                .map_or(info.terminal.spelled().to_uppercase(), name),
        )
    });
    for (id, wanted) in own_names {
        written[id] = names.fresh(&wanted);
    }
    let fragments = live_rules::fragments(&cfg.grammar)
        .into_iter()
        .map(|(own, hir)| (names.fresh(&name(&own.text)), hir));
    let fragments: Vec<(String, Hir)> = fragments.collect();
    let speller = Speller {
        style: &STYLE,
        fragments: &fragments,
        called: &[],
    };
    let mut rules = Vec::new();
    for (&role, hirs) in patterns {
        let hir = Hir::alternation(hirs.clone());
        let mut body = speller.write(&hir);
        let name = match role {
            Role::Token(token) => {
                let is_named = terminals[token]
                    .terminal
                    .name()
                    .is_some_and(|own| has_lexer || name(own) == own);
                let is_word = fixed_text(&hir).is_some_and(|text| quoted(text).len() == 1);
                if !has_lexer && !is_named || !is_named && is_word && used.contains(&token) {
                    written[token] = speller.atom(&hir);
                    continue;
                }
                written[token].clone()
            }
            Role::Skipped(_) => {
                body += "  /* ws: definition */";
                names.fresh("Skipped")
            }
            Role::Rejected(_) => names.fresh("Rejected"),
        };
        rules.push(Rule {
            comments: Vec::new(),
            name,
            body,
        });
    }
    let patterns_in_rules = rules
        .iter()
        .map(|rule| rule.body.as_str())
        .chain(written.iter().map(String::as_str));
    let definitions =
        live_rules::used_fragments(&fragments, patterns_in_rules, |hir| speller.define(hir));
    for (token, _) in cfg
        .vocabulary
        .of_input()
        .filter(|each| used.contains(&each.0) && !patterns.contains_key(&Role::Token(each.0)))
    {
        rules.push(Rule {
            comments: Vec::new(),
            name: written[token].clone(),
            body: "/* a token that is defined elsewhere */".to_owned(),
        });
    }
    rules.extend(definitions.into_iter().map(|(name, body)| Rule {
        comments: Vec::new(),
        name,
        body,
    }));
    (written, rules)
}
