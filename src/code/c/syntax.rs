//! Enough of C to follow the actions of a scanner or a parser. What is not understood becomes [`Expr::Unknown`].

use crate::code::{self, Kind, Language};
use rustc_hash::{FxHashMap, FxHashSet};

/// Statements and expressions may nest this deep.
const DEEPEST: usize = 48;
/// The most words that macros may make of one piece of code.
const MOST_WORDS: usize = 50_000;

#[derive(Debug)]
pub enum Expr {
    Number(i64),
    Name(String),
    Call(String, Vec<Expr>),
    Index(Box<[Expr; 2]>),
    Not(Box<Expr>),
    /// Also `=` and `,`.
    Binary(String, Box<[Expr; 2]>),
    Choice(Box<[Expr; 3]>),
    /// It evaluates these, and has some value.
    Unknown(Vec<Expr>),
}

#[derive(Debug)]
pub enum Statement {
    Expr(Expr),
    Block(Vec<Statement>),
    If(Expr, Box<[Statement; 2]>),
    Switch(Expr, Vec<Statement>),
    /// `None` is `default`.
    Case(Option<Expr>),
    Loop {
        test: Expr,
        body: Box<Statement>,
        step: Expr,
        tests_first: bool,
    },
    Return(Expr),
    Break,
    Continue,
    Goto,
    /// Code that nests too deeply, or that macros make too long, to be read.
    TooLarge,
}

pub struct Function {
    pub parameters: Vec<String>,
    pub body: Statement,
}

struct Macro {
    parameters: Option<Vec<String>>,
    body: Vec<String>,
}

/// The macros and the functions that the file of a scanner or a parser defines.
#[derive(Default)]
pub struct Library {
    macros: FxHashMap<String, Macro>,
    pub functions: FxHashMap<String, Function>,
    /// The words of each macro and function. Where a name has several definitions, as it may under
    /// `#if`, they follow each other.
    bodies: FxHashMap<String, Vec<String>>,
}

const OPERATORS: [&str; 21] = [
    "<<=", ">>=", "==", "!=", "<=", ">=", "&&", "||", "++", "--", "+=", "-=", "*=", "/=", "%=",
    "&=", "|=", "^=", "<<", ">>", "##",
];

fn words(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut resume = 0;
    for piece in code::pieces(text, Language::C) {
        if piece.is_blank() || piece.start < resume {
            continue;
        }
        let operator = OPERATORS.iter().find(|operator| {
            piece.kind == Kind::Other && text[piece.start..].starts_with(**operator)
        });
        let word = operator.map_or(piece.text, |operator| operator);
        resume = piece.start + word.len();
        words.push(word.to_owned());
    }
    words
}

/// The parts between the commas inside the brackets that open `words`, and how many words those are.
fn bracketed(words: &[String]) -> (Vec<&[String]>, usize) {
    let mut parts = Vec::new();
    let mut depth = 0;
    let mut start = 1;
    for (at, word) in words.iter().enumerate() {
        depth += i32::from(["(", "[", "{"].contains(&word.as_str()));
        depth -= i32::from([")", "]", "}"].contains(&word.as_str()));
        if at > 0 && (depth == 0 || depth == 1 && word == ",") {
            parts.push(&words[start..at]);
            start = at + 1;
        }
        if depth <= 0 {
            return (parts, at + 1);
        }
    }
    (parts, words.len())
}

impl Library {
    pub fn new(code: &str) -> Library {
        let mut library = Library::default();
        let mut plain = String::new();
        for line in code.replace("\\\n", " ").lines() {
            match line.trim_start().strip_prefix('#') {
                Some(directive) => library.define(directive.trim_start()),
                None => plain += &format!("{line}\n"),
            }
        }
        let all = words(&plain);
        let mut at = 0;
        while at < all.len() {
            if all[at] != "(" || at == 0 {
                at += 1;
                continue;
            }
            let name = &all[at - 1];
            let (parameters, length) = bracketed(&all[at..]);
            at += length;
            if all.get(at).is_some_and(|next| next == "throws") {
                let is_exception = |word: &&String| !["{", ";"].contains(&word.as_str());
                at += all[at..].iter().take_while(is_exception).count();
            }
            if all.get(at).is_some_and(|next| next == "{") {
                let (_, length) = bracketed(&all[at..]);
                library.add_body(name, &all[at..at + length]);
                let function = Function {
                    parameters: parameters
                        .iter()
                        .filter_map(|words| words.last().cloned())
                        .collect(),
                    body: library.statements(&all[at..at + length]),
                };
                library.functions.insert(name.clone(), function);
                at += length;
            }
        }
        library
    }

    fn add_body(&mut self, name: &str, words: &[String]) {
        let known = self.bodies.entry(name.to_owned()).or_default();
        known.extend_from_slice(words);
        known.push(";".to_owned());
    }

    pub fn defines(&self, name: &str) -> bool {
        self.bodies.contains_key(name)
    }

    /// The words of the macro or the function `name`, and of those that it uses at any depth.
    pub fn words_reached_from<'a>(&'a self, name: &'a str) -> Vec<&'a str> {
        let mut words = vec![name];
        let mut entered = FxHashSet::default();
        let mut at = 0;
        while let Some(&word) = words.get(at) {
            if let Some(body) = self.bodies.get(word).filter(|_| entered.insert(word)) {
                words.extend(body.iter().map(String::as_str));
            }
            at += 1;
        }
        words.split_off(1)
    }

    /// The macros and the functions that use a wanted word, by themselves or through others.
    pub fn names_leading_to(&self, is_wanted: impl Fn(&str) -> bool) -> FxHashSet<String> {
        let mut users: FxHashMap<&str, Vec<&str>> = FxHashMap::default();
        for (name, body) in &self.bodies {
            for word in body {
                users.entry(word).or_default().push(name);
            }
        }
        let mut todo: Vec<&str> = (users.keys().copied().filter(|word| is_wanted(word))).collect();
        let mut found = FxHashSet::default();
        while let Some(word) = todo.pop() {
            let direct = users.remove(word).unwrap_or_default().into_iter();
            todo.extend(direct.filter(|&name| found.insert(name.to_owned())));
        }
        found
    }

    fn define(&mut self, directive: &str) {
        let Some(definition) = directive.strip_prefix("define") else {
            return;
        };
        let all = words(definition);
        // The scanner's own operations keep their meaning.
        let Some((name, mut body)) = all
            .split_first()
            .filter(|(name, _)| !super::calls::is_operation(name))
        else {
            return;
        };
        let mut parameters = None;
        if definition
            .trim_start()
            .strip_prefix(name.as_str())
            .is_some_and(|rest| rest.starts_with('('))
        {
            let (names, length) = bracketed(body);
            parameters = Some(
                names
                    .iter()
                    .filter_map(|words| words.first().cloned())
                    .collect(),
            );
            body = &body[length..];
        }
        self.add_body(name, body);
        self.macros.entry(name.clone()).or_insert(Macro {
            parameters,
            body: body.to_vec(),
        });
    }

    fn expand<'a>(
        &'a self,
        words: &[String],
        open: &mut Vec<&'a str>,
        out: &mut Vec<String>,
        fuel: &mut usize,
    ) {
        let mut at = 0;
        while let Some(word) = words.get(at).filter(|_| *fuel > 0) {
            at += 1;
            *fuel -= 1;
            let has_arguments = words.get(at).is_some_and(|next| next == "(");
            let found = self
                .macros
                .get_key_value(word)
                .filter(|(name, definition)| {
                    !open.contains(&name.as_str())
                        && open.len() < DEEPEST
                        && (has_arguments || definition.parameters.is_none())
                });
            let Some((name, definition)) = found else {
                out.push(word.clone());
                continue;
            };
            let (arguments, length) = if definition.parameters.is_some() {
                bracketed(&words[at..])
            } else {
                (Vec::new(), 0)
            };
            at += length;
            let mut body: Vec<String> = Vec::new();
            for part in definition.body.iter().take_while(|_| *fuel > 0) {
                let position = definition
                    .parameters
                    .iter()
                    .flatten()
                    .position(|parameter| parameter == part);
                let given = position.and_then(|position| arguments.get(position).copied());
                for word in given
                    .unwrap_or(std::slice::from_ref(part))
                    .iter()
                    .take(MOST_WORDS.saturating_sub(body.len()))
                {
                    match body.pop_if(|last| last == "##").and(body.last_mut()) {
                        Some(left) => *left += word,
                        None => body.push(word.clone()),
                    }
                }
            }
            open.push(name);
            self.expand(&body, open, out, fuel);
            open.pop();
        }
    }

    fn statements(&self, words: &[String]) -> Statement {
        let mut expanded = Vec::new();
        let mut fuel = MOST_WORDS;
        self.expand(words, &mut Vec::new(), &mut expanded, &mut fuel);
        if fuel == 0 {
            return Statement::TooLarge;
        }
        let mut parser = Parser {
            words: &expanded,
            depth: 0,
        };
        let mut statements = Vec::new();
        while !parser.words.is_empty() {
            statements.extend(parser.block());
        }
        Statement::Block(statements)
    }

    /// An action, in which the branches of `#if` are those of a test whose result is not known.
    pub fn action(&self, code: &str) -> Statement {
        let line = |line| match str::trim_start(line).strip_prefix('#').map(str::trim_start) {
            Some(directive) if directive.starts_with("if") => "if (configuration) {",
            Some(directive) if directive.starts_with("el") => "} else {",
            Some(directive) if directive.starts_with("endif") => "}",
            Some(_) => "",
            None => line,
        };
        self.statements(&words(
            &code.lines().map(line).collect::<Vec<_>>().join("\n"),
        ))
    }
}

/// Invariant: [`Parser::statement`] takes at least one word, so reading ends.
struct Parser<'a> {
    words: &'a [String],
    depth: usize,
}

const LEVELS: [&[&str]; 11] = [
    &[","],
    &[
        "=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=", "?",
    ],
    &["||"],
    &["&&"],
    &["|", "^"],
    &["&"],
    &["==", "!="],
    &["<", ">", "<=", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

fn unknown() -> Expr {
    Expr::Unknown(Vec::new())
}

/// The name that stands for `$1`, `@1` and their like.
pub const INPUT_VALUE: &str = "$";

fn input_value() -> Expr {
    Expr::Name(INPUT_VALUE.to_owned())
}

fn forget(place: Expr) -> Expr {
    Expr::Binary("=".to_owned(), [place, unknown()].into())
}

impl<'a> Parser<'a> {
    fn peek(&self, ahead: usize) -> &'a str {
        self.words.get(ahead).map_or("", String::as_str)
    }

    fn next(&mut self) -> &'a str {
        let word = self.peek(0);
        self.words = self.words.get(1..).unwrap_or(&[]);
        word
    }

    fn eat(&mut self, word: &str) -> bool {
        let is_there = self.peek(0) == word;
        if is_there {
            self.next();
        }
        is_there
    }

    /// Up to a closing brace, which it takes.
    fn block(&mut self) -> Vec<Statement> {
        let mut statements = Vec::new();
        while !self.words.is_empty() && !self.eat("}") {
            statements.push(self.statement());
        }
        statements
    }

    /// The expressions between the commas inside the brackets that come next.
    fn arguments(&mut self) -> Vec<Expr> {
        let (parts, length) = bracketed(self.words);
        self.words = &self.words[length..];
        let read = |words| {
            Parser {
                words,
                depth: self.depth + 1,
            }
            .binary(0)
        };
        parts.into_iter().map(read).collect()
    }

    fn parenthesized(&mut self) -> Expr {
        let mut parts = self.arguments();
        let last = parts.pop().unwrap_or_else(unknown);
        match parts.is_empty() {
            true => last,
            false => Expr::Binary(",".to_owned(), [Expr::Unknown(parts), last].into()),
        }
    }

    /// An expression or a declaration, up to `end`, which it takes.
    fn clause(&mut self, end: &str) -> Expr {
        let is_declarator = |word: &str| code::is_identifier(word) || word == "*";
        while code::is_identifier(self.peek(0))
            && !["BEGIN", "sizeof"].contains(&self.peek(0))
            && is_declarator(self.peek(1))
            && end == ";"
        {
            self.next();
            while self.eat("*") {}
        }
        let expr = self.binary(0);
        while !["", "}", end].contains(&self.peek(0)) {
            self.words = &self.words[bracketed(self.words).1..];
        }
        self.eat(end);
        expr
    }

    fn statement(&mut self) -> Statement {
        if self.depth > DEEPEST {
            self.next();
            return Statement::TooLarge;
        }
        self.depth += 1;
        let before = self.words;
        let statement = match self.next() {
            "{" => Statement::Block(self.block()),
            "if" => {
                let test = self.parenthesized();
                let then = self.statement();
                let otherwise = if self.eat("else") {
                    self.statement()
                } else {
                    Statement::Block(Vec::new())
                };
                Statement::If(test, [then, otherwise].into())
            }
            "switch" => {
                let subject = self.parenthesized();
                self.eat("{");
                Statement::Switch(subject, self.block())
            }
            "case" => Statement::Case(Some(self.clause(":"))),
            "default" if self.eat(":") => Statement::Case(None),
            "while" => Statement::Loop {
                test: self.parenthesized(),
                body: self.statement().into(),
                step: unknown(),
                tests_first: true,
            },
            "do" => {
                let body = self.statement().into();
                self.eat("while");
                let test = self.clause(";");
                Statement::Loop {
                    test,
                    body,
                    step: unknown(),
                    tests_first: false,
                }
            }
            "for" => {
                self.eat("(");
                let first = Statement::Expr(self.clause(";"));
                let test = if self.eat(";") {
                    Expr::Number(1)
                } else {
                    self.clause(";")
                };
                let step = self.clause(")");
                Statement::Block(vec![
                    first,
                    Statement::Loop {
                        test,
                        step,
                        body: self.statement().into(),
                        tests_first: true,
                    },
                ])
            }
            "return" => Statement::Return(self.clause(";")),
            jump @ ("break" | "YY_BREAK" | "continue" | "goto") => {
                self.clause(";");
                match jump {
                    "continue" => Statement::Continue,
                    "goto" => Statement::Goto,
                    _ => Statement::Break,
                }
            }
            ";" | "}" | "" => Statement::Block(Vec::new()),
            label if code::is_identifier(label) && self.eat(":") => Statement::Block(Vec::new()),
            // A macro that heads a loop, as in `foreach (item, list) { … }`, sets its variables.
            _ if self.peek(0) == "(" && self.peek(bracketed(self.words).1) == "{" => {
                let set = |argument| match argument {
                    Expr::Name(_) => Expr::Binary("=".to_owned(), [argument, input_value()].into()),
                    other => other,
                };
                Statement::Loop {
                    test: Expr::Unknown(self.arguments().into_iter().map(set).collect()),
                    body: self.statement().into(),
                    step: unknown(),
                    tests_first: true,
                }
            }
            _ => {
                self.words = before;
                Statement::Expr(self.clause(";"))
            }
        };
        self.depth -= 1;
        statement
    }

    /// An expression whose operators are of this level or tighter.
    fn binary(&mut self, least: usize) -> Expr {
        let outer = self.depth;
        self.depth += 1;
        let mut left = self.unary();
        while let Some(level) = LEVELS
            .iter()
            .position(|level| level.contains(&self.peek(0)))
            .filter(|&level| level >= least && self.depth <= DEEPEST)
        {
            self.depth += 1;
            left = match self.next() {
                "?" => {
                    let then = self.binary(0);
                    self.eat(":");
                    Expr::Choice([left, then, self.binary(1)].into())
                }
                "=" => Expr::Binary("=".to_owned(), [left, self.binary(1)].into()),
                _ if level == 1 => Expr::Unknown(vec![self.binary(1), forget(left)]),
                operator => {
                    Expr::Binary(operator.to_owned(), [left, self.binary(level + 1)].into())
                }
            };
        }
        self.depth = outer;
        left
    }

    fn unary(&mut self) -> Expr {
        if self.depth > DEEPEST || ["", ";", ")", "}", ":"].contains(&self.peek(0)) {
            return unknown();
        }
        let operand = |parser: &mut Self| parser.binary(LEVELS.len());
        let mut expr = match self.peek(0) {
            "(" => {
                let inside = self.parenthesized();
                let is_cast = self
                    .peek(0)
                    .starts_with(|c| code::is_word_character(c) || "('\"$".contains(c));
                if is_cast {
                    return operand(self);
                } else {
                    inside
                }
            }
            "{" => Expr::Unknown(self.arguments()),
            _ => match self.next() {
                "BEGIN" => return Expr::Call("BEGIN".to_owned(), vec![operand(self)]),
                "!" => return Expr::Not(operand(self).into()),
                "-" => {
                    return Expr::Binary("-".to_owned(), [Expr::Number(0), operand(self)].into())
                }
                "*" => return Expr::Index([operand(self), Expr::Number(0)].into()),
                "++" | "--" => return forget(operand(self)),
                // The callee may store a value of the input there, as `sscanf` does.
                "&" => return Expr::Binary("=".to_owned(), [operand(self), input_value()].into()),
                "$" | "@" => {
                    if self.eat("<") {
                        while !["", ">"].contains(&self.next()) {}
                    }
                    self.next();
                    input_value()
                }
                "+" | "~" | "sizeof" => return Expr::Unknown(vec![operand(self)]),
                word if code::is_identifier(word) => Expr::Name(word.to_owned()),
                word => number(word).map_or_else(unknown, Expr::Number),
            },
        };
        for _ in 0..DEEPEST {
            expr = match (self.peek(0), expr) {
                ("(", Expr::Name(name)) => Expr::Call(name, self.arguments()),
                ("(", _) => Expr::Unknown(self.arguments()),
                ("[", array) => Expr::Index([array, self.parenthesized()].into()),
                ("::", _) => {
                    self.next();
                    Expr::Name(self.next().to_owned())
                }
                ("." | "->", owner) => {
                    self.next();
                    match (owner, self.next()) {
                        (Expr::Name(owner), member) if owner == "this" => {
                            Expr::Name(member.to_owned())
                        }
                        (Expr::Name(owner), field) => Expr::Name(format!("{owner}.{field}")),
                        (owner, _) => Expr::Unknown(vec![owner]),
                    }
                }
                ("++" | "--", place) => {
                    self.next();
                    forget(place)
                }
                (_, expr) => return expr,
            };
        }
        expr
    }
}

/// The value of a number or a character.
pub fn number(word: &str) -> Option<i64> {
    let Some(inside) = word
        .strip_prefix('\'')
        .and_then(|rest| rest.strip_suffix('\''))
    else {
        let digits = word.trim_end_matches(['u', 'U', 'l', 'L']);
        return match digits.strip_prefix("0x") {
            Some(hex) => i64::from_str_radix(hex, 16).ok(),
            None => i64::from_str_radix(digits, if digits.starts_with('0') { 8 } else { 10 }).ok(),
        };
    };
    match inside.as_bytes() {
        [plain] => Some((*plain).into()),
        [b'\\', b'x', ..] => i64::from_str_radix(&inside[2..], 16).ok(),
        [b'\\', b'0'..=b'7', ..] => i64::from_str_radix(&inside[1..], 8).ok(),
        [b'\\', letter] => {
            let position = b"abfnrtv".iter().position(|known| known == letter);
            Some(
                position
                    .map_or(*letter, |position| b"\x07\x08\x0c\n\r\t\x0b"[position])
                    .into(),
            )
        }
        _ => None,
    }
}
