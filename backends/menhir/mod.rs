//! A grammar for Menhir, in which macro rules stay parameterised rules.

mod groups;
#[cfg(feature = "cli")]
mod harness;
mod original;
mod rules;

use crate::automata::lr::conflicts;
use crate::automata::lr::explain::Explainer;
use crate::backends::shared::ocaml::entry_name;
use crate::backends::shared::text::{line_comments, render};
use crate::backends::{Descriptor, Generator, Job, Target};
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::vocabulary::{TerminalId, TerminalInfo, Vocabulary, END};
use crate::grammar::{Associativity, ExprKind, Grammar, Language, PrecedenceLevel, RuleId};
use crate::grammar::{Conflicts, States, Terminal};
use crate::ir::cfg::Cfg;
use crate::ir::types::Types;
use crate::lower::{lower, Pass};
use index_vec::IndexVec;
use rules::{Rule, Writer};
use rustc_hash::FxHashSet;
use serde::Serialize;

#[derive(Serialize)]
struct File {
    comments: Vec<String>,
    closing_comments: Vec<String>,
    /// The option for the states on which settling the conflicts gives the source's language.
    states: &'static str,
    /// Whether there are `error` productions, after which only the table back end parses on.
    recovers: bool,
    header: Vec<String>,
    footer: Vec<String>,
    tokens: Vec<Token>,
    levels: Vec<Level>,
    entries: Vec<Entry>,
    end: String,
    rules: Vec<Rule>,
}

#[derive(Serialize)]
struct Token {
    name: String,
    value_type: Option<String>,
    remark: Option<String>,
}

#[derive(Serialize)]
struct Level {
    keyword: &'static str,
    tokens: Vec<String>,
}

#[derive(Serialize)]
struct Entry {
    name: String,
    rule: String,
    result: String,
    value: &'static str,
}

/// Menhir's name for each token, the end of the input included.
pub fn token_names(vocabulary: &Vocabulary) -> IndexVec<TerminalId, String> {
    let mut names = Names::default();
    let mut name = |(id, wanted): (TerminalId, String)| match &vocabulary.terminals[id].terminal {
        _ if id == END => String::new(),
        terminal if terminal.is_error() => "error".to_owned(),
        _ if wanted.starts_with(|c: char| c.is_ascii_uppercase()) => names.fresh(&wanted),
        _ => names.fresh(&wanted.trim_start_matches('_').to_uppercase()),
    };
    let mut all: IndexVec<TerminalId, String> = vocabulary
        .identifiers(&mut Names::default())
        .into_iter_enumerated()
        .map(&mut name)
        .collect();
    all[END] = names.fresh("EOF");
    all
}

pub const MENHIR: Descriptor = Descriptor {
    target: Target::Menhir,
    name: "menhir",
    generate,
    has_main: false,
    generator: Some(Generator {
        language: Language::OCaml,
        expands_macros: false,
        is_native: false,
        #[cfg(feature = "cli")]
        harness: harness::HARNESS,
    }),
};

fn generate(job: &mut Job) -> Checked<String> {
    if job.grammar.menhir.is_some() {
        return original::generate(job);
    }
    let mut prepared = job.prepare(&MENHIR, Pass::BNF)?;
    let mut settled = prepared.settled_with_nearest_else(&mut job.messages)?;
    if !settled.splits {
        let states = [States::Lalr, States::Pager, States::Canonical];
        settled = prepared.settle_as(
            "Menhir",
            Conflicts::SettledAsMenhir,
            &states,
            &mut job.messages,
        )?;
    }
    let cfg = &prepared.cfg;
    let refuse = |predicate: &crate::code::Code| {
        Diagnostic::error("Menhir has no predicates")
            .at(predicate.span)
            .help("use `-gen elkhound`, or drop it with `--no-actions`")
    };
    unless_errors(cfg.grammar.predicates().map(refuse).collect(), ())?;
    prepared.without_end_token("menhir")?;
    if settled.splits && !conflicts::of_lr1(cfg)?.1.is_empty() {
        let explainer = Explainer::new(cfg, &settled.automaton);
        let help = "settle it with precedence or `%conflicts yacc ;`, or use `-gen elkhound`, which explores both ways";
        let error = Diagnostic::error("the grammar is not LR(1), as Menhir needs");
        return Err(explainer
            .describe(explainer.by_cause(&settled.conflicts)[0][0], error)
            .help(help)
            .into());
    }
    refuse_loops(cfg)?;
    // An inherited attribute makes a value a function, whose arguments differ from one instance to
    // another.
    let grammar = if prepared.is_rewritten
        || cfg
            .grammar
            .rules
            .iter()
            .any(|rule| !rule.attributes.is_empty())
    {
        cfg.grammar.clone()
    } else {
        let mut source = prepared.source.clone();
        prepared.is_foreign.then(|| source.drop_interface());
        groups::lifted(lower(source, Pass::Ebnf)?)
    };
    let runs_code = !prepared.is_foreign && grammar.computes_values();
    let names = token_names(&cfg.vocabulary);
    let payloads = payloads(cfg)
        .map(|payload| payload.filter(|_| runs_code))
        .collect();
    let mut writer = Writer::new(
        &grammar,
        &cfg.vocabulary,
        &names,
        &payloads,
        runs_code,
        prepared.is_foreign,
    );
    let types = Types::infer(&cfg.grammar, &cfg.vocabulary);
    for (id, rule) in cfg.grammar.rules.iter_enumerated() {
        for alternative in rule
            .alternatives
            .iter()
            .filter(|each| each.build().is_none())
        {
            *writer.is_unread.entry(alternative.span).or_insert(true) &= types.discards(id);
        }
    }
    let token = |(id, token): (TerminalId, &TerminalInfo)| Token {
        name: names[id].clone(),
        value_type: payloads[id].clone(),
        remark: token
            .literal
            .as_ref()
            .map(|literal| crate::backends::shared::text::line_comment(&literal.to_string())),
    };
    let level = |level: &PrecedenceLevel| Level {
        // A tie that `%precedence` leaves is refused above, or is a shift as in Yacc.
        keyword: if level.associativity == Associativity::Unspecified {
            "%right"
        } else {
            level.associativity.keyword()
        },
        tokens: level
            .terminals
            .iter()
            .map(|(token, _)| names[cfg.vocabulary.id(token)].clone())
            .collect(),
    };
    let file = File {
        comments: line_comments(&prepared.comments),
        closing_comments: line_comments(&grammar.closing_comments),
        states: match cfg.grammar.choice.states {
            _ if settled.splits
                || settled.conflicts.is_empty() && grammar.choice.precedence.is_empty() =>
            {
                ""
            }
            States::Pager => "",
            _ if settled.is_split => " --canonical",
            _ => " --lalr",
        },
        recovers: cfg
            .vocabulary
            .terminals
            .iter()
            .any(|token| token.terminal.is_error()),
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
        tokens: cfg.vocabulary.of_input().map(token).collect(),
        levels: grammar.choice.precedence.iter().map(level).collect(),
        entries: grammar
            .start
            .iter()
            .map(|&start| entry(start, &grammar, &writer, runs_code, &mut job.messages))
            .collect(),
        end: names[END].clone(),
        rules: writer.rules(),
    };
    render(
        "menhir",
        include_str!("../../templates/menhir.mly.tera"),
        &file,
    )
}

/// Menhir refuses these even where their conflicts are settled.
fn refuse_loops(cfg: &Cfg) -> Checked<()> {
    let (hidden, cyclic) = (cfg.hidden_left_recursion(), cfg.cyclic_rules());
    let Some(rule) = cfg
        .useful_rules()
        .find(|rule| hidden[rule.index()] || cyclic[rule.index()])
    else {
        return Ok(());
    };
    let error = Diagnostic::error("Menhir takes no cycle and no hidden left recursion");
    Err(error
        .label(
            cfg.grammar.name(rule).span,
            "this can come back to itself before any token",
        )
        .help("rewrite the rule, or use `-gen rust` or `-gen bison`")
        .into())
}

/// A token carries its declared type, or its text if that varies and something may read it.
fn payloads(cfg: &Cfg) -> impl Iterator<Item = Option<String>> + '_ {
    let items = cfg
        .grammar
        .rules
        .iter()
        .flat_map(|rule| &rule.alternatives)
        .flat_map(|each| &each.items);
    let bound: FxHashSet<&Terminal> = items
        .filter(|item| item.binding.is_some())
        .filter_map(|item| {
            if let ExprKind::Terminal(used) = &item.expr.kind {
                Some(used)
            } else {
                None
            }
        })
        .collect();
    cfg.vocabulary.terminals.iter().map(move |token| {
        let varies = token.fixed_text().is_none() && !token.terminal.is_error();
        let has_text = varies && (token.has_pattern || bound.contains(&token.terminal));
        token
            .value_type
            .as_ref()
            .map(|written| written.text.clone())
            .or_else(|| has_text.then(|| "string".to_owned()))
    })
}

fn entry(
    start: RuleId,
    grammar: &Grammar,
    writer: &Writer,
    runs_code: bool,
    messages: &mut Vec<Diagnostic>,
) -> Entry {
    let rule = &grammar.rules[start];
    let start = &rule.name;
    let arrows = rule
        .attributes
        .iter()
        .map(|attribute| attribute.declared_type.as_ref())
        .chain([rule.result_type.as_ref()]);
    let declared: Option<Vec<String>> = arrows
        .map(|written| Some(crate::backends::shared::ocaml::atom(&written?.text)))
        .collect();
    let (result, value) = match declared {
        _ if !runs_code => ("unit".to_owned(), "value"),
        Some(types) => (types.join(" -> "), "value"),
        None => {
            let warning = Diagnostic::warning(
                "Menhir needs the start rule's type; the parser returns an `Obj.t`",
            );
            messages.push(
                warning
                    .at(rule.name.span)
                    .help(format!("write `{} -> TYPE : …`", start.text)),
            );
            ("Obj.t".to_owned(), "Obj.repr value")
        }
    };
    Entry {
        name: entry_name(&start.text),
        rule: writer.rule_name(&start.text).to_owned(),
        result,
        value,
    }
}
