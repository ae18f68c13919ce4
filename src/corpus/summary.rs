//! The sums of a run, in room that does not grow with its length.

use super::{Observation, WrittenAlternative};
use crate::ir::cfg::ProductionId;
use crate::source::LineIndex;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;
use yard_runtime::lines::line_break;

/// A cause may quote its input, so there could be as many as files. Later ones count as one.
const MOST_CAUSES: usize = 1_000;
const FURTHER_CAUSES: &str = "further causes";
const MOST_SLOW: usize = 10;
/// How many characters an excerpt has at most on each side of its mark.
const HALF_EXCERPT: usize = 36;

/// A place in an input. Of two, the lesser is the better one to show.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Example {
    /// The bytes that a reader has to take in: of the file for a failure, of the stretch for an
    /// ambiguity.
    pub size: usize,
    pub file: PathBuf,
    /// The line and the column, from 1, if it is not the file as a whole.
    pub position: Option<(usize, usize)>,
    pub excerpt: String,
}

impl Example {
    /// The line around `offset`, with a `•` there.
    pub fn at(file: &Path, text: &str, offset: usize) -> Example {
        let (before, after) = text.split_at(offset);
        let line_break = line_break(text);
        let lines = LineIndex::with_line_end(before, line_break);
        let (line, column) = lines.position(before, offset);
        let left: String = before[lines.line_start(offset)..]
            .chars()
            .skip(column.saturating_sub(HALF_EXCERPT))
            .collect();
        let right: String = after
            .chars()
            .take_while(|&c| c != line_break)
            .take(HALF_EXCERPT)
            .collect();
        Example {
            size: text.len(),
            file: file.to_owned(),
            position: Some((line, column)),
            excerpt: excerpt(&format!("{left} • {right}")),
        }
    }

    pub fn of_stretch(file: &Path, text: &str, span: Range<usize>) -> Example {
        Example {
            size: span.len(),
            excerpt: excerpt(&text[span.clone()]),
            ..Example::at(file, text, span.start)
        }
    }

    /// `file:line:column`.
    pub fn place(&self) -> String {
        let file = self
            .file
            .display()
            .to_string()
            .replace(char::is_control, "�");
        match self.position {
            Some((line, column)) => format!("{file}:{line}:{column}"),
            None => file,
        }
    }
}

/// The beginning of a text, with single spaces, and nothing that a terminal would act on.
fn excerpt(text: &str) -> String {
    let words = text
        .split_whitespace()
        .flat_map(|word| " ".chars().chain(word.chars()));
    let mut rest = words.skip(1).map(|c| if c.is_control() { '�' } else { c });
    let line: String = rest.by_ref().take(2 * HALF_EXCERPT + 3).collect();
    line + rest.next().map_or("", |_| "…")
}

/// The files that have one cause of failure, or one ambiguous rule.
pub struct Group {
    pub files: usize,
    pub shortest: Example,
}

#[derive(Default)]
pub struct Groups(BTreeMap<String, Group>);

impl Groups {
    fn add(&mut self, mut name: String, example: Example) {
        if self.0.len() >= MOST_CAUSES && !self.0.contains_key(&name) {
            name = FURTHER_CAUSES.to_owned();
        }
        let group = self.0.entry(name).or_insert_with(|| Group {
            files: 0,
            shortest: example.clone(),
        });
        group.files += 1;
        if example < group.shortest {
            group.shortest = example;
        }
    }

    pub fn commonest_first(&self) -> Vec<(&str, &Group)> {
        let mut all: Vec<_> = self
            .0
            .iter()
            .map(|(name, group)| (name.as_str(), group))
            .collect();
        all.sort_by_key(|(_, group)| Reverse(group.files));
        all
    }
}

#[derive(Default)]
pub struct Summary {
    pub files: usize,
    pub accepted: usize,
    /// Those that were rejected, as the file beside them says.
    pub rightly_rejected: usize,
    /// Those whose result differs from the file beside them.
    pub unexpected: usize,
    pub blessed: usize,
    /// The first of the paths that were left out although the user did not ask for that.
    pub passed_over: Vec<PathBuf>,
    pub causes: Groups,
    pub ambiguous: Groups,
    /// The slowest first.
    pub slowest: Vec<(Duration, PathBuf)>,
    used: FxHashSet<ProductionId>,
}

impl Summary {
    pub fn add_file(&mut self, file: &Path, time: Duration) {
        self.files += 1;
        let rank = self.slowest.partition_point(|(other, _)| *other >= time);
        self.slowest.insert(rank, (time, file.to_owned()));
        self.slowest.truncate(MOST_SLOW);
    }

    pub fn add_failure(&mut self, cause: String, example: Example) {
        self.causes.add(cause, example);
    }

    pub fn add_observation(&mut self, observation: Observation) {
        self.used.extend(observation.used);
        for (rule, example) in observation.ambiguous {
            self.ambiguous.add(rule, example);
        }
    }

    pub fn has_used(&self, alternative: &WrittenAlternative) -> bool {
        alternative
            .productions
            .iter()
            .any(|id| self.used.contains(id))
    }

    pub fn failed(&self) -> usize {
        self.files - self.accepted - self.rightly_rejected
    }
}
