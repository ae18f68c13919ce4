//! Reads the preprocessor's output with the grammar's own lexer, one stretch with the same
//! condition at a time.

use super::bdd::{Cond, ALWAYS};
use crate::diagnostic::{one_of_several_trees, Diagnostic};
use crate::preprocess::expansion::placeholders::Template;
use crate::preprocess::token::{Gap, Kind, Place, Role, Texts, Token};
use crate::usage::UsageFinder;
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::convert::Infallible;
use std::ops::Range;
use yard_runtime::forest::{forest, ParseForest};
use yard_runtime::input::buffered::NameTexts;
use yard_runtime::input::{Buffered, Lexeme, TokenInput, ANY_GAP};
use yard_runtime::lexer::scanner::Dfa;
use yard_runtime::lexer::Lexer;
use yard_runtime::tables::{Tables, END};

/// One of the grammar's tokens.
pub struct Word {
    pub kind: u32,
    /// In the stream's text.
    pub text: Range<u32>,
    pub place: Place,
    /// The preprocessor's token in which it begins.
    pub origin: u32,
}

pub struct Segment {
    pub cond: Cond,
    pub words: Range<usize>,
}

impl Segment {
    pub fn is_unconditional(&self) -> bool {
        self.cond == ALWAYS
    }
}

#[derive(Default)]
pub struct Stream {
    pub text: String,
    pub words: Vec<Word>,
    pub segments: Vec<Segment>,
    pub origins: Vec<Token>,
    /// For each of `origins` that has placeholders. `text` has a sample in its place.
    pub variable: FxHashMap<u32, VariableText>,
}

/// The text of a token that depends on the values of macros.
pub struct VariableText {
    /// With `${NAME}` for each value.
    pub shown: String,
    /// Where each of the macros has the value of a plain `-D`.
    pub plain: String,
    pub macros: Vec<String>,
}

/// The kinds of the grammar's tokens in a text.
pub fn kinds(dfa: Dfa, text: &str) -> Vec<u32> {
    let mut lexer = Lexer::new(dfa, text);
    let kinds = std::iter::repeat_with(|| lexer.next().kind);
    kinds.take_while(|&kind| kind != END).collect()
}

/// What the grammar's lexer reads for a token.
fn sample<'a>(token: &Token, texts: &'a Texts) -> Cow<'a, str> {
    match token.has_placeholder {
        true => Template::new(texts.of(token)).sample(token.kind).into(),
        false => texts.of(token).into(),
    }
}

/// Whether two tokens that an expansion has brought together would read as something else.
fn would_join(left: &Token, right: &Token, texts: &Texts) -> bool {
    let is_sign = |token: &Token| matches!(token.kind, Kind::Punctuation | Kind::Sigil);
    let is_bracket = |token: &Token| {
        is_sign(token) && token.role != Role::Plain && token.place.end - token.place.start == 1
    };
    let is_as_written = |token: &Token| {
        !token.has_placeholder
            && (token.place.end - token.place.start) as usize == texts.of(token).len()
    };
    let touch = is_as_written(left)
        && is_as_written(right)
        && left.place.end == right.place.start
        && left.place.file == right.place.file
        && left.expansion == right.expansion;
    let may_join =
        is_sign(left) == is_sign(right) || left.kind == Kind::Number || right.kind == Kind::Number;
    !touch && may_join && !is_bracket(left) && !is_bracket(right)
}

impl Stream {
    /// `ends_line` says that the input's last line has a line break.
    pub fn new(tokens: Vec<Token>, texts: &Texts, dfa: Dfa, ends_line: bool) -> Stream {
        let mut stream = Stream::default();
        let mut starts = Vec::new();
        let mut first = 0;
        for stretch in tokens.chunk_by(|a, b| a.cond == b.cond) {
            let base = stream.text.len();
            let before = stream.words.len();
            starts.clear();
            for (at, token) in stretch.iter().enumerate() {
                stream.text += match token.gap {
                    _ if first + at == 0 => "",
                    Gap::Line => "\n",
                    Gap::None if at == 0 || !would_join(&stretch[at - 1], token, texts) => "",
                    _ => " ",
                };
                starts.push(stream.text.len() - base);
                stream.text += &sample(token, texts);
                if token.has_placeholder {
                    let template = Template::new(texts.of(token));
                    let text = VariableText {
                        shown: template.shown(),
                        plain: template.plain(token.kind),
                        macros: template.names().map(str::to_owned).collect(),
                    };
                    stream.variable.insert((first + at) as u32, text);
                }
            }
            if ends_line && first + stretch.len() == tokens.len() {
                stream.text.push('\n');
            }
            let mut lexer = Lexer::new(dfa, &stream.text[base..]);
            let mut at = 0;
            // The place in the file of an offset that lies in the token `at`, or before it.
            let source = |at: usize, offset: usize, otherwise: u32| {
                let place = stretch[at].place;
                let length = texts.of(&stretch[at]).len();
                let is_verbatim = stretch[at].expansion == 0
                    && !stretch[at].has_placeholder
                    && (place.end - place.start) as usize == length
                    && texts.of(&stretch[at]).is_ascii();
                if is_verbatim {
                    place.start + offset.saturating_sub(starts[at]).min(length) as u32
                } else {
                    otherwise
                }
            };
            while let Some(Lexeme {
                kind, start, end, ..
            }) = Some(lexer.next()).filter(|lexeme| lexeme.kind != END)
            {
                at += starts[at + 1..]
                    .iter()
                    .take_while(|&&next| next <= start)
                    .count();
                let last = at
                    + starts[at + 1..]
                        .iter()
                        .take_while(|&&next| next < end)
                        .count();
                let own = stretch[at].place;
                let place =
                    if start == starts[at] && end - start == sample(&stretch[at], texts).len() {
                        own
                    } else {
                        let last = if stretch[last].place.file == own.file
                            && stretch[last].place.start >= own.start
                        {
                            last
                        } else {
                            at
                        };
                        Place {
                            start: source(at, start, own.start),
                            end: source(last, end, stretch[last].place.end),
                            ..own
                        }
                    };
                let text = (base + start) as u32..(base + end) as u32;
                stream.words.push(Word {
                    kind,
                    text,
                    place,
                    origin: (first + at) as u32,
                });
            }
            first += stretch.len();
            let words = before..stream.words.len();
            if !words.is_empty() {
                stream.segments.push(Segment {
                    cond: stretch[0].cond,
                    words,
                });
            }
        }
        Stream {
            origins: tokens,
            ..stream
        }
    }

    pub fn text_of(&self, word: &Word) -> &str {
        &self.text[word.text.start as usize..word.text.end as usize]
    }

    /// What a word is shown as, if its text depends on the values of macros.
    pub fn variable_text(&self, word: &Word) -> Option<&VariableText> {
        self.variable.get(&word.origin)
    }

    pub fn shown_text(&self, word: &Word) -> &str {
        self.variable_text(word)
            .map_or(self.text_of(word), |text| &text.shown)
    }

    /// The words of a stream that has no conditions, with their places in its text.
    pub fn source<'a>(&'a self, tables: &'a Tables) -> Buffered<()> {
        self.source_of(tables, 0..self.words.len())
    }

    /// The warning for the words at these positions, if they have several derivations.
    pub fn ambiguity(
        &self,
        tables: &Tables,
        positions: impl Iterator<Item = usize> + Clone,
    ) -> Option<Diagnostic> {
        let source = || self.source_of(tables, positions.clone());
        if tables.splits.is_empty()
            || UsageFinder::default()
                .productions(tables, source())
                .is_some()
        {
            return None;
        }
        let all = forest(
            ParseForest::new::<_, Infallible>(tables, source(), 0).ok()?,
            None,
        );
        let shortest = all
            .ambiguities()
            .into_iter()
            .min_by_key(|place| place.span.len())?;
        let is_inside = |word: &&Word| word.text.start as usize >= shortest.span.start;
        let word = self.words.iter().find(is_inside).or(self.words.last());
        let place = word.map(|word| word.place.span()).unwrap_or_default();
        Some(one_of_several_trees(shortest.rule, place))
    }

    /// The same as [`Stream::source`], for the words at these positions.
    pub fn source_of<'a>(
        &'a self,
        tables: &'a Tables,
        positions: impl Iterator<Item = usize>,
    ) -> Buffered<()> {
        let lexeme = |word: &Word| Lexeme {
            kind: word.kind,
            gap: ANY_GAP,
            start: word.text.start as usize,
            end: word.text.end as usize,
            payload: (),
        };
        let tokens: Vec<_> = positions.map(|at| lexeme(&self.words[at])).collect();
        let mut names = NameTexts::default();
        for name in tokens.iter().filter(|token| tables.is_name(token.kind)) {
            names.push(name.start, &self.text[name.start..name.end]);
        }
        Buffered::new(tokens, None).with_names(names.into())
    }
}
