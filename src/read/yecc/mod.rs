//! The reader of Erlang's yecc.

use super::shared::mask;
use super::shared::statements::{File, Syntax};
use super::shared::yacc_symbols::{follow_yacc, named, Symbols};
use super::Loader;
use crate::code;
use crate::diagnostic::Diagnostic;

use crate::source::{FileId, Span};
use crate::syntax::{self, *};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

#[derive(pest_derive::Parser)]
#[grammar = "read/yecc/grammar.pest"]
struct Parser;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// A precedence declaration of one symbol. A higher number binds tighter.
#[derive(Clone, Copy)]
struct Level {
    number: i64,
    associativity: Associativity,
    span: Span,
}

#[derive(Default)]
struct Declared {
    terminals: IndexMap<String, (Terminal, Span)>,
    nonterminals: FxHashSet<String>,
    /// The level of each symbol that has one, be it a token or a rule.
    levels: IndexMap<String, Level>,
}

/// A rule as yecc has it: one alternative, with the names of its symbols.
struct Production {
    head: Text,
    symbols: Vec<Text>,
    action: Option<Text>,
    comments: Vec<String>,
    span: Span,
}

const SYNTAX: Syntax<Rule> = Syntax {
    statement: Rule::statement,
    describe,
    advise: |_| None,
    opens_statement,
    terminator: '.',
};

fn describe(kind: Rule) -> Option<&'static str> {
    Some(match kind {
        Rule::statement => "a declaration or a rule",
        Rule::symbol => "a symbol",
        Rule::action => "an action",
        Rule::arrow => "`->`",
        Rule::dot => "`.`",
        _ => return None,
    })
}

fn opens_statement(text: &str) -> bool {
    text.split_whitespace().nth(1) == Some("->")
}

/// The length of `: code.`, which ends at a dot before white space.
fn action_length(rest: &str) -> Option<usize> {
    let ends = |piece: &code::Piece| {
        piece.text == "."
            && rest[piece.start + 1..]
                .chars()
                .next()
                .is_none_or(|next| next.is_whitespace() || next == '%')
    };
    code::pieces(rest, Language::Erlang)
        .find(ends)
        .map(|dot| dot.start + 1)
}

pub fn read(loader: &mut Loader, id: FileId) {
    let (masked, comments) = mask::mask(loader, id, Language::Erlang, |masker, at| {
        let rest = &masker.text[at..];
        let code_marker = || {
            rest.strip_prefix("Erlang")?
                .trim_start()
                .strip_prefix("code")?
                .trim_start()
                .strip_prefix('.')
        };
        Some(match rest.as_bytes()[0] {
            b'%' => masker.comment(at, Some(mask::first_line(rest).len())),
            b'\'' => masker.literal(at),
            b'"' => masker.enclosed(at, "string", "\"", code::delimited(rest)),
            b':' => masker.enclosed(at, "action", ".", action_length(rest)),
            _ => masker.epilogue(at, rest.len() - code_marker()?.len()),
        })
    });
    let mut file = File::new(loader, id, &masked, comments);
    let mut declared = Declared::default();
    let mut productions = Vec::new();
    while let Some(statement) = file.next_statement::<Parser, _>(&SYNTAX) {
        let pair = statement
            .into_inner()
            .next()
            .expect("a statement holds one thing");
        let span = file.span(&pair);
        let comments = file.comments.before(file.end_with_comments());
        if pair.as_rule() == Rule::rule {
            let action = pair
                .clone()
                .into_inner()
                .find(|part| part.as_rule() == Rule::action)
                .map(|code| file.inside(&code, 1));
            let mut symbols = symbols(&mut file, pair);
            let head = symbols.remove(0);
            symbols.retain(|symbol| symbol.text != "$empty");
            productions.push(Production {
                head,
                symbols,
                action,
                comments,
                span,
            });
            continue;
        }
        file.grammar().comments.extend(comments);
        if pair.as_rule() == Rule::erlang_code {
            let code = file.after(&pair);
            if !code.text.trim().is_empty() {
                file.grammar().footer.push(code);
            }
        } else {
            directive(&mut file, pair, &mut declared);
        }
    }
    for head in productions
        .iter()
        .map(|production| &production.head)
        .filter(|head| !declared.nonterminals.contains(&head.text))
    {
        file.loader.error(
            Diagnostic::error(format!("`{}` is not declared", head.text))
                .at(head.span)
                .help("add it to `Nonterminals`"),
        );
    }
    build(file.grammar(), &declared, productions);
}

fn symbols(file: &mut File, pair: Pair) -> Vec<Text> {
    let name = |symbol: Pair| {
        if symbol.as_str().starts_with('\'') {
            Text::new(file.unquoted(&symbol), file.span(&symbol))
        } else {
            file.text(&symbol)
        }
    };
    pair.into_inner()
        .filter(|part| part.as_rule() == Rule::symbol)
        .map(name)
        .collect()
}

fn directive(file: &mut File, pair: Pair, declared: &mut Declared) {
    let number = pair
        .clone()
        .into_inner()
        .find(|part| part.as_rule() == Rule::number)
        .and_then(|number| number.as_str().parse().ok());
    let mut names = symbols(file, pair);
    let keyword = names.remove(0);
    let associativity = match keyword.text.as_str() {
        "Left" => Associativity::Left,
        "Right" => Associativity::Right,
        "Nonassoc" => Associativity::NonAssoc,
        "Unary" => Associativity::Unspecified,
        "Nonterminals" => {
            return declared
                .nonterminals
                .extend(names.into_iter().map(|name| name.text))
        }
        "Rootsymbol" => return file.grammar().start = names,
        "Endsymbol" | "Expect" | "States" | "Header" => return,
        "Terminals" => {
            // An atom in quotes is written as the language writes it; one without is a class of
            // tokens. YARD keeps the name `error` for recovery, which yecc does not have.
            let terminal = |name: &Text| {
                if name.span.range().len() > name.text.len() || name.text == Terminal::ERROR {
                    Terminal::literal(&name.text)
                } else {
                    Terminal::Named(name.text.clone())
                }
            };
            return declared.terminals.extend(
                names
                    .iter()
                    .map(|name| (name.text.clone(), (terminal(name), name.span))),
            );
        }
        other => {
            let error =
                Diagnostic::error(format!("unknown declaration `{other}`")).at(keyword.span);
            return file
                .loader
                .syntax_error(error.help("a rule is written `name -> symbols : code.`"));
        }
    };
    declared.levels.extend(names.into_iter().map(|name| {
        (
            name.text,
            Level {
                number: number.unwrap_or(0),
                associativity,
                span: name.span,
            },
        )
    }));
}

fn build(grammar: &mut Grammar, declared: &Declared, productions: Vec<Production>) {
    follow_yacc(grammar, Language::Erlang);
    grammar.disambiguation.conflicts = Conflicts::Yecc;
    let mut symbols = Symbols::default();
    for (name, (_, span)) in declared
        .terminals
        .iter()
        .filter(|(_, (terminal, _))| terminal.name().is_some())
    {
        symbols.declare(&Text::new(name, *span));
    }
    grammar.disambiguation.precedence = levels(declared);
    for Production {
        head,
        symbols: names,
        action,
        comments,
        span,
    } in productions
    {
        let expr = |name: &Text| {
            declared.terminals.get(&name.text).map_or_else(
                || named(name.clone()),
                |(terminal, _)| Expr::terminal(terminal.clone(), name.span),
            )
        };
        let mut alternative = Alternative {
            action: action.map(Action::Code),
            ..Alternative::of(names.iter().map(expr), span)
        };
        match grammar
            .rules
            .last_mut()
            .filter(|rule| rule.name.text == head.text)
        {
            Some(rule) => {
                alternative.comments = comments;
                rule.alternatives.push(alternative);
            }
            None => grammar.rules.extend([syntax::Rule {
                name: head,
                comments,
                alternatives: vec![alternative],
                ..syntax::Rule::default()
            }]),
        }
    }
    symbols.finish(grammar);
}

/// One level for each number and associativity. yecc refuses a conflict between two associativities
/// of one number, so their order does not matter.
fn levels(declared: &Declared) -> Vec<PrecedenceLevel> {
    let mut members: Vec<(Terminal, Level)> = Vec::new();
    for (name, level) in &declared.levels {
        let token = declared.terminals.get(name).map(|(token, _)| token.clone());
        members.push((token.unwrap_or(Terminal::Named(name.clone())), *level));
    }
    // To yecc, number 0 is the same as no level.
    if let Some(zero) = declared.levels.values().find(|level| level.number == 0) {
        let level = Level {
            associativity: Associativity::Unspecified,
            ..*zero
        };
        members.push((Terminal::Named(NO_LEVEL.to_owned()), level));
    }
    let key = |level: &Level| (level.number, level.associativity as u8);
    members.sort_by_key(|(_, level)| key(level));
    let level = |members: &[(Terminal, Level)]| PrecedenceLevel {
        associativity: members[0].1.associativity,
        terminals: members
            .iter()
            .map(|(token, level)| (token.clone(), level.span))
            .collect(),
        comments: Vec::new(),
    };
    members
        .chunk_by(|one, next| key(&one.1) == key(&next.1))
        .map(level)
        .collect()
}
