//! `yard lsp`: the Language Server Protocol on the standard streams.
//!
//! One thread owns the documents and answers requests. Messages about a grammar are found on others
//! (see [`checker`]), and come back here as events.

mod answers;
mod checker;
mod colours;
mod places;
mod rename;
mod workspace;

use super::Failure;
use crate::read::Settings;
use crate::Error;
use answers::Refusal;
use checker::{Checker, Findings};
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde_json::{json, Value};
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::mpsc;
use workspace::Workspace;

enum Event {
    Client(Message),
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
        "semanticTokensProvider": {"legend": colours::legend(), "full": true},
    })
}

pub fn run(settings: Settings) -> Result<(), Failure> {
    // The threads of the streams are not joined: the one that reads may never hear the end.
    let (connection, _threads) = Connection::stdio();
    let failed = |error: lsp_server::ProtocolError| {
        Error::plain(format!("the editor broke the protocol: {error}"))
    };
    let (id, parameters) = connection.initialize_start().map_err(failed)?;
    let info = json!({"name": "yard", "version": env!("CARGO_PKG_VERSION")});
    connection
        .initialize_finish(
            id,
            json!({"capabilities": capabilities(), "serverInfo": info}),
        )
        .map_err(failed)?;

    let (events, inbox) = mpsc::channel();
    let checker = Checker::start(events.clone(), crate::limits::stack_size(settings.limits))?;
    let Connection { sender, receiver } = connection;
    std::thread::spawn(move || {
        let all = receiver
            .into_iter()
            .map(Event::Client)
            .chain([Event::ClientLeft]);
        all.into_iter()
            .try_for_each(|event| events.send(event).ok())
    });
    let mut workspace = Workspace::new(settings, &parameters, checker);
    let mut is_shut_down = false;
    for event in inbox {
        let reply = match event {
            Event::Client(Message::Request(request)) if request.method == "shutdown" => {
                is_shut_down = true;
                Some(Response::new_ok(request.id, ()))
            }
            Event::Client(Message::Request(request)) => Some(respond(&mut workspace, request)),
            Event::Client(Message::Notification(note)) if note.method != "exit" => {
                workspace.hear(&note.method, &note.params);
                None
            }
            Event::Client(Message::Response(_)) => None,
            Event::Client(Message::Notification(_)) | Event::ClientLeft => break,
            Event::Checked(findings) => {
                workspace.accept(findings);
                None
            }
        };
        let notes = workspace
            .take_news()
            .into_iter()
            .map(|news| Notification::new("textDocument/publishDiagnostics".to_owned(), news));
        for message in reply
            .map(Message::from)
            .into_iter()
            .chain(notes.map(Message::from))
        {
            // If the editor has gone, the next event says so.
            let _ = sender.send(message);
        }
    }
    // The protocol asks for status 1 without an orderly end.
    is_shut_down.then_some(()).ok_or(Failure::Rejected)
}

fn respond(workspace: &mut Workspace, request: Request) -> Response {
    let answer = catch_unwind(AssertUnwindSafe(|| {
        answers::answer(workspace, &request.method, &request.params)
    }));
    let (code, text) = match answer {
        Ok(Ok(result)) => return Response::new_ok(request.id, result),
        Ok(Err(Refusal::UnknownMethod)) => (
            ErrorCode::MethodNotFound,
            format!("yard has no `{}`", request.method),
        ),
        Ok(Err(Refusal::Because(reason))) => (ErrorCode::RequestFailed, reason),
        Err(_) => (ErrorCode::InternalError, "yard itself failed".to_owned()),
    };
    Response::new_err(request.id, code as i32, text)
}
