//! Finds a place for the header and the footer. A LALRPOP file holds no Rust items but imports.

use crate::backends::common::code_lines;
use crate::diagnostic::Diagnostic;
use crate::grammar::{code, Grammar, Language, Text};

#[derive(Default)]
pub struct Header {
    pub imports: Vec<String>,
    /// Functions and constants by name; each action that needs one gets a copy.
    copied: Vec<(String, String)>,
    /// The lines of the other items, which the user must move to the parent module.
    pub moved: Vec<String>,
}

/// The top-level items of Rust code.
fn items(text: &str) -> Vec<&str> {
    let pieces = code::significant(text, Language::Rust);
    let (mut items, mut start, mut depth) = (Vec::new(), None, 0);
    for (at, piece) in pieces.iter().enumerate() {
        depth += piece.nesting();
        let from = *start.get_or_insert(piece.start);
        if depth == 0
            && (piece.text == ";" || piece.text == "}" && pieces.get(at + 1).is_none_or(|next| next.text != ";"))
        {
            items.push(&text[from..=piece.start]);
            start = None;
        }
    }
    items.extend(start.map(|from| &text[from..]));
    items
}

/// An item's keyword and name.
fn signature(item: &str) -> Option<(&str, &str)> {
    let mut depth = 0;
    let outside = code::significant(item, Language::Rust).into_iter().filter(|piece| {
        depth += piece.nesting();
        depth == 0 && piece.kind == code::Kind::Word && piece.text != "pub"
    });
    match outside.take(3).map(|piece| piece.text).collect::<Vec<_>>()[..] {
        [_, "fn", name] => Some(("fn", name)),
        [keyword, name, ..] => Some((keyword, name)),
        _ => None,
    }
}

impl Header {
    pub fn split(grammar: &Grammar, messages: &mut Vec<Diagnostic>) -> Header {
        let (mut header, mut first_moved) = (Header::default(), None);
        for written in grammar.header.iter().chain(&grammar.footer) {
            for item in items(&written.text) {
                match signature(item) {
                    Some(("use", _)) => header.imports.push(item[item.find("use").unwrap_or(0)..].to_owned()),
                    Some(("fn" | "const" | "macro_rules", name)) => {
                        header.copied.push((name.to_owned(), super::embedded(item)))
                    }
                    _ => {
                        first_moved.get_or_insert(written.span);
                        header.moved.extend(code_lines(&Text::new(item, written.span)));
                    }
                }
            }
        }
        if let Some(place) = first_moved {
            header.imports.push("use super::*;".to_owned());
            let warning =
                Diagnostic::warning("a LALRPOP file cannot define types or statics; they are kept as comments")
                    .at(place);
            messages.push(warning.help("move them to the module that includes the parser, which the grammar imports"));
        }
        header
    }

    /// The items that the action names, and those that they name in turn.
    pub fn needed_by(&self, action: &Text) -> Vec<String> {
        let mut names: indexmap::IndexSet<&str> =
            code::mentioned_names(&action.text, Language::Rust).into_iter().collect();
        for next in 0.. {
            let Some(&name) = names.get_index(next) else { break };
            names.extend(
                self.copied
                    .iter()
                    .filter(|item| item.0 == name)
                    .flat_map(|item| code::mentioned_names(&item.1, Language::Rust)),
            );
        }
        self.copied.iter().filter(|item| names.contains(item.0.as_str())).map(|item| item.1.clone()).collect()
    }
}
