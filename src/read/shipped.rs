//! The grammars inside the binary, which are named `std:NAME`.

use crate::diagnostic::Diagnostic;
use std::path::Path;

const PREFIX: &str = "std:";

macro_rules! grammars {
    ($($name:literal $path:literal)*) => { &[$(($name, include_str!(concat!("../../grammars/", $path)))),*] };
}

const GRAMMARS: &[(&str, &str)] = grammars! {
    "c" "c.yrd"
    "c/standard" "c/standard.yrd"
    "erlang" "erlang.yrd"
    "java" "java.yrd"
    "json" "json/json.yrd"
    "antlr/csharp" "antlr/csharp.yrd"
    "antlr/fortran" "antlr/fortran.yrd"
    "antlr/go" "antlr/go.yrd"
    "antlr/javascript" "antlr/javascript.yrd"
    "antlr/lua" "antlr/lua.yrd"
    "antlr/php" "antlr/php.yrd"
    "antlr/plsql" "antlr/plsql.yrd"
    "antlr/postgresql" "antlr/postgresql.yrd"
    "antlr/python" "antlr/python.yrd"
    "antlr/rust" "antlr/rust.yrd"
    "antlr/typescript" "antlr/typescript.yrd"
};

/// A file that has such a name is still that file.
pub fn is_named(path: &Path) -> bool {
    path.to_str().is_some_and(|name| name.starts_with(PREFIX)) && !path.is_file()
}

pub fn find(path: &Path) -> Result<&'static str, Diagnostic> {
    let wanted = path.to_str().and_then(|name| name.strip_prefix(PREFIX));
    let found = GRAMMARS.iter().find(|(name, _)| Some(*name) == wanted);
    found.map(|grammar| grammar.1).ok_or_else(|| {
        let names: Vec<String> = GRAMMARS
            .iter()
            .map(|(name, _)| format!("{PREFIX}{name}"))
            .collect();
        Diagnostic::error(format!("yard has no grammar `{}`", path.display()))
            .help(format!("it has {}", names.join(", ")))
    })
}

/// The shipped dialect that says what this piece of an ANTLR grammar's code means.
pub fn dialect_for(code: &str) -> Option<String> {
    let line = format!("%means {{ {code} }}");
    let (name, _) = GRAMMARS.iter().find(|(_, text)| text.contains(&line))?;
    Some(format!("{PREFIX}{name}"))
}
