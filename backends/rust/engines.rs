//! A switch with which tests force one of the engines that a generated parser can run on.
//!
//! The engines differ only in speed, and yard normally picks among them by the grammar's size and
//! features. A test that compares them would otherwise see only the choice for small grammars.

use crate::diagnostic::Diagnostic;

/// One way to run the parser or the lexer of a generated file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ForcedEngine {
    /// Recursive ascent, with a function for each LR state.
    Direct,
    /// The table-driven parser, with actions that run as it reduces.
    Tables,
    /// Recursive descent, with a function for each rule.
    Descent,
    /// A parse forest of the whole input, which is evaluated afterwards.
    Forest,
    /// The lexer's automaton as code.
    LexerCode,
    /// The lexer's automaton as tables.
    LexerTables,
}

const NAMES: [(&str, ForcedEngine); 6] = [
    ("direct", ForcedEngine::Direct),
    ("tables", ForcedEngine::Tables),
    ("descent", ForcedEngine::Descent),
    ("forest", ForcedEngine::Forest),
    ("lexer-code", ForcedEngine::LexerCode),
    ("lexer-tables", ForcedEngine::LexerTables),
];

impl ForcedEngine {
    /// The error for a grammar that this engine cannot run.
    pub(super) fn refusal(self, reason: &str) -> Diagnostic {
        let (name, _) = NAMES[self as usize];
        Diagnostic::error(format!("the engine `{name}` does not apply: {reason}"))
    }
}

/// The engines that a test forces. Where it forces none, yard chooses.
#[derive(Clone, Copy, Debug, Default)]
pub struct ForcedEngines {
    pub parser: Option<ForcedEngine>,
    pub lexer: Option<ForcedEngine>,
}

impl std::str::FromStr for ForcedEngines {
    type Err = String;

    /// Reads names with commas between them, such as `descent,lexer-tables`.
    fn from_str(list: &str) -> Result<Self, String> {
        let mut forced = ForcedEngines::default();
        for name in list.split(',') {
            let Some(&(_, engine)) = NAMES.iter().find(|(known, _)| *known == name) else {
                let known = NAMES.map(|(known, _)| known).join(", ");
                return Err(format!("the engines are {known}"));
            };
            let slot = match engine {
                ForcedEngine::LexerCode | ForcedEngine::LexerTables => &mut forced.lexer,
                _ => &mut forced.parser,
            };
            if slot.replace(engine).is_some() {
                return Err("name at most one engine for the parser and one for the lexer".into());
            }
        }
        Ok(forced)
    }
}
