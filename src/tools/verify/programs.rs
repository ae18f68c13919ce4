//! Translates the grammar, has the target's harness build a program of that, and gives the program
//! its inputs.

use super::{probes, Candidate, Plan};
use crate::backends::shared::harness::{Answer, Harness, Input, Program, Run, Subject};
use crate::backends::shared::workshop::Workshop;
use crate::backends::Settings;
use crate::diagnostic::Checked;
use crate::grammar::vocabulary::Vocabulary;
use crate::tools::sample::{words, Sentence, Speller};
use crate::{Error, Grammar};

pub fn candidate<'a>(
    probed: &Grammar,
    vocabulary: &'a Vocabulary,
    harness: &Harness,
    plan: &Plan,
    shop: &'a Workshop,
) -> Result<Candidate<'a>, Error> {
    let settings = Settings {
        main: harness.uses_main,
        main_runs_actions: true,
        ..Settings::default()
    };
    // A target's rewriting of cycles may not keep actions. Then only the verdicts are compared.
    let with_probes = probed.translate_with(plan.target, settings);
    let shows_trees = with_probes.is_ok();
    let (text, _) = with_probes.or_else(|_| {
        probed
            .clone()
            .without_actions()
            .translate_with(plan.target, settings)
    })?;
    let run = built(&text, &probed.model, vocabulary, harness, plan.seed, shop);
    Ok(Candidate {
        run: probed.located(run)?,
        shows_trees,
        own_sentences: Vec::new(),
    })
}

pub fn built<'a>(
    text: &str,
    grammar: &crate::grammar::Grammar,
    vocabulary: &'a Vocabulary,
    harness: &Harness,
    seed: u64,
    shop: &'a Workshop,
) -> Checked<Run<'a>> {
    let Program { path, input } = (harness.build)(
        &Subject {
            text,
            grammar,
            vocabulary,
        },
        shop,
    )?;
    Ok(match input {
        Input::TokenNumbers => runner(shop, path, |tokens| {
            Some(numbers(tokens.iter().map(|token| token.raw())))
        }),
        Input::Words => runner(shop, path, |tokens| Some(words(tokens, vocabulary))),
        Input::Characters => {
            let mut speller = Speller::new(grammar, vocabulary, seed)?;
            runner(shop, path, move |tokens| {
                Some(numbers(speller.text(tokens)?.chars().map(u32::from)))
            })
        }
    })
}

pub fn numbers(all: impl Iterator<Item = u32>) -> String {
    all.map(|number| number.to_string())
        .collect::<Vec<_>>()
        .join(" ")
}

/// Runs the built program on each input that `spell` can write.
fn runner<'a>(
    shop: &'a Workshop,
    program: std::path::PathBuf,
    mut spell: impl FnMut(&Sentence) -> Option<String> + 'a,
) -> Run<'a> {
    Box::new(move |inputs| {
        let lines: Vec<Option<String>> = inputs.iter().map(&mut spell).collect();
        let input: String = lines
            .iter()
            .flatten()
            .map(|line| format!("{line}\n"))
            .collect();
        let mut answers = probes::answers(&shop.run(&program, "", &input)?).into_iter();
        let all: Option<Vec<Answer>> = lines
            .iter()
            .map(|line| {
                line.as_ref()
                    .map_or(Some(Answer::Unknown), |_| answers.next())
            })
            .collect();
        Ok(all.ok_or(shop.with_messages("the parser stopped before the last input".to_owned())?)?)
    })
}
