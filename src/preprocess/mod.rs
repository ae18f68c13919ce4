//! Parses source that still holds its preprocessor directives, in all configurations at once.

mod agree;
mod bdd;
mod choose;
#[cfg(feature = "cli")]
pub mod compile_commands;
mod conditions;
mod directives;
mod evaluation;
mod expansion;
mod failures;
mod languages;
mod parser;
mod platform;
mod rejoin;
mod scopes;
mod settings;
#[cfg(feature = "cli")]
pub mod single;
mod stacks;
mod state;
mod stream;
mod token;
mod tree;
mod unit;
mod variants;

use crate::diagnostic::{syntax_error, Diagnostic};
use crate::interpret::undeclared_name;
use crate::limits::{Limit, Limits};
use crate::source::decode::{decode, Decoded};
use crate::source::{read_at_most, Span};
use crate::{Error, Parser};
use agree::Agreement;
use bdd::{ALWAYS, NEVER};
use expansion::placeholders::Template;
use languages::{c::C, erlang::Erlang, FrontEnd};
pub(crate) use platform::Platform;
use settings::Settings;
use std::convert::Infallible;
use std::path::{Path, PathBuf};
use stream::{Segment, Stream};
use token::{Kind, Token};
use tree::VariedTree;
use unit::Unit;
pub(crate) use variants::Report;
pub use variants::{Condition, Part, Variants};
use yard_runtime::lexer::scanner::Dfa;
use yard_runtime::lr::recognize;
use yard_runtime::tables::{Tables, END};
use yard_runtime::tree::parse_tree;

/// The tree leaves out the failed configurations if the others take at most this many nodes.
const PLAIN_VERDICT: usize = 64;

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
        self.settings.platform = Some(Platform::of(command, &[])?.into());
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
        let path = path.as_ref();
        let bytes = read_at_most(path, parser.limits[Limit::FileSize]);
        let bytes = bytes
            .map_err(|error| Error::plain(format!("cannot read {}: {error}", path.display())))?;
        Ok(self.run_on_bytes(parser, path, bytes, true))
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
        self.run_decoded(parser, path, decode(text.into(), None), derives)
    }

    /// The same for the bytes of a file.
    pub(crate) fn run_on_bytes<'p>(
        &self,
        parser: &'p Parser,
        path: &Path,
        bytes: Vec<u8>,
        derives: bool,
    ) -> Variants<'p> {
        self.run_decoded(parser, path, decode(bytes, self.settings.encoding), derives)
    }

    fn run_decoded<'p>(
        &self,
        parser: &'p Parser,
        path: &Path,
        input: Decoded,
        derives: bool,
    ) -> Variants<'p> {
        let dfa = parser.dfa.borrowed();
        let [short, long] =
            [r#""a""#, r#""f(x, \"y\") + 1""#].map(|string| stream::kinds(dfa, string));
        let settings = Settings {
            limits: parser.limits,
            needs_places: derives,
            needs_strings: derives || short != long,
            ..self.settings.clone()
        };
        let ends_line = input.text.ends_with(['\n', '\r']);
        let (mut unit, tokens) = state::preprocess(path, input, &settings);
        check_placeholders(&mut unit, &tokens, dfa);
        let stream = Stream::new(tokens, &unit.texts, dfa, ends_line);
        let tables = parser.tables.borrowed();
        let is_plain =
            unit.failures.conds.is_empty() && stream.segments.iter().all(Segment::is_unconditional);
        let tree = is_plain.then(|| plain(&stream, &tables, derives)).flatten();
        if derives && tree.is_some() {
            unit.warnings
                .extend(stream.ambiguity(&tables, 0..stream.words.len()));
        }
        let tree =
            tree.unwrap_or_else(|| varied(&mut unit, &stream, &tables, derives, &parser.limits));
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
        return recognize::<_, Infallible>(tables, stream.source(tables), 0)
            .ok()
            .map(|()| VariedTree::default());
    }
    Some(VariedTree::plain(
        &parse_tree::<_, Infallible>(tables, stream.source(tables), 0).ok()?,
        tables,
    ))
}

fn varied<'t>(
    unit: &mut Unit,
    stream: &Stream,
    tables: &Tables<'t>,
    derives: bool,
    limits: &Limits,
) -> VariedTree<'t> {
    let most_size = limits[Limit::ForestSize];
    if unit.failures.is_total() {
        return VariedTree::default();
    }
    let outcome = parser::parse(stream, tables, &mut unit.conditions.bdd, derives, most_size);
    for error in &outcome.errors {
        unit.fail_with(error.cond, |unit| message(unit, stream, tables, error));
    }
    let bdd = &mut unit.conditions.bdd;
    let accepted = failures::accepted(&unit.failures.conds, PLAIN_VERDICT, bdd).unwrap_or(ALWAYS);
    let root = outcome
        .root
        .map(|(root, cond)| (root, bdd.and(cond, accepted)));
    let mut tree = VariedTree::default();
    if let Some((root, cond)) = root.filter(|root| derives && root.1 != NEVER) {
        let chosen = choose::tree(outcome.forest, root, cond, tables, bdd);
        tree = chosen.tree;
        let is_doubtful = chosen.is_ambiguous || tables.cyclic;
        if is_doubtful {
            let agreement = agree::settle(
                &mut tree,
                cond,
                stream,
                tables,
                bdd,
                limits[Limit::Configurations],
            );
            report_ambiguity(unit, agreement, tables);
        }
    }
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
    tree
}

fn report_ambiguity(unit: &mut Unit, agreement: Agreement, tables: &Tables) {
    let warning = |what: &str| {
        Diagnostic::warning(format!("the input is ambiguous, and {what}"))
            .past(Limit::Configurations)
            .help("`--config` gives the preferred tree of one")
    };
    match agreement {
        Agreement::Certain(ambiguity) => unit.warnings.extend(ambiguity),
        // Any derivation is a tree of the input, unless the grammar's order chooses among them.
        Agreement::Likely if tables.orders.is_empty() => unit.warnings.push(warning(
            "the tree has one derivation for each configuration, which may not be the preferred one",
        )),
        Agreement::Likely => unit.assume(ALWAYS, warning("has too many configurations to check the tree of each")),
        Agreement::Broken => unit.assume(ALWAYS, warning("some configurations get another of their trees here")),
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
            let own = stream::kinds(dfa, &template.sample(token.kind));
            let macros = template
                .names()
                .filter_map(|name| unit.conditions.find(name));
            let compared = macros.flat_map(|id| unit.conditions.landmarks(id));
            let mut values = compared
                .filter(|value| (0..conditions::TRUE).contains(value))
                .chain(VALUES);
            let is_alike = |value: i128| {
                stream::kinds(dfa, &template.filled(std::iter::repeat(value.to_string()))) == own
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
            unit.assume_at(warning.help("settle the macro with `-D` or `-U`"), token);
        }
    }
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
        format!(
            "no token matches `{}`",
            stream.shown_text(word).escape_debug()
        )
    } else {
        format!("unexpected {}", tables.display_name(error.kind))
    };
    let origin = &stream.origins[word.origin as usize];
    let mut message = unit.with_call(syntax_error(title, word.place.span(), &expected), origin);
    // Among many errors, the list of dozens of tokens would hide the conditions.
    message.notes.clear();
    if let Some(text) = stream.variable_text(word) {
        return message.note(format!(
            "this is `{}`, which holds the value that `-D` gives",
            text.shown
        ));
    }
    let is_present = |at: &usize| {
        let cond = stream.origins[stream.words[*at].origin as usize].cond;
        let example = unit.conditions.bdd.nearest(error.cond, &|_| false);
        unit.conditions
            .bdd
            .holds(cond, |each| example.contains(&each))
    };
    let before = (0..error.word)
        .rev()
        .take(64)
        .find(is_present)
        .map(|at| &stream.words[at]);
    let before = before.map(|word| (word.kind, stream.text_of(word)));
    let found = (error.kind, stream.text_of(word));
    message.help = undeclared_name(tables, before, found, &expected);
    message
}
