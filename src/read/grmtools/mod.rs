//! The reader of grmtools: lrpar's `.y`, and lrlex's `.l`.
//!
//! A quoted text there is a token's name, whatever that token matches. One that is a word becomes a
//! named token, and any other a literal.

mod scanner;

pub use scanner::{is_lrlex, read_scanner};

use super::shared::mask;
use super::shared::statements::{attributes, File, Syntax};
use super::shared::yacc_symbols::{follow_yacc, named, one_line, Symbols};
use super::Loader;
use crate::code;
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};
use crate::syntax::{self, *};
use rustc_hash::FxHashSet;

#[derive(pest_derive::Parser)]
#[grammar = "read/grmtools/grammar.pest"]
struct Parser;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

const SYNTAX: Syntax<Rule> = Syntax {
    statement: Rule::statement,
    describe: |kind| {
        Some(match kind {
            Rule::statement => "a declaration or a rule",
            Rule::name | Rule::literal => "a symbol",
            Rule::code => "an action",
            Rule::colon => "`:`",
            Rule::bar => "`|`",
            Rule::semicolon => "`;`",
            _ => return None,
        })
    },
    advise: |_| Some("a rule is written `Name -> Type : symbols { code } | … ;`"),
    opens_statement: |text| {
        let after = text.trim_start_matches(code::is_word_character);
        text.starts_with('%')
            || after.len() < text.len() && after.trim_start().starts_with([':', '['])
    },
    terminator: ';',
};

/// The declarations whose operand is the rest of their line.
const WITH_TYPES: [&str; 3] = ["%actiontype", "%parse-param", "%parse-generics"];

struct Reader<'a, 'b> {
    file: File<'a, 'b>,
    symbols: Symbols,
    /// A quoted word that is also a rule's name stays a literal.
    rule_names: FxHashSet<&'a str>,
    action_type: Option<Text>,
    /// The first code that needs lrpar.
    needs_lrpar: Option<Span>,
}

/// The token that a quoted text means.
fn token(text: &str, is_rule: bool) -> Terminal {
    if code::is_identifier(text) && !is_rule && text != Terminal::ERROR {
        Terminal::Named(text.to_owned())
    } else {
        Terminal::literal(text)
    }
}

fn masked(loader: &mut Loader, id: FileId) -> (String, super::shared::comments::Comments) {
    let mut separators = 0;
    // A search for a type's end that fails has read all the rest, so it is not made again.
    let mut has_endless_type = false;
    mask::mask(loader, id, Language::Rust, |masker, at| {
        let rest = &masker.text[at..];
        let first = rest.chars().next()?;
        if let Some(keyword) = WITH_TYPES.iter().find(|word| rest.starts_with(**word)) {
            let length = mask::first_line(rest).trim_end().len();
            return (length > keyword.len() + 1)
                .then(|| keyword.len() + masker.bracket(at + keyword.len()..at + length));
        }
        Some(match first {
            '%' if rest.starts_with("%%") => {
                separators += 1;
                if separators == 2 {
                    masker.epilogue(at, 2)
                } else {
                    2
                }
            }
            '{' => masker.code(at, "action"),
            '\'' | '"' => {
                let mut inside = mask::first_line(rest).char_indices().skip(2);
                let length = inside.find(|&(_, c)| c == first).map(|(end, _)| end + 1);
                masker.enclosed(at, "literal", &rest[..1], length)
            }
            '-' if rest.starts_with("->") && !has_endless_type => {
                let colon = code::annotation_colon(rest, Language::Rust);
                has_endless_type = colon.is_none();
                masker.bracket(at..at + colon?)
            }
            _ => return None,
        })
    })
}

pub fn read(loader: &mut Loader, id: FileId) {
    let (masked, comments) = masked(loader, id);
    let is_head = |after: &str| after.trim_start().starts_with([':', '[']);
    let words = code::pieces(&masked, Language::C).filter(|piece| piece.kind == code::Kind::Word);
    let heads = words.filter(|word| is_head(&masked[word.end()..]));
    loader.is_for_lrlex = true;
    follow_yacc(&mut loader.written, Language::Rust);
    loader.written.disambiguation.set_mode("grmtools");
    let first_rule = loader.written.rules.len();
    let mut reader = Reader {
        rule_names: heads.map(|word| word.text).collect(),
        file: File::new(loader, id, &masked, comments),
        symbols: Symbols::default(),
        action_type: None,
        needs_lrpar: None,
    };
    let mut separators = 0;
    while let Some(statement) = reader.file.next_statement::<Parser, _>(&SYNTAX) {
        let pair = statement
            .into_inner()
            .next()
            .expect("a statement holds one thing");
        let comments = reader.file.comments.before(reader.file.span(&pair).start);
        if pair.as_rule() == Rule::rule {
            reader.rule(pair, comments);
            continue;
        }
        reader.file.grammar().comments.extend(comments);
        if pair.as_rule() == Rule::declaration {
            reader.declaration(pair);
            continue;
        }
        separators += 1;
        let code = reader.file.after(&pair);
        if separators == 2 && !code.text.trim().is_empty() {
            reader.file.grammar().footer.push(code);
        }
    }
    let Reader {
        symbols,
        needs_lrpar,
        ..
    } = reader;
    let grammar = &mut loader.written;
    if grammar.start.is_empty() {
        grammar
            .start
            .extend(grammar.rules.get(first_rule).map(|rule| rule.name.clone()));
    }
    symbols.finish(grammar);
    if let Some(place) = needs_lrpar {
        let warning = Diagnostic::warning("no target has lrpar's lexemes, `$lexer` or `$span`");
        loader.warn(
            warning
                .label(place, "the first action that will not compile as it is")
                .about_actions()
                .help("a token's value is its text, and `yard_span` is the range; or pass `--no-actions`"),
        );
    }
}

impl Reader<'_, '_> {
    /// A literal, or a name that stands where only tokens can.
    fn terminal(&mut self, pair: &Pair) -> Mention {
        let text = self
            .file
            .inside(pair, usize::from(pair.as_rule() == Rule::literal));
        let token = token(&text.text, self.rule_names.contains(text.text.as_str()));
        if token.name().is_some() {
            self.symbols.token(&text);
        }
        (token, self.file.span(pair))
    }

    fn declaration(&mut self, pair: Pair) {
        let mut parts = pair.into_inner();
        let keyword = self
            .file
            .text(&parts.next().expect("a declaration opens with its keyword"));
        let parts: Vec<Pair> = parts.collect();
        let symbols = parts
            .iter()
            .filter(|part| matches!(part.as_rule(), Rule::name | Rule::literal));
        let mut kinds = Associativity::ALL.into_iter();
        if let Some(associativity) = kinds.find(|each| each.keyword() == keyword.text) {
            let terminals = symbols.map(|part| self.terminal(part)).collect();
            return self.file.add_level(
                &keyword,
                PrecedenceLevel {
                    associativity,
                    terminals,
                    comments: Vec::new(),
                },
            );
        }
        let operand = parts.first().map(|first| one_line(self.file.text(first)));
        match (keyword.text.as_str(), operand) {
            ("%token", _) => {
                for part in symbols {
                    self.terminal(part);
                }
            }
            ("%start", Some(name)) => self.file.grammar().start = vec![name],
            ("%actiontype", written) => self.action_type = written,
            ("%parse-param", Some(written)) => {
                self.file.grammar().parameters = attributes(&written, Language::Rust);
            }
            ("%parse-generics", _) => {
                let warning =
                    Diagnostic::warning("no target's parser has type parameters").at(keyword.span);
                self.file.loader.warn(
                    warning
                        .about_actions()
                        .help("name the types in the header, or pass `--no-actions`"),
                );
            }
            (
                "%grmtools" | "%avoid_insert" | "%epp" | "%expect" | "%expect-rr"
                | "%expect-unused",
                _,
            ) => {}
            (other, _) => {
                let error = Diagnostic::error(format!("unknown or empty declaration `{other}`"));
                self.file.loader.syntax_error(error.at(keyword.span));
            }
        }
    }

    fn rule(&mut self, pair: Pair, comments: Vec<String>) {
        let mut rule = syntax::Rule {
            comments,
            result_type: self.action_type.clone(),
            ..syntax::Rule::default()
        };
        let mut start = Span::default();
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::name => rule.name = self.file.text(&part),
                Rule::written => {
                    let written = self.file.text(&part);
                    rule.result_type = Some(one_line(Text::new(&written.text[2..], written.span)));
                }
                Rule::alternative => rule.alternatives.push(self.alternative(part, start)),
                _ => start = self.file.span(&part),
            }
        }
        let end = self.file.end_with_comments();
        self.file.comments.attach(&mut rule.alternatives, end);
        self.file.grammar().rules.push(rule);
    }

    /// `start` is the place of the `:` or the `|`.
    fn alternative(&mut self, pair: Pair, start: Span) -> Alternative {
        let mut alternative = Alternative::of([], start);
        for part in pair.into_inner() {
            alternative.span = start.to(self.file.span(&part));
            let expr = match part.as_rule() {
                Rule::name
                    if part.as_str() != Terminal::ERROR
                        || self.rule_names.contains(Terminal::ERROR) =>
                {
                    named(self.file.text(&part))
                }
                Rule::code => {
                    let code = self.action(&self.file.inside(&part, 1), &mut alternative.items);
                    alternative.action = Some(Action::Code(code));
                    continue;
                }
                Rule::precedence => {
                    alternative.precedence =
                        part.into_inner().next().map(|name| self.terminal(&name));
                    continue;
                }
                _ => {
                    let (token, span) = self.terminal(&part);
                    Expr::terminal(token, span)
                }
            };
            alternative.items.push(Item::plain(expr));
        }
        alternative
    }

    /// `$1` becomes the binding `_1`, and `$$` a dollar sign.
    fn action(&mut self, written: &Text, items: &mut [Item]) -> Text {
        let mut text = String::new();
        let mut rest = written.text.as_str();
        while let Some((before, after)) = rest.split_once('$') {
            text += before;
            rest = after.trim_start_matches(|c: char| c.is_ascii_digit());
            let digits = &after[..after.len() - rest.len()];
            let position = digits
                .parse::<usize>()
                .ok()
                .and_then(|number| number.checked_sub(1));
            match position.and_then(|position| items.get_mut(position)) {
                Some(item) => {
                    text += &format!("_{digits}");
                    item.binding = Some(Text::new(format!("_{digits}"), item.expr.span));
                    if item
                        .expr
                        .name()
                        .is_none_or(|name| !self.rule_names.contains(name))
                    {
                        self.needs_lrpar.get_or_insert(written.span);
                    }
                }
                None => {
                    text.push('$');
                    rest = after.strip_prefix('$').unwrap_or_else(|| {
                        self.needs_lrpar.get_or_insert(written.span);
                        after
                    });
                }
            }
        }
        Text::new(text + rest, written.span)
    }
}
