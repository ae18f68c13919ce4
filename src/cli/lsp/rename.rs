//! Renames a rule, a token, a fragment or a parameter, in every grammar that has it.
//!
//! Invariant: the edits are tried first, and refused if any of those grammars gains an error.

use super::positions::range_of;
use super::request::{parameter, Answer, Refusal, Request};
use super::workspace::Snapshot;
use crate::code::{self, is_word_character, Language};
use crate::ide::Project;
use crate::source::{identity, SourceFile, Span};
use lsp_types::{
    DocumentChanges, OneOf, OptionalVersionedTextDocumentIdentifier, Range, TextDocumentEdit,
    TextEdit, WorkspaceEdit,
};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

fn refuse<T>(reason: String) -> Answer<T> {
    Err(Refusal::Because(reason))
}

pub fn prepare(request: &Request) -> Answer<Option<Range>> {
    let name = request.occurrence()?;
    Ok(name.map(|name| range_of(request.source(), name.span.range())))
}

pub fn rename(request: &Request) -> Answer<WorkspaceEdit> {
    let new: &str = parameter(request.parameters, "newName")?;
    let Some(own) = request.occurrence()? else {
        return refuse("there is no name here".to_owned());
    };
    let old = &own.name.text;
    if new.is_empty() || !new.chars().all(is_word_character) {
        return refuse(format!("`{new}` is no name"));
    }
    let users = request.users(own);
    // For each file, where the name begins.
    let mut places: BTreeMap<PathBuf, (&SourceFile, BTreeSet<usize>)> = BTreeMap::new();
    for (snapshot, occurrences) in &users {
        if new != old
            && snapshot
                .index
                .occurrences
                .iter()
                .any(|each| each.name.text == new)
        {
            return refuse(format!("the grammar has a `{new}` already"));
        }
        if let Some(file) = unread_mention(snapshot, old) {
            return refuse(format!(
                "`{old}` is also in a part of {} that `#if` passes over or that has a syntax error",
                file.name()
            ));
        }
        for each in occurrences {
            let file = &snapshot.project.loaded.sources.files[each.span.file];
            let path = identity(&file.path);
            if !snapshot.index.words.contains_key(&each.span.file)
                || request.workspace.uri(&path).is_none()
            {
                return refuse(format!(
                    "`{old}` is in {}, and yard renames only in your own `.yrd` files",
                    file.name()
                ));
            }
            let has_lost_change = request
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
    let mut settings = request.workspace.settings.clone();
    let mut changes: Vec<(OptionalVersionedTextDocumentIdentifier, Vec<TextEdit>)> = Vec::new();
    for (path, (file, starts)) in places {
        let mut text = file.text.clone();
        for &start in starts.iter().rev() {
            text.replace_range(start..start + old.len(), new);
        }
        let edit = |&start: &usize| {
            TextEdit::new(range_of(file, start..start + old.len()), new.to_owned())
        };
        let version = request
            .workspace
            .document(&path)
            .and_then(|own| own.version);
        if let Some(uri) = request.workspace.uri(&path) {
            let document = OptionalVersionedTextDocumentIdentifier { uri, version };
            changes.push((document, starts.iter().map(edit).collect()));
        }
        settings.unsaved.insert(path, text.into());
    }
    for (snapshot, _) in &users {
        let renamed = Project::load(&snapshot.project.loaded.sources.root().path, &settings);
        let first = renamed
            .loaded
            .diagnostics
            .iter()
            .find(|each| each.is_error());
        if let Some(error) = first.filter(|_| renamed.errors() > snapshot.project.errors()) {
            return refuse(format!("that would break the grammar: {}", error.message));
        }
    }
    let changes = changes.into_iter();
    if !request.workspace.capabilities.takes_versioned_edits {
        let changes = changes.map(|(document, edits)| (document.uri, edits));
        return Ok(WorkspaceEdit::new(changes.collect()));
    }
    let change = |(text_document, edits): (_, Vec<TextEdit>)| TextDocumentEdit {
        text_document,
        edits: edits.into_iter().map(OneOf::Left).collect(),
    };
    Ok(WorkspaceEdit {
        document_changes: Some(DocumentChanges::Edits(changes.map(change).collect())),
        ..WorkspaceEdit::default()
    })
}

/// A file that has the name in text which was not read as statements, where renaming would miss it.
fn unread_mention<'a>(snapshot: &'a Snapshot, name: &str) -> Option<&'a SourceFile> {
    let loaded = &snapshot.project.loaded;
    let errors = loaded.diagnostics.iter().filter(|each| each.is_error());
    let errors: Vec<Span> = errors.filter_map(|error| error.place()).collect();
    snapshot.index.words.iter().find_map(|(&id, words)| {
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
