//! The inputs that the paths and the patterns of a command line stand for.

use super::expected;
use crate::cli::arguments::Test;
use crate::{Error, Grammar};
use globset::{GlobBuilder, GlobMatcher};
use ignore::{DirEntry, WalkBuilder};
use std::fs::FileType;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// An ignored folder may be huge, so the search for what was passed over ends after so many paths.
pub const MOST_PASSED_OVER: usize = 1000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    Inputs,
    /// Also hidden and ignored files, and links that lead to no file.
    All,
}

/// A file, or a folder with what its files must match.
struct Root {
    path: PathBuf,
    /// For the part of a path that follows the folder.
    pattern: Option<GlobMatcher>,
}

pub struct Files {
    roots: Vec<Root>,
    wanted: Vec<GlobMatcher>,
    unwanted: Vec<GlobMatcher>,
    heeds_ignore_files: bool,
    /// Canonical paths. A grammar often lies among its inputs.
    of_grammar: Vec<PathBuf>,
}

fn matcher(pattern: &str) -> Result<GlobMatcher, Error> {
    let glob = GlobBuilder::new(pattern).literal_separator(true).build();
    Ok(glob
        .map_err(|error| Error::plain(error.to_string()))?
        .compile_matcher())
}

fn root(path: &Path) -> Result<Root, Error> {
    let missing = match path.metadata() {
        Ok(_) => {
            return Ok(Root {
                path: path.to_owned(),
                pattern: None,
            })
        }
        Err(error) => Error::plain(format!("cannot read {}: {error}", path.display())),
    };
    let is_plain = |part: &&Path| !part.to_string_lossy().contains(['*', '?', '[', '{']);
    let folder = path.ancestors().find(is_plain).unwrap_or(Path::new(""));
    let pattern = path.strip_prefix(folder).unwrap_or(path).to_string_lossy();
    let folder = if folder == Path::new("") {
        Path::new(".")
    } else {
        folder
    };
    if !folder.is_dir() {
        return Err(missing);
    }
    Ok(Root {
        path: folder.to_owned(),
        pattern: Some(matcher(&pattern)?),
    })
}

impl Files {
    pub fn new(options: &Test, grammar: &Grammar) -> Result<Files, Error> {
        let (mut wanted, mut unwanted) = (Vec::new(), Vec::new());
        for glob in &options.globs {
            match glob.strip_prefix('!') {
                Some(rest) => {
                    unwanted.push(matcher(&format!("**/{}", rest.trim_end_matches('/')))?)
                }
                None => wanted.push(matcher(&format!("**/{glob}"))?),
            }
        }
        Ok(Files {
            roots: options
                .paths
                .iter()
                .map(|path| root(path))
                .collect::<Result<_, _>>()?,
            wanted,
            unwanted,
            heeds_ignore_files: !options.no_ignore,
            of_grammar: grammar
                .files()
                .filter_map(|file| file.canonicalize().ok())
                .collect(),
        })
    }

    /// The inputs, by name, and one folder at a time. A folder that cannot be listed is given as if
    /// it were a file, so that it is reported.
    pub fn walk(self: &Arc<Self>) -> impl Iterator<Item = PathBuf> + Send + 'static {
        self.walk_over(Scope::Inputs)
    }

    /// The first paths that the patterns take and [`Files::walk`] does not. It has given `taken`.
    pub fn passed_over(self: &Arc<Self>, taken: usize) -> Vec<PathBuf> {
        if self.walk_over(Scope::All).nth(taken).is_none() {
            return Vec::new();
        }
        // Both walks have the same order.
        let mut inputs = self.walk().peekable();
        let all = self.walk_over(Scope::All);
        let others = all.filter(|path| inputs.next_if_eq(path).is_none());
        others.take(MOST_PASSED_OVER).collect()
    }

    fn walk_over(self: &Arc<Self>, scope: Scope) -> impl Iterator<Item = PathBuf> + Send + 'static {
        let files = self.clone();
        (0..self.roots.len()).flat_map(move |root| {
            let files = files.clone();
            let mut builder = WalkBuilder::new(&files.roots[root].path);
            builder
                .standard_filters(files.heeds_ignore_files && scope == Scope::Inputs)
                .require_git(false)
                .filter_entry(|entry| entry.file_name() != ".git")
                .sort_by_file_name(|a, b| a.cmp(b));
            builder.build().filter_map(move |entry| {
                let path = match entry {
                    Ok(entry) if entry.depth() == 0 && !entry.path().is_dir() => entry.into_path(),
                    Ok(entry) if files.takes(&files.roots[root], &entry, scope) => {
                        entry.into_path()
                    }
                    Err(ignore::Error::WithPath { path, .. }) if path.is_dir() => path,
                    _ => return None,
                };
                let short = path.strip_prefix(".").unwrap_or(&path);
                (!expected::is_expectation(short)).then(|| short.to_owned())
            })
        })
    }

    fn takes(&self, root: &Root, entry: &DirEntry, scope: Scope) -> bool {
        let path = entry.path();
        // The folder's listing tells the type, so only a link needs a look at the file.
        let is_file = |kind: FileType| kind.is_file() || kind.is_symlink() && path.is_file();
        let inside = path.strip_prefix(&root.path).unwrap_or(path);
        let is_inside = |glob: &GlobMatcher| inside.ancestors().any(|part| glob.is_match(part));
        let is_of_grammar = |file: &PathBuf| {
            file.file_name() == path.file_name()
                && path.canonicalize().is_ok_and(|own| own == *file)
        };
        let is_link = scope == Scope::All && entry.depth() > 0 && entry.path_is_symlink();
        // Any file may lie behind a link to a folder, so the patterns say nothing about the link.
        let is_wanted = is_link && path.is_dir()
            || root.pattern.as_ref().is_none_or(is_inside)
                && (self.wanted.is_empty() || self.wanted.iter().any(is_inside));
        is_wanted
            && !self.unwanted.iter().any(is_inside)
            && !self.of_grammar.iter().any(is_of_grammar)
            && (is_link || entry.file_type().is_some_and(is_file))
    }
}
