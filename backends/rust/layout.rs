//! Lays out generated Rust code.

use crate::backends::shared::text::line_comment;
use crate::code::{self, Kind, Language};
use crate::source::{Sources, Span, Text};

/// Indents every line of generated code that begins one; the lines that continue a user's code stay
/// as they are.
pub fn indented(code: &str) -> String {
    // Only a string can hold a line break that must stay as it is.
    if code
        .lines()
        .all(|line| line.trim_start().starts_with("//") || !line.contains('"'))
    {
        return format!("    {}", code.replace('\n', "\n    "));
    }
    let mut out = String::from("    ");
    for piece in code::pieces(code, Language::Rust) {
        match piece.kind {
            Kind::Space => out += &piece.text.replace('\n', "\n    "),
            _ => out += piece.text,
        }
    }
    out
}

/// `head { statements }`, a statement on each line.
pub fn block(head: &str, statements: &[String]) -> String {
    format!(
        "{head}{}{{\n{}\n}}",
        if head.is_empty() { "" } else { " " },
        indented(&statements.join("\n"))
    )
}

/// The arms of a `match`, with those that have the same body joined.
pub fn joined_arms(arms: impl IntoIterator<Item = (u32, String)>) -> Vec<String> {
    let mut by_body: indexmap::IndexMap<String, Vec<String>> = indexmap::IndexMap::new();
    for (pattern, body) in arms {
        by_body.entry(body).or_default().push(pattern.to_string());
    }
    let patterns = |patterns: Vec<String>| {
        patterns
            .chunks(16)
            .map(|line| line.join(" | "))
            .collect::<Vec<_>>()
            .join("\n| ")
    };
    by_body
        .into_iter()
        .map(|(body, numbers)| format!("{} => {body},", patterns(numbers)))
        .collect()
}

pub fn nested(code: &str, depth: usize) -> String {
    (0..depth).fold(code.to_owned(), |code, _| indented(&code))
}

/// The variable that holds the value of a production's step.
pub fn variable(position: usize) -> String {
    format!("yard_{position}")
}

fn mark(span: Span, lines_down: usize, sources: &Sources) -> String {
    let file = &sources.files[span.file];
    format!(
        "/* {}:{} */ ",
        line_comment(&file.name())[2..].trim().replace('*', "_"),
        file.line(span.start) + lines_down
    )
}

/// The user's code with its place in the grammar on each line, which rustc's excerpts then show.
pub fn traced(written: &Text, sources: &Sources) -> String {
    let mut out = String::new();
    let mut lines_down = 0;
    let mut is_marked = false;
    for piece in code::pieces(&written.text, Language::Rust) {
        let line_breaks = piece.text.matches('\n').count();
        if piece.kind != Kind::Space && !is_marked {
            out += &mark(written.span, lines_down, sources);
            is_marked = true;
        } else if piece.kind == Kind::Space && line_breaks > 0 {
            is_marked = false;
        }
        out += piece.text;
        lines_down += line_breaks;
    }
    out.trim().to_owned()
}
