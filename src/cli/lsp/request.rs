//! A request about one document, with what its handler needs to know of the grammar.

use super::positions::offset_of;
use super::workspace::{Snapshot, Workspace};
use crate::ide::Occurrence;
use crate::source::{identity, FileId, SourceFile};
use lsp_types::{Position, TextDocumentIdentifier};
use serde::Deserialize;
use serde_json::Value;
use std::rc::Rc;

/// Why a request gets an error instead of a result.
pub enum Refusal {
    UnknownMethod,
    /// A parameter is missing, or has the wrong type.
    BadParameter(String),
    Because(String),
}

pub type Answer<T> = Result<T, Refusal>;

/// Reads one field of a message's parameters. Each handler reads only the fields that it uses, so a
/// fault in another field does no harm.
pub fn parameter<'a, T: Deserialize<'a>>(parameters: &'a Value, name: &str) -> Answer<T> {
    T::deserialize(&parameters[name])
        .map_err(|error| Refusal::BadParameter(format!("bad parameter `{name}`: {error}")))
}

pub struct Request<'a> {
    pub workspace: &'a Workspace,
    pub parameters: &'a Value,
    pub snapshot: Rc<Snapshot>,
    pub file: FileId,
}

impl<'a> Request<'a> {
    pub fn new(workspace: &'a mut Workspace, parameters: &'a Value) -> Answer<Self> {
        let document: TextDocumentIdentifier = parameter(parameters, "textDocument")?;
        let path = workspace.path(&document.uri);
        let snapshot = workspace.snapshot(&path);
        Ok(Request {
            file: snapshot.project.file(&path).unwrap_or_default(),
            workspace,
            parameters,
            snapshot,
        })
    }

    pub fn source(&self) -> &SourceFile {
        &self.snapshot.project.loaded.sources.files[self.file]
    }

    /// The byte offset of the request's position.
    pub fn offset(&self) -> Answer<usize> {
        let position: Position = parameter(self.parameters, "position")?;
        let source = self.source();
        Ok(offset_of(&source.text, &source.lines, position))
    }

    /// The name at the request's position, if there is one.
    pub fn occurrence(&self) -> Answer<Option<&Occurrence>> {
        Ok(self.snapshot.index.at(self.file, self.offset()?))
    }

    pub fn definitions<'s>(&'s self, name: &'s Occurrence) -> impl Iterator<Item = &'s Occurrence> {
        let all = self.snapshot.index.all_of(&name.name);
        all.filter(|each| each.defines.is_some())
    }

    /// This grammar, and the others that include the name's definition. Each comes with the name's
    /// occurrences in it.
    pub fn users(&self, own: &Occurrence) -> Vec<(Rc<Snapshot>, Vec<Occurrence>)> {
        let mut all = vec![(
            self.snapshot.clone(),
            self.snapshot.index.all_of(&own.name).cloned().collect(),
        )];
        let anchor = self.definitions(own).next().unwrap_or(own).span;
        let path = identity(&self.snapshot.project.loaded.sources.files[anchor.file].path);
        for project in self.workspace.includers(&path) {
            let snapshot = Rc::new(Snapshot::of(project, &self.workspace.settings));
            let there = snapshot
                .project
                .file(&path)
                .and_then(|file| snapshot.index.at(file, anchor.start));
            let found = there
                .into_iter()
                .flat_map(|there| snapshot.index.all_of(&there.name))
                .cloned()
                .collect();
            all.push((snapshot, found));
        }
        all
    }
}
