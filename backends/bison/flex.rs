//! A reentrant flex scanner for the Bison target's parser.

use super::values::Values;
use super::{c_string, fit, Spelling};
use crate::automata::lexer::lexicon::{Effect, LexRule, Lexicon, Switch};
use crate::backends::shared::text::{line_comments, render};
use crate::backends::{Descriptor, Job, Target};
use crate::code::{self, c::Textual};
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::{TerminalId, TerminalInfo};
use crate::grammar::Language;
use crate::ir::cfg::{Cfg, Symbol};
use crate::ir::types::{Type, Types};
use crate::source::Span;
use regex_syntax::hir::{Class, Hir, HirKind};
use regex_syntax::utf8::{Utf8Range, Utf8Sequences};
use serde::Serialize;

#[derive(Serialize)]
struct File {
    comments: Vec<String>,
    header: String,
    /// All but the default.
    modes: Vec<String>,
    rules: Vec<Rule>,
}

#[derive(Serialize)]
struct Rule {
    pattern: String,
    statements: Vec<String>,
}

pub const FLEX: Descriptor = Descriptor {
    target: Target::Flex,
    name: "flex",
    generate,
    has_main: false,
    generator: None,
};

fn generate(job: &mut Job) -> Checked<String> {
    if let Some(code) = &job.grammar.lexing.flex {
        return super::kept_scanner::generate(&job.grammar, code);
    }
    if let Some(declarations) = &job.grammar.bison {
        let error =
            Diagnostic::error("a grammar from Bison has no token patterns").at(declarations.span);
        return Err(error
            .help(
                "name its scanner with `--lexer`, or pass `--no-actions` for one that knows only its literals",
            )
            .into());
    }
    let fitted = fit(job)?;
    let cfg = &fitted.prepared.cfg;
    let lexicon = Lexicon::new(&cfg.grammar, &cfg.vocabulary)?;
    check(&lexicon, lexicon.specialties())?;
    if let Some(token) = cfg
        .vocabulary
        .terminals
        .iter()
        .find(|token| token.is_external())
    {
        let warning = Diagnostic::warning(format!(
            "token {} has no pattern, so the scanner never gives it",
            token.terminal
        ));
        job.messages.push(
            warning
                .at(token.span)
                .help("declare a pattern, or add a rule to the scanner"),
        );
    }
    let spelling = Spelling::new(cfg);
    let types = Types::infer(&cfg.grammar, &cfg.vocabulary);
    let values = Values::new(
        cfg,
        fitted.has_values.then_some(&types),
        &spelling,
        fitted.has_wrapper,
    )?;
    let mut names = Names::default();
    let others = lexicon
        .modes
        .iter()
        .skip(1)
        .map(|mode| names.fresh(&format!("IN_{}", spelled(mode).to_uppercase())));
    let modes: Vec<String> = std::iter::once("INITIAL".to_owned())
        .chain(others)
        .collect();
    job.messages.extend(
        lexicon
            .rules
            .iter()
            .filter_map(|rule| lost_value(cfg, rule, &values)),
    );
    let rule = |rule: &LexRule| {
        let switch = |switch: &Switch| match *switch {
            Switch::Push(mode) => format!("yy_push_state({}, yyscanner);", modes[mode]),
            Switch::Replace(mode) => format!("BEGIN({});", modes[mode]),
            Switch::Pop => "if (yyg->yy_start_stack_ptr) yy_pop_state(yyscanner);".to_owned(),
        };
        let mut statements: Vec<String> = rule.switches.iter().map(switch).collect();
        statements.extend(giving_back(rule));
        match rule.effect {
            Effect::Skip if rule.is_end() && rule.switches.is_empty() => {
                statements.push("yyterminate();".to_owned())
            }
            Effect::Skip => {}
            Effect::Reject => statements.push("return TOK_YYUNDEF;".to_owned()),
            Effect::Finish => statements.push("yyterminate();".to_owned()),
            Effect::More => statements.push("yymore();".to_owned()),
            Effect::Token(token) => {
                statements.extend(
                    values
                        .member(Symbol::Terminal(token))
                        .and_then(|member| value(cfg, token, member)),
                );
                statements.push(format!("return {};", spelling.code(token)));
            }
        }
        let conditions: Vec<&str> = rule
            .modes
            .iter()
            .map(|&mode| modes[mode].as_str())
            .collect();
        let prefix = if rule.modes == [0] && !rule.is_end() {
            String::new()
        } else {
            format!("<{}>", conditions.join(","))
        };
        Rule {
            pattern: prefix + &whole_pattern(rule),
            statements,
        }
    };
    let stem = job
        .sources
        .root()
        .path
        .file_stem()
        .map_or("grammar".into(), |stem| stem.to_string_lossy());
    let closed = lexicon.closed.iter().map(|&mode| Rule {
        pattern: format!("<{}><<EOF>>", modes[mode]),
        statements: vec![
            "BEGIN(INITIAL);".to_owned(),
            "return TOK_YYUNDEF;".to_owned(),
        ],
    });
    let file = File {
        comments: line_comments(&fitted.prepared.comments),
        header: c_string(&format!("{stem}.tab.h")),
        rules: lexicon.rules.iter().map(rule).chain(closed).collect(),
        modes: modes[1..].to_vec(),
    };
    render(
        "scanner.l",
        include_str!("../../templates/bison/scanner.l.tera"),
        &file,
    )
}

/// Refuses what flex cannot say. `specialties` are those of the lexicon that count.
pub(super) fn check(lexicon: &Lexicon, specialties: Vec<(&str, Span)>) -> Checked<()> {
    let lacks = |(what, span)| {
        Diagnostic::error(format!("flex has no {what}"))
            .at(span)
            .help("write that part in C, or use `-gen rust`")
    };
    let of_rules = lexicon.rules.iter().filter_map(refusal);
    unless_errors(
        of_rules.chain(specialties.into_iter().map(lacks)).collect(),
        (),
    )
}

/// flex counts bytes, which is the same where the characters are ASCII.
pub(super) fn giving_back(rule: &LexRule) -> Option<String> {
    Some(match rule.keep? {
        count @ 0.. => format!("if (yyleng > {count}) yyless({count});"),
        count => format!(
            "yyless(yyleng > {0} ? yyleng - {0} : 0);",
            count.unsigned_abs()
        ),
    })
}

/// With the rule's anchor and its trailing context.
pub(super) fn whole_pattern(rule: &LexRule) -> String {
    if rule.is_end() {
        return "<<EOF>>".to_owned();
    }
    // `check` lets no other guard through.
    let anchor = if rule.conditions.is_empty() { "" } else { "^" };
    let trailing = rule
        .trailing
        .as_ref()
        .map_or(String::new(), |hir| format!("/{}", pattern(hir)));
    format!("{anchor}{}{trailing}", pattern(&rule.hir))
}

fn refusal(rule: &LexRule) -> Option<Diagnostic> {
    let error = |what: &str, help: &str| {
        Diagnostic::error(format!("flex has no {what}"))
            .at(rule.span)
            .help(help)
    };
    let lazy = || {
        error(
            "lazy repetition",
            "say what the loop may not cross, or use a mode",
        )
    };
    if rule.keep.is_some_and(|count| count != 0) && matches_beyond_ascii(&rule.hir) {
        return Some(error(
            "`%keep` that counts characters",
            "keep the pattern to ASCII",
        ));
    }
    rule.is_lazy().then(lazy).or_else(|| {
        (rule.looks_for_end() && !rule.is_end())
            .then(|| error("`\\z`", "make the line break optional instead"))
    })
}

fn matches_beyond_ascii(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Literal(literal) => !literal.0.is_ascii(),
        HirKind::Class(Class::Unicode(class)) => !class.is_ascii(),
        other => other.subs().iter().any(matches_beyond_ascii),
    }
}

/// What a token with no action gets of its text.
fn textual(token: &TerminalInfo) -> Option<Textual> {
    match Type::of_token(token, Language::C) {
        Type::Written(written) => code::c::textual(&written.text().text),
        Type::Text => Some(Textual::String),
        _ => None,
    }
}

/// The warning for a token with no action whose type cannot hold what it matches.
fn lost_value(cfg: &Cfg, rule: &LexRule, values: &Values) -> Option<Diagnostic> {
    let Effect::Token(id) = rule.effect else {
        return None;
    };
    let token = &cfg.vocabulary.terminals[id];
    values
        .member(Symbol::Terminal(id))
        .filter(|_| token.action.is_none())?;
    let loss = match textual(token) {
        Some(Textual::String) => return None,
        Some(Textual::Character) if rule.hir.properties().maximum_len() == Some(1) => return None,
        Some(Textual::Character) => "only the first byte of its text",
        None => "no value",
    };
    let warning = Diagnostic::warning(format!(
        "token {} has no action, so it gets {loss}",
        token.terminal
    ));
    Some(
        warning
            .at(rule.span)
            .help("add one that reads `text`, such as `{ atol(text) }`"),
    )
}

/// The statement that stores the token's value.
fn value(cfg: &Cfg, token: TerminalId, member: &str) -> Option<String> {
    let info = &cfg.vocabulary.terminals[token];
    let place = format!("yylval->{member}");
    let Some(action) = &info.action else {
        return Some(match textual(info)? {
            Textual::String => format!("{place} = strdup(yytext);"),
            Textual::Character => format!("{place} = yytext[0];"),
        });
    };
    let pieces =
        code::pieces(&action.text, Language::C).filter(|piece| piece.kind != code::Kind::Comment);
    let written: String = pieces.map(|piece| piece.text).collect();
    let statements = if code::c::sets_result(&written) {
        code::c::with_result(&written, &place)
    } else {
        format!("{place} = {};", code::c::operand(written.trim()))
    };
    Some(format!(
        "{{ const char *text = yytext; (void) text; {} }}",
        statements.trim()
    ))
}

fn byte(byte: u8, special: &str) -> String {
    match char::from(byte) {
        '\n' => "\\n".to_owned(),
        '\t' => "\\t".to_owned(),
        plain if special.contains(plain) => format!("\\{plain}"),
        plain if plain.is_ascii_graphic() => plain.to_string(),
        _ => format!("\\{byte:03o}"),
    }
}

fn set(ranges: impl Iterator<Item = (u8, u8)>) -> String {
    let member = |value| byte(value, "\\[]^-");
    let range = |(low, high)| {
        if low == high {
            member(low)
        } else {
            format!("{}-{}", member(low), member(high))
        }
    };
    format!("[{}]", ranges.map(range).collect::<String>())
}

fn either(mut choices: Vec<String>) -> String {
    match choices.len() {
        0 => "[^\\000-\\377]".to_owned(),
        1 => choices.remove(0),
        _ => format!("({})", choices.join("|")),
    }
}

/// Flex reads bytes, so a character outside ASCII becomes its UTF-8.
fn pattern(hir: &Hir) -> String {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => "\"\"".to_owned(),
        HirKind::Literal(literal) => {
            format!(
                "\"{}\"",
                literal
                    .0
                    .iter()
                    .map(|&each| byte(each, "\\\""))
                    .collect::<String>()
            )
        }
        HirKind::Class(Class::Bytes(class)) if class.ranges().is_empty() => either(Vec::new()),
        HirKind::Class(Class::Bytes(class)) => {
            set(class.iter().map(|range| (range.start(), range.end())))
        }
        HirKind::Class(Class::Unicode(class)) => {
            let sequences = class
                .iter()
                .flat_map(|range| Utf8Sequences::new(range.start(), range.end()));
            let (ascii, wide): (Vec<_>, Vec<_>) =
                sequences.partition(|sequence| sequence.len() == 1);
            let bounds = |range: &Utf8Range| (range.start, range.end);
            let one = |range: &Utf8Range| {
                if range.start == range.end {
                    byte(range.start, "")
                } else {
                    set([bounds(range)].into_iter())
                }
            };
            let ascii = (!ascii.is_empty())
                .then(|| set(ascii.iter().flat_map(|each| each.as_slice()).map(bounds)));
            either(
                ascii
                    .into_iter()
                    .chain(
                        wide.iter()
                            .map(|each| each.as_slice().iter().map(one).collect()),
                    )
                    .collect(),
            )
        }
        HirKind::Capture(capture) => pattern(&capture.sub),
        HirKind::Concat(parts) => parts.iter().map(pattern).collect(),
        HirKind::Alternation(parts) => either(parts.iter().map(pattern).collect()),
        HirKind::Repetition(repetition) => {
            let item = pattern(&repetition.sub);
            let is_one_set = match repetition.sub.kind() {
                HirKind::Class(Class::Unicode(class)) => class.is_ascii(),
                HirKind::Class(Class::Bytes(class)) => class.is_ascii(),
                _ => false,
            };
            let item = if is_one_set {
                item
            } else {
                format!("({item})")
            };
            match (repetition.min, repetition.max) {
                (0, None) => format!("{item}*"),
                (1, None) => format!("{item}+"),
                (0, Some(1)) => format!("{item}?"),
                (min, max) => format!(
                    "{item}{{{min},{}}}",
                    max.map_or(String::new(), |max| max.to_string())
                ),
            }
        }
    }
}
