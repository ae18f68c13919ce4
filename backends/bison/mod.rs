//! A grammar for Bison's GLR skeleton, with a reentrant parser and C actions.

#[cfg(feature = "cli")]
mod confine;
pub mod flex;
#[cfg(feature = "cli")]
mod harness;

mod original;
#[cfg(feature = "cli")]
mod report;

use crate::automata::lexer::lexicon::Lexicon;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::backends::shared::messages::deviation::Deviation;

use crate::backends::shared::code::c::{self, string as c_string, Host, Setting, Values};
use crate::backends::shared::prepare::Prepared;
use crate::backends::shared::text::{
    line_comment, line_comments, remarks, render_all, rule_comments,
};
use crate::backends::{Descriptor, Generator, Job, Target};
use crate::code::c::header;
use crate::diagnostic::{unless_errors, Checked, Diagnostic, Severity};
use crate::grammar::naming::{spelled, Names};
use crate::grammar::vocabulary::{TerminalId, END};
use crate::grammar::States;
use crate::grammar::{print, Language, RuleId};
use crate::ir::cfg::{Cfg, ProductionId, Symbol};
use crate::ir::types::{Type, Types};
use crate::lower::Pass;

use index_vec::IndexVec;
use serde::Serialize;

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
    /// Whether a parser without values needs a `%merge` function for ambiguous input.
    merges_verdicts: bool,
    /// Whether the header has definitions that only the parser's own file may see.
    marks_parser: bool,
    values: c::Declarations,
    destructors: Vec<Destructor>,
    tokens: Vec<Token>,
    levels: Vec<Level>,
    start: String,
    rules: Vec<Rule>,
    words: Option<Vec<Word>>,
}

#[derive(Serialize)]
struct Token {
    declaration: String,
    comments: Vec<String>,
}

#[derive(Serialize)]
struct Destructor {
    statement: String,
    symbols: Vec<String>,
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
    /// Each token's identifier. In `tokens` is how the rules write it: by that identifier, as a
    /// character, or by an alias.
    identifiers: IndexVec<TerminalId, String>,
    tokens: IndexVec<TerminalId, String>,
}

/// The token that the scanner gives in place of one whose text a C string would cut off at a NUL. No
/// rule takes it, so the parser reports a syntax error that names it.
const NUL_TOKEN: &str = "YARD_NUL";

pub const BISON: Descriptor = Descriptor {
    target: Target::Bison,
    name: "bison",
    extensions: &["y", "yy", "ypp", "yacc"],
    generate,
    translates_lexer: |_| false,
    default_parser: None,
    has_main: true,
    notation: None,
    generator: Some(Generator {
        languages: &[Language::C, Language::Cpp],
        expands_macros: false,
        runs_merge: false,
        is_native: false,
        #[cfg(feature = "cli")]
        harness: harness::HARNESS,
    }),
};

fn generate(job: &mut Job) -> Checked<String> {
    let main = job.settings.main;
    if main
        && job.grammar.language.is_c()
        && (job.grammar.first_code().is_some() || job.grammar.bison.is_some())
    {
        let note =
            "with `--main` the parser only gives verdicts, on words that have no values, so the C code is left out";
        job.messages.push(Diagnostic::new(Severity::Note, note));
        let refuse = |predicate: &crate::code::Code| {
            let error =
                Diagnostic::error("with `--main` there are no values for a predicate to read")
                    .code(Deviation::Predicates.code())
                    .at(predicate.span);
            error.help("drop it with `--no-actions`, or write your own `main`")
        };
        unless_errors(job.grammar.predicates().map(refuse).collect(), ())?;
        job.grammar.drop_code();
    }
    if let Some(kept) = job.grammar.bison.clone() {
        return original::generate(job, &kept);
    }
    let fitted = fit(job)?;
    let prepared = &fitted.prepared;
    let resolved = automaton_as_in_bison(&prepared.cfg)?;
    prepared.without_predicates_among_conflicts("bison", &resolved)?;
    job.messages.extend(
        resolved
            .never_reduced(&prepared.cfg)
            .into_iter()
            .filter(|&id| Some(prepared.cfg.productions[id].rule) != prepared.cfg.end_rule)
            .filter_map(|id| prepared.cfg.alternative(id))
            .map(|lost| {
                Diagnostic::warning("conflicts are settled so that this alternative is never used")
                    .at(lost.span)
                    .note("Bison will warn of it too")
            }),
    );
    let file = describe(&fitted, &resolved, job)?;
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

impl Fitted {
    /// `splitting` is the automaton, if the parser explores its conflicts. The tokens' values do not
    /// depend on it.
    fn values<'a>(
        &'a self,
        types: &'a Types,
        spelling: &'a Spelling,
        splitting: Option<&'a ResolvedAutomaton>,
    ) -> Checked<Values<'a>> {
        let setting = Setting {
            host: Host::Bison,
            names: &spelling.rules,
            has_wrapper: self.has_wrapper,
            splitting,
        };
        Values::new(
            &self.prepared.cfg,
            self.has_values.then_some(types),
            setting,
        )
    }
}

/// Bison shifts the end of the input inside a rule, where yard reduces an empty rule.
fn automaton_as_in_bison(cfg: &Cfg) -> Checked<ResolvedAutomaton> {
    let Some(end) = cfg.end_rule else {
        return ResolvedAutomaton::new(cfg);
    };
    let mut shifting = Cfg::new(cfg.grammar.clone(), cfg.vocabulary.clone())?;
    for symbol in shifting
        .productions
        .iter_mut()
        .flat_map(|each| &mut each.symbols)
    {
        if *symbol == Symbol::Rule(end) {
            *symbol = Symbol::Terminal(END);
        }
    }
    shifting.find_shortest();
    ResolvedAutomaton::new(&shifting)
}

fn fit(job: &mut Job) -> Checked<Fitted> {
    let mut prepared = job.prepare(&BISON, Pass::BNF)?;
    prepared.resolve_as_yacc("Bison", &[States::Lalr, States::Ielr], &mut job.messages)?;
    let has_values = !prepared.is_foreign && prepared.cfg.grammar.computes_values();
    if !prepared.cfg.grammar.disambiguation.resolves_all_conflicts() {
        crate::backends::shared::passes::acyclic::rewrite(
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

    // Any rule may have to yield a node, if it stands after one with attributes or the parser splits.
    let may_wait = || -> Checked<bool> {
        let grammar = &prepared.cfg.grammar;
        Ok(grammar.rules.iter().any(|rule| !rule.attributes.is_empty())
            || automaton_as_in_bison(&prepared.cfg)?.splits)
    };
    let has_wrapper = entry_count > 1 || has_values && (has_result() || may_wait()?);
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
        ("rules", include_str!("../../templates/bison/rules.tera")),
        ("main", include_str!("../../templates/bison/main.tera")),
    ];
    render_all(&[&parts[..], &c::PARTS].concat(), name, template, data)
}

/// Bison's character token, for a text of one ASCII character.
fn character(text: &str) -> Option<String> {
    match *text.as_bytes() {
        [b'"'] => Some("'\"'".to_owned()),
        [only @ 1..=0x7F] => Some(format!("'{}'", only.escape_ascii())),
        _ => None,
    }
}

fn describe(fitted: &Fitted, resolved: &ResolvedAutomaton, job: &Job) -> Checked<File> {
    let prepared = &fitted.prepared;
    let cfg = &prepared.cfg;
    let grammar = &prepared.cfg.grammar;
    let spelling = Spelling::new(cfg);
    let types = Types::infer(grammar, &cfg.vocabulary);
    let values = fitted.values(&types, &spelling, resolved.splits.then_some(resolved))?;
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
                let (mut words, items) = spelling.items(production, cfg, &values);
                words.extend(source.precedence.iter().map(|(token, _)| {
                    format!("%prec {}", spelling.tokens[cfg.vocabulary.id(token)])
                }));
                if values.has_ambiguity(id) && grammar.rules[id].accumulates() {
                    words.push("%merge <yard_choose>".to_owned());
                } else if values.has_ambiguity(id) {
                    words.push(format!("%dprec {} %merge <yard_choose>", rank(production)));
                } else if resolved.splits {
                    let merger = if fitted.has_values {
                        ""
                    } else {
                        " %merge <yard_first>"
                    };
                    words.push(format!("%dprec {}{merger}", rank(production)));
                }
                words.extend(values.bison_action(production, &items, job.sources)?);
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
    let (shift_reduce, reduce_reduce) = resolved.counts();
    let once =
        |code: &crate::grammar::Text| header::defined_once(code.text.trim(), grammar.language);
    let mut tokens = tokens(cfg, &spelling, &values);
    let lexicon = Lexicon::new(grammar, &cfg.vocabulary)?;
    if (lexicon.rules.iter()).any(|rule| values.may_cut_at_nul(rule, &lexicon)) {
        tokens.push(Token {
            declaration: format!("{NUL_TOKEN} \"NUL character in a token's text\""),
            comments: vec![line_comment(
                "The scanner gives this for a text that a C string cannot hold.",
            )],
        });
    }
    let header: Vec<String> = grammar.header.iter().map(once).collect();
    Ok(File {
        comments: line_comments(&prepared.comments),
        closing_comments: line_comments(&prepared.closing_comments),
        marks_parser: header.iter().any(|code| code.contains(header::IN_PARSER)),
        header,
        footer: grammar
            .footer
            .iter()
            .map(|code| code.text.trim().to_owned())
            .collect(),
        is_glr: !grammar.disambiguation.resolves_all_conflicts(),
        is_split: resolved.is_split,
        // Bison's IELR may count the same conflicts otherwise, and only its GLR has `%expect-rr`.
        states_counts: resolved.conflicts.is_empty()
            || !resolved.is_split && (resolved.splits || reduce_reduce == 0),
        shift_reduce,
        reduce_reduce,
        merges_verdicts: resolved.splits && !fitted.has_values,
        destructors: destructors(cfg, &spelling, &values),
        tokens,
        levels: grammar
            .disambiguation
            .precedence
            .iter()
            .map(level)
            .collect(),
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
        values: values.declarations(Some(job.sources))?,
    })
}

/// What frees the values that Bison discards after an error.
fn destructors(cfg: &Cfg, spelling: &Spelling, values: &Values) -> Vec<Destructor> {
    let tokens = cfg
        .vocabulary
        .of_input()
        .map(|(token, _)| Symbol::Terminal(token));
    let mut by_statement: indexmap::IndexMap<String, Vec<String>> = Default::default();
    for symbol in tokens.chain(cfg.useful_rules().map(Symbol::Rule)) {
        if let Some(statement) = values.dropping(symbol, "$$") {
            by_statement
                .entry(statement)
                .or_default()
                .push(spelling.symbol(symbol).to_owned());
        }
    }
    by_statement
        .into_iter()
        .map(|(statement, symbols)| Destructor { statement, symbols })
        .collect()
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

impl Spelling {
    fn new(cfg: &Cfg) -> Spelling {
        let mut names = Names::reserving([
            "error", "YYEOF", "YYerror", "YYUNDEF", "YYEMPTY", "YYACCEPT", NUL_TOKEN,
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

    /// The symbols of a production as its alternative writes them, and as its action names them.
    fn items(&self, id: ProductionId, cfg: &Cfg, values: &Values) -> (Vec<String>, Vec<String>) {
        let production = &cfg.productions[id];
        let is_symbol = |name: &&str| {
            production
                .rules()
                .chain([production.rule])
                .any(|rule| self.rules[rule] == *name)
        };
        let mut words = Vec::new();
        let mut items = Vec::new();
        for (position, &symbol) in production.symbols.iter().enumerate() {
            match values
                .own_name(id, position)
                .filter(|name| !is_symbol(name))
            {
                Some(name) => {
                    words.push(format!("{}[{name}]", self.symbol(symbol)));
                    items.push(format!("${name}"));
                }
                None => {
                    words.push(self.symbol(symbol).to_owned());
                    items.push(format!("${}", position + 1));
                }
            }
        }
        if words.is_empty() {
            words.push("%empty".to_owned());
        }
        (words, items)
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
