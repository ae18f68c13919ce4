//! `yard expand --preprocess`: expands the syntax macros in a file that keeps its directives.
//!
//! A few configurations cover the whole file. For each in turn, the preprocessor's output is
//! rewritten, and each use is then spelled with the file's own text for the tokens that it copies:
//! ```text
//! unless (p == NULL) stop();     ─ preprocess, rewrite ─▶   if (!(p == ((void *)0))) stop();
//! if (!(p == NULL)) stop();      ◀────────── spell ──────┘
//! ```
//!
//! Invariant: in each of those configurations, the result has the tokens that the file expands to,
//! but for further brackets. Otherwise there is no result.

use crate::automata::macros::Compiled;
use crate::diagnostic::Diagnostic;
use crate::expand::rewrite::{rewrite, Expanded};
use crate::expand::writer::{Rewritten, Use};
use crate::preprocess::single::{Single, TokenSource};
use crate::source::{Sources, Span};
use crate::{Error, Parser, Preprocessor};
use std::ops::Range;
use std::path::Path;
use yard_runtime::engine::Engine;
use yard_runtime::input::TokenInput;
use yard_runtime::lexer::Lexer;
use yard_runtime::tables::END;

pub struct Expander<'a> {
    pub parser: &'a Parser,
    pub compiled: &'a Compiled,
    pub preprocessor: &'a Preprocessor,
    pub path: &'a Path,
}

/// One configuration of a text.
struct Reading<'a> {
    text: &'a str,
    sources: Vec<TokenSource>,
    rewritten: Rewritten,
}

struct Edit {
    span: Range<usize>,
    text: String,
}

fn has_directive(gap: &str) -> bool {
    gap.lines()
        .skip(1)
        .any(|line| line.trim_start().starts_with('#'))
}

impl Expander<'_> {
    /// `configurations` cover the text.
    pub fn expand(&self, original: &str, configurations: &[Vec<String>]) -> Result<String, Error> {
        let mut text = original.to_owned();
        for definitions in configurations {
            let Some(reading) = self.read(&text, definitions) else {
                break;
            };
            let uses = reading.rewritten.uses.iter();
            let mut edits: Vec<Edit> = uses.filter_map(|each| reading.edit(each)).collect();
            edits.sort_by_key(|edit| edit.span.start);
            let mut edited = String::new();
            let mut done = 0;
            // A macro that repeats its argument repeats the uses in it.
            for edit in edits {
                if edit.span.start >= done {
                    edited += &text[done..edit.span.start];
                    edited += &edit.text;
                    done = edit.span.end;
                }
            }
            text = edited + &text[done..];
        }
        for definitions in configurations {
            self.check(original, &text, definitions)?;
        }
        Ok(text)
    }

    fn read<'t>(&self, text: &'t str, definitions: &[String]) -> Option<Reading<'t>> {
        let Single {
            text: plain,
            sources,
        } = self
            .preprocessor
            .single(self.parser, self.path, text, definitions)?;
        let follows_directive = |pair: &[TokenSource]| {
            let gap = pair[0].whole.as_ref()?.end..pair[1].whole.as_ref()?.start;
            text.get(gap).map(has_directive)
        };
        let later = sources
            .windows(2)
            .map(|pair| follows_directive(pair) == Some(true));
        let is_unsure = Vec::from_iter(std::iter::once(false).chain(later));
        let Parser { tables, dfa, .. } = self.parser;
        let tables = tables.borrowed();
        let parsed = Engine::new(&tables, 0).forest::<_, ()>(Lexer::new(dfa.borrowed(), &plain));
        let parsed = parsed.ok()?;
        let avoided = [&plain, text].join("\n");
        let rewritten = self
            .compiled
            .expand(&parsed, &avoided, |expansion, forest| {
                let expanded = Expanded {
                    input: &plain,
                    tokens: &parsed.tokens,
                    expansion,
                    forest,
                };
                Ok(rewrite(self.compiled, dfa, &expanded, &is_unsure))
            });
        let rewritten = rewritten.ok()?.ok()?;
        (rewritten.read.len() == sources.len()).then_some(Reading {
            text,
            sources,
            rewritten,
        })
    }

    /// The kinds of the tokens of an expansion.
    fn kinds(&self, reading: &Reading) -> Vec<u32> {
        let mut lexer = Lexer::new(self.parser.dfa.borrowed(), &reading.rewritten.text);
        let kinds = std::iter::repeat_with(|| lexer.next().kind);
        kinds.take_while(|&kind| kind != END).collect()
    }

    fn check(&self, original: &str, result: &str, definitions: &[String]) -> Result<(), Error> {
        let refuse = |reading: Option<&Reading>, token: usize| {
            let mut sources = Sources::default();
            let file = sources.add(self.path, original.to_owned());
            let place = reading.and_then(|reading| reading.use_near(token));
            let mut error = Diagnostic::error(
                "a syntax macro's expansion cannot be written in its place",
            )
            .at(Span::new(file, place.unwrap_or(0..0)))
            .help("keep the use out of `#define`, and each `#if` wholly inside one of its items");
            if !definitions.is_empty() {
                error = error.note(format!("this shows with -D{}", definitions.join(" -D")));
            }
            Error {
                sources: sources.into(),
                diagnostics: vec![error],
            }
        };
        let before = self
            .read(original, definitions)
            .ok_or_else(|| refuse(None, 0))?;
        let after = self
            .read(result, definitions)
            .ok_or_else(|| refuse(Some(&before), 0))?;
        let wanted = self.kinds(&before);
        let mut matched = 0;
        for kind in self.kinds(&after) {
            if wanted.get(matched) == Some(&kind) {
                matched += 1;
            } else if !self.compiled.macros.is_bracket(kind) {
                return Err(refuse(Some(&before), matched));
            }
        }
        let is_own = |each: &&Use| after.sources[each.read.start].whole.is_some();
        match after.rewritten.uses.iter().find(is_own) {
            Some(left) => Err(refuse(Some(&before), left.written.start)),
            None if matched < wanted.len() => Err(refuse(Some(&before), matched)),
            None => Ok(()),
        }
    }
}

impl Reading<'_> {
    /// Where the first use in the main file begins whose expansion reaches this token.
    fn use_near(&self, token: usize) -> Option<Range<usize>> {
        let uses = &self.rewritten.uses;
        let later = uses.iter().filter(|each| each.written.end >= token);
        let mut candidates = later.chain(uses.iter().rev());
        candidates.find_map(|each| self.sources[each.read.start].whole.clone())
    }

    /// For each token of a use, the text that it stands in. The tokens of one macro call share that.
    fn spans(&self, read: Range<usize>) -> Option<Vec<Range<usize>>> {
        let sources = &self.sources[read];
        let (first, last) = (sources.first()?, sources.last()?);
        if first.whole != last.whole {
            // A use that begins in the body of a macro is left, and then refused.
            first.own.as_ref()?;
            return sources.iter().map(|source| source.whole.clone()).collect();
        }
        // The use lies in an argument. What an inner call brought lies between its neighbours.
        let mut spans = Vec::new();
        for (at, source) in sources.iter().enumerate() {
            spans.push(source.own.clone().or_else(|| {
                let before = sources[..at]
                    .iter()
                    .rev()
                    .find_map(|each| each.own.as_ref())?;
                let after = sources[at..].iter().find_map(|each| each.own.as_ref())?;
                let between = self.text.get(before.end..after.start)?;
                let start = after.start - between.trim_start().len();
                Some(start..start + between.trim().len())
            })?);
        }
        Some(spans)
    }

    /// `None` where the use has no text of its own in the main file.
    fn edit(&self, each: &Use) -> Option<Edit> {
        let spans = self.spans(each.read.clone())?;
        let span = |token: usize| spans.get(token.checked_sub(each.read.start)?).cloned();
        let gap_before = |token: usize| {
            self.text
                .get(span(token.checked_sub(1)?)?.end..span(token)?.start)
        };
        let written = &self.rewritten.tokens[each.written.clone()];
        let is_copied = |token: usize| {
            let mut all = written.iter();
            all.any(|each| each.gap_of == Some(token))
        };
        let comment_before = |token: usize| gap_before(token).filter(|gap| !has_directive(gap));
        let mut text: String = self.rewritten.lost_comments(each, comment_before).collect();
        for (at, token) in written.iter().enumerate() {
            let before = at.checked_sub(1).map(|before| &written[before]);
            let copied = token.copy_of.and_then(span);
            let continues = before
                .and_then(|before| before.copy_of)
                .is_some_and(|before| token.copy_of == Some(before + 1) && span(before) == copied);
            if continues {
                continue;
            }
            // A directive at the edge of an item goes with that item.
            let edge = |token: usize| {
                gap_before(token).filter(|gap| has_directive(gap) && !is_copied(token))
            };
            let own_gap = before.map_or("", |before| {
                &self.rewritten.text[before.span.end..token.span.start]
            });
            let gap = token
                .copy_of
                .and_then(edge)
                .or(token.gap_of.and_then(gap_before));
            text += gap.filter(|gap| !gap.is_empty()).unwrap_or(own_gap);
            let Some((copied, number)) = copied.zip(token.copy_of) else {
                text += &self.rewritten.text[token.span.clone()];
                continue;
            };
            text += &self.text[copied.clone()];
            let next = (number..).find(|&later| span(later).as_ref() != Some(&copied))?;
            if written.iter().all(|each| each.copy_of != Some(next)) {
                text += edge(next).unwrap_or_default();
            }
        }
        let span = spans.first()?.start..spans.last()?.end;
        let directives = |text: &str| -> Vec<String> {
            let lines = text
                .lines()
                .map(str::trim)
                .filter(|line| line.starts_with('#'));
            lines.map(str::to_owned).collect()
        };
        let kept = directives(&text);
        let keeps_all = directives(self.text.get(span.clone())?)
            .iter()
            .all(|line| kept.contains(line));
        keeps_all.then_some(Edit { span, text })
    }
}
