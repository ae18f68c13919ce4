//! `yard tokens`.

use super::arguments::{Common, Tokens};
use super::assumptions::Reported;
use super::console::{self, Console};
use super::input::{self, message, one_file};
use super::output::Stdout;
use super::Failure;
use crate::diagnostic::Diagnostic;
use crate::interpret::unrun::Question;
use crate::source::decode::unix_newlines;
use crate::source::LineIndex;
use crate::Grammar;
use std::io::Write;
use yard_runtime::engine::Engine;
use yard_runtime::lexer::{Lexer, Notes};
use yard_runtime::lr::syntax_error;

pub fn run(
    grammar: &Grammar,
    options: &Tokens,
    common: &Common,
    console: &Console,
) -> Result<(), Failure> {
    let parser = grammar.parser()?;
    console.report(&grammar.warnings, &grammar.sources);
    let tables = parser.tables.borrowed();
    let decoded = input::read(&options.input, common.encoding, console)?;
    let map = options.json.then(|| decoded.map());
    let text = decoded.text;
    let shows_line_feeds = parser.dfa.line_ends.reads_returns_as_feeds(&text);
    let notes = Notes::default();
    let lexer = Lexer::new(parser.dfa.borrowed(), &text).noting(&notes);
    let (tokens, lexer) = Engine::new(&tables, 0).tokens(lexer);
    let mut out = Stdout::buffered();
    let mut messages = Vec::new();
    let lines = LineIndex::new(&text);
    for token in &tokens {
        let (line, column) = lines.position(&text, token.start);
        if token.kind == tables.invalid() {
            messages.push(message(
                &syntax_error(&tables, &lexer, token, &[]),
                &text,
                0,
                false,
            ));
            continue;
        }
        let name = tables.terminal_name(token.kind);
        let written = &text[token.start..token.end];
        if let Some(map) = &map {
            let span = map.file_span(&(token.start..token.end));
            let object = serde_json::json!({"token": name, "text": written, "span": [span.start, span.end], "line": line, "column": column});
            writeln!(out, "{object}")?;
        } else if shows_line_feeds {
            writeln!(
                out,
                "{line}:{column}\t{name}\t{:?}",
                unix_newlines(written.to_owned())
            )?;
        } else {
            writeln!(out, "{line}:{column}\t{name}\t{written:?}")?;
        }
    }
    out.flush()?;
    match parser
        .unrun
        .assumptions(Question::Tree, &notes.borrow(), None)
    {
        Ok(assumed) => {
            messages.extend(Reported::default().messages(&assumed, 0, common.approximate))
        }
        Err(error) => messages.push(message(&error, &text, 0, false)),
    }
    console.report(&messages, &one_file(console::name(&options.input), &text));
    if messages.iter().any(Diagnostic::is_error) {
        return Err(Failure::Rejected);
    }
    Ok(())
}
