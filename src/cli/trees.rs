//! The ways to print one tree. None recurses, and none takes more than linear room.

use crate::grammar::Terminal;
use crate::{Tree, Visit};
use std::io::{Result, Write};
use std::ops::Range;

/// Past this depth, a line says its depth instead of showing it.
const DEEPEST_INDENT: usize = 32;

pub struct Input<'a> {
    pub text: &'a str,
    /// Words name their tokens, so they have no text worth showing.
    pub is_words: bool,
}

/// What to print after a token's name.
pub fn shown_text(name: &str, text: &str, is_words: bool) -> Option<String> {
    match text {
        "" => Some("<missing>".to_owned()),
        _ if is_words || name.starts_with('"') && name.ends_with('"') => None,
        text => Some(Terminal::literal(text).to_string()),
    }
}

pub fn indent(out: &mut impl Write, depth: usize) -> Result<()> {
    out.write_all(&[b' '; 2 * DEEPEST_INDENT][..2 * depth.min(DEEPEST_INDENT)])?;
    if depth > DEEPEST_INDENT {
        write!(out, "[{depth}] ")
    } else {
        Ok(())
    }
}

pub fn indented(out: &mut impl Write, tree: &Tree, input: &Input) -> Result<()> {
    let mut depth = 0;
    for visit in tree.root().walk() {
        let (Visit::Enter(node) | Visit::Token(node)) = visit else {
            depth -= 1;
            continue;
        };
        indent(out, depth)?;
        out.write_all(node.name().as_bytes())?;
        match node.is_token().then(|| shown_text(node.name(), node.text(input.text), input.is_words)).flatten() {
            Some(text) => writeln!(out, " {text}")?,
            None => writeln!(out)?,
        }
        depth += usize::from(!node.is_token());
    }
    Ok(())
}

pub fn sexp(out: &mut impl Write, tree: &Tree, input: &Input) -> Result<()> {
    for (position, visit) in tree.root().walk().enumerate() {
        match visit {
            Visit::Enter(node) => write!(out, "{}({}", if position == 0 { "" } else { " " }, node.name())?,
            Visit::Leave(_) => out.write_all(b")")?,
            Visit::Token(node) => match shown_text(node.name(), node.text(input.text), input.is_words) {
                Some(text) => write!(out, " ({} {text})", node.name())?,
                None => write!(out, " {}", node.name())?,
            },
        }
    }
    writeln!(out)
}

/// The fields of a node in JSON, without braces. Only a token has a text.
pub fn json_fields(text: Option<&str>, name: &str, span: Range<usize>) -> String {
    let (start, end, name) = (span.start, span.end, serde_json::Value::from(name));
    match text {
        Some(text) => format!(r#""token":{name},"text":{},"span":[{start},{end}]"#, serde_json::Value::from(text)),
        None => format!(r#""rule":{name},"span":[{start},{end}]"#),
    }
}

pub fn json(out: &mut impl Write, tree: &Tree, input: &Input) -> Result<()> {
    let mut separator = "";
    for visit in tree.root().walk() {
        match visit {
            Visit::Enter(node) => {
                write!(out, r#"{separator}{{{},"children":["#, json_fields(None, node.name(), node.span()))?
            }
            Visit::Token(node) => {
                write!(out, "{separator}{{{}}}", json_fields(Some(node.text(input.text)), node.name(), node.span()))?
            }
            Visit::Leave(_) => out.write_all(b"]}")?,
        }
        separator = if matches!(visit, Visit::Enter(_)) { "" } else { "," };
    }
    Ok(())
}
