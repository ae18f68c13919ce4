//! What the preprocessor is told from outside the input.

use super::{FrontEnd, Platform};
use crate::limits::Limits;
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

#[derive(Clone)]
pub struct Settings {
    pub language: &'static dyn FrontEnd,
    pub platform: Option<Arc<Platform>>,
    /// As a compiler's `-iquote`, `-I`, `-isystem` and `-idirafter`.
    pub quote_folders: Vec<PathBuf>,
    pub folders: Vec<PathBuf>,
    pub system_folders: Vec<PathBuf>,
    pub late_folders: Vec<PathBuf>,
    /// The files that are read before the input.
    pub first_files: Vec<PathBuf>,
    /// What the build does to macros, in order. `defines` and `undefines` overrule it.
    pub given: Vec<Given>,
    /// `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// Each is a name, or the beginning of names and `*`.
    pub undefines: Vec<String>,
    /// Likewise. If there are any, no other macro is free.
    pub free: Vec<String>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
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
            quote_folders: Vec::new(),
            folders: Vec::new(),
            system_folders: Vec::new(),
            late_folders: Vec::new(),
            first_files: Vec::new(),
            given: Vec::new(),
            defines: Vec::new(),
            undefines: Vec::new(),
            free: Vec::new(),
            encoding: None,
            limits: Limits::default(),
        }
    }

    pub fn frees(&self, name: &str) -> bool {
        matches(&self.free, name)
    }

    pub fn undefines(&self, name: &str) -> bool {
        matches(&self.undefines, name)
    }

    fn all_system_folders(&self) -> impl Iterator<Item = &PathBuf> {
        let of_platform = self.platform.iter().flat_map(|each| &each.folders);
        let all = self.system_folders.iter().chain(of_platform);
        all.chain(&self.late_folders)
    }

    /// The folders for includes. As in gcc, each counts once, and a system folder keeps its place
    /// even if `-I` names it.
    pub fn search_path(&self) -> Vec<PathBuf> {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut is_new = |folder: &&PathBuf| seen.insert(identity(folder));
        let system: Vec<&PathBuf> = self.all_system_folders().filter(&mut is_new).collect();
        let own = self.folders.iter().filter(is_new);
        let all = self.quote_folders.iter().chain(own).chain(system);
        all.cloned().collect()
    }

    pub fn is_system_header(&self, path: &Path) -> bool {
        let mut folders = self.all_system_folders();
        folders.any(|folder| path.starts_with(folder))
    }
}
