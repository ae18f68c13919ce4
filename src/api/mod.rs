//! The library's front: load a grammar, then translate it or parse with it.

pub mod build_script;

use crate::backends::{self, Job, Runtime, Target};
use crate::diagnostic::{refuse_inexact, Checked, Diagnostic};
use crate::grammar;
use crate::interpret::Parser;
use crate::limits::Limit;
use crate::load::{self, round_trip};
use crate::read::{shipped, Format, Settings, UTF8_MARK};
use crate::source::{read_at_most, Sources};
use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// How to read a grammar, and what kind of Rust parser to make of it.
///
/// ```
/// use yard_gen::{Format, Options};
///
/// let options = Options::new().format(Format::Bison).limit("parser-states", 5_000_000)?;
/// let grammar = options.load_text("list", "%%\nlist : %empty | list 'x' ;")?;
/// assert!(grammar.parser()?.parse("x x").is_ok());
/// # Ok::<(), yard_gen::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) settings: Settings,
    runtime: Runtime,
    no_std: bool,
}

impl Options {
    pub(crate) fn with_settings(settings: Settings) -> Options {
        Options {
            settings,
            ..Options::default()
        }
    }

    /// The format is told from the file, and the start rule is the grammar's own.
    pub fn new() -> Options {
        Options::default()
    }

    /// As `--from`.
    pub fn format(mut self, format: Format) -> Options {
        self.settings.format = Some(format);
        self
    }

    /// As `--start`.
    pub fn start(mut self, rule: &str) -> Options {
        self.settings.start = Some(rule.to_owned());
        self
    }

    /// As `-D`.
    pub fn define(mut self, name: &str) -> Options {
        self.settings.defines.push(name.to_owned());
        self
    }

    /// As `--encoding`. It fails for a name that is no encoding's.
    pub fn encoding(mut self, name: &str) -> Result<Options, Error> {
        self.settings.encoding = Some(crate::source::decode::encoding(name).map_err(Error::plain)?);
        Ok(self)
    }

    /// As `--limit name=value`. It fails for an unknown name, or a value that yard cannot handle.
    pub fn limit(mut self, name: &str, value: usize) -> Result<Options, Error> {
        self.settings
            .limits
            .set(name, value)
            .map_err(Error::plain)?;
        Ok(self)
    }

    /// As `--approximate`: where yard cannot give an exact result it goes on, and lists what it
    /// assumed.
    pub fn approximate(mut self) -> Options {
        self.settings.approximate = true;
        self
    }

    /// As `-I`: a further folder in which to look for included files.
    pub fn folder(mut self, path: impl AsRef<Path>) -> Options {
        self.settings.folders.push(path.as_ref().to_owned());
        self
    }

    /// As `--lexer`: a flex scanner for the grammar.
    pub fn lexer(mut self, path: impl AsRef<Path>) -> Options {
        self.settings.lexer = Some(path.as_ref().to_owned());
        self
    }

    /// As `--runtime`. With [`Runtime::Crate`], the crate that includes the parser must depend on
    /// the same version of `yard-runtime`.
    ///
    /// ```no_run
    /// use yard_gen::{Options, Runtime};
    ///
    /// Options::new().runtime(Runtime::Crate).load("src/calc.yrd")?.build()?;
    /// # Ok::<(), yard_gen::Error>(())
    /// ```
    pub fn runtime(mut self, runtime: Runtime) -> Options {
        self.runtime = runtime;
        self
    }

    /// As `--no-std`: a Rust parser uses only `core` and `alloc`.
    pub fn no_std(mut self) -> Options {
        self.no_std = true;
        self
    }

    /// Reads and checks the grammar in a file, or a shipped one such as `std:json`.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Grammar, Error> {
        let path = path.as_ref();
        if shipped::is_named(path) {
            return self.load_text(path, shipped::find(path)?);
        }
        let bytes = read_at_most(path, self.settings.limits[Limit::FileSize])
            .map_err(|error| Error::plain(format!("cannot read {}: {error}", path.display())))?;
        self.load_bytes(path, &bytes)
    }

    /// Checks a grammar as if `text` were in the file `path`, which includes are relative to.
    pub fn load_text(&self, path: impl AsRef<Path>, text: &str) -> Result<Grammar, Error> {
        // The mark keeps `encoding`, which is for saved files, from applying to this text.
        let needs_mark = self.settings.encoding.is_some() && !text.starts_with(UTF8_MARK);
        let mark = if needs_mark { UTF8_MARK } else { "" };
        self.load_bytes(path.as_ref(), [mark, text].concat().as_bytes())
    }

    pub(crate) fn load_bytes(&self, path: &Path, bytes: &[u8]) -> Result<Grammar, Error> {
        let loaded = load::load(path, bytes, &self.settings);
        if loaded.has_errors() {
            return Err(Error {
                sources: loaded.sources.into(),
                diagnostics: loaded.diagnostics,
            });
        }
        let load::Loaded {
            grammar: model,
            as_written,
            sources,
            diagnostics: warnings,
            may_be_imported,
            format,
            ..
        } = loaded;
        Ok(Grammar {
            model,
            as_written,
            defines: self.settings.defines.clone(),
            sources: sources.into(),
            warnings,
            may_be_imported,
            format,
            omits_ast: false,
            runtime: self.runtime,
            no_std: self.no_std,
            approximate: self.settings.approximate,
        })
    }
}

/// A grammar that has been read and checked.
#[derive(Clone, Debug)]
pub struct Grammar {
    pub(crate) model: grammar::Grammar,
    /// With `%characters`, the grammar for people to read, whose tokens are still whole.
    pub(crate) as_written: Option<grammar::Grammar>,
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub(crate) defines: Vec<String>,
    pub(crate) sources: Arc<Sources>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) may_be_imported: bool,
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub(crate) format: Format,
    pub(crate) omits_ast: bool,
    pub(crate) runtime: Runtime,
    pub(crate) no_std: bool,
    /// Whether it was loaded with [`Options::approximate`].
    pub(crate) approximate: bool,
}

/// A translated grammar.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Translation {
    /// The file for the target.
    pub text: String,
    /// What the translation could not keep, each laid out for a terminal.
    pub warnings: Vec<String>,
    /// The name and the text of a second file that must stand beside the first. ANTLR needs one for
    /// a lexer with modes.
    pub companion: Option<(String, String)>,
}

impl Grammar {
    /// Reads and checks the grammar in a file, with the default [`Options`].
    pub fn load(path: impl AsRef<Path>) -> Result<Grammar, Error> {
        Options::new().load(path)
    }

    /// The grammar's file and those that it includes.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let paths = self.sources.files.iter().map(|file| file.path.as_path());
        paths.filter(|path| !shipped::is_named(path))
    }

    /// As `--no-actions`: drops actions, predicates, types and attributes.
    pub fn without_actions(mut self) -> Grammar {
        self.model.drop_code();
        self.as_written
            .iter_mut()
            .for_each(grammar::Grammar::drop_code);
        self.warnings.retain(|warning| !warning.is_about_actions);
        self
    }

    /// As `--no-ast`: a Rust parser gets no owned tree types.
    pub fn without_ast(mut self) -> Grammar {
        self.omits_ast = true;
        self
    }

    /// Translates the grammar, or says what the target could not keep of its language.
    pub fn translate(&self, target: Target) -> Result<Translation, Error> {
        let settings = backends::Settings {
            omits_ast: self.omits_ast,
            runtime: self.runtime,
            no_std: self.no_std,
            ..backends::Settings::default()
        };
        let (text, job) = self.run_job(target, settings, None)?;
        Ok(Translation {
            text,
            companion: job.companion,
            warnings: job
                .messages
                .iter()
                .map(|warning| warning.render(&self.sources, false))
                .collect(),
        })
    }

    pub(crate) fn translate_with(
        &self,
        target: Target,
        settings: backends::Settings,
    ) -> Result<(String, Vec<Diagnostic>), Error> {
        let (text, job) = self.run_job(target, settings, None)?;
        Ok((text, job.messages))
    }

    /// The output, and the job with all else that it has left.
    pub(crate) fn run_job<'a>(
        &'a self,
        target: Target,
        settings: backends::Settings,
        output_stem: Option<&'a str>,
    ) -> Result<(String, Job<'a>), Error> {
        let mut job = Job {
            as_written: self.as_written.as_ref(),
            output_stem,
            companion: None,
            grammar: self.model.clone(),
            sources: &self.sources,
            settings,
            approximate: self.approximate,
            messages: self.warnings.clone(),
        };
        let text = self.located(backends::generate(target, &mut job))?;
        // A manual describes the grammar, and parses nothing.
        if target != Target::Html {
            self.unless_inexact(&job.messages)?;
        }
        if target == Target::Yard && self.may_be_imported && settings.after.is_none() {
            self.located(round_trip::check(&text, &self.model))?;
        }
        Ok((text, job))
    }

    /// A parser that needs no compile step. It runs neither actions nor predicates, and
    /// [says so](Parser::parse) where its answer rests on them.
    pub fn parser(&self) -> Result<Parser, Error> {
        self.unless_inexact(&self.warnings)?;
        Ok(self.adopt(self.located(Parser::new(&self.model))?))
    }

    /// Gives a parser of this grammar the grammar's files and its options.
    pub(crate) fn adopt(&self, mut parser: Parser) -> Parser {
        parser.unrun.locate(&self.sources);
        parser.unrun.approximate = self.approximate;
        parser
    }

    /// Fails if one of the messages is [inexact](Diagnostic::inexact), unless the user has asked for
    /// an approximation.
    pub(crate) fn unless_inexact(&self, messages: &[Diagnostic]) -> Result<(), Error> {
        match self.approximate {
            true => Ok(()),
            false => self.located(refuse_inexact(messages)),
        }
    }

    pub(crate) fn located<T>(&self, result: Checked<T>) -> Result<T, Error> {
        result.map_err(|diagnostics| Error {
            sources: self.sources.clone(),
            diagnostics,
        })
    }
}

/// Everything that is wrong with a grammar or a translation. It displays as the command line prints
/// it.
#[derive(Clone)]
pub struct Error {
    pub(crate) sources: Arc<Sources>,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

impl Error {
    pub(crate) fn plain(message: String) -> Error {
        Diagnostic::error(message).into()
    }
}

#[doc(hidden)]
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        Error {
            sources: Arc::default(),
            diagnostics: vec![diagnostic],
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let rendered: Vec<String> = self
            .diagnostics
            .iter()
            .map(|diagnostic| diagnostic.render(&self.sources, false))
            .collect();
        out.write_str(&rendered.join("\n\n"))
    }
}

/// The same as `Display`, since that is what a failed build script shows.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "\n{self}")
    }
}

impl std::error::Error for Error {}
