//! The answers to requests about one document.

use super::positions::{offset_of, range_of};
use super::workspace::{View, Workspace};
use super::{rename, semantic_tokens};
use crate::code::is_word_character;
use crate::ide::format::formatted;
use crate::ide::{Kind, Occurrence};
use crate::source::{identity, FileId, SourceFile};
use indexmap::{IndexMap, IndexSet};
use serde_json::{json, Value};
use std::rc::Rc;

/// A hover quotes so many lines of a definition.
const MOST_QUOTED: usize = 12;

pub enum Refusal {
    UnknownMethod,
    Because(String),
}

pub type Answer = Result<Value, Refusal>;

/// A request, with its document and its place there.
pub struct Question<'a> {
    pub workspace: &'a Workspace,
    pub parameters: &'a Value,
    pub view: Rc<View>,
    pub file: FileId,
    offset: usize,
}

pub fn answer(workspace: &mut Workspace, method: &str, parameters: &Value) -> Answer {
    let handler: fn(&Question) -> Answer = match method.strip_prefix("textDocument/") {
        Some("definition") => definition,
        Some("references") => references,
        Some("prepareRename") => rename::prepare,
        Some("rename") => rename::rename,
        Some("completion") => completion,
        Some("documentSymbol") => outline,
        Some("formatting") => formatting,
        Some("hover") => hover,
        Some("semanticTokens/full") => {
            |question| Ok(json!({"data": semantic_tokens::data(&question.view, question.file)}))
        }
        _ => return Err(Refusal::UnknownMethod),
    };
    let uri = parameters["textDocument"]["uri"].as_str();
    let path = workspace
        .path(uri.ok_or_else(|| Refusal::Because("the request names no document".to_owned()))?);
    let view = workspace.view(&path);
    let file = view.project.file(&path).unwrap_or_default();
    let offset = offset_of(
        &view.project.loaded.sources.files[file].text,
        &parameters["position"],
    );
    handler(&Question {
        workspace,
        parameters,
        view,
        file,
        offset,
    })
}

impl Question<'_> {
    pub fn source(&self) -> &SourceFile {
        &self.view.project.loaded.sources.files[self.file]
    }

    pub fn occurrence(&self) -> Option<&Occurrence> {
        self.view.index.at(self.file, self.offset)
    }

    /// The definitions of the name that is asked about.
    pub fn definitions(&self) -> impl Iterator<Item = &Occurrence> {
        let all = self
            .occurrence()
            .into_iter()
            .flat_map(|own| self.view.index.all_of(&own.name));
        all.filter(|each| each.defines.is_some())
    }

    /// This grammar, and the others that include the name's definition. Each comes with the name's
    /// occurrences in it.
    pub fn users(&self) -> Vec<(Rc<View>, Vec<Occurrence>)> {
        let Some(own) = self.occurrence() else {
            return Vec::new();
        };
        let mut all = vec![(
            self.view.clone(),
            self.view.index.all_of(&own.name).cloned().collect(),
        )];
        let anchor = self.definitions().next().unwrap_or(own).span;
        let path = identity(&self.view.project.loaded.sources.files[anchor.file].path);
        for project in self.workspace.includers(&path) {
            let view = Rc::new(View::of(project, &self.workspace.settings));
            let there = view
                .project
                .file(&path)
                .and_then(|file| view.index.at(file, anchor.start));
            let found = there
                .into_iter()
                .flat_map(|there| view.index.all_of(&there.name))
                .cloned()
                .collect();
            all.push((view, found));
        }
        all
    }
}

fn definition(question: &Question) -> Answer {
    let location = |each: &Occurrence| {
        question
            .workspace
            .location(&question.view.project, each.span)
    };
    Ok(question.definitions().filter_map(location).collect())
}

fn references(question: &Question) -> Answer {
    let wants_definitions = question.parameters["context"]["includeDeclaration"] == true;
    let mut locations = IndexSet::new();
    for (view, occurrences) in question.users() {
        let wanted = occurrences
            .iter()
            .filter(|each| wants_definitions || each.defines.is_none());
        locations.extend(
            wanted.filter_map(|each| question.workspace.location(&view.project, each.span)),
        );
    }
    Ok(locations.into_iter().collect())
}

/// The protocol's numbers for a function, a constant, a variable and a type parameter: as a kind of
/// completion, and as a kind of symbol.
fn numbers_of(kind: Kind) -> (u8, u8) {
    match kind {
        Kind::Rule => (3, 12),
        Kind::Token => (21, 14),
        Kind::Fragment => (6, 13),
        Kind::Parameter(_) => (25, 26),
    }
}

fn completion(question: &Question) -> Answer {
    const KEYWORD: u8 = 14;
    let (source, view) = (question.source(), &question.view);
    let before = source.text[..question.offset].trim_end_matches(is_word_character);
    let mut labels: IndexMap<&str, u8> = IndexMap::new();
    let keyword_start = before
        .strip_suffix('%')
        .filter(|_| view.index.words.contains_key(&question.file));
    if keyword_start.is_some() {
        labels.extend(crate::read::words::keywords().map(|keyword| (keyword, KEYWORD)));
    } else {
        let is_in_reach = |each: &&Occurrence| match each.name.kind {
            Kind::Parameter(rule) => {
                rule.file == question.file && rule.range().contains(&question.offset)
            }
            Kind::Token => {
                each.defines.is_some()
                    || each.span.file != question.file
                    || each.span.start != before.len()
            }
            Kind::Rule | Kind::Fragment => each.defines.is_some(),
        };
        let names = view
            .index
            .occurrences
            .iter()
            .filter(is_in_reach)
            .map(|each| &each.name);
        labels.extend(names.map(|name| (name.text.as_str(), numbers_of(name.kind).0)));
        // The rule that is being typed has a syntax error, and so no definition.
        labels.extend(
            view.project
                .loaded
                .broken
                .iter()
                .map(|name| (name.as_str(), numbers_of(Kind::Rule).0)),
        );
    }
    let range = range_of(
        source,
        keyword_start.unwrap_or(before).len()..question.offset,
    );
    let item = |(label, kind): (&str, u8)| json!({"label": label, "kind": kind, "textEdit": {"range": range, "newText": label}});
    Ok(labels.into_iter().map(item).collect())
}

fn outline(question: &Question) -> Answer {
    let source = question.source();
    let is_listed = |each: &&Occurrence| {
        each.span.file == question.file && !matches!(each.name.kind, Kind::Parameter(_))
    };
    let symbol = |each: &Occurrence| {
        json!({
            "name": source.text[each.span.range()],
            "kind": numbers_of(each.name.kind).1,
            "range": range_of(source, each.defines.unwrap_or(each.span).range()),
            "selectionRange": range_of(source, each.span.range()),
        })
    };
    Ok(question
        .view
        .index
        .definitions()
        .filter(is_listed)
        .map(symbol)
        .collect())
}

/// No edits for another format, or a file with a syntax error: editors format on saving.
fn formatting(question: &Question) -> Answer {
    let (source, view) = (question.source(), &question.view);
    let document = question.workspace.document(&identity(&source.path));
    // U+FFFD may stand for something that the editor sent and a string cannot hold.
    let is_exact =
        !document.is_some_and(|own| own.has_lost_change) && !source.text.contains('\u{fffd}');
    let is_yrd = view.index.words.contains_key(&question.file);
    let new = (is_yrd && is_exact).then(|| {
        formatted(
            &source.text,
            view.project.loaded.grammar.language,
            &question.workspace.settings,
        )
    });
    let edit = |new: String| {
        let line_end = if document.is_some_and(|own| own.text.contains("\r\n")) {
            "\r\n"
        } else {
            "\n"
        };
        json!({"range": range_of(source, 0..source.text.len()), "newText": new.replace('\n', line_end)})
    };
    Ok(new
        .and_then(Result::ok)
        .filter(|new| *new != source.text)
        .map(edit)
        .into_iter()
        .collect())
}

/// A block of Markdown that no backticks in the text can end.
fn fenced(text: &str) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!("{fence}\n{text}\n{fence}")
}

fn hover(question: &Question) -> Answer {
    let (Some(own), Some(definition)) = (question.occurrence(), question.definitions().next())
    else {
        return Ok(Value::Null);
    };
    let project = &question.view.project;
    let mut lines = project
        .loaded
        .sources
        .text(definition.defines.unwrap_or(definition.span))
        .lines();
    let mut quoted: Vec<&str> = lines.by_ref().take(MOST_QUOTED).collect();
    quoted.extend(lines.next().map(|_| "…"));
    let mut parts = vec![
        fenced(&quoted.join("\n")),
        project.doc(definition).join("\n"),
    ];
    parts.extend(
        project
            .example(definition)
            .map(|example| format!("A shortest example:\n{}", fenced(&example))),
    );
    parts.retain(|part| !part.is_empty());
    Ok(json!({
        "contents": {"kind": "markdown", "value": parts.join("\n\n")},
        "range": range_of(question.source(), own.span.range()),
    }))
}
