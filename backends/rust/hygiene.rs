//! Keeps the names that a grammar's header defines or imports from changing what generated code
//! means.
//!
//! The module that holds the user's actions imports everything from the header. So generated code in
//! it reaches the standard library through the module `yard_std`, and its own names begin with `yard`,
//! `Yard` or `YARD`. The other modules import nothing from the header, and only its macros reach them.

use crate::code::rust::{ItemKind, Items};
use crate::code::{self, Kind, Language, Piece};
use crate::diagnostic::{Checked, Diagnostic};

/// Puts `path` before each word that `is_wanted` picks, given the pieces after it.
fn prefixed(code: &str, path: &str, is_wanted: impl Fn(&str, &[Piece]) -> bool) -> String {
    let pieces = code::significant(code, Language::Rust);
    let mut out = String::new();
    let mut copied = 0;
    for (at, piece) in pieces.iter().enumerate() {
        let is_bare = piece.kind == Kind::Word && !code[..piece.start].ends_with("::");
        if is_bare && is_wanted(piece.text, &pieces[at + 1..]) {
            out += &code[copied..piece.start];
            // After the colon of a field, the path's own two would be read as one token with it.
            if out.ends_with(':') {
                out.push(' ');
            }
            out += path;
            copied = piece.start;
        }
    }
    out + &code[copied..]
}

/// The code that builds a list, an option or a permutation's value, for the module of the actions.
pub fn with_std_paths(code: &str) -> String {
    prefixed(code, "yard_std::", |word, after| match word {
        "vec" => after.first().is_some_and(|next| next.text == "!"),
        _ => ["Vec", "Some", "None"].contains(&word),
    })
}

/// Refuses a header that takes the name of the module through which the parser is used.
pub fn check_reserved(header: &Items) -> Checked<()> {
    let mut items = header.0.iter();
    let clash = items.find(|item| {
        !matches!(item.kind, ItemKind::Copyable | ItemKind::Static) && item.declares("yard")
    });
    let Some(item) = clash else {
        return Ok(());
    };
    let error =
        Diagnostic::error("this code defines `yard`, which is a module of the generated parser");
    Err(error
        .at(item.written.span)
        .help("give it another name")
        .into())
}
