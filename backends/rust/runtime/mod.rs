//! How `yard-runtime` reaches a generated parser.

mod cfg;
mod standalone;

use serde::Serialize;

/// What a grammar needs beyond the core of the runtime.
#[derive(Clone, Copy, Serialize)]
pub struct Needs {
    /// ANTLR's choice among derivations.
    pub ranks: bool,
    pub lexer: bool,
    /// A lexer that is more than its automaton.
    pub rules: bool,
    /// Names that the input declares.
    pub names: bool,
    /// Types of the module `ast` that contain themselves.
    pub boxes: bool,
    /// Evaluation from the top down.
    pub guided: bool,
    pub macros: bool,
    /// The program of `--main`.
    pub words: bool,
}

impl Needs {
    /// The Cargo features of `yard-runtime` that serve these needs.
    fn features(self) -> Vec<&'static str> {
        let features = [
            ("std", true),
            ("lexer", self.lexer),
            ("lexer-rules", self.lexer),
            ("leftmost", true),
            ("attributes", self.guided),
            ("macros", self.macros),
            ("ast", self.boxes),
            ("words", self.words),
        ];
        let needed = features.into_iter().filter(|feature| feature.1);
        needed.map(|feature| feature.0).collect()
    }
}

/// The items of the module `yard_runtime` in a parser that stands alone.
pub fn text(needs: Needs, has_header: bool) -> String {
    standalone::text(yard_runtime::sources::FILES, &needs.features(), has_header)
}
