//! What is kept beside an input: `a.sql.tree` holds the tree of `a.sql`, or `a.sql.error` its
//! error. An empty `.error` file stands for any error.

use crate::cli::output::difference;
use crate::cli::replace::replace_file;
use crate::source::decode::{decode, unix_newlines};
use crate::Error;
use std::borrow::Cow;
use std::path::{Path, PathBuf};

const TREE: &str = "tree";
const ERROR: &str = "error";

#[derive(PartialEq, Eq)]
pub enum Comparison {
    NothingKept,
    Same,
    /// With a unified diff.
    Differs(String),
    /// With `--bless`, an input is rejected that has a tree. The tree is kept.
    Broken,
    Blessed,
}

impl Comparison {
    pub fn approves(&self) -> bool {
        matches!(self, Comparison::Same | Comparison::Blessed)
    }
}

pub fn is_expectation(path: &Path) -> bool {
    let has_extension = path
        .extension()
        .is_some_and(|own| own == TREE || own == ERROR);
    has_extension && path.with_extension("").is_file()
}

fn beside(input: &Path, extension: &str) -> PathBuf {
    let mut name = input.as_os_str().to_owned();
    name.push(format!(".{extension}"));
    name.into()
}

/// The `line:column` that an error begins with. The message may be worded otherwise by another
/// release of yard, so it is not compared.
fn place_of(error: &str) -> &str {
    error
        .split_once(": ")
        .map_or(error, |(place, _)| place)
        .trim()
}

/// A printed tree with `\n` for each line end in its tokens' texts, so that a tree holds however
/// its input was checked out.
fn with_line_feeds(tree: &str) -> Cow<'_, str> {
    if !tree.contains(r"\r") {
        return tree.into();
    }
    let fold = |part: &str| part.replace(r"\r\n", r"\n").replace(r"\r", r"\n");
    let parts: Vec<String> = tree.split(r"\\").map(fold).collect();
    parts.join(r"\\").into()
}

pub struct Expected<'a> {
    input: &'a Path,
    /// The files that there are, each with its text.
    kept: Vec<(PathBuf, String)>,
    blesses: bool,
}

impl<'a> Expected<'a> {
    pub fn of(input: &'a Path, blesses: bool) -> Result<Expected<'a>, Error> {
        let mut kept = Vec::new();
        for path in [TREE, ERROR].map(|extension| beside(input, extension)) {
            if path.is_file() {
                let bytes = crate::cli::console::read(&path, usize::MAX)?;
                kept.push((path, unix_newlines(decode(bytes, None).text)));
            }
        }
        Ok(Expected {
            input,
            kept,
            blesses,
        })
    }

    /// Keeps a result that may be wrong from being blessed.
    pub fn only_compare(&mut self) {
        self.blesses = false;
    }

    /// Whether [`Expected::compare`] will look at the result.
    pub fn wants_result(&self) -> bool {
        self.blesses || !self.kept.is_empty()
    }

    /// `result` is the error if the input `is_rejected`, and else the tree.
    pub fn compare(&self, is_rejected: bool, result: &str) -> Result<Comparison, Error> {
        let path = beside(self.input, if is_rejected { ERROR } else { TREE });
        let is_same = |(own, text): &&(PathBuf, String)| match is_rejected {
            _ if *own != path => false,
            true if self.blesses => text.trim().is_empty() || text.trim_end() == result.trim_end(),
            true => text.trim().is_empty() || place_of(text) == place_of(result),
            false => with_line_feeds(text.trim_end()) == with_line_feeds(result.trim_end()),
        };
        let wrong = self.kept.iter().find(|kept| !is_same(kept));
        let has_tree = || self.kept.iter().any(|(own, _)| *own != path);
        match (wrong, self.blesses) {
            (None, _) if !self.kept.is_empty() => Ok(Comparison::Same),
            (None, false) => Ok(Comparison::NothingKept),
            (Some((own, text)), false) => {
                let now = if is_rejected {
                    "the error now"
                } else {
                    "the tree now"
                };
                Ok(Comparison::Differs(difference(
                    text,
                    result,
                    [&own.display().to_string(), now],
                )))
            }
            (_, true) if is_rejected && has_tree() => Ok(Comparison::Broken),
            (_, true) => {
                // The user has not named this file, so a link may lead only to another of its kind.
                if path.is_symlink()
                    && !path
                        .canonicalize()
                        .is_ok_and(|real| real.extension() == path.extension())
                {
                    let message = format!("{} is a link to another kind of file", path.display());
                    return Err(Error::plain(message));
                }
                replace_file(&path, result.as_bytes())?;
                for (stale, _) in self.kept.iter().filter(|(own, _)| *own != path) {
                    std::fs::remove_file(stale).map_err(|error| {
                        Error::plain(format!("cannot remove {}: {error}", stale.display()))
                    })?;
                }
                Ok(Comparison::Blessed)
            }
        }
    }
}
