//! A client of `yard lsp`, for the tests and the measurements.

use serde_json::{json, Value};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{channel, Receiver};
use std::time::Duration;

pub struct Editor {
    server: Child,
    messages: Receiver<Value>,
    /// It numbers both the requests and the versions of documents.
    count: u64,
    /// What came while something else was awaited.
    backlog: Vec<Value>,
}

pub fn uri(path: &Path) -> String {
    format!("file://{}", path.display()).replace(' ', "%20")
}

pub fn position(line: usize, character: usize) -> Value {
    json!({"line": line, "character": character})
}

fn read(from: &mut BufReader<ChildStdout>) -> Option<Value> {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        from.read_line(&mut head)
            .ok()
            .filter(|&length| length > 0)?;
    }
    let mut body = vec![0; head.trim().strip_prefix("Content-Length: ")?.parse().ok()?];
    from.read_exact(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}

impl Editor {
    pub fn start(yard: &Path, folder: &Path) -> Editor {
        let log = std::fs::File::create(folder.join("server.log")).unwrap();
        let mut command = Command::new(yard);
        command
            .arg("lsp")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(log);
        let mut server = command.spawn().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, messages) = channel();
        std::thread::spawn(move || {
            std::iter::from_fn(|| read(&mut output)).try_for_each(|each| sender.send(each).ok())
        });
        let mut editor = Editor {
            server,
            messages,
            count: 0,
            backlog: Vec::new(),
        };
        editor.request(
            "initialize",
            json!({"rootUri": uri(folder), "capabilities": {}}),
        );
        editor.send(json!({"method": "initialized", "params": {}}));
        editor
    }

    pub fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = json!("2.0");
        self.send_body(&message.to_string());
    }

    pub fn send_body(&mut self, body: &str) {
        let framed = format!("Content-Length: {}\r\n\r\n{body}", body.len());
        self.server
            .stdin
            .as_mut()
            .unwrap()
            .write_all(framed.as_bytes())
            .unwrap();
    }

    fn wait_for(&mut self, is_it: impl Fn(&Value) -> bool) -> Value {
        while !self.backlog.iter().any(&is_it) {
            let next = self.messages.recv_timeout(Duration::from_secs(120));
            self.backlog
                .push(next.unwrap_or_else(|_| panic!("no answer after {:?}", self.backlog.last())));
        }
        self.backlog
            .remove(self.backlog.iter().position(is_it).unwrap())
    }

    /// The whole response.
    pub fn request(&mut self, method: &str, parameters: Value) -> Value {
        self.count += 1;
        let id = self.count;
        self.send(json!({"id": id, "method": method, "params": parameters}));
        self.wait_for(|message| message["id"] == id)
    }

    /// A request about a place, with the further parameters of any kind of request.
    pub fn ask(&mut self, method: &str, file: &Path, position: Value, new_name: &str) -> Value {
        let parameters = json!({
            "textDocument": {"uri": uri(file)},
            "position": position,
            "context": {"includeDeclaration": true},
            "newName": new_name,
        });
        self.request(&format!("textDocument/{method}"), parameters)
    }

    /// Gives the document's version.
    fn tell(&mut self, method: &str, file: &Path, mut parameters: Value) -> u64 {
        self.count += 1;
        self.backlog.clear();
        parameters["textDocument"]["uri"] = json!(uri(file));
        parameters["textDocument"]["version"] = json!(self.count);
        self.send(json!({"method": method, "params": parameters}));
        self.count
    }

    pub fn open(&mut self, file: &Path) -> u64 {
        let text = std::fs::read_to_string(file).unwrap();
        self.tell(
            "textDocument/didOpen",
            file,
            json!({"textDocument": {"text": text}}),
        )
    }

    pub fn edit(&mut self, file: &Path, start: Value, end: Value, text: &str) -> u64 {
        let change = json!({"range": {"start": start, "end": end}, "text": text});
        self.tell(
            "textDocument/didChange",
            file,
            json!({"contentChanges": [change]}),
        )
    }

    /// The first messages about this version that have `part`.
    pub fn messages(&mut self, file: &Path, version: u64, part: &str) -> Value {
        let news = self.wait_for(|message| {
            let news = &message["params"];
            news["uri"] == uri(file)
                && news["version"] == version
                && news["diagnostics"].to_string().contains(part)
        });
        news["params"]["diagnostics"].clone()
    }

    /// Types, pastes or deletes something, asks a question nearby, and half of the time goes back to
    /// `lines`, the document at the start. It panics if the server fails to answer.
    pub fn edit_at_random(
        &mut self,
        file: &Path,
        lines: &[&str],
        random: &mut fastrand::Rng,
    ) -> u64 {
        const TYPED: [&str; 20] = [
            "", "", "", "", "x", "X", " ", "\n", ";", "|", ":", "(", ")", "{", "\"", "/", "%",
            "(*", "😀", "<<",
        ];
        const QUESTIONS: [&str; 9] = [
            "definition",
            "references",
            "prepareRename",
            "rename",
            "completion",
            "documentSymbol",
            "formatting",
            "hover",
            "semanticTokens/full",
        ];
        let line = random.usize(..lines.len());
        let column = random.usize(..=lines[line].len());
        let text = if random.usize(..4) == 0 {
            lines[random.usize(..lines.len())]
        } else {
            TYPED[random.usize(..TYPED.len())]
        };
        let end = position(line, column + random.usize(..4));
        self.edit(file, position(line, column), end, text);
        let answer = self.ask(
            QUESTIONS[random.usize(..QUESTIONS.len())],
            file,
            position(line, column),
            "renamed",
        );
        const REFUSED: i64 = -32803;
        assert!(
            answer["error"].is_null() || answer["error"]["code"] == REFUSED,
            "{answer}"
        );
        if random.bool() {
            self.edit(
                file,
                position(0, 0),
                position(lines.len() * 2 + 1000, 0),
                &lines.join("\n"),
            )
        } else {
            self.edit(file, position(0, 0), position(0, 0), "")
        }
    }

    /// Ends the server, and gives what it wrote to its standard error.
    pub fn stop(mut self, folder: &Path) -> String {
        self.request("shutdown", Value::Null);
        self.send(json!({"method": "exit"}));
        assert!(self.server.wait().unwrap().success());
        std::fs::read_to_string(folder.join("server.log")).unwrap()
    }
}
