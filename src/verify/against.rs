//! Builds a file that yard did not just write: an edited translation, or the original of an imported grammar.

use super::workshop::Workshop;
use super::{bison_report, programs, Answer, Candidate, Plan, Run};
use crate::backends::{menhir, ocaml, Target};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::vocabulary::{TerminalId, Vocabulary, END};
use crate::grammar::{Grammar, Terminal};
use crate::sample::{Reference, Sampler, Sentence};
use crate::source::decode::{decode, unix_newlines};
use crate::{Error, Format, Options};
use index_vec::IndexVec;

/// Tells which token of the source another file means.
pub struct Matcher<'a> {
    vocabulary: &'a Vocabulary,
    /// The names that yard gives tokens in that file's notation.
    names: IndexVec<TerminalId, String>,
}

impl Matcher<'_> {
    pub fn find(&self, terminal: &Terminal) -> Option<TerminalId> {
        self.vocabulary.find(terminal).or_else(|| self.names.position(|name| Some(name.as_str()) == terminal.name()))
    }
}

pub fn candidate<'a>(
    path: &std::path::Path,
    grammar: &Grammar,
    vocabulary: &'a Vocabulary,
    plan: &Plan,
    shop: &'a Workshop,
) -> Result<Candidate<'a>, Error> {
    let bytes =
        std::fs::read(path).map_err(|error| Error::plain(format!("cannot read {}: {error}", path.display())))?;
    let text = unix_newlines(decode(bytes, plan.encoding).text);
    let names = match plan.target {
        Target::Menhir => menhir::token_names(vocabulary),
        _ => vocabulary.identifiers(&mut Names::default()),
    };
    let (matcher, start) = (Matcher { vocabulary, names }, &grammar.start[0].text);
    let own = |format| own_sentences(&text, format, &matcher, plan.seed).unwrap_or_default();
    let (own_sentences, run) = match plan.target {
        Target::Bison => (own(Format::Bison), bison_report::run(&text, start, &matcher, shop)),
        Target::Menhir => (own(Format::Menhir), interpreted(&text, start, matcher.names, shop)),
        Target::Lalrpop => (Vec::new(), programs::lalrpop(&text, grammar, vocabulary, plan.seed, shop)),
        _ => (Vec::new(), Err(Diagnostic::error("`--against` takes a file for bison, lalrpop or menhir").into())),
    };
    let run = run.map_err(|diagnostics| Error { sources: Default::default(), diagnostics })?;
    Ok(Candidate { run, shows_trees: false, own_sentences })
}

/// Sentences of the other file, which show a rule that only it has.
fn own_sentences(text: &str, format: Format, matcher: &Matcher, seed: u64) -> Option<Vec<Sentence>> {
    let reference = Reference::of(&Options::new().format(format).load_text("other", text).ok()?.model).ok()?;
    let translated = |tokens: &Sentence| {
        let found = tokens.iter().map(|&token| matcher.find(&reference.cfg.vocabulary.terminals[token].terminal));
        let mut found: Sentence = found.collect::<Option<_>>()?;
        found.pop_if(|last| *last == END);
        Some(found).filter(|found| found.iter().all(|&token| matcher.vocabulary.of_input().any(|each| each.0 == token)))
    };
    let mut sampler = Sampler::new(&reference, seed);
    Some(std::iter::from_fn(|| sampler.covering(translated)).collect())
}

/// Menhir's interpreter needs none of the modules that the file's actions use.
fn interpreted<'a>(
    text: &str,
    start: &str,
    names: IndexVec<TerminalId, String>,
    shop: &'a Workshop,
) -> Checked<Run<'a>> {
    let is_translation = text.contains(&ocaml::entry_name(start));
    let entry = if is_translation { ocaml::entry_name(start) } else { start.to_owned() };
    let arguments = format!("--interpret --interpret-show-cst {} g.mly", programs::menhir_options(text));
    shop.write("g.mly", text)?;
    shop.build("menhir", &arguments)?;
    Ok(Box::new(move |inputs| {
        let line = |input: &Sentence| {
            let tokens = input.iter().chain(is_translation.then_some(&END)).map(|&token| names[token].as_str());
            format!("{entry}: {}\n", tokens.collect::<Vec<_>>().join(" "))
        };
        let output = shop.run("menhir", &arguments, &inputs.iter().map(line).collect::<String>())?;
        // Each verdict opens a line. Menhir also accepts a mere beginning, which the tokens in its tree give away.
        let mut verdicts: Vec<(bool, usize)> = Vec::new();
        for line in output.lines() {
            match (line.split(' ').next(), verdicts.last_mut()) {
                (Some(verdict @ ("ACCEPT" | "REJECT" | "OVERSHOOT")), _) => verdicts.push((verdict == "ACCEPT", 0)),
                (_, Some(last)) => {
                    last.1 += line.split_whitespace().filter(|word| word.starts_with(char::is_uppercase)).count()
                }
                _ => {}
            }
        }
        if verdicts.len() != inputs.len() {
            return Err(shop.with_messages("menhir cannot read the inputs".to_owned())?.into());
        }
        let answer = |(input, verdict): (&Sentence, (bool, usize))| match verdict
            == (true, input.len() + usize::from(is_translation))
        {
            true => Answer::Accept(Vec::new()),
            false => Answer::Reject,
        };
        Ok(inputs.iter().zip(verdicts).map(answer).collect())
    }))
}
