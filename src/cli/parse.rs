//! `yard parse`.

use super::arguments::{Common, Engine, Parse, Shown};
use super::console::{self, Console};
use super::input::{self, message, one_file};
use super::output::Stdout;
use super::preprocessors::Preprocessors;
use super::trees::Input;
use super::{assumptions, forest, trees, Failure};
use crate::automata::lexer::lexicon::Lexicon;
use crate::automata::lexer::OwnedDfa;
use crate::automata::lr::tables::OwnedTables;
use crate::automata::macros::Compiled;
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::Terminal;
use crate::interpret::analysis::{Analyzer, Need};
use crate::interpret::messages::{repair_note, undeclared_name};
use crate::interpret::unrun::{conjunction, Unrun};
use crate::reference::ReferenceEngine;
use crate::source::decode::{lines_with_ends, CTRL_Z};
use crate::usage::UsageFinder;
use crate::{Assumption, Grammar, ParseError};
use std::io::{self, BufWriter, Write};
use yard_runtime::error::{locate, ErrorKind};
use yard_runtime::input::words::{Dictionary, Words};
use yard_runtime::input::{Lexeme, TokenInput};
use yard_runtime::lexer::{Lexer, Notes};
use yard_runtime::recovery::Repair;
use yard_runtime::tables::{Tables, END};

enum Machine {
    Glr(Box<OwnedTables>, Option<Box<Compiled>>),
    /// For a grammar with syntax macros, it has them and the tables for which they are compiled.
    Reference(Box<ReferenceEngine>, Option<Box<(OwnedTables, Compiled)>>),
}

/// What is left to say about an input once its output is printed.
#[derive(Default)]
struct Answer {
    errors: Vec<ParseError>,
    assumptions: Vec<Assumption>,
    /// The warning for a tree that is one of several.
    ambiguity: Option<Diagnostic>,
}

struct Run<'a> {
    vocabulary: &'a Vocabulary,
    machine: &'a Machine,
    tables: &'a Tables<'a>,
    options: &'a Parse,
    unrun: &'a Unrun,
    /// What the lexer has met in the last input of the code that is not run.
    notes: &'a Notes,
    usage: UsageFinder,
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
    grammar.unless_inexact(&grammar.warnings)?;
    console.report(&grammar.warnings, &grammar.sources);
    if let Some(preprocessors) = Preprocessors::new(&options.directives, common)? {
        return super::variants::run(grammar.parser()?, &preprocessors, options, console);
    }
    let (machine, vocabulary, dfa, mut unrun) = machine(grammar, options.engine)?;
    if options.tokens {
        unrun.forget_lexer();
    }
    if let Machine::Reference(engine, _) = &machine {
        let caveat = Vec::from_iter(engine.caveat().cloned());
        grammar.unless_inexact(&caveat)?;
        console.report(&caveat, &grammar.sources);
    }
    let words = crate::automata::lexer::dictionary(&vocabulary);
    let tables = match &machine {
        Machine::Glr(tables, _) => tables.borrowed(),
        Machine::Reference(_, Some(macros)) => macros.0.borrowed(),
        Machine::Reference(engine, None) => engine.tables(),
    };
    let dictionary = Dictionary::new(
        &words
            .iter()
            .map(|(word, class, kind)| (word.as_str(), *class, *kind))
            .collect::<Vec<_>>(),
        tables.invalid(),
    );
    let notes = Notes::default();
    let mut reported = assumptions::Reported::default();
    let mut run = Run {
        unrun: &unrun,
        notes: &notes,
        usage: UsageFinder::default(),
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
                shows_line_feeds: !options.skipped && dfa.line_ends.reads_returns_as_feeds(part),
                offset,
                lines_before,
                map: map.as_ref(),
            };
            notes.take();
            let lexer = || Lexer::new(dfa.borrowed(), part).noting(&notes);
            let answer = if options.tokens {
                run.parse(|| Words::new(&dictionary, part), &input)?
            } else {
                run.parse(lexer, &input)?
            };
            all_accepted &=
                answer.errors.is_empty() && (answer.assumptions.is_empty() || unrun.approximate);
            let mut messages = reported.messages(&answer.assumptions, offset, unrun.approximate);
            messages.extend(answer.ambiguity);
            // A line for each input is the whole answer.
            let is_terse = options.lines && matches!(options.format, Shown::Verdict | Shown::Count);
            for (number, error) in answer.errors.iter().enumerate() {
                if is_terse && error.kind != ErrorKind::NotRun && !error.kind.is_limit() {
                    continue;
                }
                let message = message(error, part, offset, options.tokens);
                let mut message = run.with_advice(message, error, part);
                let is_syntax_error = number == 0 && !error.kind.is_limit();
                if is_syntax_error && message.help.is_none() && !options.tokens {
                    message.help = want_of_declaration(&tables, &dfa, part, error);
                }
                message.notes.extend(
                    run.repairs
                        .get(number)
                        .map(|repair| repair_note(repair, error)),
                );
                message
                    .notes
                    .extend(unrun.doubt_about(error, &notes.borrow()));
                messages.push(message);
            }
            if !messages.is_empty() {
                run.out.flush()?;
                let sources = sources.get_or_insert_with(|| one_file(console::name(path), text));
                console.report(&messages, sources);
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
) -> Result<(Machine, Vocabulary, OwnedDfa, Unrun), crate::Error> {
    if engine != Engine::Reference {
        return grammar.parser().map(|mut parser| {
            if engine == Engine::General {
                parser.tables.leave_all_to_general_parser();
            }
            (
                Machine::Glr(Box::new(parser.tables), parser.macros.map(Box::new)),
                parser.vocabulary,
                parser.dfa,
                parser.unrun,
            )
        });
    }
    let model = &grammar.model;
    if model.expansions().next().is_some() {
        let parser = grammar.parser()?;
        let engine = grammar.located(ReferenceEngine::for_parser_tables(model))?;
        let macros = parser
            .macros
            .map(|macros| Box::new((parser.tables, macros)));
        let machine = Machine::Reference(Box::new(engine), macros);
        return Ok((machine, parser.vocabulary, parser.dfa, parser.unrun));
    }
    let vocabulary = Vocabulary::of(model);
    let dfa = Lexicon::new(model, &vocabulary)
        .and_then(|lexicon| OwnedDfa::new(&lexicon, vocabulary.terminals.len()));
    let dfa = grammar.located(dfa)?;
    let engine = ReferenceEngine::new(model);
    let mut unrun = Unrun::of_alternatives(
        model,
        engine.alternatives_with_code(),
        dfa.rules.unrun.clone(),
    );
    unrun.approximate = grammar.approximate;
    unrun.locate(&grammar.sources);
    Ok((
        Machine::Reference(Box::new(engine), None),
        vocabulary,
        dfa,
        unrun,
    ))
}

impl Machine {
    fn macros(&self) -> Option<&Compiled> {
        match self {
            Machine::Glr(_, macros) => macros.as_deref(),
            Machine::Reference(_, macros) => macros.as_ref().map(|macros| &macros.1),
        }
    }
}

impl<'a> Run<'a> {
    /// Prints the answer for one input. `tokens` gives its tokens, as often as it is called.
    fn parse<S: TokenInput<Payload = ()>>(
        &mut self,
        tokens: impl Fn() -> S,
        input: &Input,
    ) -> io::Result<Answer> {
        if !self.options.recover {
            return self.show(tokens, input, Vec::new());
        }
        let mut repaired = yard_runtime::engine::Engine::new(self.tables, 0).repair(tokens());
        self.repairs = std::mem::take(&mut repaired.repairs);
        let errors = std::mem::take(&mut repaired.errors);
        match repaired.plain_input() {
            Some(sentence) => self.show(|| sentence.clone(), input, errors),
            None => self.reject(input, errors),
        }
    }

    /// `repaired` are the errors that were taken out of the tokens.
    fn show<S: TokenInput<Payload = ()>>(
        &mut self,
        tokens: impl Fn() -> S,
        input: &Input,
        mut repaired: Vec<ParseError>,
    ) -> io::Result<Answer> {
        let Parse { format, lines, .. } = *self.options;
        if matches!(format, Shown::Verdict | Shown::Count) && !repaired.is_empty() {
            return self.reject(input, repaired);
        }
        locate(&mut repaired, Some(input.text));
        let need = match format {
            Shown::Verdict => Need::Verdict,
            Shown::Tree | Shown::Sexp => Need::TreeAndAmbiguity,
            Shown::Json | Shown::Dot | Shown::Count => Need::Forest,
        };
        let analyzer = Analyzer {
            tables: self.tables,
            macros: self.machine.macros(),
            unrun: self.unrun,
            text: input.text,
            notes: self.notes,
            checks_code: repaired.is_empty(),
        };
        let outcome = match self.machine {
            Machine::Glr(..) => analyzer.analyze(need, tokens, &mut self.usage),
            Machine::Reference(engine, _) => engine
                .parse(self.tables, tokens())
                .and_then(|forest| analyzer.analyze_forest(need, forest)),
        };
        let analysis = match outcome {
            Ok(analysis) => analysis,
            Err(error) => return self.reject(input, vec![*error]),
        };
        let mut answer = Answer {
            errors: repaired,
            assumptions: analysis.assumptions,
            ambiguity: None,
        };
        let is_conditional = !answer.assumptions.is_empty() && !self.unrun.approximate;
        let all = (analysis.forest).map(|parsed| yard_runtime::forest::forest(parsed, None));
        let out = &mut self.out;
        match (format, analysis.tree, all) {
            (Shown::Dot, _, Some(all)) => forest::dot(out, Some(&all), input, lines)?,
            (Shown::Count, _, Some(all)) => writeln!(out, "{}", all.count())?,
            (Shown::Json, tree, Some(all)) => {
                let verdict = forest::Verdict {
                    errors: &answer.errors,
                    repairs: &self.repairs,
                    assumptions: &answer.assumptions,
                    is_conditional,
                };
                let tree = tree.unwrap_or_else(|| all.tree());
                forest::json(out, Some((&all, &tree)), &verdict, input)?
            }
            (Shown::Tree | Shown::Sexp, Some(tree), all) => {
                answer.ambiguity = all.and_then(|all| forest::one_of_several(&all, input));
                match format == Shown::Tree && !lines {
                    true => trees::indented(out, trees::of_tree(&tree, input))?,
                    false => trees::sexp(out, trees::of_tree(&tree, input))?,
                }
            }
            _ if is_conditional => writeln!(out, "accept if {}", conjunction(&answer.assumptions))?,
            _ => out.write_all(b"accept\n")?,
        }
        Ok(answer)
    }

    fn reject(&mut self, input: &Input, mut errors: Vec<ParseError>) -> io::Result<Answer> {
        if let Some(cause) = self
            .unrun
            .unknown_action(&self.notes.borrow(), errors.first())
        {
            errors = vec![*cause];
            self.repairs.clear();
        }
        locate(&mut errors, Some(input.text));
        let verdict = forest::Verdict {
            errors: &errors,
            ..forest::Verdict::default()
        };
        let word = errors
            .first()
            .map_or("reject", |error| error.kind.verdict());
        match self.options.format {
            Shown::Count => writeln!(self.out, "{}", forest::count_of_failure(&errors))?,
            Shown::Json => forest::json(&mut self.out, None, &verdict, input)?,
            Shown::Verdict => writeln!(self.out, "{word}")?,
            Shown::Dot if self.options.lines => forest::dot(&mut self.out, None, input, true)?,
            _ if self.options.lines => writeln!(self.out, "{word}")?,
            _ => {}
        }
        Ok(Answer {
            errors,
            ..Answer::default()
        })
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
    let lexer = Lexer::new(dfa.borrowed(), text);
    let (tokens, _) = yard_runtime::engine::Engine::new(tables, 0).tokens(lexer);
    let (earlier, later) =
        tokens.split_at(tokens.partition_point(|token| token.start < error.span.start));
    let described = |token: &Lexeme<()>| (token.kind, &text[token.start..token.end]);
    let found = later.first().map_or((END, ""), described);
    undeclared_name(
        tables,
        earlier.last().map(described),
        found,
        &error.expected_display_names(),
    )
}
