//! Tells the files of tools that yard does not read, so that each gets one error and not a list of
//! supposed mistakes. It is not asked about a file that is plainly in one of yard's formats.

use crate::diagnostic::Diagnostic;
use crate::read::Format;
use crate::source::Span;
use std::path::Path;

/// What a tool's files share with Bison's.
enum Likeness {
    None,
    /// They may end in `.y`.
    Extension,
    /// They have a `%%` line too.
    Sections,
}

struct Tool {
    name: &'static str,
    extensions: &'static [&'static str],
    likeness: Likeness,
    /// For each of these lists, some line of the tool's files begins with one of the texts.
    signs: &'static [&'static [&'static str]],
}

const TOOLS: &[Tool] = &[
    Tool {
        name: "pest",
        extensions: &["pest"],
        likeness: Likeness::None,
        signs: &[&["WHITESPACE = _{", "COMMENT = _{"]],
    },
    Tool {
        name: "racc",
        extensions: &["racc", "ry"],
        likeness: Likeness::Extension,
        signs: &[&["class "], &["rule"], &["end", "---- "]],
    },
    Tool {
        name: "Happy",
        extensions: &["ly"],
        likeness: Likeness::Sections,
        signs: &[&["%tokentype"]],
    },
    Tool {
        name: "JavaCC",
        extensions: &["jj", "jjt"],
        likeness: Likeness::None,
        signs: &[&["PARSER_BEGIN"]],
    },
    Tool {
        name: "Lark",
        extensions: &["lark"],
        likeness: Likeness::None,
        signs: &[&["%import common", "%ignore "]],
    },
    Tool {
        name: "tree-sitter",
        extensions: &[],
        likeness: Likeness::None,
        signs: &[&["module.exports = grammar(", "export default grammar("]],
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
    // A file that is named as one of yard's formats keeps its own errors.
    let may_be = |tool: &&Tool| match Format::from_name(&extension.to_string_lossy()) {
        Some(Format::Bison) => match tool.likeness {
            Likeness::None => false,
            Likeness::Extension => !is_seen(&&["%%"][..]),
            Likeness::Sections => true,
        },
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
