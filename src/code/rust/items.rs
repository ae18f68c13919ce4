//! The items of a grammar's header and footer.

use super::parse;
use super::types::is_cell;
use crate::code::{mentioned_names, significant, Language, Piece};
use crate::source::Text;
use indexmap::IndexSet;
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ItemKind {
    Import,
    /// A function, a constant or a macro, which means the same wherever it is copied.
    Copyable,
    /// A type that derives `Copy`, or another name for a type that is known to be.
    CopyType,
    /// A `static`, or a macro call that may declare some.
    Static,
    Other,
}

#[derive(Debug)]
pub struct Item {
    pub kind: ItemKind,
    /// Whether it is a `macro_rules!` definition.
    pub is_macro: bool,
    /// The names that it declares.
    pub names: Vec<String>,
    /// The names that it brings into its module, also those of imports, modules and traits. An
    /// import of everything brings `*`.
    brings: Vec<String>,
    /// With its attributes; of an import, from `use` on. The span is that of the whole header or
    /// footer.
    pub written: Text,
}

impl Item {
    /// Whether it defines or imports the name.
    pub fn declares(&self, name: &str) -> bool {
        self.names.iter().chain(&self.brings).any(|own| own == name)
    }

    /// Whether there is a `static` inside it, so that two copies would not be the same.
    pub fn declares_static(&self) -> bool {
        significant(&self.written.text, Language::Rust)
            .iter()
            .any(|piece| piece.text == "static")
    }
}

#[derive(Debug, Default)]
pub struct Items(pub Vec<Item>);

impl Items {
    pub fn of<'a>(blocks: impl IntoIterator<Item = &'a Text>) -> Items {
        let mut items = Vec::new();
        for block in blocks {
            let pieces = significant(&block.text, Language::Rust);
            for own in split(&pieces) {
                items.push(item(block, own));
            }
        }
        Items(items)
    }

    pub fn declares(&self, name: &str) -> bool {
        self.0.iter().any(|item| item.declares(name))
    }

    /// Whether there is an import with `*`, which may bring any name.
    pub fn imports_all_of_something(&self) -> bool {
        self.declares("*")
    }

    pub fn is_copy_type(&self, name: &str) -> bool {
        self.0
            .iter()
            .any(|item| item.kind == ItemKind::CopyType && item.names.iter().any(|own| own == name))
    }

    /// The items that the code names, and those that they name in turn, in their own order.
    pub fn needed_by(&self, code: &str, kind: ItemKind) -> Vec<&Item> {
        let candidates: Vec<&Item> = self.0.iter().filter(|item| item.kind == kind).collect();
        let mut names: IndexSet<&str> = mentioned_names(code, Language::Rust).into_iter().collect();
        let mut next = 0;
        while let Some(&name) = names.get_index(next) {
            for item in candidates
                .iter()
                .filter(|item| item.names.iter().any(|own| own == name))
            {
                names.extend(mentioned_names(&item.written.text, Language::Rust));
            }
            next += 1;
        }
        candidates
            .into_iter()
            .filter(|item| item.names.iter().any(|own| names.contains(own.as_str())))
            .collect()
    }

    /// The names through which code can change what other code sees: statics and types with a cell
    /// in them, and the items that name those.
    pub fn stateful_names(&self) -> FxHashSet<&str> {
        let mut stateful: FxHashSet<&str> = FxHashSet::default();
        loop {
            let known = stateful.len();
            for item in self.0.iter().filter(|item| item.kind != ItemKind::Import) {
                let leads_to_state = |word: &&str| {
                    is_cell(word)
                        || stateful.contains(word)
                        || item.kind == ItemKind::Static && *word == "mut"
                };
                if mentioned_names(&item.written.text, Language::Rust)
                    .iter()
                    .any(leads_to_state)
                {
                    stateful.extend(item.names.iter().map(String::as_str));
                }
            }
            if stateful.len() == known {
                return stateful;
            }
        }
    }
}

/// An item ends with a `;` outside brackets or, unless it has a value or is an import, with its
/// block.
fn split<'a, 'b>(pieces: &'a [Piece<'b>]) -> Vec<&'a [Piece<'b>]> {
    let mut items = Vec::new();
    let mut start = 0;
    let mut depth = 0;
    for (at, piece) in pieces.iter().enumerate() {
        depth += piece.nesting();
        let next = pieces.get(at + 1);
        let opens_item = next.is_none_or(|next| {
            next.text == "#"
                || next.kind == crate::code::Kind::Word && !["else", "as"].contains(&next.text)
        });
        if depth == 0 && (piece.text == ";" || piece.text == "}" && opens_item) {
            items.push(&pieces[start..=at]);
            start = at + 1;
        }
    }
    if start < pieces.len() {
        items.push(&pieces[start..]);
    }
    items
}

fn item(block: &Text, pieces: &[Piece]) -> Item {
    let text = |pieces: &[Piece]| &block.text[pieces[0].start..pieces[pieces.len() - 1].end()];
    // A function's body says nothing about its kind, and may be too deep to read.
    let body =
        first_outside_brackets(pieces, "fn").and_then(|_| first_outside_brackets(pieces, "{"));
    let without_body =
        body.and_then(|body| parse::<syn::Item>(&format!("{}}}", text(&pieces[..=body]))));
    let parsed = without_body.or_else(|| parse(text(pieces)));
    let brings = match &parsed {
        Some(syn::Item::Use(import)) => imported_names(&import.tree, None),
        Some(
            syn::Item::Mod(syn::ItemMod { ident, .. })
            | syn::Item::Trait(syn::ItemTrait { ident, .. })
            | syn::Item::Union(syn::ItemUnion { ident, .. }),
        ) => vec![ident.to_string()],
        // A long module is too deep to read.
        None => first_outside_brackets(pieces, "mod").map_or(Vec::new(), |at| {
            names_after("mod", &pieces[at..pieces.len().min(at + 2)])
        }),
        Some(_) => Vec::new(),
    };
    let is_macro = matches!(&parsed, Some(syn::Item::Macro(call)) if call.ident.is_some());
    let (kind, names) = match parsed {
        Some(syn::Item::Use(_)) => (ItemKind::Import, Vec::new()),
        Some(syn::Item::Fn(function)) => (ItemKind::Copyable, vec![function.sig.ident.to_string()]),
        Some(syn::Item::Const(constant)) => (ItemKind::Copyable, vec![constant.ident.to_string()]),
        Some(syn::Item::Macro(syn::ItemMacro {
            ident: Some(name), ..
        })) => (ItemKind::Copyable, vec![name.to_string()]),
        Some(syn::Item::Macro(_) | syn::Item::Static(_)) => {
            (ItemKind::Static, names_after("static", pieces))
        }
        Some(
            syn::Item::Struct(syn::ItemStruct { attrs, ident, .. })
            | syn::Item::Enum(syn::ItemEnum { attrs, ident, .. }),
        ) => {
            let kind = if attrs.iter().any(derives_copy) {
                ItemKind::CopyType
            } else {
                ItemKind::Other
            };
            (kind, vec![ident.to_string()])
        }
        Some(syn::Item::Type(alias)) => {
            let is_copy = super::types::passing(&alias.ty) == super::Passing::Copied;
            (
                if is_copy {
                    ItemKind::CopyType
                } else {
                    ItemKind::Other
                },
                vec![alias.ident.to_string()],
            )
        }
        Some(_) => (ItemKind::Other, Vec::new()),
        // A long table is too deep to read, and is a constant all the same.
        None => match first_outside_brackets(pieces, "const") {
            Some(at) => (
                ItemKind::Copyable,
                names_after("const", &pieces[at..pieces.len().min(at + 2)]),
            ),
            None => (ItemKind::Other, Vec::new()),
        },
    };
    let first = match kind {
        ItemKind::Import => first_outside_brackets(pieces, "use").unwrap_or(0),
        _ => 0,
    };
    Item {
        kind,
        is_macro,
        names,
        brings,
        written: Text::new(text(&pieces[first..]), block.span),
    }
}

/// `parent` is the last name of the path before the tree, which `self` stands for.
fn imported_names(tree: &syn::UseTree, parent: Option<&syn::Ident>) -> Vec<String> {
    match tree {
        syn::UseTree::Path(path) => imported_names(&path.tree, Some(&path.ident)),
        syn::UseTree::Name(name) if name.ident == "self" => {
            parent.iter().map(ToString::to_string).collect()
        }
        syn::UseTree::Name(name) => vec![name.ident.to_string()],
        syn::UseTree::Rename(renamed) => vec![renamed.rename.to_string()],
        syn::UseTree::Glob(_) => vec!["*".to_owned()],
        syn::UseTree::Group(group) => {
            let trees = group.items.iter();
            trees
                .flat_map(|tree| imported_names(tree, parent))
                .collect()
        }
    }
}

fn first_outside_brackets(pieces: &[Piece], wanted: &str) -> Option<usize> {
    let mut depth = 0;
    for (at, piece) in pieces.iter().enumerate() {
        if depth == 0 && piece.text == wanted {
            return Some(at);
        }
        depth += piece.nesting();
    }
    None
}

fn names_after(keyword: &str, pieces: &[Piece]) -> Vec<String> {
    let words: Vec<&str> = pieces
        .iter()
        .map(|piece| piece.text)
        .filter(|word| !["mut", "ref"].contains(word))
        .collect();
    words
        .windows(2)
        .filter(|pair| pair[0] == keyword)
        .map(|pair| pair[1].to_owned())
        .collect()
}

fn derives_copy(attribute: &syn::Attribute) -> bool {
    let syn::Meta::List(list) = &attribute.meta else {
        return false;
    };
    let is_copy = |token: proc_macro2::TokenTree| matches!(token, proc_macro2::TokenTree::Ident(name) if name == "Copy");
    list.path.is_ident("derive") && list.tokens.clone().into_iter().any(is_copy)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn items(header: &str) -> Items {
        Items::of([&Text::new(header, Default::default())])
    }

    #[test]
    fn an_import_begins_at_its_keyword() {
        let found =
            items("#[allow(unused_imports)] pub use std::{fmt, io}; const A: u8 = if true { 1 } else { 2 } + 3;");
        assert_eq!(found.0[0].written.text, "use std::{fmt, io};");
        assert_eq!(
            found.0.iter().map(|item| item.kind).collect::<Vec<_>>(),
            [ItemKind::Import, ItemKind::Copyable]
        );
    }

    #[test]
    fn follows_names_through_items() {
        let found = items(
            r#"pub(crate) const unsafe extern "C" fn a() { b!() } macro_rules! b { () => {} } fn c() {}"#,
        );
        let needed = found.needed_by("a()", ItemKind::Copyable);
        assert_eq!(
            needed
                .iter()
                .map(|item| item.names.concat())
                .collect::<Vec<_>>(),
            ["a", "b"]
        );
    }

    #[test]
    fn finds_copy_types_and_state() {
        let found = items(
            "#[derive(Clone, Copy)] struct A(u8); type B = &'static str; struct C(RefCell<u8>);
            thread_local! { static D: Cell<u8> = Cell::new(0); } fn e() { D.set(1) } static F: u8 = 0;",
        );
        assert_eq!(
            ["A", "B", "C"].map(|name| found.is_copy_type(name)),
            [true, true, false]
        );
        assert_eq!(
            found.stateful_names(),
            ["C", "D", "e"].into_iter().collect()
        );
    }
}
