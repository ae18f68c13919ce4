//! Messages on the standard error, and files named on the command line.

use crate::diagnostic::Diagnostic;
use crate::source::{read_at_most, Sources};
use crate::{Error, Grammar};
use clap::ColorChoice;
use std::io::{IsTerminal, Read, Write};
use std::path::Path;

pub struct Console {
    color: bool,
}

impl Console {
    pub fn new(choice: ColorChoice) -> Console {
        let is_wanted = || {
            std::io::stderr().is_terminal()
                && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        };
        Console {
            color: choice == ColorChoice::Always || choice == ColorChoice::Auto && is_wanted(),
        }
    }

    pub fn progress(&self, step: &str) {
        let _ = writeln!(std::io::stderr(), "{step}…");
    }

    /// Prints what was noticed in loading the grammar, but for what `refusal` says again as errors.
    pub fn report_warnings(&self, grammar: &Grammar, refusal: Option<&Error>) {
        let errors = refusal.map_or(&[][..], |refusal| &refusal.diagnostics);
        let mut warnings = grammar.warnings.clone();
        warnings.retain(|warning| errors.iter().all(|error| error.message != warning.message));
        self.report(&warnings, &grammar.sources);
    }

    pub fn report(&self, diagnostics: &[Diagnostic], sources: &Sources) {
        for diagnostic in diagnostics {
            // There is nowhere left to report a failure to report.
            let _ = writeln!(
                std::io::stderr(),
                "{}\n",
                diagnostic.render(sources, self.color)
            );
        }
    }
}

/// What messages call the file.
pub fn name(path: &Path) -> &Path {
    if path == Path::new("-") {
        Path::new("<stdin>")
    } else {
        path
    }
}

/// Reads at most one byte more than `most`.
pub fn read(path: &Path, most: usize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let read = if path == Path::new("-") {
        std::io::stdin()
            .take((most as u64).saturating_add(1))
            .read_to_end(&mut bytes)
            .map(|_| bytes)
    } else {
        read_at_most(path, most)
    };
    read.map_err(|error| Error::plain(format!("cannot read {}: {error}", name(path).display())))
}
