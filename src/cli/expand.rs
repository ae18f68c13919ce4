//! `yard expand`.

use super::arguments::{Common, Expand};
use super::console::{self, Console};
use super::parse::{message, one_file, readable};
use super::{output, Failure};
use crate::diagnostic::Diagnostic;
use crate::runtime::driver::recognize;
use crate::runtime::lexer::Lexer;
use crate::source::decode::{decode, encode_like};
use crate::source::Span;
use crate::tools::expand::rewrite::{self, rewrite};
use crate::Grammar;

pub fn run(
    grammar: &Grammar,
    options: &Expand,
    common: &Common,
    console: &Console,
) -> Result<(), Failure> {
    let parser = grammar.parser()?;
    let bytes = console::read(&options.input, usize::MAX)?;
    console.report(&grammar.warnings, &grammar.sources);
    let decoded = decode(bytes.clone(), common.encoding);
    let text = decoded.text.clone();
    let has_returns = decoded.text.contains("\r\n");
    let text = readable(&parser.dfa, text);
    let tables = parser.tables.borrowed();
    let rewritten = match &parser.macros {
        Some(compiled) => rewrite(compiled, &tables, &parser.dfa, &text),
        None => recognize(&tables, Lexer::new(parser.dfa.borrowed(), &text), 0)
            .map(|()| text.clone())
            .map_err(|error| rewrite::Failure::Syntax(*error)),
    };
    let error = match rewritten {
        Ok(new) if new == text => return Ok(output::write_stdout(&bytes)?),
        Ok(new) => {
            // The replacements' lines, and all lines if the lexer did not see their returns, end as
            // the file's do.
            let is_uniform = has_returns && decoded.text.matches('\n').count() == decoded.text.matches("\r\n").count();
            let new = match is_uniform || has_returns && !text.contains('\r') {
                true => new.replace("\r\n", "\n").replace('\n', "\r\n"),
                false if text.contains('\n') && !decoded.text.contains('\n') => new.replace('\n', "\r"),
                false => new,
            };
            match encode_like(&new, &bytes, decoded.encoding) {
                Some(encoded) => return Ok(output::write_stdout(&encoded)?),
                None => {
                    Diagnostic::error(format!("a replacement has a character that {} lacks", decoded.encoding.name()))
                        .help("save the input as UTF-8")
                }
            }
        }
        Err(rewrite::Failure::Syntax(error)) => message(&error, &text, 0, false),
        Err(rewrite::Failure::Regroups(place)) => {
            Diagnostic::error("as text, this macro's expansion would read differently")
                .at(Span::new(Default::default(), place))
                .help("the grammar has no brackets that keep it together; write them in the macro's replacement")
        }
    };
    console.report(&[error], &one_file(console::name(&options.input), &text));
    Err(Failure::Rejected)
}
