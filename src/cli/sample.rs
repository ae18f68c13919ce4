//! `yard sample`.

use super::arguments::Sample;
use super::console::Console;
use super::Failure;
use crate::diagnostic::{Diagnostic, Severity};
use crate::interpret::unrun::first_code;
use crate::ir::cfg::ProductionId;
use crate::sample::{words, Demands, Gaps, Reference, Sampler, Sentence, Speller};
use crate::Grammar;
use std::io::{BufWriter, Write};
use yard_runtime::engine::Engine;
use yard_runtime::error::ErrorKind;
use yard_runtime::lexer::Lexer;

/// How many sentences in a row may have no near miss before the grammar is taken to accept
/// everything.
const PATIENCE: usize = 200;

const TAKE_AS_TRUE: &str = "with `--approximate`, predicates count as true";

pub fn run(grammar: &Grammar, options: &Sample, console: &Console) -> Result<(), Failure> {
    let reference = grammar.located(Reference::of(&grammar.model))?;
    let vocabulary = &reference.cfg.vocabulary;
    let speller = (!options.tokens).then(|| Speller::new(&grammar.model, vocabulary, options.seed));
    let mut speller = grammar.located(speller.transpose())?;
    console.report(&grammar.warnings, &grammar.sources);
    let tables = reference.tables.borrowed();
    let parser = grammar.parser()?;
    let code = first_code(&grammar.model, !options.tokens).filter(|_| !options.near_misses);
    let avoided = code.filter(|_| !grammar.approximate);
    // The parser has the last word on a text, since its gaps, its declared names and the choices among
    // its tokens can make it another input than the tokens alone are.
    let mut spell = |tokens: &Sentence, gaps: &Gaps, is_sentence: bool| match &mut speller {
        Some(speller) => speller.text_with_gaps(tokens, gaps).filter(|text| {
            let parsed = || {
                Engine::new(&tables, 0)
                    .tokens(Lexer::new(speller.dfa().borrowed(), text))
                    .0
            };
            let has_kinds = tables.declarable.is_empty()
                || tokens
                    .iter()
                    .map(|id| id.raw())
                    .eq(parsed().iter().map(|token| token.kind));
            has_kinds
                && match parser.parse(text) {
                    Ok(_) => is_sentence,
                    Err(error) => !is_sentence && error.kind != ErrorKind::NotRun,
                }
        }),
        None => Some(words(tokens, vocabulary)),
    };
    let has_check = |id: &ProductionId| avoided.is_some() && parser.unrun.has_check_in(id.raw());
    let demands = Demands {
        has_gaps: !options.tokens,
        avoided: reference
            .cfg
            .productions
            .indices()
            .filter(has_check)
            .collect(),
    };
    let mut sampler = Sampler::demanding(&reference, options.seed, demands);
    let mut out = BufWriter::new(std::io::stdout().lock());
    let mut printed = 0;
    let mut failures = 0;
    while options.count.is_none_or(|count| printed < count) && failures < PATIENCE {
        let mut finish = |tokens: &Sentence, gaps: &Gaps| match options.near_misses {
            // The sentence itself is not printed, so it needs no text.
            true => Some((String::new(), tokens.clone())),
            false => Some((spell(tokens, gaps, true)?, tokens.clone())),
        };
        let next = sampler.covering_with_gaps(&mut finish).or_else(|| {
            options
                .count
                .and_then(|_| sampler.any_with_gaps(&mut finish))
        });
        let Some((text, tokens)) = next else { break };
        match if options.near_misses {
            sampler
                .near_miss(&tokens)
                .and_then(|miss| spell(&miss, &[], false))
        } else {
            Some(text)
        } {
            Some(text) => {
                writeln!(out, "{text}")?;
                printed += 1;
                failures = 0;
            }
            None => failures += 1,
        }
    }
    out.flush()?;
    let (covered, all) = sampler.coverage();
    if printed == 0 && options.count != Some(0) {
        let wanted = if options.near_misses {
            "near miss"
        } else {
            "sentence"
        };
        let error =
            Diagnostic::error(format!("no {wanted} was found")).at(grammar.model.start_name().span);
        let error = match avoided {
            Some(place) => error
                .label(
                    place,
                    "yard does not run this, so it leaves out what depends on it",
                )
                .help(TAKE_AS_TRUE),
            None => error,
        };
        return Err(grammar.located::<()>(Err(error.into())).unwrap_err().into());
    }
    if let Some(place) = code {
        let message = match avoided {
            Some(_) => Diagnostic::new(
                Severity::Note,
                "sentences that depend on code which yard does not run are left out",
            )
            .help(TAKE_AS_TRUE),
            None => Diagnostic::warning(
                "these sentences assume that the tests in the grammar's code hold",
            ),
        };
        console.report(&[message.at(place)], &grammar.sources);
    }
    if covered < all && !options.near_misses {
        let note = Diagnostic::new(
            Severity::Note,
            format!("these sentences use {covered} of {all} alternatives"),
        );
        let help = if options.count == Some(printed) {
            "without `-n`, there are as many sentences as the alternatives need"
        } else {
            "precedence or the lexer may rule the others out"
        };
        console.report(&[note.help(help)], &grammar.sources);
    }
    Ok(())
}
