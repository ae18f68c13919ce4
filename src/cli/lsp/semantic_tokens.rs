//! Semantic tokens: all the words and comments of a `.yrd` file, and the names of any other.

use super::positions::line_and_column;
use super::workspace::View;
use crate::ide::format::comment_length;
use crate::ide::Kind;
use crate::read::words::Role;
use crate::source::FileId;
use serde_json::{json, Value};
use std::collections::BTreeMap;

const TYPES: [&str; 13] = [
    "function",
    "enumMember",
    "macro",
    "parameter",
    "namespace",
    "variable",
    "keyword",
    "string",
    "regexp",
    "number",
    "type",
    "operator",
    "comment",
];

pub fn legend() -> Value {
    json!({"tokenTypes": TYPES, "tokenModifiers": []})
}

/// Code has none: its colours are its own language's.
fn type_of(role: Role) -> Option<&'static str> {
    Some(match role {
        Role::Definition | Role::Use | Role::Parameter | Role::Fragment | Role::Code => {
            return None
        }
        Role::Module => "namespace",
        Role::Other => "variable",
        Role::Keyword => "keyword",
        Role::Literal => "string",
        Role::Regex => "regexp",
        Role::Number => "number",
        Role::Type => "type",
        Role::Punctuation => "operator",
    })
}

/// Five numbers for each token, whose place is relative to the one before. None spans lines.
pub fn data(view: &View, id: FileId) -> Vec<usize> {
    let file = &view.project.loaded.sources.files[id];
    // The end and the type, by the start.
    let mut stretches: BTreeMap<usize, (usize, &str)> = BTreeMap::new();
    if let Some(words) = view.index.words.get(&id) {
        let mut done = 0;
        for span in words
            .iter()
            .map(|word| word.span.clone())
            .chain(std::iter::once(file.text.len()..0))
        {
            // Between two words there are comments, and statements that have an error.
            while let Some(length) = file.text[done.min(span.start)..span.start].find(['/', '(']) {
                let start = done + length;
                let comment = comment_length(&file.text[start..span.start]);
                stretches.extend(comment.map(|length| (start, (start + length, "comment"))));
                done = start + comment.unwrap_or(1);
            }
            done = span.end;
        }
        stretches.extend(
            words
                .iter()
                .filter_map(|word| Some((word.span.start, (word.span.end, type_of(word.role)?)))),
        );
    }
    for each in view
        .index
        .occurrences
        .iter()
        .filter(|each| each.span.file == id)
    {
        let name = match each.name.kind {
            Kind::Rule => "function",
            Kind::Token => "enumMember",
            Kind::Fragment => "macro",
            Kind::Parameter(_) => "parameter",
        };
        stretches.insert(each.span.start, (each.span.end, name));
    }
    let mut data = Vec::new();
    let (mut done, mut last_line, mut last_column) = (0, 0, 0);
    for (start, (end, name)) in stretches {
        // A fragment's name lies inside a pattern.
        if start < done {
            continue;
        }
        done = end;
        let (first_line, first_column) = line_and_column(file, start);
        let number = TYPES
            .iter()
            .position(|own| *own == name)
            .expect("every type is in the legend");
        for (below, piece) in file.text[start..end]
            .split('\n')
            .enumerate()
            .filter(|(_, piece)| !piece.is_empty())
        {
            let (line, column) = (
                first_line + below,
                if below == 0 { first_column } else { 0 },
            );
            let shift = if line == last_line {
                column - last_column
            } else {
                column
            };
            data.extend([
                line - last_line,
                shift,
                piece.encode_utf16().count(),
                number,
                0,
            ]);
            (last_line, last_column) = (line, column);
        }
    }
    data
}
