//! A LALRPOP file as it is written, without the parts that `#[cfg]` leaves out.

use crate::code::{self, Language};
use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::read::shared::comments::Comments;
use crate::read::shared::mask;
use crate::read::shared::statements::{too_deep, File, Syntax};
use crate::read::shared::yacc_symbols::one_line;
use crate::read::Loader;
use crate::source::{FileId, Span, Text};

#[derive(pest_derive::Parser)]
#[grammar = "read/lalrpop/grammar.pest"]
struct Parser;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// How a rule, a `match` or an `extern` names a token.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Spelling {
    Bare(String),
    Quoted(String),
    Regex(String),
}

#[derive(Clone)]
pub enum Kind {
    /// A bare one may also be a rule or a macro's parameter.
    Spelled(Spelling),
    Call(String, Vec<Symbol>),
    Group(Vec<Symbol>),
    Repeat(Box<Symbol>, char),
    /// `@L`, or else `@R`.
    Place {
        is_next_start: bool,
    },
    /// `!`
    Recovery,
}

#[derive(Clone)]
pub struct Symbol {
    pub kind: Kind,
    /// Whether it stands in angle brackets.
    pub is_chosen: bool,
    pub pattern: Option<Text>,
    pub span: Span,
}

#[derive(Clone)]
pub struct Condition {
    pub parameter: Text,
    pub comparison: String,
    pub operand: Text,
}

#[derive(Clone, Default)]
pub struct Production {
    pub symbols: Vec<Symbol>,
    pub condition: Option<Condition>,
    /// What follows `=>`.
    pub action: Option<Text>,
    pub level: Option<u32>,
    pub side: Option<Text>,
    pub comments: Vec<String>,
    pub span: Span,
}

#[derive(Clone, Default)]
pub struct Definition {
    pub name: Text,
    pub parameters: Vec<Text>,
    pub result_type: Option<Text>,
    pub is_public: bool,
    pub is_inline: bool,
    pub productions: Vec<Production>,
    pub comments: Vec<String>,
    pub doc: Vec<String>,
}

/// One line of a `match` block.
pub enum Entry {
    Others,
    Token {
        pattern: Spelling,
        name: Spelling,
        span: Span,
    },
    Skip {
        pattern: Spelling,
        span: Span,
    },
}

pub struct Enumeration {
    pub token_type: Text,
    /// Each token with its pattern, such as `Tok::Number(<u32>)`.
    pub conversions: Vec<(Spelling, Text)>,
}

#[derive(Default)]
pub struct Source {
    pub imports: Vec<Text>,
    /// What follows the word `grammar`.
    pub signature: Text,
    /// The statements that only LALRPOP reads.
    pub kept: Vec<Text>,
    /// The blocks of `match`, the strongest first.
    pub blocks: Vec<Vec<Entry>>,
    pub enumeration: Option<Enumeration>,
    pub location_type: Option<Text>,
    pub error_type: Option<Text>,
    pub rules: Vec<Definition>,
}

impl Symbol {
    /// Visits the symbols inside this one from left to right, and then itself.
    pub fn each_mut(&mut self, visit: &mut impl FnMut(&mut Symbol)) {
        match &mut self.kind {
            Kind::Call(_, inner) | Kind::Group(inner) => {
                inner.iter_mut().for_each(|each| each.each_mut(visit))
            }
            Kind::Repeat(inner, _) => inner.each_mut(visit),
            _ => {}
        }
        visit(self);
    }

    pub fn each<'a>(&'a self, visit: &mut impl FnMut(&'a Symbol)) {
        match &self.kind {
            Kind::Call(_, inner) | Kind::Group(inner) => {
                inner.iter().for_each(|each| each.each(visit))
            }
            Kind::Repeat(inner, _) => inner.each(visit),
            _ => {}
        }
        visit(self);
    }

    pub fn name(&self) -> Option<&str> {
        match &self.kind {
            Kind::Spelled(Spelling::Bare(name)) => Some(name),
            _ => None,
        }
    }
}

impl Definition {
    pub fn each_symbol<'a>(&'a self, visit: &mut impl FnMut(&'a Symbol)) {
        for symbol in self
            .productions
            .iter()
            .flat_map(|production| &production.symbols)
        {
            symbol.each(visit);
        }
    }
}

const SYNTAX: Syntax<Rule> = Syntax {
    statement: Rule::statement,
    describe: |kind| {
        Some(match kind {
            Rule::statement => "a rule or a declaration",
            Rule::name => "a name",
            Rule::symbol | Rule::repeated | Rule::alternative => "a symbol",
            Rule::string | Rule::entry => "a literal",
            Rule::type_text => "a type",
            Rule::action => "`=>`",
            Rule::equals => "`=`",
            Rule::chosen => "`>`",
            Rule::semicolon => "`;`",
            Rule::close_brace => "`}`",
            Rule::close_group => "`)`",
            _ => return None,
        })
    },
    advise: |_| Some("a rule is written `Name: Type = { symbols => code, … };`"),
    opens_statement: |text| {
        let line = mask::first_line(text);
        line.starts_with("pub ")
            || line.starts_with(char::is_alphabetic) && line.trim_end().ends_with("= {")
    },
    terminator: ';',
};

/// The length of the code that opens `rest`. It ends before a comma, a semicolon or a closing
/// bracket of the grammar's own.
fn code_length(rest: &str) -> usize {
    let mut depth = 0;
    let mut end = 0;
    for piece in code::pieces(rest, Language::Rust) {
        depth += piece.nesting();
        if depth < 0 || depth == 0 && matches!(piece.text, "," | ";") {
            break;
        }
        if !piece.is_blank() {
            end = piece.end();
        }
    }
    end
}

fn masked(loader: &mut Loader, id: FileId) -> (String, Comments) {
    mask::mask(loader, id, Language::Rust, |masker, at| {
        let rest = &masker.text[at..];
        let piece = code::pieces(rest, Language::Rust).next()?;
        let length = piece.text.len();
        Some(match (piece.kind, piece.text) {
            (code::Kind::Comment, _) if rest.starts_with("/*") => {
                masker.comment(at, code::nested_comment(rest, "/*", "*/", |_| None))
            }
            (code::Kind::Quoted, text) if text.starts_with('"') => {
                masker.enclosed(at, "literal", "\"", code::delimited(rest))
            }
            (code::Kind::Quoted, text) if text.starts_with('r') => {
                masker.delimit(at..at + length, *b"//")
            }
            (_, "=>") => masker.delimit(at..at + 2 + code_length(&rest[2..]), *b"$$"),
            (_, "use") => masker.delimit(at..at + code_length(rest), *b"%%"),
            (_, "#") if rest.starts_with("#![") => {
                let end = code::closing_bracket(&rest[2..], Language::Rust)?;
                masker.delimit(at..at + end + 3, *b"%%")
            }
            (code::Kind::Word | code::Kind::Space, _) => length,
            _ => return None,
        })
    })
}

fn parts<'a>(pair: &Pair<'a>, kind: Rule) -> impl Iterator<Item = Pair<'a>> {
    pair.clone()
        .into_inner()
        .filter(move |part| part.as_rule() == kind)
}

fn part<'a>(pair: &Pair<'a>, kind: Rule) -> Option<Pair<'a>> {
    parts(pair, kind).next()
}

struct Reader<'a, 'b> {
    file: File<'a, 'b>,
    source: Source,
}

pub fn read(loader: &mut Loader, id: FileId) -> Source {
    let (masked, comments) = masked(loader, id);
    let mut reader = Reader {
        file: File::new(loader, id, &masked, comments),
        source: Source::default(),
    };
    while let Some(statement) = reader.file.next_statement::<Parser, _>(&SYNTAX) {
        reader.statement(
            statement
                .into_inner()
                .next()
                .expect("a statement holds one thing"),
        );
    }
    let closing = reader.file.comments.before(usize::MAX);
    reader.file.grammar().closing_comments.extend(closing);
    reader.source
}

/// The text of a string or a raw string, as Rust reads it.
fn string_value(written: &str) -> Option<String> {
    syn::parse_str::<syn::LitStr>(written)
        .ok()
        .map(|literal| literal.value())
}

impl Reader<'_, '_> {
    fn statement(&mut self, pair: Pair) {
        if pair.as_rule() == Rule::rule {
            return self.rule(pair);
        }
        let comments = self.file.comments.before(self.file.span(&pair).start);
        self.file.grammar().comments.extend(comments);
        let text = self.file.text(&pair);
        match pair.as_rule() {
            Rule::import if text.text.starts_with("use") => self.source.imports.push(text),
            Rule::matches => {
                self.source.blocks = parts(&pair, Rule::block)
                    .map(|block| self.entries(&block))
                    .collect();
            }
            kind => {
                self.file.comments.before(text.span.end);
                self.source.kept.push(text);
                match kind {
                    Rule::head => {
                        self.source.signature = self
                            .file
                            .text(&part(&pair, Rule::signature).expect("it may be empty"))
                    }
                    Rule::externs => self.externs(&pair),
                    _ => {}
                }
            }
        }
    }

    fn string(&mut self, pair: &Pair) -> Text {
        let written = self.file.text(pair);
        let value = string_value(&written.text).unwrap_or_else(|| {
            self.file
                .loader
                .error(Diagnostic::error("this is no string of Rust's").at(written.span));
            written.text.clone()
        });
        Text::new(value, written.span)
    }

    fn name(&self, pair: &Pair) -> Text {
        let pair = part(pair, Rule::name).unwrap_or(pair.clone());
        self.file
            .inside(&pair, usize::from(pair.as_str().starts_with('`')))
    }

    fn spelling(&mut self, pair: &Pair) -> Spelling {
        match pair.as_rule() {
            Rule::name => Spelling::Bare(self.name(pair).text),
            Rule::string => Spelling::Quoted(self.string(pair).text),
            _ => Spelling::Regex(self.string(pair).text),
        }
    }

    /// What follows the `=>`.
    fn action(&self, pair: &Pair) -> Text {
        let span = self.file.span(pair);
        self.file.text_at(Span {
            start: span.start + 2,
            ..span
        })
    }

    fn entries(&mut self, block: &Pair) -> Vec<Entry> {
        let mut entries = Vec::new();
        for entry in parts(block, Rule::entry) {
            let first = entry
                .clone()
                .into_inner()
                .next()
                .expect("an entry is not empty");
            if first.as_rule() == Rule::others {
                entries.push(Entry::Others);
                continue;
            }
            let pattern = self.spelling(&first);
            let span = self.file.span(&first);
            let mapping = part(&entry, Rule::action).map(|action| self.action(&action).text);
            let name = match mapping.as_deref().map(str::trim) {
                None => pattern.clone(),
                Some(nothing) if nothing.starts_with('{') => {
                    entries.push(Entry::Skip { pattern, span });
                    continue;
                }
                Some(written) => match string_value(written) {
                    Some(text) if written.starts_with('r') => Spelling::Regex(text),
                    Some(text) => Spelling::Quoted(text),
                    None => Spelling::Bare(written.to_owned()),
                },
            };
            entries.push(Entry::Token {
                pattern,
                name,
                span,
            });
        }
        entries
    }

    fn type_text(&self, pair: &Pair) -> Option<Text> {
        // The masked text has no comments.
        part(pair, Rule::type_text)
            .map(|written| one_line(Text::new(written.as_str(), self.file.span(&written))))
    }

    fn externs(&mut self, pair: &Pair) {
        for associated in parts(pair, Rule::associated) {
            match self.name(&associated).text.as_str() {
                "Location" => self.source.location_type = self.type_text(&associated),
                _ => self.source.error_type = self.type_text(&associated),
            }
        }
        let Some(enumeration) = part(pair, Rule::enumeration) else {
            return;
        };
        let mut conversions = Vec::new();
        for conversion in parts(&enumeration, Rule::conversion) {
            let inner: Vec<Pair> = conversion.clone().into_inner().collect();
            if let ([.., token, pattern], true) = (&inner[..], self.is_included(&conversion)) {
                conversions.push((self.spelling(token), self.action(pattern)));
            }
        }
        self.source.enumeration = Some(Enumeration {
            token_type: self.type_text(&enumeration).unwrap_or_default(),
            conversions,
        });
    }

    /// The attribute with this name, such as `precedence(level = "1")`.
    fn setting<'a>(&self, pair: &Pair<'a>, wanted: &str) -> Option<Pair<'a>> {
        let mut settings =
            parts(pair, Rule::attribute).filter_map(|each| part(&each, Rule::setting));
        settings.find(|setting| self.name(setting).text == wanted)
    }

    /// The string in such an attribute.
    fn setting_value(&mut self, pair: &Pair, wanted: &str) -> Option<Text> {
        let inner = part(&self.setting(pair, wanted)?, Rule::setting)?;
        Some(self.string(&part(&inner, Rule::string)?))
    }

    fn is_included(&mut self, pair: &Pair) -> bool {
        self.setting(pair, "cfg")
            .is_none_or(|condition| self.holds(&condition))
    }

    /// A feature is on if `-D` names it.
    fn holds(&mut self, setting: &Pair) -> bool {
        let mut inner = parts(setting, Rule::setting);
        match (
            self.name(setting).text.as_str(),
            part(setting, Rule::string),
        ) {
            (_, Some(feature)) => {
                let feature = self.string(&feature).text;
                self.file.loader.settings.defines.contains(&feature)
            }
            ("any", _) => inner.any(|each| self.holds(&each)),
            ("not", _) => !inner.all(|each| self.holds(&each)),
            _ => inner.all(|each| self.holds(&each)),
        }
    }

    fn rule(&mut self, pair: Pair) {
        let head = part(&pair, Rule::opens_macro).unwrap_or(pair.clone());
        let name = self.name(&head);
        let (comments, doc) = self.file.comments.split_before(name.span.start);
        let parameters = part(&pair, Rule::parameters)
            .into_iter()
            .flat_map(|list| parts(&list, Rule::name));
        let mut definition = Definition {
            name,
            parameters: parameters.map(|each| self.name(&each)).collect(),
            result_type: self.type_text(&pair),
            is_public: part(&pair, Rule::public).is_some(),
            is_inline: self.setting(&pair, "inline").is_some(),
            productions: Vec::new(),
            comments,
            doc,
        };
        for alternative in parts(&pair, Rule::alternative) {
            let production = self.production(&alternative);
            if self.is_included(&alternative) {
                definition.productions.push(production);
            }
        }
        if self.is_included(&pair) {
            self.source.rules.push(definition);
        }
    }

    fn production(&mut self, pair: &Pair) -> Production {
        let span = self.file.span(pair);
        let level = self.setting_value(pair, "precedence").map(|level| {
            level.text.parse().unwrap_or_else(|_| {
                self.file
                    .loader
                    .error(Diagnostic::error("a level is a number").at(level.span));
                0
            })
        });
        let condition = part(pair, Rule::condition).map(|condition| Condition {
            parameter: self.name(&condition),
            comparison: part(&condition, Rule::comparison)
                .map_or(String::new(), |each| each.as_str().to_owned()),
            operand: part(&condition, Rule::string)
                .map(|each| self.string(&each))
                .unwrap_or_default(),
        });
        Production {
            symbols: self.symbols(pair, 0),
            condition,
            action: part(pair, Rule::action).map(|action| self.action(&action)),
            level,
            side: self.setting_value(pair, "assoc"),
            comments: self.file.comments.before(span.end),
            span,
        }
    }

    fn symbols(&mut self, pair: &Pair, depth: usize) -> Vec<Symbol> {
        parts(pair, Rule::symbol)
            .map(|symbol| self.symbol(&symbol, depth))
            .collect()
    }

    fn symbol(&mut self, pair: &Pair, depth: usize) -> Symbol {
        let repeated = part(pair, Rule::repeated).expect("a symbol has a body");
        let first = repeated
            .clone()
            .into_inner()
            .next()
            .expect("a symbol is not empty");
        let span = self.file.span(&repeated);
        let plain = |kind: Kind, span: Span| Symbol {
            kind,
            is_chosen: false,
            pattern: None,
            span,
        };
        let operators: Vec<Pair> = parts(&repeated, Rule::operator).collect();
        let depth = depth + operators.len() + 1;
        let limits = self.file.loader.settings.limits;
        if depth > limits[Limit::Nesting] {
            self.file.loader.error(too_deep(span, limits));
            return plain(Kind::Group(Vec::new()), span);
        }
        let kind = match first.as_rule() {
            Rule::call => {
                let name = part(&first, Rule::opens_macro).map(|head| self.name(&head).text);
                Kind::Call(name.unwrap_or_default(), self.symbols(&first, depth))
            }
            Rule::group => Kind::Group(self.symbols(&first, depth)),
            Rule::place => Kind::Place {
                is_next_start: first.as_str() == "@L",
            },
            Rule::recovery => Kind::Recovery,
            _ => Kind::Spelled(self.spelling(&first)),
        };
        let mut symbol = plain(kind, self.file.span(&first));
        for operator in operators
            .iter()
            .filter_map(|each| each.as_str().chars().next())
        {
            symbol = plain(Kind::Repeat(Box::new(symbol), operator), span);
        }
        Symbol {
            is_chosen: part(pair, Rule::chosen).is_some(),
            pattern: part(pair, Rule::pattern)
                .map(|pattern| one_line(Text::new(pattern.as_str(), self.file.span(&pattern)))),
            ..symbol
        }
    }
}
