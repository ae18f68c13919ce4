//! The masking scan of a `.yrd` file, in either spelling. It also follows `#if`.

use super::comments::Comments;
use super::conditionals::Conditionals;
use super::mask::{first_line, on_one_line, Masker};
use crate::code;
use crate::read::{Format, Loader};
use crate::source::{FileId, Span};
use crate::syntax::Language;

struct Scan<'a> {
    conditionals: Conditionals<'a>,
    is_yard: bool,
    /// Inside a declaration of the lexer, where a slash opens a regular expression.
    in_lexer_rule: bool,
}

/// The masked text and the comments of a file.
pub fn mask(loader: &mut Loader, file: FileId) -> (String, Comments) {
    let lines = loader.sources.files[file].text.lines();
    let declared = lines
        .filter_map(|line| line.trim_start().strip_prefix("%language"))
        .find_map(language_in);
    let mut language = declared.unwrap_or(loader.written.language);
    let mut scan = Scan {
        conditionals: Conditionals::new(&loader.settings.defines),
        is_yard: loader.format == Format::Yard,
        in_lexer_rule: false,
    };
    let masked = super::mask::mask(loader, file, language, |masker, at| {
        masker.is_skipping = !scan.conditionals.active();
        let length = scan.step(masker, at);
        language = masker.language;
        length
    });
    for error in scan.conditionals.unclosed() {
        loader.syntax_error(error);
    }
    if loader.declared_language.is_none() {
        loader.written.language = language;
    }
    masked
}

fn language_in(declaration: &str) -> Option<Language> {
    Language::from_keyword(
        declaration
            .trim_start()
            .split(|c| !code::is_word_character(c))
            .next()?,
    )
}

impl Scan<'_> {
    fn step(&mut self, masker: &mut Masker, at: usize) -> Option<usize> {
        let rest = &masker.text[at..];
        let first = rest.chars().next()?;
        Some(match (first, rest.as_bytes().get(1)) {
            ('/', Some(b'/' | b'*')) => return None,
            ('(', Some(b'*')) => {
                masker.comment(at, code::nested_comment(rest, "(*", "*)", |_| None))
            }
            ('#', _) => {
                let (length, error) = self
                    .conditionals
                    .directive(first_line(rest), Span::new(masker.file, at..at));
                masker.errors.extend(error);
                masker.blank(at..at + length);
                length
            }
            ('{', _) => masker.code(
                at,
                if masker.text[..at].ends_with("=>") {
                    "predicate"
                } else {
                    "action"
                },
            ),
            ('[', next) if self.is_yard && next != Some(&b'|') => masker.code(at, "bracket"),
            ('<', Some(b'<')) if !self.is_yard => {
                masker.enclosed(at, "argument", ">>", attribute_length(rest))
            }
            ('"', _) => masker.literal(at),
            ('`', _) if self.is_yard => {
                masker.enclosed(at, "replacement", "`", replacement_length(rest))
            }
            ('\'', _) if !self.is_yard => masker.literal(at),
            ('/', _) if self.in_lexer_rule => {
                masker.enclosed(at, "regular expression", "/", regex_length(rest))
            }
            ('%', _) => {
                self.in_lexer_rule |= [
                    "token", "skip", "more", "fragment", "reject", "finish", "remove", "means",
                ]
                .into_iter()
                .any(|keyword| rest[1..].starts_with(keyword));
                masker.language = rest
                    .strip_prefix("%language")
                    .and_then(language_in)
                    .filter(|_| !masker.is_skipping)
                    .unwrap_or(masker.language);
                1
            }
            _ if code::is_word_character(first) => rest
                .find(|c| !(code::is_word_character(c) || c == '\'' && !self.is_yard))
                .unwrap_or(rest.len()),
            _ => {
                self.in_lexer_rule &= first != ';';
                return None;
            }
        })
    }
}

/// A dollar sign keeps a backquote, or another dollar sign, from counting.
fn replacement_length(rest: &str) -> Option<usize> {
    let mut is_escaped = false;
    let closes = |byte: u8| {
        let closes = byte == b'`' && !is_escaped;
        is_escaped = byte == b'$' && !is_escaped;
        closes
    };
    rest.bytes().skip(1).position(closes).map(|at| at + 2)
}

/// A slash inside a character class does not end the expression.
fn regex_length(rest: &str) -> Option<usize> {
    let mut characters = rest.char_indices().skip(1).take_while(|&(_, c)| c != '\n');
    let mut classes = 0usize;
    while let Some((at, c)) = characters.next() {
        match c {
            '\\' => {
                characters.next();
            }
            '[' => classes += 1,
            ']' if !rest[..at].ends_with('[') && !rest[..at].ends_with("[^")
                || rest[..at].ends_with("\\[") =>
            {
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
    let unclosed = inside
        .matches('<')
        .count()
        .saturating_sub(inside.matches('>').count());
    Some(
        end.start
            + rest[end.start..]
                .bytes()
                .take(2 + unclosed)
                .take_while(|&byte| byte == b'>')
                .count(),
    )
}
