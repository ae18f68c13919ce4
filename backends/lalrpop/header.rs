//! Finds a place for the header and the footer. A LALRPOP file holds no Rust items but imports.
//!
//! A function, a constant or a macro that has no state of its own is copied into the actions that
//! use it. The user moves all else to the parent module, with what that needs.

use crate::backends::shared::text::code_lines;
use crate::code::rust::{Item, ItemKind, Items};
use crate::diagnostic::Diagnostic;
use crate::grammar::{Grammar, Text};

pub struct Header {
    /// The items that can be copied into actions.
    items: Items,
    pub imports: Vec<String>,
    /// The lines of the items that the user must move to the parent module.
    pub moved: Vec<String>,
}

impl Header {
    pub fn split(grammar: &Grammar, messages: &mut Vec<Diagnostic>) -> Header {
        let mut items = Items::of(grammar.header.iter().chain(&grammar.footer));
        let is_import = |item: &&Item| item.kind == ItemKind::Import;
        let mut imports: Vec<String> = items
            .0
            .iter()
            .filter(is_import)
            .map(|item| item.written.text.clone())
            .collect();
        let must_move = |item: &Item| match item.kind {
            ItemKind::Import => false,
            ItemKind::Copyable => item.declares_static(),
            ItemKind::CopyType | ItemKind::Static | ItemKind::Other => true,
        };
        let mut needed = Vec::new();
        for item in items.0.iter().filter(|item| must_move(item)) {
            needed.extend(
                items
                    .needed_by(&item.written.text, ItemKind::Copyable)
                    .iter()
                    .map(|each| each.written.text.clone()),
            );
        }
        let moves = |item: &Item| must_move(item) || needed.contains(&item.written.text);
        let mut moved = Vec::new();
        if let Some(first) = items.0.iter().find(|item| moves(item)) {
            let warning = Diagnostic::warning(
                "a LALRPOP file cannot define types or statics; they are kept as comments",
            );
            messages.push(warning.at(first.written.span).help(
                "move them to the module that includes the parser, which the grammar imports",
            ));
            moved.extend(
                imports
                    .iter()
                    .flat_map(|import| import.lines())
                    .map(str::to_owned),
            );
            moved.extend(
                items
                    .0
                    .iter()
                    .filter(|item| moves(item))
                    .flat_map(|item| code_lines(&item.written)),
            );
            imports.push("use super::*;".to_owned());
        }
        // A macro is not imported by a glob, so it is copied all the same.
        items.0.retain(|item| !moves(item) || item.is_macro);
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
