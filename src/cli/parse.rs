//! `yard parse`.

use super::arguments::{Common, Engine, Parse, Shown};
use super::console::{self, Console};
use super::preprocessors::{self, Preprocessors};
use super::trees::Input;
use super::{forest, trees, Failure};
use crate::automata::lexer::lexicon::Lexicon;
use crate::automata::lexer::OwnedDfa;
use crate::automata::lr::tables::OwnedTables;
use crate::diagnostic::{pasted_character, syntax_error, Diagnostic};
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::Terminal;
use crate::interpret::{declared_in, expanded_tree, undeclared_name};
use crate::limits::Limit;
use crate::runtime::driver::recognize;
use crate::runtime::error::{locate, wording, ErrorKind};
use crate::runtime::forest::Parsed;
use crate::runtime::lexer::Lexer;
use crate::runtime::recover::Repair;
use crate::runtime::repairer::repair;
use crate::runtime::scanner::Scanner;
use crate::runtime::tables::{Tables, END};
use crate::runtime::token::{Buffered, Source};
use crate::runtime::tree::parse_tree;
use crate::runtime::words::{Dictionary, Words};
use crate::source::decode::{decode, unix_newlines};
use crate::source::{Sources, Span};
use crate::tools::expand::Compiled;
use crate::tools::reference::ReferenceEngine;
use crate::{Grammar, ParseError};
use std::io::{self, BufWriter, Write};
use std::path::Path;

enum Machine {
    Glr(OwnedTables, Option<Box<Compiled>>),
    Reference(ReferenceEngine),
}

struct Run<'a> {
    vocabulary: &'a Vocabulary,
    machine: &'a Machine,
    tables: &'a Tables<'a>,
    options: &'a Parse,
    /// Those of the last input, one for each of its first errors.
    repairs: Vec<Repair>,
    out: BufWriter<io::StdoutLock<'static>>,
}

pub fn run(
    grammar: &Grammar,
    options: &Parse,
    common: &Common,
    console: &Console,
) -> Result<(), Failure> {
    console.report(&grammar.warnings, &grammar.sources);
    console.report(
        super::unrun_predicates(grammar, "parse").as_slice(),
        &grammar.sources,
    );
    if let Some(preprocessors) = Preprocessors::new(&options.directives, common)? {
        console.report(preprocessors::caveat(grammar).as_slice(), &grammar.sources);
        return super::variants::run(&grammar.parser()?, &preprocessors, options, common, console);
    }
    let (machine, vocabulary, dfa) = machine(grammar, options.engine)?;
    if options.engine == Engine::Reference && grammar.model.choice.narrows_rules() {
        let warning = Diagnostic::warning(
            "the reference engine gives all derivations, also those that precedence rules out",
        );
        console.report(&[warning], &grammar.sources);
    }
    if let Some(guard) = grammar
        .model
        .first_guard()
        .filter(|_| options.engine == Engine::Reference)
    {
        let warning =
            Diagnostic::warning("the reference engine takes every guard in a rule to hold");
        console.report(&[warning.at(guard)], &grammar.sources);
    }
    if let Some(choice) = grammar
        .model
        .first_token_choice()
        .filter(|_| options.engine == Engine::Reference)
    {
        let warning = Diagnostic::warning("the reference engine always takes the longest match");
        console.report(&[warning.at(choice)], &grammar.sources);
    }
    let declarable = grammar.model.lexing.declarable.first();
    if let Some((_, place)) = declarable.filter(|_| options.engine == Engine::Reference) {
        let warning = Diagnostic::warning("the reference engine declares no names");
        console.report(&[warning.at(*place)], &grammar.sources);
    }
    let words = crate::automata::lexer::dictionary(&vocabulary);
    let tables = match &machine {
        Machine::Glr(tables, _) => tables.borrowed(),
        Machine::Reference(engine) => engine.legend(),
    };
    let dictionary = Dictionary::new(
        &words
            .iter()
            .map(|(word, class, kind)| (word.as_str(), *class, *kind))
            .collect::<Vec<_>>(),
        tables.invalid(),
    );
    let mut run = Run {
        vocabulary: &vocabulary,
        machine: &machine,
        tables: &tables,
        options,
        repairs: Vec::new(),
        out: BufWriter::with_capacity(1 << 16, io::stdout().lock()),
    };
    let mut all_accepted = true;
    for path in &options.inputs {
        let text = decode(console::read(path, usize::MAX)?, common.encoding).text;
        let text = if options.lines || options.tokens {
            unix_newlines(text)
        } else {
            readable(&dfa, text)
        };
        let mut sources = None;
        for part in if options.lines {
            text.lines().collect()
        } else {
            vec![text.as_str()]
        } {
            let input = Input {
                text: part,
                is_words: options.tokens,
                shows_skipped: options.skipped,
            };
            let errors = if options.tokens {
                run.parse(Words::new(&dictionary, part), &input)?
            } else if tables.declarable.is_empty() {
                run.parse(Lexer::new(dfa.borrowed(), part), &input)?
            } else {
                run.parse(declared_in(&tables, &dfa, part), &input)?
            };
            all_accepted &= errors.is_empty();
            // A line for each input is the whole answer.
            let is_terse = options.lines && matches!(options.format, Shown::Verdict | Shown::Count);
            if !errors.is_empty() && !is_terse {
                run.out.flush()?;
                let offset = part.as_ptr() as usize - text.as_ptr() as usize;
                let messages: Vec<Diagnostic> = errors
                    .iter()
                    .enumerate()
                    .map(|(number, error)| {
                        let message = message(error, part, offset, options.tokens);
                        let mut message = run.with_advice(message, error, part);
                        if number == 0 && message.help.is_none() && !options.tokens {
                            message.help = want_of_declaration(&tables, &dfa, part, error);
                        }
                        match run.repairs.get(number) {
                            Some(repair) => message.note(repair_note(repair, error)),
                            None => message,
                        }
                    })
                    .collect();
                console.report(
                    &messages,
                    sources.get_or_insert_with(|| one_file(console::name(path), &text)),
                );
            }
        }
    }
    run.out.flush()?;
    if !all_accepted {
        return Err(Failure::Rejected);
    }
    Ok(())
}

fn machine(
    grammar: &Grammar,
    engine: Engine,
) -> Result<(Machine, Vocabulary, OwnedDfa), crate::Error> {
    if engine == Engine::Glr {
        return grammar.parser().map(|parser| {
            (
                Machine::Glr(parser.tables, parser.macros.map(Box::new)),
                parser.vocabulary,
                parser.dfa,
            )
        });
    }
    let vocabulary = Vocabulary::of(&grammar.model);
    let dfa = Lexicon::new(&grammar.model, &vocabulary)
        .and_then(|lexicon| OwnedDfa::new(&lexicon, vocabulary.terminals.len()));
    Ok((
        Machine::Reference(ReferenceEngine::new(&grammar.model)),
        vocabulary,
        grammar.located(dfa)?,
    ))
}

pub fn one_file(path: &Path, text: &str) -> Sources {
    let mut sources = Sources::default();
    sources.add(path, text.to_owned());
    sources
}

impl Run<'_> {
    /// Prints the answer for one input, and gives its errors.
    fn parse(
        &mut self,
        source: impl Source<Payload = ()>,
        input: &Input,
    ) -> io::Result<Vec<ParseError>> {
        if !self.options.recover {
            return self.show(source, input, Vec::new());
        }
        let repaired = repair(self.tables, source, 0);
        self.repairs = repaired.repairs;
        match repaired.tokens {
            Some(tokens) => self.show(Buffered::new(tokens, repaired.text), input, repaired.errors),
            None => self.reject(input, repaired.errors),
        }
    }

    /// `repaired` are the errors that were taken out of `source`.
    fn show(
        &mut self,
        source: impl Source<Payload = ()>,
        input: &Input,
        mut repaired: Vec<ParseError>,
    ) -> io::Result<Vec<ParseError>> {
        let out = &mut self.out;
        let tables = self.tables;
        let options = self.options;
        let repairs = &self.repairs;
        locate(&mut repaired, Some(input.text));
        let show_tree = |out: &mut _, tree: &crate::Tree| match options.format {
            Shown::Tree if !options.lines => trees::indented(out, trees::of_tree(tree, input)),
            _ => trees::sexp(out, trees::of_tree(tree, input)),
        };
        let show_forest = |out: &mut BufWriter<_>, parsed| {
            let all = crate::runtime::forest::forest(parsed, None);
            match options.format {
                Shown::Verdict => out.write_all(b"accept\n"),
                Shown::Tree | Shown::Sexp => show_tree(out, &all.tree()),
                Shown::Json => {
                    forest::json(out, Some((&all, &all.tree())), &repaired, repairs, input)
                }
                Shown::Dot => forest::dot(out, Some(&all), input, options.lines),
                Shown::Count => writeln!(out, "{}", all.count()),
            }
        };
        let shown = match (self.machine, options.format) {
            (Machine::Reference(engine), _) => engine
                .parse(tables, source)
                .map(|parsed| show_forest(out, parsed)),
            (_, Shown::Verdict | Shown::Count) if !repaired.is_empty() => {
                return self.reject(input, repaired)
            }
            (_, Shown::Verdict) => {
                recognize(tables, source, 0).map(|()| out.write_all(b"accept\n"))
            }
            (Machine::Glr(_, Some(compiled)), Shown::Tree | Shown::Sexp | Shown::Json) => {
                Parsed::new(tables, source, 0).and_then(|parsed| {
                    let tree = expanded_tree(compiled, &parsed, input.text)?;
                    Ok(match options.format {
                        Shown::Json => forest::json(
                            out,
                            Some((&crate::runtime::forest::forest(parsed, None), &tree)),
                            &repaired,
                            repairs,
                            input,
                        ),
                        _ => show_tree(out, &tree),
                    })
                })
            }
            (_, Shown::Tree | Shown::Sexp) => {
                parse_tree(tables, source, 0).map(|tree| show_tree(out, &tree))
            }
            _ => Parsed::new(tables, source, 0).map(|parsed| show_forest(out, parsed)),
        };
        match shown {
            Ok(written) => written.map(|()| repaired),
            Err(error) => self.reject(input, vec![*error]),
        }
    }

    fn reject(
        &mut self,
        input: &Input,
        mut errors: Vec<ParseError>,
    ) -> io::Result<Vec<ParseError>> {
        locate(&mut errors, Some(input.text));
        match self.options.format {
            Shown::Count => self.out.write_all(b"0\n")?,
            Shown::Json => forest::json(&mut self.out, None, &errors, &[], input)?,
            Shown::Verdict => self.out.write_all(b"reject\n")?,
            Shown::Dot if self.options.lines => forest::dot(&mut self.out, None, input, true)?,
            _ if self.options.lines => self.out.write_all(b"reject\n")?,
            _ => {}
        }
        Ok(errors)
    }

    /// Names a token with no pattern, where the error may be for want of it.
    fn with_advice(&self, message: Diagnostic, error: &ParseError, text: &str) -> Diagnostic {
        let vocabulary = self.vocabulary;
        let is_external = |&id: &TerminalId| vocabulary.terminals[id].is_external();
        let is_here = |literal: &Terminal| {
            literal.name().is_none() && text[error.span.start..].starts_with(literal.text())
        };
        let spelled = vocabulary
            .spellings()
            .filter(|(literal, _)| is_here(literal))
            .map(|(_, id)| id);
        let expected = vocabulary
            .terminals
            .indices()
            .filter(|&id| error.expected().contains(&vocabulary.display(id)));
        let is_invalid = matches!(error.kind, ErrorKind::InvalidToken { .. });
        let others = vocabulary.terminals.indices().filter(|_| is_invalid);
        match spelled.chain(expected).chain(others).find(is_external) {
            Some(id) if !self.options.tokens && message.help.is_none() => message.help(format!(
                "token {} has no pattern, so text cannot hold it; declare one, or pass `--tokens`",
                vocabulary.terminals[id].terminal
            )),
            _ => message,
        }
    }
}

/// Line ends become `\n`, unless the grammar's lexer has its own idea of a carriage return.
pub fn readable(dfa: &OwnedDfa, text: String) -> String {
    let carriage_return = dfa.borrowed().run(0, b"\r", 0);
    let line_feed = dfa.borrowed().run(0, b"\n", 0);
    let has_lone_return = || text.contains('\r') && !text.contains('\n');
    if carriage_return.1 == 0 && text.contains('\r') && takes_returns(dfa, &text) {
        text
    } else if carriage_return.1 == 0 || carriage_return == line_feed && has_lone_return() {
        unix_newlines(text)
    } else {
        text
    }
}

/// Whether some pattern asks for a carriage return, and the text has none that is left over.
fn takes_returns(dfa: &OwnedDfa, text: &str) -> bool {
    let mut lexer = Lexer::new(dfa.borrowed(), text);
    let mut tokens = std::iter::repeat_with(|| lexer.next()).take_while(|token| token.kind != END);
    dfa.singles_out(b'\r')
        && tokens
            .all(|token| token.kind != dfa.invalid || !text[token.start..token.end].contains('\r'))
}

fn want_of_declaration(
    tables: &Tables,
    dfa: &OwnedDfa,
    text: &str,
    error: &ParseError,
) -> Option<String> {
    tables.declarable.first()?;
    let mut source = declared_in(tables, dfa, text);
    let mut before = None;
    loop {
        let token = source.next();
        let found = (token.kind, &text[token.start..token.end]);
        if token.start >= error.span.start {
            return undeclared_name(tables, before, found, wording(error)?.expected());
        }
        before = Some(found);
    }
}

fn repair_note(repair: &Repair, error: &ParseError) -> String {
    let is_earlier = !repair.span.is_empty() && repair.span.start < error.span.start;
    let place = if is_earlier { " before this" } else { "" };
    format!("to go on, yard chose to {repair}{place}")
}

/// The error in `text`, which begins at `offset` of its file.
pub fn message(error: &ParseError, text: &str, offset: usize, is_words: bool) -> Diagnostic {
    let written = text[error.span.clone()].escape_debug();
    // The end of the input is shown right after the last token, not on a line of its own.
    let range = if error.span.start == text.len() {
        text.trim_end().len()..text.trim_end().len()
    } else {
        error.span.clone()
    };
    let wording = wording(error);
    let title = match wording {
        Some(ErrorKind::Unexpected { found, .. }) => format!("unexpected {found}"),
        Some(ErrorKind::InvalidToken {
            reason: Some(reason),
            ..
        }) => reason.clone(),
        Some(ErrorKind::InvalidToken { .. }) if error.span.is_empty() => {
            "the input cannot end here".to_owned()
        }
        Some(ErrorKind::InvalidToken { .. }) if is_words => {
            format!("the grammar has no token `{written}`")
        }
        Some(ErrorKind::InvalidToken { .. }) => match text[error.span.clone()]
            .chars()
            .next()
            .and_then(pasted_character)
        {
            Some(name) => format!("no token matches {name}"),
            None => format!("no token matches `{written}`"),
        },
        _ => error.message(),
    };
    let message = syntax_error(
        title,
        Span::new(0usize.into(), offset + range.start..offset + range.end),
        wording.map_or(&[], ErrorKind::expected),
    );
    match error.kind {
        ErrorKind::InvalidToken { .. }
            if !is_words && [" ", "\t", "\n"].contains(&&text[error.span.clone()]) =>
        {
            message.help("if white space only separates tokens, declare `%skip /\\s+/ ;`")
        }
        ErrorKind::Expansion => message.past(Limit::Expansion),
        ErrorKind::TooAmbiguous => message.past(Limit::ForestSize),
        _ => message,
    }
}
