//! Parses source that still holds its preprocessor directives, in all configurations at once.

mod bdd;
mod choose;
mod conditions;
mod parser;
mod preprocess;
mod rejoin;
mod stacks;
mod stream;
mod tree;
mod variants;

use crate::diagnostic::{syntax_error, Diagnostic};
use crate::limits::Limit;
use crate::runtime::driver::recognize;
use crate::runtime::tables::{Tables, END};
use crate::runtime::tree::parse_tree;
use crate::source::decode::{decode, unix_newlines};
use crate::source::{read_at_most, Span};
use crate::{Error, Parser};
use bdd::{ALWAYS, NEVER};
use preprocess::{FrontEnd, Settings, Unit};
use std::convert::Infallible;
use std::path::{Path, PathBuf};
use stream::Stream;
use tree::VariedTree;
pub use variants::{Condition, Part, Variants};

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
        let (folders, defines, undefines, encoding, limits) = Default::default();
        Preprocessor {
            settings: Settings {
                language,
                folders,
                defines,
                undefines,
                encoding,
                limits,
            },
        }
    }

    /// As `--preprocess c`.
    pub fn c() -> Preprocessor {
        Preprocessor::new(&preprocess::C)
    }

    /// As `--preprocess erlang`.
    pub fn erlang() -> Preprocessor {
        Preprocessor::new(&preprocess::Erlang)
    }

    /// As `-I`.
    pub fn include_folder(mut self, folder: impl Into<PathBuf>) -> Preprocessor {
        self.settings.folders.push(folder.into());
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

    /// Parses a file, under the limits that the parser's grammar was loaded with. It fails only if
    /// it cannot be read.
    pub fn parse<'p>(
        &self,
        parser: &'p Parser,
        path: impl AsRef<Path>,
    ) -> Result<Variants<'p>, Error> {
        let path = path.as_ref();
        let bytes = read_at_most(path, parser.limits[Limit::FileSize]);
        let bytes = bytes
            .map_err(|error| Error::plain(format!("cannot read {}: {error}", path.display())))?;
        Ok(self.run(
            parser,
            path,
            decode(bytes, self.settings.encoding).text,
            true,
        ))
    }

    /// Parses `text` as if it were in the file `path`, which includes are relative to.
    pub fn parse_text<'p>(
        &self,
        parser: &'p Parser,
        path: impl AsRef<Path>,
        text: &str,
    ) -> Variants<'p> {
        self.run(
            parser,
            path.as_ref(),
            text.trim_start_matches('\u{feff}').to_owned(),
            true,
        )
    }

    /// Without `derives`, there is no tree.
    pub(crate) fn run<'p>(
        &self,
        parser: &'p Parser,
        path: &Path,
        text: String,
        derives: bool,
    ) -> Variants<'p> {
        let text = unix_newlines(text);
        let settings = Settings {
            limits: parser.limits,
            ..self.settings.clone()
        };
        let ends_line = text.ends_with('\n');
        let (mut unit, tokens) = preprocess::preprocess(path, text, &settings);
        let stream = Stream::new(tokens, &unit.texts, parser.dfa.borrowed(), ends_line);
        let tables = parser.tables.borrowed();
        let is_plain =
            unit.failed == NEVER && stream.segments.iter().all(|segment| segment.cond == ALWAYS);
        let tree = is_plain.then(|| plain(&stream, &tables, derives)).flatten();
        let tree = tree.unwrap_or_else(|| {
            varied(
                &mut unit,
                &stream,
                &tables,
                derives,
                parser.limits[Limit::ForestSize],
            )
        });
        Variants::new(unit, stream, tables, tree)
    }
}

impl std::fmt::Debug for Preprocessor {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Preprocessor").finish_non_exhaustive()
    }
}

/// The ordinary parser is faster where there is no condition. It leaves errors to the other, which
/// locates them.
fn plain<'t>(stream: &Stream, tables: &Tables<'t>, derives: bool) -> Option<VariedTree<'t>> {
    if !derives {
        return recognize::<_, Infallible>(tables, stream.source(), 0)
            .ok()
            .map(|()| VariedTree::default());
    }
    Some(VariedTree::plain(
        &parse_tree::<_, Infallible>(tables, stream.source(), 0).ok()?,
        tables,
    ))
}

fn varied<'t>(
    unit: &mut Unit,
    stream: &Stream,
    tables: &Tables<'t>,
    derives: bool,
    most_size: usize,
) -> VariedTree<'t> {
    if unit.failed == ALWAYS {
        return VariedTree::default();
    }
    let outcome = parser::parse(stream, tables, &mut unit.conditions.bdd, derives, most_size);
    for error in &outcome.errors {
        let message = message(unit, stream, tables, error);
        unit.fail(error.cond, message);
    }
    let accepted = outcome
        .root
        .map(|(root, cond)| (root, unit.conditions.bdd.and(cond, !unit.failed)));
    let tree = accepted
        .filter(|each| derives && each.1 != NEVER)
        .map(|(root, cond)| {
            choose::tree(outcome.forest, root, cond, tables, &mut unit.conditions.bdd)
        });
    if let Some(word) = outcome
        .stopped_at
        .and_then(|at| stream.words.get(at))
        .or(stream.words.last())
    {
        let too_large = || {
            Diagnostic::error(format!(
                "the forest is larger than the limit of {most_size}"
            ))
            .at(word.place.span())
            .past(Limit::ForestSize)
        };
        if let Some(error) = unit
            .check_conditions(word.place)
            .err()
            .or_else(|| outcome.stopped_at.map(|_| too_large()))
        {
            unit.give_up(error);
            return VariedTree::default();
        }
    }
    tree.unwrap_or_default()
}

fn message(
    unit: &Unit,
    stream: &Stream,
    tables: &Tables,
    error: &parser::SyntaxError,
) -> Diagnostic {
    let expected: Vec<String> = error
        .expected
        .iter()
        .map(|&kind| tables.display_name(kind).to_owned())
        .collect();
    let Some(word) = stream.words.get(error.word) else {
        let end = unit.sources.root().text.trim_end().len();
        return syntax_error(
            format!("unexpected {}", tables.terminal_name(END)),
            Span::new(Default::default(), end..end),
            &expected,
        );
    };
    let title = if word.kind == tables.invalid() {
        format!("no token matches `{}`", stream.text_of(word).escape_debug())
    } else {
        format!("unexpected {}", tables.display_name(word.kind))
    };
    unit.with_call(
        syntax_error(title, word.place.span(), &expected),
        &stream.origins[word.origin as usize],
    )
}
