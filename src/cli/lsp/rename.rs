//! Renames a rule, a token, a fragment or a parameter, in every grammar that has it.
//!
//! Invariant: the edits are tried first, and refused if any of those grammars gains an error.

use super::positions::range_of;
use super::requests::{Answer, Question, Refusal};
use super::workspace::View;
use crate::code::{self, is_word_character, Language};
use crate::ide::Project;
use crate::source::{identity, SourceFile, Span};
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
        if let Some(file) = unread_mention(view, old) {
            return refuse(format!(
                "`{old}` is also in a part of {} that `#if` passes over or that has a syntax error",
                file.name()
            ));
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
            let has_lost_change = question
                .workspace
                .document(&path)
                .is_some_and(|own| own.has_lost_change);
            let (first_read, starts) = places.entry(path).or_insert((file, BTreeSet::new()));
            if has_lost_change || !std::ptr::eq(*first_read, file) && first_read.text != file.text {
                return refuse(format!(
                    "yard has missed a change to {}; open it again",
                    file.name()
                ));
            }
            starts.insert(each.span.start);
        }
    }
    let mut settings = question.workspace.settings.clone();
    let mut changes: Vec<(String, Value, Value)> = Vec::new();
    for (path, (file, starts)) in places {
        let mut text = file.text.clone();
        for &start in starts.iter().rev() {
            text.replace_range(start..start + old.len(), new);
        }
        let edit = |&start: &usize| json!({"range": range_of(file, start..start + old.len()), "newText": new});
        let version = question
            .workspace
            .document(&path)
            .map_or(Value::Null, |own| own.version.clone());
        changes.extend(
            question
                .workspace
                .uri(&path)
                .map(|uri| (uri, version, starts.iter().map(edit).collect())),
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
    let changes = changes.into_iter();
    if question.workspace.takes_versioned_edits() {
        let change = |(uri, version, edits)| json!({"textDocument": {"uri": uri, "version": version}, "edits": edits});
        return Ok(json!({"documentChanges": changes.map(change).collect::<Value>()}));
    }
    Ok(json!({"changes": changes.map(|(uri, _, edits)| (uri, edits)).collect::<Map<_, _>>()}))
}

/// A file that has the name in text which was not read as statements, where renaming would miss it.
fn unread_mention<'a>(view: &'a View, name: &str) -> Option<&'a SourceFile> {
    let loaded = &view.project.loaded;
    let errors = loaded.diagnostics.iter().filter(|each| each.is_error());
    let errors: Vec<Span> = errors.filter_map(|error| error.place()).collect();
    view.index.words.iter().find_map(|(&id, words)| {
        let file = &loaded.sources.files[id];
        let starts = [0]
            .into_iter()
            .chain(words.iter().map(|word| word.span.end));
        let ends = words
            .iter()
            .map(|word| word.span.start)
            .chain([file.text.len()]);
        let has_name = |(start, end): (usize, usize)| {
            let between = file.text.get(start..end).unwrap_or("");
            let is_unread = between
                .lines()
                .any(|line| line.trim_start().starts_with('#'))
                || between.contains([':', ';'])
                    && errors
                        .iter()
                        .any(|error| error.file == id && (start..=end).contains(&error.start));
            is_unread && code::mentioned_names(between, Language::Rust).contains(&name)
        };
        starts.zip(ends).any(has_name).then_some(file)
    })
}
