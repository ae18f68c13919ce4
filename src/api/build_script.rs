//! The helper for `build.rs`.

use crate::check::with_warnings;
use crate::diagnostic::Diagnostic;
use crate::source::identity;
use crate::{Error, Grammar, Target};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// Turns a grammar into a Rust parser, from a build script.
///
/// `build("src/calc.yrd")` writes `calc.rs` into `OUT_DIR`, tells Cargo to run again when the
/// grammar or a file that it includes changes, and passes warnings on. A second
/// grammar of the same name is an error. `build("std:java")` writes `java.rs`.
///
/// ```no_run
/// fn main() -> Result<(), yard_gen::Error> {
///     yard_gen::build("src/calc.yrd")
/// }
/// ```
pub fn build(grammar: impl AsRef<Path>) -> Result<(), Error> {
    Grammar::load(grammar)?.build()
}

impl Grammar {
    /// As [`build`], for a grammar that was loaded with [`Options`](crate::Options).
    pub fn build(&self) -> Result<(), Error> {
        for file in self.files() {
            println!("cargo:rerun-if-changed={}", file.display());
        }
        let folder = std::env::var_os("OUT_DIR").ok_or_else(|| {
            Error::plain("OUT_DIR is not set: call this from a build script".to_owned())
        })?;
        let (translation, warnings) =
            with_warnings(&self.model, &self.sources, || self.translate(Target::Rust));
        let mut translation = translation?;
        let rendered = warnings
            .iter()
            .map(|each| each.render(&self.sources, false));
        translation.warnings.extend(rendered);
        for line in translation
            .warnings
            .iter()
            .flat_map(|warning| warning.lines())
        {
            println!("cargo:warning={line}");
        }
        let path = Path::new(&folder)
            .join(self.sources.root().name().trim_start_matches("std:"))
            .with_extension("rs");
        self.claim(&path)?;
        std::fs::write(&path, translation.text)
            .map_err(|error| Error::plain(format!("cannot write {}: {error}", path.display())))
    }

    /// Fails if this run of the build script has written another grammar's parser to `output`.
    fn claim(&self, output: &Path) -> Result<(), Error> {
        static WRITTEN: Mutex<BTreeMap<PathBuf, PathBuf>> = Mutex::new(BTreeMap::new());
        let own = &self.sources.root().path;
        let mut written = WRITTEN.lock().unwrap_or_else(PoisonError::into_inner);
        let first = written.entry(output.to_owned()).or_insert(own.clone());
        if identity(first) == identity(own) {
            return Ok(());
        }
        let error = Diagnostic::error(format!(
            "{} and {} would both be built into {}",
            first.display(),
            own.display(),
            output.display()
        ));
        let help = "rename one, or write what `Grammar::translate` gives to a file of your choice";
        Err(error.help(help).into())
    }
}
