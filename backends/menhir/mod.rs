//! A grammar for Menhir, in which macro rules stay parameterised rules.

mod groups;
#[cfg(feature = "cli")]
mod harness;
mod original;
mod rules;

use crate::automata::lr::conflicts;
use crate::automata::lr::explain::Explainer;
use crate::backends::shared::code::ocaml::{entry_name, menhir_tokens, payloads};
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::prepare::helper_names;
use crate::backends::shared::text::{line_comments, render};
use crate::backends::{Descriptor, Generator, Job, Target};
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::vocabulary::{TerminalId, TerminalInfo, END};
use crate::grammar::{Associativity, Grammar, Language, PrecedenceLevel, RuleId};
use crate::grammar::{Conflicts, States};
use crate::ir::cfg::Cfg;
use crate::ir::types::Types;
use crate::lower::{lower, Pass};
use rules::{Rule, Writer};
use serde::Serialize;

#[derive(Serialize)]
struct File {
    comments: Vec<String>,
    closing_comments: Vec<String>,
    /// Menhir's option for the kind of states on which its conflict resolution gives the source's
    /// language.
    states: &'static str,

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

pub const MENHIR: Descriptor = Descriptor {
    target: Target::Menhir,
    name: "menhir",
    extensions: &["mly"],
    generate,
    translates_lexer: |_| false,
    default_parser: None,
    has_main: false,
    notation: None,
    generator: Some(Generator {
        languages: &[Language::OCaml],
        expands_macros: false,
        runs_merge: false,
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
    prepared.keep_action_order()?;
    let mut resolved = prepared.resolve_with_nearest_else(&mut job.messages)?;
    if !resolved.splits {
        let states = [States::Lalr, States::Pager, States::Canonical];
        resolved = prepared.resolve_as("Menhir", Conflicts::Menhir, &states, &mut job.messages)?;
    }
    let cfg = &prepared.cfg;
    let refuse = |predicate: &crate::code::Code| {
        Diagnostic::error("Menhir has no predicates")
            .code(Deviation::Predicates.code())
            .at(predicate.span)
            .help("use `-gen elkhound`, or drop it with `--no-actions`")
    };
    unless_errors(cfg.grammar.predicates().map(refuse).collect(), ())?;
    prepared.without_end_token("menhir")?;
    if resolved.splits && !conflicts::of_lr1(cfg)?.1.is_empty() {
        let explainer = Explainer::new(cfg, &resolved.automaton);
        let help = prepared.conflict_advice(&resolved, "`-gen elkhound`");
        let error = Diagnostic::error("the grammar is not LR(1), as Menhir needs")
            .code(Deviation::Conflicts.code());
        return Err(explainer
            .describe(explainer.by_cause(&resolved.conflicts)[0][0], error)
            .help(help)
            .into());
    }
    refuse_loops(cfg)?;
    job.messages.extend(prepared.ends_at_errors(
        "Menhir",
        "make it `error`, with an action that records the error, and build with `--table`",
    ));
    // An inherited attribute makes a value a function, whose arguments differ from one instance to
    // another. And Menhir orders competing reductions by their place, which instances share.
    let has_competing_reductions = !resolved.splits
        && resolved
            .conflicts
            .iter()
            .any(|conflict| conflict.reductions.len() > 1);
    let grammar = if prepared.is_rewritten
        || has_competing_reductions
        || crate::lower::levels::has_changed(&cfg.grammar)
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
        let mut lifted = groups::lifted(lower(source, Pass::Ebnf)?);
        helper_names::shorten(&mut lifted);
        lifted
    };
    let runs_code = !prepared.is_foreign && grammar.computes_values();
    let names = menhir_tokens(&cfg.vocabulary);
    let payloads = payloads(cfg, runs_code);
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
        states: match cfg.grammar.disambiguation.states {
            _ if resolved.splits
                || resolved.conflicts.is_empty()
                    && grammar.disambiguation.precedence.is_empty() =>
            {
                ""
            }
            States::Pager => "",
            _ if resolved.is_split => " --canonical",
            _ => " --lalr",
        },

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
        levels: grammar
            .disambiguation
            .precedence
            .iter()
            .map(level)
            .collect(),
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

/// Refuses cycles and hidden left recursion, as Menhir does even if their conflicts are resolved.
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
        .map(|written| Some(crate::backends::shared::code::ocaml::atom(&written?.text)))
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
