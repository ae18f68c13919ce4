//! A reentrant flex scanner for the Bison target's parser.
//!
//! flex sees the end of the input only where no token has begun. So a pattern that ends in `\z` is
//! written without it, and a second rule matches the same text with one more byte. If the second
//! rule wins, the input has not ended. The token is then read again in a *twin* of the mode, which
//! has neither of the two rules.

mod kept;
mod pattern;

use super::{fit, Spelling, NUL_TOKEN};
use crate::automata::lexer::lexicon::{Effect, LexRule, Lexicon, Switch};
use crate::backends::shared::code::c::{string, Values};
use crate::backends::shared::lexer::patterns::{self, at_end, before_end, is_impossible, nonempty};
use crate::backends::shared::text::{line_comments, render};
use crate::backends::{Descriptor, Job, Target};
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::Vocabulary;
use crate::ir::cfg::{ProductionId, Symbol};
use crate::ir::types::Types;
use indexmap::IndexSet;
use pattern::Patterns;
use serde::Serialize;

#[derive(Serialize)]
struct File {
    comments: Vec<String>,
    command: &'static str,
    header: String,
    /// The modes other than the default one.
    modes: Vec<String>,
    /// The modes in which the input may not end.
    closed: Vec<String>,
    definitions: Vec<String>,
    has_stack: bool,
    has_more: bool,
    /// Whether some rule matches just the end of the input.
    has_end_rules: bool,
    has_twins: bool,
    /// The entry points after the first.
    entries: Vec<Entry>,
    rules: Vec<Rule>,
}

/// An entry point that the scanner chooses by giving a token of its own first.
#[derive(Serialize)]
struct Entry {
    name: String,
    token: String,
}

#[derive(Serialize)]
struct Rule {
    pattern: String,
    statements: Vec<String>,
}

pub const FLEX: Descriptor = Descriptor {
    target: Target::Flex,
    name: "flex",
    extensions: &["l", "ll", "lpp", "lex", "flex"],
    generate,
    // A scanner that came from flex is written back with its own C.
    translates_lexer: |grammar| grammar.lexing.flex.is_none(),
    default_parser: Some(Target::Bison),
    has_main: false,
    notation: None,
    generator: None,
};

struct ScannerWriter<'a> {
    values: &'a Values<'a>,
    spelling: &'a Spelling,
    lexicon: &'a Lexicon,
    /// The start condition of each mode, and that of its twin if it has one.
    modes: Vec<String>,
    twins: Vec<Option<String>>,
    has_more: bool,
    has_anchors: bool,
    patterns: Patterns,
}

fn generate(job: &mut Job) -> Checked<String> {
    if let Some(code) = &job.grammar.lexing.flex {
        return kept::generate(&job.grammar, code, &mut job.messages);
    }
    if let Some(declarations) = &job.grammar.bison {
        let error = Diagnostic::error("a grammar from Bison has no token patterns")
            .at(declarations.written.span);
        return Err(error
            .help(
                "name its scanner with `--lexer`, or pass `--no-actions` for one that knows only its literals",
            )
            .into());
    }
    let fitted = fit(job)?;
    let cfg = &fitted.prepared.cfg;
    let mut lexicon = Lexicon::new(&cfg.grammar, &cfg.vocabulary)?;
    let has_anchors = lexicon.rules.iter().any(|rule| !rule.conditions.is_empty());
    check(
        &mut lexicon,
        has_anchors.then_some("`\\z` after other text beside rules with `%line_start`"),
    )?;
    job.messages.extend(patterns::missing_token(&Vocabulary::of(
        &fitted.prepared.source,
    )));
    let spelling = Spelling::new(cfg);
    let types = Types::infer(&cfg.grammar, &cfg.vocabulary);
    let values = fitted.values(&types, &spelling, None)?;
    job.messages.extend(
        lexicon
            .rules
            .iter()
            .filter_map(|rule| values.lost_value(rule)),
    );

    let mut names = Names::default();
    let mut condition = |mode: &str| names.fresh(&format!("IN_{}", spelled(mode).to_uppercase()));
    let mut modes = vec!["INITIAL".to_owned()];
    modes.extend(lexicon.modes.iter().skip(1).map(|mode| condition(mode)));
    let mut twins = vec![None; modes.len()];
    for rule in lexicon.rules.iter().filter(|rule| ends_in_end(rule)) {
        for &mode in &rule.modes {
            twins[mode]
                .get_or_insert_with(|| condition(&format!("{}_midway", lexicon.modes[mode])));
        }
    }
    let mut writer = ScannerWriter {
        values: &values,
        spelling: &spelling,
        lexicon: &lexicon,
        modes,
        twins,
        has_more: lexicon.rules.iter().any(|rule| rule.effect == Effect::More),
        has_anchors,
        patterns: Patterns::default(),
    };
    let rules = writer.rules();
    let has_end_rules = lexicon.rules.iter().any(matches_bare_end);
    let entry = |&id: &ProductionId| match cfg.productions[id].symbols[..] {
        [Symbol::Terminal(marker), Symbol::Rule(rule)] if fitted.has_wrapper => Some(Entry {
            name: spelling.rules[rule].clone(),
            token: spelling.code(marker),
        }),
        _ => None,
    };
    let start = cfg.productions[cfg.entries[0]].rule;
    let file = File {
        entries: cfg.productions_of[start].iter().filter_map(entry).collect(),
        comments: line_comments(&fitted.prepared.comments),
        command: writer.patterns.command(),
        header: string(&format!("{}.tab.h", job.stem())),
        closed: lexicon
            .closed
            .iter()
            .map(|&mode| writer.modes[mode].clone())
            .collect(),
        modes: writer.modes[1..]
            .iter()
            .chain(writer.twins.iter().flatten())
            .cloned()
            .collect(),
        definitions: writer.patterns.definitions(),
        has_stack: has_end_rules
            || !lexicon.closed.is_empty()
            || writer.modes.len() > 1
            || lexicon.rules.iter().any(|rule| !rule.switches.is_empty()),
        has_more: writer.has_more,
        has_end_rules,
        has_twins: writer.twins.iter().any(Option::is_some),
        rules,
    };
    render(
        "scanner.l",
        include_str!("../../../templates/bison/scanner.l.tera"),
        &file,
    )
}

/// Whether the rule can match some text by way of `\z`.
fn ends_in_end(rule: &LexRule) -> bool {
    !is_impossible(&nonempty(&at_end(&rule.hir)))
}

/// Whether the rule can match where no text is left.
fn matches_bare_end(rule: &LexRule) -> bool {
    rule.may_be_empty && at_end(&rule.hir).properties().minimum_len() == Some(0)
}

impl ScannerWriter<'_> {
    fn rules(&mut self) -> Vec<Rule> {
        // For a rule from ANTLR, the end of the input makes a match longer.
        let mut first = Vec::new();
        let mut rules = Vec::new();
        let mut last = Vec::new();
        let mut ended: IndexSet<usize> = IndexSet::new();
        for rule in &self.lexicon.rules {
            let hir = before_end(&rule.hir);
            if !is_impossible(&hir) {
                let twins = rule
                    .modes
                    .iter()
                    .filter_map(|&mode| self.twins[mode].as_ref());
                let conditions = self.conditions(&rule.modes, twins);
                let pattern = conditions + &self.patterns.of_rule(rule, &hir);
                rules.push(Rule {
                    pattern,
                    statements: self.statements(rule),
                });
            }
            if ends_in_end(rule) {
                let ending = self.patterns.whole(&nonempty(&at_end(&rule.hir)));
                let place = if rule.is_antlr {
                    &mut first
                } else {
                    &mut rules
                };
                place.push(Rule {
                    pattern: self.conditions(&rule.modes, [].into_iter()) + &ending,
                    statements: self.statements(rule),
                });
                for &mode in &rule.modes {
                    let again = self.patterns.whole(&nonempty(&at_end(&rule.hir)));
                    last.push(self.reading_again(mode, &again));
                }
            }
            if matches_bare_end(rule) {
                let modes: Vec<usize> = rule
                    .modes
                    .iter()
                    .copied()
                    .filter(|&mode| ended.insert(mode))
                    .collect();
                rules.extend(self.end_rule(rule, &modes));
            }
        }
        first.into_iter().chain(rules).chain(last).collect()
    }

    fn conditions<'t>(
        &'t self,
        modes: &[usize],
        twins: impl Iterator<Item = &'t String>,
    ) -> String {
        let own = modes.iter().map(|&mode| &self.modes[mode]);
        match &own.chain(twins).map(String::as_str).collect::<Vec<_>>()[..] {
            ["INITIAL"] => String::new(),
            several => format!("<{}>", several.join(",")),
        }
    }

    fn reading_again(&self, mode: usize, ending: &str) -> Rule {
        let twin = self.twins[mode].as_deref().unwrap_or_default();
        let rewind = if self.has_more {
            "yyless(yard_kept); yymore();"
        } else {
            "yyless(0);"
        };
        Rule {
            pattern: format!("<{}>({ending})(.|\\n)", self.modes[mode]),
            statements: vec![format!("yard_mode = YY_START; BEGIN({twin}); {rewind}")],
        }
    }

    /// The `<<EOF>>` rule for these modes. It must match only once, so it leaves the mode.
    fn end_rule(&self, rule: &LexRule, modes: &[usize]) -> Option<Rule> {
        let names: Vec<&str> = modes
            .iter()
            .map(|&mode| self.modes[mode].as_str())
            .collect();
        let mut statements = self.statements(rule);
        let leave = "yy_push_state(YARD_AT_END, yyscanner);";
        if rule.switches.is_empty() {
            statements.insert(0, leave.to_owned());
        } else {
            statements.insert(
                rule.switches.len(),
                format!("if (YY_START == yard_before) {leave}"),
            );
            statements.insert(0, "int yard_before = YY_START;".to_owned());
        }
        let pattern = format!("<{}><<EOF>>", names.join(","));
        (!modes.is_empty()).then_some(Rule {
            pattern,
            statements,
        })
    }

    fn statements(&self, rule: &LexRule) -> Vec<String> {
        let switch = |switch: &Switch| match *switch {
            Switch::Push(mode) => format!("yy_push_state({}, yyscanner);", self.modes[mode]),
            Switch::Replace(mode) => format!("BEGIN({});", self.modes[mode]),
            Switch::Pop => "YARD_POP;".to_owned(),
        };
        let mut statements: Vec<String> = rule.switches.iter().map(switch).collect();
        statements.extend(giving_back(
            rule,
            if self.has_more { "yard_kept" } else { "0" },
        ));
        if rule.keep.is_some() && self.has_anchors {
            statements.push("if (yyleng) yy_set_bol(yytext[yyleng - 1] == '\\n');".to_owned());
        }
        match rule.effect {
            Effect::Skip if self.has_more => statements.push("yard_kept = 0;".to_owned()),
            Effect::Skip => {}
            Effect::Reject => statements.push("return TOK_YYUNDEF;".to_owned()),
            Effect::Finish => statements.push("yyterminate();".to_owned()),
            Effect::More => statements.push("yard_kept = yyleng; yymore();".to_owned()),
            Effect::Token(token) => {
                if self.values.may_cut_at_nul(rule, self.lexicon) {
                    statements.push(format!(
                        "if (memchr(yytext, 0, yyleng)) return TOK_{NUL_TOKEN};"
                    ));
                }
                statements.extend(self.values.token_statement(token));
                statements.push(format!("return {};", self.spelling.code(token)));
            }
        }
        statements
    }
}

/// Refuses what flex cannot express, and rewrites the rest. If this scanner cannot have twin modes,
/// `no_twins` names the feature that is then refused.
fn check(lexicon: &mut Lexicon, no_twins: Option<&str>) -> Checked<()> {
    // A match of just the end of the input is no empty match to flex.
    let mut bare_ends = Vec::new();
    for (at, rule) in lexicon.rules.iter_mut().enumerate() {
        let is_empty_only_there = before_end(&rule.hir).properties().minimum_len() != Some(0);
        if matches_bare_end(rule) && is_empty_only_there && no_twins.is_none() {
            rule.may_be_empty = false;
            bare_ends.push(at);
        }
    }
    patterns::fit(lexicon, "flex", "write that part in C, or use `-gen rust`")?;
    for at in bare_ends {
        lexicon.rules[at].may_be_empty = true;
    }
    let refusal = |rule: &LexRule| {
        let (what, help) = match no_twins {
            _ if rule.keep.is_some_and(|count| count != 0) && !patterns::is_ascii(&rule.hir) => (
                "`%keep` that counts characters",
                "keep the pattern to ASCII",
            ),
            Some(what) if rule.looks_for_end() && !rule.is_end() => {
                (what, "make the line break optional instead")
            }
            _ => return None,
        };
        Some(
            Diagnostic::error(format!("flex has no {what}"))
                .at(rule.span)
                .help(help),
        )
    };
    unless_errors(lexicon.rules.iter().filter_map(refusal).collect(), ())
}

/// The statement for `%keep`. flex counts bytes, which equal characters only in ASCII. `least` is
/// the length of the text that `yymore` has kept.
fn giving_back(rule: &LexRule, least: &str) -> Option<String> {
    let length = match rule.keep? {
        count @ 0.. => format!("yyleng > {count} ? {count} : yyleng"),
        count => format!("yyleng - {}", count.unsigned_abs()),
    };
    Some(format!("{{ int yard_length = {length}; if (yard_length < {least}) yard_length = {least}; yyless(yard_length); }}"))
}
