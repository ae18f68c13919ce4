//! Code in the language of the actions: where it ends, the names that it reads, its items and its
//! types.
//!
//! Invariant: only this module looks inside the user's code. The rest of yard asks for [`Facts`]
//! and prints the text.

pub mod c;
mod facts;
mod language;
mod lists;
mod names;
pub mod ocaml;
mod pieces;
pub mod rejection;
pub mod rust;

pub use facts::{Facts, Usage};
pub use language::Language;
pub use lists::{annotation_colon, split, Separator};
pub use names::{bound_names, mentioned_names, replace_words};
pub use pieces::{
    closing_bracket, delimited, is_identifier, is_word_character, nested_comment, pieces,
    significant, Kind, Piece,
};

use crate::source::{Span, Text};
use std::sync::{Arc, OnceLock};

/// The variable that holds the span of an action's alternative.
pub const SPAN: &str = "yard_span";

/// An action, a predicate or an argument.
///
/// It cannot be changed, so its facts stay true. They are found when first asked for, and shared by
/// all clones.
#[derive(Clone, Debug)]
pub struct Code(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    written: Text,
    language: Language,
    facts: OnceLock<Facts>,
}

impl Code {
    pub fn new(text: impl Into<String>, span: Span, language: Language) -> Code {
        Code::from_text(Text::new(text, span), language)
    }

    pub fn from_text(written: Text, language: Language) -> Code {
        Code(Arc::new(Shared {
            written,
            language,
            facts: OnceLock::new(),
        }))
    }

    pub fn facts(&self) -> &Facts {
        self.0
            .facts
            .get_or_init(|| Facts::of(&self.text, self.0.language))
    }

    /// The name, if the code is just one variable.
    pub fn as_variable(&self) -> Option<&str> {
        Some(self.text.trim()).filter(|name| is_identifier(name))
    }
}

impl std::ops::Deref for Code {
    type Target = Text;

    fn deref(&self) -> &Text {
        &self.0.written
    }
}

/// The variables of code that is one variable or a tuple of them; none for statements, which yield
/// nothing.
pub fn yielded_names(text: &str, language: Language) -> Option<Vec<&str>> {
    let words: Vec<&str> = significant(text, language)
        .iter()
        .map(|piece| piece.text)
        .collect();
    let listed = match &words[..] {
        [] | ["(", ")"] => return Some(Vec::new()),
        [.., ";" | "}"] if language.is_c() => return (!c::sets_result(text)).then(Vec::new),
        [.., ";"] => return (!words.contains(&"return")).then(Vec::new),
        ["(", inside @ .., ")"] | inside => inside,
    };
    let mut names = Vec::new();
    for pair in listed.chunks(2) {
        if !is_identifier(pair[0]) || pair.get(1).is_some_and(|&separator| separator != ",") {
            return None;
        }
        names.push(pair[0]);
    }
    Some(names)
}
