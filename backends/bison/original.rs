//! Writes a grammar that came from Bison back for Bison. Its declarations, names, tags and actions
//! stay as they were.

use super::{character, Alternative, Level, Rule, Token};
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::text::{line_comments, rule_comments};
use crate::backends::Job;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::{
    self, BisonDeclarations, Code, ExprKind, Grammar, Origin, RuleId, States, Terminal, Text,
};
use crate::lower::{lower, Pass};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

#[derive(Serialize)]
struct File {
    comments: Vec<String>,
    closing_comments: Vec<String>,
    header: Vec<String>,
    declarations: String,
    later_declarations: String,
    /// The declarations of the tokens, each with its keyword.
    tokens: Vec<Token>,
    types: Vec<String>,
    levels: Vec<Level>,
    start: Vec<String>,
    rules: Vec<Rule>,
    footer: Vec<String>,
}

struct RoundTripWriter<'a> {
    grammar: &'a Grammar,
    names: FxHashMap<&'a str, String>,
    /// The literals that are written as strings even if they are one character.
    strings: FxHashSet<&'a Terminal>,
    has_default_precedence: bool,
    /// The helper rules that are just an action, which Bison writes in the middle of a rule.
    mid_rule: FxHashMap<RuleId, &'a grammar::Rule>,
}

pub fn generate(job: &mut Job, kept: &BisonDeclarations) -> Checked<String> {
    let grammar = lower(std::mem::take(&mut job.grammar), Pass::BNF)?;
    unless_errors(refusals(&grammar), ())?;
    job.messages.extend(contradiction(&grammar, kept));
    // Bison numbers a string where it is first named, so the declarations that can name one are
    // written after the tokens.
    let text = &kept.written.text;
    let (declarations, later_declarations) =
        text.split_at(kept.first_symbol_code.unwrap_or(text.len()));
    let all_names = grammar
        .tokens
        .iter()
        .filter_map(grammar::TokenRule::name)
        .chain(grammar.rules.iter().map(|rule| &rule.name))
        .map(|name| name.text.as_str());
    let mut taken = Names::reserving(all_names.clone());
    let is_valid = |name: &str| {
        name.bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"_.-".contains(&byte))
    };
    let is_mid_rule = |rule: &grammar::Rule| {
        rule.origin == Origin::Helper
            && matches!(&rule.alternatives[..], [only] if only.items.is_empty() && only.build().is_none())
    };
    let writer = RoundTripWriter {
        grammar: &grammar,
        names: all_names
            .map(|name| {
                (
                    name,
                    if is_valid(name) {
                        name.to_owned()
                    } else {
                        taken.fresh(&spelled(name))
                    },
                )
            })
            .collect(),
        strings: strings(&grammar),
        has_default_precedence: kept.has_default_precedence,
        mid_rule: grammar
            .rules
            .iter_enumerated()
            .filter(|(_, rule)| is_mid_rule(rule))
            .collect(),
    };
    let is_written = |rule: &grammar::Rule| !is_mid_rule(rule);
    let mut types: IndexMap<String, Vec<String>> = IndexMap::new();
    for (rule, tag) in grammar
        .rules
        .iter()
        .filter(|rule| is_written(rule))
        .filter_map(|rule| Some((rule, tag(&rule.result_type)?)))
    {
        types
            .entry(tag)
            .or_default()
            .push(writer.name(&rule.name.text));
    }
    let level = |level: &grammar::PrecedenceLevel| Level {
        keyword: level.associativity.keyword(),
        tokens: level
            .terminals
            .iter()
            .map(|(token, _)| writer.terminal(token))
            .collect(),
        comments: line_comments(&level.comments),
    };
    let mut rules = Vec::new();
    for (id, range) in grammar
        .pieces()
        .into_iter()
        .filter(|(id, _)| is_written(&grammar.rules[*id]))
    {
        let rule = &grammar.rules[id];
        let mut comments = if range.start == 0 {
            rule_comments(rule)
        } else {
            Vec::new()
        };
        for piece in rule.alternatives[range].chunk_by(|a, b| directives(a).0 == directives(b).0) {
            rules.push(Rule {
                name: writer.name(&rule.name.text) + directives(&piece[0]).0,
                comments: std::mem::take(&mut comments),
                alternatives: piece.iter().map(|each| writer.alternative(each)).collect(),
            });
        }
    }
    let file = File {
        comments: line_comments(&grammar.comments),
        closing_comments: line_comments(&grammar.closing_comments),
        header: grammar
            .header
            .iter()
            .map(|code| code.text.clone())
            .collect(),
        declarations: (missing_directives(&grammar, kept) + declarations.trim_start())
            .trim_end()
            .to_owned(),
        later_declarations: later_declarations.trim_end().to_owned(),
        tokens: writer.tokens(),
        types: types
            .iter()
            .flat_map(|(tag, names)| {
                names
                    .chunks(4)
                    .map(move |names| format!("{tag} {}", names.join(" ")))
            })
            .collect(),
        levels: grammar
            .disambiguation
            .precedence
            .iter()
            .map(level)
            .collect(),
        start: grammar
            .start
            .iter()
            .map(|&start| writer.name(&grammar.name(start).text))
            .collect(),
        rules,
        footer: grammar
            .footer
            .iter()
            .map(|code| code.text.clone())
            .collect(),
    };
    super::render_with_parts(
        "original.y",
        include_str!("../../templates/bison/original.y.tera"),
        &file,
    )
}

/// The errors for what YARD can add to such a grammar and Bison's notation cannot express.
fn refusals(grammar: &Grammar) -> Vec<Diagnostic> {
    let attributes = grammar
        .rules
        .iter()
        .flat_map(|rule| &rule.attributes)
        .filter(|attribute| !attribute.threaded);
    let mut errors: Vec<Diagnostic> = attributes
        .map(|attribute| {
            Diagnostic::error("a grammar with `%bison` has no inherited attributes")
                .at(attribute.pattern.span)
        })
        .collect();
    let is_bison_s = matches!(
        grammar.disambiguation.conflicts,
        grammar::Conflicts::Glr | grammar::Conflicts::Yacc
    );
    if !is_bison_s || grammar.disambiguation.states == States::Pager {
        let error = Diagnostic::error(format!(
            "Bison has no `%conflicts {}`",
            grammar.disambiguation.keywords()
        ));
        errors.push(error.at(grammar.start_name().span));
    }
    let alternatives = grammar.rules.iter().flat_map(|rule| &rule.alternatives);
    for expr in alternatives
        .flat_map(|alternative| &alternative.items)
        .map(|item| &item.expr)
    {
        if matches!(
            &expr.kind,
            ExprKind::Terminal(Terminal::Literal {
                ignore_case: true,
                ..
            })
        ) {
            errors.push(Diagnostic::error("Bison has no literal that ignores case").at(expr.span));
        }
        if matches!(&expr.kind, ExprKind::Terminal(Terminal::Guard(_))) {
            errors.push(
                Diagnostic::error("Bison cannot test the next token in a rule")
                    .code(Deviation::RuleGuards.code())
                    .at(expr.span),
            );
        }
    }
    errors
        .into_iter()
        .map(|error| error.help("write it as Bison would, or remove `%bison` and write the actions in YARD's notation"))
        .collect()
}

/// The directives that `%conflicts` calls for, and that the kept declarations lack.
fn missing_directives(grammar: &Grammar, kept: &BisonDeclarations) -> String {
    let mut lines = String::new();
    if !grammar.disambiguation.resolves_all_conflicts() && !kept.is_glr {
        lines += "%glr-parser\n";
    }
    if grammar.disambiguation.states != States::Lalr && kept.states.is_none() {
        lines += "%define lr.type ielr\n";
    }
    lines
}

/// The message for kept declarations that ask for another kind of parser than `%conflicts` does.
fn contradiction(grammar: &Grammar, kept: &BisonDeclarations) -> Option<Diagnostic> {
    let policy = &grammar.disambiguation;
    let is_lalr = |states: States| states == States::Lalr;
    // A GLR parser without precedence accepts the same language on any kind of states.
    let has_other_states = policy.narrows_rules()
        && kept
            .states
            .is_some_and(|states| is_lalr(states) != is_lalr(policy.states));
    let asked_for = if kept.is_glr && policy.resolves_all_conflicts() {
        "a GLR parser"
    } else if has_other_states {
        "another `lr.type`"
    } else {
        return None;
    };
    let warning = Diagnostic::warning(format!(
        "the grammar has `%conflicts {}`, and Bison's own declarations ask for {asked_for}",
        policy.keywords()
    ));
    Some(
        warning
            .label(
                kept.written.span,
                "with these, Bison's parser may accept other inputs",
            )
            .help("change one of the two, so that they agree")
            .inexact(),
    )
}

/// Bison shows a string as it is spelled, so nothing is escaped that need not be.
fn string(text: &str) -> String {
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' | '\n' | '\r' | '\t' => out.extend(c.escape_default()),
            _ if c.is_ascii_control() => out += &format!("\\{:03o}", u32::from(c)),
            _ => out.push(c),
        }
    }
    out + "\""
}

fn alias(literal: &Terminal) -> Option<String> {
    match literal {
        Terminal::Literal { text, .. } => Some(string(text)),
        _ => None,
    }
}

/// The literals that are aliases, except those that are also declared as characters.
fn strings(grammar: &Grammar) -> FxHashSet<&Terminal> {
    let mut strings: FxHashSet<&Terminal> = grammar
        .tokens
        .iter()
        .filter_map(|rule| rule.alias.as_ref())
        .collect();
    for rule in grammar.tokens.iter().filter(|rule| rule.pattern.is_none()) {
        match &rule.outcome {
            grammar::Outcome::Literal(literal) if rule.alias.as_ref() != Some(literal) => {
                strings.remove(literal)
            }
            _ => false,
        };
    }
    strings
}

/// Whether the declaration says nothing that Bison does not know by itself.
fn is_predefined(rule: &grammar::TokenRule) -> bool {
    rule.name()
        .is_some_and(|name| matches!(name.text.as_str(), "YYEOF" | "YYUNDEF"))
        && rule.alias.is_none()
        && rule.value_type.is_none()
}

/// The `[name]` that the alternative's actions give its own value, and its other directives.
fn directives(alternative: &grammar::Alternative) -> (&str, &str) {
    let kept = alternative.bison.as_ref();
    kept.map_or(("", ""), |kept| (&kept.result_name, &kept.directives))
}

fn tag(written: &Option<Text>) -> Option<String> {
    Some(format!("<{}>", written.as_ref()?.text))
}

impl RoundTripWriter<'_> {
    fn name(&self, name: &str) -> String {
        self.names.get(name).map_or(name.to_owned(), String::clone)
    }

    /// Whether the token is the placeholder for `%no-default-prec`, which the kept declarations
    /// already have.
    fn is_implied(&self, token: &Terminal) -> bool {
        !self.has_default_precedence && token.name() == Some(crate::syntax::NO_PRECEDENCE)
    }

    fn tokens(&self) -> Vec<Token> {
        // A scanner adds further rules for a token; the first one declares it.
        let mut seen = FxHashSet::default();
        let mut tokens = Vec::new();
        for rule in &self.grammar.tokens {
            let Some(token) = rule.terminal().filter(|token| seen.insert(token.clone())) else {
                continue;
            };
            let is_literal = token.name().is_none();
            if is_literal && rule.pattern.is_some()
                || is_predefined(rule)
                || self.is_implied(&token)
            {
                continue;
            }
            let spelling = self.terminal(&token);
            // A string that is no token's alias can be named only by `%type`.
            let is_string = spelling.starts_with('"');
            let words = [
                Some(if is_string { "%type" } else { "%token" }.to_owned()),
                tag(&rule.value_type),
                Some(spelling),
                rule.number.map(|number| number.to_string()),
                rule.alias.as_ref().filter(|_| !is_string).and_then(alias),
            ];
            tokens.push(Token {
                declaration: words.into_iter().flatten().collect::<Vec<_>>().join(" "),
                comments: line_comments(rule.comments.iter().chain(&rule.doc)),
            });
        }
        tokens
    }

    fn terminal(&self, terminal: &Terminal) -> String {
        match terminal {
            Terminal::Named(name) => self.name(name),
            Terminal::Guard(_) => unreachable!("guards have been refused"),
            Terminal::Literal { text, .. } => character(text)
                .filter(|_| !self.strings.contains(terminal))
                .unwrap_or_else(|| string(text)),
        }
    }

    fn alternative(&self, source: &grammar::Alternative) -> Alternative {
        let braced = |code: Option<&Code>| format!("{{{}}}", code.map_or(" ", |code| &code.text));
        let mut words = Vec::new();
        let mut ends_with_action = false;
        for item in &source.items {
            let mid_rule = item.expr.rule().and_then(|rule| self.mid_rule.get(&rule));
            let symbol = match (&item.expr.kind, mid_rule) {
                (_, Some(_)) if item.omitted && item.predicate.is_some() => None,
                (_, Some(rule)) => Some(
                    tag(&rule.result_type).unwrap_or_default()
                        + &braced(rule.alternatives[0].code()),
                ),
                (ExprKind::Terminal(terminal), _) => Some(self.terminal(terminal)),
                _ => item
                    .expr
                    .rule()
                    .map(|rule| self.name(&self.grammar.name(rule).text)),
            };
            words.extend(symbol.map(|symbol| {
                symbol
                    + &item
                        .binding
                        .as_ref()
                        .map_or(String::new(), |name| format!("[{}]", name.text))
            }));
            words.extend(
                item.predicate
                    .iter()
                    .map(|predicate| format!("%?{{{}}}", predicate.text)),
            );
            ends_with_action = mid_rule.is_some() && item.predicate.is_none();
        }
        // Plain Yacc has no `%empty`.
        if words.is_empty() {
            words.push("/* empty */".to_owned());
        }
        words.extend(
            source
                .precedence
                .iter()
                .filter(|(token, _)| !self.is_implied(token))
                .map(|(token, _)| format!("%prec {}", self.terminal(token))),
        );
        let (_, others) = directives(source);
        if !others.is_empty() {
            words.push(others.to_owned());
        }
        if source.code().is_some() || ends_with_action {
            words.push(braced(source.code()));
        }
        Alternative {
            comments: line_comments(&source.comments),
            text: words.join(" "),
            remarks: line_comments(&source.remark),
        }
    }
}
