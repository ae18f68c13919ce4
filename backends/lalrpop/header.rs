//! Finds a place for the header and the footer. A LALRPOP file holds no Rust items but imports.

use crate::backends::shared::text::code_lines;
use crate::code::rust::{ItemKind, Items};
use crate::diagnostic::Diagnostic;
use crate::grammar::{Grammar, Text};

pub struct Header {
    items: Items,
    pub imports: Vec<String>,
    /// The lines of the items that the user must move to the parent module.
    pub moved: Vec<String>,
}

impl Header {
    pub fn split(grammar: &Grammar, messages: &mut Vec<Diagnostic>) -> Header {
        let items = Items::of(grammar.header.iter().chain(&grammar.footer));
        let mut imports = Vec::new();
        let mut moved: Vec<&Text> = Vec::new();
        for item in &items.0 {
            match item.kind {
                ItemKind::Import => imports.push(item.written.text.clone()),
                ItemKind::Copyable => {}
                ItemKind::CopyType | ItemKind::Static | ItemKind::Other => {
                    moved.push(&item.written)
                }
            }
        }
        if let Some(first) = moved.first() {
            imports.push("use super::*;".to_owned());
            let warning = Diagnostic::warning(
                "a LALRPOP file cannot define types or statics; they are kept as comments",
            );
            messages.push(warning.at(first.span).help(
                "move them to the module that includes the parser, which the grammar imports",
            ));
        }
        let moved = moved.into_iter().flat_map(code_lines).collect();
        Header {
            items,
            imports,
            moved,
        }
    }

    /// Copies of the functions, constants and macros that the code needs.
    pub fn needed_by(&self, code: &Text) -> Vec<String> {
        let needed = self.items.needed_by(&code.text, ItemKind::Copyable);
        needed
            .into_iter()
            .map(|item| super::embedded(&item.written.text))
            .collect()
    }
}
