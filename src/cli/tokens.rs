//! `yard tokens`.

use super::arguments::{Common, Tokens};
use super::console::{self, Console};
use super::parse::{message, one_file, readable};
use super::Failure;
use crate::interpret::declared_in;
use crate::runtime::driver::{syntax_error, Parser};
use crate::runtime::lexer::Lexer;
use crate::runtime::probe::read_all;
use crate::runtime::token::Source;
use crate::source::decode::decode;
use crate::Grammar;
use std::io::{self, BufWriter, Write};

pub fn run(
    grammar: &Grammar,
    options: &Tokens,
    common: &Common,
    console: &Console,
) -> Result<(), Failure> {
    console.report(&grammar.warnings, &grammar.sources);
    let parser = grammar.parser()?;
    let tables = parser.tables.borrowed();
    let text = decode(console::read(&options.input, usize::MAX)?, common.encoding).text;
    let text = readable(&parser.dfa, text);
    let mut reader = Parser::new(&tables, Lexer::new(parser.dfa.borrowed(), &text), 0);
    let (mut tokens, _) = read_all(&mut reader);
    if !tables.declarable.is_empty() {
        let mut declared = declared_in(&tables, &parser.dfa, &text);
        tokens.fill_with(|| declared.next());
    }
    tokens.pop();
    let mut out = BufWriter::new(io::stdout().lock());
    let mut errors = Vec::new();
    let mut line = 1;
    let mut column = 1;
    let mut at = 0;
    for token in &tokens {
        for c in text[at..token.start].chars() {
            column += 1;
            if c == '\n' {
                line += 1;
                column = 1;
            }
        }
        at = token.start;
        if token.kind == tables.invalid() {
            errors.push(message(
                &syntax_error(&tables, &reader.source, token, &[]),
                &text,
                0,
                false,
            ));
            continue;
        }
        let name = tables.terminal_name(token.kind);
        let written = &text[token.start..token.end];
        if options.json {
            let object = serde_json::json!({"token": name, "text": written, "span": [token.start, token.end], "line": line, "column": column});
            writeln!(out, "{object}")?;
        } else {
            writeln!(out, "{line}:{column}\t{name}\t{written:?}")?;
        }
    }
    out.flush()?;
    console.report(&errors, &one_file(console::name(&options.input), &text));
    if !errors.is_empty() {
        return Err(Failure::Rejected);
    }
    Ok(())
}
