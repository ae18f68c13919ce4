//! A GLR parser in one Rust file: the runtime's text, the tables, and code for the grammar's
//! values.

mod actions;
mod ast;
mod attributed;
mod classes;
mod copies;
mod derives;
mod direct;
mod embed;
pub mod engines;
mod entries;
#[cfg(feature = "cli")]
mod harness;
mod hygiene;
mod layout;
mod runtime;
mod scanner;
mod stacks;
mod strategy;
mod tokens;
mod values;
mod views;

use super::shared::code::rust::token_errors;
use super::shared::text::{line_comment, line_comments, render_all};
use super::{Descriptor, Generator, Job, Target};
use crate::automata::lexer::lexicon::Lexicon;
use crate::automata::lexer::OwnedDfa;
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::automata::lr::tables::OwnedTables;
use crate::code::rust::Items;
use crate::diagnostic::{unless_errors, Checked, Diagnostic};
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Grammar, Language, Text};
use crate::ir::cfg::Cfg;
use crate::ir::plan::Plan;
use crate::ir::types::Types;
use crate::lower::{beside_nothing, lower, Pass};
use actions::{Functions, Program};
use engines::{ForcedEngine, ForcedEngines};
use runtime::Needs;
use serde::Serialize;
use stacks::Stacks;
use strategy::Strategy;

pub const RUST: Descriptor = Descriptor {
    target: Target::Rust,
    name: "rust",
    extensions: &[],
    generate,
    translates_lexer: |_| true,
    default_parser: None,
    has_main: true,
    notation: None,
    generator: Some(Generator {
        languages: &[Language::Rust],
        expands_macros: true,
        runs_merge: false,
        is_native: true,
        #[cfg(feature = "cli")]
        harness: harness::HARNESS,
    }),
};

#[derive(Serialize)]
struct File {
    source: String,
    comments: Vec<String>,
    closing_comments: Vec<String>,
    header: Vec<String>,
    footer: Vec<String>,
    failure: String,
    needs: Needs,
    runtime: runtime::RuntimeText,
    /// The first are those of the derivations that are evaluated.
    tables: Vec<embed::TableText>,
    macros: Option<embed::MacroText>,
    lexer: Option<embed::LexerText>,
    /// The dictionary of `--main`.
    words: Option<String>,
    tokens: tokens::TokenType,
    tree_types: Vec<ast::Definition>,
    views: Vec<views::RuleView>,
    aliases: Vec<String>,
    values: values::Values,
    functions: Vec<String>,
    is_fallible: bool,
    context_type: Option<String>,
    direct: Option<Vec<String>>,
    attributed: Option<attributed::Attributed>,
    entries: Vec<entries::Entry>,
    exports: entries::Exports,
}

fn generate(job: &mut Job) -> Checked<String> {
    let mut prepared = job.prepare(&RUST, Pass::BNF)?;
    job.messages.extend(shifted_places(&prepared.source)?);
    let lexicon = Lexicon::new(&prepared.cfg.grammar, &prepared.cfg.vocabulary)?;
    // From here on, the grammar is the one without syntax macros.
    let macros = crate::automata::macros::compile(&prepared.cfg)?.map(|compiled| {
        let surface = std::mem::replace(&mut prepared.cfg, compiled.core.clone());
        (compiled, surface)
    });
    let resolved = ResolvedAutomaton::new(&prepared.cfg)?;
    let declared = prepared.cfg.vocabulary.clone();
    let lexer = tokens::wants_lexer(&prepared.cfg.grammar, &declared, &mut job.messages)
        .then(|| OwnedDfa::new(&lexicon, declared.terminals.len()))
        .transpose()?;
    let choices = lexer.as_ref().map_or(&[][..], |lexer| &lexer.choices);
    let tables = OwnedTables::with_choices(&prepared.cfg, &resolved, choices);
    let views = views::generate(&prepared.cfg, &tables.symbol_names, &prepared.source);
    let blocks = prepared
        .cfg
        .grammar
        .header
        .iter()
        .chain(&prepared.cfg.grammar.footer);
    let header = Items::of(blocks);
    hygiene::check_reserved(&header)?;
    let builds_trees = prepared.is_foreign || !prepared.cfg.grammar.computes_values();
    let (tree_types, constructors) = builds_trees
        .then(|| match job.settings.omits_ast {
            true => (
                ast::Module::default(),
                ast::build_nothing(&mut prepared.cfg),
            ),
            false => ast::add_types(&mut prepared.cfg, &prepared.source, &header),
        })
        .unzip();
    let cfg = &prepared.cfg;
    let grammar = &cfg.grammar;

    let types = Types::infer_with(grammar, &cfg.vocabulary, job.settings.no_std);
    let mut errors = types.errors(cfg.useful_rules());
    errors.extend(token_errors(&declared));
    unless_errors(errors, ())?;
    let plan = Plan::new(cfg, &types);
    let strategy = Strategy::new(
        cfg,
        &types,
        &plan,
        &resolved,
        &header,
        macros.is_some(),
        job.settings.engines.parser,
        &mut job.messages,
    );
    let program = Program {
        cfg,
        declared: &declared,
        types: &types,
        plan: &plan,
        strategy: &strategy,
        stacks: Stacks::new(cfg, &declared, &types, &plan, builds_trees),
        sources: job.sources,
        header: &header,
        constructors: constructors.as_ref(),
    };
    let embedded = |(compiled, surface)| embed_macros(compiled, &surface, choices, &strategy);
    let (macros, further_tables) = macros.map(embedded).transpose()?.unzip();
    let mut functions = Functions::default();
    let attributed = strategy
        .walks()
        .then(|| attributed::generate(&program, &resolved, &mut functions))
        .transpose()?;
    let values = values::values(&program, &mut functions);
    let direct = direct::generate(&program, &resolved.automaton, &tables, &mut functions);
    let traced = |code: &Text| layout::traced(code, job.sources);
    let ast::Module {
        definitions: tree_types,
        token_aliases,
    } = tree_types.unwrap_or_default();
    let names = !tables.declarable.is_empty();
    let needs = Needs {
        leftmost: !tables.orders.is_empty() || macros.is_some(),
        lexer: lexer.is_some(),
        rules: lexer.as_ref().is_some_and(|lexer| !lexer.is_plain()),
        names,
        boxes: tree_types.iter().any(|definition| definition.is_nested),
        attributed: attributed.is_some(),
        macros: macros.is_some(),
        words: job.settings.main,
    };
    let mut exports = entries::Exports::new(&header, !tree_types.is_empty());
    let engines = entries::Engines {
        has_direct_code: direct.is_some(),
        descends: attributed
            .as_ref()
            .is_some_and(attributed::Attributed::descends),
    };
    let entries = entries::entries(&program, engines, &mut exports);
    let mut lexer_text = lexer.as_ref().map(embed::lexer);
    if let Some((text, dfa)) = lexer_text.as_mut().zip(lexer.as_ref()) {
        match job.settings.engines.lexer {
            Some(ForcedEngine::LexerTables) => text.code = None,
            Some(_) => text.code = scanner::generate(dfa, usize::MAX),
            None => {}
        }
    }
    check_engines(job.settings.engines, &strategy, engines, lexer.is_some())?;
    let file = File {
        source: line_comment(&format!(
            "Generated by yard from {}. Change that file, not this one.",
            job.sources.root().name()
        )),
        comments: line_comments(&prepared.comments),
        closing_comments: line_comments(&prepared.closing_comments),
        header: grammar.header.iter().map(traced).collect(),
        footer: grammar.footer.iter().map(traced).collect(),
        failure: grammar
            .error_type
            .as_ref()
            .map_or("::core::convert::Infallible".to_owned(), traced),
        needs,
        runtime: runtime::text(needs, job.settings),
        tables: [embed::tables("TABLES", &tables)]
            .into_iter()
            .chain(further_tables.into_iter().flatten())
            .collect(),
        lexer: lexer_text,
        words: job.settings.main.then(|| embed::words(&declared)),
        tokens: program.token_type(macros.is_some()),
        macros,
        tree_types,
        views,
        aliases: [program.stacks.alias_items(job.sources), token_aliases].concat(),
        values,
        functions: functions.into_items(),
        is_fallible: program.is_fallible(),
        context_type: program.context_type(),
        direct,
        attributed,
        entries,
        exports,
    };
    let parts = [
        ("ast", include_str!("../../templates/rust/ast.tera")),
        ("views", include_str!("../../templates/rust/views.tera")),
        ("tables", include_str!("../../templates/rust/tables.tera")),
        ("runtime", include_str!("../../templates/rust/runtime.tera")),
        (
            "shared_types",
            include_str!("../../templates/rust/shared_types.tera"),
        ),
    ];
    let template = include_str!("../../templates/rust/parser.rs.tera");
    render_all(&parts, "rust.rs", template, &file)
}

/// Fails if a test has forced an engine that the generated parser does not run on.
fn check_engines(
    forced: ForcedEngines,
    strategy: &Strategy,
    engines: entries::Engines,
    has_lexer: bool,
) -> Checked<()> {
    let is_bottom_up = !strategy.context.is_bottom_up.contains(&false);
    let refusals = [forced.parser, forced.lexer]
        .into_iter()
        .flatten()
        .filter_map(|engine| {
            let reason = match engine {
                ForcedEngine::Direct | ForcedEngine::Tables if !is_bottom_up => {
                    "an entry point cannot be evaluated from the bottom up"
                }
                ForcedEngine::Direct if !engines.has_direct_code => {
                    "the parser may need several stacks"
                }
                ForcedEngine::Descent if !engines.descends => {
                    "the next token cannot predict a production"
                }
                ForcedEngine::LexerCode | ForcedEngine::LexerTables if !has_lexer => {
                    "the grammar has no lexer"
                }
                _ => return None,
            };
            Some(engine.refusal(reason))
        });
    unless_errors(refusals.collect(), ())
}

fn shifted_places(source: &Grammar) -> Checked<Option<Diagnostic>> {
    if source.lalrpop.is_none() {
        return Ok(None);
    }
    let cfg = Cfg::new(
        lower(source.clone(), Pass::Attributes)?,
        Vocabulary::of(source),
    )?;
    Ok(beside_nothing(&cfg).map(|place| {
        Diagnostic::warning(
            "beside an item that matches nothing, a location may differ from LALRPOP's",
        )
        .label(
            place,
            "this keeps to the nearest token, and later ones may too",
        )
        .note("LALRPOP may give the other side of the white space there")
        .inexact()
    }))
}

/// The syntax macros as text, with the further tables that they need.
fn embed_macros(
    mut compiled: crate::automata::macros::Compiled,
    surface: &Cfg,
    choices: &[Vec<crate::automata::lexer::Candidate>],
    strategy: &Strategy,
) -> Checked<(embed::MacroText, Vec<embed::TableText>)> {
    let mut tables = vec![embed::tables(
        "SURFACE",
        &compiled.surface_tables(surface, choices)?,
    )];
    let macros = &mut compiled.macros;
    tables.extend((macros.forms.iter()).map(|forms| embed::tables("FORMS", &forms.tables)));
    if let Some(bracketed) = &mut macros.bracketed {
        // ANTLR's choice is made among the derivations that the predicates leave.
        if strategy.has_global_order {
            bracketed.tables.orders.clear();
        }
        tables.push(embed::tables("BRACKETED", &bracketed.tables));
    }
    Ok((embed::macros(macros), tables))
}
