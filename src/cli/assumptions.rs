//! What the commands say where an answer rests on code that yard did not run.

use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};
use crate::Assumption;
use rustc_hash::FxHashSet;

const HELP: &str =
    "a generated parser runs predicates, and a dialect can say what imported code does; `--approximate` takes it to hold";

/// Reports each assumption once in a run, however many inputs rest on it.
#[derive(Default)]
pub struct Reported(FxHashSet<(String, String)>);

impl Reported {
    /// The messages for those that are new. The input begins at `offset` of its file.
    pub fn messages(
        &mut self,
        assumptions: &[Assumption],
        offset: usize,
        approximate: bool,
    ) -> Vec<Diagnostic> {
        let new = assumptions.iter().filter(|each| self.is_new(each));
        let message = |each: &Assumption| {
            let place = offset + each.span.start..offset + each.span.end;
            summary(each, approximate).label(Span::new(FileId::default(), place), "first here")
        };
        new.map(message).collect()
    }

    pub fn is_new(&mut self, assumption: &Assumption) -> bool {
        (self.0).insert((assumption.condition.clone(), assumption.origin.clone()))
    }
}

/// The message, with no place in the input.
pub fn summary(assumption: &Assumption, approximate: bool) -> Diagnostic {
    let origin = format!("yard did not run the code at {}", assumption.origin);
    match approximate {
        true => Diagnostic::warning(format!("assumed: {assumption}")).note(origin),
        false => Diagnostic::error(format!("the answer holds only if {assumption}"))
            .note(origin)
            .help(HELP),
    }
}
