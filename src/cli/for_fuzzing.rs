//! The readers that only the command line has, for the targets in fuzz/. This is no public API.

use crate::ide::format::formatted;
use crate::preprocess::compile_commands::CompileCommands;
use crate::read::Settings;
use crate::syntax::Language;
use crate::{Error, Preprocessor};
use std::path::Path;

/// The options that a compilation database gives the compiler for `file`.
pub fn compiler_options(database: &[u8], file: &Path) -> Result<Vec<String>, Error> {
    let path = file.with_file_name("compile_commands.json");
    let commands = CompileCommands::load(&path, database.to_vec())?;
    Ok(commands.apply(file, &mut Preprocessor::c().settings)?)
}

/// What `yard fmt` makes of a text, if it takes it.
pub fn laid_out(text: &str) -> Option<String> {
    formatted(text, Language::default(), &Settings::default()).ok()
}
