//! `yard fmt`.

use super::arguments::{Common, Fmt};
use super::console::{self, Console};
use super::input::one_file;
use super::reencode::saved_like;
use super::replace::replace_file;
use super::{output, Failure};
use crate::diagnostic::{doubtful_encoding, Diagnostic};
use crate::ide::format::formatted;
use crate::limits::Limit;
use crate::read::Settings;
use crate::source::decode::{decode, unix_newlines};
use crate::{load, Error, Format};
use std::path::Path;

pub fn run(options: &Fmt, common: &Common, console: &Console) -> Result<(), Failure> {
    let settings = common.settings();
    let mut outcome = Ok(());
    for path in &options.files {
        match one(path, options.check, &settings, console) {
            Ok(()) => continue,
            Err(Failure::Error(error)) => console.report(&error.diagnostics, &error.sources),
            Err(Failure::Rejected) => {}
            Err(other) => return Err(other),
        }
        outcome = Err(Failure::Rejected);
    }
    outcome
}

fn one(
    path: &Path,
    only_checks: bool,
    settings: &Settings,
    console: &Console,
) -> Result<(), Failure> {
    let name = console::name(path);
    let bytes = console::read(path, settings.limits[Limit::FileSize])?;
    // Only for the format and the language: a part of a grammar need not make sense by itself.
    let loaded = load::load(name, &bytes, settings);
    let convert = "`yard -gen yard` writes a grammar in YARD";
    if bytes.len() > settings.limits[Limit::FileSize] {
        return Err(Error {
            sources: loaded.sources.into(),
            diagnostics: loaded.diagnostics,
        }
        .into());
    } else if loaded.format == Format::YaccConstructor {
        let text = format!(
            "{} is in YaccConstructor's spelling, and is left as it is",
            name.display()
        );
        console.report(&[Diagnostic::warning(text).help(convert)], &loaded.sources);
        let echoed = if name == path || only_checks {
            &[][..]
        } else {
            &bytes
        };
        return Ok(output::write_stdout(&echoed)?);
    } else if loaded.format != Format::Yard {
        let error = Diagnostic::error(format!("{} is no `.yrd` file", name.display()));
        return Err(Error::from(error.help(convert)).into());
    }
    let decoded = decode(bytes.clone(), settings.encoding);
    console.report(
        doubtful_encoding(name, &decoded).as_slice(),
        &loaded.sources,
    );
    let text = unix_newlines(decoded.text.clone());
    let new = formatted(&text, loaded.grammar.language, settings).map_err(|diagnostics| Error {
        sources: one_file(name, &text).into(),
        diagnostics,
    })?;
    if only_checks && new != text {
        let label = name.display().to_string();
        let difference = output::difference(&text, &new, [&label, &format!("{label}, formatted")]);
        output::write_stdout(&difference)?;
        return Err(Failure::Rejected);
    } else if only_checks || new == text && name == path {
        return Ok(());
    }
    let encoded = saved_like(&new, &text, name, &bytes, &decoded)?;
    if name == path {
        replace_file(path, &encoded)?;
    } else {
        output::write_stdout(&encoded)?;
    }
    Ok(())
}
