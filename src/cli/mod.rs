//! The command line: arguments and printing only.

mod arguments;
mod assumptions;
mod check;
mod console;
mod expand;
pub mod for_fuzzing;
mod forest;
mod format;
mod input;
mod lsp;
mod output;
mod parse;
mod preprocessors;
mod reencode;
mod replace;
mod sample;
mod test;
mod tokens;
mod translate;
mod trees;
mod variants;
mod verify;

use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::{Error, Grammar, Options};
use arguments::{Arguments, Command};
use clap::CommandFactory;
use console::Console;
use std::path::Path;
use std::process::ExitCode;

/// Why a command did not succeed.
enum Failure {
    Error(Error),
    /// The reason has been printed already.
    Rejected,
    Output(std::io::Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Error(error)
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Failure {
        Failure::Output(error)
    }
}

pub fn main() -> ExitCode {
    let arguments = Arguments::from_command_line();
    let stack = crate::limits::stack_size(arguments.common.settings().limits);
    let worker = std::thread::Builder::new()
        .stack_size(stack)
        .spawn(move || report(&arguments));
    worker
        .ok()
        .and_then(|worker| worker.join().ok())
        .unwrap_or(ExitCode::from(101))
}

fn report(arguments: &Arguments) -> ExitCode {
    let console = Console::new(arguments.common.color);
    let error = match run(arguments, &console) {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Rejected) => return ExitCode::FAILURE,
        // Whoever reads the sentences has seen enough. Other commands write to `output::Stdout`,
        // and go on to their true status.
        Err(Failure::Output(error))
            if error.kind() == std::io::ErrorKind::BrokenPipe
                && matches!(arguments.command, Some(Command::Sample(_))) =>
        {
            return ExitCode::SUCCESS
        }
        Err(Failure::Output(error)) => Error::plain(format!("cannot write the output: {error}")),
        Err(Failure::Error(error)) => error,
    };
    console.report(&error.diagnostics, &error.sources);
    let count = error
        .diagnostics
        .iter()
        .filter(|diagnostic| diagnostic.is_error())
        .count();
    if count > 1 {
        console.report(
            &[Diagnostic::error(format!("stopped after {count} errors"))],
            &error.sources,
        );
    }
    ExitCode::FAILURE
}

fn run(arguments: &Arguments, console: &Console) -> Result<(), Failure> {
    let load = |path: &Path| -> Result<Grammar, Error> {
        let mut settings = arguments.common.settings();
        settings.has_inputs = arguments.command.as_ref().is_some_and(Command::has_inputs);
        if crate::read::shipped::is_named(path) {
            return Options::with_settings(settings).load(path);
        }
        let bytes = console::read(path, settings.limits[Limit::FileSize])?;
        Options::with_settings(settings).load_bytes(console::name(path), &bytes)
    };
    match &arguments.command {
        Some(Command::Check(options)) => check::run(load(&options.grammar), options, console),
        Some(Command::Parse(options)) => parse::run(
            &load(&options.grammar)?,
            options,
            &arguments.common,
            console,
        ),
        Some(Command::Tokens(options)) => tokens::run(
            &load(&options.grammar)?,
            options,
            &arguments.common,
            console,
        ),
        Some(Command::Expand(options)) => expand::run(
            &load(&options.grammar)?,
            options,
            &arguments.common,
            console,
        ),
        Some(Command::Sample(options)) => {
            let grammar = load(&options.grammar)?;
            grammar.unless_inexact(&grammar.warnings)?;
            sample::run(&grammar, options, console)
        }
        Some(Command::Verify(options)) => {
            verify::run(load(&options.grammar)?, options, &arguments.common, console)
        }
        Some(Command::Test(options)) => {
            test::run(load(&options.grammar)?, options, &arguments.common, console)
        }
        Some(Command::Fmt(options)) => format::run(options, &arguments.common, console),
        Some(Command::Lsp { .. }) => lsp::run(arguments.common.settings()),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "yard", &mut script);
            Ok(output::write_stdout(&script)?)
        }
        Some(Command::Manual) => Ok(output::write_stdout(&manual()?)?),
        None => {
            let options = &arguments.translate;
            translate::run(
                load(options.grammar.as_deref().expect("clap requires a grammar"))?,
                options,
                console,
            )
        }
    }
}

/// One page, with a section for each command.
fn manual() -> std::io::Result<Vec<u8>> {
    let mut page = Vec::new();
    let whole = Arguments::command().disable_help_subcommand(true);
    clap_mangen::Man::new(whole.clone()).render(&mut page)?;
    for command in whole
        .get_subcommands()
        .filter(|command| command.get_arguments().next().is_some())
    {
        let mut options = Vec::new();
        clap_mangen::Man::new(command.clone()).render_options_section(&mut options)?;
        let heading = format!(".SH YARD {}", command.get_name().to_uppercase());
        page.extend(
            String::from_utf8_lossy(&options)
                .replacen(".SH OPTIONS", &heading, 1)
                .bytes(),
        );
    }
    Ok(page)
}
