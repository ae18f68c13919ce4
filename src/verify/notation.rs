//! Tests a target that has a grammar's language and none of its code.
//!
//! Where the grammar has no lexer, or the target's lexer heeds context, the rules are first tested
//! by themselves: each token gets a word of its own for a pattern, so verdicts must agree both
//! ways.

use super::comparison::{Comparison, Standard};
use super::judge::Judge;
use super::programs::Candidate;
use super::{samples, Plan, Report};
use crate::backends::shared::messages::deviation::Deviation;
use crate::backends::shared::tools::harness::{Answer, Checker, Output, ParseTexts};
use crate::backends::shared::tools::runner::ToolRunner;
use crate::backends::Settings;
use crate::diagnostic::Checked;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{self, ExprKind, Outcome, Pattern, Terminal, Text, TokenRule};
use crate::lower::operators;
use crate::{Error, Grammar, Options};

pub fn verify(
    source: &Grammar,
    checker: &Checker,
    plan: &Plan,
    progress: &dyn Fn(&str),
) -> Result<Report, Error> {
    if plan.against.is_some() {
        return Err(Error::plain(format!(
            "`--against` takes no file for {}",
            plan.target.descriptor().name
        )));
    }
    let mut report = Report::default();
    let mut grammar = source.clone().without_actions();
    let model = &mut grammar.model;
    model.start.truncate(1);
    if model.disambiguation.is_leftmost()
        && plan
            .target
            .descriptor()
            .notation
            .as_ref()
            .is_some_and(|own| !own.is_leftmost)
    {
        operators::run(model);
        report.untested.push(super::LOST_CHOICE.to_owned());
    }
    let has_lexer = Vocabulary::of(model)
        .terminals
        .iter()
        .all(|token| !token.is_external());
    if !has_lexer && !plan.inputs.is_empty() {
        return source.located(Err(
            samples::needs_patterns(source.model.start_name().span).into()
        ));
    }
    let lexes_by_context = matches!(
        checker,
        Checker::Tool {
            lexes_by_context: true,
            ..
        }
    );
    let tester = Tester { checker, progress };
    if !has_lexer || lexes_by_context {
        let words = Grammar {
            model: with_words(&grammar.model),
            as_written: None,
            ..grammar.clone()
        };
        tester.run(
            &words,
            &Plan {
                inputs: &[],
                ..*plan
            },
            &mut report,
        )?;
    }

    if has_lexer {
        let of_words = std::mem::take(&mut report);
        tester.run(&grammar, plan, &mut report)?;
        report.add_findings(of_words);
        report
            .tested
            .push("The inputs were texts, which went through the target's lexer.".to_owned());
    } else {
        let runner = tester.runner(source)?;
        drop(tester.parser(source, plan, &runner)?);
        report
            .tested
            .push("The inputs were tokens. The file that `-gen` writes is taken too.".to_owned());
    }
    if matches!(checker, Checker::ReadBack) {
        report
            .untested
            .push("trees, and any other tool: yard itself read the output again".to_owned());
    }
    Ok(report)
}

struct Tester<'a> {
    checker: &'a Checker,
    progress: &'a dyn Fn(&str),
}

impl Tester<'_> {
    fn runner(&self, grammar: &Grammar) -> Result<ToolRunner<'_>, Error> {
        let tools = match self.checker {
            Checker::Tool { tools, .. } => *tools,
            Checker::ReadBack => &[],
        };
        grammar.located(ToolRunner::new(tools, self.progress))
    }

    fn parser<'s>(
        &self,
        grammar: &Grammar,
        plan: &Plan,
        runner: &'s ToolRunner<'s>,
    ) -> Result<(ParseTexts<'s>, Vec<Deviation>), Error> {
        let (text, job) = grammar.run_job(plan.target, Settings::default(), Some(Output::STEM))?;
        let known = super::announced(&job.messages);
        let parser: ParseTexts = match *self.checker {
            Checker::Tool { start, .. } => grammar.located(start(
                &Output {
                    text,
                    companion: job.companion,
                },
                runner,
            ))?,
            Checker::ReadBack => {
                let format = super::format_of(plan.target.descriptor())
                    .expect("yard reads the output that it checks by reading");
                let mut options = Options::new().format(format);
                options.settings.limits = grammar.model.limits;
                let parser = options.load_text("output", &text)?.parser()?;
                Box::new(move |texts| {
                    let answer = |text: &&str| {
                        parser
                            .parse(text)
                            .map_or(Answer::Reject, |_| Answer::Accept(String::new()))
                    };
                    Ok(texts.iter().map(answer).collect())
                })
            }
        };
        Ok((parser, known))
    }

    fn run(&self, grammar: &Grammar, plan: &Plan, report: &mut Report) -> Result<(), Error> {
        let runner = self.runner(grammar)?;
        let (parser, known) = self.parser(grammar, plan, &runner)?;
        let run = || -> Checked<()> {
            let mut judge = Judge::new(&grammar.model, plan.seed)?;
            let samples = samples::all(plan, &mut judge, true, report)?;
            Comparison {
                judge: &judge,
                candidate: Candidate::Texts(parser),
                standard: Standard::Verdicts,
                known: &known,
            }
            .run(&samples, report, self.progress)
        };
        grammar.located(run())
    }
}

/// The grammar in which each token is its name and a number, as in `<plus12>`.
fn with_words(source: &grammar::Grammar) -> grammar::Grammar {
    let vocabulary = Vocabulary::of(source);
    let own = |token: &Terminal| {
        vocabulary.find(token).map_or(token.clone(), |id| {
            vocabulary.terminals[id].terminal.clone()
        })
    };
    let mut grammar = source.clone();
    grammar.lexing = Default::default();
    grammar.fragments.clear();
    grammar.tokens.clear();
    let place = source.start_name().span;
    for (id, info) in vocabulary
        .terminals
        .iter_enumerated()
        .skip(1)
        .filter(|each| !each.1.terminal.is_error())
    {
        let word = format!("<{}{}>", info.terminal.spelled(), id.raw());
        grammar.tokens.push(TokenRule {
            outcome: info
                .terminal
                .name()
                .map_or(Outcome::Literal(info.terminal.clone()), |name| {
                    Outcome::Token(Text::new(name, info.span))
                }),
            pattern: (info.is_used && !info.is_end)
                .then(|| Pattern::Regex(Text::new(word, info.span))),
            number: info.is_end.then_some(0),
            span: info.span,
            ..TokenRule::default()
        });
    }
    grammar.tokens.push(TokenRule {
        pattern: Some(Pattern::Regex(Text::new(" ", place))),
        span: place,
        ..TokenRule::default()
    });
    for (token, _) in grammar
        .disambiguation
        .precedence
        .iter_mut()
        .flat_map(|level| &mut level.terminals)
    {
        *token = own(token);
    }
    for rule in &mut grammar.rules {
        rule.each_expr_mut(&mut |expr| {
            if let ExprKind::Terminal(token) = &mut expr.kind {
                *token = own(token);
            }
        });
        rule.each_alternative_mut(&mut |alternative| {
            if let Some((token, _)) = &mut alternative.precedence {
                *token = own(token);
            }
        });
    }
    grammar
}
