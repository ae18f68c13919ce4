//! Parses one input, and compares the result with what is kept beside it.

use super::expected::{Comparison, Expected};
use crate::cli::input::message;
use crate::cli::preprocessors::Preprocessors;
use crate::cli::{console, trees};
use crate::corpus::{Example, Interruptible, Observation};
use crate::diagnostic::{doubtful_encoding, Diagnostic};
use crate::interpret::analysis::Need;
use crate::interpret::unrun::conjunction;
use crate::limits::Limit;
use crate::source::decode::{decode_whole, CTRL_Z};
use crate::usage::UsageFinder;
use crate::{Assumption, Error, ParseError, Parser, Preprocessor};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use yard_runtime::engine::Engine;
use yard_runtime::error::ErrorKind;
use yard_runtime::forest::forest;
use yard_runtime::input::TokenInput;
use yard_runtime::lexer::{Lexer, Notes};

/// With `--preprocess`, so many configurations of a file are searched for what it uses.
const MOST_CONFIGURATIONS: usize = 4;

pub struct Trial {
    pub parser: Parser,
    pub preprocessors: Option<Preprocessors>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub blesses: bool,
}

pub struct Rejection {
    pub message: String,
    /// The message, and what tells it from others of the same words.
    pub cause: String,
    /// With `--preprocess`, the configurations that have the error, unless all do.
    pub condition: Option<String>,
    pub example: Example,
}

pub struct Outcome {
    pub rejection: Option<Rejection>,
    pub observation: Observation,
    pub comparison: Comparison,
    /// About the file's encoding, and from its preprocessor. They have no labels.
    pub warnings: Vec<Diagnostic>,
    /// What the answer rests on, unless an expected tree vouches for it.
    pub assumptions: Vec<Assumption>,
}

/// What parsing gives. `tree` is empty unless it was asked for.
#[derive(Default)]
struct Answer {
    rejection: Option<Rejection>,
    observation: Observation,
    tree: Vec<u8>,
    assumptions: Vec<Assumption>,
    warnings: Vec<Diagnostic>,
    /// Whether a limit or code that yard cannot follow ended the parse, which says nothing about the
    /// input.
    is_inconclusive: bool,
}

impl Outcome {
    pub fn without_answer(file: &Path, message: String) -> Outcome {
        let rejection = Rejection {
            // The causes of all files are to be alike.
            cause: message.replace(&format!(" {}", file.display()), " the file"),
            message,
            condition: None,
            example: Example {
                file: file.to_owned(),
                ..Example::default()
            },
        };
        Outcome {
            rejection: Some(rejection),
            observation: Observation::default(),
            comparison: Comparison::NothingKept,
            warnings: Vec::new(),
            assumptions: Vec::new(),
        }
    }

    /// Whether the file gets a line of its own. So does one whose error has just been blessed.
    pub fn is_a_problem(&self) -> bool {
        matches!(self.comparison, Comparison::Differs(_))
            || self.rejection.is_some() && self.comparison != Comparison::Same
    }
}

impl Rejection {
    /// The message and its condition.
    pub fn text(&self) -> String {
        match &self.condition {
            Some(condition) => format!("{}, if {condition}", self.message),
            None => self.message.clone(),
        }
    }
}

impl Answer {
    fn reject_text(&mut self, error: &ParseError, file: &Path, text: &str) {
        let message = message(error, text, 0, false);
        let offset = message.place().map_or(0, |place| place.start);
        self.reject(&message, Example::at(file, text, offset), None);
        self.is_inconclusive |= error.kind == ErrorKind::NotRun;
    }

    fn reject(&mut self, error: &Diagnostic, example: Example, condition: Option<String>) {
        let details = error
            .labels
            .iter()
            .map(|(_, text)| text)
            .chain(&error.notes);
        let expected = details.filter(|text| text.starts_with("expected"));
        self.is_inconclusive = error.code == Some(crate::diagnostic::PAST_LIMIT);
        self.rejection = Some(Rejection {
            message: error.message.clone(),
            cause: expected.fold(error.message.clone(), |cause, text| {
                format!("{cause}; {text}")
            }),
            condition,
            example,
        });
    }
}

impl Trial {
    pub fn run(&self, file: &Path, finder: &mut UsageFinder, is_stopped: &AtomicBool) -> Outcome {
        self.outcome(file, finder, is_stopped)
            .unwrap_or_else(|error| {
                let first = error.diagnostics.into_iter().next();
                Outcome::without_answer(file, first.map(|first| first.message).unwrap_or_default())
            })
    }

    fn outcome(
        &self,
        file: &Path,
        finder: &mut UsageFinder,
        is_stopped: &AtomicBool,
    ) -> Result<Outcome, Error> {
        let mut expected = Expected::of(file, self.blesses)?;
        let most = self
            .preprocessors
            .as_ref()
            .map_or(usize::MAX, |_| self.parser.limits[Limit::FileSize]);
        let decoded = decode_whole(console::read(file, most)?, self.encoding);
        let text = decoded.text.as_str();
        let input = Input {
            file,
            wants_tree: expected.wants_result(),
            is_stopped,
        };
        let mut answer = match &self.preprocessors {
            Some(preprocessors) => {
                let text = text.trim_end_matches(CTRL_Z);
                self.of_all_configurations(&input, text, &preprocessors.of(file)?)
            }
            None => self.of_plain_text(&input, text, finder),
        };
        let is_conditional = !answer.assumptions.is_empty() && !self.parser.unrun.approximate;
        if is_conditional {
            expected.only_compare();
        }
        let comparison = match &answer.rejection {
            // An answer that was cut short is not one to keep.
            _ if answer.is_inconclusive || is_stopped.load(Ordering::Relaxed) => {
                Comparison::NothingKept
            }
            None => expected.compare(false, &String::from_utf8_lossy(&answer.tree))?,
            Some(rejection) => {
                let (line, column) = rejection.example.position.unwrap_or_default();
                expected.compare(true, &format!("{line}:{column}: {}\n", rejection.text()))?
            }
        };
        if comparison == Comparison::Same {
            answer.assumptions.clear();
        } else if is_conditional {
            let verdict = format!("accept if {}", conjunction(&answer.assumptions));
            let example = Example::at(file, text, answer.assumptions[0].span.start);
            answer.reject(&Diagnostic::error(verdict), example, None);
        }
        Ok(Outcome {
            rejection: answer.rejection,
            observation: answer.observation,
            comparison,
            assumptions: answer.assumptions,
            warnings: (doubtful_encoding(file, &decoded).into_iter())
                .chain(answer.warnings)
                .collect(),
        })
    }

    fn tokens<'a>(
        &'a self,
        text: &'a str,
        notes: &'a Notes,
        is_stopped: &'a AtomicBool,
    ) -> impl TokenInput<Payload = ()> + 'a {
        let dfa = self.parser.dfa.borrowed();
        Lexer::new(Interruptible { dfa, is_stopped }, text).noting(notes)
    }

    fn of_plain_text(&self, input: &Input, text: &str, finder: &mut UsageFinder) -> Answer {
        let (tables, notes) = (self.parser.tables.borrowed(), Notes::default());
        let need = if input.wants_tree {
            Need::TreeAndForest
        } else {
            Need::Productions
        };
        let tokens = || self.tokens(text, &notes, input.is_stopped);
        let mut answer = Answer::default();
        let analysis = match self
            .parser
            .analyzer(&tables, text, &notes)
            .analyze(need, tokens, finder)
        {
            Ok(analysis) => analysis,
            Err(error) => {
                let cause = self.parser.unrun.cause_of(error, &notes.borrow());
                answer.reject_text(&cause, input.file, text);
                return answer;
            }
        };
        answer.assumptions = analysis.assumptions;
        answer.observation.used = analysis.productions;
        if let Some(parsed) = analysis.forest {
            let example_at = |span| Example::of_stretch(input.file, text, span);
            answer.observation.add(&forest(parsed, None), example_at);
        }
        if let Some(tree) = analysis.tree.filter(|_| input.wants_tree) {
            let shown = trees::Input {
                shows_line_feeds: self.parser.dfa.line_ends.reads_returns_as_feeds(text),
                ..trees::Input::plain(text)
            };
            trees::indented(&mut answer.tree, trees::of_tree(&tree, &shown)).expect(INTO_MEMORY);
        }
        answer
    }

    /// A file is accepted if each configuration is, or ends in `#error`.
    fn of_all_configurations(
        &self,
        input: &Input,
        text: &str,
        preprocessor: &Preprocessor,
    ) -> Answer {
        let mut answer = Answer::default();
        let variants =
            preprocessor.run(&self.parser, input.file, text.to_owned(), input.wants_tree);
        let error = variants.reports().find(|report| !report.is_exclusion);
        let error = error.or_else(|| {
            variants
                .reports()
                .next()
                .filter(|_| variants.accepted().is_never())
        });
        if let Some(report) = error {
            let place = report.message.place().unwrap_or_default();
            let file = &variants.sources.files[place.file];
            let example = Example {
                size: text.len(),
                ..Example::at(&file.path, &file.text, place.start)
            };
            let condition = (!report.condition.is_always()).then(|| report.condition.to_string());
            answer.reject(&report.message, example, condition);
        } else if input.wants_tree {
            trees::indented(&mut answer.tree, trees::of_variants(&variants)).expect(INTO_MEMORY);
        }
        answer.is_inconclusive |= variants.is_undecided();
        answer
            .assumptions
            .extend(variants.assumptions().map(|each| each.0.clone()));
        for mut warning in variants.warnings.iter().cloned() {
            if let Some((place, _)) = std::mem::take(&mut warning.labels).first() {
                let file = &variants.sources.files[place.file];
                let line = file.line(place.start);
                warning = warning.note(format!("first at {}:{line}", file.path.display()));
            }
            answer.warnings.push(warning);
        }
        let configurations = variants.covering(MOST_CONFIGURATIONS);
        drop(variants);
        let tables = self.parser.tables.borrowed();
        for definitions in configurations {
            let Some(single) = preprocessor.single(&self.parser, input.file, text, &definitions)
            else {
                continue;
            };
            let notes = Notes::default();
            let tokens = self.tokens(&single.text, &notes, input.is_stopped);
            if let Ok(parsed) = Engine::new(&tables, 0).forest::<_, ()>(tokens) {
                let example_at = |span| Example {
                    position: None,
                    ..Example::of_stretch(input.file, &single.text, span)
                };
                answer.observation.add(&forest(parsed, None), example_at);
            }
        }
        answer
    }
}

const INTO_MEMORY: &str = "writing into memory cannot fail";

struct Input<'a> {
    file: &'a Path,
    wants_tree: bool,
    is_stopped: &'a AtomicBool,
}
