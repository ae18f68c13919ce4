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
use serde_json::{json, Value};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// An editor gets so many messages about one grammar.
const MOST_MESSAGES: usize = 500;

/// What is known of a grammar with an open document.
#[derive(Default)]
struct Checked {
    /// That of the last job.
    revision: u64,
    /// Every file of the grammar, with its messages as the protocol has them.
    messages: BTreeMap<PathBuf, Vec<Value>>,
}

/// A grammar as it is now.
pub struct View {
    pub project: Project,
    pub index: Index,
}

pub struct Workspace {
    /// `unsaved` has the text of each document, with `\n` for line ends.
    pub settings: Settings,
    folders: Vec<PathBuf>,
    checker: Checker,
    documents: BTreeMap<PathBuf, Document>,
    /// By their main files.
    grammars: BTreeMap<PathBuf, Checked>,
    revision: u64,
    /// What the editor said that it can do.
    abilities: Value,
    /// The last view of a grammar with no error, by its main file, until a document changes.
    view: Option<(PathBuf, Rc<View>)>,
    /// The files whose messages the editor has yet to hear.
    news: BTreeSet<PathBuf>,
}

impl View {
    pub fn of(project: Project, settings: &Settings) -> View {
        View {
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
            abilities: Value::Null,
            view: None,
            news: BTreeSet::new(),
        }
    }

    pub fn initialize(&mut self, parameters: &Value) {
        let listed = parameters["workspaceFolders"]
            .as_array()
            .into_iter()
            .flatten();
        let uris = listed
            .map(|folder| &folder["uri"])
            .chain([&parameters["rootUri"]]);
        let folders: BTreeSet<PathBuf> = uris.filter_map(Value::as_str).map(path_of).collect();
        self.folders = folders.into_iter().collect();
        self.abilities = parameters["capabilities"]["workspace"].clone();
    }

    pub fn can_watch_files(&self) -> bool {
        self.abilities["didChangeWatchedFiles"]["dynamicRegistration"] == true
    }

    /// Whether edits may name the version of the document that they are for.
    pub fn takes_versioned_edits(&self) -> bool {
        self.abilities["workspaceEdit"]["documentChanges"] == true
    }

    pub fn hear(&mut self, method: &str, parameters: &Value) {
        if method == "workspace/didChangeWatchedFiles" {
            self.find_mains(|_| true);
            return self.check_after_change_of(None);
        }
        let given = &parameters["textDocument"];
        let Some(uri) = given["uri"].as_str() else {
            return;
        };
        let path = self.path(uri);
        match (
            method,
            self.documents.get_mut(&path),
            given["text"].as_str(),
        ) {
            ("textDocument/didOpen", _, Some(text)) => {
                let document = Document {
                    uri: uri.to_owned(),
                    version: given["version"].clone(),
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
                // A grammar may have been missing this file.
                if !path.is_file() {
                    return self.check_after_change_of(None);
                }
            }
            ("textDocument/didChange", Some(document), _) => {
                document.version = given["version"].clone();
                for change in parameters["contentChanges"]
                    .as_array()
                    .into_iter()
                    .flatten()
                {
                    document.change(change);
                }
                self.take_text(&path);
            }
            // It may have come to include others that are open, or ceased to.
            ("textDocument/didSave", Some(_), _) => self.find_mains(|_| true),
            ("textDocument/didClose", Some(_), _) => {
                self.documents.remove(&path);
                self.settings.unsaved.remove(&path);
                let parts = self.documents.iter().filter(|each| each.1.main == path);
                let parts: Vec<PathBuf> = parts.map(|each| each.0.clone()).collect();
                self.find_mains(|other| parts.iter().any(|part| part == other));
            }
            _ => return,
        }
        self.check_after_change_of(Some(&path));
    }

    /// Notes that a change to some document could not be read.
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
        self.view = None;
        self.revision += 1;
        let mains: BTreeSet<&PathBuf> = self.documents.values().map(|each| &each.main).collect();
        self.grammars.retain(|main, checked| {
            let is_open = mains.contains(main);
            self.news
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
        let mut messages: BTreeMap<PathBuf, Vec<Value>> = paths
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
        self.news.extend(paths);
        let old = self.grammars.insert(main, Checked { revision, messages });
        self.news
            .extend(old.into_iter().flat_map(|old| old.messages.into_keys()));
    }

    fn message(&self, diagnostic: &Diagnostic, place: Span, project: &Project) -> Value {
        let mut lines = vec![diagnostic.message.clone()];
        let mut related = Vec::new();
        for (span, text) in diagnostic.labels.iter().filter(|label| !label.1.is_empty()) {
            match self.location(project, *span).filter(|_| *span != place) {
                Some(location) => related.push(json!({"location": location, "message": text})),
                None => lines.push(text.clone()),
            }
        }
        lines.extend(diagnostic.notes.iter().cloned());
        lines.extend(diagnostic.help.iter().map(|help| format!("help: {help}")));
        let mut message = json!({
            "range": range_of(&project.loaded.sources.files[place.file], place.range()),
            "severity": match diagnostic.severity {
                Severity::Error => 1,
                Severity::Warning => 2,
                Severity::Note => 3,
            },
            "source": "yard",
            "message": lines.join("\n"),
            "relatedInformation": related,
        });
        if let Some(code) = diagnostic.code {
            message["code"] = json!(code);
        }
        message
    }

    /// The parameters of each `publishDiagnostics` that is due.
    pub fn take_news(&mut self) -> Vec<Value> {
        let one = |path: PathBuf| {
            let mut all: Vec<&Value> = Vec::new();
            for message in self
                .grammars
                .values()
                .filter_map(|each| each.messages.get(&path))
                .flatten()
            {
                if !all.contains(&message) {
                    all.push(message);
                }
            }
            let mut news = json!({"uri": self.uri(&path)?, "diagnostics": all});
            if let Some(document) = self
                .documents
                .get(&path)
                .filter(|each| each.version.is_number())
            {
                news["version"] = document.version.clone();
            }
            Some(news)
        };
        let all = self.news.iter().cloned().filter_map(one).collect();
        self.news.clear();
        all
    }

    /// An open document keeps its path, even if its file comes or goes.
    pub fn path(&self, uri: &str) -> PathBuf {
        let open = self
            .documents
            .iter()
            .find(|(_, document)| document.uri == uri);
        open.map_or_else(|| path_of(uri), |(path, _)| path.clone())
    }

    pub fn uri(&self, path: &Path) -> Option<String> {
        self.documents
            .get(path)
            .map(|document| document.uri.clone())
            .or_else(|| uri_of(path))
    }

    pub fn document(&self, path: &Path) -> Option<&Document> {
        self.documents.get(path)
    }

    /// `None` in a shipped grammar.
    pub fn location(&self, project: &Project, span: Span) -> Option<Value> {
        let file = &project.loaded.sources.files[span.file];
        Some(
            json!({"uri": self.uri(&identity(&file.path))?, "range": range_of(file, span.range())}),
        )
    }

    pub fn includers(&self, path: &Path) -> Vec<Project> {
        includers(path, &self.folders, &self.settings, Search::Complete)
    }

    /// The grammar that a file is checked in, as it is now. An editor need not tell of changes on the
    /// disk, so the files that are not open are read each time.
    pub fn view(&mut self, path: &Path) -> Rc<View> {
        let is_stale = |(_, view): &(PathBuf, Rc<View>)| !view.project.is_current(&self.settings);
        if self.view.as_ref().is_some_and(is_stale) {
            self.check_after_change_of(None);
        }
        let main = self
            .documents
            .get(path)
            .map_or(path, |document| &document.main);
        if let Some((_, view)) = self
            .view
            .as_ref()
            .filter(|(own, view)| own == main && view.project.file(path).is_some())
        {
            return view.clone();
        }
        let outer =
            Some(Project::load(main, &self.settings)).filter(|outer| outer.file(path).is_some());
        let view = Rc::new(View::of(
            outer.unwrap_or_else(|| Project::load(path, &self.settings)),
            &self.settings,
        ));
        // An error may be about a missing file, which can appear at any time.
        let main = identity(&view.project.loaded.sources.root().path);
        self.view = (view.project.errors() == 0).then(|| (main, view.clone()));
        view
    }
}
