//! What a front end tells the core about its language.

pub mod c;
pub mod erlang;

use crate::diagnostic::Diagnostic;
use crate::preprocess::conditions;
use crate::preprocess::expansion::builtins::Builtin;
use crate::preprocess::languages::c::Dialect;
use crate::preprocess::token::{Name, Place, Texts, Token};
use crate::source::FileId;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub trait FrontEnd: Sync {
    fn options(&self) -> &'static LanguageOptions;

    fn tokens(
        &self,
        text: &str,
        file: FileId,
        texts: &mut Texts,
        dialect: &Dialect,
    ) -> Result<Vec<Token>, Diagnostic>;

    /// Cuts a file into directives and the text between them.
    fn statements(&self, tokens: &[Token], texts: &mut Texts, dialect: &Dialect) -> Vec<Statement>;

    /// The directive that `-D name=value` stands for, and so does `-D name`.
    fn definition(&self, name: &str, value: Option<&str>) -> String;

    /// The name under which a word is known as a macro.
    fn macro_name(&self, word: &Token, texts: &mut Texts) -> Name {
        texts.canonical(word.name)
    }

    fn stringified(&self, tokens: &[Token], texts: &Texts) -> String;

    /// Where to look for the file that the tokens of an include name, in order.
    fn candidates(
        &self,
        tokens: &[Token],
        texts: &Texts,
        search: &Search,
    ) -> Option<Vec<Candidate>>;
}

pub struct Candidate {
    pub folder: PathBuf,
    /// The path within the folder.
    pub name: String,
    /// The position in [`Search::folders`] from which `#include_next` looks in this file.
    pub next_folder: Option<usize>,
}

impl Candidate {
    pub fn new(folder: PathBuf, name: &str) -> Candidate {
        Candidate {
            folder,
            name: name.to_owned(),
            next_folder: None,
        }
    }
}

pub struct Search<'a> {
    pub kind: Include,
    /// The files being read, from the main one to that with the directive.
    pub open: &'a [&'a Path],
    pub folders: &'a [PathBuf],
    /// How many of the first folders serve only names in quotes.
    pub for_quotes: usize,
    /// [`Candidate::next_folder`] of the file with the directive.
    pub next_folder: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Include {
    Plain,
    /// `#include_next` or `-include_lib`.
    Special,
    /// `#import`, which reads a file only if nothing has read it, and then never again.
    Once,
}

pub struct LanguageOptions {
    /// Directives that are read before the file.
    pub predefined: &'static str,
    pub builtins: &'static [(&'static str, Builtin)],
    /// The operators of tests that there are where no compiler is named.
    pub operators: &'static [&'static str],
    /// The macro that holds the number of the language's release, which yard cannot know.
    pub release: Option<(&'static str, conditions::Range)>,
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
    Pragma(Pragma),
    /// Gives the next line another number, and perhaps the file another name.
    Line(Range<usize>),
    /// Erlang's `-file`, which does so for its own line.
    File(Range<usize>),
    Include(Include, Range<usize>),
    Embed(Range<usize>),
    /// `#assert` with `true`, and `#unassert` with `false`.
    Assert(bool, Range<usize>),
    Error(String),
    /// An error only where it is reached.
    Malformed(String),
}

pub enum Pragma {
    /// Saves the macro's definition, and brings it back.
    Push(Name),
    Pop(Name),
    /// The file is to be read only once.
    Once,
    /// These names may not be used from here on.
    Poison(Vec<Name>),
    Error(String),
    /// Changes the compiler's options, and with them its predefined macros. This is its text.
    Options(String),
    EndOptions,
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
    /// A part as a string, and the operator that makes it one.
    Stringified(Box<Part>, Token),
    /// Joins the tokens on its two sides.
    Paste,
    /// Parts that count only if there are further arguments, and the `__VA_OPT__` before them.
    IfVariadic(Vec<Part>, Token),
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
}
