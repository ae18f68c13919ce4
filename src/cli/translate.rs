//! `yard GRAMMAR`: translates a grammar, and writes only the files that it may.

use super::arguments::Translate;
use super::console::Console;
use super::output::write_stdout;
use super::replace::replace_file;
use super::Failure;
use crate::backends::{self, COMPANION_HEADING};
use crate::diagnostic::{Diagnostic, Severity};
use crate::{Error, Grammar, Target};
use std::path::Path;

/// The extensions of files that a user may expect, and that no target writes.
const FOREIGN_EXTENSIONS: &[&str] = &[
    "abnf", "yrl", "c", "h", "cc", "cpp", "hpp", "java", "py", "md",
];

pub fn run(mut grammar: Grammar, options: &Translate, console: &Console) -> Result<(), Failure> {
    if options.no_actions {
        grammar = grammar.without_actions();
    }
    if options.tidy {
        let note =
            crate::load::tidy::tidy(grammar.as_written.as_mut().unwrap_or(&mut grammar.model));
        grammar.warnings.extend(grammar.located(note)?);
    }
    let path = (options.output.as_deref()).filter(|path| *path != Path::new("-"));
    let default = match options.after {
        Some(_) => Target::Yard,
        None => Target::Glr,
    };
    let target = options.target.unwrap_or(default);
    if let Some(path) = path {
        check_not_in_grammar(path, &grammar)?;
        if options.target.is_none() {
            check_extension(path, target.resolved(&grammar.model))?;
        }
    }
    let settings = backends::Settings {
        main: options.main,
        omits_ast: options.no_ast,
        runtime: options.runtime.unwrap_or_default(),
        no_std: options.no_std,
        engines: options.engine.unwrap_or_default(),
        after: options.after,
        expects_rust: path.and_then(Path::extension) == Some("rs".as_ref()),
        parser: options.parser,
    };
    let stem = path.and_then(Path::file_stem);
    let stem = stem.map(|stem| stem.to_string_lossy());
    let generate = || grammar.run_job(target, settings, stem.as_deref());
    let (generated, warnings) = match target.makes_parser() {
        true => crate::check::with_warnings(&grammar.model, &grammar.sources, generate),
        false => (generate(), Vec::new()),
    };
    // What was noticed in loading may be the cause of a refusal.
    let (mut text, mut job) =
        generated.inspect_err(|error| console.report_warnings(&grammar, Some(error)))?;
    job.messages.extend(warnings);
    let mut second_file = None;
    match (job.companion.take(), path) {
        (Some((name, companion)), Some(path)) => {
            let beside = path.with_file_name(&name);
            check_not_in_grammar(&beside, &grammar)?;
            check_companion(&beside, path)?;
            second_file = Some((beside, companion));
            let note = format!("the output needs {name}, which is written beside it");
            job.messages.push(Diagnostic::new(Severity::Note, note));
        }
        (Some((name, companion)), None) => {
            text += &format!("\n// {name}\n{companion}");
            let warning = format!("the output is two files, of which {name} is the second");
            (job.messages)
                .push(Diagnostic::warning(warning).help("pass `-o`, and both are written"));
        }
        (None, _) => {}
    }
    console.report(&job.messages, &grammar.sources);
    match path {
        Some(path) => replace_file(path, text.as_bytes())?,
        None => write_stdout(&text)?,
    }
    if let Some((path, text)) = second_file {
        replace_file(&path, text.as_bytes())?;
    }
    Ok(())
}

fn check_not_in_grammar(path: &Path, grammar: &Grammar) -> Result<(), Error> {
    // Opening a pipe to compare it would wait for its other end.
    let is_same =
        |file: &Path| file.is_file() && same_file::is_same_file(file, path).unwrap_or(false);
    if path.is_file() && grammar.files().any(is_same) {
        let message = format!("{} is part of the grammar being read", path.display());
        return Err(Diagnostic::error(message)
            .help("name another file with `-o`")
            .into());
    }
    Ok(())
}

/// With no `-gen`, the output's name must not ask for something else than the `default` target.
fn check_extension(path: &Path, default: Target) -> Result<(), Error> {
    let extension = path
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let known = Target::from_extension(&extension);
    let default_name = default.descriptor().name;
    let help = match known {
        Some(meant) if meant != default => format!("pass `-gen {}`", meant.descriptor().name),
        None if FOREIGN_EXTENSIONS.contains(&&*extension) => {
            format!("no target writes such a file; pass `-gen {default_name}` if that is meant")
        }
        _ => return Ok(()),
    };
    let message = format!(
        "with no `-gen` the target is {default_name}, which is not what {} would hold",
        path.display()
    );
    Err(Diagnostic::error(message).help(help).into())
}

/// The user has not named the second file, so it may replace only one that yard wrote.
fn check_companion(path: &Path, output: &Path) -> Result<(), Error> {
    let is_free = path.symlink_metadata().is_err() && path != output;
    let is_ours = || {
        let beginning = crate::source::read_at_most(path, COMPANION_HEADING.len());
        beginning.is_ok_and(|bytes| bytes.starts_with(COMPANION_HEADING.as_bytes()))
    };
    if is_free || path.is_file() && is_ours() {
        return Ok(());
    }
    let message = format!(
        "the output needs a second file, {}, and yard did not write the one that is there",
        path.display()
    );
    Err(Diagnostic::error(message)
        .help("move that file away, or name another with `-o`")
        .into())
}
