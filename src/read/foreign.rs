//! Tells the files of tools that yard does not read, so that each gets one error and not a list of
//! supposed mistakes. It is not asked about a file that is plainly in one of yard's formats.

use super::Format;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use std::path::Path;

struct Tool {
    name: &'static str,
    extensions: &'static [&'static str],
    /// Whether its files may end in `.y`, as Bison's do.
    uses_y: bool,
    /// For each of these lists, some line of the tool's files begins with one of the texts.
    signs: &'static [&'static [&'static str]],
}

const TOOLS: &[Tool] = &[
    Tool {
        name: "pest",
        extensions: &["pest"],
        uses_y: false,
        signs: &[&["WHITESPACE = _{", "COMMENT = _{"]],
    },
    Tool {
        name: "racc",
        extensions: &["racc", "ry"],
        uses_y: true,
        signs: &[&["class "], &["rule"], &["end", "---- "]],
    },
    Tool {
        name: "Happy",
        extensions: &["ly"],
        uses_y: true,
        signs: &[&["%tokentype"]],
    },
    Tool {
        name: "JavaCC",
        extensions: &["jj", "jjt"],
        uses_y: false,
        signs: &[&["PARSER_BEGIN"]],
    },
    Tool {
        name: "Lark",
        extensions: &["lark"],
        uses_y: false,
        signs: &[&["%import common", "%ignore "]],
    },
    Tool {
        name: "tree-sitter",
        extensions: &[],
        uses_y: false,
        signs: &[&["module.exports = grammar(", "export default grammar("]],
    },
    Tool {
        name: "LALRPOP",
        extensions: &["lalrpop"],
        uses_y: false,
        signs: &[&["grammar;"]],
    },
    Tool {
        name: "Elkhound",
        extensions: &["gr"],
        uses_y: false,
        signs: &[&["terminals {"], &["nonterm"]],
    },
    Tool {
        name: "Lemon",
        extensions: &["lemon"],
        uses_y: true,
        signs: &[&[
            "%token_type",
            "%token_prefix",
            "%extra_argument",
            "%syntax_error",
        ]],
    },
];

/// The error for a file of such a tool. Its extension counts before its text.
pub fn refusal(path: &Path, text: &str) -> Option<Diagnostic> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let is_named = |tool: &&Tool| tool.extensions.iter().any(|own| extension == **own);
    let is_seen = |signs: &&[&str]| {
        let mut lines = text.lines().map(str::trim_start);
        lines.any(|line| signs.iter().any(|sign| line.starts_with(sign)))
    };
    // A file that is named as one of yard's formats keeps its own errors. Of the tools that share
    // `.y`, only Happy has a `%%` line too.
    let may_be = |tool: &&Tool| match Format::from_name(&extension.to_string_lossy()) {
        Some(Format::Bison) => tool.uses_y && (tool.name == "Happy" || !is_seen(&&["%%"][..])),
        Some(_) => false,
        None => true,
    };
    let by_text = || {
        TOOLS
            .iter()
            .filter(may_be)
            .find(|tool| tool.signs.iter().all(is_seen))
    };
    let name = TOOLS.iter().find(is_named).or_else(by_text)?.name;
    let error = Diagnostic::error(format!(
        "this looks like a grammar for {name}, which yard does not read"
    ));
    let formats = Format::names().collect::<Vec<_>>().join(", ");
    let help = format!("if it is in one of yard's formats, name that with `--from`: {formats}");
    Some(error.at(Span::default()).help(help))
}
