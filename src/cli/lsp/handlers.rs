//! The handlers of the requests about one document.

use super::positions::range_of;
use super::request::{parameter, Answer, Refusal, Request};
use super::workspace::Workspace;
use super::{rename, semantic_tokens};
use crate::code::is_word_character;
use crate::ide::format::formatted;
use crate::ide::{Kind, Occurrence};
use crate::source::identity;
use indexmap::{IndexMap, IndexSet};
use lsp_types::request::{self as method, Request as _};
use lsp_types::{
    CompletionItem, CompletionItemKind, DocumentSymbol, Hover, HoverContents, Location,
    MarkupContent, MarkupKind, ReferenceContext, SymbolKind, TextEdit,
};
use serde_json::{json, Value};

/// A hover quotes at most this many lines of a definition.
const MOST_QUOTED: usize = 12;

pub fn answer(workspace: &mut Workspace, name: &str, parameters: &Value) -> Answer<Value> {
    let handler: fn(&Request) -> Answer<Value> = match name {
        method::GotoDefinition::METHOD => |request| Ok(json!(definition(request)?)),
        method::References::METHOD => |request| Ok(json!(references(request)?)),
        method::PrepareRenameRequest::METHOD => |request| Ok(json!(rename::prepare(request)?)),
        method::Rename::METHOD => |request| Ok(json!(rename::rename(request)?)),
        method::Completion::METHOD => |request| Ok(json!(completion(request)?)),
        method::DocumentSymbolRequest::METHOD => |request| Ok(json!(outline(request))),
        method::Formatting::METHOD => |request| Ok(json!(formatting(request))),
        method::HoverRequest::METHOD => |request| Ok(json!(hover(request)?)),
        method::SemanticTokensFullRequest::METHOD => |request| {
            Ok(json!(semantic_tokens::of_file(
                &request.snapshot,
                request.file
            )))
        },
        _ => return Err(Refusal::UnknownMethod),
    };
    handler(&Request::new(workspace, parameters)?)
}

fn definition(request: &Request) -> Answer<Vec<Location>> {
    let location = |each: &Occurrence| {
        request
            .workspace
            .location(&request.snapshot.project, each.span)
    };
    let name = request.occurrence()?.into_iter();
    let definitions = name.flat_map(|name| request.definitions(name));
    Ok(definitions.filter_map(location).collect())
}

fn references(request: &Request) -> Answer<Vec<Location>> {
    let context: Option<ReferenceContext> = parameter(request.parameters, "context")?;
    let wants_definitions = context.is_some_and(|context| context.include_declaration);
    let users = request.occurrence()?.map(|name| request.users(name));
    let mut locations = IndexSet::new();
    for (snapshot, occurrences) in users.unwrap_or_default() {
        let wanted = occurrences
            .iter()
            .filter(|each| wants_definitions || each.defines.is_none());
        locations.extend(
            wanted.filter_map(|each| request.workspace.location(&snapshot.project, each.span)),
        );
    }
    Ok(locations.into_iter().collect())
}

/// How an editor shows this kind of name in a list of completions, and in an outline.
fn kinds_of(kind: Kind) -> (CompletionItemKind, SymbolKind) {
    match kind {
        Kind::Rule => (CompletionItemKind::FUNCTION, SymbolKind::FUNCTION),
        Kind::Token => (CompletionItemKind::CONSTANT, SymbolKind::CONSTANT),
        Kind::Fragment => (CompletionItemKind::VARIABLE, SymbolKind::VARIABLE),
        Kind::Parameter(_) => (
            CompletionItemKind::TYPE_PARAMETER,
            SymbolKind::TYPE_PARAMETER,
        ),
    }
}

fn completion(request: &Request) -> Answer<Vec<CompletionItem>> {
    let offset = request.offset()?;
    let (source, snapshot) = (request.source(), &request.snapshot);
    let before = source.text[..offset].trim_end_matches(is_word_character);
    let mut labels: IndexMap<&str, CompletionItemKind> = IndexMap::new();
    let keyword_start = before
        .strip_suffix('%')
        .filter(|_| snapshot.index.words.contains_key(&request.file));
    if keyword_start.is_some() {
        labels.extend(
            crate::read::words::keywords().map(|keyword| (keyword, CompletionItemKind::KEYWORD)),
        );
    } else {
        let is_in_reach = |each: &&Occurrence| match each.name.kind {
            Kind::Parameter(rule) => rule.file == request.file && rule.range().contains(&offset),
            Kind::Token => {
                each.defines.is_some()
                    || each.span.file != request.file
                    || each.span.start != before.len()
            }
            Kind::Rule | Kind::Fragment => each.defines.is_some(),
        };
        let names = snapshot
            .index
            .occurrences
            .iter()
            .filter(is_in_reach)
            .map(|each| &each.name);
        labels.extend(names.map(|name| (name.text.as_str(), kinds_of(name.kind).0)));
        // The rule that is being typed has a syntax error, and so no definition.
        labels.extend(
            snapshot
                .project
                .loaded
                .broken
                .iter()
                .map(|name| (name.as_str(), kinds_of(Kind::Rule).0)),
        );
    }
    let range = range_of(source, keyword_start.unwrap_or(before).len()..offset);
    let item = |(label, kind): (&str, CompletionItemKind)| CompletionItem {
        label: label.to_owned(),
        kind: Some(kind),
        text_edit: Some(TextEdit::new(range, label.to_owned()).into()),
        ..CompletionItem::default()
    };
    Ok(labels.into_iter().map(item).collect())
}

fn outline(request: &Request) -> Vec<DocumentSymbol> {
    let source = request.source();
    let is_listed = |each: &&Occurrence| {
        each.span.file == request.file && !matches!(each.name.kind, Kind::Parameter(_))
    };
    // The structure has a deprecated field, and no constructor.
    #[allow(deprecated)]
    let symbol = |each: &Occurrence| DocumentSymbol {
        name: source.text[each.span.range()].to_owned(),
        kind: kinds_of(each.name.kind).1,
        range: range_of(source, each.defines.unwrap_or(each.span).range()),
        selection_range: range_of(source, each.span.range()),
        detail: None,
        tags: None,
        deprecated: None,
        children: None,
    };
    let definitions = request.snapshot.index.definitions();
    definitions.filter(is_listed).map(symbol).collect()
}

/// A file in another format, or with a syntax error, gets no edits and no error, since editors format
/// whenever they save.
fn formatting(request: &Request) -> Vec<TextEdit> {
    let (source, snapshot) = (request.source(), &request.snapshot);
    let document = request.workspace.document(&identity(&source.path));
    // U+FFFD may stand for something that the editor sent and a string cannot hold.
    let is_exact =
        !document.is_some_and(|own| own.has_lost_change) && !source.text.contains('\u{fffd}');
    let is_yrd = snapshot.index.words.contains_key(&request.file);
    let new = (is_yrd && is_exact).then(|| {
        formatted(
            &source.text,
            snapshot.project.loaded.grammar.language,
            &request.workspace.settings,
        )
    });
    let edit = |new: String| {
        let line_end = if document.is_some_and(|own| own.text.contains("\r\n")) {
            "\r\n"
        } else {
            "\n"
        };
        TextEdit::new(
            range_of(source, 0..source.text.len()),
            new.replace('\n', line_end),
        )
    };
    new.and_then(Result::ok)
        .filter(|new| *new != source.text)
        .map(edit)
        .into_iter()
        .collect()
}

/// A block of Markdown that no backticks in the text can end.
fn fenced(text: &str) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!("{fence}\n{text}\n{fence}")
}

fn hover(request: &Request) -> Answer<Option<Hover>> {
    let Some(own) = request.occurrence()? else {
        return Ok(None);
    };
    let Some(definition) = request.definitions(own).next() else {
        return Ok(None);
    };
    let project = &request.snapshot.project;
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
    Ok(Some(Hover {
        contents: HoverContents::Markup(MarkupContent {
            kind: MarkupKind::Markdown,
            value: parts.join("\n\n"),
        }),
        range: Some(range_of(request.source(), own.span.range())),
    }))
}
