//! Builds a file that yard did not just write: an edited translation, or the original of an
//! imported grammar.

use super::{programs, Candidate, Plan};
use crate::backends::listed;
use crate::backends::shared::harness::{Against, Harness, Matcher, Subject};
use crate::backends::shared::workshop::Workshop;
use crate::grammar::vocabulary::{Vocabulary, END};
use crate::grammar::Grammar;
use crate::source::decode::{decode, unix_newlines};
use crate::tools::sample::{Reference, Sampler, Sentence};
use crate::{Error, Format, Options};

pub fn candidate<'a>(
    path: &std::path::Path,
    grammar: &Grammar,
    vocabulary: &'a Vocabulary,
    harness: &Harness,
    plan: &Plan,
    shop: &'a Workshop,
) -> Result<Candidate<'a>, Error> {
    let bytes = std::fs::read(path)
        .map_err(|error| Error::plain(format!("cannot read {}: {error}", path.display())))?;
    let text = unix_newlines(decode(bytes, plan.encoding).text);
    let (own_sentences, run) = match harness.against {
        Against::Refused => {
            let takers = listed("", |_, generator| {
                !matches!(generator.harness.against, Against::Refused)
            });
            return Err(Error::plain(format!(
                "`--against` takes a file for {takers}"
            )));
        }
        Against::Built => (
            Vec::new(),
            programs::built(&text, grammar, vocabulary, harness, plan.seed, shop),
        ),
        Against::Interpreted {
            format,
            token_names,
            run,
        } => {
            let matcher = Matcher {
                vocabulary,
                names: token_names(vocabulary),
            };
            let own = own_sentences(&text, format, &matcher, plan.seed).unwrap_or_default();
            (
                own,
                run(
                    &Subject {
                        text: &text,
                        grammar,
                        vocabulary,
                    },
                    &matcher,
                    shop,
                ),
            )
        }
    };
    let run = run.map_err(|diagnostics| Error {
        sources: Default::default(),
        diagnostics,
    })?;
    Ok(Candidate {
        run,
        shows_trees: false,
        own_sentences,
    })
}

/// Sentences of the other file, which show a rule that only it has.
fn own_sentences(
    text: &str,
    format: Format,
    matcher: &Matcher,
    seed: u64,
) -> Option<Vec<Sentence>> {
    let reference = Reference::of(
        &Options::new()
            .format(format)
            .load_text("other", text)
            .ok()?
            .model,
    )
    .ok()?;
    let translated = |tokens: &Sentence| {
        let found = tokens
            .iter()
            .map(|&token| matcher.find(&reference.cfg.vocabulary.terminals[token].terminal));
        let mut found: Sentence = found.collect::<Option<_>>()?;
        found.pop_if(|last| *last == END);
        Some(found).filter(|found| {
            found
                .iter()
                .all(|&token| matcher.vocabulary.of_input().any(|each| each.0 == token))
        })
    };
    let mut sampler = Sampler::new(&reference, seed);
    Some(std::iter::from_fn(|| sampler.covering(translated)).collect())
}
