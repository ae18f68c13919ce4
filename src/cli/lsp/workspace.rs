//! The documents that the editor has open, the grammars that they are part of, and the messages
//! that it has been told.

use super::checker::{Checker, Findings};
use super::document::Document;
use super::positions::{path_of, range_of, uri_of};
use crate::diagnostic::{Diagnostic, Severity};
use crate::ide::{includers, Index, Project, Search};
use crate::read::Settings;
use crate::source::decode::unix_newlines;
use crate::source::{identity, Span};
use lsp_types::{
    DiagnosticRelatedInformation, DiagnosticSeverity, Location, NumberOrString,
    OptionalVersionedTextDocumentIdentifier, PublishDiagnosticsParams,
    TextDocumentContentChangeEvent, Uri,
};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// An editor gets at most this many messages about one grammar.
const MOST_MESSAGES: usize = 500;

/// What is known of a grammar with an open document.
#[derive(Default)]
struct Checked {
    /// The revision of the last job that was given to the checker.
    revision: u64,
    /// Every file of the grammar, with its messages as the protocol has them.
    messages: BTreeMap<PathBuf, Vec<lsp_types::Diagnostic>>,
}

/// A grammar as it is now.
pub struct Snapshot {
    pub project: Project,
    pub index: Index,
}

/// The editor's capabilities that matter to this server.
#[derive(Default)]
pub struct ClientCapabilities {
    pub can_watch_files: bool,
    /// Whether edits may name the version of the document that they are for.
    pub takes_versioned_edits: bool,
}

pub struct Workspace {
    /// `unsaved` has the text of each document, with `\n` for line ends.
    pub settings: Settings,
    folders: Vec<PathBuf>,
    checker: Checker,
    documents: BTreeMap<PathBuf, Document>,
    /// The grammars with an open document, by their main files.
    grammars: BTreeMap<PathBuf, Checked>,
    revision: u64,
    pub capabilities: ClientCapabilities,
    /// The last snapshot of a grammar with no error, by its main file, until a document changes.
    snapshot: Option<(PathBuf, Rc<Snapshot>)>,
    /// The files whose messages have changed since they were last published.
    unpublished: BTreeSet<PathBuf>,
}

impl Snapshot {
    pub fn of(project: Project, settings: &Settings) -> Snapshot {
        Snapshot {
            index: Index::of(&project, settings),
            project,
        }
    }
}

impl Workspace {
    pub fn new(settings: Settings, checker: Checker) -> Workspace {
        Workspace {
            settings,
            folders: Vec::new(),
            checker,
            documents: BTreeMap::new(),
            grammars: BTreeMap::new(),
            revision: 0,
            capabilities: ClientCapabilities::default(),
            snapshot: None,
            unpublished: BTreeSet::new(),
        }
    }

    pub fn initialize(&mut self, folders: &[Uri], capabilities: ClientCapabilities) {
        let folders: BTreeSet<PathBuf> = folders.iter().map(path_of).collect();
        self.folders = folders.into_iter().collect();
        self.capabilities = capabilities;
    }

    pub fn files_changed(&mut self) {
        self.find_mains(|_| true);
        self.check_after_change_of(None);
    }

    pub fn open(&mut self, opened: OptionalVersionedTextDocumentIdentifier, text: &str) {
        let path = self.path(&opened.uri);
        let document = Document {
            uri: opened.uri,
            version: opened.version,
            text: text.to_owned(),
            has_lost_change: false,
            main: path.clone(),
        };
        self.documents.insert(path.clone(), document);
        self.take_text(&path);
        let is_named = |other: &Path| {
            other
                .file_name()
                .is_some_and(|name| text.contains(&*name.to_string_lossy()))
        };
        self.find_mains(|other| other == path || is_named(other));
        // If the file is not on the disk, any grammar may have been missing it.
        self.check_after_change_of(path.is_file().then_some(&path));
    }

    /// `changes` is `None` if they could not be read.
    pub fn change(
        &mut self,
        changed: OptionalVersionedTextDocumentIdentifier,
        changes: Option<Vec<TextDocumentContentChangeEvent>>,
    ) {
        let path = self.path(&changed.uri);
        let Some(document) = self.documents.get_mut(&path) else {
            return;
        };
        document.version = changed.version;
        document.has_lost_change |= changes.is_none();
        for change in changes.into_iter().flatten() {
            document.change(change);
        }
        self.take_text(&path);
        self.check_after_change_of(Some(&path));
    }

    pub fn save(&mut self, uri: &Uri) {
        let path = self.path(uri);
        if self.documents.contains_key(&path) {
            // The file may have begun or ceased to include others that are open.
            self.find_mains(|_| true);
            self.check_after_change_of(Some(&path));
        }
    }

    pub fn close(&mut self, uri: &Uri) {
        let path = self.path(uri);
        if self.documents.remove(&path).is_none() {
            return;
        }
        self.settings.unsaved.remove(&path);
        let parts = self.documents.iter().filter(|each| each.1.main == path);
        let parts: Vec<PathBuf> = parts.map(|each| each.0.clone()).collect();
        self.find_mains(|other| parts.iter().any(|part| part == other));
        self.check_after_change_of(Some(&path));
    }

    /// Notes that a change could not be read, and that it is not known to which document.
    pub fn lose_change(&mut self) {
        for document in self.documents.values_mut() {
            document.has_lost_change = true;
        }
    }

    fn take_text(&mut self, path: &Path) {
        let text = unix_newlines(self.documents[path].text.clone());
        self.settings.unsaved.insert(path.to_owned(), text.into());
    }

    fn find_mains(&mut self, is_wanted: impl Fn(&Path) -> bool) {
        let open: Vec<PathBuf> = self.documents.keys().cloned().collect();
        for path in open.iter().filter(|path| is_wanted(path)) {
            self.find_main(path);
        }
    }

    /// A file that names its entry points is a grammar of its own, whatever includes it.
    fn find_main(&mut self, path: &Path) {
        let is_whole = self.settings.unsaved[path]
            .lines()
            .any(|line| line.starts_with("%start"));
        let outer = if is_whole {
            Vec::new()
        } else {
            includers(path, &self.folders, &self.settings, Search::Quick)
        };
        let main = outer.first().map_or(path.to_owned(), |project| {
            identity(&project.loaded.sources.root().path)
        });
        self.documents
            .entry(path.to_owned())
            .and_modify(|document| document.main = main);
    }

    /// Checks the grammars that have this file again, or with `None` all of them.
    fn check_after_change_of(&mut self, path: Option<&Path>) {
        self.snapshot = None;
        self.revision += 1;
        let mains: BTreeSet<&PathBuf> = self.documents.values().map(|each| &each.main).collect();
        self.grammars.retain(|main, checked| {
            let is_open = mains.contains(main);
            self.unpublished
                .extend(checked.messages.keys().filter(|_| !is_open).cloned());
            is_open
        });
        for main in mains {
            let checked = self.grammars.entry(main.clone()).or_default();
            let is_part = |path: &Path| {
                checked.messages.contains_key(path)
                    || self
                        .documents
                        .get(path)
                        .is_some_and(|own| own.main == *main)
            };
            if checked.messages.is_empty() || path.is_none_or(is_part) {
                checked.revision = self.revision;
                self.checker
                    .check(main.clone(), self.revision, self.settings.clone());
            }
        }
    }

    pub fn accept(&mut self, findings: Findings) {
        let Findings {
            main,
            revision,
            project,
            further,
        } = findings;
        if self
            .grammars
            .get(&main)
            .is_none_or(|checked| checked.revision != revision)
        {
            return;
        }
        let paths = project.paths();
        let mut messages: BTreeMap<PathBuf, Vec<lsp_types::Diagnostic>> = paths
            .iter()
            .map(|path| (path.clone(), Vec::new()))
            .collect();
        let mut all: Vec<&Diagnostic> = project.loaded.diagnostics.iter().chain(&further).collect();
        let more = format!(
            "only {MOST_MESSAGES} of {} messages are shown; `yard check` has all",
            all.len()
        );
        let more = Diagnostic::new(Severity::Note, more);
        if all.len() > MOST_MESSAGES {
            all.sort_by_key(|each| each.severity);
            all.truncate(MOST_MESSAGES);
            all.push(&more);
        }
        for diagnostic in all {
            // What concerns a shipped grammar, or no place, goes to the top of the main file.
            let mut places = diagnostic.labels.iter().map(|label| label.0);
            let place = places
                .find(|place| self.uri(&paths[place.file.index()]).is_some())
                .unwrap_or_default();
            let message = self.message(diagnostic, place, &project);
            messages
                .entry(paths[place.file.index()].clone())
                .or_default()
                .push(message);
        }
        self.unpublished.extend(paths);
        let old = self.grammars.insert(main, Checked { revision, messages });
        self.unpublished
            .extend(old.into_iter().flat_map(|old| old.messages.into_keys()));
    }

    fn message(
        &self,
        diagnostic: &Diagnostic,
        place: Span,
        project: &Project,
    ) -> lsp_types::Diagnostic {
        let mut lines = vec![diagnostic.message.clone()];
        let mut related = Vec::new();
        for (span, text) in diagnostic.labels.iter().filter(|label| !label.1.is_empty()) {
            match self.location(project, *span).filter(|_| *span != place) {
                Some(location) => related.push(DiagnosticRelatedInformation {
                    location,
                    message: text.clone(),
                }),
                None => lines.push(text.clone()),
            }
        }
        lines.extend(diagnostic.notes.iter().cloned());
        lines.extend(diagnostic.help.iter().map(|help| format!("help: {help}")));
        lsp_types::Diagnostic {
            range: range_of(&project.loaded.sources.files[place.file], place.range()),
            severity: Some(match diagnostic.severity {
                Severity::Error => DiagnosticSeverity::ERROR,
                Severity::Warning => DiagnosticSeverity::WARNING,
                Severity::Note => DiagnosticSeverity::INFORMATION,
            }),
            code: diagnostic
                .code
                .map(|code| NumberOrString::String(code.to_owned())),
            source: Some("yard".to_owned()),
            message: lines.join("\n"),
            related_information: Some(related),
            ..lsp_types::Diagnostic::default()
        }
    }

    /// The diagnostics of each file for which the editor does not have the current ones.
    pub fn take_unpublished(&mut self) -> Vec<PublishDiagnosticsParams> {
        let one = |path: PathBuf| {
            let mut all = Vec::new();
            for message in self
                .grammars
                .values()
                .filter_map(|each| each.messages.get(&path))
                .flatten()
            {
                if !all.contains(message) {
                    all.push(message.clone());
                }
            }
            let version = self
                .documents
                .get(&path)
                .and_then(|document| document.version);
            Some(PublishDiagnosticsParams::new(
                self.uri(&path)?,
                all,
                version,
            ))
        };
        let all = self.unpublished.iter().cloned().filter_map(one).collect();
        self.unpublished.clear();
        all
    }

    /// An open document keeps its path, even if its file comes or goes.
    pub fn path(&self, uri: &Uri) -> PathBuf {
        let open = self
            .documents
            .iter()
            .find(|(_, document)| document.uri == *uri);
        open.map_or_else(|| path_of(uri), |(path, _)| path.clone())
    }

    pub fn uri(&self, path: &Path) -> Option<Uri> {
        self.documents
            .get(path)
            .map(|document| document.uri.clone())
            .or_else(|| uri_of(path))
    }

    pub fn document(&self, path: &Path) -> Option<&Document> {
        self.documents.get(path)
    }

    /// Returns `None` for a span in a shipped grammar, which has no file.
    pub fn location(&self, project: &Project, span: Span) -> Option<Location> {
        let file = &project.loaded.sources.files[span.file];
        Some(Location::new(
            self.uri(&identity(&file.path))?,
            range_of(file, span.range()),
        ))
    }

    pub fn includers(&self, path: &Path) -> Vec<Project> {
        includers(path, &self.folders, &self.settings, Search::Complete)
    }

    /// The grammar that a file is checked in, as it is now. An editor need not tell of changes on the
    /// disk, so the files that are not open are read each time.
    pub fn snapshot(&mut self, path: &Path) -> Rc<Snapshot> {
        let is_stale =
            |(_, snapshot): &(PathBuf, Rc<Snapshot>)| !snapshot.project.is_current(&self.settings);
        if self.snapshot.as_ref().is_some_and(is_stale) {
            self.check_after_change_of(None);
        }
        let main = self
            .documents
            .get(path)
            .map_or(path, |document| &document.main);
        if let Some((_, snapshot)) = self
            .snapshot
            .as_ref()
            .filter(|(own, snapshot)| own == main && snapshot.project.file(path).is_some())
        {
            return snapshot.clone();
        }
        let outer =
            Some(Project::load(main, &self.settings)).filter(|outer| outer.file(path).is_some());
        let snapshot = Rc::new(Snapshot::of(
            outer.unwrap_or_else(|| Project::load(path, &self.settings)),
            &self.settings,
        ));
        // An error may be about a missing file, which can appear at any time.
        let main = identity(&snapshot.project.loaded.sources.root().path);
        self.snapshot = (snapshot.project.errors() == 0).then(|| (main, snapshot.clone()));
        snapshot
    }
}
