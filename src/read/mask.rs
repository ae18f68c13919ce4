//! The scan that precedes pest on a `.yrd` file.
//!
//! Where code ends depends on its language, which a pest grammar cannot be told. So this scan blanks out the inside
//! of code, literals and regular expressions, and all of comments and skipped `#if` branches. Offsets do not change:
//! pest parses the masked text, and readers take the words from the original.

use super::comments::Comments;
use super::conditionals::Conditionals;
use super::{Format, Loader};
use crate::diagnostic::Diagnostic;
use crate::grammar::{code, Language};
use crate::limits;
use crate::source::{FileId, Span};
use std::ops::Range;

struct Masker<'a> {
    text: &'a str,
    file: FileId,
    masked: Vec<u8>,
    comments: Comments,
    errors: Vec<Diagnostic>,
    language: Language,
    conditionals: Conditionals<'a>,
    is_yard: bool,
    /// Inside `%token`, `%skip`, `%more` or `%fragment`, where a slash opens a regular expression.
    in_lexer_rule: bool,
    brackets: usize,
    angles: usize,
}

/// The masked text and the comments of a file.
pub fn mask(loader: &mut Loader, file: FileId) -> (String, Comments) {
    let text = &loader.sources.files[file].text;
    let declared = text.lines().filter_map(|line| line.trim_start().strip_prefix("%language")).find_map(language_in);
    let mut masker = Masker {
        text,
        file,
        masked: text.as_bytes().to_vec(),
        comments: Comments::default(),
        errors: Vec::new(),
        language: declared.unwrap_or(loader.draft.grammar.language),
        conditionals: Conditionals::new(loader.defines),
        is_yard: loader.format == Format::Yard,
        in_lexer_rule: false,
        brackets: 0,
        angles: 0,
    };
    let mut at = 0;
    while at < text.len() && masker.errors.len() < limits::SYNTAX_ERRORS {
        let was_active = masker.conditionals.active();
        let length = masker.step(at);
        if !was_active {
            masker.blank(at..at + length);
        }
        at += length;
    }
    masker.blank(at..text.len());
    let Masker { masked, comments, mut errors, conditionals, language, .. } = masker;
    errors.extend(conditionals.unclosed());
    errors.into_iter().for_each(|error| loader.syntax_error(error));
    if loader.declared_language.is_none() {
        loader.draft.grammar.language = language;
    }
    (String::from_utf8(masked).expect("only whole characters are blanked"), comments)
}

fn language_in(declaration: &str) -> Option<Language> {
    Language::from_keyword(declaration.trim_start().split(|c| !code::is_word_character(c)).next()?)
}

fn first_line(text: &str) -> &str {
    &text[..text.find('\n').unwrap_or(text.len())]
}

impl Masker<'_> {
    fn blank(&mut self, range: Range<usize>) {
        self.masked[range].iter_mut().filter(|byte| **byte != b'\n').for_each(|byte| *byte = b' ');
    }

    /// Masks what begins at `at`, and gives its length.
    fn step(&mut self, at: usize) -> usize {
        let rest = &self.text[at..];
        let first = rest.chars().next().expect("the caller stops at the end");
        match (first, rest.as_bytes().get(1)) {
            ('/', Some(b'/')) => self.comment(at, Some(first_line(rest).len())),
            ('/', Some(b'*')) => self.comment(at, rest[2..].find("*/").map(|length| length + 4)),
            ('(', Some(b'*')) => self.comment(at, code::nested_comment(rest, "(*", "*)", |_| None)),
            ('#', _) => {
                let (length, error) = self.conditionals.directive(first_line(rest), Span::new(self.file, at..at));
                self.errors.extend(error);
                self.blank(at..at + length);
                length
            }
            ('{', _) => {
                let what = if self.text[..at].ends_with("=>") { "predicate" } else { "action" };
                self.enclosed(at, what, "}", code::closing_bracket(rest, self.language).map(|end| end + 1))
            }
            ('[', next) if self.is_yard && next != Some(&b'|') => {
                self.enclosed(at, "bracket", "]", code::closing_bracket(rest, self.language).map(|end| end + 1))
            }
            ('<', Some(b'<')) if !self.is_yard => self.enclosed(at, "argument", ">>", attribute_length(rest)),
            ('"', _) => self.enclosed(at, "literal", "\"", on_one_line(rest)),
            ('\'', _) if !self.is_yard => self.enclosed(at, "literal", "'", on_one_line(rest)),
            ('/', _) if self.in_lexer_rule => self.enclosed(at, "regular expression", "/", regex_length(rest)),
            ('-' | '=', Some(b'>')) => 2,
            ('%', _) => {
                let is = |keyword: &str| rest[1..].starts_with(keyword);
                self.in_lexer_rule |= ["token", "skip", "more", "fragment"].into_iter().any(is);
                if let Some(language) =
                    rest.strip_prefix("%language").and_then(language_in).filter(|_| self.conditionals.active())
                {
                    self.language = language;
                }
                1
            }
            _ if code::is_word_character(first) => {
                rest.find(|c| !(code::is_word_character(c) || c == '\'' && !self.is_yard)).unwrap_or(rest.len())
            }
            _ => self.punctuation(at, first),
        }
    }

    /// Counts nesting, because pest and the passes recurse over it.
    fn punctuation(&mut self, at: usize, symbol: char) -> usize {
        match symbol {
            _ if !self.conditionals.active() => {}
            '(' | '[' => self.brackets += 1,
            ')' | ']' => self.brackets = self.brackets.saturating_sub(1),
            '<' => self.angles += 1,
            '>' => self.angles = self.angles.saturating_sub(1),
            ';' => self.in_lexer_rule = false,
            _ => {}
        }
        if self.brackets + self.angles / 2 <= limits::NESTING {
            return symbol.len_utf8();
        }
        self.errors.push(super::file::too_deep(Span::new(self.file, at..at + 1)));
        self.blank(0..self.text.len());
        self.text.len() - at
    }

    fn comment(&mut self, at: usize, length: Option<usize>) -> usize {
        if length.is_none() {
            let error = Diagnostic::error("unclosed comment").label(Span::new(self.file, at..at + 2), "opened here");
            self.errors.push(error.help("close it; `(* … *)` comments nest, so each `(*` needs its `*)`"));
        }
        let end = length.map_or(self.text.len(), |length| at + length);
        if length.is_some() && self.conditionals.active() {
            self.comments.add(self.text, at..end);
        }
        self.blank(at..end);
        end - at
    }

    /// Blanks the inside of a delimited text. An unclosed one is blanked to the likely end of its rule.
    fn enclosed(&mut self, at: usize, what: &str, closer: &str, length: Option<usize>) -> usize {
        if let Some(length) = length {
            self.blank(at + closer.len()..at + length - closer.len());
            return length;
        }
        if !self.conditionals.active() {
            return 1;
        }
        let mut error = Diagnostic::error(format!("unclosed {what}"))
            .label(Span::new(self.file, at..at + closer.len()), "opened here")
            .help(format!("add the closing `{closer}`"));
        if closer == "}" {
            let language = self.language.title();
            error = error.note(format!(
                "the code is read as {language}, with its strings and comments; `%language` says which it is"
            ));
        }
        self.errors.push(error);
        let length = rest_of_rule(&self.text[at..]);
        self.blank(at..at + length);
        self.masked[at] = super::file::ALREADY_REPORTED as u8;
        self.in_lexer_rule = false;
        length
    }
}

fn on_one_line(rest: &str) -> Option<usize> {
    code::delimited(rest).filter(|&length| !rest[..length].contains('\n'))
}

/// Up to the next line that begins in the first column with a name or a declaration.
fn rest_of_rule(rest: &str) -> usize {
    let opens_statement = |line: &str| line.starts_with(|c: char| c.is_alphabetic() || "%+".contains(c));
    rest.match_indices('\n').map(|(at, _)| at).find(|&at| opens_statement(&rest[at + 1..])).unwrap_or(rest.len())
}

/// A slash inside a character class does not end the expression.
fn regex_length(rest: &str) -> Option<usize> {
    let mut characters = rest.char_indices().skip(1).take_while(|&(_, c)| c != '\n');
    let mut classes = 0usize;
    while let Some((at, c)) = characters.next() {
        match c {
            '\\' => drop(characters.next()),
            '[' => classes += 1,
            ']' if !rest[..at].ends_with('[') && !rest[..at].ends_with("[^") || rest[..at].ends_with("\\[") => {
                classes = classes.saturating_sub(1);
            }
            '/' if classes == 0 => return Some(at + 1),
            _ => {}
        }
    }
    on_one_line(rest)
}

/// The length of YaccConstructor's `<<…>>`, which may end in a generic type.
fn attribute_length(rest: &str) -> Option<usize> {
    let mut depth = 0;
    let end = code::pieces(rest, Language::FSharp).find(|piece| {
        depth += piece.nesting();
        depth == 0 && rest[piece.start..].starts_with(">>")
    })?;
    let inside = &rest[2..end.start];
    let unclosed = inside.matches('<').count().saturating_sub(inside.matches('>').count());
    Some(end.start + rest[end.start..].bytes().take(2 + unclosed).take_while(|&byte| byte == b'>').count())
}
