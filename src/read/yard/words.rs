//! A `.yrd` file as statements of words, for the formatter and the editor. Nothing is left out: what
//! lies between two words is white space, comments, and the lines that `#if` passes over.

use super::{Pair, Parser, Rule, SYNTAX};
use crate::diagnostic::Diagnostic;
use crate::read::shared::statements::File;
use crate::read::shared::yrd_mask;
use crate::read::{Format, Loader, Settings};
use crate::syntax::Language;
use std::ops::Range;
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The name of a rule or a token, where a statement defines it.
    Definition,
    /// The same anywhere else, an override included. It may be a macro rule's parameter too.
    Use,
    Parameter,
    Fragment,
    Module,
    /// A binding, a label, a mode, or any other name.
    Other,
    Keyword,
    Literal,
    Regex,
    Number,
    Type,
    Code,
    Punctuation,
}

#[derive(Clone, Debug)]
pub struct Word {
    pub span: Range<usize>,
    pub role: Role,
    /// Whether it is written with no space before it, as the `*` of `item*` is.
    pub is_glued: bool,
}

pub struct Statement {
    pub is_rule: bool,
    pub words: Vec<Word>,
}

pub struct Words {
    /// Those with a syntax error are missing.
    pub statements: Vec<Statement>,
    pub errors: Vec<Diagnostic>,
}

const LONG_MARKS: [&str; 6] = ["->", "=>", "<<", ">>", "[|", "|]"];

/// The words that begin with `%`, as the syntax names them. Some come more than once.
pub fn keywords() -> impl Iterator<Item = &'static str> {
    let is_keyword = |word: &&str| {
        let name = word.strip_prefix('%').unwrap_or("");
        !name.is_empty() && name.chars().all(crate::code::is_word_character)
    };
    include_str!("grammar.pest").split('"').filter(is_keyword)
}

/// `text` has `\n` for line ends. `language` is that of its code, unless it says so itself.
pub fn words(text: &str, language: Language, settings: &Settings) -> Words {
    let mut loader = Loader::new(Path::new(""), Format::Yard, settings, language);
    let id = loader.sources.add(Path::new(""), text.to_owned());
    let (masked, comments) = yrd_mask::mask(&mut loader, id);
    let mut file = File::new(&mut loader, id, &masked, comments);
    let mut statements = Vec::new();
    while let Some(pair) = file.next_statement::<Parser, _>(&SYNTAX) {
        let whole = file.span(&pair).range();
        let mut cutter = Cutter {
            masked: &masked,
            base: whole.start - pair.as_span().start(),
            done: whole.start,
            glues_next: false,
            words: Vec::new(),
        };
        let is_rule = pair
            .clone()
            .into_inner()
            .any(|first| first.as_rule() == Rule::rule);
        cutter.visit(pair, Rule::statement, Role::Use);
        statements.push(Statement {
            is_rule,
            words: cutter.words,
        });
    }
    Words {
        statements,
        errors: loader.diagnostics,
    }
}

struct Cutter<'a> {
    masked: &'a str,
    /// What pest's offsets count from.
    base: usize,
    /// Where the last word ends.
    done: usize,
    glues_next: bool,
    words: Vec<Word>,
}

impl Cutter<'_> {
    fn add(&mut self, span: Range<usize>, role: Role) {
        self.done = span.end;
        self.words.push(Word {
            span,
            role,
            is_glued: std::mem::take(&mut self.glues_next),
        });
    }

    /// Adds the keywords and the marks up to `end`, which pest gives no pairs. They stand in `owner`.
    fn add_marks(&mut self, end: usize, owner: Rule) {
        loop {
            let rest = self.masked[self.done.min(end)..end].trim_start();
            let Some(first) = rest.chars().next() else {
                return;
            };
            let long = LONG_MARKS.iter().find(|mark| rest.starts_with(*mark));
            let (length, role) = match rest.strip_prefix('%') {
                Some(name) => {
                    let after = name.trim_start_matches(crate::code::is_word_character);
                    (rest.len() - after.len(), Role::Keyword)
                }
                None => (
                    long.map_or(first.len_utf8(), |mark| mark.len()),
                    Role::Punctuation,
                ),
            };
            let (before, after) = match (&rest[..length], owner) {
                (",", _)
                | (_, Rule::operator | Rule::lazy | Rule::close_macro | Rule::predicate_end) => {
                    (true, false)
                }
                ("<<", _) | (_, Rule::binding | Rule::collects) | ("(", Rule::guard) => {
                    (true, true)
                }
                (")", Rule::guard) => (true, false),
                (_, Rule::omit | Rule::entry | Rule::predicate) => (false, true),
                _ => (false, false),
            };
            self.glues_next |= before;
            let start = end - rest.len();
            self.add(start..start + length, role);
            self.glues_next = after;
        }
    }

    /// A name in `pair` has the role `of_names`, unless something inside says otherwise.
    fn visit(&mut self, pair: Pair, parent: Rule, of_names: Role) {
        let kind = pair.as_rule();
        let start = self.base + pair.as_span().start();
        let end = start + pair.as_str().trim_end().len();
        self.add_marks(start, parent);
        let role = match kind {
            Rule::name | Rule::reference => of_names,
            Rule::keyword => Role::Keyword,
            Rule::literal | Rule::string | Rule::replacement => Role::Literal,
            Rule::regex => Role::Regex,
            Rule::number | Rule::signed => Role::Number,
            Rule::type_text | Rule::group_type => Role::Type,
            Rule::code | Rule::angles => Role::Code,
            Rule::brackets => {
                self.glues_next = parent != Rule::context;
                Role::Code
            }
            _ => {
                let is_replacing = |part: Pair| part.as_rule() == Rule::replaces;
                let of_names = match kind {
                    Rule::rule | Rule::token if parent == Rule::replacing => Role::Use,
                    Rule::rule if pair.clone().into_inner().any(is_replacing) => Role::Use,
                    Rule::rule | Rule::token => Role::Definition,
                    Rule::parameters => Role::Parameter,
                    Rule::fragment => Role::Fragment,
                    Rule::module => Role::Module,
                    Rule::binding
                    | Rule::label
                    | Rule::build
                    | Rule::language
                    | Rule::conflicts
                    | Rule::names
                    | Rule::closed
                    | Rule::modes
                    | Rule::push
                    | Rule::switch
                    | Rule::within
                    | Rule::with_name => Role::Other,
                    _ => Role::Use,
                };
                for part in pair.into_inner() {
                    self.visit(part, kind, of_names);
                }
                let closes_guard = kind == Rule::close_group && parent == Rule::guard;
                return self.add_marks(end, if closes_guard { parent } else { kind });
            }
        };
        if start < end {
            self.add(start..end, role);
        }
    }
}
