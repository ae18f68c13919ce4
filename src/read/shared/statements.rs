//! Parses a masked file one statement at a time, so that one run finds the syntax errors of every
//! statement.

use super::comments::Comments;
use crate::code::{self, Separator};
use crate::diagnostic::{pasted_character, Diagnostic};
use crate::limits::{self, Limit, Limits};
use crate::read::Loader;
use crate::source::{FileId, Span};
use crate::syntax::{Attribute, PrecedenceLevel, Text};
use pest::error::{ErrorVariant, InputLocation};
use pest::iterators::Pair;
use pest::RuleType;

/// Stands in the masked text where the masking scan has reported an error.
pub const ALREADY_REPORTED: char = '\u{1}';

/// The bytes in which a statement must show that it begins. pest walks all the text that it was
/// given when a parse fails, so trying every line on the rest of the file takes quadratic time.
const LONGEST_HEAD: usize = 500;

pub fn too_deep(span: Span, limits: Limits) -> Diagnostic {
    Diagnostic::error(format!(
        "nesting is deeper than the limit of {}",
        limits[Limit::Nesting]
    ))
    .at(span)
    .past(Limit::Nesting)
    .help("move the inner part into a rule of its own")
}

/// What differs between the formats when a statement does not parse.
pub struct Syntax<R> {
    pub statement: R,
    /// What to call a pest rule after "expected", if anything.
    pub describe: fn(R) -> Option<&'static str>,
    /// The next step for the text at an error.
    pub advise: fn(&str) -> Option<&'static str>,
    /// Whether a statement plainly begins with this text.
    pub opens_statement: fn(&str) -> bool,
    pub terminator: char,
}

impl<R> Syntax<R> {
    fn is_at_statement(&self, rest: &str) -> bool {
        let end = (LONGEST_HEAD..rest.len()).find(|&end| rest.is_char_boundary(end));
        (self.opens_statement)(&rest[..end.unwrap_or(rest.len())])
    }
}

/// A file being read, positioned at one statement.
pub struct File<'a, 'b> {
    pub loader: &'a mut Loader<'b>,
    pub comments: Comments,
    pub id: FileId,
    masked: &'a str,
    /// Where the current statement begins; pest's offsets count from here.
    base: usize,
    next: usize,
    errors: usize,
}

impl<'a, 'b> File<'a, 'b> {
    pub fn new(
        loader: &'a mut Loader<'b>,
        id: FileId,
        masked: &'a str,
        comments: Comments,
    ) -> Self {
        File {
            loader,
            comments,
            id,
            masked,
            base: 0,
            next: 0,
            errors: 0,
        }
    }

    pub fn next_statement<P: pest::Parser<R>, R: RuleType>(
        &mut self,
        syntax: &Syntax<R>,
    ) -> Option<Pair<'a, R>> {
        loop {
            let rest =
                self.masked[self.next..].trim_start_matches(|c: char| c.is_ascii_whitespace());
            if rest.is_empty() || self.errors == limits::SYNTAX_ERRORS {
                return None;
            }
            self.base = self.masked.len() - rest.len();
            match P::parse(syntax.statement, rest) {
                Ok(mut pairs) => {
                    let statement = pairs.next()?;
                    self.next = self.base + statement.as_span().end();
                    return Some(statement);
                }
                Err(error) => self.recover(error, syntax),
            }
        }
    }

    fn recover<R: RuleType>(&mut self, error: pest::error::Error<R>, syntax: &Syntax<R>) {
        let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
        let at = self.base + offset;
        let rest = &self.masked[at..];
        self.errors += 1;
        let name = self.masked[self.base..]
            .split(|c| !code::is_word_character(c))
            .find(|word| !word.is_empty());
        self.loader.written.broken.extend(name.map(str::to_owned));
        let written = &self.loader.sources.files[self.id].text.as_bytes()[at..];
        if !rest.starts_with(ALREADY_REPORTED) || written.starts_with(&[ALREADY_REPORTED as u8]) {
            let mut expected: Vec<&str> = match &error.variant {
                ErrorVariant::ParsingError { positives, .. } => positives
                    .iter()
                    .filter_map(|&rule| (syntax.describe)(rule))
                    .collect(),
                ErrorVariant::CustomError { .. } => Vec::new(),
            };
            expected.sort_unstable_by_key(|text| (text.starts_with('`'), *text));
            expected.dedup();
            let diagnostic = self.unexpected(at, &expected, syntax);
            self.loader.syntax_error(diagnostic);
        }
        let resumes = |&(length, c): &(usize, char)| {
            let here = at + length;
            let begins_line = || {
                self.masked[..here]
                    .trim_end_matches([' ', '\t'])
                    .ends_with('\n')
            };
            let after_terminator = length > 0 && self.masked[..here].ends_with(syntax.terminator);
            here > self.base
                && (after_terminator
                    || !c.is_whitespace()
                        && begins_line()
                        && syntax.is_at_statement(&rest[length..]))
        };
        self.next = rest
            .char_indices()
            .find(resumes)
            .map_or(self.masked.len(), |(length, _)| at + length);
    }

    fn unexpected<R: RuleType>(
        &self,
        at: usize,
        expected: &[&str],
        syntax: &Syntax<R>,
    ) -> Diagnostic {
        let rest = &self.masked[at..];
        let first = rest.chars().next();
        let word = |from: usize| {
            from + rest[from..]
                .find(|c| !code::is_word_character(c))
                .unwrap_or(rest.len() - from)
        };
        let length = first.map_or(0, |c| {
            if c == '%' {
                word(1)
            } else {
                word(0).max(c.len_utf8())
            }
        });
        let found = match first {
            None => "the end of the file".to_owned(),
            Some(c) => pasted_character(c).unwrap_or(format!("`{}`", &rest[..length])),
        };
        let wanted = match expected {
            [] => String::new(),
            [only] => format!("expected {only}, "),
            [most @ .., last] => format!("expected {} or {last}, ", most.join(", ")),
        };
        let terminator = format!("`{}`", syntax.terminator);
        if expected.contains(&terminator.as_str())
            && (first.is_none() || syntax.is_at_statement(rest))
        {
            let end = self.masked[..at].trim_end().len();
            return Diagnostic::error(format!("syntax error: missing {terminator}"))
                .label(Span::new(self.id, end..end), "the statement ends here")
                .help(format!("add {terminator}"));
        }
        let error = Diagnostic::error(format!("syntax error: {wanted}found {found}"))
            .at(Span::new(self.id, at..at + length));
        match first
            .and_then(pasted_character)
            .map(|_| "retype it in plain ASCII")
            .or((syntax.advise)(rest))
        {
            Some(help) => error.help(help),
            None => error,
        }
    }

    pub fn span<R: RuleType>(&self, pair: &Pair<R>) -> Span {
        let start = self.base + pair.as_span().start();
        Span::new(self.id, start..start + pair.as_str().trim_end().len())
    }

    /// The rest of the file after a pair.
    pub fn after<R: RuleType>(&self, pair: &Pair<R>) -> Text {
        self.text_at(Span::new(self.id, self.span(pair).end..self.masked.len()))
    }

    pub fn grammar(&mut self) -> &mut crate::syntax::Grammar {
        &mut self.loader.written
    }

    /// Adds the next tighter level of precedence, which `keyword` declares.
    pub fn add_level(&mut self, keyword: &Text, level: PrecedenceLevel) {
        if level.terminals.is_empty() {
            let error =
                Diagnostic::error(format!("`{}` names no token", keyword.text)).at(keyword.span);
            return self
                .loader
                .syntax_error(error.help("list the tokens of this level, or remove it"));
        }
        self.grammar().disambiguation.precedence.push(level);
    }

    /// The original text of a pair.
    pub fn text<R: RuleType>(&self, pair: &Pair<R>) -> Text {
        self.text_at(self.span(pair))
    }

    pub fn text_at(&self, span: Span) -> Text {
        Text::new(self.loader.sources.text(span), span)
    }

    /// The original text of a pair without `width` delimiting characters on each side.
    pub fn inside<R: RuleType>(&self, pair: &Pair<R>, width: usize) -> Text {
        let span = self.span(pair);
        self.text_at(Span {
            start: span.start + width,
            end: span.end - width,
            ..span
        })
    }

    /// The end of the current statement, or of its line if only comments follow there.
    pub fn end_with_comments(&self) -> usize {
        let end = self.masked[..self.next].trim_end().len();
        let rest = self.masked[end..].trim_start_matches([' ', '\t']);
        if rest.is_empty() || rest.starts_with('\n') {
            self.masked.len() - rest.len()
        } else {
            end
        }
    }

    /// The text of a quoted literal; a malformed one is reported and kept as written.
    pub fn unquoted<R: RuleType>(&mut self, pair: &Pair<R>) -> String {
        let quoted = self.text(pair);
        super::literal::unescape(&quoted).unwrap_or_else(|error| {
            self.loader.error(error);
            quoted.text
        })
    }
}

/// The part of `whole` at `range`, without the space around it.
pub fn part_of(whole: &Text, range: std::ops::Range<usize>) -> Text {
    let text = whole.text[range.clone()].trim_start();
    let start = whole.span.start + range.end - text.len();
    let text = text.trim_end();
    Text::new(text, Span::new(whole.span.file, start..start + text.len()))
}

pub fn split(list: &Text, language: code::Language, separator: code::Separator) -> Vec<Text> {
    code::split(&list.text, language, separator)
        .into_iter()
        .map(|range| part_of(list, range))
        .collect()
}

/// The inherited attributes in a list such as `depth: u32, env: &Env`.
pub fn attributes(list: &Text, language: code::Language) -> Vec<Attribute> {
    let untyped_ml = language.is_ml() && code::annotation_colon(&list.text, language).is_none();
    let attribute = |part: Text| {
        let end = part.text.len();
        let c_name = part.text.trim_end_matches(code::is_word_character).len();
        let (pattern, written) = match code::annotation_colon(&part.text, language) {
            Some(colon) => (0..colon, Some(colon + 1..end)),
            None if language.is_c() && c_name > 0 => (c_name..end, Some(0..c_name)),
            None => (0..end, None),
        };
        Attribute {
            pattern: part_of(&part, pattern),
            declared_type: written.map(|range| part_of(&part, range)),
            threaded: false,
        }
    };
    split(
        list,
        language,
        if untyped_ml {
            Separator::Space
        } else {
            Separator::CommaAmongTypes
        },
    )
    .into_iter()
    .map(attribute)
    .collect()
}
