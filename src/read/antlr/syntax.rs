//! An ANTLR grammar as it is written, with the files that it imports.

use crate::code;
use crate::diagnostic::Diagnostic;
use crate::read::shared::mask;
use crate::read::shared::statements::{File, Syntax};
use crate::read::Loader;
use crate::source::{FileId, Span};
use crate::syntax::{Language, Text};
use indexmap::IndexMap;
use pest::Parser as _;

#[derive(pest_derive::Parser)]
#[grammar = "read/antlr/grammar.pest"]
struct Parser;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

#[derive(Default)]
pub struct Definitions {
    /// Lexer and parser rules. A grammar's own come before, and hide, those that it imports.
    pub rules: IndexMap<String, Definition>,
    /// The names in `tokens { }`.
    pub tokens: Vec<Text>,
    pub ignores_case: bool,
    /// The code of the parser's `@members`.
    pub parser_members: Vec<Text>,
}

#[derive(Default)]
pub struct Definition {
    pub name: Text,
    pub is_fragment: bool,
    pub mode: Option<Text>,
    pub ignores_case: Option<bool>,
    pub comments: Vec<String>,
    pub doc: Vec<String>,
    pub branches: Vec<Branch>,
    /// The code that runs whenever the rule does: `@init`, `@after` and `finally`.
    pub code: Vec<Text>,
}

#[derive(Default)]
pub struct Branch {
    pub elements: Vec<Element>,
    pub commands: Vec<(Text, Option<Text>)>,
    pub label: Option<Text>,
    pub is_right_associative: bool,
    pub comments: Vec<String>,
    pub span: Span,
}

pub struct Element {
    pub label: Option<Text>,
    /// Whether the label is written with `+=`.
    pub collects: bool,
    pub atom: Atom,
    /// `?`, `*` or `+`, perhaps with the `?` that makes it lazy.
    pub suffix: String,
    pub span: Span,
}

pub enum Atom {
    Name(String),
    /// With its quotes and escapes.
    Literal(Text),
    Range(Text, Text),
    /// What is inside the brackets.
    Set(Text),
    Not(Box<Atom>),
    Any,
    Block(Vec<Branch>),
    Action(Text),
    Predicate(Text),
}

impl Definition {
    pub fn is_lexical(&self) -> bool {
        self.name.text.starts_with(char::is_uppercase)
    }
}

const SYNTAX: Syntax<Rule> = Syntax {
    statement: Rule::statement,
    describe,
    advise: |_| None,
    opens_statement,
    terminator: ';',
};

fn describe(kind: Rule) -> Option<&'static str> {
    Some(match kind {
        Rule::statement => "a rule",
        Rule::name => "a name",
        Rule::element | Rule::alternative => "an element",
        Rule::colon => "`:`",
        Rule::semicolon => "`;`",
        Rule::bar => "`|`",
        Rule::close => "`)`",
        _ => return None,
    })
}

fn opens_statement(text: &str) -> bool {
    text.starts_with("fragment")
        || Parser::parse(Rule::name, text)
            .is_ok_and(|name| text[name.as_str().len()..].trim_start().starts_with(':'))
}

/// The length of a lexer's set, in which only a backslash is special.
fn set_length(rest: &str) -> Option<usize> {
    let mut escaped = false;
    let closes = |&(_, c): &(usize, char)| {
        let was_escaped = escaped;
        escaped = c == '\\' && !was_escaped;
        c == ']' && !was_escaped
    };
    rest.char_indices()
        .take_while(|&(_, c)| c != '\n')
        .find(closes)
        .map(|(at, _)| at + 1)
}

fn mask(loader: &mut Loader, id: FileId) -> (String, crate::read::shared::comments::Comments) {
    // Brackets hold a set in a lexer rule and arguments in a parser rule; the first name of a rule
    // says which.
    let mut in_lexer_rule = false;
    let mut in_body = false;
    mask::mask(loader, id, Language::Java, |masker, at| {
        let rest = &masker.text[at..];
        Some(match rest.chars().next()? {
            '\'' => masker.literal(at),
            '{' => masker.code(at, "action"),
            '[' if in_lexer_rule => masker.enclosed(at, "set", "]", set_length(rest)),
            '[' => masker.code(at, "argument"),
            '<' => masker.enclosed(
                at,
                "option",
                ">",
                crate::read::shared::yacc_symbols::tag_length(rest),
            ),
            first if code::is_word_character(first) => {
                let word = rest.split(|c| !code::is_word_character(c)).next()?;
                in_lexer_rule = if in_body || word == "options" {
                    in_lexer_rule
                } else {
                    first.is_uppercase()
                };
                word.len()
            }
            other => {
                in_body =
                    other == ':' && !rest.starts_with("::") && !masker.text[..at].ends_with(':')
                        || in_body && other != ';';
                return None;
            }
        })
    })
}

/// The names and values of `options { … }`.
fn options(code: &Text) -> Vec<(String, Text)> {
    let pieces = code::significant(&code.text, Language::Java);
    let option = |words: &[code::Piece]| match words {
        [name, _, value, ..] => Some((
            name.text.to_owned(),
            crate::read::shared::statements::part_of(
                code,
                value.start..value.start + value.text.len(),
            ),
        )),
        _ => None,
    };
    pieces
        .split(|piece| piece.text == ";")
        .filter_map(option)
        .collect()
}

fn not_carried(file: &mut File, what: &str, span: Span) {
    let warning = Diagnostic::warning(format!("{what} is not carried over")).at(span);
    file.loader.warn(
        warning
            .note("it is code for ANTLR's generated classes")
            .help("write what it does as YARD attributes, predicates or lexer modes"),
    );
}

fn superclass(file: &mut File, name: &Text) {
    let help = match crate::read::shipped::dialect_for(&name.text) {
        Some(dialect) => format!("`{dialect}` says what the class of this name in antlr/grammars-v4 does; pass that checkout with `-I`"),
        None => "say what it does in a dialect, as the shipped `std:antlr/` grammars do".to_owned(),
    };
    let warning = Diagnostic::warning("the superclass is not carried over").at(name.span);
    file.loader.warn(
        warning
            .note("it is code for ANTLR's generated classes")
            .help(help),
    );
}

impl Definitions {
    pub fn read(&mut self, loader: &mut Loader, id: FileId) {
        let (masked, comments) = mask(loader, id);
        let mut file = File::new(loader, id, &masked, comments);
        let mut mode = None;
        let mut needed = Vec::new();
        let mut is_lexer = false;
        while let Some(statement) = file.next_statement::<Parser, _>(&SYNTAX) {
            let pair = statement
                .into_inner()
                .next()
                .expect("a statement holds one thing");
            let names: Vec<Text> = pair
                .clone()
                .into_inner()
                .filter(|part| part.as_rule() == Rule::name)
                .map(|name| file.text(&name))
                .collect();
            if pair.as_rule() == Rule::rule {
                self.rule(&mut file, pair, mode.clone());
                continue;
            }
            let comments = file.comments.before(file.span(&pair).end);
            file.grammar().comments.extend(
                comments
                    .into_iter()
                    .filter(|line| id == 0 && !line.starts_with("$antlr-format")),
            );
            let code = pair
                .clone()
                .into_inner()
                .find(|part| part.as_rule() == Rule::code)
                .map(|code| file.inside(&code, 1));
            match (pair.as_rule(), code) {
                (Rule::header, _) => is_lexer = pair.as_str().starts_with("lexer"),
                (Rule::imports, _) => needed.extend(names.into_iter().skip(1)),
                (Rule::mode, _) => mode = names.into_iter().nth(1),
                (Rule::named_action, Some(code))
                    if file.loader.meanings.of(&code.text).is_none() =>
                {
                    let makes_tokens = ["nextToken", "emit"].iter().any(|method| {
                        let pieces = code::significant(&code.text, Language::Java);
                        pieces
                            .iter()
                            .any(|piece| piece.text.eq_ignore_ascii_case(method))
                    });
                    let is_of_lexer = is_lexer || names[0].text == "lexer";
                    if !is_of_lexer && names.last().is_some_and(|name| name.text == "members") {
                        self.parser_members.push(code);
                    }
                    if makes_tokens && is_of_lexer {
                        let condition = "the lexer's members change no token";
                        (file.grammar().lexing.provided).push(Text::new(condition, names[0].span));
                    }
                    not_carried(&mut file, "this named action", names[0].span)
                }
                (Rule::settings, Some(code)) => {
                    needed.extend(self.settings(&mut file, &names[0], &code, is_lexer))
                }
                _ => {}
            }
        }
        for name in needed {
            let file_name = Text::new(format!("{}.g4", name.text.trim_matches('\'')), name.span);
            let opened = loader.open(&file_name);
            if let Some(id) = opened.and_then(|(path, bytes)| loader.add_file(&path, bytes)) {
                loader.depth += 1;
                self.read(loader, id);
                loader.depth -= 1;
            }
        }
    }

    /// Gives the name of the lexer grammar, if the settings have one.
    fn settings(
        &mut self,
        file: &mut File,
        kind: &Text,
        code: &Text,
        is_lexer: bool,
    ) -> Option<Text> {
        let mut lexer = None;
        match kind.text.as_str() {
            "tokens" => self.tokens.extend(crate::read::shared::statements::split(
                code,
                Language::Java,
                code::Separator::Comma,
            )),
            "channels" => {}
            "options" => {
                for (name, value) in options(code).into_iter() {
                    match name.as_str() {
                        "tokenVocab" => lexer = Some(value),
                        "caseInsensitive" => self.ignores_case |= value.text == "true",
                        "superClass" if file.loader.meanings.of(&value.text).is_none() => {
                            if is_lexer {
                                let condition =
                                    format!("the class {} changes no token", value.text);
                                (file.grammar().lexing.provided)
                                    .push(Text::new(condition, value.span));
                            }
                            superclass(file, &value)
                        }
                        _ => {}
                    }
                }
            }
            other => {
                let error = Diagnostic::error(format!("unknown section `{other}`")).at(kind.span);
                file.loader.syntax_error(
                    error.help("the sections are `options`, `tokens` and `channels`"),
                );
            }
        }
        lexer
    }

    fn rule(&mut self, file: &mut File, pair: Pair, mode: Option<Text>) {
        let (comments, doc) = file.comments.split_before(file.span(&pair).start);
        let mut rule = Definition {
            mode,
            comments,
            doc,
            ..Definition::default()
        };
        for part in pair.clone().into_inner() {
            match part.as_rule() {
                Rule::modifier => rule.is_fragment |= part.as_str() == "fragment",
                Rule::name => rule.name = file.text(&part),
                Rule::brackets => not_carried(
                    file,
                    "this list of arguments, results or locals",
                    file.span(&part),
                ),
                Rule::named_action | Rule::handler => {
                    let is_catch = part.as_str().starts_with("catch");
                    let code = part.clone().into_inner().next_back().filter(|_| !is_catch);
                    let code = code.map(|code| file.inside(&code, 1));
                    let is_explained = |code: &Text| file.loader.meanings.of(&code.text).is_some();
                    if !code.as_ref().is_some_and(is_explained) {
                        rule.code.extend(code);
                        not_carried(file, "this action", file.span(&part))
                    }
                }
                Rule::settings => {
                    let settings = part
                        .into_inner()
                        .next_back()
                        .map_or(Vec::new(), |code| options(&file.inside(&code, 1)));
                    rule.ignores_case = settings
                        .iter()
                        .find(|(name, _)| name == "caseInsensitive")
                        .map(|(_, value)| value.text == "true");
                }
                _ => {}
            }
        }
        rule.branches = branches(file, pair, true);
        if let Some(last) = rule.branches.last_mut() {
            last.comments
                .extend(file.comments.before(file.end_with_comments()));
        }
        match self.rules.get(&rule.name.text).map(|first| first.name.span) {
            Some(first) if first.file == file.id => {
                let error = Diagnostic::error(format!("duplicate rule `{}`", rule.name.text))
                    .at(rule.name.span);
                file.loader.error(
                    error
                        .label(first, "first defined here")
                        .help("join the alternatives with `|`, or rename one rule"),
                );
            }
            Some(_) => {}
            None => {
                self.rules.insert(rule.name.text.clone(), rule);
            }
        }
    }
}

fn branches(file: &mut File, pair: Pair, takes_comments: bool) -> Vec<Branch> {
    let mut opening = file.span(&pair);
    let mut all = Vec::<Branch>::new();
    opening.end = opening.start + 1;
    for part in pair.into_inner() {
        match part.as_rule() {
            Rule::colon | Rule::bar => {
                opening = file.span(&part);
                for last in all.last_mut().filter(|_| takes_comments).into_iter() {
                    last.comments.extend(file.comments.before(opening.start));
                }
            }
            Rule::alternative => all.push(branch(file, part, opening)),
            _ => {}
        }
    }
    all
}

fn branch(file: &mut File, pair: Pair, opening: Span) -> Branch {
    let mut branch = Branch {
        span: opening,
        ..Branch::default()
    };
    let says_right = |file: &File, part: &Pair| {
        part.as_rule() == Rule::angles
            && file
                .text(part)
                .text
                .replace(' ', "")
                .contains("assoc=right")
    };
    for part in pair.into_inner() {
        branch.span = opening.to(file.span(&part));
        branch.is_right_associative |= says_right(file, &part);
        match part.as_rule() {
            Rule::element => branch.elements.push(element(file, part)),
            Rule::name => branch.label = Some(file.text(&part)),
            Rule::commands => branch
                .commands
                .extend(part.into_inner().filter_map(|command| {
                    let mut words = command.into_inner().map(|word| file.text(&word));
                    Some((words.next()?, words.next()))
                })),
            _ => {}
        }
    }
    branch
}

fn element(file: &mut File, pair: Pair) -> Element {
    let mut element = Element {
        label: None,
        collects: false,
        atom: Atom::Any,
        suffix: String::new(),
        span: file.span(&pair),
    };
    for part in pair.into_inner() {
        match part.as_rule() {
            Rule::name => element.label = Some(file.text(&part)),
            Rule::suffix => element.suffix = part.as_str().split_whitespace().collect(),
            Rule::collects => element.collects = true,
            Rule::angles => {}
            _ => element.atom = atom(file, part),
        }
    }
    element
}

fn atom(file: &mut File, pair: Pair) -> Atom {
    let mut parts = pair.clone().into_inner();
    match (pair.as_rule(), parts.next(), parts.next()) {
        (Rule::literal, _, _) => Atom::Literal(file.text(&pair)),
        (Rule::brackets, _, _) => Atom::Set(file.inside(&pair, 1)),
        (Rule::code, _, _) => Atom::Action(file.inside(&pair, 1)),
        (Rule::block, _, _) => Atom::Block(branches(file, pair, false)),
        (Rule::range, Some(low), Some(high)) => Atom::Range(file.text(&low), file.text(&high)),
        (Rule::negated, Some(inner), _) => Atom::Not(atom(file, inner).into()),
        (Rule::predicate, Some(code), _) => Atom::Predicate(file.inside(&code, 1)),
        (Rule::reference, Some(name), _) => Atom::Name(name.as_str().to_owned()),
        _ => Atom::Any,
    }
}
