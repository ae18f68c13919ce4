//! The inputs that are tried.

use super::input::Sample;
use super::judge::Judge;
use super::{Plan, Report};
use crate::automata::lexer::OwnedDfa;
use crate::diagnostic::{counted, doubtful_encoding, Checked, Diagnostic};
use crate::sample::{Reference, Sampler, Sentence, Speller};
use crate::source::decode::decode_whole;
use indexmap::IndexSet;
use std::path::{Path, PathBuf};

/// Bison's GLR takes time in proportion to the number of derivations.
const MOST_DERIVATIONS: u64 = 2000;
const MISSES_PER_SENTENCE: usize = 4;

pub fn is_too_ambiguous(reference: &Reference, tokens: &Sentence) -> bool {
    reference
        .derivations(tokens)
        .is_some_and(|found| found.1 > MOST_DERIVATIONS && found.1 != u64::MAX)
}

/// Sentences and near misses. The report gets their coverage.
pub fn sentences(reference: &Reference, plan: &Plan, report: &mut Report) -> Vec<Sentence> {
    let mut sampler = Sampler::new(reference, plan.seed);
    let has_left_out = std::cell::Cell::new(false);
    let keep = |tokens: &Sentence| {
        let is_left_out = is_too_ambiguous(reference, tokens);
        has_left_out.set(has_left_out.get() || is_left_out);
        (!is_left_out && reference.accepts(tokens)).then(|| tokens.clone())
    };
    let mut all: IndexSet<Sentence> = std::iter::from_fn(|| sampler.covering(keep)).collect();
    all.extend((0..plan.count).map_while(|_| sampler.any(keep)));
    let misses: Vec<Sentence> = all
        .iter()
        .flat_map(|each| [each; MISSES_PER_SENTENCE])
        .filter_map(|each| sampler.near_miss(each))
        .collect();
    all.extend(misses);
    (report.covered, report.alternatives) = sampler.coverage();
    if has_left_out.get() {
        report.untested.push(format!(
            "sentences with more than {MOST_DERIVATIONS} derivations"
        ));
    }
    all.into_iter().collect()
}

/// The sentences as texts, some of them again with a fault for the lexer, and the number for which
/// there is no text.
pub fn spelled(
    sentences: &[Sentence],
    reference: &Reference,
    speller: &mut Speller,
) -> (Vec<Sample>, usize) {
    let mut all = IndexSet::new();
    let mut unspelled = 0;
    for sentence in sentences {
        let is_sentence = reference.accepts(sentence);
        let Some(text) = speller.text(sentence) else {
            unspelled += usize::from(is_sentence);
            continue;
        };
        for _ in 0..if is_sentence { MISSES_PER_SENTENCE } else { 0 } {
            let changed = speller.disturbed(&text);
            if !is_too_ambiguous(
                reference,
                &speller.tokens_of_valid(&changed).unwrap_or_default(),
            ) {
                all.insert(changed);
            }
        }
        all.insert(text);
    }
    // A C string would end at a NUL.
    all.retain(|text| !text.contains('\0'));
    (all.into_iter().map(Sample::Text).collect(), unspelled)
}

/// Whether yard's lexer reads a carriage return in the text as a line feed, or passes over a final
/// Ctrl-Z. Other lexers do neither.
pub fn has_adapted_line_end(text: &str, dfa: &OwnedDfa) -> bool {
    dfa.line_ends.folds_returns && text.contains('\r') || dfa.line_ends.scanned(text) != text
}

/// The user's files, and those in the user's folders, in the order of their names.
fn files(path: &Path, plan: &Plan, out: &mut Vec<Sample>, report: &mut Report) -> Checked<()> {
    let unreadable = |error: std::io::Error| {
        Diagnostic::error(format!("cannot read {}: {error}", path.display()))
    };
    if !path.is_dir() {
        let decoded = decode_whole(std::fs::read(path).map_err(unreadable)?, plan.encoding);
        report.warnings.extend(doubtful_encoding(path, &decoded));
        out.push(Sample::File(path.to_owned(), decoded.text));
        return Ok(());
    }
    let entries = std::fs::read_dir(path)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> = entries.map_err(unreadable)?;
    entries.sort();
    // A link to a folder could lead in a circle.
    for entry in entries
        .iter()
        .filter(|entry| entry.is_file() || entry.is_dir() && !entry.is_symlink())
    {
        files(entry, plan, out, report)?;
    }
    Ok(())
}

/// The inputs for a parser that reads text, or tokens. The report gets their coverage.
pub fn all(
    plan: &Plan,
    judge: &mut Judge,
    reads_text: bool,
    report: &mut Report,
) -> Checked<Vec<Sample>> {
    let sentences = sentences(&judge.reference, plan, report);
    let mut all = match judge.speller.as_mut().filter(|_| reads_text) {
        Some(speller) => {
            let (mut texts, unspelled) = spelled(&sentences, &judge.reference, speller);
            if !plan
                .target
                .descriptor()
                .generator
                .as_ref()
                .is_some_and(|own| own.is_native)
            {
                let dfa = speller.dfa();
                texts.retain(|sample| {
                    !sample
                        .text()
                        .is_some_and(|text| has_adapted_line_end(text, dfa))
                });
                if dfa.line_ends.folds_returns && speller.tokens_of_valid("\n").is_some() {
                    report.untested.push("texts with a carriage return, which yard's lexer reads as a line feed and the target's does not".to_owned());
                }
            }
            if unspelled > 0 {
                report.untested.push(format!(
                    "{} for whose tokens no text was found",
                    counted(unspelled, "sentence")
                ));
            }
            texts
        }
        None => sentences.into_iter().map(Sample::Tokens).collect(),
    };
    // The shortest inputs go first, so that only long ones are lost if the parser runs out of time.
    all.sort_by_key(Sample::size);
    let start = judge.reference.cfg.grammar.start_name().span;
    if !plan.inputs.is_empty() && judge.speller.is_none() {
        return Err(needs_patterns(start).into());
    }
    let mut own = Vec::new();
    for path in plan.inputs {
        files(path, plan, &mut own, report)?;
    }
    all.splice(0..0, own);
    if all.is_empty() {
        return Err(Diagnostic::error("no sentence was found").at(start).into());
    }
    Ok(all)
}

pub fn needs_patterns(start: crate::source::Span) -> Diagnostic {
    let error = Diagnostic::error("`--inputs` needs a pattern for every token");
    error
        .at(start)
        .help("declare them, or name a scanner with `--lexer`")
}
