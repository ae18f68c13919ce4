//! Semantic tokens: all the words and comments of a `.yrd` file, and the names of any other.

use super::positions::position_of;
use super::workspace::Snapshot;
use crate::ide::format::comment_length;
use crate::ide::Kind;
use crate::read::words::Role;
use crate::source::FileId;
use lsp_types::{
    Position, SemanticToken, SemanticTokenType as Type, SemanticTokens, SemanticTokensLegend,
};
use std::collections::BTreeMap;

const TYPES: [Type; 13] = [
    Type::FUNCTION,
    Type::ENUM_MEMBER,
    Type::MACRO,
    Type::PARAMETER,
    Type::NAMESPACE,
    Type::VARIABLE,
    Type::KEYWORD,
    Type::STRING,
    Type::REGEXP,
    Type::NUMBER,
    Type::TYPE,
    Type::OPERATOR,
    Type::COMMENT,
];

pub fn legend() -> SemanticTokensLegend {
    SemanticTokensLegend {
        token_types: TYPES.to_vec(),
        token_modifiers: Vec::new(),
    }
}

/// A name gets its type from the index instead. Code gets none, since its own language colours it.
fn type_of(role: Role) -> Option<Type> {
    Some(match role {
        Role::Definition | Role::Use | Role::Parameter | Role::Fragment | Role::Code => {
            return None
        }
        Role::Module => Type::NAMESPACE,
        Role::Other => Type::VARIABLE,
        Role::Keyword => Type::KEYWORD,
        Role::Literal => Type::STRING,
        Role::Regex => Type::REGEXP,
        Role::Number => Type::NUMBER,
        Role::Type => Type::TYPE,
        Role::Punctuation => Type::OPERATOR,
    })
}

/// The tokens of a file. Each is placed relative to the one before, and none spans lines.
pub fn of_file(snapshot: &Snapshot, id: FileId) -> SemanticTokens {
    let file = &snapshot.project.loaded.sources.files[id];
    // For the start of each coloured range, its end and its type.
    let mut ranges: BTreeMap<usize, (usize, Type)> = BTreeMap::new();
    if let Some(words) = snapshot.index.words.get(&id) {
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
                ranges.extend(comment.map(|length| (start, (start + length, Type::COMMENT))));
                done = start + comment.unwrap_or(1);
            }
            done = span.end;
        }
        ranges.extend(
            words
                .iter()
                .filter_map(|word| Some((word.span.start, (word.span.end, type_of(word.role)?)))),
        );
    }
    for each in snapshot
        .index
        .occurrences
        .iter()
        .filter(|each| each.span.file == id)
    {
        let name = match each.name.kind {
            Kind::Rule => Type::FUNCTION,
            Kind::Token => Type::ENUM_MEMBER,
            Kind::Fragment => Type::MACRO,
            Kind::Parameter(_) => Type::PARAMETER,
        };
        ranges.insert(each.span.start, (each.span.end, name));
    }
    let mut data = Vec::new();
    let mut done = 0;
    let mut previous = Position::default();
    for (start, (end, name)) in ranges {
        // A fragment's name lies inside a pattern.
        if start < done {
            continue;
        }
        done = end;
        let number = TYPES
            .iter()
            .position(|own| *own == name)
            .expect("every type is in the legend");
        let mut position = position_of(&file.text, &file.lines, start);
        for piece in file.text[start..end].split('\n') {
            if !piece.is_empty() {
                let is_same_line = position.line == previous.line;
                data.push(SemanticToken {
                    delta_line: position.line - previous.line,
                    delta_start: position.character
                        - if is_same_line { previous.character } else { 0 },
                    length: piece.encode_utf16().count() as u32,
                    token_type: number as u32,
                    token_modifiers_bitset: 0,
                });
                previous = position;
            }
            position = Position::new(position.line + 1, 0);
        }
    }
    SemanticTokens {
        result_id: None,
        data,
    }
}
