//! `yard sample`.

use super::arguments::Sample;
use super::console::Console;
use super::Failure;
use crate::diagnostic::{Diagnostic, Severity};
use crate::interpret::declared_in;
use crate::runtime::token::Source;
use crate::tools::sample::{words, Reference, Sampler, Sentence, Speller};
use crate::Grammar;
use std::io::{BufWriter, Write};

/// How many sentences in a row may have no near miss before the grammar is taken to accept
/// everything.
const PATIENCE: usize = 200;

pub fn run(grammar: &Grammar, options: &Sample, console: &Console) -> Result<(), Failure> {
    let reference = grammar.located(Reference::of(&grammar.model))?;
    let vocabulary = &reference.cfg.vocabulary;
    let speller = (!options.tokens).then(|| Speller::new(&grammar.model, vocabulary, options.seed));
    let mut speller = grammar.located(speller.transpose())?;
    console.report(&grammar.warnings, &grammar.sources);
    console.report(
        super::unrun_predicates(grammar, "sample").as_slice(),
        &grammar.sources,
    );
    let tables = reference.tables.borrowed();
    let mut spell = |tokens: &Sentence| match &mut speller {
        Some(speller) => speller.text(tokens).filter(|text| {
            // A name that the text declares may come again by chance, as another token.
            let mut declared = declared_in(&tables, speller.dfa(), text);
            tables.declarable.is_empty() || tokens.iter().all(|id| id.raw() == declared.next().kind)
        }),
        None => Some(words(tokens, vocabulary)),
    };
    let mut sampler = Sampler::new(&reference, options.seed);
    let mut out = BufWriter::new(std::io::stdout().lock());
    let mut printed = 0;
    let mut failures = 0;
    while options.count.is_none_or(|count| printed < count) && failures < PATIENCE {
        let mut finish = |tokens: &Sentence| Some((spell(tokens)?, tokens.clone()));
        let next = sampler
            .covering(&mut finish)
            .or_else(|| options.count.and_then(|_| sampler.any(&mut finish)));
        let Some((text, tokens)) = next else { break };
        match if options.near_misses {
            sampler.near_miss(&tokens).and_then(|miss| spell(&miss))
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
        return Err(grammar.located::<()>(Err(error.into())).unwrap_err().into());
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
