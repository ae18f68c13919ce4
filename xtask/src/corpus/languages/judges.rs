//! Each language's own parser, and how its text is cut into tokens. Neither depends on yard.

use super::beside;
use anyhow::{ensure, Context, Result};
use regex::Regex;
use std::io::{Seek, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::process::Command;

pub struct Judge {
    /// The command before the script's path.
    command: &'static str,
    /// It reads a path from each line, and answers each with `valid` or with an error.
    script: &'static str,
    pub extension: &'static str,
    comment: &'static str,
    /// The pattern of the tokens that not all languages have.
    tokens: &'static str,
    /// The pattern of a token that can only stand where an operand is expected.
    operand: Option<&'static str>,
}

const C_COMMENT: &str = r"//[^\n]*|/\*(?s:.*?)\*/";
const COMMON_TOKENS: &str = concat!(
    r#""(?:[^"\\\n]|\\(?s:.))*"|'(?:[^'\\\n]|\\(?s:.))*'|\.?\d(?:[eE][+-]|[\w.])*|[\w$]+"#,
    r"|\.\.\.|\+\+|--|&&|\|\||<<=?|>>>?=?|[-+*/%&|^<>=!]=|\S",
);

pub const JAVA: Judge = Judge {
    command: "java",
    script: "Judge.java",
    extension: "java",
    comment: C_COMMENT,
    tokens: r#""""(?s:\\.|.)*?"""|non-sealed|->|::"#,
    operand: None,
};
pub const GO: Judge = Judge {
    command: "go run",
    script: "judge.go",
    extension: "go",
    comment: C_COMMENT,
    tokens: r"`[^`]*`|:=|<-|&\^=?",
    operand: None,
};
pub const JAVASCRIPT: Judge = Judge {
    command: "node --no-warnings --experimental-vm-modules",
    script: "judge.cjs",
    extension: "js",
    comment: r"#![^\n]*|//[^\n]*|/\*(?s:.*?)\*/",
    tokens: r"`(?:[^`\\]|\\(?s:.))*`|#[\w$]+|=>|[=!]==|\?\.|\*\*=?|\?\?=?|&&=|\|\|=",
    operand: Some(r"^/(?:\[(?:[^\]\\\n]|\\.)*\]|[^/\\\n]|\\.)+/\w*"),
};
pub const TYPESCRIPT: Judge = Judge {
    command: "node",
    script: "judge-typescript.cjs",
    extension: "ts",
    ..JAVASCRIPT
};
pub const PYTHON: Judge = Judge {
    command: "python3",
    script: "judge.py",
    extension: "py",
    comment: r"#[^\n]*",
    tokens: concat!(
        r#"(?i:[rbfu]{0,2})(?:"""(?s:\\.|.)*?"""|'''(?s:\\.|.)*?''')"#,
        r#"|(?i:[rbfu]{1,2})(?:"(?:[^"\\\n]|\\(?s:.))*"|'(?:[^'\\\n]|\\(?s:.))*')"#,
        r"|->|:=|@=|\*\*=?|//=?",
    ),
    operand: None,
};

impl Judge {
    /// The parser's error for each file, or `None` if it takes the file.
    pub fn errors(&self, files: &[PathBuf]) -> Result<Vec<Option<String>>> {
        let mut paths = tempfile::tempfile()?;
        for file in files {
            writeln!(paths, "{}", file.display())?;
        }
        paths.rewind()?;
        let mut words = self.command.split(' ');
        let output = Command::new(words.next().context("a command has a program")?)
            .args(words)
            .arg(beside(self.script))
            .stdin(paths)
            .output()
            .with_context(|| format!("cannot run {}", self.command))?;
        let answers = String::from_utf8_lossy(&output.stdout);
        ensure!(
            answers.lines().count() == files.len(),
            "{} gave no verdict on some files: {}",
            self.script,
            String::from_utf8_lossy(&output.stderr)
        );
        let error = |answer: &str| (answer != "valid").then(|| answer.to_owned());
        Ok(answers.lines().map(error).collect())
    }

    pub fn tokenizer(&self) -> Result<Tokenizer> {
        let pattern = format!("({})|{}|{COMMON_TOKENS}", self.comment, self.tokens);
        Ok(Tokenizer {
            comment_or_token: Regex::new(&pattern)?,
            operand: self.operand.map(Regex::new).transpose()?,
        })
    }
}

pub struct Tokenizer {
    /// Its first group is a comment.
    comment_or_token: Regex,
    operand: Option<Regex>,
}

impl Tokenizer {
    pub fn tokens(&self, text: &str) -> Vec<Range<usize>> {
        let mut tokens: Vec<Range<usize>> = Vec::new();
        let mut at = 0;
        while let Some(found) = self.comment_or_token.captures_at(text, at) {
            let mut span = found.get(0).expect("a match has a whole").range();
            if found.get(1).is_none() {
                let previous = tokens.last().map_or(";", |last| &text[last.clone()]);
                let expects_operand = previous == "return"
                    || previous.ends_with(|last| "([{,;:?=!&|>".contains(last));
                let operand = self.operand.as_ref().filter(|_| expects_operand);
                if let Some(found) = operand.and_then(|pattern| pattern.find(&text[span.start..])) {
                    span.end = span.start + found.end();
                }
                tokens.push(span.clone());
            }
            at = span.end;
        }
        tokens
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slash_is_a_comment_a_pattern_or_an_operator() {
        let text = "a /= f(/[/']+/g) / 2 // b";
        let tokens = JAVASCRIPT.tokenizer().unwrap().tokens(text);
        let words: Vec<&str> = tokens.into_iter().map(|span| &text[span]).collect();
        assert_eq!(words, ["a", "/=", "f", "(", "/[/']+/g", ")", "/", "2"]);
    }
}
