//! The traits that the token type and the owned tree types can derive.

use crate::backends::shared::code::rust::payload;
use crate::code::rust::{Derives, ItemKind, Items};
use crate::code::{self, Language};
use crate::grammar::vocabulary::Vocabulary;
use crate::ir::types::Type;

/// The traits that a type made of these tokens' values can derive. Nothing is known of a type of the
/// header, even if it has the name of a standard one.
pub fn derives(declared: &Vocabulary, header: &Items) -> Option<&'static str> {
    let is_own = |name: &&str| {
        let mut items = header.0.iter();
        items.any(|item| {
            matches!(item.kind, ItemKind::Other | ItemKind::CopyType)
                && item.names.iter().any(|own| own == name)
        })
    };
    let of_type = |of: Type| match code::mentioned_names(&of.spell(Language::Rust), Language::Rust)
        .iter()
        .any(is_own)
    {
        true => Derives::Unknown,
        false => of.derives(),
    };
    match declared
        .terminals
        .iter()
        .filter_map(payload)
        .map(of_type)
        .min()
    {
        None | Some(Derives::Copy) => Some("Clone, Copy, Debug, PartialEq"),
        Some(Derives::Clone) => Some("Clone, Debug, PartialEq"),
        Some(Derives::Unknown) => None,
    }
}
