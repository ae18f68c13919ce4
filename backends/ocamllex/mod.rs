//! A lexer for ocamllex, which serves the parser of Menhir, Elkhound or Ostap.
//!
//! Each mode is an entry point that reads one match and says what that was. A loop around them keeps
//! the stack of modes and the text of `%more`.

mod pattern;

use crate::automata::lexer::lexicon::{Effect, LexRule, Lexicon, Switch};
use crate::automata::lexer::OwnedDfa;
use crate::backends::shared::code::ocaml::{
    comments, menhir_tokens, ostap_methods, payloads, string,
};
use crate::backends::shared::lexer::patterns::{self, at_end, before_end, is_impossible, nonempty};
use crate::backends::shared::text::render;
use crate::backends::{Descriptor, Job, Target};
use crate::code;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::{TerminalId, Vocabulary, END};
use crate::grammar::{Grammar, Language};
use crate::ir::cfg::Cfg;
use crate::lower::{lower, Pass};
use index_vec::IndexVec;
use pattern::Patterns;
use regex_syntax::hir::{Hir, HirKind};
use serde::Serialize;

#[derive(Serialize)]
struct File {
    comments: Vec<String>,
    /// The parser's target, as `--for` names it. The next field is the module that is generated for
    /// it.
    parser: &'static str,
    module: String,
    header: Vec<String>,
    tokens: Vec<Token>,
    end: String,
    definitions: Vec<String>,
    modes: Vec<String>,
    closed: Vec<String>,
    entries: Vec<Entry>,
}

#[derive(Serialize)]
struct Token {
    name: String,
    number: u32,
    payload: Option<String>,
    /// The token's method in Ostap's stream. Without one, the stream looks for the token's text.
    method: Option<String>,
    text: Option<String>,
}

/// The rules of one mode. If `at_line_start` is set, they include the rules that apply only at the
/// start of a line.
#[derive(Serialize)]
struct Entry {
    name: String,
    mode: String,
    at_line_start: bool,
    rules: Vec<Rule>,
}

#[derive(Clone, Serialize)]
struct Rule {
    pattern: String,
    action: String,
}

pub const OCAMLLEX: Descriptor = Descriptor {
    target: Target::Ocamllex,
    name: "ocamllex",
    extensions: &["mll"],
    generate,
    translates_lexer: |_| true,
    default_parser: Some(Target::Menhir),
    has_main: false,
    notation: None,
    generator: None,
};

struct LexerWriter<'a> {
    vocabulary: &'a Vocabulary,
    names: &'a IndexVec<TerminalId, String>,
    payloads: &'a IndexVec<TerminalId, Option<String>>,
    modes: &'a [String],
    patterns: Patterns,
}

fn generate(job: &mut Job) -> Checked<String> {
    if let Some(kept) = &job.grammar.menhir {
        let error =
            Diagnostic::error("a grammar from Menhir has no token patterns").at(kept.written.span);
        return Err(error
            .help("keep its own lexer, or give the tokens patterns and pass `--no-actions`")
            .into());
    }
    let mut grammar = std::mem::take(&mut job.grammar);
    let is_foreign = grammar.language != Language::OCaml;
    if let Some(action) = grammar
        .tokens
        .iter()
        .find_map(|rule| rule.action.as_ref())
        .filter(|_| is_foreign)
    {
        let warning = Diagnostic::warning(format!(
            "the ocamllex target cannot run {} code; the tokens get no values",
            grammar.language.title()
        ));
        job.messages
            .push(warning.label(action.span, "the first such code"));
    }
    if is_foreign {
        grammar.drop_code();
    }
    let vocabulary = Vocabulary::of(&grammar);
    let cfg = Cfg::new(lower(grammar, Pass::BNF)?, vocabulary)?;
    let mut lexicon = Lexicon::new(&cfg.grammar, &cfg.vocabulary)?;
    // Counted repetitions are written out, so they must be within the limits of an automaton.
    OwnedDfa::new(&lexicon, cfg.vocabulary.terminals.len())?;
    patterns::fit(
        &mut lexicon,
        "ocamllex",
        "write that part in OCaml, or use `-gen rust`",
    )?;
    job.messages
        .extend(patterns::missing_token(&cfg.vocabulary));
    let names = menhir_tokens(&cfg.vocabulary);
    let payloads = payloads(&cfg, cfg.grammar.computes_values());
    let mut fresh = Names::default();
    let modes: Vec<String> = lexicon
        .modes
        .iter()
        .map(|mode| fresh.fresh(&format!("In_{}", spelled(mode).to_lowercase())))
        .collect();
    let mut writer = LexerWriter {
        vocabulary: &cfg.vocabulary,
        names: &names,
        payloads: &payloads,
        modes: &modes,
        patterns: Patterns::default(),
    };
    unless_errors(
        lexicon
            .rules
            .iter()
            .filter_map(|rule| writer.refusal(rule))
            .collect(),
        (),
    )?;
    let entries = writer.entries(&lexicon);
    let methods = ostap_methods(&cfg.vocabulary);
    let token = |id: TerminalId| Token {
        name: names[id].clone(),
        number: id.raw(),
        payload: payloads[id].clone(),
        method: methods[id].clone(),
        text: cfg.vocabulary.terminals[id].fixed_text().map(string),
    };
    let mut module = spelled(&job.stem());
    module[..1].make_ascii_uppercase();
    let file = File {
        comments: comments(&cfg.grammar.comments),
        parser: job
            .settings
            .parser
            .unwrap_or(Target::Menhir)
            .descriptor()
            .name,
        module,
        header: needed_header(&cfg.grammar, &mut job.messages),
        tokens: cfg.vocabulary.of_input().map(|(id, _)| token(id)).collect(),
        end: names[END].clone(),
        definitions: writer.patterns.definitions(),
        closed: lexicon
            .closed
            .iter()
            .map(|&mode| modes[mode].clone())
            .collect(),
        modes,
        entries,
    };
    render(
        "lexer.mll",
        include_str!("../../templates/lexer.mll.tera"),
        &file,
    )
}

/// A parser's module does not export its header, so the lexer gets a copy if its code needs one.
fn needed_header(grammar: &Grammar, messages: &mut Vec<Diagnostic>) -> Vec<String> {
    let tokens = grammar.tokens.iter();
    let texts = tokens.flat_map(|rule| rule.action.iter().chain(&rule.value_type));
    let named: Vec<&str> = texts
        .flat_map(|text| code::mentioned_names(&text.text, Language::OCaml))
        .collect();
    let of_rules = grammar
        .actions()
        .chain(grammar.predicates())
        .map(|code| &**code);
    let named_by_parser: Vec<&str> = of_rules
        .chain(&grammar.footer)
        .flat_map(|text| code::mentioned_names(&text.text, Language::OCaml))
        .collect();
    let mut lines = Vec::new();
    for header in grammar.header.iter().filter(|_| !named.is_empty()) {
        let needed = code::ocaml::needed_items(&header.text, &named);
        let of_parser = code::ocaml::needed_items(&header.text, &named_by_parser);
        let mut with_state = needed.iter().filter(|item| code::ocaml::makes_state(item));
        if with_state.clone().next().is_some() {
            let warning = Diagnostic::warning(
                "the lexer gets its own copy of a changeable value in the header",
            )
            .label(
                header.span,
                "the parser will not see what the tokens' actions do to it",
            )
            .help("move it to a module of its own");
            messages.push(match with_state.find(|item| of_parser.contains(item)) {
                Some(item) => warning
                    .note(format!(
                        "the parser's code uses `{}` too",
                        item.lines().next().unwrap_or(item)
                    ))
                    .inexact(),
                None => warning,
            });
        }
        lines.extend(needed.into_iter().map(str::to_owned));
    }
    lines
}

/// The length in bytes of all its matches, if they have the same.
fn fixed_length(hir: &Hir) -> Option<usize> {
    let properties = hir.properties();
    properties
        .minimum_len()
        .filter(|&least| properties.maximum_len() == Some(least))
}

impl LexerWriter<'_> {
    fn refusal(&self, rule: &LexRule) -> Option<Diagnostic> {
        let error =
            |message: String, help: &str| Some(Diagnostic::error(message).at(rule.span).help(help));
        if rule.keep.is_some_and(|count| count != 0) && !patterns::is_ascii(&rule.hir) {
            return error(
                "ocamllex has no `%keep` that counts characters".to_owned(),
                "keep the pattern to ASCII",
            );
        }
        if rule
            .trailing
            .as_ref()
            .is_some_and(|trailing| fixed_length(trailing).or(fixed_length(&rule.hir)).is_none())
        {
            return error(
                "ocamllex does not say where it cuts between two parts of varying length"
                    .to_owned(),
                "give the pattern or its trailing context one length",
            );
        }
        let Effect::Token(id) = rule.effect else {
            return None;
        };
        let token = &self.vocabulary.terminals[id];
        self.payloads[id].as_ref().filter(|written| {
            token.action.is_none() && !["string", "unit"].contains(&written.as_str())
        })?;
        error(
            format!(
                "token {} needs an action that makes its value",
                token.terminal
            ),
            "add one that reads `text`, such as `{ int_of_string text }`",
        )
    }

    fn entries(&mut self, lexicon: &Lexicon) -> Vec<Entry> {
        let mut entries = Vec::new();
        for (mode, name) in self.modes.iter().enumerate() {
            let own: Vec<&LexRule> = lexicon
                .rules
                .iter()
                .filter(|rule| rule.modes.contains(&mode))
                .collect();
            for at_line_start in [true, false] {
                if at_line_start && own.iter().all(|rule| rule.conditions.is_empty()) {
                    continue;
                }
                let rules = own
                    .iter()
                    .filter(|rule| at_line_start || rule.conditions.is_empty());
                entries.push(Entry {
                    name: name.to_lowercase() + if at_line_start { "'line" } else { "" },
                    mode: name.clone(),
                    at_line_start,
                    rules: rules.filter_map(|rule| self.rule(rule)).collect(),
                });
            }
        }
        entries
    }

    fn rule(&mut self, rule: &LexRule) -> Option<Rule> {
        // The end of the input counts as a character, so it must not make an empty match a long one.
        let ending = if rule.may_be_empty {
            at_end(&rule.hir)
        } else {
            nonempty(&at_end(&rule.hir))
        };
        let mut choices = Vec::new();
        for (hir, suffix) in [(nonempty(&before_end(&rule.hir)), ""), (ending, " eof")] {
            match hir.kind() {
                _ if is_impossible(&hir) => {}
                HirKind::Empty => choices.push(suffix.trim().to_owned()),
                _ => choices.push(self.patterns.write(&hir) + suffix),
            }
        }
        let mut pattern = Some(choices.join(" | ")).filter(|pattern| !pattern.is_empty())?;
        let mut statements = Vec::new();
        if let Some(trailing) = &rule.trailing {
            pattern = format!("{pattern} {}", self.patterns.write(trailing));
            statements.push(match fixed_length(trailing) {
                Some(length) => format!("yard_cut lexbuf (yard_length lexbuf - {length})"),
                None => format!("yard_cut lexbuf {}", fixed_length(&rule.hir).unwrap_or(0)),
            });
        }
        statements.extend(rule.keep.map(|count| match count {
            0.. => format!("yard_cut lexbuf ({count} - Buffer.length state.kept)"),
            _ => format!(
                "yard_cut lexbuf (yard_length lexbuf - {})",
                count.unsigned_abs()
            ),
        }));
        statements.extend(rule.switches.iter().map(|switch| match *switch {
            Switch::Push(mode) => format!("yard_push state {}", self.modes[mode]),
            Switch::Replace(mode) => format!("state.mode <- {}", self.modes[mode]),
            Switch::Pop => "yard_pop state".to_owned(),
        }));
        statements.push(match rule.effect {
            Effect::Skip => "Yard_skip".to_owned(),
            Effect::More => "Yard_more".to_owned(),
            Effect::Reject => "Yard_invalid".to_owned(),
            Effect::Finish => "Yard_finish".to_owned(),
            Effect::Token(token) => self.token(token),
        });
        Some(Rule {
            pattern,
            action: statements.join("; "),
        })
    }

    fn token(&self, id: TerminalId) -> String {
        let name = format!("Token.{}", self.names[id]);
        match (
            self.payloads[id].as_deref(),
            &self.vocabulary.terminals[id].action,
        ) {
            (None, _) => format!("Yard_token (fun _ -> {name})"),
            (_, Some(action)) => {
                format!("Yard_token (fun text -> {name} ({}))", action.text.trim())
            }
            (Some("unit"), None) => format!("Yard_token (fun _ -> {name} ())"),
            (Some(_), None) => format!("Yard_token (fun text -> {name} text)"),
        }
    }
}
