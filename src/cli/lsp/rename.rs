//! Renames a rule, a token, a fragment or a parameter, in every grammar that has it.
//!
//! Invariant: the edits are tried first, and refused if any of those grammars gains an error.

use super::answers::{Answer, Question, Refusal};
use super::places::range_of;
use crate::code::is_word_character;
use crate::source::{identity, SourceFile};
use crate::tools::editor::Project;
use serde_json::{json, Map, Value};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

fn refuse(reason: String) -> Answer {
    Err(Refusal::Because(reason))
}

pub fn prepare(question: &Question) -> Answer {
    Ok(question.occurrence().map_or(Value::Null, |own| {
        range_of(question.source(), own.span.range())
    }))
}

pub fn rename(question: &Question) -> Answer {
    let new = question.parameters["newName"].as_str().unwrap_or("");
    let Some(own) = question.occurrence() else {
        return refuse("there is no name here".to_owned());
    };
    let old = &own.name.text;
    if new.is_empty() || !new.chars().all(is_word_character) {
        return refuse(format!("`{new}` is no name"));
    }
    let users = question.users();
    // For each file, where the name begins.
    let mut places: BTreeMap<PathBuf, (&SourceFile, BTreeSet<usize>)> = BTreeMap::new();
    for (view, occurrences) in &users {
        if new != old
            && view
                .index
                .occurrences
                .iter()
                .any(|each| each.name.text == new)
        {
            return refuse(format!("the grammar has a `{new}` already"));
        }
        for each in occurrences {
            let file = &view.project.loaded.sources.files[each.span.file];
            let path = identity(&file.path);
            if !view.index.words.contains_key(&each.span.file)
                || question.workspace.uri(&path).is_none()
            {
                return refuse(format!(
                    "`{old}` is in {}, and yard renames only in your own `.yrd` files",
                    file.name()
                ));
            }
            places
                .entry(path)
                .or_insert((file, BTreeSet::new()))
                .1
                .insert(each.span.start);
        }
    }
    let mut settings = question.workspace.settings.clone();
    let mut changes = Map::new();
    for (path, (file, starts)) in places {
        let mut text = file.text.clone();
        for &start in starts.iter().rev() {
            text.replace_range(start..start + old.len(), new);
        }
        let edit = |&start: &usize| json!({"range": range_of(file, start..start + old.len()), "newText": new});
        changes.extend(
            question
                .workspace
                .uri(&path)
                .map(|uri| (uri, starts.iter().map(edit).collect())),
        );
        settings.unsaved.insert(path, text.into());
    }
    for (view, _) in &users {
        let renamed = Project::load(&view.project.loaded.sources.root().path, &settings);
        let first = renamed
            .loaded
            .diagnostics
            .iter()
            .find(|each| each.is_error());
        if let Some(error) = first.filter(|_| renamed.errors() > view.project.errors()) {
            return refuse(format!("that would break the grammar: {}", error.message));
        }
    }
    Ok(json!({"changes": changes}))
}
