//! The helper for `build.rs`.

use crate::{Error, Grammar, Target};
use std::path::Path;

/// Turns a grammar into a Rust parser, from a build script.
///
/// `build("src/calc.yrd")` writes `calc.rs` into `OUT_DIR`, tells Cargo to run again when the
/// grammar or a file that it includes changes, and passes warnings on.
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
        let translation = self.translate(Target::Rust)?;
        for line in translation
            .warnings
            .iter()
            .flat_map(|warning| warning.lines())
        {
            println!("cargo:warning={line}");
        }
        let path = Path::new(&folder)
            .join(self.sources.root().name())
            .with_extension("rs");
        std::fs::write(&path, translation.text)
            .map_err(|error| Error::plain(format!("cannot write {}: {error}", path.display())))
    }
}
