//! Finds the grammars that a file is part of. A file does not say so itself.

use super::Project;
use crate::read::{Format, Settings};
use crate::source::identity;
use std::path::{Path, PathBuf};

/// How many entries of each folder's tree a quick search looks at, and how many grammars it loads.
const MOST_ENTRIES: usize = 10_000;
const MOST_LOADED: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Search {
    /// A bounded search, to find any grammar in which a file can be checked.
    Quick,
    /// A full search, for the uses of a name. A renaming would break any grammar that was missed.
    Complete,
}

fn is_grammar(path: &Path) -> bool {
    let extension = path.extension().and_then(|extension| extension.to_str());
    extension.and_then(Format::from_name).is_some()
}

/// The grammars that include `part`, at any depth: those that are open, beside it, or under
/// `folders`. The one with the most files comes first.
pub fn includers(
    part: &Path,
    folders: &[PathBuf],
    settings: &Settings,
    search: Search,
) -> Vec<Project> {
    let (most_entries, mut loads_left) = match search {
        Search::Quick => (MOST_ENTRIES, MOST_LOADED),
        Search::Complete => (usize::MAX, usize::MAX),
    };
    let mut candidates: Vec<PathBuf> = settings.unsaved.keys().cloned().collect();
    let beside = part.parent().map(|folder| (folder, Some(1)));
    for (folder, depth) in folders.iter().map(|folder| (&**folder, None)).chain(beside) {
        let entries = ignore::WalkBuilder::new(folder)
            .max_depth(depth)
            .build()
            .take(most_entries);
        let files = entries.flatten().map(ignore::DirEntry::into_path);
        candidates.extend(
            files
                .filter(|path| is_grammar(path) && path.is_file())
                .map(|path| identity(&path)),
        );
    }
    candidates.sort();
    candidates.dedup();
    candidates.retain(|path| path != part);
    let mut found: Vec<Project> = Vec::new();
    let mut wanted = vec![part.to_owned()];
    while let Some(included) = wanted.pop() {
        // ANTLR names another grammar without its extension.
        let is_antlr = Format::of_file(&included) == Some(Format::Antlr);
        let name = if is_antlr {
            included.file_stem()
        } else {
            included.file_name()
        };
        // An include may spell the name in another letter case.
        let name = name.unwrap_or_default().to_string_lossy().to_lowercase();
        candidates.retain(|candidate| {
            let text = || {
                settings
                    .decode(candidate, settings.bytes_of(candidate).unwrap_or_default())
                    .text
            };
            if loads_left == 0 || !text().to_lowercase().contains(&name) {
                return true;
            }
            loads_left -= 1;
            let project = Project::load(candidate, settings);
            if project.file(part).is_some() {
                found.push(project);
                wanted.push(candidate.clone());
            }
            false
        });
    }
    found.sort_by_key(|project| std::cmp::Reverse(project.loaded.sources.files.len()));
    found
}
