//! Lays out comments, lists and templates.

use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::{Alternative, Rule, Text};

/// An alternative as a template lays it out.
#[derive(Default, serde::Serialize)]
pub struct PrintedAlternative {
    /// The comment lines above it.
    pub comments: Vec<String>,
    pub text: String,
    /// The comment lines after it.
    pub remarks: Vec<String>,
}

/// The comments above a rule.
pub fn rule_comments(rule: &Rule) -> Vec<String> {
    line_comments(rule.comments.iter().chain(&rule.doc))
}

/// The comment lines after an alternative: its remark, and its action if the target cannot run
/// that.
pub fn remarks(alternative: &Alternative, is_foreign: bool) -> Vec<String> {
    let mut lines = alternative
        .code()
        .filter(|_| is_foreign)
        .map_or(Vec::new(), |action| code_lines(action));
    if let Some(first) = lines.first_mut() {
        first.insert_str(0, "{ ");
    }
    if let Some(last) = lines.last_mut() {
        last.push_str(" }");
    }
    line_comments(lines.iter().chain(&alternative.remark))
}

/// The lines of code, without the indentation that they share.
pub fn code_lines(code: &Text) -> Vec<String> {
    let mut lines = code
        .text
        .trim_end()
        .lines()
        .map(str::trim_end)
        .skip_while(|line| line.is_empty())
        .peekable();
    let opens_line = code.text.trim_start_matches([' ', '\t']).starts_with('\n');
    let first = lines.next_if(|_| !opens_line).map(str::trim_start);
    let rest: Vec<&str> = lines.collect();
    let indentation = |line: &&str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let shared = rest
        .iter()
        .filter(|line| !line.is_empty())
        .map(indentation)
        .min()
        .unwrap_or(0);
    first
        .into_iter()
        .chain(rest.iter().map(|line| line.get(shared..).unwrap_or("")))
        .map(str::to_owned)
        .collect()
}

/// A line of the user's text as a `//` comment that cannot reach past its line or reorder the code
/// around it.
pub fn line_comment(text: &str) -> String {
    let is_unsafe = |c: char| {
        c.is_control() && c != '\t'
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
    };
    let line = format!("// {}", text.replace(is_unsafe, " "));
    let line = line.trim_end();
    // In C a final backslash, also as a trigraph, continues the comment on the next line.
    format!(
        "{line}{}",
        if line.ends_with('\\') || line.ends_with("??/") {
            " ."
        } else {
            ""
        }
    )
}

pub fn line_comments<'a>(lines: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    lines.into_iter().map(|line| line_comment(line)).collect()
}

/// Items separated by commas, in lines of moderate length.
pub fn wrapped(
    items: impl IntoIterator<Item = impl std::fmt::Display>,
    indentation: &str,
) -> String {
    use std::fmt::Write;
    let mut out = String::new();
    let mut line_start = None;
    for item in items {
        if line_start.is_none_or(|start| out.len() - start > 100) {
            out += if line_start.is_some() { "\n" } else { "" };
            line_start = Some(out.len());
            out += indentation;
        } else {
            out.push(' ');
        }
        let _ = write!(out, "{item},");
    }
    out
}

/// Lays out `data`. A template whose name ends in `.html` escapes what it inserts.
pub fn render(name: &str, template: &str, data: &impl serde::Serialize) -> Checked<String> {
    render_all(&[], name, template, data)
}

/// As [`render`], for a template that includes `parts`.
pub fn render_all(
    parts: &[(&str, &str)],
    name: &str,
    template: &str,
    data: &impl serde::Serialize,
) -> Checked<String> {
    let mut tera = tera::Tera::new();
    let rendered = tera
        .add_raw_templates(parts.iter().copied().chain([(name, template)]))
        .and_then(|()| tera.render(name, &tera::Context::from_serialize(data)?));
    rendered.map_err(|error| {
        Diagnostic::error(format!("the template {name} is broken: {error}"))
            .note("this is a fault in yard")
            .into()
    })
}

/// Words with spaces between, in lines of moderate length. The first line is taken to be indented
/// too.
pub fn filled(words: impl IntoIterator<Item = String>, indentation: &str) -> String {
    let mut out = String::new();
    let mut line_start = 0;
    for word in words {
        if !out.is_empty() && indentation.len() + out.len() - line_start + word.len() >= 100 {
            out += &format!("\n{indentation}");
            line_start = out.len();
        } else if !out.is_empty() {
            out.push(' ');
        }
        out += &word;
    }
    out
}
