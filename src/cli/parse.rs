//! `yard parse`.

use super::arguments::{Common, Engine, Parse, Shown};
use super::console::{self, Console};
use super::input::{self, message, one_file};
use super::output::Stdout;
use super::preprocessors::{self, Preprocessors};
use super::trees::Input;
use super::{forest, trees, Failure};
use crate::automata::lexer::lexicon::Lexicon;
use crate::automata::lexer::OwnedDfa;
use crate::automata::lr::tables::OwnedTables;
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::Terminal;
use crate::interpret::{declared_in, expanded_tree, undeclared_name};
use crate::runtime::driver::recognize;
use crate::runtime::error::{locate, wording, ErrorKind};
use crate::runtime::forest::Parsed;
use crate::runtime::lexer::Lexer;
use crate::runtime::recover::Repair;
use crate::runtime::repairer::repair;
use crate::runtime::tables::Tables;
use crate::runtime::token::{Buffered, Source};
use crate::runtime::tree::parse_tree;
use crate::runtime::words::{Dictionary, Words};
use crate::source::decode::{lines_with_ends, CTRL_Z};
use crate::tools::expand::Compiled;
use crate::tools::reference::ReferenceEngine;
use crate::{Grammar, ParseError};
use std::io::{self, BufWriter, Write};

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
    out: BufWriter<Stdout>,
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
        out: Stdout::buffered(),
    };
    let mut all_accepted = true;
    for path in &options.inputs {
        let decoded = input::read(path, common.encoding, console)?;
        let map = (options.format == Shown::Json).then(|| decoded.map());
        let text = match options.lines || options.tokens {
            true => decoded.text.trim_end_matches(CTRL_Z),
            false => &decoded.text,
        };
        let parts: Vec<&str> = match options.lines {
            true => lines_with_ends(text)
                .map(|line| line.trim_end_matches(['\n', '\r']))
                .collect(),
            false => vec![text],
        };
        let mut sources = None;
        for (lines_before, part) in parts.into_iter().enumerate() {
            let offset = part.as_ptr() as usize - text.as_ptr() as usize;
            let input = Input {
                text: part,
                is_words: options.tokens,
                shows_skipped: options.skipped,
                offset,
                lines_before,
                map: map.as_ref(),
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
                    sources.get_or_insert_with(|| one_file(console::name(path), text)),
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
