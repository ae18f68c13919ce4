//! Has a target's harness build a program, and gives the program its inputs.

use super::input::Sample;
use super::judge::Judge;
use crate::backends::shared::tools::harness::{Answer, Harness, Input, ParseTexts, Run, Subject};
use crate::backends::shared::tools::runner::ToolRunner;
use crate::diagnostic::Checked;

/// One run of a program has a time limit, so it gets at most this many inputs.
const BATCH: usize = 500;
/// After this many inputs on which a program fails, the rest of the batch is not tried.
const MOST_STOPS: usize = 20;
const SHOWN_LINES: usize = 12;

/// The parser under test.
pub enum Candidate<'a> {
    Program {
        path: std::path::PathBuf,
        input: Input,
        runner: &'a ToolRunner<'a>,
        checks_leaks: bool,
    },
    /// The tables of a file, as its tool reports them.
    Tables(Run<'a>),
    /// The parser of a target that runs no code.
    Texts(ParseTexts<'a>),
}

pub fn numbers(all: impl Iterator<Item = u32>) -> String {
    all.map(|number| number.to_string())
        .collect::<Vec<_>>()
        .join(" ")
}

impl<'a> Candidate<'a> {
    pub fn build(
        subject: &Subject,
        harness: &Harness,
        runner: &'a ToolRunner<'a>,
    ) -> Checked<Self> {
        let program = (harness.build)(subject, runner)?;
        Ok(Candidate::Program {
            path: program.path,
            input: program.input,
            runner,
            checks_leaks: subject.is_probed,
        })
    }

    pub fn reads_text(&self) -> bool {
        matches!(
            self,
            Candidate::Program {
                input: Input::Bytes,
                ..
            } | Candidate::Texts(_)
        )
    }

    /// An input that cannot be put to the parser has an unknown answer.
    pub fn run(&mut self, samples: &[Sample], judge: &Judge) -> Checked<Vec<Answer>> {
        let mut tried = Vec::new();
        let answers = match self {
            Candidate::Texts(parse) => {
                tried.extend(0..samples.len());
                parse(
                    &samples
                        .iter()
                        .map(|sample| sample.text().unwrap_or(""))
                        .collect::<Vec<_>>(),
                )?
            }
            Candidate::Tables(run) => {
                let mut inputs = Vec::new();
                for (at, sample) in samples.iter().enumerate() {
                    if let Some(tokens) = judge.tokens(sample) {
                        tried.push(at);
                        inputs.push(tokens);
                    }
                }
                run(&inputs)?
            }
            Candidate::Program {
                path,
                input,
                runner,
                checks_leaks,
            } => {
                let mut lines = Vec::new();
                for (at, sample) in samples.iter().enumerate() {
                    let line = match input {
                        Input::Bytes => sample
                            .text()
                            .map(|text| numbers(text.bytes().map(u32::from))),
                        Input::TokenNumbers => judge
                            .tokens(sample)
                            .map(|tokens| numbers(tokens.iter().map(|token| token.raw()))),
                    };
                    if let Some(line) = line {
                        tried.push(at);
                        lines.push(line + "\n");
                    }
                }
                let mut answers = Vec::new();
                for batch in lines.chunks(BATCH) {
                    let end = answers.len() + batch.len();
                    answers.extend(run_program(path, batch, runner, *checks_leaks)?);
                    answers.resize(end, Answer::Unknown);
                }
                answers
            }
        };
        let mut all = vec![Answer::Unknown; samples.len()];
        for (at, answer) in tried.into_iter().zip(answers) {
            all[at] = answer;
        }
        Ok(all)
    }
}

/// The program is started again after an input on which it fails.
fn run_program(
    path: &std::path::Path,
    lines: &[String],
    runner: &ToolRunner,
    checks_leaks: bool,
) -> Checked<Vec<Answer>> {
    let mut answers = Vec::new();
    for _ in 0..MOST_STOPS {
        let output = runner.run(path, "", &lines[answers.len()..].concat())?;
        let mut records: Vec<&str> = output.split("\n#yard-end\n").collect();
        records.pop();
        answers.extend(records.into_iter().map(
            |record| match record.rsplit_once("\n#yard-accept") {
                Some((printed, value)) => Answer::Accept(format!("{printed}\n{value}")),
                None if record.ends_with("#yard-unknown") => Answer::Unknown,
                None => Answer::Reject,
            },
        ));
        let messages = runner.read("messages")?;
        if answers.len() >= lines.len() {
            if checks_leaks && messages.contains("detected memory leaks") {
                let error = crate::diagnostic::Diagnostic::error(
                    "the translation does not free all that it should",
                );
                return Err(error.note(first_lines(&messages)).into());
            }
            break;
        }
        if !output.ends_with("#yard-unknown\n#yard-end\n") {
            answers.push(Answer::Stopped(first_lines(&messages)));
        }
    }
    Ok(answers)
}

fn first_lines(messages: &str) -> String {
    messages
        .trim_start()
        .lines()
        .take(SHOWN_LINES)
        .collect::<Vec<_>>()
        .join("\n")
}
