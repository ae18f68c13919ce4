//! `yard test`.

mod expected;
mod files;
mod pool;
mod report;
mod trial;

use super::arguments::{Common, MessageFormat, Test};
use super::console::Console;
use super::preprocessors::Preprocessors;
use super::{assumptions, Failure};
use crate::corpus::{alternatives, Summary};
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::Vocabulary;
use crate::ir::cfg::Cfg;
use crate::limits::{stack_size, Limit, Limits};
use crate::lower::{lower, Pass};
use crate::usage::UsageFinder;
use crate::{Error, Grammar, Parser};
use expected::Comparison;
use files::Files;
use indicatif::{ProgressBar, ProgressStyle};
use pool::{Ending, Pool};
use report::Reporter;
use rustc_hash::FxHashSet;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::Arc;
use std::time::{Duration, Instant};
use trial::{Outcome, Trial};

const SECONDS: u32 = 20;
const SECONDS_WITH_PREPROCESSOR: u32 = 60;
/// Each core may hold a forest, so the default limit is divided by this.
const FOREST_SHARE: usize = 4;

pub fn run(
    grammar: Grammar,
    options: &Test,
    common: &Common,
    console: &Console,
) -> Result<(), Failure> {
    grammar.unless_inexact(&grammar.warnings)?;
    console.report(&grammar.warnings, &grammar.sources);
    let files = Arc::new(Files::new(options, &grammar)?);
    if files.walk().next().is_none() {
        let error = Diagnostic::error("there is no file to parse");
        return Err(Error::from(
            error.help("`--no-ignore` takes hidden files too, and those that .gitignore names"),
        )
        .into());
    }
    let model = &grammar.model;
    let lowered = grammar.located(lower(model.clone(), Pass::BNF))?;
    let cfg = grammar.located(Cfg::new(lowered, Vocabulary::of(model)))?;
    let mut parser = grammar.adopt(grammar.located(Parser::with_cfg(model, &cfg))?);
    if model.limits[Limit::ForestSize] == Limits::default()[Limit::ForestSize] {
        parser.tables.forest_limit /= FOREST_SHARE;
    }
    let trial = Trial {
        parser,
        preprocessors: Preprocessors::new(&options.directives, common)?,
        encoding: common.encoding,
        blesses: options.bless,
    };
    let seconds = options.timeout.unwrap_or(match trial.preprocessors {
        Some(_) => SECONDS_WITH_PREPROCESSOR,
        None => SECONDS,
    });
    let cores = options.jobs.or(std::thread::available_parallelism().ok());
    let pool = Pool {
        threads: cores.map_or(1, usize::from),
        stack: stack_size(model.limits),
        patience: Duration::from_secs(seconds.into()),
    };
    let started = Instant::now();
    let bar = progress_bar(&files);
    let mut reporter = Reporter::new(options.format == MessageFormat::Json)?;
    let mut summary = Summary::default();
    let mut warned = FxHashSet::default();
    let mut reported = assumptions::Reported::default();
    let work = move |file: &PathBuf, finder: &mut UsageFinder, is_stopped: &AtomicBool| {
        trial.run(file, finder, is_stopped)
    };
    pool.run(files.walk(), work, |file, time, ending| {
        let outcome = match ending {
            Ending::Done(outcome) => outcome,
            Ending::Late => Outcome::without_answer(file, format!("given up after {seconds} s")),
            Ending::Panicked => Outcome::without_answer(file, "yard itself failed".to_owned()),
        };
        bar.inc(1);
        let assumed = outcome
            .assumptions
            .iter()
            .filter(|each| reported.is_new(each));
        let mut messages = outcome.warnings.clone();
        messages.retain(|warning| warned.insert(warning.message.clone()));
        messages.extend(assumed.map(|each| assumptions::summary(each, common.approximate)));
        if !messages.is_empty() {
            bar.suspend(|| console.report(&messages, &grammar.sources));
        }
        if outcome.is_a_problem() {
            bar.suspend(|| reporter.problem(file, &outcome))?;
        }
        summary.add_file(file, time);
        add(&mut summary, outcome);
        Ok(())
    })?;
    bar.finish_and_clear();
    summary.passed_over = files.passed_over(summary.files);
    reporter.finish(
        &summary,
        &alternatives(model, &cfg),
        &grammar.sources,
        started.elapsed(),
    )?;
    if summary.failed() + summary.unexpected > 0 {
        return Err(Failure::Rejected);
    }
    Ok(())
}

/// It is hidden unless the standard error is a terminal.
fn progress_bar(files: &Arc<Files>) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} files, {eta} left");
    let bar = ProgressBar::no_length().with_style(style.expect("the template is valid"));
    if !bar.is_hidden() {
        bar.set_length(files.walk().count() as u64);
    }
    bar
}

fn add(summary: &mut Summary, outcome: Outcome) {
    summary.unexpected += usize::from(matches!(outcome.comparison, Comparison::Differs(_)));
    summary.blessed += usize::from(outcome.comparison == Comparison::Blessed);
    match outcome.rejection {
        None => summary.accepted += 1,
        Some(_) if outcome.comparison.approves() => summary.rightly_rejected += 1,
        Some(rejection) => summary.add_failure(rejection.cause, rejection.example),
    }
    summary.add_observation(outcome.observation);
}
