//! From the options of `--preprocess` to the preprocessor of each file.

use super::arguments::{Common, Directives, Preprocess};
use super::console;
use crate::diagnostic::Diagnostic;
use crate::preprocess::compile_commands::CompileCommands;
use crate::preprocess::Platform;
use crate::{Error, Preprocessor};
use rustc_hash::FxHashMap;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

/// A large project's database is far larger than any of its files.
const LARGEST_DATABASE: usize = 1 << 30;

type Answer = Result<Arc<Platform>, Diagnostic>;

pub struct Preprocessors {
    /// What all files have in common.
    common: Preprocessor,
    compiler: Option<String>,
    commands: Option<CompileCommands>,
    /// By the options that the compiler was given.
    platforms: Mutex<FxHashMap<Vec<String>, Answer>>,
}

impl Preprocessors {
    /// `None` without `--preprocess`.
    pub fn new(options: &Directives, common: &Common) -> Result<Option<Preprocessors>, Error> {
        let mut preprocessor = match options.preprocess {
            None => return Ok(None),
            Some(Preprocess::C) => Preprocessor::c(),
            Some(Preprocess::Erlang) => Preprocessor::erlang(),
        };
        let settings = &mut preprocessor.settings;
        settings.defines = common.defines.clone();
        settings.undefines = options.undefines.clone();
        settings.free = options.free.clone();
        settings.paths.first_files = options.first_files.clone();
        settings.paths.folders = common.folders.clone();
        settings.encoding = common.encoding;
        settings.approximate = common.approximate;
        settings.asks_compiler = options.cc.is_some();
        if let Some(list) = &options.config {
            let names = list
                .split(',')
                .map(str::trim)
                .filter(|name| !name.is_empty());
            settings.defines.extend(names.map(str::to_owned));
            settings.undefines.push("*".to_owned());
        }
        let load = |path: &Path| {
            let inside = path.join("compile_commands.json");
            let path = if path.is_dir() { &inside } else { path };
            CompileCommands::load(path, console::read(path, LARGEST_DATABASE)?)
        };
        Ok(Some(Preprocessors {
            common: preprocessor,
            compiler: options.cc.clone(),
            commands: options.compile_commands.as_deref().map(load).transpose()?,
            platforms: Mutex::default(),
        }))
    }

    pub fn of(&self, file: &Path) -> Result<Preprocessor, Error> {
        let mut preprocessor = self.common.clone();
        let settings = &mut preprocessor.settings;
        let mut options = Vec::new();
        if let Some(commands) = &self.commands {
            options = commands.apply(file, settings)?;
        }
        let Some(compiler) = &self.compiler else {
            return Ok(preprocessor);
        };
        loop {
            let refusal = match self.platform(compiler, &options) {
                Ok(platform) => {
                    settings.platform = Some(platform);
                    return Ok(preprocessor);
                }
                Err(refusal) => refusal,
            };
            // The database may be that of another compiler.
            let is_named = |option: &String| refusal.message.contains(&format!("'{option}'"));
            let Some(refused) = options.iter().position(is_named) else {
                return Err(refusal.into());
            };
            let message = format!(
                "`{compiler}` does not take the build's option `{}`",
                options.remove(refused)
            );
            settings.unfollowed.push(
                Diagnostic::warning(message).note("the file is read as if that were not there"),
            );
        }
    }

    fn platform(&self, compiler: &str, options: &[String]) -> Result<Arc<Platform>, Diagnostic> {
        let mut platforms = self
            .platforms
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let ask = || Platform::of(compiler, options).map(Arc::new);
        platforms
            .entry(options.to_vec())
            .or_insert_with(ask)
            .clone()
    }
}
