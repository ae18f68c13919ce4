//! What a run of `verify` has found.

use crate::backends::shared::messages::deviation::Deviation;
use crate::diagnostic::Diagnostic;

#[derive(Default)]
pub struct Report {
    pub sentences: usize,
    pub near_misses: usize,
    /// How many of the inputs were the user's files.
    pub files: usize,
    pub trees: usize,
    pub covered: usize,
    pub alternatives: usize,
    /// Sentences about what else was tested.
    pub tested: Vec<String>,
    /// What was not tested, each with its reason.
    pub untested: Vec<String>,
    pub differences: Vec<Difference>,
    /// Warnings about the user's files.
    pub warnings: Vec<Diagnostic>,
}

/// The inputs on which two parsers differ in one way.
pub struct Difference {
    pub kind: Kind,
    pub count: usize,
    /// The shortest such input that was found, as a message names it, and what happens on it.
    pub input: String,
    pub how: String,
    /// Whether the translation is known to have differences of this kind, as a warning may have said.
    pub is_known: bool,
}

/// What the parser under test does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Crashes,
    RejectsSentence,
    AcceptsMore,
    OtherTree,
}

impl Kind {
    pub fn follows_from(self, deviation: Deviation) -> bool {
        match self {
            Kind::Crashes => false,
            Kind::RejectsSentence => deviation.loses_sentences(),
            Kind::AcceptsMore => deviation.gains_sentences(),
            // Whatever changes the tokens or the derivations can change the tree that is chosen.
            Kind::OtherTree => deviation != Deviation::MoreSentences,
        }
    }
}

impl Report {
    /// Takes over what a further run has found beside its counts. Such a run tries the same inputs,
    /// so what is already here is not repeated.
    pub fn add_findings(&mut self, further: Report) {
        for line in further.untested {
            if !self.untested.contains(&line) {
                self.untested.push(line);
            }
        }
        for new in further.differences {
            let is_alike = |old: &Difference| (old.kind, old.is_known) == (new.kind, new.is_known);
            if !self.differences.iter().any(is_alike) {
                self.differences.push(new);
            }
        }
    }
}
