//! What the preprocessor is told from outside the input.

use crate::diagnostic::Diagnostic;
use crate::limits::Limits;
use crate::preprocess::languages::c::Dialect;
use crate::preprocess::languages::FrontEnd;
use crate::preprocess::platform::Platform;
use crate::source::identity;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A `-D` or a `-U` of a compiler's command line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Given {
    /// `NAME` or `NAME=VALUE`.
    Define(String),
    Undefine(String),
}

/// The folders and the files that options name.
#[derive(Clone, Default, PartialEq)]
pub struct Paths {
    /// As a compiler's `-iquote`, `-I`, `-isystem` and `-idirafter`.
    pub quote_folders: Vec<PathBuf>,
    pub folders: Vec<PathBuf>,
    pub system_folders: Vec<PathBuf>,
    pub late_folders: Vec<PathBuf>,
    /// The files that are read first for their macros alone, as by `-imacros`.
    pub macro_files: Vec<PathBuf>,
    /// The files that are read before the input.
    pub first_files: Vec<PathBuf>,
}

impl Paths {
    /// Adds the paths of a build's command. Its folders are searched after the user's own, and its
    /// files are read before them.
    #[cfg(feature = "cli")]
    pub fn add(&mut self, build: Paths) {
        self.quote_folders.extend(build.quote_folders);
        self.folders.extend(build.folders);
        self.system_folders.extend(build.system_folders);
        self.late_folders.extend(build.late_folders);
        self.macro_files.extend(build.macro_files);
        self.first_files.splice(0..0, build.first_files);
    }
}

#[derive(Clone)]
pub struct Settings {
    pub language: &'static dyn FrontEnd,
    pub platform: Option<Arc<Platform>>,
    /// Whether there will be a platform once the build's options are known.
    pub asks_compiler: bool,
    /// That of the platform overrules it.
    pub dialect: Dialect,
    pub paths: Paths,
    /// What the build does to macros, in order. `defines` and `undefines` overrule it.
    pub given: Vec<Given>,
    /// `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// Each is a name, or the beginning of names and `*`.
    pub undefines: Vec<String>,
    /// Likewise. If there are any, no other macro is free.
    pub free: Vec<String>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    /// Files and folders as yard finds them, and as the build's command spells them.
    pub spellings: Vec<(PathBuf, PathBuf)>,
    /// The beginnings of paths that `__FILE__` gives otherwise. The last that fits counts.
    pub path_prefixes: Vec<(String, String)>,
    /// An option of the build that may predefine macros, if there is no compiler to say which.
    pub unasked_option: Option<String>,
    /// An [inexact](Diagnostic::inexact) warning for each option of the build that is not followed.
    pub unfollowed: Vec<Diagnostic>,
    /// Whether to go on where the answer may be wrong, with a warning for each assumption.
    pub approximate: bool,
    /// Whether tokens will be shown with their places.
    pub needs_places: bool,
    /// Whether it matters what a string holds.
    pub needs_strings: bool,
    /// Whether the blanks and the line breaks between tokens may matter to the grammar.
    pub needs_gaps: bool,
    pub limits: Limits,
}

fn matches(patterns: &[String], name: &str) -> bool {
    patterns
        .iter()
        .any(|pattern| match pattern.strip_suffix('*') {
            Some(start) => name.starts_with(start),
            None => pattern == name,
        })
}

impl Settings {
    pub fn new(language: &'static dyn FrontEnd) -> Settings {
        Settings {
            language,
            platform: None,
            asks_compiler: false,
            dialect: Dialect::default(),
            paths: Paths::default(),
            given: Vec::new(),
            defines: Vec::new(),
            undefines: Vec::new(),
            free: Vec::new(),
            encoding: None,
            spellings: Vec::new(),
            path_prefixes: Vec::new(),
            unasked_option: None,
            unfollowed: Vec::new(),
            approximate: false,
            needs_places: false,
            needs_strings: true,
            needs_gaps: true,
            limits: Limits::default(),
        }
    }

    pub fn frees(&self, name: &str) -> bool {
        matches(&self.free, name)
    }

    pub fn undefines(&self, name: &str) -> bool {
        matches(&self.undefines, name)
    }

    /// Whether what yard cannot know gets a default, and does not stay open in the answer.
    pub fn takes_defaults(&self) -> bool {
        self.approximate && self.is_single()
    }

    /// Whether just one configuration is asked for, as by `--config`.
    pub fn is_single(&self) -> bool {
        self.undefines.iter().any(|pattern| pattern == "*")
    }

    fn all_system_folders(&self) -> impl Iterator<Item = &PathBuf> {
        let of_platform = self.platform.iter().flat_map(|each| &each.folders);
        let all = self.paths.system_folders.iter().chain(of_platform);
        all.chain(&self.paths.late_folders)
    }

    /// The folders for includes, and how many of the first serve only names in quotes. As in gcc,
    /// each counts once, and a system folder keeps its place even if `-I` names it.
    pub fn search_path(&self) -> (Vec<PathBuf>, usize) {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut is_new = |folder: &&PathBuf| seen.insert(identity(folder));
        let system: Vec<&PathBuf> = self.all_system_folders().filter(&mut is_new).collect();
        let own = self.paths.folders.iter().filter(is_new);
        let of_platform = self.platform.iter().flat_map(|each| &each.quote_folders);
        let for_quotes = of_platform.chain(&self.paths.quote_folders);
        let count = for_quotes.clone().count();
        (
            for_quotes.chain(own).chain(system).cloned().collect(),
            count,
        )
    }

    pub fn is_system_header(&self, path: &Path) -> bool {
        let mut folders = self.all_system_folders();
        folders.any(|folder| path.starts_with(folder))
    }
}
