//! The preprocessor's tokens. They are its own, so that it works with any grammar.

use crate::preprocess::bdd::{Cond, ALWAYS};
use crate::preprocess::conditions::MacroId;
use crate::source::{FileId, Span};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// The number of a text in [`Texts`].
pub type Name = u32;

#[derive(Default)]
pub struct Texts {
    all: IndexSet<Box<str>, FxBuildHasher>,
    /// For each name that is spelled with escapes, the one with the characters that they stand for.
    aliases: FxHashMap<Name, Name>,
}

impl Texts {
    pub fn name(&mut self, text: &str) -> Name {
        let known = self.all.get_index_of(text);
        known.unwrap_or_else(|| self.all.insert_full(text.into()).0) as Name
    }

    pub fn find(&self, text: &str) -> Option<Name> {
        self.all.get_index_of(text).map(|index| index as Name)
    }

    /// The name that the next new text gets.
    pub fn next_name(&self) -> Name {
        self.all.len() as Name
    }

    pub fn add_alias(&mut self, name: Name, plain: &str) {
        let plain = self.name(plain);
        self.aliases.insert(name, plain);
    }

    /// The one name for all the spellings of an identifier.
    #[inline]
    pub fn canonical(&self, name: Name) -> Name {
        self.aliases.get(&name).copied().unwrap_or(name)
    }

    pub fn of(&self, token: &Token) -> &str {
        &self[token.name]
    }
}

impl std::ops::Index<Name> for Texts {
    type Output = str;

    fn index(&self, name: Name) -> &str {
        &self.all[name as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    /// A word that is not to be expanded again.
    Painted,
    Number,
    Quoted,
    Punctuation,
    /// Announces a macro's name, in a language that has such a sign.
    Sigil,
    /// Padding where an expansion or an argument begins. See [`Token::leading_space`].
    Start,
    /// Padding where one ends.
    End,
    /// Stands for an empty operand of `##`.
    Placemarker,
    /// In a test: the value of a free macro.
    Free(MacroId),
    /// In a test: the outcome of `defined`.
    Truth(Cond),
    /// In a test: a part that is evaluated, by its position in `State::known_values`.
    Known(u32),
}

/// What a token does in a macro's arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Plain,
    /// The parenthesis that may begin them.
    Parenthesis,
    Opens,
    Closes,
    Separates,
}

impl Role {
    /// How it changes the depth of brackets.
    pub fn nesting(self) -> isize {
        match self {
            Role::Parenthesis | Role::Opens => 1,
            Role::Closes => -1,
            Role::Plain | Role::Separates => 0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gap {
    None,
    Space,
    Line,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Place {
    pub fn span(self) -> Span {
        Span::new(self.file, self.start as usize..self.end as usize)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub name: Name,
    pub kind: Kind,
    pub role: Role,
    /// What stands before it.
    pub gap: Gap,
    /// Whether a blank stands before it where it is written.
    pub is_spaced: bool,
    /// If it begins an expansion or an argument: whether a blank stands before the name of that
    /// macro or parameter. In a string that `#` makes, this overrules `is_spaced`.
    ///
    /// The standard leaves these blanks open, and yard follows gcc. Where an expansion is empty, or
    /// begins with different tokens in different configurations, tokens of padding carry the fact.
    pub leading_space: Option<bool>,
    /// Whether a directive, or the edge of a file, stands before it. No call spans that between the
    /// macro's name and its parenthesis.
    pub follows_directive: bool,
    /// Whether a macro of this name may take its arguments from what follows.
    pub may_call: bool,
    /// Whether it is a name that stayed as it is when an argument was expanded.
    pub is_passed: bool,
    /// Whether its text has [placeholders](crate::preprocess::expansion::placeholders).
    pub has_placeholder: bool,
    /// Where it is written, which may be in a macro's definition.
    pub place: Place,
    pub cond: Cond,
    /// The version of the macro table that applies.
    pub version: u32,
    /// The innermost expansion that it came from, or 0.
    pub expansion: u32,
}

impl Token {
    pub fn new(name: Name, kind: Kind, role: Role, gap: Gap, place: Place) -> Token {
        Token {
            name,
            kind,
            role,
            gap,
            is_spaced: gap != Gap::None,
            leading_space: None,
            follows_directive: false,
            may_call: true,
            is_passed: false,
            has_placeholder: false,
            place,
            cond: ALWAYS,
            version: 0,
            expansion: 0,
        }
    }

    pub fn is_padding(&self) -> bool {
        matches!(self.kind, Kind::Start | Kind::End)
    }

    pub fn under(self, cond: Cond) -> Token {
        Token { cond, ..self }
    }

    /// A token that the preprocessor makes up in this one's place.
    pub fn replaced(self, name: Name, kind: Kind) -> Token {
        Token {
            name,
            kind,
            role: Role::Plain,
            ..self
        }
    }
}

/// The length of the text in quotes that opens `rest`, if it closes.
pub fn quoted_length(rest: &str, spans_lines: bool) -> Option<usize> {
    let bytes = rest.as_bytes();
    let mut at = 1;
    loop {
        match *bytes.get(at)? {
            b'\n' if !spans_lines => return None,
            b'\\' => at += 2,
            byte if byte == bytes[0] => return Some(at + 1),
            _ => at += 1,
        }
    }
}

/// The text as a string literal of C or Erlang.
pub fn string_literal(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
