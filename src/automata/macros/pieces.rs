//! Cuts a replacement text into the grammar's tokens, bound items and fresh names.

use crate::automata::lexer::{dictionary, OwnedDfa};
use crate::code::is_word_character;
use crate::diagnostic::{closest, Diagnostic};
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Alternative, Text};
use crate::source::Span;
use yard_runtime::input::words::{Dictionary, Words};
use yard_runtime::input::{Lexeme, TokenInput};
use yard_runtime::lexer::Lexer;
use yard_runtime::macros::fresh::ALPHABETS;
use yard_runtime::macros::Part;
use yard_runtime::tables::END;

#[derive(Clone)]
pub struct Piece {
    pub part: Part,
    /// A token's text, a fresh name's stem, or an item's name.
    pub text: String,
    /// The layout before it.
    pub gap: String,
    pub span: Span,
}

impl Piece {
    pub fn is_spliced(&self) -> bool {
        matches!(self.part, Part::Spliced { .. })
    }
}

pub struct Cutter<'a> {
    pub vocabulary: &'a Vocabulary,
    pub dfa: &'a OwnedDfa,
}

fn all(mut source: impl TokenInput<Payload = ()>) -> Vec<Lexeme<()>> {
    std::iter::from_fn(|| Some(source.next()).filter(|lexeme| lexeme.kind != END)).collect()
}

impl Cutter<'_> {
    /// Where the user's lexer gives some tokens, a text that the grammar's own cannot read is taken
    /// as `--tokens` words.
    fn lexemes(&self, text: &str) -> Vec<Lexeme<()>> {
        let lexemes = all(Lexer::new(self.dfa.borrowed(), text));
        if lexemes.iter().all(|lexeme| lexeme.kind != self.dfa.invalid)
            || !self
                .vocabulary
                .terminals
                .iter()
                .any(|token| token.is_external())
        {
            return lexemes;
        }
        let words = dictionary(self.vocabulary);
        let entries: Vec<_> = words
            .iter()
            .map(|(word, class, kind)| (word.as_str(), *class, *kind))
            .collect();
        all(Words::new(
            &Dictionary::new(&entries, self.dfa.invalid),
            text,
        ))
    }

    /// The stem and the part of a name that stays one token of one kind, whatever its number.
    fn fresh(&self, name: &str) -> Option<(String, Part)> {
        let kind = |text: String| match all(Lexer::new(self.dfa.borrowed(), &text))[..] {
            [Lexeme {
                kind,
                start: 0,
                end,
                ..
            }] if end == text.len() && kind != self.dfa.invalid => Some(kind),
            _ => None,
        };
        [("_", 0), ("", 0), ("-", 0), ("", 1), ("", 2)]
            .into_iter()
            .find_map(|(joint, alphabet)| {
                let stem = format!("{name}{joint}");
                let digits = ALPHABETS[alphabet];
                let first = kind(format!("{stem}{}", &digits[1..4]))?;
                (kind(format!("{stem}{}", &digits[digits.len() - 3..]))? == first).then_some((
                    stem,
                    Part::Fresh {
                        kind: first,
                        alphabet: alphabet as u32,
                    },
                ))
            })
    }

    pub fn cut(&self, written: &Text, alternative: &Alternative) -> Result<Vec<Piece>, Diagnostic> {
        let place = |start: usize, end: usize| {
            Span::new(
                written.span.file,
                written.span.start + start..written.span.start + end,
            )
        };
        let mut pieces = Vec::new();
        let mut at = 0;
        loop {
            // The text up to the next hole, with where each of its bytes is written.
            let mut plain = String::new();
            let mut offsets = Vec::new();
            while let Some(next) = written.text[at..]
                .chars()
                .next()
                .filter(|&c| c != '$' || written.text[at + 1..].starts_with(['$', '`']))
            {
                let (next, width) = if next == '$' {
                    (char::from(written.text.as_bytes()[at + 1]), 2)
                } else {
                    (next, next.len_utf8())
                };
                plain.push(next);
                offsets.extend(std::iter::repeat_n(at, next.len_utf8()));
                at += width;
            }
            offsets.push(at);
            let mut last = 0;
            for Lexeme {
                kind, start, end, ..
            } in self.lexemes(&plain)
            {
                let text = plain[start..end].to_owned();
                let span = place(offsets[start], offsets[end]);
                if kind == self.dfa.invalid {
                    return Err(Diagnostic::error(format!(
                        "no token matches `{}`",
                        text.escape_debug()
                    ))
                    .at(span)
                    .help("a `$name` cannot stand inside a token"));
                }
                pieces.push(Piece {
                    part: Part::Plain { kind },
                    text,
                    gap: plain[last..start].to_owned(),
                    span,
                });
                last = end;
            }
            let Some(hole) = written.text[at..].strip_prefix('$') else {
                return Ok(pieces);
            };
            let rest = hole.strip_prefix('!').unwrap_or(hole);
            let name = &rest[..rest.find(|c| !is_word_character(c)).unwrap_or(rest.len())];
            let end = written.text.len() - rest.len() + name.len();
            let span = place(at, end);
            at = end;
            if name.is_empty() {
                return Err(Diagnostic::error("a name must follow this")
                    .at(span)
                    .help("write `$$` for a dollar sign"));
            }
            let (text, part) = if hole.starts_with('!') {
                self.fresh(name).ok_or_else(|| {
                    Diagnostic::error(format!(
                        "the lexer has no token for names made from `{name}`"
                    ))
                    .at(span)
                })?
            } else {
                let position = position(name, alternative).map_err(|error| error.at(span))?;
                (name.to_owned(), Part::Whole { position })
            };
            pieces.push(Piece {
                part,
                text,
                gap: plain[last..].to_owned(),
                span,
            });
        }
    }
}

fn position(name: &str, alternative: &Alternative) -> Result<u32, Diagnostic> {
    let names = || {
        alternative.items.iter().map(|item| {
            item.binding
                .as_ref()
                .map_or("", |binding| binding.text.as_str())
        })
    };
    names().rposition(|bound| bound == name).map(|at| at as u32).ok_or_else(|| {
        let help = match closest(name, names()) {
            Some(near) => format!("did you mean `${near}`?"),
            None => format!("bind an item or a whole group with `{name}=`, or write `$!{name}` for a fresh name"),
        };
        Diagnostic::error(format!("the macro has no item `{name}`")).help(help)
    })
}
