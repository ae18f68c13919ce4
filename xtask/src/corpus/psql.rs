//! Cuts a script for psql into the statements that it sends to the server.

use regex::Regex;
use std::sync::LazyLock;

pub struct Statement {
    pub text: String,
    /// False if the transcript shows that the server's parser refused it.
    pub is_taken: bool,
}

/// One piece of a script; the first alternative that matches is taken.
static PIECE: LazyLock<Regex> = LazyLock::new(|| {
    let pieces = [
        r"--.*",
        r"/\*(?s:[^*/]|\*+[^*/]|/[^*]|/\*.*?\*/)*?\*+/",
        r"[eE]'(?s:[^'\\]|''|\\.)*'",
        r"'[^']*'",
        r#""[^"]*""#,
        r"\$([A-Za-z_]\w*)?\$",
        r"\\;|\\.*",
        r#"::|:['"]?[A-Za-z_]"#,
        r"(?i:begin\s+atomic)",
        r"\w[\w$]*",
        r"(?s:.)",
    ];
    Regex::new(&format!("^(?:{})", pieces.join("|"))).expect("the pattern is valid")
});

static READS_DATA: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?is)^\\?copy\b.*\bfrom\s+stdin\b").expect("the pattern is valid")
});

/// Leaves out those with psql's variables, whose text only psql knows.
fn texts(script: &str) -> Vec<String> {
    let mut found = Vec::new();
    let mut rest = script;
    let mut text = String::new();
    let mut depth = 0;
    let mut in_body = false;
    let mut has_variable = false;
    while let Some(matched) = PIECE.find(rest) {
        let mut piece = matched.as_str();
        if piece.len() > 1 && piece.starts_with('$') {
            let inside = rest[piece.len()..].find(piece);
            piece = &rest[..inside.map_or(rest.len(), |length| length + 2 * piece.len())];
        }
        rest = &rest[piece.len()..];
        let word = piece.to_lowercase();
        in_body |= word.starts_with("begin")
            && word.ends_with("atomic")
            && word.contains(char::is_whitespace);
        match word.as_str() {
            "(" => depth += 1,
            ")" => depth -= 1,
            "case" if in_body => depth += 1,
            "end" if in_body && depth > 0 => depth -= 1,
            "end" => in_body = false,
            _ => has_variable |= piece.len() > 1 && piece.starts_with(':') && piece != "::",
        }
        let is_command = piece.starts_with('\\') && piece != r"\;";
        let is_blank = piece.starts_with("--") || piece.trim().is_empty();
        if !is_command && (!is_blank || !text.is_empty()) {
            text += piece.trim_start_matches('\\');
        }
        if !is_command && (piece != ";" || depth > 0 || in_body) {
            continue;
        }
        if READS_DATA.is_match(if is_command { piece } else { &text }) {
            rest = rest.split_once("\n\\.\n").map_or(rest, |(_, after)| after);
        }
        if !text.is_empty() && !has_variable {
            found.push(text.trim_end().to_owned());
        }
        text.clear();
        depth = 0;
        has_variable = false;
    }
    found
}

/// The `transcript` repeats the script's lines, with the server's answer after each statement.
pub fn statements(script: &str, mut transcript: &str) -> Vec<Statement> {
    let statement = |text: String| {
        let lines: Vec<&str> = text.lines().filter(|line| !line.is_empty()).collect();
        let mut is_taken = true;
        if let Some((_, after)) = transcript.split_once(&lines.join("\n")) {
            transcript = after;
            let answer = after.lines().nth(1).unwrap_or("");
            is_taken = !answer.starts_with("ERROR:")
                || !answer.contains(" at or near ") && !answer.ends_with(" at end of input");
        }
        Statement { text, is_taken }
    };
    texts(script).into_iter().map(statement).collect()
}
