//! Parses source that still holds its preprocessor directives, in all configurations at once.

mod bdd;
#[cfg(feature = "cli")]
pub mod compile_commands;
mod conditions;
mod directives;
mod evaluation;
mod expansion;
mod failures;
mod languages;
mod locations;
mod output;
mod parsing;
mod platform;
mod preprocessed;
mod settings;
#[cfg(feature = "cli")]
pub mod single;
mod state;
mod token;
mod unit;
mod variants;

use crate::diagnostic::Diagnostic;
use crate::interpret::unrun::Question;
use crate::limits::Limit;
use crate::source::decode::{decode, Decoded};
use crate::source::read_at_most;
use crate::{Error, Parser};
use expansion::placeholders::Template;
use languages::{c::C, erlang::Erlang, FrontEnd};
pub use locations::Location;
use output::Output;
use parsing::lexing::{has_line_end_token, heeds_lines, kinds};
#[cfg(feature = "cli")]
pub(crate) use parsing::needs_one_text;
pub(crate) use parsing::Request;
#[cfg(feature = "cli")]
pub(crate) use platform::Platform;
pub use preprocessed::Preprocessed;
use settings::Settings;
use std::path::{Path, PathBuf};
use token::{Kind, Token};
use unit::Unit;
#[cfg(feature = "cli")]
pub(crate) use variants::Report;
pub use variants::{Condition, Part, Variants};
use yard_runtime::lexer::scanner::Dfa;

/// How to preprocess an input. A macro that a conditional tests is free, unless the input or these
/// settings fix it.
///
/// ```
/// use yard_gen::{Options, Preprocessor};
///
/// let parser = Options::new().load_text("sum.yrd", r#"sum : "1" ( "+" "1" )* ;"#)?.parser()?;
/// let variants = Preprocessor::c().parse_text(&parser, "sum.c", "1\n#ifdef BROKEN\n+\n#endif\n");
/// assert_eq!(variants.accepted().to_string(), "!BROKEN");
/// # Ok::<(), yard_gen::Error>(())
/// ```
#[derive(Clone)]
pub struct Preprocessor {
    pub(crate) settings: Settings,
}

impl Preprocessor {
    fn new(language: &'static dyn FrontEnd) -> Preprocessor {
        Preprocessor {
            settings: Settings::new(language),
        }
    }

    /// As `--preprocess c`.
    pub fn c() -> Preprocessor {
        Preprocessor::new(&C)
    }

    /// As `--preprocess erlang`.
    pub fn erlang() -> Preprocessor {
        Preprocessor::new(&Erlang)
    }

    /// As `-I`.
    pub fn include_folder(mut self, folder: impl Into<PathBuf>) -> Preprocessor {
        self.settings.paths.folders.push(folder.into());
        self
    }

    /// As `-D`: `NAME` or `NAME=VALUE`.
    pub fn define(mut self, definition: &str) -> Preprocessor {
        self.settings.defines.push(definition.to_owned());
        self
    }

    /// As `-U`: a name, or the beginning of names and `*`.
    pub fn undefine(mut self, name: &str) -> Preprocessor {
        self.settings.undefines.push(name.to_owned());
        self
    }

    /// As `--cc`: takes the include folders and the predefined macros of a C compiler, such as
    /// `gcc` or `clang -m32`. It fails if that cannot be run.
    pub fn compiler(mut self, command: &str) -> Result<Preprocessor, Error> {
        self.settings.platform = Some(platform::Platform::of(command, &[])?.into());
        Ok(self)
    }

    /// As `--include`.
    pub fn include_first(mut self, file: impl Into<PathBuf>) -> Preprocessor {
        self.settings.paths.first_files.push(file.into());
        self
    }

    /// As `--free`: a name, or the beginning of names and `*`.
    pub fn free(mut self, name: &str) -> Preprocessor {
        self.settings.free.push(name.to_owned());
        self
    }

    /// As `--approximate`: where the answer would rest on an assumption, makes it, and lists it in
    /// [`Variants::warnings`]. Otherwise the configurations that need it end in an error.
    pub fn approximate(mut self) -> Preprocessor {
        self.settings.approximate = true;
        self
    }

    /// Parses a file, under the limits that the parser's grammar was loaded with. It fails only if
    /// it cannot be read.
    pub fn parse<'p>(
        &self,
        parser: &'p Parser,
        path: impl AsRef<Path>,
    ) -> Result<Variants<'p>, Error> {
        let input = self.read(path.as_ref(), parser.limits[Limit::FileSize])?;
        Ok(self.run_decoded(parser, path.as_ref(), input, Request::new(Question::Tree)))
    }

    fn read(&self, path: &Path, most: usize) -> Result<Decoded, Error> {
        let unreadable = |error| Error::plain(format!("cannot read {}: {error}", path.display()));
        Ok(decode(
            read_at_most(path, most).map_err(unreadable)?,
            self.settings.encoding,
        ))
    }

    /// Preprocesses a file in the one configuration that defines no free macro, as `--config=` does.
    pub fn output(&self, path: impl AsRef<Path>) -> Result<Preprocessed, Error> {
        let input = self.read(path.as_ref(), self.settings.limits[Limit::FileSize])?;
        Preprocessed::new(self, path.as_ref(), input)
    }

    /// The same for `text`, as if it were in the file `path`.
    pub fn output_of_text(
        &self,
        path: impl AsRef<Path>,
        text: &str,
    ) -> Result<Preprocessed, Error> {
        Preprocessed::new(self, path.as_ref(), decode(text.into(), None))
    }

    /// Parses `text` as if it were in the file `path`, which includes are relative to.
    pub fn parse_text<'p>(
        &self,
        parser: &'p Parser,
        path: impl AsRef<Path>,
        text: &str,
    ) -> Variants<'p> {
        self.run(parser, path.as_ref(), text.to_owned(), true)
    }

    /// Without `derives`, there is no tree.
    pub(crate) fn run<'p>(
        &self,
        parser: &'p Parser,
        path: &Path,
        text: String,
        derives: bool,
    ) -> Variants<'p> {
        let question = if derives {
            Question::Tree
        } else {
            Question::Verdict
        };
        self.run_decoded(
            parser,
            path,
            decode(text.into(), None),
            Request::new(question),
        )
    }

    pub(crate) fn run_decoded<'p>(
        &self,
        parser: &'p Parser,
        path: &Path,
        input: Decoded,
        request: Request,
    ) -> Variants<'p> {
        let dfa = parser.dfa.borrowed();
        let derives = request.question != Question::Verdict;
        let [short, long] = [r#""a""#, r#""f(x, \"y\") + 1""#].map(|string| kinds(dfa, string));
        let settings = Settings {
            limits: parser.limits,
            needs_places: derives,
            needs_strings: derives || short != long,
            needs_gaps: heeds_lines(dfa),
            ..self.settings.clone()
        };
        let (mut unit, tokens) = state::preprocess(path, input, &settings);
        check_placeholders(&mut unit, &tokens, dfa);
        let output = Output::new(tokens, &mut unit, has_line_end_token(dfa));
        let parsed = parsing::parse(parser, &output, request, &mut unit);
        Variants::new(parser, unit, output, parsed)
    }
}

impl std::fmt::Debug for Preprocessor {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Preprocessor").finish_non_exhaustive()
    }
}

/// A token with placeholders is parsed as one sample of it. That is an assumption unless the grammar's
/// lexer reads other values as the same single token.
fn check_placeholders(unit: &mut Unit, tokens: &[Token], dfa: Dfa) {
    const VALUES: [i128; 9] = [0, 1, 2, 8, 16, 32, 64, 128, 65_536];
    let mut verdicts = rustc_hash::FxHashMap::default();
    for token in tokens.iter().filter(|token| token.has_placeholder) {
        let template = Template::new(unit.texts.of(token));
        let is_uniform = *verdicts.entry(token.name).or_insert_with(|| {
            let own = kinds(dfa, &template.sample(token.kind));
            let macros = template
                .names()
                .filter_map(|name| unit.conditions.find(name));
            let compared = macros.flat_map(|id| unit.conditions.landmarks(id));
            let mut values = compared
                .filter(|value| (0..conditions::TRUE).contains(value))
                .chain(VALUES);
            let is_alike = |value: i128| {
                kinds(dfa, &template.filled(std::iter::repeat(value.to_string()))) == own
            };
            // The words that a pasted name can be have configurations of their own.
            own.len() == 1
                && (matches!(token.kind, Kind::Word | Kind::Painted) || values.all(is_alike))
        });
        if !is_uniform {
            let warning = Diagnostic::warning(format!(
                "the grammar reads `{}` as different tokens for different values",
                template.shown()
            ));
            let warning =
                warning.note(format!("it is parsed as `{}`", template.sample(token.kind)));
            unit.assume_at(warning.help("fix the macro with `-D` or `-U`"), token);
        }
    }
}
