//! A grammar for Bison's GLR skeleton, with a reentrant parser and C actions.

pub mod flex;
#[cfg(feature = "cli")]
mod harness;
mod kept_scanner;
mod original;
#[cfg(feature = "cli")]
mod report;
mod values;

use crate::automata::lr::conflicts::Settled;
use crate::automata::lr::explain::Explainer;
use crate::backends::shared::prepare::Prepared;
use crate::backends::shared::text::{
    line_comment, line_comments, remarks, render_all, rule_comments,
};
use crate::backends::{Descriptor, Generator, Job, Target};
use crate::diagnostic::{unless_errors, Checked, Diagnostic, Severity};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::{TerminalId, END};
use crate::grammar::States;
use crate::grammar::{print, Language, RuleId};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::ir::types::{Type, Types};
use crate::lower::Pass;
use crate::source::{Sources, Span};
use index_vec::IndexVec;
use serde::Serialize;
use values::Values;

#[derive(Serialize)]
struct File {
    comments: Vec<String>,
    closing_comments: Vec<String>,
    header: Vec<String>,
    footer: Vec<String>,
    is_glr: bool,
    is_split: bool,
    /// Whether `%expect` can state the conflicts.
    states_counts: bool,
    shift_reduce: usize,
    reduce_reduce: usize,
    splits: bool,
    values: values::Declarations,
    tokens: Vec<Token>,
    levels: Vec<Level>,
    start: String,
    rules: Vec<Rule>,
    words: Option<Vec<Word>>,
    /// The token that chooses the first entry point, if there are several.
    first_marker: Option<String>,
}

#[derive(Serialize)]
struct Token {
    declaration: String,
    comments: Vec<String>,
}

#[derive(Serialize)]
struct Level {
    keyword: &'static str,
    tokens: Vec<String>,
    comments: Vec<String>,
}

#[derive(Serialize)]
struct Rule {
    name: String,
    comments: Vec<String>,
    alternatives: Vec<Alternative>,
}

#[derive(Serialize)]
struct Alternative {
    comments: Vec<String>,
    text: String,
    remarks: Vec<String>,
}

#[derive(Serialize)]
struct Word {
    text: String,
    class: u8,
    code: String,
}

/// How the Bison grammar writes each symbol.
pub struct Spelling {
    rules: IndexVec<RuleId, String>,
    /// A token's identifier, and what stands for it in rules: that, a character or an alias.
    identifiers: IndexVec<TerminalId, String>,
    tokens: IndexVec<TerminalId, String>,
}

pub const BISON: Descriptor = Descriptor {
    target: Target::Bison,
    name: "bison",
    generate,
    has_main: true,
    generator: Some(Generator {
        language: Language::C,
        expands_macros: false,
        is_native: false,
        #[cfg(feature = "cli")]
        harness: harness::HARNESS,
    }),
};

fn generate(job: &mut Job) -> Checked<String> {
    let main = job.settings.main;
    if main
        && !job.settings.main_runs_actions
        && job.grammar.language == Language::C
        && (job.grammar.first_code().is_some() || job.grammar.bison.is_some())
    {
        let note =
            "with `--main` the parser only gives verdicts, on words that have no values, so the C code is left out";
        job.messages.push(Diagnostic::new(Severity::Note, note));
        let refuse = |predicate: &crate::code::Code| {
            let error =
                Diagnostic::error("with `--main` there are no values for a predicate to read")
                    .at(predicate.span);
            error.help("drop it with `--no-actions`, or write your own `main`")
        };
        unless_errors(job.grammar.predicates().map(refuse).collect(), ())?;
        job.grammar.drop_code();
    }
    if job.grammar.bison.is_some() {
        return original::generate(job);
    }
    let Fitted {
        prepared,
        has_values,
        has_wrapper,
    } = fit(job)?;
    let settled = Settled::new(&prepared.cfg)?;
    refuse_predicates_among_conflicts(&prepared.cfg, &settled)?;
    job.messages.extend(
        settled
            .never_reduced(&prepared.cfg)
            .into_iter()
            .filter_map(|id| prepared.cfg.alternative(id))
            .map(|lost| {
                Diagnostic::warning("conflicts are settled so that this alternative is never used")
                    .at(lost.span)
                    .note("Bison will warn of it too")
            }),
    );
    let file = describe(&prepared, &settled, has_values, has_wrapper, job)?;
    render_with_parts(
        "parser.y",
        include_str!("../../templates/bison/parser.y.tera"),
        &file,
    )
}

/// The grammar as the parser and its scanner both see it.
struct Fitted {
    prepared: Prepared,
    has_values: bool,
    /// Whether a rule was put above the entry points.
    has_wrapper: bool,
}

fn fit(job: &mut Job) -> Checked<Fitted> {
    let mut prepared = job.prepare(&BISON, Pass::BNF)?;
    prepared.settle_as_yacc("Bison", &[States::Lalr, States::Ielr], &mut job.messages)?;
    let has_values = !prepared.is_foreign && prepared.cfg.grammar.computes_values();
    if !prepared.cfg.grammar.choice.follows_one_action() {
        crate::backends::shared::acyclic::rewrite(
            &mut prepared,
            has_values,
            "Bison's parser would never end",
            &mut job.messages,
        )?;
    }
    let entry_count = prepared.cfg.entries.len();
    let first_entry = prepared.cfg.productions[prepared.cfg.entries[0]].rule;
    let has_result = || {
        Types::infer(&prepared.cfg.grammar, &prepared.cfg.vocabulary).of_rule(first_entry)
            != Type::Unit
    };
    let has_attributes = !prepared.cfg.grammar.rules[first_entry]
        .attributes
        .is_empty();
    let has_wrapper = entry_count > 1 || has_values && (has_attributes || has_result());
    if has_wrapper {
        prepared.add_single_start()?;
    }
    Ok(Fitted {
        prepared,
        has_values,
        has_wrapper,
    })
}

fn render_with_parts(name: &str, template: &str, data: &impl Serialize) -> Checked<String> {
    let parts = [
        ("tokens", include_str!("../../templates/bison/tokens.tera")),
        ("levels", include_str!("../../templates/bison/levels.tera")),
        (
            "deferred",
            include_str!("../../templates/bison/deferred.tera"),
        ),
        ("rules", include_str!("../../templates/bison/rules.tera")),
        ("main", include_str!("../../templates/bison/main.tera")),
    ];
    render_all(&parts, name, template, data)
}

/// Bison's character token, for a text of one ASCII character.
fn character(text: &str) -> Option<String> {
    match *text.as_bytes() {
        [b'"'] => Some("'\"'".to_owned()),
        [only @ 1..=0x7F] => Some(format!("'{}'", only.escape_ascii())),
        _ => None,
    }
}

/// With one derivation at most, a false predicate simply rejects the input.
fn refuse_predicates_among_conflicts(cfg: &Cfg, settled: &Settled) -> Checked<()> {
    let Some(predicate) = cfg.grammar.predicates().next().filter(|_| settled.splits) else {
        return Ok(());
    };
    let error =
        Diagnostic::error("the bison target cannot run a predicate in a grammar with conflicts")
            .at(predicate.span);
    let error = Explainer::new(cfg, &settled.automaton).describe(&settled.conflicts[0], error);
    Err(error
        .note("Bison chooses a derivation before it runs any action, so a predicate could not choose another")
        .help("settle the conflicts, use `-gen rust`, or drop the predicate with `--no-actions`")
        .into())
}

fn describe(
    prepared: &Prepared,
    settled: &Settled,
    has_values: bool,
    has_wrapper: bool,
    job: &Job,
) -> Checked<File> {
    let cfg = &prepared.cfg;
    let grammar = &prepared.cfg.grammar;
    let spelling = Spelling::new(cfg);
    let types = Types::infer(grammar, &cfg.vocabulary);
    let values = Values::new(cfg, has_values.then_some(&types), &spelling, has_wrapper)?;
    let mut productions: Vec<ProductionId> = cfg
        .useful_rules()
        .filter(|&rule| Some(rule) != cfg.end_rule)
        .flat_map(|rule| &cfg.productions_of[rule])
        .copied()
        .collect();
    productions.sort_by_key(|&production| cfg.yacc_order(production));
    let rule = |piece: &[ProductionId]| {
        let id = cfg.productions[piece[0]].rule;
        let rank = |production| {
            cfg.productions_of[id].len()
                - cfg.productions_of[id].partition_point(|&other| other < production)
        };
        let alternative =
            |&production: &ProductionId| {
                let source = cfg
                    .alternative(production)
                    .expect("an entry's production is not written");
                let mut words = values.symbols(production);
                words.extend(source.precedence.iter().map(|(token, _)| {
                    format!("%prec {}", spelling.tokens[cfg.vocabulary.id(token)])
                }));
                // Together these settle every ambiguity: the earlier alternative, else the first
                // derivation found.
                if settled.splits {
                    words.push(format!(
                        "%dprec {} %merge <{}>",
                        rank(production),
                        values.merger(id)
                    ));
                }
                words.extend(values.action(production, job.sources)?);
                Ok(Alternative {
                    comments: line_comments(&source.comments),
                    text: words.join(" "),
                    remarks: remarks(source, prepared.is_foreign),
                })
            };
        let alternatives = piece.iter().map(alternative).collect::<Checked<_>>()?;
        Ok(Rule {
            name: spelling.rules[id].clone(),
            comments: rule_comments(&grammar.rules[id]),
            alternatives,
        })
    };
    let level = |level: &crate::grammar::PrecedenceLevel| Level {
        keyword: level.associativity.keyword(),
        tokens: level
            .terminals
            .iter()
            .map(|(token, _)| spelling.tokens[cfg.vocabulary.id(token)].clone())
            .collect(),
        comments: line_comments(&level.comments),
    };
    let word = |(text, class, kind): (String, u8, u32)| Word {
        text: c_string(&text),
        class,
        code: spelling.code(TerminalId::from_raw(kind)),
    };
    let start = cfg.productions[cfg.entries[0]].rule;
    let first_marker = match cfg.productions[cfg.productions_of[start][0]].symbols[..] {
        [Symbol::Terminal(marker), _] if has_wrapper => Some(spelling.code(marker)),
        _ => None,
    };
    let (shift_reduce, reduce_reduce) = settled.counts();
    Ok(File {
        comments: line_comments(&prepared.comments),
        closing_comments: line_comments(&prepared.closing_comments),
        header: grammar
            .header
            .iter()
            .map(|code| code.text.trim().to_owned())
            .collect(),
        footer: grammar
            .footer
            .iter()
            .map(|code| code.text.trim().to_owned())
            .collect(),
        is_glr: !grammar.choice.follows_one_action(),
        is_split: settled.is_split,
        // Bison's IELR may count the same conflicts otherwise, and only its GLR has `%expect-rr`.
        states_counts: settled.conflicts.is_empty()
            || !settled.is_split && (settled.splits || reduce_reduce == 0),
        shift_reduce,
        reduce_reduce,
        splits: settled.splits,
        tokens: tokens(cfg, &spelling, &values),
        levels: grammar.choice.precedence.iter().map(level).collect(),
        start: spelling.rules[start].clone(),
        rules: productions
            .chunk_by(|a, b| cfg.productions[*a].rule == cfg.productions[*b].rule)
            .map(rule)
            .collect::<Checked<_>>()?,
        words: job.settings.main.then(|| {
            crate::automata::lexer::dictionary(&cfg.vocabulary)
                .into_iter()
                .map(word)
                .collect()
        }),
        first_marker,
        values: values.declarations(job.sources, settled.splits)?,
    })
}

/// Makes the C compiler report the user's code at its place in the source.
fn with_line(action: String, written: Option<&crate::code::Code>, sources: &Sources) -> String {
    let Some(Span { file, start, .. }) = written.map(|written| written.span) else {
        return action;
    };
    let file = &sources.files[file];
    let code = &action[1..];
    let (line, code) = match code.trim_start_matches(' ').strip_prefix('\n') {
        Some(below) => (file.line(start) + 1, below.to_owned()),
        None => (file.line(start), format!("     {code}")),
    };
    format!("{{\n#line {line} {}\n{code}", c_string(&file.name()))
}

fn tokens(cfg: &Cfg, spelling: &Spelling, values: &Values) -> Vec<Token> {
    let mut sources: rustc_hash::FxHashMap<&str, Vec<String>> = Default::default();
    for (name, rule) in cfg
        .grammar
        .tokens
        .iter()
        .filter_map(|rule| Some((rule.name()?, rule)))
    {
        let lines = sources.entry(&name.text).or_default();
        lines.extend(line_comments(rule.comments.iter().chain(&rule.doc)));
        lines.extend(rule.pattern.iter().flat_map(|_| {
            print::token_rule(rule)
                .lines()
                .map(line_comment)
                .collect::<Vec<_>>()
        }));
    }
    let declare = |(id, token): (TerminalId, &crate::grammar::vocabulary::TerminalInfo)| {
        let tag = values
            .member(Symbol::Terminal(id))
            .map_or(String::new(), |member| format!("<{member}> "));
        let identifier = &spelling.identifiers[id];
        let written = &spelling.tokens[id];
        let declaration = match written.chars().next() {
            Some('\'') if tag.is_empty() => return None,
            Some('"') => format!("{tag}{identifier} {written}"),
            _ => format!("{tag}{written}"),
        };
        let literal = || {
            (written == identifier && token.terminal.name().is_none())
                .then(|| vec![line_comment(&token.terminal.to_string())])
        };
        Some(Token {
            declaration,
            comments: token
                .terminal
                .name()
                .and_then(|name| sources.remove(name))
                .or_else(literal)
                .unwrap_or_default(),
        })
    };
    cfg.vocabulary
        .terminals
        .iter_enumerated()
        .filter(|(id, token)| *id != END && !token.terminal.is_error())
        .filter_map(declare)
        .collect()
}

/// A C string of any text. Octal escapes cannot run on into the next character, and `?` cannot
/// start a trigraph.
fn c_string(text: &str) -> String {
    let byte = |byte: u8| match byte {
        b'"' | b'\\' => format!("\\{}", char::from(byte)),
        b' '..=b'~' if byte != b'?' || !text.contains("??") => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(byte).collect::<String>())
}

impl Spelling {
    fn new(cfg: &Cfg) -> Spelling {
        let mut names = Names::reserving([
            "error", "YYEOF", "YYerror", "YYUNDEF", "YYEMPTY", "YYACCEPT",
        ]);
        let mut rules: IndexVec<RuleId, String> = cfg
            .grammar
            .rules
            .iter()
            .map(|rule| names.fresh(&spelled(&rule.name.text)))
            .collect();
        for rule in cfg.end_rule.into_iter() {
            rules[rule] = "YYEOF".to_owned();
        }
        let identifiers = cfg.vocabulary.identifiers(&mut names);
        let token =
            |(id, token): (TerminalId, &crate::grammar::vocabulary::TerminalInfo)| match token
                .fixed_text()
                .map(str::as_bytes)
            {
                _ if token.terminal.is_error() => "error".to_owned(),
                Some(_)
                    if token.terminal.name().is_none()
                        && token.fixed_text().and_then(character).is_some() =>
                {
                    token.fixed_text().and_then(character).unwrap_or_default()
                }
                Some(text)
                    if text.iter().all(|byte| (b' '..=b'~').contains(byte))
                        && token
                            .literal
                            .as_ref()
                            .and_then(|literal| cfg.vocabulary.find(literal))
                            == Some(id) =>
                {
                    c_string(token.fixed_text().unwrap_or_default())
                }
                _ => identifiers[id].clone(),
            };
        Spelling {
            rules,
            tokens: cfg
                .vocabulary
                .terminals
                .iter_enumerated()
                .map(token)
                .collect(),
            identifiers,
        }
    }

    fn symbol(&self, symbol: Symbol) -> &str {
        match symbol {
            Symbol::Terminal(token) => &self.tokens[token],
            Symbol::Rule(rule) => &self.rules[rule],
        }
    }

    /// What the scanner returns for the token.
    fn code(&self, token: TerminalId) -> String {
        if self.tokens[token].starts_with('\'') {
            self.tokens[token].clone()
        } else {
            format!("TOK_{}", self.identifiers[token])
        }
    }
}
