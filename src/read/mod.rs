//! Text to grammar: a pest grammar and a reader for each input format.

mod antlr;
mod bison;
pub mod detect;
mod dialect;
mod elkhound;
mod flex;
mod grmtools;
mod kept;
mod lalrpop;
mod lemon;
mod menhir;
mod shared;
pub mod shipped;
mod standard;
mod yaccconstructor;
mod yard;
mod yecc;

use crate::diagnostic::{doubtful_encoding, Diagnostic, UNMARKED_UTF16};
use crate::limits::{Limit, Limits};
use crate::source::decode::{decode, unix_newlines, Decoded};
use crate::source::{identity, locate, read_at_most, FileId, Sources, Span};
use crate::syntax::{Grammar, Language, Text};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
pub use yard::words;

/// The notation of a grammar file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// YARD, with the 2007 language as a subset.
    Yard,
    /// YaccConstructor's spelling of YARD.
    YaccConstructor,
    /// Bison and Yacc.
    Bison,
    /// Menhir and ocamlyacc.
    Menhir,
    /// Erlang's yecc.
    Yecc,
    /// ANTLR 4.
    Antlr,
    /// LALRPOP.
    Lalrpop,
    /// Elkhound.
    Elkhound,
    /// Lemon.
    Lemon,
    /// The Yacc of grmtools.
    Grmtools,
    /// EBNF as ISO 14977, the W3C or Wirth writes it, and BNF with angle brackets.
    Ebnf,
    /// ABNF, by itself or in the text of an RFC.
    Abnf,
}

type ReadFile = fn(&mut Loader, FileId);

/// Each format's names and extensions, the main name first, and its reader.
const FORMATS: &[(Format, &[&str], ReadFile)] = &[
    (Format::Yard, &["yard", "yrd"], yard::read),
    (
        Format::YaccConstructor,
        &["yaccconstructor", "yc"],
        yaccconstructor::read,
    ),
    (
        Format::Bison,
        &["bison", "yacc", "y", "yy", "ypp"],
        bison::read,
    ),
    (
        Format::Menhir,
        &["menhir", "ocamlyacc", "mly"],
        menhir::read,
    ),
    (Format::Yecc, &["yecc", "yrl"], yecc::read),
    (Format::Antlr, &["antlr", "antlr4", "g4"], antlr::read),
    (Format::Lalrpop, &["lalrpop"], lalrpop::read),
    (Format::Elkhound, &["elkhound", "gr"], elkhound::read),
    (Format::Lemon, &["lemon"], lemon::read),
    (Format::Grmtools, &["grmtools"], grmtools::read),
    (Format::Ebnf, &["ebnf", "bnf"], standard::read_ebnf),
    (Format::Abnf, &["abnf"], standard::read_abnf),
];

impl Format {
    /// The format that `--from` calls `name`.
    pub fn from_name(name: &str) -> Option<Format> {
        FORMATS
            .iter()
            .find(|(_, names, _)| names.contains(&name.to_lowercase().as_str()))
            .map(|entry| entry.0)
    }

    /// The main name of each format.
    pub fn names() -> impl Iterator<Item = &'static str> {
        FORMATS.iter().map(|(_, names, _)| names[0])
    }

    /// The format that a file's extension determines. `.yrd` has two.
    pub(crate) fn of_file(path: &Path) -> Option<Format> {
        Format::from_name(path.extension()?.to_str()?).filter(|&format| format != Format::Yard)
    }

    /// The same, where the file's text has a say too: several tools use `.y`.
    pub(crate) fn of_content(path: &Path, bytes: &[u8], settings: &Settings) -> Option<Format> {
        let text = || unix_newlines(settings.decode(path, bytes.to_vec()).text);
        detect::content::refined(Format::of_file(path), path, text)
    }

    fn reader(self) -> ReadFile {
        FORMATS
            .iter()
            .find(|entry| entry.0 == self)
            .expect("every format is registered")
            .2
    }
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub format: Option<Format>,
    pub start: Option<String>,
    pub defines: Vec<String>,
    /// For files that have no byte order mark.
    pub encoding: Option<&'static encoding_rs::Encoding>,
    /// Whether `encoding` is above all that of a command's inputs, so that it does not apply to a
    /// grammar in UTF-8.
    pub has_inputs: bool,
    pub limits: Limits,
    /// Where else to look for included files.
    pub folders: Vec<PathBuf>,
    /// A flex scanner for the grammar.
    pub lexer: Option<PathBuf>,
    /// The texts that an editor has for some files, by their canonical paths.
    pub unsaved: FxHashMap<PathBuf, Arc<str>>,
    /// Whether to go on where yard cannot give an exact result, and list what it assumed.
    pub approximate: bool,
}

impl Settings {
    /// The text of one of the grammar's files.
    pub fn decode(&self, path: &Path, bytes: Vec<u8>) -> Decoded {
        let is_utf8 = || !bytes.contains(&0) && std::str::from_utf8(&bytes).is_ok();
        let is_exempt = || shipped::is_named(path) || self.has_inputs && is_utf8();
        let stated = self.encoding.filter(|_| !is_exempt());
        decode(bytes, stated)
    }

    /// Whether there is such a file, on the disk or in the editor.
    pub fn has_file(&self, path: &Path) -> bool {
        path.is_file() || !self.unsaved.is_empty() && self.unsaved.contains_key(&identity(path))
    }

    /// At most one byte more than the limit allows.
    pub fn bytes_of(&self, path: &Path) -> std::io::Result<Vec<u8>> {
        let key = (!self.unsaved.is_empty()).then(|| identity(path));
        match key.and_then(|key| self.unsaved.get(&key)) {
            Some(text) => Ok([UTF8_MARK, text].concat().into_bytes()),
            None => read_at_most(path, self.limits[Limit::FileSize]),
        }
    }
}

/// It overrules `--encoding`, which is for files as they are saved.
pub const UTF8_MARK: &str = "\u{feff}";

/// The state of reading one grammar and the files it includes.
pub struct Loader<'a> {
    pub sources: Sources,
    pub written: Grammar,
    pub diagnostics: Vec<Diagnostic>,
    /// Whether some file broke the format's syntax.
    pub has_syntax_errors: bool,
    format: Format,
    settings: &'a Settings,
    /// The `%language` declaration, once one has been read.
    declared_language: Option<Span>,
    visited: FxHashSet<PathBuf>,
    depth: usize,
    /// Whether a shipped dialect's base was not found, from which all other errors follow.
    pub lacks_base: bool,
    /// The rules from ANTLR that never reach `EOF`, where they are named.
    pub open_ended: Vec<Span>,
    /// Whether the grammar is one `.mly` file with nothing that only Menhir has.
    pub may_be_ocamlyacc: bool,
    menhir_units: Vec<menhir::Unit>,
    changes: Vec<dialect::Change>,
    meanings: dialect::Meanings,
    standard: standard::Pending,
    /// Whether some of the grammar is from grmtools, whose scanners are not flex's.
    is_for_lrlex: bool,
}

/// Reads a grammar whose main file holds `bytes`.
pub fn read<'a>(path: &Path, bytes: &[u8], format: Format, settings: &'a Settings) -> Loader<'a> {
    let read_assuming = |language: Language| {
        let mut loader = Loader::new(path, format, settings, language);
        loader.read_file(path, bytes.to_vec());
        menhir::finish(&mut loader);
        if let Some(scanner) = &settings.lexer {
            loader.add_lexer(scanner);
        }
        if !loader.lacks_base {
            loader.make_changes();
            standard::finish(&mut loader);
        }
        loader
    };
    let first = read_assuming(Language::default());
    // Where an action ends depends on its language, which an included file may be the one to
    // declare.
    match first.declared_language {
        Some(declaration) if declaration.file != 0 => read_assuming(first.written.language),
        _ => first,
    }
}

/// Whether text that is wrong in both spellings of `.yrd` was meant as YaccConstructor's.
pub fn resembles_yaccconstructor(text: &str) -> bool {
    const MARKS: [&str; 6] = [
        "[<Start>]",
        "[<AllPublic>]",
        "module ",
        "include \"",
        "options {",
        "tokens {",
    ];
    let lines = || text.lines().map(str::trim_start);
    lines().any(|line| MARKS.iter().any(|mark| line.starts_with(mark)))
        && !lines().any(|line| line.starts_with('%'))
}

impl<'a> Loader<'a> {
    /// For the main file `path`, with code in `language` until a file says otherwise.
    fn new(path: &Path, format: Format, settings: &'a Settings, language: Language) -> Self {
        Loader {
            sources: Sources::default(),
            written: Grammar {
                language,
                ..Grammar::default()
            },
            diagnostics: Vec::new(),
            has_syntax_errors: false,
            format,
            settings,
            declared_language: None,
            visited: [identity(path)].into_iter().collect(),
            depth: 0,
            lacks_base: false,
            open_ended: Vec::new(),
            may_be_ocamlyacc: false,
            menhir_units: Vec::new(),
            changes: Vec::new(),
            meanings: Default::default(),
            standard: Default::default(),
            is_for_lrlex: false,
        }
    }

    /// Gives the file's number, unless it is too large or is no text.
    fn add_file(&mut self, path: &Path, bytes: Vec<u8>) -> Option<FileId> {
        let most = self.settings.limits[Limit::FileSize];
        let is_too_large = bytes.len() > most;
        let decoded = (self.settings).decode(path, if is_too_large { Vec::new() } else { bytes });
        self.diagnostics.extend(doubtful_encoding(path, &decoded));
        let file = self.sources.add(path, unix_newlines(decoded.text));
        let mut beginning = self.sources.files[file].text.char_indices().take(2);
        if let Some((at, _)) = beginning.find(|&(_, c)| c == '\0') {
            let error = Diagnostic::error("a grammar cannot begin with the character NUL");
            self.syntax_error(error.at(Span::new(file, at..at + 1)).help(UNMARKED_UTF16));
            return None;
        } else if is_too_large {
            self.syntax_error(crate::diagnostic::too_large(file, most));
            return None;
        }
        Some(file)
    }

    fn read_file(&mut self, path: &Path, bytes: Vec<u8>) {
        let Some(file) = self.add_file(path, bytes) else {
            return;
        };
        let is_scanner = flex::is_scanner(path, &self.sources.files[file].text);
        if is_scanner && file == 0 && self.settings.format.is_none() {
            let error = Diagnostic::error("this is a flex scanner, with no rule to start from");
            return self.syntax_error(
                error
                    .at(Span::default())
                    .help("name the grammar, and pass this file with `--lexer`"),
            );
        }
        if is_scanner && file != 0 {
            return self.changes.push(dialect::Change::Scanner(file));
        }
        self.format.reader()(self, file);
    }

    /// Adds the scanner of `--lexer`, as if the grammar had included it first.
    fn add_lexer(&mut self, path: &Path) {
        match self.settings.bytes_of(path) {
            Ok(bytes) => {
                if let Some(file) = self.add_file(path, bytes) {
                    self.changes.insert(0, dialect::Change::Scanner(file));
                }
            }
            Err(error) => self.error(Diagnostic::error(format!(
                "cannot read {}: {error}",
                path.display()
            ))),
        }
    }

    fn error(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    fn syntax_error(&mut self, diagnostic: Diagnostic) {
        self.has_syntax_errors = true;
        self.error(diagnostic);
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.diagnostics.push(warning);
    }

    /// Reads the file that `name` gives relative to the file it stands in, unless it has been read.
    fn include(&mut self, name: &Text) {
        if let Some((path, bytes)) = self.open(name) {
            // A dialect may build on a grammar of any format.
            let outer = self.format;
            let language = self.written.language;
            self.format = Format::of_content(&path, &bytes, self.settings)
                .filter(|_| outer == Format::Yard)
                .unwrap_or(outer);
            let file = self.sources.files.next_idx();
            self.depth += 1;
            self.read_file(&path, bytes);
            self.depth -= 1;
            if std::mem::replace(&mut self.format, outer) != outer
                && self.written.language != language
            {
                self.declared_language.get_or_insert(Span::new(file, 0..0));
            }
        }
    }

    fn open(&mut self, name: &Text) -> Option<(PathBuf, Vec<u8>)> {
        let including = &self.sources.files[name.span.file].path;
        let is_from_shipped = shipped::is_named(including);
        let beside = locate(
            including
                .parent()
                .filter(|_| !is_from_shipped)
                .unwrap_or(Path::new("")),
            &name.text,
        );
        let elsewhere = || {
            let mut others = self
                .settings
                .folders
                .iter()
                .map(|folder| locate(folder, &name.text));
            others.find(|path| self.settings.has_file(path))
        };
        let path = if self.settings.has_file(&beside) {
            beside
        } else {
            elsewhere().unwrap_or(beside)
        };
        if shipped::is_named(Path::new(&name.text)) && !self.settings.has_file(&path) {
            let path = PathBuf::from(&name.text);
            return match shipped::find(&path) {
                Ok(text) => self
                    .visited
                    .insert(path.clone())
                    .then(|| (path, text.into())),
                Err(error) => {
                    self.error(error.at(name.span));
                    None
                }
            };
        }
        if self.depth == self.settings.limits[Limit::Nesting] {
            let error = Diagnostic::error(format!(
                "includes nest deeper than the limit of {}",
                self.depth
            ));
            self.error(error.at(name.span).past(Limit::Nesting));
            return None;
        }
        let reason = if !self.settings.has_file(&path) {
            "there is no such file".to_owned()
        } else if !self.visited.insert(identity(&path)) {
            return None;
        } else {
            match self.settings.bytes_of(&path) {
                Ok(bytes) => return Some((path, bytes)),
                Err(error) => error.to_string(),
            }
        };
        let error = Diagnostic::error(format!("cannot include `{}`: {reason}", name.text))
            .label(name.span, format!("looked for {}", path.display()));
        self.error(error.help(if is_from_shipped {
            "pass a checkout of antlr/grammars-v4 with `-I`"
        } else {
            "the path is relative to the file that includes it, or to a folder given with `-I`"
        }));
        self.lacks_base |= is_from_shipped;
        None
    }
}
