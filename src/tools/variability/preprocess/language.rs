//! What a front end tells the core about its language.

use super::builtins::Builtin;
use super::token::{Name, Place, Texts, Token};
use crate::diagnostic::Diagnostic;
use crate::source::FileId;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub trait FrontEnd: Sync {
    fn habits(&self) -> &'static Habits;

    fn tokens(&self, text: &str, file: FileId, texts: &mut Texts)
        -> Result<Vec<Token>, Diagnostic>;

    /// Cuts a file into directives and the text between them.
    fn statements(&self, tokens: &[Token], texts: &mut Texts) -> Vec<Statement>;

    /// The directive that `-D name=value` stands for, and so does `-D name`.
    fn definition(&self, name: &str, value: Option<&str>) -> String;

    /// The name under which a word is known as a macro.
    fn macro_name(&self, word: &Token, _texts: &mut Texts) -> Name {
        word.name
    }

    fn stringified(&self, tokens: &[Token], texts: &Texts) -> String;

    /// The folders to look in and the path within each, in order, for the tokens of an include in
    /// the file `from`.
    fn candidates(
        &self,
        tokens: &[Token],
        texts: &Texts,
        search: &Search,
    ) -> Option<Vec<(PathBuf, String)>>;
}

pub struct Search<'a> {
    pub kind: Include,
    /// The files being read, from the main one to that with the directive.
    pub open: &'a [&'a Path],
    pub folders: &'a [PathBuf],
    /// How many of the first folders serve only names in quotes.
    pub for_quotes: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Include {
    Plain,
    /// `#include_next` or `-include_lib`.
    Special,
}

pub struct Habits {
    /// Directives that are read before the file.
    pub predefined: &'static str,
    pub builtins: &'static [(&'static str, Builtin)],
    /// Whether macros are announced by a sign, so that an unknown or a recursive one is an error
    /// and not a word. Such macros get their arguments unexpanded, and one name may have a
    /// definition for each number of arguments.
    pub has_sigil: bool,
    /// The infix operators of tests from the loosest to the tightest, and the prefix ones. Each is
    /// its spelling and what it means in C.
    pub infix: &'static [&'static [(&'static str, &'static str)]],
    pub prefix: &'static [(&'static str, &'static str)],
    /// Whether truth is `true` and `false` rather than a number.
    pub has_booleans: bool,
}

pub struct Statement {
    pub place: Place,
    pub directive: Directive,
}

pub enum Directive {
    Text(Range<usize>),
    If(Test),
    Elif(Test),
    Else,
    Endif,
    Define(Rc<Macro>),
    /// Defines a macro on the language's behalf, in place of any earlier definition.
    Set(Rc<Macro>),
    Undefine(Name),
    /// Saves the macro's definition, and brings it back.
    Push(Name),
    Pop(Name),
    /// Gives the next line another number, and perhaps the file another name.
    Line(Range<usize>),
    Include(Include, Range<usize>),
    /// The file is to be read only once.
    Once,
    Error(String),
    /// An error only where it is reached.
    Malformed(String),
}

pub enum Test {
    Defined(Name, bool),
    Expression(Range<usize>),
    Malformed,
}

pub struct Macro {
    pub name: Name,
    pub place: Place,
    /// The number of parameters, if it takes arguments.
    pub arity: Option<usize>,
    /// Whether the last parameter takes all further arguments.
    pub is_variadic: bool,
    pub body: Vec<Part>,
}

pub enum Part {
    Token(Token),
    /// A parameter's number, and the token that names it.
    Argument(usize, Token),
    Stringified(usize, Token),
    /// Joins the tokens on its two sides.
    Paste,
    /// Parts that count only if there are further arguments.
    IfVariadic(Vec<Part>),
}

impl Macro {
    pub fn constant(name: Name, place: Place, body: impl IntoIterator<Item = Token>) -> Rc<Macro> {
        Rc::new(Macro {
            name,
            place,
            arity: None,
            is_variadic: false,
            body: body.into_iter().map(Part::Token).collect(),
        })
    }

    pub fn takes(&self, arguments: &[Vec<Token>]) -> bool {
        match self.arity {
            Some(arity) if self.is_variadic => arguments.len() + 1 >= arity,
            Some(0) => arguments.len() == 1 && arguments[0].is_empty(),
            arity => arity == Some(arguments.len()),
        }
    }
}
