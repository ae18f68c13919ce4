//! How `yard-runtime` reaches a generated parser.

mod cfg;
mod standalone;

use crate::backends::{Runtime, Settings};
use serde::Serialize;

/// What a grammar needs beyond the core of the runtime.
#[derive(Clone, Copy, Serialize)]
pub struct Needs {
    /// ANTLR's choice among derivations.
    pub leftmost: bool,
    pub lexer: bool,
    /// A lexer that is more than its automaton.
    pub rules: bool,
    /// Names that the input declares.
    pub names: bool,
    /// Types of the module `ast` that contain themselves.
    pub boxes: bool,
    /// Evaluation from the top down.
    pub attributed: bool,
    pub macros: bool,
    /// The program of `--main`.
    pub words: bool,
}

impl Needs {
    /// The Cargo features of `yard-runtime` that serve these needs.
    fn features(self) -> Vec<&'static str> {
        let features = [
            ("lexer", self.lexer),
            ("lexer-rules", self.rules),
            ("leftmost", self.leftmost),
            ("attributes", self.attributed),
            ("macros", self.macros),
            ("ast", self.boxes),
            ("words", self.words),
        ];
        let needed = features.into_iter().filter(|feature| feature.1);
        needed.map(|feature| feature.0).collect()
    }
}

/// What the template `runtime.tera` writes.
#[derive(Serialize)]
pub struct RuntimeText {
    /// The items of the module `yard_runtime`, unless the parser uses the crate.
    module: Option<String>,
    version: &'static str,
    /// The features that the parser needs, as a list in TOML.
    features: String,
}

pub fn text(needs: Needs, settings: Settings) -> RuntimeText {
    let mut features = needs.features();
    if !settings.no_std {
        features.insert(0, "std");
    }
    let module = (settings.runtime == Runtime::Standalone)
        .then(|| standalone::text(yard_runtime::sources::FILES, &features));
    RuntimeText {
        module,
        version: env!("CARGO_PKG_VERSION"),
        features: format!("{features:?}"),
    }
}
