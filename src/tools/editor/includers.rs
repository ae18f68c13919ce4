//! Finds the grammars that a file is part of. A file does not say so itself.

use super::Project;
use crate::read::{Format, Settings};
use crate::source::identity;
use std::path::{Path, PathBuf};

/// How many entries of each folder's tree are looked at, and how many grammars are loaded.
const MOST_ENTRIES: usize = 10_000;
const MOST_LOADED: usize = 16;

fn is_grammar(path: &Path) -> bool {
    let extension = path.extension().and_then(|extension| extension.to_str());
    extension.and_then(Format::from_name).is_some()
}

/// The grammars that include `part`, at any depth: those that are open, beside it, or under
/// `folders`. The one with the most files comes first.
pub fn includers(part: &Path, folders: &[PathBuf], settings: &Settings) -> Vec<Project> {
    let mut candidates: Vec<PathBuf> = settings.unsaved.keys().cloned().collect();
    let beside = part.parent().map(|folder| (folder, Some(1)));
    for (folder, depth) in folders.iter().map(|folder| (&**folder, None)).chain(beside) {
        let entries = ignore::WalkBuilder::new(folder)
            .max_depth(depth)
            .build()
            .take(MOST_ENTRIES);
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
    let mut loads_left = MOST_LOADED;
    while let Some(included) = wanted.pop() {
        // ANTLR names another grammar without its extension.
        let is_antlr = Format::of_file(&included) == Some(Format::Antlr);
        let name = if is_antlr {
            included.file_stem()
        } else {
            included.file_name()
        };
        let name = name.unwrap_or_default().to_string_lossy();
        candidates.retain(|candidate| {
            let bytes = settings.bytes_of(candidate).unwrap_or_default();
            if loads_left == 0 || !String::from_utf8_lossy(&bytes).contains(&*name) {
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
