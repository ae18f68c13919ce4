//! `yard lsp`: the Language Server Protocol on the standard streams.
//!
//! One thread owns the documents and answers requests. Messages about a grammar are found on others
//! (see [`checker`]), and come back here as events.

mod checker;
mod document;
mod positions;
mod rename;
mod requests;
mod semantic_tokens;
mod transport;
mod workspace;

use super::Failure;
use crate::read::Settings;
use checker::{Checker, Findings};
use requests::Refusal;
use serde_json::{json, Value};
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::mpsc;
use workspace::Workspace;

// The protocol's error codes.
const PARSE_ERROR: i32 = -32700;
const INVALID_REQUEST: i32 = -32600;
const METHOD_NOT_FOUND: i32 = -32601;
const INTERNAL_ERROR: i32 = -32603;
const NOT_INITIALIZED: i32 = -32002;
const REQUEST_FAILED: i32 = -32803;

enum Event {
    /// The body of a message.
    Client(String),
    ClientLeft,
    Checked(Findings),
}

fn capabilities() -> Value {
    const INCREMENTAL: u8 = 2;
    json!({
        "textDocumentSync": {"openClose": true, "change": INCREMENTAL, "save": true},
        "definitionProvider": true,
        "referencesProvider": true,
        "renameProvider": {"prepareProvider": true},
        "completionProvider": {"triggerCharacters": ["%"]},
        "documentSymbolProvider": true,
        "documentFormattingProvider": true,
        "hoverProvider": true,
        "semanticTokensProvider": {"legend": semantic_tokens::legend(), "full": true},
    })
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
        let news = server.workspace.take_news().into_iter();
        let news =
            news.map(|news| json!({"method": "textDocument/publishDiagnostics", "params": news}));
        for message in reply.into_iter().chain(news) {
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

fn error(id: &Value, code: i32, text: &str) -> Value {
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
            (Some(method), None) if message["id"].is_null() => self.hear(method, parameters),
            (None, _) if is_response => None,
            _ => Some(error(
                id.unwrap_or(&Value::Null),
                INVALID_REQUEST,
                "this is no request",
            )),
        }
    }

    /// Acts on a notification, and gives the request that the server makes in turn.
    fn hear(&mut self, method: &str, parameters: &Value) -> Option<Value> {
        match (method, self.stage) {
            ("exit", _) => self.has_exited = true,
            ("initialized", Stage::Running) if self.workspace.can_watch_files() => {
                return Some(watch_files())
            }
            (_, Stage::Running) => {
                let heard =
                    catch_unwind(AssertUnwindSafe(|| self.workspace.hear(method, parameters)));
                heard.unwrap_or_else(|_| self.workspace.lose_change());
            }
            _ => {}
        }
        None
    }

    fn respond(&mut self, method: &str, parameters: &Value) -> Result<Value, (i32, String)> {
        let refuse = |code: i32, text: &str| Err((code, text.to_owned()));
        match (method, self.stage) {
            ("initialize", Stage::New) => {
                self.stage = Stage::Running;
                self.workspace.initialize(parameters);
                let info = json!({"name": "yard", "version": env!("CARGO_PKG_VERSION")});
                Ok(json!({"capabilities": capabilities(), "serverInfo": info}))
            }
            (_, Stage::New) => refuse(NOT_INITIALIZED, "`initialize` must come first"),
            (_, Stage::ShutDown) => refuse(INVALID_REQUEST, "the server has been shut down"),
            ("initialize", _) => refuse(INVALID_REQUEST, "the server is initialized already"),
            ("shutdown", _) => {
                self.stage = Stage::ShutDown;
                Ok(Value::Null)
            }
            _ => match catch_unwind(AssertUnwindSafe(|| {
                requests::answer(&mut self.workspace, method, parameters)
            })) {
                Ok(Ok(result)) => Ok(result),
                Ok(Err(Refusal::UnknownMethod)) => {
                    refuse(METHOD_NOT_FOUND, &format!("yard has no `{method}`"))
                }
                Ok(Err(Refusal::Because(reason))) => refuse(REQUEST_FAILED, &reason),
                Err(_) => refuse(INTERNAL_ERROR, "yard itself failed"),
            },
        }
    }
}

/// The request that the editor tell of changes to grammars on the disk.
fn watch_files() -> Value {
    let registration = json!({
        "id": "grammars",
        "method": "workspace/didChangeWatchedFiles",
        "registerOptions": {"watchers": [{"globPattern": "**/*.{yrd,y,yy,ypp,l,ll,mly,yrl,g4,lalrpop,gr,ebnf,bnf,abnf}"}]},
    });
    json!({"id": "watch", "method": "client/registerCapability", "params": {"registrations": [registration]}})
}
