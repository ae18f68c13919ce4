//! `yard lsp`: the Language Server Protocol on the standard streams.
//!
//! One thread owns the documents and answers requests. Messages about a grammar are found on others
//! (see [`checker`]), and come back here as events.

mod checker;
mod document;
mod handlers;
mod positions;
mod rename;
mod request;
mod semantic_tokens;
mod transport;
mod workspace;

use super::Failure;
use crate::read::Settings;
use checker::{Checker, Findings};
use lsp_types::error_codes::{REQUEST_FAILED, SERVER_NOT_INITIALIZED};
use lsp_types::notification::{self, Notification as _};
use lsp_types::request::{Initialize, RegisterCapability, Request as _, Shutdown};
use lsp_types::{
    CompletionOptions, DidChangeWatchedFilesRegistrationOptions, FileSystemWatcher, GlobPattern,
    InitializeResult, OneOf, Registration, RegistrationParams, RenameOptions,
    SemanticTokensFullOptions, SemanticTokensOptions, ServerCapabilities, ServerInfo,
    TextDocumentIdentifier, TextDocumentSyncKind, TextDocumentSyncOptions, Uri,
};
use request::{parameter, Answer, Refusal};
use serde_json::{json, Value};
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::mpsc;
use workspace::{ClientCapabilities, Workspace};

// The error codes of JSON-RPC.
const PARSE_ERROR: i64 = -32700;
const INVALID_REQUEST: i64 = -32600;
const METHOD_NOT_FOUND: i64 = -32601;
const INVALID_PARAMETERS: i64 = -32602;
const INTERNAL_ERROR: i64 = -32603;

enum Event {
    /// The body of a message.
    Client(String),
    ClientLeft,
    Checked(Findings),
}

fn capabilities() -> ServerCapabilities {
    let synchronization = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        save: Some(true.into()),
        ..Default::default()
    };
    let semantic_tokens = SemanticTokensOptions {
        legend: semantic_tokens::legend(),
        full: Some(SemanticTokensFullOptions::Bool(true)),
        ..Default::default()
    };
    ServerCapabilities {
        text_document_sync: Some(synchronization.into()),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        rename_provider: Some(OneOf::Right(RenameOptions {
            prepare_provider: Some(true),
            work_done_progress_options: Default::default(),
        })),
        completion_provider: Some(CompletionOptions {
            trigger_characters: Some(vec!["%".to_owned()]),
            ..Default::default()
        }),
        document_symbol_provider: Some(OneOf::Left(true)),
        document_formatting_provider: Some(OneOf::Left(true)),
        hover_provider: Some(true.into()),
        semantic_tokens_provider: Some(semantic_tokens.into()),
        ..Default::default()
    }
}

pub fn run(settings: Settings) -> Result<(), Failure> {
    let (events, inbox) = mpsc::channel();
    let checker = Checker::start(events.clone(), crate::limits::stack_size(settings.limits))?;
    // This thread is not joined, since it may never hear the end of its stream.
    std::thread::spawn(move || {
        let mut input = std::io::stdin().lock();
        let bodies = std::iter::from_fn(|| transport::read_body(&mut input));
        let mut all = bodies.map(Event::Client).chain([Event::ClientLeft]);
        all.try_for_each(|event| events.send(event).ok())
    });
    let mut server = Server {
        workspace: Workspace::new(settings, checker),
        stage: Stage::New,
        has_exited: false,
    };
    let mut output = std::io::stdout().lock();
    for event in inbox {
        let reply = match event {
            Event::Client(body) => server.receive(&body),
            Event::ClientLeft => break,
            Event::Checked(findings) => {
                server.workspace.accept(findings);
                None
            }
        };
        if server.has_exited {
            break;
        }
        let publish = |diagnostics| json!({"method": notification::PublishDiagnostics::METHOD, "params": diagnostics});
        let unpublished = server.workspace.take_unpublished().into_iter().map(publish);
        for message in reply.into_iter().chain(unpublished) {
            // If the editor has gone, the next event says so.
            let _ = transport::write(&mut output, message);
        }
    }
    // The protocol asks for status 1 without an orderly end.
    (server.stage == Stage::ShutDown)
        .then_some(())
        .ok_or(Failure::Rejected)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    New,
    Running,
    ShutDown,
}

struct Server {
    workspace: Workspace,
    stage: Stage,
    has_exited: bool,
}

fn error(id: &Value, code: i64, text: &str) -> Value {
    json!({"id": id, "error": {"code": code, "message": text}})
}

impl Server {
    /// Acts on one message of the editor, and gives what to send back.
    fn receive(&mut self, body: &str) -> Option<Value> {
        let message = match transport::parse(body) {
            Ok(message) => message,
            Err(cause) => {
                if body.contains("contentChanges") {
                    self.workspace.lose_change();
                }
                return Some(error(&Value::Null, PARSE_ERROR, &cause.to_string()));
            }
        };
        let id = message
            .get("id")
            .filter(|id| id.is_number() || id.is_string());
        let is_response = message.get("result").or(message.get("error")).is_some();
        let parameters = &message["params"];
        match (message["method"].as_str(), id) {
            (Some(method), Some(id)) => Some(match self.respond(method, parameters) {
                Ok(result) => json!({"id": id, "result": result}),
                Err((code, text)) => error(id, code, &text),
            }),
            (Some(method), None) if message["id"].is_null() => self.notify(method, parameters),
            (None, _) if is_response => None,
            _ => Some(error(
                id.unwrap_or(&Value::Null),
                INVALID_REQUEST,
                "this is no request",
            )),
        }
    }

    /// Acts on a notification, and returns the request that the server makes in turn, if any.
    fn notify(&mut self, method: &str, parameters: &Value) -> Option<Value> {
        match (method, self.stage) {
            (notification::Exit::METHOD, _) => self.has_exited = true,
            (notification::Initialized::METHOD, Stage::Running) => {
                return self
                    .workspace
                    .capabilities
                    .can_watch_files
                    .then(watch_files);
            }
            (_, Stage::Running) => {
                let outcome =
                    catch_unwind(AssertUnwindSafe(|| self.synchronize(method, parameters)));
                // A notification has no response, so the server can only stop trusting its texts.
                let is_change = method == notification::DidChangeTextDocument::METHOD;
                if outcome.map_or(true, |read| read.is_err() && is_change) {
                    self.workspace.lose_change();
                }
            }
            _ => {}
        }
        None
    }

    /// Follows a change to a document or to the files on the disk.
    fn synchronize(&mut self, method: &str, parameters: &Value) -> Answer<()> {
        let workspace = &mut self.workspace;
        let versioned = || parameter(parameters, "textDocument");
        let uri =
            || parameter(parameters, "textDocument").map(|each: TextDocumentIdentifier| each.uri);
        match method {
            notification::DidChangeWatchedFiles::METHOD => workspace.files_changed(),
            notification::DidOpenTextDocument::METHOD => {
                workspace.open(
                    versioned()?,
                    parameter(&parameters["textDocument"], "text")?,
                );
            }
            notification::DidChangeTextDocument::METHOD => {
                workspace.change(versioned()?, parameter(parameters, "contentChanges").ok());
            }
            notification::DidSaveTextDocument::METHOD => workspace.save(&uri()?),
            notification::DidCloseTextDocument::METHOD => workspace.close(&uri()?),
            _ => {}
        }
        Ok(())
    }

    /// Reads only the fields that the server uses, so that capabilities from a newer version of the
    /// protocol cannot make it fail.
    fn initialize(&mut self, parameters: &Value) -> InitializeResult {
        self.stage = Stage::Running;
        let listed = parameters["workspaceFolders"]
            .as_array()
            .into_iter()
            .flatten();
        let folders: Vec<Uri> = listed
            .map(|folder| parameter(folder, "uri"))
            .chain([parameter(parameters, "rootUri")])
            .filter_map(Result::ok)
            .collect();
        let offered = &parameters["capabilities"]["workspace"];
        let client = ClientCapabilities {
            can_watch_files: offered["didChangeWatchedFiles"]["dynamicRegistration"] == true,
            takes_versioned_edits: offered["workspaceEdit"]["documentChanges"] == true,
        };
        self.workspace.initialize(&folders, client);
        InitializeResult {
            capabilities: capabilities(),
            server_info: Some(ServerInfo {
                name: "yard".to_owned(),
                version: Some(env!("CARGO_PKG_VERSION").to_owned()),
            }),
        }
    }

    fn respond(&mut self, method: &str, parameters: &Value) -> Result<Value, (i64, String)> {
        let refuse = |code: i64, text: &str| Err((code, text.to_owned()));
        match (method, self.stage) {
            (Initialize::METHOD, Stage::New) => Ok(json!(self.initialize(parameters))),
            (_, Stage::New) => refuse(SERVER_NOT_INITIALIZED, "`initialize` must come first"),
            (_, Stage::ShutDown) => refuse(INVALID_REQUEST, "the server has been shut down"),
            (Initialize::METHOD, _) => refuse(INVALID_REQUEST, "the server is initialized already"),
            (Shutdown::METHOD, _) => {
                self.stage = Stage::ShutDown;
                Ok(Value::Null)
            }
            _ => match catch_unwind(AssertUnwindSafe(|| {
                handlers::answer(&mut self.workspace, method, parameters)
            })) {
                Ok(Ok(result)) => Ok(result),
                Ok(Err(Refusal::UnknownMethod)) => {
                    refuse(METHOD_NOT_FOUND, &format!("yard has no `{method}`"))
                }
                Ok(Err(Refusal::BadParameter(reason))) => refuse(INVALID_PARAMETERS, &reason),
                Ok(Err(Refusal::Because(reason))) => refuse(REQUEST_FAILED, &reason),
                Err(_) => refuse(INTERNAL_ERROR, "yard itself failed"),
            },
        }
    }
}

/// The request that asks the editor to report changes to grammars on the disk.
fn watch_files() -> Value {
    const GRAMMARS: &str = "**/*.{yrd,y,yy,ypp,l,ll,mly,yrl,g4,lalrpop,gr,ebnf,bnf,abnf}";
    let watchers = vec![FileSystemWatcher {
        glob_pattern: GlobPattern::String(GRAMMARS.to_owned()),
        kind: None,
    }];
    let registrations = vec![Registration {
        id: "grammars".to_owned(),
        method: notification::DidChangeWatchedFiles::METHOD.to_owned(),
        register_options: Some(json!(DidChangeWatchedFilesRegistrationOptions { watchers })),
    }];
    let parameters = RegistrationParams { registrations };
    json!({"id": "watch", "method": RegisterCapability::METHOD, "params": parameters})
}
