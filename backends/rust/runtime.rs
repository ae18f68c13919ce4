//! The text of `yard-runtime` as a module of a parser that stands alone.

use serde::Serialize;
use yard_runtime::sources::FILES;

/// What a parser needs of the runtime.
#[derive(Clone, Copy, Serialize)]
pub struct Needs {
    /// Several stacks, and forests.
    pub glr: bool,
    /// ANTLR's choice among readings.
    pub ranks: bool,
    pub lexer: bool,
    /// A lexer that is more than its automaton.
    pub rules: bool,
    /// Tokens by context.
    pub choices: bool,
    /// Names that the input declares.
    pub names: bool,
    /// Tree types that hold themselves.
    pub boxes: bool,
    /// Evaluation from the top down.
    pub guided: bool,
    pub macros: bool,
    /// The program of `--main`.
    pub words: bool,
}

pub fn text() -> String {
    let top = |path: &&str| !path.trim_end_matches("/mod.rs").contains('/');
    let paths = FILES.iter().map(|file| file.0).filter(top);
    paths
        .map(|path| module(path.trim_end_matches("/mod.rs").trim_end_matches(".rs")))
        .collect()
}

fn module(path: &str) -> String {
    let is_wanted = |name: &str| name.trim_end_matches("/mod.rs").trim_end_matches(".rs") == path;
    let source = FILES.iter().find(|file| is_wanted(file.0));
    let root = "super::".repeat(path.split('/').count());
    let mut out = format!("pub mod {} {{\n", path.rsplit('/').next().unwrap_or(path));
    for line in source.map_or("", |file| file.1).lines() {
        match line.strip_prefix("pub mod ") {
            Some(name) => out += &module(&format!("{path}/{}", name.trim_end_matches(';'))),
            None if line == "#[cfg(test)]" => break,
            None if line.trim_start().starts_with("#[cfg(feature") => {}
            None => {
                out += &line.replace("crate::", &root).replace("alloc::", "::std::");
                out.push('\n');
            }
        }
    }
    out + "}\n"
}
